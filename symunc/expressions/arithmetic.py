"""Products and powers that refuse, before SymPy starts on them, the numbers it would never finish."""

import math
from collections.abc import Sequence
from typing import Any

import sympy as sp

from symunc.errors import SymuncError
from symunc.expressions import building

MAX_EXPONENT = 10**6
MAX_RESULT_DIGITS = 4000  # Python refuses to print integers of more than 4300 digits
ROUNDED_DIGITS = 100
_DEEPEST_CONSTANT = 8


def _digits(number: sp.Rational) -> float:
    return math.log10(max(abs(number.p), number.q))


def _too_large() -> SymuncError:
    return SymuncError(f"This gives a number of more than {MAX_RESULT_DIGITS} digits. Rescale the quantity.")


def total(terms: Sequence[sp.Expr]) -> sp.Expr:
    if len(terms) == 1:
        return terms[0]
    denominator = 1
    for term in terms:
        if term.is_Rational and math.log10(denominator := math.lcm(denominator, term.q)) > MAX_RESULT_DIGITS:
            raise _too_large()
    return building.total(terms)


def product(factors: Sequence[sp.Expr]) -> sp.Expr:
    if len(factors) == 1:
        return factors[0]
    digits = 0.0
    for factor in factors:
        for part in factor.args[:2] if factor.is_Mul else (factor,):
            if (number := part.base if part.is_Pow else part).is_Rational:
                digits += _digits(number)
    if digits > MAX_RESULT_DIGITS:
        raise _too_large()
    whole = building.product(factors)
    is_scaled_sum = whole.is_Mul and len(whole.args) == 2 and whole.args[0].is_Number
    return sp.Mul(*whole.args) if is_scaled_sum else whole


def _is_unwieldy(expression: sp.Basic, depth: int) -> bool:
    if expression.is_Rational and depth < _DEEPEST_CONSTANT:
        return depth < 0 or _digits(expression) > 2 * ROUNDED_DIGITS
    return depth < 0 or any(_is_unwieldy(argument, depth - 1) for argument in expression.args)


def settled(expression: sp.Expr) -> sp.Expr:
    """An unwieldy constant as a decimal. SymPy's time doubles with each level, and it factors integers."""
    if expression.is_number and _is_unwieldy(expression, _DEEPEST_CONSTANT):
        return sp.Rational(str(expression.evalf(ROUNDED_DIGITS)))
    return expression


def applied(function: Any, argument: sp.Expr) -> sp.Expr:
    """function(argument). A nested one is left as written: SymPy would study its complex values at length."""
    is_nested = not argument.is_Atom and not argument.is_number and argument.has(sp.Function)
    return building.unevaluated(function, argument) if is_nested or argument.is_Symbol else function(argument)


def reciprocal(divisor: sp.Expr) -> sp.Expr:
    if divisor is sp.S.Zero:
        raise SymuncError("This divides by zero.")
    return building.power(divisor, -1)


def check_size(number: sp.Expr, limit: int, what: str) -> None:
    """Refuse a constant beyond ±limit. Expressions with symbols pass."""
    if number.is_number:
        size = abs(number if number.is_Rational else number.evalf(15))
        if size.is_Number and size > limit:
            raise SymuncError(f"{what} is beyond the limit of ±{limit}.")


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent. A power of a number too long to hold exactly keeps ROUNDED_DIGITS digits."""
    base, exponent = settled(base), settled(exponent)
    if not exponent.is_number:
        return sp.Pow(base, exponent)
    check_size(exponent, MAX_EXPONENT, "The exponent")
    if exponent.is_Rational and (base.is_Symbol or (base.is_Add and not base.is_number)):
        return building.power(base, exponent)
    if base.is_Symbol:
        return sp.Pow(base, exponent)
    if base is sp.S.Zero and exponent.is_negative:
        raise SymuncError("This divides by zero.")
    if base.is_number and not exponent.is_integer and base.is_negative:
        raise SymuncError("A negative number has no real root or fractional power. For odd roots use cbrt.")
    for choice in (factor for factor in sp.Mul.make_args(base) if isinstance(factor, sp.Piecewise)):
        if any(_is_costly(branch.expr.as_coeff_Mul()[0], exponent) for branch in choice.args):
            raise SymuncError("Put this power inside the branches of the if.")
    constant = sp.Mul(*(factor for factor in sp.Mul.make_args(base) if factor.is_number))
    if _is_costly(constant, exponent):
        rest = sp.Mul(*(factor for factor in sp.Mul.make_args(base) if not factor.is_number))
        sign = -1 if constant.is_negative else 1
        return _rounded_power(sign * constant, exponent) * power(sign * rest, exponent)
    result = sp.Pow(base, exponent)
    for factor in sp.Mul.make_args(result):
        check_size(factor.as_base_exp()[1], MAX_EXPONENT, "The combined exponent")
    return result


def _is_costly(constant: sp.Expr, exponent: sp.Expr) -> bool:
    if constant.is_Rational:
        digits = _digits(constant)
    elif constant.is_number:
        digits = 1 + sum(_digits(number) for number in constant.atoms(sp.Rational))
    else:
        return False
    if not exponent.is_Rational or (constant in (2, 10) and exponent.q <= 10**20):
        return digits * abs(float(exponent)) > MAX_RESULT_DIGITS
    # SymPy writes 24^0.7234567 as a root of an integer with millions of digits.
    most = MAX_RESULT_DIGITS if exponent.q == 1 else MAX_RESULT_DIGITS / 10
    return digits > 0 and max(abs(exponent.p), exponent.q) > most / digits


def _rounded_power(base: sp.Expr, exponent: sp.Expr) -> sp.Rational:
    guard = ROUNDED_DIGITS + 20
    value = base.evalf(guard) ** exponent.evalf(guard)
    if not value.is_Float:
        raise SymuncError("This power has no finite real value.")
    if abs(sp.log(value)) > (MAX_RESULT_DIGITS - guard) * math.log(10):
        raise _too_large()
    return sp.Rational(str(value.evalf(ROUNDED_DIGITS)))


def exponential(argument: sp.Expr) -> sp.Expr:
    """exp(argument). SymPy turns exp(c*log(b)) into b^c, so those terms take the guarded road."""
    check_size(argument, MAX_EXPONENT, "The exponent")
    if argument.is_Mul and all(factor.is_Rational or factor.is_Symbol for factor in argument.args):
        return building.unevaluated(sp.exp, argument)
    powers, others = [], []
    for term in sp.Add.make_args(argument):
        logs = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.log)]
        if len(logs) == 1 and (exponent := term / logs[0]).is_number:
            powers.append(power(logs[0].args[0], exponent))
        else:
            others.append(term)
    return product([*powers, sp.exp(sp.Add(*others))]) if powers else applied(sp.exp, argument)
