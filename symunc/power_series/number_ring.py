"""Coefficients as numbers: mpmath's at any precision, or doubles for a quick first look."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp
from mpmath import libmp

from symunc.functions.constants import evaluate
from symunc.functions.table import function_of
from symunc.numerics.precision import context
from symunc.power_series.ring import DomainError, Ring, gauss_jordan

_DOUBLE_DIGITS = 15
# Wider than this, guard digits would cost more than the rare cancellation that they could reveal.
_WIDEST_SPREAD = 500

#: A binary number as mpmath and SymPy hold it: sign, mantissa, exponent and bits.
Raw = tuple[int, int, int, int]


class Numbers(Ring):
    """mpmath numbers of `dps` digits.

    A sum that cancels down to rounding noise becomes exactly zero, so that 1/(0.1 + 0.2 - 0.3) is a pole
    and not a large number. `spread` is the widest range of decimal places that the calculation has met.
    """

    divides = True
    _number: Any

    def __init__(self, dps: int) -> None:
        self.dps = dps
        self._library = context(dps)
        self._number = self._library.mpf
        self._start()

    def _start(self) -> None:
        self.zero, self.one = self._number(0), self._number(1)
        self.noise = self._number(10) ** (2 - self.dps)
        self.spread = 0

    def ratio(self, numerator: int, denominator: int = 1) -> Any:
        return self._number(numerator) / denominator

    def element(self, expression: sp.Expr) -> Any:
        if expression.is_Rational:
            p, q = expression.p, expression.q
            self._widen((abs(p) | q).bit_length() * 0.302)
            return self.ratio(p, q)
        if expression.is_Float:
            return self._from_raw(expression._mpf_)
        if expression is sp.pi:
            return self._from_raw(libmp.mpf_pi(libmp.dps_to_prec(self.dps + 2)))
        if expression.is_Mul:
            return math.prod(map(self.element, expression.args))
        if expression.is_Pow and expression.base.is_Rational and expression.exp is sp.S.Half:
            return self.sqrt(self.element(expression.base))
        return self._from_raw(evaluate(expression, self.dps + 2)._mpf_)

    def convert(self, number: Any) -> Any:
        return self._number(number)

    def typed(self, number: float) -> Any:
        """A Python number, where a float stands for its shortest decimal."""
        return self._number(str(number))

    def _from_raw(self, raw: Raw) -> Any:
        return self._number(raw)

    def sqrt(self, value: Any) -> Any:
        return self._library.sqrt(value)

    def _log(self, value: Any) -> Any:
        return self._library.log(value)

    def _raised(self, base: Any, exponent: Any) -> Any:
        return base**exponent

    def _is_finite(self, value: Any) -> bool:
        return self._library.isfinite(value)

    def total(self, summands: Sequence[Any]) -> Any:
        sizes = [abs(summand) for summand in summands if summand]
        if not sizes:
            return self.zero
        largest = max(sizes)
        self._widen(self._decades(largest / min(sizes)))
        return self._flushed(self.fsum(summands), largest)

    def fsum(self, summands: Iterable[Any]) -> Any:
        return self._library.fsum(summands)

    def _widen(self, decades: float) -> None:
        if decades > self.spread:
            self.spread = int(min(decades, _WIDEST_SPREAD))

    def _decades(self, ratio: Any) -> int:
        return int(self._library.mag(ratio) * 0.302)

    def _flushed(self, value: Any, scale: Any) -> Any:
        return self.zero if abs(value) < scale * self.noise else value

    def power(self, base: Any, exponent: Any) -> Any:
        if not isinstance(exponent, sp.Rational):
            if base and abs(exponent * self._log(abs(base))) > 1e15:
                raise DomainError(
                    f"the power with exponent {self.describe(exponent)} is too large to work with"
                )
            return self._raised(base, exponent)
        if not exponent.p:
            return self.one
        if exponent is sp.S.NegativeOne:
            return self.one / base
        if exponent.q == 2:
            return self.sqrt(base) ** exponent.p
        return base**exponent.p if exponent.q == 1 else self._raised(base, self.element(exponent))

    def call(self, function: Any, arguments: Sequence[Any]) -> Any:
        record = function_of(function)
        if float(max(map(abs, arguments))) > record.largest_rounded:
            raise self._undefined(function, arguments, "is too extreme to work with")
        if arguments[0]:
            self._widen(-self._decades(abs(arguments[0])))
        if record.hidden_places:
            self._widen(record.hidden_places(min(max(float(arguments[record.argument]), -1e9), 1e9)))
        if function is sp.tan and not self.call(sp.cos, arguments):
            raise self._undefined(function, arguments, "is at a pole")
        try:
            value = self._evaluate(function, arguments)
        except (ValueError, ZeroDivisionError):
            value = None
        if not isinstance(value, type(self.one)) or not self._is_finite(value):
            raise self._undefined(function, arguments, "is not a finite real number")
        # sin(pi) is zero, though pi has been rounded.
        return self._flushed(value, abs(arguments[0])) if function in (sp.sin, sp.cos) else value

    def _evaluate(self, function: Any, arguments: Sequence[Any]) -> Any:
        if isinstance(name := function_of(function).point, str) and hasattr(self._library, name):
            return getattr(self._library, name)(*arguments)
        exact = [self.expression(a) if self.as_integer(a) is None else sp.Integer(int(a)) for a in arguments]
        value = function(*exact).evalf(self.dps + 2)
        return self.element(value) if value.is_Number and value.is_finite else None

    def _undefined(self, function: Any, arguments: Sequence[Any], why: str) -> DomainError:
        return DomainError(f"{function.__name__}({', '.join(map(self.describe, arguments))}) {why}")

    def sign(self, value: Any) -> int:
        return (value > 0) - (value < 0)

    def as_integer(self, value: Any) -> int | None:
        return int(value) if abs(value) < 1e15 and value == int(value) else None

    def invert(self, matrix: Sequence[Sequence[Any]]) -> list[list[Any]] | None:
        return gauss_jordan(self, matrix, abs, lambda a, b: self._flushed(a - b, abs(a)))

    def expression(self, value: Any) -> sp.Expr:
        return sp.Float(value, self.dps)


class Doubles(Numbers):
    """Python floats, which judge how many digits the real pass needs, and serve for diagnoses."""

    def __init__(self) -> None:
        self.dps = _DOUBLE_DIGITS
        self._library = math
        self._number = float
        self._start()

    def ratio(self, numerator: int, denominator: int = 1) -> float:
        value = numerator / denominator
        if numerator and not value:
            raise OverflowError("too small for a double")
        return value

    def convert(self, number: Any) -> float:
        value = float(number)
        if math.isinf(value) or (number and not value):
            raise OverflowError("beyond the range of a double")
        return value

    def typed(self, number: float) -> float:
        return float(number)

    def _from_raw(self, raw: Raw) -> float:
        value = libmp.to_float(raw, rnd="n")
        if math.isinf(value) or (raw[1] and not value):
            raise OverflowError("beyond the range of a double")
        return value

    def fsum(self, summands: Iterable[float]) -> float:
        if not math.isfinite(value := sum(summands, 0.0)):
            raise OverflowError("too large for a double")
        return value

    def _decades(self, ratio: float) -> int:
        return int(math.log10(self.fsum([ratio])))
