"""Moments under Christianson and Cox's joint law, z = A ζ with independent standardised ζ."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from math import comb, prod

import sympy as sp

from symunc.probability.distribution import Distribution


def linear_moment(
    powers: Sequence[int],
    rows: Sequence[Sequence[sp.Expr]],
    pivots: Sequence[sp.Expr],
    shapes: Sequence[Distribution],
) -> sp.Expr:
    """E[prod z_i^powers_i], where z_i = sum_j rows_ij sqrt(pivots_j) ζ_j and ζ_j has the shape `shapes_j`.

    Each ζ in turn takes some of the factors still left of every z, and is averaged out.
    """
    states: dict[tuple[int, ...], sp.Expr] = {tuple(powers): sp.S.One}
    for j in reversed(range(len(pivots))):
        if pivots[j] == 0:
            continue
        terms = defaultdict(list)
        for left, weight in states.items():
            for taken in product(*(_choices(k, row, j) for k, row in zip(left, rows, strict=True))):
                moment = shapes[j].standard_moment(sum(taken))
                if moment != 0:
                    ways = prod(map(comb, left, taken))
                    loadings = (row[j] ** k for row, k in zip(rows, taken, strict=True))
                    term = sp.Mul(ways, weight, moment, pivots[j] ** sp.Rational(sum(taken), 2), *loadings)
                    terms[tuple(a - b for a, b in zip(left, taken, strict=True))].append(term)
        states = {left: sp.Add(*parts) for left, parts in terms.items()}
    return states.get((0,) * len(powers), sp.S.Zero)


def _choices(left: int, row: Sequence[sp.Expr], j: int) -> Sequence[int]:
    if row[j] == 0:
        return (0,)
    return range(left + 1) if any(entry != 0 for entry in row[:j]) else (left,)
