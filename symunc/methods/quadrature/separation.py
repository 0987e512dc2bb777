"""Takes a quantity apart into sums and products of independent parts, so that each is integrated alone."""

import heapq
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp

from symunc.methods.quadrature.moments import BoundedMoments
from symunc.numerics.components import linked
from symunc.probability.joint import JointLaw
from symunc.space.variables import axes_of, linear_terms
from symunc.tape.points import Points, constants
from symunc.tape.steps import Origin, Recorder, Tape

Terms = list[tuple[int, Any]]


class Join(NamedTuple):
    """offset + Σ factor·child, or Π factor·child. Children are slots."""

    operation: Callable[[BoundedMoments, BoundedMoments], BoundedMoments]
    children: Terms
    offset: Any = 0


class Separation:
    """`parts` are the tapes that cannot be taken apart. `combine` puts their moments together again."""

    def __init__(self, tape: Tape, law: JointLaw, dps: int) -> None:
        #: The equation to quote for a factor, since a product is gathered from several.
        self._divided_in: dict[int, str] = {}
        self._tape, self._dps = tape, dps
        self._known = constants(tape, dps)
        self._one = Points(dps).number(1)
        numbers: dict[str, int] = {}
        blocks = {name: 1 << numbers.setdefault(law.block(name)[0], len(numbers)) for name in tape.inputs}
        self._masks = tape.dependence(blocks)
        self._recorder = Recorder()
        self._recorder.copy(tape, range(len(tape.steps)))
        self._joins: dict[int, Join] = {}
        leaves, pending = [], [tape.outputs[0]]
        while pending:
            slot = pending.pop()
            join = (self._as_sum(slot) or self._as_product(slot)) if slot < len(tape.steps) else None
            if join is None:
                leaves.append(slot)
            else:
                self._joins[slot] = join
                pending += [child for child, _ in join.children]
        extended = self._recorder.tape(())
        self.parts = {slot: extended.only([slot]) for slot in leaves}

    def combine(self, found: dict[int, BoundedMoments]) -> BoundedMoments:
        for slot, (operation, children, offset) in reversed(self._joins.items()):
            scaled = [found.pop(child).scaled(factor) for child, factor in children]
            nothing = BoundedMoments((self._one, *[0 * self._one] * 4), (0 * self._one,) * 5)
            found[slot] = (reduce(operation, scaled) if scaled else nothing).scaled(1, offset)
        return found[self._tape.outputs[0]]

    def _flattened(self, slot: int, one: Any, expand: Callable[[int], Terms]) -> Terms:
        """The weights of the steps at which `expand` stops. Later slots go first, so each is visited once."""
        weights, pending, found = {slot: one}, [-slot], []
        while pending:
            current = -heapq.heappop(pending)
            terms = [] if current in self._known else expand(current)
            if not terms and weights[current]:
                found.append((current, weights[current]))
            for operand, factor in terms:
                if operand not in weights:
                    heapq.heappush(pending, -operand)
                weights[operand] = weights.get(operand, 0) + factor * weights[current]
        return found[::-1]

    def _groups(self, terms: Terms) -> list[Terms]:
        """The terms that are not constant, gathered so that no two groups share a block of inputs."""
        varying = [term for term in terms if term[0] not in self._known]
        blocks = [axes_of(self._masks[slot]) for slot, _ in varying]
        return [[varying[i] for i in group] for group in linked(blocks, blocks)]

    def _as_sum(self, slot: int) -> Join | None:
        terms = self._flattened(slot, self._one, lambda at: linear_terms(self._tape, at, self._known))
        if [term for term, _ in terms] == [slot] and slot not in self._known:
            return None
        offset = sum(weight * self._known[term] for term, weight in terms if term in self._known)
        children = [group[0] if len(group) == 1 else (self._sum(group), 1) for group in self._groups(terms)]
        # The sum of a single group may be this very step.
        if [child for child, _ in children] == [slot]:
            return None
        return Join(operator.add, children, offset)

    def _sum(self, terms: Terms) -> int:
        step = self._recorder.step
        scaled = [
            term
            if weight == 1
            else step("multiply", self._recorder.constant(sp.Float(weight, self._dps)), term)
            for term, weight in terms
        ]
        return self._whole(reduce(lambda total, term: step("add", total, term), scaled))

    def _whole(self, slot: int) -> int:
        """A new slot with the same value, which is not taken apart again."""
        return self._recorder.step("add", slot, self._recorder.constant(sp.Float(0, 7)))

    def _factors(self, slot: int) -> Terms:
        operation, operands, payload = self._tape.steps[slot]
        if operation in ("divide", "power"):
            self._divided_in[operands[-1]] = self._tape.origins[slot].source
        if operation in ("multiply", "divide"):
            return [(operands[0], 1), (operands[1], 1 if operation == "multiply" else -1)]
        return [(operands[0], payload.p)] if operation == "power" and payload.is_Integer else []

    def _as_product(self, slot: int) -> Join | None:
        factors = self._flattened(slot, 1, self._factors)
        groups = self._groups(factors)
        if len(groups) < 2 or not all(self._known.get(factor, 1) for factor, _ in factors):
            return None
        constant = self._one
        for factor, exponent in factors:
            constant *= self._known.get(factor, self._one) ** exponent
        children = [(self._product(group, self._tape.origins[slot].source), 1) for group in groups]
        return Join(operator.mul, [(children[0][0], constant), *children[1:]])

    def _product(self, factors: Terms, source: str) -> int:
        recorder = self._recorder
        if len(factors) == 1 and factors[0][1] == 1:
            return factors[0][0]
        total = recorder.constant(1)
        for factor, exponent in sorted(factors, key=lambda pair: pair[1] < 0):
            origin = Origin(None, self._divided_in.get(factor, source))
            if abs(exponent) != 1:
                factor = recorder.step("power", factor, payload=sp.Integer(abs(exponent)))
            total = recorder.step("multiply" if exponent > 0 else "divide", total, factor, origin=origin)
        return self._whole(total)
