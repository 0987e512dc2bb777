"""Read what the user asked of an interval or an ellipsoid."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import sympy as sp

from symunc.errors import SymuncError, suggestion
from symunc.probability.parameters import as_text, parameter, sign_of

DEFAULT_PROBABILITY = sp.Rational(95, 100)


class Request(NamedTuple):
    """Either `k`, or the probabilities of lying below each end."""

    k: sp.Expr | None = None
    ends: tuple[sp.Expr, ...] = ()

    @property
    def p(self) -> sp.Expr:
        return sp.expand(self.ends[1] - self.ends[0])

    @property
    def is_central(self) -> bool:
        return not self.ends or sp.expand(sum(self.ends)) == 1

    @property
    def is_numeric(self) -> bool:
        return all(value.is_number for value in self.ends or (self.k,) if value is not None)


def read_request(p: Any, k: Any) -> Request:
    if k is not None:
        if p is not None:
            raise SymuncError("Give the coverage probability p or the coverage factor k, not both.")
        factor = parameter(k, "the coverage factor k")
        if sign_of(factor) in (-1, 0):
            raise SymuncError(f"The coverage factor k must be positive, not {as_text(factor)}.")
        return Request(k=factor)
    if isinstance(p, str) or not hasattr(p, "__len__") or getattr(p, "shape", None) == ():
        inside = read_probability(p)
        return Request(ends=((1 - inside) / 2, (1 + inside) / 2))
    ends = tuple(map(read_probability, p))
    if len(ends) != 2 or sign_of(ends[1] - ends[0]) in (-1, 0):
        raise SymuncError(
            "p is one probability, such as 0.95, or two quantiles in rising order, such as (0.025, 0.975)."
        )
    return Request(ends=ends)


def read_probability(value: Any) -> sp.Expr:
    if value is None:
        return DEFAULT_PROBABILITY
    is_percentage = isinstance(value, str) and value.rstrip().endswith("%")
    p = parameter(value.rstrip()[:-1] if is_percentage else value, "the probability p")
    p = p / 100 if is_percentage else p
    if p.is_number and not 0 < p < 1:
        hint = f" For {as_text(p)} %, write {as_text(p / 100)}." if 10 <= p < 100 else ""
        hint = f" For a coverage factor, write k={as_text(p)}." if 1 < p < 10 else hint
        raise SymuncError(f"A probability lies strictly between 0 and 1, but p is {as_text(p)}.{hint}")
    return p


def read_kind(kind: Any, kinds: Mapping[str, Any], aliases: Mapping[str, str]) -> str:
    word = str(kind).strip().lower().replace("_", "-").replace("–", "-").replace(" ", "-")
    word = aliases.get(word, word)
    if word not in kinds:
        raise SymuncError(
            f"There is no kind {kind!r}.{suggestion(word, kinds)} Choose from {', '.join(kinds)}."
        )
    return word


def percentage(p: sp.Expr) -> str:
    """With enough digits to tell it from 100 %."""
    if not p.is_number:
        return as_text(p)
    if p.is_Rational and len(text := as_text(100 * p)) < 20 and "/" not in text:
        return f"{text} %"
    rest = float(1 - p)
    if rest < 1e-12:
        return f"100 % - {100 * rest:.2g} %" if rest else "100 %"
    places = next(places for places in range(2, 15) if rest >= 10 ** -(places + 1))
    return f"{100 * float(p):.{places}f} %"
