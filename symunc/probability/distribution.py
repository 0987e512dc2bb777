"""What every family of distributions answers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from statistics import NormalDist
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, NoReturn, Self

import sympy as sp

from symunc.errors import NoMomentsError, SymuncError
from symunc.notes import Note
from symunc.probability.habits import HintsAtNames
from symunc.probability.parameters import as_text, sign_of
from symunc.turns import TakesTurns

if TYPE_CHECKING:
    from numpy import ndarray
    from numpy.random import Generator
else:
    # The families name these types, and a model in symbols never loads NumPy.
    ndarray = Generator = Any


NO_DENSITY = (
    "is known only by its moments, so it has no density and cannot be sampled. "
    "Name a distribution for it, or use gum, taylor or series."
)


class FromLimit(NamedTuple):
    """X = origin + unit·V, for a quantity that spans many decades above a limit.

    In floating point, mean + u·z loses the values near that limit, so that log(x) goes wrong.
    """

    location: tuple[sp.Expr, sp.Expr]
    draw: Callable[[Generator, int], ndarray]
    at_score: Callable[[ndarray], ndarray]


def stored(name: str) -> Any:
    """A property for one of the parameters."""
    return property(lambda self: self._values[name])


class Distribution(TakesTurns, HintsAtNames):
    """What is known about one input quantity.

    Make one with `su.normal`, `su.rectangular` and the other constructors. It is immutable, its
    moments are exact, and `str()` gives text that a model reads back as the same distribution.

    >>> import symunc as su
    >>> x = su.rectangular(10, "a")
    >>> x.variance, x.central_moment(4), x.standard_moment(4)
    (a**2/3, a**4/5, 9/5)
    >>> print(x)
    rectangular(10, a)
    """

    # A family sets these, and overrides `_gum_u`, one of `_central` and `_standard`, and the arrays.
    family: ClassVar[str]
    _names: ClassVar[tuple[str, ...]]
    _locations: ClassVar[tuple[str, ...]] = ("mean",)  # parameters that move with X
    _scales: ClassVar[tuple[str, ...]] = ()  # parameters that stretch with X, never negative
    _shapes: ClassVar[tuple[str, ...]] = ()  # parameters that must be positive
    _is_normal: bool = False
    _is_discrete: bool = False
    _is_symmetric: bool = False
    _fixed_shape: bool = False
    _has_partial_moments: bool = False
    _has_density: bool = True
    #: A t, whose standard deviation exceeds the u of the GUM.
    _is_student: bool = False
    #: Whether `_from_normal` is a formula. Otherwise it iterates, and many points are worth a table.
    _has_quick_quantile: bool = False
    #: The first format of model files that can hold it.
    _first_format: int = 1
    #: `families.affine.Affine`, which is a subclass and so sets this itself.
    _scaled: ClassVar[Callable[..., Distribution]]

    _values: dict[str, sp.Expr]
    _dof: sp.Expr
    unit: str | None
    # Marks on one object, which take no part in equality.
    #: How its text was read, where it could be read otherwise.
    _remark: Note | None = None
    #: For a value of `uncertainties` or `pm`: what each independent source adds to its deviation.
    _loadings: Mapping[Any, sp.Expr] = MappingProxyType({})
    #: The same for all the inputs of one elliptical law.
    _joined: Hashable = None
    #: For simultaneous observations: their sample, and this one's name in it.
    _tie: Any = None
    #: The sensitivity coefficient that a budget sheet states for it.
    _stated_sensitivity: sp.Expr | None = None
    _uncertainty_unit = None

    def __init__(self, *values: sp.Expr, dof: sp.Expr = sp.oo, unit: str | None = None) -> None:
        self.__dict__.update(_values=self._name_values(values), _dof=dof, unit=unit)
        self._check()

    def _name_values(self, values: tuple[sp.Expr, ...]) -> dict[str, sp.Expr]:
        return dict(zip(self._names, values, strict=True))

    def _check(self) -> None:
        for name in self._scales:
            if sign_of(self._values[name]) == -1:
                self._refuse(f"{name} is {as_text(self._values[name])}, but it cannot be negative")
        for name in self._shapes:
            if sign_of(self._values[name]) in (-1, 0):
                self._refuse(f"{name} is {as_text(self._values[name])}, but it must be positive")
        if self._dof is not sp.oo and sign_of(self._dof) in (-1, 0):
            self._refuse(f"dof is {as_text(self._dof)}, but it must be positive")

    def _refuse(self, reason: str) -> NoReturn:
        raise SymuncError(f"In {self}, {reason}.")

    @property
    def parameters(self) -> dict[str, sp.Expr]:
        """The parameters by name."""
        return dict(self._values)

    @property
    def dof(self) -> sp.Expr:
        """The degrees of freedom, for the Welch–Satterthwaite formula."""
        return self._dof

    @property
    def mean(self) -> sp.Expr:
        """The expectation, which is the input's estimate."""
        return self._values["mean"]

    @property
    def u(self) -> sp.Expr:
        """The standard deviation."""
        return self._gum_u

    @property
    def variance(self) -> sp.Expr:
        """The square of the standard deviation."""
        return self.u**2

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The lowest and the highest possible value."""
        return (self.mean, self.mean) if self._is_exact else self._support

    def central_moment(self, k: int) -> sp.Expr:
        """E[(X − mean)^k]."""
        self._require_order(k)
        if k == 0 or self._is_exact:
            return sp.S.Zero if k else sp.S.One
        if k == 1 or (k % 2 and self._is_symmetric):
            return sp.S.Zero
        return self._central(int(k))

    def standard_moment(self, k: int) -> sp.Expr:
        """E[((X − mean)/u)^k]: the skewness for k = 3, and the kurtosis for k = 4."""
        self._require_order(k)
        if k == 1 or (k % 2 and (self._is_symmetric or self._is_exact)):
            return sp.S.Zero
        if k <= 2:
            return sp.S.One
        # Without spread there is no shape. Any finite answer serves, since u^k multiplies it.
        return sp.factorial2(k - 1) if self._is_exact and not self._fixed_shape else self._standard(int(k))

    def _require_order(self, k: int) -> None:
        if not hasattr(k, "__index__") or k < 0:
            raise SymuncError(f"The order of a moment is a whole number from 0 up, not {k!r}.")
        limit = self._moment_limit
        if limit is not sp.oo and not self._is_exact and sign_of(limit - k) in (-1, 0):
            raise NoMomentsError(self._missing_moment(k))

    def _missing_moment(self, k: int) -> str:
        return f"{self} has no moment of order {k}."

    def _central(self, k: int) -> sp.Expr:
        return self.standard_moment(k) * self.u**k

    def _standard(self, k: int) -> sp.Expr:
        return self._central(k) / self.u**k

    @property
    def _gum_u(self) -> sp.Expr:
        """The standard uncertainty of JCGM 100: the standard deviation, but the scale of a t."""
        raise NotImplementedError

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return -sp.oo, sp.oo

    @property
    def _moment_limit(self) -> sp.Expr:
        """Moments of lower order than this exist."""
        return sp.oo

    @cached_property
    def _is_exact(self) -> bool:
        return 0 in [sign_of(self._values[name]) for name in self._scales]

    @property
    def _conditions(self) -> sp.logic.boolalg.Boolean:
        """What symbolic parameters have to satisfy."""
        positive = (self._values[name] for name in self._scales + self._shapes)
        return sp.And(*(value > 0 for value in positive if value.free_symbols))

    @cached_property
    def _free_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset().union(
            *[value.free_symbols for value in self._values.values() if not value.is_Number]
        )

    @property
    def _shape_key(self) -> tuple[Any, ...]:
        """Equal for two distributions whose standardised forms are sure to be the same."""
        return (self.family,) if self._fixed_shape else (self.family, *self._values.items())

    def _replace(self, **changes: Any) -> Self:
        """A copy with other parameters, or another `dof` or `unit`."""
        options = {"dof": self._dof, "unit": self.unit}
        options |= {name: changes.pop(name) for name in options.keys() & changes.keys() - self._values.keys()}
        copy = self._rebuild(self._values | changes, options)
        is_marked = self._remark or self._joined
        return copy._marked(_remark=self._remark, _joined=self._joined) if is_marked else copy

    def _marked(self, **marks: Any) -> Self:
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), **marks)
        return copy

    def _rebuild(self, values: dict[str, sp.Expr], options: dict[str, Any]) -> Self:
        return type(self)(*values.values(), **options)

    def _affine(self, scale: sp.Expr, offset: sp.Expr) -> Distribution:
        """The law of scale*X + offset. A symbolic scale is taken as positive. The unit's text is kept."""
        scale, offset = sp.S(scale), sp.S(offset)
        if scale == 1 and offset == 0:
            return self
        moved = self._moved(scale, offset)
        if moved is not None:
            return moved
        return Distribution._scaled(self, scale, offset)

    def _moved(self, scale: sp.Expr, offset: sp.Expr) -> Distribution | None:
        """scale*X + offset within the same family, if the family holds it."""
        falling = sign_of(scale) == -1
        if not self._locations or (falling and self._locations != ("mean",)):
            return None
        if falling and not self._is_symmetric:
            return None
        moved = {
            name: scale * self._values[name] + offset for name in self._locations if name in self._values
        }
        stretched = {name: (-scale if falling else scale) * self._values[name] for name in self._scales}
        return self._replace(**moved, **stretched)

    @property
    def _unscaled(self) -> tuple[Distribution, sp.Expr, sp.Expr]:
        """(law of V, factor, offset) with X = factor·V + offset, where V is of a plain family."""
        return self, sp.S.One, sp.S.Zero

    @cached_property
    def _direction(self) -> int:
        return -1 if sign_of(self._unscaled[1]) == -1 else 1

    # For a family whose members can be `_joined`: see elliptical.py.

    def _spherical_variables(self, size: int) -> list[Distribution]:
        """The independent variables behind `size` uncorrelated members."""
        raise NotImplementedError

    def _spherical_point(self, variables: Sequence[Any], library: Any) -> list[Any]:
        """The z of those members, from the variables' values. `library` is NumPy or SymPy."""
        raise NotImplementedError

    def _spherical_formulas(self, size: int, variable: Callable[[Distribution], sp.Expr]) -> list[sp.Expr]:
        """The same for closed forms. `variable` makes a new one of the given law."""
        return self._spherical_point(list(map(variable, self._spherical_variables(size))), sp)

    # Closed forms in SymPy. They hold inside the support, and are None where the family has none.

    def _density(self, x: sp.Expr) -> sp.Expr | None:
        return None

    def _cdf(self, x: sp.Expr) -> sp.Expr | None:
        return None

    def _quantile(self, p: sp.Expr) -> sp.Expr | None:
        return None

    def _precise_cdf(self, dps: int) -> Callable[[Any], Any] | None:
        """x ↦ P(X ≤ x) in mpmath, for a family in which that is better than evaluating `_cdf`."""
        return None

    @property
    def _rectangles(self) -> list[sp.Expr] | None:
        """The half-widths of independent rectangular variables that add up to X, if there are such."""
        return None

    # Transforms, from which `exact` builds closed forms. Where one is None, it tries the density.

    @property
    def _logarithm(self) -> Distribution | None:
        """The law of log(X), if that is normal."""
        return None

    @property
    def _steep_logarithm(self) -> Distribution | None:
        """The law of log(X), if X has a probability that matters within a rounding error of zero."""
        return None

    def _generating(self, t: sp.Expr) -> sp.Expr | None:
        """E[exp(t*X)] for complex t."""
        return None

    @property
    def _generating_range(self) -> tuple[sp.Expr, sp.Expr]:
        """The real part of t has to be zero or strictly between these."""
        return -sp.oo, sp.oo

    def _mellin(self, s: sp.Expr, gap: sp.Expr, side: int) -> sp.Expr | None:
        """E[W^s]. W is the distance from a point `gap` below the support (side 1) or above it (side -1)."""
        return None

    def _log_moment(self, k: int, gap: sp.Expr) -> sp.Expr | None:
        """E[log(W)^k], where `_mellin` cannot be differentiated to give it."""
        return None

    def _edge_order(self, side: int) -> sp.Expr | None:
        """The probability within w of that end of the support goes as w to this power. `_mellin` needs it."""
        return None

    def _partial_moments(self, k: int, x: sp.Expr) -> list[sp.Expr]:
        """E[(X - mean)^j; X > x] for j = 0 to k, in a family that sets `_has_partial_moments`.

        Pearson's families have a quadratic T in d = x - mean with (T*density)' = -d*density, so that
        integration by parts steps down through j.
        """
        (a, b, c), d = self._stein_kernel, x - self.mean
        edge = self._stein_edge(x)
        moments = [self._tail(x)]
        for j in range(k):
            lower = j * (a * moments[j - 1] + b * moments[j])
            moments.append((d**j * edge + lower) / sp.cancel(1 - j * c))
        return moments

    @property
    def _stein_kernel(self) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """The coefficients of T."""
        raise NotImplementedError

    def _stein_edge(self, x: sp.Expr) -> sp.Expr:
        (a, b, c), d = self._stein_kernel, x - self.mean
        return (a + b * d + c * d**2) * self._density(x)

    def _tail(self, x: sp.Expr) -> sp.Expr:
        """P(X > x)."""
        raise NotImplementedError

    @property
    def _has_small_shape(self) -> bool:
        """Otherwise the density's powers and factorials are too large to write out."""
        return not any(self._values[name].is_Number and self._values[name] > 400 for name in self._shapes)

    # Float arrays of z = (X - mean)/_gum_u, which keep their accuracy however small u is beside the mean.

    def _sample(self, rng: Generator, n: int) -> ndarray:
        return self._from_normal(rng.standard_normal(n))

    def _from_normal(self, g: ndarray) -> ndarray:
        """The quantile of z at Phi(g), accurate in both tails."""
        raise NotImplementedError

    def _cumulative(self, z: ndarray) -> ndarray:
        """The distribution function of a continuous z."""
        raise NotImplementedError

    @property
    def _from_limit(self) -> FromLimit | None:
        return None

    @property
    def _steps(self) -> tuple[ndarray, ndarray]:
        """The values of a discrete z, and the normal scores at which each gives way to the next."""
        raise NotImplementedError

    @property
    def _few_values(self) -> dict[sp.Expr, sp.Rational]:
        """The probability of each value, if there are so few that a formula can sum over them."""
        return {}

    @property
    def _has_listed_steps(self) -> bool:
        """A count in the millions has too many steps to visit. It is smooth to within skewness²."""
        return self._is_discrete and abs(self._float(self.standard_moment(3))) >= 1e-3

    @property
    def _suits_gauss_rules(self) -> bool:
        """Whether its tails are light enough for Gauss rules in X to converge quickly."""
        return self._moment_limit is sp.oo

    @cached_property
    def _breakpoints(self) -> tuple[float, ...]:
        """Where the density of z is not smooth, in rising order: finite ends of the support, and corners."""
        ends = (end for end in self._support if not end.has(sp.oo, -sp.oo))
        return tuple(float(sp.cancel((end - self.mean) / self._gum_u)) for end in ends)

    @cached_property
    def _corners(self) -> ndarray:
        """The normal scores at which a continuous quantile function is not smooth."""
        import numpy as np

        low, high = (not end.is_infinite for end in self._support)
        inner = () if self._is_discrete else self._breakpoints[int(low) : len(self._breakpoints) - int(high)]
        return np.array([NormalDist().inv_cdf(p) for p in self._cumulative(np.array(inner))] if inner else [])

    @property
    def _masses(self) -> ndarray:
        """The probability of each value in `_steps`, from its nearer tail."""
        import numpy as np
        from scipy.special import ndtr

        edges = np.concatenate([[-np.inf], self._steps[1], [np.inf]])
        return np.where(edges[1:] < 0, np.diff(ndtr(edges)), -np.diff(ndtr(-edges)))

    def _float(self, value: sp.Expr) -> float:
        if value.free_symbols:
            names = ", ".join(sorted(symbol.name for symbol in value.free_symbols))
            raise SymuncError(f"{self} has no numerical distribution until you give a number for {names}.")
        return float(value.evalf(20, maxn=2000))

    def _arguments(self) -> list[str]:
        return [as_text(value) for value in self._values.values()]

    def _text(self) -> str:
        dof = [] if self._dof is sp.oo else [f"dof={as_text(self._dof)}"]
        return f"{self.family}({', '.join(self._arguments() + dof)})"

    def __str__(self) -> str:
        return f"{self._text()} {self.unit}" if self.unit else self._text()

    def __repr__(self) -> str:
        return str(self)

    def _identity(self) -> tuple[Any, ...]:
        return self.family, tuple(self._values.items()), self._dof, self.unit

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A distribution cannot be changed. Make a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)
