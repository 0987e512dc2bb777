"""What to report for one output, how far first order is off and why, and whether the GUM's interval holds."""

import re
from dataclasses import dataclass
from math import ceil
from typing import Any

import sympy as sp

from symunc.analysis.interval_check import IntervalCheck, check_interval, shape_cause
from symunc.analysis.true_answers import Outcome, is_sound, true_result
from symunc.errors import NoMomentsError
from symunc.methods.taylor.method import Taylor
from symunc.model.problem import Problem
from symunc.numerics.precision import numerical_tolerance
from symunc.render.inline import Inline, inline_text, measurement_cell, name_cell
from symunc.render.rounding import format_measurement, format_number
from symunc.results.intervals import Interval
from symunc.results.result import Result

COVERAGE = sp.Rational(95, 100)
_FEW_INPUTS = 6
#: In units of u for the estimate, and as fractions of u and of U.
_SLIGHT_SHIFT, _SLIGHT_CHANGE, _SLIGHT_GAP = 0.1, 0.05, 0.02


@dataclass(frozen=True)
class Verdict:
    words: Inline
    #: The lowest Taylor order that is good.
    order: int | None = None
    #: Whether the GUM's estimate and u may be reported, and its 95 % interval. None where it is not known.
    gum_holds: bool | None = None
    interval_holds: bool | None = None
    #: The result whose estimate and u to report: the GUM's where it holds. None where there are none.
    result: Result | None = None
    #: The 95 % interval to report: the GUM's where it holds.
    interval: Interval | None = None
    #: What first order was held against, with each t input taken as the GUM takes it.
    true: Result | None = None

    def __str__(self) -> str:
        return inline_text(self.words)


def agrees(ours: Outcome | None, true: Result, digits: int) -> bool:
    """Within half a unit of u's last digit (JCGM 101 7.9.2), or the same when rounded."""
    if not isinstance(ours, Result) or ours.variance < 0:
        return False
    allowed = numerical_tolerance(true.u, digits)
    gap = max(abs(mean_difference(ours, true)), abs(ours.u - true.u))
    if not allowed < gap < 2 * allowed:
        return bool(gap <= allowed)
    return len({format_measurement(each.mean, each.u, digits=digits) for each in (ours, true)}) == 1


def mean_difference(ours: Result, true: Result) -> sp.Expr:
    """By way of the biases where u is so small that the means' own digits could not show it."""
    return ours.bias - true.bias if true.u * 10**9 < abs(true.mean) and true.u else ours.mean - true.mean


class Judge:
    """`outcomes` are each method's for the output `name`, like for like. `problem` has the t inputs."""

    def __init__(self, problem: Problem, name: str, outcomes: dict[str, Outcome], digits: int) -> None:
        self._problem, self._name, self._outcomes, self._digits = problem, name, outcomes, digits
        self._quantity = name_cell(name)
        self._gum = gum if isinstance(gum := outcomes["gum"], Result) else None
        self._lacks_moments = isinstance(outcomes.get("quadrature"), NoMomentsError)
        self._true = true_result(outcomes) or self._settled_series()

    def _settled_series(self) -> Result | None:
        """The best answer for inputs known only by their moments, or that rarely leave the domain."""
        third, fourth = self._outcomes.get("taylor:3"), self._outcomes.get("taylor:4")
        if not (isinstance(fourth, Result) and is_sound(fourth)):
            return None
        return fourth if agrees(third, fourth, self._digits) else None

    def _good_orders(self) -> dict[int, Result]:
        return {
            outcome._propagation.plan.order: outcome
            for outcome in self._outcomes.values()
            if isinstance(outcome, Result) and isinstance(outcome._propagation, Taylor)
            if self._true is not None and agrees(outcome, self._true, self._digits)
        }

    def interval_check(self, p: Any) -> IntervalCheck:
        is_small = len(self._problem.law.uncertain) <= _FEW_INPUTS
        shape = self._good_orders().get(3 if is_small else 2)
        is_smooth = shape is not None and all(note.code != "non-smooth" for note in shape.notes)
        return check_interval(
            self._problem, self._name, self._gum, shape if is_smooth else None, p, self._digits
        )

    def verdict(self) -> Verdict:
        check, gum, true = self.interval_check(COVERAGE), self._gum, self._true
        interval = check.gum if check.holds else check.true
        if true is None:
            return Verdict(self._without_truth(check), interval_holds=check.holds, interval=interval)
        first = "First order"
        if true._propagation.degree is not None:
            first = "Judged by Taylor degrees 3 and 4, which agree, first order"
        if gum is not None and agrees(gum, true, self._digits):
            praise = "gives the right estimate and u" if check.holds is False else "is good"
            words = (f"{first} {praise} for ", self._quantity, ": report ", self._stated(gum), ".")
            return Verdict((words, self._on_interval(check, True)), 1, True, check.holds, gum, interval, true)
        good, stated = self._good_orders(), inline_text(self._stated(true))
        order = min(good, default=None)
        # Within the tolerance a degree may still round to other figures, and the reader would see that.
        same = min(
            (k for k, result in good.items() if inline_text(self._stated(result)) == stated), default=0
        )
        enough = f" (Taylor degree {same or order} {'is enough' if same else 'comes close'})" if order else ""
        report = (" Report ", self._stated(true), f"{enough}.")
        fault = (
            (f"{first} has no answer for ", self._quantity, ".")
            if gum is None
            else self._fault(first, gum, true)
        )
        ending = self._on_interval(check, False)
        return Verdict((fault, report, ending), order, False, check.holds, true, interval, true)

    def _stated(self, result: Result) -> Inline:
        figures = measurement_cell(result.mean, result.u, digits=self._digits, unit=result.unit)
        return self._quantity, " = ", figures

    def _fault(self, first: str, gum: Result, true: Result) -> Inline:
        if not true.u:
            return f"{first} is not good for ", self._quantity, ", which has no uncertainty."
        shift, change = mean_difference(gum, true) / true.u, gum.u / true.u - 1
        unseen = 10.0 ** -(self._digits + 1)
        estimate = f"{format_number(abs(shift), 2)} u too {'high' if shift > 0 else 'low'}"
        spread = f"{format_number(100 * abs(change), 2)} % too {'large' if change > 0 else 'small'}"
        on_u = f"its u is {spread if gum.u else '0'}"
        faults = f"its estimate is {estimate} and {on_u}"
        if abs(shift) <= unseen:
            faults = f"its estimate is right but {on_u}"
        elif abs(change) <= unseen:
            faults = f"its u is right but its estimate is {estimate}"
        is_of_mean = abs(change) * true.u <= numerical_tolerance(true.u, self._digits) and abs(shift) > abs(
            change
        )
        cause = gum._propagation.cause(gum._key, of_mean=bool(is_of_mean))
        grade = "slightly off" if abs(shift) < _SLIGHT_SHIFT and abs(change) < _SLIGHT_CHANGE else "not good"
        return (
            f"{first} is {grade} for ",
            self._quantity,
            f": {faults}",
            cause and f", chiefly because of {cause}",
            ".",
        )

    def _on_interval(self, check: IntervalCheck, gum_holds: bool) -> Inline:
        if check.gum is None or not check.gum.U:
            return (
                (" The 95 % interval is ", check.true._ends(self._digits), ".")
                if check.true and check.true.U
                else None
            )
        subject = (" The GUM's 95 % interval, ", check.gum._ends(self._digits), ", ")
        if check.holds is None:
            return subject, "could not be checked."
        if check.holds:
            is_close = check.gap <= (_SLIGHT_GAP if self._digits <= 2 else 0)
            within = f": each end is off by at most {ceil(100 * check.gap)} % of the half-width"
            return subject, f"holds{'' if is_close else within}."
        assert check.true is not None
        assert self._gum is not None
        # Curvature too slight to change u cannot explain another width.
        is_straight = self._true is not None and abs(self._gum.u - self._true.u) < self._true.u / 100
        is_of_width = is_straight and abs(check.true.U / check.gum.U - 1) > _SLIGHT_CHANGE
        why = shape_cause(self._gum) if gum_holds or is_of_width else None
        because = f", because {why}" if why else ""
        return subject, f"does not hold{because}: report ", check.true._ends(self._digits), "."

    def _without_truth(self, check: IntervalCheck) -> Inline:
        if not self._lacks_moments:
            words = (
                "No method gave a true mean and u for ",
                self._quantity,
                ", so first order cannot be judged.",
            )
            return words, self._on_interval(check, False)
        fact = re.split(r"\. (?=[A-Z])", str(self._outcomes["quadrature"]))[0]
        reason = fact.partition(": ")[2].rstrip(".") or "an input has none"
        opening = (self._quantity, f" has no true u, because {reason}.")
        if check.holds and check.gum:
            advice = " That is too rare to spoil the GUM's 95 % coverage interval: report "
            return opening, advice, check.gum._ends(self._digits), "."
        if check.true is None:
            return opening, " Give the inputs distributions that rule this out."
        scope = " of the values that are defined" if "undefined" in reason else ""
        report = (opening, " Report the 95 % coverage interval ", check.true._ends(self._digits), scope)
        if check.gum is None or not check.gum.U:
            return report, "."
        return report, ". The GUM's, ", check.gum._ends(self._digits), ", does not hold."
