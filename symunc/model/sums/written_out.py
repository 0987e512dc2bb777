"""A model with sums as an ordinary one, in which x[3] is the input x_3."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import TYPE_CHECKING

import sympy as sp

from symunc.errors import SymuncError, listed
from symunc.expressions.walking import names_in, substitute
from symunc.model.assembly import assemble
from symunc.model.description import Description
from symunc.model.equations import Equation
from symunc.model.problem import Problem
from symunc.model.quoting import requoted
from symunc.probability.distribution import Distribution
from symunc.probability.input_set import InputSet

if TYPE_CHECKING:
    from symunc.model.sums.model import SumModel

_MOST_TERMS, _MOST_CORRELATED = 10_000, 300


def with_parameters(law: Distribution, replaced: Mapping[sp.Basic, sp.Expr]) -> Distribution:
    changed = {key: new for key, old in law.parameters.items() if (new := old.xreplace(replaced)) != old}
    return law._replace(**changed) if changed else law


def written_out(model: "SumModel") -> Problem:
    """For all that has no formula in n."""
    if model.open_counts:
        raise SymuncError(
            f"This needs a number for {listed(model.open_counts)}, among the inputs. For any "
            f"{model.open_counts[0]}, gum, taylor, series and derive give the mean and the variance."
        )
    longest = max(model.count(span.size) for span in model.sums.values())
    if longest > (most := _MOST_CORRELATED if model.shared else _MOST_TERMS):
        raise SymuncError(
            f"This needs the sums written out, and {longest} terms are too many; the limit is {most}. "
            "gum, taylor and series give the mean and the variance for any number."
        )
    writer, typical = _Writer(model), model.typical
    pairs = dict(typical.correlations)
    for name, r in model.shared.items():
        pairs |= dict.fromkeys(combinations(writer.elements(name), 2), r)
    units = {element: unit for name, unit in typical.units.items() for element in writer.elements(name)}
    typed = {each: equation.text for equation in typical.equations for each in writer.equations(equation)}
    inputs = InputSet(writer.inputs(), groups=typical.inputs.groups)
    stated = Description(tuple(typed), inputs, pairs, {}, units, typical.dependence, model.description.title)
    sources = {each.lhs.name: text for each, text in typed.items()}
    return requoted(assemble(stated).problem, lambda stage: sources.get(stage.name))


class _Writer:
    def __init__(self, model: "SumModel") -> None:
        self._model, self._joint = model, "_"
        while any(
            word.startswith(name + self._joint)
            for word in model.notation.taken
            for name in model.per_element
            if name != model.index.name
        ):
            self._joint += "_"
        self._in_place: dict[str, sp.Expr] = {}
        # A count that stayed an input could be swept, while the number of terms stayed as it is.
        names = names_in(*(end for span in model.sums.values() for end in span))
        self._counts = {name: model.count(sp.Symbol(name)) for name in names}

    def _element(self, name: str, i: int) -> str:
        return f"{name}{self._joint}{i}".replace("-", "m")

    def _places(self, name: str) -> range:
        span = self._model.per_element[name] or next(iter(self._model.sums.values()))
        return self._model.places(span)

    def elements(self, name: str) -> list[str]:
        is_vector = name in self._model.per_element
        return [self._element(name, i) for i in self._places(name)] if is_vector else [name]

    def _at(self, names: tuple[str, ...], i: int) -> dict[str, sp.Expr]:
        own = {name: sp.Symbol(self._element(name, i)) for name in names if name in self._model.per_element}
        return {**own, **self._counts, **self._in_place, self._model.index.name: sp.Integer(i)}

    def equations(self, equation: Equation) -> Iterator[sp.Eq]:
        name, model = equation.target, self._model

        def right(i: int) -> sp.Expr:
            return substitute(equation.right, self._at(equation.names, i))

        if name in model.sums:
            sides = [(name, sp.Add(*map(right, model.places(model.sums[name]))))]
            repeated = (
                e for e in model.typical.equations if e.target in model.sums or e.target in model.per_element
            )
            if name in model.notation.unnamed and not any(name in names_in(e.right) for e in repeated):
                self._in_place[name] = sides.pop()[1]
        elif name in model.per_element:
            sides = [(self._element(name, i), right(i)) for i in self._places(name)]
        else:
            sides = [(name, right(0))]
        return (sp.Eq(sp.Symbol(left), value, evaluate=False) for left, value in sides)

    def inputs(self) -> dict[str, Distribution]:
        model = self._model
        inputs: dict[str, Distribution] = {}
        for name, law in model.typical.inputs.items():
            if name in model.members:
                inputs.update(zip(self.elements(name), model.members[name], strict=True))
            elif name not in self._counts:
                names = tuple(symbol.name for symbol in law._free_symbols)
                places = self._places(name) if name in model.per_element else [0]
                for element, i in zip(self.elements(name), places, strict=True):
                    inputs[element] = with_parameters(
                        law, {sp.Symbol(n): v for n, v in self._at(names, i).items()}
                    )
        return inputs
