"""Expressions equal to SymPy's own, built without its search for things to combine.

That search is most of the cost of a formula. It is skipped where the parts plainly have nothing in common.
"""

from collections.abc import Iterable
from functools import cmp_to_key, lru_cache
from math import gcd
from typing import Any

import sympy as sp

_in_order = cmp_to_key(sp.Basic.compare)
_ARITIES = {**dict.fromkeys((sp.sin, sp.cos, sp.tan, sp.exp), sp.FiniteSet(1)), sp.log: sp.FiniteSet(1, 2)}
# Powers of these never turn into anything else.
_PLAIN = (sp.Symbol, sp.sin, sp.cos, sp.tan, sp.log, sp.Derivative)
_PLAIN_OR_SUM = {*_PLAIN, sp.Add}


def rational(numerator: int, denominator: int) -> sp.Rational:
    """The denominator is positive."""
    common = gcd(numerator, denominator)
    if denominator <= 2 * common:
        return sp.Rational(numerator, denominator)
    number = sp.Expr.__new__(sp.Rational)
    number.p, number.q = numerator // common, denominator // common
    return number


def binary_float(raw: tuple[int, int, int, int], bits: int) -> sp.Float:
    """From mpmath's form of a finite number that is already rounded to so many bits."""
    number = sp.Expr.__new__(sp.Float)
    number._mpf_, number._prec = raw, bits
    return number


def unevaluated(function: Any, argument: sp.Expr) -> sp.Expr:
    """SymPy would spend most of its time on a new set of the counts of arguments."""
    if function not in _ARITIES:
        return function(argument, evaluate=False)
    call = sp.Expr.__new__(function, argument)
    call.nargs = _ARITIES[function]
    return call


@lru_cache(maxsize=1024, typed=True)
def power(base: sp.Expr, exponent: int | sp.Rational) -> sp.Expr:
    if exponent == 1:
        return base
    if not (exponent and (isinstance(base, _PLAIN) or (base.is_Add and not base.is_number))):
        return sp.Pow(base, exponent)
    raised = sp.Expr.__new__(sp.Pow, base, sp.Integer(exponent) if isinstance(exponent, int) else exponent)
    raised.is_commutative = base.is_commutative
    return raised


def product(factors: Iterable[sp.Expr]) -> sp.Expr:
    """Unlike SymPy's, it does not multiply a lone number into a lone sum, unless that number is -1."""
    weight, parts, bases = sp.S.One, [], set()
    for factor in factors:
        for part in factor._args if factor.is_Mul else (factor,):
            if not part.is_Rational:
                parts.append(part)
                base = part._args[0] if part.is_Pow else part
                if type(base) in _PLAIN_OR_SUM:
                    bases.add(base)
                elif type(part) is sp.exp:
                    bases.add(sp.exp)
            elif part is not sp.S.One:
                weight = part if weight is sp.S.One else weight * part
    if len(bases) < len(parts):
        whole = sp.Mul(*parts)
        # x**n/x as x**(n - 1), which also holds at x = 0.
        if any(part.is_Pow and part.base.is_Symbol and not part.exp.is_Number for part in parts):
            whole = sp.powsimp(whole, combine="exp")
        number, rest = whole.as_coeff_Mul()
        weight, parts = weight * number, [] if rest is sp.S.One else list(sp.Mul.make_args(rest))
    if not parts or weight is sp.S.Zero:
        return weight
    if len(parts) == 1 and (weight is sp.S.One or weight is sp.S.NegativeOne):
        return parts[0] if weight is sp.S.One else -parts[0]
    parts.sort(key=_in_order)
    return sp.Mul._from_args(parts if weight is sp.S.One else [weight, *parts], is_commutative=True)


def total(terms: Iterable[sp.Expr]) -> sp.Expr:
    terms = list(terms)
    if len(terms) == 1:
        return terms[0]
    shapes = {
        term._args[term._args[0].is_Number :] if term.is_Mul else (term,)
        for term in terms
        if not (term.is_Add or term.is_Number)
    }
    numbers = [term for term in terms if term.is_Rational and term is not sp.S.Zero][:1]
    if len(shapes) + len(numbers) < len(terms) or any(len(s) == 1 and s[0].is_Add for s in shapes):
        return sp.Add(*terms)
    others = sorted([term for term in terms if not term.is_Rational], key=_in_order)
    return sp.Add._from_args([*numbers, *others], is_commutative=True)
