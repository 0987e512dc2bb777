"""Scalar equations in the order in which they can be evaluated."""

from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symunc.errors import SymuncError
from symunc.expressions.walking import names_in, nodes, substitute
from symunc.functions.black_box import black_box_of
from symunc.functions.rebuilding import rebuilt
from symunc.syntax.elements import at_index

MAX_INLINED_SIZE = 20_000


@dataclass(frozen=True)
class Stage:
    """`name = expression`. The `source` is the equation as the user wrote it."""

    name: str
    expression: sp.Expr
    source: str

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        return (self.expression,)

    @cached_property
    def uses(self) -> tuple[str, ...]:
        return names_in(self.expression)


class Element(Stage):
    """The stage `first` of an elementwise equation, at another `index` of its arrays, such as "[3]".

    The stages behind it differ from those behind `first` in that index alone. Its expression is built only
    if it is asked for, since that would be most of the cost of a long array.
    """

    first: Stage
    index: str

    def __new__(cls, *_: Any, **changed: Any) -> Any:
        """`dataclasses.replace` gives a plain stage, since a changed element is no longer like the first."""
        return Stage(**changed) if changed else super().__new__(cls)

    def __init__(self, first: Stage, index: str) -> None:
        name, *uses = [at_index(each, index) for each in (first.name, *first.uses)]
        vars(self).update(name=name, source=first.source, uses=tuple(uses), first=first, index=index)

    @cached_property
    def expression(self) -> sp.Expr:
        return self._moved(self.first.expression)

    def _moved(self, node: sp.Basic) -> sp.Basic:
        if node.is_Symbol and node.name.endswith("]"):
            return sp.Symbol(at_index(node.name, self.index))
        arguments = [self._moved(argument) for argument in node.args]
        return node if arguments == list(node.args) else rebuilt(node, arguments)


@dataclass(frozen=True)
class ImplicitStage:
    """The quantities `names` that make all `residuals` zero, found from `starts`."""

    names: tuple[str, ...]
    residuals: tuple[sp.Expr, ...]
    starts: tuple[sp.Expr, ...]
    source: str

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        return self.residuals

    @cached_property
    def uses(self) -> tuple[str, ...]:
        return tuple(name for name in names_in(*self.residuals, *self.starts) if name not in self.names)


AnyStage = Stage | ImplicitStage


class Graph:
    """Stages in any order go in; `stages` has each one after those that it uses."""

    def __init__(self, stages: Iterable[AnyStage]) -> None:
        self.defining: dict[str, AnyStage] = {}
        for stage in stages:
            for name in stage.names:
                if name in self.defining:
                    raise SymuncError(
                        f"{name} is defined twice, by '{self.defining[name].source}' and by "
                        f"'{stage.source}'. Remove one, or give it another name."
                    )
                self.defining[name] = stage
        self.stages = self.upstream(self.defining)

    def upstream(self, keys: Iterable[str], done: Container[str] = ()) -> tuple[AnyStage, ...]:
        """The stages that `keys` need beyond those `done`, in order."""
        # A loop, not recursion: recurrences are thousands of stages deep.
        ordered: dict[int, AnyStage] = {}
        path: dict[int, str] = {}
        pending = [iter(keys)]
        while pending:
            name = next(pending[-1], None)
            if name is None:
                pending.pop()
                if path:
                    identity, finished = path.popitem()
                    ordered[identity] = self.defining[finished]
            elif (
                (stage := self.defining.get(name)) is not None
                and id(stage) not in ordered
                and name not in done
            ):
                if id(stage) in path:
                    chain = list(path.values())
                    raise self._cycle([*chain[list(path).index(id(stage)) :], name])
                path[id(stage)] = name
                pending.append(iter(stage.uses))
        return tuple(ordered.values())

    def _cycle(self, chain: Sequence[str]) -> SymuncError:
        links = "; ".join(
            f"{name} needs {needed} in '{self.defining[name].source}'" for name, needed in pairwise(chain)
        )
        return SymuncError(
            f"The equations form a cycle: {links}. Break it, or solve it as an implicit equation by giving "
            f"a starting value, as in unknowns={{'{chain[0]}': 1}}."
        )

    def leaves(self, keys: Collection[str]) -> tuple[str, ...]:
        """The names that `keys` depend on and that no equation defines."""
        used = [*keys, *(name for stage in self.upstream(keys) for name in stage.uses)]
        return tuple(dict.fromkeys(name for name in used if name not in self.defining))

    @cached_property
    def functions(self) -> set[type]:
        """The classes of the functions that it calls."""
        stages = {
            id(own := stage.first if isinstance(stage, Element) else stage): own for stage in self.stages
        }
        expressions = (expression for stage in stages.values() for expression in stage.expressions)
        return {type(node) for node in nodes(*expressions) if node.is_Function}

    @property
    def has_abstract_functions(self) -> bool:
        return any(issubclass(function, AppliedUndef) for function in self.functions)

    @cached_property
    def has_black_boxes(self) -> bool:
        """Whether it calls a Python function that could not be traced."""
        return any(map(black_box_of, self.functions))

    def inlined_size(self, key: str) -> int:
        """The number of nodes that `inline(key)` would print."""
        sizes: dict[str, int] = {}
        for stage in self.upstream([key]):
            size = sum(
                sizes.get(node.name, 1) if node.is_Symbol else 1
                for expression in stage.expressions
                for node in sp.preorder_traversal(expression)
            )
            sizes.update(dict.fromkeys(stage.names, size))
        return sizes.get(key, 1)

    def inline(self, key: str, most: int = MAX_INLINED_SIZE) -> sp.Expr:
        """`key` as one expression in the leaves."""
        if (size := self.inlined_size(key)) > most:
            raise SymuncError(
                f"Written as one formula, {key} would have about {sp.Float(size, 2)} parts; "
                f"the limit is {most}."
            )
        written: dict[str, sp.Expr] = {}
        for stage in self.upstream([key]):
            if isinstance(stage, ImplicitStage):
                raise SymuncError(f"{key} has no explicit formula: '{stage.source}' is implicit.")
            written[stage.name] = substitute(stage.expression, written)
        return written.get(key, sp.Symbol(key))
