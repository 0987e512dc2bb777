"""Reads whatever a user gives as an input."""

import inspect
import math
from typing import Any

import sympy as sp

from symunc.errors import SymuncError, suggestion
from symunc.probability.complex_text import from_polar, is_complex_text, read_complex
from symunc.probability.distribution import Distribution
from symunc.probability.families.normal import Normal, constant, normal
from symunc.probability.families.registry import FAMILIES
from symunc.probability.parameters import parameter
from symunc.syntax.amounts import unit_ratio
from symunc.syntax.arguments import family_name
from symunc.syntax.numbers import exact_number
from symunc.syntax.quantity import Quantity, parse_quantity
from symunc.turns import in_turn

_AFFINE_KEYWORDS = (("factor", sp.S.One), ("offset", sp.S.Zero))


def as_distribution(value: Any, name: str) -> Distribution:
    """Read an input: a Distribution, text, a number, a SymPy expression or a pair (value, u)."""
    try:
        return _read(value)
    except SymuncError as error:
        raise type(error)(f"Input '{name}': {error}") from None


def is_plain_pair(value: Any) -> bool:
    """Whether it is a value and its u as finite numbers, which need none of the checks for text and units."""
    return type(value) is tuple and len(value) == 2 and _is_plain(value[0]) and _is_plain(value[1])


def _is_plain(number: Any) -> bool:
    return (
        math.isfinite(number)
        if isinstance(number, float)
        else isinstance(number, int | sp.Rational) and type(number) is not bool
    )


def _read(value: Any) -> Distribution:
    if is_plain_pair(value):
        return Normal(*map(exact_number, value))
    if isinstance(value, Distribution):
        return value
    if isinstance(value, str):
        return read_complex(value, _read) if is_complex_text(value) else from_quantity(parse_quantity(value))
    if isinstance(value, tuple | list):
        if len(value) != 2:
            raise SymuncError(
                f"A pair (value, u) has two items, not {len(value)}. For repeated readings write "
                "su.observations(...), and for a vector a list."
            )
        return normal(*value)
    if any(kind.__module__.startswith("scipy.stats") for kind in type(value).__mro__):
        from symunc.probability.families.from_scipy import from_object

        return from_object(value)
    return constant(value)


@in_turn
def polar(magnitude: Any, phase: Any, *, r: Any = 0, unit: str | None = None) -> Distribution:
    """A complex input by its magnitude and its phase, each written like any input, and their correlation.

    A phase without a unit is in radians. The model's inputs are then Z.magnitude and Z.phase.

    >>> import symunc as su
    >>> su.polar("2.00 ± 0.01 V", "rectangular(30, 1) deg")
    polar(2 ± 0.01, rectangular(30, 1) deg) V
    """
    return from_polar(_read, magnitude, phase, r=r, unit=unit)


def from_quantity(quantity: Quantity) -> Distribution:
    """The distribution that parsed text names."""
    keywords = dict(quantity.keywords)
    factor, offset = (parameter(keywords.pop(key, usual), key) for key, usual in _AFFINE_KEYWORDS)
    made = _named(quantity, keywords)
    if quantity.uncertainty_unit and quantity.uncertainty_unit != quantity.unit:
        ratio = unit_ratio(quantity.uncertainty_unit, quantity.unit or "")
        made = made._replace(**{name: made.parameters[name] * ratio for name in made._scales})
    made = made._affine(factor, offset)
    return made._marked(_remark=quantity.remark) if quantity.remark else made


def _named(quantity: Quantity, keywords: dict[str, sp.Expr]) -> Distribution:
    family = family_name(quantity.family)
    if family.startswith("scipy."):
        from symunc.probability.families.from_scipy import by_name

        return by_name(family.rpartition(".")[2], quantity.arguments, keywords, quantity.unit)
    if family not in FAMILIES:
        hint = suggestion(family, FAMILIES) or (
            f" The distributions are {', '.join(sorted(FAMILIES))}, and SciPy's, as in scipy.weibull_min(2)."
        )
        raise SymuncError(f"There is no distribution or function '{quantity.family}'.{hint}")
    try:
        return FAMILIES[family](*quantity.arguments, **keywords, unit=quantity.unit)
    except TypeError:
        _explain_arguments(family, quantity.arguments, keywords)
        raise


def _explain_arguments(family: str, arguments: tuple[sp.Expr, ...], keywords: dict[str, sp.Expr]) -> None:
    signature = inspect.signature(FAMILIES[family])
    try:
        signature.bind(*arguments, **keywords, unit=None)
    except TypeError as mismatch:
        shown = (
            each.name + {"VAR_POSITIONAL": "...", "KEYWORD_ONLY": "=..."}.get(each.kind.name, "")
            for each in signature.parameters.values()
            if each.name != "unit"
        )
        raise SymuncError(f"Wrong arguments ({mismatch}). Write {family}({', '.join(shown)}).") from None
