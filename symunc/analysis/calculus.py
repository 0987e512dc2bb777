"""Arithmetic on μ ± σ (Mikhailov and Aibe). It only records the model; the methods do the work."""

import operator
from collections.abc import Callable
from itertools import combinations, count
from typing import Any, NamedTuple

import sympy as sp

from symunc.errors import SymuncError, suggestion
from symunc.methods.gum import gum
from symunc.model.model import Model
from symunc.probability.constructors import as_distribution
from symunc.probability.distribution import Distribution
from symunc.results.result import Result
from symunc.syntax.functions import FUNCTIONS
from symunc.syntax.names import canonical_name
from symunc.syntax.numbers import exact_number

_FUNCTIONS = {name: function for function in FUNCTIONS for name in function.names}
_NUMPY_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "square": lambda x: x**2,
    "absolute": _FUNCTIONS["abs"].build,
    "minimum": _FUNCTIONS["min"].build,
    "maximum": _FUNCTIONS["max"].build,
}


class _Source(NamedTuple):
    name: str | None
    distribution: Distribution
    correlated: bool


def _operator(operation: Callable[..., sp.Expr], *, reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Uncertain", *other: Any) -> Any:
        if any(getattr(item, "ndim", 0) for item in other):
            return NotImplemented
        return _combined(operation, [*other, self] if reflected else [self, *other])

    return method


class Uncertain(sp.AtomicExpr):
    """A quantity made by `pm`, or computed from such. It shows its first-order `mean` ± `u`.

    It is a SymPy atom, so that `sympy.sin(x)` is a model too.
    """

    is_commutative = True
    is_number = False
    # Above SymPy's own, so that `symbol * x` comes here as well.
    _op_priority = 20.0
    _expression: sp.Expr
    _sources: dict[sp.Dummy, _Source]

    def __new__(cls, expression: sp.Expr, sources: dict[sp.Dummy, _Source]) -> "Uncertain":
        quantity = super().__new__(cls)
        quantity._expression, quantity._sources = expression, sources
        return quantity

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self._expression, self._sources

    def _hashable_content(self) -> tuple[sp.Expr]:
        return (self._expression,)

    __add__, __radd__ = _operator(operator.add), _operator(operator.add, reflected=True)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, reflected=True)
    __mul__, __rmul__ = _operator(operator.mul), _operator(operator.mul, reflected=True)
    __truediv__, __rtruediv__ = _operator(operator.truediv), _operator(operator.truediv, reflected=True)
    __pow__, __rpow__ = _operator(operator.pow), _operator(operator.pow, reflected=True)
    __neg__, __abs__ = _operator(operator.neg), _operator(_FUNCTIONS["abs"].build)

    def apply(self, function: str, *others: Any) -> "Uncertain":
        """Any function that a formula may call, by name: `x.apply("sin")`, `y.apply("atan2", x)`."""
        if (found := _FUNCTIONS.get(function.lower())) is None:
            raise SymuncError(f"There is no function '{function}'.{suggestion(function, _FUNCTIONS)}")
        if not found.arity[0] <= 1 + len(others) <= found.arity[1]:
            raise SymuncError(f"{function} does not take {1 + len(others)} argument(s).")
        return _combined(found.build, [self, *others])

    def __array_ufunc__(self, ufunc: Any, how: str, *operands: Any, **options: Any) -> Any:
        name = ufunc.__name__
        build = _NUMPY_OPERATORS.get(name) or (_FUNCTIONS[name].build if name in _FUNCTIONS else None)
        if build is None or how != "__call__" or options or any(getattr(x, "ndim", 0) for x in operands):
            return NotImplemented
        return _combined(build, operands)

    def _as_model(self, around: sp.Expr | None = None) -> Model:
        whole = self if around is None else _combined(lambda expression: expression, [around])
        sources = dict(sorted(whole._sources.items(), key=lambda item: item[0].dummy_index))
        taken = {symbol.name for symbol in whole._expression.free_symbols - sources.keys()}
        taken.update(symbol.name for s in sources.values() for symbol in s.distribution._free_symbols)
        given = [source.name for source in sources.values() if source.name]
        if twice := [name for name in given if given.count(name) > 1]:
            raise SymuncError(f"Two different quantities are named {twice[0]}. Rename one.")
        free = (name for i in count(1) if (name := f"x{i}") not in taken and name not in given)
        names = {dummy: source.name or next(free) for dummy, source in sources.items()}
        together = [names[dummy] for dummy, source in sources.items() if source.correlated]
        return Model(
            whole._expression.xreplace({dummy: sp.Symbol(name) for dummy, name in names.items()}),
            {names[dummy]: source.distribution for dummy, source in sources.items()},
            correlations=dict.fromkeys(combinations(together, 2), 1),
        )

    @property
    def mean(self) -> sp.Expr:
        return gum(self).mean

    @property
    def u(self) -> sp.Expr:
        return gum(self).u

    def _shown(self, *, latex: bool) -> str:
        from symunc.render.latex import latex as typeset
        from symunc.render.rounding import format_measurement
        from symunc.render.text import text

        result: Result = gum(self)
        if result._problem.is_numeric:
            return format_measurement(result.mean, result.u, latex=latex, unit=result.unit)
        write = typeset if latex else text
        return write(result.mean) + (r" \pm " if latex else " ± ") + write(result.u)

    def __repr__(self) -> str:
        return self._shown(latex=False)

    __str__ = __repr__

    def _sympystr(self, printer: Any) -> str:
        return f"({self})"

    def _latex(self, printer: Any) -> str:
        return rf"\left({self._shown(latex=True)}\right)"

    def _repr_latex_(self) -> str:
        return f"${self._shown(latex=True)}$"


def _combined(operation: Callable[..., sp.Expr], operands: Any) -> Uncertain:
    sources: dict[sp.Dummy, _Source] = {}
    expressions = []
    for operand in operands:
        if isinstance(operand, str):
            raise SymuncError(f"Text such as {operand!r} cannot enter the ± calculus. Use pm() or a symbol.")
        expression = operand if isinstance(operand, sp.Expr) else exact_number(operand)
        quantities = expression.atoms(Uncertain)
        for quantity in quantities:
            sources |= quantity._sources
        expressions.append(expression.xreplace({quantity: quantity._expression for quantity in quantities}))
    return Uncertain(operation(*expressions), sources)


def pm(value: Any, u: Any = None, *, correlated: bool = False, name: str | None = None) -> Uncertain:
    """The quantity `value` ± `u`, in numbers or symbols. Alone, `value` is any input's text.

    Quantities are independent, except that all those made with `correlated=True` are fully correlated
    with each other. One object is one quantity however often it is used. NumPy's functions, and
    `x.apply("sin")`, give another such quantity. Any method takes it as its model.

    >>> import symunc as su
    >>> x = su.pm(10, 0.1)
    >>> x * su.pm(2, 0.05), x - x
    (20.00 ± 0.54, 0 ± 0)
    >>> su.exact(su.pm("mu", "sigma") ** 2).mean
    mu**2 + sigma**2
    """
    if u is None and isinstance(value, sp.Expr) and value.has(Uncertain):
        if correlated or name:
            raise SymuncError("A computed quantity takes its correlations and names from its parts.")
        return _combined(lambda expression: expression, [value])
    name = None if name is None else canonical_name(name)
    distribution = as_distribution(value if u is None else (value, u), name or "pm")
    symbol = sp.Dummy()
    return Uncertain(symbol, {symbol: _Source(name, distribution, correlated)})
