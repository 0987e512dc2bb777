"""The scaled and shifted t distribution of JCGM 101 6.4.9."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import sympy as sp

from symunc.errors import SymuncError
from symunc.numerics.coverage_factors import t_quantile, t_tail
from symunc.numerics.precision import number
from symunc.probability.distribution import Distribution, Generator, ndarray, stored
from symunc.probability.families.normal import normal, scale_of
from symunc.probability.families.positive import gamma
from symunc.probability.families.registry import common_options, from_values, named_in_text
from symunc.probability.parameters import as_text, parameter, rising, sign_of, unbounded_parameter


class StudentT(Distribution):
    family = "student_t"
    _names: ClassVar[tuple[str, ...]] = ("mean", "scale", "dof")
    _scales = ("scale",)
    _shapes = ("dof",)
    _is_symmetric = _has_partial_moments = _is_student = True
    _gum_u = _scale = stored("scale")

    @property
    def dof(self) -> sp.Expr:
        return self._values["dof"]

    @property
    def _shape_dof(self) -> sp.Expr:
        """Those of the distribution, where `dof` are those of the GUM's u."""
        return self.dof

    @property
    def u(self) -> sp.Expr:
        if self._is_exact:
            return sp.S.Zero
        self._require_order(2)
        return self._scale * sp.sqrt(self._shape_dof / (self._shape_dof - 2))

    @property
    def _moment_limit(self) -> sp.Expr:
        return self._shape_dof

    def _missing_moment(self, k: int) -> str:
        wanted = {1: "mean", 2: "variance"}.get(k, f"moment of order {k}")
        whose, enough = f"with dof = {as_text(self._shape_dof)}", f"more than {k} degrees of freedom"
        if self.family == "observations":
            whose, enough = f"of {self._shape_dof + 1} readings", f"at least {k + 2} readings"
        return (
            f"The t distribution {whose} has no {wanted}, which takes {enough}. Use gum, take an "
            "interval from monte_carlo, or state the input as normal(mean, u, dof=...)."
        )

    @property
    def _shape_key(self) -> tuple[Any, ...]:
        return StudentT.family, self._shape_dof

    def _central(self, k: int) -> sp.Expr:
        nu = self._shape_dof
        return sp.Mul(self._scale**k, *((j - 1) * nu / (nu - j) for j in range(2, k + 1, 2)))

    def _standard(self, k: int) -> sp.Expr:
        nu = self._shape_dof
        return sp.Mul(
            sp.factorial2(k - 1), (nu - 2) ** (k // 2 - 1), *(1 / (nu - j) for j in range(4, k + 1, 2))
        )

    def _density(self, x: sp.Expr) -> sp.Expr:
        nu, t = self._shape_dof, (x - self.mean) / self._scale
        return self._height * (1 + t**2 / nu) ** (-(nu + 1) / 2) / self._scale

    @property
    def _height(self) -> sp.Expr:
        return rising(self._shape_dof / 2, sp.S.Half) / sp.sqrt(sp.pi * self._shape_dof)

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        return self.mean + self._scale * t_quantile(p, self._shape_dof)

    def _precise_cdf(self, dps: int) -> Callable[[Any], Any]:
        mean, scale, dof = (number(x, dps) for x in (self.mean, self._scale, self._shape_dof))
        return lambda x: abs((x > mean) - t_tail(abs(x - mean) / scale, dof, dps))

    def _generating(self, t: sp.Expr) -> sp.Expr | None:
        order, z = self._shape_dof / 2, sp.sqrt(-(t**2)) * sp.sqrt(self._shape_dof) * self._scale
        if not self._has_small_shape:
            return None
        return sp.exp(t * self.mean) * 2 * (z / 2) ** order * sp.besselk(order, z) / sp.gamma(order)

    @property
    def _generating_range(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.S.Zero

    @property
    def _stein_kernel(self) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        return self._shape_dof * self._scale**2 / (self._shape_dof - 1), sp.S.Zero, 1 / (self._shape_dof - 1)

    def _tail(self, x: sp.Expr) -> sp.Expr:
        t, half = (x - self.mean) / self._scale, sp.S.Half
        return half - self._height * t * sp.hyper(
            [half, (self._shape_dof + 1) / 2], [3 * half], -(t**2) / self._shape_dof
        )

    @cached_property
    def _nu(self) -> float:
        return self._float(self._shape_dof)

    def _sample(self, rng: Generator, n: int) -> ndarray:
        return rng.standard_t(self._nu, n)

    def _from_normal(self, g: ndarray) -> ndarray:
        import numpy as np
        from scipy.special import betaincinv, betaln, erf, erfc, log_ndtr

        # x = nu/(nu + t²) is a beta variable. Invert it from the end at which nothing cancels.
        nu, distance = self._nu, np.abs(np.asarray(g, dtype=float))
        near = distance < min(2.0, math.sqrt(nu))
        t = np.empty_like(distance)
        with np.errstate(divide="ignore", over="ignore"):
            y = betaincinv(0.5, nu / 2, erf(distance[near] / math.sqrt(2)))
            t[near] = np.sqrt(nu * y / (1 - y))
            far = distance[~near]
            x = betaincinv(nu / 2, 0.5, erfc(far / math.sqrt(2)))
            # Far out the tail is a power law, which holds on where the probability underflows.
            log_x = (log_ndtr(-far) + math.log(nu) + betaln(nu / 2, 0.5)) * 2 / nu
            beyond = (log_x < -40) | (far > 37)
            t[~near] = math.sqrt(nu) * np.where(beyond, np.exp(-log_x / 2), np.sqrt((1 - x) / x))
        return np.copysign(t, g)

    def _cumulative(self, z: ndarray) -> ndarray:
        from scipy.special import stdtr

        return stdtr(self._nu, z)


class _Stretched(StudentT):
    """A t whose scale is `_stretch` times the GUM's u."""

    @property
    def _stretch(self) -> float:
        raise NotImplementedError

    def _sample(self, rng: Generator, n: int) -> ndarray:
        return self._stretch * super()._sample(rng, n)

    def _from_normal(self, g: ndarray) -> ndarray:
        return self._stretch * super()._from_normal(g)

    def _cumulative(self, z: ndarray) -> ndarray:
        return super()._cumulative(z / self._stretch)


class JointStudentT(_Stretched):
    """One quantity of a multivariate t. `scale` and `dof` are the GUM's s/√n and n − 1."""

    _names = ("mean", "scale", "dof", "joint_dof")
    _shape_dof = stored("joint_dof")

    @property
    def _scale(self) -> sp.Expr:
        return self._gum_u * sp.sqrt(self.dof / self._shape_dof)

    @property
    def _stretch(self) -> float:
        return math.sqrt(self._float(self.dof) / self._nu)

    @property
    def _shape_key(self) -> tuple[Any, ...]:
        return *super()._shape_key, self.dof

    def _spherical_variables(self, size: int) -> list[Distribution]:
        return [StudentT(sp.S.Zero, sp.S.One, self._shape_dof + k) for k in range(size)]

    def _spherical_point(self, variables: Sequence[Any], library: Any) -> list[Any]:
        """Given k earlier t's with squares that add up to q, the next is t_(ν+k)·√((ν + q)/(ν + k))."""
        nu, spread = self._nu, self._float(self.dof)
        point = []
        for k, t in enumerate(variables):
            point.append(t * library.sqrt(spread / (nu + k)))
            spread = spread * (1 + t**2 / (nu + k))
        return point

    def _spherical_formulas(self, size: int, variable: Callable[[Distribution], sp.Expr]) -> list[sp.Expr]:
        """Normals over the root of one χ², whose powers have closed forms."""
        spread = sp.sqrt(self.dof) / sp.sqrt(variable(gamma(self._shape_dof / 2, 2)))
        return [spread * variable(normal(0, 1)) for _ in range(size)]

    def _text(self) -> str:
        return StudentT(self.mean, self._scale, self._shape_dof)._text()


class StudentTByU(_Stretched):
    """A t stated by its standard deviation, which `gum` then takes as u too."""

    _names = ("mean", "u", "dof")
    _scales = ("u",)
    _is_student = False
    _first_format = 2
    _gum_u = u = stored("u")

    def _check(self) -> None:
        super()._check()
        if sign_of(self.dof - 2) in (-1, 0):
            self._refuse("dof must be above 2, or there is no standard deviation. Give the scale instead")

    @property
    def _scale(self) -> sp.Expr:
        return self._gum_u * sp.sqrt((self.dof - 2) / self.dof)

    @property
    def _shape_key(self) -> tuple[Any, ...]:
        return *super()._shape_key, "by u"

    def _central(self, k: int) -> sp.Expr:
        return self._standard(k) * self._gum_u**k

    @property
    def _stretch(self) -> float:
        return math.sqrt(1 - 2 / self._nu)

    def _arguments(self) -> list[str]:
        mean, u, dof = super()._arguments()
        return [mean, f"u={u}", f"dof={dof}"]


class Observations(StudentT):
    """The mean of repeated readings. The readings are kept, for correlations and for saving."""

    family = "observations"
    _readings: tuple[sp.Expr, ...]

    def __init__(self, *readings: sp.Expr, **options: Any) -> None:
        self.__dict__["_readings"] = readings
        n = len(readings)
        mean = sp.Add(*readings) / n
        squares = sp.Add(*((reading - mean) ** 2 for reading in readings))
        super().__init__(mean, sp.sqrt(squares / (n * (n - 1))), sp.Integer(n - 1), **options)

    def _rebuild(self, values: dict[str, sp.Expr], options: dict[str, Any]) -> Any:
        if values == self._values:
            return Observations(*self._readings, **options)
        return StudentT(*values.values(), **options)

    def _arguments(self) -> list[str]:
        return [as_text(reading) for reading in self._readings]

    def _identity(self) -> tuple[Any, ...]:
        return *super()._identity(), self._readings


@named_in_text
def student_t(
    mean: Any,
    scale: Any = None,
    dof: Any = None,
    *,
    u: Any = None,
    U: Any = None,
    k: Any = None,
    p: Any = None,
    unit: str | None = None,
) -> Distribution:
    """mean + scale·T, where T has a t distribution: variance = scale²·dof/(dof − 2).

    `gum` takes u = scale, as JCGM 100 does. The other methods take the t distribution itself. A
    certificate's `U` with its `k` or `p` gives scale = U/k. With `u`, every method takes that as the
    standard deviation.

    >>> import symunc as su
    >>> su.student_t(0, 1, 4).variance, su.student_t(0, u=1, dof=4).variance
    (2, 1)
    """
    widths = [width for width in (scale, u, U) if width is not None]
    if len(widths) != 1 or dof is None or (U is None) != (k is None and p is None):
        raise SymuncError(
            "Write student_t(mean, scale, dof), student_t(mean, u=..., dof=...) or "
            "student_t(mean, U=..., k=..., dof=...)."
        )
    dof = unbounded_parameter(dof, "dof of student_t")
    width = widths[0] if U is None else scale_of(U, k, p, dof)
    if dof is sp.oo:
        return normal(mean, width, unit=unit)
    return from_values(StudentT if u is None else StudentTByU, (mean, width, dof), None, unit)


@named_in_text
def observations(*readings: Any, s: Any = None, dof: Any = None, unit: str | None = None) -> Distribution:
    """The mean of n readings, given one by one or as a sequence: student_t(mean, s/√n, n − 1).

    A pooled standard deviation `s` with its `dof` replaces that of the readings (JCGM 100 4.2.4), and one
    reading is then enough. Without `dof`, `s` is taken as known exactly.

    >>> import symunc as su
    >>> su.observations(1, 2, 3, 4, 5).parameters
    {'mean': 3, 'scale': sqrt(2)/2, 'dof': 4}
    >>> su.observations(10.1, 10.3, 10.2, 10.2, s=0.13, dof=30)
    student_t(10.2, 0.065, 30)
    """
    values = [parameter(reading, f"reading {place}") for place, reading in enumerate(readings, start=1)]
    if s is not None and values:
        scale = parameter(s, "s") / sp.sqrt(len(values))
        return student_t(sp.Add(*values) / len(values), scale, sp.oo if dof is None else dof, unit=unit)
    if len(values) < 2:
        raise SymuncError("observations needs at least two readings to show a spread, or a pooled s=....")
    if dof is not None:
        raise SymuncError("Readings have n − 1 degrees of freedom. Give dof only with a pooled s=....")
    return Observations(*values, **common_options(None, unit))
