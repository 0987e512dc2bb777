"""The tables of `interp`, checked once the values of the inputs are known."""

from dataclasses import replace
from itertools import pairwise

import sympy as sp

from symunc.errors import SymuncError
from symunc.expressions.arrays import ArrayCall
from symunc.expressions.walking import names_in, nodes, substitute
from symunc.model.lowering.expressions import ArrayExpander
from symunc.model.problem import Problem
from symunc.model.quoting import retyped
from symunc.notes import Note
from symunc.syntax.elements import element_names


def with_tables_checked(problem: Problem) -> Problem:
    """Refuses xs that do not rise, and remarks on an estimate beyond a table's ends."""
    remarks: dict[str, Note] = {}
    for equation in problem.description.equations:
        for call in nodes(equation.left, equation.right) if "interp" in equation.text.lower() else ():
            if not (isinstance(call, ArrayCall) and call.args[0].name == "interp"):
                continue
            points, table = (_estimates(problem, argument) for argument in call.args[1:3])
            if not call.args[2].free_symbols:
                table.sort()
            if any(right <= left for left, right in pairwise(table)):
                raise SymuncError(
                    f"In '{equation.text}', {call.args[2]} must rise from each value to the next."
                )
            is_guarded = any(choice.has(call) for choice in equation.right.atoms(sp.Piecewise))
            if table and not is_guarded and any(not table[0] <= x <= table[-1] for x in points):
                message = (
                    f"{call.args[1]} lies beyond the table of interp, which keeps its end value there and "
                    "passes on none of that uncertainty. Extend the table."
                )
                names = element_names(equation.target, problem.shapes.get(equation.target, ()))
                remarks |= dict.fromkeys(
                    names, Note("outside-table", retyped(message, equation.text), serious=True)
                )
    return replace(problem, remarks={**problem.remarks, **remarks}) if remarks else problem


def _estimates(problem: Problem, node: sp.Expr) -> list[sp.Expr]:
    """In coherent units. Empty where they are not all plain to see."""
    marginals = problem.law.marginals
    try:
        items = ArrayExpander(problem.shapes, {})(node).items
        stages = {name: problem.graph.inline(name) for name in names_in(*items) if name not in marginals}
    except SymuncError:
        return []
    items = [substitute(item, stages) for item in items]
    means = {name: marginals[name].mean for name in names_in(*items) if name in marginals}
    values = [substitute(item, means) for item in items]
    return values if all(value.is_comparable for value in values) else []
