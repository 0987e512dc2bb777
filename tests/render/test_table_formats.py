import csv
import io
from xml.etree import ElementTree

import pytest
import sympy as sp

from symunc.render.document import Document, Figure, Heading, Paragraph
from symunc.render.inline import name_cell, number_cell, unit_cell
from symunc.render.table import Section, Table

x = sp.Symbol("x")


@pytest.fixture
def table():
    rows = [
        Section("Inputs"),
        ["温度", 1.23456789, x**2 / 2],
        ["b", number_cell(sp.Float("2e-400"), 2), None],
    ]
    return Table(["Name", "Value", "Term"], rows, title="Budget", footer=["A remark."])


def test_text_aligns_numbers_right_and_counts_wide_characters_twice(table):
    assert str(table).splitlines() == [
        "Budget",
        "Name    Value  Term",
        "----  -------  -----",
        "Inputs:",
        "温度  1.23457  x^2/2",
        "b      2e-400",
        "A remark.",
    ]


def test_csv_keeps_every_digit_and_the_footer(table):
    assert list(csv.reader(io.StringIO(table.csv()))) == [
        ["Group", "Name", "Value", "Term"],
        ["Inputs", "温度", "1.23456789", "x^2/2"],
        ["Inputs", "b", "2e-400", ""],
        ["# A remark.", "", "", ""],
    ]


def test_pandas_does_not_round_a_tiny_number_to_zero(table):
    pytest.importorskip("pandas")
    assert list(table.to_pandas()["Value"]) == [1.23456789, sp.Float("2e-400")]


def test_markdown_keeps_bars_out_of_cells():
    row = Table(["a", "b"], [["p|q *r*", sp.Abs(x)]]).markdown().splitlines()[-1]
    assert row == r"| p\|q \*r\* | $\left\vert x\right\vert$ |"


def test_text_stays_text_in_html():
    markup = "<b>&lt;$1$</b>"
    cells = [markup, name_cell(markup), unit_cell(markup)]
    blocks = [Heading(markup), Paragraph(markup), Table(cells, [cells], title=markup), Figure(markup, b"1")]
    page = Document(blocks, title=markup).html().replace('"><figcaption', '"/><figcaption')
    tree = ElementTree.fromstring(f"<div>{page}</div>")
    assert not tree.findall(".//b")
    assert "".join(tree.find("p").itertext()) == markup


def test_html_needs_no_script_and_no_network(table):
    page = Document([table]).html(standalone=True)
    assert "<mfrac>" in page and "http" not in page and "<script" not in page


def test_text_stays_text_in_a_spreadsheet_and_a_terminal():
    table = Table(["a"], [["=1+1"], ["@x"], [-2.5], ["\x1b[31mred"]])
    assert table.csv().splitlines()[1:4] == ["'=1+1", "'@x", "-2.5"]
    assert "\x1b" not in str(table)


def test_a_notebook_gets_the_start_of_a_long_table_and_its_size():
    table = Table(["n"], [[n] for n in range(5000)])
    assert "The first 50 of 5,000 rows" in table._repr_mimebundle_()["text/markdown"]
    assert len(str(table).splitlines()) == 5002
