"""A quantity's draws in rising order, in bounded memory."""

import math

import numpy as np


class Collector:
    """Keeps every draw while there is room. After that it keeps every k-th of each large sorted group.

    That moves a rank by less than k for each group, far less than the sampling itself does. The first one
    kept moves on from group to group, so the distribution function stays unbiased.
    """

    def __init__(self, room: int, expected: int) -> None:
        self._room = room
        self._group = max(room // 8, 1)
        self._thinned_groups = 0
        self._kept = np.empty(min(room, expected))
        self._size = 0
        self._waiting: list[np.ndarray] = []
        self._waiting_size = 0
        self.stride = 1

    def add(self, values: np.ndarray) -> None:
        if self.stride == 1 and self._size + len(values) <= self._room:
            self._store(values)
            return
        self._waiting.append(values.copy())
        self._waiting_size += len(values)
        if self._waiting_size >= self._group:
            self._flush()

    def _store(self, values: np.ndarray) -> None:
        self._kept[self._size : self._size + len(values)] = values
        self._size += len(values)

    def _flush(self) -> None:
        group = np.concatenate(self._waiting)
        self._waiting, self._waiting_size = [], 0
        group.sort()
        while self._size + math.ceil(len(group) / self.stride) > self._room:
            self._kept[: self._size].sort()
            half = self._kept[self.stride.bit_length() % 2 : self._size : 2].copy()
            self._size, self.stride = 0, 2 * self.stride
            self._store(half)
        self._thinned_groups += 1
        # Multiples of the golden ratio spread the starts evenly, whatever the number of groups.
        start = int((self._thinned_groups * 0.618033988749895) % 1 * self.stride)
        self._store(group[start :: self.stride])

    def finish(self) -> np.ndarray:
        if self._waiting:
            self._flush()
        values = self._kept[: self._size]
        values.sort()
        return values


def quantile(values: np.ndarray, p: float) -> float:
    """The draw of rank pM, to the nearest whole number: JCGM 101 7.7."""
    return float(values[min(max(math.floor(p * len(values) + 0.5), 1), len(values)) - 1])


def quantile_error(values: np.ndarray, p: float, draws: int) -> float:
    """The standard error of a quantile. The fraction of draws below it is binomial."""
    spread = math.sqrt(p * (1 - p) / draws)
    return (quantile(values, p + 2 * spread) - quantile(values, p - 2 * spread)) / 4


def shortest(values: np.ndarray, p: float, draws: int) -> tuple[float, float, float]:
    """The shortest interval that spans pM draws (JCGM 101 7.7.2), and about twice the error of its ends.

    The width has a flat minimum, so the ends wander over all the intervals that are almost as short.
    """
    span = min(math.floor(p * len(values) + 0.5), len(values) - 1)
    with np.errstate(invalid="ignore"):
        widths = values[span:] - values[: len(values) - span]
    widths[np.isnan(widths)] = np.inf
    start = int(np.argmin(widths))
    error = max(quantile_error(values, (rank + 1) / len(values), draws) for rank in (start, start + span))
    rivals = np.flatnonzero(widths <= widths[start] + error) if math.isfinite(error) else [start]
    wander = (float(values[rivals[-1]]) - float(values[rivals[0]])) / 2
    return float(values[start]), float(values[start + span]), max(wander, 2 * error)


def tail_index(values: np.ndarray, count: int) -> float:
    """Hill's estimate of α in P(|d - median| > t) ∝ t^-α, from the `count` draws furthest out."""
    median = values[len(values) // 2]
    with np.errstate(all="ignore"):
        far = np.sort(np.abs(np.concatenate([values[: count + 1], values[-count - 1 :]]) - median))[
            -count - 1 :
        ]
        excess = np.log(far[1:] / far[0]).mean()
    return float(1 / excess) if 0 < excess < np.inf else math.inf
