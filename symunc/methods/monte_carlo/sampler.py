"""Numbered batches of draws. Each has a random stream of its own, so any thread may make any batch."""

import math
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np
import sympy as sp
from numpy import random

from symunc.errors import SymuncError
from symunc.model.arrays import located
from symunc.model.problem import Problem
from symunc.model.quoting import cited, quoted
from symunc.probability.distribution import NO_DENSITY, Distribution
from symunc.tape.evaluator import plainest_evaluator
from symunc.tape.points import Points
from symunc.tape.steps import Tape
from symunc.turns import share_turn

T = TypeVar("T")

LARGEST_PIECE = 2**15  # a few such arrays fit the processor's cache
_DOUBLES_PER_PIECE = 2**23
_DOUBLES_IN_FLIGHT = 2**24


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Count(NamedTuple):
    """X = origin + unit·convert(z). mean + u·z would miss the whole numbers, and so spoil step(n - 3)."""

    location: tuple[sp.Expr, sp.Expr]
    convert: Callable[[np.ndarray], np.ndarray]


def _as_count(marginal: Distribution) -> _Count | None:
    base, factor, offset = marginal._unscaled
    if not marginal._is_discrete or base.mean > 2**50:
        return None
    mean, u = float(base.mean), float(base.u)
    centre, unit = round(mean), 2 ** max(math.frexp(u)[1], 0)
    u *= marginal._direction
    return _Count((offset + factor * centre, factor * unit), lambda z: np.rint(mean - centre + u * z) / unit)


class Sampler:
    """Draws of `keys`. A draw's inputs depend on the seed and its place alone, never on the keys."""

    def __init__(self, problem: Problem, keys: Sequence[str], seed: int) -> None:
        self._law = law = problem.law
        self._seed = seed
        used = set(problem.graph.leaves([*problem.graph.defining, *problem.outputs]))
        tape, locations = located(problem, keys)
        needed = used.union(tape.inputs)
        blocks = [block for block in law.blocks if not needed.isdisjoint(block)]
        if name := next((n for block in blocks for n in block if not law.marginals[n]._has_density), None):
            raise SymuncError(f"Input '{name}': {law.marginals[name]} {NO_DENSITY}")
        self._counts = {
            name: count
            for name in locations
            if law.kind(law.block(name)) != "linear" and (count := _as_count(law.marginals[name]))
        }
        self._from_limit = {
            block[0]: way
            for block in blocks
            if len(block) == 1 and (way := law.marginals[block[0]]._from_limit)
        }
        shared = [
            block for block in blocks if not used.isdisjoint(block) and block[0] not in self._from_limit
        ]
        self._shared = [name for block in shared for name in block]
        apart = set(blocks).difference(shared)
        self._apart = [(place, block) for place, block in enumerate(law.blocks, 1) if block in apart]
        moved = {
            name: way.location for ways in (self._counts, self._from_limit) for name, way in ways.items()
        }
        self.evaluator = plainest_evaluator(tape, {**locations, **moved})
        width = len(used) + len(problem.quantities)
        self.piece = max(min(LARGEST_PIECE, _DOUBLES_PER_PIECE // width), 256)
        self.workers = min(cores(), max(_DOUBLES_IN_FLIGHT // (self.piece * (width + 8)), 2))
        # This solves any copula here, once, instead of in every thread.
        self._inputs((0, 0), 2)

    def _stream(self, *place: int) -> random.Generator:
        return random.Generator(random.SFC64(random.SeedSequence(self._seed, spawn_key=place)))

    def _inputs(self, place: tuple[int, int], size: int) -> dict[str, np.ndarray]:
        z = self._law.sample(self._stream(*place, 0), size, self._shared)
        for number, block in self._apart:
            rng, way = self._stream(*place, number), self._from_limit.get(block[0])
            z |= {block[0]: way.draw(rng, size)} if way else self._law.sample(rng, size, block)
        for name, count in self._counts.items():
            z[name] = count.convert(z[name])
        return z

    def batch(self, number: int, size: int) -> np.ndarray:
        """A row of d for each key, where the key's value is centre + scale·d."""
        rows = np.empty((len(self.evaluator.centres), size))
        for start in range(0, size, self.piece):
            z = self._inputs((number, start), min(self.piece, size - start))
            for row, values in zip(rows, self.evaluator(z), strict=True):
                row[start : start + self.piece] = values
        return rows

    def failure(self, number: int, size: int, draw: int) -> str:
        """Which part of the model has no value at one draw of a batch."""
        start = draw - draw % self.piece
        z = self._inputs((number, start), min(self.piece, size - start))
        points = Points(30)
        inputs = {
            name: points.constant(origin) + points.constant(unit) * float(z[name][draw - start])
            for name, (origin, unit) in self.evaluator.locations.items()
        }
        tape = self.evaluator.tape
        values = tape.every_value(points, inputs)
        failed = [points.library.isnan(value[0] if isinstance(value, list) else value) for value in values]
        slot = next((slot for slot in tape.outputs if failed[slot]), None)
        if slot is None:
            return "a value on the way is beyond the range of floating point"
        return _first_failure(tape, failed, slot)


def _first_failure(tape: Tape, failed: Sequence[bool], slot: int) -> str:
    part = tape.origins[slot].expression
    while causes := [operand for operand in tape.steps[slot].operands if failed[operand]]:
        slot = causes[0]
        part = part if tape.origins[slot].expression is None else tape.origins[slot].expression
    source = tape.origins[slot].source
    if tape.steps[slot].operation == "solve":
        return f"{quoted(source)} has no solution on the branch through the estimates"
    return f"{cited(part, source)} has no real value"


def in_order(
    work: Callable[..., T], jobs: Iterable[tuple[Any, ...]], workers: int
) -> Generator[T, None, None]:
    """The results of `work(*job)`, made a few ahead on threads. NumPy lets go of the interpreter lock."""
    pool = ThreadPoolExecutor(workers, initializer=share_turn)
    try:
        if workers > 1:
            pool.submit(int)
    except RuntimeError:  # no thread can be started, as in Pyodide
        workers = 1
    if workers == 1:
        yield from (work(*job) for job in jobs)
        return
    ahead: deque[Future[T]] = deque()
    try:
        for job in jobs:
            ahead.append(pool.submit(work, *job))
            if len(ahead) > 2 * workers:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
