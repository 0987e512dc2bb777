"""Published examples and known pitfalls. The figures were computed independently, at 60 digits."""

import json
from pathlib import Path

import pytest
import sympy as sp

import symunc as su

CASES = json.loads((Path(__file__).parent / "data" / "reference_cases.json").read_text(encoding="utf-8"))
CHECKS = [
    pytest.param(case, check, id=f"{case['id']}: {check['method']} {check.get('args', '')}".strip())
    for case in CASES
    for check in case["checks"]
]


def computed(case, check):
    model = su.Model(
        case["equations"],
        case["inputs"],
        correlations={(a, b): r for a, b, r in case.get("correlations", [])},
        unknowns=case.get("unknowns"),
        units=case.get("units"),
    )
    return getattr(su, check["method"])(model, **check.get("args", {}))


def at(expression, point):
    return expression.subs({sp.Symbol(name): sp.Rational(value) for name, value in point.items()})


def error(value, expected):
    return abs(value.evalf(30) - sp.Float(expected, 30))


@pytest.mark.parametrize(("case", "check"), CHECKS)
def test_reference_case(case, check):
    if "raises" in check:
        with pytest.raises(getattr(su, check["raises"])):
            computed(case, check)
        return
    result = computed(case, check)
    if "output" in check:
        result = result[check["output"]]
    for name, expected in check.get("expect", {}).items():
        size = abs(sp.Float(expected)) or 1
        assert error(at(getattr(result, name), check.get("at", {})), expected) <= check["rtol"] * size, name
    if "correlation" in check:
        a, b, expected = check["correlation"]
        assert error(result.correlation(a, b), expected) <= check["rtol"]
    if "note" in check:
        assert check["note"] in [note.code for note in result.notes]
    assert all(at(result.conditions, point) for point in check.get("holds", []))
    assert not any(at(result.conditions, point) for point in check.get("fails", []))
    if wanted := check.get("interval"):
        ends = result.interval(wanted["p"], wanted.get("kind"))
        assert max(map(error, ends, wanted["expect"])) <= wanted["atol"]
