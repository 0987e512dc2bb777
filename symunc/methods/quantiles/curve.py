"""A model of one input as a curve. Doubles find its turns and gaps, and mpmath locates them."""

import math
from functools import cached_property, lru_cache
from itertools import groupby
from typing import Any

import numpy as np
import sympy as sp

from symunc.algebra.arrays import Program
from symunc.algebra.bracketing import lowest, narrow
from symunc.algebra.evaluator import Evaluator, working_digits
from symunc.algebra.points import Points
from symunc.methods.quantiles.law import UnsuitableError
from symunc.model.arrays import located
from symunc.model.problem import Problem

_GRID = 8193
_FARTHEST_SCORE = 37.0
#: A limit on the turning points, times the steps of the tape.
_MOST_WORK = 3000
_MOST_TURNS = 64
_MOST_CORNERS = 500
_SPARE_TAIL_DIGITS = 8


class Curve:
    """Call it for the output at an input value, both in mpmath."""

    def __init__(self, problem: Problem, key: str, name: str, digits: int) -> None:
        self._problem, self._key = problem, key
        self.name, self.digits = name, digits
        self.marginal = problem.law.marginals[name]
        self._tape, locations = located(problem, [key], 2 * digits)
        if not self._tape.inputs:
            raise UnsuitableError
        self._evaluator = Evaluator(self._tape, locations)
        self.points = points = Points(working_digits(locations, digits))
        self._mean, self._u = map(points.constant, locations[name])
        self._ends = [points.constant(end) for end in self.marginal.support]
        self._at = lru_cache(maxsize=4096)(lambda x: self._tape.run(points, {name: x})[0])
        self._fine = points.number(10) ** (8 - points.dps)
        #: The probability of each tail that the grid leaves out.
        self.beyond = points.number(10) ** -(digits + _SPARE_TAIL_DIGITS)
        self.scale = points.number(self._evaluator.scales[0])

    def __call__(self, x: Any) -> Any:
        return self._at(x)

    def deeper(self, tail: Any) -> "Curve":
        """The same curve with the further digits and reach that so small a tail needs."""
        extra = math.ceil(-self.points.library.log10(tail))
        curve = Curve(self._problem, self._key, self.name, self.digits + extra)
        curve.beyond *= tail
        return curve

    def step(self, x: Any) -> Any:
        """The distance at which inputs near ±x count as the same."""
        return self._fine * (x + self._u * self._fine)

    def settled(self, x: Any) -> Any:
        """The output at a point that a search has found. What is left of a zero there is zero."""
        y, margin = self(x), 1000 * (self.step(abs(x)) + self._u * self._fine)
        around = [abs(value) for value in (self(x - margin), self(x + margin)) if value == value]
        return 0 * y if around and 3 * abs(y) < min(around) else y

    @cached_property
    def landmarks(self) -> list[Any]:
        """Outputs from all over the distribution, which keep a search from starting in a far tail."""
        scores = np.array([-3, -2.1, -1.1, -0.3, 0.4, 1.2, 2.2, 3.1])
        values = (self(self._input(z)) for z in self.marginal._from_normal(scores))
        return [y for y in values if self.points.library.isfinite(y)]

    def _input(self, z: float) -> Any:
        return min(max(self._mean + self._u * float(z), self._ends[0]), self._ends[1])

    def heights(self, z: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Numbers in the same order and proportion as the outputs, for the same points as z and as x."""
        if self._evaluator.kind == "plain":
            return np.broadcast_to(Program(self._tape)({self.name: x})[0], x.shape)
        return self._evaluator({self.name: z})[0]

    def monotone_runs(self) -> list[list[Any]]:
        """For each range on which the curve is defined: its ends and, between them, its turning points."""
        z = self._grid()
        defined, slopes = self._survey(z)
        breaks = np.count_nonzero(np.diff(defined)) + np.count_nonzero(np.diff(slopes[slopes != 0]))
        if breaks > _MOST_TURNS or breaks * len(self._tape.steps) > _MOST_WORK:
            raise UnsuitableError
        runs = []
        for is_defined, group in groupby(range(len(z)), defined.__getitem__):
            if is_defined:
                first, *_, last = 2 * list(group)
                runs.append(self._run(z, first, last, slopes[first:last]))
        return runs

    def _run(self, z: np.ndarray, first: int, last: int, slopes: np.ndarray) -> list[Any]:
        moving = np.flatnonzero(slopes)
        turns = np.flatnonzero(np.diff(slopes[moving]))
        inner = self._input(z[(first + last) // 2])
        if self.points.library.isnan(self(inner)):
            raise UnsuitableError
        knots = [self._end(z, first, -1, inner), self._end(z, last, 1, inner)]
        for turn in turns:
            left, right = first + moving[turn], first + moving[turn + 1]
            ends = self._input(z[left]), self._input(z[(left + right + 1) // 2]), self._input(z[right + 1])
            height = self if slopes[moving[turn]] < 0 else lambda x: -self(x)
            knots.append(lowest(height, *ends, self._u * self._fine))
        if any(self.points.library.isnan(self(x)) for x in knots):
            raise UnsuitableError
        return sorted(knots)

    def _end(self, z: np.ndarray, place: int, outward: int, inner: Any) -> Any:
        """The end of the input's range, or the last point before the curve stops being defined."""
        library, outer = self.points.library, self._ends[outward > 0]
        if 0 <= place + outward < len(z) or library.isinf(outer):
            outer = self._input(z[min(max(place + outward, 0), len(z) - 1)])
        if not library.isnan(self(outer)):
            return outer
        start = inner if library.isnan(self(self._input(z[place]))) else self._input(z[place])
        return narrow(
            lambda x: 1 if library.isnan(self(x)) else -1, start, outer, lambda _: self._u * self._fine
        )[0]

    def _grid(self) -> np.ndarray:
        """Standardised inputs, with points on both sides of each corner, so as to miss no narrow feature."""
        reach = min(math.sqrt(-2 * float(self.points.library.log(self.beyond))), _FARTHEST_SCORE)
        with np.errstate(all="ignore"):
            # Lopsided, so that no point falls on a pole at the estimate.
            z = np.unique(self.marginal._from_normal(np.linspace(-reach, reach + 1e-3 / np.pi, _GRID)))
        z = z[np.isfinite(z)]
        for gap in self._gaps():
            z = np.union1d(z, self._zeros(gap, z))
        return z

    def _gaps(self) -> list[Program]:
        """The quantities that pass through zero at a corner, a jump, a pole or the edge of a domain."""
        gaps = []
        varies = self._tape.dependence({self.name: 1})
        for operation, operands, payload in self._tape.steps:
            is_root = operation == "power" and not payload.is_Integer
            if operation == "divide" or is_root or payload in (sp.Abs, sp.sign, sp.Heaviside, sp.log):
                slots = operands[-1:] if operation == "divide" else operands[:1]
            else:
                slots = operands if payload in (sp.Min, sp.Max) else ()
            if any(varies[slot] for slot in slots):
                gaps.append(slots)
        return [Program(self._tape.only(slots)) for slots in list(dict.fromkeys(gaps))[:50]]

    def _zeros(self, gap: Program, z: np.ndarray) -> np.ndarray:
        def is_positive(z: np.ndarray) -> np.ndarray:
            first, *second = gap({self.name: float(self._mean) + float(self._u) * z})
            return np.broadcast_to(first > (second[0] if second else 0), z.shape)

        signs = is_positive(z)
        cells = np.flatnonzero(np.diff(signs))
        if len(cells) > _MOST_CORNERS:
            raise UnsuitableError
        left, right = z[cells], z[cells + 1]
        for _ in range(30 if len(cells) else 0):
            middle = (left + right) / 2
            stays = is_positive(middle) == signs[cells]
            left, right = np.where(stays, middle, left), np.where(stays, right, middle)
        margin = (right - left) * 0.37
        return np.clip(np.concatenate([left - margin, right + margin]), z[0], z[-1])

    def _survey(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the curve is defined, and the sign of each step along it that rounding cannot explain."""
        with np.errstate(all="ignore"):
            # Deviations resolve a small spread, and plain values a range of many decades.
            d, shaken = (self._evaluator({self.name: z}, shaken=flag)[0] for flag in (False, True))
            program, x = Program(self._tape), {self.name: float(self._mean) + float(self._u) * z}
            plain = _slopes(np.broadcast_to(program(x)[0], z.shape), program.with_rounding(x, len(z))[0])
            slopes = _slopes(d, shaken, self._evaluator.noise[0])
        if self._evaluator.noise[0] > 1e-6:
            raise UnsuitableError
        return ~np.isnan(d), np.where(slopes != 0, slopes, plain)


def _slopes(values: np.ndarray, shaken: np.ndarray, noise: float = 0) -> np.ndarray:
    errors = np.nan_to_num(np.abs(shaken - values) + np.abs(values) * 2e-16, nan=0, posinf=0) + noise
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(errors, 2, mode="edge"), 6).min(axis=1)
    changes = np.nan_to_num(np.diff(values))
    floor = np.maximum(np.minimum(errors[:-1], errors[1:]), nearby)
    return np.where(np.abs(changes) > 100 * floor, np.sign(changes), 0)
