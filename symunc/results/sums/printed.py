"""Formulas in n as lines on a page: which sums stand in place, and which get a name."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from symunc.errors import SymuncError, suggestion
from symunc.expressions.written import LikeTerms, Logarithm
from symunc.methods.sums.answers import SumAnswers
from symunc.methods.sums.values import opened
from symunc.model.sums.notation import Span
from symunc.render.equation import Statement, Typesetter
from symunc.render.inline import Math
from symunc.render.latex import Latex
from symunc.render.notation import Notation

#: A sum stands in place this often at most, and only once if it has more than this many operations.
_MOST_REPEATS, _LONGEST_REPEATED = 2, 2


class _SumLatex(Latex):
    signs: dict[tuple[sp.Basic, ...], tuple[sp.Expr, ...]]

    def summation_sign(self, expr: LikeTerms) -> str:
        index, first, last = map(self.exponent, self.signs[expr.args[1:]])
        return rf"\sum_{{{index}={first}}}^{{{last}}}"


def chosen_names(
    answers: SumAnswers, expressions: Sequence[sp.Expr], *, every_sum: bool = False
) -> dict[sp.Symbol, sp.Symbol]:
    """The definitions that keep a symbol: the user's own, and sums that recur, nest or multiply."""
    ring, notation = answers.ring, answers.model.notation
    used = [symbol for symbol in ring.used_by(*expressions) if symbol not in ring.varying]
    sums = {symbol for symbol in used if ring.definitions[symbol].span}
    meanings = {symbol: opened(answers.series, ring.definitions[symbol].expression) for symbol in used}
    parts = [node for line in (*expressions, *meanings.values()) for node in sp.preorder_traversal(line)]
    repeats = Counter(node for node in parts if node in sums)
    named = {s for s, times in repeats.items() if times > _MOST_REPEATS or every_sum}
    for symbol in sums:
        named |= meanings[symbol].free_symbols & sums
        if repeats[symbol] > 1 and sp.count_ops(meanings[symbol]) > _LONGEST_REPEATED:
            named.add(symbol)
    for product in (node for node in parts if node.is_Mul):
        powers = (factor.as_base_exp() for factor in product.args)
        above = [base for base, power in powers if base in sums and power.is_positive]
        named.update(above if above[1:] else ())
    taken = notation.taken - {*notation.unnamed}
    fresh = (sp.Symbol(name) for k in count(1) if (name := f"S_{k}") not in taken)
    is_own = {s: not s.is_Dummy and s.name not in notation.unnamed for s in used}
    return {s: s if is_own[s] else next(fresh) for s in used if is_own[s] or s in named}


def _to_its_base(product: sp.Expr) -> sp.Expr:
    """ln S/ln 10 as log₁₀ S."""
    calls = [factor for factor in product.args if isinstance(factor, sp.log) and not factor.is_number]
    for base in (10, 2) if len(calls) == 1 else ():
        if 1 / sp.log(base) in product.args:
            return product * sp.log(base) / calls[0] * Logarithm(calls[0].args[0], base)
    return product


class Page:
    """Sets the `expressions`, and whatever they are defined by, in one notation."""

    def __init__(
        self,
        answers: SumAnswers,
        expressions: Sequence[sp.Expr],
        *,
        notation: str = "gum",
        derivatives: str = "partial",
        symbols: Mapping[Any, str] | None = None,
        errors: frozenset[sp.Symbol] = frozenset(),
    ) -> None:
        self._answers, self._ring, model = answers, answers.ring, answers.model
        self.names = chosen_names(answers, expressions)
        roles = answers.series.letters.roles
        varying = self._ring.varying - self._ring.definitions.keys() - {model.index}
        self._elements = {s: sp.Symbol(f"{s.name}[{model.index}]") for s in varying}
        roles |= {self._elements[s]: role for s, role in roles.items() if s in varying}
        own = [r for r in (*model.shared.values(), *model.outline.law.correlations.values()) if r.is_Symbol]
        written = Notation(
            roles,
            notation,
            derivatives,
            self._spellings(symbols or {}),
            frozenset(self._elements.get(s, s) for s in answers.spreads),
            correlations=frozenset(own),
            errors=errors,
            decimals=False,
        )
        self.setter = Typesetter(written)
        self._latex = self.setter.latex = _SumLatex(written)
        self._latex.signs = {}

    def _spellings(self, symbols: Mapping[Any, str]) -> dict[str, str]:
        model = self._answers.model
        spellings: dict[str, str] = {}
        known = {*model.notation.taken, *model.outline.outputs, *(s.name for s in self.names.values())}
        for key, latex in symbols.items():
            if (name := getattr(key, "name", key)) not in known:
                raise SymuncError(f"symbols: the formula has no {name!r}.{suggestion(str(name), known)}")
            if not isinstance(latex, str) or not latex.strip():
                raise SymuncError(f"symbols: give {name} some LaTeX as text, not {latex!r}.")
            spellings |= {name: latex, f"{name}[{model.index}]": f"{{{latex}}}_{{{model.index}}}"}
        return spellings

    def sum_of(self, term: sp.Expr, span: Span) -> sp.Expr:
        index = self._answers.model.index
        limits = Str(f"{index}={span.first}"), Str(f"({span.last})" if span.last.args else str(span.last))
        self._latex.signs[limits] = index, *span
        return LikeTerms(term, *limits)

    def __call__(self, expression: sp.Expr) -> sp.Expr:
        """For display only."""
        expression, definitions = opened(self._answers.series, expression), self._ring.definitions
        in_place = expression.free_symbols & definitions.keys() - self.names.keys()
        shown = {**self._elements, **self.names, **{s: self.meaning(s) for s in in_place}}
        return expression.replace(lambda node: node.is_Mul, _to_its_base).xreplace(shown)

    def meaning(self, symbol: sp.Symbol) -> sp.Expr:
        expression, span = self._ring.definitions[symbol]
        return self.sum_of(self(expression), span) if span else self(expression)

    def statement(self, left: Math | None, groups: Sequence[Sequence[sp.Expr]]) -> Statement:
        notation = self.setter.notation
        parts = ([part for term in group for part in sp.Add.make_args(self(term))] for group in groups)
        return Statement(left, [notation.ordered(group) for group in parts if group])

    def definitions_for(self, *expressions: sp.Expr, but: sp.Basic | None = None) -> list[Statement]:
        setter = self.setter
        used = [
            symbol for symbol in self._ring.used_by(*expressions) if symbol in self.names and symbol != but
        ]
        lines = [setter.statement(setter.math(self.names[symbol]), self.meaning(symbol)) for symbol in used]
        if lines and (left := lines[0].left):
            lines[0] = lines[0]._replace(left=Math(rf"\text{{with }} {left.latex}", f"with {left.text}"))
        return lines
