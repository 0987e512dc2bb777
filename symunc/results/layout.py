"""A formula as lines on a page: the model, the mean, the variance, and what they use."""

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, repeat
from typing import TYPE_CHECKING, Any, cast

import sympy as sp

from symunc.errors import SymuncError, suggestion
from symunc.expressions.square_roots import root
from symunc.expressions.walking import nodes
from symunc.expressions.written import WrittenSum, evaluated, raised_to, side_by_side
from symunc.methods.taylor.method import Expansion
from symunc.model.graph import ImplicitStage
from symunc.render.document import Block, Document
from symunc.render.equation import Display, Statement, Typesetter
from symunc.render.escape import with_unicode
from symunc.render.inline import Math, number_cell
from symunc.render.notation import Notation, sums_as_typed
from symunc.render.table import notebook_bundle
from symunc.results.compact.form import Side
from symunc.results.compact.stages import estimates
from symunc.results.compact.written_out import READABLE, WrittenOut, grouped, has_decimals
from symunc.results.typed_model import typed_sides

if TYPE_CHECKING:
    from symunc.results.formula import Formula

__all__ = ["READABLE", "Layout", "bundle", "check_part", "grouped", "has_decimals"]

_PARTS = ("all", "mean", "variance", "u")
_MOST_DEFINITIONS_SHOWN = 24
_GIVEN_IN_A_LINE = 4
_RELATIVE = Math(
    r"\text{where } u_{\mathrm{r}} \text{ is the relative standard uncertainty}",
    "where u_r is the relative standard uncertainty",
)
_HALF_WIDTH = Math(r"\text{where } \Delta \text{ is a half-width}", "where Δ is a half-width")
_DERIVATIVE = Math(
    r"\text{where } c_{s;x,\dots} \text{ is the derivative of } s \text{ by } x, \dots",
    "where c(s;x,…) is the derivative of s by x, …",
)


class Layout:
    """One formula in one notation. An `abridged` layout leaves out what is too long to read, and says so.

    The other options are those of `Formula.using`.
    """

    def __init__(
        self,
        formula: "Formula",
        *,
        notation: str | None = None,
        derivatives: str | None = None,
        symbols: Mapping[str, str] | None = None,
        abridged: bool = False,
        context: Sequence[sp.Basic] = (),
        **options: Any,
    ) -> None:
        self._formula, self._is_abridged = formula, abridged
        self._equations: dict[sp.Symbol, list[tuple[sp.Expr, sp.Expr]]] = {}
        chosen = formula._options.changed(**options)
        if (notation or getattr(formula._notation, "style", None)) == "sigma":
            chosen = replace(chosen, ratios=True)
        form = self._form = formula._form(chosen, abridged=abridged)
        usual = formula._notation or Notation(decimals=form.has_decimals)
        style = usual.style if notation is None else notation
        roles = ChainMap(form.roles, formula._roles)
        order = usual.order or {form.symbol: -1} | {
            symbol: place for place, symbol in enumerate(formula._roles)
        }
        own_symbols = any(u not in roles for u in form.uncertainties)
        if isinstance(form, WrittenOut):
            printed = [form.mean.expression, form.variance.expression, formula._nominal]
        else:
            printed = [form.variance.expression, *form.definitions, *form.definitions.values()]
        context = [*context, *printed, form.symbol, formula.conditions]
        written = replace(
            usual,
            roles=roles,
            style=style,
            derivatives=usual.derivatives if derivatives is None else derivatives,
            symbols={**usual.symbols, **self._checked(symbols or {}, context)},
            uncertainties=form.uncertainties,
            order={**order, **{s: order.get(u, 0) for s, (u, _) in form.relatives.items()}},
            relatives=form.relatives,
            typed_sums=sums_as_typed(
                side
                for s in list(form.stages)[-_MOST_DEFINITIONS_SHOWN:]
                for pair in self._typed(s)
                for side in pair
            ),
            ratios=chosen.ratios or form.needs_ratios or own_symbols,
        )
        self.setter = Typesetter(written, context)

    def _checked(self, symbols: Mapping[Any, str], context: Sequence[sp.Basic]) -> dict[str, str]:
        chosen = {getattr(name, "name", name): symbol for name, symbol in symbols.items()}
        if chosen:
            formula = self._formula
            known = {node.name for node in nodes(*context) if hasattr(node, "name")}
            known.update(name for role in formula._roles.values() for name in role.names)
            for name, symbol in chosen.items():
                if name not in known:
                    raise SymuncError(f"symbols: the formula has no {name!r}.{suggestion(str(name), known)}")
                if not isinstance(symbol, str) or not symbol.strip():
                    raise SymuncError(f"symbols: give {name} some LaTeX as text, not {symbol!r}.")
        return chosen

    def equation(self, part: str = "all", *, remarks: Sequence[str] = ()) -> Display:
        """The formula, then its conditions and `remarks`."""
        return self.setter.equation(
            *self.statements(part),
            condition=self._formula.conditions,
            remarks=[*self.left_out(part), *remarks],
        )

    def left_out(self, part: str) -> list[str | Math]:
        """What explains the notation, and a sentence for whatever is abridged."""
        form, sides = self._form, self._sides(part)
        remarks: list[str | Math] = []
        if not self.setter.notation.ratios:
            is_relative = form.is_relative and "variance" in sides
            if is_relative or any(
                not form.symbols_in(side.expression).isdisjoint(form.relatives) for side in sides.values()
            ):
                remarks.append(_RELATIVE)
        if (
            any(role.kind == "derivative" and role.names[1:] for role in form.roles.values())
            and part != "mean"
        ):
            remarks.append(_DERIVATIVE)
        widths = {s for s, role in self._formula._roles.items() if role.names[1:] == ("half_width",)}
        widths -= set(map(sp.Symbol, self.setter.notation.symbols))
        if widths and any(side.expression.has(*widths) for side in sides.values()):
            remarks.append(_HALF_WIDTH)
        if self._is_abridged and (hidden := len(self._defined(part)) - 1 - _MOST_DEFINITIONS_SHOWN) > 0:
            remarks.append(f"{hidden:,} earlier definitions are left out. print(formula) shows them all.")
        return remarks + [form.left_out[side] for side in sides if side in form.left_out]

    def given(self, part: str) -> list[Math]:
        """The numbers behind the symbols, a few to a line."""
        form, setter = self._form, self.setter
        lines = [side.expression for side in self._sides(part).values()]
        lines += (form.definitions[symbol] for symbol in self._defined(part) if symbol in form.definitions)
        used = set().union(*map(form.symbols_in, lines))
        used |= {
            s
            for each in used & form.relatives.keys()
            for half in form.relatives[each]
            for s in half.free_symbols
        }
        values = self._formula.values
        pairs = [(setter.math(symbol), _as_given(values[symbol])) for symbol in values if symbol in used]
        rows = [pairs[start : start + _GIVEN_IN_A_LINE] for start in range(0, len(pairs), _GIVEN_IN_A_LINE)]
        return [
            Math(
                rf"\text{{{word} }} " + r",\ ".join(f"{name.latex} = {value.latex}" for name, value in row),
                f"{word} " + ", ".join(f"{name.text} = {value.text}" for name, value in row),
            )
            for word, row in zip(chain(["at"], repeat("and")), rows, strict=False)
        ]

    def _sides(self, part: str) -> dict[str, Side]:
        check_part(part)
        names = {"all": ("mean", "variance"), "u": ("variance",)}.get(part, (part,))
        return {name: getattr(self._form, name) for name in names}

    def _defined(self, part: str) -> list[sp.Symbol]:
        form = self._form
        used = [side.expression for side in self._sides(part).values()]
        if form.is_relative or any(symbol in form.stages for symbol in form.needed(used)):
            used.append(form.symbol)
        return self._used_by(used)

    def _used_by(self, expressions: Iterable[sp.Basic]) -> list[sp.Symbol]:
        """The unknowns and the defined symbols, one unknown standing for each system of equations."""
        form, used = self._form, list(expressions)
        unknowns: dict[int, sp.Symbol] = {}
        for symbol, stage in reversed(form.stages.items()):
            if isinstance(stage, ImplicitStage) and id(stage) not in unknowns:
                lines = [*used, *(form.definitions[each] for each in form.needed(used))]
                if any(symbol in form.symbols_in(line) for line in lines):
                    unknowns[id(stage)] = form.symbol if form.symbol.name in stage.names else symbol
                    used += [self._estimates[name] for name in stage.uses]
        return [*reversed(unknowns.values()), *form.needed(used)]

    @cached_property
    def _estimates(self) -> dict[str, sp.Expr]:
        assert self._formula._propagation is not None
        return estimates(self._formula._propagation.problem, self._formula.name)

    def statements(self, part: str) -> list[Statement]:
        form, sides, defined = self._form, self._sides(part), self._defined(part)
        has_model = form.symbol in defined
        statements = self._definition(form.symbol) if has_model else []
        # "y = y" says nothing.
        if "mean" in sides and not (
            form.is_unbiased and (has_model or (part == "all" and self._is_own_mean))
        ):
            statements.append(self._estimate())
        if "variance" in sides:
            statements.append(self._spread(part == "u"))
        others = [s for s in defined if s != form.symbol and not (s == form.mean_symbol and "mean" in sides)]
        return statements + self._with(others[-_MOST_DEFINITIONS_SHOWN:] if self._is_abridged else others)

    @property
    def _is_own_mean(self) -> bool:
        return [list(group) for group in self._form.mean.groups] == [[self._form.symbol]]

    def sensitivities(self) -> dict[str, sp.Expr]:
        """The derivative by each input that it depends on, in the symbols of the printed form."""
        propagation = cast(Expansion, self._formula._propagation)
        slopes = self._form.slopes()
        return propagation.gradient_formulas(self._formula.name) if slopes is None else slopes

    def definitions(self, expressions: Iterable[sp.Basic]) -> list[Statement]:
        """The lines that define what the expressions use."""
        return self._with(self._used_by(expressions))

    def _with(self, symbols: Sequence[sp.Symbol]) -> list[Statement]:
        general = self._form.general
        once = {general[symbol][0] if symbol in general else symbol: symbol for symbol in symbols}
        statements = [statement for symbol in once.values() for statement in self._definition(symbol)]
        if statements and (left := statements[0].left):
            statements[0] = statements[0]._replace(
                left=Math(rf"\text{{with }} {left.latex}", f"with {left.text}")
            )
        return statements

    def _definition(self, symbol: sp.Symbol) -> list[Statement]:
        form, setter = self._form, self.setter
        if symbol in form.general:
            sides = [form.general[symbol]]
        elif symbol in form.stages:
            typed = self._typed(symbol)
            sides = [
                cast(Any, tuple(form.displayed(self._in_estimates(side)) for side in pair)) for pair in typed
            ]
        elif setter.notation.kind(symbol) == "uncertainty":
            sides = [(symbol**2, form.definitions[symbol].base)]
        else:
            sides = [(symbol, form.definitions[symbol])]
        return [setter.statement(setter.math(left), right) for left, right in sides]

    def _typed(self, symbol: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
        if symbol not in self._equations:
            assert self._formula._propagation is not None
            self._equations[symbol] = typed_sides(
                self._formula._propagation.problem, self._form.stages[symbol]
            )
        return self._equations[symbol]

    def _in_estimates(self, side: sp.Expr) -> sp.Expr:
        """With μ for x, where the user gave the estimate of x that symbol."""
        others = {s: self._estimates[s.name] for s in side.free_symbols if s.name in self._estimates}
        return side.xreplace({symbol: estimate for symbol, estimate in others.items() if symbol != estimate})

    def _estimate(self) -> Statement:
        form = self._form
        name, side = self.setter.name(self._formula.name), form.mean
        left = name if form.is_unbiased else Math(rf"\operatorname{{E}}[{name.latex}]", f"E[{name.text}]")
        return Statement(left, side.groups, form.symbol if form.is_relative else side.factor)

    def _spread(self, is_root: bool) -> Statement:
        form, setter, name = self._form, self.setter, self._formula.name
        power = "" if is_root else "2"
        left = setter.uncertainty(name, power)
        if form.is_relative and setter.notation.ratios:
            shown = setter.name(name)
            below = (
                Math(rf"\left|{shown.latex}\right|", f"|{shown.text}|")
                if is_root
                else setter.math(form.symbol**2)
            )
            left = Math(rf"\frac{{{left.latex}}}{{{below.latex}}}", f"{left.text}/{below.text}")
        elif form.is_relative:
            left = Math(
                setter.latex.relative_uncertainty(name, power), setter.text.relative_uncertainty(name, power)
            )
        return Statement(left, [[self._root()]]) if is_root else Statement(left, *form.variance)

    def _root(self) -> sp.Expr:
        form = self._form
        terms = [term for group in form.variance.groups for term in group]
        positive = {*form.uncertainties, *(() if self.setter.notation.ratios else form.relatives)}
        if isinstance(form, WrittenOut) or len(terms) < 2:
            return root(evaluated(form.variance.expression), positive)
        above, below = map(root, sp.fraction(evaluated(form.variance.factor)))
        return side_by_side(
            above, raised_to(below, -1) if below != 1 else below, raised_to(WrittenSum(*terms), sp.S.Half)
        )


def _as_given(value: sp.Expr) -> Math:
    """With every digit of a decimal, and six of any other number."""
    exact = (k for k in range(6, 30) if value.is_Rational and sp.Rational(str(sp.N(value, k))) == value)
    return number_cell(value, next(exact, 6))


def check_part(part: str) -> None:
    if part not in _PARTS:
        raise SymuncError(f"part must be one of {', '.join(_PARTS)}, not {part!r}.")


def bundle(equation: Display, *, text: str | None = None, blocks: Sequence[Block] = ()) -> dict[str, str]:
    """What a notebook needs to show an equation, or `blocks` in its place where it can show prose."""
    return notebook_bundle(Document(blocks or [equation])) | {
        "text/plain": text or str(equation),
        "text/latex": rf"$\displaystyle {with_unicode(equation.formula())}$",
    }
