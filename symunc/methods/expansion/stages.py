"""The series of each quantity of a graph, stage by stage: nothing is inlined."""

from collections.abc import Callable, Sequence
from typing import Any

from symunc.algebra.expander import Expander, Hazard
from symunc.algebra.implicit import System
from symunc.algebra.kinks import Smoothing
from symunc.algebra.ring import DomainError, Ring
from symunc.algebra.series import Series
from symunc.model.graph import AnyStage, Graph, ImplicitStage, Stage
from symunc.progress import Progress


class GraphSeries:
    """`seed` gives the series of an input. `solution` names an implicit stage's root, in place of solving."""

    def __init__(
        self,
        graph: Graph,
        ring: Ring,
        order: int,
        seed: Callable[[str], Series],
        *,
        solution: Callable[[ImplicitStage], Sequence[Any]] | None = None,
        smoothing: Smoothing | None = None,
    ) -> None:
        self.hazards: list[tuple[AnyStage, Hazard]] = []
        self._graph = graph
        self._ring = ring
        self._order = order
        self._seed = seed
        self._solution = solution
        self._smoothing = smoothing
        self._known: dict[str, Series] = {}
        self._tables: dict[Any, list[Any]] = {}

    def __getitem__(self, key: str) -> Series:
        if key not in self._known and key not in self._graph.defining:
            self._known[key] = self._seed(key)
        elif key not in self._known:
            with Progress(f"Expanding to order {self._order}") as progress:
                for stage in self._graph.upstream([key], done=self._known):
                    self._expand(stage, progress)
                    progress.advance()
        return self._known[key]

    def _expand(self, stage: AnyStage, progress: Progress) -> None:
        used = {name: self[name] for name in stage.uses}
        expand = Expander(
            self._ring,
            self._order,
            used,
            tick=progress.advance,
            smoothing=self._smoothing,
            tables=self._tables,
        )
        try:
            if isinstance(stage, Stage):
                solved, hazards = [expand(stage.expression)], expand.hazards
            else:
                system = System(self._ring, stage.names, stage.residuals, used)
                if self._solution is None:
                    root = system.solve([expand(start).value for start in stage.starts])
                else:
                    root = list(self._solution(stage))
                solved, hazards = system.expand(root, expand)
        except DomainError as error:
            raise DomainError(
                f"'{stage.source}' fails at the estimates: {error}. Check the estimates and the equation."
            ) from None
        self._known.update(zip(stage.names, solved, strict=True))
        self.hazards += [(stage, hazard) for hazard in hazards]
