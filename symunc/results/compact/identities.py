"""The equal ways to write a coefficient.

Each sum S = a + b, each sin² + cos² = 1 and each implicit equation is a polynomial that equals zero. Any of
its terms can be replaced by the others: 1 - a/S is b/S.
"""

from collections import Counter
from itertools import combinations
from typing import NamedTuple, cast

import sympy as sp

from symunc.power_series.laurent import Laurent, pack, unpack
from symunc.power_series.tidy import shortened
from symunc.results.compact.values import Values
from symunc.results.compact.words import Budget

_MOST_FORMS = 3
_MOST_STEPS = 4
_LONGEST_RELATION = 8
_LONGEST_REWRITTEN = 80
_PARTNERS = {sp.sin: (sp.cos, 1), sp.sinh: (sp.cosh, -1)}


class _Rule(NamedTuple):
    """generator**power == equals."""

    generator: int
    power: int
    equals: Laurent


def _in_ratio_and_inverse(value: Laurent, ratio: int, total: Laurent) -> Laurent | None:
    """As a polynomial in t + 1/t = `total`, if t and 1/t occur alike. t is the monomial `ratio`."""
    pivot, step = max(unpack(ratio), key=lambda item: item[1])
    powers = value.by_power_of(pivot)
    if step != 1 or (min(powers) + max(powers)) % 2:
        return None
    middle, form = (min(powers) + max(powers)) // 2, Laurent({})
    for degree in range(max(powers) - middle, -1, -1):
        leading = value.by_power_of(pivot).get(middle + degree, Laurent({}))
        leading *= Laurent({pack(pivot, middle + degree) - degree * ratio: 1})
        value -= leading * Laurent({ratio: 1, -ratio: 1}) ** degree
        form += leading * total**degree
    return None if value else form


class Identities:
    def __init__(self, ring: Values, budget: Budget) -> None:
        self._ring = ring
        self._budget = budget
        self._rules: list[_Rule] = []
        self._forms: dict[Laurent, list[Laurent]] = {}
        self._seen = 0
        self.relations: list[Laurent] = []

    def learn(self, *zeros: Laurent) -> None:
        """Take in the ring's new sums and angles, and more polynomials that equal zero."""
        ring, relations = self._ring, []
        for index, generator in enumerate(ring.generators[self._seen :], self._seen):
            expression = generator.expression
            if generator.degree == 1 and generator.equals is not None:
                relations.append(ring.normal(generator.equals) - Laurent({pack(index): 1}))
            elif expression.func in _PARTNERS:
                partner, sign = _PARTNERS[expression.func]
                if (other := ring.index.get(partner(*expression.args, evaluate=False))) is not None:
                    relations.append(Laurent({pack(index, 2): sign, pack(other, 2): 1, 0: -1}))
        self._seen = len(ring.generators)
        relations = [relation for relation in (*zeros, *relations) if 1 < len(relation) <= _LONGEST_RELATION]
        self.relations += relations
        uses = Counter(
            g for relation in relations for monomial in relation.terms for g, _ in unpack(monomial)
        )
        for relation in relations:
            for monomial, weight in relation.terms.items():
                if powers := [
                    (g, e) for g, e in unpack(monomial) if not ring.generators[g].expression.is_number
                ]:
                    pivot, power = min(powers, key=lambda item: (uses[item[0]], -item[0]))
                    term = Laurent({monomial: weight}, relation.denominator)
                    equals = (term - relation) * term**-1 * Laurent({pack(pivot, power): 1})
                    self._rules.append(_Rule(pivot, power, equals))

    def forms(self, *equal: Laurent) -> list[Laurent]:
        """The few shortest, from one or more forms of the same value."""
        found = dict.fromkeys(form for value in equal for form in self._of(self._ring.normal(value)))
        return self._best(list(found))

    def _best(self, forms: list[Laurent]) -> list[Laurent]:
        forms.sort(key=len)
        return [form for form in forms if len(form) <= max(1, 2 * len(forms[0]))][:_MOST_FORMS]

    def _of(self, value: Laurent) -> list[Laurent]:
        if not 1 < len(value) <= _LONGEST_REWRITTEN:
            return [value]
        content, rest = value.split_content()
        if rest not in self._forms:
            self._forms[rest] = self._search(rest)
        return [self._ring.normal(content * form) for form in self._forms[rest]]

    def _search(self, value: Laurent) -> list[Laurent]:
        ring = self._ring
        found = dict.fromkeys([value, ring.normal(shortened(ring, value))] if self._rules else [value])
        if (written := self._without_sums(value)) is not None:
            found[written] = None
        tried: set[Laurent] = set()
        for _ in range(_MOST_STEPS):
            current = min((form for form in found if form not in tried), key=len, default=None)
            if current is None or len(current) > min(map(len, found)) + 1 or min(map(len, found)) < 2:
                break
            tried.add(current)
            varying = current.split_content()[1].generators()
            for rule in self._rules:
                if rule.generator in varying and (form := self._replaced(current, rule)) is not None:
                    found[form] = None
            if len(current) == 2 and (form := self._by_angles(current) or self._by_logarithms(current)):
                found[form] = None
        best = self._best(list(found))
        return best if value in best or len(best[0]) < 2 else [*best[: _MOST_FORMS - 1], value]

    def _without_sums(self, value: Laurent) -> Laurent | None:
        """Two sums with the same terms, such as 1 + β and 1 - β, may cancel only when both are undone."""
        generators = self._ring.generators
        sums = [g for g in sorted(value.generators(), reverse=True) if generators[g].degree == 1]
        if len(sums) != 2:
            return None
        first, second = (cast(Laurent, generators[g].equals) for g in sums)
        if first.generators() != second.generators():
            return None
        half = self._replaced(value, _Rule(sums[0], 1, first), slack=_LONGEST_REWRITTEN)
        return half and self._replaced(half, _Rule(sums[1], 1, second), slack=_LONGEST_REWRITTEN)

    def _replaced(self, value: Laurent, rule: _Rule, slack: int = 1) -> Laurent | None:
        groups = value.by_power_of(rule.generator)
        start = min(groups) if rule.power > 0 else max(groups)
        by_count: dict[int, list[Laurent]] = {}
        for exponent, rest in groups.items():
            count = (exponent - start) // rule.power
            kept = Laurent({pack(rule.generator, exponent - count * rule.power): 1})
            by_count.setdefault(count, []).append(rest * kept)
        if not 0 < max(by_count) <= 12:
            return None
        form = self._ring.zero
        for count in range(max(by_count), -1, -1):
            form = Laurent.total([form * rule.equals, *by_count.get(count, ())])
            self._budget.spend(len(form) // 4 + 1)
            if len(form) > 2 * len(value) + 3 + slack:
                return None
        return self._ring.normal(form) if len(form) <= len(value) + slack else None

    def symmetric(self, value: Laurent) -> Laurent:
        """With a² + b² replaced as one where that is shorter, as in the cosine rule."""
        for relation in self.relations if len(value) > 4 else ():
            for (first, weight), (second, other) in combinations(relation.terms.items(), 2):
                is_pair = weight == other and all(power % 2 == 0 for _, power in unpack(first - second))
                if is_pair and len(relation) > 3:
                    middle = Laurent({(first + second) // 2: weight}, relation.denominator)
                    ratio = (first - second) // 2
                    total = Laurent({ratio: 1, -ratio: 1}) - relation * middle**-1
                    if (form := _in_ratio_and_inverse(value, ratio, total)) is not None:
                        return min(value, self.forms(form)[0], key=len)
        return value

    def _by_logarithms(self, value: Laurent) -> Laurent | None:
        """ln a - ln b as ln(a/b)."""
        ring = self._ring
        content, rest = value.split_content()
        calls = {weight: ring.expression(Laurent({monomial: 1})) for monomial, weight in rest.terms.items()}
        if calls.keys() != {1, -1} or not all(isinstance(call, sp.log) for call in calls.values()):
            return None
        logarithm = ring.call(sp.log, [ring.lifted(calls[1].args[0] / calls[-1].args[0])])
        if rest - logarithm not in self.relations and logarithm - rest not in self.relations:
            self.relations.append(rest - logarithm)
        return content * logarithm

    def _by_angles(self, value: Laurent) -> Laurent | None:
        """sin a·cos b ± cos a·sin b and cos a·cos b ± sin a·sin b, as one function."""
        ring = self._ring
        content, rest = value.split_content()
        terms = []
        for monomial, weight in rest.terms.items():
            calls = [
                ring.generators[g].expression for g, power in unpack(monomial) for _ in range(min(power, 3))
            ]
            if abs(weight) != 1 or len(calls) != 2 or not all(isinstance(c, sp.sin | sp.cos) for c in calls):
                return None
            terms.append((sorted(calls, key=lambda call: call.func is sp.cos), weight))
        terms.sort(key=lambda term: term[0][0].func is sp.sin)
        (first, sign), (second, other_sign) = terms
        a, b = (call.args[0] for call in first)
        shapes = [call.func for call in (*first, *second)]
        angles = [call.args[0] for call in second]
        if shapes == [sp.sin, sp.cos, sp.sin, sp.cos] and angles == [b, a]:
            function, angle = sp.sin, a + sign * other_sign * b
        elif shapes == [sp.cos, sp.cos, sp.sin, sp.sin] and angles in ([a, b], [b, a]):
            function, angle = sp.cos, a - sign * other_sign * b
        else:
            return None
        return content * ring.call(function, [ring.lifted(angle)]) * sign
