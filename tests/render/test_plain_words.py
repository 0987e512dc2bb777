"""What is printed speaks of the user's own quantities, in the order in which they are read."""

import io
import itertools
import math
import warnings

import pytest

import symunc as su
from symunc.cli.main import main

FLAT = {"x": [1, 2, 3, 4, 5], "y": [3.0, 5.1, 2.9, 4.2, 3.9]}
NEAR_A_POLE = {"x": "1.5 ± 0.6"}


@pytest.fixture(autouse=True)
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", su.SymuncWarning)
        yield


def test_notation_is_explained_between_the_formula_and_the_numbers():
    latex = su.gum(su.Model("P = V^2/R", {"V": "5 ± 0.02", "R": "100 ± 1"})).latex()
    assert latex.index(r"u_{\mathrm{r}}^{2}(P)") < latex.index("where") < latex.index("0.2500")


def test_very_many_degrees_of_freedom_have_three_digits():
    # ν = (1 + 0.015²)²/(0.015⁴/2) = 39,523,952.6
    model = su.Model("y = a + b", {"a": "5 ± 1", "b": su.normal(1, 0.015, dof=2)})
    assert "ν = 3.95e7 degrees" in " ".join(str(su.derive(model, method="gum")).split())
    assert "with 3.95e7 degrees of freedom." in str(su.gum(model).interval())


def test_the_working_of_a_complex_output_states_its_equation():
    model = su.Model("G = (Z - 50)/(Z + 50)", {"Z": "(40+3j) ± 0.1"})
    assert "G = (Z - 50)/(Z + 50)" in str(su.derive(model, method="gum")["G.imag"])


def test_a_decimal_comma_reaches_notes_but_not_quoted_equations(capsys):
    result = su.gum(su.Model("y = 0.5/x", NEAR_A_POLE))
    for latex in (result.latex(decimal_comma=True), result.interval().latex(decimal_comma=True)):
        assert "2,5" in latex
        assert "2.5" not in latex
        assert "0.5/x" in latex
    main(["run", "y = 0.5/x", "x=1.5±0.6", "--interval", "0.95", "--decimal-comma"])
    printed = capsys.readouterr().out
    assert "2,5" in printed
    assert "2.5" not in printed


@pytest.mark.parametrize("law", [su.empirical([1, 2.5, 3, 4.5, 7]), su.lognormal(2, 1)])
def test_exact_refuses_in_terms_of_the_input(law):
    with pytest.raises(su.NoMomentsError, match=": x - 2 can be negative"):
        su.exact(su.Model("y = log(x - 2)", {"x": law}))


@pytest.mark.parametrize("method", [su.exact, su.quadrature])
def test_a_pole_in_a_fitted_slope_names_the_slope(method):
    with pytest.raises(su.NoMomentsError, match=": b reaches 0"):
        method(su.least_squares("y = a + b*x", FLAT).inverse(4)).u  # noqa: B018


def test_draws_without_a_fit_do_not_quote_the_normal_equations():
    curve = su.least_squares("y = exp(-k*t)", {"t": [1, 1], "y": [0.4, 0.3], "u_y": 0.2}, start={"k": 1})
    messages = " ".join(note.message for note in su.monte_carlo(curve, draws=1000, seed=1).notes)
    assert "the least-squares fit has no solution" in messages
    assert "theta" not in messages


def test_a_users_own_sum_is_not_called_a_fit():
    with pytest.raises(su.NoMomentsError, match=r"'y = 1/sum\(T_fit\)' has a pole"):
        su.quadrature(su.Model("y = 1/sum(T_fit)", {"T_fit": ([1, 1], 1)})).u  # noqa: B018


def test_the_budget_of_a_fit_has_no_weights_and_no_rounding_noise():
    # The weight of a point is 1/4 + (x - 3)(x_i - 3)/14, which is zero for x = 11/6 and x_i = 6.
    line = su.least_squares("y = a + b*x", {"x": [1, 2, 3, 6], "y": [1, 2.1, 2.9, 6.2]})
    budget = su.budget(line.predict("11/6"))
    assert budget["y_fit[3]"].sensitivity.is_zero
    assert float(budget["y_fit[2]"].sensitivity) == pytest.approx(1 / 4)
    assert "c_a" not in str(budget)
    assert "fit" not in su.gum(line).latex()


def test_a_data_frame_has_units_in_its_headings():
    frame = pytest.importorskip("pandas").DataFrame(
        {"y (V)": [2.0, 2.0, 2.0, 2.0], "u_y (%)": [5] * 4, "T (K)": [1, math.nan, 2, 3]}
    )
    assert float(su.gum(su.least_squares("y = a", frame)).u) == pytest.approx(0.1 / math.sqrt(4))


def test_a_stray_percentage_is_not_merely_to_be_renamed():
    (note,) = su.least_squares("y = a + b*x", FLAT | {"u_y (%)": 2}).notes
    assert "bring it to the unit of y and rename it" in note.message


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (",a,b,c\na,#DIV/0!,0.5,0\nb,0.5,1,0\nc,0,0,1", "for a and a: '#DIV/0!'"),
        ("b,a,\n0.5,1,a\n1,0.5,b", "Move them to the first column"),
    ],
)
def test_a_faulty_correlation_matrix_is_refused_for_its_own_fault(table, cause):
    with pytest.raises(su.SymuncError, match=cause):
        su.read_correlations(io.StringIO(table))


def test_a_unit_may_be_saved_with_its_ring_apart():
    assert su.read_inputs(io.StringIO("name,value,u,unit\nd,1.5,0.1,A\u030a"))["d"].unit == "\u00c5"


def axes(**options):
    return pytest.importorskip("matplotlib.figure").Figure(**options).subplots()


def test_stages_fit_into_small_axes():
    inputs = {"L": "65.0 ± 0.5 mm", "D": "14.00 ± 0.05 mm", "m": "78.5 ± 0.5 g", "g": "9.81 ± 0.05 m/s^2"}
    model = su.Model(["V = pi*L*(D/2)^2", "rho = m/V", "w = rho*g"], inputs)
    ax = su.stages(model).plot(axes(figsize=(5, 4)))
    ax.figure.draw_without_rendering()
    boxes = [text.get_bbox_patch().get_window_extent() for text in ax.texts]
    assert len(boxes) == 7 + 6
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_tiny_higher_terms_share_one_bar():
    model = su.Model("y = a*b*c", {"a": "1 ± 0.001", "b": "1 ± 0.002", "c": "1 ± 0.003"})
    ax = su.budget(model, order=2).plot(axes())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["$c$", "$b$", "$a$", "3 others"]
