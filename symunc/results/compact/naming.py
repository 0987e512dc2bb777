"""The names in one formula: the result, the user's stages and groups, and the groups that are made up."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from symunc.errors import SymuncError
from symunc.power_series.expander import Expander
from symunc.power_series.laurent import Laurent
from symunc.power_series.series import Series
from symunc.results.compact.expanded_model import ExpandedModel
from symunc.results.compact.groups import Group, Letters, candidates, read_groups, share_of, unused_group
from symunc.results.compact.polishing import polished
from symunc.results.compact.stages import is_offset
from symunc.results.compact.vocabulary import Name, Vocabularies, Vocabulary, customary_names, name_for
from symunc.results.compact.words import FORBIDDEN, INK_OF_THE_RESULT, ONE, Budget, Word, words_of

# Each is a little less than a symbol's, so that a name wins a tie. The user's own groups win more.
_INK_OF_A_STAGE, _INK_OF_A_GROUP, _INK_OF_AN_OWN_GROUP = 0.75, 0.9, 0.25


class NamedGroup(NamedTuple):
    """A name for each of the group's values, and then one for its complement, if it has one."""

    group: Group
    names: list[Name]


class Naming:
    """`stages` are the symbols of the result and of the stages that are kept."""

    def __init__(self, model: ExpandedModel, stages: Iterable[sp.Symbol], budget: Budget) -> None:
        self._model, self._factors, self._stages = model, model.factors, list(stages)
        self._vocabularies = Vocabularies(model.factors, budget, is_thorough=model.plan.order > 1)
        self.symbols: dict[int, sp.Symbol] = {}
        problem = model.problem
        users = (symbol.name for law in problem.law.marginals.values() for symbol in law._free_symbols)
        self.taken = {*problem.law.marginals, *problem.quantities, *users}
        known = {*self.taken, *(symbol.name for symbol in problem.symbols.roles)}
        self.own_groups = read_groups(model.options.groups or (), known)
        self.taken |= set(self.own_groups)
        self._result: list[Name] = []
        #: The names that cost nothing, because they are defined anyway.
        self._given = [
            *customary_names(self._vocabularies, model.value),
            *self._of_stages(),
            *self._of_own_groups(),
        ]

    def vocabulary(self, groups: Iterable[NamedGroup] = ()) -> Vocabulary:
        return self._vocabularies.of([*self._given, *(name for _, names in groups for name in names)])

    def drop_result(self) -> None:
        """Leave the result's own symbol out of everything but the definitions."""
        self._result = [name for name in self._given if name.is_last]
        self._given = [name for name in self._given if not name.is_last]

    def _named(self, key: object, value: Laurent, ink: float) -> Name:
        factor: int = self._factors.new(("name", key), ink, lambda: self.symbols[factor])
        return name_for(self._factors, factor, value)

    def _of_stages(self) -> Iterator[Name]:
        model = self._model
        for symbol in self._stages:
            if (value := model.at_estimates[symbol.name].value).generators():
                if symbol == model.symbol and any(map(model.ring.is_zero, value.generators())):
                    continue
                share = share_of(model.ring, value)
                if symbol == model.symbol and not share:
                    name = self._named(symbol, value, INK_OF_THE_RESULT)
                    name = replace(name, is_free=model.is_function_of_one_sum(), is_last=True)
                else:
                    name = replace(self._named(symbol, value, _INK_OF_A_STAGE), is_group=True)
                self.symbols[name.factor] = symbol
                if is_offset(model.problem, symbol.name):
                    self._factors.risk[name.factor] = FORBIDDEN
                yield name
                yield from self._complement(share, name)

    def _of_own_groups(self) -> Iterator[Name]:
        ring, known = self._model.ring, dict(self._model.at_estimates)
        for text, expression in self.own_groups.items():
            if missing := {symbol.name for symbol in expression.free_symbols} - set(known):
                raise SymuncError(
                    f"groups: {text} uses {min(missing)}, which is no estimate in this formula."
                )
            value = ring.sealed(ring.normal(Expander(ring, 0, known)(expression).value))
            if not value.generators():
                raise unused_group(text)
            known[text] = Series(value)
            name = replace(self._named(text, value, _INK_OF_AN_OWN_GROUP), is_group=True)
            self.symbols[name.factor] = sp.Symbol(text)
            yield name
            yield from self._complement(share_of(ring, value), name)

    def candidates(self, slopes: Sequence[Laurent]) -> list[Group]:
        model = self._model
        sensitivities = model.relative_sensitivities()
        return candidates(model.ring, sensitivities, slopes, model.value.generators(), model.own_generators)

    def named(self, group: Group) -> NamedGroup:
        names = [self._named(value, value, _INK_OF_A_GROUP) for value in group.values.values()]
        if len(names) == 1:
            names = [replace(names[0], is_group=True), *self._complement(group, names[0])]
        return NamedGroup(group, names)

    def _complement(self, group: Group | None, name: Name) -> Iterator[Name]:
        """1 - w, which needs no letter of its own."""
        if group and group.complement:
            other, number = group.complement
            terms = [ONE, Word(-words_of(number)[0].number, {name.factor: 1})]
            sign, (factor,) = self._factors.bracket(terms, keeps_sign=True)
            self._factors.complements[factor] = [term.times(Word(sign, {})) for term in terms]
            is_free = self.symbols.get(name.factor) == self._model.symbol
            yield replace(name_for(self._factors, factor, other * int(sign)), is_free=is_free)

    def definitions(self, groups: Sequence[NamedGroup]) -> dict[sp.Symbol, sp.Expr]:
        """Those of the user's groups, and of these, which get their letters now."""
        model, definitions = self._model, {}
        written = (
            {name: model.ring.expression(series.value) for name, series in model.at_estimates.items()}
            if self.own_groups
            else {}
        )
        written |= {symbol.name: symbol for symbol in self._stages}
        for text, expression in self.own_groups.items():
            symbols = {symbol: written.get(symbol.name, symbol) for symbol in expression.free_symbols}
            definitions[sp.Symbol(text)] = expression.xreplace(symbols)
        # Several outputs are printed together, so each marks its letters as its own.
        is_one_of_several = len(model.problem.outputs) > 1 and model.name.isidentifier()
        letters, made = Letters(self.taken, f"_{model.name}" if is_one_of_several else ""), set()
        differences, stem = [group for group, _ in groups if group.kind == "difference"], ""
        for group, names in groups:
            if group.kind != "difference" or len(differences) == 1 or is_one_of_several:
                letter = letters.take(group.kind)
            else:
                stem = stem or letters.take(group.kind)
                letter = f"{stem}_{differences.index(group) + 1}"
            for index, name in zip(group.values, names, strict=False):
                self.symbols[name.factor] = sp.Symbol(letter if index is None else f"{letter}_{index}")
                made.add(name)
        vocabulary = self._vocabularies.of([*self._result, *self.vocabulary(groups).names])
        for name in (name for name in vocabulary.names if name in made):
            word = polished(self._factors, vocabulary.definition(name))
            definitions[self.symbols[name.factor]] = self._factors.expression(word)
        return definitions
