"""A Taylor formula's terms and their ink in given names, and the choice of relative or absolute form."""

from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

import sympy as sp

from symunc.expressions.written import WrittenSum, raised_to, side_by_side
from symunc.power_series.series import Monomial, exponents
from symunc.results.compact.coefficients import Coefficient, Coefficients
from symunc.results.compact.collect import Collector, Nest
from symunc.results.compact.expanded_model import ExpandedModel
from symunc.results.compact.naming import Naming
from symunc.results.compact.spelling import Spelling
from symunc.results.compact.vocabulary import Vocabulary
from symunc.results.compact.words import ONE, ExhaustedError, Word, ink_of, words_of

STEPS = 80_000
_MOST_FLIPPED = 16
#: A scaling that takes this many times the ink of the other is not tried with groups.
HOPELESS = 1.3
_MOST_COLLECTED_IN_TRIALS = 8
#: For each uncertainty that is absolute among relative ones, and the reverse.
_INK_OF_MIXING = 0.6
_INK_OF_UNCANCELLED = 2


class Scaling(NamedTuple):
    """Whether the result's uncertainty is relative, and the inputs' that are."""

    output: bool
    inputs: frozenset[int]


def order_of(coefficient: Coefficient) -> tuple[int, bool]:
    """The covariances of the first order follow its squares."""
    weight = coefficient.weight
    return len(weight), len(weight) == 2 and weight[0] != weight[1]


class Search:
    def __init__(self, model: ExpandedModel, naming: Naming, coefficients: Coefficients) -> None:
        self._model, self._naming, self._coefficients = model, naming, coefficients
        self.slopes = coefficients.slopes
        self.variance = sorted(coefficients.variance(model.plan.through), key=order_of)
        if not self.variance:
            raise ExhaustedError
        self._first = [each for each in self.variance if len(each.weight) == 2] or self.variance
        merged = {width for first, others in coefficients.merged.items() for width in (first, *others)}
        self._scales = {width: scale for width, scale in model.scales.items() if width not in merged}
        #: The factor for each uncertainty, as "absolute", "relative", or "merged" in a sum of squares.
        self.weights: dict[tuple[int, str], int] = {}
        self._inks: dict[Hashable, float] = {}
        self._written: dict[Hashable, Word] = {}
        self._spelling = Spelling(model.factors, coefficients, self.variance)
        places = {name: place for place, name in enumerate(model.problem.law.uncertain)}
        widths = sorted(model.inputs, key=lambda width: places[model.inputs[width][0]])
        for width in widths:
            together = {width, *coefficients.merged.get(width, ())}
            self._add_weights(
                width, [each for each in widths if each in together] if len(together) > 1 else []
            )
        self._relative = {self.weights[width, "relative"]: width for width in self._scales}
        self.collector = Collector(model.factors, list(self.weights.values()))

    def _add_weights(self, width: int, together: Sequence[int]) -> None:
        model = self._model
        roles, symbols = model.problem.symbols.roles, model.moments.widths
        forms = {"absolute": symbols[width], "relative": sp.Symbol(f"u_r({model.inputs[width][0]})")}
        if together:
            forms["merged"] = WrittenSum(*(raised_to(symbols[each], 2) for each in together))
        for kind, shown in forms.items():
            ink = ink_of(symbols[width] if kind == "relative" else shown, roles)
            # The user's own σ has no u_r, and is written σ/μ.
            ink += kind == "relative" and symbols[width] not in roles
            self.weights[width, kind] = model.factors.new((kind, width), ink, partial(side_by_side, shown))

    def words(
        self, coefficients: Iterable[Coefficient], vocabulary: Vocabulary, scaling: Scaling, power: int
    ) -> list[list[Word]]:
        """The terms of each order. `power` is 1 for the mean and 2 for the variance."""
        groups: list[list[Word]] = []
        for _, members in groupby(coefficients, key=order_of):
            groups.append([])
            for each in members:
                inputs = scaling.inputs.intersection(each.weight)
                if (key := (vocabulary, id(each.forms), power, scaling.output, inputs)) not in self._written:
                    scale, spreads = self._scaled(each.weight, scaling, power)
                    self._written[key] = self._spelling.word(each, vocabulary, scale).times(spreads)
                groups[-1].append(self._written[key])
        return groups

    def _scaled(self, weight: Monomial, scaling: Scaling, power: int) -> tuple[Word, Word]:
        """What the coefficient is multiplied by, and the uncertainties that follow it."""
        scale, spreads = ONE.times(words_of(self._model.value)[0], -power) if scaling.output else ONE, {}
        is_merged = power == 2 or self._coefficients.is_bias_merged
        for width, k in exponents(weight):
            if width in scaling.inputs:
                scale = scale.times(self._scales[width], k)
                spreads[self.weights[width, "relative"]] = k
            elif is_merged and width in self._coefficients.merged:
                spreads[self.weights[width, "merged"]] = k // 2
            else:
                spreads[self.weights[width, "absolute"]] = k
        return scale, Word(1, spreads)

    def ink(self, coefficients: Sequence[Coefficient], vocabulary: Vocabulary, scaling: Scaling) -> float:
        if (key := (len(coefficients), vocabulary, scaling)) not in self._inks:
            self._inks[key] = self._measured(coefficients, vocabulary, scaling)
        return self._inks[key]

    def _measured(
        self, coefficients: Sequence[Coefficient], vocabulary: Vocabulary, scaling: Scaling
    ) -> float:
        groups = self.words(coefficients, vocabulary, scaling, 2)
        if len(coefficients) <= _MOST_COLLECTED_IN_TRIALS:
            ink = self.collector.arranged(groups)[0]
        else:
            ink = self.collector.rough_ink(groups)
        ink += _INK_OF_UNCANCELLED * sum(self._is_uncancelled(word, scaling) for word in groups[0])
        absolute = len(self._scales if scaling.output else self._model.inputs) - len(scaling.inputs)
        mixed = absolute if scaling.output else 2 * min(absolute, len(scaling.inputs))
        ink += _INK_OF_MIXING * mixed + bool(scaling.inputs or scaling.output)
        if not scaling.output:
            return ink
        # To divide by the result gains nothing if it then stands on the right.
        symbols = (self._naming.symbols.get(factor) for word in groups[0] for factor in word.powers)
        if self._model.symbol in symbols:
            return ink + 1
        # Where every input is an angle or an offset, custom favours neither form.
        return ink - (self._model.leaning or 0) * bool(self._scales)

    def _holds_result(self, words: Sequence[Word]) -> bool:
        return self._model.symbol in map(self._naming.symbols.get, self._model.factors.within(words))

    def _is_uncancelled(self, word: Word, scaling: Scaling) -> bool:
        """Whether it is u_r²(x)/x² or x⁴·u_r²(x), which are better absolute."""
        width = next((self._relative[f] for f in word.powers if f in self._relative), None)
        if width is None:
            return False
        (estimate,) = self._scales[width].powers
        return not -1 < word.powers.get(estimate, 0) < 3 and not scaling.output

    def cancelled(self, nest: Nest) -> Nest:
        """x⁴·(u/x)² as x²·u², for a formula that is written in such ratios."""
        word = nest.word
        for factor, power in nest.word.powers.items():
            if (width := self._relative.get(factor)) is not None:
                ((estimate, _),) = (scale := self._scales[width]).powers.items()
                if word.powers.get(estimate, 0) >= power > 1:
                    absolute = Word(1, {factor: -1, self.weights[width, "absolute"]: 1})
                    word = word.times(absolute.times(scale, -1), power)
        return Nest(word, list(map(self.cancelled, nest.inside)))

    def _scalings(self, vocabulary: Vocabulary) -> list[Scaling]:
        """The best for the first order, and the one in which all groups are dimensionless."""
        outputs = self._model.relative_choices()
        if self._model.options.relative is False:
            return [Scaling(False, frozenset())]
        first = self._first
        inks: dict[Scaling, float] = {}

        def ink(scaling: Scaling) -> float:
            if scaling not in inks:
                inks[scaling] = self.ink(first, vocabulary, scaling)
            return inks[scaling]

        everything = frozenset(self._scales)
        starts = [
            Scaling(output, inputs) for output in reversed(outputs) for inputs in (everything, frozenset())
        ]
        # A relative formula is nearer to all relative inputs than to none.
        starts = [start for start in dict.fromkeys(starts) if not start.output or start.inputs == everything]
        for best in sorted(starts, key=ink):
            if len(everything) <= _MOST_FLIPPED and ink(best) <= HOPELESS * abs(min(inks.values())) + 2:
                # A term whose coefficient is a number cannot get shorter.
                words = list(chain(*self.words(first, vocabulary, best, 2)))
                # In a sum, a lone relative uncertainty pays only by cancelling a divisor.
                is_absolute_sum = self._model.leaning is None and not (best.output or best.inputs)
                if is_absolute_sum and all(min(word.powers.values()) > 0 for word in words):
                    continue
                terms = zip(first, words, strict=True)
                open_widths = {
                    w for c, word in terms if self.collector.coefficient(word).powers for w in c.weight
                }
                for width in sorted(everything & open_widths):
                    best = min(best, Scaling(best.output, best.inputs ^ {width}), key=ink)
        return list(dict.fromkeys([min(inks, key=ink), Scaling(outputs[-1], everything)]))

    def scalings(self) -> list[Scaling]:
        """Those worth trying. The last is the one in which all groups are dimensionless."""
        start = self._naming.vocabulary()
        scalings = self._scalings(start)
        # A relative formula that does without the result at first order should not need it later.
        first = self.words(self._first, start, scalings[0], 2)[0]
        if scalings[0].output and self._first != self.variance and not self._holds_result(first):
            self._naming.drop_result()
        # u(x)/x is u_r(x), even among absolute uncertainties.
        divided = {
            coefficient.weight[0]
            for coefficient, word in zip(self._first, first, strict=False)
            if (scale := self._scales.get(coefficient.weight[0])) and word.powers.get(min(scale.powers)) == -2
        }
        if self._model.options.relative is not False:
            scalings[0] = Scaling(scalings[0].output, scalings[0].inputs | divided)
        if self._first != self.variance and not scalings[0].inputs and not self._model.options.relative:
            scalings.insert(1, Scaling(False, frozenset()))
        return list(dict.fromkeys(scalings))
