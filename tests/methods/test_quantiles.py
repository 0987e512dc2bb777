"""Quantiles of the true distribution, against SciPy's distributions and formulas worked by hand."""

import math
import random

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, stats

import symunc as su
from symunc.methods.quantiles import quantiles, shortest
from symunc.model.arrays import evaluate

ENDS = (sp.Rational(1, 40), sp.Rational(39, 40))
P = sp.Rational(19, 20)
Z = stats.norm.ppf(0.975)


def problem(formula, correlations=None, **inputs):
    return su.Model(f"y = {formula}", inputs, correlations=correlations)._problem


def ends(formula, probabilities=ENDS, **inputs):
    return [float(end) for end in quantiles(problem(formula, **inputs), "y", probabilities)]


def inverse(cdf, low, high):
    return [optimize.brentq(lambda y, p=p: cdf(y) - p, low, high, xtol=1e-14) for p in (0.025, 0.975)]


@pytest.mark.parametrize(
    ("formula", "x", "law"),
    [
        ("x^2", "0 ± 1", stats.chi2(1)),
        ("x^2", "1.5 ± 1", stats.ncx2(1, 2.25)),
        ("abs(x)", "1 ± 1", stats.foldnorm(1)),
        ("x^2", "student_t(0, 1, 3)", stats.f(1, 3)),
        ("1/x^2", "0 ± 1", stats.levy()),
        ("exp(x)", "0 ± 2", stats.lognorm(2)),
        ("1/x", "gamma(3, 1)", stats.invgamma(3)),
        ("x/(1 - x)", "beta(2, 3)", stats.betaprime(2, 3)),
        ("sqrt(x)", "exponential(2)", stats.rayleigh()),
        ("tan(x)", "rectangular(0, 3*pi/2)", stats.cauchy()),
        ("sin(x)", "uniform(0, 6*pi)", stats.arcsine(-1, 2)),
        ("-log(x)", "uniform(0, 1)", stats.expon()),
        ("x", "truncated_normal(0, 1, -1, 2)", stats.truncnorm(-1, 2)),
        ("x", "poisson(4)", stats.poisson(4)),
    ],
)
def test_one_input_to_full_precision(formula, x, law):
    assert ends(formula, x=x) == pytest.approx(law.ppf([0.025, 0.975]), rel=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_random_curves_match_a_fine_grid(seed):
    rng, formula = random.Random(seed), "x"
    shapes = ["abs(@ - 0.4)", "max(@, 0.2)", "(@)^2 - x", "1/(@)", "1/(@)^2", "step(@) - x", "log(abs(@))"]
    for shape in rng.sample(shapes, 2):
        formula = shape.replace("@", formula)
    curve = problem(formula, x="0 ± 1")
    grid = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    values = np.sort(evaluate(curve.graph, {"x": grid}, ["y"])["y"])
    for end, place in zip(quantiles(curve, "y", ENDS), (2500, 97_500), strict=True):
        assert values[place - 5] - 1e-12 <= end <= values[place + 5] + 1e-12


def test_fifty_digits():
    library = mpmath.MPContext()
    library.dps = 60
    found = quantiles(problem("x^2", x="0 ± 1"), "y", ENDS, 50)[1]
    assert abs(found - sp.Float(2 * library.erfinv(library.mpf(39) / 40) ** 2, 60)) < 1e-49


def test_point_masses_are_hit_exactly():
    assert ends("max(x, 0)", x="0.1 ± 1") == [0, pytest.approx(0.1 + Z, rel=1e-14)]
    assert ends("min(x^2, 1)", x="0 ± 1")[1] == 1
    assert ends("step(x)", x="0 ± 1") == [0, 1]
    assert ends("(x - 4)^2", x="poisson(4)") == [0, 16]


def test_a_feature_narrower_than_the_grid_counts():
    lifted = 2e-5 * stats.norm.pdf(0.0001)
    high = ends("if(abs(x) < 1e-5, 100, x)", x="0.0001 ± 1")[1]
    assert high == pytest.approx(0.0001 + stats.norm.ppf(0.975 + lifted), rel=1e-11)


def test_values_over_a_hundred_decades():
    low, high = ends("x^2*exp(10*x)", x="0 ± 5")
    assert (low, high) == pytest.approx([25 * Z**2 * math.exp(s * 50 * Z) for s in (-1, 1)], rel=1e-11, abs=0)


def test_values_that_overflow_near_a_pole():
    assert math.log(ends("exp(1/x^2)", x="rectangular(0, 2)")[1]) == pytest.approx(400, rel=1e-3)


def test_a_pole_with_one_side_clipped():
    # Above y, the input lies between 1/√(0.7 + 1/y) and the pole at 1/√0.7, on either side of 0.
    expected = 1 / ((0.7**-0.5 - 0.05) ** -2 - 0.7)
    assert ends("max(1/(1/x^2 - 0.7), -0.7)", x="rectangular(0, 2)") == pytest.approx(
        [-0.7, expected], rel=1e-12
    )


def test_a_curve_that_oscillates_without_end_is_not_called_exact():
    assert quantiles(problem("sin(1/x^2)", x="0.5 ± 0.7"), "y", ENDS).error


def test_a_far_tail():
    tail = sp.Rational(1, 10**30)
    found = ends("x^2", (tail, 1 - tail), x="0 ± 1")
    assert found == pytest.approx([math.pi / 2 * 1e-60, stats.chi2.isf(1e-30, 1)], rel=1e-12, abs=0)


def test_a_tiny_relative_uncertainty():
    low, high = quantiles(problem("x^2", x="1e20 ± 1"), "y", ENDS)
    assert float((high - low) / 4e20) == pytest.approx(Z, rel=1e-14)


def test_values_outside_the_domain_are_reported():
    found = quantiles(problem("sqrt(x)", x="0.2 ± 0.1"), "y", ENDS)
    expected = np.sqrt(stats.truncnorm(-2, np.inf, 0.2, 0.1).ppf([0.025, 0.975]))
    assert list(map(float, found)) == pytest.approx(expected, rel=1e-12)
    assert [(note.code, note.serious, "0.023" in note.message) for note in found.notes] == [
        ("truncated", True, True)
    ]


@pytest.mark.parametrize("count", [2, 4, 12, 60])
def test_equal_rectangles_follow_irwin_and_hall(count):
    def cdf(y):
        y = sp.Rational(y)
        terms = ((-1) ** k * math.comb(count, k) * (y - k) ** count for k in range(int(y) + 1))
        return float(sum(terms) / math.factorial(count))

    names = [f"x{i}" for i in range(count)]
    found = ends("+".join(names), **dict.fromkeys(names, "uniform(0, 1)"))
    assert found == pytest.approx(inverse(cdf, 0, count), rel=1e-13)


@pytest.mark.parametrize(("count", "sigma"), [(5, 0), (14, 0), (3, 0.7), (10, 0.7)])
def test_unequal_rectangles_match_their_characteristic_function(count, sigma):
    widths = np.round(np.random.default_rng(count).uniform(0.5, 2, count), 6)

    def cdf(y):
        def integrand(t):
            return (
                np.prod(np.sinc(widths * t / np.pi)) * math.exp(-((sigma * t) ** 2) / 2) * math.sin(t * y) / t
            )

        return 0.5 + integrate.quad(integrand, 0, 300, limit=2000, epsabs=1e-13)[0] / math.pi

    inputs = {f"x{i}": su.rectangular(0, width) for i, width in enumerate(widths)} | {"n": (0, sigma)}
    assert cdf(ends("+".join(inputs), **inputs)[1]) == pytest.approx(0.975, abs=1e-10)


def test_a_triangle_is_two_rectangles():
    mixed = ends("a - 2*b", a="triangular(0, 2)", b="rectangular(0, 0.5)")
    assert mixed[1] == pytest.approx(3 - 2 * (6 / 40) ** (1 / 3), rel=1e-14)


@pytest.mark.parametrize(
    ("formula", "inputs", "law", "accuracy"),
    [
        ("a*b", {"a": "lognormal(0, 0.3)", "b": "lognormal(0, 0.4)"}, stats.lognorm(0.5), 1e-8),
        ("a + b", {"a": "gamma(2, 1)", "b": "gamma(3, 1)"}, stats.gamma(5), 1e-7),
        ("a^2 + b^2", {"a": "0 ± 1", "b": "0 ± 1"}, stats.chi2(2), 1e-3),
        ("a/b", {"a": "0 ± 1", "b": "0 ± 1"}, stats.cauchy(), 0.05),
        ("hypot(a, b, c, d)", dict.fromkeys("abcd", "1 ± 0.5"), None, 1e-3),
        ("a + b", {"a": "poisson(2)", "b": "poisson(3)"}, stats.poisson(5), 1e-9),
        ("sin(a)", {"a": "0 ± 200"}, stats.arcsine(-1, 2), 1e-4),
    ],
)
def test_numerical_quantiles_keep_to_their_stated_error(formula, inputs, law, accuracy):
    found = quantiles(problem(formula, **inputs), "y", ENDS)
    expected = law.ppf([0.025, 0.975]) if law else np.sqrt(stats.ncx2(4, 16).ppf([0.025, 0.975])) / 2
    assert found.how.startswith("numerical")
    assert max(abs(np.array(found, dtype=float) - expected)) <= found.error < accuracy


def test_a_tail_beyond_the_sample_is_refused():
    with pytest.raises(su.SymuncError, match="too small"):
        ends("a*b", (sp.Rational(1, 10**9),), a="1 ± 1", b="1 ± 1")


def test_shortest_intervals():
    low, high = map(float, shortest(problem("x", x="gamma(2, 3)"), "y", P))
    law = stats.gamma(2, scale=3)
    assert law.cdf(high) - law.cdf(low) == pytest.approx(0.95, rel=1e-13)
    assert law.pdf(low) == pytest.approx(law.pdf(high), rel=1e-12)
    square = shortest(problem("x^2", x="0 ± 1"), "y", P)
    assert list(map(float, square)) == [0, pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-13)]
    assert list(map(float, shortest(problem("x", x="rectangular(0, 1)"), "y", P))) == [-0.95, 0.95]
    loss = shortest(problem("a^2 + b^2", a="0 ± 1", b="0 ± 1"), "y", P)
    assert np.array(loss, dtype=float) == pytest.approx([0, 2 * math.log(20)], abs=float(loss.error))


@pytest.mark.parametrize(
    ("formula", "x"),
    [
        ("exp(-k*x)", "m ± w"),
        ("k*x^3 + 1", "m ± w"),
        ("1/x", "rectangular(m, w)"),
        ("k*x^2", "triangular(m, w)"),
        ("sqrt(x) + log(x)", "arcsine(m, w)"),
        ("x/(1 + x)", "exponential(w)"),
        ("k/x", "lognormal(m, w)"),
        ("atan(x) + x", "student_t(m, w, 5)"),
        ("max(x, m)", "m ± w"),
    ],
)
def test_formulas_agree_with_the_numerical_route(formula, x):
    rng, q = random.Random(formula), sp.Symbol("q")
    general = quantiles(problem(formula, x=x), "y", ((1 - q) / 2, (1 + q) / 2))
    for k in (-2, 3):
        values = {"m": sp.Rational(rng.randint(20, 30), 10), "w": sp.Rational(rng.randint(1, 15), 10), "k": k}
        assert general.conditions.subs(values)
        found = [float(end.subs(values | {"q": P})) for end in general]
        assert found == pytest.approx(ends(formula, x=x, **values), rel=1e-13)


def test_a_formula_states_where_it_is_monotone():
    found = quantiles(problem("1/x", x="rectangular(m, w)"), "y", ENDS)
    assert not found.conditions.subs({"m": 1, "w": 2})


@pytest.mark.parametrize("formula", ["x^2", "1/x", "sin(x)", "x - x^3", "abs(x)"])
def test_no_formula_is_made_up_for_a_function_that_turns(formula):
    with pytest.raises(su.NoClosedFormError, match="monotone"):
        quantiles(problem(formula, x="m ± w"), "y", ENDS)


@pytest.mark.parametrize(
    ("formula", "x", "law"),
    [
        ("log(x)", "gamma(0.05, 1)", stats.gamma(0.05)),
        ("log(x)", "beta(0.1, 0.1)", stats.beta(0.1, 0.1)),
        ("log(1 - x)", "beta(2, 0.05)", stats.beta(0.05, 2)),
    ],
)
def test_an_input_crowded_against_its_limit_keeps_its_digits(formula, x, law):
    assert ends(formula, x=x) == pytest.approx(np.log(law.ppf([0.025, 0.975])), abs=1e-12)


def test_a_quantile_below_the_range_of_doubles_is_found():
    # For small x, P(X < x) = x^k/Γ(k + 1).
    assert ends("x^0.005", x="gamma(0.005, 1)")[0] == pytest.approx(0.025 * math.gamma(1.005), rel=1e-13)


def test_several_inputs_that_span_many_decades():
    assert ends("log(a*b)", a="lognormal(0, 6)", b="lognormal(0, 8)") == pytest.approx([-10 * Z, 10 * Z])


def test_lines_refine_a_shortest_interval():
    law = stats.lognorm(0.5)
    start = optimize.brentq(lambda a: law.pdf(law.ppf(a)) - law.pdf(law.ppf(a + 0.95)), 1e-9, 0.04)
    found = shortest(problem("a*b", a="lognormal(0, 0.3)", b="lognormal(0, 0.4)"), "y", P)
    assert found.error < 3e-4
    assert [float(end) for end in found] == pytest.approx(
        law.ppf([start, start + 0.95]), abs=float(found.error)
    )
