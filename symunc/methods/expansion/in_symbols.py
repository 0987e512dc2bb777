"""A Taylor method's answers as formulas."""

from dataclasses import replace
from math import inf

import sympy as sp

from symunc.algebra.expander import Hazard
from symunc.algebra.precision import GUARD_DIGITS
from symunc.algebra.series import Polynomial, merged
from symunc.errors import SymuncError
from symunc.methods.expansion import shape
from symunc.methods.expansion.diagnosis import left_out, vanishing
from symunc.methods.expansion.hazards import REACH, TRUE_METHODS, hazard_note
from symunc.methods.expansion.plan import Plan
from symunc.methods.expansion.precise import PreciseMoments
from symunc.methods.expansion.size import Size
from symunc.methods.expansion.symbolic import SymbolicMoments
from symunc.model.problem import Problem, listed
from symunc.notes import Note
from symunc.render.size import printed_size
from symunc.render.text import text
from symunc.results.formula import Term, total
from symunc.results.spread import spread
from symunc.syntax import building

_LONGEST_TO_FACTOR = 130
_MOST_WORK_AHEAD = 1_000
# Squaring a polynomial of formulas costs this many times more than squaring one of numbers.
_SQUARING_COST = 100


class InSymbols:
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
        return self._kink_notes(key) + self._pole_notes(key)

    def _pole_notes(self, key: str) -> list[Note]:
        """A pole or an edge is as near as ever when the symbols stand elsewhere in the model."""
        near = [
            (distance, stage, hazard)
            for stage, hazard in self.moments.series.hazards
            if hazard.kind != "kink" and (distance := self._distance(hazard)) <= REACH
        ]
        upstream = {id(stage) for stage in self._problem.graph.upstream([key])} if near else ()
        nearest = {
            hazard.kind: hazard_note(stage, hazard, distance)
            for distance, stage, hazard in sorted(near, key=lambda item: -item[0])
            if id(stage) in upstream
        }
        return list(nearest.values())

    def _distance(self, hazard: Hazard) -> float:
        """To first order, and only for normal inputs in numbers: others may not reach that far."""
        law, slopes = self._problem.law, merged(hazard.gap.parts[:1])
        inputs = (law.marginals[law.uncertain[i]] for (i,) in slopes)
        if not slopes or not all(marginal._is_normal and not marginal._free_symbols for marginal in inputs):
            return inf
        square = self.moments.ring.expression(hazard.gap.value) ** 2
        square /= total(self.moments.covariance(slopes, slopes))
        return float(square) ** 0.5 if square.is_number and square.is_positive else inf

    def _flat_notes(self, key: str, name: str) -> list[Note]:
        """For the inputs that have no first-order term, but do have one of second order."""
        problem, sloped = self._problem, merged(self.moments.series[key].parts[:1])
        if (
            len(sloped) == len(self._size.of(key).inputs)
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
        kinks = [(stage, hazard) for stage, hazard in self.moments.series.hazards if hazard.kind == "kink"]
        upstream = {id(stage) for stage in self._problem.graph.upstream([key])} if kinks else ()
        if not (places := list(dict.fromkeys(text(h.node) for stage, h in kinks if id(stage) in upstream))):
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
