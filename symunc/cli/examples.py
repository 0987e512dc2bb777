"""`symunc examples`: the bundled models."""

from argparse import ArgumentParser, Namespace

from symunc.examples import example, example_file, example_names

FORMATS = ("text",)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="print this example's model file, as a start for your own")


def run(arguments: Namespace) -> str:
    if arguments.name:
        return example_file(arguments.name).read_text(encoding="utf-8")
    width = max(map(len, example_names())) + 2
    lines = [f"{name:<{width}}{example(name).title}" for name in example_names()]
    return "\n".join([*lines, "", "Run one with: symunc run cylinder"])
