"""What every plot needs from Matplotlib, which is optional and slow to import."""

from typing import Any

from symunc.errors import SymuncError
from symunc.syntax.names import shown


def pyplot() -> Any:
    """`matplotlib.pyplot`, or an error that says how to get it."""
    try:
        import matplotlib.pyplot
    except ImportError as error:
        raise SymuncError("Plots need Matplotlib. Install it with: pip install matplotlib") from error
    return matplotlib.pyplot


def get_axes(ax: Any = None) -> Any:
    """The caller's axes, or those of a new figure."""
    check_axes(ax)
    return pyplot().subplots(layout="constrained")[1] if ax is None else ax


def check_axes(ax: Any) -> None:
    """Fail before any long work for a plot that could not be drawn."""
    if ax is None:
        pyplot()
    elif not hasattr(ax, "set_xlabel"):
        raise SymuncError(
            f"ax is one Matplotlib Axes, not {shown(ax)}. Give a plot's other options by their keywords."
        )


def plain(text: object) -> str:
    """Text that Matplotlib draws as typed. Unescaped dollar signs would make it mathtext."""
    printable = "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))
    return printable.replace("$", r"\$")
