"""Sums of products of atoms with rational coefficients: the one algebra in which every rule works.

SymPy's `expand` would do the same, but a hundred times more slowly and without a bound on its work.
An atom is any SymPy object that is not taken apart further. Sums appear as atoms only under negative
or fractional powers. Sines and cosines of the inputs are complex exponentials, so that they multiply freely.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.external.gmpy import MPQ

from symunc.methods.exact.failures import TooLargeError

#: A power is a Python int whenever it is a whole number, and a SymPy expression otherwise.
Power = Any
Monomial = frozenset[tuple[sp.Basic, Power]]
EMPTY: Monomial = frozenset()
_MOST_PRODUCTS = 25_000
HIGHEST_POWER = 400


class Exp(sp.Basic):
    """exp(argument), of a real product without a coefficient. The coefficient is the atom's power."""


class Turn(sp.Basic):
    """exp(i*argument), likewise."""


class Step(sp.Basic):
    """1 where argument > 0, and also where it is 0 unless strict. Its arguments are (argument, strict)."""


class Re(sp.Function):
    """re(z) of a special function. SymPy's own `re` would rewrite itself, and evaluate with a trace of i."""

    nargs = 1
    is_extended_real = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return self.args[0].evalf(prec // 3 + 15).as_real_imag()[0] if self.is_number else None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\operatorname{{Re}}\left({printer._print(self.args[0])}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


@lru_cache(maxsize=4096)
def symbols_of(atom: sp.Basic) -> frozenset[sp.Symbol]:
    return frozenset(atom.free_symbols)


@lru_cache(maxsize=4096)
def is_complex(atom: sp.Basic) -> bool:
    return isinstance(atom, Turn) or (atom.has(sp.I) and not isinstance(atom, Re))


def whole(power: Power) -> Power:
    return power if type(power) is int or not power.is_Integer else int(power)


def rational(coefficient: Any) -> sp.Rational:
    return sp.Rational(int(coefficient.numerator), int(coefficient.denominator))


class Form:
    """Immutable by convention. `terms` maps each monomial to its non-zero coefficient."""

    __slots__ = ("terms",)

    def __init__(self, terms: dict[Monomial, Any]) -> None:
        self.terms = terms

    @staticmethod
    def number(value: Any) -> "Form":
        """From an int or any kind of rational."""
        return Form({EMPTY: MPQ(int(value.numerator), int(value.denominator))} if value else {})

    @staticmethod
    def atom(atom: sp.Basic, power: Power = 1) -> "Form":
        return Form.product([(atom, power)])

    @staticmethod
    def product(factors: Iterable[tuple[sp.Basic, Power]]) -> "Form":
        monomial, coefficient = _times({}, factors)
        return Form({monomial: MPQ(1) * coefficient})

    @staticmethod
    def total(forms: Iterable["Form"]) -> "Form":
        terms: dict[Monomial, Any] = {}
        for form in forms:
            for monomial, coefficient in form.terms.items():
                terms[monomial] = terms[monomial] + coefficient if monomial in terms else coefficient
        return Form({monomial: coefficient for monomial, coefficient in terms.items() if coefficient})

    def __add__(self, other: "Form | int") -> "Form":
        return Form.total([self, _as_form(other)])

    def __neg__(self) -> "Form":
        return Form({monomial: -coefficient for monomial, coefficient in self.terms.items()})

    def __sub__(self, other: "Form | int") -> "Form":
        return self + -other

    def __mul__(self, other: "Form | int") -> "Form":
        other = _as_form(other)
        if len(self) * len(other) > _MOST_PRODUCTS:
            raise TooLargeError
        terms: dict[Monomial, Any] = {}
        for left, a in self.terms.items():
            for right, b in other.terms.items():
                monomial, coefficient = left or right, a * b
                if left and right:
                    monomial, carried = _times(dict(left), right)
                    coefficient = coefficient if carried == 1 else coefficient * carried
                terms[monomial] = terms[monomial] + coefficient if monomial in terms else coefficient
        return Form({monomial: coefficient for monomial, coefficient in terms.items() if coefficient})

    def __truediv__(self, divisor: Any) -> "Form":
        """By a rational number only. `Expander.power` divides by a form."""
        scale = MPQ(int(divisor.denominator), int(divisor.numerator))
        return Form({monomial: coefficient * scale for monomial, coefficient in self.terms.items()})

    def __pow__(self, power: int) -> "Form":
        if len(self) == 1:
            ((monomial, coefficient),) = self.terms.items()
            if abs(power) > 100 * HIGHEST_POWER and abs(coefficient) != 1:
                raise TooLargeError
            return Form.product((atom, p * power) for atom, p in monomial) / coefficient**-power
        if power > HIGHEST_POWER:
            raise TooLargeError
        return product_of([self] * power)

    def __len__(self) -> int:
        return len(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Form) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __iter__(self) -> Iterator["Form"]:
        """The terms, each as a form."""
        return (Form({monomial: coefficient}) for monomial, coefficient in self.terms.items())

    def __repr__(self) -> str:
        return f"Form({self.expression()})"

    @property
    def factors(self) -> Monomial:
        """Of a form with one term."""
        (monomial,) = self.terms
        return monomial

    @property
    def coefficient(self) -> Any:
        """Of a form with one term."""
        (coefficient,) = self.terms.values()
        return coefficient

    @property
    def is_rational(self) -> bool:
        return not any(self.terms)

    @property
    def atoms(self) -> set[sp.Basic]:
        return {atom for monomial in self.terms for atom, _ in monomial}

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*map(symbols_of, self.atoms))

    @property
    def is_complex(self) -> bool:
        return any(map(is_complex, self.atoms))

    def collect(self, chosen: Callable[[sp.Basic], bool]) -> dict[Monomial, "Form"]:
        """The form as a sum of (monomial in the chosen atoms) * (form in the others)."""
        wanted = set(filter(chosen, self.atoms))
        groups: dict[Monomial, dict[Monomial, Any]] = {}
        for monomial, coefficient in self.terms.items():
            key = frozenset(factor for factor in monomial if factor[0] in wanted)
            groups.setdefault(key, {})[monomial - key] = coefficient
        return {key: Form(terms) for key, terms in groups.items()}

    def involving(self, symbols: frozenset[sp.Symbol]) -> dict[Monomial, "Form"]:
        return self.collect(lambda atom: not symbols.isdisjoint(symbols_of(atom)))

    def common_factor(self) -> "Form":
        """Each atom to the lowest rational power that it has in any term, so that no denominator remains."""
        terms = [dict(monomial) for monomial in self.terms]
        lowest = []
        for atom in self.atoms - {sp.I}:
            powers = {term.get(atom, 0) for term in terms}
            if all(type(power) is int or power.is_Rational for power in powers):
                lowest.append((atom, min(powers)))
            elif len(powers) == 1:
                lowest.append((atom, *powers))
        return Form.product(lowest)

    def leading_coefficient(self) -> Any:
        """That of a term chosen by its monomial alone, and the same in every run."""
        return self.terms[min(self.terms, key=_order)]

    def expression(self) -> sp.Expr:
        return sp.Add(*(rational(c) * monomial_expression(monomial) for monomial, c in self.terms.items()))


ZERO = Form({})
ONE = Form.number(1)


def product_of(forms: Iterable[Form]) -> Form:
    result = ONE
    for form in forms:
        result = form if result is ONE else result * form
    return result


def _as_form(value: Form | int) -> Form:
    return value if isinstance(value, Form) else Form.number(value)


def _times(powers: dict[sp.Basic, Power], factors: Iterable[tuple[sp.Basic, Power]]) -> tuple[Monomial, Any]:
    """The product, and the number that comes out of it when roots of numbers or i meet."""
    carried: Any = 1
    for atom, power in factors:
        power = whole(powers.pop(atom, 0) + power)
        if atom is sp.I:
            carried, power = carried * (-1) ** (power // 2 % 2), power % 2
        elif isinstance(atom, sp.Integer):
            floor = power if type(power) is int else power.p // power.q
            carried, power = carried * MPQ(atom.p) ** floor, whole(power - floor)
        elif type(atom) is Step:
            power = min(power, 1)
        if type(power) is not int or power:
            powers[atom] = power
    return frozenset(powers.items()), carried


@lru_cache(maxsize=4096)
def monomial_expression(monomial: Monomial) -> sp.Expr:
    factors, exponent = [], []
    for atom, power in monomial:
        if type(atom) is Exp:
            exponent.append(power * atom.args[0])
        elif type(atom) is Turn:
            exponent.append(sp.I * power * atom.args[0])
        elif type(atom) is Step:
            factors.append(sp.Heaviside(atom.args[0], 0 if atom.args[1] else 1))
        else:
            factors.append(atom**power)
    return sp.Mul(*factors, sp.exp(sp.Add(*exponent)))


def _order(monomial: Monomial) -> Any:
    return not monomial, monomial_expression(monomial).sort_key()
