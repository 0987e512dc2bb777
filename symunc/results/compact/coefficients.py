"""The coefficient of each power of the uncertainties, in several equal forms."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from math import comb, isqrt, prod
from typing import NamedTuple

from symunc.methods.taylor.symbolic_moments import SymbolicMoments
from symunc.power_series.laurent import Laurent, unpack
from symunc.power_series.series import Monomial, Polynomial
from symunc.results.compact.elimination import Elimination, Eliminations
from symunc.results.compact.identities import Identities
from symunc.results.compact.values import Values
from symunc.results.compact.vocabulary import Product
from symunc.results.compact.words import ONE, Budget, ExhaustedError, words_of

_MOST_MULTIPLIED_OUT = 400
_MOST_PAIRS = 1200
Triple = tuple[Laurent, Monomial, Monomial]


class Coefficient(NamedTuple):
    """`weight` lists the uncertainties that it multiplies, with repeats. It is the product of `powers`."""

    weight: Monomial
    forms: Sequence[Product]
    powers: Sequence[tuple[Laurent, int]]


def _square_root(polynomial: Laurent) -> Laurent | None:
    """a ± b for a² ± 2ab + b²."""
    if len(polynomial) != 3:
        return None
    (low, first), (_, middle), (high, last) = sorted(polynomial.terms.items())
    if min(first, last) < 0 or any(power % 2 for monomial in (low, high) for _, power in unpack(monomial)):
        return None
    root = Laurent({low // 2: isqrt(first), high // 2: isqrt(last) * (1 if middle > 0 else -1)})
    return root if root * root == polynomial else None


class Coefficients:
    def __init__(
        self,
        moments: SymbolicMoments,
        ring: Values,
        identities: Identities,
        budget: Budget,
        terms: Polynomial,
    ) -> None:
        self._moments = moments
        self._ring = ring
        self._identities = identities
        self._budget = budget
        self.terms = terms
        self._forms: dict[Monomial, list[Laurent]] = {
            a: identities.forms(c) for a, c in terms.items() if len(a) == 1
        }
        self._short: dict[Monomial, Laurent] = {}
        #: Uncertainties that occur only in a sum of squares with an earlier one, by that one.
        self.merged: dict[int, list[int]] = {}
        self.is_bias_merged = False
        #: The brackets of the first derivatives, each as one factor. They recur in the higher ones.
        self.slopes: list[Laurent] = []
        self._relations = list(identities.relations)
        if any(len(a) > 1 for a in terms):
            for a, (shortest, *_) in self._forms.items():
                if len(shortest) > 1:
                    content, rest = shortest.split_content()
                    self.slopes.append(ring.sealed(rest))
                    self._short[a] = content * self.slopes[-1]
            identities.learn()

    def forms(self, monomial: Monomial) -> list[Laurent]:
        if monomial not in self._forms:
            self._forms[monomial] = self._identities.forms(self.terms[monomial])
        return self._forms[monomial]

    def slope(self, variable: int) -> list[Product]:
        forms = self.forms((variable,))
        return [
            *(self._product((form, 1)) for form in forms),
            *((ONE, [(f, 1)]) for f in forms if len(f) > 1),
        ]

    def _product(self, *powers: tuple[Laurent, int]) -> Product:
        content, sums = self._ring.one, []
        for value, power in powers:
            if len(value) > 1:
                value, rest = value.split_content()
                if len(rest) == 3 and rest.terms[min(rest.terms)] < 0:
                    value, rest = -value, -rest
                half = _square_root(rest)
                sums.append((rest, power) if half is None else (half, 2 * power))
            content *= value**power
        content = self._ring.normal(content)
        return (words_of(content)[0], sums) if len(content) == 1 else (ONE, [(content, 1), *sums])

    def _of_sum(self, weight: Monomial, *equal: Laurent) -> list[Coefficient]:
        forms = self._identities.forms(*equal)
        products = [self._product((form, 1)) for form in forms]
        return [Coefficient(weight, products, [(equal[0], 1)])] if forms[0] else []

    def eliminations(self, coefficients: Iterable[Coefficient]) -> Eliminations:
        values = (value for coefficient in coefficients for value, _ in coefficient.powers)
        slopes = [self._ring.normal(c) for a, c in self.terms.items() if len(a) == 1]
        return Eliminations(self._ring, self._relations, values, slopes, self._budget)

    def uniform(self, coefficient: Coefficient, elimination: Elimination) -> Product | None:
        powers = []
        for value, power in coefficient.powers:
            if (factors := elimination.factors(self._ring.normal(value))) is None:
                return None
            powers += [(self._identities.symmetric(factor), power * times) for factor, times in factors]
        return self._product(*powers)

    def bias(self) -> list[Coefficient]:
        """To be asked for after the variance, whose sums of squares it keeps if it can."""
        totals = {
            weight: self._ring.normal(Laurent.total(c * moment for c, moment in pairs))
            for weight, pairs in self._moments.moments_by_weight(self.terms).items()
        }
        pairs = [(i, j) for i, others in self.merged.items() for j in others]
        self.is_bias_merged = all(
            _is_in_one_sum(totals, lambda weight: totals.get(weight, self._ring.zero), *pair)
            for pair in pairs
        )
        dropped = {j for _, j in pairs if self.is_bias_merged}
        kept = (weight for weight in totals if dropped.isdisjoint(weight))
        return [found for weight in kept for found in self._of_sum(weight, totals[weight])]

    def variance(self, through: int | None) -> list[Coefficient]:
        groups = self._moments.pairs_by_weight(self.terms, through, _MOST_PAIRS)
        if groups is None:
            raise ExhaustedError
        self._budget.spend(sum(map(len, groups.values())))
        if any(len(weight) > 2 for weight in groups):
            groups = self._with_squares_merged(groups)
        return [found for weight, pairs in groups.items() for found in self._of_pairs(weight, pairs)]

    def _multiplied_out(self, pairs: Sequence[Triple], terms: Mapping[Monomial, Laurent]) -> Laurent | None:
        products = [(cov, terms[a], terms[b]) for cov, a, b in pairs]
        if (size := sum(prod(map(len, factors)) for factors in products)) > _MOST_MULTIPLIED_OUT:
            return None
        self._budget.spend(size // 8)
        return self._ring.normal(Laurent.total_of_products(products))

    def _of_pairs(self, weight: Monomial, pairs: Sequence[Triple]) -> list[Coefficient]:
        pairs = [(cov, a, b) for cov, a, b in pairs if self.forms(a)[0] and self.forms(b)[0]]
        if len(pairs) > 1:
            short = {m: self._short.get(m) or self.forms(m)[0] for _, a, b in pairs for m in (a, b)}
            totals = [self._multiplied_out(pairs, terms) for terms in (self.terms, short)]
            if known := [total for total in totals if total is not None]:
                apart = sum(len(cov) + len(short[a]) + len(short[b]) - 2 for cov, a, b in pairs)
                if len(self._identities.forms(*known)[0]) <= 2 * apart:
                    return self._of_sum(weight, *known)
        found = []
        for cov, a, b in pairs:
            if a == b:
                forms = [self._product((cov, 1), (form, 2)) for form in self.forms(a)]
                if len(a) == len(cov) == 1:
                    forms += [(words_of(cov)[0], [(form, 2)]) for form in self.forms(a)[:2] if len(form) > 1]
            else:
                both = product(self.forms(a)[:2], self.forms(b)[:2])
                forms = [self._product((cov, 1), (first, 1), (second, 1)) for first, second in both]
            powers = [(self.terms[a], 2)] if a == b else [(self.terms[a], 1), (self.terms[b], 1)]
            found.append(Coefficient(weight, forms, [(cov, 1), *powers]))
        return found

    def _with_squares_merged(self, groups: dict[Monomial, list[Triple]]) -> dict[Monomial, list[Triple]]:
        """Two normal inputs that enter as a ± b leave a polynomial in u²(a) + u²(b)."""

        def total(weight: Monomial) -> Laurent | None:
            return self._multiplied_out(groups.get(weight, ()), self.terms)

        first = {weight[0]: total(weight) for weight in groups if weight == (weight[:1] * 2)}
        for j in sorted(first):
            for i in (i for i in sorted(first) if i < j and (i, i) in groups and first[i] == first[j]):
                if _is_in_one_sum(groups, total, i, j):
                    groups = {weight: pairs for weight, pairs in groups.items() if j not in weight}
                    self.merged.setdefault(i, []).append(j)
                    break
        return groups


def _is_in_one_sum(
    weights: Iterable[Monomial], total: Callable[[Monomial], Laurent | None], i: int, j: int
) -> bool:
    """Whether the coefficients of uᵢ and uⱼ are those of the powers of uᵢ² + uⱼ²."""
    for weight in weights:
        if weight.count(i) % 2 or weight.count(j) % 2:
            return False
        if count := (weight.count(i) + weight.count(j)) // 2:
            others = [k for k in weight if k not in (i, j)]
            first, *rest = (
                total(tuple(sorted(others + [i, i] * (count - k) + [j, j] * k))) for k in range(count + 1)
            )
            if first is None or any(value != first * comb(count, k) for k, value in enumerate(rest, 1)):
                return False
    return True
