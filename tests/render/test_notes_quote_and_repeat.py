"""Notes quote what was typed, and tell of a shared fault once."""

import io
import warnings

import numpy as np
import pytest

import symunc as su
from symunc import Model, complex_normal

pytestmark = pytest.mark.filterwarnings("ignore::symunc.SymuncWarning")

LINE = {"x": [1, 2, 3, 4], "y": [1, 1.4, 0.8, 1.3]}


def flat(thing):
    return " ".join(str(thing).split())


def said(method, *arguments, **options):
    try:
        return flat(method(Model(*arguments, **options)))
    except su.SymuncError as error:
        return flat(error)


def sampled(model):
    return su.monte_carlo(model, 2000, seed=1)


@pytest.mark.parametrize(
    ("equation", "inputs", "quote"),
    [
        ("interp(x,[0,1,2],[0,1,4])", {"x": "1.05 ± 0.1"}, "] 'interp(x,[0,1,2],[0,1,4])' has a kink"),
        ("-20*log10(abs(G))", {"G": complex_normal(0.01 + 0.005j, 0.006)}, "] '-20*log10(abs(G))' reaches"),
        ("pH = -log10(c)", {"c": "1 ± 0.5"}, "] log10(c) in 'pH"),
        ("r = 2*cbrt(V)", {"V": "0.1 ± 0.1"}, "] cbrt(V) in 'r"),
        ("y = 2*sec(x)", {"x": "1.4 ± 0.1"}, "] sec(x) in 'y"),
        ("y = 2/(T - 0.5*c)", {"T": "1 ± 0.3", "c": "1 ± 0.1"}, "] 1/(T - 0.5*c) in 'y"),
        ("y = x/sum(x)", {"x": ["1 ± 1", "0.5 ± 1"]}, "] 'y = x/sum(x)' has a pole"),
        ("y = sum(sqrt(x))", {"x": ["1 ± 0.01", "1 ± 0.5"]}, "] sqrt(x[1]) in 'y"),
        ("w = z^2", {"z": complex_normal(0.01 + 0.01j, 0.02)}, "the curvature in z."),
        ("y = 2*abs(x - 0.5)", {"x": "a ± s"}, "jump in abs(x - 0.5)."),
        ("pH = -log10(0.5*c)", {"c": "-1 ± 0.1"}, ": log10(0.5*c) needs a positive argument"),
        ("w = 2*abs(z)", {"z": complex_normal(0, 0.1)}, ": a step in it takes a root of 0"),
        ("y = sin(t*pi/180)", {"t": "30 ± 1 deg"}, ", t*pi/180 converts"),
        ("y = abs(L) + t", {"L": "3 ± 1 m", "t": "1 ± 0.1 s"}, " abs(L) (in m)"),
        ("y = interp(0.5*x^2, [0, 1], [0, 1])", {"x": "3 ± 0.1"}, "] 0.5*x^2 lies beyond"),
    ],
)
def test_first_order_quotes_what_was_typed(equation, inputs, quote):
    assert quote in said(su.gum, equation, inputs)


@pytest.mark.parametrize(
    ("equation", "inputs", "quote"),
    [
        ("v = 1/(t2 - t1)", {"t2": "2 ± 0.5 min", "t1": "60 ± 1 s"}, ": t2 - t1 reaches 0 in"),
        ("w = 1/(z - 1)", {"z": complex_normal(1.01 + 0.01j, 0.02)}, ": 'w = 1/(z - 1)' has a pole"),
        ("sqrt(z)", {"z": complex_normal(-1 + 0.01j, 0.02)}, ": 'sqrt(z)' crosses its branch cut"),
        ("y = 2*x^0.3", {"x": "0.2 ± 0.1"}, ": x^0.3 in 'y = 2*x^0.3' has no real value"),
        ("y = sum(1/x[i] for i in 1..n)", {"x": "1 ± 0.4", "n": 3}, "in 'y = sum(1/x[i] for i in 1..n)'"),
    ],
)
def test_monte_carlo_quotes_what_was_typed(equation, inputs, quote):
    assert quote in said(sampled, equation, inputs)


def test_a_pole_is_placed_in_the_equation_that_divides():
    inputs = {"V": "5 ± 0.1", "I": "1 ± 0.3", "p": "1 ± 0.01"}
    assert "I reaches 0 in 'Z = V/I'" in said(su.quadrature, ["Z = V/I", "R = Z*cos(p)"], inputs)


def test_a_python_function_is_quoted_by_its_call():
    text = said(su.gum, "y = 2*f(a)", {"a": "1.2 ± 0.1"}, functions={"f": lambda x: np.sqrt(x - 1)})
    assert "] 'y = 2*f(a)' reaches" in text


def test_the_made_up_names_of_pm_are_explained():
    assert "with x1 = 1, x2 = 2'" in flat(su.gum(su.pm(1, 0.1) / (su.pm(2, 0.5) - 1)))


def test_a_fit_is_spoken_of_in_its_own_terms():
    line = su.least_squares("y = a + b*x", LINE)
    assert "] 'y = a + b*x, solved for x' has a pole" in flat(su.gum(line.inverse(1.1)))
    assert "the curvature in the fitted parameters." in said(su.gum, "q = b^2", {"b": line["b"]})


def test_readings_in_degrees_are_not_quoted_in_radians():
    text = said(lambda model: su.taylor(model, 2), "sin(t)", {"t": "observations(20.7, 20.6, 20.8) deg"})
    assert "has no variance" in text and "pi" not in text


def test_the_parts_of_a_complex_result_share_one_note_and_one_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = su.gum(Model("sqrt(z)", {"z": complex_normal(-1 + 0.01j, 0.02)}))
    assert len(caught) == 1 and flat(result).count("[non-smooth]") == 1
    assert "raise u(y.imag)" in flat(result) and "Likewise for y.real, but less so." in flat(result)
    assert len(result.notes) == result.text(all_notes=True).count("[non-smooth]") == 2


def test_of_an_array_the_gravest_element_is_quoted():
    text = said(su.gum, "y = x^2", {"x": ["1 ± 0.8", "1 ± 1.2", "1 ± 0.01", "1 ± 0.9"]})
    # u²(x²) = 4u² + 2u⁴ at x = 1, which is 1.31² times first order for u = 1.2.
    assert "raise u(y[1]) by about 31 %" in text and "Likewise for y[0] and y[3], but less so." in text
    assert text.count("[zero-sensitivity]") == 1


@pytest.mark.parametrize("method", [su.gum, sampled])
def test_outputs_with_one_pole_share_a_note(method):
    text = said(method, ["a = 4/I", "b = 2/I", "c = 3/I"], {"I": "1 ± 0.4"})
    assert text.count("[no-moments]") == 1 and "Likewise for b and c." in text


def test_unlike_faults_keep_their_own_notes():
    text = said(su.gum, ["p = 3/I", "q = 2/J"], {"I": "1 ± 0.3", "J": "1 ± 0.3"})
    assert "1/I in" in text and "1/J in" in text and "Likewise" not in text


def test_a_comparison_tells_of_a_pole_once():
    text = said(su.compare, "R = V/I", {"V": "5 ± 0.1", "I": "1 ± 0.3"})
    assert text.count("standard deviations") == 1 and "I reaches 0 in 'R = V/I' (3.33 standard" in text


def test_rows_that_fail_alike_are_told_together():
    rows = io.StringIO("I,u_I\n1,0.01\n0,0.1\n0,0.1\n0,0.2\n")
    results = su.sweep(Model("R = 5/I", {"I": "1 ± 0.1"}), rows)
    assert flat(results).count("divides by zero") == 1 and "Likewise lines 4 and 5." in flat(results)
    assert len(results.failures) == 3


def test_the_polar_form_prints_its_own_notes():
    result = su.gum(Model("y = 2*z", {"z": complex_normal(0.1, 0.1)}))
    assert not result.notes and "u(abs(y))" in flat(result.polar)


def test_equal_readings_are_remarked_on():
    result = su.gum(Model("2*a", {"a": "observations(5, 5, 5)"}))
    assert [(note.code, note.serious) for note in result.notes] == [("no-scatter", False)]


def test_a_model_that_is_straight_along_its_slope_is_still_warned_of():
    model = Model("hypot(a, b)", {"a": "0.5 ± 0.5", "b": "0.5 ± 0.6"})
    draws = np.random.default_rng(1).normal(0.5, [0.5, 0.6], (200_000, 2))
    result = su.gum(model)
    assert np.hypot(*draws.T).std() / float(result.u) == pytest.approx(0.82, abs=0.01)
    assert "lower u(y) by about 18 %" in flat(result)


def test_a_pole_in_one_term_of_a_sum_is_named_as_such():
    model = su.Model("y = sum(1/x[i] for i in 1..3)", {"x": ["1 ± 0.1", "0.2 ± 0.1", "2 ± 0.1"]})
    with pytest.warns(su.SymuncWarning, match="has a pole .* about 2.0 standard deviations"):
        su.gum(model)


def test_a_missing_closed_form_does_not_show_the_branches_of_interp():
    with pytest.raises(su.SymuncError, match="no rule covers its branches"):
        su.exact(su.Model("y = sin(1/interp(x, [0, 1, 2], [1, 2, 5]))", {"x": "1.05 ± 0.1"}), time_limit=0)


def test_a_note_on_curvature_says_which_unnamed_pm_value_it_means():
    with pytest.warns(
        su.SymuncWarning, match="with x1 = 10, x2 = 1': first order misses the curvature in x2"
    ):
        su.gum(su.pm(10, 0.1) + su.pm(1, 0.5) ** 3)
