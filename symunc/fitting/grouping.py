"""From boxes to clusters."""

import numpy as np

from symunc.fitting.paving import Array, Paving

# The set with a majority has a ragged edge, off which specks break. A piece is a speck of a larger
# one if it has under this share of its volume and lies within this many of its standard deviations.
SPECK_SHARE = 0.05
SPECK_DISTANCE = 6.0
_MAX_HOSTS = 200


def log_volumes(low: Array, high: Array) -> Array:
    """Logarithms, since a product of widths in the user's units may underflow."""
    return np.log(high - low).sum(axis=1)


def shares(paving: Paving, labels: Array) -> Array:
    """Each box's share of the volume of the boxes with the same label."""
    return _shares_and_totals(log_volumes(paving.low, paving.high), labels)[0]


def members(labels: Array) -> list[Array]:
    """The indices that carry the label 0, 1, and so on."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def moments(centres: Array, widths: Array, weights: Array, scale: Array) -> tuple[Array, Array]:
    """The mean, and the covariance in units of `scale`, of a mixture of uniform boxes."""
    weights = weights / weights.sum()
    origin = centres[np.argmax(weights)]
    offsets = (centres - origin) / scale
    shift = weights @ offsets
    offsets -= shift
    covariance = (offsets.T * weights) @ offsets + np.diag(weights @ (widths / scale) ** 2 / 12)
    return origin + shift * scale, covariance


def group(paving: Paving) -> Array:
    """Each box's cluster: its connected piece, or the piece of which that is a speck."""
    piece = paving.components()
    if piece.max() == 0:
        return piece
    share, log_size = _shares_and_totals(log_volumes(paving.low, paving.high), piece)
    centres, widths = 0.5 * paving.low + 0.5 * paving.high, paving.high - paving.low
    centroids = np.column_stack([np.bincount(piece, share * column) for column in centres.T])
    boxes_of = members(piece)
    host_of = np.arange(len(log_size))
    nearest = np.full(len(log_size), SPECK_DISTANCE**2)
    for host in np.argsort(-log_size)[:_MAX_HOSTS]:
        specks = np.flatnonzero(log_size < log_size[host] + np.log(SPECK_SHARE))
        if host_of[host] != host or not len(specks):
            continue
        boxes = boxes_of[host]
        scale = np.ptp(centres[boxes], axis=0) + widths[boxes].max(axis=0)
        mean, covariance = moments(centres[boxes], widths[boxes], share[boxes], scale)
        with np.errstate(over="ignore", invalid="ignore"):
            offsets = (centroids[specks] - mean) / scale
            distance = (offsets @ np.linalg.pinv(covariance, hermitian=True) * offsets).sum(axis=1)
        closer = distance < nearest[specks]
        host_of[specks[closer]], nearest[specks[closer]] = host, distance[closer]
    return np.unique(host_of, return_inverse=True)[1][piece]


def _shares_and_totals(log_volume: Array, labels: Array) -> tuple[Array, Array]:
    largest = np.full(labels.max() + 1, -np.inf)
    np.maximum.at(largest, labels, log_volume)
    relative = np.exp(log_volume - largest[labels])
    totals = np.bincount(labels, relative)
    return relative / totals[labels], largest + np.log(totals)
