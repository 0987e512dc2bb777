"""From independent variables to the correlated deviations of a block."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy import ndarray

from symunc.probability.distribution import Distribution


def combine(weights: ndarray, rows: Any) -> ndarray:
    """weights @ rows. Only large blocks use BLAS, whose last bits may depend on the number of cores."""
    stacked = rows if isinstance(rows, ndarray) else np.array(np.broadcast_arrays(*rows))
    if len(weights) > 64:
        return np.tensordot(weights, stacked, axes=1)
    return np.einsum("ij,j...->i...", weights, stacked)


def mix(root: ndarray, marginals: Sequence[Distribution], independent: Sequence[ndarray]) -> ndarray:
    """The linear joint law, from and to units of `_gum_u`."""
    spread = np.array([_spread(marginal) for marginal in marginals])
    return combine(root * spread[:, None] / spread, independent)


def _spread(marginal: Distribution) -> float:
    """The standard deviation in units of `_gum_u`. A t that has none is mixed by its scale."""
    limit = marginal._moment_limit
    if limit is sp.oo or marginal._float(limit) <= 2:
        return 1.0
    return marginal._float(marginal.u / marginal._gum_u)
