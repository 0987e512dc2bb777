"""Equations as users give them, read and sorted into explicit and implicit stages."""

from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count

import sympy as sp

from symunc.errors import SymuncError
from symunc.model.graph import AnyStage, Graph, ImplicitStage, Stage, names_in, nodes, substitute
from symunc.model.problem import listed
from symunc.syntax.formula import Equation, defined_name, parse_equation, split_equations
from symunc.syntax.numbers import exact_number

Source = str | sp.Basic


def as_sources(equations: Source | Iterable[Source]) -> tuple[Source, ...]:
    """One text or SymPy object for each equation."""
    given = equations if isinstance(equations, Iterable) and not isinstance(equations, str) else [equations]
    sources: list[Source] = []
    for equation in given:
        if isinstance(equation, str):
            sources.extend(split_equations(equation))
        elif isinstance(equation, sp.Expr | sp.Eq):
            sources.append(equation.xreplace({f: exact_number(f) for f in equation.atoms(sp.Float)}))
        else:
            raise SymuncError(
                f"An equation is text such as 'y = a*b', a SymPy expression or a SymPy Eq, not {equation!r}."
            )
    if not sources:
        raise SymuncError("The model has no equation. Give one, such as 'y = a*b'.")
    return tuple(sources)


def read_equations(sources: Sequence[Source], declared: Collection[str]) -> list[Equation]:
    defined = (defined_name(source) for source in sources if isinstance(source, str))
    known = {*declared, *filter(None, defined)}
    return [
        parse_equation(source, known) if isinstance(source, str) else _from_sympy(source)
        for source in sources
    ]


def _from_sympy(source: sp.Basic) -> Equation:
    if source.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
        raise SymuncError(f"'{source}' is not a finite real expression.")
    left, right = (source.lhs, source.rhs) if isinstance(source, sp.Eq) else (None, source)
    return Equation(left, right, str(right) if left is None else f"{left} = {right}", names_in(source))


def own_symbols(sources: Iterable[Source]) -> dict[str, sp.Symbol]:
    """The symbols of equations that came as SymPy objects, so that results can be written in them."""
    written: dict[str, sp.Symbol] = {}
    for node in nodes(*(source for source in sources if not isinstance(source, str))):
        if node.is_Symbol and written.setdefault(node.name, node) != node:
            raise SymuncError(
                f"The equations hold two different SymPy symbols named {node.name}. Use the same one throughout."
            )
    return written


def as_stages(
    equations: Sequence[Equation], inputs: Container[str], unknowns: Mapping[str, sp.Expr]
) -> list[AnyStage]:
    """The stages in the order written. Equations that define no new name fix the `unknowns`."""
    explicit: list[Stage] = []
    balances: list[Equation] = []
    unnamed: list[Equation] = []
    for equation in equations:
        left = equation.left
        if left is None:
            unnamed.append(equation)
        elif left.is_Symbol and left.name not in inputs and left.name not in unknowns:
            explicit.append(Stage(left.name, equation.right, equation.text))
        elif unknowns:
            balances.append(equation)
        elif left.is_Symbol:
            raise SymuncError(
                f"{left} is defined twice: as an input and by '{equation.text}'. Remove one, or rename it."
            )
        else:
            raise SymuncError(
                f"'{equation.text}' has no single name on its left. Write it as 'name = …', or name what it "
                "is to be solved for, with a starting value, as in unknowns={'y': 1}."
            )
    if len(balances) < len(unknowns):
        balances += [replace(equation, left=sp.S.Zero) for equation in unnamed]
        unnamed = []
    taken = {*unknowns, *chain.from_iterable(equation.names for equation in equations)}
    candidates = chain("yzw" if len(unnamed) == 1 else "", (f"y{i}" for i in count(1)))
    free = (name for name in candidates if name not in taken and name not in inputs)
    explicit += [Stage(next(free), equation.right, equation.text) for equation in unnamed]
    return [*_implicit_stages(balances, explicit, unknowns), *explicit]


def _implicit_stages(
    balances: Sequence[Equation], explicit: Sequence[Stage], unknowns: Mapping[str, sp.Expr]
) -> list[ImplicitStage]:
    """One stage for each set of equations that share unknowns."""
    if not unknowns:
        return []
    graph = Graph(explicit)
    systems: list[tuple[set[str], list[tuple[sp.Expr, str]]]] = []
    for balance in balances:
        residual = balance.left - balance.right
        # A stage that lies between an unknown and its equation has to be solved along with it.
        inside = [name for name in names_in(residual) if unknowns.keys() & graph.leaves([name])]
        residual = substitute(residual, {name: graph.inline(name) for name in inside if name not in unknowns})
        names, rows = unknowns.keys() & names_in(residual), [(residual, balance.text)]
        if not names:
            raise SymuncError(f"'{balance.text}' defines no new name and holds none of the unknowns.")
        for linked in [system for system in systems if system[0] & names]:
            systems.remove(linked)
            names, rows = names | linked[0], linked[1] + rows
        systems.append((names, rows))
    if unsolved := [name for name in unknowns if not any(name in names for names, _ in systems)]:
        raise SymuncError(
            f"No equation fixes the unknown {listed(unsolved)}. Add one, or remove the unknown."
        )
    return [
        _square_system([name for name in unknowns if name in names], rows, unknowns)
        for names, rows in systems
    ]


def _square_system(
    names: Sequence[str], rows: Sequence[tuple[sp.Expr, str]], starts: Mapping[str, sp.Expr]
) -> ImplicitStage:
    source = "; ".join(text for _, text in rows)
    if len(names) != len(rows):
        raise SymuncError(
            f"'{source}' gives {len(rows)} equation(s) for the {len(names)} unknown(s) {listed(list(names))}. "
            "There must be as many equations as unknowns."
        )
    return ImplicitStage(tuple(names), tuple(row for row, _ in rows), tuple(starts[n] for n in names), source)


def find_outputs(stages: Sequence[AnyStage], equations: Sequence[Equation]) -> tuple[str, ...]:
    """The quantities that no other equation uses."""
    unknowns = {name for stage in stages if isinstance(stage, ImplicitStage) for name in stage.names}
    explicit = {stage.source for stage in stages if isinstance(stage, Stage)}
    used = {name for stage in stages for name in stage.uses}
    for equation in equations:
        if equation.text not in explicit:
            used.update(name for name in equation.names if name not in unknowns)
    defined = [name for stage in stages for name in stage.names]
    return tuple(name for name in defined if name not in used) or tuple(n for n in defined if n in unknowns)
