"""Drawing a fit: the data with bands of curves, and the boxes of parameters."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from symunc.render.axes import get_axes, plain

_MOST_LABELS = 40
_MOST_IN_LEGEND = 6
# Matplotlib's usual colours without the red and the grey, which the data wear.
_COLOURS = ("C0", "C1", "C2", "C4", "C5", "C6", "C8", "C9")


class Axis(NamedTuple):
    """One coordinate of the data points, as intervals."""

    label: str
    low: np.ndarray
    high: np.ndarray


class Band(NamedTuple):
    """The least and greatest height of a cluster's curves above each x."""

    x: np.ndarray
    low: np.ndarray
    high: np.ndarray


class Region(NamedTuple):
    """The extreme residuals of an implicit equation on a grid. The band is where they straddle 0."""

    x: np.ndarray
    y: np.ndarray
    low: np.ndarray
    high: np.ndarray


class Boxes(NamedTuple):
    """A cluster's boxes and mean, with one column for each parameter shown."""

    position: int
    low: np.ndarray
    high: np.ndarray
    certified: np.ndarray
    mean: np.ndarray


def plot_data(
    x: Axis,
    y: Axis,
    outliers: np.ndarray,
    bands: Sequence[Band | Region],
    labels: Sequence[str] | None = None,
    *,
    ax: Any = None,
) -> Any:
    ax = get_axes(ax)
    for rows, label, style in ((~outliers, "data", ("k", "o")), (outliers, "outliers", ("C3", "x"))):
        if rows.any():
            x_half, y_half = ((axis.high - axis.low)[rows] / 2 for axis in (x, y))
            centre = x.low[rows] + x_half, y.low[rows] + y_half
            marks = {"color": style[0], "marker": style[1], "markersize": 4, "linestyle": "none"}
            ax.errorbar(*centre, y_half, x_half, elinewidth=0.8, label=label, zorder=3, **marks)
    # A band that runs off to a pole must not flatten the data.
    bottom, top = ax.get_ylim()
    for index, band in enumerate(bands):
        label = "band of curves" if len(bands) == 1 else f"cluster {index + 1}"
        _draw_band(ax, band, _colour(index), label if index < _MOST_IN_LEGEND else None)
    room = (top - bottom) / 2
    ax.set_ylim(max(ax.get_ylim()[0], bottom - room), min(ax.get_ylim()[1], top + room))
    if labels and len(labels) <= _MOST_LABELS:
        ax.set_xticks(x.low, map(plain, labels), rotation=45, ha="right", rotation_mode="anchor")
    elif (x.low == x.high).all() and (x.low % 1 == 0).all():
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set(xlabel=plain(x.label), ylabel=plain(y.label))
    ax.legend()
    return ax


def _draw_band(ax: Any, band: Band | Region, colour: str, label: str | None) -> None:
    if isinstance(band, Band):
        ax.fill_between(band.x, band.low, band.high, color=colour, alpha=0.4, label=label)
        return
    from matplotlib.colors import to_rgb

    # Opaque paint, so that the outlines can fill in where the band is thinner than the grid.
    paint = tuple(0.6 + 0.4 * part for part in to_rgb(colour))
    inside = np.ma.masked_invalid(np.minimum(-band.low, band.high))
    if inside.count() and inside.max() > 0:
        ax.contourf(band.x, band.y, inside, [0, 2 * inside.max()], colors=[paint])
    for edge in map(np.ma.masked_invalid, (band.low, band.high)):
        if edge.count() and edge.min() < 0 < edge.max():
            ax.contour(band.x, band.y, edge, [0], colors=[paint], linewidths=2)
    ax.fill([], [], color=paint, label=label)


def plot_boxes(names: Sequence[str], clusters: Sequence[Boxes], *, projected: bool, ax: Any = None) -> Any:
    ax = get_axes(ax)
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    legend = []
    for cluster in clusters:
        colour = _colour(cluster.position)
        pale: Any = tuple(0.7 + 0.3 * part for part in to_rgb(colour))
        prefix = f"cluster {cluster.position + 1}, " if len(clusters) > 1 else ""
        layers: list[tuple[Any, ...]] = [
            ("undecided", ~cluster.certified, pale, pale, 1),
            ("certified", cluster.certified, colour, "white", 0.15),
        ]
        for kind, chosen, face, edge, line in layers:
            if chosen.any():
                corners = _corners(cluster.low[chosen], cluster.high[chosen])
                # In a projection the boxes overlap, and white outlines would paint them out.
                style = {"facecolors": face, "edgecolors": face if projected else edge, "linewidths": line}
                ax.add_collection(PolyCollection(list(corners), rasterized=True, **style))
                legend.append(Patch(color=face, label=prefix + kind))
        (mean,) = ax.plot(*[*cluster.mean, 0.5][:2], "k+", markersize=10, label="mean")
    ax.autoscale_view()
    ax.locator_params(axis="x", nbins=5)
    ax.ticklabel_format(useOffset=False)
    ax.set_xlabel(plain(names[0]))
    if len(names) == 2:
        ax.set_ylabel(plain(names[1]))
    else:
        ax.set(yticks=[], ylim=(-1, 2))
    ax.legend(
        handles=[*legend[:_MOST_IN_LEGEND], mean],
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
    )
    return ax


def _corners(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The four corners of each different rectangle. A single parameter gets a strip of unit height."""
    if low.shape[1] == 1:
        low, high = np.pad(low, ((0, 0), (0, 1))), np.pad(high, ((0, 0), (0, 1)), constant_values=1)
    return np.unique(np.hstack([low, high]), axis=0)[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]


def _colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]
