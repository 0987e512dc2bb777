"""The entry point: choose a command, run it, and end cleanly whatever happens."""

import gc
import os
import re
import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from types import ModuleType

from symunc import __version__
from symunc.cli.console import adapt_streams, fail
from symunc.cli.flags import as_flags
from symunc.errors import SymuncError, suggestion
from symunc.notes import respelling, showing_all_notes, silenced
from symunc.turns import OBJECTS_BETWEEN_COLLECTIONS

COMMANDS = {
    "run": "evaluate a model by several methods, side by side",
    "formula": "print a model's variance formula, or its derivation",
    "tables": "print the terms of the variance of any function",
    "fit": "fit a curve to data, by least squares or by interval majority",
    "required-u": "find how well an input must be known to meet a target",
    "examples": "list the bundled models, or print one",
}
FORMATS = ("text", "json", "markdown", "latex", "csv")
_USAGE = "\n".join(
    [
        "usage: symunc COMMAND ...\n\nSymbolic measurement uncertainty.\n\ncommands:",
        *(f"  {name:<12}{summary}" for name, summary in COMMANDS.items()),
        '\nexample: symunc run "A = a*b" a=2±0.1 b=3+-0.2\nMore: symunc COMMAND --help, or symunc --version.',
    ]
)
_INTERRUPTED, _CLOSED_PIPE = 130, 141


def parser_for(command: str) -> tuple[ArgumentParser, ModuleType]:
    """Only the chosen command is imported, which keeps the start quick."""
    if command not in COMMANDS:
        raise SymuncError(
            f"There is no command {command!r}.{suggestion(command, COMMANDS)} Choose {', '.join(COMMANDS)}."
        )
    module = import_module(f"symunc.cli.{command.replace('-', '_')}")
    # Abbreviations would stop working whenever a new option began the same way.
    parser = ArgumentParser(
        f"symunc {command}",
        description=COMMANDS[command].capitalize() + ".",
        epilog=getattr(module, "EXAMPLES", None),
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    module.add_arguments(parser)
    formats = getattr(module, "FORMATS", FORMATS)
    parser.add_argument(
        "--format", choices=formats, default="text", help="how to write the result (default text)"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write to this file, not to standard output")
    if command in ("run", "formula"):
        parser.add_argument(
            "--all-notes",
            action="store_true",
            help="also print notes and rows that change no digit",
        )
    return parser, module


def _dispatch(words: Sequence[str]) -> None:
    if not words or words[0] in ("-h", "--help", "help", "--version"):
        print(f"symunc {__version__}" if words and words[0] == "--version" else _USAGE)
        return
    parser, module = parser_for(words[0])
    # A leading space keeps a formula such as -x^2 from being read as an option.
    arguments = parser.parse_intermixed_args(
        [f" {word}" if re.fullmatch(r"-[^-].*[-+*/^(].*", word) else word for word in words[1:]]
    )
    # CSV is data, which keeps every row.
    is_complete = getattr(arguments, "all_notes", False) or arguments.format == "csv"
    respell = partial(as_flags, flags=parser._option_string_actions)
    try:
        with silenced(), showing_all_notes(is_complete), respelling(respell):
            text = module.run(arguments).rstrip("\n") + "\n"
    except SymuncError as error:
        raise SymuncError(respell(str(error))) from None
    if arguments.output:
        from symunc.files.output import write_text

        write_text(arguments.output, text)
    else:
        adapt_streams(json=arguments.format == "json")
        sys.stdout.write(text)


def script() -> int:
    """`main` as a process of its own, whose life is mostly imports.

    The collector would go through their objects again and again, and once more at exit, to no purpose.
    """
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    gc.freeze()
    return status


def main(words: Sequence[str] | None = None) -> int:
    adapt_streams()
    try:
        _dispatch(sys.argv[1:] if words is None else words)
        sys.stdout.flush()
    except SymuncError as error:
        return fail(str(error))
    except MemoryError:
        return fail("Out of memory. Lower the order or the number of draws.")
    except KeyboardInterrupt:
        fail("Interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:
        # Otherwise Python reports the same pipe again as it shuts down.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    except OSError as error:
        return fail(str(error))
    return 0
