"""A budget as bars."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from symunc.render.axes import plain
from symunc.render.plots.frame import set_labels, show_legend

_COLOURS = {"input": "C0", "correlation": "C4", "higher-order": "C1", "rest": "0.6"}
_LEGEND = {"input": "input", "correlation": "correlation", "higher-order": "higher order"}
_LONGEST_LABEL = 32
_FEWEST_SLOTS = 3


class Bar(NamedTuple):
    """`kind` is a budget row's, or "rest". `remark` follows the percentage."""

    label: str
    percent: float
    kind: str
    remark: str = ""


def height_for(count: int) -> float:
    """Of a figure with so many bars, in inches."""
    return 1.3 + 0.27 * max(count, _FEWEST_SLOTS)


def draw_bars(ax: Any, bars: Sequence[Bar], x_label: str, title: str) -> None:
    for kind, colour in _COLOURS.items():
        if places := [place for place, bar in enumerate(bars) if bar.kind == kind]:
            ax.barh(places, [bars[i].percent for i in places], 0.7, color=colour, label=_LEGEND.get(kind))
    for place, bar in enumerate(bars):
        # A negative bar has its text across the zero line, where there is always room.
        text = plain(f"{_percent(bar.percent)}  {bar.remark}".strip())
        style = {"textcoords": "offset points", "va": "center", "fontsize": "small", "usetex": False}
        ax.annotate(text, (max(bar.percent, 0), place), (4, 0), **style)
    labels = [plain(_cut(bar.label)) for bar in bars]
    ax.set_yticks(range(len(bars)), labels, usetex=False)
    ax.tick_params(axis="y", length=0)
    low, high = min(0, *(bar.percent for bar in bars)), max(bar.percent for bar in bars)
    span, spare = high - low, max(_FEWEST_SLOTS - len(bars), 0) / 2
    ax.set(xlim=(1.05 * low, high + 0.4 * span), ylim=(len(bars) - 0.4 + spare, -0.6 - spare))
    if not low and high <= 100:
        ax.set_xticks([tick for tick in ax.get_xticks() if tick <= min(100, ax.get_xlim()[1])])
    ax.axvline(0, color="0.2", linewidth=0.8)
    set_labels(ax, x_label, "", title)
    ax.spines["left"].set_visible(False)
    if len({bar.kind for bar in bars} - {"rest"}) > 1:
        show_legend(ax, loc="lower right")


def _percent(value: float) -> str:
    text = f"{value:.1f}" if 0.095 <= abs(value) < 1e5 else f"{value:z.1g}"
    return f"{text} %".replace("-", "−")


def _cut(label: str) -> str:
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[:half]}…{label[1 - half :]}"
