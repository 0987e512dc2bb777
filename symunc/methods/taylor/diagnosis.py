"""The notes of a numeric Taylor result: whether it can be trusted, and if not, how far it is off and why."""

from dataclasses import replace
from functools import cached_property, partial
from math import inf
from typing import Any

from symunc.errors import NoMomentsError, listed
from symunc.methods.taylor.hazard_notes import TRUE_METHODS, HazardNotes
from symunc.methods.taylor.plan import Plan
from symunc.methods.taylor.precise import PreciseMoments
from symunc.methods.taylor.remainder import NOTED_CHANGE, Miss, Remainder
from symunc.methods.taylor.size import Size
from symunc.model.fitted import fitted_points
from symunc.model.problem import Problem
from symunc.model.quoting import has_legend, quoted
from symunc.notes import Note
from symunc.power_series.expander import Gap
from symunc.power_series.series import Polynomial, merged
from symunc.render.rounding import format_number
from symunc.space.hazards import CLOSE
from symunc.space.nearby import Nearby, is_out_of_reach

#: A change of u, as a fraction of it.
_SERIOUS_CHANGE = 0.10
#: A shift of the mean, in units of u. Half of u takes a 95 % interval down to 92 %.
_SERIOUS_SHIFT = 0.5
_ADVICE = "Use compare to see what to report."


class Diagnosis:
    def __init__(self, problem: Problem, plan: Plan, precise: PreciseMoments, size: Size) -> None:
        self._problem = problem
        self._plan = plan
        self._precise = precise
        self._size = size
        self._remainder = Remainder(problem, plan, precise, size)

    def notes(self, key: str, name: str, variance: Any) -> list[Note]:
        notes = self.hazard_notes(key)
        degree, plan = self._size.of(key).degree, self._plan
        is_whole = degree <= plan.order if plan.through is None else 2 * degree <= plan.through
        if is_whole or not self._precise.best.series[key].parts:
            return notes
        # SymPy would answer is_zero and is_negative by deducing every fact about the number.
        is_negative, mantissa = variance._mpf_[:2]
        if not mantissa:
            return [*notes, vanishing(name)]
        hazards = self.hazard_notes.nearest(key)
        is_outside = "edge" in hazards and hazards["edge"].distance <= CLOSE
        # Then there is no true u to be off from.
        if is_negative or "pole" in hazards or is_outside:
            return notes
        is_rough = bool(hazards.keys() & {"kink", "steep"})
        # A Python function does not declare its kinks.
        is_smooth = not is_rough and not self._problem.graph.has_black_boxes
        try:
            miss = self._remainder.miss(key, variance, is_smooth=is_smooth, has_moments="edge" not in hazards)
        except NoMomentsError as error:
            is_told = any(note.serious for note in notes)
            return notes if is_told else [*notes, Note("no-moments", str(error), serious=True)]
        if is_rough and miss and miss.is_settled:
            # One note tells of the miss: that of the hazard, unless it is far and curvature explains more.
            if any(note.serious for note in notes) or not self._remainder.main_term(key):
                return [_with_effect(note, name, miss) for note in notes]
            notes = [replace(note, minor=not _is_notable(miss)) for note in notes]
        notes = notes + self._series_notes(key, name, miss)
        is_told = any(note.serious for note in notes)
        return notes if is_told or not self._remainder.strays(key) else [*notes, _unverified(name)]

    def _series_notes(self, key: str, name: str, miss: Miss | None) -> list[Note]:
        first_order = self._plan.shape_order == 1
        notes = self._first_order_notes(key, name, miss) if first_order else []
        if self._plan.inputs != "gum" and (last := self._growing_terms(key)):
            message = (
                f"The Taylor terms of {name} are not shrinking at this order, so a higher one need not be "
                f"nearer the truth. Use {TRUE_METHODS}."
            )
            note = Note("series-diverges", message, serious=last > 0.01, minor=last <= 0.01)
            return notes or [_with_effect(note, name, miss) if miss and miss.is_settled else note]
        if first_order or miss is None or not _is_notable(miss):
            return notes
        message = f"This order is too low. {_effect(name, miss)} Use a higher one, or {TRUE_METHODS}."
        return [_as_grave_as(miss, "not-converged", message)]

    def _first_order_notes(self, key: str, name: str, miss: Miss | None) -> list[Note]:
        flat, is_notable = self._remainder.flat_inputs(key), miss is not None and _is_notable(miss)
        flat = [each for each in flat if each not in self._fitted_points]
        if not flat and not is_notable:
            return []
        if miss is None:
            return [Note("zero-sensitivity", f"{left_out(name, flat)} {_ADVICE}")]
        if not is_notable:
            return [Note("zero-sensitivity", f"{left_out(name, flat)} That changes u little.", minor=True)]
        term = self._main_term(key, of_mean=abs(miss.change) < NOTED_CHANGE)
        causes = [left_out(name, flat)] if flat else []
        if not flat or (term and set(flat).isdisjoint(term.replace(",", "").split())):
            causes = [f"First order misses {term or 'the curvature'}."]
        # The names of unnamed pm values are made up, and only their equation tells which is which.
        if (stage := self._problem.graph.defining.get(key)) and has_legend(stage.source):
            causes[-1] = f"In {quoted(stage.source)}: {causes[-1][0].lower()}{causes[-1][1:]}"
        return [_as_grave_as(miss, "zero-sensitivity", " ".join([*causes, _effect(name, miss), _ADVICE]))]

    def cause(self, key: str, *, of_mean: bool) -> str | None:
        """What first order misses most, as a noun phrase."""
        return self.hazard_notes.close_kink(key) or self._main_term(key, of_mean=of_mean)

    def _main_term(self, key: str, *, of_mean: bool) -> str | None:
        term = self._remainder.main_term(key, of_mean=of_mean)
        is_of_fit = term and self._fitted_points.intersection(term.replace(", ", " ").split())
        return "the curvature in the fitted parameters" if is_of_fit else term

    @cached_property
    def _fitted_points(self) -> set[str]:
        return fitted_points(self._problem.law.marginals)

    def _growing_terms(self, key: str) -> float:
        """The size of the last terms beside u if they are not shrinking, and else 0.

        Orders are compared in pairs, since symmetry often makes every other one vanish.
        """
        ahead = self._remainder.ahead
        parts = ahead.series[key].parts
        if len(parts) < 3:
            return 0

        def size(polynomial: Polynomial, about_zero: bool = True) -> Any:
            square = ahead.inner(polynomial, polynomial)
            return ahead.ring.sqrt(abs(square + about_zero * ahead.expectation(polynomial) ** 2))

        try:
            first, second, *last = (merged([part]) for part in parts[-4:])
            if max(map(ahead.size_bound, last)) < (early := size(first)):
                return 0
            if (late := max(map(size, last))) < early or late < size(second):
                return 0
            whole = size(merged(parts[: self._plan.shape_order]), about_zero=False)
            return 0 if late * 10**9 <= whole else float(min(late / whole, 1))
        except NoMomentsError:
            return 0
        except ArithmeticError:
            return 1

    @cached_property
    def hazard_notes(self) -> HazardNotes:
        law, ahead = self._problem.law, self._remainder.ahead
        correlations = [(i, j, float(r)) for i, j, r in ahead.correlations]
        nearby = Nearby(law, partial(self._plan.deviation, law), correlations)

        def distance(gap: Gap) -> float:
            return (
                inf
                if is_out_of_reach(gap)
                else nearby.distance(replace(gap, series=ahead.in_inputs(gap.series)))
            )

        return HazardNotes(self._problem, ahead.series, distance, as_gum=self._plan.inputs != "true")


def _is_serious(miss: Miss) -> bool:
    return abs(miss.change) >= _SERIOUS_CHANGE or abs(miss.shift) >= _SERIOUS_SHIFT


def _as_grave_as(miss: Miss, code: str, message: str) -> Note:
    weight = max(abs(miss.change) / _SERIOUS_CHANGE, abs(miss.shift) / _SERIOUS_SHIFT)
    return Note(code, message, _is_serious(miss), _weight=weight)


def _is_notable(miss: Miss) -> bool:
    return abs(miss.change) >= NOTED_CHANGE or _is_serious(miss)


def _effect(name: str, miss: Miss, subject: str = "Higher-order terms", least: float = NOTED_CHANGE) -> str:
    effects = []
    if abs(change := miss.change) >= least:
        factor = max(change + 1, 1 / max(change + 1, 1e-15))
        percent = f"{format_number(100 * abs(change), 2)} %"
        amount = (
            f"about {percent}" if -0.9 < change < 0.995 else f"a factor of about {format_number(factor, 2)}"
        )
        effects.append(f"{'raise' if change > 0 else 'lower'} u({name}) by {amount}")
    if abs(miss.shift) >= _SERIOUS_SHIFT / 2:
        way = "up" if miss.shift > 0 else "down"
        effects.append(f"move {name} {way} by about {format_number(abs(miss.shift), 2)} u")
    subject = subject if miss.is_settled else "The next terms alone"
    return f"{subject} {' and '.join(effects)}." if effects else ""


def _with_effect(note: Note, name: str, miss: Miss) -> Note:
    """With the measured effect before its last sentence, which is the advice, and as grave as that effect."""
    fact, _, advice = note.message.rpartition(". ")
    effect = _effect(name, miss, "The parts left out", 0.01)
    message = " ".join(filter(None, [f"{fact}.", effect, advice]))
    return replace(_as_grave_as(miss, note.code, message), minor=not effect)


def _unverified(name: str) -> Note:
    message = (
        f"The equations behind {name} are far from linear over the spread of the inputs, and too large to "
        f"tell how far that puts u({name}) off. {_ADVICE}"
    )
    return Note("not-verified", message, serious=True)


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
