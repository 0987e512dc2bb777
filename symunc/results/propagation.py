"""What a method has to answer. `Result` builds everything that users see on top of it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import sympy as sp

from symunc.algebra.precision import check_digits
from symunc.errors import SymuncError
from symunc.model.problem import Problem
from symunc.notes import Note

if TYPE_CHECKING:
    from symunc.results.formula import Formula


class Propagation(ABC):
    """One method applied to one problem. A `key` is a node of the problem's graph, or one of its leaves.

    Values are Floats of `digits` digits when the problem is numeric, and formulas otherwise.
    `Result` asks for each value once, so only shared intermediate work needs caching here.
    """

    #: The interval that `Result.interval` gives when no kind is named.
    default_interval: ClassVar[str] = "normal"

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
        raise SymuncError(
            f"{self.label} gives moments, not a distribution. For quantiles use exact, quadrature or monte_carlo."
        )
