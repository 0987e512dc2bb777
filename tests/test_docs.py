"""Every example in the README and the manual runs, and prints what the page says."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from symunc.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
# A block whose fence names a file, as in ```csv title="a.csv", is saved under that name.
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def run_python(text, namespace, page):
    test = doctest.DocTestParser().get_doctest(text, namespace, page.name, str(page), 0)
    report = []
    outcome = doctest.DocTestRunner(optionflags=FLAGS).run(test, out=report.append, clear_globs=False)
    assert not outcome.failed, "".join(report)
    namespace.update(test.globs)


def run_commands(text, capsys):
    for command, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        program, *words = shlex.split(command.replace("\\\n", " "), comments=True)
        assert program == "symunc", command
        capsys.readouterr()
        status = main(words)
        printed = capsys.readouterr()
        assert status == (2 if expected.startswith("symunc:") else 0), printed.err
        if expected.strip():
            got = printed.err if status else printed.out
            assert doctest.OutputChecker().check_output(expected, got, FLAGS), f"{command}\n{got}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, file, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert language != "python", "Write examples as pycon, so that they are run."
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "pycon":
            run_python(text, namespace, page)
        elif language == "console":
            run_commands(text, capsys)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(
        r"\]\((?!http)([^)#\s]+)[^)]*\)", BLOCK.sub("", page.read_text(encoding="utf-8"))
    ):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page_and_ci_runs_its_test_command():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    (command,) = [line for line in readme.splitlines() if "pytest" in line and line.startswith("python3")]
    assert command in (ROOT / ".ci" / "run").read_text(encoding="utf-8")
