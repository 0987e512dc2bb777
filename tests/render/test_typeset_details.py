"""Small things that an author would otherwise have to mend by hand."""

import pytest
import sympy as sp

import symunc as su
from symunc.render.text import text


def test_an_expanded_uncertainty_is_typeset_with_its_power_of_ten_and_unit():
    interval = su.gum(su.Model("y = x", {"x": "1 ± 0.00003 m/s^2"})).interval(k=2.5)
    assert r"k = 2.5,\ U = 7.5 \times 10^{-5}\,\mathrm{m}/\mathrm{s}" in interval.latex()
    assert "k = 2.5, U = 7.5e-5 m/s" in str(interval)


def test_the_formula_of_term_tables_has_their_notation():
    formula = su.tables(2, 1).formula
    assert "f_x^2*σ_x^2" in str(formula)
    assert r"\sigma_{x}" in formula.latex() and r"\partial" not in formula.latex()
    assert "u^{2}(x)" in formula.latex(notation="gum")
    assert r"\partial" in su.tables(2, 1, derivatives="partial").formula.latex()


@pytest.mark.parametrize(("side", "letter"), [("b", "h"), ("h", "w")])
def test_a_derivation_gives_hidden_stages_a_free_letter(side, letter):
    model = su.Model([f"z = solve(A, {side})", "y = z[0]"], {"A": [["2 ± 0.1", 1], [1, 3]], side: [1, 2]})
    derivation = su.derive(model, 1)
    assert f"{letter}1 = A[0,0]*A[1,1] - A[0,1]*A[1,0]" in str(derivation)
    assert "#" not in str(derivation) + derivation.latex()


def test_the_sign_of_a_negative_divisor_goes_in_front():
    a, b, c = sp.symbols("a b c")
    assert text(-c / (-a - b)) == "c/(a + b)"
    assert text(c / (-a - b)) == "-c/(a + b)"
    assert text(c / (-a - b) ** 2) == "c/(a + b)^2"
