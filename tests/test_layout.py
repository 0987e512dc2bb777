"""Imports run one way, and the top level holds what it should."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "symunc"
LAYERS = [
    {"errors", "notes", "progress"},
    {"syntax"},
    {"probability"},
    {"algebra"},
    {"model"},
    {"render"},
    {"results"},
    {"methods"},
    {"analysis", "derivation", "fitting"},
    {"files"},
    {"examples"},
    {"cli"},
    {"__init__", "__main__"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
MODULES = sorted(PACKAGE.rglob("*.py"))


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported_parts(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom | ast.Import):
            names = (
                [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            )
            yield from (name.split(".")[1] for name in names if name.startswith("symunc."))


@pytest.mark.parametrize("part", sorted(LEVEL))
def test_a_layer_imports_only_from_those_below(part):
    for path in (path for path in MODULES if part_of(path) == part):
        used = set(imported_parts(ast.parse(path.read_text(encoding="utf-8"))))
        assert {other for other in used if LEVEL[other] > LEVEL[part]} == set(), path
        assert part != "algebra" or "probability" not in used, path


def test_every_part_has_a_layer():
    assert {part_of(path) for path in MODULES} == set(LEVEL)


def test_no_text_is_ever_evaluated():
    for path in MODULES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call):
                name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
                strict = any(keyword.arg == "strict" for keyword in node.keywords)
                assert name not in ("exec", "parse_expr") and (name != "sympify" or strict), path
                assert getattr(node.func, "id", None) != "eval", path
