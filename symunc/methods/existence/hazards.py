"""A place in the inputs' support where a model misbehaves."""

import math
from dataclasses import dataclass, field

from numpy import ndarray

from symunc.methods.existence.space import tail_probability

#: A hazard with more probability than this beyond it (5.2 standard deviations) cannot be truncated away.
REACH = 1e-7


@dataclass(frozen=True)
class Hazard:
    """`kind` is one of:

    - "pole", "edge" (of the domain) and "tail", which spoil the moments from `order` up;
    - "spike" (unbounded but harmless, like a logarithm), "jump" and "kink";
    - "smooth", where a step is singular or switches but the quantity is not seen to.

    `distance` is the normal score of the probability beyond it, `point` its scores, and `axes` the mask
    of the axes that lead there.
    """

    kind: str
    distance: float
    event: str
    axes: int
    order: float = math.inf
    point: ndarray | None = field(default=None, compare=False, repr=False)
    slots: tuple[int, ...] = ()  # those of its guard

    @property
    def probability(self) -> float:
        return tail_probability(self.distance)

    @property
    def within_reach(self) -> bool:
        return self.probability > REACH

    @property
    def reason(self) -> str:
        """A clause for a message."""
        if self.kind == "tail" and self.point is None:
            return self.event
        where = f"{distance_text(self.distance)}, " if self.distance >= 0.5 else ""
        side = "beyond" if self.kind != "edge" else "where it is undefined"
        return f"{self.event} ({where}with a probability of {probability_text(self.distance)} {side})"


def distance_text(score: float) -> str:
    rounded = float(f"{score:.3g}")
    return f"{rounded:g} standard deviations away"


def probability_text(score: float) -> str:
    """The probability beyond a score."""
    return f"about {tail_probability(score):.2g}" if score < 37.1 else "less than 1e-300"
