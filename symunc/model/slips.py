"""Notes on inputs that can be read, but probably not as they were meant."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import pairwise

import sympy as sp

from symunc.expressions.walking import nodes
from symunc.model.description import Description
from symunc.model.graph import AnyStage, Element, Stage
from symunc.model.problem import Problem
from symunc.notes import Note
from symunc.probability.parameters import as_text
from symunc.syntax.elements import array_name, at_index, element_names

_CIRCULAR = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)
_MENTIONS_CIRCULAR = re.compile("sin|cos|tan|tg|cot|sec|csc|exp|\\^", re.IGNORECASE)
# More than a turn is rare in radians, and usual in degrees.
_TURN_IN_RADIANS, _TURN_IN_DEGREES = 6.3, 360
# Repeated readings lie within this share of their size.
_SCATTER = sp.Rational(1, 4)
_MOST_READINGS = 10_000
_MOST_PAIRS_OF_NAMES = 2_000
_NO_SCATTER = Note(
    "no-scatter",
    "all readings are equal, so they add nothing to u. Count the instrument's resolution.",
)


def input_remarks(description: Description, problem: Problem, free: Sequence[str]) -> dict[str, Note]:
    """A note for each input in doubt. `problem` is still in the user's units."""
    slips = [*_misspelt(description, free), *_degrees(description, problem), *_readings(description, problem)]
    if description.is_complex:
        message = "has no value and stays a real symbol. For the imaginary unit write 1j."
        slips += [(name, f"{name} {message}") for name in free if name in ("j", "i") and description.inputs]
    remarks = {name: _about(name, law._remark) for name, law in description.scalars.items() if law._remark}
    for name, law in description.inputs.items():
        # A component is likely to stand beside the resolution.
        if law.family == "observations" and law._is_exact and "." not in name:
            remarks[name] = _about(name, _NO_SCATTER)
    return remarks | {name: Note("likely-slip", message, serious=True) for name, message in slips}


def _about(name: str, remark: Note) -> Note:
    """A remark that is a sentence of its own concerns more than the input that carries it."""
    is_sentence = remark.message.startswith("The ")
    return remark if is_sentence else replace(remark, message=f"For {array_name(name)}, {remark.message}")


def _misspelt(description: Description, free: Sequence[str]) -> Iterator[tuple[str, str]]:
    if not free:
        return
    used = {name for equation in (*description.equations, *description.sums) for name in equation.names}
    unused = [name for name in dict.fromkeys(map(array_name, description.inputs)) if name not in used]
    for name in free if len(free) * len(unused) <= _MOST_PAIRS_OF_NAMES else ():
        if twin := next((other for other in unused if _look_alike(array_name(name), other)), None):
            message = (
                f"{array_name(name)} has no value and stays a symbol, while the input {twin} is not used."
            )
            yield name, f"{message} If they are one quantity, spell them alike."


def _look_alike(a: str, b: str) -> bool:
    a, b = ("".join(map(_spelled, name.lower().replace("_", ""))) for name in (a, b))
    if a == b or re.findall("[0-9]+", a) != re.findall("[0-9]+", b):
        return a == b
    return min(len(a), len(b)) > 3 and SequenceMatcher(None, a, b).ratio() > 0.8


def _spelled(letter: str) -> str:
    name = unicodedata.name(letter, "")
    return name.split()[-1].lower().replace("lamda", "lambda") if name.startswith("GREEK") else letter


def _degrees(description: Description, problem: Problem) -> Iterator[tuple[str, str]]:
    laws = {} if problem.graph.functions.isdisjoint(_CIRCULAR) else description.scalars
    if not (doubtful := {name for name, law in laws.items() if not law.unit and _suits_degrees(law.mean)}):
        return
    angles: dict[int, list[tuple[str, sp.Function]]] = {}
    for stage in problem.graph.stages:
        first = stage.first if isinstance(stage, Element) else stage
        if id(first) not in angles:
            angles[id(first)] = _angles(first, problem)
        for angle, call in angles[id(first)]:
            name = at_index(angle, stage.index) if isinstance(stage, Element) else angle
            if name in doubtful and (shown := array_name(name)) not in description.units:
                message = f"{shown} has no unit, so {call.func} takes it in radians. Add the unit deg"
                yield name, f"{message} if it is in degrees, or rad to confirm."


def _angles(stage: AnyStage, problem: Problem) -> list[tuple[str, sp.Function]]:
    """The inputs that a circular function takes with a simple factor, each with that call."""
    parts = nodes(*stage.expressions) if _MENTIONS_CIRCULAR.search(stage.source) else ()
    calls = [node for node in parts if isinstance(node, _CIRCULAR)]
    return [(name, call) for call in calls for name, c in _terms(call.args[0], problem) if _is_simple(c)]


def _suits_degrees(angle: sp.Expr) -> bool:
    if not angle.is_Rational or abs(angle.p) > _TURN_IN_DEGREES * angle.q:
        return False
    return bool(abs(angle.p) / angle.q >= _TURN_IN_RADIANS)


def _is_simple(factor: sp.Expr) -> bool:
    """As in θ/2 or 2θ. Any other factor may be a conversion or a frequency."""
    return bool(factor.is_Rational and abs(factor.p) * factor.q in (1, 2, 4))


def _terms(angle: sp.Expr, problem: Problem, depth: int = 0) -> Iterator[tuple[str, sp.Expr]]:
    """The inputs that the angle is a sum of, with their constant factors."""
    for term in sp.Add.make_args(angle):
        factors = sp.Mul.make_args(term)
        varying = [factor for factor in factors if not factor.is_number]
        if len(varying) != 1 or depth > 3:
            continue
        (part,), constant = varying, sp.Mul(*(factor for factor in factors if factor.is_number))
        stage = problem.graph.defining.get(part.name) if part.is_Symbol else None
        if part.is_Add or isinstance(stage, Stage):
            inner = _terms(stage.expression if isinstance(stage, Stage) else part, problem, depth + 1)
            yield from ((name, constant * factor) for name, factor in inner)
        elif part.is_Symbol and part.name in problem.description.scalars:
            yield part.name, constant


def _readings(description: Description, problem: Problem) -> Iterator[tuple[str, str]]:
    """A list of exact numbers that is averaged, or that only turns the output into a list."""
    given = description.inputs
    for name, shape in given.shapes.items():
        if len(shape) > 1 or not 1 < shape[0] <= _MOST_READINGS:
            continue
        laws = [given[element] for element in element_names(name, shape)]
        if not all(law.family == "constant" and law.mean.is_Rational for law in laws):
            continue
        text = " ".join(equation.text for equation in description.equations)
        is_averaged = re.search(rf"\bmean\( ?{re.escape(name)} ?\)", text) and not re.search("std|var", text)
        is_spread = shape in map(problem.shapes.get, problem.whole_outputs) and not re.search(r"[\[@]", text)
        is_alone = list(given.shapes) == [name]
        values, first = [law.mean for law in laws], element_names(name, shape)
        if not (is_alone or all(given[each]._is_exact for each in given if each.endswith("]"))):
            continue
        if is_spread and is_alone and len(values) == 2 and 0 < values[1] < abs(values[0]) / 10:
            mend = f"For a value with its uncertainty, write '{as_text(values[0])} ± {as_text(values[1])}'."
        elif (is_averaged or is_spread) and _scatter_like_readings(values):
            mend = f"For repeated readings, write observations({', '.join(map(as_text, values[:3]))}, …)."
        else:
            continue
        yield from (
            (element, f"{name} is a list, so it is a vector of exact values. {mend}") for element in first
        )


def _scatter_like_readings(values: list[sp.Expr]) -> bool:
    """A grid of settings rises or falls, in even steps if they are small."""
    steps = [after - before for before, after in pairwise(values)]
    width, size = max(values) - min(values), max(map(abs, values))
    if min(steps) > 0 or max(steps) < 0:
        return len(set(steps)) > 1 and width <= size * _SCATTER / 5
    return bool(0 < width <= size * _SCATTER)
