"""Which of its equal forms a coefficient takes: the uniform one, unless that is much longer."""

from collections.abc import Sequence

from symunc.results.compact.coefficients import Coefficient, Coefficients
from symunc.results.compact.elimination import Elimination
from symunc.results.compact.vocabulary import Product, Vocabulary
from symunc.results.compact.words import FORBIDDEN, Factors, Word

_FOR_UNIFORMITY = 1.25


class Spelling:
    """First order has too few terms for uniformity to matter, and takes the shortest form of each."""

    def __init__(self, factors: Factors, coefficients: Coefficients, variance: Sequence[Coefficient]) -> None:
        self._factors, self._coefficients = factors, coefficients
        is_higher = any(len(coefficient.weight) > 2 for coefficient in variance)
        self._eliminations = coefficients.eliminations(variance) if is_higher else None
        self._suited: dict[Vocabulary, Elimination | None] = {}
        self._products: dict[tuple[Elimination, int], Product | None] = {}

    def word(self, coefficient: Coefficient, vocabulary: Vocabulary, scale: Word) -> Word:
        product, ink = self._uniform(coefficient, vocabulary), self._factors.word_ink
        # Once a sum is written out, nothing shows that its estimate is zero.
        if not product or ink(product[0].times(scale)) >= FORBIDDEN / 2:
            return vocabulary.best(coefficient.forms, scale)
        word = vocabulary.best([product], scale)
        most = _terms(product) if ink(word) < FORBIDDEN / 2 else FORBIDDEN
        if not (shorter := [form for form in coefficient.forms if form != product and _terms(form) <= most]):
            return word
        other = vocabulary.best(shorter, scale)
        allowed = _FOR_UNIFORMITY if len(coefficient.weight) > 2 else 1
        return word if ink(word) <= allowed * ink(other) else other

    def _uniform(self, coefficient: Coefficient, vocabulary: Vocabulary) -> Product | None:
        """Many vocabularies share an elimination, and the product does not depend on the scaling."""
        if (elimination := self._elimination(vocabulary)) is None:
            return None
        if (key := (elimination, id(coefficient.forms))) not in self._products:
            self._products[key] = self._coefficients.uniform(coefficient, elimination)
        return self._products[key]

    def _elimination(self, vocabulary: Vocabulary) -> Elimination | None:
        if self._eliminations and vocabulary not in self._suited:
            named = [name.value for name in vocabulary.names]
            self._suited[vocabulary] = self._eliminations.suited_to(vocabulary.ink, named)
        return self._suited.get(vocabulary)


def _terms(product: Product) -> int:
    return sum(len(total) for total, _ in product[1])
