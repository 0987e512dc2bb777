"""The note of a Taylor result whose derivatives are differences: why, and how far they may put u off."""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from symunc.errors import SymuncError, listed
from symunc.functions.black_box import BlackBox, black_box_of, black_boxes_in
from symunc.functions.numerical import Numerical, numerical
from symunc.model.graph import AnyStage, Graph, Stage
from symunc.model.problem import Problem
from symunc.notes import Note

#: An error of u, as a fraction of it, that could change its second digit.
_SERIOUS = 5e-3


def black_boxes(problem: Problem, key: str) -> list[BlackBox]:
    if not problem.graph.has_black_boxes:
        return []
    return black_boxes_in(*(each for stage in problem.graph.upstream([key]) for each in stage.expressions))


def difference_notes(
    problem: Problem, key: str, variance: sp.Expr, variance_of: Callable[[Problem], sp.Expr]
) -> list[Note]:
    """The error is what u changes by when every derivative is put off by its own error."""
    if not (reasons := {box.callee.name: box.reason for box in black_boxes(problem, key)}):
        return []
    causes = listed([f"{name} ({reason})" for name, reason in reasons.items()])
    message = f"No formula could be traced for {causes}, so the derivatives are finite differences."
    if not (problem.is_numeric and variance.is_positive):
        return [Note("differences", message)]
    try:
        perturbed = replace(problem, graph=Graph(map(_perturbed, problem.graph.stages)))
        error = max(abs(abs(float(variance_of(perturbed) / variance)) ** 0.5 - 1), 1e-15)
    except SymuncError:
        error = 1.0
    amount = f"{float(f'{100 * error:.1g}'):g} %" if error > 1e-4 else f"{error:.0e}"
    message += f" They leave u({problem.name_of(key)}) with a relative error of about {amount}."
    if error > _SERIOUS:
        message += " The function is noisy or not smooth near the estimates: use quadrature or monte_carlo."
    return [Note("differences", message, serious=error > _SERIOUS)]


def _perturbed(stage: AnyStage) -> AnyStage:
    def changed(call: Numerical) -> sp.Expr:
        return numerical(replace(call.values, is_perturbed=True), call.orders)(*call.args)

    expressions = [
        each.replace(lambda node: bool(black_box_of(node.func)), changed) for each in stage.expressions
    ]
    if isinstance(stage, Stage):
        return Stage(stage.name, expressions[0], stage.source)
    return replace(stage, residuals=tuple(expressions))
