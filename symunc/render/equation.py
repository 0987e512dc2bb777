"""Displayed equations, aligned at their equals signs and broken to fit the page."""

import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import sympy as sp

from symunc.render.breaking import Cutter, Piece, fill
from symunc.render.escape import latex_math_text, terminal_text
from symunc.render.inline import Math, browser_latex
from symunc.render.latex import Latex
from symunc.render.mathml import mathml
from symunc.render.notation import Notation
from symunc.render.spacing import bracket, juxtaposed
from symunc.render.text import Text
from symunc.render.width import PAGE, math_width

#: The page, less room for an equation number.
LINE = PAGE - 25
COLUMNS = 100
_WIDEST_LEFT = 100
_MOST_ROWS_KEPT_TOGETHER = 8
_OPERATOR = re.compile(r" [-+] |(?: \* |(?<=\S)[*/])(?!u\(|u_r\(|σ_)")
_SHORT_BRACKET = re.compile(r"\((?=.{0,30}\))(?:[^()]|\([^()]{0,12}\)){1,24}\)")
_TEXT_RELATIONS = {"=": "=", r"\approx": "≈"}


class Statement(NamedTuple):
    """left = factor × (the sum of the terms in `groups`). A group begins a line if one line is too short.

    A right side that is already written is given as `Math`. With no `left`, the last one carries on.
    """

    left: Math | None
    groups: Sequence[Sequence[sp.Expr]] | Math
    factor: sp.Expr = sp.S.One
    relation: str = "="


@dataclass(frozen=True)
class Display:
    """Rows of LaTeX, each split at the point of alignment, and the same as plain text."""

    rows: tuple[tuple[str, str], ...]
    #: The text, or what writes it: most equations are wanted in one form only.
    text: str | Callable[[], str]

    def __str__(self) -> str:
        return self.text if isinstance(self.text, str) else self.text()

    def formula(self) -> str:
        """One formula for use in mathematics mode."""
        if len(self.rows) == 1:
            return " ".join(self.rows[0]).strip()
        return f"\\begin{{aligned}}\n{self._body()}\n\\end{{aligned}}"

    def _body(self) -> str:
        rows = [f"{left} &{right}".strip() for left, right in self.rows]
        # Fractions on successive lines would almost touch.
        gaps = [
            "[3pt]" if r"\frac" in row and r"\frac" in following else "" for row, following in pairwise(rows)
        ]
        return "".join(f"{row} \\\\{gap}\n" for row, gap in zip(rows, gaps, strict=False)) + rows[-1]

    def latex(self) -> str:
        """Only a long equation may run over the end of a page."""
        if len(self.rows) <= _MOST_ROWS_KEPT_TOGETHER:
            return f"\\[\n{self.formula()}\n\\]"
        return f"\\begin{{align*}}\n{self._body()}\n\\end{{align*}}"

    def markdown(self) -> str:
        return f"$$\n{browser_latex(self.formula())}\n$$"

    def html(self) -> str:
        cells = (
            f'<span style="justify-self:{side};padding:0 .15em">{mathml(part, display=True)}</span>'
            for row in self.rows
            for side, part in zip(("end", "start"), row, strict=True)
        )
        style = "display:grid;grid-template-columns:auto auto;justify-content:start;align-items:baseline;"
        style += "row-gap:.5em;margin:.8em 0 .8em 1.5em;padding:.3em 0;overflow-x:auto"
        return f'<div class="equation" style="{style}">{"".join(cells)}</div>'


class Typesetter:
    """Writes expressions in one notation. `context` holds what will be printed."""

    def __init__(self, notation: Notation | None = None, context: Iterable[Any] = ()) -> None:
        self.notation = notation or Notation()
        self.latex = Latex(self.notation, context)
        self.text = Text(self.notation)

    def math(self, expression: sp.Basic) -> Math:
        return Math(self.latex.doprint(expression), self.text.doprint(expression), expression, self.latex)

    def name(self, name: str) -> Math:
        return Math(self.latex.name(name), terminal_text(name))

    def uncertainty(self, name: str, power: str = "") -> Math:
        return Math(self.latex.uncertainty(name, power), self.text.uncertainty(name, power))

    def correlation(self, a: str, b: str) -> Math:
        return Math(self.latex.correlation([a, b]), self.text.correlation([a, b]))

    def statement(self, left: Math | None, right: sp.Expr) -> Statement:
        return Statement(left, [self.notation.terms(right)])

    def equation(
        self,
        *statements: Statement,
        condition: sp.Basic = sp.true,
        remarks: Sequence[str | Math] = (),
        indent: float = 0,
    ) -> Display:
        """The statements, then the condition under which they hold, then remarks in words.

        `indent` is the width of the left sides of other rows that these will be aligned with.
        """
        room = LINE - max(indent, widest_left(statements))
        rows = [row for statement in statements for row in self._rows(statement, room)]
        if condition != sp.true:
            pieces = [Piece(r"\quad\text{for }", opens=True), *Cutter(self.latex, room).expression(condition)]
            rows += [("", line) for line in fill(pieces, room)]
        rows += [("", line) for remark in remarks for line in _remark_lines(remark, room)]
        return Display(tuple(rows), partial(self._as_text, statements, condition, remarks))

    def _as_text(
        self, statements: Sequence[Statement], condition: sp.Basic, remarks: Sequence[str | Math]
    ) -> str:
        columns = max((len(s.left.text) for s in statements if s.left and len(s.left.text) < 30), default=0)
        lines = [line for statement in statements for line in self._lines(statement, columns)]
        if condition != sp.true:
            lines += wrapped(f"for {self.text.doprint(condition)}")
        for remark in remarks:
            lines += wrapped(remark if isinstance(remark, str) else remark.text)
        return "\n".join(lines)

    def _rows(self, statement: Statement, room: float) -> list[tuple[str, str]]:
        left = statement.left.latex if statement.left else ""
        lines = [self._one_line(statement)]
        is_wide = math_width(f"= {lines[0]}") > room
        if isinstance(statement.groups, Math):
            lines = lines[0].replace(r" \pm ", "\n\\quad {}\\pm ", is_wide).splitlines()
        elif is_wide:
            cutter = Cutter(self.latex, room)
            pieces = (cutter if statement.factor == 1 else cutter.inner).sum(statement.groups, apart=True)
            if statement.factor != 1:
                pieces = cutter.times([cutter.factor(statement.factor), cutter.enclosed(pieces)])
            lines = fill([Piece("= ", opens=True), *pieces], room)
            lines[0] = lines[0][2:]
        first, *rest = [f"{statement.relation} {lines[0]}", *lines[1:]]
        head = [("", left), ("", first)] if math_width(left) > _WIDEST_LEFT else [(left, first)]
        return head + [("", line) for line in rest]

    def _one_line(self, statement: Statement) -> str:
        if isinstance(statement.groups, Math):
            return statement.groups.latex
        total = self.latex.sum(term for group in statement.groups for term in group)
        if statement.factor == 1:
            return total
        return juxtaposed([self.latex.factor(statement.factor), bracket(total, "[]")])

    def _lines(self, statement: Statement, indent: int) -> list[str]:
        left = statement.left.text if statement.left else ""
        start = f"{left:>{indent}} {_TEXT_RELATIONS[statement.relation]} "
        if isinstance(statement.groups, Math):
            return [start + statement.groups.text]
        groups = [[self.text.doprint(term) for term in group] for group in statement.groups if group] or [
            ["0"]
        ]
        first = groups[0][0]
        groups = [[f"- {term[1:]}" if term[0] == "-" else f"+ {term}" for term in group] for group in groups]
        groups[0][0] = first
        if statement.factor != 1:
            factor = self.text.doprint(statement.factor)
            groups[0][0] = f"({factor}) * ({first}" if statement.factor.is_Add else f"{factor} * ({first}"
            groups[-1][-1] += ")"
        whole = start + " ".join(term for group in groups for term in group)
        return [whole] if len(whole) <= COLUMNS else _filled(start, groups, " " * (indent + 3))


def widest_left(statements: Iterable[Statement]) -> float:
    """A left side that is very wide goes on a line of its own, and does not count."""
    widths = (math_width(statement.left.latex) for statement in statements if statement.left)
    return max((width for width in widths if width <= _WIDEST_LEFT), default=0.0)


def wrapped(text: str, indent: str = "  ") -> list[str]:
    """Prose in lines for a terminal. A per cent sign stays with its number."""
    tied = terminal_text(text).replace(" %", "\N{NO-BREAK SPACE}%")
    lines = textwrap.wrap(
        tied, COLUMNS, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )
    return [line.replace("\N{NO-BREAK SPACE}%", " %") for line in lines]


def _filled(start: str, groups: list[list[str]], indent: str) -> list[str]:
    lines: list[str] = []
    for group in groups:
        for place, term in enumerate(group):
            if place and len(lines[-1]) + len(term) < COLUMNS:
                lines[-1] += " " + term
                continue
            first, *rest = _cut(term, COLUMNS - len(indent) - 4)
            lines += [(indent if lines else start) + first, *(f"{indent}    {part}" for part in rest)]
    return lines


def _cut(term: str, room: int) -> Iterator[str]:
    """Cut before an operator that is inside as few brackets as possible."""
    while len(term) > room:
        depths = list(accumulate((character == "(") - (character == ")") for character in term[:room]))
        places = [m.start() for m in _OPERATOR.finditer(term, room // 3, room + 6) if m.end() <= room]
        short = [range(*match.span()) for match in _SHORT_BRACKET.finditer(term)]
        places = [place for place in places if not any(place in span for span in short)] or places
        if not places:
            break
        place = min(
            places,
            key=lambda place: (depths[place] + 1.5 * (term[place : place + 2] not in (" +", " -")), -place),
        )
        yield term[:place]
        term = term[place:].lstrip()
    yield term


def _remark_lines(remark: str | Math, room: float) -> list[str]:
    if isinstance(remark, Math):
        is_wide = math_width(remark.latex) > room - 10
        items = remark.latex.replace(r",\ ", ",\n") if is_wide else remark.latex
        return [r"\quad " + line for line in items.splitlines()]
    lines: list[str] = []
    for word in remark.split():
        for part in [word] if math_width(latex_math_text(word)) < room - 10 else textwrap.wrap(word, 4):
            if lines and math_width(latex_math_text(f"{lines[-1]} {part}")) < room - 10:
                lines[-1] += " " + part
            else:
                lines.append(part)
    return [r"\quad " + latex_math_text(line) for line in lines]


def equation(left: sp.Expr, right: sp.Expr, roles: Mapping[sp.Symbol, Any] | None = None) -> Display:
    """left = right in the default notation."""
    setter = Typesetter(Notation(roles or {}), [left, right])
    return setter.equation(setter.statement(setter.math(left), right))
