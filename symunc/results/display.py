"""A result as text, as LaTeX and in a notebook. Its notes show in all three."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from symunc.errors import SymuncError
from symunc.model.fitted import working_arrays
from symunc.notes import worth_showing
from symunc.render.document import Document, Paragraph, Remark, styled_formula
from symunc.render.equation import Display, Statement, Typesetter, widest_left, wrapped
from symunc.render.inline import Math, measurement_cell, number_cell
from symunc.render.notation import Notation
from symunc.render.numerals import Style
from symunc.render.rounding import check_digits
from symunc.render.units import squared_unit
from symunc.results.complex_display import complex_view
from symunc.results.complex_result import ComplexParts
from symunc.results.formula import Formula, by_weight
from symunc.results.layout import Layout, bundle, check_part, has_decimals

if TYPE_CHECKING:
    from symunc.results.result import Result

_MOST_OUTPUTS_SHOWN = 50
_MOST_FORMULAS = 4
_LONG_NUMBER = re.compile(r"\d[\d.]{6}")
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_FORM_OPTIONS = ("form", "groups", "stages", "ratios")
_FORMULA_OPTIONS = ("notation", "derivatives", "relative", "symbols", *_FORM_OPTIONS)


class _View(NamedTuple):
    """What is shown of one output."""

    setter: Typesetter
    statements: list[Statement]
    condition: sp.Basic
    remarks: Sequence[str | Math]


def as_text(result: "Result", *, concise: bool = False, digits: int = 2) -> str:
    check_digits(digits)
    views = [
        view
        for name in _shown(result)
        for view in _views(result[name], False, concise, digits, abridged=True)
    ]
    lines = [
        str(view.setter.equation(*view.statements, condition=view.condition, remarks=remarks))
        for view, remarks in zip(views, _remarks_once(views), strict=True)
    ]
    label = result._propagation.label
    lines = [f"{lines[0]}  ({label})"] if len(lines) == 1 and "\n" not in lines[0] else [f"{label}:", *lines]
    return "\n".join(lines + [line for remark in _remarks(result) for line in wrapped(remark)])


def as_latex(
    result: "Result",
    *,
    concise: bool = False,
    significant_digits: int = 2,
    formula: bool | None = None,
    siunitx: bool = False,
    decimal_comma: bool = False,
    **options: Any,
) -> str:
    """`formula` shows or hides the formula of a numeric result. The other options are `Formula.latex`'s."""
    for option in options:
        if option not in (*_FORMULA_OPTIONS, "part"):
            known = ", ".join(
                ("concise", "significant_digits", "formula", "part", *Style._fields, *_FORMULA_OPTIONS)
            )
            raise SymuncError(f"latex() has no option {option!r}. Its options are {known}.")
    check_digits(significant_digits)
    views = [
        view
        for name in result._problem.joined(result.outputs)
        for view in _views(
            result[name],
            _wants_formula(result, name, formula, options),
            concise,
            significant_digits,
            **options,
        )
    ]
    style = Style(siunitx, decimal_comma)
    notes = (style.prose(str(note)) for note in worth_showing(result.notes))
    return styled_formula(_joined(views, [f"({style.text(_label(result))})", *notes]), style)


def as_block(result: "Result") -> Document:
    """For a document: the method, the equations, and the notes as paragraphs."""
    return _document(result, _abridged_views(result))


def as_notebook(result: "Result") -> dict[str, str]:
    views = _abridged_views(result)
    whole = _joined(views, [f"({_label(result)})", *_remarks(result)])
    return bundle(whole, text=as_text(result), blocks=[_document(result, views)])


def _abridged_views(result: "Result") -> list[_View]:
    return [
        view
        for name in _shown(result)
        for view in _views(result[name], _wants_formula(result, name, None, {}), False, 2, abridged=True)
    ]


def _document(result: "Result", views: list[_View]) -> Document:
    label = Paragraph(f"{_label(result)}:")
    return Document([label, _joined(views, []), *map(Remark, _remarks(result))])


def numbers(
    setter: Typesetter, result: "Result", *, concise: bool = False, digits: int = 2
) -> list[Statement]:
    """The rounded estimate and uncertainty or, where the variance is negative, that variance."""
    name, unit, variance = setter.name(result.name), result.unit, result.variance
    if not variance.is_negative:
        u = sp.sqrt(variance)
        return [Statement(name, measurement_cell(result.mean, u, digits=digits, concise=concise, unit=unit))]
    shown = number_cell(variance, digits, unit=squared_unit(unit), zeros=True)
    negative = Math(rf"{shown.latex} \quad\text{{(negative)}}", f"{shown.text} (negative)")
    return [
        Statement(name, number_cell(result.mean, max(digits, 6), unit=unit)),
        Statement(setter.uncertainty(result.name, "2"), negative),
    ]


def model_symbols(result: "Result") -> list[sp.Symbol]:
    """All that `symbols=` may name, since a name need not occur in every output's formula."""
    marginals = result._problem.law.marginals
    parameters = [symbol for marginal in marginals.values() for symbol in marginal._free_symbols]
    return [*map(sp.Symbol, (*result._problem.quantities, *marginals)), *parameters]


def _label(result: "Result") -> str:
    return with_superscripts(result._propagation.label)


def with_superscripts(label: str) -> str:
    """A method's name, with u^4 as u⁴."""
    return re.sub(r"\^(\d+)", lambda match: match[1].translate(_RAISED), label)


def _shown(result: "Result") -> tuple[str, ...]:
    return result._problem.joined(result.outputs[:_MOST_OUTPUTS_SHOWN])


def _remarks(result: "Result") -> list[str]:
    hidden = result.outputs[_MOST_OUTPUTS_SHOWN:]
    more = (
        [f"{len(hidden):,} more outputs are not shown. Ask for one by name: result['{hidden[0]}']."]
        if hidden
        else []
    )
    return more + [str(note) for note in worth_showing(result.notes)]


def _wants_formula(result: "Result", name: str, asked: bool | None, options: Mapping[str, Any]) -> bool:
    if asked is not None:
        return asked
    if options.keys() & {"part", *_FORM_OPTIONS} or options.get("relative"):
        return True
    if len(result.outputs) > _MOST_FORMULAS or working_arrays(result._problem.law.marginals):
        return False
    if result._problem.complex(name):
        return result[name]._has_short_formula
    return result._propagation.has_short_formula(name)


def _views(result: "Result", with_formula: bool, concise: bool, digits: int, **options: Any) -> list[_View]:
    """A complex quantity that cannot be shown whole is shown part by part."""
    if not isinstance(result, ComplexParts):
        return _real_views(result, with_formula, concise, digits, **options)
    if whole := complex_view(result, with_formula, concise, digits, **options):
        setter, formula, remarks, values = whole
        return _formula_first(_View(setter, formula, sp.true, remarks), values)
    parts = result.real, result.imag
    return [view for part in parts for view in _real_views(part, with_formula, concise, digits, **options)]


def _formula_first(formula: _View, values: list[Statement]) -> list[_View]:
    """The formula with what explains it, and then the numbers."""
    return [view for view in (formula, _View(formula.setter, values, sp.true, [])) if view.statements]


def _real_views(
    result: "Result", with_formula: bool, concise: bool, digits: int, **options: Any
) -> list[_View]:
    is_numeric = result.mean.is_number and result.variance.is_number
    part = options.pop("part", "variance" if is_numeric else "all")
    check_part(part)
    if is_numeric and not with_formula:
        style, derivatives = options.get("notation", "gum"), options.get("derivatives", "partial")
        setter = Typesetter(Notation({}, style, derivatives, options.get("symbols") or {}))
        return [_View(setter, numbers(setter, result, concise=concise, digits=digits), sp.true, [])]
    formula = result.formula if is_numeric else own_formula(result)
    options["context"] = model_symbols(result) if options.get("symbols") else ()
    layout = Layout(formula, **options)
    if not is_numeric and (lettered := _with_numbers_apart(result, layout, part, options)):
        return [lettered]
    statements = layout.statements(part)
    values = numbers(layout.setter, result, concise=concise, digits=digits) if is_numeric else []
    remarks = layout.left_out(part)
    if result.unit and not is_numeric:
        remarks.append(f"{result.name} is in {result.unit}.")
    return _formula_first(_View(layout.setter, statements, formula.conditions, remarks), values)


def _with_numbers_apart(result: "Result", mixed: Layout, part: str, options: dict[str, Any]) -> _View | None:
    """The formula in letters and then the numbers, where multiplying them out would hide the model."""
    problem = result._problem
    if result._propagation.degree is None or problem.units or not (formula := result.formula).values:
        return None
    layout = Layout(formula, **options)
    given, text = layout.given(part), str(mixed.equation(part))
    is_shorter = len(str(layout.equation(part))) + sum(len(line.text) for line in given) < len(text)
    if not given or not (is_shorter or _LONG_NUMBER.search(text)):
        return None
    return _View(layout.setter, layout.statements(part), formula.conditions, [*given, *layout.left_out(part)])


def own_formula(result: "Result") -> Formula:
    """The result's own mean and variance, which keep the numbers that were given."""
    problem = result._problem
    table = problem.symbols
    widths = (problem.law.marginals[name]._gum_u for name in problem.law.uncertain)
    spreads = {
        factor
        for width in widths
        if len(width.free_symbols) == 1
        for factor in sp.Mul.make_args(width)
        if factor.is_Symbol
    }
    correlations = frozenset(r for r in problem.law.correlations.values() if r.is_Symbol)
    is_series = result._propagation.degree is not None
    mean, variance = (
        by_weight(total, spreads if is_series else set()) for total in (result.mean, result.variance)
    )
    try:
        nominal = result._ask(result._propagation.nominal, result._key)
    except SymuncError:
        nominal = sp.nan
    return Formula(
        result.name,
        label=result._propagation.label,
        propagation=result._propagation,
        nominal=nominal,
        mean=mean,
        variance=variance,
        roles=table.roles,
        values={},
        conditions=result.conditions,
        notation=Notation(correlations=correlations, decimals=has_decimals(nominal, *table.values.values())),
    )


def _remarks_once(views: list[_View]) -> list[list[str | Math]]:
    """Each view's remarks, with those that several share after the last of them."""
    last = {remark: view for view in views for remark in view.remarks}
    return [[remark for remark in view.remarks if last[remark] is view] for view in views]


def _joined(views: list[_View], remarks: list[str]) -> Display:
    """All outputs in one alignment. Each keeps its own typesetter, since each knows its own symbols."""
    widest = widest_left(statement for view in views for statement in view.statements)
    own = _remarks_once(views)
    own[-1] += remarks
    equations = [
        view.setter.equation(*view.statements, condition=view.condition, remarks=each, indent=widest)
        for view, each in zip(views, own, strict=True)
    ]
    return Display(
        tuple(row for equation in equations for row in equation.rows), lambda: "\n".join(map(str, equations))
    )
