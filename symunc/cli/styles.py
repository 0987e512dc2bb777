"""The options that say how a command writes its numbers."""

from argparse import ArgumentParser, Namespace

from symunc.errors import SymuncError
from symunc.render.document import Document
from symunc.render.numerals import Style
from symunc.render.table import Table


def add_style_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--siunitx", action="store_true", help="in LaTeX, write numbers and units for siunitx"
    )
    parser.add_argument("--decimal-comma", action="store_true", help="write 9,81 for 9.81")


def check_style(arguments: Namespace) -> None:
    """A report has a format of its own."""
    if getattr(arguments, "report", None):
        return
    if arguments.siunitx and arguments.format != "latex":
        raise SymuncError("--siunitx is for LaTeX. Add --format latex.")
    if arguments.decimal_comma and arguments.format not in ("text", "markdown", "latex"):
        raise SymuncError(f"--format {arguments.format} is for programs, and always has decimal points.")


def style_of(arguments: Namespace) -> Style:
    return Style(arguments.siunitx and arguments.format == "latex", arguments.decimal_comma)


def written_tables(tables: list[Table], arguments: Namespace) -> str:
    form = "__str__" if arguments.format == "text" else arguments.format
    return "\n\n".join(getattr(table.styled(style_of(arguments)), form)().rstrip("\n") for table in tables)


def written(document: Document, arguments: Namespace) -> str:
    standalone = getattr(arguments, "standalone", False)
    document = (document.widened() if standalone else document).styled(style_of(arguments))
    if arguments.format == "latex":
        return document.latex(standalone=standalone)
    return document.markdown() if arguments.format == "markdown" else str(document)
