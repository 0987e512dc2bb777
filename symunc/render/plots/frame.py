"""What surrounds every plot: labels with units, the legend, and serious notes."""

import textwrap
from collections.abc import Iterable
from typing import Any

from symunc.notes import Note
from symunc.render.axes import plain

#: The truth is dark or grey, and the GUM orange, in every plot.
TRUTH, GUM = "0.1", "C1"
_WARNING = "#a01010"
_MOST_NOTES = 3
_LONGEST_NOTE = 330
# At the size of a note, and of a title.
_CHARACTERS_PER_INCH = 18, 13


def axis_label(name: str, unit: str | None) -> str:
    """The quantity divided by its unit, as the SI Brochure labels an axis.

    >>> axis_label("u(l)", "nm"), axis_label("v", "km/h")
    ('u(l) / nm', 'v / (km/h)')
    """
    if not unit:
        return name
    return f"{name} / ({unit})" if any(sign in unit for sign in "/ *·⋅") else f"{name} / {unit}"


def set_labels(ax: Any, x: str, y: str, title: str) -> None:
    # A user's Matplotlib may be set to hand all text to LaTeX.
    ax.set_xlabel(plain(x), usetex=False)
    ax.set_ylabel(plain(y), usetex=False)
    ax.set_title(plain(_wrapped(ax, title, _CHARACTERS_PER_INCH[1])), fontsize="medium", usetex=False)
    ax.spines[["top", "right"]].set_visible(False)


def legend_text(text: str) -> str:
    """Matplotlib leaves out a label that begins with an underscore."""
    return " " * text.startswith("_") + plain(text)


def show_legend(ax: Any, **options: Any) -> None:
    legend = ax.legend(fontsize="small", edgecolor="none", **options)
    for text in legend.get_texts():
        text.set_usetex(False)


def show_notes(ax: Any, notes: Iterable[Note]) -> None:
    """Print the serious notes under the axes, one of each code, so that they travel with the picture."""
    serious: dict[str, Note] = {}
    for note in notes:
        if note.serious:
            serious.setdefault(note.code, note)
    lines = [textwrap.shorten(str(note), _LONGEST_NOTE, placeholder=" …") for note in serious.values()]
    if more := list(serious)[_MOST_NOTES:]:
        lines[_MOST_NOTES:] = [f"More notes: {', '.join(more)}."]
    if lines:
        text = _wrapped(ax, "\n".join(lines), _CHARACTERS_PER_INCH[0])
        place = {"xycoords": ("axes fraction", ax.xaxis.label), "textcoords": "offset points"}
        style = {"fontsize": 7.5, "color": _WARNING, "usetex": False, "multialignment": "left"}
        ax.annotate(plain(text), (0.5, 0), (0, -8), ha="center", va="top", **place, **style)


def _wrapped(ax: Any, text: str, characters_per_inch: int) -> str:
    width = max(int(ax.bbox.width / ax.figure.dpi * characters_per_inch), 24)
    return "\n".join(textwrap.fill(line, width) for line in text.splitlines())
