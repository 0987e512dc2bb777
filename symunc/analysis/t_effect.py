"""The one line of a comparison that says what the t distribution of repeated readings would change."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from symunc.analysis.interval_check import interval_if_any
from symunc.analysis.true_answers import Outcome, attempt, is_sound, true_result
from symunc.analysis.verdict import COVERAGE, Verdict
from symunc.errors import NoMomentsError, listed
from symunc.functions.table import classes_with
from symunc.methods.base import student_inputs
from symunc.model.problem import Problem
from symunc.render.inline import Inline, Math, name_cell, number_cell
from symunc.results.result import Result

_MOST_OUTPUTS_NAMED = 4
#: The fraction by which first order may miss the true u, for a model to count as straight.
_STRAIGHT = 1e-4
_SAME_INTERVAL = " but the same 95 % interval"

Outcomes = Callable[[str], dict[str, Outcome]]


def t_effect(problem: Problem, outcomes: Outcomes, verdicts: Mapping[str, Verdict], digits: int) -> Inline:
    """`outcomes` gives an output's by method, with the t distributions. None if no reported digit changes."""
    effects: list[Inline] = []
    students: dict[str, None] = {}
    unchanged: list[Inline] = []
    for name in problem.outputs:
        own = student_inputs(problem.law, problem.graph.leaves([problem.key(name)]))
        if own and len(effects) + len(unchanged) // 2 < _MOST_OUTPUTS_NAMED:
            effect = _effect(problem, name, outcomes, verdicts[name], digits)
            if effect is _SAME_INTERVAL:
                unchanged += [", " * bool(unchanged), name_cell(name)]
            elif effect:
                effects.append(effect)
            students |= dict.fromkeys(own if effect else ())
    if unchanged:
        effects.append(("no usable u for ", *unchanged, _SAME_INTERVAL + "s" * (len(unchanged) > 2)))
    if not effects:
        return None
    return (
        f"These figures take u = s/√n for {listed(list(students))}, as the GUM does. The wider t "
        "distribution (JCGM 101), which the other methods take when run alone, gives ",
        *((", " * bool(place), effect) for place, effect in enumerate(effects)),
        ".",
    )


def _if_straight(problem: Problem, name: str, verdict: Verdict) -> Outcome | None:
    """First order with the t distributions, where the model bends too little for their tails to tell."""
    if not (verdict.gum_holds and verdict.result and verdict.true):
        return None
    stages = problem.graph.upstream([problem.key(name)])
    breaking = classes_with("kink", "jump")
    if problem.graph.has_black_boxes or any(e.has(*breaking) for stage in stages for e in stage.expressions):
        return None
    if abs(verdict.result.u - verdict.true.u) >= _STRAIGHT * verdict.true.u:
        return None
    outcome = attempt("taylor:1", replace(problem, outputs=(name,)))
    return outcome if is_sound(outcome) else None


def _effect(problem: Problem, name: str, outcomes_of: Outcomes, verdict: Verdict, digits: int) -> Inline:
    quantity = name_cell(name)
    if verdict.true is None:
        return None
    students = student_inputs(problem.law, problem.graph.leaves([problem.key(name)]))
    if min(problem.law.marginals[each]._moment_limit for each in students) > 2:
        if (wider := _if_straight(problem, name, verdict)) is None:
            outcomes = outcomes_of(name)
            # A far pole within reach of a t's long tail is no reason to withhold the figure.
            wider = true_result(outcomes) or (outcomes.get("taylor:1") if verdict.gum_holds else None)
        if isinstance(wider, Result):
            theirs, ours = (number_cell(r.u, digits, unit=r.unit, zeros=True) for r in (wider, verdict.true))
            if theirs.text == ours.text:
                return None
            return Math(f"u({quantity.latex}) = {theirs.latex}", f"u({name}) = {theirs.text}")
        if not isinstance(outcomes.get("quadrature"), NoMomentsError):
            return None
    # Even where a bounded function leaves a finite u, that u comes from the far tails alone.
    if (interval := interval_if_any(problem, name, COVERAGE)) is None:
        return "no usable u for ", quantity
    if verdict.interval and verdict.interval._ends(digits) == interval._ends(digits):
        return _SAME_INTERVAL
    return "no usable u for ", quantity, " but the 95 % interval ", interval._ends(digits)
