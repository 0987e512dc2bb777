"""How large an expansion will be, estimated from the graph before any of it is computed."""

import re
from collections.abc import Sequence
from math import comb, inf
from typing import NamedTuple

import sympy as sp

from symunc.errors import SymuncError
from symunc.model.graph import Element, Stage
from symunc.model.problem import Problem

#: Products of two terms that may be formed for each term that `max_terms` allows.
WORK_PER_TERM = 100
#: The work of an element whose equation is of everyday length.
_SHORT_ELEMENT = 200


class Shape(NamedTuple):
    #: Its inputs, as a bit for each from the place `start` on. A set for each step would outweigh the series.
    start: int
    bits: int
    #: As a polynomial in the inputs; infinite for anything else.
    degree: float
    #: An upper bound, without the constant term.
    terms: int

    @property
    def input_count(self) -> int:
        return self.bits.bit_count()


_CONSTANT = Shape(0, 0, 0, 0)
_ONE = re.compile("1")


class Size:
    """Upper bounds on the `terms` of the largest series and on the `work` of the costliest product.

    With `mixed`, each correlated input is a mixture of the variables of its block. Of the `total_work`,
    `repeated_work` is that of short elements, which repeat an array's first.
    """

    def __init__(self, problem: Problem, order: int, *, mixed: bool) -> None:
        self.order = order
        self.terms = self.work = self.total_work = self.repeated_work = 0
        self._elements: dict[tuple[object, ...], tuple[Shape, int]] = {}
        self._shapes: dict[str, Shape] = {}
        self._mixture: dict[str, tuple[str, ...]] = {}
        law = problem.law
        for block in law.blocks if mixed else ():
            self._mixture |= {name: block[: i + 1] for i, name in enumerate(block) if i}
        # In the order of use, the inputs of one stage lie close together.
        uncertain = set(law.uncertain)
        used = (name for stage in problem.graph.stages for name in stage.uses if name in uncertain)
        self._names = list(dict.fromkeys([*used, *law.uncertain]))
        for place, name in enumerate(self._names):
            self._shapes[name] = Shape(place, 1, 1, len(self._mixture.get(name, ())) or 1)
        for stage in problem.graph.stages:
            if isinstance(stage, Element):
                self._shapes[stage.name] = self._element(stage)
            elif isinstance(stage, Stage):
                self._shapes[stage.name] = self._shape(stage.expression)
            else:
                self._shapes |= dict.fromkeys(
                    stage.names, self._function([self.of(n) for n in stage.uses], inf)
                )

    def of(self, key: str) -> Shape:
        return self._shapes.get(key, _CONSTANT)

    def inputs(self, key: str) -> frozenset[str]:
        shape = self.of(key)
        return self._named(shape.start, shape.bits)

    def _named(self, start: int, bits: int) -> frozenset[str]:
        return frozenset(self._names[start + one.start()] for one in _ONE.finditer(f"{bits:b}"[::-1]))

    def _element(self, stage: Element) -> Shape:
        """Elements differ only in which of their inputs are exact or correlated."""
        parts = [self._shapes.get(name, _CONSTANT) for name in stage.uses]
        start, bits = _union(parts)
        slot = (id(stage.first), self._variables(start, bits), *[part[2:] for part in parts])
        before = self.total_work
        if slot not in self._elements:
            self._elements[slot] = self._shape(stage.expression), self.total_work - before
        shape, work = self._elements[slot]
        self.total_work = before + work
        self.repeated_work += min(work, _SHORT_ELEMENT)
        return Shape(start, bits, shape.degree, shape.terms)

    def _shape(self, node: sp.Basic) -> Shape:
        if node.is_Atom:
            return self.of(node.name) if node.is_Symbol else _CONSTANT
        parts = [shape for shape in map(self._shape, node.args) if shape.bits]
        if not parts:
            return _CONSTANT
        if node.is_Add:
            return self._bounded(parts, max(part.degree for part in parts), sum(part.terms for part in parts))
        if node.is_Mul:
            return self._product(parts)
        power = node.exp.p if node.is_Pow and node.exp.is_Integer and 0 < node.exp.p < 10**9 else inf
        return self._function(parts, power)

    def _product(self, parts: Sequence[Shape]) -> Shape:
        if len(parts) == 1:
            return parts[0]
        a, b = self._product(parts[: len(parts) // 2]), self._product(parts[len(parts) // 2 :])
        shape = self._bounded([a, b], a.degree + b.degree, (a.terms + 1) * (b.terms + 1) - 1)
        self._count(shape, a.terms * b.terms, 1)
        return shape

    def _function(self, parts: Sequence[Shape], power: float) -> Shape:
        if not (terms := sum(part.terms for part in parts)):
            return _CONSTANT
        parts = [part for part in parts if part.bits]
        degree, powers = max(part.degree for part in parts), int(min(power, self.order))
        shape = self._bounded(parts, degree * power, comb(terms + powers, powers) - 1)
        self._count(shape, terms * shape.terms, 1 if degree == 1 else max(powers // 4, 1))
        return shape

    def _bounded(self, parts: Sequence[Shape], degree: float, terms: int) -> Shape:
        start, bits = _union(parts)
        reach = int(min(degree, self.order))
        shape = Shape(start, bits, degree, min(terms, comb(self._variables(start, bits) + reach, reach) - 1))
        self.terms = max(self.terms, shape.terms)
        return shape

    def _variables(self, start: int, bits: int) -> int:
        if not self._mixture:
            return bits.bit_count()
        inputs = self._named(start, bits)
        return len(inputs.union(*(self._mixture.get(name, ()) for name in inputs)))

    def _count(self, shape: Shape, pairs: int, products: int) -> None:
        variables = self._variables(shape.start, shape.bits)
        work = products * min(pairs, comb(2 * variables + self.order, self.order))
        self.work = max(self.work, work)
        self.total_work += work

    def require(self, max_terms: int, cost_per_term: int = 1) -> None:
        needed = max(self.terms, self.work // WORK_PER_TERM) * cost_per_term
        if needed > max_terms:
            raise too_large(
                f"At order {self.order} this model has up to {count(self.terms)} series terms, with "
                f"{count(self.work)} products of them in one step",
                needed,
                max_terms,
            )


def _union(parts: Sequence[Shape]) -> tuple[int, int]:
    """The start and the bits of all their inputs."""
    start, bits = min([part.start for part in parts if part.bits], default=0), 0
    for part in parts:
        if part.bits:
            bits |= part.bits << part.start - start
    return start, bits


def degree_in_names(expression: sp.Expr) -> float:
    """As a polynomial in all its symbols; infinite if it is none."""
    if expression.is_Symbol or expression.is_number:
        return int(expression.is_Symbol)
    if expression.is_Add or expression.is_Mul:
        return (max if expression.is_Add else sum)(map(degree_in_names, expression.args))
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        return degree_in_names(expression.base) * expression.exp.p
    return inf


def count(number: int) -> str:
    return f"{number:,}" if number < 10**12 else str(sp.Float(number, 2))


def too_large(size: str, needed: int, max_terms: int) -> SymuncError:
    return SymuncError(
        f"{size}: more than max_terms={max_terms} allows. Lower the order, make small uncertainties zero, or "
        f"raise the limit to max_terms={needed if needed < 10**12 else count(needed)}."
    )
