"""A Taylor method's answers for a problem whose inputs are all numbers."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symunc.methods.taylor.diagnosis import Diagnosis
from symunc.methods.taylor.elementwise import PlainElements
from symunc.methods.taylor.plan import Plan
from symunc.methods.taylor.precise import PreciseMoments
from symunc.methods.taylor.size import Size
from symunc.model.problem import Problem
from symunc.notes import Note


class NumericAnswers:
    def __init__(self, problem: Problem, plan: Plan, digits: int, size: Callable[[], Size]) -> None:
        self._problem, self._plan, self._size = problem, plan, size
        self._elements = PlainElements(problem, plan, digits)
        self._precise = PreciseMoments(problem, plan, digits)

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        """It expands the quantities further, so those that need no note are left out."""
        problem = self._problem
        rest = tuple(name for name in problem.quantities if not self._elements.work_out(problem.key(name)))
        if len(rest) < len(problem.quantities):
            problem = replace(problem, quantities=rest)
        return Diagnosis(problem, self._plan, self._precise, self._size())

    def notes(self, key: str, name: str, variance: sp.Expr) -> list[Note]:
        if self._elements.work_out(key):
            return []
        with self._precise.best.ring.working():
            return self._diagnosis.notes(key, name, variance)

    def cause(self, key: str, *, of_mean: bool) -> str | None:
        with self._precise.best.ring.working():
            return self._diagnosis.cause(key, of_mean=of_mean)

    def hazard_notes(self, key: str) -> list[Note]:
        with self._precise.best.ring.working():
            return self._diagnosis.hazard_notes(key)

    def nominal(self, key: str) -> sp.Float:
        if self._elements.work_out(key):
            return self._elements.values[key]
        return self._precise(lambda moments: moments.series[key].value)

    def bias(self, key: str) -> sp.Float:
        return self._precise(lambda moments: moments.bias(key))

    def mean(self, key: str) -> sp.Float:
        return self._precise(
            lambda moments: moments.ring.total([moments.series[key].value, moments.bias(key)])
        )

    def covariance(self, a: str, b: str) -> sp.Float:
        if a == b and a in self._elements.variances:
            return self._elements.variances[a]
        return self._precise(lambda moments: moments.covariance(a, b))

    def standard_moment(self, key: str, order: int) -> sp.Float:
        return self._precise(lambda moments: moments.standard_moment(key, order))

    def slope(self, key: str, name: str) -> sp.Float:
        return self._precise(lambda moments: moments.slope(key, name))
