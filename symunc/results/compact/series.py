"""The form of a Taylor formula that the search finds, and first order in sensitivity coefficients."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain

import sympy as sp

from symunc.expressions.written import raised_to, side_by_side
from symunc.methods.taylor.method import Expansion
from symunc.model.symbols import Role
from symunc.results.compact.coefficients import Coefficient, Coefficients
from symunc.results.compact.collect import Nest, positive_first
from symunc.results.compact.expanded_model import ExpandedModel
from symunc.results.compact.form import Form, Options, Side
from symunc.results.compact.groups import unused_group
from symunc.results.compact.identities import Identities
from symunc.results.compact.like_terms import Summation
from symunc.results.compact.naming import Naming
from symunc.results.compact.polishing import polished, unified
from symunc.results.compact.search import STEPS, Search, order_of
from symunc.results.compact.selection import Selection
from symunc.results.compact.stages import define_stages
from symunc.results.compact.words import FORBIDDEN, ONE, Budget, ExhaustedError, Word, ink_of

#: The ink up to which the model stands in the mean itself, and not on a line of its own.
_SHORT_MODEL = 6
_SHORT_QUOTIENT = 40


def _is_flat(nests: Sequence[Nest]) -> bool:
    """Whether no term has a divisor."""
    return all(min(word.powers.values(), default=0) >= 0 and _is_flat(inside) for word, inside in nests)


class SeriesForm(Form):
    """Raises `ExhaustedError` where no form is found within the steps allowed."""

    def __init__(self, expansion: Expansion, name: str, options: Options) -> None:
        model = self._model = ExpandedModel(expansion, name, options)
        super().__init__(model.symbol)
        self._expansion, self._budget = expansion, Budget(STEPS)
        define_stages(self, model.problem, name, keep=options.stages is not False)
        identities = Identities(model.ring, self._budget)
        identities.learn(*model.residuals())
        naming = self._naming = Naming(model, self.definitions, self._budget)
        self._coefficients = Coefficients(model.moments, model.ring, identities, self._budget, model.terms)
        self._search = Search(model, naming, self._coefficients)
        _, _, self._scaling, groups = Selection(model, naming, self._search, self._budget).best()
        self.is_relative, self._vocabulary = self._scaling.output, naming.vocabulary(groups)
        self.definitions |= naming.definitions(groups)
        self._define_relatives()
        table = model.problem.symbols
        has_own_symbols = any(table.uncertainty(x) not in table.roles for x in model.problem.law.uncertain)
        self._shows_ratios = self.needs_ratios or options.ratios or has_own_symbols
        names = {*naming.taken, *(symbol.name for symbol in self.definitions)}
        self._summation = Summation(self, model.problem.symbols.roles, names)
        for family in (names for group, names in groups if len(group.values) > 1):
            self._summation.define_together([naming.symbols[member.factor] for member in family])
        if naming.own_groups and not options.is_cautious:
            used = {symbol.name for symbol in self.needed([self.variance.expression, self.mean.expression])}
            if unused := [group for group in naming.own_groups if group not in used]:
                raise unused_group(unused[0])

    def _define_relatives(self) -> None:
        model, law = self._model, self._model.problem.law
        for width in sorted(self._scaling.inputs):
            (name,), estimate = model.inputs[width], model.factors.expression(model.scales[width])
            symbol = model.factors.factor(self._search.weights[width, "relative"])
            self.relatives[symbol] = model.moments.widths[width], estimate
            self.roles[symbol] = Role("uncertainty", (name,))
            is_skew = model.plan.order > 1 and not law.marginals[name]._is_symmetric
            has_odd_powers = is_skew or len(law.block(name)) > 1
            self.needs_ratios |= has_odd_powers and not model.ring.estimate(estimate).is_positive

    @cached_property
    def _bias(self) -> list[Coefficient] | None:
        """None if it is too long for the search."""
        self._budget.left = STEPS
        try:
            return (
                sorted(self._coefficients.bias(), key=order_of) if self._model.plan.inputs == "true" else []
            )
        except ExhaustedError:
            return None

    @property
    def is_unbiased(self) -> bool:
        return self._bias == []

    def _side(self, groups: list[list[Word]]) -> Side:
        factors, summation = self._model.factors, self._summation
        ways = unified(factors, groups)
        if ways[1:]:
            groups = min(ways, key=lambda way: self._search.collector.arranged(way)[0])
        groups = [[polished(factors, word) for word in group] for group in groups]
        collectors = [self._search.collector]
        # Collecting can break up like terms only if they have coefficients to collect.
        words = (word for word in chain(*groups) if groups[1:] or collectors[0].coefficient(word).powers)
        if summation.members and any(summation.indices(factors.factor(f)) for w in words for f in w.powers):
            collectors.append(
                collectors[0].sparing(lambda f: 0 < len(summation.indices(factors.factor(f))) < 3)
            )
        sides = []
        for collector in collectors:
            ink, factor, nests = collector.arranged(groups)
            if ink >= FORBIDDEN / 2:
                raise ExhaustedError
            if self._shows_ratios:
                nests = [list(map(self._search.cancelled, group)) for group in nests]
            terms = list(map(collector.terms, (positive_first(nests[0]), *nests[1:])))
            side = summation.side(Side(terms, collector.expression(Nest(factor))))
            # A short sum goes over its divisor, where 1/r² would stand before a long one.
            is_quotient = (
                len(groups) == 1 and ink <= _SHORT_QUOTIENT and max(factor.powers.values(), default=0) < 0
            )
            is_whole = sum(map(len, side.groups)) == 1 or (is_quotient and _is_flat(nests[0]))
            sides.append(Side([[side.expression]]) if is_whole else side)
        roles = {**self._model.problem.symbols.roles, **self.roles}
        return min(sides, key=lambda side: ink_of(side.expression, roles)) if sides[1:] else sides[0]

    @cached_property
    def variance(self) -> Side:
        return self._side(self._search.words(self._search.variance, self._vocabulary, self._scaling, 2))

    @cached_property
    def mean(self) -> Side:
        first = [sp.S.One if self.is_relative else self.symbol]
        if self.is_unbiased:
            return Side([first])
        lowest, *higher = self._bias_by_order()
        if not self.is_relative and (model := self.definitions.get(self.symbol)) is not None:
            others = [self.variance.expression, Side([lowest, *higher]).expression]
            # A logarithm may have been typed to another base.
            if (
                self.symbol not in self.needed(others)
                and ink_of(model, {}) <= _SHORT_MODEL
                and not model.has(sp.log)
            ):
                first = list(sp.Add.make_args(model))
        return Side([[*first, *lowest], *higher])

    def _bias_by_order(self) -> list[list[sp.Expr]]:
        self._budget.left = STEPS
        with suppress(ExhaustedError):
            if self._bias:
                groups = self._search.words(self._bias, self._vocabulary, self._scaling, 1)
                orders = [self._side([words]) for words in groups]
                return [
                    list(order.groups[0]) if order.factor == 1 else [order.expression] for order in orders
                ]
        divisor = raised_to(self.symbol, -1) if self.is_relative else sp.S.One
        terms = self._expansion._in_letters.bias_terms(self._model.name)
        return [[side_by_side(term.coefficient, divisor, term.weight) for term in terms]]

    def displayed(self, side: sp.Expr) -> sp.Expr:
        """An array's equation has been written out element by element, and gets its Σ back."""
        return self._summation.within(side) if self._model.problem.shapes else side

    def slopes(self) -> dict[str, sp.Expr]:
        model, slopes = self._model, {}
        for variable, name in enumerate(model.problem.law.uncertain):
            self._budget.left = STEPS
            if (variable,) in model.terms and self._coefficients.forms((variable,))[0]:
                word = self._vocabulary.best(self._coefficients.slope(variable), ONE)
                slopes[name] = model.factors.expression(word)
        return slopes


class SensitivityForm(SeriesForm):
    """First order as Σ (cᵢ·uᵢ)², with each sensitivity coefficient defined after it."""

    @cached_property
    def variance(self) -> Side:
        table, law = self._model.problem.symbols, self._model.problem.law
        letters, spreads = {}, {}
        for name, slope in self.slopes().items():
            letters[name] = sp.Symbol(f"c({name})" if f"c_{name}" in self._naming.taken else f"c_{name}")
            self.definitions[letters[name]] = slope
            self.roles[letters[name]] = Role("derivative", (name,))
            widening = self._model.plan.deviation(law, name) / law.marginals[name]._gum_u
            spreads[name] = side_by_side(widening, table.uncertainty(name))
        squares = [raised_to(side_by_side(letters[name], spreads[name]), 2) for name in letters]
        crossed = [
            side_by_side(
                sp.Integer(2), letters[a], letters[b], table.correlation(a, b), spreads[a], spreads[b]
            )
            for a, b in law.correlations
            if a in letters and b in letters
        ]
        return Side([group for group in (squares, crossed) if group])
