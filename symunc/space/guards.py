"""Where a model can fail to be smooth, read from its steps: each place is the zero of a guard."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from numpy import ndarray

from symunc.functions.table import function_of
from symunc.model.fitted import is_estimator
from symunc.model.quoting import cited, quoted, typed
from symunc.space.variables import Space
from symunc.tape.points import constants
from symunc.tape.steps import Recorder, Tape

ZeroSet = tuple[int, ...]
_MOST_SETS = 16
_MOST_CONDITIONS = 12  # a zero that takes more conditions than this cannot spoil a fourth moment
_EVENTS = {
    "pole": "{} has a pole",
    "edge": "{} leaves its domain",
    "kink": "{} has a kink",
    "jump": "{} jumps",
    "spike": "{} is infinite",
}
#: The rounding that a search can bear, as a share of a value's spread.
TOLERANCE = 1e-7


@dataclass(frozen=True)
class Guard:
    """Something may happen to step `step` where all of `slots` are zero.

    `role` is "singular" (a pole or the edge of a domain), "switch" (a kink or a jump), "cut" (that of atan2)
    or "peak" (the top of exp(-x²), which is smooth but may be narrow).
    """

    slots: ZeroSet
    step: int
    role: str
    argument: int
    event: str


class Guards:
    """`found` lists the guards of a tape's output. Their slots are on `tape`, which extends the original."""

    def __init__(self, tape: Tape, masks: Mapping[str, int]) -> None:
        self._recorder = Recorder()
        self._original = tape = tape.only(tape.outputs)
        self._recorder.copy(tape, tape.outputs)
        self._known = constants(tape)
        self._sets: list[list[ZeroSet]] = []
        self._never_negative: list[bool] = []
        self._peaks: list[list[int]] = []
        self._found: dict[ZeroSet, Guard] = {}
        for slot in range(len(tape.steps)):
            self._follow_zeros(slot)
            if slot not in self._known:
                self._inspect(slot)
        self._recorder.origins[: len(tape.steps)] = tape.origins  # messages quote these
        self.found = list(self._found.values())
        self.has_singular = any(guard.role == "singular" for guard in self.found)
        self.tape = self._recorder.tape(tape.outputs)
        #: For each slot, the mask of the axes that it depends on.
        self.masks = self.tape.dependence(masks)

    @property
    def may_have_poles(self) -> bool:
        """A root or a log has an edge, but cannot give the output a tail that falls as a power."""
        return self.has_singular and any(
            operation in ("divide", "raise_to", "solve")
            or (operation == "power" and payload < 0)
            or (
                operation == "call"
                and (function_of(payload).breaks is None or function_of(payload).has("pole"))
            )
            for operation, _, payload in self._original.steps
        )

    def mask(self, guard: Guard) -> int:
        mask = 0
        for slot in guard.slots:
            mask |= self.masks[slot]
        return mask

    def _follow_zeros(self, slot: int) -> None:
        """A product is zero where a factor is, and a sum of squares where every term is."""
        operation, operands, payload = self._original.steps[slot]
        sets: list[ZeroSet] = [(slot,)]
        positive, peaks = False, []
        both = bool(operands) and all(self._never_negative[operand] for operand in operands)
        if slot in self._known:
            sets, positive = [], self._known[slot] > 0
        elif operation == "power" or payload is sp.Abs:
            sets = self._sets[operands[0]]
            positive = both or payload is sp.Abs or not payload.is_odd
            peaks = [one for zeros in sets for one in zeros]
        elif (operation == "call" and function_of(payload).is_positive) or (
            operation == "raise_to" and operands[0] in self._known
        ):
            sets, positive = [], True
        elif operation in ("negate", "divide"):
            sets, positive = self._sets[operands[0]], both and operation == "divide"
        elif operation == "multiply":
            sets = list(dict.fromkeys(self._sets[operands[0]] + self._sets[operands[1]]))
            positive = both or operands[0] == operands[1]
        elif operation == "add" and both:
            pairs = (
                tuple(sorted({*a, *b})) for a in self._sets[operands[0]] for b in self._sets[operands[1]]
            )
            sets, positive = [zeros for zeros in pairs if len(zeros) <= _MOST_CONDITIONS], True
        if operation in ("add", "subtract", "multiply", "divide", "negate"):
            peaks = [one for operand in operands for one in self._peaks[operand]][:_MOST_SETS]
        self._sets.append(sets if len(sets) <= _MOST_SETS else [(slot,)])
        self._never_negative.append(positive)
        self._peaks.append(peaks)

    def _inspect(self, slot: int) -> None:
        operation, operands, payload = self._original.steps[slot]
        if operation == "divide":
            self._at_level(slot, "singular", operands[1])
        elif operation == "power" and not payload.is_Integer:
            self._at_level(slot, "singular", operands[0])
        elif operation == "raise_to":
            exponent = self._known.get(operands[1])
            if exponent is None or not 0 <= exponent < 1e15 or exponent != int(exponent):
                self._at_level(slot, "singular", operands[0])
        elif operation == "solve":
            sign = self._recorder.step("pick", slot, payload=payload.size)
            self._add(Guard((sign,), slot, "singular", slot, "the equations lose their solution"))
        elif operation == "call":
            self._inspect_call(slot, payload, operands)

    def _inspect_call(self, slot: int, sympy_class: Any, operands: tuple[int, ...]) -> None:
        function = function_of(sympy_class)
        main, arguments = operands[function.argument], [self._expression(operand) for operand in operands]
        if sympy_class is sp.exp:
            for base in self._peaks[main]:
                self._add(Guard((base,), slot, "peak", main, "{} peaks"))
        if function.breaks is None:
            # Most special functions have their pole or branch point there, if they have one.
            for level in (0, 1):
                self._at_level(slot, "singular", operands[-1], level)
        for place in function.breaks_for(arguments):
            role = "singular" if place.kind in ("pole", "edge") else "switch"
            if place.kind == "cut":
                self._inspect_cut(slot, operands)
            elif place.every is None and place.of is None:
                self._at_level(slot, role, main, place.at)
            elif (value := place.of(*arguments) if place.of else arguments[function.argument]).free_symbols:
                gap = self._recorder.record(place.gap(value))
                self._add(Guard((gap,), slot, role, slot, _EVENTS[place.kind]))

    def _inspect_cut(self, slot: int, operands: tuple[int, ...]) -> None:
        varying = tuple(operand for operand in operands if operand not in self._known)
        if operands[0] not in self._known:
            self._add(Guard(operands[:1], slot, "cut", slot, "{} crosses its cut at ±pi"))
        if not any(self._known.get(operand) for operand in operands):
            self._add(Guard(varying, slot, "cut", slot, "{} reaches its cut at ±pi"))

    def _expression(self, slot: int) -> sp.Expr:
        """A whole constant, or else a symbol that the recorder takes for the slot."""
        if slot in self._known and abs(value := self._known[slot]) < 1e15 and value == int(value):
            return sp.Integer(int(value))
        self._recorder.named[f"#{slot}"] = slot
        return sp.Symbol(f"#{slot}")

    def _at_level(self, step: int, role: str, argument: int, level: Any = 0) -> None:
        if argument in self._known:
            return
        sets = self._sets[argument]
        if level:
            sets = [(self._recorder.step("subtract", argument, self._recorder.constant(level)),)]
        for zeros in sets:
            self._add(Guard(zeros, step, role, argument, f"{{}} reaches {level}"))

    def _add(self, guard: Guard) -> None:
        ranks = ("peak", "cut", "switch", "singular")
        known = self._found.setdefault(guard.slots, guard)
        if ranks.index(guard.role) > ranks.index(known.role):
            self._found[guard.slots] = guard

    def describe(self, guard: Guard, kind: str = "edge") -> str:
        """As in "b reaches 0 in 'y = a/b'". Where b was never typed, it tells what `kind` the step meets."""
        origins, slot = self.tape.origins, guard.argument
        while origins[slot].expression is None and self.tape.steps[slot].operation == "power":
            slot = self.tape.steps[slot].operands[0]
        expression, defining = origins[slot].expression, origins[slot].source
        source = origins[guard.step].source or defining
        part = typed(expression, source) or typed(expression, defining)
        if expression is not None and expression.is_Symbol and "#" not in expression.name:
            part = expression.name
        if is_estimator(defining) and expression is not None:
            parameter = defining.partition(" = ")[0]
            part = parameter if parameter.isidentifier() else "a parameter or a point"
        if part or "{}" not in guard.event:
            return guard.event.format(part) + (f" in {quoted(source)}" if source else "")
        event = "{} crosses its branch cut" if guard.role == "cut" else _EVENTS.get(kind, "{} is singular")
        return event.format(cited(origins[guard.step].expression, source))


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
