"""What stands behind the symbols of a pm quantity, and how that becomes a model's inputs and equations."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import count
from typing import NamedTuple

import sympy as sp

from symunc.errors import SymuncError
from symunc.expressions.arrays import ArrayLiteral
from symunc.expressions.walking import replace_atoms
from symunc.probability.distribution import Distribution
from symunc.syntax.elements import element_name
from symunc.syntax.names import NAME

_MOST_IN_A_LEGEND = 5


class Source(NamedTuple):
    name: str | None
    #: Its `_loadings` say which other sources it moves with.
    distribution: Distribution
    #: Tells the order in which the sources were made.
    serial: int


class Step(NamedTuple):
    """A part of a long calculation. Written out in full, a loop's expression would double with each turn."""

    expression: sp.Expr


Sources = dict[sp.Dummy, Source | Step]
Written = tuple[list[sp.Basic], dict[str, Distribution]]


def written_out(targets: Mapping[str | None, sp.Expr], sources: Sources, typed: str = "") -> Written:
    """Equations and inputs for the targets, of which None is a bare formula. Names in `typed` are taken."""
    in_order = sorted(sources.items(), key=lambda item: item[0].dummy_index)
    inputs = [(dummy, source) for dummy, source in in_order if isinstance(source, Source)]
    laws = dict(sorted(inputs, key=lambda item: item[1].serial))
    steps, used = _steps_used(list(targets.values()), in_order)
    taken = {*re.findall(NAME, typed), *(symbol.name for symbol in used - sources.keys())}
    taken.update(symbol.name for source in laws.values() for symbol in source.distribution._free_symbols)
    names: dict[sp.Dummy, str] = {}
    computed = {
        name: each for name, each in targets.items() if not (name and _claims(name, each, laws, names))
    }
    given = [source.name for dummy, source in laws.items() if source.name and dummy not in names]
    if twice := [name for name, times in Counter(given).items() if times > 1]:
        raise SymuncError(f"Two different quantities are named {twice[0]}. Rename one.")
    free, spare = (_numbered(stem, {*taken, *given}) for stem in ("x", "step"))
    for dummy, source in laws.items():
        if dummy not in names:
            names[dummy] = source.name if source.name and not (typed and source.name in taken) else next(free)
    symbols = {dummy: sp.Symbol(names.get(dummy) or next(spare)) for dummy in [*laws, *steps]}
    equations = [
        sp.Eq(symbols[dummy], replace_atoms(step, symbols), evaluate=False) for dummy, step in steps.items()
    ]
    for name, expression in computed.items():
        right = replace_atoms(expression, symbols)
        equations.append(sp.Eq(sp.Symbol(name), right, evaluate=False) if name else right)
    return equations, {names[dummy]: source.distribution for dummy, source in laws.items()}


def legend_of(inputs: Mapping[str, Distribution], sources: Sources) -> str:
    """For messages: the estimates behind the names that were made up, if those are few."""
    given = {source.name for source in sources.values() if isinstance(source, Source)}
    means = {name: law.mean for name, law in inputs.items() if name not in given}
    if len(means) > _MOST_IN_A_LEGEND or not all(mean.is_number for mean in means.values()):
        return ""
    return ", ".join(
        f"{name} = {float(mean):g} {inputs[name].unit or ''}".strip() for name, mean in means.items()
    )


def _numbered(stem: str, taken: set[str]) -> Iterator[str]:
    return (name for i in count(1) if (name := f"{stem}{i}") not in taken)


def _claims(name: str, target: sp.Expr, laws: Mapping[sp.Dummy, Source], names: dict[sp.Dummy, str]) -> bool:
    """Whether the target is just one source, or an array of different ones, which then take its name."""
    elements = dict(_elements(target, ()))
    parts = set(elements.values())
    if len(parts) < len(elements) or not all(part in laws and part not in names for part in parts):
        return False
    names.update({part: element_name(name, index) for index, part in elements.items()})
    return True


def _elements(value: sp.Expr, index: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], sp.Expr]]:
    if isinstance(value, ArrayLiteral):
        for place, item in enumerate(value.args):
            yield from _elements(item, (*index, place))
    else:
        yield index, value


def _steps_used(
    expressions: list[sp.Expr], in_order: list[tuple[sp.Dummy, Source | Step]]
) -> tuple[dict[sp.Dummy, sp.Expr], set[sp.Symbol]]:
    """The steps that have not cancelled, oldest first, and every symbol in them and in the expressions."""
    steps, used = {}, {symbol for expression in expressions for symbol in expression.free_symbols}
    for dummy, step in reversed(in_order):
        if isinstance(step, Step) and dummy in used:
            steps[dummy] = step.expression
            used |= step.expression.free_symbols
    return dict(reversed(steps.items())), used
