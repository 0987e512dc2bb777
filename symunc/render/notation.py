"""The choices behind a printed formula, and the order in which an author writes its parts."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from symunc.errors import SymuncError
from symunc.expressions.walking import nodes
from symunc.expressions.written import BetweenLimits, LikeTerms, WrittenProduct, WrittenSum
from symunc.render.rounding import format_number

# Factors that describe the inputs' scatter follow the coefficient, in this order.
_TRAILING = {"error": 0, "moment": 1, "correlation": 2, "uncertainty": 3, "covariance": 4}
_LONGEST_NUMBER = 12
_LONGEST_FRACTION = 30
_ROUNDED_DIGITS = 8
#: Stands for the terms that are left out.
ELLIPSIS = sp.Symbol("…")


class Product(NamedTuple):
    """A term taken apart: ± (above / below) · trailing. Numbers come first in each list."""

    negative: bool
    above: list[sp.Expr]
    below: list[sp.Expr]
    trailing: list[sp.Expr]


@dataclass(frozen=True)
class _InSymPyOrder:
    """SymPy's sort key is slow, and is needed only where two factors of one kind meet."""

    expression: sp.Expr

    def __lt__(self, other: "_InSymPyOrder") -> bool:
        return bool(self.expression.sort_key() < other.expression.sort_key())


@dataclass(frozen=True)
class Notation:
    """How to write symbols.

    `roles` says what the symbols that symunc made up stand for. `symbols` holds the LaTeX that the
    user chose for names. `uncertainties` and `correlations` are the user's own symbols for these.
    `order` lists the symbols that are not to be sorted by name.
    """

    roles: Mapping[sp.Symbol, Any] = field(default_factory=dict)
    style: str = "gum"
    derivatives: str = "partial"
    symbols: Mapping[str, str] = field(default_factory=dict)
    uncertainties: frozenset[sp.Symbol] = frozenset()
    order: Mapping[sp.Symbol, int] = field(default_factory=dict)
    correlations: frozenset[sp.Symbol] = frozenset()
    #: Symbols for errors and their expectations, which follow the derivatives that they multiply.
    errors: Container[sp.Symbol] = frozenset()
    #: Whether 27/5000 is likely to be a measured value, and so is written 0.0054.
    decimals: bool = True
    #: The uncertainty and the estimate behind each symbol for a relative uncertainty.
    relatives: Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]] = field(default_factory=dict)
    #: Whether those are written u(x)/x rather than u_r(x).
    ratios: bool = False
    #: From `sums_as_typed`.
    typed_sums: Mapping[frozenset[Any], Mapping[Any, int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.style not in ("gum", "sigma"):
            raise SymuncError(
                f"notation must be 'gum', for u(x), or 'sigma', for σ and ρ, not {self.style!r}."
            )
        if self.derivatives not in ("partial", "subscript"):
            raise SymuncError(f"derivatives must be 'partial' or 'subscript', not {self.derivatives!r}.")

    def kind(self, symbol: sp.Basic) -> str | None:
        if symbol in self.roles:
            return self.roles[symbol].kind
        if symbol in self.correlations:
            return "correlation"
        return "uncertainty" if symbol in self.uncertainties else "error" if symbol in self.errors else None

    def is_statistic(self, factor: sp.Expr) -> bool:
        """Whether a factor is made of correlations, moments and expectations alone."""
        return all(self.kind(symbol) in ("correlation", "moment", "error") for symbol in factor.free_symbols)

    def terms(self, expression: sp.Expr) -> list[sp.Expr]:
        """The terms of a sum, by rising order in the uncertainties, and a positive one first."""
        if isinstance(expression, WrittenSum):
            return list(expression.args)
        terms = sp.Add.make_args(expression)
        if self.typed_sums and (places := self.typed_sums.get(frozenset(map(_outline, terms)))):
            return (
                sorted(terms, key=lambda term: places[_outline(term)])
                if len(places) == len(terms)
                else self.ordered(terms)
            )
        return self.ordered(terms)

    def is_spread(self, factor: sp.Expr) -> bool:
        """Whether a factor is a power of an uncertainty, or of a sum of terms that hold them."""
        base = factor.base if factor.is_Pow else factor
        if isinstance(base, WrittenSum | LikeTerms):
            return any(
                self.kind(symbol) in ("uncertainty", "covariance")
                for symbol in base.args[-1 if base.is_Add else 0].free_symbols
            )
        return self.kind(base) in ("uncertainty", "covariance")

    def ordered(self, unordered: Iterable[sp.Expr]) -> list[sp.Expr]:
        terms = sorted(unordered, key=self._term_key)
        if not any(self._degree(term, "uncertainty") for term in terms) and _is_negative(terms[0]):
            first = next((i for i, term in enumerate(terms) if not _is_negative(term)), 0)
            terms.insert(0, terms.pop(first))
        if len(terms) > 1 and terms[-1].is_Number and terms[-1] > 0 and self._follows_one(terms[0]):
            terms.insert(0, terms.pop())
        return terms

    def product(self, term: sp.Expr) -> Product:
        if isinstance(term, WrittenProduct):
            negative, factors = typed_factors(term)
            return _as_typed(negative, factors)
        number, factors = self._number_and_factors(term)
        top, bottom = self._as_written(abs(number))
        parts = Product(bool(number < 0), [top] * (top != 1), [bottom] * (bottom != 1), [])
        for factor in sorted(factors, key=self._factor_key):
            base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
            if power.is_Rational and power < 0:
                parts.below.append(base if power == -1 else sp.Pow(base, -power, evaluate=False))
            else:
                is_trailing = self.kind(base) in _TRAILING or self.is_spread(factor)
                (parts.trailing if is_trailing else parts.above).append(factor)
        parts = parts._replace(above=_under_one_root(parts.above), below=_under_one_root(parts.below))
        if any(
            self.kind(symbol) == "uncertainty" for factor in parts.below for symbol in factor.free_symbols
        ):
            return Product(parts.negative, parts.above + parts.trailing, parts.below, [])
        return parts

    def _number_and_factors(self, term: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
        number, factors = sp.S.One, []
        for factor in _factors(term):
            if factor.is_Rational or factor.is_Float:
                number *= factor
            elif _is_negated_sum(factor):
                number *= sp.S.NegativeOne**factor.exp
                factors.append(sp.Pow(-factor.base, factor.exp, evaluate=False))
            else:
                factors.append(factor)
        for place, factor in enumerate(factors):
            # SymPy turns 1/√2 into √2/2.
            is_surd = factor.is_Pow and factor.exp == sp.S.Half and factor.base.is_Integer
            if (
                is_surd
                and number.is_Rational
                and number.q % factor.base == 0
                and not (self.decimals and is_decimal(number))
            ):
                number, factors[place] = number * factor.base, sp.Pow(factor.base, -sp.S.Half, evaluate=False)
        return number, factors

    def _follows_one(self, term: sp.Expr) -> bool:
        """Whether a constant goes before this term, as in 1 + 2ρ² and 1 + α t, but x + 1."""
        return term.is_Mul or any(
            self.kind(symbol) in ("correlation", "uncertainty") for symbol in term.free_symbols
        )

    def _degree(self, term: sp.Expr, kind: str) -> Any:
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
        return sum(power for base, power in powers if power.is_Rational and self.kind(base) == kind)

    def _term_key(self, term: sp.Expr) -> tuple[Any, ...]:
        factors = sorted(
            self._factor_key(factor) for factor in sp.Mul.make_args(term) if not factor.is_Number
        )
        weights = [key for key in factors if key[0] == 10 + _TRAILING["uncertainty"]]
        degrees = self._degree(term, "uncertainty"), self._degree(term, "correlation")
        return *degrees, weights, not factors, [key for key in factors if key[0]]

    @cached_property
    def _factor_keys(self) -> dict[sp.Expr, tuple[Any, ...]]:
        return {}

    def _factor_key(self, factor: sp.Expr) -> tuple[Any, ...]:
        if (key := self._factor_keys.get(factor)) is None:
            key = self._factor_keys[factor] = self._place_of(factor)
        return key

    def _place_of(self, factor: sp.Expr) -> tuple[Any, ...]:
        base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
        falling = -float(power) if power.is_Rational else 0.0
        if base.is_Symbol:
            kind = self.kind(base)
            rank = 10 + _TRAILING[kind] if kind in _TRAILING else 1
            return rank, (self.order.get(base, len(self.order)), _natural(base.name)), falling
        if isinstance(base, WrittenSum | LikeTerms | BetweenLimits):
            return (1.8 if base.is_Add else 8) + 20 * self.is_spread(base), len(base.args), falling
        if isinstance(base, sp.Derivative):
            places = [self.order.get(variable, 0) for variable in base.variables]
            return 5, (len(places), places, base.sort_key()), falling
        if base.is_Add and not base.is_number and self.is_statistic(base):
            return 9, _InSymPyOrder(base), falling
        rank = 0 if factor.is_number and not base.is_Function else 2 if base.is_Add else 4
        if rank == len(base.args) == 2:
            return 1.8, 2.5, _InSymPyOrder(base), falling
        if base.is_Mul:
            return 1.5, (), falling
        return 3 if isinstance(base, sp.exp) else rank, _InSymPyOrder(base), falling

    def number(self, number: sp.Expr, *, latex: bool) -> str | None:
        """An integer or a decimal, or None for a number that reads better as a fraction."""
        if number.is_Float:
            return format_number(number, 15, latex=latex)
        if number.is_Integer and abs(number) < 10**self._longest and (number % 10**6 or not self.decimals):
            return str(number)
        if self._as_written(abs(number))[1] != 1:
            return None
        exact = format_number(number, _LONGEST_NUMBER, latex=latex, plain_digits=6)
        is_short = exact == format_number(number, 40, latex=latex, plain_digits=6)
        return exact if is_short else format_number(number, _ROUNDED_DIGITS, latex=latex)

    @property
    def _longest(self) -> int:
        return _LONGEST_NUMBER if self.decimals else _LONGEST_FRACTION

    def _as_written(self, number: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """Numerator and denominator: 27/5000 is 0.0054 over 1, 1/30000 is 0.0001 over 3, 3/8 stays."""
        if not number.is_Rational or number.q == 1 or (self.decimals and is_decimal(number)):
            return number, sp.S.One
        fives, rest = _fives_and_rest(number.q)
        if self.decimals and fives >= 3 and rest < 100:
            return number * rest, sp.Integer(rest)
        if number.p * number.q > 10**self._longest:
            return number, sp.S.One
        return sp.Integer(number.p), sp.Integer(number.q)


def sums_as_typed(sides: Iterable[sp.Basic]) -> dict[frozenset[Any], dict[Any, int]]:
    """The order of the terms in each sum of the model, so that 1 + β does not come back as β + 1."""
    sums = (node.args for node in nodes(*sides) if isinstance(node, WrittenSum))
    orders = ({_outline(term): place for place, term in enumerate(terms)} for terms in sums)
    return {frozenset(order): order for order in orders if len(order) > 1}


def _outline(term: sp.Expr) -> tuple[frozenset[sp.Basic], bool]:
    """Enough to know a term again in another arrangement."""
    return frozenset(term.free_symbols), bool(
        typed_factors(term)[0] if isinstance(term, WrittenProduct) else _is_negative(term)
    )


def typed_factors(term: WrittenProduct) -> tuple[bool, list[sp.Expr]]:
    """The sign, and the factors in their order. Brackets that change nothing are dropped."""
    negative, factors = False, []
    for factor in term.args:
        if isinstance(factor, WrittenProduct):
            sign, inner = typed_factors(factor)
            negative ^= sign
            is_whole = len(term.args) == 2 and term.args[0] == -1
            factors += inner if is_whole or not any(map(is_divisor, inner)) else [WrittenProduct(*inner)]
        elif factor.is_Number and factor < 0:
            negative = not negative
            factors += [-factor] * (factor != -1)
        else:
            factors.append(factor)
    return negative, factors


def is_divisor(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0)


def _as_typed(negative: bool, factors: list[sp.Expr]) -> Product:
    below: list[sp.Expr] = []
    for base, power in (factor.args for factor in factors if is_divisor(factor)):
        if power == -1 and isinstance(base, WrittenProduct):
            sign, inner = typed_factors(base)
            below += [base] if sign or any(map(is_divisor, inner)) else inner
        else:
            below.append(base if power == -1 else sp.Pow(base, -power, evaluate=False))
    above = [factor for factor in factors if not is_divisor(factor)]
    return Product(negative, above[1:] if above[:1] == [1] else above, below, [])


def quotients(term: WrittenProduct) -> tuple[bool, list[Product]]:
    """The sign, and the fractions that were typed: C·π/4·d²/h is C, π/4 and d²/h."""
    negative, factors = typed_factors(term)
    runs: list[list[sp.Expr]] = [[]]
    for place, factor in enumerate(factors):
        following = factors[place + 1 : place + 3]
        is_constant = (
            len(following) == 2 and factor.is_number and is_divisor(following[0]) and following[0].is_number
        )
        starts = (is_constant and not is_divisor(following[1])) or (place and is_divisor(factors[place - 1]))
        if (
            starts
            and not is_divisor(factor)
            and runs[-1]
            and not all(part.is_number and not is_divisor(part) for part in runs[-1])
        ):
            runs.append([])
        runs[-1].append(factor)
    return negative, [_as_typed(False, run) for run in runs]


def is_decimal(number: sp.Rational) -> bool:
    """Whether a person would have typed it with a decimal point: 0.65 and 0.2, but not 3/8."""
    fives, rest = _fives_and_rest(number.q)
    return rest == 1 and fives > 0


def _fives_and_rest(denominator: int) -> tuple[int, int]:
    """How often 5 divides it, and what is left without its twos and fives."""
    fives = sp.multiplicity(5, denominator)
    return fives, denominator // 5**fives >> sp.multiplicity(2, denominator)


def _under_one_root(factors: list[sp.Expr]) -> list[sp.Expr]:
    """√2·√π as √(2π)."""
    roots = [f for f in factors if f.is_Pow and f.exp == sp.S.Half and (f.base.is_Integer or f.base is sp.pi)]
    if len(roots) < 2:
        return factors
    merged = sp.Pow(sp.Mul(*(root.base for root in roots)), sp.S.Half, evaluate=False)
    return [merged if factor is roots[0] else factor for factor in factors if factor not in roots[1:]]


def _factors(term: sp.Expr) -> Iterable[sp.Expr]:
    for factor in sp.Mul.make_args(term):
        yield from _factors(factor) if factor.is_Mul else [factor]


def _is_negated_sum(factor: sp.Expr) -> bool:
    """A divisor such as (−a − b), whose sign belongs in front of the fraction."""
    if not (factor.is_Pow and factor.base.is_Add and factor.exp.is_Integer and factor.exp < 0):
        return False
    return all(map(_is_negative, factor.base.args))


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _natural(name: str) -> tuple[str, int, str]:
    """Sorts x2 before x10."""
    return "".join(character for character in name if not character.isdigit()).lower(), len(name), name
