"""One way only to write each coefficient, so that a formula does not spell a quantity in several.

The terms of a relation such as S = a + b are not independent. With one of them eliminated everywhere, a
coefficient is a unique polynomial in the ratios of the others: in w = a/S if b goes, and in a/b if S does.
The names decide which term goes.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, cast

from symunc.power_series.laurent import Laurent, pack, unpack
from symunc.results.compact.span import Degree, Span
from symunc.results.compact.values import Values
from symunc.results.compact.words import Budget, powers_of

_MOST_RELATIONS = 6
_LONGEST = 150
_HIGHEST_POWER = 12


class _Choice(NamedTuple):
    """The monomial of a relation that goes, and one that stays, to which the others are ratios."""

    relation: Laurent
    gone: int
    base: int


class _Rule(NamedTuple):
    """The monomial `ratio` is `equals`."""

    ratio: int
    equals: Laurent
    degree: Degree


def _quotient(value: Laurent, divisor: Laurent) -> Laurent | None:
    """For whole coefficients with no common factor. None if it leaves a remainder."""
    left = dict(value.terms)
    found: dict[int, int] = {}
    lead, lowest = max(divisor.terms), min(value.terms) - min(divisor.terms)
    while left:
        shift = max(left) - lead
        weight, remainder = divmod(left[shift + lead], divisor.terms[lead])
        if remainder or shift < lowest or len(found) >= len(value):
            return None
        found[shift] = weight
        for monomial, other in divisor.terms.items():
            if total := left.pop(monomial + shift, 0) - weight * other:
                left[monomial + shift] = total
    return Laurent(found)


class Elimination:
    """`slopes` are first derivatives, which often divide a higher coefficient."""

    def __init__(self, rules: Sequence[_Rule], slopes: Iterable[Laurent], budget: Budget) -> None:
        self._rules, self._budget = rules, budget
        self._factors: dict[Laurent, list[tuple[Laurent, int]] | None] = {}
        #: Polynomials that are worth dividing out, each with the way that it is then written.
        self._divisors: dict[Laurent, Laurent] = {}
        for rule in rules:
            if (found := self._polynomial(rule.equals)) and len(found[1]) > 1:
                self._divisors[found[1]] = Laurent({rule.ratio: 1}) * found[0] ** -1
        for slope in slopes:
            for part, _ in self.factors(slope) or ():
                if len(part) > 1:
                    primitive = part.split_content()[1]
                    self._divisors.setdefault(primitive, primitive)
        self._factors.clear()

    def factors(self, value: Laurent) -> list[tuple[Laurent, int]] | None:
        """The value as a product of powers, or None if that is too long to read."""
        if value not in self._factors:
            self._factors[value] = self._factored(value)
        return self._factors[value]

    def _factored(self, value: Laurent) -> list[tuple[Laurent, int]] | None:
        if len(value) < 2:
            return [(value, 1)]
        if (found := self._polynomial(value)) is None:
            return None
        (content, rest), factors = found, []
        for divisor, written in self._divisors.items():
            power = 0
            while len(rest) >= len(divisor) and (quotient := _quotient(rest, divisor)) is not None:
                rest, power = quotient, power + 1
            if power:
                factors.append((written, power))
        return [(content * rest, 1), *factors]

    def _polynomial(self, value: Laurent) -> tuple[Laurent, Laurent] | None:
        """One term, times a polynomial in which nothing occurs that was eliminated."""
        outside = 0
        for ratio, equals, degree in reversed(self._rules):
            by_power: dict[int, dict[int, int]] = {}
            for monomial, weight in value.terms.items():
                power = degree.of(powers_of(monomial))
                by_power.setdefault(power, {})[monomial - power * ratio] = weight
            lowest, highest = min(by_power), max(by_power)
            if highest - lowest > _HIGHEST_POWER:
                return None
            denominator, value = value.denominator, Laurent({})
            for power in range(highest, lowest - 1, -1):
                value = value * equals + Laurent(by_power.get(power, {}), denominator)
            self._budget.spend(len(value) // 2)
            if not 0 < len(value) <= _LONGEST:
                return None
            outside += lowest * ratio
        content, rest = value.split_content()
        return content * Laurent({outside: 1}), rest


class Eliminations:
    """`relations` equal zero, the innermost first. `values` are what will be written."""

    def __init__(
        self,
        ring: Values,
        relations: Sequence[Laurent],
        values: Iterable[Laurent],
        slopes: Sequence[Laurent],
        budget: Budget,
    ) -> None:
        self._ring, self._slopes, self._budget = ring, slopes, budget
        self._own = 1 + max((g for relation in relations for g in relation.generators()), default=0)
        self._known: dict[tuple[_Choice, ...], Elimination] = {}
        varying = {g for value in values if len(value) > 1 for g in value.split_content()[1].generators()}
        self._uses = Counter(g for relation in relations for g in relation.generators())
        self._relations = [r for r in relations if not self._is_solved(r, varying)]
        arguments = (g.expression.args[-1] for g in list(ring.generators) if g.expression.is_Function)
        lifted = (ring.lifted(argument) for argument in arguments if argument.is_Mul)
        #: The arguments of functions, which are to stay whole.
        self._arguments = [min(value.terms) for value in lifted if len(value) == 1]

    def _is_solved(self, relation: Laurent, varying: set[int]) -> bool:
        """Whether a term is gone already. Where x and y are in no bracket, x - y is as good as a symbol."""
        counts = Counter(g for monomial in relation.terms for g, _ in unpack(monomial))
        absent = [
            g
            for g, count in counts.items()
            if count == 1 == self._uses[g]
            and g not in varying
            and self._ring.generators[g].expression.is_Symbol
        ]
        stands_alone = all(self._uses[g] == 1 for g in counts)
        return bool(absent) and (stands_alone or len(absent) == len(counts) - 1)

    def suited_to(self, ink: Callable[[int], float], named: Iterable[Laurent]) -> Elimination | None:
        """The one that leaves the ratios with the least `ink`. A sum that is `named` is one more relation."""
        generators, relations = self._ring.generators, list(self._relations)
        for value in named:
            last = max(value.generators())
            if last >= self._own and generators[last].degree == 1 and value == Laurent({pack(last): 1}):
                relations.append(cast(Laurent, generators[last].equals) - value)
        if len(relations) > _MOST_RELATIONS:
            return None
        span, choices = Span(lambda g: (not generators[g].expression.is_Symbol, self._uses[g])), []
        for relation in relations:
            for choice in _ranked(relation, ink):
                trial = span.copy()
                for monomial in relation.terms.keys() - {choice.gone, choice.base}:
                    trial.add(monomial - choice.base)
                if trial.add(choice.gone - choice.base):
                    span = trial
                    choices.append(choice)
                    break
        if (key := tuple(choices)) not in self._known:
            for argument in self._arguments:
                span.add(argument)
            rules = []
            for relation, gone, base in choices:
                term = Laurent({gone: relation.terms[gone]}, relation.denominator)
                ratio = Laurent({gone - base: 1})
                rules.append(
                    _Rule(gone - base, (term - relation) * term**-1 * ratio, span.degree(gone - base))
                )
            self._known[key] = Elimination(rules, self._slopes, self._budget)
        return self._known[key]


def _ranked(relation: Laurent, ink: Callable[[int], float]) -> list[_Choice]:
    """Among equals the sum itself goes, which is the last generator of its relation."""
    ranked = []
    for gone in sorted(relation.terms, reverse=True):
        kept = relation.terms.keys() - {gone}
        least = min(sum(ink(other - base) for other in kept - {base}) for base in kept)
        ranked.append((least, _Choice(relation, gone, max(kept))))
    return [choice for _, choice in sorted(ranked, key=lambda each: each[0])]
