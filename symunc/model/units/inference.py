"""The unit of every quantity, found and checked along the equations."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

import sympy as sp
from sympy.core.relational import Relational
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from symunc.errors import SymuncError
from symunc.expressions.walking import names_in, rebuild, substitute
from symunc.functions.table import classes_with, function_of
from symunc.model.graph import AnyStage, ImplicitStage, Stage
from symunc.model.lowering.linear import probe
from symunc.model.quoting import retyped
from symunc.model.units.levels import level_of_sum, logarithm_doubts, product_doubts, sum_doubts
from symunc.model.units.misreadings import conversion_doubts, input_doubt
from symunc.model.units.temperature import Factor, Scales, Value, as_written, new_value
from symunc.model.units.turns import Turns, with_turns
from symunc.notes import Note
from symunc.syntax.units.atoms import TEMPERATURE, Atom
from symunc.syntax.units.convert import FULL_TURN
from symunc.syntax.units.unit import ONE, Unit, product, single, tidied

_KINKS = classes_with("kink", "jump")


class _Learned(Exception):
    """An equation has shown that the placeholder for an unknown's unit equals `unit`."""

    def __init__(self, placeholder: Atom, unit: Unit) -> None:
        self.placeholder, self.unit = placeholder, unit


class Inference:
    """`values` starts with the inputs, and gains each stage that is added. `exact` are plain numbers."""

    def __init__(
        self,
        values: Mapping[str, Value],
        exact: Mapping[str, sp.Expr],
        scales: Scales,
        turn: sp.Expr = FULL_TURN,
    ) -> None:
        self.values = {name: with_turns(value) for name, value in values.items()}
        self.scales = scales
        #: Those about the equation in hand.
        self.doubts = scales.doubts
        self.turns = Turns(turn, self.doubts)
        self._input_doubts = {
            name: note
            for name, value in values.items()
            if value.unit and (note := input_doubt(name, value.unit, values))
        }
        self.remarks: dict[str, Note] = {}
        self._inputs = set(values)
        self._exact = exact

    def add(self, stage: AnyStage, declared: Mapping[str, Unit]) -> AnyStage:
        """The stage as it is to be evaluated: only a mix of temperature scales, or of turns, changes it."""
        self.turns.name, self.turns.wanted = stage.names[0], declared.get(stage.names[0], ONE)
        with self.within(stage.source, stage.names[0]):
            if isinstance(stage, ImplicitStage):
                self._find_unknowns(stage, declared)
            self.doubts += [self._input_doubts[name] for name in stage.uses if name in self._input_doubts]
            if isinstance(stage, ImplicitStage):
                rows = [self.scales.reading(self._whole(row)).expression for row in stage.residuals]
                return replace(stage, residuals=tuple(rows))
            value = self._whole(stage.expression)
            self.doubts += sum_doubts(stage.expression, self.values)
        self.values[stage.name] = replace(value, expression=sp.Symbol(stage.name))
        return (
            stage
            if value.expression == stage.expression
            else Stage(stage.name, value.expression, stage.source)
        )

    @contextmanager
    def within(self, source: str, name: str) -> Iterator[None]:
        self.doubts.clear()
        try:
            yield
        except SymuncError as error:
            raise SymuncError(f"In '{source}', {retyped(str(error), source)}.") from None
        if self.doubts:
            note = max(self.doubts, key=lambda note: note.serious)
            self.remarks[name] = replace(note, message=retyped(note.message, source))

    def _whole(self, expression: sp.Expr) -> Value:
        """A weighted mean of readings, or a*T2 - a*T1, is the same on every scale: there is no doubt."""
        slope = self._slope_in_the_zero(expression)
        self.scales.is_safe = slope is not None
        value = self._value(expression)
        self.scales.is_safe = False
        if slope is None or value.unit is None:
            return value
        plain = self.scales.reading(value).expression
        if slope == 0:
            return Value(plain, value.unit, is_difference=True)
        if value.unit.dimension != TEMPERATURE:
            return self._value(expression)
        first = next(self.values[name] for name in names_in(expression) if self.values[name].zero is not None)
        return replace(first, expression=expression, spare=sp.S.Zero)

    def _slope_in_the_zero(self, expression: sp.Expr) -> int | None:
        """0 or 1 if that is how the expression moves when all readings do, and if it multiplies any."""
        names = names_in(expression)
        readings = [self.values[name] for name in names if self.values[name].zero is not None]
        if len(readings) < 2 or len({(v.zero, v.weight) for v in readings}) > 1 or readings[0].weight != 1:
            return None
        terms = (term.as_coeff_Mul()[1] for term in sp.Add.make_args(expression))
        if all(term.is_Symbol for term in terms) or expression.has(*_KINKS):
            return None
        at = {name: sp.Float(self._exact.get(name, probe(name)), 40) for name in names}
        moved = at | {name: at[name] + 1 for name in names if self.values[name].zero is not None}
        before, after = (substitute(expression, point) for point in (at, moved))
        if not (before.is_Float and after.is_Float):
            return None
        return next((k for k in (0, 1) if abs(after - before - k) < 1e-30 * (k + abs(before))), None)

    def _find_unknowns(self, stage: ImplicitStage, declared: Mapping[str, Unit]) -> None:
        """Each unknown starts with a dimension of its own, until an equation ties it to the others."""
        units = {name: declared.get(name, single(_placeholder(name))) for name in stage.names}
        while True:
            self._set_unknowns(stage, units)
            try:
                for name, start in zip(stage.names, stage.starts, strict=True):
                    if not start.is_number:
                        self._alike([self.values[name], self._value(start)], "are set equal")
                for residual in stage.residuals:
                    self._value(residual)
                break
            except _Learned as found:
                units = {name: _replaced(unit, found.placeholder, found.unit) for name, unit in units.items()}
        nearby = [atom for name in stage.uses for atom, _ in (self.values[name].unit or ONE).powers]
        for name, unit in units.items():
            known = Unit(tuple(item for item in unit.powers if item[0].kind != "unknown"))
            # As in a sum, the largest unit of its kind, whichever term happened to come first.
            larger = product(
                single(max(_kin(atom, nearby), key=lambda a: a.size)) ** k for atom, k in known.powers
            )
            units[name] = declared.get(name, tidied(larger))
        self._set_unknowns(stage, units)
        self.doubts.clear()

    def _set_unknowns(self, stage: ImplicitStage, units: Mapping[str, Unit]) -> None:
        for name, start in zip(stage.names, stage.starts, strict=True):
            self.values[name] = with_turns(new_value(sp.Symbol(name), units[name], start, is_exact=True))

    def _value(self, node: sp.Basic) -> Value:
        if node.is_Symbol:
            return replace(self.values[node.name], expression=node)
        if node.is_Atom or node.is_number:
            return Value(node, None if node == 0 else ONE, number=node if isinstance(node, sp.Expr) else None)
        if node.is_Add:
            terms = self.turns.aligned(node, [self._value(term) for term in node.args])
            unit = self._alike(terms, "are added")
            if unit is not None and unit.dimension == TEMPERATURE:
                return self.scales.sum(terms, unit)
            unit = level_of_sum(terms) if unit and "level" in unit.kinds else unit
            is_difference = all(term.is_difference for term in terms)
            total = rebuild(node, [term.expression for term in terms])
            turns, readings = max((term.turns for term in terms), key=abs), {term.reading for term in terms}
            reading = readings.pop() if len(readings) == 1 else ""
            return Value(total, unit, is_difference=is_difference, turns=turns, reading=reading)
        if node.is_Mul or node.is_Pow:
            return self._product(node)
        if isinstance(node, Relational | sp.Piecewise) or (
            node.args[1:] and function_of(node.func).units == "kept"
        ):
            return self._choice(node)
        return self._call(node)

    def _alike(self, values: Sequence[Value], action: str) -> Unit | None:
        """The unit of a sum of the values: the largest of theirs."""
        known = [(value, value.unit) for value in values if value.unit is not None]
        if not known:
            return None
        first, unit = known[0]
        for value, other in known:
            if other.dimension != unit.dimension:
                _learn(other * unit**-1)
                pair = [(first, unit), (value, other)]
                bare = [v.expression for v, u in pair if not u.dimension and v.expression.is_Atom]
                bare = [abs(each) if each.is_Number else each for each in bare]
                mend = f"Make {bare[0]} an input with a unit" if bare else "Check the equation and the units"
                shown = " and ".join(_described(*each) for each in pair)
                raise SymuncError(f"{shown} {action}, but differ in dimension. {mend}")
        units = list({id(unit): unit for _, unit in known}.values())
        if not unit.dimension and not all(units):
            unit = self._with_plain_numbers([value for value, unit in known if not unit], units)
            # 100 - p and p > 50 treat p as its number of percent.
            large = [v.number for v, u in known if not u and v.number and v.number.is_Number]
            for value, own in known if any(10 <= abs(number) <= 100 for number in large) else ():
                if str(own) == "%" and (name := value.expression.as_coeff_Mul())[0] ** 2 == 1:
                    self._doubt_plain(name[1], own, "counts")
        else:
            unit = max(units, key=lambda unit: (unit.typed is not None, unit.size))
        self.doubts += conversion_doubts(units, unit)
        return unit

    def _with_plain_numbers(self, plain: Sequence[Value], units: Sequence[Unit]) -> Unit:
        # A power of an angle beside a number, as in 1 + θ²/16, can only mean radians.
        simple = (unit for unit in units if all(abs(power) == 1 for _, power in unit.powers))
        kept = next((unit for unit in simple if unit.kinds & {"angle", "turn", "level"}), ONE)
        for value in plain if kept.size.has(sp.pi) else ():
            number = value.expression.as_coeff_Mul()[1]
            if number.is_Rational or (number.is_Symbol and number.name in self._inputs):
                raise SymuncError(
                    f"{value.expression} has no unit but meets an angle in {kept}. Write an angle as 90° or "
                    "pi/2, or as an input in deg or rad"
                )
        return kept

    def _require_plain(self, value: Value, place: str) -> None:
        if value.unit is not None and value.unit.dimension:
            _learn(value.unit)
            raise SymuncError(
                f"{place} must be a pure number, but it is {_described(value, value.unit)}. Divide it by an "
                "input that has this unit"
            )

    def _factor(self, node: sp.Expr) -> Factor:
        base, power = node.args if node.is_Pow else (node, sp.S.One)
        value, exponent = self._value(base), self._value(power)
        self._require_plain(exponent, f"the exponent of {base}")
        if power.is_Rational:
            return value, power
        if not substitute(power, self._exact).is_Rational:
            self._require_plain(value, f"the base of the power {power}")
            value = Value(value.expression, ONE)
        return value, exponent.expression

    def _product(self, node: sp.Expr) -> Value:
        factors = [self._factor(factor) for factor in sp.Mul.make_args(node)]
        plain = self.scales.factors(node, factors)
        same = all(v.expression**k == old for (v, k), old in zip(plain, sp.Mul.make_args(node), strict=True))
        expression = node if same else sp.Mul(*(value.expression**power for value, power in plain))
        if any(value.unit is None and power.is_positive for value, power in plain):
            return Value(expression, None)
        units = [
            value.unit ** _fraction(substitute(power, self._exact)) for value, power in plain if value.unit
        ]
        number, rest = node.as_independent(*node.free_symbols, as_Add=False)
        _refuse_second_conversion(node, number, units)
        if len(units) == 1 and units[0].typed and (units[0].dimension or not rest.is_Mul):
            unit = units[0]
        else:
            unit = tidied(whole := product(units))
            self.doubts += conversion_doubts([whole], unit)
        self.doubts += product_doubts(node, plain)
        known = [(value, substitute(power, self._exact)) for value, power in plain]
        made = self.turns.product(node, Value(expression, unit), known, number)
        return self.scales.product(made, factors, plain)

    def _choice(self, node: sp.Basic) -> Value:
        is_piecewise = isinstance(node, sp.Piecewise)
        values = [self._value(part.expr if is_piecewise else part) for part in node.args]
        values = self.turns.aligned(node, values)
        unit = self._alike(values, "are alternatives" if is_piecewise else "are compared")
        values = self.scales.aligned(values)
        parts = [value.expression for value in values]
        if is_piecewise:
            conditions = [self._value(part.cond).expression for part in node.args]
            parts = [
                rebuild(*each) for each in zip(node.args, zip(parts, conditions, strict=True), strict=True)
            ]
        if isinstance(node, Relational):
            return Value(rebuild(node, parts), ONE)
        typical = max(values, key=lambda value: value.unit is not None)
        unit = unit if typical.zero is None else typical.unit
        return replace(typical, expression=rebuild(node, parts), unit=unit, number=None)

    def _check_rounded(self, node: sp.Basic, value: Value) -> None:
        """floor(t) and mod(t, 360) would round t in radians. With 2π or 360°, the turn is divided out."""
        unit = value.unit
        if unit and not unit.dimension and unit.size != 1 and not node.has(sp.pi) and not value.turns:
            steps = (self.values[name].unit or ONE for name in names_in(sp.denom(node.args[0])))
            if unit.power_of("angle") and not any("angle" in step.kinds for step in steps):
                raise SymuncError(
                    f"an angle in {unit} would be rounded in radians. Give the step as an angle, as in "
                    "mod(t, 360°) or floor(t/1°)"
                )
            if node.args[0].is_Symbol:
                self._doubt_plain(node.args[0], unit, "is rounded")

    def _doubt_plain(self, node: sp.Basic, unit: Unit, action: str) -> None:
        message = (
            f"{node} {action} as a pure number, with 1 {unit} as {float(unit.size):g}. If the equation "
            f"expects the number of {unit}, give {node} no unit."
        )
        self.doubts.append(Note("likely-slip", message, serious=True))

    def _call(self, node: sp.Basic) -> Value:
        units = function_of(node.func).units
        outer, self.turns.in_angle = self.turns.in_angle, isinstance(node, TrigonometricFunction)
        values = [self.scales.reading(self._value(argument)) for argument in node.args]
        if units == "plain":
            if node.func in (sp.floor, sp.ceiling):
                self._check_rounded(node, values[0])
            values = [self.turns.argument(node, value) for value in values]
            self.doubts += conversion_doubts([value.unit for value in values], ONE)
            self.doubts += logarithm_doubts(node, values)
        elif units == "alike":
            values = self.turns.aligned(node, values)
        self.turns.in_angle = outer
        expression = rebuild(node, [value.expression for value in values])
        if units == "kept":
            return replace(values[0], expression=expression, weight=abs(values[0].weight), number=None)
        if units == "alike":
            self._alike(values, "are the sides of an angle")
        elif units == "plain":
            for value in values:
                self._require_plain(value, f"the argument of {node.func}")
        return Value(expression, ONE)


def _fraction(number: sp.Rational) -> Fraction:
    return Fraction(number.p, number.q)


def _described(value: Value, unit: Unit) -> str:
    text = str(as_written(value))
    named = "a part of it" if "#" in text or len(text) > 60 else text
    return f"{named} ({f'in {unit}' if unit else 'no unit'})"


def _refuse_second_conversion(node: sp.Expr, number: sp.Expr, units: Sequence[Unit]) -> None:
    """sin(t*pi/180) with t in degrees, or 1 + p/100 with p in %."""
    for unit in units:
        if not unit.dimension and unit.size != 1 and abs(number) == unit.size and "turn" not in unit.kinds:
            raise SymuncError(
                f"{node} converts from {unit} a second time, since units are converted already. Remove the "
                "factor, or the input's unit"
            )


def _placeholder(name: str) -> Atom:
    return Atom(f"unit({name})", sp.S.One, ((f"?{name}", Fraction(1)),), "unknown")


def _kin(atom: Atom, others: Sequence[Atom]) -> list[Atom]:
    return [
        atom,
        *(other for other in others if other.dimension == atom.dimension and not other.kind + atom.kind),
    ]


def _learn(ratio: Unit) -> None:
    """The ratio has to be a pure number. If it holds an unknown's unit, that unit follows."""
    for atom, power in ratio.powers:
        if atom.kind == "unknown":
            raise _Learned(atom, (ratio * single(atom) ** -power) ** (-1 / power))


def _replaced(unit: Unit, placeholder: Atom, by: Unit) -> Unit:
    if placeholder not in dict(unit.powers):
        return unit
    return product((by if atom == placeholder else single(atom)) ** power for atom, power in unit.powers)
