"""One expression with array syntax, worked out into an array of scalar expressions."""

from collections.abc import Mapping, Sequence
from math import prod

import sympy as sp

from symunc.errors import SymuncError
from symunc.expressions.arrays import ArrayCall, ArrayLiteral, Index
from symunc.expressions.walking import substitute
from symunc.functions.builders import absolute
from symunc.functions.rebuilding import rebuilt
from symunc.model.lowering.functions import apply
from symunc.model.lowering.values import Array, Workspace, scalar
from symunc.syntax.elements import Shape, element_name, element_names


class ArrayExpander:
    """`shapes` has every declared name whose shape is known. `counts` are the exact whole inputs."""

    def __init__(
        self, shapes: Mapping[str, Shape], counts: Mapping[str, sp.Expr], is_complex: bool = False
    ) -> None:
        self._is_complex = is_complex
        self.workspace = Workspace()
        #: The values of the ranges' indices.
        self.indices: dict[str, sp.Expr] = {}
        #: The elements that were asked of undeclared names. Each is a symbol of its own.
        self.free_elements: dict[str, dict[str, None]] = {}
        self.free_scalars: set[str] = set()
        #: Whether each array is to hold its first element alone, which stands for the others.
        self.first_only = False
        self._shapes = shapes
        self._counts = counts
        self._arrays: dict[str, Array] = {}

    def __call__(self, node: sp.Basic) -> Array:
        if node.is_Symbol:
            return self._named(node)
        if node.is_Atom:
            return scalar(node)
        if isinstance(node, Index):
            return self._indexed(node.args[0], node.args[1:])
        if isinstance(node, ArrayCall) and node.args[0].name == "eye":
            return apply("eye", [scalar(sp.Integer(self.whole_number(node.args[1])))], self.workspace)
        if isinstance(node, ArrayCall):
            name, arguments = node.args[0].name, [self(argument) for argument in node.args[1:]]
            if name == "norm" and self._is_complex:
                arguments = [Array(each.shape, list(map(absolute, each.items))) for each in arguments]
            return apply(name, arguments, self.workspace, self._is_complex)
        parts = [self(argument) for argument in node.args]
        return _stacked(parts) if isinstance(node, ArrayLiteral) else self._elementwise(node, parts)

    def whole_number(self, node: sp.Expr) -> int:
        value = self(node)
        number = substitute(value.items[0], self._counts)
        if value.shape or not number.is_Integer:
            raise SymuncError(
                f"{node} is not a whole number. An index or the end of a range may hold whole numbers, "
                "exact inputs, len() of an input, and the index of a range such as 'for k in 0..9'"
            )
        return int(number)

    def _named(self, symbol: sp.Symbol) -> Array:
        name = symbol.name
        if name in self.indices:
            return scalar(self.indices[name])
        if not (shape := self._shapes.get(name)):
            if shape is None:
                self.free_scalars.add(name)
            return scalar(symbol)
        if self.first_only:
            return Array(shape, [sp.Symbol(element_name(name, (0,) * len(shape)))])
        if name not in self._arrays:
            self._arrays[name] = Array(shape, [sp.Symbol(element) for element in element_names(name, shape)])
        return self._arrays[name]

    def _indexed(self, base: sp.Expr, indices: Sequence[sp.Expr]) -> Array:
        index = [self.whole_number(node) for node in indices]
        if base.is_Symbol and base.name not in self._shapes and base.name not in self.indices:
            if min(index) < 0:
                raise SymuncError(f"{element_name(base.name, index)} does not exist: indices start at 0")
            self.free_elements.setdefault(base.name, {})[element_name(base.name, index)] = None
            return scalar(sp.Symbol(element_name(base.name, index)))
        array = self(base)
        # x[-1] counts from the end only when written so: x[k-1] at k = 0 is a mistake.
        if len(index) > len(array.shape) or not all(
            (-size if node.is_Integer else 0) <= position < size
            for node, position, size in zip(indices, index, array.shape, strict=False)
        ):
            mend = "Indices start at 0" if array.shape else "For a product write *"
            raise SymuncError(f"{element_name(str(base), index)} does not exist: {base} is {array}. {mend}")
        return array.part([position % size for position, size in zip(index, array.shape, strict=False)])

    def _elementwise(self, node: sp.Basic, parts: Sequence[Array]) -> Array:
        arrays = [part for part in parts if part.shape]
        if not arrays:
            return scalar(rebuilt(node, [part.items[0] for part in parts]))
        shape, size = arrays[0].shape, len(arrays[0].items)
        for other in arrays:
            if other.shape != shape:
                hint = ". * is elementwise; the matrix product is @" if node.is_Mul else ""
                raise SymuncError(f"the shapes do not match: {node} joins {arrays[0]} and {other}{hint}")
        self.workspace.spend(prod(shape) * len(parts))
        columns = [part.items if part.shape else [self._repeated(part.items[0])] * size for part in parts]
        return Array(shape, [rebuilt(node, arguments) for arguments in zip(*columns, strict=True)])

    def _repeated(self, item: sp.Basic) -> sp.Basic:
        return self.workspace.shared_if_long(item) if isinstance(item, sp.Expr) else item


def _stacked(parts: Sequence[Array]) -> Array:
    for part in parts:
        if part.shape != parts[0].shape:
            raise SymuncError(f"the shapes do not match: the brackets hold {parts[0]} and {part}")
    return Array((len(parts), *parts[0].shape), [item for part in parts for item in part.items])
