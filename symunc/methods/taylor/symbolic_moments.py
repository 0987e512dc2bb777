"""Expand, then take moments: a problem's mean and variance as formulas.

Each input starts as the series x + u·z (`_seed`), and the model turns those into P = Σ c_a z^a (`series`).

    E[P] = Σ_a c_a E[z^a]                          (`expectation`)
    cov(P, Q) = Σ_a Σ_b c_a d_b cov(z^a, z^b)      (`covariance`)

The terms are collected by their powers of the uncertainties.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby, islice
from math import prod

import sympy as sp

from symunc.expressions import building
from symunc.methods.taylor.graph_series import GraphSeries
from symunc.methods.taylor.plan import Plan
from symunc.methods.taylor.size import count, too_large
from symunc.methods.taylor.symbolic_law import SymbolicLaw
from symunc.methods.terms import Term
from symunc.model.graph import ImplicitStage
from symunc.model.problem import Problem
from symunc.power_series.formula_ring import Formulas
from symunc.power_series.laurent import Laurent
from symunc.power_series.series import Monomial, Polynomial, Series, exponents, linear
from symunc.power_series.tidy import Writer, shortened
from symunc.progress import Progress

# Full factoring costs milliseconds a term, and matters only in a formula short enough to be read.
_MOST_TERMS_TO_FACTOR = 30
_MOST_TERMS_TO_MULTIPLY_OUT = 600
_LONGEST_MOMENT_TO_MERGE = 8
_PAIRS_PER_TICK = 100

#: Two monomials, and how often their product occurs.
Pair = tuple[Monomial, Monomial, int]


class SymbolicMoments:
    """With `lettered`, every estimate, uncertainty and correlation is a symbol, even if it is a number.

    `solve` gives the numeric value of an unknown, or None if it depends on symbols.
    """

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        solve: Callable[[str], sp.Expr | None],
        *,
        lettered: bool,
        ring: Formulas | None = None,
    ) -> None:
        self._problem = problem
        self._plan = plan
        self._solve = solve
        self._lettered = lettered
        self.ring = ring or Formulas(problem.symbols.values if lettered else None)
        self._law = SymbolicLaw(problem, plan, self.ring, lettered=lettered)
        self._writer = Writer(self.ring)
        self._index = {name: i for i, name in enumerate(problem.law.uncertain)}
        #: The symbolic part of each variable's uncertainty, as an index into `_widths`.
        self._width_of: dict[int, int] = {}
        self._widths: dict[sp.Expr, int] = {}
        self.series = GraphSeries(problem, plan, self.ring, self._seed, solution=self._solution)

    def _seed(self, name: str) -> Series:
        problem, marginal = self._problem, self._problem.law.marginals[name]
        estimate = self.ring.element(problem.symbols.estimate(name) if self._lettered else marginal.mean)
        if name not in self._index or not self._plan.order:
            return Series(estimate)
        width = problem.symbols.uncertainty(name) if self._lettered else marginal._gum_u
        number, letters = (
            (sp.S.One, width) if width.is_Symbol else width.as_independent(*width.free_symbols, as_Add=False)
        )
        if letters.free_symbols:
            self._width_of[self._index[name]] = self._widths.setdefault(letters, len(self._widths))
        else:
            number = width
        return linear(estimate, {(self._index[name],): self.ring.element(number)}, self._plan.order)

    def _solution(self, stage: ImplicitStage) -> list[Laurent]:
        roots = []
        for name in stage.names:
            value = self._solve(name)
            named = self._lettered or value is None
            roots.append(self.ring.element(self._problem.symbols.quantity(name, value) if named else value))
        return roots

    def _powers_of_u(self, monomial: Monomial) -> Monomial:
        return tuple(
            sorted([self._width_of[variable] for variable in monomial if variable in self._width_of])
        )

    def _terms(self, coefficients: Mapping[Monomial, sp.Expr]) -> list[Term]:
        widths = list(self._widths)
        return [
            Term(
                len(powers),
                building.product(building.power(widths[i], k) for i, k in exponents(powers)),
                coefficients[powers],
            )
            for powers in sorted(coefficients, key=lambda powers: (len(powers), len(set(powers)), powers))
            if coefficients[powers] is not sp.S.Zero
        ]

    def _write(self, value: Laurent, *, factor: bool) -> sp.Expr:
        return self._writer.product([shortened(self.ring, value)], factor=factor)

    def value(self, key: str) -> sp.Expr:
        """The model at the estimates, as the user wrote it rather than over one denominator."""
        return self.ring.expression(self.series[key].value)

    def slope(self, key: str, name: str) -> sp.Expr:
        """The first derivative, for a lettered problem."""
        return self._write(self.series[key].terms().get((self._index[name],), self.ring.zero), factor=True)

    @property
    def widths(self) -> list[sp.Expr]:
        """The uncertainties that have been met. A weight lists places in this list."""
        return list(self._widths)

    def inputs_by_width(self) -> dict[int, list[str]]:
        inputs = defaultdict(list)
        for variable, width in self._width_of.items():
            inputs[width].append(self._problem.law.uncertain[variable])
        return inputs

    def moments_by_weight(self, polynomial: Polynomial) -> dict[Monomial, list[tuple[Laurent, Laurent]]]:
        """(c_a, E[z^a]) for the moments that are not zero."""
        groups = defaultdict(list)
        for monomial, coefficient in polynomial.items():
            if moment := self._law.moment(monomial):
                groups[self._powers_of_u(monomial)].append((coefficient, moment))
        return groups

    def pairs_by_weight(
        self, polynomial: Polynomial, through: int | None, most: int
    ) -> dict[Monomial, list[tuple[Laurent, Monomial, Monomial]]] | None:
        """(cov(z^a, z^b), a, b) for the terms of the variance, or None if there are more than `most`."""
        pairs = list(islice(self._pairs(polynomial, polynomial, through), most + 1))
        if len(pairs) > most:
            return None
        groups = defaultdict(list)
        for a, b, times in pairs:
            if covariance := self._law.covariance(a, b):
                groups[self._powers_of_u(a + b)].append((covariance * times, a, b))
        return groups

    def expectation(self, polynomial: Polynomial) -> list[Term]:
        groups = self.moments_by_weight(polynomial)
        factor = len(groups) <= _MOST_TERMS_TO_FACTOR
        return self._terms(
            {
                powers: self._writer.product([shortened(self.ring, v) for v in products[0]], factor=factor)
                if len(products) == 1
                else self._write(Laurent.total(c * moment for c, moment in products), factor=factor)
                for powers, products in groups.items()
            }
        )

    def covariance(self, left: Polynomial, right: Polynomial, through: int | None = None) -> list[Term]:
        groups: dict[Monomial, list[Pair]] = defaultdict(list)
        with Progress("Pairing terms") as progress:
            for number, (a, b, times) in enumerate(self._pairs(left, right, through)):
                if number > self._plan.max_terms:
                    size = (
                        f"The formula pairs over {count(number - 1)} of its {count(len(left))} series terms"
                    )
                    raise too_large(size, len(left) * len(right), self._plan.max_terms)
                groups[self._powers_of_u(a + b)].append((a, b, times))
                if not number % _PAIRS_PER_TICK:
                    progress.advance(_PAIRS_PER_TICK)
        factor = len(groups) <= _MOST_TERMS_TO_FACTOR
        first = _Shortened(self.ring, left)
        second = first if right is left else _Shortened(self.ring, right)
        coefficients = {}
        with Progress("Collecting the formula", len(groups)) as progress:
            for powers, pairs in groups.items():
                coefficients[powers] = self._collect(pairs, first, second, factor=factor)
                progress.advance()
        return self._terms(coefficients)

    def _pairs(self, left: Polynomial, right: Polynomial, through: int | None) -> Iterator[Pair]:
        """Only monomials that share a block of inputs, and have the same odd ones, can covary."""
        partners = defaultdict(list)
        for b in right:
            for slot in self._law.classes(b):
                partners[slot].append(b)
        for a in left:
            for b in dict.fromkeys(b for slot in self._law.classes(a) for b in partners[slot]):
                if through is None or len(a) + len(b) <= through:
                    if right is not left:
                        yield a, b, 1
                    elif a <= b:
                        yield a, b, 1 if a == b else 2

    def _collect(
        self, pairs: Sequence[Pair], left: "_Shortened", right: "_Shortened", *, factor: bool
    ) -> sp.Expr:
        """Σ cov(δ^a, δ^b)·c_a·c_b: multiplied out where that is shorter, and as it stands otherwise."""
        law, write = self._law, self._writer.product
        if (
            self._problem.law.correlations
            and len(pairs) > 1
            and any(len(law.joint(a, b)) > _LONGEST_MOMENT_TO_MERGE for a, b, _ in pairs)
        ):
            return self._around_moments(pairs, left, right)
        products = [
            (cov * times, left[a], right[b]) for a, b, times in pairs if (cov := law.covariance(a, b))
        ]
        if len(products) > 1 and sum(prod(map(len, p)) for p in products) <= _MOST_TERMS_TO_MULTIPLY_OUT:
            whole = shortened(self.ring, Laurent.total_of_products(products))
            if len(whole) <= 2 * sum(len(cov) + len(x) + len(y) - 2 for cov, x, y in products):
                return write([whole], factor=factor)
        return building.total(write(factors, factor=factor) for factors in products)

    def _around_moments(self, pairs: Sequence[Pair], left: "_Shortened", right: "_Shortened") -> sp.Expr:
        """E[δ^(a+b)]·Σ c_a·c_b - Σ E[δ^a]·E[δ^b]·c_a·c_b, which writes each long moment only once."""
        law, write, ring = self._law, self._writer.product, self.ring
        summands = []
        for _, same in groupby(
            sorted(pairs, key=lambda p: sorted(p[0] + p[1])), lambda p: sorted(p[0] + p[1])
        ):
            squares = []
            for a, b, times in same:
                squares.append((ring.ratio(times), left[a], right[b]))
                if law.moment(a) and law.moment(b):
                    summands.append(
                        write([law.moment(a) * -times, law.moment(b), left[a], right[b]], factor=False)
                    )
            if sum(prod(map(len, p)) for p in squares) <= _MOST_TERMS_TO_MULTIPLY_OUT:
                square = shortened(ring, Laurent.total_of_products(squares))
                summands.append(write([law.joint(a, b), square], factor=False))
            else:
                summands.append(
                    write([law.joint(a, b)], factor=False)
                    * building.total(write(p, factor=False) for p in squares)
                )
        return building.total(summands)


class _Shortened(dict[Monomial, Laurent]):
    """A polynomial's coefficients, each shortened when it is first needed."""

    def __init__(self, ring: Formulas, polynomial: Polynomial) -> None:
        self._ring = ring
        self._polynomial = polynomial

    def __missing__(self, monomial: Monomial) -> Laurent:
        self[monomial] = shortened(self._ring, self._polynomial[monomial])
        return self[monomial]
