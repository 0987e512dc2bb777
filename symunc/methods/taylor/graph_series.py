"""The series of each quantity of a problem, stage by stage: nothing is inlined."""

from collections.abc import Callable, Sequence
from typing import Any

from symunc.methods.taylor.plan import Plan
from symunc.model.graph import AnyStage, ImplicitStage, Stage
from symunc.model.problem import Problem
from symunc.model.quoting import failure
from symunc.power_series.expander import Expander, Gap
from symunc.power_series.implicit import ImplicitSeries
from symunc.power_series.kinks import Smoothing
from symunc.power_series.ring import DomainError, Ring
from symunc.power_series.series import Series
from symunc.progress import Progress


class GraphSeries:
    """`seed` gives the series of an input. `solution` names an implicit stage's root, in place of solving."""

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        ring: Ring,
        seed: Callable[[str], Series],
        *,
        solution: Callable[[ImplicitStage], Sequence[Any]] | None = None,
        smoothing: Smoothing | None = None,
        finished: Callable[[Series], Series] | None = None,
    ) -> None:
        self.gaps: list[tuple[AnyStage, Gap]] = []
        self._problem = problem
        self._plan = plan
        self._ring = ring
        self._seed = seed
        self._solution = solution
        self._smoothing = smoothing
        self._finished = finished or ring.finished
        self._known: dict[str, Series] = {}
        self._tables: dict[Any, list[Any]] = {}

    def __getitem__(self, key: str) -> Series:
        if (series := self._known.get(key)) is not None:
            return series
        graph = self._problem.graph
        if key not in graph.defining:
            self._known[key] = self._seed(key)
        else:
            with Progress(f"Expanding to order {self._plan.order}") as progress:
                for stage in graph.upstream([key], done=self._known):
                    self._expand(stage, progress)
                    progress.advance()
        return self._known[key]

    def replace(self, key: str, series: Series) -> None:
        """Let later stages build on an equal series, such as one whose coefficients have names."""
        self._known[key] = series

    def _expand(self, stage: AnyStage, progress: Progress) -> None:
        order = self._plan.order
        if self._plan.inner_order is not None and stage.names != self._problem.outputs:
            order = self._plan.inner_order
        used = {name: self[name].to_order(order) for name in stage.uses}
        expand = Expander(
            self._ring, order, used, tick=progress.advance, smoothing=self._smoothing, tables=self._tables
        )
        root = self._solution(stage) if self._solution and isinstance(stage, ImplicitStage) else None
        try:
            solved, gaps = self._solve(stage, expand, used, root)
        except DomainError as error:
            raise failure(error, stage.source) from None
        self._known.update(zip(stage.names, map(self._finished, solved), strict=True))
        self.gaps += [(stage, gap) for gap in gaps]

    def _solve(
        self, stage: AnyStage, expand: Expander, used: dict[str, Series], root: Sequence[Any] | None
    ) -> tuple[list[Series], list[Gap]]:
        if isinstance(stage, Stage):
            return [expand(stage.expression)], expand.gaps
        system = ImplicitSeries(self._ring, stage.names, stage.residuals, used)
        return system.expand(root or system.solve([expand(start).value for start in stage.starts]), expand)
