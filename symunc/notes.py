"""Remarks that travel with a result."""

import os
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from types import FrameType

from symunc.errors import SymuncWarning

_PACKAGE = os.path.dirname(__file__) + os.sep


@dataclass(frozen=True)
class Note:
    """A remark on a result: a stable `code`, and a `message` that says what to do.

    `serious` marks the notes that mean "this number is probably wrong".
    """

    code: str
    message: str
    serious: bool = False

    def __str__(self) -> str:
        return f"[{self.code}] {self.message}"


def warn(notes: Iterable[Note]) -> None:
    """Raise a `SymuncWarning` for each serious note, pointing at the user's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for note in dict.fromkeys(notes):
        if note.serious:
            warnings.warn(str(note), SymuncWarning, stacklevel=level)
