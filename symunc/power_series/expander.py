"""A SymPy expression as a truncated series: one pass over its tree, with no repeated differentiation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symunc.errors import SymuncError
from symunc.functions.record import Kind
from symunc.power_series import calls, kinks, recurrences
from symunc.power_series.ring import DomainError, Ring
from symunc.power_series.series import Series, add, compose, multiply


@dataclass(frozen=True)
class Gap:
    """The series of `node` stops describing it where `series` reaches zero."""

    kind: Kind
    node: sp.Basic
    series: Series


class Expander:
    """Expands expressions to `order` over `ring`, given the series of each name in them."""

    def __init__(
        self,
        ring: Ring,
        order: int,
        known: Mapping[str, Series],
        *,
        tick: Callable[[int], None] = lambda work: None,
        smoothing: kinks.Smoothing | None = None,
        tables: dict[Any, list[Any]] | None = None,
    ) -> None:
        self.ring = ring
        self.order = order
        self.smoothing = smoothing
        self.gaps: list[Gap] = []
        #: The Taylor coefficients of functions, by function and arguments.
        self.tables = {} if tables is None else tables
        self._known = known
        self.tick = tick
        self._watched_powers: set[sp.Basic] = set()
        self._done: dict[sp.Basic, Series] = {}

    def nested(self, order: int, known: Mapping[str, Series]) -> "Expander":
        return Expander(self.ring, order, known, tick=self.tick, tables=self.tables)

    def __call__(self, node: sp.Expr) -> Series:
        if node.is_Symbol:
            return self._known[node.name]
        if node.is_Atom:
            return Series(self.ring.element(node))
        if (series := self._done.get(node)) is None:
            series = self._done[node] = self._expand(node)
        return series

    def _expand(self, node: sp.Expr) -> Series:
        if node.is_Add:
            return self.sum([self(term) for term in node.args])
        if node.is_Mul:
            if self.order > 2 and self.ring.divides:
                return self._quotient(node.args)
            return self.product([self(factor) for factor in node.args])
        if node.is_Pow:
            return self._power(node)
        if rule := kinks.RULES.get(node.func):
            return rule(self, node)
        if isinstance(node, sp.Function) and all(isinstance(argument, sp.Expr) for argument in node.args):
            return calls.expand_call(self, node, [self(argument) for argument in node.args])
        if isinstance(node, sp.UnevaluatedExpr):
            return self(node.args[0])
        if isinstance(node, sp.Sum | sp.Product | sp.Derivative) and (done := node.doit()) != node:
            return self(done)
        raise SymuncError(f"{node} cannot be expanded in a series. Write it with ordinary functions.")

    def watch(self, kind: Kind, node: sp.Basic, gap: Series) -> None:
        if gap.parts:
            self.gaps.append(Gap(kind, node, gap))

    def sum(self, summands: Sequence[Series]) -> Series:
        return add(summands, self.ring.total([summand.value for summand in summands]))

    def product(self, factors: Sequence[Series]) -> Series:
        # By halves: one factor at a time would copy the growing product for each.
        if self.ring.divides and len(factors) < 3:
            return multiply(factors[0], factors[1], self.tick) if factors[1:] else factors[0]
        if len(factors) == 1:
            return factors[0].with_value(self.ring.sealed(factors[0].value))
        half = len(factors) // 2
        return multiply(self.product(factors[:half]), self.product(factors[half:]), self.tick)

    def _quotient(self, nodes: Sequence[sp.Expr]) -> Series:
        """A product that divides by its denominators, since their reciprocals have many more terms."""
        factors, divisors = [], []
        for node in nodes:
            if node.is_Pow and node.exp is sp.S.NegativeOne and (divisor := self(node.base)).parts:
                self._check_base(divisor, node, whole=True, falling=True)
                divisors.append(divisor)
            else:
                factors.append(self(node))
        whole = self.product(factors or [Series(self.ring.one)])
        for divisor in divisors:
            # Without a variable in common, a product forms each term once, which nothing can beat.
            if whole.parts and not whole.parts[0].keys().isdisjoint(divisor.parts[0]):
                whole = recurrences.quotient(whole, divisor, self.tick)
            else:
                reciprocal = recurrences.power(1 / divisor.value, divisor, -1, self.tick)
                whole = multiply(whole, reciprocal, self.tick)
        return whole

    def compose(self, coefficients: Sequence[Any], inner: Series) -> Series:
        return compose(coefficients, inner, self.tick)

    def _power(self, node: sp.Pow) -> Series:
        ring, base = self.ring, self(node.base)
        exponent = node.exp
        if not exponent.is_Rational:
            varying = self(exponent)
            if varying.parts:
                return self._varying_power(node, base, varying)
            whole = ring.as_integer(varying.value)
            exponent = varying.value if whole is None else sp.Integer(whole)
        return self.power(base, exponent, node)

    def power(self, base: Series, exponent: Any, node: sp.Basic) -> Series:
        """(a + h)^p = Σ_k C(p, k)·a^(p-k)·h^k, for a constant p: a Rational, or an element of the ring."""
        ring = self.ring
        rational = isinstance(exponent, sp.Rational)
        whole = rational and exponent.q == 1
        count = len(base.parts)
        if whole and exponent.p >= 0:
            count = min(count, exponent.p)
        else:
            falling = exponent.p < 0 if rational else ring.sign(exponent) == -1
            self._check_base(base, node, whole=whole, falling=falling)
        top = ring.element(exponent) if rational else exponent
        if ring.divides and (not count or not whole or exponent.p < 0):
            value = ring.power(base.value, exponent)
            return recurrences.power(value, base, top, self.tick) if count else self.compose([value], base)
        coefficients, binomial = [], ring.one
        for k in range(count + 1):
            if rational:
                coefficients.append(
                    binomial * ring.power(base.value, sp.Rational(exponent.p - k * exponent.q, exponent.q))
                )
            else:
                lowered = ring.power(base.value, sp.Integer(-k))
                coefficients.append(binomial * ring.power(base.value, exponent) * lowered)
            binomial = binomial * (top - ring.ratio(k)) * ring.ratio(1, k + 1)
        return self.compose(coefficients, base)

    def _check_base(self, base: Series, node: sp.Basic, *, whole: bool, falling: bool) -> None:
        sign = self.ring.sign(base.value)
        if sign == 0 and falling:
            raise DomainError("divides by zero", node)
        if sign == 0 and base.parts:
            raise DomainError(
                "takes a root of 0, which has no Taylor series (quadrature and monte_carlo need none)", node
            )
        if sign == -1 and not whole:
            raise DomainError(f"takes a root of {self.ring.describe(base.value)}, which is not real", node)
        if node not in self._watched_powers:
            self._watched_powers.add(node)
            self.watch("pole" if falling else "edge", node, base)

    def _varying_power(self, node: sp.Pow, base: Series, exponent: Series) -> Series:
        """a^b·exp(δ(b·log a)), so that the value stays a^b in formulas."""
        ring = self.ring
        sign = ring.sign(base.value)
        if sign == 0 and not base.parts and ring.sign(exponent.value) == 1:
            return Series(ring.zero)
        if sign in (0, -1):
            raise DomainError(f"needs a positive base, not {ring.describe(base.value)}", node)
        logarithm = self.product([exponent, calls.expand_log(self, node, base)])
        value = ring.power(base.value, exponent.value)
        if ring.divides:
            return recurrences.exponential(value, logarithm, ring.one, self.tick)
        return self.compose(calls.over_factorials(ring, [value], self.order), logarithm)
