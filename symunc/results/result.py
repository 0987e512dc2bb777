"""The object that every method returns."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import wraps
from math import log10
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import sympy as sp
from mpmath.libmp import mpf_sqrt, prec_to_dps

from symunc.errors import SymuncError, listed
from symunc.expressions.building import binary_float
from symunc.methods.base import Propagation
from symunc.methods.catalogue import propagation
from symunc.methods.taylor.gum import first_order
from symunc.methods.taylor.method import nominal
from symunc.methods.terms import spread
from symunc.notes import Note, showing_all_notes, warn
from symunc.probability.habits import HintsAtNames
from symunc.results.complex_result import ComplexParts
from symunc.turns import TakesTurns

if TYPE_CHECKING:
    from symunc.results.array import ArrayResult
    from symunc.results.ellipsoid import Ellipsoid
    from symunc.results.formula import Formula
    from symunc.results.intervals.display import Interval
    from symunc.results.rectangle import Rectangle
    from symunc.results.sensitivities import Sensitivities

_USUAL_DIGITS, _MOST_DIGITS_UNASKED, _DIGITS_OF_U = 15, 100, 3

T = TypeVar("T")
Name: TypeAlias = str | sp.Symbol


def _per_element(scalar: Callable[["Result"], Any]) -> Any:
    """A property that gives a whole array of values where the only output is an array."""

    @wraps(scalar)
    def either(result: "Result") -> Any:
        return scalar(result) if (array := result._array) is None else getattr(array, scalar.__name__)

    return property(either)


class Result(TakesTurns, HintsAtNames):
    """The moments of a model's quantities by one method.

    Values are SymPy objects: Floats when every input is numeric, formulas otherwise. With several outputs,
    pick one by name first: `result["R"].u`. Intermediate quantities are reached the same way.

    >>> import symunc as su
    >>> result = su.taylor(su.Model("A = a*b", {"a": "2 ± 0.1", "b": "3 ± 0.2"}), order=2)
    >>> result.variance
    0.250400000000000
    >>> result.formula.variance
    a**2*u_b**2 + b**2*u_a**2 + u_a**2*u_b**2
    """

    def __init__(
        self, propagation: Propagation, _chosen: str | None = None, _known: dict[Any, Any] | None = None
    ) -> None:
        self._propagation = propagation
        self._problem = propagation.problem
        self._chosen = _chosen
        self._known = {} if _known is None else _known

    def __getitem__(self, name: Any) -> Any:
        if not isinstance(name, str | sp.Symbol) and (whole := self._array) is not None:
            return whole[name]
        if isinstance(name, str | sp.Symbol) and (array := self._problem.array(name)):
            from symunc.results.array import ArrayResult

            return ArrayResult(self, array, self._problem.shapes[array])
        if whole_name := self._problem.complex(name):
            return ComplexResult(self._propagation, whole_name, self._known)
        name = self._problem.resolve(name)
        chosen = Result(self._propagation, name, self._known)
        if ("_notes", chosen._key) not in self._known and name not in self._problem.outputs:
            warn(chosen.notes)
        return chosen

    def __iter__(self) -> Iterator[str]:
        return iter(self.outputs)

    @property
    def _array(self) -> "ArrayResult | None":
        """The only output, if that is a vector, a matrix or a time series."""
        if self._chosen is not None or not self._problem.shapes or len(self._problem.whole_outputs) > 1:
            return None
        (name,) = self._problem.whole_outputs
        return self[name] if name in self._problem.shapes else None

    def _ask(self, question: Callable[..., T], *arguments: Any) -> T:
        """Each answer is computed once, and shared by all views of the result."""
        slot = (question.__name__, *arguments)
        if slot not in self._known:
            self._known[slot] = question(*arguments)
        return self._known[slot]

    def _worked_out(self) -> "Result":
        keys = list(map(self._problem.key, self.outputs))
        for key in keys:
            self._ask(self._propagation.mean, key)
            self._ask(self._propagation.covariance, key, key)
        # Last, when the precision that the values need is known.
        for key in keys:
            self._ask(self._notes, key)
        return self

    @property
    def _written_out(self) -> "Result":
        """With each element of a sum over a range as an input of its own."""
        return self

    def _by(self, method: str, **options: Any) -> "Result":
        """The same quantity by another method."""
        problem = replace(self._problem, outputs=(self.name,))
        return finish(propagation(method, problem, digits=self._propagation.digits, **options))[self.name]

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the quantities that this result reports."""
        return self._problem.outputs if self._chosen is None else (self._chosen,)

    @property
    def name(self) -> str:
        if len(self.outputs) > 1:
            raise SymuncError(
                f"This result has several outputs: {listed(self._problem.whole_outputs)}. "
                f"Choose one, as in result['{self._problem.whole_outputs[0]}'].u."
            )
        return self.outputs[0]

    @property
    def _key(self) -> str:
        return self._problem.key(self._chosen or self.name)

    @property
    def method(self) -> str:
        """Which method this is, as the command line spells it: "gum", "taylor:3", "exact" and so on."""
        return self._propagation.method

    @_per_element
    def unit(self) -> str | None:
        return self._problem.unit(self.name)

    @_per_element
    def mean(self) -> sp.Expr:
        return self._ask(self._resolved_mean, self._key)

    def _resolved_mean(self, key: str) -> sp.Expr:
        """With more than the usual digits where those would not reach well below u."""
        propagation = self._propagation
        mean, needed = self._ask(propagation.mean, key), self._ask(self._digits_to_resolve, key)
        if not _USUAL_DIGITS <= propagation.digits < needed <= _MOST_DIGITS_UNASKED:
            return mean
        digits = needed + _DIGITS_OF_U
        try:
            return sp.Float(nominal(self._problem, key, digits) + self._ask(propagation.bias, key), digits)
        except SymuncError:
            return mean

    def _digits_to_resolve(self, key: str) -> int:
        """How many the mean needs to reach the third digit of u."""
        mean = self._ask(self._propagation.mean, key)
        try:
            variance = self._ask(self._propagation.covariance, key, key) if mean.is_Float else mean
        except SymuncError:
            return 0
        if not (variance.is_Float and mean and variance) or variance._mpf_[0]:
            return 0
        bits = [number._mpf_[2] + number._mpf_[3] for number in (mean, variance)]
        return int((bits[0] - bits[1] / 2) * log10(2)) + 1 + _DIGITS_OF_U

    @_per_element
    def variance(self) -> sp.Expr:
        return self._ask(self._propagation.covariance, self._key, self._key)

    @_per_element
    def u(self) -> sp.Expr:
        """The standard uncertainty. A negative variance has none."""
        variance = self.variance
        if variance.is_Float and not variance._mpf_[0]:  # SymPy's own root would first ask its assumptions
            return binary_float(mpf_sqrt(variance._mpf_, variance._prec, "n"), variance._prec)
        if variance.is_Number:
            if variance < 0:
                raise SymuncError(
                    f"The variance of {self.name} by this series is negative ({sp.Float(variance, 3)}), so "
                    "there is no standard uncertainty. Use taylor, exact, quadrature or monte_carlo."
                )
            return sp.sqrt(variance) if variance else variance
        return spread(variance, self._problem.law)

    @_per_element
    def bias(self) -> sp.Expr:
        """The mean minus the model at the estimates."""
        return self._ask(self._propagation.bias, self._key)

    @property
    def skewness(self) -> sp.Expr:
        return self._shape(3)

    @property
    def kurtosis(self) -> sp.Expr:
        """The fourth standardised moment: 3 for a normal distribution."""
        return self._shape(4)

    def _shape(self, order: int) -> sp.Expr:
        if self.variance.is_Number and self.variance.is_zero:
            raise SymuncError(f"{self.name} has zero variance by this method, so no skewness or kurtosis.")
        return self._ask(self._propagation.standard_moment, self._key, order)

    @property
    def dof(self) -> sp.Expr:
        """The effective degrees of freedom (Welch–Satterthwaite), for `gum`."""
        return self._ask(self._propagation.dof, self._key)

    @property
    def formula(self) -> "Formula":
        """The same result with a symbol for every estimate, uncertainty and correlation."""
        return self._ask(self._formula, self.name)

    def _formula(self, name: str) -> "Formula":
        from symunc.results.formula import formula_of

        formula = formula_of(self._propagation, name)
        if self._problem.unsplit is None:
            return formula
        from symunc.results.complex_formula import in_complex_notation

        return in_complex_notation(formula)

    @property
    def conditions(self) -> sp.Basic:
        """Where the formulas hold, as a SymPy Boolean."""
        keys = map(self._problem.key, self.outputs)
        return sp.And(*(self._ask(self._propagation.conditions, key) for key in keys))

    @property
    def notes(self) -> tuple[Note, ...]:
        keys = map(self._problem.key, self.outputs)
        return tuple(dict.fromkeys(note for key in keys for note in self._ask(self._notes, key)))

    def _notes(self, key: str) -> list[Note]:
        notes = [
            replace(note, minor=True) if note.code == "not-normal" and self._has_gum_u(key) else note
            for note in self._propagation.notes(key)
        ]
        notes += self._digit_notes(key)
        own = [replace(note, _subject=self._problem.name_of(key)) for note in notes]
        return [*own, *self._problem.notes(key)]

    def _has_gum_u(self, key: str) -> bool:
        """Then what was assumed of the inputs' shapes has changed no digit."""
        if not self._problem.is_numeric:
            return False
        try:
            first = first_order(self._problem, _USUAL_DIGITS).variance(key)
            return bool(abs(self._ask(self._propagation.covariance, key, key) - first) < first / 100)
        except SymuncError:
            return False

    def _digit_notes(self, key: str) -> list[Note]:
        needed, name = self._ask(self._digits_to_resolve, key), self._problem.name_of(key)
        if needed - _DIGITS_OF_U < self._propagation.digits:
            return []
        if needed <= prec_to_dps(self._ask(self._resolved_mean, key)._prec):
            return []
        message = f"The estimate of {name} is rounded more coarsely than its u. Use digits={needed}."
        return [Note("imprecise", message)]

    @property
    def details(self) -> dict[str, Any]:
        """What only this method has, such as an error estimate, or the draws and the seed."""
        return dict(self._ask(self._propagation.details, self._key))

    def covariance(self, a: Name, b: Name) -> sp.Expr:
        """Between any two outputs, intermediate quantities or inputs."""
        keys = sorted(self._problem.key(self._problem.resolve(name)) for name in (a, b))
        return self._ask(self._propagation.covariance, *keys)

    def correlation(self, a: Name, b: Name) -> sp.Expr:
        spreads = [self[a].u, self[b].u]
        for name, u in zip((a, b), spreads, strict=True):
            if u.is_Number and u.is_zero:
                raise SymuncError(f"{name} has zero uncertainty by this method, so it has no correlation.")
        covariance = self.covariance(a, b)
        if covariance.is_Number and covariance.is_zero:
            return covariance
        ratio = covariance / (spreads[0] * spreads[1])
        # Rounding can leave the last digit just outside [-1, 1].
        if ratio.is_Float and 1 < abs(ratio) < 1 + sp.Rational(10) ** (2 - self._propagation.digits):
            return sp.Float(sp.sign(ratio), self._propagation.digits)
        return ratio

    def covariance_matrix(self, *names: Name) -> sp.Matrix:
        """Of the named quantities, or of all the outputs."""
        chosen = self._scalars(names)
        return sp.Matrix([[self.covariance(a, b) for b in chosen] for a in chosen])

    def correlation_matrix(self, *names: Name) -> sp.Matrix:
        """Of the named quantities, or of all the outputs."""
        chosen = self._scalars(names)
        return sp.Matrix([[self.correlation(a, b) for b in chosen] for a in chosen])

    def _scalars(self, names: tuple[Name, ...]) -> list[str]:
        return [scalar for name in names or self.outputs for scalar in self._problem.scalars(name)]

    def interval(self, p: Any = None, kind: str | None = None, *, k: Any = None) -> "Interval":
        """A coverage interval, which unpacks to (low, high).

        `p` is the coverage probability, 0.95 by default, or a pair of quantiles. `k` gives mean ± k·u.
        Each method has a default `kind` that suits it.

        >>> import symunc as su
        >>> low, high = su.gum(su.Model("2*x", {"x": "10 ± 0.5"})).interval(k=2)
        >>> float(low), float(high)
        (18.0, 22.0)
        """
        from symunc.results.intervals import interval

        return interval(self, p, kind, k)

    def ellipsoid(self, *names: Name, p: Any = 0.95, kind: str = "normal") -> "Ellipsoid":
        """The coverage region of the named quantities together, or of all the outputs."""
        from symunc.results.ellipsoid import ellipsoid

        return ellipsoid(self, names, p, kind)

    def rectangle(self, *names: Name, p: Any = 0.95) -> "Rectangle":
        """The coverage region mean ± k·u, for the named quantities at once, or for all the outputs."""
        from symunc.results.rectangle import Rectangle

        return Rectangle(self, names, p)

    def expectation(self, expression: str | sp.Expr) -> sp.Expr:
        """E[expression], for any expression in the model's inputs and quantities, by this result's method.

        Under `gum` and `taylor` each quantity stands for its Taylor polynomial, so that E[y²] - E[y]² is
        the variance. An expression that is no polynomial in them is expanded to twice the order.

        >>> import symunc as su
        >>> su.taylor(su.Model("y = x^2", {"x": "0 ± sigma"}), order=2).expectation("x^2*y")
        3*sigma**4
        """
        from symunc.model.extension import with_formula

        problem, name = with_formula(self._problem, expression)
        value, notes = self._propagation.expectation(problem, name)
        warn(notes)
        return value

    def sensitivities(self) -> "Sensitivities":
        """How this quantity's mean and u change with each input's mean and u.

        >>> import symunc as su
        >>> su.taylor(su.Model("x^2", {"x": "mu ± sigma"}), order=2).sensitivities()["x"].mean_by_u
        2*sigma
        """
        from symunc.results.sensitivities import Sensitivities

        return Sensitivities(self)

    def plot(self, ax: Any = None, *, p: Any = None, kind: str | None = None, k: Any = None) -> Any:
        """Draw the quantity's distribution with its coverage interval, and return the axes."""
        from symunc.plots.density import plot_result

        return plot_result(self, ax, p, kind, k)

    def text(self, *, concise: bool = False, significant_digits: int = 2, all_notes: bool = False) -> str:
        """The result rounded to the `significant_digits` of u; `concise` writes it as 1.001(15).

        `all_notes` adds the notes that cannot change a reported digit.
        """
        from symunc.results.display import as_text

        with showing_all_notes(all_notes):
            return as_text(self, concise=concise, digits=significant_digits)

    def latex(self, **options: Any) -> str:
        """The result as one LaTeX formula that needs only amsmath.

        `siunitx=True` and `decimal_comma=True` change how its numbers are written.
        """
        from symunc.results.display import as_latex

        return as_latex(self, **options)

    def __format__(self, specification: str) -> str:
        from symunc.render.format_spec import formatted

        if not specification:
            return str(self)
        if self._array is not None:
            raise SymuncError("A format applies to one element, as in f'{result[0]:.2u}'.")
        return formatted(self.mean, self.u, self.unit, specification)

    def __repr__(self) -> str:
        return self.text() if self._array is None else repr(self._array)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        from symunc.results.display import as_notebook

        return as_notebook(self) if self._array is None else self._array._repr_mimebundle_()


class ComplexResult(ComplexParts, Result):
    """A complex quantity. `real`, `imag`, `magnitude` and `phase` are ordinary results.

    `mean` is complex, and `u` is a pair for the two parts.

    >>> import symunc as su
    >>> result = su.gum(su.Model("G = (Z - 50)/(Z + 50)", {"Z": su.complex_normal(75 + 30j, 0.5)}))
    >>> result
    G = (0.2436 ± 0.0030) + (0.1815 ± 0.0030)j  (GUM, first order)
    >>> result.polar
    G = (0.3038 ± 0.0030) ∠ (36.70 ± 0.57)°  (GUM, first order)
    """


def finish(propagation: Propagation) -> Result:
    """The result, worked out so that errors and warnings come at once."""
    result = Result(propagation)._worked_out()
    warn(result.notes)
    first, *others = propagation.problem.whole_outputs
    return result[first] if not others and propagation.problem.complex(first) else result
