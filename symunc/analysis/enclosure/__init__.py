"""`enclosure`: intervals that are proven to hold the true mean and u. `bounds` has the proof."""

from decimal import Context, Decimal
from functools import cached_property
from typing import Any

import sympy as sp
from mpmath.libmp import mpf_pos, round_ceiling, round_floor

from symunc.analysis.enclosure.bounds import Bounds
from symunc.analysis.enclosure.boxes import UnprovenStageError
from symunc.analysis.enclosure.ring import UnprovenError
from symunc.errors import SymuncError, listed, only_one, whole_number
from symunc.methods.base import student_notes
from symunc.methods.taylor.gum import first_order
from symunc.model.model import as_problem
from symunc.model.problem import Problem
from symunc.model.quoting import cited, quoted
from symunc.notes import Note, warn, worth_showing
from symunc.probability.habits import HintsAtNames, model_first
from symunc.render.document import Document, Documented
from symunc.render.inline import Inline, Math, measurement_cell, name_cell, number_cell
from symunc.render.rounding import check_digits, format_estimate, format_number
from symunc.render.table import Table
from symunc.render.text import text
from symunc.render.units import unit_suffix
from symunc.syntax.numbers import exact_number
from symunc.turns import in_turn

Ends = tuple[sp.Float, sp.Float]

_HIGHEST_ORDER, _WIDEST_CUT = 40, 40
_DOUBLE_BITS = 53
_MOST_PLACES_BELOW_U = 9
_SINGULAR = {
    "pole": "has a pole in the inputs' range",
    "edge": "meets the edge of its domain in the inputs' range",
    "kink": "has a kink in the inputs' range",
    "jump": "has a jump in the inputs' range",
    "size": "grows too large to bound in the inputs' range",
}


@in_turn
@model_first
def enclosure(model: Any, order: int, *, cut: Any = 6, significant_digits: int = 2) -> "Enclosure":
    """Intervals `mean` and `u`, each a (low, high) that is proven to hold the true value.

    They come from the exact moments of the Taylor polynomial of degree `order`, and a rigorous bound on its
    remainder. An unbounded input is cut at `cut` standard deviations, and the proof is for that law.
    The display shows every order, and says whether first order is good to `significant_digits` of u.

    >>> import symunc as su
    >>> found = su.enclosure(su.Model("1/x", {"x": "rectangular(1, 0.1)"}), order=5)
    >>> print("{:.5f} {:.5f}".format(*found.u))
    0.05816 0.05816
    """
    problem, order = as_problem(model), whole_number("order", order, 1, _HIGHEST_ORDER)
    reach = exact_number(cut)
    if not (reach.is_Rational and 1 <= reach <= _WIDEST_CUT):
        raise SymuncError(f"cut is a number of standard deviations from 1 to {_WIDEST_CUT}, not {cut}.")
    if not problem.is_numeric:
        raise SymuncError("An enclosure needs numbers for all inputs, and every function written out.")
    found = Enclosure(problem, problem.outputs, order, reach, check_digits(significant_digits))
    warn(found.notes)
    return found


class Enclosure(Documented, HintsAtNames):
    """Proven bounds. With several outputs, pick one by name first: `found["R"].u`."""

    def __init__(
        self, problem: Problem, outputs: tuple[str, ...], order: int, cut: sp.Expr, digits: int
    ) -> None:
        self.outputs, self.order, self.cut = outputs, order, cut
        self._problem, self._digits = problem, digits
        self._parts = {name: self._part(name) for name in outputs} if outputs[1:] else {}
        if not self._parts:
            self._prove(outputs[0])

    def _part(self, name: str) -> "Enclosure":
        return Enclosure(self._problem, (name,), self.order, self.cut, self._digits)

    def _prove(self, name: str) -> None:
        try:
            bounds = Bounds(self._problem, self._problem.key(name), self.order, self.cut)
        except UnprovenStageError as error:
            raise SymuncError(f"There is no enclosure of {name}: {self._refusal(name, error)}") from None
        except UnprovenError as error:
            raise SymuncError(f"There is no enclosure of {name}: {error.node} is not rigorous.") from None
        self._ranges = {each: law.cut_to for each, law in bounds.laws.items() if law.cut_to}
        mean, u = bounds.by_order[-1]
        # The mean may need more than a double to reach well below u.
        bits = max(_DOUBLE_BITS, mean.ctx.mag(mean) - mean.ctx.mag(u) + 24) if mean and u else _DOUBLE_BITS
        self._bounds = [(_ends(each.mean, bits), _ends(each.u, _DOUBLE_BITS)) for each in bounds.by_order]

    def _refusal(self, name: str, error: UnprovenStageError) -> str:
        source, problem = quoted(error.stage.source), self._problem
        part = cited(error.node, error.stage.source)
        if error.kind == "function":
            function = text(error.node).partition("(")[0] if error.node is not None else "a function"
            return f"{function} in {source} has no rigorous interval version. Use quadrature."
        laws = (problem.law.marginals[leaf] for leaf in problem.graph.leaves([name]))
        is_cut = any(end.is_infinite for law in laws for end in law.support)
        mend = f"Give a cut below {format_number(self.cut)}" if is_cut else "Narrow the inputs"
        if error.kind == "root":
            return f"{source} could not be proven to have one root over the inputs' range. {mend}."
        return f"{part} {_SINGULAR[error.kind]}, or is too near to rule it out. {mend}, or use quadrature."

    def __getitem__(self, name: str | sp.Symbol) -> "Enclosure":
        name = self._problem.resolve(name)
        return self if self.outputs == (name,) else self._parts.get(name) or self._part(name)

    __iter__ = None

    @property
    def name(self) -> str:
        return only_one(self.outputs, "enclosure(model, order)['{}'].u")

    @property
    def unit(self) -> str | None:
        return self._problem.unit(self.name)

    @property
    def by_order(self) -> dict[int, tuple[Ends, Ends]]:
        """The intervals for the mean and u at each order from 1."""
        return dict(enumerate(self[self.name]._bounds, 1))

    @property
    def mean(self) -> Ends:
        return self.by_order[self.order][0]

    @property
    def u(self) -> Ends:
        return self.by_order[self.order][1]

    @cached_property
    def _first_order(self) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """The GUM's estimate and u, and half a unit in the last reported digit (JCGM 101, 7.9.2)."""
        key, digits = self._problem.key(self.name), self.mean[0]._prec // 3 + self._digits
        gum = first_order(self._problem, digits)
        u = sp.sqrt(gum.variance(key))
        place = Context(self._digits).create_decimal(str(u)).adjusted() - self._digits + 1
        return gum.mean(key), u, sp.Rational(10) ** place / 2 if u else sp.S.Zero

    @property
    def first_order_holds(self) -> bool | None:
        """Whether the GUM's estimate and u are within half a reported digit. None if neither is proven."""
        verdicts = self._verdicts()
        return False if False in verdicts else None if None in verdicts else True

    def _verdicts(self) -> list[bool | None]:
        *values, tolerance = self._first_order
        if not self.u[1]:
            return [True, True]
        verdicts: list[bool | None] = []
        for value, ends in zip(values, (self.mean, self.u), strict=True):
            low, high = (sp.Rational(end) - sp.Rational(value) for end in ends)
            is_outside = low > tolerance or high < -tolerance
            verdicts.append(
                True if -tolerance <= low and high <= tolerance else False if is_outside else None
            )
        return verdicts

    @property
    def notes(self) -> tuple[Note, ...]:
        if self._parts:
            return tuple(dict.fromkeys(note for part in self._parts.values() for note in part.notes))
        problem, key = self._problem, self._problem.key(self.name)
        inputs = problem.graph.leaves([key])
        law = [*problem.law.notes(inputs), *student_notes(problem.law, inputs)]
        return (*([Note("truncated", self._cut_law())] if self._ranges else []), *law, *problem.notes(key))

    def _cut_law(self) -> str:
        problem, law, parts = self._problem, self._problem.law, []
        for name, ends in self._ranges.items():
            if not law.block(name)[1:]:
                scale, offset = problem.scale(name)
                values = [(scale * end + offset).evalf(40) for end in ends]
                low, high = (format_estimate(value, values[1] - values[0], 3) for value in values)
                parts.append(f"{name} from {low} to {high}{unit_suffix(problem.unit(name))}")
        if mixed := [name for name in self._ranges if law.block(name)[1:]]:
            parts.append(f"each independent variable behind the correlated {listed(mixed)}")
        heavy = [name for name in self._ranges if law.marginals[name]._moment_limit <= 2]
        scales = f" For {listed(heavy)}, with no standard deviation, the scale was used." if heavy else ""
        return (
            f"The proof is for inputs cut at {format_number(self.cut)} standard deviations: "
            f"{listed(parts)}.{scales}"
        )

    def _conclusion(self) -> Inline:
        mean, u, tolerance = self._first_order
        stated = name_cell(self.name), " = ", measurement_cell(mean, u, digits=self._digits, unit=self.unit)
        margin = number_cell(tolerance, unit=self.unit)
        if self.first_order_holds:
            within = (": the true mean and u are within ", margin, " of it") if tolerance else ()
            return "First order, ", *stated, ", is proven good to these digits", *within, "."
        if self.first_order_holds is None:
            return "These bounds are too wide to judge first order, ", *stated, "."
        parts = zip(("the mean", "u"), self._verdicts(), strict=True)
        missed = listed([part for part, holds in parts if holds is False])
        by = (" by more than ", margin) if tolerance else ()
        return "First order, ", *stated, f", is proven to miss {missed}", *by, "."

    def _table(self) -> Table:
        rows = []
        for order, (mean, u) in self.by_order.items():
            finest = u[1] / 10**_MOST_PLACES_BELOW_U
            cells = [_rounded(ends, max(ends[1] - ends[0], finest)) for ends in (mean, u)]
            rows.append([order, *cells[0], *cells[1], number_cell(u[1] - u[0], 2)])
        unit = f", in {self.unit}" if self.unit else ""
        return Table(
            ["Order", "Mean from", "to", "u from", "to", "Width in u"],
            rows,
            title=("Proven bounds on ", name_cell(self.name), unit),
            footer=[self._conclusion(), *map(str, worth_showing(self.notes))],
        )

    def _document(self, *, abridged: bool) -> Document:
        return Document(self[name]._table() for name in self.outputs)


def _ends(interval: Any, bits: int) -> Ends:
    low, high = interval._mpi_
    return (
        sp.Float(mpf_pos(low, bits, round_floor), precision=bits),
        sp.Float(mpf_pos(high, bits, round_ceiling), precision=bits),
    )


def _rounded(ends: Ends, width: sp.Expr) -> list[Math]:
    """Outwards, at the second digit of `width`."""
    size = width or abs(ends[1]) / 10**_MOST_PLACES_BELOW_U or 10
    place = Decimal(str(sp.Float(size, 15))).adjusted() - 1
    cells = []
    for end, outwards in zip(ends, (sp.floor, sp.ceiling), strict=True):
        whole = outwards(sp.Rational(end) / sp.Rational(10) ** place)
        digits = len(str(abs(whole)))
        shown = whole * sp.Rational(10) ** place
        latex, plain = (format_number(shown, digits, latex=form, zeros=True) for form in (True, False))
        cells.append(Math(latex, plain, end))
    return cells
