"""What a result and a coverage region hand to their plots."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symunc.algebra.precision import decimal_exponent
from symunc.errors import SymuncError
from symunc.model.problem import listed
from symunc.notes import Note, silenced
from symunc.render.axes import check_axes, get_axes
from symunc.render.plots.density import Bell, Histogram, Span, draw_density
from symunc.render.plots.ellipse import draw_ellipse
from symunc.render.plots.frame import axis_label, show_notes
from symunc.render.rounding import format_number
from symunc.render.units import unit_suffix
from symunc.results.intervals.request import percentage
from symunc.results.propagation import NoDofError
from symunc.syntax.names import shown

if TYPE_CHECKING:
    from symunc.results.ellipsoid import Ellipsoid
    from symunc.results.intervals import Interval
    from symunc.results.result import Result

# Enough for a smooth histogram, and the same each time.
_SAMPLING = {"draws": 200_000, "seed": 1}
# The probability left out of the histogram on each side. Heavy tails need the later ones.
_TAILS = (0.0005, 0.002, 0.01, 0.025)
_FEWEST_IN_A_TAIL = 5
# A histogram may be this many times as wide as its central 80 %.
_WIDEST = 7
_MOST_DIGITS_ON_A_TICK = 5
_LONGEST_ENDS = 40
_MOST_BINS = 120


def plot_result(result: "Result", ax: Any, p: Any, kind: str | None, k: Any) -> Any:
    if (array := result._array) is not None:
        if p is not None or kind is not None:
            raise SymuncError(
                "An array is drawn as mean ± k·u. Give k, or plot one element: result[0].plot()."
            )
        return array.plot(ax, k=1 if k is None else k)
    check_axes(ax)
    name = result.name
    if not (result.mean.is_number and result.variance.is_number):
        raise SymuncError(f"A plot needs numbers, and {name} is a formula. Give every input a number.")
    if result.u.is_zero:
        raise SymuncError(
            f"{name} has zero uncertainty by this method, so there is no distribution to draw. "
            "If its inputs are uncertain, plot the result of monte_carlo."
        )
    with silenced():
        picture = _Distribution(result, result.interval(p, kind, k=k), p, k)
    ax = get_axes(ax)
    draw_density(ax, picture.histogram, picture.bell, picture.spans, picture.labels())
    show_notes(ax, picture.notes)
    return ax


class _Distribution:
    """A method with a distribution gets a histogram, with the GUM beside it. The others get their bell."""

    def __init__(self, result: "Result", interval: "Interval", p: Any, k: Any) -> None:
        self._result = result
        self._origin = _origin(result.mean, result.u)
        self.histogram: Histogram | None = None
        self.bell: Bell | None = None
        self.spans: list[Span] = []
        self.notes = [*result.notes, *interval.notes]
        if result._propagation.default_interval != "symmetric":
            self._add_bell(result, interval)
            return
        self._add_histogram(
            result if result.method == "monte_carlo" else self._by("monte_carlo", **_SAMPLING)
        )
        self.spans.append(self._span(result, interval, is_assumed=False))
        try:
            first = self._by("gum")
            self._add_bell(first, first.interval(p, k=k))
        except SymuncError as error:
            self.notes.append(Note("undefined", f"The GUM has no answer here. {error}", serious=True))
        else:
            self.notes += [replace(note, message=f"GUM: {note.message}") for note in first.notes]

    def _by(self, method: str, **options: Any) -> "Result":
        result = self._result
        problem, propagation = replace(result._problem, outputs=(result.name,)), result._propagation
        return propagation.run_method(method, problem, digits=propagation.digits, **options)[result.name]

    def _add_histogram(self, sampled: "Result") -> None:
        sampling: Any = sampled._propagation

        def ends(tail: float) -> list[float]:
            return [float(end - self._origin) for end in sampling.quantiles(sampled._key, [tail, 1 - tail])]

        core, draws = np.ptp(ends(0.1)), sampled.details["draws"]
        tails = (tail for tail in _TAILS if tail * draws >= _FEWEST_IN_A_TAIL)
        tail = next((tail for tail in tails if np.ptp(ends(tail)) <= _WIDEST * core or not core), _TAILS[-1])
        if not np.ptp(ends(tail)):
            raise SymuncError(f"Nearly every draw of {sampled.name} is the same, so it has no histogram.")
        bins = int(np.clip(math.sqrt(draws) / 5, 10, _MOST_BINS))
        edges, density = sampling.histogram(sampled._key, bins, tail)
        if self._origin:
            # Measured from zero, doubles may be too coarse to tell the edges apart.
            edges = np.linspace(*ends(tail), bins + 1)  # type: ignore[call-overload]
        elif 2 * np.count_nonzero(density) < bins:
            edges, density = _on_lattice(sampling.sample(sampled._key)) or (edges, density)
        self.histogram = Histogram(sampling.label, edges, density)

    def _add_bell(self, result: "Result", interval: "Interval") -> None:
        self.spans.append(self._span(result, interval, is_assumed=True))
        if not result.u.is_zero:
            dof = _dof(result)
            shape = "normal" if math.isinf(dof) else f"t, {format_number(dof, 3)} degrees of freedom"
            label = f"{result._propagation.label} ({shape})"
            self.bell = Bell(label, float(result.mean - self._origin), float(result.u), dof)

    def _span(self, result: "Result", interval: "Interval", *, is_assumed: bool) -> Span:
        low, high = (interval._rounded(end, 2).text.replace("-", "−") for end in interval)
        size = f"k = {format_number(interval.k, 3)}" if interval.p is None else percentage(interval.p)
        source = {"monte_carlo": "Monte Carlo", "gum": "GUM"}.get(result.method, result.method)
        kind = "" if interval.kind == "t" else f", {interval.kind}"
        ends = f": [{low}, {high}]{unit_suffix(result.unit)}"
        label = f"{size} interval ({source}{kind}){ends if len(ends) <= _LONGEST_ENDS else ''}"
        return Span(
            label, float(interval.low - self._origin), float(interval.high - self._origin), is_assumed
        )

    def labels(self) -> tuple[str, str, str]:
        name, unit = self._result.name, self._result.unit
        height = f"probability density per {unit}" if unit else "probability density"
        title = f"Distribution of {name}" if self.histogram else f"Distribution assumed for {name}"
        return _shifted_label(name, self._origin, unit), height, title


def _on_lattice(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """For counts and the like, one bin to each value, so that the bars are as high as a density."""
    values = np.unique(sample[np.isfinite(sample)])
    if not 1 < len(values) <= _MOST_BINS:
        return None
    step = np.diff(values).min()
    places = (values - values[0]) / step
    if places[-1] > _MOST_BINS or not np.allclose(places, places.round()):
        return None
    edges = values[0] + step * (np.arange(round(places[-1]) + 2) - 0.5)
    return edges, np.histogram(sample, edges)[0] / (len(sample) * step)


def _dof(result: "Result") -> float:
    """Those of the method's own interval, which rounds them down (JCGM 100, G.4.1)."""
    if not result.method.startswith("gum"):
        return math.inf
    try:
        dof = float(result.dof)
    except NoDofError as error:
        dof = float(error.substitute)
    return dof if math.isinf(dof) or dof < 1 else math.floor(dof + 1e-9)


def _origin(centre: sp.Expr, spread: sp.Expr) -> sp.Expr:
    """A round number to measure from, where the ticks would otherwise differ only in their last digits."""
    if not spread.is_finite:
        return sp.S.Zero
    if not 1e-280 < spread < 1e280:
        raise SymuncError(
            "These values are beyond the range of doubles, which plots use. Choose another unit."
        )
    if abs(centre) < spread * 10 ** (_MOST_DIGITS_ON_A_TICK - 1):
        return sp.S.Zero
    step = sp.Rational(10) ** (decimal_exponent(spread) + 1)
    return sp.floor(sp.Rational(centre) / step + sp.S.Half) * step


def _shifted_label(name: str, origin: sp.Expr, unit: str | None) -> str:
    if not origin:
        return axis_label(name, unit)
    amount = f"{'−' if origin > 0 else '+'} {format_number(abs(origin), 100)}{unit_suffix(unit)}"
    return axis_label(f"({name} {amount})" if unit else f"{name} {amount}", unit)


def plot_ellipsoid(region: "Ellipsoid", ax: Any, names: Sequence[Any] | None) -> Any:
    check_axes(ax)
    pair = _pair(region, names)
    parts = [region._result[name] for name in pair]
    if not all(x.is_number for x in (*region.centre, *region.covariance, region.bound)):
        raise SymuncError("A plot needs numbers, and this region is in symbols. Give every input a number.")
    half_widths = [sp.sqrt(region.bound) * part.u for part in parts]
    origins = [_origin(part.mean, half) for part, half in zip(parts, half_widths, strict=True)]
    centre = [float(part.mean - origin) for part, origin in zip(parts, origins, strict=True)]
    axes = [_shifted_label(part.name, origin, part.unit) for part, origin in zip(parts, origins, strict=True)]
    sign = "=" if region.kind == "normal" else "≥"
    label = f"p {sign} {percentage(region.p)}, {region.kind} ({parts[0]._propagation.label})"
    title = f"Coverage region of {listed(region.names)}"
    if len(region.names) > 2:
        title += f", projected on {pair[0]} and {pair[1]}"
    ax = get_axes(ax)
    r = float(region._result.correlation(*pair))
    draw_ellipse(ax, centre, [float(half) for half in half_widths], r, label, [*axes, title])
    show_notes(ax, region.notes)
    return ax


def _pair(region: "Ellipsoid", names: Any) -> Sequence[str]:
    if names is None:
        return region.names[:2]
    pair = (
        [region._result._problem.resolve(name) for name in names] if isinstance(names, list | tuple) else []
    )
    if len(pair) != 2 or len(set(pair) & set(region.names)) != 2:
        raise SymuncError(f"names is a pair from {listed(region.names)}, not {shown(names)}.")
    return pair
