"""`symunc tables`: the terms of the variance of any function."""

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from symunc.errors import SymuncError, suggestion

if TYPE_CHECKING:
    from symunc.derivation.tables import Tables

_TERMS = ("error", "square", "variance", "reduced")
_PARTS = (*_TERMS, "moments", "formula", "gum-note")
_FIELDS = ("order", "coefficient", "derivatives", "moment", "mark")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--inputs", default="2", metavar="N", help="how many inputs, or their names: L,D (default 2)"
    )
    parser.add_argument(
        "--order", type=int, default=2, metavar="N", help="degree of the Taylor polynomial (default 2)"
    )
    parser.add_argument(
        "--reduction",
        default="normal",
        metavar="NAME",
        help="what is known about the errors: none, independent, symmetric, independent-symmetric, normal "
        "(the default), correlated, general, or a distribution such as rectangular",
    )
    parser.add_argument(
        "--show", action="append", metavar="PART", help=f"only these, in full: {', '.join(_PARTS)}"
    )
    parser.add_argument(
        "--notation", choices=("sigma", "gum"), default="sigma", help="σ and ρ, or u(x) and r(x, y)"
    )
    parser.add_argument(
        "--derivatives", choices=("subscript", "partial"), default="subscript", help="f_x, or ∂f/∂x"
    )
    parser.add_argument(
        "--standalone", action="store_true", help="with --format latex, write a whole document"
    )
    parser.add_argument("--max-terms", type=int, metavar="N", help="build tables of up to this many terms")


def run(arguments: Namespace) -> str:
    from symunc.derivation.tables import MAX_TERMS, tables
    from symunc.render.document import Document

    if arguments.standalone and arguments.format != "latex":
        raise SymuncError("--standalone makes a LaTeX document. Add --format latex.")
    parts = _parts(arguments.show or [])
    made = tables(
        arguments.inputs,
        arguments.order,
        reduction=arguments.reduction,
        notation=arguments.notation,
        derivatives=arguments.derivatives,
        max_terms=MAX_TERMS if arguments.max_terms is None else arguments.max_terms,
    )
    if arguments.format in ("json", "csv"):
        return _data(made, parts or list(_TERMS), arguments.format)
    blocks = [made._block(part.replace("-", "_")) for part in parts]
    document = Document(blocks) if blocks else made._document(abridged=arguments.format == "text")
    if arguments.format == "latex":
        return document.latex(standalone=arguments.standalone)
    return document.markdown() if arguments.format == "markdown" else str(document)


def _parts(asked: list[str]) -> list[str]:
    parts = [part for text in asked for part in text.replace("_", "-").replace(",", " ").split()]
    for part in parts:
        if part not in _PARTS:
            raise SymuncError(
                f"--show has no part {part!r}.{suggestion(part, _PARTS)} It has {', '.join(_PARTS)}."
            )
    return list(dict.fromkeys(parts))


def _data(made: "Tables", parts: list[str], form: str) -> str:
    from symunc.render.table import Table

    if form == "csv" and parts == ["moments"]:
        return made.moments.csv()
    if other := [part for part in parts if part not in _TERMS]:
        raise SymuncError(
            f"{other[0]} is not a table of terms, so it has no {form} form here. Use --format text."
        )
    expansion = made._expansion
    text = expansion.setter.text.doprint
    records: dict[str, list[list[Any]]] = {
        part: [
            [r.order, str(r.coefficient), text(r.derivatives), text(r.moment), r.mark]
            for r in getattr(made, part)
        ]
        for part in parts
    }
    if form == "csv":
        return Table(
            ["Table", *map(str.capitalize, _FIELDS)],
            [[part, *row] for part in parts for row in records[part]],
        ).csv()
    content = {part: [dict(zip(_FIELDS, row, strict=True)) for row in rows] for part, rows in records.items()}
    about = {
        "inputs": expansion.alphabet.names,
        "order": expansion.order,
        "reduction": expansion.reduction.label,
    }
    return json.dumps({"format": 1, **about, "tables": content}, indent=2, ensure_ascii=False)
