"""The expectation of a form: split each term into independent parts, and find the rule for each part."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from symunc.methods.exact.expansion import FormBuilder
from symunc.methods.exact.failures import (
    DivergentError,
    IntegrationError,
    NoRuleError,
    PoleError,
    RuleError,
    TooLargeError,
    UncoveredError,
    UnprovenError,
    shown,
)
from symunc.methods.exact.form import EMPTY, ZERO, Exp, Form, Monomial, Step, Turn, product_of, symbols_of
from symunc.methods.exact.gaussian import Gaussian
from symunc.methods.exact.integrals import is_natural
from symunc.methods.exact.marginal import Marginal
from symunc.methods.exact.regions import Build, regions
from symunc.methods.exact.signs import UndecidedError
from symunc.methods.exact.variables import Variables, in_order

if TYPE_CHECKING:
    from symunc.methods.exact.last_resort import LastResort

_MOST_TERMS = 6000
_MAY_BE_COMPLEX = (sp.Function, sp.Pow, sp.Atom)


class CopulaError(NoRuleError):
    def __init__(self, inputs: Sequence[sp.Symbol]) -> None:
        super().__init__(
            f"{' and '.join(x.name for x in inputs[:4])} are correlated and not all normal, and a "
            "correlation fixes nothing beyond their covariance. With dependence='linear' there may be one"
        )


class Expectation:
    """Results are complex, since sines are kept as exponentials. `FormBuilder.parts` makes them real.

    `effort` is how often an input may be averaged out of a term that holds others too.
    """

    def __init__(self, variables: Variables, expand: FormBuilder, effort: int) -> None:
        self.variables, self.expand = variables, expand
        self._known: dict[Monomial, Form] = {}
        self._effort = effort
        self.last_resort: LastResort | None = None

    def of_product(self, factors: Sequence[sp.Expr]) -> Form:
        try:
            return self._over_regions(lambda inside: product_of(map(inside, factors)), EMPTY, outermost=True)
        except NoRuleError as error:
            failure = _worded(error, sp.Mul(*factors))
            if len(self.expand.random) > 1:
                raise failure from None
            return self._by_integration(sp.Mul(*factors), EMPTY, next(iter(self.expand.random)), failure)

    def _by_integration(self, f: sp.Expr, steps: Monomial, x: sp.Symbol, failure: NoRuleError) -> Form:
        law = self.variables.laws[x]
        if isinstance(failure, TooLargeError | IntegrationError) or f.has(sp.I):
            raise failure
        if law._is_discrete:
            return self._by_summing(f, steps, x, failure)
        if self.last_resort is None:
            raise failure
        return self.last_resort.average(f, steps, x, law, self.expand, _worded(failure, f))

    def _by_summing(self, f: sp.Expr, steps: Monomial, x: sp.Symbol, failure: NoRuleError) -> Form:
        if not (values := self.variables.laws[x]._few_values):
            raise failure if f == 1 else _worded(failure, f)
        terms = []
        for value, chance in values.items():
            sides = ((step.args[0].xreplace({x: value}), bool(step.args[1])) for step, _ in steps)
            if all(self.expand.signs.holds(self.expand(side), is_strict) for side, is_strict in sides):
                term = f.xreplace({x: value})
                if any(part.is_number and not part.evalf().is_real for part in term.atoms(*_MAY_BE_COMPLEX)):
                    raise NoRuleError(f"the model has no real value at one of the values of {x.name}")
                terms.append(self.expand(chance * term))
        return Form.total(terms)

    def _over_regions(self, build: Build, outside: Monomial, outermost: bool = False) -> Form:
        total = []
        for indicator, value in regions(build, self.expand):
            try:
                if isinstance(value, RuleError):
                    raise value
                total.append(self._of_form(value * indicator * Form.product(outside)))
            except (DivergentError, UnprovenError) as failure:
                steps = Form.product(factor for factor in outside if isinstance(factor[0], Step))
                if self._of_form(indicator * steps):
                    raise self._judged(failure, value, outermost) from None
        return Form.total(total)

    def _judged(self, failure: RuleError, value: Form | RuleError, outermost: bool) -> RuleError:
        """One term has failed. Does that settle it for their sum?"""
        if failure is value and (outermost or isinstance(failure, PoleError)):
            return failure
        if not outermost:
            return UnprovenError(str(failure))
        if isinstance(failure, PoleError) and isinstance(value, Form) and self._has_pole(value, failure):
            return DivergentError(str(failure))
        if isinstance(failure, UnprovenError):
            return UnprovenError("its terms diverge one by one, and no rule shows whether they cancel")
        return failure

    def _has_pole(self, form: Form, failure: PoleError) -> bool:
        """Whether the most singular terms fail to cancel at the pole."""
        base = failure.base
        by_power = {dict(m).get(base, 0): rest for m, rest in form.collect(lambda atom: atom == base).items()}
        if not all(sp.S(power).is_Rational for power in by_power) or min(by_power) >= 0:
            return False
        x = in_order(symbols_of(base) & self.expand.random)[0]
        offset, slope = self.expand.coefficients(self.expand(base), x, 1) or (ZERO, ZERO)
        residue = (
            by_power[min(by_power)].expression().xreplace({x: -offset.expression() / slope.expression()})
        )
        try:
            return bool(self.expand.parts(self.expand(residue))[0]) and sp.cancel(residue) != 0
        except (RuleError, UndecidedError):
            return False

    def _of_form(self, form: Form) -> Form:
        terms = self.expand.opened(form).involving(self.expand.random)
        if len(terms) > _MOST_TERMS:
            raise TooLargeError
        # The hardest terms go first, so that a failure comes before the work.
        hardest_first = sorted(terms, key=lambda monomial: -sum(map(_difficulty, monomial)))
        return Form.total(terms[monomial] * self._of_monomial(monomial) for monomial in hardest_first)

    def _of_monomial(self, monomial: Monomial) -> Form:
        factors = sorted(monomial, key=_difficulty, reverse=True)
        groups = self.variables.groups([symbols_of(atom) & self.expand.random for atom, _ in factors])
        parts = [frozenset(factors[i] for i in group) for group in groups]
        for part in parts:
            if part not in self._known:
                self._known[part] = self._of_part(part)
        return product_of(self._known[part] for part in parts)

    def _of_part(self, part: Monomial) -> Form:
        inputs = in_order(Form.product(part).symbols & self.expand.random)
        laws = self.variables.laws
        polynomial = not any(map(_difficulty, part))
        if len(inputs) == 1 and polynomial:
            return Marginal(inputs[0], laws[inputs[0]], self.expand).average(part)
        tied = [
            x for x in inputs if not laws[x]._is_normal and self.variables.partners[x].keys() & set(inputs)
        ]
        if tied:
            if not polynomial or sum(power for _, power in part) > 2:
                raise CopulaError(inputs)
            return self._correlated_pair(*inputs)
        failures = []
        for chosen, rule in self._rules(inputs, part):
            inside = frozenset(factor for factor in part if not symbols_of(factor[0]).isdisjoint(chosen))
            self._effort -= len(chosen) < len(inputs)
            if self._effort < 0:
                raise TooLargeError
            try:
                if len(chosen) == len(inputs):
                    return rule(inside, self.expand)
                return self._over_regions(partial(rule, inside), part - inside)
            except NoRuleError as failure:
                if isinstance(failure, TooLargeError):
                    raise
                failures.append(failure)
        if len(inputs) > 1 or isinstance(failures[0], UnprovenError):
            raise failures[0]
        steps = frozenset(factor for factor in part if isinstance(factor[0], Step))
        return self._by_integration(Form.product(part - steps).expression(), steps, inputs[0], failures[0])

    def _correlated_pair(self, a: sp.Symbol, b: sp.Symbol) -> Form:
        laws = self.variables.laws
        for x in (a, b):
            Marginal(x, laws[x], self.expand).require_order(2)
        return self.expand(laws[a].mean * laws[b].mean + self.variables.covariance(a, b))

    def _rules(
        self, inputs: list[sp.Symbol], part: Monomial
    ) -> Iterator[tuple[list[sp.Symbol], Callable[[Monomial, FormBuilder], Form]]]:
        """The inputs that could be averaged out next, each with its rule."""
        laws = self.variables.laws
        normals = [x for x in inputs if laws[x]._is_normal]
        for x in inputs:
            if x not in normals:
                yield [x], partial(self._over_one, x)
        if len(normals) > 1 or (normals and all(_difficulty(factor) < 2 for factor in part)):
            yield normals, partial(self._over_normals, normals)
        if len(normals) == 1:
            yield normals, partial(self._over_one, normals[0])

    def _over_one(self, x: sp.Symbol, monomial: Monomial, expand: FormBuilder) -> Form:
        return Marginal(x, self.variables.laws[x], expand).average(monomial)

    def _over_normals(self, xs: list[sp.Symbol], monomial: Monomial, expand: FormBuilder) -> Form:
        try:
            return Gaussian(xs, self.variables, expand).average(monomial)
        except PoleError:
            poles = [atom for atom, power in monomial if _difficulty((atom, power)) == 3]
            raise (
                PoleError(poles[0]) if len(poles) == 1 else UnprovenError(f"{shown(poles[0])} can be zero")
            ) from None


def _worded(failure: NoRuleError, f: sp.Expr) -> NoRuleError:
    # Branches may have been written for interp, abs or max, and the user would not know them.
    subject = "its branches" if f.has(sp.Piecewise) else f"E[{shown(f)}]"
    return NoRuleError(f"no rule covers {subject}") if isinstance(failure, UncoveredError) else failure


def _difficulty(factor: tuple[sp.Basic, object]) -> int:
    atom, power = factor
    if atom.is_Symbol and is_natural(power):
        return 0
    if isinstance(atom, Exp | Turn | Step):
        return 2 if isinstance(atom, Step) else 1
    return 3 if atom.is_Symbol or atom.is_Add or atom.is_Mul else 4
