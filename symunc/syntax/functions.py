"""The functions a formula may call. Adding one is adding a row to FUNCTIONS."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from symunc.errors import SymuncError
from symunc.syntax.arithmetic import (
    MAX_EXPONENT,
    applied,
    check_size,
    exponential,
    power,
    reciprocal,
    settled,
)
from symunc.syntax.arrays import ARRAY_FUNCTIONS, ArrayCall, ArrayLiteral

INF = math.inf


@dataclass(frozen=True)
class Function:
    """One function. The fields from `sympy_class` on describe those that stay in the expression."""

    names: tuple[str, ...]  # in lower case, the usual one first
    build: Callable[..., sp.Expr]
    arity: tuple[int, float] = (1, 1)  # the least and the most arguments
    sympy_class: Any = None  # None for a function that is rewritten in terms of others
    numeric: str | None = None  # "numpy.arcsin" or "scipy.special.erf"
    domain: tuple[float, float] = (-INF, INF)  # poles inside it (tan, gamma) are not listed
    closed: bool = True  # whether the value is finite at the finite ends of the domain
    direction: int = 0  # 1 if increasing on the whole domain, -1 if decreasing, else 0
    smooth: bool = True  # False for kinks and jumps
    largest: int | None = None  # the largest constant argument whose value can be worked out


def _plain(names: str, sympy_class: Any, numeric: str, **facts: Any) -> Function:
    build = facts.pop("build", partial(applied, sympy_class))
    return Function(tuple(names.split()), build, sympy_class=sympy_class, numeric=numeric, **facts)


def _rewritten(names: str, build: Callable[..., sp.Expr], **facts: Any) -> Function:
    return Function(tuple(names.split()), build, **facts)


def _log(x: sp.Expr, base: sp.Expr | None = None) -> sp.Expr:
    if base is None:
        return applied(sp.log, x)
    if base.is_number and (base == 1 or not base.is_positive):
        raise SymuncError("The base of a logarithm must be positive and not 1.")
    return sp.log(x, base)


def _root(x: sp.Expr, degree: sp.Expr) -> sp.Expr:
    """An odd root is the real one, which has the sign of x."""
    exponent = reciprocal(degree)
    if not degree.is_odd or exponent.is_Integer:
        return power(x, exponent)
    if x.is_number:
        return -power(-x, exponent) if x.is_negative else power(x, exponent)
    return sp.sign(x, evaluate=False) * power(_abs(x), exponent)


def _abs(x: sp.Expr) -> sp.Expr:
    # Evaluating would bring in re() and im(), as the symbols are not known to be real.
    return sp.Abs(x, evaluate=bool(x.is_number))


def _extreme(sympy_class: Any, name: str) -> Callable[..., sp.Expr]:
    def build(*arguments: sp.Expr) -> sp.Expr:
        if len(arguments) == 1:
            return ArrayCall(Str(name), *arguments)
        if all(argument.is_Rational for argument in arguments):
            return (min if name == "min" else max)(arguments)
        return sympy_class(*arguments, evaluate=False)  # evaluating compares every pair

    return build


def _array_function(name: str, count: int) -> Function:
    def build(*arguments: sp.Expr) -> sp.Expr:
        return ArrayCall(Str(name), *(arguments if len(arguments) == count else [ArrayLiteral(*arguments)]))

    takes_a_list = name in ("sum", "prod", "mean", "norm")
    aliases = {"mean": ("average",), "prod": ("product",)}.get(name, ())
    return Function((name, *aliases), build, (count, INF if takes_a_list else count))


_POSITIVE: dict[str, Any] = {"domain": (0, INF), "closed": False}
_TEN, _TWO = sp.Integer(10), sp.Integer(2)

FUNCTIONS = (
    _plain("exp", sp.exp, "numpy.exp", build=exponential, direction=1),
    _plain("log ln", sp.log, "numpy.log", build=_log, arity=(1, 2), direction=1, **_POSITIVE),
    _plain("sin", sp.sin, "numpy.sin", largest=10**30),
    _plain("cos", sp.cos, "numpy.cos", largest=10**30),
    _plain("tan tg", sp.tan, "numpy.tan", largest=10**30),
    _plain("asin arcsin", sp.asin, "numpy.arcsin", domain=(-1, 1), direction=1),
    _plain("acos arccos", sp.acos, "numpy.arccos", domain=(-1, 1), direction=-1),
    _plain("atan arctan arctg", sp.atan, "numpy.arctan", direction=1),
    _plain("atan2 arctan2", sp.atan2, "numpy.arctan2", build=sp.atan2, arity=(2, 2)),
    _plain("sinh", sp.sinh, "numpy.sinh", direction=1, largest=MAX_EXPONENT),
    _plain("cosh", sp.cosh, "numpy.cosh", largest=MAX_EXPONENT),
    _plain("tanh", sp.tanh, "numpy.tanh", direction=1, largest=MAX_EXPONENT),
    _plain("asinh arcsinh arsinh", sp.asinh, "numpy.arcsinh", direction=1),
    _plain("acosh arccosh arcosh", sp.acosh, "numpy.arccosh", domain=(1, INF), direction=1),
    _plain("atanh arctanh artanh", sp.atanh, "numpy.arctanh", domain=(-1, 1), closed=False, direction=1),
    _plain("erf", sp.erf, "scipy.special.erf", direction=1, largest=MAX_EXPONENT),
    _plain("erfc", sp.erfc, "scipy.special.erfc", direction=-1, largest=1000),
    _plain("erfinv", sp.erfinv, "scipy.special.erfinv", domain=(-1, 1), closed=False, direction=1),
    _plain("gamma γ", sp.gamma, "scipy.special.gamma", largest=1000),
    _plain("loggamma lgamma gammaln", sp.loggamma, "scipy.special.gammaln", largest=1000, **_POSITIVE),
    _plain("abs fabs", sp.Abs, "numpy.abs", build=_abs, smooth=False),
    _plain("sign sgn", sp.sign, "numpy.sign", direction=1, smooth=False),
    _plain(
        "step heaviside",
        sp.Heaviside,
        "numpy.heaviside",
        build=lambda x: sp.Heaviside(x, 1, evaluate=bool(x.is_number)),
        direction=1,
        smooth=False,
    ),
    _plain("min", sp.Min, "numpy.minimum", build=_extreme(sp.Min, "min"), arity=(1, INF), smooth=False),
    _plain("max", sp.Max, "numpy.maximum", build=_extreme(sp.Max, "max"), arity=(1, INF), smooth=False),
    _rewritten("sqrt", lambda x: power(x, sp.S.Half), domain=(0, INF)),
    _rewritten("cbrt", lambda x: _root(x, sp.Integer(3))),
    _rewritten("root", _root, arity=(2, 2)),
    _rewritten("pow power", power, arity=(2, 2)),
    _rewritten("hypot", lambda *xs: power(sp.Add(*(power(x, _TWO) for x in xs)), sp.S.Half), arity=(2, INF)),
    _rewritten("log10 lg log_10", lambda x: _log(x, _TEN), **_POSITIVE),
    _rewritten("log2 log_2", lambda x: _log(x, _TWO), **_POSITIVE),
    _rewritten("log1p", lambda x: sp.log(1 + x), domain=(-1, INF), closed=False),
    _rewritten("expm1", lambda x: exponential(x) - 1),
    _rewritten("sec", lambda x: reciprocal(applied(sp.cos, x))),
    _rewritten("csc cosec", lambda x: reciprocal(applied(sp.sin, x))),
    _rewritten("cot cotan ctg", lambda x: applied(sp.cos, x) * reciprocal(applied(sp.sin, x))),
    _rewritten("sech", lambda x: reciprocal(applied(sp.cosh, x)), largest=MAX_EXPONENT),
    _rewritten("csch", lambda x: reciprocal(applied(sp.sinh, x)), largest=MAX_EXPONENT),
    _rewritten("coth", lambda x: reciprocal(applied(sp.tanh, x)), largest=MAX_EXPONENT),
    _rewritten("asec arcsec", lambda x: call(BY_NAME["acos"], [reciprocal(x)])),
    _rewritten("acsc arccsc", lambda x: call(BY_NAME["asin"], [reciprocal(x)])),
    _rewritten("acot arccot", lambda x: sp.atan(reciprocal(x))),
    _rewritten("asech arsech arcsech", lambda x: call(BY_NAME["acosh"], [reciprocal(x)])),
    _rewritten("acsch arcsch arccsch", lambda x: sp.asinh(reciprocal(x))),
    _rewritten("acoth arcoth arccoth", lambda x: call(BY_NAME["atanh"], [reciprocal(x)])),
    _rewritten("factorial", lambda x: sp.gamma(x + 1), largest=1000),
    _rewritten("radians deg2rad", lambda x: x * sp.pi / 180),
    _rewritten("degrees rad2deg", lambda x: x * 180 / sp.pi),
    *(_array_function(name, count) for name, count in ARRAY_FUNCTIONS.items()),
)
BY_NAME: dict[str, Function] = {name: function for function in FUNCTIONS for name in function.names}
_BY_CLASS = {function.sympy_class: function for function in FUNCTIONS if function.sympy_class}
_REWRITTEN_CLASSES = (
    *(sp.sec, sp.csc, sp.cot, sp.sech, sp.csch, sp.coth),
    *(sp.asec, sp.acsc, sp.acot, sp.asech, sp.acsch, sp.acoth, sp.factorial),
)


def function_of(sympy_class: Any) -> Function | None:
    """The row for a SymPy class such as `sp.sin`, or None if the table has none."""
    return _BY_CLASS.get(sympy_class)


def in_table_functions(expression: sp.Expr) -> sp.Expr:
    """The expression with sec, cot, acoth and their kin written as the parser writes them."""
    if not expression.has(*_REWRITTEN_CLASSES):
        return expression
    return expression.replace(
        lambda node: isinstance(node, _REWRITTEN_CLASSES),
        lambda node: BY_NAME[type(node).__name__].build(*node.args),
    )


def call(function: Function, arguments: list[sp.Expr]) -> sp.Expr:
    """The function applied, after checking the count of arguments and the domain of a constant one."""
    name, (least, most) = function.names[0], function.arity
    if not least <= len(arguments) <= most:
        count = least if least == most else f"at least {least}" if most == INF else f"{least} or {most}"
        hint = " Formulas use a decimal point, not a comma." if len(arguments) > most else ""
        raise SymuncError(f"{name} takes {count} argument{'s' * (most > 1)}, not {len(arguments)}.{hint}")
    arguments = list(map(settled, arguments))
    if arguments[0].is_number:
        _check_constant(function, arguments[0])
    result = function.build(*arguments)
    if result in (sp.zoo, sp.nan, sp.oo, -sp.oo):
        raise SymuncError(f"{name} has no finite value here.")
    # SymPy turns tan(π/2 - x) into cot(x).
    return in_table_functions(result) if function.sympy_class is sp.tan else result


def _check_constant(function: Function, argument: sp.Expr) -> None:
    name, (low, high) = function.names[0], function.domain
    if function.largest:
        check_size(argument, function.largest, f"The argument of {name}")
    if (low, high) == (-INF, INF):
        return
    value = argument if argument.is_Rational else argument.evalf(30)
    if not value.is_Number:
        return
    at_an_end = any(end not in (-INF, INF) and argument == int(end) for end in (low, high))
    if value < low or value > high or (at_an_end and not function.closed):
        raise SymuncError(f"{name} has no finite real value at {value.evalf(6)}.")
