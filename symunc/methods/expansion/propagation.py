"""The answers of a Taylor method, from numbers where all inputs are numeric and from formulas otherwise."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Self

import sympy as sp

from symunc.algebra.laurent import SwellError
from symunc.algebra.precision import GUARD_DIGITS
from symunc.algebra.series import merged
from symunc.errors import SymuncError
from symunc.methods.assumptions import student_notes
from symunc.methods.expansion import shape
from symunc.methods.expansion.diagnosis import TRUE_METHODS, Diagnosis, vanishing
from symunc.methods.expansion.plan import MAX_ORDER, Plan, whole_number
from symunc.methods.expansion.precise import PreciseMoments
from symunc.methods.expansion.size import Size, degree_in_names
from symunc.methods.expansion.symbolic import SymbolicMoments, total
from symunc.methods.referee import true_mean
from symunc.model.problem import Problem, listed
from symunc.notes import Note
from symunc.render.text import text
from symunc.results.formula import Formula, Term
from symunc.results.propagation import Propagation
from symunc.results.spread import spread

# A term of a formula costs about this many numeric ones.
_SYMBOLIC_COST = 10
_SHORT_TERMS, _SHORT_MODEL = 40, 120
_MOST_OPERATIONS_TO_FACTOR = 60


class Expansion(Propagation):
    """A subclass names the method. The plan says how far it goes."""

    has_any_precision = True
    true_mean = staticmethod(true_mean)

    def __init__(self, problem: Problem, plan: Plan, digits: int = 15) -> None:
        super().__init__(problem, digits)
        self.plan = plan
        self._size = Size(problem, plan.order, mixed=problem.is_numeric and plan.order > 1)
        self._size.require(plan.max_terms, 1 if problem.is_numeric else _SYMBOLIC_COST)
        self._variances: dict[str, sp.Expr] = {}
        self._terms: dict[tuple[int, str], list[Term]] = {}

    def rerun(self, problem: Problem) -> Self:
        return type(self)(problem, self.plan, self.digits)

    @cached_property
    def _precise(self) -> PreciseMoments:
        return PreciseMoments(self.problem, self.plan, self.digits)

    @cached_property
    def _symbolic(self) -> SymbolicMoments:
        """In the user's own symbols and numbers."""
        return SymbolicMoments(self.problem, self.plan, self._solve, lettered=False)

    @cached_property
    def _lettered(self) -> SymbolicMoments:
        law = self.problem.law
        widths = [law.marginals[name]._gum_u for name in law.uncertain]
        if all(value.is_Symbol for value in [*widths, *law.correlations.values()]) and not any(
            marginal.mean.is_number or not (marginal._fixed_shape or marginal._is_exact)
            for marginal in law.marginals.values()
        ):
            return self._symbolic
        Size(self.problem, self.plan.order, mixed=False).require(self.plan.max_terms, _SYMBOLIC_COST)
        return SymbolicMoments(self.problem, self.plan, self._solve, lettered=True)

    def _solve(self, name: str) -> sp.Expr | None:
        problem = self.problem
        estimates = (problem.law.marginals[leaf].mean for leaf in problem.graph.leaves([name]))
        if problem.graph.has_abstract_functions or not all(estimate.is_number for estimate in estimates):
            return None
        return PreciseMoments(problem, Plan(0), self.digits + GUARD_DIGITS)(lambda m: m.series[name].value)

    @contextmanager
    def _formulas(self) -> Iterator[None]:
        try:
            yield
        except SwellError:
            raise SymuncError(
                "Written out in its inputs, this formula would be too long to use. Give the inputs numbers and "
                "read the numeric result, lower the order, or take the model a few stages at a time."
            ) from None

    def nominal(self, key: str) -> sp.Expr:
        if self.problem.is_numeric:
            return self._precise(lambda moments: moments.series[key].value)
        with self._formulas():
            return self._symbolic.value(key)

    def _bias_terms(self, moments: SymbolicMoments, key: str) -> list[Term]:
        return moments.expectation(moments.series[key].terms()) if self.plan.inputs == "true" else []

    def bias(self, key: str) -> sp.Expr:
        if not self.problem.is_numeric:
            with self._formulas():
                return total(self._bias_terms(self._symbolic, key))
        return (
            self._precise(lambda m: m.bias(key)) if self.plan.inputs == "true" else sp.Float(0, self.digits)
        )

    def mean(self, key: str) -> sp.Expr:
        if not self.problem.is_numeric:
            return self.nominal(key) + self.bias(key)
        if self.plan.inputs != "true":
            return self.nominal(key)
        return self._precise(lambda moments: moments.series[key].value + moments.bias(key))

    def expectation(self, problem: Problem, key: str) -> tuple[sp.Expr, Sequence[Note]]:
        if self.plan.smoothing is not None:
            raise SymuncError(
                "Smoothing changes first derivatives only, so it has no expectations. Leave it out."
            )
        if self.plan.through is None:
            degree = degree_in_names(problem.graph.defining[key].expressions[0])
            order = self.plan.order * (2 if degree == inf else max(int(degree), 1))
            plan = replace(
                self.plan,
                order=whole_number("The order needed", order, 1, MAX_ORDER),
                inner_order=self.plan.order,
            )
        else:
            plan = replace(self.plan, order=self.plan.through)
        extended = type(self)(problem, plan, self.digits)
        if problem.is_numeric:
            value = extended._precise(lambda moments: moments.series[key].value + moments.bias(key))
            return value, extended._diagnosis.hazard_notes(key)
        with self._formulas():
            moments = extended._symbolic
            return moments.value(key) + total(moments.expectation(moments.series[key].terms())), ()

    def _variance_terms(self, moments: SymbolicMoments, key: str) -> list[Term]:
        if (id(moments), key) not in self._terms:
            terms = moments.series[key].terms()
            self._terms[id(moments), key] = moments.covariance(terms, terms, self.plan.through)
        return self._terms[id(moments), key]

    def variance(self, key: str) -> sp.Expr:
        if key not in self._variances:
            if self.problem.is_numeric:
                self._variances[key] = self._precise(lambda moments: moments.covariance(key, key))
            else:
                with self._formulas():
                    self._variances[key] = total(self._variance_terms(self._symbolic, key))
        return self._variances[key]

    def covariance(self, a: str, b: str) -> sp.Expr:
        if a == b:
            return self.variance(a)
        if self.problem.is_numeric:
            return self._precise(lambda moments: moments.covariance(a, b))
        with self._formulas():
            series = self._symbolic.series
            return total(self._symbolic.covariance(series[a].terms(), series[b].terms(), self.plan.through))

    def central_moment(self, key: str, order: int) -> sp.Expr:
        return self.standard_moment(key, order) * self.variance(key) ** sp.Rational(order, 2)

    def standard_moment(self, key: str, order: int) -> sp.Expr:
        if self.problem.is_numeric:
            return self._precise(lambda moments: moments.standard_moment(key, order))
        with self._formulas():
            moments = self._symbolic
            polynomial = merged(moments.series[key].parts[: self.plan.shape_order])
            mean, variance = (
                total(moments.expectation(polynomial)),
                total(moments.covariance(polynomial, polynomial)),
            )
            moment = shape.central_moment(
                order,
                polynomial,
                mean,
                lambda a, b: total(moments.covariance(a, b)),
                self.plan.max_terms // _SYMBOLIC_COST,
            )
        if sp.count_ops(moment) <= _MOST_OPERATIONS_TO_FACTOR:
            moment, variance = sp.factor(moment), sp.factor(variance)
        return moment / spread(variance, self.problem.law) ** order

    def gradient(self, key: str) -> dict[str, sp.Expr]:
        """The sensitivity coefficient of each uncertain input that `key` depends on, in the law's units."""
        law = self.problem.law
        used = set(self.problem.graph.leaves([key]))
        names = [name for name in law.uncertain if name in used]
        if not self.problem.is_numeric:
            values = self.problem.symbols.values
            return {name: slope.xreplace(values) for name, slope in self.gradient_formulas(key).items()}
        first = (
            self._precise
            if self.plan.order == 1
            else PreciseMoments(self.problem, replace(self.plan, order=1), self.digits)
        )

        def slope(name: str) -> sp.Expr:
            return first(
                lambda m: (m.series[key].parts or [{}])[0].get((m.index[name],), m.ring.zero) / m.scale(name)
            )

        return {name: slope(name) for name in names}

    def gradient_formulas(self, key: str) -> dict[str, sp.Expr]:
        """The same in the symbols of `formula`."""
        used = set(self.problem.graph.leaves([key]))
        with self._formulas():
            return {
                name: self._lettered.slope(key, name) for name in self.problem.law.uncertain if name in used
            }

    def formula(self, name: str) -> Formula:
        if self.plan.smoothing is not None:
            raise SymuncError("Smoothing blends derivatives numerically, so it has no formula. Leave it out.")
        with self._formulas():
            moments = self._lettered
            nominal = moments.value(name)
            mean = [Term(0, sp.S.One, nominal), *self._bias_terms(moments, name)]
            variance = self._variance_terms(moments, name)
        symbols = self.problem.symbols
        return Formula(
            name,
            label=self.label,
            nominal=nominal,
            mean=mean,
            variance=variance,
            roles=symbols.roles,
            values=symbols.values,
            conditions=self.conditions(name),
        )

    def has_short_formula(self, name: str) -> bool:
        terms = Size(self.problem, self.plan.shape_order, mixed=False).of(name).terms
        small = terms <= _SHORT_TERMS and self.problem.graph.inlined_size(name) <= _SHORT_MODEL
        return small and self.plan.smoothing is None

    def conditions(self, key: str) -> sp.Basic:
        """A t distribution with symbolic degrees of freedom needs enough of them."""
        if self.problem.is_numeric or self.plan.inputs != "true":
            return sp.true
        terms, law = self._symbolic.series[key].terms(), self.problem.law
        conditions = []
        for i, name in enumerate(law.uncertain):
            if (limit := law.marginals[name]._moment_limit).free_symbols:
                highest = 2 * max((monomial.count(i) for monomial in terms), default=0)
                conditions.append(limit > min(highest, self.plan.through or highest))
        return sp.And(*conditions)

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        return Diagnosis(self.problem, self.plan, self._precise, self._size)

    def notes(self, key: str) -> Sequence[Note]:
        problem, variance = self.problem, self.variance(key)
        name = next((name for name, converted in problem.converted.items() if converted == key), key)
        notes = (
            self._diagnosis.notes(key, name, variance)
            if problem.is_numeric
            else self._symbolic_notes(key, name)
        )
        if variance.is_Number and variance < 0:
            message = (
                f"The series for the variance of {name} is negative, because the uncertainties are too large "
                f"for it. Use taylor, which is never negative, or {TRUE_METHODS}."
            )
            notes.insert(0, Note("negative-variance", message, serious=True))
        return notes + self._input_notes(key)

    def _symbolic_notes(self, key: str, name: str) -> list[Note]:
        series, notes = self._symbolic.series, []
        upstream = {id(stage) for stage in self.problem.graph.upstream([key])}
        kinks = (
            text(hazard.node)
            for stage, hazard in series.hazards
            if hazard.kind == "kink" and id(stage) in upstream
        )
        if places := list(dict.fromkeys(kinks)):
            message = (
                f"This formula holds only while the inputs stay clear of the kink or jump in {listed(places)}. "
                f"Nearer than a few standard deviations, use {TRUE_METHODS}."
            )
            notes.append(Note("non-smooth", message))
        if (
            self.variance(key) == 0
            and series[key].parts
            and self._size.of(key).degree > self.plan.shape_order
        ):
            notes.append(vanishing(name))
        return notes

    @cached_property
    def _all_normal(self) -> bool:
        return all(self.problem.law.marginals[name]._is_normal for name in self.problem.law.uncertain)

    def _input_notes(self, key: str) -> list[Note]:
        if self._all_normal or self.plan.inputs == "gum":
            return []
        law, used = self.problem.law, self._size.of(key)
        others = [
            name for name in law.uncertain if name in used.variables and not law.marginals[name]._is_normal
        ]
        if self.plan.inputs == "normal":
            message = (
                f"The GUM's higher-order terms hold for normal inputs only, and were applied to {listed(others)} "
                "too. series(model, 4) uses each input's own distribution."
            )
            return [Note("not-normal", message)] if others and used.degree > 1 else []
        notes = law.notes(used.variables) if min(used.degree, self.plan.order) > 1 else []
        return notes + student_notes(law, others)
