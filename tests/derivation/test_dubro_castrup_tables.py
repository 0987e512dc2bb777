"""Dubro and Castrup, "Calculating Propagated Uncertainties Using Higher Order Taylor Terms".

Tables 1 to 4 are the rows of Tables A-1 to A-4 up to order 2. The paper's 0.3334, 0.1667, 0.0556 and
0.0278 are written as fractions.
"""

import re

import pytest
import sympy as sp

import symunc as su

x, y, X, Y, sx, sy, rho = sp.symbols("x y Δx Δy u_x u_y r_x_y")

# Order, coefficient, powers of the errors, derivatives.
TABLE_A1 = """
1 1 X fx; 1 1 Y fy; 2 1/2 X2 fxx; 2 1 XY fxy; 2 1/2 Y2 fyy;
3 1/6 X3 fxxx; 3 1/2 X2Y fxxy; 3 1/2 XY2 fxyy; 3 1/6 Y3 fyyy;
"""
TABLE_A2 = """
1 1 X2 fx fx; 1 2 XY fx fy; 1 1 Y2 fy fy; 2 1 X3 fx fxx;
2 2 X2Y fx fxy; 2 1 XY2 fx fyy; 2 1 X2Y fxx fy; 2 2 XY2 fxy fy;
2 1 Y3 fy fyy; 2 1/4 X4 fxx fxx; 2 1 X3Y fxx fxy; 2 1/2 X2Y2 fxx fyy;
2 1 X2Y2 fxy fxy; 2 1 XY3 fxy fyy; 2 1/4 Y4 fyy fyy; 3 1/3 X4 fx fxxx;
3 1 X3Y fx fxxy; 3 1 X2Y2 fx fxyy; 3 1/3 XY3 fx fyyy; 3 1/3 X3Y fxxx fy;
3 1 X2Y2 fxxy fy; 3 1 XY3 fxyy fy; 3 1/3 Y4 fy fyyy; 3 1/6 X5 fxx fxxx;
3 1/2 X4Y fxx fxxy; 3 1/2 X3Y2 fxx fxyy; 3 1/6 X2Y3 fxx fyyy; 3 1/3 X4Y fxxx fxy;
3 1 X3Y2 fxxy fxy; 3 1 X2Y3 fxy fxyy; 3 1/3 XY4 fxy fyyy; 3 1/6 X3Y2 fxxx fyy;
3 1/2 X2Y3 fxxy fyy; 3 1/2 XY4 fxyy fyy; 3 1/6 Y5 fyy fyyy; 3 1/36 X6 fxxx fxxx;
3 1/6 X5Y fxxx fxxy; 3 1/6 X4Y2 fxxx fxyy; 3 1/18 X3Y3 fxxx fyyy; 3 1/4 X4Y2 fxxy fxxy;
3 1/2 X3Y3 fxxy fxyy; 3 1/6 X2Y4 fxxy fyyy; 3 1/4 X2Y4 fxyy fxyy; 3 1/6 XY5 fxyy fyyy;
3 1/36 Y6 fyyy fyyy;
"""
# The paper leaves its last six terms as expectations; E[X⁶] = 15σ⁶ and E[X⁴] = 3σ⁴ are put in here.
TABLE_A4 = """
1 1 X2 fx fx; 1 1 Y2 fy fy;
2 3/4 X4 fxx fxx; 2 -1/4 X4 fxx fxx; 2 1 X2Y2 fxy fxy; 2 3/4 Y4 fyy fyy; 2 -1/4 Y4 fyy fyy;
3 3/3 X4 fx fxxx; 3 1 X2Y2 fx fxyy; 3 1 X2Y2 fxxy fy; 3 3/3 Y4 fy fyyy;
3 15/36 X6 fxxx fxxx; 3 3/6 X4Y2 fxxx fxyy; 3 3/4 X4Y2 fxxy fxxy;
3 3/6 X2Y4 fxxy fyyy; 3 3/4 X2Y4 fxyy fxyy; 3 15/36 Y6 fyyy fyyy;
"""


def published(table, highest):
    for row in table.split(";")[:-1]:
        order, coefficient, errors, *derivatives = row.split()
        powers = {letter: int(power or 1) for letter, power in re.findall(r"([XY])(\d?)", errors)}
        if int(order) <= highest:
            yield int(order), sp.Rational(coefficient), (powers.get("X", 0), powers.get("Y", 0)), derivatives


def product(derivatives):
    return sp.Mul(*(sp.Function("f")(x, y).diff(*sp.symbols(list(name[1:]))) for name in derivatives))


def expectation(i, j):
    parts = [name + f"^{power}" * (power > 1) for name, power in (("Δx", i), ("Δy", j)) if power]
    return sp.Symbol(f"E[{'*'.join(parts)}]")


def rows(table):
    return {(row.order, row.coefficient, row.derivatives, row.moment) for row in table}


@pytest.mark.parametrize(("order", "errors", "variances"), [(1, 2, 3), (2, 5, 15), (3, 9, 45), (4, 14, 105)])
def test_table_5(order, errors, variances):
    tables = su.tables(2, order)
    assert len(tables.error) == len(list(tables.error)) == errors
    assert len(tables.variance) == len(list(tables.variance)) == len(list(tables.square)) == variances


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize(("name", "table"), [("error", TABLE_A1), ("square", TABLE_A2)], ids=["1", "2"])
def test_tables_1_and_2(name, table, order):
    expected = {(n, c, product(fs), X**i * Y**j) for n, c, (i, j), fs in published(table, order)}
    assert rows(getattr(su.tables(2, order), name)) == expected


@pytest.mark.parametrize("order", [2, 3])
def test_table_3(order):
    """Its right half is its left with the sign changed. The paper's +2 for fx·fxy is a slip for −2."""
    expected = set()
    for n, c, powers, fs in published(TABLE_A2, order):
        means = [expectation(name.count("x"), name.count("y")) for name in fs]
        expected.add((n, c, product(fs), expectation(*powers) - means[0] * means[1]))
    assert rows(su.tables(2, order).variance) == expected


@pytest.mark.parametrize(("order", "count"), [(2, 5), (3, 15)])
def test_table_4(order, count):
    reduced = su.tables(2, order).reduced
    assert len(reduced) == count
    for n in range(1, order + 1):
        terms = [c * product(fs) * sx**i * sy**j for m, c, (i, j), fs in published(TABLE_A4, order) if m == n]
        assert sp.Add(*(row.expression for row in reduced if row.order == n)) == sp.Add(*terms)


def test_the_marks_follow_the_papers_boldface_and_italics():
    marks = {row.derivatives: row.mark for row in su.tables(2, 2).variance}
    assert list(marks.values()).count("0 by symmetry") == 6
    assert marks[product(["fxy", "fxy"])] == "survives ρ = 0"
    assert marks[product(["fxx", "fyy"])] == "cancels at ρ = 0"
    assert marks[product(["fx", "fy"])] == "0 if independent"


def test_cross_moments():
    moments = su.tables(2, 2).moments
    assert moments[2, 2] == (1 + 2 * rho**2) * sx**2 * sy**2
    assert moments[3, 1] == 3 * rho * sx**3 * sy
    assert moments[2, 1] == 0
    s, t = sp.symbols("s t")
    generating = sp.exp(s**2 / 2 + rho * s * t + t**2 / 2)
    for i, j in [(3, 3), (6, 4)]:
        expected = generating.diff(s, i, t, j).subs({s: 0, t: 0}) * sx**i * sy**j
        assert sp.expand(moments[i, j] - expected) == 0


def test_the_cylinder_from_the_correlated_table():
    variance = su.tables(2, 2, reduction="correlated").reduced.expression
    variance = variance.subs(sp.Function("f")(x, y), sp.pi * x * y**2 / 4).doit()
    u = sp.sqrt(variance.subs({x: 0.65, y: 1.4, sx: 0.0054, sy: 0.0054}))
    assert [round(float(u.subs(rho, r)), 3) for r in (0.849, 0)] == [0.015, 0.011]
