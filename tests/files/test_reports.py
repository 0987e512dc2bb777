"""Reports: what they say, that each format is sound, and that saving is safe."""

import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import pytest
from typesetting import faults, katex_errors, needs_katex, needs_tex

import symunc as su
from symunc.cli.main import main

pytest.importorskip("matplotlib")

QUICK = {"draws": 100_000, "plots": False}
TITLE = r"\input{missing} 100% & <script>alert(1)</script> $x$ é"
DESCRIPTION = r"\end{verbatim} ``` </pre><b>bold</b> #1 ^^M ~"
AWKWARD = f"""
format = 1
title = '{TITLE}'
equations = ["_z = a*exp(b)", "Größe = _z/t"]
[inputs]
a = "2 ± 0.1 m"
b = "0.5 ± 0.2"
t = "rectangular(3, 0.2) µs"
[descriptions]
a = '{DESCRIPTION}'
"""
PRODUCT = su.Model("y = a*b", {"a": "2 ± 0.1", "b": "3 ± 0.2"})


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "awkward.toml"
    path.write_text(AWKWARD, encoding="utf-8")
    return su.report(su.load(path), order=2, draws=100_000)


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def flat(report):
    return " ".join(repr(report).split())


def test_the_end_gauge_report_has_the_figures_of_the_gum():
    report = su.report(su.example("end-gauge"), p=0.99, **QUICK)
    assert re.findall(r"^## (.*)", report.markdown(), re.MULTILINE) == [
        "Result",
        "Model",
        "Uncertainty budget",
        "Comparison of methods",
        "Coverage intervals",
        "Validation by Monte Carlo",
        "Derivation for $l$",
        "Reproducing this report",
    ]
    # JCGM 100 H.1: 32 nm and k = 2.92 at first order, and 34 nm with the second-order terms.
    assert "(50000838 ± 34) nm" in flat(report) and "First order is not good" in flat(report)
    assert re.search(r"GUM, first order .{0,30} 32 nm", flat(report))
    assert re.search(r"GUM \(1\).{0,50} nm 2\.92 ", flat(report))
    assert not report.failures


def test_the_model_file_and_call_in_a_report_reproduce_it(tmp_path, monkeypatch):
    first = su.report(PRODUCT, p="2/3", seed=7, **QUICK)
    call, model_file = re.findall(r"```\w+\n(.*?)```", first.markdown(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.toml").write_text(model_file, encoding="utf-8")
    exec(call, {})
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == first.html()
    assert f"symunc {su.__version__}" in first.html() and "seed 7" in first.html()


def test_html_is_one_file_in_which_text_stays_text(awkward):
    page = Page(awkward.html())
    assert not awkward.failures and "math" in page.tags
    assert not {"script", "b", "link"} & set(page.tags)
    assert len(page.links) == 3 and all(link.startswith("data:image/svg+xml") for link in page.links)
    assert TITLE in page.text and DESCRIPTION in page.text


def test_a_notebook_gets_markdown_with_the_plots_in_it(awkward):
    bundle = awkward._repr_mimebundle_()
    assert set(bundle) == {"text/plain", "text/markdown"}
    assert bundle["text/markdown"].count("](data:image/png;base64,") == 3


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_a_browser_lays_out_the_mathematics_and_the_plots(awkward, tmp_path):
    probe = """<script>onload = () => document.title = [
        [...document.images].filter(image => image.naturalWidth > 100).length,
        [...document.querySelectorAll("mfrac")].every(part => part.children[0].getBoundingClientRect().top
            < part.children[1].getBoundingClientRect().top)].join()</script></head>"""
    (tmp_path / "page.html").write_text(awkward.html().replace("</head>", probe), encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    run = subprocess.run([*command, (tmp_path / "page.html").as_uri()], capture_output=True, timeout=120)
    assert b"<title>3,true</title>" in run.stdout


@needs_tex
def test_latex_compiles_with_its_plots_inside_the_margins(awkward, tmp_path):
    awkward.save(tmp_path / "50% é {odd}.tex")
    source = (tmp_path / "50% é {odd}.tex").read_text(encoding="utf-8")
    assert source.count(r"\includegraphics") == 3 and r"\input" not in source
    assert faults(source, tmp_path) == []


@needs_tex
def test_latex_as_text_needs_no_other_file(awkward, tmp_path):
    assert faults(awkward.latex(), tmp_path) == []
    assert "save() writes" in awkward.latex()


@needs_katex
def test_markdown_has_its_plots_beside_it_and_sound_mathematics(awkward, tmp_path):
    awkward.save(tmp_path / "r.md")
    text = (tmp_path / "r.md").read_text(encoding="utf-8")
    places = re.findall(r"!\[.*\]\((.*)\)", text)
    assert len(places) == 3 and all((tmp_path / place).read_bytes()[1:4] == b"PNG" for place in places)
    prose, listing = text.split("````toml")
    assert "<script>" not in prose and listing.endswith("\n````\n")
    assert katex_errors(re.findall(r"^\$\$\n(.*?)\n\$\$", text, re.DOTALL | re.MULTILINE)) == []
    assert awkward.markdown().count("](data:image/png") == 3


def test_a_failed_save_leaves_everything_as_it_was(awkward, tmp_path, monkeypatch):
    def replace(source, target, original=os.replace):
        if target.endswith(".md"):
            raise OSError(28, "No space left on device")
        original(source, target)

    (tmp_path / "r.md").write_text("old")
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(su.SymuncError, match="No space left"):
        awkward.save(tmp_path / "r.md")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("r.md", "old")]


def test_a_part_that_fails_gives_its_reason_and_the_rest_is_written():
    report = su.report(su.Model("y = x^2", {"x": "moments(3, 0.1, 0, 3)"}), **QUICK)
    assert list(report.failures) == ["validation"]
    assert "The validation is left out." in flat(report) and "known only by its moments" in flat(report)
    assert "9.01 ± 0.60" in flat(report) and "Collected formula" in flat(report)


def test_a_fault_in_one_section_spares_the_others(monkeypatch):
    monkeypatch.setattr("symunc.files.report.sections.derive", lambda *_: 1 / 0)
    report = su.report(PRODUCT, **QUICK)
    assert "ZeroDivisionError" in report.failures["derivation of y"] and "model.toml" in flat(report)


def test_where_no_moments_exist_the_first_lines_say_so():
    text = flat(su.report(su.Model("1/x", {"x": "1 ± 0.6"}), **QUICK)).partition("Model =====")[0]
    assert "no true answer confirms" in text and "[no-moments]" in text


def test_an_interval_may_be_unbounded():
    report = su.report(su.Model("1/n", {"n": "poisson(3)"}), **QUICK)
    # n is 0 with probability e^-3 = 5 %, and above 7 with 1.2 %, above 6 with 3.4 %.
    assert "[0.142857, ∞]" in flat(report) and "result" not in report.failures


def test_without_matplotlib_the_report_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    report = su.report(PRODUCT, draws=100_000)
    assert "plots were left out" in report.html() and "<img" not in report.html() and not report.failures


def test_a_model_in_symbols():
    report = su.report("y = a*b")
    assert "u(a)^2*u(b)^2 in the variance" in flat(report) and not report.failures


def test_several_outputs_have_their_correlations():
    report = su.report(su.Model(["s = a + b", "d = a - b"], {"a": "3 ± 0.3", "b": "1 ± 0.4"}), **QUICK)
    assert "s d -0.28 " in flat(report) and "Derivation for d" in flat(report) and not report.failures


def test_a_long_array_is_summarised_and_its_last_element_treated_in_full():
    model = su.Model(["x[0] = a", "x[k+1] = x[k] + a for k in 0..98"], {"a": "1 ± 0.01"})
    report = su.report(model, **QUICK)
    assert "concern only x[99], of 100 outputs" in flat(report) and "x[99] 100.0 ± 1.0" in flat(report)
    assert "x[k+1] = x[k] + a for k in 0..98" in flat(report) and not report.failures
    assert "x[4] 5.000 ± 0.050" in flat(su.report(model, outputs="x[4]", **QUICK))


def test_many_inputs_are_summarised():
    report = su.report(su.Model("y = sum(x)", {"x": [f"1 ± {n}" for n in range(1, 71)]}), **QUICK)
    assert "The first 60 of 70 rows" in flat(report) and "The largest 60 of 70 rows" in flat(report)
    assert "too long to read" in flat(report) and not report.failures


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "r.pdf"}, "run pdflatex"),
        ({"path": "r"}, "ends in .html, .tex or .md"),
        ({"path": "no/such/r.html"}, "folder does not exist"),
        ({"path": 2}, "saved to a path"),
        ({"order": 0}, "order must be"),
        ({"p": 95}, "p must be"),
        ({"seed": -1}, "seed must be"),
        ({"draws": 0.5}, "draws must be"),
        ({"outputs": "z"}, "no quantity 'z'"),
        ({"outputs": []}, "outputs is empty"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(su.SymuncError, match=message):
        su.report(PRODUCT, **{"path": "r.html"} | options)
    assert list(tmp_path.iterdir()) == []


def test_the_command_line_writes_a_report(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    path = tmp_path / "r.md"
    assert main(["run", "y = 2*x", "x=1±0.1", "--report", str(path), "--draws", "1e5", "--seed", "4"]) == 0
    assert "100,000 draws, seed 4" in path.read_text(encoding="utf-8")
