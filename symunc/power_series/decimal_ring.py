"""Coefficients as decimals of any length, for the passes that verify the digits.

Python's `decimal` is written in C, and multiplies some twenty times as fast as mpmath. It has few functions,
so those are still mpmath's.
"""

import decimal
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from decimal import Decimal
from functools import cache, cached_property, partial
from typing import Any

import sympy as sp
from mpmath import libmp

from symunc.expressions.building import binary_float
from symunc.functions.table import function_of
from symunc.power_series.number_ring import Numbers, Raw

#: Real functions that need no mpmath context, which takes a millisecond to make.
_PLAIN_FUNCTIONS = {"exp", "log", "tan", "atan", "sinh", "cosh", "tanh"}
_TRAPS = [decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow]
_TEN = libmp.from_int(10)
#: Beyond this many digits, mpmath's square root is the quicker.
_SHORT = 200
_SPARE_BITS = 16
#: The noise of a far larger number would swallow a real fraction.
_LARGEST_MENDED = 10**6


class Decimals(Numbers):
    """Operators round as the thread's context says, so do all arithmetic inside `with ring.working():`."""

    def __init__(self, dps: int) -> None:
        self.dps = dps
        self._bits = libmp.dps_to_prec(dps + 3)
        self._number = Decimal
        # Every field is given, or the caller's defaults would fill it.
        self._context = decimal.Context(
            dps + 1, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX, 1, 0, [], _TRAPS
        )
        self._power_of_two = cache(partial(self._context.power, 2))
        self._circular: dict[Decimal, tuple[Raw, Raw]] = {}
        with self.working():
            self._start()

    def working(self) -> AbstractContextManager[Any]:
        return decimal.localcontext(self._context)

    def convert(self, number: Any) -> Decimal:
        if hasattr(number, "_mpf_"):
            return self._from_raw(number._mpf_)
        return self._context.create_decimal(number if isinstance(number, int | Decimal) else float(number))

    def _from_raw(self, raw: Raw) -> Decimal:
        sign, mantissa, exponent, _ = raw
        if not mantissa:
            return Decimal(libmp.to_float(raw))
        whole = Decimal(int(-mantissa if sign else mantissa))
        scale = self._power_of_two(abs(exponent))
        return whole / scale if exponent < 0 else whole * scale

    def raw(self, value: Any, bits: int = 0) -> Raw:
        """Rounded to so many `bits`, or else to its own precision."""
        if not value:
            return libmp.fzero
        bits = bits or self._bits
        if isinstance(value, int):
            return libmp.from_int(value, bits, "n")
        places = self.dps - value.adjusted()
        whole = int(value.scaleb(places, self._context))
        if 0 < places < 2 * self.dps:
            shift = 4 * places + _SPARE_BITS
            return libmp.from_man_exp((whole << shift) // 10**places, -shift, bits, "n")
        return libmp.mpf_mul(libmp.from_int(whole), libmp.mpf_pow_int(_TEN, -places, self._bits), bits, "n")

    def fsum(self, summands: Iterable[Decimal]) -> Decimal:
        return sum(summands, self.zero)

    def sqrt(self, value: Any) -> Decimal:
        if self.dps < _SHORT:
            return self._context.sqrt(value)
        return self._from_raw(libmp.mpf_sqrt(self.raw(value), self._bits))

    def as_integer(self, value: Any) -> int | None:
        return super().as_integer(self._whole_if_near(value))

    def call(self, function: Any, arguments: Sequence[Any]) -> Any:
        return super().call(function, [self._whole_if_near(argument) for argument in arguments])

    def _whole_if_near(self, value: Decimal) -> Decimal:
        """3·(1/3) is 0.99…9, but as an exponent, or at a function's pole or edge, it has to be 1."""
        whole = value.to_integral_value()
        return whole if abs(value - whole) < self.noise * min(abs(whole), _LARGEST_MENDED) else value

    def _log(self, value: Any) -> Decimal:
        return self._from_raw(libmp.mpf_log(self.raw(value), self._bits))

    def _raised(self, base: Any, exponent: Any) -> Decimal:
        return self._from_raw(libmp.mpf_pow(self.raw(base), self.raw(exponent), self._bits))

    def _decades(self, ratio: Decimal) -> int:
        return ratio.adjusted()

    def _is_finite(self, value: Decimal) -> bool:
        return value.is_finite()

    @cached_property
    def _binary(self) -> Numbers:
        return Numbers(self.dps)

    def _evaluate(self, function: Any, arguments: Sequence[Any]) -> Any:
        if function is sp.cos or function is sp.sin:
            # A series needs both, and mpmath finds them together.
            (angle,) = arguments
            if (pair := self._circular.pop(angle, None)) is None:
                pair = self._circular[angle] = libmp.mpf_cos_sin(self.raw(angle), self._bits)
            return self._from_raw(pair[function is sp.sin])
        if (name := function_of(function).point) in _PLAIN_FUNCTIONS and len(arguments) == 1:
            return self._from_raw(getattr(libmp, f"mpf_{name}")(self.raw(arguments[0]), self._bits))
        binary = self._binary
        value = binary._evaluate(function, [binary._from_raw(self.raw(each)) for each in arguments])
        return self._from_raw(value._mpf_) if hasattr(value, "_mpf_") else None

    def expression(self, value: Any) -> sp.Expr:
        return self.rounded(value, self.dps)

    def rounded(self, value: Any, digits: int) -> sp.Float:
        bits = libmp.dps_to_prec(digits)
        return binary_float(self.raw(value, bits), bits)
