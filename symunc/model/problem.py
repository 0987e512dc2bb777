"""A model lowered to scalars in coherent units: what every method works on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp

from symunc.errors import SymuncError, suggestion
from symunc.model.graph import Graph, Stage
from symunc.model.symbols import Role, SymbolTable
from symunc.probability.joint import JointLaw
from symunc.syntax.names import canonical_name


@dataclass(frozen=True, eq=False)
class Problem:
    """`law` has a marginal for every leaf of `graph`. `quantities` are the defined names that users see."""

    graph: Graph
    law: JointLaw
    outputs: tuple[str, ...]
    quantities: tuple[str, ...]
    #: Hidden stages that convert a quantity to the unit in which it is reported.
    converted: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    #: Inputs that were observed simultaneously.
    groups: tuple[tuple[str, ...], ...] = ()
    #: The user's own SymPy symbols, which may carry assumptions.
    written: Mapping[str, sp.Symbol] = field(default_factory=dict)
    #: Made-up symbols that the law already holds, such as those of a bare formula.
    roles: Mapping[sp.Symbol, Role] = field(default_factory=dict)

    def key(self, name: str) -> str:
        """The graph node to evaluate for a quantity."""
        return self.converted.get(name, name)

    def unit(self, name: str) -> str | None:
        return self.units.get(name)

    def resolve(self, name: str | sp.Symbol) -> str:
        """The name of the quantity or input that a user asked for."""
        text = name.name if isinstance(name, sp.Symbol) else name
        if not isinstance(text, str):
            raise SymuncError(
                f"Ask for a quantity by its name, such as '{self.outputs[0]}', not by {name!r}."
            )
        if text not in self.graph.defining and text not in self.law.marginals:
            text = canonical_name(text, lowered=True)
        if text not in self.graph.defining and text not in self.law.marginals:
            known = [*self.quantities, *self.law.marginals]
            raise SymuncError(
                f"The model has no quantity '{text}'.{suggestion(text, known)} It defines {listed(self.quantities)}."
            )
        return text

    @cached_property
    def is_numeric(self) -> bool:
        """Whether every result is a number. Inputs that no equation uses do not count."""
        used = set(self.graph.leaves(self.graph.defining))
        return not (
            self.graph.has_abstract_functions
            or any(self.law.marginals[name]._free_symbols for name in used)
            or any(r.free_symbols for pair, r in self.law.correlations.items() if used.issuperset(pair))
        )

    @cached_property
    def symbols(self) -> SymbolTable:
        return SymbolTable(self.law, self.written, self.roles)

    def in_symbols(self) -> "Problem":
        """The same problem with a symbol for every numeric parameter. `symbols.values` leads back."""
        table = self.symbols
        marginals = {name: table.in_symbols(name) for name in self.law.marginals}
        correlations = {pair: table.correlation(*pair) for pair in self.law.correlations}
        law = JointLaw(marginals, correlations, self.law.dependence)
        return replace(self, law=law, roles=dict(table.roles))

    def with_law(self, law: JointLaw) -> "Problem":
        return replace(self, law=law)

    def with_stage(self, name: str, expression: sp.Expr) -> "Problem":
        """The same problem with one more quantity, which becomes its only output."""
        graph = Graph([*self.graph.stages, Stage(name, expression, f"{name} = {expression}")])
        return replace(self, graph=graph, outputs=(name,), quantities=(*self.quantities, name))


def listed(names: tuple[str, ...] | list[str], most: int = 8) -> str:
    """Names for a message, cut short when there are many."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
