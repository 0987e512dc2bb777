"""An expression with other parts, built as the parser would build it."""

from collections.abc import Sequence

import sympy as sp

from symunc.expressions import arithmetic
from symunc.expressions.building import product, total, unevaluated
from symunc.expressions.walking import rebuild
from symunc.functions.table import call, function_of


def rebuilt(node: sp.Basic, arguments: Sequence[sp.Basic]) -> sp.Basic:
    """Numbers take the parser's guarded road, as [1, 0] may now be a divisor or an exponent."""
    if node.is_Pow and any(new is not old for new, old in zip(arguments, node.args, strict=True)):
        return arithmetic.power(*arguments)
    if len(arguments) == 1 and arguments[0].is_number and (function := function_of(node.func)).names:
        return call(function, list(arguments))
    # SymPy's search for things to combine is most of the cost of a long recurrence.
    if not any(argument.is_number for argument in arguments[1:]) and (node.is_Add or node.is_Mul):
        return total(arguments) if node.is_Add else product(arguments)
    if len(arguments) == 1 and arguments[0].is_Symbol and function_of(node.func).names:
        return unevaluated(node.func, arguments[0])
    return rebuild(node, arguments)
