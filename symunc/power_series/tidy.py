"""A symbolic coefficient in the shortest of the forms that a person would try."""

from collections.abc import Iterable
from math import isqrt

import sympy as sp

from symunc.expressions import building
from symunc.power_series.formula_ring import Formulas
from symunc.power_series.laurent import Laurent, SwellError, pack, unpack

_MOST_TERMS_TO_REWRITE = 400
_MOST_TERMS_TO_FACTOR = 16
_MOST_GENERATORS_TO_FACTOR = 6
_HIGHEST_DEGREE_TO_FACTOR = 12


def shortened(ring: Formulas, value: Laurent) -> Laurent:
    """The same value with roots squared out, fractions on one denominator, and sin² + cos² used."""
    count = len(value.terms)
    may_shorten = ring.has_roots or (count > 1 and (ring.has_sums or _may_hold_squares(value)))
    if count > _MOST_TERMS_TO_REWRITE or not may_shorten:
        return value
    # A generator is defined by earlier ones only, so one pass from the last to the first does it all.
    pending = value.generators()
    while pending:
        pending.remove(index := max(pending))
        generator, before = ring.generators[index], value
        try:
            if generator.degree == 1 and generator.equals is not None:
                value = _over_one_denominator(value, index, generator.equals)
            elif generator.equals is not None:
                value = reduced(value, index, generator.degree, generator.equals)
            elif (
                _may_hold_squares(value)
                and (square := _square_by_partner(ring, generator.expression)) is not None
            ):
                value = min(value, reduced(value, index, 2, square), key=len)
        except SwellError:
            continue
        if value is not before:
            pending = {g for g in value.generators() if g < index}
    return value


def _over_one_denominator(value: Laurent, index: int, total: Laurent) -> Laurent:
    """1/B - x/B² becomes 1/B² when B = 1 + x. The lowest power of B stays a factor."""
    groups = value.by_power_of(index)
    lowest = min(groups)
    if len(groups) == 1 or len(total) ** min(max(groups) - lowest, 4) > 20 * _MOST_TERMS_TO_REWRITE:
        return value
    rewritten = Laurent({})
    for power in range(max(groups), lowest - 1, -1):
        rewritten = rewritten * total + groups.get(power, Laurent({}))
        if len(rewritten) > _MOST_TERMS_TO_REWRITE:
            return value
    return rewritten * Laurent({pack(index, lowest): 1}) if len(rewritten) <= len(value) else value


def reduced(value: Laurent, index: int, degree: int, equals: Laurent) -> Laurent:
    """Use generator**degree == equals until the generator's powers are below `degree`."""
    groups = value.by_power_of(index)
    if all(0 <= power < degree for power in groups) or (min(groups) < 0 and len(equals) != 1):
        return value
    itself = Laurent({pack(index): 1})
    if equals == itself:
        return Laurent.total(rest * itself if power else rest for power, rest in groups.items())
    return Laurent.total(
        rest * itself ** (power % degree) * equals ** (power // degree) for power, rest in groups.items()
    )


_PYTHAGORAS = {
    sp.sin: (sp.cos, 1, -1),
    sp.cos: (sp.sin, 1, -1),
    sp.sinh: (sp.cosh, -1, 1),
    sp.cosh: (sp.sinh, 1, 1),
}


def _may_hold_squares(value: Laurent) -> bool:
    """Two terms can become one only if they have the same weight."""
    weights = value.terms.values()
    return len(weights) > 2 or (len(weights) == 2 and len(set(map(abs, weights))) == 1)


def _square_by_partner(ring: Formulas, expression: sp.Expr) -> Laurent | None:
    if expression.func not in _PYTHAGORAS:
        return None
    partner, constant, weight = _PYTHAGORAS[expression.func]
    index = ring.index.get(partner(*expression.args, evaluate=not expression.args[0].is_Symbol))
    return None if index is None else Laurent({0: constant, pack(index, 2): weight})


class Writer:
    """Turns coefficients into SymPy expressions, which is slow enough to be worth doing once for each sum."""

    def __init__(self, ring: Formulas) -> None:
        self._ring = ring
        self._forms: dict[tuple[Laurent, bool], tuple[Laurent, list[sp.Expr]]] = {}

    def product(self, values: Iterable[Laurent], *, factor: bool) -> sp.Expr:
        """The product, with common factors pulled out of each sum. With `factor`, short sums are factored."""
        content, sums = self._ring.one, []
        for value in values:
            if len(value) > 1:
                if (value, factor) not in self._forms:
                    self._forms[value, factor] = self._form(value, factor)
                value, factors = self._forms[value, factor]
                sums += factors
            content = value if content is self._ring.one else content * value
        content = shortened(self._ring, content)
        if len(content) == 1:
            ((monomial, weight),) = content.terms.items()
            return building.product(
                [sp.Rational(weight, content.denominator), *self._ring.powers(monomial), *sums]
            )
        return building.product([self._ring.expression(content), *sums])

    def _form(self, value: Laurent, factor: bool) -> tuple[Laurent, list[sp.Expr]]:
        content, rest = value.split_content()
        generators = sorted(rest.generators()) if factor else []
        factors = [(rest, 1)]
        if (
            factor
            and 2 < len(rest) <= _MOST_TERMS_TO_FACTOR
            and len(generators) <= _MOST_GENERATORS_TO_FACTOR
            and all(e <= _HIGHEST_DEGREE_TO_FACTOR for monomial in rest.terms for _, e in unpack(monomial))
        ):
            sign, found = polynomial_factors(rest, generators)
            if sum(len(f) for f, _ in found) <= len(rest) + 1:
                content, factors = content * sign, found
        return content, [building.power(self._ring.expression(f), power) for f, power in factors]


def _is_plainly_irreducible(polynomial: Laurent, generators: list[int]) -> bool:
    """Most are, and SymPy takes a millisecond to say so."""
    if polynomial.split_content()[0] != Laurent({0: 1}):
        return False
    for generator in generators:
        parts = polynomial.by_power_of(generator)
        if parts.keys() == {0, 1} and min(map(len, parts.values())) == 1:
            return True
        if parts.keys() == {0, 1, 2} and len(generators) == 1:
            c, b, a = (parts[power].terms[0] for power in range(3))
            return (square := b * b - 4 * a * c) < 0 or isqrt(square) ** 2 != square
    return False


def polynomial_factors(polynomial: Laurent, generators: list[int]) -> tuple[int, list[tuple[Laurent, int]]]:
    """A number, and irreducible factors whose leading terms are positive."""
    rows = ((dict(unpack(monomial)), weight) for monomial, weight in polynomial.terms.items())
    terms = {tuple(row.get(g, 0) for g in generators): weight for row, weight in rows}
    if _is_plainly_irreducible(polynomial, generators):
        sign = 1 if terms[max(terms)] > 0 else -1
        return sign, [(polynomial * sign, 1)]
    sign, factors = sp.ring([f"g{g}" for g in generators], sp.ZZ)[0](terms).factor_list()
    return int(sign), [
        (Laurent({sum(map(pack, generators, powers)): int(w) for powers, w in f.items()}), power)
        for f, power in factors
    ]
