"""A model lowered to scalars in coherent units: what every method works on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy as sp

from symunc.errors import SymuncError, listed, suggestion
from symunc.model.graph import Graph, Stage
from symunc.model.symbols import Role, SymbolTable
from symunc.notes import Note
from symunc.probability.distribution import Distribution
from symunc.probability.joint import JointLaw
from symunc.syntax.elements import array_name, element_name, element_names
from symunc.syntax.imaginary import part_names
from symunc.syntax.names import canonical_name, fold

_MOST_REMARKS = 3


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
    #: The arrays, inputs among them. `element_names` gives the scalars of each.
    shapes: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    #: The complex quantities, inputs among them. `part_names` gives the two scalars of each.
    complex_names: frozenset[str] = frozenset()
    #: The explicit stages with their complex quantities whole, for formulas in complex notation.
    unsplit: Graph | None = None
    descriptions: Mapping[str, str] = field(default_factory=dict)
    #: How an ambiguous equation or input was read, by the stage or input that it concerns.
    remarks: Mapping[str, Note] = field(default_factory=dict)
    #: Inputs that were observed simultaneously.
    groups: tuple[tuple[str, ...], ...] = ()
    #: The user's own SymPy symbols, which may carry assumptions.
    written: Mapping[str, sp.Symbol] = field(default_factory=dict)
    #: Made-up symbols that the law already holds, such as those of a bare formula.
    roles: Mapping[sp.Symbol, Role] = field(default_factory=dict)
    #: What the problem was made from, so that a result can feed another model. None once it is altered.
    description: Any = None

    def key(self, name: str) -> str:
        """The graph node to evaluate for a quantity."""
        return self.converted.get(name, name)

    def name_of(self, key: str) -> str:
        """The name by which users know a graph node."""
        return self._reported_names.get(key, key)

    @cached_property
    def _reported_names(self) -> dict[str, str]:
        return {key: name for name, key in self.converted.items()}

    def unit(self, name: str) -> str | None:
        return self.units.get(name)

    def scale(self, name: str) -> tuple[sp.Expr, sp.Expr]:
        """(scale, offset) of a quantity or input: reported = scale*coherent + offset."""
        if name not in self.converted:
            return sp.S.One, sp.S.Zero
        (expression,) = self.graph.defining[self.converted[name]].expressions
        offset, term = expression.as_independent(sp.Symbol(name), as_Add=True)
        return term / sp.Symbol(name), offset

    def notes(self, key: str) -> list[Note]:
        """The remarks on the equations and inputs that `key` depends on, whatever the method."""
        return list(self._inherited_remarks.get(key, ()))

    @cached_property
    def _inherited_remarks(self) -> dict[str, list[Note]]:
        inherited = {name: [note] for name, note in self.remarks.items() if name in self.law.marginals}
        for stage in self.graph.stages if self.remarks else ():
            notes = [note for name in stage.uses for note in inherited.get(name, ())]
            notes += [self.remarks[name] for name in stage.names if name in self.remarks]
            # A recurrence repeats its remark at every step.
            kept = sorted(dict.fromkeys(notes), key=lambda note: not note.serious)[:_MOST_REMARKS]
            inherited |= dict.fromkeys(stage.names, kept)
        return inherited

    def resolve(self, name: str | sp.Symbol) -> str:
        """The name of the quantity or input that a user asked for."""
        text = name.name if isinstance(name, sp.Symbol) else name
        if not isinstance(text, str):
            raise SymuncError(
                f"Ask for a quantity by its name, such as '{self.outputs[0]}', not by {name!r}."
            )
        if text not in self.graph.defining and text not in self.law.marginals:
            text = canonical_name(text, lowered=True)
        if text in self.complex_names:
            raise SymuncError(f"{text} is complex. Name one of its parts, such as '{part_names(text)[0]}'.")
        if text in self.shapes:
            first = element_name(text, (0,) * len(self.shapes[text]))
            raise SymuncError(f"{text} is an array. Name one of its elements, such as '{first}'.")
        if text not in self.graph.defining and text not in self.law.marginals:
            close = suggestion(text, [*self.quantities, *self.law.marginals])
            raise SymuncError(
                f"The model has no quantity '{text}'.{close} It defines {listed(self.quantities)}."
            )
        return text

    def array(self, name: object) -> str | None:
        """The name of the array that a user asked for, or None if it is anything else."""
        if not self.shapes or not isinstance(name, str | sp.Symbol):
            return None
        text = fold(str(name).strip())
        return text if text in self.shapes else None

    def complex(self, name: object) -> str | None:
        """The name of the complex quantity that a user asked for, or None if it is anything else."""
        if not self.complex_names or not isinstance(name, str | sp.Symbol):
            return None
        text = fold(str(name).replace(" ", ""))
        return text if text in self.complex_names else None

    def whole(self, name: str) -> str:
        """Z for a part of a complex Z. Any other name stays as it is."""
        owner = name.rpartition(".")[0]
        return owner if owner in self.complex_names else name

    def scalars(self, name: str | sp.Symbol) -> list[str]:
        """The real scalars of whatever a user asked for: a quantity, a complex one, or an array."""
        if array := self.array(name):
            return [
                scalar for each in element_names(array, self.shapes[array]) for scalar in self.scalars(each)
            ]
        return list(part_names(whole)) if (whole := self.complex(name)) else [self.resolve(name)]

    def joined(self, names: Sequence[str]) -> tuple[str, ...]:
        """With each complex quantity named once, if both its parts are there."""
        present = set(names)
        wholes = ((name, self.whole(name)) for name in names)
        return tuple(dict.fromkeys(z if present.issuperset(part_names(z)) else name for name, z in wholes))

    @cached_property
    def whole_outputs(self) -> tuple[str, ...]:
        """The outputs, with each array or complex quantity named once in place of its scalars."""
        outputs = self.joined(self.outputs) if self.complex_names else self.outputs
        return tuple(dict.fromkeys(map(array_name, outputs))) if self.shapes else outputs

    @cached_property
    def is_numeric(self) -> bool:
        """Whether every result is a number. An unused input counts only through its correlations."""
        laws = self.law.marginals.values()
        used = set(
            self.graph.leaves(self.quantities)
            if self.law.correlations or any(m._free_symbols for m in laws)
            else ()
        )
        linked = {
            name for block in self.law.blocks if block[1:] and not used.isdisjoint(block) for name in block
        }
        if self.law.dependence == "linear":
            used |= linked
        return not (
            self.graph.has_abstract_functions
            or any(self.law.marginals[name]._free_symbols for name in used)
            or any(r.free_symbols for pair, r in self.law.correlations.items() if pair[0] in linked)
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
        return replace(self, law=law, roles=dict(table.roles), description=None)

    def with_law(self, law: JointLaw) -> "Problem":
        return replace(self, law=law, description=None)

    def with_inputs(self, marginals: Mapping[str, Distribution]) -> "Problem":
        """With some inputs added or replaced. The correlations stay."""
        return self.with_law(
            JointLaw({**self.law.marginals, **marginals}, self.law.correlations, self.law.dependence)
        )

    def with_stage(self, name: str, expression: sp.Expr) -> "Problem":
        """The same problem with one more quantity, which becomes its only output."""
        graph = Graph([*self.graph.stages, Stage(name, expression, f"{name} = {expression}")])
        quantities = (*self.quantities, name)
        return replace(self, graph=graph, outputs=(name,), quantities=quantities, description=None)
