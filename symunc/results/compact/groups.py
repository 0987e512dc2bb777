"""What is worth a name, and the letter that it gets."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, count
from typing import Any, NamedTuple

import sympy as sp

from symunc.errors import SymuncError, suggestion
from symunc.expressions.walking import names_in
from symunc.power_series.laurent import Laurent, pack, unpack
from symunc.render.names import latex_name
from symunc.results.compact.like_terms import index_of
from symunc.results.compact.span import Span
from symunc.results.compact.values import Values
from symunc.syntax.formula import parse_expression
from symunc.syntax.names import canonical_name

_LETTERS = {
    "argument": "x z xi zeta",
    "angle": "phi psi chi",
    "share": "w s q eta",
    "logarithm": "Lambda L",
    "function": "K G F H",
    "sum": "S N B",
    "difference": "D X B",
}
SUMS = ("sum", "difference")
_ANGULAR = (sp.sin, sp.cos)


class Group(NamedTuple):
    """One value, or a family of them by their indices, which share a letter."""

    kind: str
    values: Mapping[int | None, Laurent]
    #: For one of two shares of a sum: the other, which is 1 - number × this one.
    complement: tuple[Laurent, Laurent] | None = None

    def overlaps(self, other: "Group") -> bool:
        mine, others = (next(iter(group.values.values())).generators() for group in (self, other))
        return mine <= others or others <= mine

    def excludes(self, other: "Group") -> bool:
        """One share of two is enough: it gives the other, and their sum."""
        if self.kind in SUMS:
            return other.complement is not None and self.overlaps(other)
        if other.kind in SUMS:
            return self.complement is not None and self.overlaps(other)
        return self.complement is not None and _bare(self.complement[0]) in other.values.values()


def candidates(
    ring: Values, sensitivities: Iterable[Laurent], slopes: Sequence[Laurent], factors: set[int], known: int
) -> list[Group]:
    """The arguments of functions, relative sensitivities, each term's share of its sum, and then functions
    and sums themselves. The model is the product of the `factors`, and the first `known` generators
    are its own.
    """
    shares: list[Group] = []
    arguments, families, functions, sums = [], [], [], []
    for index, generator in enumerate(list(ring.generators)):
        expression, itself = generator.expression, Laurent({pack(index): 1})
        if expression.is_number or expression.is_Atom or (index >= known and expression.func is not sp.log):
            continue
        if generator.degree == 1 and generator.equals is not None:
            is_difference = sorted(generator.equals.terms.values()) == [-1, 1]
            sums.append(Group("difference" if is_difference else "sum", {None: itself}))
            if index in ring.determinants:
                continue
            if family := _family(ring, generator.equals, itself):
                families.append(Group("share", family))
            elif _has_shares(ring, generator.equals):
                shares += (g for g in _shares(ring, generator.equals, itself) if g.values[None] != itself**-1)
        elif expression.is_Pow and not generator.degree and not expression.base.is_Atom:
            arguments.append(Group("argument", {None: itself}))
        elif isinstance(expression, sp.Function) and not isinstance(expression, sp.Piecewise):
            if not isinstance(expression, sp.log | sp.Abs | sp.sign):
                argument = ring.sealed(ring.lifted(expression.args[-1]))
                kind = "angle" if isinstance(expression, _ANGULAR) else "argument"
                arguments.append(Group(kind, {None: _positive(argument)}))
            if (
                expression.func is sp.sin
                and (cosine := ring.index.get(sp.cos(*expression.args, evaluate=False))) is not None
            ):
                cotangent = Laurent({pack(cosine) - pack(index): 1})
                if not factors.isdisjoint((index, cosine)):
                    functions.append(Group("function", {None: cotangent ** (1 if index in factors else -1)}))
            else:
                functions.append(
                    Group("logarithm" if expression.func is sp.log else "function", {None: itself})
                )
    # ln a - ln b has become ln(a/b), which then stands for both.
    logarithms = [group for group in functions if group.kind == "logarithm"]
    if joined := [group for group in logarithms if max(group.values[None].generators()) >= known]:
        functions = [*joined, *(group for group in functions if group not in logarithms)]
    terms = [_bare(Laurent({monomial: 1})) for value in sensitivities for monomial in value.terms if monomial]
    relative = [
        Group("share", {None: term})
        for term in terms
        if len(term.generators()) > 1
        and _sums_in(ring, term) == 1
        and ring.determinants.isdisjoint(term.generators())
    ]
    by_value = {group.values[None]: group for group in shares}
    relative = [by_value.get(group.values[None], group) for group in relative]
    brackets = [Group("sum", {None: _bare(slope)}) for slope in slopes]
    found: dict[tuple[Laurent, ...], Group] = {}
    for group in chain(
        arguments, families, relative[: 0 if families else 6], shares, functions, brackets, sums
    ):
        if all(len(value) == 1 and value.generators() for value in group.values.values()):
            found.setdefault(tuple(group.values.values()), group)
    return list(found.values())


def independent(ring: Values, groups: Iterable[Group]) -> list[Group]:
    """Arguments, logarithms and shares of sums that do not follow from one another.

    In relative form every coefficient is a polynomial in these.
    """
    span, found = Span(), []
    singles = [group for group in groups if len(group.values) == 1]
    shares = [group for group in singles if group.kind == "share" and share_of(ring, group.values[None])]
    shares.sort(key=lambda group: sum(k < 0 for _, k in unpack(min(group.values[None].terms))))
    for group in (*(group for group in singles if group.kind in ("argument", "logarithm")), *shares):
        if span.add(min(group.values[None].terms)):
            found.append(group)
            if group.complement:
                span.add(min(group.complement[0].terms))
    return found


def _has_shares(ring: Values, total: Laurent) -> bool:
    """Not 1 + β, where β is the group already, and not a sum of shares."""
    is_in_one_symbol = all(m == 0 or ring.expression(Laurent({m: 1})).is_Symbol for m in total.terms)
    return len(total) <= 3 and not (is_in_one_symbol and 0 in total.terms) and not divided_sums(ring, total)


def divided_sums(ring: Values, *values: Laurent) -> set[int]:
    powers = (power for value in values for monomial in value.terms for power in unpack(monomial))
    return {g for g, power in powers if power < 0 and ring.generators[g].degree == 1}


def _sums_in(ring: Values, value: Laurent) -> int:
    generators = (ring.generators[g] for g in value.generators())
    return sum(1 + _sums_in(ring, g.equals) for g in generators if g.degree == 1 and g.equals is not None)


def _shares(ring: Values, total: Laurent, itself: Laurent) -> Iterator[Group]:
    for monomial, weight in total.terms.items():
        number, term = Laurent({0: weight}, total.denominator), Laurent({monomial: 1})
        share, other = ring.normal(term * itself**-1), ring.normal((total - number * term) * itself**-1)
        yield Group("share", {None: share}, (other, number) if len(other) == 1 else None)


def share_of(ring: Values, value: Laurent) -> Group | None:
    """The value as the share of one term in its sum, if it is one."""
    for index in value.generators():
        generator = ring.generators[index]
        if generator.degree == 1 and generator.equals is not None and len(generator.equals) <= 3:
            for group in _shares(ring, generator.equals, Laurent({pack(index): 1})):
                if group.values[None] == value:
                    return group
    return None


def _bare(value: Laurent) -> Laurent:
    return Laurent(dict.fromkeys(value.terms, 1)) if len(value) == 1 else value


def _positive(value: Laurent) -> Laurent:
    return -value if all(weight < 0 for weight in value.terms.values()) else value


def _family(ring: Values, total: Laurent, itself: Laurent) -> dict[int | None, Laurent]:
    """The shares of a sum with one term for each index, such as 1/R₁ + 1/R₂ + 1/R₃."""
    family: dict[int | None, Laurent] = {}
    for monomial, weight in total.terms.items():
        term = Laurent({monomial: weight}, total.denominator)
        indices = {index_of(name) for name in names_in(ring.expression(term))} - {None}
        if len(indices) != 1:
            return {}
        family[indices.pop()] = ring.normal(term * itself**-1)
    return dict(sorted(family.items())) if len(family) == len(total) > 2 else {}


class Letters:
    """Hands out names that look like none that is taken. Among several outputs, each has its own."""

    def __init__(self, taken: Iterable[str], suffix: str = "") -> None:
        self._stems = {_stem(name) for name in taken}
        self._suffix = suffix

    def take(self, kind: str) -> str:
        spare: Iterator[str] = (f"Q{chr(code)}" for code in count(ord("a")))
        choices = chain(_LETTERS[kind].split(), *(letters.split() for letters in _LETTERS.values()), spare)
        letter = next(letter for letter in choices if _stem(letter) not in self._stems)
        self._stems |= {_stem(letter), _stem(letter.swapcase())}
        return letter + self._suffix


def _stem(name: str) -> str:
    return latex_name(name).partition("_")[0]


def read_groups(groups: Iterable[tuple[str, Any]], known: Collection[str]) -> dict[str, sp.Expr]:
    """The user's own groups. Each may use the model's names, and the groups before it."""
    read: dict[str, sp.Expr] = {}
    for given, formula in groups:
        if (name := canonical_name(given)) in known:
            raise SymuncError(f"groups: {name} is a name in the model already. Choose another name.")
        expression = parse_expression(formula, {*known, *read}) if isinstance(formula, str) else formula
        for used in names_in(expression):
            if used not in known and used not in read:
                raise SymuncError(
                    f"groups: {name} uses {used}, which this formula lacks.{suggestion(used, known)}"
                )
        read[name] = expression
    return read


def unused_group(name: str) -> SymuncError:
    return SymuncError(f"groups: {name} does not occur in the formula. Check it, or leave it out.")
