"""The GUM's estimate and variance for many elements of an elementwise equation at once.

The series arithmetic and its checks are the usual ones, over columns. Only an element that needs no note is
answered here: its slopes are not zero, it is nearly linear, no pole, edge or kink is within reach, and
doubles agree with the decimals. Any other is left to be expanded alone.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from symunc.errors import SymuncError
from symunc.methods.taylor.graph_series import GraphSeries
from symunc.methods.taylor.plan import Plan
from symunc.methods.taylor.remainder import is_nearly_linear, probe_points, value_at
from symunc.model.graph import AnyStage, Element
from symunc.model.problem import Problem
from symunc.numerics.precision import GUARD_DIGITS, agrees_roughly
from symunc.power_series.columns import Column, Columns, RowsDifferError, agreed, each
from symunc.power_series.decimal_ring import Decimals
from symunc.power_series.number_ring import Doubles
from symunc.power_series.series import Series, linear
from symunc.space.hazards import REACH
from symunc.syntax.elements import array_name, at_index, element_names

#: Few enough that the columns of every step of an expression take little memory.
_ROWS, _MOST_INPUTS = 500, 20


class PlainElements:
    def __init__(self, problem: Problem, plan: Plan, digits: int) -> None:
        self.values: dict[str, sp.Float] = {}
        self.variances: dict[str, sp.Float] = {}
        self._problem, self._digits = problem, digits
        is_gum = (plan.order, plan.inputs, plan.smoothing) == (1, "gum", None)
        self._waiting = set(problem.shapes if is_gum and not problem.graph.has_black_boxes else ())

    def work_out(self, key: str) -> bool:
        """With the rest of its array. Whether it is then among the `values` and `variances`."""
        if key not in self.values and (array := array_name(key)) in self._waiting:
            self._waiting.remove(array)
            self._work_out_array(array)
        return key in self.values

    def _work_out_array(self, array: str) -> None:
        graph, indices = self._problem.graph, element_names("", self._problem.shapes[array])
        key, last = array + indices[0], graph.defining.get(array + indices[-1])
        if not (isinstance(last, Element) and last.first is graph.defining.get(key)):
            return
        # Units and odd roots may have rewritten some stages since they were lowered.
        for first in (stage for stage in graph.upstream([key]) if stage.names[0].endswith("]")):
            indices = [i for i in indices if _is_like(graph.defining.get(at_index(first.names[0], i)), first)]
        pending = [indices[start : start + _ROWS] for start in range(0, len(indices), _ROWS)]
        for rows in pending:
            try:
                self._answer(key, rows)
            except RowsDifferError as difference:
                kinds = defaultdict(list)
                for index, answer in zip(rows, difference.answers, strict=True):
                    kinds[answer].append(index)
                pending += kinds.values()
            except (SymuncError, ArithmeticError, LookupError, ValueError, NotImplementedError):
                continue

    def _answer(self, key: str, rows: Sequence[str]) -> None:
        law = self._problem.law
        names = {n: _column([at_index(n, i) for i in rows]) for n in self._problem.graph.leaves([key])}
        laws = {name: each(law.marginals.__getitem__, column) for name, column in names.items()}
        uncertain = [name for name in laws if not each(getattr, laws[name], "_is_exact")]
        is_correlated = len(law.blocks) < len(law.uncertain) and any(
            each(lambda name: len(law.block(name)) > 1, names[name]) for name in uncertain
        )
        if is_correlated or not 0 < len(uncertain) <= _MOST_INPUTS:
            return
        means = {name: each(getattr, column, "mean") for name, column in laws.items()}
        widths = {name: each(getattr, laws[name], "_gum_u") for name in uncertain}

        def seeds(ring: Columns, order: int) -> dict[str, Series]:
            known = {name: Series(ring.element(mean)) for name, mean in means.items()}
            for i, name in enumerate(uncertain):
                known[name] = linear(known[name].value, {(i,): ring.element(widths[name])}, order)
            return known

        doubles = Columns(Doubles())
        is_symmetric = all(agreed(each(getattr, laws[name], "_is_symmetric")) for name in uncertain)
        if not (rough := self._if_plain(key, doubles, seeds(doubles, 2), is_symmetric)):
            return
        decimals = Decimals(self._digits + GUARD_DIGITS + 2 * doubles.numbers.spread)
        with decimals.working():
            ring = Columns(decimals)
            series = self._expanded(ring, 1, seeds(ring, 1).__getitem__)[key]
            slopes = series.terms().values()
            found = series.value, sum(slope * slope for slope in slopes)
            in_doubles = (each(float, column) for column in found)
            if len(slopes) < len(uncertain) or not all(map(agrees_roughly, in_doubles, rough)):
                return
            keys = [at_index(key, index) for index in rows]
            for answers, column in zip((self.values, self.variances), found, strict=True):
                each(answers.__setitem__, Column(keys), each(decimals.rounded, column, self._digits))

    def _expanded(self, ring: Columns, order: int, seed: Callable[[str], Series]) -> GraphSeries:
        return GraphSeries(self._problem, Plan(order), ring, seed)

    def _if_plain(self, key: str, ring: Columns, seeds: dict[str, Series], is_symmetric: bool) -> Any:
        """The estimate and the variance in doubles, unless the rows may need a note."""
        expansion = self._expanded(ring, 2, seeds.__getitem__)
        curved = expansion[key]
        slopes, squares = curved.parts or ({}, {})
        variance = sum(slope * slope for slope in slopes.values())
        if not (u := ring.sqrt(variance)):
            return None
        for _, gap in expansion.gaps:
            reach = sum(abs(c) * REACH ** len(m) for part in gap.series.parts for m, c in part.items())
            if not reach < abs(gap.series.value) / 2:
                return None
        firsts = {m: c.rows[0] if type(c) is Column else c for m, c in slopes.items()}
        miss: Any = 0
        for point in probe_points(ring.numbers, range(len(seeds)), firsts):
            at_point = {name: Series(value_at(seed, point)) for name, seed in seeds.items()}
            moved = self._expanded(ring, 0, at_point.__getitem__)[key].value
            miss += abs(moved - value_at(curved, point)) - abs(moved) * ring.numbers.noise
        miss = miss / u if is_symmetric else 5 * miss / u
        is_linear = is_nearly_linear(ring, squares, u, miss, is_symmetric=is_symmetric)
        return (curved.value, variance) if is_linear else None


def _is_like(stage: AnyStage | None, first: AnyStage) -> bool:
    return stage is first or (isinstance(stage, Element) and stage.first is first)


def _column(rows: list[str]) -> Any:
    return rows[0] if rows[0] == rows[-1] else Column(rows)
