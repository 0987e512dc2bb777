"""Messages quote what the user typed. This finds the typed text behind a step of a lowered equation."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from symunc.errors import SymuncError
from symunc.expressions.walking import names_in, substitute
from symunc.model.fitted import is_estimator
from symunc.model.graph import Graph, Stage
from symunc.model.problem import Problem
from symunc.power_series.ring import DomainError
from symunc.syntax.elements import array_name
from symunc.syntax.formula import read_sides
from symunc.syntax.parser import Parser

_LONGEST_QUOTE = 100
#: What follows the equation proper in a stage's source.
_CLAUSE = re.compile(r" (?:for|with) ")


class _Spans(Parser):
    """Keeps the text of each sum, product, power and atom, beside its value."""

    spans: list[tuple[str, sp.Expr]]

    def _kept(self, read: Callable[[], sp.Expr]) -> sp.Expr:
        start, value = self.token.start, read()
        self.spans.append((self.text[start : self.tokens[self.position - 1].end], value))
        return value

    def sum(self) -> sp.Expr:
        return self._kept(super().sum)

    def product(self) -> sp.Expr:
        return self._kept(super().product)

    def power(self) -> sp.Expr:
        return self._kept(super().power)

    def atom(self) -> sp.Expr:
        return self._kept(super().atom)


@lru_cache(maxsize=64)
def _spans(source: str, names: frozenset[str]) -> list[tuple[str, sp.Expr]]:
    """Shortest first. A source that is no plain formula gives those up to where it stops being one."""
    spans: list[tuple[str, sp.Expr]] = []
    with suppress(SymuncError):
        parser = _Spans(body := _CLAUSE.split(source)[0], names)
        parser.spans = spans
        read_sides(parser, body)
    return sorted(spans, key=lambda span: len(span[0]))


def typed(node: sp.Basic | None, source: str, *, around: bool = False) -> str | None:
    """The text in `source` whose value is `node`, or with `around`, the shortest whose value holds it.

    Arrays are typed whole, so sqrt(x) gives "sqrt(x[2])" for that element.
    """
    if node is None or is_estimator(source):
        return None
    elements = {array_name(name): name for name in names_in(node)}
    whole = substitute(node, {name: sp.Symbol(array) for array, name in elements.items() if name != array})
    for text, value in _spans(source, frozenset(elements)):
        if value == whole or (around and value.has(whole)):
            text = re.sub(r"(?<![\w.])\w+", lambda word: elements.get(word[0], word[0]), text)
            return text if len(text) <= _LONGEST_QUOTE else None
    return None


def typed_step(node: sp.Basic | None, source: str) -> str | None:
    """What was typed for one operation. None where that is the whole equation, or is not known."""
    if node is not None and node.is_Pow and node.exp.is_Integer and node.exp < 0:
        divisor = typed(node.base**-node.exp, source) or typed(node.base, source)
        if divisor and "/" in source:
            is_tight = re.fullmatch(r"([\w.\[\],]+|\w*\([^()]*\))((\^|\*\*)\d+)?", divisor)
            return f"1/{divisor}" if is_tight else f"1/({divisor})"
    part = typed(node, source, around=True)
    return None if part == _CLAUSE.split(source)[0].rpartition("=")[2].strip() else part


def retyped(message: str, source: str) -> str:
    """The message, with each part of the equation that SymPy printed spelled as it was typed."""
    spans = () if len(source) > 10 * _LONGEST_QUOTE else reversed(_spans(source, frozenset()))
    spelling = {str(value): text for text, value in spans if value.free_symbols and not value.is_Atom}
    parts = "|".join(map(re.escape, sorted(spelling, key=len, reverse=True)))
    if spelling:
        message = re.sub(
            rf"(?<!\S)(?<![-+] )({parts})(?=[,.]?( (?![-+])|$))", lambda m: spelling[m[0]], message
        )
    return message.replace("**", "^") if "**" not in source else message


def has_legend(source: str) -> bool:
    return " with x1 = " in source


def quoted(source: str) -> str:
    if is_estimator(source):
        return "the least-squares fit"
    return f"'{source if len(source) <= _LONGEST_QUOTE else source[: _LONGEST_QUOTE - 3] + '...'}'"


def cited(node: sp.Basic | None, source: str) -> str:
    """As in "log10(c) in 'pH = -log10(c)'", or else the equation alone."""
    part = typed_step(node, source)
    return f"{part} in {quoted(source)}" if part and not source.endswith(f"= {part}") else quoted(source)


def failure(error: DomainError, source: str) -> DomainError:
    node, cause = error.node, error.fault
    if node is not None:
        whole = "it" if typed(node, source, around=True) else "a step in it"
        cause = f"{typed_step(node, source) or whole} {cause}"
    advice = "Check the estimates and the equation."
    return DomainError(f"{quoted(source)} fails at the estimates: {cause}. {advice}")


def requoted(problem: Problem, source_of: Callable[[Stage], str | None]) -> Problem:
    """With the sources that messages are to quote, where equations were rewritten before they were read."""
    stages = (
        replace(stage, source=source) if isinstance(stage, Stage) and (source := source_of(stage)) else stage
        for stage in problem.graph.stages
    )
    return replace(problem, graph=Graph(stages))
