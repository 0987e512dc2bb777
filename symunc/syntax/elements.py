"""The names of the scalars in an array: x[0], A[0,1]."""

from collections.abc import Sequence
from itertools import product

Shape = tuple[int, ...]


def element_name(array: str, index: Sequence[int]) -> str:
    if len(index) == 1:
        return f"{array}[{index[0]}]"
    return f"{array}[{','.join(map(str, index))}]" if index else array


def element_names(array: str, shape: Shape, start: Sequence[int] = ()) -> list[str]:
    """Row by row. With `start`, the elements of the part array[start], which has this shape."""
    if len(shape) == 1 and not start:
        return [f"{array}[{i}]" for i in range(shape[0])]
    return [element_name(array, (*start, *index)) for index in product(*map(range, shape))]


def array_name(name: str) -> str:
    """x for x[0]. A scalar's name stays as it is."""
    return name.partition("[")[0] if name.endswith("]") else name


def at_index(name: str, index: str) -> str:
    """x[3] for x[0] and "[3]". A scalar's name stays as it is."""
    return name.partition("[")[0] + index if name[-1] == "]" else name


def root_name(name: str) -> str:
    """x for x[0] and for x.bias."""
    return name.partition("[")[0].partition(".")[0]


def index_of(name: str) -> tuple[int, ...]:
    return tuple(map(int, name.partition("[")[2][:-1].split(","))) if name.endswith("]") else ()


def describe_shape(shape: Shape) -> str:
    if len(shape) < 2:
        return f"a vector of {shape[0]}" if shape else "a single value"
    return f"a {' × '.join(map(str, shape))} {'matrix' if len(shape) == 2 else 'array'}"
