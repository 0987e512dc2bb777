"""Inputs that must be drawn from an origin other than their mean.

In floating point, mean + u·z misses the whole numbers of a count, so that step(n - 3) goes wrong. It also
loses the small values of a quantity that spans many decades above zero, so that log(x) goes wrong.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.random import Generator

from symunc.probability.distribution import Distribution
from symunc.probability.families.affine import Affine
from symunc.probability.families.beta import Beta
from symunc.probability.families.positive import Gamma, LogNormal

Location = tuple[sp.Expr, sp.Expr]


class Count(NamedTuple):
    """X = origin + unit·convert(z), where z is the joint law's draw and nothing is rounded."""

    location: Location
    convert: Callable[[np.ndarray], np.ndarray]


class FromLimit(NamedTuple):
    """X = origin + unit·draw(rng, n), where the origin is a limit of the distribution.

    `at_score` gives the same variable at normal scores.
    """

    location: Location
    draw: Callable[[Generator, int], np.ndarray]
    at_score: Callable[[np.ndarray], np.ndarray]


def as_count(marginal: Distribution) -> Count | None:
    base, factor, offset = _unwrapped(marginal)
    if not marginal._is_discrete or base.mean > 2**50:
        return None
    mean, u = float(base.mean), float(base.u)
    centre, unit = round(mean), 2 ** max(math.frexp(u)[1], 0)
    u = -u if factor < 0 else u
    return Count((offset + factor * centre, factor * unit), lambda z: np.rint(mean - centre + u * z) / unit)


def from_limit(marginal: Distribution) -> FromLimit | None:
    base, factor, offset = _unwrapped(marginal)
    if not isinstance(base, LogNormal | Gamma | Beta):
        return None
    values = base.parameters
    if isinstance(base, LogNormal) and (sigma := float(values["sigma"])) > 1:
        return FromLimit(
            (offset, factor * sp.exp(values["mu"])),
            lambda rng, n: rng.lognormal(0, sigma, n),
            lambda g: np.exp(sigma * g),
        )
    if "shape" in values and (shape := float(values["shape"])) < 1:
        return FromLimit(
            (offset, factor * values["scale"]),
            lambda rng, n: rng.standard_gamma(shape, n),
            partial(_at_score, "gamma", (shape,)),
        )
    if "alpha" in values and (alpha := float(values["alpha"])) < 1:
        beta, (low, high) = float(values["beta"]), base.support
        return FromLimit(
            (offset + factor * low, factor * (high - low)),
            lambda rng, n: rng.beta(alpha, beta, n),
            partial(_at_score, "beta", (alpha, beta)),
        )
    return None


def _at_score(family: str, shapes: tuple[float, ...], g: np.ndarray) -> np.ndarray:
    from scipy import special

    tail, lower, x = special.ndtr(-np.abs(g)), g < 0, np.empty_like(g)
    x[lower] = getattr(special, f"{family}incinv")(*shapes, tail[lower])
    x[~lower] = getattr(special, f"{family}inccinv")(*shapes, tail[~lower])
    return x


def _unwrapped(marginal: Distribution) -> tuple[Distribution, sp.Expr, sp.Expr]:
    if isinstance(marginal, Affine):
        return marginal._base, marginal._factor, marginal._offset
    return marginal, sp.S.One, sp.S.Zero
