"""Factor a form as a polynomial in its atoms."""

from math import gcd, lcm

import sympy as sp
from sympy.polys.rings import PolyRing

from symunc.methods.exact.form import ONE, ZERO, Form, product_of

_MOST_TERMS = 32
_MOST_GENERATORS = 7
_HIGHEST_DEGREE = 16


def without_content(form: Form) -> list[Form]:
    """A rational number, and the rest with whole coefficients."""
    numerators, denominators = zip(*((c.numerator, c.denominator) for c in form.terms.values()), strict=True)
    content = sp.Rational(gcd(*numerators), lcm(*denominators))
    return [Form.number(content), form / content]


def irreducible_factors(form: Form) -> list[Form]:
    """Their product is the form. One that is too large to factor quickly comes back whole."""
    columns = _generators(form) if 2 <= len(form) <= _MOST_TERMS else None
    if not columns or len(columns) > _MOST_GENERATORS or any(max(c) > _HIGHEST_DEGREE for c in columns):
        return without_content(form)
    lopsided = (max(column) == 1 and sum(column) in (1, len(form) - 1) for column in columns)
    if any(lopsided) and all(min(column) == 0 for column in columns):
        # A*g + B has no room for two factors if A or B is a single term.
        return without_content(form)
    ring = PolyRing(f"g:{len(columns)}", sp.QQ)
    scale, factors = ring(
        dict(zip(zip(*columns, strict=True), form.terms.values(), strict=True))
    ).factor_list()
    result = [Form.number(scale)]
    for polynomial, count in factors:
        terms = (
            product_of(g**n for g, n in zip(columns.values(), powers, strict=True)) * Form.number(c)
            for powers, c in polynomial.items()
        )
        result += [Form.total(terms)] * count
    return result


def _generators(form: Form) -> dict[tuple[int, ...], Form] | None:
    """Each by its whole power in each term. Atoms whose powers rise and fall together are one generator."""
    exponents: dict[tuple[sp.Basic, sp.Expr], list[sp.Rational]] = {}
    for row, monomial in enumerate(form.terms):
        for atom, power in monomial:
            for unit, count in sp.S(power).as_coefficients_dict().items():
                exponents.setdefault((atom, unit), [sp.S.Zero] * len(form))[row] = count
    columns: dict[tuple[int, ...], Form] = {}
    for (atom, unit), counts in sorted(exponents.items(), key=lambda item: sp.default_sort_key(item[0])):
        step = sp.Rational(gcd(*(c.p for c in counts)), lcm(*(c.q for c in counts)))
        step = step if max(counts) > 0 else -step
        column = tuple(int(count / step) for count in counts)
        if min(column) < 0:
            return None
        columns[column] = columns.get(column, ONE) * Form.atom(atom, unit * step)
    return columns


def quotient(form: Form, divisor: Form) -> Form | None:
    """By long division in one symbol. None if something is left over."""
    for x in sorted((atom for atom in divisor.atoms if atom.is_Symbol), key=str):
        lead, degree = _leading_in(divisor, x)
        if len(lead) == 1 and degree > 0:
            break
    else:
        return None
    result = ZERO
    while form:
        top, height = _leading_in(form, x)
        if height < degree or len(form) > 10 * _MOST_TERMS:
            return None
        step = top * lead**-1
        result, form = result + step, form - step * divisor
    return result


def _leading_in(form: Form, x: sp.Symbol) -> tuple[Form, int]:
    """The terms of the highest whole power of x, and that power. It is -1 if another kind of power occurs."""
    powers = [dict(monomial).get(x, 0) for monomial in form.terms]
    if not all(type(power) is int for power in powers):
        return form, -1
    highest = max(powers)
    return Form.total(term for term, power in zip(form, powers, strict=True) if power == highest), highest
