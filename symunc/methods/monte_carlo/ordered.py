"""A quantity's draws in rising order, in bounded memory."""

import math

import numpy as np

_PILOT = 4096
# A 95 % interval and the check of the tails then share one pass over the draws.
_USUAL_TAIL = 0.026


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

    def finish(self) -> "Ordered":
        if self._waiting:
            self._flush()
        return Ordered(self._kept[: self._size])


def rank(p: float, size: int) -> int:
    """The index of the draw of rank pM, to the nearest whole number: JCGM 101 7.7."""
    return min(max(math.floor(p * size + 0.5), 1), size) - 1


class Ordered:
    """Order statistics. Only the tails asked for get sorted: a whole sort costs as much as the draws."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self._pilot = np.sort(values[:: len(values) // _PILOT + 1])
        self._lowest = self._highest = values[:0]

    def __len__(self) -> int:
        return len(self.values)

    def _cut(self, count: int) -> int | None:
        """A place in the pilot that very likely has over `count` draws before it; None when that is most."""
        expected = len(self._pilot) * max(count / len(self), _USUAL_TAIL)
        place = math.ceil(expected + 4 * math.sqrt(expected) + 4)
        return place if place < len(self._pilot) / 4 else None

    def _sort(self) -> None:
        self.values = self._lowest = self._highest = np.sort(self.values)

    def lowest(self, count: int) -> np.ndarray:
        if len(self._lowest) < count and (cut := self._cut(count)):
            self._lowest = np.sort(self.values.compress(self.values <= self._pilot[cut]))
        if len(self._lowest) < count:
            self._sort()
        return self._lowest[:count]

    def highest(self, count: int) -> np.ndarray:
        if len(self._highest) < count and (cut := self._cut(count)):
            self._highest = np.sort(self.values.compress(self.values >= self._pilot[-1 - cut]))
        if len(self._highest) < count:
            self._sort()
        return self._highest[-count:]

    def quantile(self, p: float) -> float:
        place = rank(p, len(self))
        return float(self.lowest(place + 1)[-1] if p < 0.5 else self.highest(len(self) - place)[0])

    def quantile_error(self, p: float, draws: int) -> float:
        """The standard error of a quantile. The fraction of draws below it is binomial."""
        spread = math.sqrt(p * (1 - p) / draws)
        return (self.quantile(p + 2 * spread) - self.quantile(p - 2 * spread)) / 4

    def shortest(self, p: float, draws: int) -> tuple[float, float, float]:
        """The shortest interval that spans pM draws (JCGM 101 7.7.2), and about twice the error of its ends.

        The width has a flat minimum, so the ends wander over all the intervals that are almost as short.
        """
        span = min(math.floor(p * len(self) + 0.5), len(self) - 1)
        lows, highs = self.lowest(len(self) - span), self.highest(len(self) - span)
        with np.errstate(invalid="ignore"):
            widths = highs - lows
        widths[np.isnan(widths)] = np.inf
        best = int(np.argmin(widths))
        error = max(self.quantile_error((place + 1) / len(self), draws) for place in (best, best + span))
        rivals = np.flatnonzero(widths <= widths[best] + error) if math.isfinite(error) else [best]
        wander = (float(lows[rivals[-1]]) - float(lows[rivals[0]])) / 2
        return float(lows[best]), float(highs[best]), max(wander, 2 * error)

    def tail_index(self, count: int) -> float:
        """Hill's estimate of α in P(|d - median| > t) ∝ t^-α, from the `count` draws furthest out."""
        extremes = np.concatenate([self.lowest(count + 1), self.highest(count + 1)])
        with np.errstate(all="ignore"):
            far = np.sort(np.abs(extremes - self._pilot[len(self._pilot) // 2]))[-count - 1 :]
            excess = np.log(far[1:] / far[0]).mean()
        return float(1 / excess) if 0 < excess < np.inf else math.inf
