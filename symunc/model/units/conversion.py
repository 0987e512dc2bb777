"""A problem with units becomes one in plain coherent numbers, with hidden stages to report through."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import sympy as sp

from symunc.errors import SymuncError
from symunc.expressions.walking import names_in, substitute
from symunc.model.graph import AnyStage, Graph, ImplicitStage, Stage
from symunc.model.problem import Problem
from symunc.model.units.inference import Inference
from symunc.model.units.levels import RELATIVE_LEVELS
from symunc.model.units.misreadings import as_named, conversion_doubts, label_doubt, readings, with_atoms
from symunc.model.units.system import UnitSystem, choose_system
from symunc.model.units.temperature import KELVIN, Scales, Value, new_value
from symunc.probability.distribution import Distribution
from symunc.probability.joint import JointLaw
from symunc.syntax.elements import array_name
from symunc.syntax.imaginary import part_names
from symunc.syntax.units.atoms import TEMPERATURE
from symunc.syntax.units.convert import FULL_TURN, as_counts
from symunc.syntax.units.unit import ONE, Unit, parse_unit


def _unit(text: str, place: str) -> Unit:
    try:
        return parse_unit(text)
    except SymuncError as error:
        raise SymuncError(f"{place}: {error}") from None


def in_coherent_units(problem: Problem, requested: Mapping[str, str]) -> Problem:
    """`requested` has the units to report in. An input that has no unit of its own gets its unit there."""
    marginals = problem.law.marginals
    texts = {name: _requested(name, requested, problem) for name in (*marginals, *problem.quantities)}
    asked = {name: _unit(text, f"The unit of {name}") for name, text in texts.items() if text is not None}
    given = {
        name: _unit(law.unit, f"Input '{name}'") if law.unit else asked.get(name, ONE)
        for name, law in marginals.items()
    }
    given, asked = ({name: as_named(name, unit) for name, unit in each.items()} for each in (given, asked))
    _check_levels(units := [*given.values(), *asked.values()])
    errors = []
    for atoms in readings(units):
        read = partial(with_atoms, atoms=atoms)
        try:
            return _converted(problem, _each(read, given), _each(read, asked), FULL_TURN)
        except SymuncError as error:
            errors.append(error)
    raise errors[0]


def _requested(name: str, requested: Mapping[str, str], problem: Problem) -> str | None:
    """An element or a part has the unit of the whole, but a phase does not."""
    whole = name if name.endswith(".phase") else problem.whole(name)
    return requested.get(name, requested.get(whole, requested.get(array_name(whole))))


def _each(change: Callable[[Unit], Unit], units: Mapping[str, Unit]) -> dict[str, Unit]:
    changed = {(unit, unit.typed): unit for unit in units.values()}
    changed = {key: change(unit) for key, unit in changed.items()}
    return {name: changed[unit, unit.typed] for name, unit in units.items()}


def _converted(problem: Problem, given: dict[str, Unit], wanted: dict[str, Unit], turn: sp.Expr) -> Problem:
    asked, labels = dict(wanted), {}
    if not any(unit.dimension for unit in given.values()):
        # The numbers came without units, so there is nothing to check or to convert from.
        labels = {name: str(asked.pop(name)) for name in problem.quantities if asked.get(name, ONE).dimension}
    zeros = (atom.zero for unit in (*given.values(), *asked.values()) for atom, _ in unit.powers)
    origin = next((zero for zero in zeros if zero is not None), sp.S.Zero)
    inference, stages = _infer(problem, given, asked, origin, turn)
    if inference.scales.needs_kelvin and origin:
        inference, stages = _infer(problem, given, asked, sp.S.Zero, turn)
    for name, label in labels.items():
        found = inference.values[name].unit or ONE
        if "level" in found.kinds:
            raise SymuncError(
                f"{name} is in {found}, and logarithmic units are never converted. For {label}, write the "
                "power of ten in the equation."
            )
        if any(given.values()) and (note := label_doubt(name, label, found, problem.graph, given)):
            inference.remarks[name] = note
    converted = _Conversion(problem, inference, given, asked).problem(stages)
    if turn != 1 and inference.turns.used == {"count"}:
        # With turns of size 1 the formulas hold no 2π.
        return _converted(problem, _each(as_counts, given), _each(as_counts, wanted), sp.S.One)
    return replace(converted, units={**converted.units, **labels})


def _check_levels(units: list[Unit]) -> None:
    levels = {atom.symbol for unit in units for atom, _ in unit.powers if atom.kind == "level"}
    if len(levels.difference(RELATIVE_LEVELS)) > 1 or (
        len(levels) > 1 and not all(level.startswith("dB") for level in levels)
    ):
        raise SymuncError(
            f"The model mixes the logarithmic units {' and '.join(sorted(levels))}, which are labels and "
            "are never converted. Use one of them, or convert in an equation."
        )


def _infer(
    problem: Problem, given: Mapping[str, Unit], asked: Mapping[str, Unit], origin: sp.Expr, turn: sp.Expr
) -> tuple[Inference, list[AnyStage]]:
    values, exact = {}, {}
    for name, law in problem.law.marginals.items():
        values[name] = new_value(sp.Symbol(name), given[name], law.mean, is_exact=law._is_exact)
        if law._is_exact and law.mean.is_number and not given[name]:
            exact[name] = law.mean
            values[name] = Value(sp.Symbol(name), None if law.mean == 0 else ONE, number=law.mean)
    inference = Inference(values, exact, Scales(origin), turn)
    return inference, [inference.add(stage, asked) for stage in problem.graph.stages]


class _Conversion:
    def __init__(
        self, problem: Problem, inference: Inference, given: Mapping[str, Unit], asked: Mapping[str, Unit]
    ) -> None:
        self.original, self.inference, self.given = problem, inference, given
        marginals, values = problem.law.marginals, inference.values
        self.reported = {n: asked.get(n, values[n].unit or ONE) for n in (*marginals, *problem.quantities)}
        for parts in map(part_names, problem.complex_names):
            known = [part for part in parts if part in asked] or [
                p for p in parts if values[p].unit is not None
            ]
            self.reported |= dict.fromkeys(parts, self.reported[known[0]] if known else ONE)
        self.system: UnitSystem = choose_system(
            [given[name] for name, law in marginals.items() if law._free_symbols],
            [self.reported[name] for name in problem.outputs],
            list(given.values()),
        )

    def _to_coherent(self, unit: Unit) -> tuple[sp.Expr, sp.Expr]:
        """The scale and offset that take a number in this unit into the system."""
        above = 0 if unit.zero is None else unit.zero - self.inference.scales.origin
        return 1 / self.system.scale(unit), above / self.system.size(unit.dimension)

    def _marginal(self, name: str, law: Distribution) -> Distribution:
        scale, offset = self._to_coherent(self.given[name])
        return law if (scale, offset) == (1, 0) else law._replace(unit=None)._affine(scale, offset)

    def _stage(self, stage: AnyStage) -> AnyStage:
        def in_numbers(expression: sp.Expr) -> sp.Expr:
            return substitute(expression, {KELVIN.name: 1 / self.system.size(TEMPERATURE)})

        if not isinstance(stage, ImplicitStage):
            expression = in_numbers(stage.expression)
            return stage if expression is stage.expression else Stage(stage.name, expression, stage.source)
        starts = []
        for name, start in zip(stage.names, stage.starts, strict=True):
            scale, offset = self._to_coherent(self.reported[name])
            starts.append(scale * start + offset if start.is_number else start)
        return replace(stage, residuals=tuple(map(in_numbers, stage.residuals)), starts=tuple(starts))

    def _report(self, name: str) -> Stage | None:
        """The hidden stage that gives the quantity in its reported unit, if it needs one."""
        unit, value = self.reported[name], self.inference.values[name]
        defining = self.original.graph.defining.get(name)
        source, key = defining.source if defining else name, f"{name} in {unit or 1}"
        with self.inference.within(source, key):
            scale = self.system.scale(unit)
            if value.unit is not None:
                _check_reportable(name, value.unit, unit)
                self.inference.doubts += conversion_doubts([value.unit], unit)
                scale *= self.inference.turns.reported(name, value, unit)
            offset = self.inference.scales.offset(name, value, unit) / unit.size
        expression = scale * sp.Symbol(name) + offset
        return (
            None
            if expression.is_Symbol and key not in self.inference.remarks
            else Stage(key, expression, source)
        )

    def problem(self, stages: list[AnyStage]) -> Problem:
        law = self.original.law
        marginals = {name: self._marginal(name, marginal) for name, marginal in law.marginals.items()}
        reports = {name: stage for name in self.reported if (stage := self._report(name))}
        stages = list(map(self._stage, stages))
        return replace(
            self.original,
            graph=Graph([*stages, *reports.values()]),
            unsplit=self.original.unsplit if tuple(stages) == self.original.graph.stages else None,
            law=law if marginals == law.marginals else JointLaw(marginals, law.correlations, law.dependence),
            converted={name: stage.name for name, stage in reports.items()},
            units={name: str(unit) for name, unit in self.reported.items() if unit},
            remarks=self.inference.remarks,
        )


def _check_reportable(name: str, found: Unit, unit: Unit) -> None:
    if found.dimension != unit.dimension:
        raise SymuncError(
            f"{name} comes out {f'in {found}' if found else 'as a pure number'}, which cannot be converted "
            f"to {unit or 'a pure number'}. Check the equation and the inputs' units"
        )
    if "level" in unit.kinds and found and "level" not in found.kinds:
        raise SymuncError(f"{name} is in {found}. For {unit}, take the logarithm in the equation")


def for_reported_numbers(expression: sp.Expr, units: Mapping[str, str], source: str) -> sp.Expr:
    """The expression with the factors that make it right for numbers in these units.

    A product needs none, as a covariance has none, and nor does an expression in a single unit.
    """
    unit_of = {name: parse_unit(units.get(name, "")) for name in names_in(expression)}
    is_product = all(factor.as_base_exp()[0].is_Atom for factor in sp.Mul.make_args(expression))
    distinct = set(unit_of.values())
    if (is_product and not expression.has(sp.Function)) or (len(distinct) == 1 and distinct.pop().dimension):
        return expression
    if len({unit.zero for unit in unit_of.values() if unit.dimension == TEMPERATURE}) > 1:
        raise SymuncError(f"'{source}' mixes scales of temperature. Make it an equation of the model.")
    inference = Inference(
        {n: Value(sp.Symbol(n), unit) for n, unit in unit_of.items()}, {}, Scales(sp.S.Zero)
    )
    (expression,) = inference.add(Stage(source, expression, source), {}).expressions
    in_si = substitute(expression, {name: unit.size * sp.Symbol(name) for name, unit in unit_of.items()})
    return in_si / (inference.values[source].unit or ONE).size
