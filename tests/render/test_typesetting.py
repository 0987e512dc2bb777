import random
import re

import pytest
import sympy as sp
from gallery import RESULTS, cylinder
from typesetting import article, faults, katex_errors, needs_katex, needs_tex, pdflatex

import symunc as su
from symunc.render.document import Document, Heading, Paragraph
from symunc.render.equation import equation
from symunc.render.inline import name_cell, unit_cell
from symunc.render.table import Table
from symunc.render.width import math_width

AWKWARD = 'a_b #1 50% & {x} $5 ~^\\ <|> "q" [1] -- ±µΩ°‰ Größe ą þ İ ﬁ ½ ℃ x̄ Ж 温度 😀 \x07 \u202e'


@pytest.fixture(scope="module")
def results():
    return [make() for make in RESULTS.values()]


@pytest.fixture(scope="module")
def documents():
    return [
        su.tables(2, 3, reduction="correlated"),
        su.tables("rho_air T_1", 2, reduction="general", notation="gum", derivatives="partial"),
        su.tables(3, 1, reduction="none"),
        su.tables(2).gum_note,
        su.derive(cylinder(), 3),
        su.derive("n = sin((alpha + delta)/2)/sin(alpha/2)", 2),
        su.derive(
            su.Model("_x/x_", {"_x": "gamma(3, 0.1)", "x_": "rectangular(2, 0.1)"}), 2, notation="sigma"
        ),
    ]


@needs_tex
def test_each_formula_needs_only_amsmath_and_stays_inside_the_margin(results, tmp_path):
    assert len(results) >= 20
    formulas = [result.latex() for result in results]
    formulas += [result.latex(notation="sigma", derivatives="subscript", part="u") for result in results[:12]]
    body = "\n".join(f"\\begin{{equation}}{formula}\\end{{equation}}" for formula in formulas)
    assert faults(article(body), tmp_path) == []


@needs_tex
def test_tables_and_derivations_stay_inside_the_margin(documents, tmp_path):
    assert (
        faults(article("\n\n".join(document.latex() for document in documents), "longtable"), tmp_path) == []
    )


@needs_tex
def test_wide_tables_and_any_text(tmp_path):
    long_sum = sp.expand((sp.Symbol("x") + sp.Symbol("y") + 1) ** 6)
    blocks = [
        Heading(AWKWARD),
        Paragraph(AWKWARD, *(unit_cell(unit) for unit in ("°C", "µm", "Ω", "kg·m/s²", "Å", "‰"))),
        Table(
            [AWKWARD, "b"], [["*star", name_cell("温_é")], ["[1]", AWKWARD]], title=AWKWARD, footer=[AWKWARD]
        ),
        Table([f"Column {i}" for i in range(14)], [[1.234567e-11 * i for i in range(14)]] * 3, title="Wide"),
        Table(["Term", "Words", "Word"], [[long_sum, "several words " * 20, "x" * 150]] * 4),
        equation(sp.Symbol("w"), sp.sin(long_sum) ** long_sum / sp.Abs(long_sum)),
    ]
    assert faults(Document(blocks, title=AWKWARD).latex(standalone=True), tmp_path) == []


@needs_tex
def test_the_estimated_width_is_close_to_that_of_tex(results, tmp_path):
    rows = [row for result in results for row in result.latex().splitlines() if "&" in row]
    rows = [
        re.sub(r"\\\\(\[3pt\])?$", "", row.partition("&")[2]) for row in random.Random(0).sample(rows, 80)
    ]
    body = "\n".join(rf"\setbox0\hbox{{$\displaystyle {{}}{row}$}}\typeout{{width \the\wd0}}" for row in rows)
    widths = map(float, re.findall(r"^width ([\d.]+)pt", pdflatex(article(body), tmp_path), re.MULTILINE))
    for row, width in zip(rows, widths, strict=True):
        assert 0.97 * width - 3 < math_width(row) < 1.35 * width + 10, row


@needs_katex
def test_notebook_output_parses_in_katex(results, documents):
    bundles = [shown._repr_mimebundle_() for shown in results + documents]
    formulas = [bundle["text/latex"][1:-1] for bundle in bundles if "text/latex" in bundle]
    for bundle in bundles:
        formulas += [
            block or inline
            for block, inline in re.findall(r"\$\$(.+?)\$\$|\$(.+?)\$", bundle["text/markdown"], re.S)
        ]
    assert len(formulas) > 300
    assert katex_errors(formulas + [result.latex() for result in results]) == []
