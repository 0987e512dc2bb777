"""Coefficients as formulas: Laurent polynomials whose generators stand for values at the estimates."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Any

import sympy as sp

from symunc.expressions import building
from symunc.functions.constants import evaluate
from symunc.power_series.laurent import MAX_EXPONENT, Laurent, SwellError, pack, unpack
from symunc.power_series.ring import DomainError, Ring
from symunc.power_series.series import Series

_MAX_GENERATOR_SIZE = 20_000
_MAX_WEIGHT_BITS = 50_000
_LONGEST_COEFFICIENT = 20_000
_HIGHEST_ROOT = 12


@dataclass(frozen=True)
class Generator:
    """A symbol, a function's value such as sin(mu), a root, or a sum that is kept as one factor.

    Where it is known, the generator to the power `degree` is `equals`.
    """

    expression: sp.Expr
    size: int = 1
    degree: int = 0
    equals: Laurent | None = None


class LaurentRing(Ring):
    """What rings of Laurent polynomials share, whatever their generators stand for."""

    zero = Laurent({})
    one = Laurent({0: 1})

    @abstractmethod
    def generator(self, expression: sp.Expr) -> Laurent: ...

    def element(self, expression: sp.Expr) -> Laurent:
        if expression.is_Rational:
            return self.ratio(expression.p, expression.q)
        if expression.is_Add:
            return Laurent.total(map(self.element, expression.args))
        if expression.is_Mul:
            return reduce(mul, map(self.element, expression.args))
        if expression.is_Pow and expression.exp.is_Rational:
            return self.power(self.element(expression.base), expression.exp)
        return self.generator(expression)

    def ratio(self, numerator: int, denominator: int = 1) -> Laurent:
        return Laurent({0: numerator}, denominator) if numerator else self.zero

    def total(self, summands: Sequence[Laurent]) -> Laurent:
        return Laurent.total(summands)

    def as_integer(self, value: Laurent) -> int | None:
        return value.terms.get(0, 0) if value.denominator == 1 and value.terms.keys() <= {0} else None


class Formulas(LaurentRing):
    """`values` are the numbers behind the symbols, if any. They only choose the branch at a kink."""

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr] | None = None) -> None:
        self.generators: list[Generator] = []
        self.index: dict[sp.Expr, int] = {}
        self.has_roots = self.has_sums = False
        self._values = values or {}
        self._products: dict[int, sp.Expr] = {}
        self._sealed: dict[Laurent, Laurent] = {}

    def generator(
        self, expression: sp.Expr, size: int = 1, degree: int = 0, equals: Laurent | None = None
    ) -> Laurent:
        if expression.is_Rational:
            return self.element(expression)
        if expression not in self.index:
            if size > _MAX_GENERATOR_SIZE:
                raise SwellError
            self.has_roots |= degree > 1
            self.has_sums |= degree == 1
            self.index[expression] = len(self.generators)
            self.generators.append(Generator(expression, size, degree, equals))
        return Laurent({pack(self.index[expression]): 1})

    def size(self, value: Laurent) -> int:
        """About how many symbols it takes to write."""
        return sum(1 + sum(self.generators[g].size for g, _ in unpack(monomial)) for monomial in value.terms)

    def sealed(self, value: Laurent) -> Laurent:
        if max(map(abs, [value.denominator, *value.terms.values()])).bit_length() > _MAX_WEIGHT_BITS:
            raise SwellError
        if len(value) < 2:
            too_high = self._highest_exponent(value) > MAX_EXPONENT
            return self.generator(self.expression(value), self.size(value)) if too_high else value
        if value not in self._sealed:
            self._sealed[value] = self.generator(self.expression(value), self.size(value), 1, value)
        return self._sealed[value]

    def finished(self, series: Series) -> Series:
        if any(len(coefficient) > _LONGEST_COEFFICIENT for coefficient in series.terms().values()):
            raise SwellError
        return series

    def _highest_exponent(self, value: Laurent) -> int:
        return max((abs(e) for monomial in value.terms for _, e in unpack(monomial)), default=1)

    def power(self, base: Laurent, exponent: Any) -> Laurent:
        if not base:
            return self.zero if exponent else self.one
        base = self.sealed(base)
        if not isinstance(exponent, sp.Rational):
            size = self.size(base) + self.size(exponent)
            exponent = self.expression(exponent)
            if not exponent.is_Rational:
                return self.generator(self.expression(base) ** exponent, size)
        if exponent.q > _HIGHEST_ROOT or abs(exponent.p) * self._highest_exponent(base) > MAX_EXPONENT:
            if base.terms.keys() == {0} and abs(exponent) > _MAX_WEIGHT_BITS:
                raise SwellError
            return self.generator(self.expression(base) ** exponent, self.size(base))
        if exponent.q > 1:
            base = self.generator(self._root(base, exponent.q), self.size(base), exponent.q, base)
        return base**exponent.p

    def _root(self, base: Laurent, degree: int) -> sp.Expr:
        """|a| for the root of a², which SymPy leaves alone because a might be complex."""
        written = self.expression(base)
        if degree == 2 and written.is_Pow and written.exp == 2 and not written.is_number:
            return sp.Abs(written.base, evaluate=False)
        return sp.root(written, degree)

    def call(self, function: Any, arguments: Sequence[Laurent]) -> Laurent:
        written = [self.expression(argument) for argument in arguments]
        size = 1 + sum(map(self.size, arguments))
        if function is sp.Abs and not written[0].is_number:
            return self.generator(
                sp.Abs(*written, evaluate=False), size, 2, self.power(arguments[0], sp.S(2))
            )
        if function is sp.sign:
            return self.generator(sp.sign(*written), size, 2, self.one)
        is_plain = function in (sp.sin, sp.cos, sp.exp, sp.log) and written[0].is_Symbol
        value = building.unevaluated(function, written[0]) if is_plain else function(*written)
        if value.is_number and not (value.evalf().is_Number and value.evalf().is_finite):
            raise DomainError(
                f"{function.__name__}({', '.join(map(self.describe, arguments))}) is not a finite real number"
            )
        weight, rest = value.as_coeff_Mul(rational=True)
        return self.element(weight) * self.generator(rest, size)

    def indicator(self, condition: sp.Basic) -> Laurent:
        """1 where the condition holds and 0 elsewhere."""
        itself = Laurent({pack(len(self.generators)): 1})
        return self.generator(sp.Piecewise((1, condition), (0, True)), 3, 2, itself)

    def sign(self, value: Laurent) -> int | None:
        if all(self.generators[g].expression.is_number for g in value.generators()):
            return int(sp.sign(evaluate(self.expression(value), 5)))
        return None

    def side(self, gap: Laurent) -> int | None:
        known = self.expression(gap).xreplace(self._values)
        return int(sp.sign(evaluate(known, 5))) if known.is_number else None

    def invert(self, matrix: Sequence[Sequence[Laurent]]) -> list[list[Laurent]] | None:
        """By Faddeev and LeVerrier's recurrence, which needs no pivot: a symbolic one might be zero."""
        indices = range(len(matrix))
        product = [[self.zero for _ in indices] for _ in indices]
        coefficient = self.one
        for k in indices:
            adjugate = [[product[i][j] + coefficient * (i == j) for j in indices] for i in indices]
            product = [
                [self.total([row[m] * adjugate[m][j] for m in indices]) for j in indices] for row in matrix
            ]
            coefficient = self.total([product[i][i] for i in indices]) * self.ratio(-1, k + 1)
        if self.sign(coefficient) == 0:
            return None
        scale = self.power(-coefficient, sp.S.NegativeOne)
        return [[entry * scale for entry in row] for row in adjugate]

    def expression(self, value: Laurent) -> sp.Expr:
        return building.total(self._term(m, weight, value.denominator) for m, weight in value.terms.items())

    def _term(self, monomial: int, weight: int, denominator: int) -> sp.Expr:
        if monomial not in self._products:
            self._products[monomial] = building.product(self.powers(monomial))
        product = self._products[monomial]
        if weight == denominator:
            return product
        number = building.rational(weight, denominator)
        return number * product if product.is_Add else building.product([number, product])

    def powers(self, monomial: int) -> list[sp.Expr]:
        return [self._power(generator, exponent) for generator, exponent in unpack(monomial)]

    def _power(self, generator: int, exponent: int) -> sp.Expr:
        if (monomial := pack(generator, exponent)) not in self._products:
            self._products[monomial] = building.power(self.generators[generator].expression, exponent)
        return self._products[monomial]
