"""The least-squares half of `symunc fit`."""

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from symunc.cli.model_arguments import by_name
from symunc.cli.styles import written_tables
from symunc.errors import SymuncError

if TYPE_CHECKING:
    from symunc.fitting.least_squares.curve import Curve
    from symunc.render.table import Table
    from symunc.results.result import Result

OPTIONS = ("start", "shared", "predict", "inverse", "readings", "residuals", "save")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("least squares, when no search range is given").add_argument
    add("--least-squares", action="store_true", help="use least squares, as is done without search ranges")
    for flag, metavar, purpose in (
        ("--start", "NAME=VALUE", "a parameter's starting value"),
        ("--shared", "NAME=VALUE", "a quantity that all points share, such as c=0±0.1"),
        ("--predict", "X", "read the curve at X, or at x=1;z=2"),
        ("--inverse", "Y", "find the x of a new reading Y, or of repeated ones Y1;Y2"),
    ):
        add(flag, action="append", default=[], metavar=metavar, help=f"{purpose}; repeatable")
    add("--readings", type=int, metavar="N", help="what is predicted or inverted is a mean of N new readings")
    add("--residuals", action="store_true", help="list the residuals")
    add("--save", metavar="FILE", help="write the fit as a model file, for symunc run")


def fitted(arguments: Namespace, fixed: dict[str, str]) -> "Curve":
    from symunc.files.fit_data import least_squares

    if arguments.readings is not None and not (arguments.predict or arguments.inverse):
        raise SymuncError("--readings applies to --predict and --inverse. Add one, or leave it out.")
    shared = [*arguments.shared, *(f"{name}={value}" for name, value in fixed.items())]
    return least_squares(
        arguments.equation,
        arguments.data,
        start=by_name(arguments.start, "--start a=1"),
        shared=by_name(shared, "--shared c=0±0.1"),
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
    )


def written(curve: "Curve", arguments: Namespace) -> str:
    from symunc.files.model_file import save
    from symunc.results.propagate import gum

    asked: list[tuple[str, Any]] = [(text.strip(), curve.predict) for text in arguments.predict]
    asked += [(text.strip(), curve.inverse) for text in arguments.inverse]
    readings = [(text, gum(read(_values(text), readings=arguments.readings))) for text, read in asked]
    if arguments.save:
        save(curve, arguments.save)
    if arguments.format == "json":
        return json.dumps(_as_data(curve, readings), indent=2, ensure_ascii=False)
    tables = [curve._table()]
    tables += [_readings_table(curve, readings)] if readings else []
    tables += [curve._residual_table()] if arguments.residuals else []
    return written_tables(tables, arguments)


def _values(text: str) -> Any:
    """One value, a list 1;2, or names with either: x=1;z=2 and y=1;2."""
    values: dict[str, list[str]] = {}
    name = ""
    for part in text.split(";"):
        left, equals, right = part.partition("=")
        if is_named := bool(equals) and "(" not in left:
            name = left.strip()
        values.setdefault(name, []).append((right if is_named else part).strip())
    single = {name: each if each[1:] else each[0] for name, each in values.items()}
    return single[""] if list(single) == [""] else single


def _each(readings: list[tuple[str, "Result"]]) -> list[tuple[str, "Result"]]:
    return [(text, result[name]) for text, result in readings for name in result.outputs]


def _readings_table(curve: "Curve", readings: list[tuple[str, "Result"]]) -> "Table":
    from symunc.notes import worth_showing
    from symunc.render.inline import Inline, Math, estimate_cell, name_cell, number_cell
    from symunc.render.table import Table

    rows: list[list[Inline]] = []
    for text, result in _each(readings):
        numbers = (estimate_cell(value, result.u) for value in (result.mean, result.u, *result.interval()))
        rows.append([text, name_cell(result.name), *numbers, number_cell(result.dof, 3)])
    told = {note.code for note in curve.notes}
    notes = worth_showing(note for _, result in readings for note in result.notes if note.code not in told)
    columns = ["Given", "Quantity", "Estimate", Math("u", "u"), "Low", "High", "dof"]
    return Table(columns, rows, title="Read from the curve, with 95 % intervals", footer=map(str, notes))


def _as_data(curve: "Curve", readings: list[tuple[str, "Result"]]) -> dict[str, Any]:
    from symunc.cli.as_json import notes_data

    def numbers(result: "Result") -> dict[str, Any]:
        dof = float(result.dof) if result.dof.is_finite else None
        ends = [float(end) for end in result.interval()]
        return {"mean": float(result.mean), "u": float(result.u), "dof": dof, "interval": ends}

    biases = {name: float(bias) for name, bias in curve._biases.items()}
    return {
        "format": 1,
        "method": "least-squares",
        "parameters": {n: numbers(curve._first_order[n]) | {"bias": biases.get(n)} for n in curve.outputs},
        "correlations": [[*pair, r] for pair, r in curve._correlations.items()],
        "dof": curve.dof,
        "s": curve.s,
        "chi_squared": curve.chi_squared,
        "residuals": curve.residuals,
        "readings": [
            {"given": text, "name": result.name, **numbers(result), "notes": notes_data(result.notes)}
            for text, result in _each(readings)
        ],
        "notes": notes_data(curve._all_notes),
    }
