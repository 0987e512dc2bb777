"""A model written as the text of a model file."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import sympy as sp
import tomli_w

from symunc.model.equations import Source
from symunc.model.model import Model
from symunc.probability.distribution import Distribution
from symunc.probability.input_set import InputSet
from symunc.probability.parameters import _ParsablePrinter, as_text
from symunc.syntax.elements import array_name, element_names

_FEWEST_COPIES = 4


def model_text(model: Model, version: int) -> str:
    inputs = model._description.inputs
    document = {
        "format": version,
        "title": model.title,
        "equations": [_equation(source) for source in model.equations],
        "dependence": None if model.dependence == "copula" else model.dependence,
        "simultaneous": [list(group) for group in inputs.groups],
        "inputs": _inputs(inputs),
        "correlations": {f"{a}, {b}": _number(r) for (a, b), r in model.correlations.items()},
        "unknowns": {name: _number(start) for name, start in model.unknowns.items()},
        "units": dict(model.units),
        "descriptions": inputs.descriptions,
    }
    return tomli_w.dumps({key: value for key, value in document.items() if value not in (None, [], {})})


def _number(value: sp.Expr) -> Any:
    """A TOML number where one is exact, and text otherwise."""
    text = as_text(value)
    if not value.is_Rational or "/" in text or len(text) > 18:
        return text
    return int(text) if text.lstrip("-").isdigit() else Decimal(text)


def _inputs(inputs: InputSet) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for name, distribution in inputs.items():
        if (array := array_name(name)) == name:
            entries[name] = _input(distribution)
        elif array not in entries:
            entries[array] = _array(inputs, array, inputs.shapes[array], ())
    return entries


def _input(distribution: Distribution) -> Any:
    is_plain = distribution.family == "constant" and not distribution.unit and distribution.dof is sp.oo
    return _number(distribution.mean) if is_plain else str(distribution)


def _array(
    inputs: Mapping[str, Distribution], name: str, shape: tuple[int, ...], start: tuple[int, ...]
) -> Any:
    if len(shape) > 1:
        items = [_array(inputs, name, shape[1:], (*start, i)) for i in range(shape[0])]
    else:
        items = [_input(inputs[element]) for element in element_names(name, shape, start)]
    if not start and len(items) >= _FEWEST_COPIES and all(item == items[0] for item in items):
        return {"value": items[0], "copies": len(items)}
    return items


def _equation(source: Source) -> str:
    if isinstance(source, str):
        return source
    return " = ".join(map(_Printer().doprint, source.args if isinstance(source, sp.Eq) else [source]))


class _Printer(_ParsablePrinter):
    """SymPy's own spelling, except where the formula parser has another."""

    def _print_Piecewise(self, expression: sp.Piecewise) -> str:
        *branches, (text, _) = [(self._print(value), self._print(test)) for value, test in expression.args]
        for value, test in reversed(branches):
            text = f"if({test}, {value}, {text})"
        return text

    def _print_Heaviside(self, expression: sp.Heaviside) -> str:
        return f"step({self._print(expression.args[0])})"

    def _print_Relational(self, expression: sp.Rel) -> str:
        return f"{self._print(expression.lhs)} {expression.rel_op} {self._print(expression.rhs)}"

    def _print_And(self, expression: sp.And) -> str:
        return " and ".join(f"({self._print(part)})" for part in expression.args)

    def _print_Or(self, expression: sp.Or) -> str:
        return " or ".join(f"({self._print(part)})" for part in expression.args)

    def _print_Not(self, expression: sp.Not) -> str:
        return f"not ({self._print(expression.args[0])})"
