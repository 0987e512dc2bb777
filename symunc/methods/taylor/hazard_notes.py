"""Notes on the kinks, poles and edges of the domain that lie within reach of the inputs."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import sympy as sp

from symunc.errors import SymuncError
from symunc.methods.base import with_gum_inputs
from symunc.methods.taylor.graph_series import GraphSeries
from symunc.model.graph import AnyStage
from symunc.model.long_systems import long_systems
from symunc.model.problem import Problem
from symunc.model.quoting import cited, quoted
from symunc.notes import Note
from symunc.power_series.expander import Gap
from symunc.space.hazards import CLOSE, REACH, Hazard

TRUE_METHODS = "exact, quadrature or monte_carlo"
#: The stages and inputs of the largest model for which the thorough search is quick.
_MOST_TO_CONFIRM = 40
_NOTES = {
    "kink": ("non-smooth", "has a kink or jump {}, and the series sees one branch only. Use " + TRUE_METHODS),
    "pole": (
        "no-moments",
        "has a pole (a division by zero) {}, so the true mean and u may not exist. Report a coverage "
        "interval from monte_carlo",
    ),
    "edge": (
        "series-diverges",
        "reaches the edge of its domain {}, where its series stops converging. Check the result by "
        + TRUE_METHODS,
    ),
    "steep": ("series-diverges", "changes too fast for its series {}. Check the result by " + TRUE_METHODS),
}


class HazardNotes:
    """`distance` gives that of each of the series' gaps, by the cheap search.

    `as_gum` takes each t input as the GUM does.
    """

    def __init__(
        self, problem: Problem, series: GraphSeries, distance: Callable[[Gap], float], *, as_gum: bool = False
    ) -> None:
        self._as_gum = as_gum
        self._problem, self._series, self._distance = problem, series, distance
        self._measured = 0
        self._near: list[tuple[float, AnyStage, Gap]] = []
        self._long = {id(stage) for stage in long_systems(problem.graph)}
        self._found: dict[str, dict[str, Hazard]] = {}

    def __call__(self, key: str) -> list[Note]:
        return list(map(_note, self.nearest(key).values()))

    def close_kink(self, key: str) -> str | None:
        kink = self.nearest(key).get("kink")
        return f"the kink or jump of {kink.event}" if kink and kink.distance <= CLOSE else None

    def nearest(self, key: str) -> dict[str, Hazard]:
        """By kind."""
        if key not in self._found:
            self._found[key] = {h.kind: h for h in sorted(self._confirmed(key), key=lambda h: -h.distance)}
        return self._found[key]

    def _within_reach(self, key: str) -> list[Hazard]:
        self._series[key]
        gaps = self._series.gaps
        measured = ((self._distance(gap), stage, gap) for stage, gap in gaps[self._measured :])
        self._near += [each for each in measured if each[0] < REACH]
        self._measured, near = len(gaps), self._near
        upstream = {id(stage) for stage in self._problem.graph.upstream([key])} if near else ()
        return [
            Hazard(gap.kind if gap.kind in _NOTES else "kink", distance, self._place(gap, stage.source))
            for distance, stage, gap in near
            # A solution keeps clear of the poles and edges of its own equations, or the remainder shows it.
            if id(stage) in upstream and not (id(stage) in self._long and gap.kind in ("pole", "edge"))
        ]

    def _place(self, gap: Gap, source: str) -> str:
        """In a complex model, an atan2 that the user did not write stands for a principal value."""
        if self._problem.complex_names and gap.node.func is sp.atan2 and "tan2" not in source:
            return f"{quoted(source)} (at its branch cut)"
        return cited(gap.node, source)

    def _confirmed(self, key: str) -> Iterator[Hazard]:
        """A pole of one step may cancel, as in sin(x)/x, or belong to the series alone. So ask the model."""
        hazards = self._within_reach(key)
        found = self._seen(key) if any(hazard.kind != "kink" for hazard in hazards) else None
        seen = {hazard.kind for hazard in found or ()}
        for hazard in hazards:
            if found is None or hazard.kind == "kink":
                yield hazard
            elif seen & {"pole", "edge", "tail", "spike"}:
                # A short series misjudges the distance where the denominator or argument is curved.
                measured = [h.deviations for h in found if h.kind == hazard.kind and h.deviations]
                is_alone = sum(other.kind == hazard.kind for other in hazards) == 1
                yield replace(hazard, distance=min(measured)) if measured and is_alone else hazard
            elif seen & {"jump", "kink"}:
                measured = [h.deviations for h in found if h.kind in ("jump", "kink") and h.deviations]
                yield replace(hazard, kind="kink", distance=min(measured, default=hazard.distance))
            elif hazard.distance <= CLOSE and "smooth" not in seen:
                yield replace(hazard, kind="steep")

    def _seen(self, key: str) -> list[Hazard] | None:
        """What the thorough search finds within reach, or None if it cannot be made."""
        problem = self._problem
        if (
            not problem.is_numeric
            or self._long
            or len(problem.graph.stages) + len(problem.law.uncertain) > _MOST_TO_CONFIRM
        ):
            return None
        from symunc.space.existence import Survey

        try:
            survey = Survey(with_gum_inputs(problem) if self._as_gum else problem, key)
            return [h for h in (*survey.hazards, *survey.verdict(2).hazards) if h.within_reach]
        except SymuncError:
            return None


def _note(hazard: Hazard) -> Note:
    code, message = _NOTES[hazard.kind]
    where = f"about {hazard.distance:#.2g} standard deviations from" if hazard.distance else "at"
    is_serious = hazard.kind == "pole" or hazard.distance <= CLOSE
    sentence = f"{hazard.event} {message.format(where + ' the estimates')}."
    # A distant jump may still be large enough to decide u, but a distant edge is not.
    is_minor = not is_serious and hazard.kind != "kink"
    return Note(code, sentence, is_serious, is_minor, _weight=1 / (hazard.distance + 1e-9))
