"""A coverage region of two quantities."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from symunc.render.plots.frame import legend_text, set_labels, show_legend


def draw_ellipse(
    ax: Any,
    centre: Sequence[float],
    half_widths: Sequence[float],
    r: float,
    label: str,
    labels: Sequence[str],
) -> None:
    """The ellipse with correlation `r` that touches the box centre ± half_widths.

    It is traced as a curve, since an angle means nothing between axes of different units.
    """
    turn = np.linspace(0, 2 * np.pi, 361)
    x = centre[0] + half_widths[0] * np.cos(turn)
    y = centre[1] + half_widths[1] * np.cos(turn - np.arccos(np.clip(r, -1, 1)))
    (outline,) = ax.plot(x, y, label=legend_text(label))
    ax.fill(x, y, color=outline.get_color(), alpha=0.12, linewidth=0)
    ax.plot(*centre, "+", color=outline.get_color(), markersize=9)
    ax.margins(0.08, 0.16)
    ax.locator_params(axis="x", nbins=6)
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    set_labels(ax, *labels)
    show_legend(ax, loc="upper left" if r >= 0 else "upper right")
