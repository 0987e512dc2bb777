"""What the plots of a comparison share."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from symunc.errors import SymuncError
from symunc.model.problem import Problem, listed
from symunc.notes import Note

if TYPE_CHECKING:
    pass

HIGHEST_ORDER = 100


def only_output(problem: Problem, name: Any) -> Problem:
    if name is None and len(problem.outputs) > 1:
        raise SymuncError(
            f"There are several outputs: {listed(problem.outputs)}. "
            f"Choose one, as in name='{problem.outputs[0]}'."
        )
    return replace(problem, outputs=(problem.resolve(problem.outputs[0] if name is None else name),))


def attributed(source: str, notes: Iterable[Note]) -> list[Note]:
    return [replace(note, message=f"{source}: {note.message}") for note in notes]
