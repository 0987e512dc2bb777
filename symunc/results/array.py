"""The result for a vector, a matrix or the steps of a recurrence."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import sympy as sp

from symunc.errors import SymuncError
from symunc.notes import Note, worth_showing
from symunc.render.inline import estimate_cell, name_cell, unit_cell
from symunc.render.table import Table, Tabular
from symunc.syntax.elements import describe_shape, element_name, element_names
from symunc.syntax.names import shown

if TYPE_CHECKING:
    from symunc.results.result import Result

_MOST_NOTES = 5


def _gathered(name: str) -> property:
    def values(array: "ArrayResult") -> sp.Array:
        found = [getattr(element, name) for element in array._whole_elements]
        if not any(isinstance(value, tuple) for value in found):
            return sp.Array(found, array.shape)
        pairs = (value if isinstance(value, tuple) else (value, 0) for value in found)
        return sp.Array([part for pair in pairs for part in pair], (*array.shape, 2))

    return property(values)


class ArrayResult(Tabular):
    """One result for each element. `mean`, `u`, `variance` and `bias` are SymPy arrays of this `shape`.

    With complex elements, `u` and `variance` have a last axis for the real and the imaginary part.

    >>> import symunc as su
    >>> result = su.gum(su.Model("y = x/sum(x)", {"x": ["1 ± 0.04", "3 ± 0.16"]}))["y"]
    >>> result[0]
    y[0] = 0.250 ± 0.013  (GUM, first order)
    >>> result.u
    [0.0125, 0.0125]
    >>> result.correlation_matrix()[0, 1]
    -1.00000000000000
    """

    mean, variance, u, bias = map(_gathered, ("mean", "variance", "u", "bias"))

    def __init__(self, result: "Result", name: str, shape: tuple[int, ...], _start: tuple[int, ...] = ()):
        self.name = element_name(name, _start)
        self.shape = shape
        self._result, self._problem = result, result._problem
        self._chosen, self._start = name, _start
        self._names = element_names(name, shape, _start)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        """An element's `Result`, or a row. A slice gives a list of them."""
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        places = index if isinstance(index, tuple) else (index,)
        pairs = list(zip(places, self.shape, strict=False))
        if len(places) > len(pairs) or not all(hasattr(i, "__index__") and -n <= i < n for i, n in pairs):
            raise SymuncError(
                f"{self.name} is {describe_shape(self.shape)}, so it has no element {shown(index)}. "
                "Indices are whole numbers from 0."
            )
        start = (*self._start, *(int(i) % size for i, size in pairs))
        if rest := self.shape[len(places) :]:
            return ArrayResult(self._result, self._chosen, rest, start)
        return self._result[element_name(self._chosen, start)]

    @cached_property
    def _whole_elements(self) -> list[Any]:
        return [self._result[name] for name in self._names]

    def _elements(self) -> list["Result"]:
        """The real scalars."""
        return [self._result[scalar] for name in self._names for scalar in self._problem.scalars(name)]

    @property
    def method(self) -> str:
        return self._result.method

    @property
    def unit(self) -> str | None:
        """The unit of every element."""
        units = dict.fromkeys(element.unit for element in self._elements())
        if len(units) > 1:
            raise SymuncError(f"The elements of {self.name} differ in unit. Ask one, as in [0].unit.")
        return next(iter(units))

    @property
    def notes(self) -> tuple[Note, ...]:
        return tuple(dict.fromkeys(note for element in self._elements() for note in element.notes))

    def covariance_matrix(self) -> sp.Matrix:
        """Of the elements, row by row."""
        return self._result.covariance_matrix(*self._names)

    def correlation_matrix(self) -> sp.Matrix:
        """Of the elements, row by row."""
        return self._result.correlation_matrix(*self._names)

    def plot(self, ax: Any = None, *, k: float = 1) -> Any:
        """The mean ± k·u against the index or step. A matrix gives one curve for each column."""
        from symunc.plots.steps import Steps, plot_steps

        if (
            len(self.shape) > 2
            or not self._problem.is_numeric
            or any(map(self._problem.complex, self._names))
        ):
            raise SymuncError(
                f"Only a vector or matrix of real numbers can be plotted, and {self.name} is neither."
            )
        if isinstance(k, str) or not k > 0:
            raise SymuncError(f"k is a positive coverage factor, not {shown(k)}.")
        curves = []
        for column in product(*map(range, self.shape[1:])):
            elements = [self[(step, *column)] for step in range(len(self))]
            label = f"{self.name}[k, {column[0]}]" if column else self.name
            if len(units := {element.unit for element in elements}) > 1:
                raise SymuncError(
                    f"The elements of {label} differ in unit. Give it one, in the model's units."
                )
            means, spreads = [float(e.mean) for e in elements], [float(k * e.u) for e in elements]
            curves.append(Steps(label, means, spreads, units.pop()))
        title = f"Mean ± {'' if k == 1 else f'{float(k):g}'}u ({self._result._propagation.label})"
        return plot_steps(self.name, curves, title, self.notes, ax)

    def _table(self) -> Table:
        elements = self._elements()
        has_units = any(element.unit for element in elements)
        rows = [[name_cell(e.name), *estimate_cells(e), *[unit_cell(e.unit)] * has_units] for e in elements]
        columns = ["Quantity", "Estimate", name_cell("u"), *["Unit"] * has_units]
        return Table(columns, rows, title=self._result._propagation.label, footer=note_lines(self.notes))


def note_lines(notes: Iterable[Note]) -> list[str]:
    """The first few notes, serious ones first: a long array has some for every element."""
    ranked = worth_showing(notes)
    more = len(ranked) - _MOST_NOTES
    return [
        *map(str, ranked[:_MOST_NOTES]),
        *[f"{more:,} more notes are in the results' .notes."] * (more > 0),
    ]


def estimate_cells(result: "Result") -> list[Any]:
    """The mean and u for a table, the mean with as many digits as two of u call for."""
    mean, variance = result.mean, result.variance
    if variance.is_Number and variance < 0:
        return [mean, "negative variance"]
    if not (mean.is_Float and variance.is_Float) or variance.is_zero:
        return [mean, result.u]
    return [estimate_cell(mean, result.u), estimate_cell(result.u, result.u)]
