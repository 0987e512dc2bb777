"""First-order series kept short, so that a long chain of stages does not carry every earlier slope along.

A stage's long list of slopes is set aside as a bundle, and later stages see it as one more variable.
"""

from bisect import bisect
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from symunc.power_series.number_ring import Numbers
from symunc.power_series.series import Monomial, Polynomial, Series, add_into, merged, scaled

_LONGEST = 24
#: Beyond this factor of cancellation between bundles, a covariance is summed slope by slope.
_MOST_CANCELLED = 1000


class Bundles:
    """Bundles are numbered from `first`, after the inputs. `terms` gives those of a covariance."""

    def __init__(
        self, ring: Numbers, first: int, terms: Callable[[Polynomial, Polynomial], list[Any]]
    ) -> None:
        self._ring, self._first, self._terms = ring, first, terms
        #: The slopes by the inputs, and the sum of their sizes.
        self._bundles: list[tuple[Polynomial, Any]] = []
        self._covariances: dict[tuple[int, int], Any] = {}
        self._last_ratios: tuple[Any, Any] = None, None

    def shortened(self, series: Series) -> Series:
        """A bundle's coefficient is its sum of sizes, so a bound on the short series holds for the long."""
        if not series.parts or len(series.parts[0]) <= _LONGEST:
            return series
        slopes = merged([self.opened(series.parts[0])])
        if len(slopes) <= _LONGEST:
            return Series(series.value, (slopes,))
        size = self._ring.fsum(map(abs, slopes.values()))
        self._bundles.append((slopes, size))
        return Series(series.value, ({(self._first + len(self._bundles) - 1,): size},))

    def _split(self, slopes: Polynomial) -> tuple[Polynomial, dict[int, Any]]:
        """The slopes by inputs, and the weight of each bundle."""
        if not self._bundles:
            return slopes, {}
        first = self._first
        weights = {i - first: c / self._bundles[i - first][1] for (i,), c in slopes.items() if i >= first}
        return {m: c for m, c in slopes.items() if m[0] < first} if weights else slopes, weights

    def opened(self, slopes: Polynomial) -> Polynomial:
        """By the inputs alone."""
        direct, weights = self._split(slopes)
        if not weights:
            return slopes
        first, *others = (scaled(self._bundles[i][0], weight) for i, weight in weights.items())
        for piece in (*others, direct):
            add_into(first, piece)
        return first

    def count(self, slopes: Polynomial) -> int:
        """How many inputs have a slope that is not zero."""
        direct, weights = self._split(slopes)
        if len(weights) not in (1, 2) or not all(weights.values()):
            return sum(map(bool, self.opened(slopes).values()))
        held = [(weights[i], self._bundles[i][0]) for i in sorted(weights)]
        count, ratios = self._ratios(*sorted(weights)) if held[1:] else (len(held[0][1]), [])
        # Two slopes cancel only where their ratio is minus that of the weights.
        balance = -held[-1][0] / held[0][0]
        low, high = (bisect(ratios, (balance + way * abs(balance) / 10**9,)) for way in (-1, 1))
        for m in {*direct, *(m for _, m in ratios[low:high])}:
            terms = [weight * bundle[m] for weight, bundle in held if m in bundle]
            count += bool(sum(terms) + direct.get(m, 0)) - bool(terms)
        return count

    def _ratios(self, i: int, j: int) -> tuple[int, list[tuple[Any, Monomial]]]:
        """How many inputs two bundles hold, and the ratio of the slopes for each in both, in rising order."""
        if self._last_ratios[0] != (i, j):
            first, second = self._bundles[i][0], self._bundles[j][0]
            ratios = sorted([(c / second[m], m) for m, c in first.items() if m in second], key=itemgetter(0))
            self._last_ratios = (i, j), (len(first) + len(second) - len(ratios), ratios)
        return self._last_ratios[1]

    def covariance(self, left: Polynomial, right: Polynomial) -> Any:
        """None if there are no bundles in them, or if those nearly cancel."""
        own, weights = self._split(left)
        other, other_weights = (own, weights) if right is left else self._split(right)
        if not (weights or other_weights):
            return None
        summands = [self._inner(own, other)]
        summands += [w * self._inner(other, self._bundles[i][0]) for i, w in weights.items()]
        summands += [w * self._inner(own, self._bundles[i][0]) for i, w in other_weights.items()]
        summands += [
            v * w * self._between(i, j) for i, v in weights.items() for j, w in other_weights.items()
        ]
        total = self._ring.fsum(summands)
        return total if abs(total) * _MOST_CANCELLED > max(map(abs, summands)) else None

    def _inner(self, left: Polynomial, right: Polynomial) -> Any:
        return self._ring.fsum(self._terms(left, right))

    def _between(self, i: int, j: int) -> Any:
        pair = min(i, j), max(i, j)
        if pair not in self._covariances:
            self._covariances[pair] = self._inner(self._bundles[i][0], self._bundles[j][0])
        return self._covariances[pair]
