"""An array of scalar expressions, and the hidden stages that keep shared parts from being copied."""

from collections.abc import Sequence
from math import prod
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from symunc.errors import SymuncError
from symunc.model.graph import Stage
from symunc.syntax.elements import Shape, describe_shape

if TYPE_CHECKING:
    from symunc.model.lowering.linear import LinearSystem

MAX_TERMS = 1_000_000
_MOST_IN_PLACE = 24


class Array(NamedTuple):
    """`items` go row by row. A scalar has the shape ()."""

    shape: Shape
    items: Sequence[sp.Expr]

    def __str__(self) -> str:
        return describe_shape(self.shape)

    def part(self, index: Sequence[int]) -> "Array":
        """The element, or the row, at these leading indices."""
        shape, offset = self.shape[len(index) :], 0
        for position, size in zip(index, self.shape, strict=False):
            offset = offset * size + position
        return Array(shape, self.items[offset * prod(shape) : (offset + 1) * prod(shape)])

    def rows(self) -> list[Sequence[sp.Expr]]:
        return [self.part([i]).items for i in range(self.shape[0])]


def scalar(expression: sp.Expr) -> Array:
    return Array((), (expression,))


class Workspace:
    """What lowering makes besides the equations. `source` is the equation in hand."""

    def __init__(self, stem: str = "part") -> None:
        self._stem = stem
        self.source = ""
        self.helpers: list[Stage] = []
        self.systems: dict[tuple[object, ...], LinearSystem] = {}
        self._shared: dict[sp.Expr, sp.Symbol] = {}
        self._terms = 0

    def spend(self, terms: int) -> None:
        self._terms += terms
        if self._terms > MAX_TERMS:
            raise SymuncError(f"written out, the model has more than {MAX_TERMS:,} terms, which is the limit")

    def shared(self, expression: sp.Expr) -> sp.Expr:
        """A name for the expression, so that using it n times does not cost n evaluations."""
        if expression.is_Atom or expression.is_number:
            return expression
        if expression not in self._shared:
            # No typed name can hold a "#".
            self._shared[expression] = symbol = sp.Symbol(f"{self._stem}#{len(self._shared) + 1}")
            self.helpers.append(Stage(symbol.name, expression, self.source))
        return self._shared[expression]

    def shared_if_long(self, expression: sp.Expr) -> sp.Expr:
        """Short parts stay in place, where messages can quote them."""
        leaves = [leaf for argument in expression.args for leaf in argument.args]
        is_short = (
            len(expression.args) <= 3 and len(leaves) <= _MOST_IN_PLACE and all(x.is_Atom for x in leaves)
        )
        return expression if is_short else self.shared(expression)
