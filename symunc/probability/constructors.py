"""The public constructors of distributions, and the reading of whatever a user gives as an input.

A parameter may be a number, text such as "sqrt(3)" or "sigma", or a SymPy expression.
"""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import sympy as sp

from symunc.errors import SymuncError, suggestion
from symunc.probability.distribution import Distribution
from symunc.probability.families.beta import Beta
from symunc.probability.families.bounded import Arcsine, Rectangular, Trapezoidal, Triangular, Uniform
from symunc.probability.families.moments import Moments
from symunc.probability.families.normal import Constant, Normal
from symunc.probability.families.positive import Exponential, Gamma, LogNormal, Poisson
from symunc.probability.families.student import Observations, StudentT
from symunc.probability.families.truncated import TruncatedNormal
from symunc.probability.parameters import as_text, parameter, sign_of, unbounded_parameter
from symunc.syntax.quantity import Quantity, parse_quantity

_Constructor = TypeVar("_Constructor", bound=Callable[..., Distribution])

FAMILIES: dict[str, Callable[..., Distribution]] = {}
_AFFINE_KEYWORDS = (("factor", sp.S.One), ("offset", sp.S.Zero))
_OTHER_NAMES = {
    "gaussian": "normal",
    "gauss": "normal",
    "t": "student_t",
    "student": "student_t",
    "u_shaped": "arcsine",
    "triangle": "triangular",
    "trapezoid": "trapezoidal",
    "log_normal": "lognormal",
}


def _family(constructor: _Constructor) -> _Constructor:
    """Let text name this constructor too."""
    FAMILIES[constructor.__name__] = constructor
    return constructor


def _options(dof: Any, unit: str | None) -> dict[str, Any]:
    if unit is not None and not isinstance(unit, str):
        raise SymuncError(f'A unit is text, such as "mm", not {unit!r}.')
    return {"dof": sp.oo if dof is None else unbounded_parameter(dof, "dof"), "unit": unit or None}


def _make(family: type[Distribution], values: tuple[Any, ...], dof: Any, unit: str | None) -> Distribution:
    named = zip(family._names, values, strict=True)
    return family(
        *(parameter(value, f"{name} of {family.family}") for name, value in named), **_options(dof, unit)
    )


@_family
def constant(value: Any, *, dof: Any = None, unit: str | None = None) -> Distribution:
    """An exact value."""
    return _make(Constant, (value,), dof, unit)


@_family
def normal(
    mean: Any, u: Any = None, *, U: Any = None, k: Any = None, dof: Any = None, unit: str | None = None
) -> Distribution:
    """A normal distribution with standard uncertainty `u`, or u = U/k from a certificate.

    Here and in the other families, `dof` feeds the Welch–Satterthwaite formula and leaves the shape alone.

    >>> import symunc as su
    >>> su.normal(5, U=0.2, k=2)
    5 ± 0.1
    """
    if (u is None) == (U is None) or (U is None) != (k is None):
        raise SymuncError("Write normal(mean, u), or normal(mean, U=..., k=...) with both U and k.")
    if u is None:
        factor = parameter(k, "k of normal")
        if sign_of(factor) in (-1, 0):
            raise SymuncError(f"The coverage factor k is {as_text(factor)}, but it must be positive.")
        u = parameter(U, "U of normal") / factor
    return _make(Normal, (mean, u), dof, unit)


@_family
def rectangular(mean: Any, half_width: Any, *, dof: Any = None, unit: str | None = None) -> Distribution:
    """Equally likely anywhere within mean ± half_width: u = half_width/√3.

    >>> import symunc as su
    >>> su.rectangular(0, "a").variance
    a**2/3
    """
    return _make(Rectangular, (mean, half_width), dof, unit)


@_family
def uniform(low: Any, high: Any, *, dof: Any = None, unit: str | None = None) -> Distribution:
    """The rectangular distribution by its limits: u = (high − low)/√12.

    >>> import symunc as su
    >>> su.uniform(9, 11).mean
    10
    """
    return _make(Uniform, (low, high), dof, unit)


@_family
def triangular(mean: Any, half_width: Any, *, dof: Any = None, unit: str | None = None) -> Distribution:
    """A symmetric triangle on mean ± half_width: u = half_width/√6.

    >>> import symunc as su
    >>> su.triangular(0, "a").variance
    a**2/6
    """
    return _make(Triangular, (mean, half_width), dof, unit)


@_family
def arcsine(mean: Any, half_width: Any, *, dof: Any = None, unit: str | None = None) -> Distribution:
    """The U shape of a sinusoid with amplitude half_width, seen at a random phase: u = half_width/√2.

    >>> import symunc as su
    >>> su.arcsine(0, "a").variance
    a**2/2
    """
    return _make(Arcsine, (mean, half_width), dof, unit)


@_family
def trapezoidal(
    mean: Any, half_width: Any, beta: Any, *, dof: Any = None, unit: str | None = None
) -> Distribution:
    """A trapezoid on mean ± half_width whose top is `beta` times its base: u² = half_width²(1 + beta²)/6.

    >>> import symunc as su
    >>> su.trapezoidal(0, 1, 0.5).variance
    5/24
    """
    return _make(Trapezoidal, (mean, half_width, beta), dof, unit)


@_family
def student_t(mean: Any, scale: Any, dof: Any, *, unit: str | None = None) -> Distribution:
    """mean + scale·T, where T has a t distribution: variance = scale²·dof/(dof − 2).

    `gum` takes u = scale, as JCGM 100 does. The other methods take the t distribution itself.

    >>> import symunc as su
    >>> su.student_t(0, 1, 4).variance
    2
    """
    if unbounded_parameter(dof, "dof of student_t") is sp.oo:
        return normal(mean, scale, unit=unit)
    return _make(StudentT, (mean, scale, dof), None, unit)


@_family
def observations(*readings: Any, unit: str | None = None) -> Distribution:
    """The mean of n readings, given one by one or as a sequence: student_t(mean, s/√n, n − 1).

    >>> import symunc as su
    >>> su.observations(1, 2, 3, 4, 5).parameters
    {'mean': 3, 'scale': sqrt(2)/2, 'dof': 4}
    """
    if len(readings) == 1 and isinstance(readings[0], Iterable) and not isinstance(readings[0], str):
        readings = tuple(readings[0])
    if len(readings) < 2:
        raise SymuncError("observations needs at least two readings to show a spread.")
    values = (parameter(reading, f"reading {place}") for place, reading in enumerate(readings, start=1))
    return Observations(*values, **_options(None, unit))


@_family
def lognormal(mu: Any, sigma: Any, *, dof: Any = None, unit: str | None = None) -> Distribution:
    """A quantity whose natural logarithm is mu ± sigma: mean = exp(mu + sigma²/2).

    >>> import symunc as su
    >>> su.lognormal(0, 1).mean
    exp(1/2)
    """
    return _make(LogNormal, (mu, sigma), dof, unit)


@_family
def gamma(shape: Any, scale: Any, *, dof: Any = None, unit: str | None = None) -> Distribution:
    """The gamma distribution: mean = shape·scale, variance = shape·scale².

    >>> import symunc as su
    >>> su.gamma(4, 0.5).u
    1
    """
    return _make(Gamma, (shape, scale), dof, unit)


@_family
def exponential(mean: Any, *, dof: Any = None, unit: str | None = None) -> Distribution:
    """A positive quantity of which only the estimate is known (JCGM 101 6.4.10): u = mean.

    >>> import symunc as su
    >>> su.exponential(2).standard_moment(3)
    2
    """
    return _make(Exponential, (mean,), dof, unit)


@_family
def poisson(rate: Any, *, dof: Any = None, unit: str | None = None) -> Distribution:
    """A count whose mean and variance are both `rate`.

    >>> import symunc as su
    >>> su.poisson(100).u
    10
    """
    return _make(Poisson, (rate,), dof, unit)


@_family
def beta(
    alpha: Any, beta: Any, low: Any = 0, high: Any = 1, *, dof: Any = None, unit: str | None = None
) -> Distribution:
    """The beta distribution on [low, high]: mean = low + (high − low)·alpha/(alpha + beta).

    >>> import symunc as su
    >>> su.beta(2, 3).mean
    2/5
    """
    return _make(Beta, (alpha, beta, low, high), dof, unit)


@_family
def truncated_normal(
    mu: Any, sigma: Any, low: Any = None, high: Any = None, *, dof: Any = None, unit: str | None = None
) -> Distribution:
    """The normal mu ± sigma, kept between `low` and `high`. Either limit may be left out.

    The estimate is the mean of what is kept, which differs from `mu` unless the cut is symmetric.

    >>> import symunc as su
    >>> su.truncated_normal(0, 1, low=0).mean
    sqrt(2)/sqrt(pi)
    """
    low = -sp.oo if low is None else unbounded_parameter(low, "low of truncated_normal")
    high = sp.oo if high is None else unbounded_parameter(high, "high of truncated_normal")
    if (low, high) == (-sp.oo, sp.oo):
        return normal(mu, sigma, dof=dof, unit=unit)
    mu, sigma = parameter(mu, "mu of truncated_normal"), parameter(sigma, "sigma of truncated_normal")
    return TruncatedNormal(mu, sigma, low, high, **_options(dof, unit))


@_family
def moments(
    mean: Any,
    u: Any,
    skewness: Any = None,
    kurtosis: Any = None,
    *higher: Any,
    dof: Any = None,
    unit: str | None = None,
) -> Distribution:
    """An input known only by its mean, u and standardised moments E[((X − mean)/u)^k], k = 3, 4, ….

    The kurtosis of a normal is 3. Such an input serves `gum`, `taylor` and `series`, but cannot be sampled.

    >>> import symunc as su
    >>> su.moments(1, 0.1, 0, 3).central_moment(4)
    3/10000
    """
    given = [mean, u, skewness, kurtosis, *higher]
    while len(given) > 2 and given[-1] is None:
        given.pop()
    if any(value is None for value in given):
        raise SymuncError(
            "moments needs every moment below the highest: give skewness=0 for a symmetric input."
        )
    values = (parameter(value, f"moment {k}") for k, value in enumerate(given, start=1))
    return Moments(*values, **_options(dof, unit))


def as_distribution(value: Any, name: str) -> Distribution:
    """Read an input: a Distribution, text, a number, a SymPy expression or a pair (value, u)."""
    if isinstance(value, Distribution):
        return value
    try:
        if isinstance(value, str):
            return from_quantity(parse_quantity(value))
        if isinstance(value, tuple | list):
            if len(value) != 2:
                raise SymuncError(f"A pair (value, u) has two items, not {len(value)}.")
            return normal(*value)
        return constant(value)
    except SymuncError as error:
        raise type(error)(f"Input '{name}': {error}") from None


def from_quantity(quantity: Quantity) -> Distribution:
    """The distribution that parsed text names."""
    family = quantity.family.lower()
    family = _OTHER_NAMES.get(family, family)
    if family not in FAMILIES:
        hint = suggestion(family, FAMILIES) or f" The distributions are {', '.join(sorted(FAMILIES))}."
        raise SymuncError(f"There is no distribution or function '{quantity.family}'.{hint}")
    keywords = dict(quantity.keywords)
    factor, offset = (parameter(keywords.pop(key, usual), key) for key, usual in _AFFINE_KEYWORDS)
    try:
        made = FAMILIES[family](*quantity.arguments, **keywords, unit=quantity.unit)
    except TypeError:
        _explain_arguments(family, quantity.arguments, keywords)
        raise
    if quantity.uncertainty_unit not in (None, quantity.unit):
        made = made._replace(uncertainty_unit=quantity.uncertainty_unit)
    return made._affine(factor, offset)


def _explain_arguments(family: str, arguments: tuple[sp.Expr, ...], keywords: dict[str, sp.Expr]) -> None:
    signature = inspect.signature(FAMILIES[family])
    try:
        signature.bind(*arguments, **keywords, unit=None)
    except TypeError as mismatch:
        shown = (
            each.name + {"VAR_POSITIONAL": "...", "KEYWORD_ONLY": "=..."}.get(each.kind.name, "")
            for each in signature.parameters.values()
            if each.name != "unit"
        )
        raise SymuncError(f"Wrong arguments ({mismatch}). Write {family}({', '.join(shown)}).") from None
