"""The methods by the names that the command line, JSON and `Result.method` use."""

import re
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from symunc.errors import SymuncError, suggestion
from symunc.results.result import Result


@dataclass(frozen=True)
class Entry:
    """The function has its module's name. `argument` is what a number after a colon sets."""

    module: str
    title: str
    options: tuple[str, ...]
    argument: str | None = None
    fixed: tuple[tuple[str, Any], ...] = ()


_EXPANSION = ("digits", "max_terms")
METHODS = {
    "gum": Entry("gum", "GUM, first order", (*_EXPANSION, "smoothing")),
    "gum:higher": Entry("gum", "GUM, higher-order terms", _EXPANSION, fixed=(("higher_order", True),)),
    "taylor": Entry("taylor", "Taylor polynomial, degree {order}", _EXPANSION, "order"),
    "series": Entry("series", "Series through u^{order}", _EXPANSION, "order"),
    "exact": Entry("exact", "Exact closed form", ("digits", "time_limit")),
    "quadrature": Entry("quadrature", "Quadrature", ("digits",)),
    "monte_carlo": Entry("monte_carlo", "Monte Carlo", ("draws", "seed", "digits"), "draws"),
}
_SPELLINGS = {"mc": "monte_carlo", "montecarlo": "monte_carlo", "gum_higher": "gum:higher"}
CHOICES = "gum, gum:higher, taylor:N, series:N, exact, quadrature or monte_carlo"


def look_up(method: str) -> tuple[Entry, dict[str, Any]]:
    """The entry for a name such as "taylor:3", and the arguments that the name sets."""
    name, number = re.fullmatch(r"(.*?)(?::(\d{1,12}))?", str(method).strip().lower(), re.DOTALL).groups()  # type: ignore[union-attr]
    name = name.replace("-", "_").removesuffix("_order")
    entry = METHODS.get(_SPELLINGS.get(name, name))
    if entry is None or (number and not entry.argument):
        raise SymuncError(f"There is no method {method!r}.{suggestion(name, METHODS)} Choose {CHOICES}.")
    if entry.argument == "order" and not number:
        raise SymuncError(f"The method {name} needs an order, as in {name}:3.")
    return entry, dict(entry.fixed) | ({entry.argument: int(number)} if entry.argument and number else {})


def title_of(method: str) -> str:
    entry, arguments = look_up(method)
    return entry.title.format(**arguments)


def run_method(method: str, model: Any, **options: Any) -> Result:
    """Each method takes those of the `options` that it knows, and that are not None."""
    entry, arguments = look_up(method)
    known = {name: value for name, value in options.items() if name in entry.options and value is not None}
    return getattr(import_module(f"symunc.methods.{entry.module}"), entry.module)(model, **known | arguments)
