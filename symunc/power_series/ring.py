"""What the series arithmetic needs from its coefficients, beyond +, - and *."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import sympy as sp

from symunc.errors import SymuncError
from symunc.power_series.series import Series


class DomainError(SymuncError):
    """The estimates lie outside a function's domain, at a pole, or where it has no derivative."""

    def __init__(self, fault: str, node: sp.Basic | None = None) -> None:
        """With a `node`, the fault is a predicate, so that the caller can say what was typed for the node."""
        super().__init__(fault if node is None else f"{node} {fault}")
        self.fault, self.node = fault, node


class Ring(ABC):
    zero: Any
    one: Any
    #: Whether its elements are plain numbers, which `recurrences` may divide by.
    divides = False

    def working(self) -> AbstractContextManager[Any]:
        """A context in which its elements' operators round as they should."""
        return nullcontext()

    @abstractmethod
    def ratio(self, numerator: int, denominator: int = 1) -> Any: ...

    @abstractmethod
    def element(self, expression: sp.Expr) -> Any:
        """An estimate, an uncertainty or a constant such as pi."""

    @abstractmethod
    def total(self, summands: Sequence[Any]) -> Any: ...

    @abstractmethod
    def power(self, base: Any, exponent: Any) -> Any:
        """`exponent` is a SymPy Rational or an element. The caller has checked the domain."""

    @abstractmethod
    def call(self, function: Any, arguments: Sequence[Any]) -> Any:
        """The value of a SymPy function. Raises DomainError unless it is real and finite."""

    @abstractmethod
    def sign(self, value: Any) -> int | None:
        """-1, 0 or 1; None when it depends on a symbol."""

    def side(self, gap: Any) -> int | None:
        """The sign that chooses a branch at a kink."""
        return self.sign(gap)

    def indicator(self, condition: sp.Basic) -> Any:
        """Needed only by a ring whose `side` can be None."""
        raise NotImplementedError

    @abstractmethod
    def as_integer(self, value: Any) -> int | None: ...

    @abstractmethod
    def invert(self, matrix: Sequence[Sequence[Any]]) -> list[list[Any]] | None:
        """None for a singular matrix."""

    @abstractmethod
    def expression(self, value: Any) -> sp.Expr: ...

    def sealed(self, value: Any) -> Any:
        """The same value, marked as a factor not to be multiplied out."""
        return value

    def finished(self, series: Series) -> Series:
        """A stage's series, in the form in which later stages are to use it."""
        return series

    def describe(self, value: Any) -> str:
        """For a message."""
        expression = self.expression(value)
        if not expression.is_number:
            return str(expression)
        return sp.sstr(expression.evalf(6), full_prec=False).removesuffix(".0")


def gauss_jordan(
    ring: Ring,
    matrix: Sequence[Sequence[Any]],
    magnitude: Callable[[Any], Any],
    subtract: Callable[[Any, Any], Any],
) -> list[list[Any]] | None:
    """The inverse, or None if a pivot may be zero. `magnitude` is the least that an entry's size can be."""
    size = len(matrix)
    rows = [[*row, *(ring.one if i == j else ring.zero for j in range(size))] for i, row in enumerate(matrix)]
    for column in range(size):
        best = max(range(column, size), key=lambda i: magnitude(rows[i][column]))
        rows[column], rows[best] = rows[best], rows[column]
        if not magnitude(pivot := rows[column][column]):
            return None
        rows[column] = [entry / pivot for entry in rows[column]]
        for i, row in enumerate(rows):
            if i != column and (factor := row[column]):
                rows[i] = [subtract(a, factor * b) for a, b in zip(row, rows[column], strict=True)]
    return [row[size:] for row in rows]
