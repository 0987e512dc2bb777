"""The values of guards, as arrays."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from symunc.methods.existence.guards import Guards
from symunc.methods.existence.space import Space

#: The rounding that a search can bear, as a share of a value's spread.
TOLERANCE = 1e-7


class GuardValues:
    """Some slots of the guards' tape at given scores, each in units of its own spread."""

    def __init__(self, space: Space, guards: Guards, slots: Sequence[int]) -> None:
        self._space = space
        self.row = {slot: row for row, slot in enumerate(dict.fromkeys(slots))}
        self.evaluator = space.evaluator(guards.tape.only(list(self.row)), TOLERANCE)
        frames = zip(self.evaluator.centres, self.evaluator.scales, strict=True)
        self.offsets = np.array([float(centre / scale) for centre, scale in frames])

    def deviations(self, scores: ndarray) -> ndarray:
        return np.array(self.evaluator(self._space.at(scores))).reshape(-1, *scores.shape[1:])

    def at_inputs(self, z: dict[str, ndarray]) -> ndarray:
        return np.array(self.evaluator(z)) + self.offsets[:, None]

    def __call__(self, scores: ndarray) -> ndarray:
        return self.deviations(scores) + self.offsets.reshape(-1, *[1] * (scores.ndim - 1))
