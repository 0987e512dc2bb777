"""A quantity's distribution, with its coverage intervals as bars beneath it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from symunc.render.plots.frame import GUM, TRUTH, legend_text, set_labels, show_legend

_TALLEST_SPIKE = 6


class Histogram(NamedTuple):
    label: str
    edges: np.ndarray
    density: np.ndarray


class Bell(NamedTuple):
    """A normal distribution, or a t distribution where `dof` is finite."""

    label: str
    centre: float
    scale: float
    dof: float


class Span(NamedTuple):
    """A coverage interval of the histogram or, if `is_assumed`, of the bell. An end may be infinite."""

    label: str
    low: float
    high: float
    is_assumed: bool


def draw_density(
    ax: Any, histogram: Histogram | None, bell: Bell | None, spans: Sequence[Span], labels: Sequence[str]
) -> None:
    """`labels` are those of the two axes, and the title."""
    left, right = _limits(histogram, bell, spans)
    top = _draw_histogram(ax, histogram) if histogram else 0.0
    if bell:
        near = bell.centre + bell.scale * np.linspace(-6, 6, 301)
        x = np.union1d(np.linspace(left, right, 301), near.clip(left, right))
        y = _bell_density(bell, x)
        ax.plot(x, y, color=GUM, label=legend_text(bell.label))
        # A bell that is far too narrow must not flatten the histogram.
        top = max(top, min(y.max(), 3 * top)) if histogram else y.max()
    for place, span in enumerate(spans, 1):
        ends, depth = np.clip([span.low, span.high], left, right), -0.055 * top * place
        colour = GUM if span.is_assumed else TRUTH
        style = {"marker": "|", "markersize": 8, "markeredgewidth": 2, "linewidth": 2}
        ax.plot(ends, [depth, depth], color=colour, label=legend_text(span.label), **style)
        ax.vlines(ends, depth, 0.5 * top, color=colour, linestyle=":", linewidth=0.9)
    ax.axhline(0, color="0.4", linewidth=0.6)
    entries = len(ax.get_legend_handles_labels()[0])
    ax.set(xlim=(left, right), ylim=(-0.055 * top * (len(spans) + 1), top * (1.1 + 0.11 * entries)))
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= 1.2 * top])
    ax.locator_params(axis="x", nbins=7)
    set_labels(ax, *labels)
    show_legend(ax, loc="upper left")


def _draw_histogram(ax: Any, histogram: Histogram) -> float:
    """Its height. A value that many draws share, such as 0 in max(x, 0), must not flatten the others."""
    label, edges, density = histogram
    second, top = np.sort(density)[-2:]
    if top > _TALLEST_SPIKE * second > 0:
        peak = density.argmax()
        share, top = top * (edges[peak + 1] - edges[peak]), 1.5 * second
        place = edges[peak + 1], top
        style = {"textcoords": "offset points", "va": "top", "fontsize": "small", "usetex": False}
        ax.annotate(f"cut short: {100 * share:.3g} % of the draws", place, (3, 0), **style)
    ax.stairs(density.clip(max=top), edges, fill=True, color="0.78", label=legend_text(label))
    return float(top)


def _limits(histogram: Histogram | None, bell: Bell | None, spans: Sequence[Span]) -> tuple[float, float]:
    marks = [end for span in spans for end in (span.low, span.high) if np.isfinite(end)]
    if histogram:
        marks += [histogram.edges[0], histogram.edges[-1]]
    if bell:
        marks += [bell.centre - 3.3 * bell.scale, bell.centre + 3.3 * bell.scale]
    margin = 0.05 * (max(marks) - min(marks))
    return min(marks) - margin, max(marks) + margin


def _bell_density(bell: Bell, x: np.ndarray) -> np.ndarray:
    from scipy.special import poch

    z, dof = (x - bell.centre) / bell.scale, bell.dof
    if np.isinf(dof):
        return np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * bell.scale)
    shape = np.exp(-(dof + 1) / 2 * np.log1p(z**2 / dof))
    return shape * poch(dof / 2, 0.5) / (np.sqrt(dof * np.pi) * bell.scale)
