"""Plots over a sweep: of one method, and of several against the truth."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from symunc.analysis.plots.requests import HIGHEST_ORDER, attributed, only_output
from symunc.analysis.sweep.grid import Grid
from symunc.analysis.sweep.result import Sweep
from symunc.analysis.truth import attempt, is_sound, true_answers
from symunc.errors import SymuncError
from symunc.methods.monte_carlo.options import whole_number
from symunc.model.problem import Problem
from symunc.notes import Note, silenced
from symunc.progress import Progress
from symunc.render.axes import check_axes, get_axes
from symunc.render.plots.curves import Curve, draw_curves, draw_map
from symunc.render.plots.frame import axis_label, show_notes
from symunc.render.rounding import format_number
from symunc.render.units import squared_unit, unit_suffix
from symunc.results.result import Result
from symunc.syntax.names import shown

if TYPE_CHECKING:
    from symunc.analysis.compare import Comparison

_MOST_TRUE_POINTS = 21
_DRAWS_PER_POINT = 200_000
_MOST_CURVES = 8


def _part_label(problem: Problem, name: str, part: str) -> str:
    unit = problem.unit(name)
    labels = {
        "u": axis_label(f"u({name})", unit),
        "mean": axis_label(f"mean of {name}", unit),
        "variance": axis_label(f"u²({name})", squared_unit(unit)),
    }
    if not isinstance(part, str) or part not in labels:
        raise SymuncError(f"part is 'u', 'mean' or 'variance', not {shown(part)}.")
    return labels[part]


class _Direction:
    """One axis of a sweep's grid, named after the first of the arrays that vary along it alone."""

    def __init__(self, grid: Grid, axis: int) -> None:
        inputs = {symbol: (name, name) for name, symbol in grid._estimates.items()}
        inputs |= {symbol: (f"u({name})", name) for name, symbol in grid._uncertainties.items()}
        for symbol, array in grid.arrays.items():
            lines = np.moveaxis(np.broadcast_to(array, grid.shape), axis, -1).reshape(-1, grid.shape[axis])
            if np.ptp(lines[0]) and (lines == lines[0]).all():
                self.values = lines[0]
                self.name, owner = inputs.get(symbol, (symbol, None))
                self.unit = owner and grid.problem.unit(owner)
                self.label = axis_label(self.name, self.unit)
                return
        raise SymuncError(
            "A plot needs an array that varies along each axis of the sweep alone, as numpy.meshgrid gives."
        )

    def at(self, place: int) -> str:
        return f"{self.name} = {format_number(float(self.values[place]), 4)}{unit_suffix(self.unit)}"

    def located(self, notes: Iterable[Note]) -> list[Note]:
        """A sweep's notes name a point by its index, which a picture does not show."""

        def value(match: re.Match[str]) -> str:
            return self.at(max(map(int, match[1].split(","))))

        return [replace(note, message=re.sub(r"point \[([\d, ]+)\]", value, note.message)) for note in notes]


def _directions(grid: Grid, most: int) -> list[_Direction]:
    axes = [axis for axis, size in enumerate(grid.shape) if size > 1]
    if not 1 <= len(axes) <= most:
        wanted = "one dimension" if most == 1 else "one or two dimensions"
        raise SymuncError(f"This plot needs values that vary in {wanted}, and these vary in {len(axes)}.")
    return [_Direction(grid, axis) for axis in axes]


def plot_sweep(sweep: Sweep, ax: Any, part: str) -> Any:
    check_axes(ax)
    directions = _directions(sweep._grid, 2)
    name, method = sweep._names[0], sweep._first._propagation.label
    label = _part_label(sweep._grid.problem, name, part)
    values = getattr(sweep, part).squeeze()
    if len(directions) == 2 and len(directions[0].values) > len(directions[1].values):
        directions, values = directions[::-1], values.T
    *across, along = directions
    title = f"{name} as {' and '.join(d.name for d in directions[::-1])} {'vary' if across else 'varies'}"
    ax = get_axes(ax)
    if not across:
        draw_curves(ax, [Curve(method, along.values, values)], along.label, label, title)
    elif len(values) <= _MOST_CURVES:
        curves = [Curve(across[0].at(i), along.values, row) for i, row in enumerate(values)]
        draw_curves(ax, curves, along.label, label, f"{title}\n({method})")
    else:
        labels = along.label, across[0].label, label
        draw_map(ax, along.values, across[0].values, values, labels, f"{title}\n({method})")
    show_notes(ax, sweep.notes if across else along.located(sweep.notes))
    return ax


def plot_against_truth(
    comparison: "Comparison", values: Mapping[Any, Any], ax: Any, name: Any, orders: Any, part: str
) -> Any:
    check_axes(ax)
    problem = only_output(comparison._problem, name)
    label = _part_label(problem, problem.outputs[0], part)
    chosen = orders if isinstance(orders, Iterable) and not isinstance(orders, str) else [orders]
    methods = ["gum", *(f"taylor:{whole_number(n, 'Each order', 1, HIGHEST_ORDER)}" for n in chosen)]
    grid = Grid(problem, values)
    (along,) = _directions(grid, 1)
    with silenced():
        curves, notes = _true_curve(grid, along, part)
    for method in dict.fromkeys(methods):
        try:
            sweep = Sweep(grid, method)
        except SymuncError as error:
            notes.append(Note("undefined", f"{method}: {error}", serious=True))
            continue
        heights = getattr(sweep, part).ravel()
        curves.append(
            Curve(
                sweep._first._propagation.label, along.values, heights, "gum" if method == "gum" else "other"
            )
        )
        notes += attributed(sweep._first._propagation.label, along.located(sweep.notes))
    if not curves:
        raise SymuncError(f"No method has an answer over these values. {notes[-1].message}")
    ax = get_axes(ax)
    draw_curves(ax, curves, along.label, label, f"{problem.outputs[0]} as {along.name} varies")
    show_notes(ax, notes)
    return ax


def _true_curve(grid: Grid, along: _Direction, part: str) -> tuple[list[Curve], list[Note]]:
    """The closed form if there is one, and otherwise the best true answer at a few of the points."""
    if is_sound(attempt("exact", grid.general, time_limit=0)):
        with suppress(SymuncError):
            sweep = Sweep(grid, "exact")
            if np.isfinite(heights := getattr(sweep, part).ravel()).all():
                return [Curve("true (exact)", along.values, heights, "truth")], list(sweep.notes)
    rising = np.argsort(along.values, kind="stable")
    places = rising[:: -(-(len(rising) - 1) // (_MOST_TRUE_POINTS - 1))].tolist()
    places = list(dict.fromkeys([*places, int(rising[-1])]))
    heights, notes = np.full(len(places), np.nan), []
    methods: dict[str, None] = {}
    with Progress("Finding the true values", len(places)) as progress:
        for i, place in enumerate(places):
            *_, (method, outcome) = true_answers(grid.at(place), draws=_DRAWS_PER_POINT)
            if isinstance(outcome, Result) and is_sound(outcome):
                heights[i], methods[method] = getattr(outcome[grid.problem.outputs[0]], part), None
            else:
                notes.append(_gap_note(along.at(place), outcome))
            progress.advance()
    label = f"true ({', '.join(methods).replace('monte_carlo', 'Monte Carlo')})"
    return [Curve(label, along.values[places], heights, "truth")] if methods else [], notes


def _gap_note(where: str, outcome: Result | SymuncError) -> Note:
    reason = (
        next(note.message for note in outcome.notes if note.serious)
        if isinstance(outcome, Result)
        else outcome
    )
    return Note("no-moments", f"No true value where its curve is missing. At {where}: {reason}", serious=True)
