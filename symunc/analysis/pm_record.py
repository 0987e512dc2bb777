"""A ± calculation as Python performed it: operations and their operands, with no formula yet."""

import operator
from collections import Counter
from collections.abc import Callable
from typing import Any

#: A summand with its sign.
Signed = tuple[int, Any]

_SIGNS: dict[Any, tuple[int, ...]] = {operator.add: (1, 1), operator.sub: (1, -1), operator.neg: (-1,)}


class Record:
    """`operation` of `operands`, which are records, numbers or SymPy expressions. An input has neither."""

    __slots__ = ("name", "numbers", "operands", "operation", "serial", "written")

    def __init__(self, operation: Any = None, operands: tuple[Any, ...] = (), written: Any = None) -> None:
        self.operation, self.operands = operation, operands
        #: The estimate and u of an input that is normal and independent, and has no unit.
        self.numbers: tuple[Any, Any] | None = None
        self.name: str | None = None
        #: Tells the order in which inputs were made.
        self.serial = 0
        #: The same in SymPy, once that has been needed.
        self.written = written


def in_order(top: Record, is_done: Callable[[Record], bool]) -> list[Record]:
    """Each record that `top` needs, after its operands. A loop's may lie thousands deep."""
    ordered, seen, pending = [], set(), [(top, False)]
    while pending:
        record, is_ready = pending.pop()
        if is_ready:
            ordered.append(record)
        elif record not in seen and not is_done(record):
            seen.add(record)
            pending.append((record, True))
            pending += [(operand, False) for operand in record.operands if type(operand) is Record]
    return ordered


def summands(records: list[Record]) -> list[tuple[Record, list[Signed]]]:
    """The operations among records in order, with the terms of those that are sums.

    A partial sum that only the next sum uses is taken into it, or adding n terms would copy n² of them.
    """
    uses = Counter(operand for record in records for operand in record.operands if type(operand) is Record)
    steps: dict[Record, list[Signed]] = {}
    for record in records:
        if record.operation is None:
            continue
        terms: list[Signed] = []
        for sign, operand in zip(_SIGNS.get(record.operation, ()), record.operands, strict=False):
            if sign > 0 and type(operand) is Record and uses[operand] == 1 and steps.get(operand):
                shorter, terms = sorted((terms, steps.pop(operand)), key=len)
                terms += shorter
            else:
                terms.append((sign, operand))
        steps[record] = terms
    return list(steps.items())
