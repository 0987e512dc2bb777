"""`symunc fit`: parameters from data, by least squares or by interval majority."""

import json
import os
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from io import BytesIO
from typing import TYPE_CHECKING, Any

from symunc.cli import least_squares
from symunc.cli.model_arguments import by_name
from symunc.cli.styles import add_style_arguments, check_style, written_tables
from symunc.errors import SymuncError

if TYPE_CHECKING:
    from symunc.fitting.result import Fit

_RANGE = re.compile(r"\.\.+|[:,…]")
_PICTURES = ("png", "pdf", "svg")
_MAJORITY_OPTIONS = ("limits", "extension", "constraint", "resolution", "max_boxes", "plot_boxes")
EXAMPLES = """examples:
  symunc fit "y = a + b*x" line.csv --inverse 2.5 --plot line.png
  symunc fit "y = A*exp(-t/tau)" decay.csv --start tau=20 --predict t=5
  symunc fit "y = a + b*x" outliers.csv a=-10:10 b=0:5"""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("equation", help='explicit or implicit, such as "y = a + b*x"')
    add("data", help="a CSV or xlsx file; the uncertainty of a column y is the column u_y")
    add(
        "parameters",
        nargs="*",
        metavar="NAME=LOW:HIGH",
        help="a search range for interval majority, or NAME=VALUE to fix one",
    )
    add("--plot", metavar="FILE", help="draw the data and the band of curves, as .png, .pdf or .svg")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the file's decimal mark, if it is unclear")
    add("--encoding", metavar="NAME", help="the file's text encoding, if it is unclear")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add_style_arguments(parser)
    least_squares.add_arguments(parser)
    add = parser.add_argument_group("interval majority, when search ranges are given").add_argument
    add("--limits", action="store_true", help="the uncertainties are guaranteed limits: do not widen them")
    add("--extension", metavar="FACTOR", help="widen the uncertainties by this, not by the rule's factor")
    add("--constraint", action="append", default=[], metavar="CONDITION", help='such as "a < b"; repeatable')
    add(
        "--resolution",
        action="append",
        default=[],
        metavar="NAME=EDGE",
        help="the box edge at which to stop; repeatable (by default it adapts to the solution)",
    )
    add("--max-boxes", type=int, metavar="N", help="stop at this many boxes (default 500000)")
    add("--plot-boxes", metavar="FILE", help="draw the boxes of the first two free parameters")


def run(arguments: Namespace) -> str:
    from symunc.files.fit_data import fit
    from symunc.fitting.engine import MAX_BOXES

    check_style(arguments)
    _check_pictures(arguments)
    ranges = by_name(arguments.parameters, "a=0:10 for a search range, or a=2 for a fixed value")
    if arguments.least_squares or not ranges:
        _refuse(arguments, _MAJORITY_OPTIONS, "interval majority, which needs search ranges such as a=0:10")
        if searched := [name for name, text in ranges.items() if isinstance(_range(text), list)]:
            raise SymuncError(f"Least squares takes no search range. Use --start {searched[0]}=VALUE.")
        curve = least_squares.fitted(arguments, fixed=ranges)
        text = least_squares.written(curve, arguments)
        _save(curve.plot, arguments.plot)
        return text
    _refuse(arguments, least_squares.OPTIONS, "least squares. Add --least-squares, and give no search range")
    result = fit(
        arguments.equation,
        arguments.data,
        {name: _range(text) for name, text in ranges.items()},
        limits=arguments.limits,
        extension=arguments.extension,
        constraints=arguments.constraint,
        resolution=by_name(arguments.resolution, "--resolution a=0.01"),
        max_boxes=MAX_BOXES if arguments.max_boxes is None else arguments.max_boxes,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
    )
    _save(result.plot, arguments.plot)
    _save(result.plot_boxes, arguments.plot_boxes)
    if arguments.format == "json":
        return json.dumps(_as_data(result), indent=2, ensure_ascii=False)
    return written_tables([result._table()], arguments)


def _refuse(arguments: Namespace, options: tuple[str, ...], owner: str) -> None:
    for name in options:
        if (value := getattr(arguments, name)) or (value == 0 and value is not False):
            raise SymuncError(f"--{name.replace('_', '-')} belongs to {owner}.")


def _range(text: str) -> Any:
    """The ends of 0:10, 0..10, 0,10 or (0, 10), still as text. Anything else is a single value."""
    if not _RANGE.search(text):
        return text
    return _RANGE.split(text[1:-1] if text[0] in "([" and text[-1] in ")]" else text)


def _ending(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def _check_pictures(arguments: Namespace) -> None:
    """Fail now, rather than after a long fit."""
    from symunc.plots.frame import pyplot

    for path in filter(None, (arguments.plot, arguments.plot_boxes)):
        if _ending(path) not in _PICTURES:
            raise SymuncError(f"Cannot draw into {path!r}. End its name with .png, .pdf or .svg.")
        pyplot().switch_backend("agg")
    if arguments.plot and arguments.plot == arguments.plot_boxes:
        raise SymuncError("--plot and --plot-boxes need a file each.")


def _save(draw: Callable[[], Any], path: str | None) -> None:
    from symunc.files.output import write_bytes
    from symunc.plots.frame import pyplot

    if path:
        figure, picture = draw().figure, BytesIO()
        figure.savefig(picture, format=_ending(path), dpi=200)
        pyplot().close(figure)
        write_bytes(path, picture.getvalue())


def _as_data(result: "Fit") -> dict[str, Any]:
    from symunc.cli.as_json import notes_data

    clusters = [
        {
            "mean": cluster.mean,
            "u": cluster.u,
            "hull": cluster.hull,
            "correlations": [[*pair, r] for pair, r in cluster.correlations.items()],
            "outliers": cluster.outliers,
            "notes": notes_data(cluster.notes),
        }
        for cluster in result.clusters
    ]
    return {
        "format": 1,
        "extension": result.extension,
        "clusters": clusters,
        "notes": notes_data(result.notes),
    }
