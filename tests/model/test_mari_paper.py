"""The numbers in Mari, "A computational system for uncertainty propagation of measurement results"."""

import math

import pytest

import symunc as su

HIDDEN = su.Model(["y = z1*z2", "z1 = sin(x)", "z2 = cos(x)"], {"x": "1 ± 0.1"})


def clipped(estimate):
    return su.Model("min(x1, x2)", {"x1": (estimate, 0.1), "x2": 5})


def test_section_2_one_input():
    model = su.Model("sin(x^2 + 1)", {"x": "3.0 ± 0.1"})
    assert round(float(su.gum(model).mean), 2) == -0.54
    assert round(float(su.gum(model).u), 2) == 0.50
    assert round(float(su.gum(model).sensitivities()["x"].mean_by_mean), 2) == -5.03


def test_section_3_intermediate_uncertainties():
    result = su.gum(su.Model(["z1 = sin(x1)", "z2 = cos(x2)", "y = z1*z2"], {"x1": (1, 0.1), "x2": (2, 0.2)}))
    assert round(float(result.mean), 2) == -0.35
    assert [round(float(result[name].u), 2) for name in ("z1", "z2", "y")] == [0.05, 0.18, 0.15]


def test_section_3_hidden_covariance_is_right_unaided():
    result = su.gum(HIDDEN)
    assert [round(float(result[name].u), 2) for name in ("z1", "z2")] == [0.05, 0.08]
    assert float(result.correlation("z1", "z2")) == pytest.approx(-1)
    assert round(float(result.u), 6) == 0.041615


def test_section_3_ignoring_it_gives_the_wrong_value():
    stages = su.gum(HIDDEN)
    apart = su.Model("z1*z2", {name: (stages[name].mean, stages[name].u) for name in ("z1", "z2")})
    assert round(float(su.gum(apart).u), 2) == 0.08


def test_section_4_validation_of_a_quotient():
    model = su.Model("X1/X2", {"X1": "1.0 ± 0.05", "X2": "uniform(1.5, 2.0)"})
    assert float(su.gum(model).u) == pytest.approx(math.hypot(0.05, 0.5 / math.sqrt(12) / 1.75) / 1.75)
    true = math.sqrt(1.0025 / 3 - (2 * math.log(4 / 3)) ** 2)
    assert float(su.monte_carlo(model, draws=50_000, seed=1).u) == pytest.approx(true, rel=0.015)


@pytest.mark.parametrize(
    ("estimate", "k", "u"),
    [(4.8, 0, 0.1), (5.1, 0, 0), (4.8, 50, 0.09), (4.8, 100, 0.07), (4.9, 50, 0.07), (4.9, 100, 0.06)],
)
def test_section_5_equation_6(estimate, k, u):
    assert float(su.gum(clipped(estimate), smoothing=k).u) == pytest.approx(u, abs=1e-12)


@pytest.mark.parametrize(
    ("estimate", "true", "k", "sampled"), [(4.8, 0.09799, 42, 0.097), (4.9, 0.086665, 28, 0.086)]
)
def test_section_5_the_true_values_and_the_tuned_smoothing(estimate, true, k, sampled):
    assert round(float(su.exact(clipped(estimate)).u), 6) == true
    assert float(su.gum(clipped(estimate), smoothing=k).u) == pytest.approx(sampled, abs=0.001)
    assert "non-smooth" in [note.code for note in su.gum(clipped(estimate)).notes]


@pytest.mark.parametrize(("x1", "u"), [(1, 0.1 * math.cos(1)), (4, 0.05)])
def test_section_5_figure_12_takes_the_active_branch(x1, u):
    model = su.Model("max(sin(x1), x2)", {"x1": (x1, 0.1), "x2": (0, 0.05)})
    assert float(su.gum(model).u) == pytest.approx(u)
