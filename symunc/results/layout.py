"""A formula arranged as an author would: by order, with common factors out, relative for a product."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import sympy as sp

from symunc.algebra.roots import root
from symunc.errors import SymuncError, suggestion
from symunc.model.graph import nodes
from symunc.render.document import Block, Document
from symunc.render.equation import Equation, Statement, Typesetter
from symunc.render.escape import with_unicode
from symunc.render.inline import Math
from symunc.render.notation import ELLIPSIS, Notation, is_decimal
from symunc.render.size import printed_size
from symunc.results.formula import Term

if TYPE_CHECKING:
    from symunc.results.formula import Formula

#: How many symbols, numbers and operations are shown unasked: about a page.
READABLE = 1500
_MOST_PRINTED = 2_000_000
_MOST_FACTORED = 200
_PARTS = ("all", "mean", "variance", "u")


class Layout:
    """One formula in one notation. An `abridged` layout leaves out what is too long to read, and says so."""

    def __init__(
        self,
        formula: "Formula",
        *,
        notation: str = "gum",
        derivatives: str = "partial",
        relative: bool | None = None,
        symbols: Mapping[str, str] | None = None,
        abridged: bool = False,
        context: Sequence[sp.Basic] = (),
    ) -> None:
        self._formula = formula
        self._left_out: dict[str, str] = {}
        self._most = READABLE if abridged else None
        self._mean = self._shown(formula._mean, "mean")
        self._variance = self._shown(formula._variance, "variance")
        parts = [part for term in self._mean + self._variance for part in term[1:]]
        context = [*context, *parts, sp.Symbol(formula.name), formula.conditions]
        self.setter = typesetter(formula, context, notation, derivatives, symbols)
        self._relative = self._suits_relative() if relative is None else relative
        if self._relative and (formula._nominal == 0 or self._has_zero_estimate()):
            raise SymuncError(f"The estimate of {formula.name} is zero, so it has no relative uncertainty.")

    def _shown(self, terms: Sequence[Term], what: str) -> list[Term]:
        if len(terms) == 1 and terms[0].weight == 1:
            terms = [Term(terms[0].degree, sp.S.One, part) for part in sp.Add.make_args(terms[0].coefficient)]
        terms = sorted(terms, key=lambda term: term.degree or 0)
        total = 0.0
        for count, term in enumerate(terms):
            total += printed_size(term.coefficient) + printed_size(term.weight)
            if self._most and total > self._most:
                self._left_out[what] = (
                    f"The {what} is too long to show: {len(terms) - count:,} of its {len(terms):,} terms are "
                    f"left out. formula.{what} holds them all."
                )
                return terms[:count]
            if total > _MOST_PRINTED:
                raise SymuncError(
                    f"The {what} of {self._formula.name} is too long or too deeply nested to print. "
                    "Lower the order, or ask for the formula of an intermediate quantity."
                )
        return terms

    def _has_zero_estimate(self) -> bool:
        return self._formula._nominal.xreplace(self._formula.values) == 0

    def _suits_relative(self) -> bool:
        """Whether the model is a product of powers, other than a plain x·y, and no estimate is zero."""
        nominal = self._formula._nominal
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(nominal) if not factor.is_number]
        is_product = all(base.is_Symbol and power.is_Rational for base, power in powers)
        is_plain = len(powers) < 2 or [power for _, power in powers] == [1, 1]
        is_series = bool(self._variance) and all(
            term.degree and not term.weight.is_number for term in self._variance
        )
        return (
            is_product and is_series and not is_plain and not self._left_out and not self._has_zero_estimate()
        )

    def equation(
        self, part: str = "all", *, also: Sequence[Statement] = (), remarks: Sequence[str] = ()
    ) -> Equation:
        """The formula, then `also`, its conditions and `remarks`."""
        statements = [*self.statements(part), *also]
        return self.setter.equation(
            *statements, condition=self._formula.conditions, remarks=[*self.left_out(part), *remarks]
        )

    def left_out(self, part: str) -> list[str]:
        """A sentence for each abridged side."""
        sides = {"all": ("mean", "variance"), "u": ("variance",)}.get(part, (part,))
        return [self._left_out[side] for side in sides if side in self._left_out]

    def statements(self, part: str) -> list[Statement]:
        check_part(part)
        formula, name = self._formula, self.setter.name(self._formula.name)
        is_unbiased = formula.mean == formula._nominal
        statements = []
        if self._relative and not (part in ("all", "mean") and is_unbiased):
            statements.append(self.setter.statement(name, formula._nominal))
        if part in ("all", "mean"):
            statements.append(self._estimate(name, is_unbiased))
        if part != "mean":
            statements.append(self._spread(name, part == "u"))
        return statements

    def _estimate(self, name: Math, is_unbiased: bool) -> Statement:
        if is_unbiased:
            return self._statement(name, "mean", self._mean)
        left = Math(rf"\operatorname{{E}}[{name.latex}]", f"E[{name.text}]")
        if self._relative:
            return Statement(
                left, self._groups(self._mean, self._formula._nominal), sp.Symbol(self._formula.name)
            )
        return self._statement(left, "mean", self._mean)

    def _spread(self, name: Math, is_root: bool) -> Statement:
        formula = self._formula
        left = self.setter.uncertainty(formula.name, "" if is_root else "2")
        if not self._relative:
            if is_root:
                return Statement(left, [[formula.u]])
            return self._statement(left, "variance", self._variance)
        size = Math(rf"\left|{name.latex}\right|", f"|{name.text}|")
        below = size if is_root else self.setter.math(sp.Symbol(formula.name) ** 2)
        left = Math(rf"\frac{{{left.latex}}}{{{below.latex}}}", f"{left.text}/{below.text}")
        groups = self._groups(self._variance, formula._nominal**2)
        if is_root:
            groups = [[root(sp.Add(*(term for group in groups for term in group)), formula._uncertainties)]]
        return Statement(left, groups)

    def _statement(self, left: Math, side: str, terms: list[Term]) -> Statement:
        if side in self._left_out:
            return Statement(left, [*self._groups(terms, sp.S.One), [ELLIPSIS]])
        factor = _common_factor([_factored(term.coefficient) for term in terms])
        return Statement(left, self._groups(terms, factor), factor)

    def _groups(self, terms: Iterable[Term], divisor: sp.Expr) -> list[list[sp.Expr]]:
        return grouped(terms, self.setter.notation, divisor)


def grouped(terms: Iterable[Term], notation: Notation, divisor: sp.Expr = sp.S.One) -> list[list[sp.Expr]]:
    """The terms over `divisor`, in one group for each degree."""
    return [
        notation.ordered(product for term in members for product in _products(term, divisor))
        for _, members in groupby(terms, key=lambda term: term.degree or 0)
    ]


def check_part(part: str) -> None:
    if part not in _PARTS:
        raise SymuncError(f"part must be one of {', '.join(_PARTS)}, not {part!r}.")


def typesetter(
    formula: "Formula",
    context: Sequence[sp.Basic],
    notation: str = "gum",
    derivatives: str = "partial",
    symbols: Mapping[str, str] | None = None,
) -> Typesetter:
    chosen = {getattr(name, "name", name): symbol for name, symbol in (symbols or {}).items()}
    if chosen:
        known = {node.name for node in nodes(*context, formula._nominal) if hasattr(node, "name")}
        known.update(name for role in formula._roles.values() for name in role.names)
        for name, symbol in chosen.items():
            if name not in known:
                raise SymuncError(f"symbols: the formula has no {name!r}.{suggestion(str(name), known)}")
            if not isinstance(symbol, str) or not symbol.strip():
                raise SymuncError(f"symbols: give {name} some LaTeX as text, not {symbol!r}.")
    usual = formula._notation or Notation(decimals=has_decimals(formula._nominal))
    order = usual.order or {symbol: place for place, symbol in enumerate(formula._roles)}
    chosen = {**usual.symbols, **chosen}
    return Typesetter(
        Notation(
            formula._roles,
            notation,
            derivatives,
            chosen,
            formula._uncertainties,
            order,
            usual.errors,
            usual.decimals,
        ),
        context,
    )


def has_decimals(*expressions: sp.Basic) -> bool:
    return any(node.is_Rational and is_decimal(node) for node in nodes(*expressions))


def bundle(equation: Equation, *, text: str | None = None, blocks: Sequence[Block] = ()) -> dict[str, str]:
    """What a notebook needs to show an equation, or `blocks` in its place where it can show prose."""
    document = Document(blocks or [equation])
    return {
        "text/plain": text or str(equation),
        "text/latex": rf"$\displaystyle {with_unicode(equation.formula())}$",
        "text/markdown": document.markdown(),
        "text/html": document.html(),
    }


def _factored(coefficient: sp.Expr) -> sp.Expr:
    if not coefficient.is_Add or printed_size(coefficient) > _MOST_FACTORED:
        return coefficient
    factor = _common_factor(coefficient.args, numbers=True)
    return product_of(factor, sp.Add(*(term / factor for term in coefficient.args)))


def product_of(*factors: sp.Expr) -> sp.Expr:
    """The product, without a number multiplied into a bracket."""
    flat = [part for factor in factors for part in sp.Mul.make_args(factor)]
    number = sp.Mul(*(part for part in flat if part.is_Number))
    more, rest = sp.Mul(*(part for part in flat if not part.is_Number)).as_coeff_Mul()
    if rest.is_Add and number * more != 1:
        return sp.Mul(number * more, rest, evaluate=False)
    return number * more * rest


def _products(term: Term, divisor: sp.Expr) -> Sequence[sp.Expr]:
    if term.weight == 1:
        return sp.Add.make_args(term.coefficient / divisor)
    return sp.Add.make_args(product_of(_factored(term.coefficient), 1 / divisor, term.weight))


def _common_factor(terms: Sequence[sp.Expr], *, numbers: bool = False) -> sp.Expr:
    """What divides every term. A number comes out only beside something else, unless `numbers`."""
    if len(terms) < 2:
        return sp.S.One
    powers = [dict(f.args if f.is_Pow else (f, sp.S.One) for f in sp.Mul.make_args(term)) for term in terms]
    common = sp.S.One
    for base in powers[0]:
        exponents = [term.get(base, sp.S.Zero) for term in powers]
        if base.is_Number:
            continue
        if all(exponent.is_Rational and exponent > 0 for exponent in exponents):
            common *= base ** min(exponents)
        elif len(set(exponents)) == 1 and (numbers or not exponents[0].is_Rational):
            common *= base ** exponents[0]
    if common == 1 and not numbers:
        return common
    contents = [term.as_coeff_Mul()[0] for term in terms]
    # A derivative keeps the fraction that Taylor's formula gave it, as in the GUM's ½ f_xx² + f_x f_xxx.
    if not all(content.is_Rational for content in contents) or terms[0].has(sp.Derivative):
        return common
    content = sp.gcd_list(contents) if numbers else sp.gcd_list(contents[:2])
    sign = -1 if numbers and all(content < 0 for content in contents) else 1
    # A decimal is a measured value, and would not be recognised after division.
    is_small = abs(content.p) < 1000 and content.q < 1000 and content.q % 25
    return product_of(sign * abs(content) if is_small else sp.S(sign), common)
