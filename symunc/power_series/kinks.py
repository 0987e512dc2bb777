"""Series of abs, min, max, step and if: that of the branch which is active at the estimates.

Where symbols leave the branch open, the branches are weighted by indicators that are 0 or 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Any

import sympy as sp

from symunc.errors import SymuncError
from symunc.power_series.ring import DomainError
from symunc.power_series.series import Series

if TYPE_CHECKING:
    from symunc.power_series.expander import Expander


@dataclass(frozen=True)
class Smoothing:
    """Mari's k%, and the factor by which each variable is scaled, since his rule blends plain derivatives."""

    percent: Any
    scales: Sequence[Any]


def _smoothed(expand: "Expander", active: Series, other: Callable[[], Series], gap: Series) -> Series:
    """Mari's Eq 6: within |k| of the switch, each derivative moves linearly towards the other branch's."""
    if expand.smoothing is None or not gap.parts:
        return active
    zero, percent = expand.ring.zero, expand.smoothing.percent
    try:
        own, others = active.terms(), other().terms()
    except DomainError:
        # The other branch has no slope here to move towards, as in if(x > 0, sqrt(x), 0) below zero.
        return active
    slopes = {}
    for monomial in own.keys() | others.keys():
        start, end = own.get(monomial, zero), others.get(monomial, zero)
        window = abs(end - start) / expand.smoothing.scales[monomial[0]] * percent / 200
        inside = abs(gap.value) < window
        slopes[monomial] = start + (end - start) * (1 - abs(gap.value) / window) / 2 if inside else start
    return Series(active.value, (slopes,))


def _mixed(expand: "Expander", condition: sp.Basic, first: Series, second: Series) -> Series:
    share = expand.ring.indicator(condition)
    return expand.sum([first.times(share), second.times(expand.ring.one - share)])


def _absolute(expand: "Expander", node: sp.Abs) -> Series:
    ring, argument = expand.ring, expand(node.args[0])
    expand.watch("kink", node, argument)
    side = ring.side(argument.value)
    if side is None:
        slopes = argument.times(ring.call(sp.sign, [argument.value]))
        return slopes.with_value(ring.call(sp.Abs, [argument.value]))
    active = -argument if side < 0 else argument
    return _smoothed(expand, active, active.__neg__, argument)


def _extreme(expand: "Expander", node: sp.Min | sp.Max) -> Series:
    ring = expand.ring

    def lead(a: Series, b: Series) -> Series:
        return expand.sum([b, -a] if node.func is sp.Min else [a, -b])

    def better(a: Series, b: Series) -> Series:
        gap = lead(a, b)
        side = ring.side(gap.value)
        if side is None:
            slopes = _mixed(expand, ring.expression(gap.value) >= 0, a, b)
            return slopes.with_value(ring.call(node.func, [a.value, b.value]))
        # In a tie, the branch that keeps the uncertainty is the less misleading one.
        if side < 0 or (side == 0 and not a.parts):
            a, b = b, a
        return _smoothed(expand, a, lambda: b, gap)

    candidates = [expand(argument) for argument in node.args]
    best = reduce(better, candidates)
    for candidate in candidates:
        if (gap := lead(best, candidate)).value or gap.terms():
            expand.watch("kink", node, gap)
    return best


def _jump(expand: "Expander", node: sp.sign | sp.Heaviside) -> Series:
    ring, argument = expand.ring, expand(node.args[0])
    expand.watch("jump", node, argument)
    side = ring.side(argument.value)
    if side is not None:
        return expand(node.func(side, *node.args[1:]))
    return Series(ring.call(node.func, [argument.value, *(expand(rest).value for rest in node.args[1:])]))


def _stairs(expand: "Expander", node: sp.floor | sp.ceiling) -> Series:
    ring, argument = expand.ring, expand(node.args[0])
    if not (estimate := ring.expression(argument.value)).is_number:
        expand.watch("jump", node, argument.with_value(ring.element(sp.sin(sp.pi * estimate) / sp.pi)))
        return Series(ring.call(node.func, [argument.value]))
    nearest = int(sp.floor(estimate + sp.S.Half))
    gap = ring.total([argument.value, ring.ratio(-nearest)])
    expand.watch("jump", node, argument.with_value(gap))
    way = -1 if node.func is sp.floor else 1
    return Series(ring.ratio(nearest + way * (ring.sign(gap) == way)))


def _decide(expand: "Expander", node: sp.Basic, condition: sp.Basic, gaps: list[Series]) -> sp.Basic:
    """True, false, or the condition in the estimates' symbols. Each comparison's gap goes into `gaps`."""
    if isinstance(condition, sp.core.relational.Relational):
        gap = expand.sum([expand(condition.lhs), -expand(condition.rhs)])
        expand.watch("kink", node, gap)
        gaps.append(gap)
        side = expand.ring.side(gap.value)
        return condition.func(expand.ring.expression(gap.value) if side is None else side, 0)
    if condition.is_Symbol:
        raise SymuncError(f"The condition of {node} must be a comparison, such as {condition} > 0.")
    if not condition.args:
        return condition
    return condition.func(*(_decide(expand, node, part, gaps) for part in condition.args))


def _piecewise(expand: "Expander", node: sp.Piecewise, first: int = 0) -> Series:
    if first == len(node.args):
        raise DomainError("meets none of its conditions", node)
    value, condition = node.args[first]
    gaps: list[Series] = []
    holds = _decide(expand, node, condition, gaps)
    branches = [lambda: expand(value), lambda: _piecewise(expand, node, first + 1)]
    if holds not in (sp.true, sp.false):
        return _mixed(expand, holds, branches[0](), branches[1]())
    active, other = branches if holds else branches[::-1]
    if expand.smoothing is None or not (gaps := [gap for gap in gaps if gap.parts]):
        return active()
    return _smoothed(expand, active(), other, min(gaps, key=lambda gap: abs(gap.value)))


RULES: dict[Any, Callable[["Expander", Any], Series]] = {
    sp.Abs: _absolute,
    sp.Min: _extreme,
    sp.Max: _extreme,
    sp.sign: _jump,
    sp.Heaviside: _jump,
    sp.floor: _stairs,
    sp.ceiling: _stairs,
    sp.Piecewise: _piecewise,
}
