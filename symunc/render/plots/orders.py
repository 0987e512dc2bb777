"""The error of each Taylor order, on a logarithmic scale."""

from collections.abc import Mapping, Sequence
from typing import Any

from symunc.render.plots.frame import GUM, legend_text, set_labels, show_legend

_STYLES: Sequence[dict[str, Any]] = (
    {"color": "C0", "marker": "o"},
    {"color": "C2", "marker": "s", "markersize": 5, "linestyle": "--"},
)


def draw_errors(
    ax: Any,
    orders: Sequence[int],
    errors: Mapping[str, Sequence[float]],
    *,
    gum: float | None,
    tolerance: tuple[str, float],
    floor: float,
    title: str,
) -> None:
    """An error below `floor`, the accuracy of the true answer, is drawn at it: zero has no logarithm."""
    for (label, values), style in zip(errors.items(), _STYLES, strict=True):
        ax.plot(orders, [max(value, floor) for value in values], label=legend_text(label), **style)
    if gum is not None:
        ax.plot([1], [max(gum, floor)], "D", color=GUM, label="error of the GUM's u")
    ax.axhline(tolerance[1], color="0.35", linestyle=":", label=legend_text(tolerance[0]))
    ax.set_yscale("log")
    bottom, top = ax.get_ylim()
    if bottom < 3 * floor:
        bottom = min(bottom, floor / 3)
        ax.axhspan(bottom, floor, color="0.88", zorder=0, label="too small to resolve")
    ax.set_ylim(bottom, 2 * top)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.grid(axis="y", color="0.92")
    set_labels(ax, "Taylor order", "|error| / true u", title)
    show_legend(ax)
