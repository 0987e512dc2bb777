"""Shorter brackets for the form that has won. Finding them is too slow for every form that is tried."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import sympy as sp

from symunc.power_series.laurent import Laurent, pack
from symunc.power_series.tidy import polynomial_factors
from symunc.results.compact.words import (
    Factors,
    Word,
    added,
    shared_number,
    shared_powers,
    words_of,
)

_MOST_WAYS = 2
_MOST_FACTORED, _MOST_VARIABLES, _HIGHEST_POWER = 12, 4, 12
#: A second level of brackets is worth it in a polynomial of this many terms, if it leaves this part.
_FEWEST_COLLECTED, _WORTH_COLLECTING = 5, 0.88


def polished(factors: Factors, word: Word) -> Word:
    for factor, power in list(word.powers.items()):
        terms = factors.terms.get(factor, ())
        without = word.times(Word(1, {factor: -1}), power)
        if (other := _over_exponential(factors, terms)) is not None:
            word = min(word, without.times(other, power), key=lambda each: len(each.powers))
        elif terms and factor not in factors.typed:
            other = _factored(factors, terms, may_collect=True)
            word = min(word, without.times(other, power), key=factors.word_ink)
    return _with_conjugates_joined(factors, word)


def unified(factors: Factors, groups: Sequence[Sequence[Word]]) -> list[list[list[Word]]]:
    """The terms in each way that has one bracket only for a sum that they hold in several."""
    ways = [list(map(list, groups))]
    for variants in factors.variants:
        held = [f for f in variants if any(f in word.powers for group in ways[0] for word in group)]
        if len(held) > 1:
            ways = [
                [[_in_one_bracket(word, variants, kept) for word in group] for group in way]
                for way in ways[:_MOST_WAYS]
                for kept in held
            ]
    return ways


def _in_one_bracket(word: Word, variants: Mapping[int, Word], kept: int) -> Word:
    for bracket in variants.keys() & word.powers.keys() - {kept}:
        word = word.times(variants[kept].times(variants[bracket], -1), word.powers[bracket])
    return word


def _over_exponential(factors: Factors, terms: Sequence[Word]) -> Word | None:
    """eˣ - 1 as eˣ·(1 - e⁻ˣ), for a product in which eˣ then cancels."""
    common = Word(1, {part: power for term in terms for part, power in term.powers.items()})
    if len(terms) != 2 or [factors.factor(part).func for part in common.powers] != [sp.exp]:
        return None
    return factors.bracket([term.times(common, -1) for term in terms], keeps_sign=True).times(common)


def _with_conjugates_joined(factors: Factors, word: Word) -> Word:
    """(1 - β)·(1 + β) as 1 - β²."""
    pairs = [
        factor
        for factor in word.powers
        if len(terms := factors.terms.get(factor, ())) == 2
        and all(power > 0 for term in terms for power in term.powers.values())
    ]
    for first, second in combinations(pairs, 2):
        if (power := word.powers.get(first)) and power == word.powers.get(second):
            terms = added(a.times(b) for a in factors.terms[first] for b in factors.terms[second])
            if len(terms) == 2:
                joined = factors.bracket(terms, keeps_sign=True).times(Word(1, {first: -1, second: -1}))
                word = min(word.times(joined, power), word, key=factors.word_ink)
    return word


def _sum(factors: Factors, terms: Sequence[Word]) -> Word:
    return factors.bracket(factors.opened(list(terms), is_typed=False), keeps_sign=False)


def _factored(factors: Factors, terms: Sequence[Word], *, may_collect: bool) -> Word:
    def written(words: Sequence[Word]) -> Word:
        if len(words) == 1:
            return words[0]
        return _collected(factors, words) if may_collect else _sum(factors, words)

    held = sorted({part for term in terms for part in term.powers})
    is_polynomial = all(
        t.number.denominator == 1 and all(0 < k <= _HIGHEST_POWER for k in t.powers.values()) for t in terms
    )
    if not (2 < len(terms) <= _MOST_FACTORED and len(held) <= _MOST_VARIABLES and is_polynomial):
        return written(terms)
    places = {part: place for place, part in enumerate(held)}
    polynomial = Laurent({sum(pack(places[f], k) for f, k in t.powers.items()): int(t.number) for t in terms})
    sign, found = polynomial_factors(polynomial, list(places.values()))
    product = Word(sign, {})
    for part, times in found:
        words = [Word(w.number, {held[g]: k for g, k in w.powers.items()}) for w in words_of(part)]
        product = product.times(written(words), times)
    return min(written(terms), product, key=factors.word_ink)


def _collected(factors: Factors, terms: Sequence[Word]) -> Word:
    """The sum by the powers of one factor, as 5 - 8n·(1 - 2y) + n²·(3 - 16y + 16y²)."""
    plain, held = _sum(factors, terms), dict.fromkeys(part for term in terms for part in term.powers)
    if len(terms) < _FEWEST_COLLECTED or len(held) < 2 or not factors.terms.keys().isdisjoint(held):
        return plain
    choices = []
    for part in held:
        powers = sorted({term.powers.get(part, 0) for term in terms})
        groups = [[term for term in terms if term.powers.get(part, 0) == power] for power in powers]
        if len(groups) < len(terms) - 1:
            words = [word for group in groups for word in _one_power(factors, group)]
            choices.append(factors.bracket(words, keeps_sign=False, keeps_order=True))
    best = min(choices, key=factors.word_ink, default=plain)
    return best if factors.word_ink(best) <= _WORTH_COLLECTING * factors.word_ink(plain) else plain


def _one_power(factors: Factors, terms: Sequence[Word]) -> Sequence[Word]:
    """The terms with one power of the factor, as a product if they have anything in common."""
    common = Word(shared_number(terms), shared_powers(terms))
    if len(terms) == 1 or not common.powers:
        return sorted(terms, key=lambda term: sum(term.powers.values()))
    rest = _factored(factors, [term.times(common, -1) for term in terms], may_collect=False)
    return [without_minus(factors, common.times(rest))]


def without_minus(factors: Factors, word: Word) -> Word:
    """-(Λ - 3) as 3 - Λ."""
    for factor, power in word.powers.items() if word.number < 0 else ():
        # 1 - w is recognised as it stands, unless it would leave a minus before the whole variance.
        is_ours = factor not in factors.typed or (factor in factors.complements and power < 0)
        if power % 2 and is_ours and (negative := factors.negative(factor)):
            return word.times(Word(-1, {factor: -1, negative: 1}), power)
    return word
