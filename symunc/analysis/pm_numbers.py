"""The first-order mean and u of a recorded ± calculation, without writing it as a model.

The series arithmetic and its checks are those of `gum`. Only a calculation of which `gum` would have nothing
to warn is answered here: for any other the model is written, since the notes need its equations.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp

from symunc.analysis.pm_record import Record, in_order, summands
from symunc.errors import SymuncError
from symunc.methods.taylor.remainder import MOST_WORK_AHEAD, is_nearly_linear, probe_points, value_at
from symunc.numerics.precision import GUARD_DIGITS, agrees_roughly
from symunc.power_series.decimal_ring import Decimals
from symunc.power_series.expander import Expander, Gap
from symunc.power_series.number_ring import Doubles, Numbers
from symunc.power_series.series import Series, linear, multiply
from symunc.space.nearby import is_out_of_reach

_DIGITS = 15
#: With a smaller relative u, the mean is given more digits.
_SMALLEST_U = 1e-10
_WORK_PER_STEP = 20


class _NeedsModelError(Exception):
    pass


def plain_numbers(top: Record) -> tuple[sp.Float, sp.Float] | None:
    """None where the calculation has symbols, units, correlations or anything to warn of."""
    try:
        return _Calculation(top).numbers()
    except (_NeedsModelError, SymuncError, ArithmeticError, ValueError, TypeError):
        return None


@lru_cache(maxsize=256)
def _formula(operation: Callable[..., sp.Expr], count: int) -> sp.Expr:
    return operation(*(sp.Symbol(f"t{i}") for i in range(count)))


class _Calculation:
    def __init__(self, top: Record) -> None:
        records = in_order(top, lambda record: False)
        self._inputs = [record for record in records if record.operation is None]
        self._numbers = [record.numbers for record in self._inputs if record.numbers]
        names = [record.name for record in self._inputs if record.name]
        if len(self._numbers) < len(self._inputs) or len(set(names)) < len(names):
            raise _NeedsModelError
        self._top, self._steps = top, summands(records)
        self._work_left = MOST_WORK_AHEAD + _WORK_PER_STEP * len(records)
        self._gaps: list[Gap] = []

    def numbers(self) -> tuple[sp.Float, sp.Float]:
        rough = Doubles()
        inputs = self._seeds(rough, 2)
        curved = self._expanded(rough, 2, inputs)
        slopes, squares = curved.parts or ({}, {})
        u = rough.sqrt(rough.fsum(slope * slope for slope in slopes.values()))
        if u <= _SMALLEST_U * abs(curved.value) or not all(map(is_out_of_reach, self._gaps)):
            raise _NeedsModelError
        gap = 0.0
        for point in probe_points(rough, range(len(inputs)), slopes):
            moved = self._expanded(rough, 0, [Series(value_at(series, point)) for series in inputs]).value
            gap += abs(moved - value_at(curved, point)) / u
        if not is_nearly_linear(rough, squares, u, gap) or self._may_hold_degrees(inputs):
            raise _NeedsModelError
        ring = Decimals(_DIGITS + GUARD_DIGITS + 2 * rough.spread)
        with ring.working():
            series = self._expanded(ring, 1, self._seeds(ring, 1))
            variance = ring.fsum(slope * slope for slope in series.parts[0].values())
            if not all(
                map(agrees_roughly, (series.value, variance), map(ring.convert, (curved.value, u * u)))
            ):
                raise _NeedsModelError
            return ring.rounded(series.value, _DIGITS), sp.sqrt(ring.rounded(variance, _DIGITS))

    def _may_hold_degrees(self, inputs: Sequence[Series]) -> bool:
        calls = {(step.operation, len(step.operands)) for step, terms in self._steps if not terms}
        is_circular = any(_formula(*call).has(sp.sin, sp.cos, sp.tan) for call in calls)
        return is_circular and any(abs(series.value) > math.tau for series in inputs)

    def _seeds(self, ring: Numbers, order: int) -> list[Series]:
        return [
            linear(_number(ring, value), {(i,): _number(ring, u)}, order if u else 0)
            for i, (value, u) in enumerate(self._numbers)
        ]

    def _expanded(self, ring: Numbers, order: int, inputs: Sequence[Series]) -> Series:
        known = dict(zip(self._inputs, inputs, strict=True))
        outer = Expander(ring, order, {}, tick=self._spend)

        def series(operand: Any) -> Series:
            return known[operand] if type(operand) is Record else Series(_number(ring, operand))

        for step, terms in self._steps:
            if terms:
                found = outer.sum([series(term) if sign > 0 else -series(term) for sign, term in terms])
            elif step.operation is operator.mul:
                left, right = step.operands
                found = multiply(series(left), series(right), self._spend)
            else:
                expand = outer.nested(order, {f"t{i}": series(x) for i, x in enumerate(step.operands)})
                found = expand(_formula(step.operation, len(step.operands)))
                self._gaps += expand.gaps
            known[step] = found
            if order == 2:
                self._spend(sum(map(len, found.parts)))
        return known[self._top]

    def _spend(self, work: int) -> None:
        self._work_left -= work
        if self._work_left < 0:
            raise _NeedsModelError


def _number(ring: Numbers, value: Any) -> Any:
    if not isinstance(value, sp.Expr):
        return ring.typed(value)
    if not value.is_number:
        raise _NeedsModelError
    return ring.element(value)
