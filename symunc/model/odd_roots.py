"""Odd roots are read as sign(x)·|x|^(1/n). Where x is plainly positive, they become x^(1/n) again."""

import re
from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from symunc.expressions.walking import nodes, rebuild
from symunc.functions.table import function_of
from symunc.model.graph import AnyStage, Graph, Stage
from symunc.probability.distribution import Distribution

#: An input counts as positive this many standard uncertainties above zero.
_CLEARANCE = 6
#: A sign that the user wrote is there for a reason.
_WRITTEN_SIGN = re.compile(r"\b(sign|sgn)\b", re.IGNORECASE)


def with_plain_roots(graph: Graph, marginals: Mapping[str, Distribution]) -> Graph:
    if sp.sign not in graph.functions:
        return graph
    positive = {name for name, law in marginals.items() if _is_positive_input(law)}
    stages: list[AnyStage] = []
    for stage in graph.stages:
        if not _WRITTEN_SIGN.search(stage.source):
            plain = tuple(_plain(expression, positive) for expression in stage.expressions)
            stage = (
                Stage(stage.name, plain[0], stage.source)
                if isinstance(stage, Stage)
                else replace(stage, residuals=plain)
            )
        if isinstance(stage, Stage) and _is_positive(stage.expression, positive):
            positive.add(stage.name)
        stages.append(stage)
    return Graph(stages)


def _is_positive_input(law: Distribution) -> bool:
    """A symbol is taken to be positive, as it is under any other root."""
    if not law.mean.is_number or law.support[0].is_nonnegative:
        return True
    margin = law.mean - _CLEARANCE * law._gum_u
    return bool((margin if margin.is_number else law.mean).is_positive)


def _is_positive(node: sp.Basic, positive: set[str]) -> bool:
    if node.is_Symbol:
        return node.name in positive
    if node.is_number:
        return bool(node.is_positive)
    if node.is_Pow:
        return bool(node.exp.is_even) or _is_positive(node.base, positive)
    if node.is_Add or node.is_Mul:
        return all(_is_positive(argument, positive) for argument in node.args)
    return node.func is sp.Abs or function_of(node.func).is_positive


def _plain(expression: sp.Expr, positive: set[str]) -> sp.Expr:
    parts = list(nodes(expression))
    signed = {part.args[0] for part in parts if part.func is sp.sign}
    plain: dict[sp.Basic, sp.Expr] = {}
    for part in parts:
        if part.is_Pow and part.base.func is sp.Abs and not part.exp.is_Integer:
            (argument,) = part.base.args
            if argument in signed and _is_positive(argument, positive):
                plain |= {part: argument**part.exp, sp.sign(argument, evaluate=False): sp.S.One}

    def written(node: sp.Basic) -> sp.Expr:
        node = plain.get(node, node)
        return rebuild(node, [written(argument) for argument in node.args])

    if not plain:
        return expression
    # A root that has become plain may show that the argument of another is positive.
    return _plain(written(expression), positive)
