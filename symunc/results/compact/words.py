"""Products of factors, the ink that they take, and their SymPy, which is built only for the winner.

Ink counts names, numbers and signs. Brackets and fraction bars are free.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm
from typing import NamedTuple

import sympy as sp

from symunc.expressions.written import WrittenSum, raised_to, side_by_side
from symunc.model.symbols import Role
from symunc.power_series.laurent import Laurent, unpack
from symunc.results.compact.values import Values

#: The ink of a division by what may be zero: more than that of any formula.
FORBIDDEN = 100_000
#: The result's own symbol must stand for more than a power: 4ℓ² is not to become 4A.
INK_OF_THE_RESULT = 2
#: Factors from here on are written out. Those below are the ring's generators.
WRITTEN = 1_000_000
#: A fraction inside a bracket is harder to read than its ink says, unless the user typed it.
_INNER_FRACTION = 2
Number = int | Fraction
Powers = Mapping[int, int]


class ExhaustedError(Exception):
    """The search has taken all its steps."""


class Budget:
    def __init__(self, steps: int) -> None:
        self.left = steps

    def spend(self, steps: int = 1) -> None:
        self.left -= steps
        if self.left < 0:
            raise ExhaustedError


class Word(NamedTuple):
    """number × Π factor**power. The powers are never changed once it is made."""

    number: Number
    powers: Powers

    def times(self, other: "Word", power: int = 1) -> "Word":
        if other is ONE:
            return self
        powers = {**self.powers}
        for factor, exponent in other.powers.items():
            if total := powers.get(factor, 0) + exponent * power:
                powers[factor] = total
            else:
                powers.pop(factor, None)
        if other.number == 1:
            return Word(self.number, powers)
        number = self.number * (other.number if power > 0 else Fraction(other.number)) ** power
        return Word(number.numerator if number.denominator == 1 else number, powers)

    @property
    def shape(self) -> frozenset[tuple[int, int]]:
        return frozenset(self.powers.items())


ONE = Word(1, {})


@lru_cache(maxsize=4096)
def powers_of(monomial: int) -> Powers:
    return dict(unpack(monomial))


def words_of(value: Laurent) -> list[Word]:
    below = value.denominator
    return [Word(w if below == 1 else Fraction(w, below), powers_of(m)) for m, w in value.terms.items()]


def shared_powers(words: Sequence[Word]) -> Powers:
    """What divides them all and leaves no new divisor."""
    shared = dict(words[0].powers)
    for word in words[1:]:
        shared = {
            factor: min(power, other, key=abs)
            for factor, power in shared.items()
            if (other := word.powers.get(factor, 0)) * power > 0
        }
    return shared


def lowest_powers(words: Sequence[Word]) -> Word:
    """What leaves a polynomial with no common factor."""
    held = dict.fromkeys(factor for word in words for factor in word.powers)
    lowest = {factor: min(word.powers.get(factor, 0) for word in words) for factor in held}
    return Word(1, {factor: power for factor, power in lowest.items() if power})


def shared_number(words: Sequence[Word]) -> Number:
    """The number that leaves whole numbers with no common factor, or 1 if these would be unrecognisable."""
    above, below = gcd(*(w.number.numerator for w in words)), lcm(*(w.number.denominator for w in words))
    number = above if below == 1 else Fraction(above, below)
    has_decimals = below % 5 == 0 or below > 64
    return 1 if has_decimals and any(abs(word.number) != number for word in words) else number


def number_ink(number: Number) -> int:
    return 0 if number == 1 else (abs(number.numerator) != 1) + (number.denominator != 1)


def ink_of(expression: sp.Basic, roles: Mapping[sp.Symbol, Role]) -> int:
    if expression.is_Symbol:
        role = roles.get(expression)
        return 1 if role is None or role.kind in ("estimate", "parameter", "limit") else 1 + len(role.names)
    if expression.is_Rational:
        return 1 + (expression.q != 1 and abs(expression.p) != 1)
    if expression.is_Pow and expression.exp in (-1, sp.S.Half, -sp.S.Half):
        return ink_of(expression.base, roles) + (expression.exp != -1)
    inner = sum(ink_of(a, roles) for a in expression.args if not (expression.is_Mul and a == -1))
    if expression.is_Add:
        return inner + len(expression.args) - 1
    return inner if expression.is_Mul or expression.is_Pow else inner + isinstance(expression, sp.Expr)


def _leans_negative(words: Sequence[Word]) -> bool:
    """A polynomial begins with a positive constant, and so does 1 - w for a name w. But w - 5 stays."""
    constant = next((word.number for word in words if not word.powers), 0)
    is_complement = all(abs(w.number) == 1 and min(w.powers, default=WRITTEN) >= WRITTEN for w in words)
    if constant and (len(words) > 2 or is_complement):
        return constant < 0
    return sum((1 if word.number > 0 else -1) * (3 if word.powers else 2) for word in words) < 0


def added(words: Iterable[Word]) -> list[Word]:
    totals: dict[frozenset[tuple[int, int]], Number] = {}
    for word in words:
        totals[word.shape] = totals.get(word.shape, 0) + word.number
    return [Word(number, dict(sorted(shape))) for shape, number in totals.items() if number]


class _Inks(dict[int, float]):
    def __init__(self, measure: Callable[[int], float]) -> None:
        self._measure = measure

    def __missing__(self, factor: int) -> float:
        self[factor] = self._measure(factor)
        return self[factor]


class Factors:
    """The factors of one search, by number: the ring's generators, and names, brackets and calls."""

    def __init__(
        self, ring: Values, roles: Mapping[sp.Symbol, Role], is_risky: Callable[[int], bool]
    ) -> None:
        self.ring = ring
        self.ink: dict[int, float] = _Inks(lambda g: ink_of(ring.generators[g].expression, roles))
        #: The further ink of dividing by each.
        self.risk: dict[int, float] = _Inks(lambda g: FORBIDDEN * (g < WRITTEN and is_risky(g)))
        self._numbers: dict[Hashable, int] = {}
        self._builders: dict[int, Callable[[], sp.Expr]] = {}
        self._built: dict[int, sp.Expr] = {}
        #: The terms of each bracket, and the brackets that are the user's own.
        self.terms: dict[int, Sequence[Word]] = {}
        self.typed: set[int] = set()
        self._ordered: set[int] = set()
        #: The terms of each bracket that is multiplied out inside another, as 1 - w is.
        self.complements: dict[int, Sequence[Word]] = {}
        #: For each sum of the model, the equal words by their brackets, such as b·(1 - a/b) and b - a.
        self.variants: list[dict[int, Word]] = []
        #: The factors inside each written one.
        self.parts: dict[int, set[int]] = {}

    def new(
        self, key: Hashable, ink: float, build: Callable[[], sp.Expr], inside: Iterable[Word] = ()
    ) -> int:
        if key not in self._numbers:
            factor = self._numbers[key] = WRITTEN + len(self._numbers)
            self.ink[factor], self._builders[factor] = ink, build
            self.parts[factor] = {part for word in inside for part in word.powers}
        return self._numbers[key]

    def bracket(self, words: Sequence[Word], *, keeps_sign: bool, keeps_order: bool = False) -> Word:
        """Their sum as one factor. Its negative serves if that is known already, or reads better."""
        key = frozenset((word.number, word.shape) for word in words)
        if key not in self._numbers:
            if (negative := frozenset((-number, shape) for number, shape in key)) in self._numbers:
                return Word(-1, {self._numbers[negative]: 1})
            if not keeps_sign and (words[0].number < 0 if keeps_order else _leans_negative(words)):
                negated = [Word(-word.number, word.powers) for word in words]
                return self.bracket(negated, keeps_sign=False, keeps_order=keeps_order).times(Word(-1, {}))
            ink = sum(map(self.word_ink, words)) + len(words) - 1
            for word in (word for word in words if min(word.powers.values(), default=0) < 0):
                is_reciprocal = max(word.powers.values()) < 0 and abs(word.number.numerator) == 1
                ink += is_reciprocal + _INNER_FRACTION * (not keeps_sign)
            factor: int = self.new(key, ink, lambda: self._sum(factor, words), words)
            if keeps_order:
                self._ordered.add(factor)
            self.terms[factor] = words
            if keeps_sign:
                self.typed.add(factor)
        return Word(1, {self._numbers[key]: 1})

    def negative(self, factor: int) -> int | None:
        """The bracket with its signs changed, unless that would spoil the order of its terms."""
        terms = self.terms.get(factor, ())
        is_polynomial = len(terms) > 2 and (factor in self._ordered or not all(t.powers for t in terms))
        if is_polynomial or len({term.number > 0 for term in terms}) < 2:
            return None
        negated = [Word(-term.number, term.powers) for term in terms]
        return self.new(("negative", factor), self.ink[factor], lambda: self._sum(factor, negated), negated)

    def multiplied_out(self, words: Sequence[Word]) -> list[Word]:
        """The terms of a sum, with each positive power of a complement multiplied out."""
        for complement, terms in self.complements.items():
            while any(word.powers.get(complement, 0) > 0 for word in words):
                lowered = [term.times(Word(1, {complement: -1})) for term in terms]
                words = added(
                    word.times(term)
                    for word in words
                    for term in (lowered if word.powers.get(complement, 0) > 0 else [ONE])
                )
        return added(words)

    def opened(self, words: list[Word], *, is_typed: bool) -> list[Word]:
        """(a - b) + (b - c) as a - c: brackets that stand alone are opened if their terms then combine.

        In a sum that the user did not type they are also opened to save a third level of brackets.
        """
        terms: list[Word] = []
        for word in words:
            is_alone = list(word.powers.values()) == [1]
            inner = self.terms.get(min(word.powers)) if is_alone else None
            terms += [term.times(Word(word.number, {})) for term in inner] if inner else [word]
        if len(terms) == len(words):
            return words
        is_deep = any(not self.terms.keys().isdisjoint(term.powers) for term in terms if term not in words)
        combined = added(terms)
        is_better = len(combined) < len(terms) or (is_deep and not is_typed)
        return combined if len(combined) > 1 and is_better else words

    def word_ink(self, word: Word) -> float:
        total: float = number_ink(word.number)
        for factor, power in word.powers.items():
            total += self.ink[factor] + (power not in (1, -1)) + (self.risk[factor] if power < 0 else 0)
        return total or 1

    def within(self, words: Iterable[Word]) -> set[int]:
        """Every factor that is printed with the words."""
        found: set[int] = set()
        pending = [factor for word in words for factor in word.powers]
        while pending:
            if (factor := pending.pop()) not in found:
                found.add(factor)
                pending += self.parts.get(factor, ())
        return found

    def expression(self, word: Word) -> sp.Expr:
        number = sp.Rational(word.number.numerator, word.number.denominator)
        return side_by_side(number, *(self._power(factor, power) for factor, power in word.powers.items()))

    def factor(self, factor: int) -> sp.Expr:
        if factor < WRITTEN:
            return self.ring.generators[factor].expression
        if factor not in self._built:
            self._built[factor] = self._builders[factor]()
        return self._built[factor]

    def _power(self, factor: int, power: int) -> sp.Expr:
        base = self.factor(factor)
        if power == 1:
            return base
        if isinstance(base, sp.exp):
            return sp.exp(side_by_side(sp.Integer(power), base.args[0]), evaluate=False)
        if base.is_Pow and base.exp.is_Rational:
            return raised_to(base.base, base.exp * power)
        if base.is_Pow and power != -1:
            return raised_to(base.base, side_by_side(sp.Integer(power), base.exp))
        return base**power if base.is_Mul else raised_to(base, power)

    def _sum(self, bracket: int, words: Sequence[Word]) -> sp.Expr:
        """A polynomial goes by its powers, from the end that is positive."""
        is_typed = bracket in self.typed and bracket not in self.complements
        if bracket in self._ordered:
            return self._from_positive_end(list(words))
        degrees = [sum(map(abs, word.powers.values())) for word in words]
        if len(words) == 2 and not is_typed and min(word.number for word in words) > 0:
            # 1 + w, and L + 1/(ω²C).
            places = [(bool(w.powers), min(w.powers.values(), default=0) < 0) for w in words]
            if places[0] != places[1]:
                return WrittenSum(*map(self.expression, words[:: 1 if places[0] < places[1] else -1]))
        if len(words) < 3 or (max(degrees) < 2 and (is_typed or 0 not in degrees)):
            return sp.Add._from_args([self.expression(word) for word in words], is_commutative=True)
        held = {factor: self.factor(factor) for word in words for factor in word.powers}
        factors = sorted(held, key=lambda f: (0, held[f].name) if held[f].is_Symbol else (1, f"{f:07}"))
        ordered = sorted(words, key=lambda word: [-abs(word.powers.get(factor, 0)) for factor in factors])
        if 0 in degrees:
            ordered.sort(key=lambda word: sum(map(abs, word.powers.values())))
        return self._from_positive_end(ordered)

    def _from_positive_end(self, ordered: list[Word]) -> sp.Expr:
        if ordered[0].number < 0 < ordered[-1].number:
            ordered.reverse()
        ordered.insert(0, ordered.pop(next((i for i, word in enumerate(ordered) if word.number > 0), 0)))
        return WrittenSum(*map(self.expression, ordered))
