"""A budget's shares as bars."""

from typing import TYPE_CHECKING, Any

import sympy as sp

from symunc.errors import SymuncError
from symunc.methods.monte_carlo.options import whole_number
from symunc.render.axes import check_axes, get_axes
from symunc.render.inline import inline_text
from symunc.render.plots.bars import Bar, draw_bars, height_for
from symunc.render.plots.frame import axis_label, show_notes
from symunc.render.rounding import format_number
from symunc.render.units import unit_suffix

if TYPE_CHECKING:
    from symunc.analysis.budget.table import Budget


def plot_budget(budget: "Budget", ax: Any, most: int) -> Any:
    check_axes(ax)
    bars = _bars(budget, whole_number(most, "most", 2, 500))
    if ax is None:
        ax = get_axes()
        ax.figure.set_figheight(figure_height(budget, len(bars)))
    size = "" if budget.u is None else f", u = {_two_digits(budget.u, budget.unit)}"
    title = f"Budget of {budget.name}{size} ({budget._result._propagation.label})"
    draw_bars(ax, bars, axis_label(f"share of u²({budget.name})", "%"), title)
    show_notes(ax, budget.notes)
    return ax


def figure_height(budget: "Budget", most: int) -> float:
    """In inches, with room for notes."""
    return height_for(min(len(budget), most)) + 0.7 * any(note.serious for note in budget.notes)


def _bars(budget: "Budget", most: int) -> list[Bar]:
    """The largest shares first. The last bar sums those that do not fit, so that all add up to 100 %."""
    if not all(row.variance.is_number for row in budget.rows):
        raise SymuncError("A plot needs numbers, and this budget is in symbols. Give every input a number.")
    if budget.variance.is_zero:
        raise SymuncError(
            f"{budget.name} has zero variance by this method, so there are no shares to draw. "
            "If its inputs are uncertain, try budget(model, order=2)."
        )
    shares = [(row, float(100 * row.share)) for row in budget.rows if row.share is not None]
    shares.sort(key=lambda pair: -abs(pair[1]))
    rest = shares[most - 1 :] if len(shares) > most else []
    bars = [
        Bar(
            inline_text(budget._label(row)),
            share,
            row.kind,
            f"({_two_digits(row.contribution, budget.unit)})" if row.contribution else "",
        )
        for row, share in shares[: len(shares) - len(rest)]
    ]
    return bars + [Bar(f"{len(rest):,} others", sum(share for _, share in rest), "rest")] * bool(rest)


def _two_digits(value: sp.Expr, unit: str | None) -> str:
    return format_number(value, 2, zeros=True) + unit_suffix(unit)
