"""What a method has to answer. `Result` builds everything that users see on top of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import sympy as sp

from symunc.algebra.precision import check_digits
from symunc.errors import SymuncError
from symunc.model.problem import Problem
from symunc.notes import Note

if TYPE_CHECKING:
    from symunc.results.formula import Formula


class Expectation(NamedTuple):
    value: sp.Expr
    error: sp.Expr = sp.S.Zero
    notes: Sequence[Note] = ()


class NoDofError(SymuncError):
    """There are no effective degrees of freedom. An interval can use the `substitute` and give the `note`."""

    def __init__(self, reason: str, mend: str = "", substitute: sp.Expr = sp.oo, instead: str = "") -> None:
        super().__init__(f"{reason} {mend}".strip())
        self.substitute = substitute
        self.note = Note("dof-assumed", f"{reason} {instead} {mend}")


class Propagation(ABC):
    """One method applied to one problem. A `key` is a node of the problem's graph, or one of its leaves.

    Values are Floats of `digits` digits when the problem is numeric, and formulas otherwise.
    `Result` asks for each value once, so only shared intermediate work needs caching here.
    """

    #: The interval that `Result.interval` gives when no kind is named.
    default_interval: ClassVar[str] = "normal"

    #: Whether any number of digits can be had at little cost, as finite differences need.
    has_any_precision: ClassVar[bool] = False

    #: `methods.catalogue.run_method`, from a method with a distribution: its plot has the GUM's beside it.
    run_method: ClassVar[Callable[..., Any]]

    def __init__(self, problem: Problem, digits: int = 15) -> None:
        self.problem = problem
        self.digits = check_digits(digits)

    @property
    @abstractmethod
    def method(self) -> str:
        """The name on the command line and in JSON, such as "gum" or "taylor:3"."""

    @property
    @abstractmethod
    def label(self) -> str:
        """The name for readers, such as "Taylor polynomial, degree 3"."""

    @abstractmethod
    def mean(self, key: str) -> sp.Expr: ...

    @abstractmethod
    def covariance(self, a: str, b: str) -> sp.Expr: ...

    @abstractmethod
    def central_moment(self, key: str, order: int) -> sp.Expr:
        """Of order 3 or 4."""

    @abstractmethod
    def rerun(self, problem: Problem) -> "Propagation":
        """The same method with the same options on another problem."""

    @abstractmethod
    def nominal(self, key: str) -> sp.Expr:
        """The model at the estimates. `methods.expansion.nominal.nominal` computes it for any method."""

    def bias(self, key: str) -> sp.Expr:
        """Override where the difference can be had without cancellation."""
        return self.mean(key) - self.nominal(key)

    def standard_moment(self, key: str, order: int) -> sp.Expr:
        """Skewness (3) or kurtosis (4). The variance is not zero."""
        return self.central_moment(key, order) / self.covariance(key, key) ** sp.Rational(order, 2)

    def expectation(self, problem: Problem, key: str) -> tuple[sp.Expr, Sequence[Note]]:
        """The mean of `key`, the last stage of a problem that extends this one, with its notes."""
        extended = self.rerun(problem)
        return extended.mean(key), extended.notes(key)

    def notes(self, key: str) -> Sequence[Note]:
        return ()

    def conditions(self, key: str) -> sp.Basic:
        return sp.true

    def details(self, key: str) -> dict[str, Any]:
        """What only this method has, such as an error estimate or a seed: numbers and text, by JSON name."""
        return {}

    def formula(self, name: str) -> "Formula":
        """By the quantity's name, not its key: a formula holds no unit conversion."""
        raise SymuncError(f"{self.label} gives numbers only. For a formula use gum, taylor, series or exact.")

    def has_short_formula(self, name: str) -> bool:
        """Whether `formula` is quick and readable enough to be shown unasked."""
        return False

    def dof(self, key: str) -> sp.Expr:
        raise SymuncError("Degrees of freedom belong to the GUM's first-order method: use gum(model).dof.")

    def quantiles(self, key: str, probabilities: Sequence[sp.Expr]) -> Sequence[sp.Expr]:
        """As `intervals.Quantiles`, they can also say how they were found."""
        raise self._no_distribution()

    def shortest(self, key: str, p: sp.Expr) -> Sequence[sp.Expr]:
        """The ends of the shortest interval that holds the probability p."""
        raise self._no_distribution()

    def _no_distribution(self) -> SymuncError:
        return SymuncError(
            f"{self.label} gives moments only. For quantiles use exact, quadrature or monte_carlo."
        )

    @staticmethod
    def true_mean(problem: Problem) -> Expectation:
        """The mean of a problem's only output under the model itself: see `methods.referee`."""
        raise SymuncError("This method has no way to check an expectation against the model.")
