"""From a description to the scalar problem that every method works on."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from symunc.errors import SymuncError, suggestion
from symunc.expressions.arrays import ArrayNode
from symunc.expressions.walking import names_in, nodes, substitute
from symunc.model.correlations import read_correlations
from symunc.model.description import Description
from symunc.model.equations import Equation, own_symbols
from symunc.model.graph import AnyStage, Element, Graph, Stage
from symunc.model.lowering.complex_equations import SplitEquations, Splitter
from symunc.model.lowering.equations import Lowered, Lowering
from symunc.model.odd_roots import with_plain_roots
from symunc.model.problem import Problem
from symunc.model.slips import input_remarks
from symunc.model.staging import as_stages, find_outputs
from symunc.model.stated_sensitivities import with_sheet_checked
from symunc.model.symbols import Role, uncertainty_symbol
from symunc.probability.distribution import Distribution
from symunc.probability.elliptical import as_multivariate_t
from symunc.probability.families.complex_valued import complex_inputs
from symunc.probability.families.normal import Normal, constant
from symunc.probability.families.registry import from_values
from symunc.probability.foreign import gather_inputs
from symunc.probability.joint import JointLaw
from symunc.syntax.elements import Shape, array_name, element_names


class Assembled(NamedTuple):
    problem: Problem
    #: The names that are neither inputs nor defined.
    free: tuple[str, ...]


def assemble(description: Description) -> Assembled:
    given, equations = description.scalars, [*description.equations, *description.sums]
    lowered = _lower(equations, description)
    stages, outline, splitter = _in_real_stages(lowered, description)
    graph = Graph(stages)
    whole_helpers = {equation.target for equation in lowered.helpers}
    hidden = {scalar for name in whole_helpers for scalar in splitter.scalars(name)}
    hidden.update(stage.name for stage in splitter.workspace.helpers)
    complex_names = frozenset(splitter.values.keys() - whole_helpers)
    known = {*given, *graph.defining, *complex_names}
    free = _free_names(equations, lowered, {*known, *lowered.shapes})
    _check_starts(description, {*known, *free})
    written = own_symbols(description.sources)
    marginals, roles = _marginals(given, free, graph, written)
    pairs = read_correlations(description.correlations, list(given or marginals), given.correlations)
    sums = {*(equation.target for equation in description.sums), *complex_inputs(description.inputs)}
    outputs = [name for name in find_outputs(outline, equations, whole_helpers) if name not in sums]
    elements = (element for name in outputs for element in element_names(name, lowered.shapes.get(name, ())))
    problem = Problem(
        with_plain_roots(graph, marginals),
        _joint_law(marginals, pairs, description),
        outputs=tuple(scalar for element in elements for scalar in splitter.scalars(element)),
        quantities=tuple(name for stage in graph.stages for name in stage.names if name not in hidden),
        shapes=lowered.shapes,
        complex_names=complex_names,
        unsplit=Graph(s for s in outline if isinstance(s, Stage)) if description.is_complex else None,
        descriptions=given.descriptions,
        groups=given.groups,
        written=written,
        roles=roles,
        description=_with_pairs(description, pairs),
    )
    _check_names(description.units, problem)
    doubts = input_remarks(description, problem, free)
    if description.units or any(marginal.unit for marginal in marginals.values()):
        from symunc.model.units.conversion import in_coherent_units

        problem = in_coherent_units(problem, description.units)
    if doubts:
        problem = replace(problem, remarks={**problem.remarks, **doubts})
    problem = with_sheet_checked(problem, given)
    return Assembled(_pivoted(problem, lowered, splitter) if hidden else problem, tuple(free))


def _in_real_stages(
    lowered: Lowered, description: Description
) -> tuple[list[AnyStage], list[AnyStage], Splitter]:
    """The stages, the same with each complex quantity whole, and what took those apart."""
    equations, unknowns = [*lowered.equations, *lowered.helpers], description.unknowns
    if not description.is_complex:
        firsts = as_stages(equations, description.inputs, unknowns)
        stages = [stage for first in firsts for stage in (first, *_other_elements(first, lowered))]
        return stages, stages, Splitter((), {})
    split = SplitEquations(equations, description.inputs, unknowns, _counts(description))
    return as_stages(split.equations, description.scalars, split.unknowns), split.outline, split.splitter


def _other_elements(first: AnyStage, lowered: Lowered) -> list[Element]:
    if not isinstance(first, Stage) or (name := array_name(first.name)) not in lowered.elementwise:
        return []
    return [Element(first, index) for index in element_names("", lowered.shapes.get(name, ()))[1:]]


def _joint_law(
    marginals: Mapping[str, Distribution], pairs: Mapping[tuple[str, str], sp.Expr], description: Description
) -> JointLaw:
    for a, b in pairs:
        if marginals[a]._joined or marginals[b]._joined:
            raise SymuncError(
                f"{a} and {b} cannot be correlated: the phase of a ring or a disk is independent of all "
                "else. Make a shared phase an input, as in m*exp(1j*phi)."
            )
    if description.dependence == "multivariate_t":
        return JointLaw(as_multivariate_t(marginals, description.scalars.groups), pairs)
    return JointLaw(marginals, pairs, description.dependence)


def _counts(description: Description) -> dict[str, sp.Expr]:
    """The exact inputs that can serve as indices and exponents."""
    return {name: law.mean for name, law in description.scalars.items() if law._is_exact and not law.unit}


def _with_pairs(description: Description, pairs: Mapping[tuple[str, str], sp.Expr]) -> Description:
    """Without the correlations that complex inputs hold themselves."""
    own = description.scalars.correlations.keys() - description.inputs.correlations.keys()
    finished = replace(description, correlations={pair: r for pair, r in pairs.items() if pair not in own})
    vars(finished).update({**vars(description), **vars(finished)})  # keeps the parsed equations
    return finished


def _lower(equations: list[Equation], description: Description) -> Lowered:
    given = description.inputs
    shapes: dict[str, Shape] = dict(given.shapes)
    if solved := {array_name(name) for name in description.unknowns if name.endswith("]")}:
        elements = [name for name in (*given, *description.unknowns) if array_name(name) in solved]
        shapes |= gather_inputs(dict.fromkeys(elements, 0)).shapes
    sides = (side for equation in equations for side in (equation.left, equation.right))
    if not (
        shapes
        or any(equation.ranges for equation in equations)
        or any(isinstance(node, ArrayNode) for node in nodes(*sides))
    ):
        return Lowered(equations, [], {}, [], {})
    scalars = {name: () for name in (*given, *description.unknowns) if not name.endswith("]")}
    counts, in_full = _counts(description), bool(description.unknowns)
    return Lowering(equations, {**scalars, **shapes}, counts, description.is_complex, in_full).run()


def _free_names(equations: list[Equation], lowered: Lowered, known: Collection[str]) -> list[str]:
    mentioned = dict.fromkeys(name for equation in equations for name in equation.names)
    elements = (element for name in mentioned for element in lowered.free_elements.get(name, [name]))
    return [name for name in elements if name not in known]


def _check_starts(description: Description, known: Collection[str]) -> None:
    for name, start in description.unknowns.items():
        for used in names_in(start):
            if used not in known or used in description.unknowns:
                raise SymuncError(f"The starting value of {name} holds {used}, which has no value yet.")


def _check_names(units: Mapping[str, str], problem: Problem) -> None:
    known = (
        {*problem.quantities, *problem.law.marginals, *problem.shapes, *problem.complex_names}
        if units
        else set()
    )
    for name in units:
        if name not in known:
            raise SymuncError(
                f"A unit is given for '{name}', which the model lacks.{suggestion(name, known)}"
            )


def _marginals(
    given: Mapping[str, Distribution], free: list[str], graph: Graph, written: Mapping[str, sp.Symbol]
) -> tuple[dict[str, Distribution], dict[sp.Symbol, Role]]:
    """A free name is an exact symbol or, in a model without inputs, a normal input in symbols."""
    symbol = {name: written.get(name, sp.Symbol(name)) for name in free}
    if given:
        return with_exact_inputs_filled_in(given, graph) | {name: constant(symbol[name]) for name in free}, {}
    taken = {*free, *graph.defining}
    widths = {name: uncertainty_symbol(name, taken) for name in free}
    roles = {widths[name]: Role("uncertainty", (name,)) for name in free}
    roles |= {symbol[name]: Role("estimate", (name,)) for name in free}
    return {name: from_values(Normal, (symbol[name], widths[name]), None, None) for name in free}, roles


def with_exact_inputs_filled_in(inputs: Mapping[str, Distribution], graph: Graph) -> dict[str, Distribution]:
    """A parameter may name an exact input, as in {"n": 4, "x": "1 ± 0.1/sqrt(n)"}, but no uncertain one."""
    filled = dict(inputs)
    for name, distribution in inputs.items():
        values = {}
        for symbol in distribution._free_symbols:
            other = inputs.get(symbol.name)
            if other is not None and other.mean == symbol and (other._is_exact or symbol.name == name):
                continue
            if other is not None and other._is_exact and other.mean.is_number and other.unit is None:
                values[symbol.name] = other.mean
            elif (other is not None and symbol.name != name) or symbol.name in graph.defining:
                raise SymuncError(
                    f"The distribution of {name} refers to {symbol}, another quantity of the model. Give "
                    f"that parameter a number or a symbol of its own, or define {name} by an equation."
                )
        if values:
            parameters = {key: substitute(value, values) for key, value in distribution.parameters.items()}
            filled[name] = distribution._replace(**parameters)
    return filled


def _pivoted(problem: Problem, lowered: Lowered, splitter: Splitter) -> Problem:
    """With each linear system fitted to the estimates, and without the hidden stages that nothing uses."""
    graph = problem.graph
    if any(system.needs_pivots for system in lowered.systems):
        from symunc.model.lowering.pivoting import with_pivots

        graph = with_pivots(graph, lowered.systems, problem.law.marginals, splitter)
    return replace(problem, graph=Graph(graph.upstream([*problem.quantities, *problem.converted.values()])))
