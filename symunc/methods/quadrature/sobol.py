"""Randomised quasi-Monte Carlo: the last resort, for many axes that are not smooth."""

import numpy as np

from symunc.methods.quadrature.integrand import Estimate, Integrand

_REPLICATES = 16
_STANDARD_ERRORS = 5.0
_BATCH = 500_000
_BITS = 30
_WORK_PER_SCORE = 25
_MOST_AXES = 21201  # SciPy's limit


def sobol(integrand: Integrand, budget: float) -> Estimate:
    """The mean over independently scrambled copies of a Sobol' sequence. The seed is fixed."""
    from scipy.special import ndtr, ndtri
    from scipy.stats import qmc

    space = integrand.space
    per_point = integrand.cost + sum(_WORK_PER_SCORE + space.axis_cost(axis) for axis in range(space.size))
    count = 2 ** max(int(np.log2(budget / per_point / _REPLICATES + 1)), 4)
    batch = min(count, 2 ** max(int(np.log2(_BATCH / space.size)), 0))
    low, high = ndtr(integrand.cuts.T)[:, :, None]
    rng = np.random.default_rng(2008)
    sums = np.zeros((_REPLICATES, integrand.order + 1))
    for total in sums:
        engine = qmc.Sobol(space.size, seed=rng) if space.size <= _MOST_AXES else None
        for _ in range(count // batch):
            uniforms = (engine.random(batch) if engine else rng.random((batch, space.size))).T
            scores = ndtri(low + (high - low) * (uniforms * (1 - 2.0**-_BITS) + 2.0 ** -(_BITS + 1)))
            values = np.array([space.value(axis, row) for axis, row in enumerate(scores)])
            total += integrand.powers(values, np.full(batch, 1 / count)).sum(axis=1)
    errors = _STANDARD_ERRORS * sums.std(axis=0, ddof=1) / np.sqrt(_REPLICATES)
    # What lies beyond the furthest point is in no replicate.
    return Estimate(sums.mean(axis=0), errors + integrand.unseen(count * _REPLICATES), "Sobol' points")
