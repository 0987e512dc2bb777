"""The true moments, by numerical integration."""

from typing import Any

from symunc.methods.quadrature.propagation import Quadrature
from symunc.model.model import as_problem
from symunc.results.result import Result, finish


def quadrature(model: Any, *, digits: int = 15, partition: int | None = None) -> Result:
    """The true moments of a numeric model, E[y^k] = ∫ f(x)^k p(x) dx, with an estimate of their error.

    Independent parts of the model are integrated apart, and the range is split at kinks and jumps.
    `result.details` has the error estimates, and a note says when they are large.

    >>> import symunc as su
    >>> result = su.quadrature(su.Model("1/(1 + x^2)", {"x": "0 ± 1"}))
    >>> print(f"{result.mean:.12f} {result.u:.12f}")
    0.655679542419 0.264734466312
    >>> result.details["error_u"] < 1e-13
    True

    A quotient by a normal input has no moments, strictly. If the pole is far away, the answer is for inputs
    that stop short of it, and a note says so. If it is within reach, NoMomentsError is raised.

    >>> result = su.quadrature(su.Model("a/b", {"a": "1 ± 0.1", "b": "10 ± 0.1"}))
    >>> [note.code for note in result.notes]
    ['truncated']

    `digits` above 15 integrates in mpmath, which only parts with few inputs allow. `partition=4` uses the
    method of Christianson and Cox instead: a Taylor series of that degree in each of many boxes.
    """
    return finish(Quadrature(as_problem(model), digits, partition))
