import csv
import io
import json
from argparse import ArgumentParser
from itertools import product

import pytest
import sympy as sp

import symunc as su
from symunc.cli import tables as command


@pytest.mark.parametrize(
    ("reduction", "law", "correlations"),
    [
        ("normal", "{0} ± u_{0}", None),
        ("correlated", "{0} ± u_{0}", {(a, b): f"r_{a}_{b}" for a, b in ["xy", "xz", "yz"]}),
        ("rectangular", "rectangular({0}, sqrt(3)*u_{0})", None),
        (su.triangular(5, 2), "triangular({0}, sqrt(6)*u_{0})", None),
        ("general", "moments({0}, u_{0}, gamma_{0}, kappa_{0}, m5_{0}, m6_{0})", None),
    ],
)
def test_the_tables_and_the_series_arithmetic_agree(reduction, law, correlations):
    model = su.Model("f(x, y, z)", {name: law.format(name) for name in "xyz"}, correlations=correlations)
    result, tables = su.taylor(model, 3), su.tables(3, 3, reduction=reduction)
    assert sp.expand(tables.reduced.expression - result.variance) == 0
    assert sp.expand(tables.formula.variance - result.variance) == 0
    assert sp.expand(tables.formula.mean - result.mean) == 0


@pytest.mark.parametrize("reduction", ["none", "independent", "correlated", "general", "gamma(k, 1)"])
def test_expressions_are_as_sympy_would_have_built_them(reduction):
    def rebuilt(node):
        return node.func(*map(rebuilt, node.args)) if node.is_Add or node.is_Mul else node

    tables = su.tables(2, 3, reduction=reduction)
    for table in (tables.error, tables.square, tables.variance, tables.reduced):
        assert table.expression == rebuilt(table.expression)


def test_each_assumption_removes_terms():
    names = ["none", "symmetric", "independent", "independent symmetric"]
    assert [len(su.tables(2, 2, reduction=name).reduced) for name in names] == [15, 9, 7, 5]


@pytest.mark.parametrize("inputs", ["L D", "L,D", ["L", "D"], sp.symbols("L D")])
def test_inputs_by_name(inputs):
    assert "f_LD" in str(su.tables(inputs, 2).error)


def test_an_input_may_be_called_f():
    assert "g''(f)" in str(su.tables("f", 2).error)


def test_huge_tables_are_counted_and_not_built():
    tables = su.tables(20, 6)
    assert len(tables.error) == sp.binomial(26, 6) - 1
    for shown in (tables, tables.variance, tables.reduced, tables.moments):
        assert "26502811335" in shown._repr_mimebundle_()["text/markdown"]
    with pytest.raises(su.SymuncError, match=r"26,502,811,335 terms.*max_terms"):
        tables.reduced.latex()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inputs": 0}, "whole number"),
        ({"inputs": 2.5}, "whole number"),
        ({"inputs": "x x"}, "named twice"),
        ({"order": 0}, "order must be"),
        ({"reduction": "corelated"}, "Did you mean 'correlated'"),
        ({"reduction": "gamma"}, "depends on its parameters"),
        ({"notation": "iso"}, "notation must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(su.SymuncError, match=message):
        su.tables(**arguments)


class Note:
    """The sums of the GUM's note and of its replacements, as symunc prints them for any number of inputs."""

    def __init__(self, names):
        self.inputs = sp.symbols(names)
        self.function = sp.Function("f")(*self.inputs)

    def f(self, *inputs):
        return self.function.diff(*inputs)

    def u(self, a, b):
        a, b = sorted([a.name, b.name])
        return sp.Symbol(f"u_{a}") * sp.Symbol(f"u_{b}") * (1 if a == b else sp.Symbol(f"r_{a}_{b}"))

    def sum(self, term):
        return sp.Add(*(term(*chosen) for chosen in product(self.inputs, repeat=term.__code__.co_argcount)))

    def printed(self):
        f, u = self.f, self.u
        higher = self.sum(lambda i, j: (f(i, j) ** 2 / 2 + f(i) * f(i, j, j)) * u(i, i) * u(j, j))
        return self.sum(lambda i: f(i) ** 2 * u(i, i)) + higher


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_engine_derives_the_note_to_5_1_2(count):
    names = list("abcd"[:count])
    note = su.tables(names).gum_note
    assert note.agrees
    assert sp.expand(note.derived - Note(names).printed()) == 0


def test_what_replaces_the_note():
    note, sums = su.tables("a b c").gum_note, Note(list("abc"))
    f, u = sums.f, sums.u

    def symbol(stem, i):
        return sp.Symbol(f"{stem}_{i}")

    skew = sums.sum(lambda i: symbol("gamma", i) * f(i) * f(i, i) * symbol("u", i) ** 3)
    tails = sums.sum(
        lambda i: (symbol("kappa", i) - 3) * (f(i, i) ** 2 / 4 + f(i) * f(i, i, i) / 3) * u(i, i) ** 2
    )
    flat = sums.sum(lambda i: (3 * f(i, i) ** 2 / 10 + 2 * f(i) * f(i, i, i) / 5) * u(i, i) ** 2)
    fourth = sums.sum(lambda i, j, k, m: (f(i, k) * f(j, m) / 2 + f(i) * f(j, k, m)) * u(i, j) * u(k, m))
    assert sp.expand(note.skewed - sums.printed() - skew - tails) == 0
    assert sp.expand(note.rectangular - sums.printed() + flat) == 0
    assert sp.expand(note.correlated - sums.sum(lambda i, j: f(i) * f(j) * u(i, j)) - fourth) == 0


def run(line):
    parser = ArgumentParser()
    parser.add_argument("--format", default="text")
    command.add_arguments(parser)
    return command.run(parser.parse_args(line.split()))


def test_the_command_in_each_format():
    assert "(45 terms)" in run("--inputs 2 --order 3")
    assert len(json.loads(run("--order 3 --format json"))["tables"]["reduced"]) == 15
    assert len(list(csv.DictReader(io.StringIO(run("--inputs L,D --show error --format csv"))))) == 5
    assert run("--format latex --standalone").startswith(r"\documentclass")
    assert "is zero" in run("--show gum-note --format markdown")
    with pytest.raises(su.SymuncError, match="Did you mean 'reduced'"):
        run("--show reduce")
