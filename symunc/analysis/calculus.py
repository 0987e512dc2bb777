"""Arithmetic on μ ± σ (Mikhailov and Aibe). It only records the model; the methods do the work."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import cache, partial
from itertools import count
from typing import TYPE_CHECKING, Any, NoReturn

import sympy as sp

from symunc.analysis.pm_formula import Recorded, formula_of, in_sources, input_formula
from symunc.analysis.pm_numbers import plain_numbers
from symunc.analysis.pm_record import Record
from symunc.analysis.pm_sources import Source, Written, legend_of, written_out
from symunc.errors import SymuncError, suggestion
from symunc.functions.table import BY_NAME
from symunc.model.computed import as_expression
from symunc.model.model import Model
from symunc.model.quoting import requoted
from symunc.notes import Note, warn
from symunc.probability.distribution import Distribution
from symunc.probability.families.complex_valued import complex_inputs
from symunc.probability.families.normal import Normal, normal
from symunc.probability.foreign import gather_inputs
from symunc.probability.habits import HintsAtNames
from symunc.probability.pint_values import is_pint, unit_name
from symunc.render.text import text
from symunc.results.propagate import gum
from symunc.syntax.elements import element_names
from symunc.syntax.names import canonical_name
from symunc.syntax.numbers import exact_number
from symunc.turns import TakesTurns, in_turn

_NUMPY_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "remainder": BY_NAME["mod"].build,
    "negative": operator.neg,
    "square": lambda x: x**2,
    "positive": operator.pos,
    "conjugate": operator.pos,
    "float_power": operator.pow,
    "reciprocal": lambda x: 1 / x,
    "exp2": lambda x: 2**x,
    "deg2rad": BY_NAME["radians"].build,
    "rad2deg": BY_NAME["degrees"].build,
    "absolute": BY_NAME["abs"].build,
    "fabs": BY_NAME["abs"].build,
    "minimum": BY_NAME["min"].build,
    "maximum": BY_NAME["max"].build,
}
_NUMPY_COMPARISONS = {
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
}
# For an array of objects, NumPy calls the method of this name on each element.
_NUMPY_METHODS = {
    *("sqrt", "cbrt", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "hypot", "fabs"),
    *(
        "sin",
        "cos",
        "tan",
        "arcsin",
        "arccos",
        "arctan",
        "arctan2",
        "radians",
        "degrees",
        "deg2rad",
        "rad2deg",
    ),
    *("sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh"),
}
_ARITHMETIC = {operator.add, operator.sub, operator.mul, operator.truediv, operator.neg, operator.pow}
_serials = count()


class _NoPlainNumberError(SymuncError, TypeError):
    """A TypeError too, which is what NumPy and SymPy expect when they try a conversion."""


def _floor_divide(above: sp.Expr, below: sp.Expr) -> sp.Expr:
    return BY_NAME["floor"].build(above / below)


def _operator(operation: Callable[..., sp.Expr], *, reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Uncertain", *other: Any) -> Any:
        return _broadcast(partial(_combined, operation), (*other, self) if reflected else (self, *other))

    return method


def _broadcast(function: Callable[[Any], Any], operands: Any) -> Any:
    """function(operands), element by element if there are arrays among them."""
    if not any(type(operand) is not Uncertain and getattr(operand, "ndim", 0) for operand in operands):
        return function(operands)
    import numpy as np

    arrays = [pm(x) if is_pint(x) else x for x in operands]
    each = np.frompyfunc(lambda *items: function(items), len(arrays), 1)
    return each(*(np.asarray(array, dtype=object) for array in arrays))


def _numpy_function(name: str) -> Any:
    return _NUMPY_OPERATORS.get(name) or (BY_NAME[name].build if name in BY_NAME else None)


def _comparison(relation: Any) -> Callable[..., Any]:
    def method(self: "Uncertain", other: Any) -> Any:
        if getattr(other, "ndim", 0):
            return NotImplemented
        other = pm(other) if is_pint(other) else other if isinstance(other, sp.Expr) else exact_number(other)
        return _decidable(relation)(self, other, evaluate=False)

    return method


@cache
def _decidable(relation: Any) -> Any:
    """The relation stays a condition in a formula, but `if`, `max` and `sorted` can ask for its truth."""

    def truth(self: sp.Rel) -> bool:
        gap = gum(_combined(operator.sub, self.args))
        if not gap.mean.is_number:
            raise _NoPlainNumberError("Quantities in symbols have no order. Use x.apply('max', y).")
        if gap.u.is_number and abs(gap.mean) < 2 * gap.u:
            message = (
                f"{self.lhs} and {self.rhs} were compared by their estimates, but their order is uncertain. "
                "numpy.maximum and numpy.minimum keep both in the model."
            )
            warn([Note("order-assumed", message, serious=True)])
        return bool(relation(gap.mean, 0))

    return type(relation.__name__, (relation,), {"__bool__": truth, "func": property(lambda _: relation)})


class Uncertain(Recorded, TakesTurns, HintsAtNames):
    """A quantity made by `pm`, or computed from such. It shows its first-order `mean` ± `u`.

    It is a SymPy atom, so that `sympy.sin(x)` is a model too.
    """

    is_commutative = True
    is_number = False
    # Above SymPy's own, so that `symbol * x` comes here as well.
    _op_priority = 20.0

    def __new__(cls, record: Record) -> "Uncertain":
        quantity = super().__new__(cls)
        quantity._record = record
        return quantity

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (Record(written=formula_of(self._record)),)

    @property
    def _expression(self) -> sp.Expr:
        return formula_of(self._record).expression

    def _hashable_content(self) -> tuple[sp.Expr]:
        return (self._expression,)

    __add__, __radd__ = _operator(operator.add), _operator(operator.add, reflected=True)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, reflected=True)
    __mul__, __rmul__ = _operator(operator.mul), _operator(operator.mul, reflected=True)
    __truediv__, __rtruediv__ = _operator(operator.truediv), _operator(operator.truediv, reflected=True)
    __pow__, __rpow__ = _operator(operator.pow), _operator(operator.pow, reflected=True)
    __neg__, __abs__ = _operator(operator.neg), _operator(BY_NAME["abs"].build)
    __mod__, __rmod__ = _operator(BY_NAME["mod"].build), _operator(BY_NAME["mod"].build, reflected=True)
    __floordiv__, __rfloordiv__ = _operator(_floor_divide), _operator(_floor_divide, reflected=True)
    __floor__, __ceil__ = _operator(BY_NAME["floor"].build), _operator(BY_NAME["ceil"].build)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, (sp.Lt, sp.Le, sp.Gt, sp.Ge))

    def __round__(self, *_: Any) -> NoReturn:
        raise _NoPlainNumberError(
            "Rounding would lose the uncertainty. Print it as f'{x:.2u}' or f'{x:.3f}'."
        )

    def conjugate(self) -> "Uncertain":
        return self

    if not TYPE_CHECKING:  # a type checker would then accept every name

        def __getattr__(self, name: str) -> Any:
            if name in _NUMPY_METHODS:
                return lambda *others: _combined(_numpy_function(name), [self, *others])
            return self.__round__ if name == "rint" else super().__getattr__(name)

    def __float__(self) -> float:
        raise _NoPlainNumberError(
            "A plain number would lose the uncertainty. Take .mean or .u, or use NumPy or .apply()."
        )

    __int__ = __float__

    def apply(self, function: str, *others: Any) -> "Uncertain":
        """Any function that a formula may call, by name: `x.apply("sin")`, `y.apply("atan2", x)`."""
        if (found := BY_NAME.get(function.lower())) is None:
            raise SymuncError(f"There is no function '{function}'.{suggestion(function, BY_NAME)}")
        if not found.arity[0] <= 1 + len(others) <= found.arity[1]:
            raise SymuncError(f"{function} does not take {1 + len(others)} argument(s).")
        return _combined(found.build, [self, *others])

    def __array_ufunc__(self, ufunc: Any, how: str, *operands: Any, **options: Any) -> Any:
        name, (out,) = ufunc.__name__, options.pop("out", (None,))
        build, compare = _numpy_function(name), _NUMPY_COMPARISONS.get(name)
        if not (build or compare) or how != "__call__" or options:
            raise _NoPlainNumberError(
                f"numpy.{name} cannot carry an uncertainty here. Apply it to each quantity's .mean."
            )
        if compare:
            found = _broadcast(lambda pair: bool(compare(pm(pair[0]), pair[1])), operands)
            found = found.astype(bool) if hasattr(found, "astype") else found
        else:
            found = _broadcast(partial(_combined, build), operands)
        if out is None:
            return found
        out[...] = found
        return out

    def _as_model(self, around: sp.Expr | None = None) -> Model:
        (expression,), sources, _ = in_sources([self if around is None else around])
        equations, inputs = written_out({None: expression}, sources)
        model = Model(equations, inputs)
        if len(equations) == 1 and (legend := legend_of(inputs, sources)):
            vars(model)["_problem"] = requoted(
                model._problem, lambda _: f"{text(equations[0])} with {legend}"
            )
        return model

    def _as_inputs(self, targets: Mapping[str, sp.Expr], typed: str) -> Written:
        """The equations and inputs that give a model these quantities by name."""
        expressions, sources, _ = in_sources(targets.values())
        return written_out(dict(zip(targets, expressions, strict=True)), sources, typed)

    def _as_input(self) -> Distribution:
        source = formula_of(self._record).sources.get(self._expression)
        if not isinstance(source, Source):
            raise SymuncError("A computed pm quantity cannot stand here. Make it an input of its own.")
        return source.distribution

    def _first_order(self) -> tuple[sp.Expr, sp.Expr, str | None, bool]:
        """The mean, u and unit, and whether all inputs are numbers."""
        if numbers := plain_numbers(self._record):
            return *numbers, None, True
        result = gum(self)
        return result.mean, result.u, result.unit, result._problem.is_numeric

    @property
    def mean(self) -> sp.Expr:
        return self._first_order()[0]

    @property
    def u(self) -> sp.Expr:
        return self._first_order()[1]

    @property
    def unit(self) -> str | None:
        return self._first_order()[2]

    @in_turn
    def _shown(self, *, latex: bool) -> str:
        from symunc.render.latex import latex as typeset
        from symunc.render.rounding import format_measurement

        mean, u, unit, is_numeric = self._first_order()
        if is_numeric:
            return format_measurement(mean, u, latex=latex, unit=unit)
        write = typeset if latex else text
        return write(mean) + (r" \pm " if latex else " ± ") + write(u)

    def __repr__(self) -> str:
        return self._shown(latex=False)

    __str__ = __repr__

    def __format__(self, specification: str) -> str:
        if not specification:
            return str(self)
        from symunc.render.format_spec import formatted

        return formatted(*self._first_order()[:3], specification)

    def _sympystr(self, printer: Any) -> str:
        return f"({self})"

    def _latex(self, printer: Any) -> str:
        return rf"\left({self._shown(latex=True)}\right)"

    def _repr_latex_(self) -> str:
        return f"${self._shown(latex=True)}$"


def _is_plain(number: Any) -> bool:
    return (isinstance(number, float) and math.isfinite(number)) or type(number) is int


def _operand(operand: Any) -> Any:
    if type(operand) is Uncertain:
        return operand._record
    if _is_plain(operand):
        return operand
    if isinstance(operand, str):
        raise SymuncError(f"Text such as {operand!r} cannot enter the ± calculus. Use pm() or a symbol.")
    if hasattr(operand, "_REGISTRY"):
        return _operand(pm(operand if is_pint(operand) else 1 * operand))
    if hasattr(operand, "std_dev"):
        return _operand(pm(operand))
    return operand if isinstance(operand, sp.Expr) else exact_number(operand)


def _combined(operation: Callable[..., sp.Expr], operands: Any) -> Uncertain:
    record = Record(operation, tuple(map(_operand, operands)))
    if operation not in _ARITHMETIC or any(isinstance(operand, sp.Expr) for operand in record.operands):
        _check(record)
    return Uncertain(record)


@in_turn
def _check(record: Record) -> None:
    """Have a function refuse its constant arguments at once, and write out quantities held by SymPy."""
    if any(isinstance(operand, sp.Expr) and operand.has(Uncertain) for operand in record.operands):
        formula_of(record)
    elif record.operation not in _ARITHMETIC and any(type(each) is not Record for each in record.operands):
        stand_ins = (
            sp.Dummy() if type(each) is Record else in_sources([each])[0][0] for each in record.operands
        )
        record.operation(*stand_ins)


@in_turn
def pm(
    value: Any, u: Any = None, *, correlated: bool = False, name: str | None = None, unit: Any = None
) -> Any:
    """The quantity `value` ± `u`, in numbers or symbols. Alone, `value` is any input's text.

    Quantities are independent, except that all those made with `correlated=True` are fully correlated
    with each other. One object is one quantity however often it is used. NumPy's functions, and
    `x.apply("sin")`, give another such quantity. Any method takes it as its model, and a model as an
    input. A list or an array of values gives a NumPy array of quantities.

    >>> import symunc as su
    >>> x = su.pm(10, 0.1)
    >>> x * su.pm(2, 0.05), x - x
    (20.00 ± 0.54, 0 ± 0)
    >>> su.exact(su.pm("mu", "sigma") ** 2).mean
    mu**2 + sigma**2
    >>> f"{su.pm([3, 4], 0.1, unit='mm').sum():.1u}"
    '(7.0 ± 0.1) mm'
    """
    if _is_plain(value) and _is_plain(u) and u >= 0 and not correlated and name is None and unit is None:
        return _plain_quantity(value, u)
    is_array = isinstance(value, list) or getattr(value, "ndim", 0) > 0
    if u is None and not is_array and (computed := as_expression(value)) is not None:
        if correlated or name or unit:
            raise SymuncError("A computed quantity takes its correlations, names and unit from its parts.")
        return _combined(operator.pos, [computed])
    key, unit = "pm" if name is None else canonical_name(name), unit_name(unit)
    given = value if u is None else (value, u)
    if unit and isinstance(u, str):
        given = _with_unit(value, u, unit)
    laws = gather_inputs({key: given})
    if key not in laws.shapes:
        return _new_quantity(laws[key], key if name else None, correlated, unit)
    import numpy as np

    from symunc.analysis.pm_array import Quantities

    shape = laws.shapes[key]
    array = Quantities(shape, dtype=object)
    for index, element in zip(np.ndindex(shape), element_names(key, shape), strict=True):
        label = "_".join(map(str, (key, *index))) if name else None
        array[index] = _new_quantity(laws[element], label, correlated, unit)
    return array


def _with_unit(value: Any, u: str, unit: str) -> Any:
    """The unit comes first, since a `u` such as "2 um" is converted to it."""
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        return [_with_unit(item, u, unit) for item in value]
    return normal(value, u, unit=unit)


def _new_quantity(law: Distribution, name: str | None, correlated: bool, unit: str | None) -> Uncertain:
    if complex_inputs({"pm": law}):
        raise SymuncError("The ± calculus is for real quantities. Make a complex one an input of a Model.")
    if unit and law.unit != unit:
        if law.unit:
            raise SymuncError(f"There are two units, {law.unit} and {unit}. Keep one.")
        law = law._replace(unit=unit)
    record = Record(written=input_formula(law, name, correlated, next(_serials)))
    if type(law) is Normal and not (correlated or law.unit or law._loadings or law._remark):
        record.numbers, record.name = None if law._joined else (law.mean, law.u), name
    return Uncertain(record)


def _plain_quantity(value: float, u: float) -> Uncertain:
    record = Record()
    record.numbers, record.serial = (value, u), next(_serials)
    return Uncertain(record)
