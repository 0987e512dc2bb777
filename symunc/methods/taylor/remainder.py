"""How far a numeric Taylor result is from the truth, found with as little work as will tell.

The next order comes first, and is held against the model itself at one point about 1.5 u out in every
input. Only if the two differ do higher orders follow. If those do not settle, the model is integrated.
A polynomial of odd degree n has every term of the variance through u^(n+1), such as fᵢ·fᵢⱼⱼ for n = 3.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from math import factorial, inf, prod
from typing import Any, NamedTuple

import sympy as sp

from symunc.errors import NoMomentsError, SymuncError, listed
from symunc.methods.base import student_inputs, with_gum_inputs
from symunc.methods.taylor.graph_series import GraphSeries
from symunc.methods.taylor.numeric_moments import NumericMoments
from symunc.methods.taylor.plan import Plan
from symunc.methods.taylor.precise import DOUBLE_TROUBLE, PreciseMoments
from symunc.methods.taylor.size import Size
from symunc.model.graph import AnyStage, Element, ImplicitStage
from symunc.model.long_systems import long_systems
from symunc.model.problem import Problem
from symunc.power_series.decimal_ring import Decimals
from symunc.power_series.implicit import ImplicitSeries
from symunc.power_series.number_ring import Doubles, Numbers
from symunc.power_series.series import Polynomial, Series, merged

#: A change of u below this fraction gets no figure, so a rough look is enough to establish it.
NOTED_CHANGE = 0.05
#: The work allowed for the first look and for each further one, in products of terms.
MOST_WORK_AHEAD, _MOST_WORK_FURTHER = 100_000, 20_000
_LARGEST_BLOCK_AHEAD = 12
#: Stages and inputs, and steps of a tape: some tens of milliseconds.
_MOST_TO_INTEGRATE, _INTEGRAL_BUDGET = 150, 2e7
#: Gaps between model and polynomial at the probe point, in units of u. A cubic term that leaves a gap g
#: changes u by about 0.9·g.
_SMALL_GAP, _TINY_GAP, _WIDE_GAP = 0.025, 0.005, 0.25
#: What the last two orders may add to u, and their own size, as fractions of u.
_SMALL_STEP, _SMALL_TAIL = 0.01, 0.1
#: Terms beyond first order, in units of u, up to which the probe points will do. With larger ones they can
#: mislead: sqrt(a² + b²) is straight towards those points, and nowhere else.
_MILD = 0.3
_FURTHEST = 1.7
_GOLDEN = 0.6180339887

Point = dict[int, Any]


class Miss(NamedTuple):
    """The true u is 1 + `change` times the method's, and the true mean lies `shift` of its u higher."""

    change: float = 0.0
    shift: float = 0.0
    #: False where the figures are only those of the last terms that could be afforded.
    is_settled: bool = True


class Remainder:
    """Like for like: each t input is taken as the normal with the GUM's u, in the method and in the truth."""

    def __init__(self, problem: Problem, plan: Plan, precise: PreciseMoments, size: Size) -> None:
        self._problem, self._plan, self._precise, self._size = problem, plan, precise, size
        self._further: dict[int, NumericMoments | None] = {}
        self._probes: dict[NumericMoments, list[tuple[Point, GraphSeries]]] = {}
        self._strays: dict[tuple[NumericMoments, str], bool] = {}
        #: The longest expansion that each key needed.
        self._longest: dict[str, NumericMoments] = {}

    @cached_property
    def _takes_t(self) -> bool:
        """Whether the method itself has t distributions, so that its own figures are not like for like."""
        law = self._problem.law
        return self._plan.inputs == "true" and bool(student_inputs(law, law.uncertain))

    @cached_property
    def ahead(self) -> NumericMoments:
        """The expansion to a higher order where that is cheap; otherwise the one already made."""
        problem, plan = self._problem, self._plan
        if all(self._size.of(name).degree <= 1 for name in problem.graph.defining):
            return self._precise.best
        order = 2 if plan.inputs == "gum" else max(plan.order + 2, 4)
        return self._expansion(order, MOST_WORK_AHEAD, is_alike=not self._takes_t) or self._precise.best

    @property
    def _sees_further(self) -> bool:
        return self.ahead.plan.order > self._plan.order

    def _expansion(self, order: int, most_work: int, *, is_alike: bool = True) -> NumericMoments | None:
        problem = self._problem
        if any(len(block) > _LARGEST_BLOCK_AHEAD for block in problem.law.blocks):
            return None
        is_known = self._size.order == order and len(problem.law.blocks) == len(problem.law.uncertain)
        size = self._size if is_known else Size(problem, order, mixed=True)
        # However long an array is, each element is checked for curvature as a single value would be.
        if size.total_work - size.repeated_work * (order == 2) > most_work:
            return None
        precise, plan = (
            self._precise,
            replace(self._plan, order=order, smoothing=None, inputs="gum" if is_alike else "true"),
        )
        for ring in [Doubles(), None] if precise.doubles_suffice else [None]:
            try:
                moments = NumericMoments(problem, plan, ring or Decimals(precise.best.ring.dps), rough=True)
                for name in problem.quantities:
                    moments.series[problem.key(name)]
                return moments
            except (*DOUBLE_TROUBLE, ValueError):
                continue
        return None

    def _expansions(self) -> Iterator[NumericMoments]:
        if not self._sees_further:
            return
        order = self.ahead.plan.order
        orders = [3, 5] if order == 2 else [order + 1 + order % 2]
        if not self._takes_t:
            yield self.ahead
        else:
            orders.insert(0, order)
        for each in orders:
            if each not in self._further:
                most = MOST_WORK_AHEAD if each == order else _MOST_WORK_FURTHER
                self._further[each] = self._expansion(each, most)
            if (moments := self._further[each]) is None:
                return
            yield moments

    def miss(self, key: str, variance: sp.Expr, *, is_smooth: bool, has_moments: bool) -> Miss | None:
        """None where nothing can be told. NoMomentsError where the integral shows that there is no true u."""
        found, own = None, None
        if not self._sees_further and self._can_integrate and not self._takes_t:
            own = self._own(self.ahead, key, variance)
            if is_smooth and self._gap(self.ahead, key, own[0]) < NOTED_CHANGE:
                return None
        for moments in self._expansions():
            self._longest[key] = moments
            try:
                own = own or self._own(moments, key, variance)
                if not own[0]:
                    return None
                found = self._by_series(moments, key, *map(moments.ring.convert, own))
            except (NoMomentsError, ArithmeticError):
                break
            if not is_smooth:
                found = found._replace(is_settled=False)
                break
            if found.is_settled:
                return found
        return (self._by_integral(key, *own) if own and has_moments else None) or found

    def strays(self, key: str) -> bool:
        """Whether a long system behind `key`, which no integral reaches, lies far from its polynomials.

        One unknown may lie near its own by chance, so all of them are tried.
        """
        if not self._long_systems:
            return False
        moments, graph = self._longest.get(key, self.ahead), self._problem.graph
        behind = {name for stage in graph.upstream([key]) for name in stage.names}
        for name in (name for stage in self._long_systems for name in stage.names if name in behind):
            if (moments, name) not in self._strays:
                u = _spread(moments, merged(moments.series[name].parts[:1]))
                self._strays[moments, name] = bool(u) and self._gap(moments, name, u) > _WIDE_GAP
            if self._strays[moments, name]:
                return True
        return False

    def _own(self, moments: NumericMoments, key: str, variance: sp.Expr) -> tuple[Any, Any]:
        """The method's u and bias."""
        if self._plan.inputs != "true":
            return moments.ring.sqrt(moments.ring.element(variance)), 0
        parts = moments.series[key].parts
        bias = moments.expectation(merged(parts[: self._plan.order]))
        if not self._takes_t:
            return moments.ring.sqrt(moments.ring.element(variance)), bias
        if self._plan.through is not None:
            return moments.ring.sqrt(abs(moments.covariance(key, key))), bias
        return _spread(moments, merged(parts[: self._plan.order])), bias

    def _by_series(self, moments: NumericMoments, key: str, u: Any, bias: Any) -> Miss:
        parts = moments.series[key].parts
        whole, order = merged(parts), moments.plan.order
        gap = 0.0 if self._size.of(key).degree <= order else self._gap(moments, key, u)
        # Skewness makes the square terms count at first order, and long tails lie beyond the probe point.
        marginals = moments.law.marginals
        is_symmetric = all(marginals[name]._is_symmetric for name in self._size.inputs(key))
        gap *= 1 if is_symmetric else 5
        is_plain = order == 2 and self._plan.smoothing is None
        if is_plain and is_nearly_linear(
            moments.ring, parts[1], u, gap, is_symmetric=is_symmetric, shift=inf
        ):
            return Miss(0.0, float(_square_shift(parts[1], u)))
        spread = _spread(moments, whole)
        change, shift = _ratio(spread, u) - 1, _ratio(moments.expectation(whole) - bias, u)
        if order <= 3 or not gap:
            # A figure that is quoted needs more care than a change that is not worth one.
            allowed = max(NOTED_CHANGE - abs(change), _TINY_GAP, abs(change) * min(1 + change, 2) / 30)
            is_mild = not gap or _ratio(_spread(moments, merged(parts[1:])), u) < _MILD
            return Miss(change, shift, gap < allowed and is_mild)
        step = abs(spread - _spread(moments, merged(parts[:-2])))
        # Large terms of opposite sign can leave u unchanged by chance.
        is_steady = (
            spread
            and _ratio(step, spread) < _SMALL_STEP
            and _ratio(_spread(moments, merged(parts[-2:])), spread) < _SMALL_TAIL
        )
        return Miss(change, shift, bool(is_steady) and gap < _WIDE_GAP)

    def _gap(self, moments: NumericMoments, key: str, u: Any) -> float:
        """How far the model is from its polynomial at the probe point, in units of u."""
        series = moments.in_inputs(moments.series[key])
        graph, slopes = self._problem.graph, merged(series.parts[:1])
        if isinstance(graph.defining.get(key), Element):
            # Its stages are few, so it can afford points at which its own inputs pull together.
            seeds = (part for name in graph.leaves([key]) for part in moments.series[name].parts)
            points = probe_points(moments.ring, {i for part in seeds for (i,) in part}, slopes)
            probes = [self._probe(moments, point) for point in points]
        elif not (probes := self._probes.get(moments, [])):
            points = probe_points(moments.ring, moments.index.values(), slopes)
            probes = self._probes[moments] = [self._probe(moments, point) for point in points]
        return max(self._gap_at(moments, key, series, u, *probe) for probe in probes)

    def _gap_at(
        self, moments: NumericMoments, key: str, series: Series, u: Any, point: Point, model: GraphSeries
    ) -> float:
        try:
            value = model[key].value
            gap = abs(value - value_at(series, point)) - abs(value) * moments.ring.noise
            # Several inputs that pull together go further out than one, and a cubic term grows as the cube.
            reach = _ratio(abs(value_at(Series(0, series.parts[:1]), point)), u) / _FURTHEST
            return max(_ratio(gap, u) / min(max(reach, 1), 1.45) ** 3, 1e-300)
        except (ArithmeticError, ValueError):
            return inf

    def _probe(self, moments: NumericMoments, point: Point) -> tuple[Point, GraphSeries]:
        def solved(stage: ImplicitStage) -> list[Any]:
            """Two of Newton's steps from the polynomial measure its gap, and end even with no root."""
            known = {name: model[name] for name in stage.uses}
            system = ImplicitSeries(moments.ring, stage.names, stage.residuals, known)
            start = [value_at(moments.in_inputs(moments.series[name]), point) for name in stage.names]
            return system.corrected(system.corrected(start))

        model = GraphSeries(
            self._problem,
            Plan(0),
            moments.ring,
            lambda name: Series(value_at(moments.series[name], point)),
            solution=solved if self._long_systems else None,
        )
        return point, model

    @cached_property
    def _long_systems(self) -> list[AnyStage]:
        return long_systems(self._problem.graph)

    @property
    def _can_integrate(self) -> bool:
        size = len(self._problem.graph.stages) + len(self._problem.law.uncertain)
        return size <= _MOST_TO_INTEGRATE and not self._long_systems

    def _by_integral(self, key: str, u: Any, bias: Any) -> Miss | None:
        if not self._can_integrate:
            return None
        problem = with_gum_inputs(self._problem)
        from symunc.methods.quadrature.parts import moments_of

        try:
            true = moments_of(problem, key, problem.name_of(key), 15, budget=_INTEGRAL_BUDGET).require(2)
        except NoMomentsError:
            raise
        except SymuncError:
            return None
        ring = self._precise.best.ring
        mean, variance, u, bias = map(ring.convert, (*true.values[1:3], u, bias))
        change = _ratio(ring.sqrt(abs(variance)), u) - 1
        if true.errors[2] > true.values[2] * max(0.04, min(abs(change), 1) / 2):
            return None
        return Miss(change, _ratio(mean - self._precise.best.series[key].value - bias, u))

    def flat_inputs(self, key: str) -> list[str]:
        """Those that `key` depends on, but with no slope at the estimates."""
        best = self._precise.best
        if self._plan.order == 1 and best.count_slopes(key) == self._size.of(key).input_count:
            return []
        slopes, inputs = best.in_inputs(best.series[key]).parts[0], self._size.inputs(key)
        moments = self._longest.get(key, self.ahead)
        flat = sorted(i for name in inputs if not slopes.get((i := moments.index[name],)))
        if flat and len(parts := moments.series[key].parts) > 1:
            # What doubles leave of terms that cancel exactly is no dependence.
            terms = merged(parts)
            noise = max(map(abs, terms.values()), default=0) / 10**12
            curved = {i for monomial, c in terms.items() if abs(c) > noise for i in monomial}
            flat = [i for i in flat if i in curved]
        return [moments.law.uncertain[i] for i in flat]

    def main_term(self, key: str, *, of_mean: bool = False) -> str | None:
        """The term beyond first order that moves u most, or the mean, as in "the curvature in x"."""
        moments = self._longest.get(key, self.ahead)
        slopes, *higher = moments.series[key].parts or [{}]
        weights: dict[frozenset[int], Any] = defaultdict(int)
        for monomial, c in merged(higher).items():
            odd = [i for i in set(monomial) if monomial.count(i) % 2]
            size = abs(c) * prod(factorial(monomial.count(i)) for i in set(monomial))
            if of_mean:
                weights[frozenset(monomial)] += 0 if odd else size
            else:
                beside = slopes.get((odd[0],), 0) if len(odd) == 1 else 0
                weights[frozenset(monomial)] += size * (abs(c) + abs(beside))
        if not any(weights.values()):
            return self.main_term(key) if of_mean else None
        law, variables = moments.law, max(weights, key=weights.__getitem__)
        is_cross, largest = len(variables) > 1, weights[variables]
        if not is_cross:
            variables = variables.union(
                *(v for v, w in weights.items() if len(v) == 1 and 5 * w > 4 * largest)
            )
        # The variables of correlated inputs are mixtures, which stand for all of them.
        mixed = {name for i in variables for name in law.block(law.uncertain[i])} & self._size.inputs(key)
        names = self._problem.joined([name for name in law.uncertain if name in mixed])
        # In 1/(a - b), the cross term is only a part of the curvature.
        is_bent = all(5 * weights[frozenset([i])] > largest for i in variables)
        is_cross = is_cross and len(names) == len(variables) and not is_bent
        return f"the {'cross term of' if is_cross else 'curvature in'} {listed(names)}"


def _spread(moments: NumericMoments, polynomial: Polynomial) -> Any:
    return moments.ring.sqrt(abs(moments.inner(polynomial, polynomial)))


def _ratio(value: Any, u: Any) -> float:
    return float(max(min(value / u, 1e300), -1e300))


def _square_shift(squares: Polynomial, u: Any) -> Any:
    return sum(c for (i, j), c in squares.items() if i == j) / u


def is_nearly_linear(
    ring: Any, squares: Polynomial, u: Any, gap: float, *, is_symmetric: bool = True, shift: float = 0.25
) -> bool:
    """Whether the terms of degree 2 and the `gap` beyond leave u alone and move the mean under `shift` u."""
    if not gap < _SMALL_GAP:
        return False
    curvature = ring.sqrt(sum((c / u) ** 2 for c in squares.values()))
    return bool(curvature < (0.1 if is_symmetric else 0.003) and abs(_square_shift(squares, u)) < shift)


def probe_points(ring: Numbers, variables: Iterable[int], slopes: Polynomial) -> tuple[Point, Point]:
    """Irregular, so that no symmetry hides a term, and inside even a rectangular distribution.

    The inputs with most effect pull the same way, so that they do not cancel in a sum. The second point is
    opposite the first, because a term such as exp(x) grows on one side only.
    """
    point = {
        i: ring.convert(_FURTHEST - 0.4 * ((i + 1) * _GOLDEN % 1)) * (1 if i * i * _GOLDEN % 1 < 0.5 else -1)
        for i in variables
    }
    for (i,) in sorted(slopes, key=lambda monomial: -abs(slopes[monomial]))[:3]:
        point[i] = abs(point[i]) if slopes[i,] >= 0 else -abs(point[i])
    return point, {i: -z for i, z in point.items()}


def value_at(series: Series, point: dict[int, Any]) -> Any:
    return series.value + sum(
        c * prod(map(point.__getitem__, m)) for part in series.parts for m, c in part.items()
    )
