import math

import pytest
import sympy as sp

import symunc as su

mu, sigma = sp.symbols("mu sigma")


def test_first_order_is_good_for_the_cylinder_to_two_digits_but_not_five():
    model = su.example("cylinder")
    assert su.compare(model).order == 1
    assert "First order is good" in su.compare(model).verdict
    assert su.compare(model, significant_digits=5).order == 2


def test_the_end_gauge_needs_second_order():
    comparison = su.compare(su.example("end-gauge"))
    assert comparison.order == 2
    assert "(50000838 ± 34) nm" in comparison.verdict


def test_a_higher_order_is_sought_until_one_is_good():
    comparison = su.compare(su.Model("x^5", {"x": "0 ± 1"}))
    assert comparison.order == 5
    assert float(comparison["taylor:5"].variance) == pytest.approx(945)


def test_no_order_is_good_where_the_series_diverges():
    comparison = su.compare(su.Model("1/(1 + x^2)", {"x": "0 ± 1"}))
    assert comparison.order is None
    assert float(comparison.reference.u) == pytest.approx(0.26473446631195390)


def test_a_failed_method_gives_its_reason():
    comparison = su.compare(su.Model("a/b", {"a": "1 ± 0.1", "b": "10 ± 0.1"}))
    assert comparison.reference.method == "quadrature"
    assert "does not exist" in comparison.failures["exact"]
    assert "does not exist" not in " ".join(str(comparison).split())
    assert "Exact closed form" in comparison.csv()
    with pytest.raises(su.NoMomentsError):
        comparison["exact"]


def test_without_moments_there_is_no_reference():
    comparison = su.compare(su.Model("1/(a - b)", {"a": "1.08 ± 0.02", "b": "1.05 ± 0.03"}))
    assert comparison.reference is None
    assert "coverage interval" in comparison.verdict


def test_monte_carlo_is_the_last_resort():
    inputs = {f"x{i}": "0 ± 1" for i in range(24)}
    comparison = su.compare(su.Model(f"max({', '.join(inputs)})", inputs), draws=200_000)
    # The mean of the largest of 24 standard normals, from Harter's tables.
    assert float(comparison.reference.mean) == pytest.approx(1.94767, abs=5e-3)


def test_inputs_known_by_moments_are_judged_by_converged_orders():
    comparison = su.compare(su.Model("log(x)", {"x": "moments(10, 0.01, 0, 3, 0, 15, 0, 105)"}))
    assert (comparison.reference, comparison.order) == (None, 1)


def test_a_model_that_no_method_can_take_raises():
    with pytest.raises(su.SymuncError, match="not real"):
        su.compare(su.Model("sqrt(x)", {"x": "-2 ± 0.1"}))


def test_leading_terms_of_exact_minus_gum():
    terms = su.compare(su.Model("exp(x)", {"x": "mu ± sigma"})).leading_terms()
    assert terms == (sigma**2 * sp.exp(mu) / 2, 3 * sigma**4 * sp.exp(2 * mu) / 2)
    assert su.compare(su.Model("x^3", {"x": "0 ± sigma"})).leading_terms() == (0, 15 * sigma**6)
    assert su.compare("2*a + b").verdict == "First order is exact for y."


def test_a_comparison_raises_no_warning(recwarn):
    comparison = su.compare(su.Model("x^2", {"x": "0 ± 1"}))
    assert "zero-sensitivity" in [note.code for note in comparison["gum"].notes]
    assert "its u is 0" in comparison.verdict and "zero-sensitivity" not in str(comparison)
    assert not recwarn


def test_a_degree_is_called_enough_only_if_it_gives_the_reported_figures():
    """exp(x²) at 1 ± 0.1 has u = 0.5855 (Mikhailov and Aibe), which degree 3 puts at 0.5828."""
    verdict = su.compare(su.Model("y = exp(x^2)", {"x": "1 ± 0.1"})).verdict
    assert "2.80 ± 0.59" in verdict and "degree 3 is enough" not in verdict


def test_an_interval_says_that_it_leaves_out_undefined_values():
    verdict = su.compare(su.Model("phi = acos(c)", {"c": "0.99 ± 0.01"})).verdict
    assert "of the values that are defined" in verdict


def test_an_unknown_method_gets_a_suggestion():
    with pytest.raises(su.SymuncError, match="Did you mean 'taylor'"):
        su.compare("x^2", ["tailor:3"])


def test_validity_range_of_a_square():
    # u_gum/u_true = 1/√(1 + σ²/2μ²)
    expected = math.sqrt(2 * (1 / 0.95**2 - 1)) * 10 / 0.1
    assert su.validity_range(su.Model("x^2", {"x": "10 ± 0.1"}), 5).factor == pytest.approx(
        expected, rel=1e-3
    )


def test_validity_range_at_its_extremes():
    assert su.validity_range(su.Model("2*a + b", {"a": "1 ± 1", "b": "uniform(0, 1)"})).factor == math.inf
    assert su.validity_range(su.Model("x^2", {"x": "0 ± 1"})).factor == 0
    assert su.validity_range(su.example("mass-calibration")).factor < 1
