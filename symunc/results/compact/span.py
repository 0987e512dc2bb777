"""Independent monomials, and the power of each in a product of them."""

from collections.abc import Callable
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

from symunc.power_series.laurent import unpack
from symunc.results.compact.words import Number, Powers

#: Exponents by generator, and the powers of the monomials whose product has them.
_Row = tuple[dict[int, Number], dict[int, Number]]


class Degree(NamedTuple):
    """How often one monomial goes into a product: Σ weight × exponent / divisor, rounded down."""

    weights: Powers
    divisor: int

    def of(self, powers: Powers) -> int:
        return sum(weight * powers.get(g, 0) for g, weight in self.weights.items()) // self.divisor


class Span:
    """Each monomial is counted by one generator, its pivot: the first that it can have by `preference`."""

    def __init__(self, preference: Callable[[int], Any] = int) -> None:
        self._preference = preference
        self._rows: dict[int, _Row] = {}

    def copy(self) -> "Span":
        other = Span(self._preference)
        other._rows = self._rows
        return other

    def add(self, monomial: int) -> bool:
        """Whether it is independent of those before it. This is Gauss–Jordan elimination."""
        row: _Row = dict(unpack(monomial)), {monomial: 1}
        for pivot, other in self._rows.items():
            row = _less(row, other, row[0].get(pivot, 0))
        if not row[0]:
            return False
        pivot = min(row[0], key=self._preference)
        exponent = row[0][pivot]
        row = _less(({}, {}), row, -exponent if abs(exponent) == 1 else Fraction(-1) / exponent)
        self._rows = {p: _less(other, row, other[0].get(pivot, 0)) for p, other in self._rows.items()}
        self._rows[pivot] = row
        return True

    def degree(self, monomial: int) -> Degree:
        weights = {pivot: parts[monomial] for pivot, (_, parts) in self._rows.items() if monomial in parts}
        divisor = lcm(*(weight.denominator for weight in weights.values()))
        return Degree({pivot: int(weight * divisor) for pivot, weight in weights.items()}, divisor)


def _less(row: _Row, other: _Row, times: Number) -> _Row:
    if not times:
        return row
    exponents, parts = (
        {key: left for key in {**a, **b} if (left := a.get(key, 0) - times * b.get(key, 0))}
        for a, b in zip(row, other, strict=True)
    )
    return exponents, parts
