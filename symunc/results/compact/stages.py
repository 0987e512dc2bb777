"""The user's stages as definitions, and which quantities may be divided by."""

import sympy as sp

from symunc.expressions.walking import nodes, substitute
from symunc.methods.taylor.method import Expansion
from symunc.methods.taylor.symbolic_moments import SymbolicMoments
from symunc.model.graph import Stage
from symunc.model.problem import Problem
from symunc.power_series.formula_ring import Formulas
from symunc.results.compact.form import Form

_OFFSET_UNITS = ("°c", "°f", "degc", "degf", "celsius", "fahrenheit", "℃", "℉")
_ANGLE_UNITS = ("°", "deg", "degree", "degrees", "rad", "mrad", "µrad", "μrad", "arcmin", "arcsec")
_LEVEL_UNITS = ("db", "dbm", "dbw", "dbv", "np")


def symbol_of(problem: Problem, name: str) -> sp.Symbol:
    return problem.written.get(name, sp.Symbol(name))


def moments_over(expansion: Expansion, ring: Formulas) -> SymbolicMoments:
    """The method's own expansion in symbols, over another ring."""
    solve = expansion._in_letters._solve
    return SymbolicMoments(expansion.problem, expansion.plan, solve, lettered=True, ring=ring)


def estimates(problem: Problem, name: str) -> dict[str, sp.Expr]:
    """What stands for each input and stage in a formula."""
    graph = problem.graph
    stages = (each for stage in graph.upstream([name]) for each in stage.names)
    return {each: symbol_of(problem, each) for each in stages} | {
        leaf: problem.symbols.estimate(leaf) for leaf in graph.leaves([name])
    }


def define_stages(form: Form, problem: Problem, name: str, *, keep: bool) -> None:
    """The output, and with `keep` the stages that the user named. The others are written out."""
    written, shown = estimates(problem, name), set(problem.quantities)
    for stage in problem.graph.upstream([name]):
        if not isinstance(stage, Stage):
            form.stages |= {written[unknown]: stage for unknown in stage.names}
            continue
        expression = substitute(stage.expression, written)
        if stage.name == name or (keep and stage.name in shown):
            form.definitions[written[stage.name]] = expression
            if all(
                written[used] == symbol_of(problem, used) or used not in problem.graph.defining
                for used in stage.uses
            ):
                form.stages[written[stage.name]] = stage
        else:
            written[stage.name] = expression


def is_offset(problem: Problem, name: str) -> bool:
    """Whether its zero is a convention, as for a Celsius temperature or a level in decibels."""
    unit = problem.unit(name) or getattr(problem.law.marginals.get(name), "unit", None) or ""
    return (
        unit.lower().replace("_", "").replace("degree", "").replace(" ", "") in _OFFSET_UNITS + _LEVEL_UNITS
    )


def angles_and_offsets(problem: Problem, name: str) -> set[str]:
    """Quantities whose uncertainty is never relative, known by their units or by how the model uses them."""
    graph = problem.graph
    stages = graph.upstream([name])
    names = [*graph.leaves([name]), *(each for stage in stages for each in stage.names)]
    found = {each for each in names if is_offset(problem, each) or problem.unit(each) in _ANGLE_UNITS}
    for stage in reversed(stages):
        for node in nodes(*stage.expressions):
            if isinstance(node, sp.sin | sp.cos | sp.tan):
                found |= _lone_terms(node.args[0])
            elif isinstance(node, sp.atan2):
                found |= _lone_terms(node.args[0]) | _lone_terms(node.args[1])
            elif isinstance(node, sp.exp) or node.is_Pow:
                found |= _lone_terms(node.exp)
            elif node.is_Add and any(term.is_number for term in node.args):
                found |= {
                    term.name for term in (*node.args, *(-term for term in node.args)) if term.is_Symbol
                }
        if isinstance(stage, Stage) and stage.expression.as_coeff_Mul()[1].func in (
            sp.asin,
            sp.acos,
            sp.atan,
            sp.atan2,
        ):
            found.add(stage.name)
        if isinstance(stage, Stage) and stage.name in found:
            found |= _lone_terms(stage.expression)
    return found


def _lone_terms(total: sp.Expr) -> set[str]:
    parts = (term.as_independent(sp.Symbol, as_Add=False)[1] for term in sp.Add.make_args(total))
    return {part.name for part in parts if part.is_Symbol}
