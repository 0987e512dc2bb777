import math

import pytest

import symunc as su

MASS = su.Model(
    "dm = (m_Rc + dm_Rc)*(1 + (rho_a - 1.2)*(1/rho_W - 1/rho_R)) - 100000",
    {
        "m_Rc": "100000 ± 0.05",
        "dm_Rc": "1.234 ± 0.02",
        "rho_a": "rectangular(1.2, 0.1)",
        "rho_W": "rectangular(8000, 1000)",
        "rho_R": "rectangular(8000, 50)",
    },
)
RATIO = su.Model("x/z", {"x": "1 ± 0.05", "z": "uniform(1.5, 2)"})


@pytest.mark.parametrize("options", [{"significant_digits": 1}, {"tolerance": 0.005}])
def test_mass_calibration_jcgm_101_9_3(options):
    validation = su.validate(MASS, seed=1, **options)
    first, higher = validation
    assert (first.valid, higher.valid, validation.valid) == (False, True, False)
    assert float(first.tolerance) == 0.005
    # The true interval is 1.234 ± 0.14957. First order gives ± 0.10555, and higher order ± 0.14692.
    assert [float(first.d_low), float(first.d_high)] == pytest.approx([0.0440] * 2, abs=0.0015)
    assert [float(higher.d_low), float(higher.d_high)] == pytest.approx([0.0026] * 2, abs=0.0015)
    assert 2 * validation.monte_carlo.details["standard_error_high"] < 0.0015
    assert validation["gum:higher"] is validation["dm", "gum:higher"] is higher


def test_several_outputs_have_their_own_tolerances():
    model = su.Model(["s = 100*(a + b)", "q = a^2"], {"a": "0 ± 0.3", "b": "1 ± 0.4"})
    validation = su.validate(model, significant_digits=1, seed=1)
    assert [(float(validation[name, "gum"].tolerance), validation[name, "gum"].valid) for name in "sq"] == [
        (5, True),
        (0.05, False),
    ]
    assert "δ = 0.05" in str(validation)
    with pytest.raises(su.SymuncError, match="Did you mean 'gum'"):
        validation["s", "GUM"]


def test_any_result_can_be_checked():
    (check,) = su.validate(su.taylor(MASS, 2), tolerance=0.005, seed=1)
    assert (check.method, check.valid) == ("taylor:2", True)


def test_too_few_draws_leave_the_answer_open():
    linear = su.Model("2*x", {"x": "0 ± 1"})
    assert su.validate(linear, tolerance=0.002, draws=100_000, seed=3)["gum"].valid is None
    assert su.validate(MASS, tolerance=1e-5, draws=100_000, seed=1)["gum"].valid is False


def test_an_output_without_moments_is_judged_by_its_interval():
    validation = su.validate(su.Model("x", {"x": "observations(1, 2, 3)"}), significant_digits=1, seed=1)
    assert validation["gum"].valid  # both are the t interval
    with pytest.raises(su.NoMomentsError, match="variance of 'x'"):
        _ = validation.three_way


def test_three_way_check_of_maris_ratio():
    check = su.validate(RATIO, significant_digits=1, seed=1).three_way
    theory, experiment, sampled = check.theoretical["y"], check.experimental["y"], check.monte_carlo["y"]
    assert float(theory.u) == pytest.approx(math.hypot(0.05, 0.5 / 12**0.5 / 1.75) / 1.75, rel=1e-12)
    assert float(experiment.u) == pytest.approx(float(theory.u), rel=0.01)
    # E[1/z] = 2 ln(4/3). The shared sample gives this ratio far better than it gives either mean.
    assert float(sampled.mean / experiment.mean) == pytest.approx(1.75 * 2 * math.log(4 / 3), abs=1e-4)
    assert "monte_carlo" in check.csv()


def test_three_way_check_of_a_linear_model_has_no_gap():
    model = su.Model("a - 2*b", {"a": "1 ± 0.1", "b": "uniform(0, 1)"}, correlations={("a", "b"): 0.7})
    check = su.validate(model, significant_digits=1, seed=1, samples=1000).three_way
    assert float(check.monte_carlo["y"].u) == pytest.approx(float(check.experimental["y"].u), rel=1e-12)
