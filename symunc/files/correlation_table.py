"""Correlations from a matrix with names, or from a list of pairs."""

from collections.abc import Iterator

import sympy as sp

from symunc.errors import SymuncError
from symunc.files.cells import cleaned, is_missing
from symunc.files.grid import Grid, find_header, has_number, is_comment
from symunc.files.headers import read_header
from symunc.probability.input_set import Pairs
from symunc.syntax.amounts import RELATIVE, split_top_level, split_unit
from symunc.syntax.names import shown

_COEFFICIENT = ("r", "rho", "ρ", "corr", "correlation", "coefficient", "correlationcoefficient", "value")
# A matrix that came from floating-point arithmetic is symmetric only to rounding.
_ROUNDING = sp.Rational(1, 10**12)

Entry = tuple[int, str, str, str]  # the row, two names and the cell


def correlation_pairs(grid: Grid, decimal: str | None) -> Pairs:
    pairs: Pairs = {}
    for row, a, b, cell in _entries(grid):
        try:
            _add(pairs, a, b, _coefficient(cell, decimal))
        except SymuncError as error:
            raise grid.error(row, f"for {a} and {b}: {error}") from None
    return {pair: r for pair, r in pairs.items() if r != 0}


def _add(pairs: Pairs, a: str, b: str, r: sp.Expr) -> None:
    earlier = sp.S.One if a == b else pairs[b, a] if (b, a) in pairs else pairs.setdefault((a, b), r)
    if earlier != r and not ((earlier - r).is_number and abs(earlier - r) < _ROUNDING):
        if a == b:
            raise SymuncError("the diagonal of a correlation matrix is 1. Is this a covariance matrix?")
        raise SymuncError(
            "this differs from the coefficient given earlier for the same pair. Make them equal."
        )
    if r.is_number and abs(r) > 1 + _ROUNDING:
        raise SymuncError("a correlation coefficient lies between -1 and 1.")


def _coefficient(cell: str, decimal: str | None) -> sp.Expr:
    amount = split_unit(cleaned(cell))
    if amount.unit not in (None, "%"):
        raise SymuncError(f"{shown(cell)} is not a correlation coefficient.")
    # No coefficient reaches a thousand, so a comma can only be a decimal mark.
    mark = "," if "," in amount.text and decimal != "." else "."
    return amount.value(mark) * (RELATIVE["%"] if amount.unit else 1)


def _name(grid: Grid, row: int, cell: str) -> str:
    try:
        return read_header(cell).name()
    except SymuncError as error:
        raise grid.error(row, str(error)) from None


def _entries(grid: Grid) -> Iterator[Entry]:
    header = find_header(grid.rows)
    if header is None and not has_number(grid.rows[0]):  # all in symbols
        header = next((place for place, row in enumerate(grid.rows) if sum(map(bool, row)) > 1), 0)
    first = 0 if header is None else header + 1
    body = [place for place in range(first, len(grid.rows)) if not is_comment(grid.rows[place])]
    if not body:
        raise SymuncError(f"{grid.name} has no coefficients. Write rows such as a,b,0.5.")
    if any(has_number(row[2:]) and not has_number(row[:2]) and all(row[:2]) for row in grid.rows[:first]):
        raise grid.error(first - 1, "this row of a list of pairs has no number. Write it like a,b,0.5.")
    labels = [] if header is None else [read_header(cell).key for cell in grid.rows[header]]
    top = [cell for cell in grid.rows[body[0]] if cell]
    is_list = (
        len(top) > 2
        and not has_number(top[:2])
        and not is_missing(top[1])
        and not _labels_rows(grid, header, body)
    )
    if is_list or (len(top) == 2 and len(split_top_level(top[0], ",")) == 2 and not has_number(top[:1])):
        column = next((i for i, label in enumerate(labels) if i > 1 and label in _COEFFICIENT), None)
        if column is None and any(label.startswith("cov") for label in labels):
            raise grid.error(
                first - 1, "these are covariances. Divide each by the two standard uncertainties."
            )
        return _listed(grid, body, column, len(labels))
    if header is None or has_number(grid.rows[header]):
        raise grid.error(body[0], "a correlation matrix needs the names of its inputs in a row above it.")
    return _matrix(grid, header, body)


def _labels_rows(grid: Grid, header: int | None, body: list[int]) -> bool:
    """Whether this is a matrix in symbols, each of whose rows starts with a name of the header."""
    if header is None or read_header(grid.rows[header][-1]).key in _COEFFICIENT:
        return False
    return all(grid.rows[place][0] in grid.rows[header] for place in body) and len(body) > 1


def _listed(grid: Grid, body: list[int], column: int | None, width: int) -> Iterator[Entry]:
    for row in body:
        cells = grid.rows[row]
        margin = next(place for place, cell in enumerate(cells) if cell)
        joined = split_top_level(cells[margin], ",")
        cells = [*joined, *cells[margin + 1 :]]
        place = 2 if column is None else column - margin
        if len(cells) <= place or is_missing(cells[place]) or len(joined) > 2:
            raise grid.error(row, "write two names and their coefficient, such as a,b,0.5.")
        if has_number(cells[max(place + 1, width - margin + len(joined) - 1) :]):
            raise grid.error(row, "there is more than one number. Put a decimal comma in quotes.")
        yield row, _name(grid, row, cells[0]), _name(grid, row, cells[1]), cells[place]


def _matrix(grid: Grid, header: int, body: list[int]) -> Iterator[Entry]:
    """Either triangle may be left empty, and the rows may go without names."""
    heads, rows = list(grid.rows[header]), [grid.rows[place] for place in body]
    margin = min(next(place for place, cell in enumerate(row) if cell) for row in [heads, *rows])
    heads, rows = heads[margin:], [row[margin:] for row in rows]
    labelled = bool(rows[0][0]) and not has_number(rows[0][:1]) and not is_missing(rows[0][0])
    # The corner above the row names may be empty, hold a word, or be left out.
    if labelled and not (heads[0] in [row[0] for row in rows] and heads[0] not in heads[1:]):
        heads = heads[1:]
    names = [_name(grid, header, cell) if cell else "" for cell in heads]
    if len(set(filter(None, names))) < sum(map(bool, names)):
        raise grid.error(header, "a name appears twice in this header.")
    if not labelled and len(rows) != sum(map(bool, names)):
        raise grid.error(
            header, f"there are {sum(map(bool, names))} names but {len(rows)} rows. Name the rows."
        )
    own_names = (
        [_name(grid, place, row[0]) for place, row in zip(body, rows, strict=True)] if labelled else names
    )
    for place, own, row in zip(body, own_names, rows, strict=False):
        cells = row[labelled:]
        if grid.is_spaced and own in names and len(cells) not in (len(names), names.index(own) + 1):
            raise grid.error(place, "spaces do not show which cells are empty. Write - in an empty cell.")
        for column, cell in enumerate(cells):
            if is_missing(cell):
                continue
            if column >= len(names) or not names[column]:
                raise grid.error(place, f"{shown(cell)} is in a column that has no name.")
            if names[column] in own_names or has_number([cell]):  # anything else is a column of notes
                yield place, own, names[column], cell
