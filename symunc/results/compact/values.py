"""The ring of a model's values at the estimates, in which each sum stays one factor."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import mul
from typing import Any

import sympy as sp

from symunc.expressions.walking import nodes
from symunc.expressions.written import TypedDecimal
from symunc.power_series.formula_ring import Formulas
from symunc.power_series.laurent import Laurent, pack, unpack
from symunc.power_series.series import Series
from symunc.power_series.tidy import reduced
from symunc.render.notation import is_decimal

_QUOTIENTS = {sp.tan: (sp.sin, sp.cos), sp.tanh: (sp.sinh, sp.cosh)}
_DIGITS = 30
#: Fractions up to this size, such as 3/2 and 4/5, are better multiplied out.
_SIMPLE = 30
_MOST_PLACES, _MOST_DIGITS = 60, 12
_ROUNDING = sp.Float("1e-22")


def _decimals_in(model: Sequence[sp.Expr]) -> dict[sp.Expr, tuple[TypedDecimal, int]]:
    """Each number that was typed as a decimal, or as a division by one, with its power."""
    parts = list(nodes(*model))
    exponents = {abs(node.exp) for node in parts if node.is_Pow and node.exp.is_Rational}
    found = {}
    for number in {abs(node) for node in parts if node.is_Rational} - exponents:
        if number.q > 1 and number.p * number.q > _SIMPLE and (number.p > 1 or is_decimal(number)):
            for power in (-1, 1):
                if 10**_MOST_PLACES % (typed := number**power).q == 0 and len(str(typed.p)) <= _MOST_DIGITS:
                    found[number] = TypedDecimal(typed), power
    return found


class Values(Formulas):
    def __init__(self, values: Mapping[sp.Symbol, sp.Expr], model: Sequence[sp.Expr] = ()) -> None:
        super().__init__(values)
        self._decimals = _decimals_in(model)
        self._is_inverting = False
        self.determinants: set[int] = set()
        #: The angles whose tangent the model takes. It is held as sin/cos.
        self.tangents: set[sp.Expr] = set()
        #: Each sum as one factor, by what is left of it without its common factors.
        self._sums: dict[Laurent, Laurent] = {}
        #: The first exponent of a base with each fractional part. The derivatives have the others.
        self._exponents: dict[tuple[Laurent, sp.Expr], sp.Expr] = {}
        self._estimates: dict[sp.Basic, sp.Expr] = {}

    def element(self, expression: sp.Expr) -> Laurent:
        if self._decimals and expression.is_Rational and (found := self._decimals.get(abs(expression))):
            decimal, power = found
            return self.generator(decimal) ** power * (1 if expression > 0 else -1)
        return super().element(expression)

    def power(self, base: Laurent, exponent: Any) -> Laurent:
        """(a/b)^(2/7) stays one factor, as it was typed. The seventh root of a/b means nothing."""
        is_product = len(base) == 1 and len(base.generators()) > 1
        if is_product and isinstance(exponent, sp.Rational) and exponent.q > 2:
            typed = self._exponents.setdefault((base, exponent % 1), exponent)
            factor = self.generator(sp.Pow(self.expression(base), typed, evaluate=False), self.size(base))
            return factor * base ** int(exponent - typed)
        return super().power(base, exponent)

    def invert(self, matrix: Sequence[Sequence[Laurent]]) -> list[list[Laurent]] | None:
        self._is_inverting = True
        try:
            return super().invert(matrix)
        finally:
            self._is_inverting = False

    def call(self, function: Any, arguments: Sequence[Laurent]) -> Laurent:
        if function in _QUOTIENTS:
            self.tangents.add(self.expression(arguments[0]))
            above, below = (self.call(part, arguments) for part in _QUOTIENTS[function])
            return above * self.power(below, sp.S.NegativeOne)
        if function is sp.exp:
            inverse = sp.exp(self.expression(-arguments[0]), evaluate=False)
            if inverse in self.index:
                return Laurent({pack(self.index[inverse], -1): 1})
        if function in (sp.sin, sp.cos, sp.sinh, sp.cosh) and len(arguments[0]) == 1:
            # sin(atan z) is z/√(1 + z²), whose factors must be free to cancel.
            angle = self.expression(arguments[0])
            if (
                angle.has(sp.Function)
                and not angle.is_number
                and not (value := function(angle)).has(function)
            ):
                return self.sealed(self.lifted(value))
        return super().call(function, arguments)

    def known_sum(self, value: Laurent) -> Laurent | None:
        """The value as a product, if it is a multiple of a sum that is a factor already."""
        content, rest = value.split_content()
        for sign in (1, -1):
            if (known := self._sums.get(rest * sign)) is not None:
                return content * known * sign
        return None

    def sealed(self, value: Laurent) -> Laurent:
        if len(value) < 2:
            return super().sealed(value)
        if (known := self.known_sum(value)) is None:
            # Nobody typed the determinant of an implicit equation, so it takes the sign that is positive.
            if self._is_inverting and self.estimate(self.expression(value)).is_negative:
                return -self.sealed(-value)
            known = super().sealed(value)
            content, rest = value.split_content()
            self._sums[rest] = known * content**-1
            if self._is_inverting:
                self.determinants |= known.generators()
        return known

    def finished(self, series: Series) -> Series:
        return super().finished(series).with_value(self.sealed(series.value))

    def normal(self, value: Laurent) -> Laurent:
        """With the powers of each root below its degree, so that equal terms look alike."""
        pending = value.generators() if self.has_roots else set()
        while pending:
            pending.remove(index := max(pending))
            generator = self.generators[index]
            if generator.degree > 1 and generator.equals is not None:
                value = reduced(value, index, generator.degree, generator.equals)
                pending |= generator.equals.generators() - {index}
        return value

    def lifted(self, expression: sp.Expr) -> Laurent:
        """The reverse of `expression`: unlike `element`, it multiplies no sum out."""
        if expression in self.index:
            return self.generator(expression)
        if expression.is_Add:
            return Laurent.total(map(self.lifted, expression.args))
        if expression.is_Mul:
            return reduce(mul, (self.sealed(self.lifted(factor)) for factor in expression.args))
        if expression.is_Pow and expression.exp.is_Rational:
            return self.power(self.lifted(expression.base), expression.exp)
        return self.generator(expression)

    def divisors(self, values: Sequence[Laurent]) -> set[int]:
        """The generators that the values divide by, at any depth."""
        generators = list(self.generators)
        arguments = (a for g in generators if g.expression.is_Function for a in g.expression.args)
        values = [*values, *(g.equals for g in generators if g.equals)]
        values += [self.lifted(argument) for argument in arguments if isinstance(argument, sp.Expr)]
        found = {
            g for value in values for monomial in value.terms for g, power in unpack(monomial) if power < 0
        }
        for index in range(len(generators) - 1, -1, -1):
            if index in found and generators[index].degree > 1 and (base := generators[index].equals):
                found |= base.generators()
        # The derivative of x^n is n·x^n/x only where x is not zero.
        bases = (g.expression.base for g in generators if g.expression.is_Pow and not g.degree)
        return found - {self.index.get(base, -1) for base in bases}

    def is_zero(self, generator: int) -> bool:
        return self.estimate(self.generators[generator].expression).is_zero is True

    def estimate(self, expression: sp.Basic) -> sp.Expr:
        """Its number, where what is left of a cancellation counts as zero. NaN if it holds symbols."""
        if expression not in self._estimates:
            self._estimates[expression] = self._evaluated(expression)
        return self._estimates[expression]

    def _evaluated(self, expression: sp.Basic) -> sp.Expr:
        if expression.is_Atom:
            value = self._values.get(expression, expression)
            return value.evalf(_DIGITS) if value.is_number else sp.nan
        if not all(isinstance(argument, sp.Expr) for argument in expression.args):
            value = expression.xreplace(self._values)
            return value.evalf(_DIGITS) if value.is_number else sp.nan
        arguments = [a if a.is_Integer else self.estimate(a) for a in expression.args]
        if expression.is_Mul and any(argument.is_zero for argument in arguments):
            return sp.S.Zero
        if not all(argument.is_Number and argument.is_finite for argument in arguments):
            return sp.nan
        value = expression.func(*arguments)
        if not value.is_Number:
            value = value.evalf(_DIGITS)
        if not (value.is_Number and value.is_finite):
            return sp.nan
        if expression.is_Add or isinstance(expression, sp.sin | sp.cos | sp.log):
            size = sp.S.One if isinstance(expression, sp.log) else max(map(abs, arguments))
            return sp.S.Zero if abs(value) <= _ROUNDING * size else value
        return value
