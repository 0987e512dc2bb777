"""Where a model can fail to be smooth, read from its steps: each place is the zero of a guard."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symunc.algebra.points import constants
from symunc.algebra.tape import Count, Recorder, Tape
from symunc.syntax.functions import function_of

ZeroSet = tuple[int, ...]
_MOST_SETS = 16
_MOST_CONDITIONS = 12  # a zero that takes more conditions than this cannot spoil a fourth moment
_LONGEST_QUOTE = 60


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
            or payload in (sp.tan, sp.gamma, sp.digamma)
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
        elif payload in (sp.exp, sp.cosh) or (operation == "raise_to" and operands[0] in self._known):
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

    def _inspect_call(self, slot: int, function: Any, operands: tuple[int, ...]) -> None:
        recorder, first = self._recorder, operands[0]
        if function in (sp.Min, sp.Max):
            gap = recorder.step("subtract", *operands)
            self._add(Guard((gap,), slot, "switch", slot, "{} changes over"))
        elif function in (sp.Abs, sp.sign, sp.Heaviside):
            self._at_level(slot, "switch", first)
        elif function is sp.atan2:
            varying = tuple(operand for operand in operands if operand not in self._known)
            if first not in self._known:
                self._add(Guard((first,), slot, "cut", slot, "{} crosses its cut at ±pi"))
            if not any(self._known.get(operand) for operand in operands):
                self._add(Guard(varying, slot, "cut", slot, "{} reaches its cut at ±pi"))
        elif function is sp.tan:
            self._add(Guard((recorder.call(sp.cos, first),), slot, "singular", slot, "{} has a pole"))
        elif function in (sp.gamma, sp.digamma):
            negative = recorder.call(sp.Min, first, recorder.constant(sp.S.Half))
            self._add(Guard((self._whole(negative),), slot, "singular", slot, "{} has a pole"))
        elif function in (sp.floor, sp.ceiling, sp.frac, sp.Mod):
            ratio = recorder.step("divide", *operands) if function is sp.Mod else first
            self._add(Guard((self._whole(ratio),), slot, "switch", slot, "{} steps"))
        elif function is sp.exp:
            for base in self._peaks[first]:
                self._add(Guard((base,), slot, "peak", first, "{} peaks"))
        elif row := function_of(function):
            for end in row.domain:
                if abs(end) < float("inf"):
                    self._at_level(slot, "singular", first, sp.nsimplify(end))
        elif function is not Count:
            # Most other special functions have their pole or branch point there, if they have one.
            levels = [-1 / sp.E] if function is sp.LambertW else [0, 1]
            for level in levels:
                self._at_level(slot, "singular", first if function is sp.LambertW else operands[-1], level)

    def _whole(self, slot: int) -> int:
        """A slot that is zero where `slot` is a whole number."""
        recorder = self._recorder
        return recorder.call(sp.sin, recorder.step("multiply", recorder.constant(sp.pi), slot))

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

    def describe(self, guard: Guard) -> str:
        """As in "b reaches 0 in 'y = a/b'"."""
        slot = guard.argument
        while self.tape.origins[slot].expression is None and self.tape.steps[slot].operation == "power":
            slot = self.tape.steps[slot].operands[0]
        expression = self.tape.origins[slot].expression
        quoted = "an intermediate value" if expression is None else str(expression).replace("**", "^")
        source = self.tape.origins[guard.step].source or self.tape.origins[slot].source
        return guard.event.format(_shortened(quoted)) + (f" in '{_shortened(source)}'" if source else "")


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."
