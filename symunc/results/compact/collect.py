"""Shared factors, taken out of a sum: a·x + a·y + z as a·(x + y) + z."""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from math import gcd
from typing import NamedTuple

import sympy as sp

from symunc.expressions.written import WrittenSum, raised_to, side_by_side
from symunc.results.compact.polishing import without_minus
from symunc.results.compact.words import (
    ONE,
    WRITTEN,
    Factors,
    Number,
    Powers,
    Word,
    number_ink,
    shared_number,
    shared_powers,
)

_DEEPEST = 2
_MOST_PAIRED = 12
#: The ink of a bracket whose terms have coefficients of their own: about a line.
_LONGEST_MIXED = 36
_MOST_COLLECTED = 150
_INK_OF_A_PART = 2
#: The ink of a coefficient that nobody would repeat, whichever terms have it.
_WORTH_ANY_BRACKET = 7


class Nest(NamedTuple):
    """word × (the sum of `inside`), or the word alone."""

    word: Word
    inside: Sequence["Nest"] = ()


def positive_first(nests: Sequence[Nest]) -> list[Nest]:
    first = next((place for place, nest in enumerate(nests) if nest.word.number > 0), 0)
    return [nests[first], *nests[:first], *nests[first + 1 :]]


def _root(number: Number, degree: int) -> Number:
    """Of its size, or 1 if that is irrational."""
    above, below = (sp.integer_nthroot(abs(n), degree) for n in (number.numerator, number.denominator))
    if not (above[1] and below[1]):
        return 1
    return int(above[0]) if below[0] == 1 else Fraction(int(above[0]), int(below[0]))


class Collector:
    """`weights` are the factors that are uncertainties, in their order. With `fixed`, which tells the factors
    that hold an index, only whole coefficients without one are taken out, so that like terms stay alike.
    """

    def __init__(
        self, factors: Factors, weights: Sequence[int], fixed: Callable[[int], bool] | None = None
    ) -> None:
        self._factors = factors
        self._places = {factor: place for place, factor in enumerate(weights)}
        self._fixed = fixed
        #: For each term: its coefficient, and its ink with that and without.
        self._rough: dict[Hashable, tuple[Hashable, tuple[float, float]]] = {}

    def sparing(self, fixed: Callable[[int], bool]) -> "Collector":
        return Collector(self._factors, list(self._places), fixed)

    def coefficient(self, word: Word) -> Word:
        return Word(1, {f: power for f, power in word.powers.items() if f not in self._places})

    def _power_of_all(self, word: Word) -> tuple[int, int]:
        """2 for E²/(R²T²), which is written (E/RT)², and the number of exponents that this saves."""
        powers = [power for factor, power in word.powers.items() if factor not in self._places]
        if len(powers) < 2 or (shared := gcd(*powers)) == 1 or max(powers) < 0:
            return 1, 0
        saved = powers.count(shared) + powers.count(-shared) - 1
        is_worth_it = saved > 0 if min(powers) < 0 else saved == len(powers) - 1 > 1
        return (shared, saved) if is_worth_it else (1, 0)

    def _is_square_of_numbers(self, word: Word) -> bool:
        """As (20/ln 10)² and (π/16)² are, in which the model's own numbers are then recognised."""
        powers = self.coefficient(word).powers
        is_number = (self._factors.factor(f).is_number and abs(k) == 2 for f, k in powers.items())
        return len(powers) == 1 and _root(word.number, 2) != 1 and min(powers) < WRITTEN and all(is_number)

    def word_ink(self, word: Word) -> float:
        ink = self._factors.word_ink(word)
        return ink - self._power_of_all(word)[1] if len(word.powers) > 1 else ink

    def ink(self, nests: Sequence[Nest]) -> float:
        total = len(nests) - 1 + sum(self.word_ink(nest.word) for nest in nests)
        for word, inside in (nest for nest in nests if nest.inside):
            total += self.ink(inside) + self._strain(word, [nest.word for nest in inside])
        return total

    def _strain(self, factor: Word, inside: Sequence[Word]) -> float:
        """What a bracket costs the reader: nothing around uncertainties alone, and most around fractions."""
        powers = [power for word in inside for power in self.coefficient(word).powers.values()]
        if not powers:
            return 0
        return 3 if min(powers) < 0 and min(factor.powers.values(), default=0) < 0 else 1

    def rough_ink(self, groups: Sequence[Sequence[Word]]) -> float:
        """With only equal coefficients collected, which is much quicker to find."""
        shared = self.coefficient(Word(1, shared_powers([word for group in groups for word in group])))
        total = self.word_ink(shared)
        for group in groups:
            seen = set()
            for word in (word.times(shared, -1) for word in group) if shared.powers else group:
                if (key := (word.number, word.shape)) not in self._rough:
                    coefficient = self.coefficient(word)
                    inks = self.word_ink(word), self.word_ink(word.times(coefficient, -1))
                    self._rough[key] = coefficient.shape, inks
                shape, inks = self._rough[key]
                total += 1 + inks[shape in seen]
                seen.add(shape)
        return total

    def arranged(self, groups: Sequence[Sequence[Word]]) -> tuple[float, Word, list[list[Nest]]]:
        """The ink, a factor of the whole, and each group of terms with its own factors out."""
        words = [word for group in groups for word in group]
        choices = [ONE]
        shared = self.coefficient(Word(1, shared_powers(words)))
        # A factor of the whole must not split that of the first order.
        if len(words) > 1 and shared.powers and self._is_apart(shared, groups[0]):
            choices.insert(0, Word(self._number(groups[0]), shared.powers))
        found = []
        for factor in choices:
            depth = _DEEPEST - (factor != ONE and len(groups) > 1)
            nests = [self.nested([word.times(factor, -1) for word in group], depth) for group in groups]
            ink = sum(map(self.ink, nests)) + len(nests) - 1 + (self.word_ink(factor) if factor != ONE else 0)
            ink += self._strain(factor, [nest.word for nest in nests[0]]) // 3 * 3
            # Coefficients at three depths are too many: R²/Z²·u²(R) + X²/Z²·[…] reads better.
            inner = (self.coefficient(each.word) for nest in nests[0] for each in nest.inside)
            ink += _INK_OF_A_PART * 2 * (factor != ONE and any(word.powers for word in inner))
            found.append((ink, factor, nests))
        return min(found, key=lambda choice: choice[0])

    def _is_apart(self, shared: Word, words: Sequence[Word]) -> bool:
        powers = shared_powers(words)
        return all(powers[factor] == power for factor, power in shared.powers.items())

    def nested(self, words: Sequence[Word], depth: int) -> list[Nest]:
        nests, rest = [], list(words)
        while depth and 1 < len(rest) <= _MOST_COLLECTED and (choice := self._best_factor(rest, len(words))):
            factor, members = choice
            inside = self.nested([rest[i].times(factor, -1) for i in members], depth - 1)
            is_single = len(inside) == 1
            nests.append(
                Nest(factor.times(inside[0].word), inside[0].inside) if is_single else Nest(factor, inside)
            )
            rest = [word for i, word in enumerate(rest) if i not in members]
        return sorted([*nests, *map(Nest, rest)], key=self._place)

    def _place(self, nest: Nest) -> tuple[int, list[int]]:
        own = [self._places[factor] for factor in nest.word.powers if factor in self._places]
        places = sorted({*own, *(self._place(nest.inside[0])[1] if nest.inside else ())})
        return len(places), places

    def _number(self, words: Sequence[Word]) -> int:
        if all(word.number == 1 for word in words):
            return 1
        number = shared_number(words)
        saved = sum(number_ink(w.number) - number_ink(w.times(Word(number, {}), -1).number) for w in words)
        sign = -1 if all(word.number < 0 for word in words) else 1
        return sign * (number if saved >= number_ink(number) else 1)  # type: ignore[return-value]

    def _best_factor(self, words: Sequence[Word], total: int) -> tuple[Word, Collection[int]] | None:
        """`words` are what is left of a sum with `total` terms."""
        parts = [factor for word in words for factor in word.powers]
        if len(set(parts)) == len(parts) and sum(abs(word.number) != 1 for word in words) < 2:
            return None
        inks = [self.word_ink(word) for word in words]
        best, most = None, 0.5
        for powers, members in self._candidates(words):
            factor = Word(self._number([words[i] for i in members]), powers)
            if factor == ONE:
                continue
            inside = [words[i].times(factor, -1) for i in members]
            left = sum(map(self.word_ink, inside))
            is_mixed = any(self.coefficient(word).powers for word in inside)
            if is_mixed and left > _LONGEST_MIXED and len(members) < len(words):
                continue
            # A factor that comes out of some terms only in part looks arbitrary.
            is_partial = any(
                part in word.powers and part not in self._places for part in powers for word in inside
            )
            is_small = self.word_ink(self.coefficient(factor)) < _WORTH_ANY_BRACKET
            if (
                is_mixed
                and is_small
                and len(members) < total
                and self._is_arbitrary(words, members, powers, is_partial)
            ):
                continue
            saved = sum(inks[i] for i in members) - left
            saved -= _INK_OF_A_PART * (is_partial and len(members) < len(words))
            if (gain := saved - self.word_ink(factor) - self._strain(factor, inside)) > most:
                best, most = (factor, members), gain
        return best

    def _is_arbitrary(
        self, words: Sequence[Word], members: Collection[int], powers: Powers, is_partial: bool
    ) -> bool:
        """Beyond first order a bracket holds every term with one uncertainty, or terms of one kind
        with a whole factor: all of them powers of one uncertainty, or all of them products of several.
        """
        degree = sum(power for factor, power in words[0].powers.items() if factor in self._places)
        if degree <= 2:
            return False
        if not (spreads := {item for item in powers.items() if item[0] in self._places}):
            is_cross = {sum(f in self._places for f in words[i].powers) > 1 for i in members}
            return is_partial or len(is_cross) > 1
        return list(members) != [i for i, word in enumerate(words) if spreads <= word.powers.items()]

    def _candidates(self, words: Sequence[Word]) -> Iterator[tuple[dict[int, int], list[int]]]:
        """Factors, each with the terms that it would be taken from."""
        alike: dict[frozenset[tuple[int, int]], list[int]] = {}
        holding: dict[tuple[int, int], list[int]] = {}
        for i, word in enumerate(words):
            alike.setdefault(self.coefficient(word).shape, []).append(i)
            for item in word.powers.items():
                holding.setdefault(item, []).append(i)
        groups = list(alike.values())
        for members in list(groups):
            numbers = dict.fromkeys(abs(words[i].number) for i in members)
            groups += [[i for i in members if abs(words[i].number) == number] for number in numbers]
        if self._fixed:
            holding.clear()
        groups += holding.values()
        if len(alike) <= _MOST_PAIRED and not self._fixed:
            for a, b in combinations(alike.values(), 2):
                if shared_powers([words[a[0]], words[b[0]]]):
                    groups.append(sorted(a + b))
        for factor in dict.fromkeys(factor for factor, _ in holding if factor not in self._places):
            groups += [[i for i, w in enumerate(words) if w.powers.get(factor, 0) * s > 0] for s in (1, -1)]
        for chosen in dict.fromkeys(map(tuple, groups)):
            if len(chosen) > 1:
                powers = shared_powers([words[i] for i in chosen])
                # An uncertainty comes out whole or not at all: u(a)·[u(a) + r·u(b)] hides the variance.
                if self._fixed and any(map(self._fixed, powers)):
                    continue
                yield (
                    {
                        f: power
                        for f, power in powers.items()
                        if not (f in self._places and power % 2 and not self._factors.factor(f).is_Add)
                    },
                    list(chosen),
                )

    def terms(self, nests: Sequence[Nest]) -> list[sp.Expr]:
        """With a·(x + y) + b·(x + y) as (a + b)·(x + y), where x and y are uncertainties alone."""
        alike: dict[Hashable, list[Nest]] = {}
        for place, nest in enumerate(nests):
            is_plain = all(not (each.inside or self.coefficient(each.word).powers) for each in nest.inside)
            key = frozenset((each.word.number, each.word.shape) for each in nest.inside)
            alike.setdefault(key if key and is_plain and not self._fixed else place, []).append(nest)
        return [self._joined(each) if each[1:] else self.expression(each[0]) for each in alike.values()]

    def _joined(self, nests: Sequence[Nest]) -> sp.Expr:
        words = [nest.word for nest in nests]
        factor = Word(self._number(words), shared_powers(words))
        first = self.expression(Nest(factor, [Nest(word.times(factor, -1)) for word in words]))
        return side_by_side(first, self.expression(Nest(ONE, nests[0].inside)))

    def expression(self, nest: Nest) -> sp.Expr:
        word, factors = without_minus(self._factors, nest.word), self._factors
        parts = [WrittenSum(*self.terms(positive_first(nest.inside)))] if nest.inside else []
        if (power := max(self._power_of_all(word)[0], 2 * self._is_square_of_numbers(word))) > 1:
            coefficient = self.coefficient(word)
            base = Word(1, {factor: exponent // power for factor, exponent in coefficient.powers.items()})
            number = _root(word.number, power)
            if not isinstance(number, int) and not self._is_square_of_numbers(word):
                number = 1
            parts.append(raised_to(factors.expression(Word(number, base.powers)), power))
            word = word.times(Word(number**power, coefficient.powers), -1)
        return side_by_side(factors.expression(word), *parts)
