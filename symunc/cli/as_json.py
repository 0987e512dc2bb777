"""Results as JSON, in which a number keeps every digit and a formula is text."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symunc.notes import Note
from symunc.results.result import Result

FORMAT = 1
# A double needs this many digits to come back the same.
_DOUBLE_DIGITS = 17


def notes_data(notes: Iterable[Note]) -> list[dict[str, Any]]:
    return [{"code": note.code, "message": note.message, "serious": note.serious} for note in notes]


def fields(source: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def result_data(result: Result) -> dict[str, Any]:
    negative = result.variance.is_Number and result.variance < 0
    data = {
        "method": result.method,
        "mean": result.mean,
        "u": None if negative else result.u,
        "variance": result.variance,
        "unit": result.unit,
        "notes": notes_data(result.notes),
        "details": result.details,
    }
    return data if result.conditions is sp.true else data | {"conditions": str(result.conditions)}


def dumps(data: Mapping[str, Any]) -> str:
    return _written({"format": FORMAT, **data}, "\n")


def _written(value: Any, line: str) -> str:
    """The json module can write only doubles, which would turn 2e400 into Infinity."""
    inner = line + "  "
    if isinstance(value, Mapping) and value:
        members = (
            f"{json.dumps(str(key), ensure_ascii=False)}: {_written(item, inner)}"
            for key, item in value.items()
        )
        return "{" + inner + f",{inner}".join(members) + line + "}"
    if isinstance(value, list | tuple) and value:
        return "[" + inner + f",{inner}".join(_written(item, inner) for item in value) + line + "]"
    if isinstance(value, float):
        return json.dumps(value) if math.isfinite(value) else "null"
    if not isinstance(value, sp.Basic):
        return json.dumps(value, ensure_ascii=False)
    if not value.is_number:
        return json.dumps(str(value), ensure_ascii=False)
    number = value if value.is_Float or value.is_Integer else value.evalf(_DOUBLE_DIGITS)
    if not (number.is_Number and number.is_finite):
        return "null"
    text = sp.sstr(number, full_prec=False)
    return text.replace(".e", ".0e") + "0" * text.endswith(".")
