"""The measurement model: equations, inputs and correlations."""

from collections.abc import Iterable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, NoReturn

import sympy as sp

from symunc.errors import SymuncError, suggestion
from symunc.model.correlations import read_correlations
from symunc.model.equations import Source, as_sources, as_stages, find_outputs, own_symbols, read_equations
from symunc.model.graph import Graph, substitute
from symunc.model.problem import Problem
from symunc.model.symbols import Role, uncertainty_symbol
from symunc.probability.constructors import constant, normal
from symunc.probability.distribution import Distribution
from symunc.probability.foreign import gather_inputs
from symunc.probability.joint import JointLaw
from symunc.syntax.formula import parse_expression
from symunc.syntax.names import canonical_name
from symunc.syntax.numbers import exact_number

DEPENDENCES = ("copula", "linear")


class Model:
    """A measurement model, as immutable data.

    `equations` is text, a SymPy expression, or a list of them in any order. The outputs are the quantities
    that no other equation uses. Without `inputs`, every name is a normal input in symbols; with them, any
    other name is an exact symbol. `correlations` is a dict of pairs, or a matrix in the order of the inputs.
    `unknowns` holds the starting values of implicit equations, and `units` the units to report in.
    `dependence` is the joint law of correlated inputs that are not normal: "copula" or "linear".

    >>> import symunc as su
    >>> model = su.Model("P = V^2/R", {"V": "5.00 ± 0.02", "R": "rectangular(100, 0.5)"})
    >>> model.outputs
    ('P',)
    >>> su.gum(model).formula.variance.subs(model.values)
    217/48000000
    """

    _description: dict[str, Any]
    _problem: Problem
    _undeclared: tuple[str, ...]

    def __init__(
        self,
        equations: Source | Iterable[Source],
        inputs: Mapping[Any, Any] | None = None,
        *,
        correlations: Any = None,
        unknowns: Mapping[Any, Any] | None = None,
        units: Mapping[Any, str] | None = None,
        dependence: str = "copula",
        title: str | None = None,
    ) -> None:
        if dependence not in DEPENDENCES:
            raise SymuncError(
                f"dependence is 'copula' or 'linear', not {dependence!r}.{suggestion(str(dependence), DEPENDENCES)}"
            )
        sources = as_sources(equations)
        given = gather_inputs({} if inputs is None else inputs)
        starts = _read_starts(unknowns or {}, given)
        parsed = read_equations(sources, [*given, *starts])
        stages = as_stages(parsed, given, starts)
        graph = Graph(stages)
        written = own_symbols(sources)

        mentioned = dict.fromkeys(name for equation in parsed for name in equation.names)
        free = [name for name in mentioned if name not in given and name not in graph.defining]
        symbol = {name: written.get(name, sp.Symbol(name)) for name in free}
        roles: dict[sp.Symbol, Role] = {}
        if given:
            marginals = _with_exact_inputs_filled_in(given, graph)
            marginals |= {name: constant(symbol[name]) for name in free}
        else:
            widths = {name: uncertainty_symbol(name, mentioned) for name in free}
            marginals = {name: normal(symbol[name], widths[name]) for name in free}
            roles = {widths[name]: Role("uncertainty", (name,)) for name in free}
            roles |= {symbol[name]: Role("estimate", (name,)) for name in free}
        pairs = read_correlations(correlations, list(given or marginals), given.correlations)

        problem = Problem(
            graph,
            JointLaw(marginals, pairs, dependence),
            outputs=find_outputs(stages, parsed),
            quantities=tuple(name for stage in graph.stages for name in stage.names),
            groups=given.groups,
            written=written,
            roles=roles,
        )
        description = {
            "equations": sources,
            "inputs": given,
            "correlations": pairs,
            "unknowns": starts,
            "units": dict(units or {}),
            "dependence": dependence,
            "title": title,
        }
        vars(self).update(
            _description=description, _problem=problem, _undeclared=tuple(free) if given else ()
        )

    @property
    def equations(self) -> tuple[Source, ...]:
        return self._description["equations"]

    @property
    def inputs(self) -> Mapping[str, Distribution]:
        return MappingProxyType(self._description["inputs"] or self._problem.law.marginals)

    @property
    def correlations(self) -> Mapping[tuple[str, str], sp.Expr]:
        return MappingProxyType(self._description["correlations"])

    @property
    def unknowns(self) -> Mapping[str, sp.Expr]:
        return MappingProxyType(self._description["unknowns"])

    @property
    def units(self) -> Mapping[str, str]:
        return MappingProxyType(self._description["units"])

    @property
    def dependence(self) -> str:
        return self._description["dependence"]

    @property
    def title(self) -> str | None:
        return self._description["title"]

    @property
    def outputs(self) -> tuple[str, ...]:
        return self._problem.outputs

    @property
    def values(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The exact value of each symbol in a result's `formula`, ready for `subs`.

        It is a view: a named moment or a solution appears in it once a formula has used it.
        """
        return MappingProxyType(self._problem.symbols.values)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("A Model cannot be changed. Make a new one.")

    __delattr__ = __setattr__

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Model, **self._description), ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._description == other._description

    def __hash__(self) -> int:
        return hash(self.equations)

    def __repr__(self) -> str:
        shown = {name: value for name, value in self._description.items() if value and value != "copula"}
        equations = [str(source) for source in shown.pop("equations")]
        parts = [repr(equations[0] if len(equations) == 1 else equations)]
        for name, value in shown.items():
            text = {key: str(item) for key, item in value.items()} if isinstance(value, dict) else value
            parts.append(repr(text) if name == "inputs" else f"{name}={text!r}")
        return f"Model({', '.join(parts)})"


def _read_starts(unknowns: Mapping[Any, Any], inputs: Mapping[str, Distribution]) -> dict[str, sp.Expr]:
    if not isinstance(unknowns, Mapping):
        raise SymuncError("unknowns maps each name to its starting value, as in unknowns={'y': 1}.")
    starts = {}
    for key, start in unknowns.items():
        name = canonical_name(str(key), lowered=True)
        if name in inputs:
            raise SymuncError(f"{name} is both an input and an unknown. Remove one.")
        starts[name] = parse_expression(start, inputs) if isinstance(start, str) else exact_number(start)
    return starts


def _with_exact_inputs_filled_in(inputs: Mapping[str, Distribution], graph: Graph) -> dict[str, Distribution]:
    """A parameter may name an exact input, as in {"n": 4, "x": "1 ± 0.1/sqrt(n)"}, but no uncertain one."""
    filled = dict(inputs)
    for name, distribution in inputs.items():
        values = {}
        for symbol in distribution._free_symbols:
            other = inputs.get(symbol.name)
            if other is not None and other.mean == symbol and (other._is_exact or symbol.name == name):
                continue
            if other is not None and other._is_exact and other.mean.is_number and other.unit is None:
                values[symbol.name] = other.mean
            elif (other is not None and symbol.name != name) or symbol.name in graph.defining:
                raise SymuncError(
                    f"The distribution of {name} refers to {symbol}, another quantity of the model. Give that "
                    f"parameter a number or a symbol of its own, or define {name} by an equation."
                )
        if values:
            parameters = {key: substitute(value, values) for key, value in distribution.parameters.items()}
            filled[name] = distribution._replace(**parameters)
    return filled


def as_model(model: Any) -> Model:
    """Every method takes a model, a bare formula, or anything that can make a model of itself."""
    if isinstance(model, Model):
        return model
    return model._as_model() if hasattr(model, "_as_model") else Model(model)


def as_problem(model: Any) -> Problem:
    return as_model(model)._problem
