"""Mikhailov and Aibe's Eqs 1 to 13, with the absolute values that a standard uncertainty needs."""

import pickle

import numpy as np
import pytest
import sympy as sp
from uncertainties import unumpy

import symunc as su

c1, c2, mu, mu1, mu2, sigma, sigma1, sigma2, rho = sp.symbols("c1 c2 mu mu1 mu2 sigma sigma1 sigma2 rho")
LINEAR = {"equations": "c1*x1 + c2*x2", "inputs": {"x1": "mu1 ± sigma1", "x2": "mu2 ± sigma2"}}


def test_eqs_1_and_5_independent():
    y = c1 * su.pm(mu1, sigma1) + c2 * su.pm(mu2, sigma2)
    expected = (c1 * mu1 + c2 * mu2, sp.sqrt(c1**2 * sigma1**2 + c2**2 * sigma2**2))
    assert (y.mean, y.u) == expected
    assert su.gum(su.Model(**LINEAR)).u == expected[1]


def test_eqs_2_and_6_fully_correlated():
    y = c1 * su.pm(mu1, sigma1, correlated=True) + c2 * su.pm(mu2, sigma2, correlated=True)
    assert y.u == sp.Abs(c1 * sigma1 + c2 * sigma2)
    assert su.gum(su.Model(**LINEAR, correlations=[[1, 1], [1, 1]])).u == y.u


def test_eqs_3_4_7_and_8_one_variable():
    x = su.pm(mu, sigma)
    assert ((x**2).mean, (x**2).u) == (mu**2, 2 * sigma * sp.Abs(mu))
    assert (
        np.sin(x).u == x.apply("sin").u == su.gum(sp.sin(x)).u == sigma * sp.Abs(sp.cos(mu), evaluate=False)
    )


def test_eqs_9_and_10_correlation_matrix():
    result = su.gum(su.Model(**LINEAR, correlations=sp.Matrix([[1, rho], [rho, 1]])))
    assert result.variance == c1**2 * sigma1**2 + 2 * c1 * c2 * rho * sigma1 * sigma2 + c2**2 * sigma2**2


@pytest.mark.parametrize(
    ("function", "printed"),
    [
        (lambda x: x**2, 4 * mu**2 * sigma**2 + 2 * sigma**4),
        (sp.sin, sigma**2 * sp.cos(mu) ** 2 - sigma**4 * (1 + 3 * sp.cos(2 * mu)) / 4),
        (sp.cos, sigma**2 * sp.sin(mu) ** 2 + sigma**4 * (3 * sp.cos(2 * mu) - 1) / 4),
    ],
)
def test_eqs_11_to_13_higher_order(function, printed):
    assert sp.simplify(su.gum(function(su.pm(mu, sigma)), higher_order=True).variance - printed) == 0


def test_one_object_is_one_quantity_and_two_are_two():
    x, twin = su.pm(3, 0.1), su.pm(3, 0.1)
    assert (x - x).u.is_zero
    assert float((x * x).u) == pytest.approx(0.6)
    assert float((x - twin).u) == pytest.approx(0.1 * 2**0.5)


def test_it_prints_rounded_and_survives_pickling():
    y = 1 / su.pm("rectangular(2, 0.3)") + np.float64(0.5)
    assert str(pickle.loads(pickle.dumps(y))) == "1.000 ± 0.043"
    assert f"{y:.2f}" == "1.00 ± 0.04"


@pytest.mark.parametrize("method", [su.exact, su.quadrature, lambda y: su.taylor(y, 2)])
def test_any_method_takes_it(method):
    assert float(method(su.pm(2, 0.1) * su.pm(3, 0.2)).variance) == pytest.approx(0.2504)


def test_two_quantities_cannot_share_a_name():
    with pytest.raises(su.SymuncError, match="named L"):
        su.gum(su.pm(1, 0.1, name="L") + su.pm(2, 0.1, name="L"))


def test_quantities_keep_their_correlations_as_inputs():
    x, z = su.pm(2, 0.1), su.pm("10 ± 0.3 mm")
    assert su.gum(su.Model("a - b", {"a": x, "b": x})).u.is_zero
    result = su.gum(su.Model("a/b + x1", {"a": x * z, "b": x, "x1": "2 ± 0.4 mm"}))
    assert (float(result.u), result.unit) == (pytest.approx(0.5), "mm")
    inner = su.Model("A = 2*a", {"a": x})["A"]
    assert su.gum(su.Model("A - 2*b", {"A": inner, "b": x})).u.is_zero
    assert float(su.gum(su.Model("A/2 - a", {"A": inner, "a": su.pm(2, 0.1)})).u) == pytest.approx(0.02**0.5)


@pytest.mark.parametrize(
    "function",
    [
        np.sum,
        np.mean,
        np.max,
        np.min,
        np.prod,
        np.median,
        lambda x: np.dot(x, x),
        lambda x: (x * x[0])[2],
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_numpy_over_arrays_agrees_with_uncertainties(function):
    values, spreads = [4, 16, 9], [0.4, 0.8, 0.6]
    ours, theirs = function(su.pm(values, spreads)), function(unumpy.uarray(values, spreads))
    assert (float(ours.mean), float(ours.u)) == pytest.approx((theirs.n, theirs.s))


def test_a_standard_deviation_of_quantities():
    # s = |a - b|/√2, so u(s) = √(0.3² + 0.4²)/√2.
    s = np.std(su.pm([1, 9], [0.3, 0.4], unit="mm"), ddof=1)
    assert (float(s.mean), float(s.u), s.unit) == (pytest.approx(32**0.5), pytest.approx(0.125**0.5), "mm")


def test_an_array_is_a_model_and_an_input():
    x = su.pm([4, 9], "10 %")
    assert list(map(float, su.gum(np.sqrt(x)).u)) == pytest.approx([0.1, 0.15])
    assert float(su.gum(su.Model("sum(v) - w", {"v": x, "w": x[0]})).u) == pytest.approx(0.9)


def test_an_uncertain_order_is_warned_of_but_a_condition_stays_one():
    x, z = su.pm(0, 1), su.pm(0.1, 1)
    with pytest.warns(su.SymuncWarning, match="order is uncertain"):
        assert max(x, z) is z
    assert float(su.quadrature(sp.Piecewise((x, x > 0), (0, True))).mean) == pytest.approx(
        (2 * np.pi) ** -0.5
    )


@pytest.mark.parametrize(
    ("specification", "text"),
    [
        (".1u", "12.35 ± 0.01"),
        (".2uS", "12.346(12)"),
        (".1ue", "(1.235 ± 0.001)e+01"),
        (">16", "  12.346 ± 0.012"),
    ],
)
def test_format_strings(specification, text):
    assert format(su.pm(12.3456, 0.012), specification) == text


def test_another_package_s_attribute_gets_a_hint():
    with pytest.raises(AttributeError, match=r"Write \.u\."):
        _ = su.pm(1, 0.1).std_dev


def test_an_array_may_be_the_second_argument_of_hypot_and_arctan2():
    sides = 2 * su.pm([2, 6], 0.05)
    lengths, angles = np.hypot(3, sides), np.arctan2(3, sides)
    assert (float(lengths[0].mean), float(lengths[0].u)) == pytest.approx((5, 0.1 * 4 / 5))
    assert float(angles[0].u) == pytest.approx(0.1 * 3 / 25)
    with pytest.raises(su.SymuncError, match="isnan"):
        np.isnan(sides)


def test_whole_division_gives_a_quantity_and_int_is_refused():
    assert float((su.pm(7, 0.1) // 2).mean) == 3
    with pytest.raises(su.SymuncError, match="lose the uncertainty"):
        int(su.pm(7, 0.1))


def test_named_quantities_give_their_numbers_and_keep_their_names_apart():
    a, b = su.pm(3, 0.03, name="a"), su.pm(4, 0.04, name="b")
    assert float((a * b).u) == pytest.approx(0.12 * 2**0.5, rel=1e-14)
    with pytest.raises(su.SymuncError, match="Two different quantities are named a"):
        float((a * su.pm(4, 0.04, name="a")).u)
