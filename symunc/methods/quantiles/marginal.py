"""An input's distribution function and its inverse, in mpmath."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symunc.algebra.points import Points
from symunc.algebra.tape import tape_of
from symunc.methods.quantiles.law import UnsuitableError
from symunc.probability.distribution import Distribution
from symunc.probability.families.affine import Affine
from symunc.probability.families.beta import Beta
from symunc.probability.families.positive import Gamma
from symunc.probability.families.student import StudentT
from symunc.results.intervals.factors import t_tail

# Beyond this, mpmath's series for the incomplete beta and gamma functions take too long or fail.
_LARGEST_SHAPE = 2000


def distribution_function(marginal: Distribution, points: Points) -> Callable[[Any], Any]:
    """x ↦ P(X ≤ x), for a continuous input."""
    inside = _inside(marginal, points)
    low, high = map(points.constant, marginal.support)
    return lambda x: points.number(0 if x <= low else 1 if x >= high else inside(x))


def _inside(marginal: Distribution, points: Points) -> Callable[[Any], Any]:
    library, constant = points.library, points.constant
    if isinstance(marginal, Affine):
        base = distribution_function(marginal._base, points)
        factor, offset = constant(marginal._factor), constant(marginal._offset)
        return lambda x: base((x - offset) / factor) if factor > 0 else 1 - base((x - offset) / factor)
    if isinstance(marginal, StudentT):
        mean, scale, dof = map(constant, (marginal.mean, marginal._gum_u, marginal.dof))
        return lambda x: abs((x > mean) - t_tail(abs(x - mean) / scale, dof, points.dps))
    if isinstance(marginal, Beta):
        a, b, low, width = map(constant, (*marginal._exponents, marginal.support[0], marginal._width))
        if a + b > _LARGEST_SHAPE:
            raise UnsuitableError
        return lambda x: library.betainc(a, b, 0, min((x - low) / width, 1), regularized=True)
    if isinstance(marginal, Gamma):
        shape, scale = constant(marginal._shape), constant(marginal._scale)
        if shape > _LARGEST_SHAPE:
            raise UnsuitableError
        return lambda x: library.gammainc(shape, 0, x / scale, regularized=True)
    formula = marginal._cdf(sp.Symbol("x"))
    if formula is None:
        raise UnsuitableError
    tape = tape_of(formula)
    return lambda x: tape.run(points, {"x": x})[0]
