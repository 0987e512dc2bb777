"""The moments of an expression that cannot be split further, as a number's placeholder or a tidy formula."""

from collections.abc import Callable, Mapping
from math import comb
from typing import TYPE_CHECKING

import sympy as sp

from symunc.algebra.roots import root
from symunc.methods.exact.cases import Case, Cases, Conjunction, relation, union, without_redundancy
from symunc.methods.exact.expansion import Expander
from symunc.methods.exact.expectation import Expectation
from symunc.methods.exact.facts import Facts
from symunc.methods.exact.failures import RuleError
from symunc.methods.exact.form import ONE, Form, symbols_of
from symunc.methods.exact.tidy import Tidier, irreducible_factors, size
from symunc.methods.exact.variables import Variables, in_order

if TYPE_CHECKING:
    from symunc.methods.exact.last_resort import LastResort

#: Takes the expectation of a product of expressions.
Average = Callable[[list[sp.Expr]], Form]
_SHORT = 40
_LONGEST_TO_POLISH = 400


class Leaves:
    """Collects, as it goes, the conditions under which its answers hold."""

    def __init__(
        self,
        variables: Variables,
        numeric: bool,
        guide: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> None:
        self.variables, self.numeric = variables, numeric
        #: What the placeholders in numeric results stand for.
        self.forms: dict[sp.Symbol, Form] = {}
        self._guide = guide
        self._last_resort: LastResort | None = None
        self._regions: list[list[Conjunction]] = []
        self._divisors: list[sp.Expr] = []
        self._expanders: dict[frozenset[sp.Symbol], Expander] = {}
        self._expectations: dict[Expander, Expectation] = {}
        self._averages: dict[tuple[Expander, tuple[sp.Expr, ...]], Form] = {}

    def allow_integration(self, seconds: float) -> None:
        self._last_resort = None
        if seconds:
            from symunc.methods.exact.last_resort import LastResort

            self._last_resort = LastResort(seconds)

    def raw(self, f: sp.Expr, order: int) -> sp.Expr:
        return self._solve([f], lambda average: average([f] * order))

    def covariance(self, f: sp.Expr, g: sp.Expr) -> sp.Expr:
        value = self._solve([f, g], lambda average: -average([f]) * average([g]) + average([f, g]))
        # Only for normal inputs do the terms that cancel come out as a factor, which is worth some length.
        normal = any(self.variables.laws[x]._is_normal for x in symbols_of(f) if x in self.variables.laws)
        if self.is_short(value) or f != g or normal or not value.has(sp.Function):
            return value
        return self.shorter(value, lambda: self.raw(f, 2) - self.raw(f, 1) ** 2)

    def central(self, f: sp.Expr, order: int) -> sp.Expr:
        def moment(average: Average) -> Form:
            raw = [ONE, *(average([f] * k) for k in range(1, order + 1))]
            return Form.total(raw[k] * (-raw[1]) ** (order - k) * comb(order, k) for k in range(order + 1))

        return self._solve([f], moment)

    def _solve(self, fs: list[sp.Expr], moment: Callable[[Average], Form]) -> sp.Expr:
        inputs = frozenset(x for f in fs for x in symbols_of(f) if x in self.variables.laws)
        if inputs not in self._expanders:
            self._expanders[inputs] = self.variables.expander(inputs)
        start = self._expanders[inputs]

        def work(expand: Expander) -> Form:
            return expand.opened(expand.parts(moment(lambda factors: self._average(factors, expand)))[0])

        cases = Cases(work, self._guide).solve(start)
        if not self.numeric:
            return self._formula(cases, start)
        if cases[0].value.is_rational:
            return cases[0].value.expression()
        self.forms[placeholder := sp.Dummy()] = cases[0].value
        return placeholder

    def _average(self, factors: list[sp.Expr], expand: Expander) -> Form:
        slot = (expand, tuple(factors))
        if slot not in self._averages:
            expectation = self._expectations.setdefault(expand, Expectation(self.variables, expand))
            expectation.last_resort = self._last_resort
            self._averages[slot] = expectation.of_product(factors)
        return self._averages[slot]

    def _formula(self, cases: list[Case], start: Expander) -> sp.Expr:
        if (region := union((case.assumed for case in cases), start.facts)) != [()]:
            self._regions.append(region)
        written: dict[Form, sp.Expr] = {}
        pieces: list[tuple[sp.Expr, Conjunction]] = []
        for case in cases:
            inside = start.given(*case.assumed) if case.assumed else start
            # Cases may differ in nothing but the sign of a denominator.
            plain = self.variables.plain(case.value.expression()) if len(cases) > 1 else case.value
            if plain not in written:
                written[plain] = Tidier(inside, self._spreads(start.random))(case.value)
            self._divisors += _possible_zeros(written[plain], inside)
            shown = without_redundancy(case.shown, start.facts)
            if (
                pieces
                and pieces[-1][0] == written[plain]
                and all(map(start.given(*pieces[-1][1]).facts.proves, shown))
            ):
                pieces.pop()
            pieces.append((written[plain], shown))
        if len(written) == 1:
            return pieces[0][0]
        return sp.Piecewise(*((value, self._all(shown, start)) for value, shown in pieces), evaluate=False)

    def _spreads(self, inputs: frozenset[sp.Symbol]) -> frozenset[sp.Symbol]:
        laws = (self.variables.laws[x] for x in inputs)
        return frozenset(s for law in laws for name in law._scales for s in law._values[name].free_symbols)

    @staticmethod
    def _all(inequalities: Conjunction, expand: Expander) -> sp.Basic:
        return sp.And(*(relation(inequality, expand) for inequality in inequalities))

    def conditions(self, inputs: frozenset[sp.Symbol]) -> sp.Basic:
        """That an uncertainty is positive goes without saying, unless there is more to say."""
        ranges = self.variables.parameter_ranges(in_order(inputs))
        expand = Expander(Facts(ranges))
        simple = [inequality for region in self._regions if len(region) == 1 for inequality in region[0]]
        required = without_redundancy(simple, expand.facts)
        choices = [region for region in self._regions if len(region) > 1]
        known = expand.facts.given(*required)
        found = [self._all(required, expand), *(sp.Ne(divisor, 0) for divisor in self._divisors)]
        for region in choices:
            found.append(sp.Or(*(self._all(piece, expand) for piece in union(region, known))))
        concerned = sp.And(*found).free_symbols
        stated = [r for r in ranges if len(r.form) > 1 or r.form.symbols & concerned]
        implied = Facts(required).proves
        return sp.And(*found, *(relation(r, self.variables.plain) for r in stated if not implied(r)))

    def power(self, value: sp.Expr, exponent: sp.Rational, inputs: frozenset[sp.Symbol]) -> sp.Expr:
        """Of a variance. The uncertainties come out from under the root, where they can cancel."""
        if self.numeric:
            return sp.Pow(value, exponent, evaluate=False)
        return (
            value**exponent if exponent.is_Integer else root(value, self._spreads(inputs)) ** (2 * exponent)
        )

    def is_short(self, value: sp.Expr) -> bool:
        return self.numeric or size(value) <= _SHORT

    def shorter(self, value: sp.Expr, alternative: Callable[[], sp.Expr]) -> sp.Expr:
        """The alternative, if it is shorter and holds wherever the value does."""
        regions, divisors, last_resort = list(self._regions), list(self._divisors), self._last_resort
        self._last_resort = None
        try:
            other = alternative()
            as_general = all(r in regions for r in self._regions) and set(self._divisors) <= set(divisors)
            return other if as_general and size(other) < size(value) else value
        except RuleError:
            return value
        finally:
            self._last_resort = last_resort
            self._regions, self._divisors = regions, divisors

    def polished(self, value: sp.Expr, inputs: frozenset[sp.Symbol]) -> sp.Expr:
        """A short polynomial is best arranged afresh, since its parts may combine."""
        if self.numeric or value.is_Atom or size(value) > _LONGEST_TO_POLISH or value.has(sp.Function):
            return value
        expand = Expander(Facts(self.variables.parameter_ranges(in_order(inputs))))
        try:
            form = expand(value)
        except RuleError:
            return value
        if len(form) > 60:
            return value
        return min(Tidier(expand, self._spreads(inputs))(form), value, key=size)


def _possible_zeros(value: sp.Expr, expand: Expander) -> list[sp.Expr]:
    """The factors of denominators at whose zeros the formula is 0/0, though the moment exists."""
    bases = {power.base for power in value.atoms(sp.Pow) if power.exp.is_Rational and power.exp < 0}
    unsure = (expand(base) for base in bases if base.free_symbols and not base.has(sp.gamma, sp.erf, sp.erfc))
    factors = (
        factor for form in unsure if not expand.facts.sign(form) for factor in irreducible_factors(form)
    )
    return [factor.expression() for factor in factors if not expand.facts.sign(factor)]
