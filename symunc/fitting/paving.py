"""A set of boxes that knows which of them share a face.

Neighbours are updated at each bisection, in time proportional to their number. Finding clusters is
then a matter of graph components, and no two boxes are ever compared by search.
"""

import numpy as np

Array = np.ndarray


class Paving:
    """Boxes `low[i] <= p <= high[i]`, with any further arrays about them in `facts`."""

    def __init__(self, low: Array, high: Array) -> None:
        self.low, self.high = low[None, :].copy(), high[None, :].copy()
        self.facts: dict[str, Array] = {}
        self.neighbours = np.empty((2, 0), dtype=np.int32)

    def __len__(self) -> int:
        return len(self.low)

    def bisect(self, boxes: Array, axes: Array) -> Array:
        """Halve each of the boxes across its axis. Both halves inherit its facts.

        A lower half takes its parent's index. Returns the indices of the upper halves.
        """
        uppers = np.arange(len(self), len(self) + len(boxes), dtype=np.int32)
        middles = 0.5 * self.low[boxes, axes] + 0.5 * self.high[boxes, axes]
        self.low = np.concatenate([self.low, self.low[boxes]])
        self.high = np.concatenate([self.high, self.high[boxes]])
        self.facts = {name: np.concatenate([fact, fact[boxes]]) for name, fact in self.facts.items()}
        self.low[uppers, axes] = middles

        # One end of every pair is halved at a time, so that each test involves a single axis.
        turn = np.full(len(self), -1, dtype=np.int32)
        turn[boxes] = np.arange(len(boxes))
        whole_high = self.high.copy()
        self.high[boxes, axes] = middles
        pairs = self.neighbours
        for other_high in (whole_high, self.high):
            involved = turn[pairs[0]] >= 0
            box, other = pairs[:, involved]
            cut = turn[box]
            axis, middle = axes[cut], middles[cut]
            lower = self.low[other, axis] < middle
            upper = other_high[other, axis] > middle
            halves = [[box[lower], other[lower]], [uppers[cut[upper]], other[upper]]]
            pairs = np.concatenate([pairs[:, ~involved], *halves], axis=1)[::-1]
        self.neighbours = np.concatenate([pairs, [boxes, uppers]], axis=1, dtype=np.int32)
        return uppers

    def keep(self, wanted: Array) -> None:
        """Discard the boxes where `wanted` is false."""
        if wanted.all():
            return
        self.low, self.high = self.low[wanted], self.high[wanted]
        self.facts = {name: fact[wanted] for name, fact in self.facts.items()}
        new_index = np.cumsum(wanted, dtype=np.int32) - 1
        first, second = self.neighbours
        self.neighbours = new_index[self.neighbours[:, wanted[first] & wanted[second]]]

    def components(self) -> Array:
        """For each box, the number of its connected piece.

        Faces are enough: a solution that passes through a corner keeps all the boxes around it.
        """
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        first, second = self.neighbours
        graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(len(self), len(self)))
        return connected_components(graph, directed=False)[1]
