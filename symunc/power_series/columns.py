"""Coefficients as columns of numbers, so that one walk over an expression expands it at many points.

The series arithmetic branches on signs and on zeros. Where the rows of a column would branch apart,
`RowsDifferError` says how, and the caller starts again with each kind of row.
"""

import operator
from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any

import sympy as sp

from symunc.power_series.number_ring import Numbers
from symunc.power_series.ring import Ring


class RowsDifferError(Exception):
    def __init__(self, answers: Sequence[Any]) -> None:
        self.answers = answers


def each(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function row by row. An argument that is no column is the same in every row."""
    if Column not in map(type, arguments):
        return function(*arguments)
    return Column(list(map(function, *(x.rows if type(x) is Column else repeat(x) for x in arguments))))


def agreed(answer: Any) -> Any:
    """That of every row."""
    if type(answer) is not Column:
        return answer
    if len(set(answer.rows)) > 1:
        raise RowsDifferError(answer.rows)
    return answer.rows[0]


def _operator(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    return lambda *operands: each(function, *(operands[::-1] if reflected else operands))


class Column:
    def __init__(self, rows: list[Any]) -> None:
        self.rows = rows

    def __bool__(self) -> bool:
        return all(self.rows) or agreed(each(bool, self))

    __add__, __sub__, __mul__, __truediv__, __pow__, __neg__, __abs__, __lt__, __le__, __gt__ = map(
        _operator,
        operator.attrgetter("add", "sub", "mul", "truediv", "pow", "neg", "abs", "lt", "le", "gt")(operator),
    )
    __radd__, __rsub__, __rmul__, __rtruediv__ = (
        _operator(function, True) for function in (operator.add, operator.sub, operator.mul, operator.truediv)
    )


class Columns(Ring):
    """Each row is worked out by `numbers`, exactly as it would be alone."""

    divides = True

    def __init__(self, numbers: Numbers) -> None:
        self.numbers, self.zero, self.one = numbers, numbers.zero, numbers.one

    def ratio(self, numerator: int, denominator: int = 1) -> Any:
        return self.numbers.ratio(numerator, denominator)

    def element(self, expression: sp.Expr | Column) -> Any:
        return each(self.numbers.element, expression)

    def total(self, summands: Sequence[Any]) -> Any:
        return each(self.numbers.total, _together(summands))

    def power(self, base: Any, exponent: Any) -> Any:
        return each(self.numbers.power, base, exponent)

    def sqrt(self, value: Any) -> Any:
        return each(self.numbers.sqrt, value)

    def call(self, function: Any, arguments: Sequence[Any]) -> Any:
        return each(self.numbers.call, function, _together(arguments))

    def sign(self, value: Any) -> int:
        return 1 if type(value) is Column and min(value.rows) > 0 else agreed(each(self.numbers.sign, value))

    def as_integer(self, value: Any) -> int | None:
        return agreed(each(self.numbers.as_integer, value))

    def invert(self, matrix: Sequence[Sequence[Any]]) -> None:
        raise NotImplementedError("Implicit equations are solved one at a time.")

    def expression(self, value: Any) -> sp.Expr:
        if type(value) is Column:
            raise NotImplementedError("A column is no single number.")
        return self.numbers.expression(value)


def _together(values: Sequence[Any]) -> Any:
    return each(lambda *row: row, *values)
