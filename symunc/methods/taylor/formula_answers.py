"""A Taylor method's answers as formulas."""

from dataclasses import replace
from functools import cached_property
from math import inf

import sympy as sp

from symunc.errors import SymuncError, listed
from symunc.expressions import building
from symunc.expressions.walking import printed_size
from symunc.methods.taylor import skewness as shape
from symunc.methods.taylor.diagnosis import left_out, vanishing
from symunc.methods.taylor.hazard_notes import TRUE_METHODS, HazardNotes
from symunc.methods.taylor.plan import Plan
from symunc.methods.taylor.precise import PreciseMoments
from symunc.methods.taylor.size import Size
from symunc.methods.taylor.symbolic_moments import SymbolicMoments
from symunc.methods.terms import Term, spread, total
from symunc.model.problem import Problem
from symunc.model.quoting import quoted, typed_step
from symunc.notes import Note
from symunc.numerics.precision import GUARD_DIGITS
from symunc.power_series.expander import Gap
from symunc.power_series.series import Polynomial, Series, merged
from symunc.space.nearby import Nearby

_LONGEST_TO_FACTOR = 130
_MOST_WORK_AHEAD = 1_000
# Squaring a polynomial of formulas costs this many times more than squaring one of numbers.
_SQUARING_COST = 100


class FormulaAnswers:
    def __init__(self, problem: Problem, plan: Plan, digits: int, size: Size, *, lettered: bool) -> None:
        self.moments = SymbolicMoments(problem, plan, self._solve, lettered=lettered)
        self._problem = problem
        self._plan = plan
        self._digits = digits
        self._size = size
        self._covariances: dict[tuple[str, str], list[Term]] = {}

    def _solve(self, name: str) -> sp.Expr | None:
        problem = self._problem
        estimates = (problem.law.marginals[leaf].mean for leaf in problem.graph.leaves([name]))
        if problem.graph.has_abstract_functions or not all(estimate.is_number for estimate in estimates):
            return None
        return PreciseMoments(problem, Plan(0), self._digits + GUARD_DIGITS)(lambda m: m.series[name].value)

    def nominal(self, key: str) -> sp.Expr:
        return self.moments.value(key)

    def bias_terms(self, key: str) -> list[Term]:
        return self.moments.expectation(self.moments.series[key].terms())

    def bias(self, key: str) -> sp.Expr:
        return total(self.bias_terms(key))

    def mean(self, key: str) -> sp.Expr:
        return building.total([*sp.Add.make_args(self.nominal(key)), *sp.Add.make_args(self.bias(key))])

    def covariance_terms(self, a: str, b: str) -> list[Term]:
        if (a, b) not in self._covariances:
            left = self.moments.series[a].terms()
            right = left if a == b else self.moments.series[b].terms()
            self._covariances[a, b] = self.moments.covariance(left, right, self._plan.through)
        return self._covariances[a, b]

    def covariance(self, a: str, b: str) -> sp.Expr:
        return total(self.covariance_terms(a, b))

    def standard_moment(self, key: str, order: int) -> sp.Expr:
        def covariance(left: Polynomial, right: Polynomial) -> sp.Expr:
            return total(self.moments.covariance(left, right))

        polynomial = merged(self.moments.series[key].parts[: self._plan.shape_order])
        mean, variance = total(self.moments.expectation(polynomial)), covariance(polynomial, polynomial)
        moment = shape.central_moment(
            order, polynomial, mean, covariance, self._plan.max_terms, _SQUARING_COST
        )
        if printed_size(moment) <= _LONGEST_TO_FACTOR:
            moment, variance = sp.factor(moment), sp.factor(variance)
        return moment / spread(variance, self._problem.law) ** order

    def conditions(self, key: str) -> sp.Basic:
        """A t distribution with symbolic degrees of freedom needs enough of them."""
        law, conditions = self._problem.law, []
        for i, name in enumerate(law.uncertain if self._plan.inputs == "true" else ()):
            if (limit := law.marginals[name]._moment_limit).free_symbols:
                highest = 2 * max(
                    (monomial.count(i) for monomial in self.moments.series[key].terms()), default=0
                )
                conditions.append(limit > min(highest, self._plan.through or highest))
        return sp.And(*conditions)

    def hazard_notes(self, key: str) -> list[Note]:
        return self._kink_notes(key) + self._numeric_hazards(key)

    @cached_property
    def _numeric_hazards(self) -> HazardNotes:
        """A pole or an edge is as near as ever when the symbols stand elsewhere in the model."""
        law, ring = self._problem.law, self.moments.ring
        place = {name: i for i, name in enumerate(law.uncertain)}
        correlations = [
            (place[a], place[b], float(r)) for (a, b), r in law.correlations.items() if r.is_number
        ]
        nearby = Nearby(law, lambda name: law.marginals[name]._gum_u, correlations)

        def distance(gap: Gap) -> float:
            terms = gap.series.terms()
            inputs = {law.uncertain[i] for monomial in terms for i in monomial}
            if any(law.marginals[name]._free_symbols for name in inputs) or gap.kind not in ("pole", "edge"):
                return inf
            value, *slopes = map(ring.expression, (gap.series.value, *terms.values()))
            if value == 0 or not all((slope / value).is_number for slope in slopes):
                return inf
            relative = {monomial: float(slope / value) for monomial, slope in zip(terms, slopes, strict=True)}
            return nearby.distance(replace(gap, series=Series(1.0, (relative,))))

        return HazardNotes(self._problem, self.moments.series, distance)

    def _flat_notes(self, key: str, name: str) -> list[Note]:
        """For the inputs that have no first-order term, but do have one of second order."""
        problem, sloped = self._problem, merged(self.moments.series[key].parts[:1])
        if (
            len(sloped) == self._size.of(key).input_count
            or Size(problem, 2, mixed=False).total_work > _MOST_WORK_AHEAD
        ):
            return []
        try:
            ahead = SymbolicMoments(problem, replace(self._plan, order=2), self._solve, lettered=False)
            curved = {i for monomial in ahead.series[key].terms() for i in monomial}
        except SymuncError:
            return []
        flat = [problem.law.uncertain[i] for i in sorted(curved) if (i,) not in sloped]
        return [Note("zero-sensitivity", f"{left_out(name, flat)} Use a higher order.")] if flat else []

    def _kink_notes(self, key: str) -> list[Note]:
        kinks = [(stage, gap) for stage, gap in self.moments.series.gaps if gap.kind in ("kink", "jump")]
        upstream = {id(stage) for stage in self._problem.graph.upstream([key])} if kinks else ()
        ours = ((gap.node, stage.source) for stage, gap in kinks if id(stage) in upstream)
        if not (places := list(dict.fromkeys(typed_step(*each) or quoted(each[1]) for each in ours))):
            return []
        message = (
            f"This formula holds only while the inputs stay clear of the kink or jump in {listed(places)}. "
            f"Nearer than a few standard deviations, use {TRUE_METHODS}."
        )
        return [Note("non-smooth", message)]

    def notes(self, key: str, name: str, variance: sp.Expr) -> list[Note]:
        is_cut_short = self._size.of(key).degree > self._plan.shape_order
        is_lost = variance is sp.S.Zero and is_cut_short and self.moments.series[key].parts
        if is_lost:
            return [*self.hazard_notes(key), vanishing(name)]
        is_first_order = is_cut_short and self._plan.shape_order == 1
        return self.hazard_notes(key) + (self._flat_notes(key, name) if is_first_order else [])
