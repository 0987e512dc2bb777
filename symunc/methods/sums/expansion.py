"""The series of each quantity, in the errors of single inputs and in sums of the elements' errors."""

from typing import Any, Literal, NamedTuple

import sympy as sp

from symunc.errors import SymuncError
from symunc.expressions.walking import substitute
from symunc.methods.sums.ring import SumRing, substituted
from symunc.methods.taylor.plan import Plan
from symunc.model.graph import Stage
from symunc.model.quoting import failure
from symunc.model.sums.model import SumModel
from symunc.model.sums.notation import Span
from symunc.model.symbols import Role
from symunc.power_series.expander import Expander
from symunc.power_series.laurent import Laurent, unpack
from symunc.power_series.ring import DomainError
from symunc.power_series.series import Monomial, Polynomial, Series, add_into, linear

# Products of terms, for each term that `max_terms` allows.
_WORK_PER_TERM = 2


class NoFormulaError(SymuncError):
    """The model is outside the class that has formulas in n, though it can still be written out."""


class Error(NamedTuple):
    """The standardised error of a single input or of one element, or the part that all elements share."""

    kind: Literal["single", "element", "shared"]
    name: str


class ErrorSum(NamedTuple):
    """Σ weight·errors over the span. The weight is a monomial of the ring."""

    span: Span
    weight: int
    errors: Monomial


class Letters:
    """A symbol for every number. `values` leads back, with a list where the elements were listed."""

    def __init__(self, model: SumModel, plan: Plan) -> None:
        self._model, self._plan, self.table = model, plan, model.outline.symbols
        self.indexed = dict(model.indexed)
        self._roles = dict(model.roles)
        self._values: dict[sp.Symbol, Any] = dict(model.lists)

    @property
    def roles(self) -> dict[sp.Symbol, Role]:
        return {**self.table.roles, **self._roles}

    @property
    def values(self) -> dict[sp.Symbol, Any]:
        return {**self.table.values, **self._values}

    def deviation(self, name: str) -> sp.Expr:
        law = self._model.outline.law
        stated, taken = law.marginals[name]._gum_u, self._plan.deviation(law, name)
        if self._plan.inputs == "true" and any(m._is_student for m in self._model.members.get(name, ())):
            ratios = [sp.S.One if m._is_exact else m.u / m._gum_u for m in self._model.members[name]]
            return stated * self._each(name, "t", ratios, None)
        return self.table.uncertainty(name) * (taken / stated) if stated.is_number else taken

    def correlation(self, name: str) -> sp.Expr:
        r = self._model.shared.get(name, sp.S.Zero)
        if not r or not r.is_number:
            return r
        symbol, index = self._fresh("r", name), self._model.index.name
        pair = f"{name}[{index}]", f"{name}[{'k' if index == 'j' else 'j'}]"
        self._roles[symbol], self._values[symbol] = Role("correlation", pair), r
        return symbol

    def shape(self, name: str, order: int) -> sp.Expr:
        """A standardised moment."""
        if order <= 2 or self._plan.inputs != "true":
            return sp.S.Zero if order % 2 else sp.factorial2(order - 1)
        laws = self._model.members.get(name, [self._model.outline.law.marginals[name]])
        try:
            values = [law.standard_moment(order) for law in laws]
        except SymuncError as error:
            raise type(error)(f"Input '{name}': {error}") from None
        if len(set(values)) > 1:
            role = Role("moment", (f"{name}[{self._model.index}]",), (order,))
            return self._each(name, f"m{order}", values, role)
        is_plain = laws[0]._fixed_shape or values[0] == 0 or not values[0].is_number
        return values[0] if is_plain else self.table.moment({name: order}, values[0])

    def _each(self, name: str, stem: str, values: list[sp.Expr], role: Role | None) -> sp.Expr:
        symbol = self._fresh(stem, name)
        self.indexed[symbol], self._values[symbol] = self._model.arrays[name], values
        if role:
            self._roles[symbol] = role
        return symbol

    def _fresh(self, stem: str, name: str) -> sp.Symbol:
        spelled = f"{stem}_{name}"
        return sp.Symbol(f"{stem}({name})" if spelled in self._model.notation.taken else spelled)


class _Centring(Expander):
    ring: SumRing

    def sum(self, summands: Any) -> Series:
        series = super().sum(summands)
        self.ring.centre(series.value)
        return series


class SumSeries:
    """A variable of a series is a place in `variables`."""

    def __init__(self, model: SumModel, plan: Plan) -> None:
        if model.offset_unit:
            raise NoFormulaError(
                f"A sum of temperatures in {model.offset_unit} has no formula for any n, since its zero "
                "depends on n. Give the temperatures in K or without units, or give n a number."
            )
        self.model, self.plan, self.letters = model, plan, Letters(model, plan)
        self.ring = SumRing(model.index, set(model.indexed))
        self.variables: list[Error | ErrorSum] = []
        self._places: dict[Error | ErrorSum, int] = {}
        self._known: dict[str, Series] = {}
        self._work = 0

    def variable(self, variable: Error | ErrorSum) -> int:
        if variable not in self._places:
            self._places[variable] = len(self.variables)
            self.variables.append(variable)
        return self._places[variable]

    def spend(self, work: int) -> None:
        self._work += work
        if self._work > _WORK_PER_TERM * self.plan.max_terms:
            raise SymuncError(
                f"At order {self.plan.order} the formula for any n has too many terms. "
                "Lower the order, or raise max_terms."
            )

    def element(self, expression: sp.Expr) -> Laurent:
        self.ring.varying.update(self.letters.indexed)
        return self.ring.element(expression)

    def __getitem__(self, key: str) -> Series:
        graph = self.model.outline.graph
        if key not in self._known and key not in graph.defining:
            self._known[key] = self._seed(key)
        for stage in graph.upstream([key], done=self._known):
            assert isinstance(stage, Stage)
            self._expand(stage)
        return self._known[key]

    def _seed(self, name: str) -> Series:
        value = self.element(self.letters.table.estimate(name))
        if self.model.outline.law.marginals[name]._is_exact:
            return Series(value)
        errors = [Error("element" if name in self.model.arrays else "single", name)]
        errors += [Error("shared", name)] * (name in self.model.shared)
        deviation = self.element(self.letters.deviation(name))
        return linear(value, {(self.variable(error),): deviation for error in errors}, self.plan.order)

    def _expand(self, stage: Stage) -> None:
        ring, used = self.ring, {name: self[name] for name in stage.uses}
        expand = _Centring(ring, self.plan.order, used, tick=self.spend)
        try:
            series = expand(stage.expression)
        except DomainError as error:
            raise failure(error, stage.source) from None
        for gap in expand.gaps:
            if gap.kind in ("kink", "jump") and gap.node.func is not sp.atan2:
                raise NoFormulaError(
                    f"'{stage.source}' is not smooth, so it has no formula for any n: it has a {gap.kind}. "
                    "Give n a number among the inputs."
                )
        if span := self.model.sums.get(stage.name):
            written = substitute(stage.expression, {n: ring.expression(s.value) for n, s in used.items()})
            value = ring.summed_as(sp.Symbol(stage.name), series.value, written, span)
            series = Series(value, tuple(self._summed(part, span) for part in series.parts))
        self._known[stage.name] = series
        if stage.name in self.model.outline.quantities:
            self._name(sp.Symbol(stage.name), series.value)

    def _summed(self, part: Polynomial, span: Span) -> Polynomial:
        total: Polynomial = {}
        for monomial, coefficient in part.items():
            own = tuple(v for v in monomial if self.variables[v][0] == "element")
            shared = tuple(v for v in monomial if v not in own)
            if not own:
                add_into(total, {shared: self.ring.summed(coefficient, span)})
                continue
            for weight, factor in self.ring.split(coefficient).items():
                add_into(
                    total, {tuple(sorted((*shared, self.variable(ErrorSum(span, weight, own))))): factor}
                )
        return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}

    def _name(self, symbol: sp.Symbol, value: Laurent) -> None:
        """For m = S/W with an unnamed sum S, write m·W for S. Then Σ w_i (x_i - m) is seen to be 0."""
        ring = self.ring
        above = [(g, power) for monomial in value.terms for g, power in unpack(monomial) if power > 0]
        if len(value) != 1 or len(above) != 1 or above[0][1] != 1:
            return
        place = above[0][0]
        if str(ring.generators[place]) not in self.model.notation.unnamed:
            return
        divisor = ring.generator(ring.generators[place]) * value**-1
        total = divisor * ring.named(symbol, ring.expression(value))
        if not ring.definitions.keys().isdisjoint(ring.expression(divisor).free_symbols):
            ring.centre_on_mean(symbol, ring.generators[place], divisor)
        ring.replace_in_totals(place, total)
        for name, series in self._known.items():
            if name not in self.model.per_element:
                parts = ({m: substituted(c, place, total) for m, c in part.items()} for part in series.parts)
                self._known[name] = Series(substituted(series.value, place, total), tuple(parts))
