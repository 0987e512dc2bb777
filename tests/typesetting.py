"""Runs real pdflatex and KaTeX on what symunc writes."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

KATEX = Path("/usr/share/javascript/katex/katex.js")
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex (texlive-latex-base)")
needs_katex = pytest.mark.skipif(
    not (shutil.which("node") and KATEX.exists()), reason="needs node and libjs-katex"
)

_PARSE = """
const katex = require(process.argv[1]);
for (const formula of JSON.parse(require("fs").readFileSync(0, "utf8"))) {
    try { katex.renderToString(formula, {displayMode: true, strict: false}); }
    catch (error) { console.log(error.message); }
}
"""


def article(body, *packages):
    loads = "".join(rf"\usepackage{{{package}}}" for package in ("amsmath", *packages))
    return f"\\documentclass{{article}}{loads}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"


def pdflatex(source, folder):
    """The log of a run that had no error."""
    (folder / "page.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, timeout=120)
    assert run.returncode == 0, run.stdout.decode(errors="replace")[-1500:]
    return (folder / "page.log").read_text(errors="replace")


def faults(source, folder):
    """Each line past the margin, and each character that the fonts lack."""
    return re.findall(r"Overfull \\hbox.*|Missing character.*", pdflatex(source, folder))


def katex_errors(formulas):
    command = ["node", "-e", _PARSE, str(KATEX)]
    run = subprocess.run(
        command, input=json.dumps(list(formulas)), capture_output=True, text=True, check=True
    )
    return run.stdout.splitlines()
