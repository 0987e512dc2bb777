"""Case distinctions on symbolic parameters, and the feasible region that comes out of them.

A rule that needs the sign of 1 - 4*sigma² just asks for it. Both answers are then tried. A case in which
the moment does not exist drops out, and what remains is the region in which the formula holds.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import sympy as sp

from symunc.methods.exact.expansion import Expander
from symunc.methods.exact.facts import Facts, Inequality, UndecidedError
from symunc.methods.exact.failures import DivergentError, RuleError, TooLargeError, UnprovenError
from symunc.methods.exact.form import Form

_MOST_RUNS = 120
_MOST_CASES = 12
Conjunction = tuple[Inequality, ...]


class Case(NamedTuple):
    """A value, with the assumptions that lead to it. `shown` omits those implied by earlier cases failing."""

    value: Form
    assumed: Conjunction
    shown: Conjunction


class Cases:
    """`guide` gives values for the parameters. With it, only the case that holds there is worked out."""

    def __init__(self, work: Callable[[Expander], Form], guide: Mapping[sp.Symbol, sp.Expr] | None) -> None:
        self._work, self._guide = work, guide
        self._runs = 0
        self._failures: list[RuleError] = []

    def solve(self, expand: Expander) -> list[Case]:
        cases = self._split(expand)
        if not cases:
            raise next((f for f in self._failures if isinstance(f, DivergentError)), self._failures[0])
        return cases

    def _split(self, expand: Expander) -> list[Case]:
        self._runs += 1
        if self._runs > _MOST_RUNS:
            raise TooLargeError("its parameters fall into too many cases. Give numbers for some of them")
        try:
            return [Case(self._work(expand), (), ())]
        except (DivergentError, UnprovenError) as failure:
            self._failures.append(failure)
            return []
        except UndecidedError as undecided:
            question = undecided.question
        if expand.is_random(question.form):
            raise UnprovenError("whether it converges depends on the value of another input")
        yes, no = (
            self._split(expand.given(side)) if self._may_hold(side) else []
            for side in (question, question.opposite())
        )
        if yes == no:
            return yes
        if len({case.value for case in yes + no}) > _MOST_CASES:
            raise TooLargeError("its parameters fall into too many cases. Give numbers for some of them")
        first = [Case(c.value, (question, *c.assumed), (question, *c.shown) if no else c.shown) for c in yes]
        return first + [Case(c.value, (question.opposite(), *c.assumed), c.shown) for c in no]

    def _may_hold(self, side: Inequality) -> bool:
        value = side.form.expression().xreplace(self._guide) if self._guide else None
        if value is None or value.free_symbols:
            return True
        return Facts().holds(Expander(Facts())(value), side.strict)


def without_redundancy(inequalities: Iterable[Inequality], facts: Facts) -> Conjunction:
    kept = list(dict.fromkeys(inequalities))
    for inequality in list(kept):
        if facts.given(*(other for other in kept if other != inequality)).proves(inequality):
            kept.remove(inequality)
    return tuple(kept)


def union(conjunctions: Iterable[Conjunction], facts: Facts) -> list[Conjunction]:
    """The same region in fewer pieces: (a and b) or (a and not b) is a."""
    pieces = [list(conjunction) for conjunction in conjunctions]
    for piece in pieces + pieces:
        for inequality in reversed(list(piece)):
            beyond = facts.given(*(other for other in piece if other != inequality), inequality.opposite())
            if any(other is not piece and all(map(beyond.proves, other)) for other in pieces):
                piece.remove(inequality)
    kept = list(dict.fromkeys(without_redundancy(piece, facts) for piece in pieces))
    for candidate in list(kept):
        inside = facts.given(*candidate)
        if any(other != candidate and all(map(inside.proves, other)) for other in kept):
            kept.remove(candidate)
    return kept


def relation(inequality: Inequality, expand: Expander) -> sp.Basic:
    """As a person would write it: sigma < 1/2 for 1 - 4*sigma² > 0."""
    form = inequality.form
    common = form.common_factor()
    if sign := expand.facts.sign(common):
        form = expand.opened(form * common**-1) * sign
    if any(term.symbols for term in form):
        form /= abs(form.leading_coefficient())
    larger = Form.total(term for term in form if term.coefficient > 0)
    smaller = larger - form
    if len(form.symbols) == 1 and sum(bool(term.symbols) for term in form) == 1:
        larger, smaller = _solved(form, expand) or (larger, smaller)
    left, right = larger.expression(), smaller.expression()
    if not left.free_symbols:
        return (sp.Lt if inequality.strict else sp.Le)(right, left, evaluate=False)
    return (sp.Gt if inequality.strict else sp.Ge)(left, right, evaluate=False)


def _solved(form: Form, expand: Expander) -> tuple[Form, Form] | None:
    """The two sides of c*x^n + d, with x alone on one of them."""
    (x,) = form.symbols
    terms = form.involving(form.symbols)
    ((monomial, slope),) = ((m, c) for m, c in terms.items() if m)
    power = dict(monomial).get(x)
    if len(monomial) > 1 or type(power) is not int or power < 1:
        return None
    level = -terms.get(frozenset(), Form({})) * expand.power(slope, -1)
    if power > 1:
        if expand.facts.sign(Form.atom(x)) != 1 or expand.facts.sign(level) != 1:
            return None
        level = expand.power(level, sp.Rational(1, power))
    return (Form.atom(x), level) if expand.facts.sign(slope) == 1 else (level, Form.atom(x))
