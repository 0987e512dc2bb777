"""Models at which a plain first-order calculation is silently wrong, or gives up."""

import copy
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from pytest import approx

import symunc as su

pytestmark = pytest.mark.filterwarnings("ignore::symunc.SymuncWarning")


def gum(equation, unknowns=None, **inputs):
    return su.gum(su.Model(equation, inputs, unknowns=unknowns))


def serious(result):
    return {note.code for note in result.notes if note.serious}


@pytest.mark.parametrize(
    ("formula", "x", "expected"),
    [
        ("1 - erf(x)", 12, mpmath.erfc(12)),
        ("2 - erfc(x)", -12, mpmath.erfc(12)),
        ("1 - tanh(x)", 70, 2 * mpmath.exp(-140)),
        ("cosh(x) - sinh(x)", 100, mpmath.exp(-100)),
    ],
)
def test_what_hides_below_a_saturated_function_is_kept(formula, x, expected):
    assert float(gum(formula, x=(x, 0.01)).mean) == approx(float(expected), rel=1e-13, abs=0)


@pytest.mark.parametrize("formula", ["a^3 + d", "a^4 + d", "a*b*c + d"])
def test_first_order_notes_an_input_that_second_order_misses_too(formula):
    assert "zero-sensitivity" in serious(gum(formula, a="0 ± 1", b="0 ± 1", c="0 ± 1", d="1 ± 0.1"))


def test_a_wide_input_at_an_inflection_is_noted_and_a_narrow_one_is_not():
    assert "lower u" in gum("sin(x)", x="0 ± 0.6").notes[0].message
    assert not gum("sin(x)", x="0 ± 0.2").notes


def test_an_input_that_cancels_is_no_zero_sensitivity():
    assert not gum("sin(x)^2 + cos(x)^2 + w", x="1.1 ± 0.1", w="1 ± 0.1").notes


def test_poles_and_edges_are_found_where_they_are():
    assert "no-moments" in serious(gum("gamma(x)", x="-3.1 ± 0.05"))
    assert "series-diverges" in serious(gum("erfinv(x)", x="0.9 ± 0.05"))
    assert "no-moments" not in [note.code for note in gum("1/x", x="lognormal(0, 0.5)").notes]
    assert "about 1.0 standard" in gum("min(x, 5)", x="4.9 ± 0.1").notes[0].message


@pytest.mark.parametrize(("formula", "x"), [("cbrt(x)", -8), ("∛(x - 9)", 1), ("root(x, 3)", -8)])
def test_an_odd_root_of_a_negative_quantity_is_real(formula, x):
    result = gum(formula, x=(x, 0.12))
    assert (float(result.mean), float(result.u)) == approx((-2, 0.01))


def test_an_odd_root_of_a_positive_quantity_is_a_plain_power_but_a_written_sign_stays():
    x = sp.Symbol("x")
    assert su.gum("cbrt(x)").mean == sp.cbrt(x)
    assert su.gum("sign(x)*sqrt(abs(x))").mean.subs(x, -4) == -2


def test_the_root_of_a_square_is_written_as_a_magnitude():
    assert str(gum("hypot(x, y)", x="a ± s", y="0 ± s").mean) == "Abs(a)"


@pytest.mark.parametrize(
    ("equation", "x", "root"),
    [
        ("exp(y) = x", 1e-200, -200 * np.log(10)),
        ("exp(y) = x", 1e20, 20 * np.log(10)),
        ("y^2 = x", 1e60, 1e30),
    ],
)
def test_a_root_is_found_from_far_away(equation, x, root):
    assert float(gum(equation, {"y": 1}, x=(x, x / 100)).mean) == approx(root, rel=1e-14)


def test_equations_that_repeat_each_other_are_called_singular():
    with pytest.raises(su.SymuncError, match="singular"):
        gum(["a + b = x", "2*a + 2*b = 2*x"], {"a": 0, "b": 0}, x="1 ± 0.1")


def test_smoothing_ignores_a_branch_that_has_no_value():
    assert su.gum(su.Model("if(x > 0, sqrt(x), -x)", {"x": "-5 ± 0.1"}), smoothing=50).u == approx(0.1)


def test_a_numeric_result_survives_pickling():
    result = su.taylor(su.Model("x^2", {"x": "0 ± 1"}), 2)
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert float(twin.kurtosis) == approx(15)


def test_a_level_is_not_relabelled_as_a_power():
    with pytest.raises(su.SymuncError, match="logarithmic"):
        su.Model("y = P", {"P": "3 ± 0.1 dBm"}, units={"y": "mW"})
    assert su.gum(su.Model("y = 10^(P/10)", {"P": "10 dBm"}, units={"y": "mW"})).mean == approx(10)


def test_a_sweep_finds_digits_lost_where_u_is_largest():
    swept = su.sweep(su.Model("(exp(x) - 1)/x", {"x": "1 ± 0.001"}), {"x": [1, 2.7e-12, -5]})
    assert (swept.mean[1], swept.u[1]) == approx((1, 0.0005))


def test_a_sweep_tells_of_underflow_and_refuses_masked_values():
    model = su.Model("exp(-x)", {"x": "1 ± 0.1"})
    assert [note.code for note in su.sweep(model, {"x": [1, 400]}).notes] == ["imprecise"]
    with pytest.raises(su.SymuncError, match="masked"):
        su.sweep(model, {"x": np.ma.array([1, 2], mask=[False, True])})


def test_a_loop_in_the_plus_minus_calculus_stays_small():
    root = square = su.pm(4, 0.1)
    for _ in range(300):
        root = (root + square / root) / 2
    assert (float(root.mean), float(root.u)) == approx((2, 0.025))
    with pytest.raises(su.SymuncError, match="lose the uncertainty"):
        float(root)


def test_a_symbolic_correlation_with_an_unused_input_does_no_harm():
    model = su.Model("y = b^2", {"a": "1 ± 0.1", "b": "0 ± 1"}, correlations={("a", "b"): "rho"})
    assert su.taylor(model, 2).variance == 2
    assert su.gum(model).covariance("a", "b") == sp.Symbol("rho") / 10


def test_a_symbol_elsewhere_in_the_model_does_not_silence_the_notes():
    assert serious(gum("k/x", x="1 ± 0.5")) == {"no-moments"}
    assert not gum("k/x", x="1 ± 0.05").notes
    assert [note.code for note in gum("k*x^2 + z", x="0 ± 1", z="1 ± 0.01").notes] == ["zero-sensitivity"]
    assert not gum("a*x + k*z^2", a=0, x="1 ± 1", z="1 ± 0.01").notes
    model = su.Model("k*hypot(x, z)", {"x": "0.001 ± 0.01", "z": "0 ± 0.01"})
    assert "negative-variance" in serious(su.series(model, 4))
