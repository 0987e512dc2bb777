"""A Taylor method: numbers where all inputs are numeric, and formulas otherwise."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any, Self

import sympy as sp

from symunc.errors import SymuncError, listed, whole_number
from symunc.methods.base import Propagation, student_notes
from symunc.methods.catalogue import title_of
from symunc.methods.taylor.differences import difference_notes
from symunc.methods.taylor.formula_answers import FormulaAnswers
from symunc.methods.taylor.hazard_notes import TRUE_METHODS
from symunc.methods.taylor.numeric_answers import NumericAnswers
from symunc.methods.taylor.plan import MAX_ORDER, MAX_TERMS, Plan
from symunc.methods.taylor.size import Size, degree_in_names
from symunc.methods.taylor.symbolic_moments import SymbolicMoments
from symunc.methods.terms import FormulaTerms, Term
from symunc.model.problem import Problem
from symunc.notes import Note

# A term of a formula costs about this many numeric ones.
_SYMBOLIC_COST = 10
_SHORT_TERMS, _SHORT_MODEL = 40, 120


def _is_negative(variance: sp.Expr) -> bool:
    """A negative number, perhaps times squares of symbols."""
    number = sp.S.One
    for factor in sp.Mul.make_args(variance):
        if factor.is_number:
            number *= factor
        elif not (factor.is_Pow and factor.exp.is_even):
            return False
    return bool(number.is_negative)


class Expansion(Propagation):
    """A subclass names the method. The plan says how far it goes."""

    has_any_precision = True

    def __init__(self, problem: Problem, plan: Plan, digits: int = 15) -> None:
        super().__init__(problem, digits)
        self.plan, self.degree = plan, plan.shape_order
        if plan.order > 1 or not problem.is_numeric:
            self._size.require(plan.max_terms, 1 if problem.is_numeric else _SYMBOLIC_COST)
        # A linear series has at most one term for each input.
        elif len(problem.law.uncertain) > plan.max_terms:
            Size(problem, plan.order, mixed=False).require(plan.max_terms, 1)
        self._variances: dict[str, sp.Expr] = {}

    def __getstate__(self) -> dict[str, Any]:
        """Without the series, whose numbers belong to private mpmath contexts. They are made again."""
        return {name: value for name, value in vars(self).items() if name not in ("_answers", "_in_letters")}

    def rerun(self, problem: Problem) -> Self:
        return type(self)(problem, self.plan, self.digits)

    @property
    def label(self) -> str:
        return title_of(self.method)

    @cached_property
    def _size(self) -> Size:
        """First order asks it only for degrees and inputs, so the notes' second order can share it."""
        is_numeric, order = self.problem.is_numeric, self.plan.order
        return Size(self.problem, max(order, 2) if is_numeric else order, mixed=is_numeric and order > 1)

    @cached_property
    def _answers(self) -> NumericAnswers | FormulaAnswers:
        """In the numbers and symbols that the user gave."""
        if self.problem.is_numeric:
            return NumericAnswers(self.problem, self.plan, self.digits, lambda: self._size)
        return FormulaAnswers(self.problem, self.plan, self.digits, self._size, lettered=False)

    @cached_property
    def _in_letters(self) -> FormulaAnswers:
        """With a symbol for everything, which a bare formula has already."""
        law = self.problem.law
        widths = [law.marginals[name]._gum_u for name in law.uncertain]
        if (
            isinstance(self._answers, FormulaAnswers)
            and all(value.is_Symbol for value in [*widths, *law.correlations.values()])
            and all(not m.mean.is_number and (m._fixed_shape or m._is_exact) for m in law.marginals.values())
        ):
            return self._answers
        size = Size(self.problem, self.plan.order, mixed=False)
        size.require(self.plan.max_terms, _SYMBOLIC_COST)
        return FormulaAnswers(self.problem, self.plan, self.digits, size, lettered=True)

    @property
    def _lettered(self) -> SymbolicMoments:
        return self._in_letters.moments

    def nominal(self, key: str) -> sp.Expr:
        return self._answers.nominal(key)

    def mean(self, key: str) -> sp.Expr:
        return self._answers.mean(key) if self.plan.inputs == "true" else self.nominal(key)

    def bias(self, key: str) -> sp.Expr:
        if self.plan.inputs == "true":
            return self._answers.bias(key)
        return sp.Float(0, self.digits) if self.problem.is_numeric else sp.S.Zero

    def variance(self, key: str) -> sp.Expr:
        if key not in self._variances:
            self._variances[key] = self._answers.covariance(key, key)
        return self._variances[key]

    def covariance(self, a: str, b: str) -> sp.Expr:
        return self.variance(a) if a == b else self._answers.covariance(a, b)

    def standard_moment(self, key: str, order: int) -> sp.Expr:
        return self._answers.standard_moment(key, order)

    def conditions(self, key: str) -> sp.Basic:
        return self._answers.conditions(key) if isinstance(self._answers, FormulaAnswers) else sp.true

    def expectation(self, problem: Problem, key: str) -> tuple[sp.Expr, Sequence[Note]]:
        if self.plan.smoothing is not None:
            raise SymuncError("Smoothing changes first derivatives only, so it has no expectations.")
        if self.plan.through is None:
            degree = degree_in_names(problem.graph.defining[key].expressions[0])
            order = self.plan.order * (2 if degree == inf else max(int(degree), 1))
            whole_number("The order that this expectation needs", order, 1, MAX_ORDER)
            plan = replace(self.plan, order=order, inner_order=self.plan.order)
        else:
            plan = replace(self.plan, order=self.plan.through)
        answers = type(self)(problem, plan, self.digits)._answers
        return answers.mean(key), answers.hazard_notes(key)

    def _inputs_of(self, key: str) -> list[str]:
        used = self._size.inputs(key)
        return [name for name in self.problem.law.uncertain if name in used]

    def gradient(self, key: str) -> dict[str, sp.Expr]:
        """The sensitivity coefficient of each uncertain input that `key` depends on, in the law's units."""
        if not isinstance(answers := self._answers, NumericAnswers):
            values = self.problem.symbols.values
            return {name: slope.xreplace(values) for name, slope in self.gradient_formulas(key).items()}
        if self.plan.order > 1:
            answers = NumericAnswers(
                self.problem, replace(self.plan, order=1), self.digits, lambda: self._size
            )
        return {name: answers.slope(key, name) for name in self._inputs_of(key)}

    def gradient_formulas(self, key: str) -> dict[str, sp.Expr]:
        """The same in the symbols of `formula`."""
        return {name: self._lettered.slope(key, name) for name in self._inputs_of(key)}

    def formula(self, name: str) -> FormulaTerms:
        if self.plan.smoothing is not None:
            raise SymuncError("Smoothing blends derivatives numerically, so it has no formula. Leave it out.")
        letters = self._in_letters
        nominal = letters.nominal(name)
        bias = letters.bias_terms(name) if self.plan.inputs == "true" else []
        mean = [Term(0, sp.S.One, nominal), *bias]
        return FormulaTerms(nominal, mean, letters.covariance_terms(name, name), self.conditions(name))

    def has_short_formula(self, name: str) -> bool:
        terms = Size(self.problem, self.plan.shape_order, mixed=False).of(name).terms
        small = terms <= _SHORT_TERMS and self.problem.graph.inlined_size(name) <= _SHORT_MODEL
        return small and self.plan.smoothing is None

    def notes(self, key: str) -> Sequence[Note]:
        name, variance = self.problem.name_of(key), self.variance(key)
        notes = self._answers.notes(key, name, variance)
        if self.plan.through is not None and _is_negative(variance):
            message = (
                f"The series for the variance of {name} is negative, because the uncertainties are too large "
                f"for it. Use taylor, which is never negative, or else {TRUE_METHODS}."
            )
            notes.insert(0, Note("negative-variance", message, serious=True))
        notes += difference_notes(self.problem, key, variance, lambda other: self.rerun(other).variance(key))
        return notes + self._input_notes(key)

    def cause(self, key: str, *, of_mean: bool = False) -> str | None:
        answers = self._answers
        return answers.cause(key, of_mean=of_mean) if isinstance(answers, NumericAnswers) else None

    @cached_property
    def _not_normal(self) -> list[str]:
        law = self.problem.law
        return [name for name in law.uncertain if not law.marginals[name]._is_normal]

    def _input_notes(self, key: str) -> list[Note]:
        law = self.problem.law
        if self.plan.inputs == "gum" or not self._not_normal:
            return []
        inputs = self._size.inputs(key)
        others = [name for name in self._not_normal if name in inputs]
        if self.plan.inputs == "true":
            return law.notes(inputs) + student_notes(law, others)
        message = (
            "The GUM's higher-order terms hold for normal inputs only, and were applied to "
            f"{listed(others)} too. series(model, 4) uses each input's own distribution."
        )
        return [Note("not-normal", message)] if others and self._size.of(key).degree > 1 else []


class Taylor(Expansion):
    """The exact moments of the Taylor polynomial."""

    @classmethod
    def checked(cls, problem: Problem, order: int, digits: int = 15, max_terms: int = MAX_TERMS) -> Self:
        order, max_terms = whole_number("order", order, 1, MAX_ORDER), whole_number("max_terms", max_terms, 1)
        return cls(problem, Plan(order, max_terms=max_terms), digits)

    @property
    def method(self) -> str:
        return f"taylor:{self.plan.order}"


class UncertaintySeries(Expansion):
    """Mean and variance as series in the uncertainties."""

    @classmethod
    def checked(cls, problem: Problem, order: int, digits: int = 15, max_terms: int = MAX_TERMS) -> Self:
        # The variance begins at u², so order 1 would report an uncertainty of zero.
        order, max_terms = whole_number("order", order, 2, MAX_ORDER), whole_number("max_terms", max_terms, 1)
        return cls(problem, Plan(order, through=order, max_terms=max_terms), digits)

    @property
    def method(self) -> str:
        return f"series:{self.plan.order}"


def nominal(problem: Problem, key: str, digits: int = 15) -> sp.Expr:
    """The model at the estimates, for the methods that need no series."""
    return Taylor(problem, Plan(0), digits).nominal(key)
