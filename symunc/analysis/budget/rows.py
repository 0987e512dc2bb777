"""The rows of a budget, as data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import sympy as sp


@dataclass(frozen=True)
class Row:
    """One term of the output's variance.

    `kind` is "input", "correlation" or "higher-order", and `names` are the quantities that it concerns: none
    for what could not be broken down. `estimate` and `u` are in the quantity's own `unit`; a correlation has
    its coefficient as `estimate`. `contribution` is |sensitivity|·u, and `share` a fraction of the variance.
    """

    kind: Literal["input", "correlation", "higher-order"]
    names: tuple[str, ...]
    variance: sp.Expr
    share: sp.Expr | None = None
    contribution: sp.Expr | None = None
    estimate: sp.Expr | None = None
    u: sp.Expr | None = None
    unit: str | None = None
    distribution: str | None = None
    dof: sp.Expr | None = None
    sensitivity: sp.Expr | None = None
    formula: sp.Expr | None = None

    @property
    def name(self) -> str:
        return ", ".join(self.names)


class Source(NamedTuple):
    """A quantity that gets a row, in its own unit. It has no sensitivity where the model has no slope."""

    estimate: sp.Expr
    u: sp.Expr
    unit: str | None
    distribution: str | None
    dof: sp.Expr | None
    sensitivity: sp.Expr | None
    formula: sp.Expr | None


class Sources(NamedTuple):
    by_name: Mapping[str, Source]
    correlations: Mapping[tuple[str, str], sp.Expr]
    remarks: Sequence[str]


def _square(value: sp.Expr) -> sp.Expr:
    return sp.Mul(*(f.args[0] if isinstance(f, sp.Abs) else f for f in sp.Mul.make_args(value))) ** 2


def first_order_rows(sources: Sources) -> list[Row]:
    rows, spreads = [], {}
    for name, source in sources.by_name.items():
        slope = sp.S.Zero if source.sensitivity is None else source.sensitivity
        spreads[name] = slope * source.u
        size = abs(slope) if slope.is_number else sp.Abs(slope, evaluate=False)
        rows.append(Row("input", (name,), _square(spreads[name]), None, size * source.u, *source))
    for (a, b), r in sources.correlations.items():
        rows.append(Row("correlation", (a, b), 2 * r * spreads[a] * spreads[b], estimate=r))
    return rows
