"""Kinks, poles and edges of the domain that lie within reach of the inputs."""

from math import inf, prod
from typing import Any

import sympy as sp

from symunc.algebra.expander import Hazard
from symunc.algebra.series import Polynomial, exponents
from symunc.methods.expansion.numeric import NumericMoments
from symunc.methods.expansion.plan import Plan
from symunc.model.graph import AnyStage
from symunc.model.problem import Problem
from symunc.notes import Note
from symunc.render.text import text

#: A kink or pole within this many standard deviations is noted, and within one fewer it is serious.
REACH = 4
TRUE_METHODS = "exact, quadrature or monte_carlo"
_STEPS = 32
_BISECTIONS = 8
#: The probability of lying more than REACH standard deviations below the mean of a normal distribution.
_TAIL = sp.Rational(3, 10**5)


class Hazards:
    def __init__(self, problem: Problem, plan: Plan, moments: NumericMoments) -> None:
        self._problem = problem
        self._plan = plan
        self._moments = moments
        self._distances: dict[int, float] = {}
        self._limits: dict[int, tuple[float, float]] = {}

    def notes(self, key: str) -> list[Note]:
        self._moments.series[key]
        hazards = self._moments.series.hazards
        for i in range(len(self._distances), len(hazards)):
            self._distances[i] = self._distance(hazards[i][1])
        if near := [(distance, i) for i, distance in self._distances.items() if distance <= REACH]:
            upstream = {id(stage) for stage in self._problem.graph.upstream([key])}
            near = [(distance, i) for distance, i in near if id(hazards[i][0]) in upstream]
        nearest = {hazards[i][1].kind: (distance, i) for distance, i in sorted(near, reverse=True)}
        return [hazard_note(*hazards[i], distance) for distance, i in nearest.values()]

    def _distance(self, hazard: Hazard) -> float:
        """In standard deviations along the steepest way to the hazard, and along each curved axis."""
        gap, terms = hazard.gap.value, hazard.gap.terms()
        if not gap:
            return 0.0 if terms else inf
        if sum(abs(c) * REACH ** len(monomial) for monomial, c in terms.items()) < abs(gap) / 2:
            return inf
        # A square only touches zero, so a pole counts as reached a little before.
        level = -1e-9 if hazard.kind == "kink" else 2e-3
        directions = self._directions(gap, terms)

        def is_reached(distance: float) -> bool:
            for direction in directions:
                point = {i: self._clamped(i, weight * distance) for i, weight in direction.items()}
                change = sum(c * prod(point.get(i, 0) for i in monomial) for monomial, c in terms.items())
                if 1 + change / gap < level:
                    return True
            return False

        stride = REACH / _STEPS
        distance = next((stride * n for n in range(1, _STEPS + 1) if is_reached(stride * n)), inf)
        for _ in range(_BISECTIONS if distance < inf else 0):
            stride /= 2
            distance -= stride * is_reached(distance - stride)
        return round(distance, 2) or distance

    def _directions(self, gap: Any, terms: Polynomial) -> list[dict[int, float]]:
        slopes = {monomial[0]: c for monomial, c in terms.items() if len(monomial) == 1}
        steepest = dict(slopes)
        for i, j, r in self._moments.correlations:
            steepest[i] = steepest.get(i, 0) + r * slopes.get(j, 0)
            steepest[j] = steepest.get(j, 0) + r * slopes.get(i, 0)
        spread = abs(sum(slope * steepest[i] for i, slope in slopes.items())) ** 0.5
        sign = -1 if gap > 0 else 1
        directions = [{i: float(sign * weight / spread) for i, weight in steepest.items()}] if spread else []
        bent = sorted(
            (m for m, c in terms.items() if len(m) == 2 and (c * sign > 0 or m[0] != m[1])),
            key=lambda m: -abs(terms[m]),
        )
        for monomial in bent[:4]:
            axes = [i for i, _ in exponents(monomial)]
            turn = 1 if terms[monomial] * sign > 0 else -1
            directions += [
                {i: way * turn**k / len(axes) ** 0.5 for k, i in enumerate(axes)} for way in (1, -1)
            ]
        return directions

    def _clamped(self, variable: int, z: float) -> float:
        if variable not in self._limits:
            name = self._problem.law.uncertain[variable]
            marginal = self._problem.law.marginals[name]
            scale = self._plan.deviation(self._problem.law, name)
            ends = list(marginal.support)
            if marginal.family == "lognormal" and ends[0] == 0:
                # Its lower tail is so thin that zero is never within reach, however few u away.
                ends[0] = marginal._quantile(_TAIL)
            low, high = (float((end - marginal.mean) / scale) for end in ends)
            self._limits[variable] = low, high
        low, high = self._limits[variable]
        return min(max(z, low), high)


def hazard_note(stage: AnyStage, hazard: Hazard, distance: float) -> Note:
    where = (
        f"about {distance:#.2g} standard deviations from the estimates" if distance else "at the estimates"
    )
    place = f"{text(hazard.node)} in '{stage.source}'"
    code, message = {
        "kink": (
            "non-smooth",
            f"{place} has a kink or jump {where}, and the series sees one branch only. Use {TRUE_METHODS}.",
        ),
        "pole": (
            "no-moments",
            f"{place} has a pole {where}, so the true mean and variance may not exist. Report an interval "
            "from monte_carlo.",
        ),
        "edge": (
            "series-diverges",
            f"{place} reaches the edge of its domain {where}, where its series stops converging. Check the "
            f"result by {TRUE_METHODS}.",
        ),
    }[hazard.kind]
    return Note(code, message, distance <= REACH - 1)
