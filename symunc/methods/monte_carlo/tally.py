"""Moments up to the fourth, gathered batch by batch."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Tally:
    """For each quantity the mean, and sums of powers of (d - mean)/unit.

    The `unit` is a power of two above every |d|, so that no fourth power overflows.
    """

    count: int
    unit: np.ndarray
    centre: np.ndarray
    #: Rows for the powers 2, 3 and 4.
    sums: np.ndarray
    #: Sums of products, for every pair of quantities.
    products: np.ndarray | None

    @classmethod
    def of(cls, rows: np.ndarray, low: np.ndarray, high: np.ndarray, with_products: bool) -> Self:
        """`rows` is finite, and `low` and `high` are its extremes."""
        unit = np.ldexp(1.0, np.clip(np.frexp(np.maximum(np.maximum(-low, high), 1e-300))[1], -1000, 1023))
        deviations = rows * (1 / unit)[:, None]
        centre = np.where(low == high, low / unit, deviations.mean(axis=1))
        deviations -= centre[:, None]
        squares = deviations * deviations
        # einsum, not BLAS: the order of BLAS's additions depends on the number of cores.
        sums = [
            squares.sum(axis=1),
            *(np.einsum("ij,ij->i", squares, each) for each in (deviations, squares)),
        ]
        products = None
        if with_products:
            few = len(rows) <= 16
            products = np.einsum("ik,jk->ij", deviations, deviations) if few else deviations @ deviations.T
        return cls(rows.shape[1], unit, centre, np.array(sums), products)

    def _in_units(self, unit: np.ndarray) -> "Tally":
        ratio = self.unit / unit
        sums = self.sums * ratio ** np.array([[2], [3], [4]])
        products = None if self.products is None else self.products * np.outer(ratio, ratio)
        return Tally(self.count, unit, self.centre * ratio, sums, products)

    def __add__(self, other: "Tally") -> "Tally":
        """Each side's sums are moved to the common mean by the binomial theorem."""
        unit, count = np.maximum(self.unit, other.unit), self.count + other.count
        first, second = (
            side if (side.unit == unit).all() else side._in_units(unit) for side in (self, other)
        )
        centre = first.centre + (second.centre - first.centre) * (second.count / count)
        sums = np.zeros_like(self.sums)
        products = None if self.products is None else np.zeros_like(self.products)
        for side in first, second:
            n, shift, (two, three, four) = side.count, side.centre - centre, side.sums
            sums += np.array(
                [
                    two + n * shift**2,
                    three + shift * (3 * two + n * shift**2),
                    four + shift * (4 * three + shift * (6 * two + n * shift**2)),
                ]
            )
            if products is not None:
                products += side.products + n * np.outer(shift, shift)
        return Tally(count, unit, centre, sums, products)

    @property
    def mean(self) -> np.ndarray:
        return self.centre * self.unit

    @property
    def u(self) -> np.ndarray:
        return np.sqrt(self.sums[0] / max(self.count - 1, 1)) * self.unit

    def standard_moment(self, row: int, order: int) -> float:
        variance = self.sums[0, row] / self.count
        return float(self.sums[order - 2, row] / self.count / variance ** (order / 2))

    def correlation(self, i: int, j: int) -> float:
        assert self.products is not None
        spread = np.sqrt(self.products[i, i]) * np.sqrt(self.products[j, j])
        return float(np.clip(self.products[i, j] / spread, -1, 1)) if spread else 0.0
