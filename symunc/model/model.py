"""The measurement model: equations, inputs and correlations."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NoReturn

import sympy as sp

from symunc.errors import SymuncError
from symunc.model.assembly import assemble
from symunc.model.computed import as_expression, first_quantity, split_computed
from symunc.model.covariance import with_covariance
from symunc.model.description import Description, declared_names, read_inputs, read_units, read_unknowns
from symunc.model.equations import Source, as_sources
from symunc.model.link import Link, split_links
from symunc.model.problem import Problem
from symunc.model.quoting import requoted
from symunc.model.sums import has_sums
from symunc.model.tables import with_tables_checked
from symunc.probability.distribution import Distribution
from symunc.turns import TakesTurns, collects_seldom

if TYPE_CHECKING:
    from symunc.model.sums.model import SumModel


class Model(TakesTurns):
    """A measurement model, as immutable data.

    `equations` is text, a SymPy expression, or a list of them in any order. The outputs are the quantities
    that no other equation uses. Without `inputs`, every name is a normal input in symbols; with them, any
    other name is an exact symbol. `correlations` is a dict of pairs, or a matrix in the order of the inputs.
    `covariance` is such a matrix too, from which inputs given as plain estimates take their u and r.
    `unknowns` holds the starting values of implicit equations, and `units` the units to report in.
    `dependence` is the joint law of correlated inputs that are not normal: "copula" or "linear", or
    "multivariate_t" for simultaneous readings.
    An input may be a list (a vector), `su.components(...)`, a `pm` quantity, or a quantity of another
    model: `other["V"]`.

    `equations` may also be a Python function whose parameters are named as the inputs, and `functions` names
    Python functions that the equations call. Each becomes a formula if it can be traced with symbols, and is
    else called with numbers.

    >>> import symunc as su
    >>> model = su.Model("P = V^2/R", {"V": "5.00 ± 0.02", "R": "rectangular(100, 0.5)"})
    >>> model.outputs
    ('P',)
    >>> su.gum(model).formula.variance.subs(model.values)
    217/48000000
    """

    _description: Description
    #: Only for a model with sums over a range.
    _sums: "SumModel | None" = None
    _undeclared: tuple[str, ...]

    @collects_seldom
    def __init__(
        self,
        equations: Source | Iterable[Source] | Callable[..., Any],
        inputs: Mapping[Any, Any] | None = None,
        *,
        correlations: Any = None,
        covariance: Any = None,
        unknowns: Mapping[Any, Any] | None = None,
        units: Mapping[Any, str] | None = None,
        dependence: str = "copula",
        title: str | None = None,
        functions: Mapping[str, Callable[..., Any]] | None = None,
    ) -> None:
        is_function = callable(equations) and not isinstance(equations, sp.Basic)
        sources = () if is_function else as_sources(equations)
        named = {} if inputs is None else inputs
        if has_sums(sources):
            from symunc.model.sums.model import read_sums

            refused = {"covariance": covariance, "unknowns": unknowns or None, "functions": functions}
            sums = read_sums(sources, inputs or {}, correlations, units or {}, dependence, title, refused)
            vars(self).update(_description=sums.description, _sums=sums, _undeclared=())
            return
        inputs, computed = split_computed(named, sources)
        ordinary, links = split_links(inputs)
        given, reported = read_inputs(ordinary), read_units({} if units is None else units)
        if covariance is not None:
            given = with_covariance(given, covariance)
        starts = {} if unknowns is None else read_unknowns(unknowns, declared_names(given), reported)
        description = Description(computed, given, correlations, starts, reported, dependence, title)
        if is_function or functions is not None:
            from symunc.model.python.equations import PythonCalls

            calls = PythonCalls({} if functions is None else functions, description, links, named)
            sources = calls.resolved(calls.as_model(equations) if is_function else sources)
        description = replace(description, sources=computed + sources)
        if links:
            from symunc.model.composition import merge

            description = merge(description, links)
        problem, free = assemble(description)
        problem = with_tables_checked(problem)
        if functions:
            problem = requoted(problem, lambda stage: calls.typed.get(stage.source))
        undeclared = free if description.inputs else ()
        vars(self).update(_description=problem.description, _problem=problem, _undeclared=undeclared)

    @cached_property
    def _problem(self) -> Problem:
        """Set from the start, except that sums over a range are written out only if that is needed."""
        assert self._sums is not None
        return self._sums.written_out()

    @property
    def _outline(self) -> Problem:
        return self._problem if self._sums is None else self._sums.outline

    @property
    def equations(self) -> tuple[Source, ...]:
        return self._description.sources

    @property
    def inputs(self) -> Mapping[str, Distribution]:
        """One distribution for each scalar, in its own unit."""
        return MappingProxyType(self._description.inputs or self._outline.law.marginals)

    @property
    def correlations(self) -> Mapping[tuple[str, str], sp.Expr]:
        return MappingProxyType(self._description.correlations)

    @property
    def unknowns(self) -> Mapping[str, sp.Expr]:
        return MappingProxyType(self._description.unknowns)

    @property
    def units(self) -> Mapping[str, str]:
        return MappingProxyType(self._description.units)

    @property
    def dependence(self) -> str:
        return self._description.dependence

    @property
    def title(self) -> str | None:
        return self._description.title

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs, with an array's elements one by one."""
        return self._outline.outputs

    @property
    def values(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The exact value of each symbol in a result's `formula`, in coherent units, ready for `subs`.

        It is a view: a named moment or a solution appears in it once a formula has used it.
        """
        return MappingProxyType(self._outline.symbols.values)

    def __getitem__(self, name: str | sp.Symbol) -> Link:
        """One quantity, to be given as an input of another model."""
        return Link(
            self._problem,
            self._problem.array(name) or self._problem.complex(name) or self._problem.resolve(name),
        )

    # Python would otherwise iterate by __getitem__.
    __iter__ = None

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("A Model cannot be changed. Make a new one.")

    __delattr__ = __setattr__

    def _arguments(self) -> dict[str, Any]:
        """The keywords that make this model again."""
        options = ("inputs", "correlations", "unknowns", "units", "dependence", "title")
        return {"equations": self.equations} | {name: getattr(self._description, name) for name in options}

    def _replace(self, **changes: Any) -> "Model":
        return Model(**self._arguments() | changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Model, **self._arguments()), ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._description.meaning() == other._description.meaning()

    def __hash__(self) -> int:
        return hash((frozenset(self.outputs), frozenset(self._description.inputs)))

    def __repr__(self) -> str:
        equations = [str(source) for source in self.equations]
        parts = [repr(equations[0] if len(equations) == 1 else equations)]
        for name, value in self._arguments().items():
            if value and name != "equations" and (name, value) != ("dependence", "copula"):
                text = {key: str(item) for key, item in value.items()} if isinstance(value, dict) else value
                parts.append(repr(text) if name == "inputs" else f"{name}={text!r}")
        return f"Model({', '.join(parts)})"


def as_model(model: Any) -> Model:
    """Every method takes a model, a bare formula, or anything that can make a model of itself."""
    if isinstance(model, Model):
        return model
    if hasattr(model, "_as_model"):
        return model._as_model()
    if isinstance(model, Link):
        raise SymuncError(f"Apply the method first, and then pick the quantity: gum(model)['{model.name}'].")
    expression = as_expression(model)
    return Model(model) if expression is None else first_quantity(expression)._as_model(expression)


def as_problem(model: Any) -> Problem:
    return model if isinstance(model, Problem) else as_model(model)._problem
