"""Seeded random models: the closed form and numerical integration share no code beyond the model."""

import random

import pytest
import sympy as sp

import symunc as su

ANYWHERE = ["normal({m}, {w})", "rectangular({m}, {w})", "triangular({m}, {w})", "trapezoidal({m}, {w}, 0.5)"]
SMOOTH_ONLY = ["arcsine({m}, {w})", "gamma(6, {w}/8)", "beta(2.5, 4)"]
POSITIVE = ["rectangular({m} + 3, {w})", "triangular({m} + 3, {w})", "gamma(9, {w})", "lognormal({m}, {w}/2)"]
SMOOTH = ["{0}^2", "{0}^3 - {0}", "sin({c}*{0} + 1)", "{0}*cos({0})", "exp({c}*{0}/4)", "cosh({0}/2)"]
KINKED = ["abs({0} - {c})", "min({0}, {c})", "step({0} - {c}) + {0}", "if({0} < {c}, {0}^2, 1 - {0})"]
OF_POSITIVE = ["1/{0}", "sqrt({0})", "log({0})", "{0}^{c}", "{0}*log({0})"]
OF_NORMALS = ["sin({0}*{1})", "exp(-{0}^2 + {1})", "max({0}, {1})", "{0}*exp({0} - {1})", "({0}*{1} - {c})^2"]


def random_model(seed):
    generator = random.Random(seed)

    def fill(templates, *names):
        numbers = {"m": generator.randint(-10, 10) / 10, "w": generator.randint(2, 6) / 10}
        return generator.choice(templates).format(*names, c=generator.choice([-0.5, 0.4, 1.5]), **numbers)

    kinds = [(ANYWHERE, SMOOTH + KINKED), (SMOOTH_ONLY, SMOOTH), (POSITIVE, OF_POSITIVE)]
    (first_laws, first), (second_laws, second) = generator.choice(kinds), generator.choice(kinds)
    inputs, correlations = {"a": fill(first_laws), "b": fill(second_laws)}, {}
    parts = [fill(first, "a"), fill(second, "b"), fill(first, "a")]
    if seed % 3 == 0:
        inputs = {name: fill(ANYWHERE[:1]) for name in "ab"}
        parts = [fill(OF_NORMALS, "a", "b"), fill(SMOOTH[:2], "b"), fill(SMOOTH[:2], "a")]
        correlations = {("a", "b"): generator.randint(-8, 8) / 10}
    shape = generator.choice(["({})*({}) + ({})", "({}) - ({})", "({})*({})"])
    return su.Model(shape.format(*parts), inputs, correlations=correlations)


@pytest.mark.parametrize("seed", range(36))
def test_closed_forms_agree_with_quadrature(seed):
    model = random_model(seed)
    closed, numeric = su.exact(model, time_limit=0), su.quadrature(model)
    assert float(closed.mean) == pytest.approx(float(numeric.mean), abs=1e-8 * float(numeric.u))
    assert float(closed.u) == pytest.approx(float(numeric.u), rel=1e-8)
    if seed % 6 == 1:
        formula = closed.formula
        assert float(sp.N(formula.u.subs(formula.values), 20)) == pytest.approx(float(numeric.u), rel=1e-8)
