"""Write a form as the shortest of a few arrangements.

Factoring is what keeps a formula accurate: it isolates the 1 - exp(-sigma²) that vanishes with sigma.
"""

from collections.abc import Callable, Iterator
from math import gcd, lcm
from typing import Any

import sympy as sp
from sympy.polys.rings import PolyRing

from symunc.methods.exact.expansion import Expander
from symunc.methods.exact.failures import TooLargeError
from symunc.methods.exact.form import EMPTY, ONE, Exp, Form, Monomial, product_of, rational, symbols_of

_MOST_TERMS = 400
_MOST_TERMS_TO_FACTOR = 40
_MOST_GENERATORS = 7
_HIGHEST_DEGREE = 16
#: Grouping by powers of the uncertainties does not cancel, so it may be this much longer and still win.
_BONUS = 1.2
_TIDY_INSIDE = (sp.erf, sp.erfi, sp.sin, sp.cos, sp.atan, sp.Ei, sp.Si, sp.Ci)


def size(expression: sp.Basic) -> int:
    """The number of symbols, numbers and functions that are printed, and a half for each bracket pair."""
    if expression.is_Atom:
        return 0 if expression is sp.S.NegativeOne else 2
    own = 0 if expression.is_Mul or expression.is_Pow else 1 if expression.is_Add else 2
    return own + sum(map(size, expression.args))


class Tidier:
    """`spreads` are the symbols that measure the inputs' uncertainties."""

    def __init__(self, expand: Expander, spreads: frozenset[sp.Symbol]) -> None:
        self.expand, self.spreads = expand, spreads
        self._known: dict[tuple[Form, int], sp.Expr] = {}

    def __call__(self, form: Form) -> sp.Expr:
        form = self.expand.opened(form)
        if len(form) > _MOST_TERMS:
            return form.expression()
        variants = [form, *self._with_hyperbolic_functions(form)]
        return min((self._best(variant, 2) for variant in variants), key=size)

    def _best(self, form: Form, depth: int) -> sp.Expr:
        if len(form) <= 1:
            return self._flat(form)
        if (form, depth) not in self._known:
            candidates = [self._arranged(form, depth)]
            if factors := self._factors(form):
                outside, *inside = factors
                candidates.insert(0, sp.Mul(self._flat(outside), *(self._arranged(f, depth) for f in inside)))
            best = min(candidates, key=size)
            # A short polynomial reads best as the textbooks print it, term by term.
            if _is_short_polynomial(form) and not any(power.base.is_Add for power in best.atoms(sp.Pow)):
                best = flat if size(flat := self._flat(form)) <= _BONUS * size(best) else best
            self._known[form, depth] = best
        return self._known[form, depth]

    def _arranged(self, form: Form, depth: int) -> sp.Expr:
        scored = [(size(flat := self._flat(form)), flat)]
        if depth and len(form) > 2:
            tried = []
            for bonus, chosen in self._groupings():
                groups = form.collect(chosen)
                if 1 < len(groups) < len(form) and groups not in tried:
                    tried.append(groups)
                    terms = (self._best(rest, depth - 1) * self._product(key) for key, rest in groups.items())
                    grouped = sp.Add(*terms)
                    scored.append((size(grouped) / bonus, grouped))
        return min(scored, key=lambda pair: pair[0])[1]

    def _groupings(self) -> Iterator[tuple[float, Callable[[sp.Basic], bool]]]:
        yield _BONUS, lambda atom: atom in self.spreads
        yield 1, _is_transcendental
        yield 1, lambda atom: not _is_transcendental(atom) and bool(symbols_of(atom))
        yield 1, lambda atom: isinstance(atom, Exp) or atom.is_Add

    def _flat(self, form: Form) -> sp.Expr:
        return sp.Add(*(rational(c) * self._product(monomial) for monomial, c in form.terms.items()))

    def _product(self, monomial: Monomial) -> sp.Expr:
        exponentials = frozenset(factor for factor in monomial if isinstance(factor[0], Exp))
        powers = (self._atom(atom) ** power for atom, power in monomial - exponentials)
        if not exponentials:
            return sp.Mul(*powers)
        exponent = self.expand.opened(self.expand.exponent(exponentials))
        return sp.Mul(*powers, _exponential(self._best(exponent, 1)))

    def _atom(self, atom: sp.Basic) -> sp.Expr:
        if isinstance(atom, _TIDY_INSIDE) and atom.args[0].is_Add and symbols_of(atom):
            return atom.func(self._best(self.expand.opened(self.expand(atom.args[0])), 1), evaluate=False)
        return atom

    def _factors(self, form: Form) -> list[Form]:
        """A single term, and then sums. The list is empty if nothing comes out."""
        common = _common_part(form)
        try:
            rest = self.expand.opened(form * common**-1)
        except TooLargeError:
            return []
        if not rest:
            return [rest]
        sums = []
        for factor in irreducible_factors(rest):
            if len(factor) == 1:
                common *= factor
                continue
            factor, sign = self._facing_up(factor, common)
            common *= sign
            if any(atom.is_Add and self.expand(atom) == factor for atom in common.atoms):
                common *= Form.atom(factor.expression())
            else:
                sums.append(factor)
        flexible = [f for f in sums if sums.count(f) == 1 and min(f.terms.values()) < 0]
        if len(common) == 1 and common.coefficient < 0 and flexible:
            sums[sums.index(flexible[-1])], common = -flexible[-1], -common
        return [] if common == ONE and sums == [form] else [common, *sums]

    def _facing_up(self, factor: Form, common: Form) -> tuple[Form, int]:
        """The factor or its negative, whichever looks positive, and the sign that was taken out."""
        denominators = [self.expand(atom) for atom in common.atoms if atom.is_Add]
        if factor in denominators or -factor in denominators:
            sign = 1 if factor in denominators else -1
        elif not (sign := self.expand.facts.sign(factor) or 0):
            rising = any(isinstance(a, Exp) and p > 0 for monomial in factor.terms for a, p in monomial)
            constant = factor.terms.get(EMPTY, 0)
            vanishing = constant and any(map(_is_transcendental, factor.atoms))
            leading = (-constant if rising else constant) if vanishing else factor.leading_coefficient()
            sign = 1 if leading > 0 else -1
        return factor * sign, sign

    def _with_hyperbolic_functions(self, form: Form) -> list[Form]:
        """exp(a) + exp(-a) is 2*cosh(a)."""
        factors = {factor for monomial in form.terms for factor in monomial if isinstance(factor[0], Exp)}
        paired = {atom for atom, power in factors if (atom, -power) in factors}
        if not paired or len(form) > _MOST_TERMS_TO_FACTOR:
            return []
        terms = []
        for monomial, rest in form.collect(paired.__contains__).items():
            angle = self.expand.exponent(monomial)
            if angle:
                sign = 1 if angle.leading_coefficient() > 0 else -1
                cosh, sinh = (
                    Form.atom(f((angle * sign).expression(), evaluate=False)) for f in (sp.cosh, sp.sinh)
                )
                rest *= cosh + sinh * sign
            terms.append(rest)
        return [Form.total(terms)]


def _is_short_polynomial(form: Form) -> bool:
    return len(form) < 6 and all(a.is_Symbol and type(p) is int and p > 0 for m in form.terms for a, p in m)


def _is_transcendental(atom: sp.Basic) -> bool:
    return not (atom.is_Atom or atom.is_Add or atom.is_Mul)


def _exponential(exponent: sp.Expr) -> sp.Expr:
    """SymPy turns exp(c*log(b)) into b**c, which it then tries to work out in whole numbers."""
    for term in sp.Add.make_args(exponent):
        c, rest = term.as_coeff_Mul()
        if isinstance(rest, sp.log) and rest.is_number and max(abs(c.p), c.q) > 1000:
            return sp.exp(sp.UnevaluatedExpr(term) + (exponent - term))
    return sp.exp(exponent)


def _common_part(form: Form) -> Form:
    """Like `common_factor`, but a falling exponential stays a falling one."""
    factors = dict(form.common_factor().factors)
    for atom in form.atoms:
        if isinstance(atom, Exp):
            powers = [dict(monomial).get(atom, 0) for monomial in form.terms]
            factors[atom] = max(min(powers), min(max(powers), 0))
    return Form.product(factors.items())


def irreducible_factors(form: Form) -> list[Form]:
    """Their product is the form. Atoms whose powers rise and fall together count as one generator."""
    coefficients = list(form.terms.values())
    content = (
        Form.number(
            sp.Rational(
                gcd(*(c.numerator for c in coefficients)), lcm(*(c.denominator for c in coefficients))
            )
        )
        if form
        else ONE
    )
    unfactored = [content, form * content**-1]
    columns = _columns(form) if 2 <= len(form) <= _MOST_TERMS_TO_FACTOR else None
    if not columns or len(columns) > _MOST_GENERATORS or any(max(c) > _HIGHEST_DEGREE for c in columns):
        return unfactored
    if any(sum(column) == 1 for column in columns) and all(min(column) == 0 for column in columns):
        return unfactored
    ring = PolyRing(f"g:{len(columns)}", sp.QQ)
    scale, factors = ring(dict(zip(zip(*columns, strict=True), coefficients, strict=True))).factor_list()
    result = [Form.number(scale)]
    for polynomial, count in factors:
        terms = (
            product_of(g**n for g, n in zip(columns.values(), powers, strict=True)) * Form.number(c)
            for powers, c in polynomial.items()
        )
        result += [Form.total(terms)] * count
    return result


def _columns(form: Form) -> dict[tuple[int, ...], Form] | None:
    """Each generator by its whole power in each term, or None if a power is negative."""
    exponents: dict[tuple[sp.Basic, sp.Expr], list[Any]] = {}
    for row, monomial in enumerate(form.terms):
        for atom, power in monomial:
            for unit, count in sp.S(power).as_coefficients_dict().items():
                exponents.setdefault((atom, unit), [sp.S.Zero] * len(form))[row] = count
    columns: dict[tuple[int, ...], Form] = {}
    for (atom, unit), counts in sorted(exponents.items(), key=lambda item: sp.default_sort_key(item[0])):
        step = sp.Rational(gcd(*(c.p for c in counts)), lcm(*(c.q for c in counts))) * (
            1 if max(counts) > 0 else -1
        )
        column = tuple(int(count / step) for count in counts)
        if min(column) < 0:
            return None
        columns[column] = columns.get(column, ONE) * Form.atom(atom, unit * step)
    return columns
