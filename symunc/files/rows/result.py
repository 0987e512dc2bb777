"""A result for each row of a table."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from symunc.analysis.sweep.grid import Grid
from symunc.analysis.sweep.result import Sweep
from symunc.errors import SymuncError, listed, only_one
from symunc.files.rows.binding import Binding
from symunc.model.problem import Problem
from symunc.notes import Note, in_readers_terms, worth_showing
from symunc.render.escape import csv_text
from symunc.render.inline import Inline, Math, Numeral, estimate_cell, measurement_cell, number_cell
from symunc.render.names import latex_name
from symunc.render.table import MOST_ROWS_SHOWN, Table, Tabular, notebook_bundle
from symunc.render.units import over_unit
from symunc.results.result import Result
from symunc.syntax.names import shown

#: Up to so many rows, each is worked in full for its notes. Of a longer table, the likeliest few are.
_MOST_ROWS_CHECKED = 50
_MOST_REASONS = 10
_NUMERAL = re.compile(r"-?\d+(\.\d+)?")
_ONLY_NUMERALS = re.compile(r"[\d.,eE+-]*")
_NO_NUMBER_AFTER_SIGN = re.compile(r"(?<![\d.][eE])(?<=[^,])[+-]|[+-](?![\d.])")


class RowResults(Tabular):
    """`mean`, `variance` and `u` hold a number for each row, NaN for a bad one. `rows["R"]` picks an output.

    `failures` has the reason for each bad row, by its line in the file or its label in the DataFrame.
    """

    def __init__(self, binding: Binding, method: str, problem: Problem | None = None) -> None:
        self._binding, self._rows = binding, binding.rows
        is_good = np.ones(len(self._rows), bool)
        is_good[list(binding.faults)] = False
        self._good = np.flatnonzero(is_good)
        if not self._good.size:
            row = min(binding.faults)
            raise SymuncError(f"No row can be used. {self._located(row, *binding.faults[row])}")
        arrays = {key: array[self._good] for key, array in binding.arrays.items()}
        self._sweep = Sweep(Grid(problem or binding.model._problem, arrays), method)

    def __getitem__(self, name: str) -> "RowResults":
        chosen = copy(self)
        vars(chosen).pop("_faults", None)
        chosen._sweep = self._sweep[name]
        return chosen

    def __len__(self) -> int:
        return len(self._rows)

    __iter__ = None

    def _of(self, part: str, name: str | None = None) -> np.ndarray:
        whole = np.full(len(self), np.nan)
        whole[self._good] = getattr(self._sweep[name or only_one(self._names, "rows['{}'].u")], part)
        return whole

    @property
    def _names(self) -> tuple[str, ...]:
        return self._sweep._names

    @property
    def method(self) -> str:
        return self._sweep.method

    @property
    def mean(self) -> np.ndarray:
        return self._of("mean")

    @property
    def variance(self) -> np.ndarray:
        return self._of("variance")

    @property
    def u(self) -> np.ndarray:
        return self._of("u")

    @cached_property
    def _faults(self) -> dict[int, tuple[str | None, str]]:
        faults = dict(self._binding.faults)
        for name in self._names:
            for count, place in enumerate(np.flatnonzero(np.isnan(self._sweep[name].u)).tolist()):
                cause = self._sweep._point(place) if count < _MOST_REASONS else None
                why = str(cause) if isinstance(cause, SymuncError) else f"{name} has no result for this row."
                faults.setdefault(int(self._good[place]), (None, why))
        return dict(sorted(faults.items()))

    def _located(self, row: int, column: str | None, reason: str) -> str:
        place = f"{self._rows.name}, {self._rows.word} {self._rows.labels[row]}"
        return f"{place}{f', column {shown(column)}' if column else ''}: {reason}"

    @property
    def failures(self) -> Mapping[Any, str]:
        return {self._rows.labels[row]: self._located(row, *fault) for row, fault in self._faults.items()}

    @property
    def notes(self) -> tuple[Note, ...]:
        notes = self._other_notes()
        if faults := self._faults:
            first = self._located(min(faults), *faults[min(faults)])
            more = f" {len(faults) - 1:,} more rows have no result: see failures." * (len(faults) > 1)
            notes.insert(0, Note("undefined", first + more, serious=True))
        return tuple(notes)

    def _other_notes(self) -> list[Note]:
        found = [*self._binding.notes, *(note for name in self._names for note in self._row_notes(name))]
        return list(dict.fromkeys(found))

    def _row_notes(self, name: str) -> Iterator[Note]:
        """One note of each kind, with the lines that it concerns."""
        sweep = self._sweep[name]
        yield from (note for note in sweep.notes if note.code == "imprecise")
        is_whole = len(self._good) <= _MOST_ROWS_CHECKED and sweep._derived is not None
        with np.errstate(all="ignore"):
            widest = int(np.nan_to_num(sweep.u / abs(sweep.mean)).argmax())
        places = range(len(self._good)) if is_whole else sorted({*sweep._points, widest})
        kinds: dict[tuple[str, bool, bool], list[tuple[str, Note]]] = {}
        for place in places:
            for note in outcome[name].notes if isinstance(outcome := sweep._point(place), Result) else ():
                label = str(self._rows.labels[self._good[place]])
                kinds.setdefault((note.code, note.serious, note.minor), []).append((label, note))
        word = self._rows.word
        for (label, note), *others in kinds.values():
            if len(others) + 1 == len(places) > 1 and all(note == other for _, other in others):
                yield note
                continue
            also = self._likewise([line for line in dict(others) if line != label])
            where = f"{word.capitalize()} {label}{'' if len(places) == len(self._good) else ', for one'}"
            yield replace(note, message=f"{where}: {note.message}{also}")

    def _likewise(self, lines: list[str]) -> str:
        word = self._rows.word + "s" * (len(lines) > 1)
        return f" Likewise {word} {listed(lines, _MOST_ROWS_CHECKED)}." if lines else ""

    def _remarks(self) -> list[str]:
        alike: dict[tuple[str | None, str], list[int]] = {}
        for row, fault in self._faults.items():
            alike.setdefault(fault, []).append(row)
        failures = [
            self._located(first, *fault) + self._likewise([str(self._rows.labels[row]) for row in others])
            for fault, (first, *others) in alike.items()
        ]
        notes = [note.message for note in worth_showing(self._other_notes())]
        return list(map(in_readers_terms, [*failures, *notes]))

    def _unit(self, name: str) -> str | None:
        return self._sweep._grid.problem.unit(name)

    def _table(self, digits: int = 2, concise: bool = False, most: int | None = None) -> Table:
        rows = self._rows
        headings: list[Inline] = [self._heading(place) for place in range(len(rows.headers))]
        columns = [_cells(rows.plain_cells(place)[:most]) for place in range(len(rows.headers))]
        if rows.frame is not None and list(rows.labels[:2]) != [0, 1][: len(self)]:
            headings.insert(0, rows.labels.name or "")
            columns.insert(0, list(map(str, rows.labels[:most])))
        for name in self._names:
            mean, u = self._of("mean", name)[:most], self._of("u", name)[:most]
            headings += [_symbol(name, self._unit(name), is_u) for is_u in (False, True)[: 2 - concise]]
            columns += [_concise(mean, u, digits)] if concise else _rounded(mean, u, digits)
        remarks = self._remarks()
        if most is not None and most < len(self):
            remarks = [
                f"The first {most} of {len(self):,} rows. print() or csv() gives them all.",
                *remarks[:most],
            ]
        return Table(headings, zip(*columns, strict=True), footer=remarks)

    def _heading(self, place: int) -> Inline:
        """A column that the model uses is headed by its symbol, where that can be typeset."""
        text = self._rows.heading(place)
        for key in (key for key, own in self._binding._places.items() if own == place):
            is_u = key not in self._binding.arrays
            symbol = _symbol(key[2:] if is_u else key, self._rows.column(place).unit, is_u)
            return Math(symbol.latex, text)
        return text

    def _shown(self) -> Table:
        return self._table(most=MOST_ROWS_SHOWN // 4 if len(self) > MOST_ROWS_SHOWN else None)

    def __repr__(self) -> str:
        return str(self._shown())

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return notebook_bundle(self._shown())

    def _results(self) -> Iterator[tuple[str, np.ndarray]]:
        for name in self._names:
            yield name, self._of("mean", name)
            yield f"u_{name}", self._of("u", name)

    def csv(self) -> str:
        """The table's columns, then y and u_y for each output. A bad row has empty results."""
        places = range(len(self._rows.headers))
        headings = [csv_text(self._rows.heading(place)) for place in places]
        columns = [_for_csv(self._rows.plain_cells(place)) for place in places]
        for heading, values in self._results():
            headings.append(heading)
            columns.append(cells := list(map("{:.15g}".format, values.tolist())))
            for row in np.flatnonzero(np.isnan(values)).tolist():
                cells[row] = ""
        return "\n".join([",".join(map(_quoted, headings)), *map(",".join, zip(*columns, strict=True)), ""])

    def to_pandas(self) -> Any:
        """The table's columns, then y and u_y for each output, with the remarks in `attrs["notes"]`."""
        try:
            import pandas
        except ImportError:
            raise SymuncError("to_pandas() needs pandas: pip install pandas") from None
        if (frame := self._rows.frame) is None:
            frame = pandas.read_csv(io.StringIO(self.csv()), usecols=range(len(self._rows.headers)))
        results = pandas.DataFrame(dict(self._results()), index=frame.index)
        frame = pandas.concat([frame, results], axis=1)
        frame.attrs = {"notes": self._remarks(), "units": {name: self._unit(name) for name in self._names}}
        return frame

    def plot(self, ax: Any = None, *, part: str = "u") -> Any:
        """Draw u, or the "mean", against the first input that varies, and return the axes."""
        return self._sweep.plot(ax, part=part)


def _symbol(name: str, unit: str | None, is_u: bool) -> Math:
    form = "u({})" if is_u else "{}"
    return Math(
        over_unit(form.format(latex_name(name)), unit, latex=True), over_unit(form.format(name), unit)
    )


def _cells(texts: Sequence[str]) -> list[Inline]:
    return [Numeral(text) if _NUMERAL.fullmatch(text) else text or None for text in texts]


def _rounded(means: np.ndarray, spreads: np.ndarray, digits: int) -> list[list[Inline]]:
    """As `estimate_cell` rounds, which is called only outside the everyday range: it is ten times slower."""
    # A hair more, so that a half rounds away from zero although a double may lie just below it.
    nudge = 1 + 4e-16
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(spreads * nudge / (1 - 0.5 * 10.0**-digits)))
        is_plain = (places >= 0) & (places <= 7) & (abs(means) * 10**places < 1e13)
        is_plain &= abs(means) * 10**places >= 1
    estimates: list[Inline] = []
    uncertainties: list[Inline] = []
    for mean, u, place, plain in zip(*(a.tolist() for a in (means, spreads, places, is_plain)), strict=True):
        if plain:
            estimates.append(Numeral(f"{mean * nudge:.{int(place)}f}"))
            uncertainties.append(Numeral(f"{u * nudge:.{int(place)}f}"))
        else:
            estimates.append(None if u != u else estimate_cell(mean, u, digits))
            uncertainties.append(None if u != u else number_cell(u, digits, zeros=True))
    return [estimates, uncertainties]


def _concise(means: np.ndarray, spreads: np.ndarray, digits: int) -> list[Inline]:
    pairs = zip(means.tolist(), spreads.tolist(), strict=True)
    return [None if u != u else measurement_cell(y, u, digits=digits, concise=True) for y, u in pairs]


def _for_csv(cells: Sequence[str]) -> Sequence[str]:
    """A column of plain numbers needs neither quotes nor a guard against formulas."""
    whole = ",".join(cells)
    is_plain = whole.count(",") == len(cells) - 1 and _ONLY_NUMERALS.fullmatch(whole)
    if is_plain and not (("-" in whole or "+" in whole) and _NO_NUMBER_AFTER_SIGN.search(whole)):
        return cells
    return [_quoted(csv_text(cell)) for cell in cells]


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if "," in cell or '"' in cell else cell
