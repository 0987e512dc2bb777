"""Randomised quasi-Monte Carlo: the last resort, for many axes that are not smooth."""

from math import comb

import numpy as np

from symunc.methods.quadrature.integrand import Estimate, Integrand, sizes
from symunc.probability.distribution import Distribution

_REPLICATES = 16
_STANDARD_ERRORS = 5.0
_BATCH = 500_000  # numbers in one array of points, unless that leaves the rows too short
_SHORTEST_ROW = 512
_BITS = 30
_WORK_PER_SCORE = 25
_MOST_WORK_FOR_SLOPES = 1e9
_MOST_AXES = 21201  # SciPy's limit


def sobol(integrand: Integrand, budget: float) -> Estimate:
    """The mean over independently scrambled copies of a Sobol' sequence. The seed is fixed."""
    from scipy.special import ndtr, ndtri
    from scipy.stats import qmc

    space = integrand.space
    per_point = integrand.cost + sum(_WORK_PER_SCORE + space.axis_cost(axis) for axis in range(space.size))
    count = 2 ** max(int(np.log2(budget / per_point / _REPLICATES + 1)), 4)
    batch = min(count, max(2 ** int(np.log2(_BATCH / space.size)), _SHORTEST_ROW))
    low, high = ndtr(integrand.cuts.T)[:, :, None]
    rng = np.random.default_rng(2008)
    tangent = _Tangent(integrand)
    sums = np.zeros((2, _REPLICATES, integrand.order + 1))
    for plain, linear in zip(*sums, strict=True):
        engine = qmc.Sobol(space.size, seed=rng) if space.size <= _MOST_AXES else None
        for _ in range(count // batch):
            uniforms = (engine.random(batch) if engine else rng.random((batch, space.size))).T
            scores = ndtri(low + (high - low) * (uniforms * (1 - 2.0**-_BITS) + 2.0 ** -(_BITS + 1)))
            values = np.array([space.value(axis, row) for axis, row in enumerate(scores)])
            plain += integrand.powers(values, np.full(batch, 1 / count)).sum(axis=1)
            linear += tangent.power_sums(values) / count
    sums[1] = sums[0] - sums[1] + tangent.moments
    errors = _STANDARD_ERRORS * sums.std(axis=1, ddof=1) / np.sqrt(_REPLICATES)
    # What lies beyond the furthest point is in no replicate. The tangent accounts for its own share of that.
    gain = np.fmin(errors[1] / errors[0], 1)
    errors = np.fmin(*errors) + (
        gain * integrand.unseen(count * _REPLICATES) + (1e-13 + integrand.noise) * sizes(sums[0, 0])
    )
    return Estimate(np.where(gain < 1, *sums.mean(axis=1)[::-1]), errors, "Sobol' points")


class _Tangent:
    """A linear function of the axes whose moments are known, so that only the rest needs to be sampled."""

    def __init__(self, integrand: Integrand) -> None:
        space, self._order = integrand.space, integrand.order
        self._slopes = np.zeros(space.size)
        self._height = np.nan_to_num(integrand.deviations(space.inputs(np.zeros((space.size, 1))))[0])
        shapes = {shape: _cumulants(shape, self._order) for shape, _ in space.axes}
        cumulants = np.array([shapes[shape] for shape, _ in space.axes])
        usable = np.flatnonzero(np.isfinite(cumulants).all(axis=1) & (np.abs(integrand.cuts).min(axis=1) > 8))
        if space.size * integrand.cost > _MOST_WORK_FOR_SLOPES:
            usable = usable[:0]
        for axes in np.array_split(usable, len(usable) // _SHORTEST_ROW + 1) if len(usable) else ():
            values = np.zeros((space.size, len(axes)))
            values[axes, range(len(axes))] = 0.01
            self._slopes[axes] = (
                np.nan_to_num(integrand.deviations(space.inputs(values)) - self._height, posinf=0, neginf=0)
                / 0.01
            )
        second, third, fourth = (np.nan_to_num(cumulants[:, k - 2]) @ self._slopes**k for k in (2, 3, 4))
        central = [1, 0, second, third, fourth + 3 * second**2]
        self.moments = np.array(
            [
                sum(comb(k, j) * central[j] * self._height ** (k - j) for j in range(k + 1))
                for k in range(self._order + 1)
            ]
        )

    def power_sums(self, values: np.ndarray) -> np.ndarray:
        return np.vander(self._height + self._slopes @ values, self._order + 1, increasing=True).sum(axis=0)


def _cumulants(shape: Distribution | None, order: int) -> tuple[float, float, float]:
    """Of orders 2, 3 and 4, for the value of an axis. NaN if one that is needed does not exist."""
    if shape is None:
        return 1, 0, 0
    if shape._moment_limit <= max(order, 2):
        return np.nan, np.nan, np.nan
    spread = float(shape.u / shape._gum_u)
    third, fourth = (float(shape.standard_moment(k)) if k <= order else 0 for k in (3, 4))
    return spread**2, third * spread**3, (fourth - 3) * spread**4
