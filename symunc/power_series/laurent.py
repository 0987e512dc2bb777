"""Sparse polynomials over the rationals whose exponents may be negative.

SymPy's own rings need every generator in advance and do not cancel x against 1/x. Here generators can be
added at any time, because a monomial is one integer that holds each exponent as a signed digit, and
multiplying monomials is adding integers.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import starmap
from math import gcd, lcm

from symunc.errors import SymuncError

_BITS = 24
_HALF = 1 << (_BITS - 1)
_MASK = (1 << _BITS) - 1
#: Far enough below the digit's range that no product of series can carry into the next digit.
MAX_EXPONENT = 2_000


def pack(generator: int, exponent: int = 1) -> int:
    return exponent << (_BITS * generator)


def unpack(monomial: int) -> Iterator[tuple[int, int]]:
    """(generator, exponent) for each exponent that is not zero."""
    generator = 0
    while monomial:
        skipped = ((monomial & -monomial).bit_length() - 1) // _BITS
        monomial >>= _BITS * skipped
        exponent = ((monomial + _HALF) & _MASK) - _HALF
        yield generator + skipped, exponent
        monomial = (monomial - exponent) >> _BITS
        generator += skipped + 1


class Laurent:
    """Σ terms[m]·m / denominator, with integer terms: integers multiply far faster than fractions."""

    __slots__ = ("denominator", "terms")

    def __init__(self, terms: dict[int, int], denominator: int = 1) -> None:
        if denominator != 1 and (common := gcd(denominator, *terms.values())) != 1:
            terms = {monomial: weight // common for monomial, weight in terms.items()}
            denominator //= common
        self.terms = terms
        self.denominator = denominator

    @staticmethod
    def total(summands: Iterable["Laurent"]) -> "Laurent":
        summands = list(summands)
        denominator = lcm(*(summand.denominator for summand in summands))
        terms: dict[int, int] = {}
        for summand in summands:
            scale = denominator // summand.denominator
            for monomial, weight in summand.terms.items():
                terms[monomial] = terms.get(monomial, 0) + weight * scale
        return Laurent({monomial: weight for monomial, weight in terms.items() if weight}, denominator)

    @staticmethod
    def total_of_products(products: Sequence[tuple["Laurent", "Laurent", "Laurent"]]) -> "Laurent":
        """Σ a·b·c without the partial products, as the inner loop of a variance formula."""
        denominators = [a.denominator * b.denominator * c.denominator for a, b, c in products]
        denominator = lcm(*denominators)
        terms: dict[int, int] = {}
        for (a, b, c), own in zip(products, denominators, strict=True):
            for i, x in a.terms.items():
                for j, y in b.terms.items():
                    weight = x * y * (denominator // own)
                    for k, z in c.terms.items():
                        terms[i + j + k] = terms.get(i + j + k, 0) + weight * z
        return Laurent({monomial: weight for monomial, weight in terms.items() if weight}, denominator)

    def __add__(self, other: "Laurent") -> "Laurent":
        return Laurent.total((self, other))

    def __neg__(self) -> "Laurent":
        return Laurent({monomial: -weight for monomial, weight in self.terms.items()}, self.denominator)

    def __sub__(self, other: "Laurent") -> "Laurent":
        return self + -other

    def __mul__(self, other: "Laurent | int") -> "Laurent":
        if isinstance(other, int):
            scaled = {monomial: weight * other for monomial, weight in self.terms.items()} if other else {}
            return Laurent(scaled, self.denominator)
        denominator = self.denominator * other.denominator
        short, long = self.terms, other.terms
        if len(short) > len(long):
            short, long = long, short
        if len(short) == 1:
            ((a, first),) = short.items()
            return Laurent({a + b: first * second for b, second in long.items()}, denominator)
        if len(short) * len(long) > MAX_PRODUCT:
            raise SwellError
        terms: dict[int, int] = {}
        for a, first in short.items():
            for b, second in long.items():
                terms[a + b] = terms.get(a + b, 0) + first * second
        return Laurent({monomial: weight for monomial, weight in terms.items() if weight}, denominator)

    def __pow__(self, exponent: int) -> "Laurent":
        """A negative power exists only for a single term."""
        if len(self.terms) == 1:
            ((monomial, weight),) = self.terms.items()
            top, bottom = (weight, self.denominator) if exponent >= 0 else (self.denominator, weight)
            top, bottom = (top, bottom) if bottom > 0 else (-top, -bottom)
            return Laurent({monomial * exponent: top ** abs(exponent)}, bottom ** abs(exponent))
        result = Laurent({0: 1})
        for _ in range(exponent):
            result *= self
        return result

    def __len__(self) -> int:
        return len(self.terms)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Laurent) and self.denominator == other.denominator and self.terms == other.terms
        )

    def __hash__(self) -> int:
        return hash((frozenset(self.terms.items()), self.denominator))

    def by_power_of(self, generator: int) -> dict[int, "Laurent"]:
        """The coefficient of each power of one generator."""
        shift = _BITS * generator
        # Half a unit in this digit's place undoes any borrow from the negative digits below it.
        offset = (_HALF << shift) + ((1 << shift) >> 1)
        groups: dict[int, dict[int, int]] = {}
        for monomial, weight in self.terms.items():
            exponent = (((monomial + offset) >> shift) & _MASK) - _HALF
            groups.setdefault(exponent, {})[monomial - (exponent << shift)] = weight
        return {exponent: Laurent(terms, self.denominator) for exponent, terms in groups.items()}

    def generators(self) -> set[int]:
        return {generator for monomial in self.terms for generator, _ in unpack(monomial)}

    def split_content(self) -> tuple["Laurent", "Laurent"]:
        """One term that holds every common factor, and the polynomial with integer terms that is left."""
        # Measured from the first term, the generators that all terms share alike drop out.
        first, *others = self.terms
        lowest: dict[int, int] = {}
        for monomial in others:
            for generator, exponent in unpack(monomial - first):
                lowest[generator] = min(exponent, lowest.get(generator, 0))
        common = first + sum(starmap(pack, lowest.items()))
        weight = gcd(*self.terms.values())
        if all(term < 0 for term in self.terms.values()):
            weight = -weight
        rest = {monomial - common: term // weight for monomial, term in self.terms.items()}
        return Laurent({common: weight}, self.denominator), Laurent(rest)


#: The most pairs of terms in one product. A formula that needs more could not be read or used.
MAX_PRODUCT = 250_000


class SwellError(SymuncError):
    """A formula has grown beyond use."""

    def __str__(self) -> str:
        return (
            "Written out in its inputs, this formula would be too long to use. Give the inputs numbers and "
            "read the numeric result, lower the order, or take the model a few stages at a time."
        )
