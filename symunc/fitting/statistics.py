"""The moments of a cluster, with every parameter set that has a majority weighing the same.

Certified boxes count exactly. The others overhang the true set, so counting them whole would
inflate the standard deviations. They are sampled instead, and only true majorities count.
"""

from dataclasses import dataclass

import numpy as np

from symunc.fitting.grouping import log_volumes, moments
from symunc.fitting.hits import HitTest
from symunc.fitting.paving import Array
from symunc.progress import Progress

DRAWS = 30_000
_MAX_PASSES = 10
# With fewer confirmed draws than this a standard deviation is not good to a few per cent.
_ENOUGH = 300
_CURVES = 3_000


@dataclass(frozen=True)
class Statistics:
    """`curves` are parameter sets from all over the cluster, and `hit` marks the rows that any of them hits.

    If too few majorities were found, `confirmed` is false and the boxes counted whole.
    """

    mean: Array
    u: Array
    correlations: Array
    curves: Array
    hit: Array
    log_volume: float
    confirmed: bool


def describe(
    test: HitTest, low: Array, high: Array, certified: Array, draws: int, bar: Progress
) -> Statistics:
    rng = np.random.default_rng(0)
    log_volume = log_volumes(low, high)
    weights = np.exp(log_volume - log_volume.max()) * test.thinness(low, high)
    centres, widths = 0.5 * low + 0.5 * high, high - low

    doubtful = weights * ~certified
    points, drawn = np.empty((0, low.shape[1])), 0
    while doubtful.any() and len(points) < draws // 2 and drawn < _MAX_PASSES * draws:
        for trial in test.portions(_draw(low, high, doubtful, draws, rng)):
            points = np.concatenate([points, trial[test.count(trial) >= test.majority]])
            bar.advance(0)
        drawn += draws
        if len(points) * _MAX_PASSES < _ENOUGH / 2:
            break  # all the passes together would not find enough
    point_weight = doubtful.sum() / max(drawn, 1)

    confirmed = bool(weights[certified].sum() + len(points) * point_weight >= _ENOUGH * point_weight)
    hit = np.zeros(test.rows, dtype=bool)
    if confirmed:
        inner = _draw(low, high, weights * certified, _CURVES // 6, rng) if certified.any() else points[:0]
        curves = np.concatenate([_spread_out(points, rng), inner])
        for rows in test.hit_rows(curves):
            hit |= rows.any(axis=0)
        centres = np.concatenate([centres[certified], points])
        widths = np.concatenate([widths[certified], np.zeros(points.shape)])
        weights = np.concatenate([weights[certified], np.full(len(points), point_weight)])
    else:
        curves = _draw(low, high, weights, _CURVES, rng)
        for boxes in test.portions(np.arange(len(low))):
            hit |= test.values(low[boxes], high[boxes]).meets(test.target).any(axis=0)

    scale = high.max(axis=0) - low.min(axis=0)
    mean, covariance = moments(centres, widths, weights, scale)
    spread = np.sqrt(np.diag(covariance))
    correlations = np.clip(covariance / spread / spread[:, None], -1, 1)
    size = float(log_volume.max() + np.log(weights.sum()))
    return Statistics(mean, spread * scale, correlations, rng.permutation(curves), hit, size, confirmed)


def _draw(low: Array, high: Array, weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Points from the boxes, each box getting its due share of them to within one."""
    edges = np.cumsum(weights)
    boxes = np.searchsorted(edges, (np.arange(count) + rng.random()) / count * edges[-1])
    return low[boxes] + (high[boxes] - low[boxes]) * rng.random((count, low.shape[1]))


def _spread_out(points: Array, rng: np.random.Generator) -> Array:
    return points if len(points) <= _CURVES else points[rng.choice(len(points), _CURVES, replace=False)]
