"""The numbers behind the two plots of a fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from symunc.algebra.intervals import Interval, enclose
from symunc.fitting.hits import HitTest
from symunc.fitting.paving import Array
from symunc.render.plots import fits
from symunc.render.plots.fits import Axis, Band, Boxes, Region
from symunc.render.text import text

_LINE_POINTS = 400
_GRID_POINTS, _GRID_CURVES = 160, 400
_MOST_CLUSTERS = 20


def data_with_bands(
    test: HitTest, curves: Sequence[Array], outliers: Array, labels: Sequence[str] | None, ax: Any
) -> Any:
    curves = curves[:_MOST_CLUSTERS]
    controls = [name for name in test.columns if name in {symbol.name for symbol in test.curve.free_symbols}]
    if test.measured.is_Symbol and test.measured.name not in controls and len(controls) == 1:
        x, y = _axis(controls[0], test.columns[controls[0]]), _axis(test.measured.name, test.target)
        grid = _grid(x, _LINE_POINTS, 0.03)
        bands = [Band(grid, *_extremes(test, points, {x.label: grid})) for points in curves]
        return fits.plot_data(x, y, outliers, bands, ax=ax)
    if len(test.columns) == 2:
        names = [*controls, *(name for name in test.columns if name not in controls)]
        x, y = (_axis(name, test.columns[name]) for name in names)
        return fits.plot_data(x, y, outliers, [_region(test, points, x, y) for points in curves], ax=ax)
    return _by_row(test, curves, outliers, labels, ax)


def _by_row(
    test: HitTest, curves: Sequence[Array], outliers: Array, labels: Sequence[str] | None, ax: Any
) -> Any:
    rows = np.arange(1.0, test.rows + 1)
    edges = np.column_stack([rows - 0.5, rows + 0.5]).ravel()
    centres = test.middles
    bands = [
        Band(edges, *(np.repeat(end, 2) for end in _extremes(test, points, centres))) for points in curves
    ]
    # The bars also carry what the uncertain controls add, as seen along a typical curve.
    typical = curves[0][np.argsort(curves[0][:, 0])[[len(curves[0]) // 2]]]
    along = test.values(typical, typical)
    with np.errstate(all="ignore"):
        middle = test.curve_at(typical, centres)
        seen = test.target - (along - Interval(middle, middle))
    label = text(test.measured) if test.measured.free_symbols else text(test.curve)
    y = Axis(label, np.ravel(seen.low), np.ravel(seen.high))
    return fits.plot_data(Axis("" if labels else "row", rows, rows), y, outliers, bands, labels, ax=ax)


def _axis(name: str, interval: Interval) -> Axis:
    return Axis(name, interval.low, interval.high)


def _grid(axis: Axis, count: int, margin: float) -> Array:
    low, high = axis.low.min(), axis.high.max()
    return np.linspace(low - margin * (high - low), high + margin * (high - low), count)


def _extremes(test: HitTest, points: Array, columns: Mapping[str, Array]) -> tuple[Array, Array]:
    """The least and the greatest value that any of the curves takes at each place."""
    size = len(next(iter(columns.values())))
    low, high = np.full((2, size), np.nan)
    for batch in np.array_split(points, min(len(points), 1 + len(points) * size // 50_000)):
        values = test.curve_at(batch, columns)
        low, high = np.fmin(low, np.fmin.reduce(values)), np.fmax(high, np.fmax.reduce(values))
    return low, high


def _region(test: HitTest, points: Array, x: Axis, y: Axis) -> Region:
    xs, ys = _grid(x, _GRID_POINTS, 0.1), _grid(y, _GRID_POINTS, 0.1)
    columns = dict(zip((x.label, y.label), map(np.ravel, np.meshgrid(xs, ys)), strict=True))
    low, high = _extremes(test, points[:_GRID_CURVES], columns)
    with np.errstate(invalid="ignore"):
        measured = enclose(
            test.measured, {**test.fixed, **{n: Interval(v, v) for n, v in columns.items()}}
        ).middle
        return Region(xs, ys, *((end - measured).reshape(len(ys), len(xs)) for end in (low, high)))


def boxes(clusters: Mapping[int, Any], axes: Mapping[str, int], ax: Any) -> Any:
    shown = list(axes.values())
    sets = [
        Boxes(index, c._low[:, shown], c._high[:, shown], c._certified, c._statistics.mean[shown])
        for index, c in clusters.items()
    ]
    projected = any(len(cluster._free) > len(axes) for cluster in clusters.values())
    return fits.plot_boxes(list(axes), sets, projected=projected, ax=ax)
