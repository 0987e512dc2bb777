import pytest
import sympy as sp

import symunc as su

mu, sigma = sp.symbols("mu sigma")
MODEL = su.Model("y = a*exp(b)", {"a": "2 ± 0.1", "b": "0.5 ± 0.2"})


@pytest.mark.parametrize("method", [su.gum, lambda model: su.taylor(model, 3), su.exact, su.quadrature])
def test_expectations_give_back_the_variance(method):
    result = method(MODEL)
    assert float(result.expectation("y^2") - result.mean**2) == pytest.approx(
        float(result.variance), rel=1e-9
    )


def test_expectation_mixes_inputs_and_outputs():
    result = su.taylor(su.Model("y = x^2", {"x": "mu ± sigma"}), 2)
    assert sp.expand(result.expectation("x*y")) == mu**3 + 3 * mu * sigma**2


def test_expectation_of_an_unknown_name_is_refused():
    with pytest.raises(su.SymuncError, match="q"):
        su.gum(MODEL).expectation("q^2")


def test_sensitivities_of_a_square_in_symbols():
    row = su.taylor(su.Model("x^2", {"x": "mu ± sigma"}), 2).sensitivities()["x"]
    u = sp.sqrt(4 * mu**2 * sigma**2 + 2 * sigma**4)
    for got, expected in zip(row, (2 * mu, 2 * sigma, u.diff(mu), u.diff(sigma)), strict=True):
        assert float((got - expected).subs({mu: 0.7, sigma: 0.3})) == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("method", [lambda model: su.taylor(model, 2), su.exact])
def test_sensitivities_keep_their_digits_when_u_is_tiny(method):
    row = method(su.Model("x^2", {"x": "rectangular(1e6, sqrt(3)*1e-6)"})).sensitivities()["x"]
    assert [float(value) for value in row] == pytest.approx([2e6, 2e-6, 2e-6, 2e6], rel=1e-12)


def test_a_sample_is_not_differentiated():
    with pytest.raises(su.SymuncError, match="too coarse"):
        su.monte_carlo(MODEL, draws=10_000, seed=1).sensitivities()


@pytest.mark.parametrize("estimate", ["m", "2"])
def test_sensitivities_follow_the_solution_of_an_implicit_equation(estimate):
    # At y = 1, y' = 1/(3y² + 1) = 1/4 and y'' = -6y·y'³ = -3/32.
    row = su.gum(su.Model("y^3 + y = b", {"b": f"{estimate} ± s"}, unknowns={"y": 1})).sensitivities()["b"]
    assert [float(slope.subs({"y": 1, "s": 1})) for slope in row] == pytest.approx([1 / 4, 0, -3 / 32, 1 / 4])


@pytest.mark.filterwarnings("ignore::symunc.SymuncWarning")
def test_sensitivities_exist_beside_a_kink_but_not_on_it():
    def row(estimate):
        return su.gum(su.Model("abs(b)", {"b": f"{estimate} ± 1"})).sensitivities()["b"]

    assert row("m").mean_by_mean.subs("m", -2) == -1
    assert [float(slope) for slope in row(-1)] == pytest.approx([-1, 0, 0, 1])
    with pytest.raises(su.SymuncError, match="kink"):
        row(0)
