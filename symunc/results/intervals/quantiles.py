"""Quantiles as a method hands them over."""

from collections.abc import Iterable
from typing import Any, Self

import sympy as sp

from symunc.notes import Note


class Quantiles(tuple[sp.Expr, ...]):
    """The values, `how` they were found, and their `error`, which is None when every digit is right."""

    how: str
    error: sp.Expr | None
    notes: tuple[Note, ...]
    conditions: sp.Basic

    def __new__(
        cls,
        values: Iterable[sp.Expr],
        how: str = "",
        error: Any = None,
        notes: Iterable[Note] = (),
        conditions: sp.Basic = sp.true,
    ) -> Self:
        quantiles = super().__new__(cls, values)
        quantiles.how, quantiles.notes, quantiles.conditions = how, tuple(notes), conditions
        quantiles.error = None if error is None else sp.Float(error, 15)
        return quantiles
