"""Every kind of table, in every form that people save it, reads like the clean one."""

import csv
import io
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import symunc as su
from symunc.files.readers import read_columns

DATA = Path(__file__).parent.parent / "data"
TABLES = {
    "inputs": (su.read_inputs, (DATA / "cadmium-inputs.csv").read_text()),
    "inputs with signs": (su.read_inputs, "name,value,unit\nd,1.25 ± 0.05,µm\nt,20.5 ± 0.25,°C\n"),
    "observations": (su.read_observations, (DATA / "impedance-observations.csv").read_text()),
    "observations with units": (su.read_observations, "d (µm),t [°C]\n1.25,20.5\n1.5,-0.25\n1.75,21\n"),
    "matrix": (su.read_correlations, "name,V,I,phi\nV,1,-0.36,0.86\nI,-0.36,1,-0.65\nphi,0.86,-0.65,1\n"),
    "pairs": (su.read_correlations, "first,second,r\nV,I,-0.36\nV,phi,0.86\n"),
    "data": (read_columns, (DATA / "gravitation.csv").read_text()),
}


def joined(separator, cell=str):
    return lambda text: "".join(
        separator.join(map(cell, line.split(","))) + "\n" for line in text.splitlines()
    )


def aligned(text):
    return joined("  ", lambda cell: cell.ljust(20))(text)


def markdown(text):
    header, *rows = (f"| {line} |" for line in joined(" | ")(text).splitlines())
    return "\n".join([header, re.sub(r"[^|]", "-", header), *rows])


def workbook(text, **sheets):
    book = openpyxl.Workbook()
    for title, content in {"Table": text, **sheets}.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(io.StringIO(content)):
            sheet.append([float(cell) if re.fullmatch(r"-?[0-9.]+", cell) else cell or None for cell in row])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


FORMS = {
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "CRLF and Ctrl-Z": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": joined(";"),
    "decimal commas": lambda text: joined(";")(text).replace(".", ","),
    "quoted decimal commas": joined(",", lambda cell: f'"{cell.replace(".", ",")}"'),
    "separator line": lambda text: "sep=;\n" + joined(";")(text),
    "tabs": joined("\t"),
    "unicode text": lambda text: joined("\t")(text).replace(".", ",").encode("utf-16"),
    "padding": joined(" , "),
    "tabs as padding": joined(",\t"),
    "aligned": aligned,
    "markdown": markdown,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n  \n"),
    "empty columns": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "title": lambda text: "Results of the day\n\n" + text,
    "title with a comma": lambda text: "Lab 3, 12 May\n" + joined(";")(text),
    "export details": lambda text: "Exported,2024-05-12\nOperator,AB\n\n" + text,
    "comments": lambda text: "# run 7\n" + text.replace("\n", "\n# checked\n"),
    "extra column": lambda text: text.replace("\n", ",ok\n").replace(",ok", ",Checked", 1),
    "minus signs": lambda text: text.replace(",-", ",−"),
    "xlsx": workbook,
    "xlsx with title and notes": lambda text: workbook("Results\n\n" + text, Notes="Measured in May"),
}


def content(result):
    return dict(result), getattr(result, "correlations", None), getattr(result, "descriptions", None)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", TABLES)
def test_a_saved_form_reads_like_the_clean_file(kind, form, tmp_path):
    read, text = TABLES[kind]
    saved, path = FORMS[form](text), tmp_path / "table"
    path.write_bytes(saved if isinstance(saved, bytes) else saved.encode())
    assert content(read(path)) == content(read(io.StringIO(text)))


@pytest.mark.parametrize("kind", TABLES)
def test_a_data_frame_reads_like_its_file(kind):
    read, text = TABLES[kind]
    assert content(read(pd.read_csv(io.StringIO(text)))) == content(read(io.StringIO(text)))


def test_the_correlations_of_a_data_frame():
    pairs = su.read_correlations(pd.DataFrame({"a": [1, 2, 3], "b": [2, 1, 3]}).corr())
    assert float(pairs["a", "b"]) == pytest.approx(0.5)


def test_choosing_a_sheet():
    book = workbook("x\n1\n2", Second="x\n3\n5")
    assert su.read_observations(io.BytesIO(book), sheet="second")["x"].mean == 4
    assert su.read_observations(io.BytesIO(workbook("x\n1\n2", Observations="x\n3\n5")))["x"].mean == 4
    with pytest.raises(su.SymuncError, match="several sheets"):
        su.read_observations(io.BytesIO(book))
    with pytest.raises(su.SymuncError, match="Did you mean 'Second'"):
        su.read_observations(io.BytesIO(book), sheet="Secnd")


def test_a_formula_without_a_saved_result_is_not_an_empty_cell():
    with pytest.raises(su.SymuncError, match=r"row 4, column 'x'.*no saved result"):
        su.read_observations(io.BytesIO(workbook("x\n1\n2\n=A2+A3")))


def test_a_cell_shown_as_a_percentage_is_a_relative_uncertainty():
    book = openpyxl.load_workbook(io.BytesIO(workbook("name,value,u\nx,200,0.015")))
    book["Table"]["C2"].number_format = "0.0%"
    book.save(saved := io.BytesIO())
    assert su.read_inputs(io.BytesIO(saved.getvalue()))["x"].u == 3


def test_a_damaged_workbook():
    with pytest.raises(su.SymuncError, match="not a readable xlsx"):
        su.read_inputs(io.BytesIO(workbook("x\n1")[:-100]))
