"""The series of a function of series.

A function needs no entry here: its Taylor coefficients are found by expanding SymPy's first derivative of
it and integrating. Where the derivatives lead back to the function, its record lists them.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import factorial, prod
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.core.function import AppliedUndef, ArgumentIndexError

from symunc.errors import SymuncError
from symunc.functions.table import function_of
from symunc.power_series import recurrences
from symunc.power_series.columns import each
from symunc.power_series.differences import by_differences, needs_differences
from symunc.power_series.ring import DomainError, Ring
from symunc.power_series.series import Series, exponents, linear

if TYPE_CHECKING:
    from symunc.power_series.expander import Expander


def over_factorials(ring: Ring, derivatives: Sequence[Any], order: int) -> list[Any]:
    """Taylor coefficients from derivatives, which repeat if there are too few."""
    return [derivatives[k % len(derivatives)] * ring.ratio(1, factorial(k)) for k in range(order + 1)]


def expand_call(expand: "Expander", node: sp.Function, arguments: Sequence[Series]) -> Series:
    values = [argument.value for argument in arguments]
    varying = [i for i, argument in enumerate(arguments) if argument.parts]
    if node.func is sp.log and len(arguments) == 1:
        return expand_log(expand, node, arguments[0])
    if needs_differences(node.func, ()):
        return _by_partial_derivatives(expand, node, arguments, varying)
    if not varying:
        return Series(expand.ring.call(node.func, values))
    if node.func is sp.DiracDelta:
        raise SymuncError(f"{node} is not a function that a measurement model can hold. For a jump use step.")
    if node.func is sp.atan2:
        return _expand_atan2(expand, node, *arguments)
    _watch_breaks(expand, node, arguments)
    if len(varying) > 1 or isinstance(node, AppliedUndef) or needs_differences(node.func, varying):
        return _by_partial_derivatives(expand, node, arguments, varying)
    if expand.ring.divides and (cycle := function_of(node.func).cycle):
        return _by_recurrence(expand, cycle, arguments[0])
    coefficients = _coefficients(expand, node.func, values, varying[0])
    return expand.compose(coefficients, arguments[varying[0]])


def _by_recurrence(expand: "Expander", cycle: Sequence[tuple[int, Any]], argument: Series) -> Series:
    ring, point = expand.ring, [argument.value]
    value = ring.call(cycle[0][1], point)
    if len(cycle) == 1:
        return recurrences.exponential(value, argument, ring.one, expand.tick)
    slope, sign = cycle[1][0] * ring.call(cycle[1][1], point), cycle[2 % len(cycle)][0] * ring.one
    return recurrences.oscillation(value, slope, argument, sign, expand.tick)


def expand_log(expand: "Expander", node: sp.Basic, argument: Series) -> Series:
    ring = expand.ring
    if ring.sign(argument.value) in (0, -1):
        raise DomainError(f"needs a positive argument, not {ring.describe(argument.value)}", node)
    expand.watch("edge", node, argument)
    coefficients = [ring.call(sp.log, [argument.value])]
    if ring.divides:
        return recurrences.logarithm(coefficients[0], argument, expand.tick)
    for k in range(1, len(argument.parts) + 1):
        coefficients.append(ring.power(argument.value, sp.Integer(-k)) * ring.ratio((-1) ** (k + 1), k))
    return expand.compose(coefficients, argument)


def _expand_atan2(expand: "Expander", node: sp.Basic, y: Series, x: Series) -> Series:
    """The angle at the estimates, plus the small angle from there, which never meets the cut."""
    ring = expand.ring
    if not x.value and not y.value:
        raise DomainError("takes the angle of the point (0, 0), which has none", node)
    if ring.side(x.value) != 1:
        expand.watch("jump", node, y)
    x, y = (side.with_value(ring.sealed(side.value)) for side in (x, y))
    across = expand.sum([y.times(x.value), -x.times(y.value)]).with_value(ring.zero)
    along = expand.sum([x.times(x.value), y.times(y.value)])
    # The quotient has a pole at the origin, but the angle only jumps there.
    expand.watch("jump", node, along)
    tangent = expand.product([across, expand.nested(expand.order, {}).power(along, sp.S.NegativeOne, node)])
    arctangent = [ring.ratio((-1) ** (k // 2), k) if k % 2 else ring.zero for k in range(1, expand.order + 1)]
    return expand.compose([ring.call(sp.atan2, [y.value, x.value]), *arctangent], tangent)


def _coefficients(expand: "Expander", function: Any, values: Sequence[Any], position: int) -> list[Any]:
    ring, order = expand.ring, expand.order
    if cycle := function_of(function).cycle[: order + 1]:
        at = {f: ring.call(f, values) for f in dict.fromkeys(f for _, f in cycle)}
        return over_factorials(ring, [at[f] * sign for sign, f in cycle], order)
    if (at_zero := function_of(function).at_zero) and len(values) == 1 and not values[0]:
        return [ring.element(at_zero(k)) for k in range(order + 1)]
    if function is sp.polygamma and position == 1:
        derivatives = [ring.call(function, [values[0] + ring.ratio(k), values[1]]) for k in range(order + 1)]
        return over_factorials(ring, derivatives, order)
    slot = (function, *values, position)
    if slot not in expand.tables:
        expand.tables[slot] = [ring.call(function, values)]
    table = expand.tables[slot]
    if len(table) <= order:
        call = function(*(sp.Symbol(f"t{i}") for i in range(len(values))))
        slope = _derivative(call, call.args[position])
        # tan' = 1 + tan² needs the coefficients found so far, so those come one at a time.
        for reach in range(len(table) if slope.has(call) else order, order + 1):
            known = {f"t{i}": Series(value) for i, value in enumerate(values)}
            known[f"t{position}"] = linear(values[position], {(0,): ring.one}, reach - 1)
            series = _slope_series(expand.nested(reach - 1, known), slope, call, values)
            terms = [series.value, *(part.get((0,) * k, ring.zero) for k, part in enumerate(series.parts, 1))]
            terms += [ring.zero] * (reach - len(terms))
            table[1:] = [term * ring.ratio(1, k) for k, term in enumerate(terms, 1)]
    return table[: order + 1]


def _slope_series(expand: "Expander", slope: sp.Expr, call: sp.Function, values: Sequence[Any]) -> Series:
    try:
        return expand(slope)
    except DomainError:
        arguments = ", ".join(map(expand.ring.describe, values))
        raise DomainError(f"{call.func.__name__}({arguments}) has no derivative") from None


def _derivative(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    try:
        slope = expression.diff(variable)
    except ArgumentIndexError:
        slope = sp.Derivative(expression, variable)
    if slope.has(sp.Derivative, sp.Subs) and not expression.has(AppliedUndef):
        raise SymuncError(
            f"SymPy knows no derivative of {expression.func.__name__}, so it has no Taylor series. "
            "Use quadrature or monte_carlo."
        )
    return slope


def _watch_breaks(expand: "Expander", node: sp.Function, arguments: Sequence[Series]) -> None:
    ring, function = expand.ring, function_of(node.func)
    for place in function.breaks_for(node.args):
        argument = expand(place.of(*node.args)) if place.of else arguments[function.argument]
        if not argument.parts:
            continue
        if place.every is None:
            gap = argument.value - ring.element(place.at)
        elif ring.divides:
            offset, period = argument.value - ring.element(place.at), ring.element(place.every)
            steps = each(round, offset / period)
            gap = offset - period * (each(min, steps, 0) if place.downwards else steps)
        elif (estimate := ring.expression(argument.value)).is_number:
            gap = argument.value - ring.element(place.nearest(estimate))
        else:
            gap = ring.element(place.gap(estimate))
        expand.watch(place.kind, node, argument.with_value(gap))


def _by_partial_derivatives(
    expand: "Expander", node: sp.Function, arguments: Sequence[Series], varying: Sequence[int]
) -> Series:
    """Σ ∂^α f / α! · δ^α, for abstract functions and for those with several uncertain arguments."""
    ring = expand.ring
    values = [argument.value for argument in arguments]
    slots = [sp.Symbol(f"t{i}") for i in range(len(arguments))]
    at_values = expand.nested(
        0, {slot.name: Series(value) for slot, value in zip(slots, values, strict=True)}
    )
    derivatives: dict[tuple[int, ...], sp.Expr] = {(): node.func(*slots)}
    powers: dict[tuple[int, ...], Series] = {(): Series(ring.one)}
    is_opaque = needs_differences(node.func, ())
    terms = [
        Series(by_differences(ring, node.func, arguments, ()) if is_opaque else ring.call(node.func, values))
    ]
    for degree in range(1, expand.order + 1):
        for which in combinations_with_replacement(varying, degree):
            powers[which] = expand.product([powers[which[:-1]], arguments[which[-1]].with_value(ring.zero)])
            if isinstance(node, AppliedUndef):
                slope = ring.element(
                    _abstract_derivative(node.func, [ring.expression(v) for v in values], which)
                )
            elif needs_differences(node.func, which):
                slope = by_differences(ring, node.func, arguments, which)
            else:
                derivatives[which] = _derivative(derivatives[which[:-1]], slots[which[-1]])
                slope = at_values(derivatives[which]).value
            terms.append(
                powers[which].times(slope * ring.ratio(1, prod(factorial(n) for _, n in exponents(which))))
            )
    # Even if every derivative vanishes, the result is not exact.
    return expand.sum(
        [*terms, *(Series(ring.zero, tuple({} for _ in arguments[i].parts)) for i in varying[:1])]
    )


def _abstract_derivative(function: Any, point: Sequence[sp.Expr], which: tuple[int, ...]) -> sp.Expr:
    """∂f/∂x where x alone fills its slot; otherwise the derivative by a dummy, taken at the point."""
    slots, held = list(point), {}
    for i, _ in exponents(which):
        if not point[i].is_Symbol or any(other.has(point[i]) for j, other in enumerate(point) if j != i):
            slots[i] = sp.Dummy(f"xi_{i + 1}" if len(point) > 1 else "xi")
            held[slots[i]] = point[i]
    derivative = sp.Derivative(function(*slots), *((slots[i], n) for i, n in exponents(which)))
    return sp.Subs(derivative, tuple(held), tuple(held.values())) if held else derivative
