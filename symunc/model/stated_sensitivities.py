"""A budget sheet's sensitivities, held against those of the equation that its inputs are put into."""

import math
from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from symunc.errors import listed
from symunc.expressions.walking import substitute
from symunc.model.graph import Stage
from symunc.model.problem import Problem
from symunc.notes import Note
from symunc.probability.distribution import Distribution

# A sheet may round a sensitivity to two digits.
_TOLERANCE = 0.1
_MOST_EVALUATIONS = 5000
_STEP = sp.Rational(1, 10**12)


def mark_sensitivity(law: Distribution, c: sp.Expr) -> None:
    """On the distribution, so that it survives the merging of dicts."""
    vars(law)["_stated_sensitivity"] = c


def with_sheet_checked(problem: Problem, inputs: Mapping[str, Distribution]) -> Problem:
    """With a note if no output has a stated sensitivity. Its unit is unknown, so with units its decade is."""
    stated = {name: c for name, law in inputs.items() if (c := law._stated_sensitivity)}
    stages = problem.graph.stages
    if not stated or len(stages) * len(stated) > _MOST_EVALUATIONS or len(problem.outputs) > 1:
        return problem
    key, laws = problem.key(problem.outputs[0]), problem.law.marginals
    at = {name: law.mean.evalf(50) for name, law in laws.items()}
    centre, differing = _value(problem, key, at), []
    for name in stated.keys() & set(problem.graph.leaves([key])):
        step = laws[name].u * _STEP
        moved = _value(problem, key, at | {name: at[name] + step.evalf(50)})
        slope = ((moved - centre) / (step * problem.scale(name)[0]) / stated[name]).evalf(15)
        if slope.is_Float and slope != 0:
            decades = math.log10(abs(slope))
            if abs(decades - (round(decades) if problem.units else 0)) > math.log10(1 + _TOLERANCE):
                differing.append(f"{name} ({float(slope * stated[name]):.3g} for {float(stated[name]):.3g})")
    if not differing:
        return problem
    message = (
        f"The equation's sensitivities are used, and differ from the sheet's for "
        f"{listed(sorted(differing))}. To use the sheet's, give the sheet itself as the model."
    )
    return replace(problem, remarks={key: Note("sheet", message, serious=True), **problem.remarks})


def _value(problem: Problem, key: str, at: Mapping[str, sp.Expr]) -> sp.Expr:
    values = dict(at)
    for stage in problem.graph.stages:
        if not isinstance(stage, Stage):
            return sp.nan
        values[stage.name] = substitute(stage.expression, values).evalf(50)
    return values[key]
