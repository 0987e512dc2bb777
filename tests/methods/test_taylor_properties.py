"""Seeded random models, held against the textbook route and against themselves."""

import random

import pytest
import sympy as sp
import textbook

import symunc as su

UNARY = [
    "sin({})",
    "exp({}/4)",
    "log(3 + ({})^2)",
    "sqrt(2 + ({})^2)",
    "atan({})",
    "1/(4 + ({})^2)",
    "tanh({})",
]
BINARY = ["({} + {})", "({} - 2*{})", "{}*{}", "{}/(3 + ({})^2)"]
FAMILIES = [
    "normal({m}, {u})",
    "rectangular({m}, {u})",
    "triangular({m}, {u})",
    "arcsine({m}, {u})",
    "student_t({m}, {u}, 30)",
    "lognormal({u}, {u})",
    "gamma(40, {u}/3)",
]
NAMES = ("a", "b", "c")


def formula(rng, depth=2):
    if depth == 0:
        return "{" + rng.choice(NAMES) + "}"
    template = rng.choice(UNARY + BINARY * 2)
    return template.format(*(formula(rng, depth - 1) for _ in range(2)))


def random_model(seed, names=NAMES, shuffle=False, dependence="copula"):
    rng = random.Random(seed)
    spelled = dict(zip(NAMES, names, strict=True))
    text = f"{formula(rng)} + {{a}}*{{b}}*cos({{c}})".format(**spelled)
    families = [FAMILIES[0] if seed % 2 else rng.choice(FAMILIES) for _ in names]
    inputs = [
        (n, f.format(m=rng.randint(5, 20) / 10, u=rng.randint(2, 9) / 100))
        for n, f in zip(names, families, strict=True)
    ]
    correlations = {(names[0], names[1]): rng.randint(-6, 6) / 10} if seed % 4 else {}
    return su.Model(
        text, dict(inputs[::-1] if shuffle else inputs), correlations=correlations, dependence=dependence
    )


def close(a, b, rel=1e-12):
    return float(a) == pytest.approx(float(b), rel=rel, abs=1e-25)


@pytest.mark.parametrize("seed", range(16))
def test_renaming_and_reordering_inputs_changes_nothing(seed):
    first = su.taylor(random_model(seed), 2)
    second = su.taylor(random_model(seed, ("E", "u_E", "lambda"), shuffle=True), 2)
    assert close(first.mean, second.mean, 1e-9)
    assert close(first.variance, second.variance, 1e-9)


@pytest.mark.parametrize("dependence", ["copula", "linear"])
@pytest.mark.parametrize("seed", range(12))
def test_formula_with_values_equals_the_numeric_path(seed, dependence):
    model = random_model(seed, dependence=dependence)
    for result in (su.gum(model), su.gum(model, higher_order=True), su.taylor(model, 2), su.series(model, 4)):
        assert close(result.formula.mean.xreplace(model.values).evalf(30), result.mean)
        assert close(result.formula.variance.xreplace(model.values).evalf(30), result.variance)


@pytest.mark.parametrize("seed", range(10))
def test_polynomial_stops_changing_at_its_own_degree(seed):
    rng = random.Random(seed)
    degree = rng.randint(2, 4)
    terms = ["*".join(rng.choices(NAMES, k=k)) for k in (degree, degree - 1, 1)]
    inputs = {name: rng.choice(FAMILIES).format(m=rng.randint(1, 3), u=0.4) for name in NAMES}
    model = su.Model(" + ".join(terms), inputs)
    settled = su.taylor(model, degree).variance
    assert not close(su.taylor(model, degree - 1).variance, settled)
    assert close(su.taylor(model, degree + 2).variance, settled)
    assert close(su.series(model, 2 * degree).variance, settled)


@pytest.mark.parametrize("seed", range(6))
def test_correlated_normals_match_the_textbook(seed):
    rng = random.Random(seed)
    symbols = sp.symbols(NAMES)
    text = formula(rng).format(a="a", b="b", c="c") + " + a*b*c"
    point = dict(zip(symbols, (sp.Rational(rng.randint(5, 20), 10) for _ in NAMES), strict=True))
    sigmas = sp.diag(*(sp.Rational(rng.randint(1, 4), 10) for _ in NAMES))
    r = sp.Matrix([[10, 5, -3], [5, 10, 2], [-3, 2, 10]]) / 10
    f = sp.sympify(text)
    polynomial, deviations = textbook.taylor_polynomial(f, symbols, 3)
    polynomial = polynomial.subs(point).evalf(30)
    moment = textbook.joint_normal(sigmas * r * sigmas)
    bias = textbook.expectation(polynomial, deviations, moment)

    inputs = {s.name: (point[s], sigmas[i, i]) for i, s in enumerate(symbols)}
    result = su.taylor(su.Model(text, inputs, correlations=r), 3)
    assert close(result.bias, bias)
    assert close(result.variance, textbook.expectation(polynomial**2, deviations, moment) - bias**2)


x = sp.Symbol("x")
FUNCTIONS = [
    *(
        f(x)
        for f in (sp.tan, sp.asin, sp.acos, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.asinh, sp.atanh, sp.erf)
    ),
    *(f(x) for f in (sp.gamma, sp.loggamma, sp.erfinv, sp.sec, sp.cot, sp.LambertW, sp.Ei, sp.log)),
    *(
        sp.acosh(x + 2),
        sp.atan2(x**2, 1 - 3 * x),
        sp.besselj(1, x),
        x**x,
        2**x,
        x ** sp.Rational(-7, 3),
        x**sp.pi,
    ),
    sp.beta(x, 2),
]


@pytest.mark.parametrize("f", FUNCTIONS, ids=str)
def test_each_function_matches_repeated_differentiation(f):
    mean, sigma = sp.Rational(3, 5), sp.Rational(1, 20)
    polynomial, deviations = textbook.taylor_polynomial(f, [x], 4)
    polynomial = polynomial.subs(x, mean).evalf(30)
    moment = textbook.independent_normal([sigma])
    bias = textbook.expectation(polynomial, deviations, moment)
    expected = textbook.expectation(polynomial**2, deviations, moment) - bias**2

    model = su.Model(f, {"x": (mean, sigma)})
    result = su.taylor(model, 4)
    assert close(result.bias, bias)
    assert close(result.variance, expected)
    assert close(result.formula.variance.subs(model.values).evalf(30), expected)
