"""A formula in n and Σ."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import sympy as sp

from symunc.errors import SymuncError
from symunc.expressions.square_roots import root
from symunc.expressions.written import WrittenSum, raised_to
from symunc.methods.sums.answers import SumAnswers, Terms, added
from symunc.methods.sums.values import InSymPy
from symunc.render.equation import Display, Statement
from symunc.render.inline import Math
from symunc.results.compact.form import Compact
from symunc.results.formula import Formula, unit_remarks
from symunc.results.layout import check_part
from symunc.results.sums.export import python_source, spreadsheet_source
from symunc.results.sums.printed import Page, chosen_names

_MOST_PARTS_SHOWN = 600


class SumFormula(Formula):
    """As `Formula`, with SymPy's `Sum` and `Indexed`. `values` has each element that was listed."""

    def __init__(self, answers: SumAnswers, name: str) -> None:
        self._answers, self.name, self._label = answers, name, answers.expansion.label
        self._symbol = sp.Symbol(name)
        self._value = answers.nominal(name)
        self._bias = self._in_own_symbol(answers.terms(answers.moments.bias(name)))
        self._spread = self._in_own_symbol(answers.terms(answers.covariance(name, name)))
        self.conditions = answers.conditions()
        self._unit_remarks = unit_remarks(answers.model.outline, name)
        self.values = {}
        for symbol, value in answers.series.letters.values.items():
            if isinstance(value, list):
                places = answers.model.places(answers.series.letters.indexed[symbol])
                self.values |= {sp.IndexedBase(symbol.name)[i]: v for i, v in zip(places, value, strict=True)}
            else:
                self.values[symbol] = value

    def _in_own_symbol(self, terms: Terms) -> Terms:
        """A result such as exp(S/n) or √v is written by its name, and so is the sum in n/S or √(S/n)."""
        ring, value, own = self._answers.ring, self._value, self._symbol
        sums = ring.definitions.keys() & value.free_symbols
        is_root = value.is_Pow and not value.exp.is_Integer
        changes = [(value, own)] if sums and (is_root or isinstance(value, sp.exp)) else []
        if len(sums) == 1 and ring.definitions[total := min(sums, key=str)].span:
            base, power = value.args if is_root and value.exp.is_Rational else (value, sp.S.One)
            rest, factor = base.as_independent(total, as_Add=False)
            if factor == 1 / total or (factor == total and power != 1):
                changes.append((total, (own ** (1 / power) / rest) ** (1 if factor == total else -1)))
        if not changes:
            return terms
        ring.named(own, value)
        return {degree: [term.subs(changes) for term in group] for degree, group in terms.items()}

    @property
    def _totals(self) -> tuple[sp.Expr, sp.Expr]:
        return self._value + added(self._bias), added(self._spread)

    @cached_property
    def mean(self) -> sp.Expr:
        return InSymPy(self._answers.series, {})(self._totals[0])

    @cached_property
    def variance(self) -> sp.Expr:
        return InSymPy(self._answers.series, {})(self._totals[1])

    @cached_property
    def u(self) -> sp.Expr:
        return root(self.variance, self._answers.spreads)

    @cached_property
    def compact(self) -> Compact:
        names = chosen_names(self._answers, self._totals)
        write = InSymPy(self._answers.series, {}, names)
        mean, variance = (write(total) for total in self._totals)
        return Compact(mean, variance, {name: write.definition(symbol) for symbol, name in names.items()})

    def using(self, **options: Any) -> Self:
        usual = {"form": "compact", "relative": False, "ratios": False, "stages": True, "groups": None}
        for option, value in options.items():
            if option not in usual or value not in (None, usual[option]):
                raise SymuncError(f"A formula with sums over a range has one form, so leave out {option}.")
        return self

    def _layout(self, **options: Any) -> Any:
        return SumLayout(self, **options)

    def python(self) -> str:
        """The source of a function that returns the mean and u. It takes a sequence for each vector."""
        return python_source(self)

    def spreadsheet(self, cells: Mapping[str, str] | None = None, *, part: str | None = None) -> str:
        """As for any formula. A vector fills a row or, in `cells`, is a range such as "A2:A11"."""
        return spreadsheet_source(self, cells, part)


class SumLayout:
    """An `abridged` layout leaves out what is too long to read. The options are a `Page`'s."""

    def __init__(self, formula: SumFormula, *, abridged: bool = False, **options: Any) -> None:
        self._formula, self._is_abridged, self._options = formula, abridged, options

    def equation(self, part: str = "all", *, remarks: Any = ()) -> Display:
        check_part(part)
        formula = self._formula
        spread, bias, own = formula._spread, formula._bias, formula._symbol
        if (
            self._is_abridged
            and len(spread) > 1
            and sum(map(sp.count_ops, formula._totals)) > _MOST_PARTS_SHOWN
        ):
            spread, bias = (dict(list(terms.items())[:1]) for terms in (spread, bias))
            remarks = ["Only the lowest order is shown. print(result.formula) shows all the terms.", *remarks]
        is_defined = own in formula._answers.ring.definitions
        value = own if is_defined else formula._value
        shown = [value, added(bias)] * (part in ("all", "mean")) + [added(spread)] * (part != "mean")
        page = Page(formula._answers, shown, **self._options)
        setter, name = page.setter, page.setter.name(formula.name)
        statements = [setter.statement(name, page.meaning(own))] if own in page.names else []
        if part in ("all", "mean") and (bias or not is_defined):
            left = Math(rf"\operatorname{{E}}[{name.latex}]", f"E[{name.text}]") if bias else name
            statements.append(page.statement(left, [[value] * (value != 0), *bias.values()]))
        if part != "mean":
            variance = page.statement(setter.uncertainty(formula.name, "2"), list(spread.values()))
            if part == "u":
                total = WrittenSum(*(page(term) for group in spread.values() for term in group))
                total = raised_to(total, sp.S.Half) if spread else sp.S.Zero
                variance = Statement(setter.uncertainty(formula.name), [[total]])
            statements.append(variance)
        statements += page.definitions_for(*shown, but=own)
        return setter.equation(*statements, condition=formula.conditions, remarks=remarks)
