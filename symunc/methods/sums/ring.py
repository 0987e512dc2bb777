"""Coefficients that may differ from one element to the next, and their sums over a range."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import sympy as sp

from symunc.expressions.walking import rebuild
from symunc.model.sums.notation import Span
from symunc.power_series.formula_ring import LaurentRing
from symunc.power_series.laurent import Laurent, pack, unpack
from symunc.power_series.ring import DomainError

_MOST_TERMS_TO_CANCEL, _HIGHEST_POWER_MULTIPLIED_OUT = 12, 12


class Definition(NamedTuple):
    """What a symbol stands for: the expression or, with a `span`, its sum over that."""

    expression: sp.Expr
    span: Span | None = None


class SumRing(LaurentRing):
    """Laurent polynomials whose generators are SymPy expressions. `varying` are the symbols with an index."""

    def __init__(self, index: sp.Symbol, varying: set[sp.Symbol]) -> None:
        self.index, self.varying = index, {index, *varying}
        self.definitions: dict[sp.Symbol, Definition] = {}
        self.generators: list[sp.Expr] = []
        self._places: dict[sp.Expr, int] = {}
        self._varies: list[bool] = []
        #: The sums that are known, by summand. Those of the model itself have come first.
        self._totals: dict[tuple[sp.Expr, Span], Laurent] = {}
        #: For an estimate a that the model centres as a - m: the generator d = a - m, and m.
        self._centres: dict[int, tuple[Laurent, Laurent]] = {}

    def generator(self, expression: sp.Expr) -> Laurent:
        if expression not in self._places:
            self._places[expression] = len(self.generators)
            self.generators.append(expression)
            self._varies.append(not self.varying.isdisjoint(expression.free_symbols))
        return Laurent({pack(self._places[expression]): 1})

    def element(self, expression: sp.Expr) -> Laurent:
        if expression.is_Pow and expression.exp.is_Rational and not expression.exp.is_Integer:
            return self.generator(expression.base ** sp.Rational(1, expression.exp.q)) ** expression.exp.p
        return super().element(expression)

    def whole(self, value: Laurent) -> Laurent:
        """The same value as a single term, which can be divided by."""
        if len(value) < 2:
            return value
        content, rest = value.split_content()
        return content * self.generator(self.expression(rest))

    def power(self, base: Laurent, exponent: Any) -> Laurent:
        if not isinstance(exponent, sp.Rational):
            return self.element(self.expression(base) ** self.expression(exponent))
        if exponent.q > 1:
            root = self.element(self.expression(base) ** sp.Rational(1, exponent.q))
            return self.power(root, sp.Integer(exponent.p))
        if not base:
            return base if exponent else self.one
        return (base if 0 <= exponent <= _HIGHEST_POWER_MULTIPLIED_OUT else self.whole(base)) ** exponent.p

    def call(self, function: Any, arguments: Sequence[Laurent]) -> Laurent:
        values = [self.expression(argument) for argument in arguments]
        if function in (sp.Abs, sp.Min, sp.Max):
            value = rebuild(function(*(sp.Dummy() for _ in values), evaluate=False), values)
        else:
            value = function(*values)
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            raise DomainError(
                f"{function.__name__}({', '.join(map(str, values))}) is not a finite real number"
            )
        return self.element(value)

    def sign(self, value: Laurent) -> int | None:
        expression = self.expression(value)
        if expression.is_number:
            return int(sp.sign(expression))
        # A generator such as n - 1 can hide that terms cancel.
        may_cancel = 1 < len(value) <= _MOST_TERMS_TO_CANCEL and any(
            self.generators[g].is_Add for g in value.generators()
        )
        return 0 if may_cancel and sp.cancel(expression) == 0 else None

    def indicator(self, condition: sp.Basic) -> Laurent:
        return self.generator(sp.Piecewise((1, condition), (0, True)))

    def invert(self, matrix: Sequence[Sequence[Any]]) -> None:
        raise NotImplementedError("A model with sums has no implicit equations.")

    def monomial(self, monomial: int) -> sp.Expr:
        return sp.Mul(*(self.generators[g] ** power for g, power in unpack(monomial)))

    def expression(self, value: Laurent) -> sp.Expr:
        return sp.Add(*(sp.Rational(w, value.denominator) * self.monomial(m) for m, w in value.terms.items()))

    def grouped(self, value: Laurent, chosen: Sequence[bool]) -> dict[int, Laurent]:
        """The coefficient of each monomial in the generators that are `chosen`."""
        groups: dict[int, dict[int, int]] = {}
        for monomial, weight in value.terms.items():
            own = sum(pack(g, power) for g, power in unpack(monomial) if chosen[g])
            groups.setdefault(own, {})[monomial - own] = weight
        return {own: Laurent(terms, value.denominator) for own, terms in groups.items()}

    def split(self, value: Laurent) -> dict[int, Laurent]:
        """The coefficient of each monomial that varies, with the estimates centred."""
        for place, (departure, centre) in self._centres.items():
            value = substituted(value, place, departure + centre)
        return self.grouped(value, self._varies)

    def centre(self, value: Laurent) -> None:
        """If the value is a - m for an estimate a and an earlier sum m, sums are kept in powers of a - m."""
        parts = self.grouped(value, self._varies)
        rest = parts.pop(0, self.zero)
        if len(parts) != 1 or self.definitions.keys().isdisjoint(self.expression(rest).free_symbols):
            return
        ((monomial, factor),) = parts.items()
        estimate = self.monomial(monomial)
        if estimate.is_Symbol and set(factor.terms) == {0} and self._places[estimate] not in self._centres:
            centre, departure = -rest * factor**-1, sp.Dummy("d")
            self.varying.add(departure)
            self.definitions[departure] = Definition(estimate - self.expression(centre))
            self._centres[self._places[estimate]] = self.generator(departure), centre

    def _known(self, monomial: int, span: Span) -> Laurent | None:
        summand = self.monomial(monomial)
        if (summand, span) in self._totals:
            return self._totals[summand, span]
        if summand.free_symbols <= {self.index} and summand.is_polynomial(self.index):
            if not summand.has(self.index):
                return self.element(summand) * self.whole(self.element(span.size))
            return self._totals.setdefault(
                (summand, span), self.element(sp.summation(summand, (self.index, *span)))
            )
        uncentred = plain = Laurent({monomial: 1})
        for place, (departure, centre) in self._centres.items():
            (own,) = departure.generators()
            uncentred = substituted(uncentred, own, Laurent({pack(place): 1}) - centre)
        if uncentred == plain:
            return None
        parts = [(c, self._known(m, span)) for m, c in self.grouped(uncentred, self._varies).items()]
        if any(total is None for _, total in parts):
            return None
        return Laurent.total(c * total for c, total in parts if total is not None)

    def _total(self, monomial: int, span: Span) -> Laurent:
        if (known := self._known(monomial, span)) is None:
            summand = self.monomial(monomial)
            known = self._totals[summand, span] = self.named(sp.Dummy("S"), summand, span)
        return known

    def named(self, symbol: sp.Symbol, expression: sp.Expr, span: Span | None = None) -> Laurent:
        self.definitions[symbol] = Definition(expression, span)
        return self.generator(symbol)

    def summed(self, value: Laurent, span: Span) -> Laurent:
        return Laurent.total(c * self._total(monomial, span) for monomial, c in self.split(value).items())

    def summed_as(self, symbol: sp.Symbol, value: Laurent, written: sp.Expr, span: Span) -> Laurent:
        """One of the model's own sums. It keeps its symbol, and one plainer sum is expressed by it."""
        parts = self.split(value)
        new = [m for m, c in parts.items() if set(c.terms) == {0} and self._known(m, span) is None]
        if not new:
            return self.summed(value, span)
        pivot = max(new, key=lambda monomial: sum(abs(power) for _, power in unpack(monomial)))
        rest = Laurent.total(c * self._total(m, span) for m, c in parts.items() if m != pivot)
        total = self.named(symbol, written, span)
        self._totals[self.monomial(pivot), span] = (total - rest) * parts[pivot] ** -1
        return total

    def centre_on_mean(self, mean: sp.Symbol, total: sp.Symbol, divisor: Laurent) -> None:
        """Centre the estimate a, if `total` is Σ w·a and `divisor` is Σ w."""
        summand, span = self.definitions[total]
        for estimate in sorted(summand.free_symbols & self.varying, key=str):
            weight = self.element(summand) * self.generator(estimate) ** -1
            if span and len(weight) == 1 and self._known(next(iter(weight.terms)), span) == divisor:
                self.centre(self.generator(estimate) - self.generator(mean))

    def replace_in_totals(self, place: int, value: Laurent) -> None:
        self._totals = {key: substituted(total, place, value) for key, total in self._totals.items()}

    def used_by(self, *expressions: sp.Expr) -> Iterator[sp.Symbol]:
        """The defined symbols that the expressions need, in the order of definition."""
        used = set().union(*(expression.free_symbols for expression in expressions))
        for symbol, definition in reversed(self.definitions.items()):
            if symbol in used:
                used |= definition.expression.free_symbols
        return (symbol for symbol in self.definitions if symbol in used)


def substituted(value: Laurent, place: int, replacement: Laurent) -> Laurent:
    """With a generator replaced. A negative power stays, unless the replacement is a single term."""
    return Laurent.total(
        c * (replacement**power if power >= 0 or len(replacement) == 1 else Laurent({pack(place, power): 1}))
        for power, c in value.by_power_of(place).items()
    )
