"""A place in the inputs' support where a model misbehaves, and how near it must be to matter.

Two searches find them. `nearby` is cheap: it follows the series that a Taylor method has anyway. `search` is
thorough: it looks at the model itself, over all its inputs' range.
"""

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

#: In standard deviations. Beyond it lies a probability of 1e-7, which a million draws are unlikely to meet
#: and which can be truncated away. A nearer pole leaves no mean or variance to report, by any method.
REACH = 5.2
#: One draw in a thousand lies beyond a nearer kink or edge, which is enough to move a reported digit.
CLOSE = 3.0


@dataclass(frozen=True)
class Hazard:
    """`kind` is one of:

    - "pole", "edge" (of the domain) and "tail", which spoil the moments from `order` up;
    - "spike" (unbounded but harmless, like a logarithm), "jump" and "kink";
    - "smooth", where a step is singular or switches but the quantity is not seen to;
    - "steep", where a series heads for a pole or an edge that the model itself does not reach.

    `distance` is the normal score of the probability beyond it, `point` its scores, and `axes` the mask
    of the axes that lead there. `deviations` is the distance in the inputs' own standard deviations, which
    differs from the score unless they are normal, and is None where no single figure gives it.
    """

    kind: str
    distance: float
    event: str
    axes: int = 0
    order: float = math.inf
    point: Any = field(default=None, compare=False, repr=False)
    slots: tuple[int, ...] = ()  # those of its guard
    deviations: float | None = None

    @property
    def probability(self) -> float:
        return tail_probability(self.distance)

    @property
    def within_reach(self) -> bool:
        return self.distance < REACH

    @property
    def reason(self) -> str:
        """A clause for a message."""
        if self.kind == "tail" and self.point is None:
            return self.event
        side = "beyond" if self.kind != "edge" else "where it is undefined"
        chance = f"a probability of {probability_text(self.distance)} {side}"
        if self.deviations is None or self.distance < 0.5:
            return f"{self.event} (with {chance})"
        return f"{self.event} ({distance_text(self.deviations)}, with {chance})"


def distance_text(deviations: float) -> str:
    rounded = float(f"{deviations:.3g}")
    return f"{rounded:g} standard deviation{'s' * (rounded != 1)} away"


def probability_text(score: float) -> str:
    """The probability beyond a score."""
    return f"about {tail_probability(score):.2g}" if score < 37.1 else "less than 1e-300"


def tail_probability(score: float) -> float:
    return math.erfc(score / math.sqrt(2)) / 2


def score_of(probability: float) -> float:
    """The inverse of `tail_probability`."""
    return -NormalDist().inv_cdf(min(max(probability, 1e-300), 1 - 1e-16))
