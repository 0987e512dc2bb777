"""Several methods' results in one table."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from symunc.analysis.true_answers import TRUE_METHODS, Outcome, is_sound
from symunc.analysis.verdict import mean_difference
from symunc.errors import NoMomentsError, SymuncError
from symunc.methods.catalogue import title_of
from symunc.model.problem import Problem
from symunc.notes import Note, in_readers_terms, said_once, shows_all_notes, worth_showing
from symunc.render.inline import (
    Inline,
    Math,
    estimate_cell,
    inline_text,
    measurement_cell,
    name_cell,
    number_cell,
)
from symunc.render.latex import latex
from symunc.render.rounding import format_number
from symunc.render.table import Section, Table
from symunc.render.text import text
from symunc.results.result import Result

_FULL_DIGITS = 6
_LONGEST_FORMULA = 400
#: Notes that guess at what the columns "off by" measure.
_ON_ACCURACY = {"zero-sensitivity", "series-diverges", "not-converged", "non-smooth", "not-normal"}


class Row(NamedTuple):
    label: str
    cells: list[Inline]
    remarks: list[str]
    notes: Sequence[Note] = ()


def comparison_table(
    problem: Problem,
    outcomes: Mapping[str, Outcome],
    reference: Result | None,
    verdicts: Sequence[Inline],
    digits: int,
    *,
    concise: bool = False,
) -> Table:
    """A row for every one of the `outcomes`, which are each for the whole model."""
    by_output = {
        name: {method: o[name] if isinstance(o, Result) else o for method, o in outcomes.items()}
        for name in problem.outputs
    }
    truths = {name: reference and reference[name] for name in problem.outputs}
    return output_table(problem, by_output, truths, verdicts, digits, concise=concise, asked=outcomes)


def output_table(
    problem: Problem,
    outcomes: Mapping[str, Mapping[str, Outcome]],
    truths: Mapping[str, Result | None],
    verdicts: Sequence[Inline],
    digits: int,
    *,
    concise: bool,
    asked: Collection[str],
) -> Table:
    """`outcomes` are by output and method. Empty and repeated rows are left out unless `asked` for."""
    columns = (
        ["Method", "Estimate", "u", "u in full"] if problem.is_numeric else ["Method", "Mean", "Variance"]
    )
    columns += (
        ["Estimate off by", "u off by"]
        if problem.is_numeric and any(true and true.u for true in truths.values())
        else []
    )
    sections = {
        name: _rows(own, truths[name], asked, digits, concise, problem.is_numeric)
        for name, own in outcomes.items()
    }
    every = [row for section in sections.values() for row in section]
    once = said_once(note for row in every for note in row.notes)
    for row in every:
        row.remarks[:0] = (str(once[note]) for note in row.notes)
    general = [remark for remark in every[0].remarks if all(remark in row.remarks for row in every)]
    numbers: dict[str, int] = {}
    rows: list[Sequence[Inline] | Section] = []
    for name, section in sections.items():
        rows += [Section(name_cell(name))] * (len(sections) > 1)
        for label, cells, remarks, _ in section:
            marks = sorted(numbers.setdefault(r, len(numbers) + 1) for r in remarks if r not in general)
            label = " ".join([label, *(f"({mark})" for mark in marks)])
            rows.append([label, *cells, *["–"] * (len(columns) - 1 - len(cells))])
    footer = [*(f"({number}) {remark}" for remark, number in numbers.items()), *general]
    title = ("Result for ", name_cell(problem.outputs[0])) if len(problem.outputs) == 1 else None
    return Table(columns, rows, title=title, footer=[*footer, *verdicts])


def _rows(
    outcomes: Mapping[str, Outcome],
    true: Result | None,
    asked: Collection[str],
    digits: int,
    concise: bool,
    is_numeric: bool,
) -> list[Row]:
    rows = {}
    # Then the verdict tells why there is no true u.
    is_told = isinstance(outcomes.get("quadrature"), NoMomentsError)
    for method, outcome in outcomes.items():
        if isinstance(outcome, SymuncError):
            rows[method] = Row(title_of(method), [], [in_readers_terms(str(outcome))])
        else:
            cells = _numbers(outcome, true, digits, concise) if is_numeric else _formulas(outcome)
            notes = _notes(outcome, true if is_numeric else None, is_told)
            rows[method] = Row(outcome._propagation.label, cells, _conditions(outcome), notes)
    if shows_all_notes():
        return list(rows.values())
    # In symbols, the lack of a closed form is an answer too.
    needed = {"gum", *asked, *([true.method] if true else [] if is_numeric else ["exact"])}
    seen = {_figures(row) for method, row in rows.items() if method in needed}
    kept = []
    for method, row in rows.items():
        # Beside a true answer a wrong one shows how far it is off. Alone, it shows nothing.
        is_spare = not is_sound(outcomes[method]) if true is None else method in TRUE_METHODS
        if method in needed or (row.cells[1:] and not is_spare and _figures(row) not in seen):
            kept.append(row)
            seen.add(_figures(row))
    return kept


def _figures(row: Row) -> tuple[str, ...]:
    return tuple(map(inline_text, row.cells[:2]))


def _notes(result: Result, true: Result | None, is_told: bool = False) -> list[Note]:
    notes = worth_showing(result.notes)
    if result._propagation.degree is None or shows_all_notes():
        return notes
    if true is not None and (result.variance >= 0 or not true.u):
        return [note for note in notes if note.code not in _ON_ACCURACY]
    return [note for note in notes if not (is_told and note.code in ("no-moments", "series-diverges"))]


def _conditions(result: Result) -> list[str]:
    conditions = result.conditions
    return [] if conditions is sp.true else [f"Where {text(conditions, result._problem.symbols.roles)}."]


def _numbers(result: Result, true: Result | None, digits: int, concise: bool) -> list[Inline]:
    if result.variance < 0:
        return [number_cell(result.mean, unit=result.unit)]
    mean, u = result.mean, result.u
    cells: list[Inline] = [
        measurement_cell(mean, u, digits=digits, concise=True, unit=result.unit)
        if concise
        else estimate_cell(mean, u, digits, unit=result.unit),
        estimate_cell(u, u, digits, unit=result.unit),
        number_cell(u, max(_FULL_DIGITS, digits + 2), zeros=True),
    ]
    if true is None or not true.u:
        return cells
    if result._propagation is true._propagation:
        return [*cells, None, None]
    return [
        *cells,
        _signed(mean_difference(result, true) / true.u, " u", 10.0 ** -(digits + 1)),
        _signed(100 * (u / true.u - 1), " %", 10.0**-digits),
    ]


def _signed(value: sp.Expr, suffix: str, least: float) -> Math:
    """A difference that is only rounding shows as 0."""
    if abs(value) < 1e-10:
        return Math("0", "0", value)
    sign = "+" if value > 0 else ""
    typeset = {" u": r"\,u", " %": r"\,\%"}[suffix]
    if abs(value) < least:
        bounds = [format_number(least, 1, latex=as_latex) for as_latex in (True, False)]
        return Math(f"< {bounds[0]}{typeset}", f"< {bounds[1]}{suffix}", value)
    return Math(
        sign + format_number(value, 2, latex=True) + typeset, sign + format_number(value, 2) + suffix, value
    )


def _formulas(result: Result) -> list[Inline]:
    roles = result._problem.symbols.roles
    return [
        Math(latex(value, roles), text(value, roles), value)
        if sp.count_ops(value) <= _LONGEST_FORMULA
        else f"{len(sp.Add.make_args(value))} terms, too long to show here"
        for value in (result.mean, result.variance)
    ]
