"""Which groups get a letter: those that save more ink than their definitions take."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from symunc.results.compact.expanded_model import ExpandedModel
from symunc.results.compact.groups import SUMS, Group, divided_sums, independent
from symunc.results.compact.naming import NamedGroup, Naming
from symunc.results.compact.search import HOPELESS, Scaling, Search
from symunc.results.compact.words import FORBIDDEN, Budget, ExhaustedError, Word

#: No more groups are tried once fewer steps are left, so that the winner can still be written.
_STEPS_KEPT = 40_000
_MOST_GROUPS = 3
_MOST_TRIED = 12
#: A letter is something to remember, so it must save this much beyond its definition, or this part of all.
_INK_OF_A_LETTER, _PART_SAVED = 4, 0.04
#: At first order an author readily names an argument, but hardly a function or a sum, which costs double.
_AT_FIRST_ORDER = {"argument": 0.1, "share": 1}
#: At higher orders a logarithm recurs so often that its letter is free.
_AT_HIGHER_ORDERS = {"logarithm": 0}
#: Higher orders keep the first order's choice of relative or absolute form, unless it is this much longer.
_FOR_ANOTHER_SCALING = 1.05
_INK_OF_A_LEFTOVER = 6


class Choice(NamedTuple):
    """`ink` is the variance's, and `price` that of the groups' letters and definitions."""

    ink: float
    price: float
    scaling: Scaling
    groups: Sequence[NamedGroup]

    @property
    def cost(self) -> float:
        return self.ink + self.price


class Selection:
    def __init__(self, model: ExpandedModel, naming: Naming, search: Search, budget: Budget) -> None:
        self._model, self._naming, self._search, self._budget = model, naming, search, budget
        self._scalings = search.scalings()

    def best(self) -> Choice:
        choices = [self._tried([], [scaling]) for scaling in self._scalings]
        best = min(choices, key=_cost)
        candidates = self._candidates(best.ink)
        hopeful = [each.scaling for each in choices if each.ink <= HOPELESS * abs(best.ink)]
        # The groups of a nested model may pay only together, and only in relative form.
        basis = independent(self._model.ring, candidates) if self._model.plan.order > 1 else []
        if len(basis) > 1:
            whole = self._tried(list(map(self._naming.named, basis[:_MOST_GROUPS])), self._scalings[-1:])
            if whole.cost < best.cost:
                best = self._pruned(whole, whole.groups)
                hopeful = [best.scaling] if best.groups[1:] else hopeful
        best = self._extended(best, candidates, hopeful)
        if best.ink >= FORBIDDEN / 2:
            raise ExhaustedError
        return best

    def _tried(self, groups: Sequence[NamedGroup], scalings: Sequence[Scaling]) -> Choice:
        vocabulary, factors = self._naming.vocabulary(groups), self._model.factors
        inks = {scaling: self._search.ink(self._search.variance, vocabulary, scaling) for scaling in scalings}
        for scaling in inks.keys() - self._scalings[:1] if self._model.plan.order > 1 else ():
            inks[scaling] *= _FOR_ANOTHER_SCALING
        scaling, price = min(inks, key=inks.__getitem__), 0.0
        for group, names in groups:
            rate = (
                _AT_FIRST_ORDER.get(group.kind, 2)
                if self._model.plan.order == 1
                else _AT_HIGHER_ORDERS.get(group.kind, 1)
            )
            letter = max(_INK_OF_A_LETTER * rate, _PART_SAVED * (inks[scaling] % FORBIDDEN) * min(rate, 1))
            price += factors.word_ink(vocabulary.definition(names[0])) + 2 + letter
        return Choice(inks[scaling], price + self._left_beside(groups, scaling), scaling, groups)

    def _left_beside(self, groups: Sequence[NamedGroup], scaling: Scaling) -> float:
        """A sum or a share of it should replace its symbols, or the formula says one thing in two ways."""
        shares = [
            value for group, _ in groups if group.kind in ("share", "sum") for value in group.values.values()
        ]
        if not shares or self._model.plan.order == 1:
            return 0
        shown = self._model.factors.within(self._terms(groups, scaling))
        replaced = set().union(*(self._model.ring.expression(value).free_symbols for value in shares))
        return _INK_OF_A_LEFTOVER * sum(self._model.ring.index.get(symbol) in shown for symbol in replaced)

    def _terms(self, groups: Sequence[NamedGroup], scaling: Scaling) -> list[Word]:
        return list(
            chain(*self._search.words(self._search.variance, self._naming.vocabulary(groups), scaling, 2))
        )

    def _may_help(self, group: Group, best: Choice, scalings: Sequence[Scaling]) -> bool:
        """Whether it is worth a trial, which means writing every term again."""
        factors = self._model.factors
        word = self._naming.vocabulary(best.groups).value(next(iter(group.values.values())))
        if word.powers.keys() <= {name.factor for _, names in best.groups for name in names}:
            return len(word.powers) > 1 and min(word.powers.values()) > 0
        if group.kind == "share":
            return True
        if group.kind == "function" and factors.word_ink(word) < 2:
            return False
        terms = [term for scaling in scalings for term in self._terms(best.groups, scaling)]
        uses = sum(not factors.within([term]).isdisjoint(word.powers) for term in terms)
        if group.kind in SUMS and self._model.plan.order == 1:
            return (uses - 1) * (factors.word_ink(word) - 1) > 2 * _INK_OF_A_LETTER
        return uses > 0

    def _extended(self, best: Choice, candidates: Sequence[Group], scalings: Sequence[Scaling]) -> Choice:
        """Each group is tried in turn, and kept if it pays."""
        pending = list(candidates)
        rejected: list[Group] = []
        while pending and self._budget.left > _STEPS_KEPT:
            group = pending.pop(0)
            kept = [other for other in best.groups if not group.excludes(other.group)]
            # A share says more than its sum, and does not give way to it.
            is_displacing = group.kind in SUMS and len(kept) < len(best.groups)
            if is_displacing or len(kept) == _MOST_GROUPS or any(other.group is group for other in kept):
                continue
            if len(kept) == len(best.groups) and not self._may_help(group, best, scalings):
                continue
            trial = self._tried([*kept, self._naming.named(group)], scalings)
            if trial.cost < best.cost:
                # A group that was of no use in one scaling may be in the other.
                pending += rejected * (trial.scaling != best.scaling)
                # An earlier letter may no longer pay, as s = w·Λ does not once Λ has one.
                doubtful = [other for other in kept if group.overlaps(other.group)]
                best, rejected = self._pruned(trial, doubtful), []
            else:
                rejected.append(group)
        return best

    def _pruned(self, best: Choice, doubtful: Sequence[NamedGroup]) -> Choice:
        for group in doubtful:
            if self._budget.left > _STEPS_KEPT:
                fewer = [each for each in best.groups if each is not group]
                best = min(self._tried(fewer, [best.scaling]), best, key=_cost)
        return best

    def _candidates(self, ink: float) -> list[Group]:
        spreads = sum(3 * len(set(coefficient.weight)) + 1 for coefficient in self._search.variance)
        if self._model.options.groups is not None or ink - spreads < 2 * _INK_OF_A_LETTER + 2:
            return []
        vocabulary = self._naming.vocabulary()

        def is_long_enough(group: Group) -> bool:
            """Higher orders repeat an argument, a logarithm or a family so often that a short one will do."""
            value = vocabulary.value(next(iter(group.values.values())))
            is_sum = group.kind in SUMS and self._model.plan.order == 1
            is_argument = group.kind == "argument" and self._model.plan.order > 1
            is_repeated = is_argument or group.kind == "logarithm" or len(group.values) > 1
            fewest = 2 if is_repeated else 5 if is_sum else 3
            return fewest - 1 < self._model.factors.word_ink(Word(1, value.powers))

        # In absolute form, a share of a sum arises only where the model divides by that sum.
        is_relative = any(scaling.output for scaling in self._scalings)
        found = (
            group
            for group in self._naming.candidates(self._search.slopes)
            if not any(map(self._model.divides_by_zero, group.values.values()))
            if is_relative
            or group.kind != "share"
            or divided_sums(self._model.ring, *group.values.values()) <= self._model.divisors
        )
        return list(filter(is_long_enough, found))[:_MOST_TRIED]


def _cost(choice: Choice) -> float:
    return choice.cost
