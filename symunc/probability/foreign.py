"""Inputs as users hold them, turned into named scalar distributions.

Values from `uncertainties`, `sympy.stats`, Pint, NumPy and pandas are recognised by the module of their
class, so that none of those libraries is imported for the sake of a check.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations, product
from types import MappingProxyType
from typing import Any

import sympy as sp

from symunc.errors import SymuncError
from symunc.probability.distribution import Distribution
from symunc.probability.families.normal import normal
from symunc.probability.input_set import InputSet, Pairs, correlations_from, restore_ties
from symunc.probability.pint_values import is_pint, magnitude_and_unit
from symunc.probability.reading import as_distribution, is_plain_pair
from symunc.syntax.amounts import split_top_level, top_level
from symunc.syntax.elements import element_name
from symunc.syntax.names import canonical_name, shown
from symunc.syntax.numbers import exact_number

__all__ = ["InputSet", "gather_inputs", "shared_correlations"]

MAX_ELEMENTS = 1_000_000
MAX_DIMENSIONS = 8

# What each independent source adds to an input's deviation, in standard deviations of that source.
Loadings = dict[Any, sp.Expr]


def gather_inputs(inputs: Any) -> InputSet:
    """One Distribution for each scalar, under its canonical name, with the correlations that came along."""
    if isinstance(inputs, MappingProxyType):
        inputs = inputs.copy()  # the copy is of the viewed mapping's own class
    if not isinstance(inputs, Mapping) and not (_library(inputs) == "pandas" and inputs.ndim == 1):
        raise SymuncError(
            f"inputs maps names to values, as in {{'x': '1.0 ± 0.1'}}; {shown(inputs)} does not."
        )
    gathered: dict[str, Distribution] = {}
    loadings: dict[str, Loadings] = {}
    spelled: dict[str, Any] = {}
    for key, value in inputs.items():
        name = canonical_name(key, lowered=True)
        if name in spelled:
            raise SymuncError(f"The inputs {spelled[name]!a} and {key!a} are one name, {name}. Rename one.")
        spelled[name] = key
        for element, item, unit in _elements(name, value):
            if element in gathered:
                raise SymuncError(f"The input {element} is given twice, alone and in an array. Remove one.")
            gathered[element], loadings[element] = _scalar(element, item, unit)
    result = InputSet(gathered, correlations=shared_correlations(loadings), shapes=_shapes(gathered))
    if isinstance(inputs, InputSet):
        _carry_over(inputs, result, {key: name for name, key in spelled.items()})
    restore_ties(result)
    return result


def _carry_over(given: InputSet, result: InputSet, names: Mapping[Any, str]) -> None:
    for (a, b), r in given.correlations.items():
        result.correlations[names.get(a, a), names.get(b, b)] = r
    result.groups = tuple(tuple(names.get(name, name) for name in group) for group in given.groups)
    result.descriptions = {names.get(name, name): text for name, text in given.descriptions.items()}


def _library(value: Any) -> str:
    return type(value).__module__.partition(".")[0]


def _is_array(value: Any) -> bool:
    if is_pint(value):
        return _is_array(value.magnitude)
    return isinstance(value, list | range | sp.MatrixBase | sp.NDimArray) or getattr(value, "ndim", 0) > 0


def _elements(name: str, value: Any) -> Iterator[tuple[str, Any, str | None]]:
    """The name, value and unit of each scalar in the value."""
    if isinstance(value, Distribution) or (isinstance(value, str) and "[" not in value):
        yield name, value, None
        return
    too_many = SymuncError(f"Input '{name}' has more than {MAX_ELEMENTS} elements, which is the limit.")
    if _size(value) > MAX_ELEMENTS:
        raise too_many
    for count, (index, item, unit) in enumerate(_walk(name, value, (), None)):
        if count == MAX_ELEMENTS:
            raise too_many
        if index and "[" in name:
            raise SymuncError(f"Input '{name}' is one element, so its value cannot be an array.")
        yield element_name(name, index), item, unit


def _size(value: Any, depth: int = 0) -> int:
    """The number of elements, without visiting them. Rows are taken to be as long as the first."""
    if isinstance(value, tuple) and len(value) == 2 and depth <= MAX_DIMENSIONS:
        return _size(value[0], depth + 1)
    if isinstance(value, range):
        return len(value[: MAX_ELEMENTS + 1])
    if isinstance(value, list) and value and depth <= MAX_DIMENSIONS:
        return len(value) * _size(value[0], depth + 1)
    return math.prod(value.shape) if _is_array(value) and hasattr(value, "shape") else 1


def _walk(name: str, value: Any, index: tuple[int, ...], unit: str | None) -> Iterator[tuple[Any, ...]]:
    value = _listed(value.strip()) if isinstance(value, str) else value
    is_pair = isinstance(value, tuple) and len(value) == 2
    if is_pint(value):
        magnitude, unit = magnitude_and_unit(value)
        yield from _walk(name, magnitude, index, unit)
    elif is_pair and any(map(is_pint, value)) and not all(is_pint(x) or isinstance(x, str) for x in value):
        raise SymuncError(f"Input '{name}': the value and its uncertainty need units of the same dimension.")
    elif hasattr(value, "unit") and hasattr(value, "ndim"):
        raise SymuncError(f"Input '{name}' carries a unit that symunc cannot read. Use Pint, or text.")
    elif _is_array(value) or (is_pair and (_is_array(value[0]) or isinstance(value[0], tuple))):
        items = _paired(name, *value) if is_pair else _items(value)
        if not items or len(index) == MAX_DIMENSIONS:
            raise SymuncError(f"Input '{name}' must have elements, in at most {MAX_DIMENSIONS} dimensions.")
        for place, item in enumerate(items):
            if is_plain_pair(item):
                yield (*index, place), item, unit
            else:
                yield from _walk(name, item, (*index, place), unit)
    else:
        yield index, value, unit


def _listed(text: str) -> str | list[str]:
    """The items of text such as "[1 ± 0.1, 2 ± 0.1]". Any other text stays as it is."""
    if text[:1] != "[" or next(top_level(text, "]"), None) != len(text) - 1:
        return text
    return split_top_level(text[1:-1], ";" if ";" in text else ",")


def _items(array: Any) -> list[Any]:
    if isinstance(array, sp.MatrixBase):
        return list(array) if array.cols == 1 else array.tolist()
    if _library(array) == "pandas":
        array = array.to_numpy()
    if not is_pint(array) and hasattr(array, "A"):  # the rows of a numpy.matrix are matrices again
        array = array.A
    # Not tolist(), which would turn a float32's 0.1 into 0.10000000149.
    return list(array[: MAX_ELEMENTS + 1])


def _paired(name: str, values: Any, uncertainties: Any) -> list[tuple[Any, Any]]:
    items = _items(values)
    if not (_is_array(uncertainties) or isinstance(uncertainties, tuple)):
        if isinstance(uncertainties, float) and math.isfinite(uncertainties):
            uncertainties = exact_number(uncertainties)
        return [(item, uncertainties) for item in items]
    if len(spreads := _items(uncertainties)) != len(items):
        raise SymuncError(f"Input '{name}' has {len(items)} values but {len(spreads)} uncertainties.")
    return list(zip(items, spreads, strict=True))


def _scalar(name: str, value: Any, unit: str | None) -> tuple[Distribution, Loadings]:
    loadings: Loadings = {}
    if is_plain_pair(value) and not unit:
        return as_distribution(value, name), loadings
    try:
        if _library(value) == "uncertainties":
            value, loadings = _from_uncertainties(value)
        elif hasattr(value, "_as_input"):
            value = value._as_input()
        elif isinstance(value, sp.Expr) and "sympy.stats" in sys.modules:
            from symunc.probability.random_symbols import from_random_expression

            value, loadings = from_random_expression(value)
    except SymuncError as error:
        raise SymuncError(f"Input '{name}': {error}") from None
    distribution = as_distribution(value, name)
    loadings = loadings or dict(distribution._loadings)
    distribution = distribution._replace(unit=unit) if unit else distribution
    return distribution._marked(_loadings=loadings) if loadings else distribution, loadings


class _Variable:
    """A variable of `uncertainties` as a key. Holding it keeps its id from going to another."""

    def __init__(self, variable: Any) -> None:
        self.variable = variable

    def __hash__(self) -> int:
        return id(self.variable)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Variable) and self.variable is other.variable


def _from_uncertainties(value: Any) -> tuple[Distribution, Loadings]:
    mean = exact_number(value.nominal_value)
    loadings = {
        _Variable(source): exact_number(slope) * exact_number(source.std_dev)
        for source, slope in value.derivatives.items()
        if slope != 0 and source.std_dev != 0
    }
    u = abs(*loadings.values()) if len(loadings) == 1 else sp.sqrt(_variance(loadings))
    return normal(mean, u), loadings


def _variance(loadings: Loadings) -> sp.Expr:
    return sp.Add(*(loading**2 for loading in loadings.values()))


def shared_correlations(loadings: Mapping[str, Loadings]) -> Pairs:
    """r(a, b) = Σ a_i b_i / (|a| |b|) over the sources that two inputs share."""
    users: dict[Any, list[str]] = {}
    for name, sources in loadings.items():
        for source in sources:
            users.setdefault(source, []).append(name)
    covariances: Pairs = {}
    for source, names in users.items():
        for a, b in combinations(names, 2):
            covariances[a, b] = covariances.get((a, b), 0) + loadings[a][source] * loadings[b][source]
    linked = {name for pair in covariances for name in pair}
    return correlations_from(covariances, {name: _variance(loadings[name]) for name in linked})


def _shapes(inputs: Mapping[str, Distribution]) -> dict[str, tuple[int, ...]]:
    """The shape of each array, from the names of its elements, which must fill it."""
    arrays: dict[str, set[tuple[int, ...]]] = defaultdict(set)
    for name in inputs:
        if name.endswith("]"):
            base, _, index = name[:-1].partition("[")
            arrays[base].add(tuple(map(int, index.split(","))))
    shapes = {}
    for base, indices in arrays.items():
        if base in inputs:
            raise SymuncError(f"The input {base} is given both as one value and as an array. Rename one.")
        if len({len(index) for index in indices}) > 1:
            raise SymuncError(
                f"The array {base} mixes single values with rows. Give every row the same length."
            )
        shapes[base] = tuple(max(axis) + 1 for axis in zip(*indices, strict=True))
        if math.prod(shapes[base]) != len(indices):
            places = product(*(range(min(size, len(indices) + 1)) for size in shapes[base]))
            missing = element_name(base, next(index for index in places if index not in indices))
            raise SymuncError(
                f"The array {base} lacks {missing}. Indices start at 0, and rows are equally long."
            )
    return shapes
