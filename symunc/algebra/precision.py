"""Working precision that is local to a calculation and rises when terms cancel."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice
from math import inf, log2
from typing import Any

import mpmath
import sympy as sp

from symunc.errors import SymuncError

GUARD_DIGITS = 20
MAX_DIGITS = 100_000
#: Precisions come in steps, because each needs an mpmath context that is slow to make.
PRECISION_STEP = 25
_DOUBLINGS = 6
_BOUNDED_TRIES = 6
_BITS_PER_DIGIT = 3.33
# Their slopes stay near or below 1, so they do not enlarge an absolute error.
_GENTLE = (sp.sin, sp.cos, sp.atan, sp.erf, sp.erfc)


@lru_cache(maxsize=64)
def context(dps: int) -> Any:
    """An mpmath context of its own, so that the caller's `mp.dps` is never touched. Do not change it."""
    private = mpmath.MPContext()
    private.dps = dps
    return private


def check_digits(digits: int) -> int:
    if isinstance(digits, bool) or not hasattr(digits, "__index__") or not 1 <= digits <= MAX_DIGITS:
        raise SymuncError(f"digits must be a whole number from 1 to {MAX_DIGITS}, not {digits!r}.")
    return int(digits)


def in_steps(dps: int) -> int:
    return -(-dps // PRECISION_STEP) * PRECISION_STEP


def ladder(start: int) -> Iterator[int]:
    """The working precisions to try in turn."""
    step = 40
    yield start
    for _ in range(_DOUBLINGS):
        yield start + step
        step = 2 * step + 40


class UnsettledError(SymuncError):
    """A value kept changing as the precision rose, as it does at a pole."""


def settle(attempt: Callable[[int], Any], digits: int, start: int, rough: float | None = None) -> Any:
    """The mpmath number that `attempt(dps)` tends to, right to `digits`.

    `rough` is the same calculation in doubles. Where it has six digits right, no more than ten were lost,
    which the guard digits cover, and a second pass is saved.
    """
    previous = None
    noise, noise_dps, times_shrunk = None, 0, 0
    for dps in ladder(start):
        value = attempt(dps)
        if previous is None:
            if rough is not None and abs(value - rough) <= abs(value) * 1e-6:
                return value
        elif abs(value - previous) * 10 ** (digits + 1) <= abs(value):
            return value
        # Rounding noise around a true zero shrinks as fast as the precision rises.
        if value:
            shrank = noise is not None and abs(value) * 10 ** ((dps - noise_dps) // 3) < abs(noise)
            times_shrunk = times_shrunk + 1 if shrank else 0
            noise, noise_dps = value, dps
        if times_shrunk == 3:
            return value * 0
        previous = value
    if times_shrunk or not previous:
        return previous * 0  # type: ignore[operator]
    raise UnsettledError(
        f"The result does not settle even at {dps} digits: the estimates are probably at a pole of the model."
    )


def to_float(value: Any, digits: int) -> sp.Float:
    return sp.Float(value, digits)


@lru_cache(maxsize=4096)
def _with_error(node: sp.Basic, dps: int) -> tuple[Any, float] | None:
    """A value, and about the base-2 logarithm of its error; None for what this short cut does not cover.

    SymPy's evalf works each shared part again for every use, which for high moments takes minutes.
    """
    library = context(dps)
    if node.is_Rational or node in (sp.pi, sp.E):
        value = (
            library.mpf(node.p) / node.q if node.is_Rational else +(library.e if node is sp.E else library.pi)
        )
        return value, library.mag(value) - library.prec
    if not (node.is_Add or node.is_Mul or node.is_Pow or node.func in _GENTLE or node.func is sp.exp):
        return None
    parts = [part for argument in node.args if (part := _with_error(argument, dps)) and part[0]]
    if len(parts) < len(node.args):
        return (
            None if any(_with_error(argument, dps) is None for argument in node.args) else (library.zero, inf)
        )
    values = [value for value, _ in parts]
    relative = [error - library.mag(value) for value, error in parts]
    if max(relative) > -10:
        return library.zero, inf
    if node.is_Add or node.func in _GENTLE:
        value = library.fsum(values) if node.is_Add else getattr(library, node.func.__name__)(*values)
        return value, max(*(error for _, error in parts), library.mag(value) - library.prec) + log2(
            2 * len(parts)
        )
    if node.is_Mul:
        value, loss = library.fprod(values), max(relative) + log2(2 * len(parts))
    elif abs(values[-1]) > 1e12 or (node.is_Pow and values[0] < 0 and not node.exp.is_Integer):
        return None
    elif node.is_Pow:
        value = values[0] ** (node.exp.p if node.exp.is_Integer else values[1])
        loss = max(relative) + max(library.mag(values[1]), 0) + log2(4 + abs(library.mag(values[0])))
    else:
        value, loss = library.exp(values[0]), max(parts[0][1], -library.prec) + 1
    return value, library.mag(value) + loss


def evaluate(expression: sp.Expr, digits: int) -> sp.Float:
    """A closed-form real number as a Float with every digit right, however much its terms cancel."""
    if expression.is_Number:
        return sp.Float(expression, digits)
    for dps in islice(ladder(in_steps(digits + GUARD_DIGITS)), _BOUNDED_TRIES):
        if (bounded := _with_error(expression, dps)) is None:
            break
        value, error = bounded
        if context(dps).mag(value) - error > (digits + 2) * _BITS_PER_DIGIT:
            return to_float(value, digits)

    def attempt(dps: int) -> Any:
        real, imaginary = expression.evalf(dps, maxn=4 * dps).as_real_imag()
        if not (real.is_Number and real.is_finite) or abs(imaginary) * 10**digits > max(abs(real), 1):
            raise SymuncError(f"{expression} is not a finite real number.")
        return context(dps).mpf(sp.Float(real, dps)._mpf_)

    return to_float(settle(attempt, digits, digits + GUARD_DIGITS), digits)


def decimal_exponent(value: Any) -> int:
    """The power of ten of a number's first digit."""
    return int(context(30).floor(context(30).log10(abs(context(30).convert(value)))))


def numerical_tolerance(u: Any, significant_digits: int) -> sp.Rational:
    """δ of JCGM 101 7.9.2: half a unit in the last place of u, when u is written to that many digits."""
    if not u:
        return sp.S.Zero
    # From 9.95 on, two digits round up to 10, whose last place is one higher.
    place = decimal_exponent(u / (1 - 10.0**-significant_digits / 2))
    return sp.Rational(10) ** (place - significant_digits + 1) / 2
