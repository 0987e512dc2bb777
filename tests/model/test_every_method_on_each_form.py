"""Each form of model is a product of two normals in disguise, whose moments are known."""

import math
from functools import partial

import pytest

import symunc as su

INPUTS = {"a": "2 ± 0.1", "b": "3 ± 0.2"}
FORMS = {
    "stages": su.Model(["y = (p^2 - q^2)/4", "p = a + b", "q = a - b"], INPUTS),
    "determinant": su.Model("y = det([[a, 1], [0, b]])", INPUTS),
    "solve": su.Model("y = solve([[0, 2], [1, 0]], [2*a, b])[1]*b", INPUTS),
    "recurrence": su.Model("y = x[4]", {"x": su.recurrence("x = x + a*b/4", INPUTS | {"x": 0}, steps=4)}),
    "implicit": su.Model("y^3 + y = (a*b)^3 + a*b", INPUTS, unknowns={"y": 1}),
    "kink": su.Model("y = max(a, 0)*b", INPUTS),
    "units": su.Model(
        "y = a*(b - c)", {"a": "200 ± 10 cm/K", "b": "23 ± 0.2 °C", "c": "20 °C"}, units={"y": "m"}
    ),
    "components": su.Model("y = a*b", INPUTS | {"a": su.components(2, p="± 0.06", q="± 0.08")}),
    "linked": su.Model("y = a*c", {"c": su.Model("2*h", {"h": "1.5 ± 0.1"}), "a": "2 ± 0.1"}),
}
METHODS = {
    "gum": (su.gum, 0.25, 1e-12),
    "gum:higher": (partial(su.gum, higher_order=True), 0.2504, 1e-12),
    "taylor": (partial(su.taylor, order=3), 0.2504, 1e-12),
    "series": (partial(su.series, order=4), 0.2504, 1e-12),
    "exact": (su.exact, 0.2504, 1e-12),
    "quadrature": (su.quadrature, 0.2504, 1e-8),
    "monte_carlo": (partial(su.monte_carlo, draws=20_000, seed=1), 0.2504, 0.02),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", FORMS)
def test_mean_and_uncertainty(form, method):
    run, variance, tolerance = METHODS[method]
    if (form, method) == ("implicit", "exact"):
        with pytest.raises(su.NoClosedFormError):
            run(FORMS[form])
        return
    result = run(FORMS[form])
    assert (float(result.mean), float(result.u)) == pytest.approx((6, math.sqrt(variance)), rel=tolerance)


@pytest.mark.parametrize("method", METHODS)
def test_a_vector_output_in_converted_units(method):
    run, _, tolerance = METHODS[method]
    result = run(su.Model("T = t + [d, -d]", {"t": "20 ± 0.4 °C", "d": "0 ± 300 mK"}, units={"T": "°F"}))
    assert [float(x) for x in (*result.mean, *result.u)] == pytest.approx([68, 68, 0.9, 0.9], rel=tolerance)
    assert float(result["T"].correlation_matrix()[0, 1]) == pytest.approx(0.28, abs=tolerance)
