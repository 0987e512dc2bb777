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
        where = f"{self.distance:.3g} standard deviations away, " if self.distance >= 0.5 else ""
        side = "beyond" if self.kind != "edge" else "where it is undefined"
        return f"{self.event} ({where}with a probability of {probability_text(self.distance)} {side})"


def probability_text(score: float) -> str:
    """The probability beyond a score, even where it is too small for a double."""
    if score < 30:
        return f"about {tail_probability(score):.2g}"
    exponent = (score**2 / 2 + math.log(score * math.sqrt(2 * math.pi))) / math.log(10)
    return f"about 1e-{exponent:.0f}" if exponent < 1e6 else "less than 1e-1000000"
