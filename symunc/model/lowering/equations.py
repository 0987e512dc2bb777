"""Equations of arrays, written out element by element. Shapes are found on the way."""

from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import prod
from typing import NamedTuple

import sympy as sp

from symunc.errors import SymuncError
from symunc.expressions.arrays import ArrayNode, Index
from symunc.expressions.walking import nodes
from symunc.model.equations import Equation, Range
from symunc.model.graph import Graph, Stage
from symunc.model.lowering.expressions import ArrayExpander
from symunc.model.lowering.linear import LinearSystem
from symunc.model.lowering.values import Array
from symunc.syntax.elements import Shape, describe_shape, element_names


class Lowered(NamedTuple):
    equations: list[Equation]
    #: The equations of the hidden stages.
    helpers: list[Equation]
    shapes: dict[str, Shape]
    systems: list[LinearSystem]
    #: The elements of each undeclared name that was indexed.
    free_elements: Mapping[str, Mapping[str, None]]
    #: The arrays that have an equation for their first element alone, as all the others are like it.
    elementwise: Container[str] = ()


class _Instance(NamedTuple):
    """An equation at one value of its ranges' indices. `place` says which part of the target it defines."""

    indices: dict[str, sp.Expr]
    place: tuple[int, ...]


class Lowering:
    """`given` has the shape of every input and unknown, and `counts` the inputs that can serve as indices.

    `in_full` writes out every element, even of an elementwise equation.
    """

    def __init__(
        self,
        equations: Sequence[Equation],
        given: Mapping[str, Shape],
        counts: Mapping[str, sp.Expr],
        is_complex: bool,
        in_full: bool = False,
    ) -> None:
        self.in_full = in_full or is_complex
        self.elementwise: set[str] = set()
        self.equations = equations
        self.given = given
        self.shapes = dict(given)
        self.expand = ArrayExpander(self.shapes, counts, is_complex)
        self.instances = [self._instances(equation) for equation in equations]
        self.defined = {e.target for e in equations if e.target}
        #: For an array that is defined in parts: the sizes of the indexed axes.
        self.extents = self._extents()

    def run(self) -> Lowered:
        for name, extent in self.extents.items():
            if name in self.given:
                self.shapes[name] = extent + self.given[name][len(extent) :]
        written = {place: self._write(place) for place in self._order()}
        equations = [equation for place in sorted(written) for equation in written[place]]
        self._check_complete(equations)
        workspace = self.expand.workspace
        systems = list(workspace.systems.values())
        stages = workspace.helpers + [stage for system in systems for stage in system.stages()]
        helpers = [Equation(sp.Symbol(s.name), s.expression, s.source, ()) for s in stages]
        shapes = {name: shape for name, shape in self.shapes.items() if shape}
        return Lowered(equations, helpers, shapes, systems, self.expand.free_elements, self.elementwise)

    @contextmanager
    def _within(self, equation: Equation, indices: dict[str, sp.Expr]) -> Iterator[str]:
        where = ", ".join(f"{name} = {value}" for name, value in indices.items())
        source = self.expand.workspace.source = f"{equation.text} ({where})" if where else equation.text
        self.expand.indices = indices
        try:
            yield source
        except SymuncError as error:
            raise SymuncError(f"In '{source}': {str(error).rstrip('.')}.") from None

    def _instances(self, equation: Equation) -> list[_Instance]:
        settings: list[dict[str, sp.Expr]] = [{}]
        for span in equation.ranges:
            settings = [each for setting in settings for each in self._along(equation, span, setting)]
        in_parts = isinstance(equation.left, Index) and bool(equation.target)
        if not settings or (equation.ranges and equation.target and not in_parts):
            raise SymuncError(
                f"'{equation.text}' needs a range that runs upward, and its index on the left, as in "
                "'y[k] = 2*x[k] for k in 0..9'."
            )
        places = equation.left.args[1:] if in_parts and equation.left is not None else ()
        instances = []
        for setting in settings:
            with self._within(equation, setting):
                index = tuple(map(self.expand.whole_number, places))
                if min(index, default=0) < 0:
                    raise SymuncError("the index on the left is negative. Indices start at 0")
                instances.append(_Instance(setting, index))
        return instances

    def _along(self, equation: Equation, span: Range, outer: dict[str, sp.Expr]) -> list[dict[str, sp.Expr]]:
        with self._within(equation, outer):
            first, last = map(self.expand.whole_number, (span.first, span.last))
            self.expand.workspace.spend(5 * max(last - first + 1, 0))
        return [outer | {span.index_name: sp.Integer(k)} for k in range(first, last + 1)]

    def _extents(self) -> dict[str, Shape]:
        extents: dict[str, Shape] = {}
        for equation, instances in zip(self.equations, self.instances, strict=True):
            name, count = equation.target, len(instances[0].place)
            if not name or not count:
                continue
            known = extents.get(name, self.given.get(name, (0,) * count)[:count])
            if len(known) != count:
                raise SymuncError(
                    f"'{equation.text}' gives {name} {count} index(es), but elsewhere it has {len(known)}."
                )
            ends = (max(axis) + 1 for axis in zip(*(instance.place for instance in instances), strict=True))
            extents[name] = tuple(map(max, known, ends))
            with self._within(equation, {}):
                self.expand.workspace.spend(prod(extents[name]) - prod(known))
        return extents

    def _order(self) -> Iterator[int]:
        """Each equation once the shapes on its right are known. The caller adds a shape at each step."""
        missing = [self._unshaped(equation) for equation in self.equations]
        waiting: dict[str, list[int]] = {}
        for place, names in enumerate(missing):
            for name in names:
                waiting.setdefault(name, []).append(place)
        ready = [place for place, names in enumerate(missing) if not names][::-1]
        while ready or waiting:
            if ready:
                yield (place := ready.pop())
                found = [self.equations[place].target]
            else:
                found = self._assume_scalar_parts(waiting)
            for name in found:
                for place in waiting.pop(name, ()):
                    missing[place].remove(name)
                    ready += [place] * (not missing[place])

    def _unshaped(self, equation: Equation) -> set[str]:
        sides = equation.right.free_symbols if equation.target else map(sp.Symbol, equation.names)
        names = {symbol.name for symbol in sides}.intersection(equation.names)
        return {name for name in names if name in self.defined and name not in self.shapes}

    def _assume_scalar_parts(self, waiting: Mapping[str, object]) -> list[str]:
        """The remaining shapes depend on each other, which is a cycle unless an array is defined in parts."""
        whole = [e for e in self.equations if e.target in waiting and e.target not in self.extents]
        Graph(Stage(equation.target, equation.right, equation.text) for equation in whole)
        names = [name for name in waiting if name in self.extents]
        self.shapes |= {name: self.extents[name] for name in names}
        return names

    def _is_elementwise(self, equation: Equation) -> bool:
        """Whether each element comes from scalars and from the inputs at its own index, at every stage."""
        name, left = equation.target, equation.left
        if self.in_full or left is None or not left.is_Symbol or name in self.given or name in self.extents:
            return False
        others = self.defined.intersection(equation.names).difference(self.elementwise, [name])
        is_indexed = equation.ranges or any(used.endswith("]") for used in equation.names)
        return not (others or is_indexed or any(isinstance(n, ArrayNode) for n in nodes(equation.right)))

    def _write(self, place: int) -> list[Equation]:
        equation, written = self.equations[place], []
        self.expand.first_only = self._is_elementwise(equation)
        if self.expand.first_only:
            self.elementwise.add(equation.target)
        for indices, index in self.instances[place]:
            with self._within(equation, indices) as source:
                right = self.expand(equation.right)
                left = self._left(equation, index, right)
                lefts, rights = _paired(left, right)
                if not equation.target:
                    # The left side may have become a hidden name, which this must not seem to define.
                    lefts, rights = (
                        [sp.S.Zero] * len(lefts),
                        [b - a for a, b in zip(lefts, rights, strict=True)],
                    )
                written += [Equation(a, b, source, ()) for a, b in zip(lefts, rights, strict=True)]
        return written

    def _left(self, equation: Equation, index: tuple[int, ...], right: Array) -> Array:
        if not (name := equation.target):
            return self.expand(equation.left)
        if not index and name in self.extents and name not in self.given:
            raise SymuncError(f"{name} is defined twice, as a whole and in parts. Remove one")
        shape = self.shapes.setdefault(name, self.extents.get(name, ()) + right.shape)[len(index) :]
        written = (1,) * len(shape) if self.expand.first_only else shape
        return Array(shape, [sp.Symbol(element) for element in element_names(name, written, index)])

    def _check_complete(self, equations: Sequence[Equation]) -> None:
        present = {equation.target for equation in equations}
        for name in self.extents:
            present.update(element_names(name, self.given[name]) if name in self.given else ())
            for element in element_names(name, self.shapes[name]):
                if element not in present:
                    text = next(equation.text for equation in self.equations if equation.target == name)
                    raise SymuncError(
                        f"'{text}' makes {name} {describe_shape(self.shapes[name])}, but nothing gives "
                        f"{element}. Indices start at 0; add an equation or an input for it."
                    )
        for name in self.expand.free_scalars & self.expand.free_elements.keys():
            text = next(equation.text for equation in self.equations if name in equation.names)
            raise SymuncError(
                f"{name} in '{text}' is used both whole and with an index, but has no value. Give it as an "
                "array, as in ['1 ± 0.1', '2 ± 0.1']."
            )


def _paired(left: Array, right: Array) -> tuple[Sequence[sp.Expr], Sequence[sp.Expr]]:
    """One side may be zero, whatever the shape of the other."""
    if left.shape == right.shape:
        return left.items, right.items
    if not left.shape and left.items[0] == 0:
        return [*left.items] * len(right.items), right.items
    if not right.shape and right.items[0] == 0:
        return left.items, [*right.items] * len(left.items)
    raise SymuncError(f"the shapes do not match: the left side is {left}, and the right side {right}")
