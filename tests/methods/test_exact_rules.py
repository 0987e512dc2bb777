"""Each rule against a textbook formula, or against numerical integration of SciPy's densities."""

import itertools
import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symunc as su

LAWS = {
    "normal(0.7, 0.3)": stats.norm(0.7, 0.3),
    "rectangular(1.2, 0.5)": stats.uniform(0.7, 1),
    "uniform(-1, 2)": stats.uniform(-1, 3),
    "triangular(1.2, 0.5)": stats.triang(0.5, 0.7, 1),
    "trapezoidal(1.2, 0.5, 0.4)": stats.trapezoid(0.3, 0.7, 0.7, 1),
    "arcsine(1.2, 0.5)": stats.arcsine(0.7, 1),
    "gamma(9.5, 0.1)": stats.gamma(9.5, scale=0.1),
    "exponential(0.2)": stats.expon(scale=0.2),
    "lognormal(0.1, 0.2)": stats.lognorm(0.2, scale=math.exp(0.1)),
    "beta(1.5, 2.5, 0.5, 2)": stats.beta(1.5, 2.5, 0.5, 1.5),
    "beta(6, 2, 0, 2)": stats.beta(6, 2, 0, 2),
    "student_t(0.7, 0.3, 11)": stats.t(11, 0.7, 0.3),
    "truncated_normal(1, 0.4, 0.5, 2)": stats.truncnorm(-1.25, 2.5, 1, 0.4),
    "poisson(2.5)": stats.poisson(2.5),
}
FUNCTIONS = {
    "x^3 - x": lambda x: x**3 - x,
    "x*cos(2*x)": lambda x: x * np.cos(2 * x),
    "exp(-x)*sin(x) + cosh(x)": lambda x: np.exp(-x) * np.sin(x) + np.cosh(x),
    "min(x, 1)": lambda x: np.minimum(x, 1),
    "if(x <= 1, x^2, 2)": lambda x: np.where(x <= 1, x**2, 2),
    "1/x": lambda x: 1 / x,
    "x^0.3": lambda x: x**0.3,
    "log(x)": np.log,
    "x/((x + 2)*(x + 3))": lambda x: x / (x + 2) / (x + 3),
    "sin(x)/(x + 2)": lambda x: np.sin(x) / (x + 2),
    "sqrt(x)*exp(-x)": lambda x: np.sqrt(x) * np.exp(-x),
    "log(x)*exp(-x)": lambda x: np.log(x) * np.exp(-x),
    "sqrt(abs(x - 1))": lambda x: np.sqrt(np.abs(x - 1)),
    "abs(x - 1)*sin(x)": lambda x: np.abs(x - 1) * np.sin(x),
    "max(x^2, 1)": lambda x: np.maximum(x**2, 1),
    "abs(log(x))": lambda x: np.abs(np.log(x)),
    "exp(-x^2)": lambda x: np.exp(-(x**2)),
    "x*exp(-3/(x + 2))": lambda x: x * np.exp(-3 / (x + 2)),
    "cos(x^2)": lambda x: np.cos(x**2),
}


def family(*names):
    return [law for law in LAWS if law.startswith(names)]


def but(*names):
    return [law for law in LAWS if not law.startswith(names)]


POSITIVE = family("rect", "triang", "trap", "arcsine", "gamma", "lognormal", "beta")
COVERED = [
    *itertools.product(["x^3 - x", "min(x, 1)", "if(x <= 1, x^2, 2)"], LAWS),
    *itertools.product(["x*cos(2*x)"], but("lognormal")),
    *itertools.product(["exp(-x)*sin(x) + cosh(x)"], but("lognormal", "student")),
    *itertools.product(["1/x", "x^0.3"], POSITIVE),
    *itertools.product(["log(x)"], [law for law in POSITIVE if not law.startswith("beta(1.5")]),
    *itertools.product(["x/((x + 2)*(x + 3))", "sin(x)/(x + 2)"], family("uniform", "triang", "expon")),
    *itertools.product(["sqrt(x)*exp(-x)"], family("rect", "gamma")),
    *itertools.product(["x*exp(-3/(x + 2))"], family("uniform", "triang")),
    *itertools.product(["log(x)*exp(-x)"], family("gamma")),
    *itertools.product(["sqrt(abs(x - 1))", "abs(x - 1)*sin(x)", "max(x^2, 1)"], family("normal", "uniform")),
    *itertools.product(["abs(log(x))"], family("rect", "lognormal")),
    *itertools.product(["exp(-x^2)", "cos(x^2)"], family("normal", "rect", "truncated")),
]


def nodes_and_weights(law):
    """The tanh-sinh rule between every corner of the densities and functions above."""
    if not hasattr(law, "pdf"):
        return np.arange(80.0), law.pmf(np.arange(80))
    low, high = np.clip(law.support(), -80, 80)
    cuts = [low, *(c for c in (-20, -8, -3, -1, 0, 1, 1.2, 1.4, 3, 8, 20) if low < c < high), high]
    t = np.arange(-3.1, 3.1, 0.02)
    inner = np.pi / 2 * np.sinh(t)
    pairs = list(itertools.pairwise(cuts))
    x = np.concatenate([(a + b) / 2 + (b - a) / 2 * np.tanh(inner) for a, b in pairs])
    weights = np.concatenate([(b - a) * 0.005 * np.pi * np.cosh(t) / np.cosh(inner) ** 2 for a, b in pairs])
    return x, weights * law.pdf(x)


def exact(formula, correlation=0, dependence="copula", **inputs):
    pairs = {("x", "y"): correlation} if correlation else None
    return su.exact(su.Model(formula, inputs, correlations=pairs, dependence=dependence), time_limit=0)


def numbers(*values):
    return pytest.approx([float(value) for value in values], rel=1e-12)


def moments(result):
    return [float(result.mean), float(result.variance)]


@pytest.mark.parametrize(("formula", "law"), COVERED)
def test_one_input_against_numerical_integration(formula, law):
    with np.errstate(all="ignore"):
        x, weights = nodes_and_weights(LAWS[law])
        y = FUNCTIONS[formula](x)
    usable = np.isfinite(y) & np.isfinite(weights)
    mean = y[usable] @ weights[usable]
    expected = [mean, (y[usable] - mean) ** 2 @ weights[usable]]
    assert moments(exact(formula, x=law)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("formula", "law", "mean", "variance"),
    [
        ("exp(x)", "normal(m, s)", "exp(m + s**2/2)", "(exp(s**2) - 1)*exp(2*m + s**2)"),
        ("sinh(x)", "normal(0, s)", "0", "(exp(2*s**2) - 1)/2"),
        ("log(x)", "lognormal(m, s)", "m", "s**2"),
        ("log(x)", "gamma(k, s)", "polygamma(0, k) + log(s)", "polygamma(1, k)"),
        ("1/x", "gamma(k, s)", "1/(s*(k - 1))", "1/(s**2*(k - 1)**2*(k - 2))"),
        ("1/x", "beta(a, b)", "(a + b - 1)/(a - 1)", "b*(a + b - 1)/((a - 2)*(a - 1)**2)"),
        ("1/x", "uniform(a, b)", "log(b/a)/(b - a)", "1/(a*b) - log(b/a)**2/(b - a)**2"),
        ("x^2", "poisson(k)", "k**2 + k", "4*k**3 + 6*k**2 + k"),
    ],
)
def test_textbook_formulas_come_out_no_longer_than_they_are_printed(formula, law, mean, variance):
    result = exact(formula, x=law)
    for found, printed in ((result.mean, sp.S(mean)), (result.variance, sp.S(variance))):
        assert sp.simplify(found - printed) == 0
        assert sp.count_ops(found) <= sp.count_ops(printed) + 2


def test_the_larger_of_two_correlated_normals_follows_clark():
    spread = math.sqrt(0.04 + 0.09 - 2 * 0.5 * 0.06)
    p, density = stats.norm.cdf(-0.1 / spread), stats.norm.pdf(0.1 / spread)
    mean = 1 * p + 1.1 * (1 - p) + spread * density
    square = 1.04 * p + 1.3 * (1 - p) + 2.1 * spread * density
    assert moments(exact("max(x, y)", 0.5, x="1 ± 0.2", y="1.1 ± 0.3")) == numbers(mean, square - mean**2)


def test_a_kink_between_inputs_that_move_as_one():
    assert moments(exact("max(x, y) + step(x - y)", 1, x="2 ± 0.5", y="1 ± 0.5")) == [3, 0.25]
    with pytest.raises(su.NoClosedFormError, match="exactly on a kink"):
        exact("max(x, y) + step(x - y)", 1, x="1 ± 0.5", y="1 ± 0.5")


def test_order_statistics():
    assert moments(exact("max(x, y, z)", **dict.fromkeys("xyz", "uniform(0, 1)"))) == numbers(3 / 4, 3 / 80)
    a, b = sp.symbols("a b")
    result = exact("min(x, y)", x="exponential(a)", y="exponential(b)")
    assert (result.mean, result.variance) == (a * b / (a + b), (a * b / (a + b)) ** 2)


def test_the_length_of_a_normal_vector_is_rice_distributed():
    assert moments(exact("sqrt(x^2 + y^2)", x="3 ± 2", y="4 ± 2")) == numbers(
        *stats.rice(2.5, scale=2).stats()
    )


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("sin(x*y)", lambda x, y, z: np.sin(x * y)),
        ("x*exp(x*y/4 - y^2)", lambda x, y, z: x * np.exp(x * y / 4 - y**2)),
        ("x*sin(y) + exp(x - y)", lambda x, y, z: x * np.sin(y) + np.exp(x - y)),
        ("cos(x^2 + y^2 + z^2 + y*z)", lambda x, y, z: np.cos(x**2 + y**2 + z**2 + y * z)),
    ],
)
def test_correlated_normals_against_gauss_hermite(formula, function):
    t, w = np.polynomial.hermite_e.hermegauss(70)
    g, h, k = np.meshgrid(t, t, t, sparse=True)
    weights = np.einsum("i,j,k->ijk", w, w, w) / w.sum() ** 3
    y = function(1 + 0.4 * g, 0.5 + 0.3 * (-0.6 * g + 0.8 * h), 0.4 * k)
    mean, variance, third = (np.sum(weights * (y - (n > 1) * np.sum(weights * y)) ** n) for n in (1, 2, 3))
    result = exact(formula, -0.6, x="1 ± 0.4", y="0.5 ± 0.3", z="0 ± 0.4")
    assert [*moments(result), float(result.skewness)] == pytest.approx(
        [mean, variance, third / variance**1.5]
    )


def test_the_phase_of_a_quadratic_form_is_followed_past_the_branch_cut():
    eigenvalues = 9 * np.linalg.eigvalsh([[1, 0.25, 0], [0.25, 1, 0.25], [0, 0.25, 1]])
    result = exact("sin(x^2 + y^2 + z^2 + x*y/2 + y*z/2)", **dict.fromkeys("xyz", "0 ± 3"))
    assert [float(result.mean)] == numbers(np.prod((1 - 2j * eigenvalues) ** -0.5).imag)


def test_inputs_are_averaged_out_one_after_another():
    mean, square = (mpmath.quad(lambda x, y, n=n: (x / (x + y)) ** n, [1, 2], [3, 4]) for n in (1, 2))
    result = exact("x/(x + y)", x="uniform(1, 2)", y="uniform(3, 4)")
    assert moments(result) == numbers(mean, square - mean**2)


def test_mass_calibration_of_jcgm_101():
    result = exact(
        "(m + dm)*(1 + (air - 1.2)*(1/w - 1/r)) - 100000",
        m="100000 ± 0.05",
        dm="1.234 ± 0.02",
        air="rectangular(1.2, 0.1)",
        w="rectangular(8000, 1000)",
        r="rectangular(8000, 50)",
    )
    assert [float(result.mean), float(result.u)] == pytest.approx([1.234, 0.07547973996], rel=1e-9)


def test_the_square_of_a_long_sum_is_a_noncentral_chi_square():
    inputs = {f"x{i}": "0.01 ± 0.1" for i in range(100)}
    result = exact(f"({' + '.join(inputs)})^2", **inputs)
    found = [*moments(result), float(result.skewness), float(result.kurtosis) - 3]
    assert found == numbers(*stats.ncx2(1, 1).stats("mvsk"))


def test_stages_share_their_inputs():
    result = su.exact(su.Model(["y = s*c", "s = sin(x)", "c = cos(x)", "one = s^2 + c^2"], {"x": "1 ± 0.1"}))
    assert [float(result["y"].mean), float(result["y"].u)] == numbers(
        0.4456460657078898, 0.042699215571222906
    )
    assert [float(result.covariance("s", "c"))] == numbers(
        math.sin(2) * (math.exp(-0.02) - math.exp(-0.01)) / 2
    )
    assert [float(result.covariance("s", "x"))] == numbers(0.01 * math.cos(1) * math.exp(-0.005))
    assert moments(result["one"]) == [1, 0]


def test_a_copula_gives_what_the_correlation_fixes_and_no_more():
    inputs = {"x": "rectangular(1, 3)", "y": "exponential(2)"}
    assert moments(exact("x - y", 0.5, **inputs)) == numbers(-1, 3 + 4 - 2 * math.sqrt(3))
    with pytest.raises(su.NoClosedFormError, match="x and y are correlated and not all normal"):
        exact("x*y", 0.5, **inputs)


def test_correlated_lognormals_have_the_stated_correlation():
    result = exact("z = log(x) + log(y)", 0.5, x="lognormal(0, 0.4)", y="lognormal(1, 0.3)")
    latent = math.log1p(0.5 * math.sqrt(math.expm1(0.16) * math.expm1(0.09)))
    assert moments(result) == numbers(1, 0.25 + 2 * latent)
    assert [float(result.correlation("x", "y"))] == numbers(0.5)


def test_linear_dependence_mixes_independent_variables():
    result = exact("exp(x + y)", 0.6, "linear", x="rectangular(0, 1)", y="rectangular(0, 1)")
    assert [float(result.mean)] == numbers(math.sinh(1.6) / 1.6 * math.sinh(0.8) / 0.8)
    assert [note.code for note in result.notes] == ["dependence-assumed"]


def test_a_t_distribution_is_used_and_noted():
    result = exact("2*x", x="student_t(1, 0.5, 6)")
    assert [*moments(result), float(result.kurtosis)] == [2, 1.5, 6]
    assert [note.code for note in result.notes] == ["not-normal"]


@pytest.mark.parametrize(
    ("formula", "law", "u", "skewness", "bias"),
    [
        ("sin(x)", "1 ± 1e-12", math.cos(1), -3 * math.tan(1), -math.sin(1) / 2),
        ("exp(x^2)", "1 ± 1e-12", 2 * math.e, 9, 3 * math.e),
        ("1/x", "rectangular(1, 1e-12)", 3**-0.5, 2.4 * 3**-0.5, 1 / 3),
        ("log(x)", "gamma(1e24, 1e-24)", 1, -1, -0.5),
        ("sqrt(abs(x))", "1 ± 1e-12", 0.5, -1.5, -0.125),
    ],
)
def test_tiny_uncertainties_give_the_leading_terms_of_the_series(formula, law, u, skewness, bias):
    result = exact(formula, x=law)
    assert [float(result.u * 1e12), float(result.skewness * 1e12), float(result.bias * 1e24)] == numbers(
        u, skewness, bias
    )


def test_a_far_tail_keeps_its_digits():
    with mpmath.workdps(30):
        assert abs(exact("step(x - 5)", x="0 ± 0.1").variance / mpmath.ncdf(-50) - 1) < 1e-14


@pytest.mark.parametrize(
    ("formula", "slope"),
    [("abs(x)", 1), ("min(x, 5)", 1), ("x^3", 3), ("sin(x)", math.cos(1)), ("exp(x)", math.e)],
)
def test_exported_formulas_survive_double_precision_at_tiny_uncertainties(formula, slope):
    namespace = {}
    exec(exact(formula, x="1 ± 1e-12").formula.python(), namespace)
    assert namespace["y"]()[1] * 1e12 == pytest.approx(slope, rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "inputs"),
    [
        (
            "A*exp(-2*k)*cos(phi)",
            {"A": "triangular(5, 1)", "k": "rectangular(0.5, 0.2)", "phi": "arcsine(0.4, 0.5)"},
        ),
        ("x^n", {"x": "1 ± 0.1", "n": 3}),
        ("log(x)", {"x": "uniform(0, 2)"}),
        ("cos(x)", {"x": "beta(3.5, 2.5)"}),
        ("x/(x + y)", {"x": "uniform(-2, -1)", "y": "rectangular(-3, 1)"}),
    ],
)
def test_the_formula_of_a_numeric_model_leads_back_to_its_numbers(formula, inputs):
    result = exact(formula, **inputs)
    general = result.formula
    assert general.mean.free_symbols
    assert moments(result) == numbers(
        *(sp.N(part.subs(general.values), 20) for part in (general.mean, general.variance))
    )
    assert general.conditions.subs(general.values) is sp.true


def test_a_short_formula_holds_beyond_the_case_of_its_numbers():
    general = exact("abs(x)", x="rectangular(3, 1)").formula
    assert general.mean.subs(general.values | {sp.Symbol("x"): 0}) == sp.S.Half


def test_a_bare_formula_names_its_estimates_after_its_inputs():
    x, y, u_y = sp.symbols("x y u_y")
    assert su.exact("x*sin(y)").mean == x * sp.exp(-(u_y**2) / 2) * sp.sin(y)


def test_a_result_can_be_pickled_with_its_lazy_parts():
    result = pickle.loads(pickle.dumps(exact("exp(x)", x="0 ± 0.5")))
    assert [float(result.skewness)] == numbers(stats.lognorm(0.5).stats("s"))


def test_a_symbolic_base_has_to_be_positive():
    conditions = su.exact(su.Model("a^x", {"x": "mu ± sigma"})).conditions
    assert conditions.subs("a", 2)
    assert not conditions.subs("a", -2)


def test_a_quotient_of_lognormals_has_the_variance_of_one_lognormal():
    m, n, s, t = sp.symbols("m n s t")
    variance = su.exact(su.Model("a/b", {"a": "lognormal(m, s)", "b": "lognormal(n, t)"})).variance
    assert variance == (sp.exp(s**2 + t**2) - 1) * sp.exp(2 * m - 2 * n + s**2 + t**2)


def test_a_huge_shape_is_not_handed_to_general_integration():
    with pytest.raises(su.NoClosedFormError, match="no rule covers"):
        su.exact(su.Model("abs(x - 1)", {"x": "gamma(1e6, 1e-6)"}))


def test_roots_of_numbers_that_sympy_fails_to_factor():
    high = (5 * 10**23 - 1) * (5 * 10**23 - 3)
    result = su.exact(su.Model("sqrt(x)", {"x": f"uniform(0, {high})"}))
    assert float(result.mean) == pytest.approx(1e24 / 3, rel=1e-14)
