"""Exact numbers from Python values, and from text as certificates and tables spell it."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import sympy as sp
from mpmath.libmp import from_str, prec_to_dps, to_str

from symunc.errors import SymuncError
from symunc.expressions.building import rational
from symunc.syntax.names import plain_characters, shown

MAX_DIGITS = 1000
MAX_DECIMAL_EXPONENT = 1000

_GROUPED_WHOLE = "|".join(
    rf"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+(?![0-9])" for mark in ("[ '_]", ",", r"\.")
)
_FRACTION = r"(?:[0-9]{3}[ _])+[0-9]{1,4}(?![0-9.,/])|[0-9]+"
_GROUPED = rf"(?:{_GROUPED_WHOLE})(?:[.,](?:{_FRACTION}))?(?![0-9.]|[ _][0-9]+(?![0-9/]))"
MANTISSA = rf"(?:{_GROUPED}|[0-9]+(?:[.,](?:{_FRACTION})|\.)?|[.,](?:{_FRACTION}))"
_POWER = r"\s*(?:\^|\*\*)\s*(?:[+-]?[0-9]+|\([+-]?[0-9]+\)|\{[+-]?[0-9]+\})|[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+"
EXPONENT = rf"(?:(?:[eE]| [eE](?=[+-]))[+-]?[0-9]+|\s*(?:[*xX]|\\times|\\cdot)\s*10(?:{_POWER}))"
NUMBER = rf"(?P<sign>[+-]?)\s*(?P<mantissa>{MANTISSA})(?P<exponent>{EXPONENT})?"

_NUMBER = re.compile(NUMBER)
_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_LAST_INTEGER = re.compile(r"([+-]?[0-9]+)[)}]?$")


def exact_number(value: Any) -> sp.Expr:
    """The value as an exact SymPy number. A float stands for its shortest decimal, so 0.1 is 1/10."""
    if isinstance(value, float) and math.isfinite(value):
        return decimal_value(float.__repr__(value))
    if isinstance(value, sp.Basic):
        return _exact_expression(value)
    if isinstance(value, bool):
        raise SymuncError(f"{value} is not a number. Write {int(value)} if that is meant.")
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if hasattr(value, "_mpf_"):
        return _from_binary(value._mpf_, getattr(getattr(value, "context", None), "prec", 53))
    if isinstance(value, numbers.Real | Decimal):
        text = str(value)
        if not _PLAIN.fullmatch(text):
            raise SymuncError(f"{shown(text)} is not a finite number.")
        return decimal_value(text)
    if hasattr(value, "_REGISTRY") and hasattr(value, "magnitude"):
        if value.unit_items():
            raise SymuncError(f"{shown(str(value))} has a unit, where a plain number belongs.")
        return exact_number(value.magnitude)
    if isinstance(value, str):
        return parse_number(value)
    if (
        getattr(value, "shape", None) == ()
        and hasattr(value, "dtype")
        and value.dtype.kind in "iuf"
        and not hasattr(value, "mask")
    ):
        return exact_number(value.dtype.type(value))
    raise SymuncError(f"{shown(value)} is not a real number.")


def _exact_expression(value: sp.Basic) -> sp.Expr:
    if value.is_Rational:
        return value
    if not isinstance(value, sp.Expr):
        raise SymuncError(f"{shown(value)} is not a number or an expression.")
    if value.has(sp.nan, sp.zoo) or value in (sp.oo, -sp.oo):
        raise SymuncError(f"{shown(value)} is not a finite number.")
    if value.is_number and value.is_extended_real is False:
        raise SymuncError(f"{shown(value)} is not a real number.")
    return value.xreplace({x: _from_binary(x._mpf_, x._prec) for x in value.atoms(sp.Float)})


def _from_binary(raw: tuple[int, int, int, int], precision: int) -> sp.Rational:
    """The shortest decimal that rounds to this binary number."""
    _, mantissa, exponent, bits = raw
    if not mantissa and exponent:
        raise SymuncError(f"{to_str(raw, 5)} is not a finite number.")
    precision = max(precision, bits)
    for extra in range(5):
        text = to_str(raw, prec_to_dps(precision) + extra)
        if from_str(text, precision, "n") == raw:
            break
    return decimal_value(text)


def decimal_value(text: str, shift: int = 0) -> sp.Rational:
    """The value of text already known to look like -12.5e-3, times 10^shift."""
    if len(text) > MAX_DIGITS:
        raise SymuncError(f"The number {shown(text)} has more than {MAX_DIGITS} digits. Round it.")
    mantissa, _, exponent = text.lower().partition("e")
    power = shift + int(exponent or 0)
    if abs(power) > MAX_DECIMAL_EXPONENT:
        raise SymuncError(
            f"The power of ten of {shown(text)} is beyond ±{MAX_DECIMAL_EXPONENT}. Rescale the quantity."
        )
    whole, _, fraction = mantissa.partition(".")
    digits, power = int(whole + fraction), power - len(fraction)
    return sp.Integer(digits * 10**power) if power >= 0 else rational(digits, 10**-power)


def power_of_ten(exponent: str | None) -> int:
    """The n of text that matched EXPONENT, such as "e-3" or " × 10⁻³"."""
    if not exponent:
        return 0
    spaced = re.sub("(?<=10)(?=[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", " ", exponent)
    digits = _LAST_INTEGER.findall(plain_characters(unicodedata.normalize("NFKC", spaced)))[0]
    if len(digits) > 20:
        raise SymuncError(f"The power of ten {shown(digits)} is beyond ±{MAX_DECIMAL_EXPONENT}.")
    return int(digits)


def match_number(text: str) -> re.Match[str] | None:
    """The sign, mantissa and exponent of text that is one number and nothing else."""
    return _NUMBER.fullmatch(plain_characters(text).strip()) if len(text) <= 2 * MAX_DIGITS else None


def proven_mark(mantissa: str, exponent: str | None = None) -> str | None:
    """The decimal mark that this spelling proves. None for 12, and for 1,234 and 1.234."""
    marks = [character for character in mantissa if character in ".,"]
    if not marks or (not exponent and _EITHER.fullmatch(mantissa)):
        return None
    if marks.count(marks[-1]) > 1:
        return "," if marks[-1] == "." else "."
    return marks[-1]


def shared_mark(matches: Iterable[re.Match[str] | None]) -> str | None:
    """A comma if one of the numbers written together proves that it is their decimal mark."""
    proven = {proven_mark(match["mantissa"], match["exponent"]) for match in matches if match}
    return "," if proven - {None} == {","} else None


def plain_mantissa(mantissa: str, exponent: str | None, decimal: str | None) -> str:
    """The digits with a decimal point and no grouping."""
    proven = proven_mark(mantissa, exponent)
    if decimal and proven and proven != decimal:
        raise SymuncError(f"{shown(mantissa)} does not fit the decimal mark '{decimal}'.")
    mark = decimal or proven
    if mark is None and "," in mantissa:
        raise SymuncError(
            f"{shown(mantissa)} is ambiguous: its comma may be a decimal mark or may group thousands. "
            f"Write {mantissa.replace(',', '.')} or {mantissa.replace(',', '')}."
        )
    return re.sub(rf"[^0-9{mark or '.'}]", "", mantissa).replace(",", ".")


def number_of(match: re.Match[str], decimal: str | None = None) -> sp.Rational:
    """The value of a match of NUMBER."""
    digits = plain_mantissa(match["mantissa"], match["exponent"], decimal)
    return decimal_value(match["sign"] + digits, power_of_ten(match["exponent"]))


def parse_number(text: str, *, decimal: str | None = None) -> sp.Rational:
    """One number, with any digit groups and power of ten. `decimal` is "." or "," if it is known."""
    if decimal != "," and _PLAIN.fullmatch(text):
        return decimal_value(text)
    if match := match_number(text):
        return number_of(match, decimal)
    raise SymuncError(f"{shown(text)} is not a number. Write it like 12.5, -0.03 or 1.2e-6.")
