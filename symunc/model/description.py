"""What a user says about a model, read and checked: all that a model file holds."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import sympy as sp

from symunc.errors import SymuncError, suggestion
from symunc.expressions.walking import nodes, substitute
from symunc.model.components import component_sums, with_parts
from symunc.model.equations import Equation, Source, own_symbols, read_equations, with_left_sides
from symunc.probability.calls import is_complex_argument
from symunc.probability.families.complex_valued import complex_inputs, complex_value, in_scalars
from symunc.probability.foreign import gather_inputs
from symunc.probability.input_set import InputSet
from symunc.probability.joint import DEPENDENCES as JOINING_RULES
from symunc.probability.parameters import as_text
from symunc.probability.pint_values import is_pint, magnitude_and_unit, unit_name
from symunc.syntax.amounts import split_unit
from symunc.syntax.elements import array_name, element_name, root_name
from symunc.syntax.formula import parse_expression
from symunc.syntax.imaginary import ComplexNode, Imaginary, J, with_complex_nodes
from symunc.syntax.names import canonical_name, shown
from symunc.syntax.numbers import exact_number

DEPENDENCES = (*JOINING_RULES, "multivariate_t")


@dataclass(frozen=True, eq=False)
class Description:
    """`correlations` is as the user gave it, since a bare formula's inputs are not known before assembly."""

    sources: tuple[Source, ...]
    inputs: InputSet
    correlations: Any
    unknowns: dict[str, sp.Expr]
    units: dict[str, str]
    dependence: str
    title: str | None

    def __post_init__(self) -> None:
        if not isinstance(self.dependence, str) or self.dependence not in DEPENDENCES:
            close = suggestion(str(self.dependence), DEPENDENCES)
            raise SymuncError(
                f"dependence is 'copula', 'linear' or 'multivariate_t', not {shown(self.dependence)}.{close}"
            )
        if not isinstance(self.title, str | None):
            raise SymuncError(f"The title is text, not {shown(self.title)}.")
        for name in self.unknowns:
            if name in self.inputs or (name == array_name(name) and name in self.inputs.shapes):
                raise SymuncError(f"{name} is both an input and an unknown. Remove one.")

    @cached_property
    def declared(self) -> set[str]:
        return declared_names([*self.inputs, *self.unknowns])

    @cached_property
    def as_typed(self) -> list[Equation]:
        sources = [each if isinstance(each, str) else with_complex_nodes(each) for each in self.sources]
        return read_equations(sources, self.declared)

    @cached_property
    def scalars(self) -> InputSet:
        """The inputs, with each complex one in its two parts."""
        return in_scalars(self.inputs)

    @cached_property
    def is_complex(self) -> bool:
        sides = (side for equation in self.equations for side in (equation.left, equation.right))
        found = nodes(*sides, *self.unknowns.values())
        return bool(complex_inputs(self.inputs)) or any(isinstance(node, ComplexNode) for node in found)

    @property
    def first_format(self) -> int:
        """The oldest format of model files that can hold it."""
        own = 2 if self.is_complex or self.dependence == "multivariate_t" else 1
        return max([own, *(law._first_format for law in self.inputs.values())])

    @cached_property
    def equations(self) -> list[Equation]:
        """One for each source, each with a left side."""
        return with_left_sides(self.as_typed, self.declared, self.unknowns)

    @cached_property
    def sums(self) -> list[Equation]:
        """The equations that add up components."""
        return component_sums(self.inputs, {equation.target for equation in self.equations})

    def meaning(self) -> tuple[Any, ...]:
        """Equal for two descriptions of one model. The order of inputs counts under the linear law only."""
        plain = {name: sp.Symbol(name) for name in own_symbols(self.sources)}
        sides = (side for equation in self.equations for side in (equation.left, equation.right))
        return (
            [substitute(side, plain) if plain else side for side in sides],
            [equation.ranges for equation in self.equations],
            list(self.inputs.items()) if self.dependence == "linear" else dict(self.inputs),
            {frozenset(pair): r for pair, r in self.correlations.items()},
            {frozenset(group) for group in self.inputs.groups},
            self.inputs.descriptions,
            self.unknowns,
            self.units,
            self.dependence,
            self.title,
        )


def declared_names(names: Iterable[str]) -> set[str]:
    """The names themselves, and those of the arrays and sums that they are part of."""
    declared = set(names)
    for owner in {array_name(name) for name in declared if "[" in name or "." in name}:
        declared |= {owner, root_name(owner)}
        while "." in owner:
            declared.add(owner := owner.rpartition(".")[0])
    return declared


def read_inputs(inputs: Any) -> InputSet:
    """One distribution for each scalar."""
    if isinstance(inputs, MappingProxyType):
        inputs = inputs.copy()
    return gather_inputs(with_parts(inputs) if isinstance(inputs, Mapping) else inputs)


def read_units(units: Any) -> dict[str, str]:
    if not isinstance(units, Mapping):
        raise SymuncError("units maps each name to its unit, as in units={'v': 'km/h'}.")
    read = {}
    for name, unit in units.items():
        unit = unit_name(unit)
        if not isinstance(unit, str):
            raise SymuncError(f"The unit of {name} is text, such as 'km/h', not {shown(unit)}.")
        read[canonical_name(name, lowered=True)] = unit.strip()
    return read


def read_unknowns(unknowns: Any, declared: set[str], units: dict[str, str]) -> dict[str, sp.Expr]:
    """The starting value of each scalar. One with a unit, "300 K", adds that unit to `units`."""
    if not isinstance(unknowns, Mapping):
        raise SymuncError("unknowns maps each name to its starting value, as in unknowns={'y': 1}.")
    starts = {}
    for key, value in unknowns.items():
        whole = canonical_name(key, lowered=True)
        for index, start in _elements(value, ()):
            name = element_name(whole, index)
            try:
                starts[name] = _start(name, start, declared, units)
            except SymuncError as error:
                raise SymuncError(f"The starting value of {name}: {error}") from None
    return starts


def _elements(value: Any, index: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], Any]]:
    if (isinstance(value, list) and value) or getattr(value, "ndim", 0) > 0:
        for place, item in enumerate(value):
            yield from _elements(item, (*index, place))
    else:
        yield index, value


def _start(name: str, start: Any, declared: set[str], units: dict[str, str]) -> sp.Expr:
    if is_complex_argument(start) and not (isinstance(start, str) and "j" in declared):
        *parts, unit = complex_value(start, "it")
        real, imag = (_start(name, f"{as_text(part)} {unit or ''}", declared, units) for part in parts)
        return real + (imag * J if imag != 0 else Imaginary(imag))
    if is_pint(start):
        magnitude, unit = magnitude_and_unit(start)
        start = f"{exact_number(magnitude)} {unit or ''}"
    if not isinstance(start, str):
        return exact_number(start)
    amount = split_unit(start, declared)
    value = parse_expression(amount.text, declared)
    if amount.unit is None:
        return value
    unit = units.get(name, units.get(array_name(name)))
    if unit is None:
        units[name] = unit = amount.unit
    from symunc.syntax.units.convert import convert

    return convert(value, amount.unit, unit)
