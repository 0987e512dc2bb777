"""A coefficient written in given names."""

from bisect import bisect_left
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import lcm
from typing import cast

import sympy as sp

from symunc.power_series.laurent import Laurent, pack
from symunc.results.compact.span import Degree, Span
from symunc.results.compact.words import (
    FORBIDDEN,
    ONE,
    WRITTEN,
    Budget,
    Factors,
    Word,
    lowest_powers,
    number_ink,
    powers_of,
    shared_number,
    shared_powers,
    words_of,
)

_MOST_VARIANTS = 2
_RELATIVES = {sp.sin: (sp.cos, sp.tan, sp.cot), sp.sinh: (sp.cosh, sp.tanh, sp.coth)}
_OPAQUE = (sp.Piecewise, sp.Derivative, sp.Subs)
#: A product of powers of polynomials, after a word.
Product = tuple[Word, Sequence[tuple[Laurent, int]]]


@dataclass(frozen=True, eq=False)
class Name:
    """A factor that stands for `value`. Each of its `units` equals one.

    `rank` is the last generator that it holds. Only later ones may be written with it, so no two
    definitions need each other.
    """

    factor: int
    value: Laurent
    units: tuple[Word, ...]
    rank: int
    #: Whether it may be used where that brings in other factors, as b/(a + b) = f/a does for a lens.
    is_free: bool = False
    #: Whether it may be needed together with another such name.
    is_group: bool = False
    #: Whether it waits until no other name applies, as the result's does: it may take in what they need.
    is_last: bool = False


def name_for(factors: Factors, factor: int, value: Laurent) -> Name:
    """`value` is a single term. One that holds a root is also recognised by its square or cube."""
    ring = factors.ring
    degree = lcm(*(ring.generators[g].degree or 1 for g in value.generators()))
    powers = {power: ring.normal(value**power) for power in {1, degree}}
    units = (Word(1, {factor: k}).times(words_of(v)[0], -1) for k, v in powers.items() if len(v) == 1)
    if factor >= WRITTEN:
        factors.risk[factor] = max(
            (factors.risk[g] for g, k in words_of(value)[0].powers.items() if k > 0), default=0
        )
    return Name(factor, value, tuple(units), max(value.generators(), default=-1))


class Vocabularies(dict[tuple[Name, ...], "Vocabulary"]):
    """One vocabulary for each choice of names, so that they share their work."""

    def __init__(self, factors: Factors, budget: Budget, *, is_thorough: bool = False) -> None:
        self.is_thorough = is_thorough
        self.factors = factors
        self.budget = budget
        #: For a generator that was made up later, such as cot θ, the one in whose place it stands.
        self.ranks: dict[int, int] = {}

    def __missing__(self, names: tuple[Name, ...]) -> "Vocabulary":
        self[names] = Vocabulary(self, names)
        return self[names]

    def of(self, names: Sequence[Name]) -> "Vocabulary":
        """A lone factor comes before the products that hold it, so that they are defined by it."""

        def place(name: Name) -> tuple[int, bool]:
            return name.rank, not (name.is_group and len(name.value.generators()) == 1)

        return self[tuple(sorted(names, key=place))]


class Vocabulary:
    def __init__(self, all_of_them: Vocabularies, names: tuple[Name, ...]) -> None:
        self.names = names
        self._all = all_of_them
        self._factors = all_of_them.factors
        self._ring = self._factors.ring
        self._named: dict[frozenset[tuple[int, int]], Word] = {}
        self._variants: dict[tuple[Laurent, bool], list[Word]] = {}
        self._terms: dict[frozenset[tuple[int, int]], Word] = {}
        self._calls: dict[int, int] = {}
        self._ranks = [name.rank for name in names]
        self._last = next((name.factor for name in names if name.is_last), None)

    @cached_property
    def _units(self) -> dict[int, list[tuple[Word, Container[int]]]]:
        """By the factors that they hold, each with those that it may bring into a word."""
        found = [(u, u.powers if name.is_free else {name.factor}) for name in self.names for u in name.units]
        # Two groups may be needed at once, where a factor of both has cancelled.
        paired = (name for name in self.names if name.is_group and name.factor not in self._shares)
        for a, b in combinations((name.units[0] for name in paired), 2):
            held = {*a.powers, *b.powers}
            for both in (a.times(b, -1), a.times(b)):
                if len(both.powers) < len(held):
                    found.append((both, {factor for factor in held if factor >= WRITTEN}))
        units: dict[int, list[tuple[Word, Container[int]]]] = {}
        for unit, allowed in found:
            for factor in unit.powers:
                units.setdefault(factor, []).append((unit, allowed))
        return units

    def _inside(self, generator: int) -> "Vocabulary":
        rank = self._all.ranks.get(generator, generator)
        return self._all[self.names[: bisect_left(self._ranks, rank)]]

    def definition(self, name: Name) -> Word:
        """By earlier names. The result's serves where it stands for one sum: R²/Z² and R/R₁."""
        earlier = (other for other in self.names[: self.names.index(name)] if not other.is_last)
        result = (n for n in self.names if n.is_last and (n.is_free or len(n.value.generators()) == 1))
        return self._all[(*earlier, *(() if self._is_sum(name) else result))].value(name.value)

    def value(self, value: Laurent) -> Word:
        if not value:
            return Word(0, {})
        return self.product(words_of(value)[0]) if len(value) == 1 else self.product(ONE, [(value, 1)])

    def ink(self, monomial: int) -> float:
        """A little less where a name applies, so that cot θ wins over sin θ."""
        named = self._with_names(plain := Word(1, powers_of(monomial)))
        return self._factors.word_ink(self._written(named)) - (named != plain) / 2

    def best(self, products: Sequence[Product], scale: Word) -> Word:
        """The shortest of several equal products, times `scale`."""
        words = (self.product(self._without_whole_roots(word.times(scale)), sums) for word, sums in products)
        return min(words, key=self._factors.word_ink)

    def _without_whole_roots(self, word: Word) -> Word:
        """(√a)² as a, and |a|² as a²."""
        for factor in sorted(word.powers, reverse=True) if self._ring.has_roots else ():
            root = self._ring.generators[factor]
            if root.degree > 1 and root.equals is not None and not root.expression.is_Piecewise:
                unit = words_of(root.equals)[0].times(Word(1, {factor: -root.degree}))
                word = word.times(unit, int(word.powers.get(factor, 0) / root.degree))
        return word

    def product(self, word: Word, sums: Sequence[tuple[Laurent, int]] = ()) -> Word:
        generators = self._ring.generators
        if not sums:
            word = self._with_names(word)
        for total, power in sums:
            word = self._shortest(word, self._brackets(total, is_typed=False), power)
        while held := [g for g in word.powers if g < WRITTEN and generators[g].degree == 1]:
            last = max(held)
            variants = self._inside(last)._brackets(cast(Laurent, generators[last].equals), is_typed=True)
            power = word.powers[last]
            word = self._shortest(word.times(Word(1, {last: 1}), -power), variants, power, below=last)
        for factor, power in list(word.powers.items()):
            if factor < WRITTEN and (call := self._call(factor)) != factor:
                word = word.times(Word(1, {factor: -1, call: 1}), power)
        return word

    def _shortest(self, word: Word, variants: Sequence[Word], power: int, below: int = WRITTEN) -> Word:
        best, least = word, float("inf")
        for variant in variants:
            plain = word.times(variant, power)
            named = self._with_names(plain) if len(variant.powers) > 1 or below == WRITTEN else plain
            # A name must not bring back a sum that has just been written out.
            if any(below <= g < WRITTEN and g not in plain.powers for g in named.powers):
                named = plain
            if (ink := self._factors.word_ink(named)) < least:
                best, least = named, ink
        return best

    def _with_names(self, word: Word) -> Word:
        if self._units.keys().isdisjoint(word.powers):
            return word
        if (shape := word.shape) not in self._named:
            plain = Word(1, word.powers)
            named = self._stepwise(plain)
            if self._degrees and any(
                g < WRITTEN or g not in word.powers for g in named.powers.keys() - self._groups
            ):
                for unit, degree in self._degrees:
                    plain = plain.times(unit, degree.of(word.powers))
                if not (left := sum(g < WRITTEN for g in plain.powers)):
                    named = plain if self._factors.word_ink(plain) < FORBIDDEN / 2 else named
                elif left < sum(g < WRITTEN for g in named.powers):
                    named = min(named, self._stepwise(plain), key=self._factors.word_ink)
            self._named[shape] = named
        named = self._named[shape]
        return Word(word.number if named.number == 1 else word.number * named.number, named.powers)

    @cached_property
    def _groups(self) -> set[int]:
        """Without the sums: with D = V - b and w = V/D, V is not to become w·D."""
        groups = (n for n in self.names if n.is_group or n.factor in self._factors.complements)
        return {name.factor for name in groups if not self._is_sum(name)}

    @cached_property
    def _shares(self) -> set[int]:
        """With their complements. These go first: with w = β⁴/(1 - β⁴), 1 + w is not to become w/β⁴."""
        complements = self._groups & self._factors.complements.keys() if self._all.is_thorough else ()
        return self._factors.within(Word(1, {factor: 1}) for factor in complements)

    def _is_sum(self, name: Name) -> bool:
        powers = powers_of(min(name.value.terms))
        return [(self._ring.generators[g].degree, power) for g, power in powers.items()] == [(1, 1)]

    @cached_property
    def _degrees(self) -> list[tuple[Word, Degree]]:
        """For a product of several groups, of which no one alone may make it shorter."""
        if len(self._groups) < 2 or not self._all.is_thorough:
            return []
        span = Span(lambda g: (self._ring.generators[g].degree != 1, g))
        groups = [name for name in self.names if name.factor in self._groups]
        groups.sort(key=lambda name: name.factor not in self._shares)
        independent = [name for name in groups if span.add(min(name.value.terms))]
        return [(name.units[0], span.degree(min(name.value.terms))) for name in independent]

    def _stepwise(self, word: Word) -> Word:
        while (step := self._best_step(word)) is not None:
            word = word.times(*step)
        return word

    def _best_step(self, word: Word) -> tuple[Word, int] | None:
        self._all.budget.spend()
        ink, risk, powers = self._factors.ink, self._factors.risk, word.powers
        best, most = None, (False, 0.0)
        for factor, power in powers.items():
            for unit, allowed in self._units.get(factor, ()):
                if not (count := -int(power / unit.powers[factor])):
                    continue
                gain = 0 if unit.number == 1 else -0.5 * number_ink(unit.number)
                for other, exponent in unit.powers.items():
                    old = powers.get(other, 0)
                    new = old + count * exponent
                    if new and old * new <= 0 and other not in allowed:
                        gain = 0
                        break
                    gain += ink[other] * ((old != 0) - (new != 0)) + (old * old > 1) - (new * new > 1)
                    if (old < 0) != (new < 0):
                        gain += risk[other] if old < 0 else -risk[other]
                if gain > 0.01 and (merit := (self._last not in unit.powers, gain)) > most:
                    best, most = (unit, count), merit
        return best

    def _brackets(self, total: Laurent, *, is_typed: bool) -> list[Word]:
        """The sum as a bracket times a word, in the few shortest ways."""
        if (total, is_typed) not in self._variants:
            self._variants[total, is_typed] = self._find_brackets(total, is_typed)
        return self._variants[total, is_typed]

    def _find_brackets(self, total: Laurent, is_typed: bool) -> list[Word]:
        terms = words_of(total)
        self._all.budget.spend(len(terms))
        # Only the ratios of the terms need be products of names. Those to any one term will show it.
        ends = [max(total.terms)] if self._units else []
        found: dict[int, Word] = {}
        seen = []
        for monomial in dict.fromkeys([0, *ends]):
            (divisor,) = words_of(Laurent({monomial: 1}))
            named = [self._with_names(term.times(divisor, -1)) for term in terms]
            # The fractions may stay inside the bracket, or be cleared.
            kept = ONE if is_typed else Word(1, shared_powers(named))
            for common in [lowest_powers(named)] if monomial else [kept, lowest_powers(named)]:
                if (inner := [word.times(common, -1) for word in named]) not in seen:
                    seen.append(inner)
                    factor, bracket = self._bracket(inner, is_typed)
                    found.setdefault(factor, bracket.times(divisor).times(common))
        as_given, *others = found
        variants = [
            found[f] for f in (as_given, *sorted(others, key=self._factors.ink.__getitem__)[:_MOST_VARIANTS])
        ]
        if is_typed:
            self._factors.variants.append({f: word for f, word in found.items() if self._is_written(word)})
        known = None if is_typed else self._ring.known_sum(total)
        if known is not None and max(known.generators()) in self._units:
            variants.insert(0, words_of(known)[0])
        return variants

    def _bracket(self, terms: list[Word], is_typed: bool) -> tuple[int, Word]:
        """The bracket, and the sum of the terms as a multiple of it."""
        factors, outside = self._factors, ONE
        terms = factors.opened([self._written(term) for term in terms], is_typed=is_typed)
        if any(factor in factors.complements for term in terms for factor in term.powers):
            self._all.budget.spend(4 * len(terms))
            if len(expanded := factors.multiplied_out(terms)) > 1:
                outside = lowest_powers(expanded)
                terms = [term.times(outside, -1) for term in expanded]
        number = shared_number(terms)
        if is_typed and any(abs(term.number) != number for term in terms):
            number = 1
        divided = [term.times(Word(number, {}), -1) for term in terms] if number != 1 else terms
        bracket = factors.bracket(divided, keeps_sign=is_typed)
        return next(iter(bracket.powers)), bracket.times(Word(number, outside.powers))

    def _is_written(self, word: Word) -> bool:
        return all(g >= WRITTEN or self._ring.generators[g].expression.is_Atom for g in word.powers)

    def _written(self, word: Word) -> Word:
        if self._is_written(word):
            return word
        if (shape := word.shape) not in self._terms:
            self._terms[shape] = self.product(Word(1, word.powers))
        return Word(word.number * self._terms[shape].number, self._terms[shape].powers)

    def _call(self, generator: int) -> int:
        """The generator with names in its arguments, if any apply."""
        if generator not in self._calls:
            expression, factors = self._ring.generators[generator].expression, self._factors
            self._calls[generator] = generator
            inside = self._inside(generator)
            if not expression.args or isinstance(expression, _OPAQUE) or expression.is_number:
                return generator
            if inside is not self:
                self._calls[generator] = inside._call(generator)
                return self._calls[generator]
            words = [inside.value(self._ring.lifted(argument)) for argument in expression.args]
            is_halved = any(
                a.is_Add and word.number != 1 for a, word in zip(expression.args, words, strict=True)
            )
            if is_halved or not factors.within(words).isdisjoint(name.factor for name in self.names):
                is_root = expression.is_Pow and expression.exp == sp.S.Half
                self._calls[generator] = call = factors.new(
                    (generator, *((word.number, word.shape) for word in words)),
                    1 + sum(map(factors.word_ink, words[: 1 if is_root else None])),
                    lambda: expression.func(*map(factors.expression, words), evaluate=False),
                    words,
                )
                factors.risk[call] = factors.risk[generator]
        return self._calls[generator]


def customary_names(vocabularies: Vocabularies, value: Laurent) -> list[Name]:
    """Those that need no definition: the powers of a root, sin 2θ, and the tan or cot that suits `value`."""
    factors, names = vocabularies.factors, []
    ring, powers = factors.ring, words_of(value)[0].powers if value else {}
    for index, generator in enumerate(list(ring.generators)):
        expression, sine = generator.expression, Laurent({pack(index): 1})
        if (
            generator.degree > 1
            and generator.equals is not None
            and expression.is_Pow
            and not expression.base.is_Mul
        ):
            unit = Word(1, {index: generator.degree}).times(words_of(generator.equals)[0], -1)
            names.append(Name(index, sine, (unit,), index))
        if expression.func not in _RELATIVES:
            continue
        partner, tangent, cotangent = _RELATIVES[expression.func]
        (angle,) = expression.args
        if (other := ring.index.get(partner(angle, evaluate=False))) is None:
            continue
        if index not in powers and other not in powers and angle not in ring.tangents:
            continue
        cosine = Laurent({pack(other): 1})
        choices: list[tuple[sp.Expr, Laurent, int | None]] = []
        # One of the two only, so that tan θ·cot θ cannot arise.
        if index in powers and (other not in powers or powers[other] > 0 > powers[index]):
            choices.append((cotangent(angle, evaluate=False), cosine * sine**-1, index))
        else:
            choices.append((tangent(angle, evaluate=False), sine * cosine**-1, other))
        # The higher derivatives of tan θ are polynomials in it, which sin 2θ would break up.
        if index in powers and other in powers and not (vocabularies.is_thorough and angle in ring.tangents):
            choices.append((expression.func(2 * angle, evaluate=False), sine * cosine * 2, None))
        for call, meaning, divisor in choices:
            if call not in ring.index and not (divisor is not None and factors.risk[divisor]):
                (factor,) = ring.generator(call).generators()
                vocabularies.ranks[factor] = min(index, other)
                factors.risk[factor] = factors.risk[index] + factors.risk[other]
                names.append(name_for(factors, factor, meaning))
    return names
