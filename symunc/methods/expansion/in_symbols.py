"""A Taylor method's answers as formulas."""

import sympy as sp

from symunc.algebra import building
from symunc.algebra.precision import GUARD_DIGITS
from symunc.algebra.series import Polynomial, merged
from symunc.methods.expansion import shape
from symunc.methods.expansion.diagnosis import TRUE_METHODS, vanishing
from symunc.methods.expansion.plan import Plan
from symunc.methods.expansion.precise import PreciseMoments
from symunc.methods.expansion.size import Size
from symunc.methods.expansion.symbolic import SymbolicMoments, total
from symunc.model.problem import Problem, listed
from symunc.notes import Note
from symunc.render.text import text
from symunc.results.formula import Term
from symunc.results.spread import spread

_MOST_OPERATIONS_TO_FACTOR = 60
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
        if sp.count_ops(moment) <= _MOST_OPERATIONS_TO_FACTOR:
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
        return self.hazard_notes(key) + ([vanishing(name)] if is_lost else [])
