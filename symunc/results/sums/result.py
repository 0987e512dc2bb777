"""The result of a Taylor method on a model with sums of n terms."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, cast

import sympy as sp

from symunc.errors import SymuncError, listed, only_one
from symunc.expressions.square_roots import root
from symunc.methods.base import Propagation
from symunc.methods.sums.answers import SumAnswers
from symunc.methods.sums.expansion import NoFormulaError
from symunc.methods.taylor.method import Expansion
from symunc.model.graph import Graph
from symunc.model.model import Model
from symunc.model.problem import Problem
from symunc.notes import Note, showing_all_notes, warn, worth_showing
from symunc.power_series.ring import DomainError
from symunc.probability.families.normal import Normal
from symunc.probability.joint import JointLaw
from symunc.render.document import Document, Paragraph, styled_formula
from symunc.render.equation import Display, Typesetter, wrapped
from symunc.render.notation import Notation
from symunc.render.numerals import Style
from symunc.render.rounding import check_digits
from symunc.results.display import numbers, with_superscripts
from symunc.results.layout import bundle
from symunc.results.result import Name, Result, finish
from symunc.results.sums.formula import SumFormula

_USUAL_DIGITS, _MOST_DIGITS_UNASKED = 15, 100
_MOST_TERMS_DIAGNOSED = 30


def for_any_n(model: Model, make: Callable[[Problem], Propagation]) -> Result:
    """`make` applies a Taylor method to a problem. A model with kinks is written out, if n is known."""
    sums = model._sums
    assert sums is not None
    expansion = cast(Expansion, make(sums.outline))
    if expansion.plan.smoothing is not None:
        return finish(make(model._problem))
    try:
        result = SumResult(model, SumAnswers(sums, expansion))._worked_out()
    except NoFormulaError:
        if sums.open_counts:
            raise
        return finish(make(model._problem))
    except DomainError:
        # The formula for Σ x^i divides by x, which the terms themselves do not.
        with suppress(SymuncError):
            return finish(make(model._problem))
        raise
    warn(result.notes)
    return result


def plain_setter(options: dict[str, Any]) -> Typesetter:
    return Typesetter(Notation({}, options.get("notation", "gum"), symbols=options.get("symbols") or {}))


class SumResult(Result):
    """Its moments come from formulas in n. All else that `Result` offers comes from the written-out model."""

    _array = None

    def __init__(
        self, model: Model, answers: SumAnswers, _chosen: str | None = None, _known: Any = None
    ) -> None:
        self._model, self._answers, self._outline = model, answers, answers.model.outline
        self._chosen, self._known = _chosen, {} if _known is None else _known

    @property
    def _problem(self) -> Problem:  # type: ignore[override]
        return self._model._problem

    @cached_property
    def _propagation(self) -> Propagation:  # type: ignore[override]
        return self._answers.expansion.rerun(self._problem)

    @cached_property
    def _written_out(self) -> Result:
        return Result(self._propagation, self._chosen)

    def __getitem__(self, name: Any) -> "SumResult":
        chosen = SumResult(self._model, self._answers, self._single(name), self._known)
        if chosen.name not in self._outline.outputs and ("notes", chosen._key) not in self._known:
            warn(chosen.notes)
        return chosen

    def _single(self, name: Name) -> str:
        name = self._outline.resolve(name)
        if name in self._answers.model.per_element:
            raise SymuncError(f"{name} has an index, and a result for any n is a single value.")
        return name

    def _worked_out(self) -> "SumResult":
        for name in self.outputs:
            _ = self[name].mean, self[name].variance
        return self

    @property
    def outputs(self) -> tuple[str, ...]:
        return self._outline.outputs if self._chosen is None else (self._chosen,)

    @property
    def name(self) -> str:
        return only_one(self.outputs, "result['{}'].u")

    @property
    def _key(self) -> str:
        return self._outline.key(self.name)

    @property
    def _label(self) -> str:
        return self._answers.expansion.label

    @property
    def method(self) -> str:
        return self._answers.expansion.method

    @property
    def unit(self) -> str | None:
        return self._outline.unit(self.name)

    def _rounded(self, value: sp.Expr, digits: int = 0) -> sp.Expr:
        return sp.Float(value, max(digits, self._answers.expansion.digits)) if value.is_Float else value

    @property
    def mean(self) -> sp.Expr:
        return self._ask(self._sum_mean, self._key)

    def _sum_mean(self, key: str) -> sp.Expr:
        """With more than the usual digits where those would not reach well below u."""
        mean, variance = self._answers.value(self._answers.moments.bias(key), (key,), key), self.variance
        if mean.is_Float and mean and variance > 0 and self._answers.expansion.digits >= _USUAL_DIGITS:
            return self._rounded(mean, min(int(sp.log(mean**2 / variance, 100)) + 4, _MOST_DIGITS_UNASKED))
        return self._rounded(mean)

    @property
    def bias(self) -> sp.Expr:
        return self._rounded(self._answers.value(self._answers.moments.bias(self._key), (self._key,)))

    @property
    def variance(self) -> sp.Expr:
        return self.covariance(self.name, self.name)

    @property
    def u(self) -> sp.Expr:
        return super().u if self.variance.is_Number else root(self.variance, self._answers.spreads)

    def covariance(self, a: Name, b: Name) -> sp.Expr:
        keys = sorted(self._outline.key(self._single(name)) for name in (a, b))
        return self._ask(self._sum_covariance, *keys)

    def _sum_covariance(self, a: str, b: str) -> sp.Expr:
        return self._rounded(self._answers.value(self._answers.covariance(a, b), (a, b)))

    def _formula(self, name: str) -> SumFormula:
        return SumFormula(self._answers, name)

    @property
    def conditions(self) -> sp.Basic:
        return self._answers.conditions()

    @property
    def notes(self) -> tuple[Note, ...]:
        keys = map(self._outline.key, self.outputs)
        return tuple(dict.fromkeys(note for key in keys for note in self._ask(self._sum_notes, key)))

    def _sum_notes(self, key: str) -> list[Note]:
        """Where the next terms matter, the written-out model tells the cause, which may be a pole."""
        notes, sums = self._answers.notes(key), self._answers.model
        is_doubtful = any(note.code in ("zero-sensitivity", "not-converged") for note in notes)
        if is_doubtful and self._answers.has_numbers(key) and not sums.open_counts:
            with suppress(SymuncError):
                if max(sums.count(span.size) for span in sums.sums.values()) <= _MOST_TERMS_DIAGNOSED:
                    return list(Result(self._propagation, self._outline.name_of(key)).notes)
        return notes

    @property
    def details(self) -> dict[str, Any]:
        return {}

    @property
    def _has_infinite_dof(self) -> bool:
        sums = self._answers.model
        laws = [
            *sums.outline.law.marginals.values(),
            *(law for each in sums.members.values() for law in each),
        ]
        return self._answers.expansion.has_dof and all(law.dof is sp.oo or law._is_exact for law in laws)

    @property
    def dof(self) -> sp.Expr:
        return sp.oo if self._has_infinite_dof else super().dof

    def interval(self, p: Any = None, kind: str | None = None, *, k: Any = None) -> Any:
        """The GUM's interval needs only the estimate and u, so its cost does not depend on n either."""
        if not (self._has_infinite_dof and kind in (None, "t", "normal") and self.variance.is_Float):
            return super().interval(p, kind, k=k)
        name, law = self.name, Normal(sp.Rational(self.mean), sp.Rational(self.u))
        units = {name: self.unit} if self.unit else {}
        alone = Problem(Graph([]), JointLaw({name: law}), (name,), (name,), units=units)
        known = {("_notes", name): list(self.notes)}
        return Result(self._answers.expansion.rerun(alone), _known=known).interval(p, kind, k=k)

    def _equation(
        self, with_formula: bool, concise: bool, digits: int, part: str | None = None, **options: Any
    ) -> Display:
        displays = []
        for each in (self[name] for name in self.outputs):
            is_numeric, setter = each.mean.is_Float and each.variance.is_Float, plain_setter(options)
            stated = numbers(setter, each, concise=concise, digits=digits) if is_numeric else []
            if with_formula or part or not is_numeric:
                layout = cast(SumFormula, each.formula)._layout(**options)
                shown, remarks = ("variance", []) if is_numeric else ("all", each._given())
                displays.append(layout.equation(part or shown, remarks=remarks))
            displays += [setter.equation(*stated)] if stated else []
        return Display(tuple(row for each in displays for row in each.rows), "\n".join(map(str, displays)))

    def _given(self) -> list[str]:
        """The numbers and units behind a formula that still holds symbols."""
        answers, formula = self._answers, cast(SumFormula, self.formula)
        values, write = answers.series.letters.values, Typesetter(Notation(answers.series.letters.roles)).text
        given = [
            f"{write.doprint(symbol)} = {write.doprint(values[symbol])}"
            for symbol in answers.arguments(*formula._totals)
            if symbol in values and not isinstance(values[symbol], list)
        ]
        unit = (
            [f"{self.name} is in {self.unit}."]
            if self.unit and self._outline.scale(self.name) == (1, 0)
            else []
        )
        return [f"Here {listed(given, 20)}."] * bool(given) + unit + list(formula._unit_remarks)

    def _remarks(self) -> list[str]:
        return [str(note) for note in worth_showing(self.notes)]

    def _block(self) -> Document:
        equation = self._equation(True, False, 2, abridged=True)
        label = Paragraph(f"{with_superscripts(self._label)}:")
        return Document([label, equation, *map(Paragraph, self._remarks())])

    def text(self, *, concise: bool = False, significant_digits: int = 2, all_notes: bool = False) -> str:
        body = str(self._equation(False, concise, check_digits(significant_digits), abridged=True))
        lines = [f"{self._label}:", body] if "\n" in body else [f"{body}  ({self._label})"]
        with showing_all_notes(all_notes):
            return "\n".join(lines + [line for remark in self._remarks() for line in wrapped(remark)])

    def latex(self, **options: Any) -> str:
        style = Style(options.pop("siunitx", False), options.pop("decimal_comma", False))
        digits = check_digits(options.pop("significant_digits", 2))
        shown = options.pop("formula", None) is not False, options.pop("concise", False), digits
        kept = {
            name: options.pop(name)
            for name in ("part", "notation", "derivatives", "symbols")
            if name in options
        }
        self[self.outputs[0]].formula.using(**options)
        remarks = Typesetter().equation(
            remarks=[f"({self._label.replace('u^', 'order ')})", *map(style.prose, self._remarks())]
        )
        whole = Display(self._equation(*shown, **kept).rows + remarks.rows, "")
        return styled_formula(whole, style)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        block = self._block()
        return bundle(cast(Display, block.blocks[1]), text=self.text(), blocks=[block])
