import math
import pickle
import warnings
from math import e, exp, pi, sqrt

import mpmath
import pytest
import sympy as sp
from scipy import integrate, special, stats

import symunc as su

STANDARD = "0 ± 1"
EULER = 0.5772156649015329


def quadrature(equations, inputs, digits=15, partition=None, **options):
    return su.quadrature(su.Model(equations, inputs, **options), digits=digits, partition=partition)


def codes(result):
    return [note.code for note in result.notes]


def assert_moments(result, mean, u, tolerance=1e-11):
    assert abs(result.mean - mean) <= tolerance * u + 2e-15 * abs(mean)
    assert abs(result.u - u) <= tolerance * u


def standard(names):
    return dict.fromkeys(names, STANDARD)


SQUARE = dict.fromkeys("ab", "uniform(-1, 1)")
RADIUS = (sqrt(2) + math.asinh(1)) / 3


@pytest.mark.parametrize(
    ("formula", "inputs", "mean", "u"),
    [
        # Mikhailov and Aibe, Eq 22; Mari, section 5; Christianson and Cox, 1.5.1.
        ("a^2 + b^3", {"a": "10 ± 0.1", "b": "5 ± 0.2"}, 225.61, 15.180288534807235),
        ("min(x, 5)", {"x": "4.9 ± 0.1"}, 4.8916684529412314, 0.08666532223684448),
        ("1/(1 + x^2)", {"x": STANDARD}, 0.65567954241879847, 0.26473446631195390),
        # Kinks, jumps and integrable singularities.
        ("sqrt(a^2 + b^2)", SQUARE, RADIUS, sqrt(2 / 3 - RADIUS**2)),
        ("step(1 - a^2 - b^2)", SQUARE, pi / 4, sqrt(pi / 4 * (1 - pi / 4))),
        ("atan2(a, b)", standard("ab"), 0, pi / sqrt(3)),
        ("log(abs(x))", {"x": STANDARD}, -(EULER + math.log(2)) / 2, pi / sqrt(8)),
        ("abs(a + b + c + d)", standard("abcd"), sqrt(8 / pi), sqrt(4 - 8 / pi)),
        ("abs(a) + abs(b) + abs(c) + abs(d)", standard("abcd"), 4 * sqrt(2 / pi), sqrt(4 - 8 / pi)),
        ("step(x - 10)", {"x": STANDARD}, stats.norm.sf(10), sqrt(stats.norm.sf(10))),
        ("exp(-1e8*x^2)", {"x": STANDARD}, (1 + 2e8) ** -0.5, sqrt((1 + 4e8) ** -0.5 - 1 / (1 + 2e8))),
        # Interactions that vanish wherever any one input is at its estimate.
        ("a + b + c + d + a*b*c*d", standard("abcd"), 0, sqrt(5)),
        ("exp(a*b)", dict.fromkeys("ab", "0 ± 0.6"), 0.8704**-0.5, sqrt(0.4816**-0.5 - 1 / 0.8704)),
        # Heavy tails, and the ends of supports.
        ("exp(10*x)", {"x": STANDARD}, exp(50), exp(100)),
        ("exp(x^2)", {"x": "0 ± 0.49"}, 0.5198**-0.5, sqrt(0.0396**-0.5 - 1 / 0.5198)),
        ("x^2", {"x": "student_t(0, 1, 5)"}, 5 / 3, sqrt(200) / 3),
        ("1/x", {"x": "gamma(3, 1)"}, 0.5, 0.5),
        ("1/x", {"x": "lognormal(0, 2)"}, e**2, sqrt(e**8 - e**4)),
        ("log(x)", {"x": "gamma(0.1, 1)"}, special.digamma(0.1), sqrt(special.polygamma(1, 0.1))),
        ("exp(x)/(1 + exp(x)) + 1/(1 + exp(x)) + w", {"x": "0 ± 500", "w": STANDARD}, 1, 1),
        # Counts.
        ("step(n - 3)", {"n": "poisson(3)"}, 1 - 8.5 / e**3, sqrt(8.5 / e**3 * (1 - 8.5 / e**3))),
        ("n^2", {"n": "poisson(1e9)"}, 1e18 + 1e9, sqrt(4e27 + 6e18)),
        # Far more digits than doubles hold.
        ("sin(x)*x", {"x": "1 ± 1e-20"}, math.sin(1), (math.sin(1) + math.cos(1)) * 1e-20),
        ("sin(x) - x", {"x": "0 ± 1e-20"}, 0, sqrt(15) / 6 * 1e-60),
    ],
)
def test_known_moments(formula, inputs, mean, u):
    result = quadrature(formula, inputs)
    assert_moments(result, mean, u)
    assert not any(note.serious for note in result.notes)


def test_beyond_the_range_of_doubles():
    result = quadrature("x^2", {"x": "1e200 ± 1e199"})
    assert_moments(result, sp.Float("1.01e400"), sp.sqrt(sp.Float("4.02e798")))


def test_an_identity_has_no_uncertainty():
    result = quadrature("sin(x)^2 + cos(x)^2", {"x": STANDARD})
    assert (float(result.mean), float(result.u)) == (1, 0)


def test_the_largest_of_three_normals():
    assert_moments(
        quadrature("max(a, b, c)", standard("abc")), 1.5 / sqrt(pi), sqrt(1 + (sqrt(3) / 2 - 2.25) / pi), 1e-8
    )


def test_the_end_gauge_of_gum_h1():
    inputs = {"l_s": "50000623 ± 25", "d": "215 ± 9.7", "alpha": "rectangular(11.5e-6, 2e-6)"}
    inputs |= {"theta": "-0.1 ± 0.2", "Delta": "arcsine(0, 0.5)", "d_alpha": "rectangular(0, 1e-6)"}
    inputs |= {"d_theta": "rectangular(0, 0.05)"}
    result = quadrature("l_s + d - l_s*(d_alpha*(theta + Delta) + alpha*d_theta)", inputs)
    relative = 1e-12 / 3 * (0.01 + 0.04 + 0.125) + (11.5e-6**2 + 4e-12 / 3) * 0.0025 / 3
    assert_moments(result, 50000838, sqrt(625 + 9.7**2 + (50000623**2 + 625) * relative))
    assert round(result.u) == 34


def test_the_mass_calibration_of_jcgm_101():
    inputs = {"m": "100000 ± 0.05", "dm": "1.234 ± 0.02", "air": "rectangular(1.2, 0.1)"}
    inputs |= {"w": "rectangular(8000, 1000)", "r": "rectangular(8000, 50)"}
    result = quadrature("(m + dm)*(1 + (air - 1.2)*(1/w - 1/r)) - 100000", inputs)
    cross = math.log(9 / 7) / 2000 * math.log(805 / 795) / 100
    buoyancy = 0.01 / 3 * (1 / 63e6 + 1 / (7950 * 8050) - 2 * cross)
    assert_moments(result, 1.234, sqrt(0.0029 + (100001.234**2 + 0.0029) * buoyancy))


def test_ten_inputs_that_all_interact():
    names = [f"x{i}" for i in range(10)]
    result = quadrature(f"1/({' + '.join(names)})", dict.fromkeys(names, "gamma(50, 1)"))
    assert_moments(result, 1 / 499, 1 / 499 / sqrt(498), 1e-8)
    assert result.skewness == pytest.approx(4 * sqrt(498) / 497, abs=1e-6)


def test_over_a_hundred_inputs_that_all_interact():
    names = [f"x{i}" for i in range(120)]
    result = quadrature(f"sqrt({' + '.join(f'{x}^2' for x in names)})", dict.fromkeys(names, "100 ± 1"))
    # The noncentral chi distribution.
    mean = mpmath.sqrt(2) * mpmath.rf(60, 0.5) * mpmath.hyp1f1(-0.5, 60, -6e5)
    assert abs(result.mean - mean) < result.details["error_mean"] < 1e-3


def test_a_long_recurrence_separates():
    equations = ["x0 = w0", *(f"x{k} = g{k}*x{k - 1} + w{k}" for k in range(1, 300))]
    inputs = {f"w{k}": STANDARD for k in range(300)} | {f"g{k}": "0.6 ± 0.1" for k in range(1, 300)}
    assert_moments(quadrature(equations, inputs), 0, sqrt(1 / (1 - 0.37)))


def test_skewness_and_kurtosis_of_a_product_of_parts():
    result = quadrature("exp(a)*b", {"a": "0 ± 0.3", "b": "lognormal(1, 0.4)"})
    skewness, excess = stats.lognorm(0.5).stats("sk")
    assert (result.skewness, result.kurtosis) == pytest.approx((skewness, excess + 3), rel=1e-12)


def test_a_missing_kurtosis_leaves_the_variance():
    result = quadrature("x^2", {"x": "student_t(0, 1, 7)"})
    assert "error_skewness" in result.details
    assert "not-normal" in codes(result)
    with pytest.raises(su.NoMomentsError, match="no kurtosis"):
        _ = result.kurtosis


def test_covariances_of_stages_and_inputs():
    result = quadrature(["s = sin(x)", "c = cos(x)", "t = s + w"], {"x": "1 ± 0.5", "w": STANDARD})
    damping = exp(-0.125)
    assert result.covariance("s", "c") == pytest.approx(
        math.sin(2) / 2 * (damping**4 - damping**2), rel=1e-11
    )
    assert result.covariance("t", "x") == pytest.approx(0.25 * math.cos(1) * damping, rel=1e-11)
    assert result.covariance("c", "w").is_zero
    assert result["s"].bias == pytest.approx(math.sin(1) * (damping - 1), rel=1e-12)


def test_a_small_bias_keeps_its_digits():
    assert quadrature("exp(x)", {"x": "0 ± 1e-8"}).bias == pytest.approx(5e-17, rel=1e-6, abs=0)


def test_correlated_normals():
    result = quadrature("max(a, b)", standard("ab"), correlations={("a", "b"): "0.6"})
    assert_moments(result, sqrt(0.4 / pi), sqrt(1 - 0.4 / pi))


@pytest.mark.parametrize("dependence", ["copula", "linear"])
@pytest.mark.parametrize("law", ["rectangular(2, 1)", "triangular(2, 1)", "poisson(2)"])
def test_both_joint_laws_keep_the_stated_correlation(law, dependence):
    model = su.Model("a*b", {"a": law, "b": law}, correlations={("a", "b"): "0.6"}, dependence=dependence)
    result = su.quadrature(model)
    assert result.mean == pytest.approx(4 + 0.6 * float(model.inputs["a"].variance), abs=1e-8)
    assert result.u == pytest.approx(float(su.taylor(model, 2).u), rel=1e-7)
    assert codes(result) == ["dependence-assumed"]


def test_a_difference_of_almost_equal_inputs():
    result = quadrature(
        "abs(a - b)", dict.fromkeys("ab", "1 ± 1"), correlations={("a", "b"): "0.999999999999"}
    )
    assert_moments(result, 2e-6 / sqrt(pi), 1e-6 * sqrt(2 - 4 / pi), 1e-9)


def test_an_implicit_equation():
    result = quadrature("exp(y) = x", {"x": "lognormal(1, 0.5)"}, unknowns={"y": 1})
    assert_moments(result, 1, 0.5)


def test_a_distant_pole_is_truncated():
    result = quadrature("a/b", {"a": "1 ± 0.1", "b": "10 ± 0.1"})
    assert_moments(result, 0.10001000300150105, 0.010051408642633443)
    assert codes(result) == ["truncated"]
    assert "100 standard deviations" in result.notes[0].message
    assert math.log(10) * int(str(result.details["excluded_probability"]).split("e")[1]) == pytest.approx(
        stats.norm.logsf(100), abs=4
    )


def test_the_edge_of_a_domain_is_truncated_exactly():
    result = quadrature("sqrt(x)", {"x": "5.5 ± 1"})
    mean = integrate.quad(lambda x: sqrt(x) * stats.norm.pdf(x, 5.5), 0, 20, epsabs=0, epsrel=1e-13)[
        0
    ] / stats.norm.sf(-5.5)
    assert result.mean == pytest.approx(mean, rel=1e-12)
    assert result.details["excluded_probability"] == pytest.approx(stats.norm.sf(5.5), rel=0.03)


def test_an_essential_pole_is_cut_before_the_integrand_rises():
    mean = integrate.quad(lambda t: exp(5000 / t) * stats.norm.pdf(t, 300, 10), 150, 400)[0]
    assert quadrature("exp(5000/T)", {"T": "300 ± 10"}).mean == pytest.approx(mean, rel=1e-10)


@pytest.mark.parametrize(
    ("formula", "inputs"),
    [
        ("1/(a - b)", {"a": "1.08 ± 0.02", "b": "1.05 ± 0.03"}),
        ("exp(x^2)", {"x": STANDARD}),
        ("exp(x^2)", {"x": "0 ± 0.6"}),
        ("exp(1/x)", {"x": "0.01 ± 0.001"}),
        ("log(x)", {"x": "1 ± 0.5"}),
        ("2*x", {"x": "student_t(0, 1, 2)"}),
    ],
)
def test_refuses_moments_that_do_not_exist(formula, inputs):
    with pytest.raises(su.NoMomentsError):
        quadrature(formula, inputs)


def test_a_poor_result_warns():
    with pytest.warns(su.SymuncWarning, match="not-converged"):
        result = quadrature("exp(x^2)", {"x": "0 ± 0.499"})
    assert abs(result.u - sqrt(0.003996**-0.5 - 1 / 0.501998)) < result.details["error_u"]


def test_a_kurtosis_that_hangs_on_the_truncation_warns():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = quadrature("1/x", {"x": "1 ± 0.18"})
    with pytest.warns(su.SymuncWarning, match="kurtosis"):
        _ = result.kurtosis


@pytest.mark.parametrize(
    ("formula", "inputs", "options", "message"),
    [
        ("a*x", {"x": STANDARD}, {}, "a has no value"),
        ("x^2", {"x": "moments(1, 0.1, 0, 3)"}, {}, "known only by its moments"),
        ("x/c", {"x": STANDARD, "c": "0"}, {}, "not a finite real number"),
        ("exp(x)", {"x": "0 ± 30"}, {}, "orders of magnitude"),
        ("sqrt(a^2 + b^2)", standard("ab"), {"digits": 30}, "cannot give 30 digits"),
        ("1/x", {"x": "1 ± 0.1"}, {"digits": 30}, "cut off"),
        ("x", {"x": STANDARD}, {"partition": 0}, "degree"),
        ("sin(a*b*c*d)", standard("abcd"), {"partition": 2}, "at most 3"),
    ],
)
def test_clear_refusals(formula, inputs, options, message):
    with pytest.raises(su.SymuncError, match=message):
        quadrature(formula, inputs, **options)


def closed_forms():
    half, a = sp.S.Half, sp.Rational(1, 10)
    yield "1/(1 + x^2)", {"x": STANDARD}, {}, sp.sqrt(sp.pi * sp.E / 2) * sp.erfc(1 / sp.sqrt(2))
    yield "abs(x - 0.1)", {"x": "arcsine(0, 1)"}, {}, 2 / sp.pi * (sp.sqrt(1 - a**2) + a * sp.asin(a))
    yield "log(x)", {"x": "gamma(0.5, 1)"}, {}, sp.digamma(half)
    yield "1/(n + 1)", {"n": "poisson(2)"}, {}, (1 - sp.exp(-2)) / 2
    yield "cos(a + b)", dict.fromkeys("ab", "0 ± 0.1"), {("a", "b"): half}, sp.exp(-3 * a**2 / 2)


@pytest.mark.parametrize(("formula", "inputs", "correlations", "mean"), list(closed_forms()))
def test_twenty_digits(formula, inputs, correlations, mean):
    result = quadrature(formula, inputs, digits=20, correlations=correlations)
    assert abs(result.mean / mean.evalf(40) - 1) < 1e-19
    assert mpmath.mp.dps == 15


@pytest.mark.parametrize(
    ("formula", "inputs", "mean", "u"),
    [
        ("1/(1 + x^2)", {"x": STANDARD}, 0.65567954241879847, 0.26473446631195390),
        ("min(x, 5)", {"x": "4.9 ± 0.1"}, 4.8916684529412314, 0.08666532223684448),
        ("a/b", {"a": "1 ± 0.1", "b": "10 ± 0.1"}, 0.10001000300150105, 0.010051408642633443),
        ("log(x)*n", {"x": "lognormal(1, 1)", "n": "poisson(2)"}, 2, sqrt(8)),
    ],
)
def test_the_partitioned_taylor_expectation(formula, inputs, mean, u):
    result = quadrature(formula, inputs, partition=4)
    assert_moments(result, mean, u, 1e-10)
    assert abs(result.u - u) <= result.details["error_u"]
    assert result.details["rule"] == "partitioned Taylor series"


def test_intervals_are_those_of_the_true_distribution():
    low, high = quadrature("x^2", {"x": STANDARD}).interval(0.9)
    assert (low, high) == pytest.approx(tuple(stats.chi2(1).ppf([0.05, 0.95])), rel=1e-9)


def test_a_result_survives_pickling():
    result = quadrature("exp(x)", {"x": STANDARD})
    assert_moments(pickle.loads(pickle.dumps(result)), exp(0.5), sqrt(e * e - e))


@pytest.mark.parametrize("shape", [2 * 10**5, 9 * 10**6, 10**24])
def test_a_very_narrow_gamma_keeps_its_digits(shape):
    result = quadrature("log(x)", {"x": f"gamma({shape}, 1)"})
    assert float(result.variance) * shape == pytest.approx(float(mpmath.psi(1, shape) * shape), rel=1e-11)


def test_a_very_narrow_beta_keeps_its_digits():
    result = quadrature("log(x)", {"x": "beta(1e12, 1e12)"})
    assert float(result.variance) * 2e12 == pytest.approx(1, rel=1e-11)


def test_the_error_covers_a_pole_at_the_end_of_a_rectangle():
    result = quadrature("x^(-0.4)", {"x": "uniform(0, 1)"})
    assert abs(result.u - sqrt(5 - 1 / 0.36)) < result.details["error_u"]


def test_a_steep_implicit_equation_is_followed_into_the_tails():
    def current(v):
        return 0.026 / 100 * special.wrightomega(math.log(1e-10 / 0.026) + (v + 1e-10) / 0.026) - 1e-12

    result = quadrature("I = 1e-12*(exp((V - 100*I)/0.026) - 1)", {"V": "15 ± 1"}, unknowns={"I": 0})
    assert float(result.mean) == pytest.approx(stats.norm(15, 1).expect(current), rel=1e-9)


@pytest.mark.parametrize("start", [1.5, 1.56, 1.58, 4.7, -1.6])
def test_a_poor_start_leads_to_the_same_root_as_for_the_series(start):
    model = su.Model("sin(y) = x", {"x": "0.3 ± 0.001"}, unknowns={"y": start})
    assert abs(su.quadrature(model).mean - su.gum(model).mean) < 1e-5


def test_a_polynomial_of_t_inputs_is_not_truncated():
    # The gauge block of JCGM 101 9.5, with rectangles for its two curvilinear trapezoids.
    inputs = {
        "Ls": "student_t(50000623, 25, 18)",
        "als": "uniform(9.5e-6, 13.5e-6)",
        "t0": "-0.1 ± 0.2",
        "De": "arcsine(0, 0.5)",
        "da": "rectangular(0, 1e-6)",
        "dt": "rectangular(0, 0.05)",
    }
    assert codes(quadrature("Ls - Ls*(da*(t0 + De) + als*dt)", inputs)) == ["not-normal"]
