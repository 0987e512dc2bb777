"""Closed forms as numbers with every digit right.

At u = 1e-12 of the mean, a fourth moment loses some fifty digits to cancellation. Each sum here is
compared with the sum of its terms' sizes, so the loss is measured and the precision rises to cover it.
"""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symunc.algebra.precision import GUARD_DIGITS, context
from symunc.methods.exact.failures import NoRuleError, shown
from symunc.methods.exact.form import Exp, Form, Turn

#: A sum that cancels to more digits than this is taken to be zero.
_MOST_DIGITS_LOST = 1200
_SAME_NAME = (
    "log exp sin cos sinh cosh atan atan2 asin acos erf erfc erfi gamma besseli besselj besselk polylog"
)
_MPMATH_NAMES = {name: name for name in _SAME_NAME.split()} | {
    "Abs": "fabs",
    "Ci": "ci",
    "Ei": "ei",
    "Re": "re",
    "Si": "si",
    "polygamma": "psi",
    "uppergamma": "gammainc",
}


def value_of(quantity: Form | sp.Expr, digits: int, forms: Mapping[sp.Symbol, Form] | None = None) -> Any:
    """A real mpmath number. Symbols in the quantity stand for the `forms`."""
    dps = digits + GUARD_DIGITS
    previous = None
    while True:
        value, size = _Evaluation(context(dps), forms or {}).sized(quantity)
        value = value.real
        if not size:
            return value
        enough = abs(value) * 10 ** (dps - digits - 5) > size
        # Special functions of large arguments lose digits too, which only a second pass reveals.
        if enough and previous is not None and abs(value - previous) * 10 ** (digits + 1) < abs(value):
            return value
        if dps > digits + _MOST_DIGITS_LOST:
            if enough:
                raise NoRuleError("its closed form could not be evaluated to the digits asked for")
            return value * 0
        previous, dps = (value, dps + GUARD_DIGITS) if enough else (None, 2 * dps)


class _Evaluation:
    """One pass at one precision."""

    def __init__(self, mp: Any, forms: Mapping[sp.Symbol, Form]) -> None:
        self.mp = mp
        self.forms = forms
        self.known: dict[sp.Basic, tuple[Any, Any]] = {}

    def sized(self, quantity: Form | sp.Basic) -> tuple[Any, Any]:
        """The value, and a size whose last digits bound the value's rounding error."""
        if isinstance(quantity, Form):
            return self._sum([self._term(term) for term in quantity])
        if quantity not in self.known:
            self.known[quantity] = self._expression(quantity)
        return self.known[quantity]

    def _expression(self, node: sp.Basic) -> tuple[Any, Any]:
        if node.is_Add:
            return self._sum([self.sized(term) for term in node.args])
        if node.is_Mul:
            return self._product([self.sized(factor) for factor in node.args])
        if node.is_Pow:
            return self._power(*node.args)
        if node in self.forms:
            return self.sized(self.forms[node])
        value = self._function(node)
        if not self.mp.isfinite(value):
            raise NoRuleError(f"{shown(node)} is not finite")
        return value, abs(value)

    def _function(self, node: sp.Basic) -> Any:
        mp = self.mp
        if node.is_Rational:
            return mp.mpf(node.p) / node.q
        if node is sp.I or node is sp.pi:
            return mp.j if node is sp.I else +mp.pi
        try:
            if isinstance(node, sp.hyper):
                return mp.hyper(self._values(node.ap), self._values(node.bq), self.sized(node.argument)[0])
            if isinstance(node, sp.lowergamma):
                order, end = self._values(node.args)
                return mp.gammainc(order, 0, end)
            if name := _MPMATH_NAMES.get(type(node).__name__):
                return getattr(mp, name)(*self._values(node.args))
            real, imaginary = (sp.Float(part, mp.dps) for part in node.evalf(mp.dps).as_real_imag())
        except (ArithmeticError, TypeError, ValueError, mp.NoConvergence) as error:
            raise NoRuleError(f"{shown(node)} could not be evaluated") from error
        return mp.mpc(mp.mpf(real._mpf_), mp.mpf(imaginary._mpf_)) if imaginary else mp.mpf(real._mpf_)

    def _values(self, nodes: Any) -> list[Any]:
        return [node.p if node.is_Integer else self.sized(node)[0] for node in nodes]

    def _term(self, term: Form) -> tuple[Any, Any]:
        scale = self.mp.mpf(int(term.coefficient.numerator)) / int(term.coefficient.denominator)
        return self._product([(scale, abs(scale)), *(self._power(a, sp.S(p)) for a, p in term.factors)])

    def _power(self, base: sp.Basic, power: sp.Expr) -> tuple[Any, Any]:
        (exponent,) = self._values([power])
        if isinstance(base, Exp | Turn):
            argument, size = self.sized(base.args[0])
            value = (self.mp.exp if isinstance(base, Exp) else self.mp.expj)(exponent * argument)
            return value, abs(value) * (1 + abs(exponent) * size)
        value, size = self.sized(base)
        if not value:
            # A base that has cancelled to nothing has no digits left, whatever its power.
            return value, size ** abs(exponent)
        raised = value**exponent
        return raised, abs(raised) * size / abs(value) * (1 + abs(exponent))

    def _sum(self, terms: list[tuple[Any, Any]]) -> tuple[Any, Any]:
        return self.mp.fsum(value for value, _ in terms), self.mp.fsum(size for _, size in terms)

    def _product(self, factors: list[tuple[Any, Any]]) -> tuple[Any, Any]:
        value, size = factors[0]
        for factor, factor_size in factors[1:]:
            size = size * abs(factor) + factor_size * abs(value) or size * factor_size
            value *= factor
        return value, size
