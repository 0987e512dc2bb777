"""A note comes when a number is wrong, says what is so, and otherwise stays out of the way."""

import math
import re
import runpy
from pathlib import Path

import pytest
import sympy as sp

import symunc as su
from symunc.cli.flags import as_flags
from symunc.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::symunc.SymuncWarning")

LONG = "429228004229873.47"


def said(result):
    return " ".join(note.message for note in result.notes)


def lognormal_u(sigma):
    return math.sqrt(math.exp(sigma**2) * (math.exp(sigma**2) - 1))


def quoted_change(result):
    way, percent = re.search(r"(raise|lower) u\(y\) by about ([\d.]+) %", said(result)).groups()
    return float(percent) / (100 if way == "raise" else -100)


@pytest.mark.parametrize("method", [su.gum, lambda m: su.taylor(m, 2), lambda m: su.series(m, 4)])
def test_the_quoted_miss_is_the_true_one(method):
    result = method(su.Model("exp(x)", {"x": "0 ± 0.8"}))
    assert quoted_change(result) == pytest.approx(lognormal_u(0.8) / float(result.u) - 1, abs=0.015)
    assert [note.serious for note in result.notes] == [True]


def test_an_inflection_among_many_inputs_is_seen():
    inputs = {"x": "0 ± 0.6", **dict.fromkeys("abcd", "1 ± 0.001")}
    true_u = math.sqrt((1 - math.exp(-2 * 0.6**2)) / 2)
    result = su.gum(su.Model("sin(x)*a*b/(c*d)", inputs))
    assert quoted_change(result) == pytest.approx(true_u / 0.6 - 1, abs=0.01)
    assert "curvature in x" in said(result)


def test_many_correlated_inputs_are_judged_too():
    names = [f"x{i}" for i in range(16)]
    pairs = {(a, b): 0.2 for a in names for b in names if a < b}
    model = su.Model(f"exp({' + '.join(names)})", dict.fromkeys(names, "0 ± 0.1"), correlations=pairs)
    # The sum has the variance 0.01·(16 + 240·0.2).
    assert quoted_change(su.gum(model)) == pytest.approx(lognormal_u(0.8) / 0.8 - 1, abs=0.01)


def test_a_series_that_cuts_a_polynomial_short_warns():
    # x³ at 1 ± 1 has the variance 9 + 36 + 15, of which order 4 lacks the last.
    assert quoted_change(su.series(su.Model("x^3", {"x": "1 ± 1"}), 4)) == pytest.approx(0.155, abs=0.006)


def test_orders_that_agree_by_chance_are_not_believed():
    """Degrees 5 and 7 give the same u to 1 %, and both are far from the true one."""
    inputs = {"a": "1.134 ± 0.1465", "b": "1.148 ± 0.2469", "c": "1.008 ± 0.3219"}
    assert any(note.serious for note in su.taylor(su.Model("a*sin(3*b*c)", inputs), 3).notes)


def test_a_distant_jump_that_decides_u_warns():
    assert su.gum(su.Model("x + 1000*step(x - 4)", {"x": "0 ± 1"})).notes[0].serious


def test_what_changes_no_digit_is_kept_but_not_printed():
    flat = su.gum(su.Model("sqrt(a^2 + b^2)", {"a": "0.1 ± 0.01", "b": "0 ± 0.01"}))
    far = su.quadrature(su.Model("1/x", {"x": "100 ± 1"}))
    for result, code in (flat, "zero-sensitivity"), (far, "truncated"):
        assert [note.code for note in result.notes] == [code]
        assert code not in result.text() + result.latex()
        assert code in result.text(all_notes=True)
    assert "raise" not in said(flat)


def test_the_t_distribution_is_mentioned_only_where_it_widens_u():
    for other, is_shown in ("0 ± 0.1", True), ("0 ± 100", False):
        result = su.taylor(su.Model("x + b", {"x": "observations(1, 2, 3, 4, 5)", "b": other}), 1)
        assert "t distribution" in said(result)
        assert ("not-normal" in result.text()) is is_shown


def test_the_command_shows_minor_notes_on_request(capsys):
    words = ["run", "y = 1/x", "x=100±1", "--method", "quadrature"]
    for more, is_shown in ([], False), (["--all-notes"], True), (["--format", "json"], True):
        main([*words, *more])
        assert ("truncated" in capsys.readouterr().out) is is_shown


@pytest.mark.parametrize(
    ("equation", "x", "distance"),
    [
        ("1/x", "student_t(1000, 1, 4)", 1000 / math.sqrt(2)),
        ("1/x", "100 ± 1", 100),
        ("1/(x - 9)", "lognormal(0, 0.2)", (9 - math.exp(0.02)) / lognormal_u(0.2)),
    ],
)
def test_a_distance_is_in_the_inputs_own_standard_deviations(equation, x, distance):
    (quoted,) = re.findall(r"([\d.]+) standard deviations", said(su.quadrature(su.Model(equation, {"x": x}))))
    assert float(quoted) == pytest.approx(distance, rel=0.005)


def test_a_variance_that_exists_is_not_denied():
    inputs = {"L": "student_t(5e7, 25, 18)", "D": "student_t(215, 6, 24)", "x": "rectangular(1, 0.1)"}
    assert "no variance" not in said(su.quadrature(su.Model("(L*x + D)/x", inputs)))


def test_a_note_holds_no_made_up_name():
    result = su.gum(su.Model("B = inv(A)", {"A": [["1 ± 0.5", 1], [1, 2]]}))
    assert "pole" in said(result)
    assert "#" not in said(result)


@pytest.mark.parametrize("method", [su.gum, su.exact, su.quadrature, lambda m: su.taylor(m, 2)])
def test_the_default_precision_resolves_u(method):
    result = method(su.Model("y = x", {"x": f"{LONG} ± 0.05"}))
    assert abs(result.mean - sp.Rational(LONG)) < 1e-4
    assert f"{LONG}0 ± 0.050" in result.text()


def test_too_few_digits_asked_for_are_noted():
    assert su.gum(su.Model("y = x", {"x": f"{LONG} ± 0.05"}), digits=8).notes[0].code == "imprecise"


@pytest.mark.parametrize(
    ("message", "respelled"),
    [
        ('Use kind="chebyshev".', "Use --kind chebyshev."),
        ("Lower the order, or raise max_terms.", "Lower the order, or raise --max-terms."),
        ("digits must be a whole number.", "--digits must be a whole number."),
        ("Set the decimal option to ','.", "Set --decimal to ','."),
        ("'digits=2*max_terms' fails.", "'digits=2*max_terms' fails."),
        ("Give normal(mean, u, dof=4), k=2.", "Give normal(mean, u, dof=4), k=2."),
    ],
)
def test_arguments_are_respelled_as_flags(message, respelled):
    assert as_flags(message, ["--kind", "--max-terms", "--digits", "--decimal", "--k"]) == respelled


def test_the_command_names_flags_and_python_names_arguments(capsys):
    main(["run", "y = exp(a*b)", "a=1±0.1", "b=1±0.1", "--method", "taylor:9", "--max-terms", "5"])
    error = capsys.readouterr().err
    assert "--max-terms 5" in error
    assert "max_terms" not in error
    with pytest.raises(su.SymuncError, match="max_terms=5") as caught:
        su.taylor("exp(a*b)", 9, max_terms=5)
    assert "--" not in str(caught.value)


def test_a_slice_of_the_corpus_is_warned_where_it_is_off():
    corpus = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "warning_corpus.py"))
    counts, wrong = corpus["tally"](corpus["judged"](60, seed=2, most_inputs=2))
    assert counts["far", True] >= 4
    assert counts["near", False] >= 10
    assert not wrong


@pytest.mark.parametrize("sign", ["+", "-"])
@pytest.mark.parametrize("term", ["exp(2.5*x - 5.5)", "log(1 + exp(8*x - 9))", "3*tanh(4*x - 6)"])
def test_a_term_that_grows_on_one_side_only_is_warned_of(term, sign):
    """Each raises the true u by more than half, though it is flat at the estimates."""
    for x in ("0 ± 1", ["0 ± 1"] * 40):
        with pytest.warns(su.SymuncWarning, match="Higher-order terms raise"):
            su.gum(su.Model(f"y = a {sign} {term}", {"a": "10 ± 1", "x": x}))
