"""The closed forms that Mikhailov and Aibe print, in "Mathematica tools for uncertainty analysis"."""

import pytest
import sympy as sp

import symunc as su

mu, sigma, rho, a, m = sp.symbols("mu sigma rho a m")
c1, c2, m1, m2, s1, s2 = sp.symbols("c1 c2 m1 m2 s1 s2")
DAMPING = sp.exp(-(sigma**2))


def of_normal(formula):
    return su.exact(su.Model(formula, {"x": "mu ± sigma"}))


def linear(correlation):
    inputs = {"x1": "m1 ± s1", "x2": "m2 ± s2"}
    return su.exact(su.Model("c1*x1 + c2*x2", inputs, correlations={("x1", "x2"): correlation}))


def test_equation_14_independent_linear():
    result = linear(0)
    assert (result.mean, result.u) == (c1 * m1 + c2 * m2, sp.sqrt(c1**2 * s1**2 + c2**2 * s2**2))
    assert result.conditions is sp.true


def test_equations_15_and_16_fully_correlated_linear_keep_the_absolute_value():
    result = linear(1)
    assert result.covariance("x1", "x2") == s1 * s2
    assert result.variance == (c1 * s1 + c2 * s2) ** 2
    assert result.u.subs({c1: 1, s1: 1, c2: -1, s2: 3}) == 2


def test_equation_17_correlated_linear():
    assert linear("rho").variance == c1**2 * s1**2 + 2 * c1 * c2 * rho * s1 * s2 + c2**2 * s2**2


def test_equation_18_square():
    result = of_normal("x^2")
    assert (result.mean, result.variance) == (mu**2 + sigma**2, 4 * mu**2 * sigma**2 + 2 * sigma**4)


@pytest.mark.parametrize(("function", "sign"), [(sp.sin, 1), (sp.cos, -1)])
def test_equations_19_and_20_sine_and_cosine_as_printed(function, sign):
    result = of_normal(f"{function}(x)")
    assert result.mean == sp.exp(-(sigma**2) / 2) * function(mu)
    assert result.variance == (1 - DAMPING) * (1 + sign * DAMPING * sp.cos(2 * mu)) / 2


def test_equation_22_square_plus_cube():
    result = su.exact(su.Model("x1^2 + x2^3", {"x1": "10 ± 0.1", "x2": "5 ± 0.2"}))
    assert (float(result.mean), float(result.u)) == pytest.approx((225.61, 15.180288534807235), rel=1e-14)


def test_section_7_exponential_of_a_square_and_its_feasible_region():
    def moment(k):
        return sp.exp(k * mu**2 / (1 - 2 * k * sigma**2)) / sp.sqrt(1 - 2 * k * sigma**2)

    result = of_normal("exp(x^2)")
    assert (result.mean, result.variance) == (moment(1), moment(2) - moment(1) ** 2)
    assert result.conditions == (sigma > 0) & (sigma < sp.S.Half)


def test_equation_28_to_twenty_digits():
    result = su.exact(su.Model("exp(x^2)", {"x": "1 ± 0.1"}), digits=20)
    assert (str(result.mean), str(result.u)) == ("2.8024933887978839525", "0.58552102828175616088")
    assert result.formula.mean.subs(result.formula.values) == 5 * sp.sqrt(2) * sp.exp(sp.Rational(50, 49)) / 7


@pytest.mark.parametrize("threshold", [1, 2, 3, 7, 8])
def test_equation_31_step(threshold):
    result = su.exact(su.Model("step(x - a)", {"x": "uniform(2, m)"}))
    p = min(max(sp.Rational(7 - threshold, 5), 0), 1)
    assert (result.mean.subs({a: threshold, m: 7}), result.variance.subs({a: threshold, m: 7})) == (
        p,
        p * (1 - p),
    )
    assert result.conditions == (m > 2)
