"""Whether a numeric Taylor result can be trusted, judged by a quick expansion that looks further ahead."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import inf, prod
from typing import Any

import sympy as sp

from symunc.algebra.expander import Hazard
from symunc.algebra.numeric import Doubles, Numbers
from symunc.algebra.series import Polynomial, exponents, merged
from symunc.errors import NoMomentsError
from symunc.methods.expansion.numeric import NumericMoments
from symunc.methods.expansion.plan import Plan
from symunc.methods.expansion.precise import DOUBLE_TROUBLE, PreciseMoments
from symunc.methods.expansion.size import Size
from symunc.model.graph import AnyStage
from symunc.model.problem import Problem, listed
from symunc.notes import Note
from symunc.render.text import text

#: A kink or pole within this many standard deviations is noted, and within one fewer it is serious.
REACH = 4
_STEPS = 32
_MOST_WORK_AHEAD = 100_000
_MOST_WORK_PAST_SECOND_ORDER = 3_000
_FEW_INPUTS = 2
_LARGEST_BLOCK_AHEAD = 12
_BISECTIONS = 8
#: The probability of lying more than REACH standard deviations below the mean of a normal distribution.
_TAIL = sp.Rational(3, 10**5)
_NOTED_CHANGE, _SERIOUS_CHANGE = 0.05, 0.10
TRUE_METHODS = "exact, quadrature or monte_carlo"


class Diagnosis:
    def __init__(self, problem: Problem, plan: Plan, precise: PreciseMoments, size: Size) -> None:
        self._problem = problem
        self._plan = plan
        self._precise = precise
        self._size = size
        self._distances: dict[int, float] = {}
        self._limits: dict[int, tuple[float, float]] = {}

    @cached_property
    def _ahead(self) -> NumericMoments:
        """The expansion to a higher order where that is cheap; otherwise the one already made."""
        problem, plan, precise = self._problem, self._plan, self._precise
        linear = all(self._size.of(problem.key(name)).degree <= 1 for name in problem.quantities)
        small_blocks = all(len(block) <= _LARGEST_BLOCK_AHEAD for block in problem.law.blocks)
        if linear or not small_blocks or (order := self._order_ahead()) is None:
            return precise.best
        further = replace(
            plan, order=order, smoothing=None, inputs="true" if plan.inputs == "true" else "normal"
        )
        for ring in [Doubles(), None] if precise.doubles_suffice else [None]:
            try:
                moments = NumericMoments(problem, further, ring or Numbers(precise.best.ring.dps), rough=True)
                for name in problem.quantities:
                    moments.series[problem.key(name)]
                return moments
            except (*DOUBLE_TROUBLE, ValueError):
                continue
        return precise.best

    def _order_ahead(self) -> int | None:
        """First order looks past the second where that may be blind too: x³ at 0, or sin x at 0."""
        problem, plan = self._problem, self._plan
        choices = [(2 if plan.inputs == "gum" else max(plan.order + 2, 4), _MOST_WORK_AHEAD)]
        if plan.inputs == "gum":
            series, keys = self._precise.best.series, map(problem.key, problem.outputs)
            if any(len(series[key].terms()) < len(self._size.of(key).inputs) for key in keys):
                choices[:0] = [(4, _MOST_WORK_PAST_SECOND_ORDER), (3, _MOST_WORK_PAST_SECOND_ORDER)]
            elif len(problem.law.uncertain) <= _FEW_INPUTS:
                choices[:0] = [(3, _MOST_WORK_PAST_SECOND_ORDER)]
        return next((n for n, most in choices if Size(problem, n, mixed=True).total_work <= most), None)

    def notes(self, key: str, name: str, variance: Any) -> list[Note]:
        notes = self.hazard_notes(key)
        if self._size.of(key).degree <= self._plan.shape_order:
            return notes
        if variance.is_zero:
            return [*notes, vanishing(name)] if self._precise.best.series[key].parts else notes
        try:
            if self._plan.shape_order == 1:
                notes += self._curvature_notes(key, name)
            if self._plan.inputs != "gum":
                notes += self._divergence_notes(key, name)
        except ArithmeticError:
            notes.append(self._diverges(name, serious=True))
        return notes

    def _curvature_notes(self, key: str, name: str) -> list[Note]:
        ahead, law = self._ahead, self._problem.law
        parts = ahead.series[key].parts
        slopes = self._precise.best.series[key].parts[0]
        curved = {i for monomial in merged(parts[1:]) for i in monomial}
        if len(parts) < 2:
            curved = {ahead.index[name] for name in self._size.of(key).inputs}
        flat = [law.uncertain[i] for i in sorted(curved) if not slopes.get((i,))]
        if len(parts) > 2 and flat:
            # What doubles leave of terms that cancel exactly is no dependence.
            sizes = merged(parts)
            noise = 1e-12 * max(map(abs, sizes.values()))
            real = {
                i for monomial, c in sizes.items() if len(monomial) == 2 or abs(c) > noise for i in monomial
            }
            flat = [name for name in flat if ahead.index[name] in real]
        terms, change = "Second-order", self._change(parts[:2])
        if change < _NOTED_CHANGE and parts[2:]:
            further = self._change(parts if flat else parts[:3])
            if abs(further) >= _SERIOUS_CHANGE:
                terms, change = "Higher-order", further
        if not flat and abs(change) < _NOTED_CHANGE:
            return []
        cause = (
            left_out(name, flat)
            if flat
            else f"The slope of {name} changes much over the spread of its inputs."
        )
        amount = f"{100 * abs(change):.2g} %" if change < 0.995 else f"a factor of {change + 1:.3g}"
        effect = f" {terms} terms {'raise' if change > 0 else 'lower'} u by {amount}." * (abs(change) > 1e-4)
        advice = " Use a higher order, or compare the methods."
        return [Note("zero-sensitivity", cause + effect + advice, abs(change) >= _SERIOUS_CHANGE)]

    def _change(self, parts: Sequence[Polynomial]) -> float:
        """The fraction by which these parts raise u above that of the first alone."""
        first, whole = (self._spread(merged(some)) for some in (parts[:1], parts)) if parts[1:] else (0, 0)
        return float(min(whole / first, 1e300)) - 1 if first and whole else 0.0

    def _spread(self, polynomial: Polynomial, *, about_zero: bool = False) -> Any:
        """The standard deviation, or the root mean square; None if the moments run out."""
        try:
            square = self._ahead.inner(polynomial, polynomial)
            return abs(square + about_zero * self._ahead.expectation(polynomial) ** 2) ** 0.5
        except NoMomentsError:
            return None

    def _divergence_notes(self, key: str, name: str) -> list[Note]:
        """Orders are compared in pairs, since symmetry often makes every other one vanish."""
        parts = self._ahead.series[key].parts
        if len(parts) < 3:
            return []
        sizes = [self._spread(merged([part]), about_zero=True) for part in parts[-4:]]
        whole = self._spread(merged(parts[: self._plan.shape_order]))
        if None in sizes or whole is None:
            return []
        early, late = max(sizes[:2]), max(sizes[2:])
        if late < early or late <= whole * 1e-9:
            return []
        return [self._diverges(name, serious=late > whole / 100)]

    def _diverges(self, name: str, *, serious: bool) -> Note:
        return Note(
            "series-diverges",
            f"The Taylor terms of {name} are not shrinking at this order, so a higher one need not be "
            f"nearer the truth. Use {TRUE_METHODS}.",
            serious,
        )

    def hazard_notes(self, key: str) -> list[Note]:
        self._ahead.series[key]
        hazards = self._ahead.series.hazards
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
        for i, j, r in self._ahead.correlations:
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


def vanishing(name: str) -> Note:
    return Note(
        "zero-sensitivity",
        f"The terms of {name} that this order keeps are all zero at the estimates, so u = 0 need not mean "
        f"that {name} is exact. Use a higher order, or {TRUE_METHODS}.",
        serious=True,
    )


def left_out(name: str, flat: list[str]) -> str:
    return (
        f"The sensitivity of {name} to {listed(flat)} is zero at the estimates, so first order leaves "
        f"{'it' if len(flat) == 1 else 'them'} out."
    )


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
