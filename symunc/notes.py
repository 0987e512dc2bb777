"""Remarks that travel with a result."""

import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from types import FrameType
from typing import TypeVar

from symunc.errors import SymuncWarning, listed

T = TypeVar("T")

_PACKAGE = os.path.dirname(__file__) + os.sep
_silent: ContextVar[bool] = ContextVar("silent", default=False)
_all_shown: ContextVar[bool] = ContextVar("all_shown", default=False)
_respell: ContextVar[Callable[[str], str]] = ContextVar("respell", default=str)
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")
#: A quoted equation, or an index.
_DETAIL = re.compile(r"(?<!\w)'.*?'(?!\w)|(?<=\w)\[[\d,]+\](\.(real|imag))?")
_WORD = re.compile(r"\w+(?:\.\w+)*")
_FIGURE = re.compile(r"(?<![\w.])\d+([.,]\d+)*(e[-+]?\d+)?")


@dataclass(frozen=True)
class Note:
    """A remark on a result: a stable `code`, and a `message` that says what to do.

    `serious` marks the notes that mean "this number is probably wrong". A `minor` note is true but cannot
    change a reported digit, so it is printed only on request.
    """

    code: str
    message: str
    serious: bool = False
    minor: bool = False
    #: The quantity that it is about, and how grave it is beside like notes on other quantities.
    _subject: str = field(default="", compare=False, repr=False, kw_only=True)
    _weight: float = field(default=0.0, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        # A comparison of NumPy numbers gives NumPy's own bool, which JSON cannot write.
        object.__setattr__(self, "serious", bool(self.serious))
        object.__setattr__(self, "minor", bool(self.minor))

    def __str__(self) -> str:
        return f"[{self.code}] {in_readers_terms(self.message)}"


def worth_showing(notes: Iterable[Note]) -> list[Note]:
    """The notes that a display prints: each once, serious ones first, and minor ones only on request."""
    chosen = (note for note in notes if _all_shown.get() or not note.minor)
    return sorted(dict.fromkeys(said_once(chosen).values()), key=lambda note: not note.serious)


def said_once(notes: Iterable[Note]) -> dict[Note, Note]:
    """What to print for each note. Those that say the same of several quantities become one."""
    unique = list(dict.fromkeys(notes))
    names = {word for note in unique for word in _WORD.findall(note._subject.partition("[")[0])}
    alike: dict[object, dict[Note, str]] = {}
    for note in unique:
        gist = _WORD.sub(lambda word: "" if word[0] in names else word[0], _DETAIL.sub("", note.message))
        # The first sentence holds the fault and the last one the advice.
        sentences = _SENTENCE_END.split(_FIGURE.sub("", gist))
        kind = note.code, sentences[0], sentences[-1]
        alike.setdefault(kind if note._subject and not _all_shown.get() else note, {})[note] = gist
    return {note: one for group in alike.values() for one in [_as_one(group)] for note in group}


def _as_one(group: dict[Note, str]) -> Note:
    """The gravest note, which names the others. `group` has each one's message without its names."""
    first, *others = sorted(group, key=lambda note: (not note.serious, -note._weight))
    names = [name for name in dict.fromkeys(note._subject for note in group) if name != first._subject]
    if not names:
        return first
    how = ", with other figures"
    if len(set(group.values())) == 1:
        how = ""
    elif all(note._weight < 0.9 * first._weight for note in others):
        how = ", but less so"
    sentences = _SENTENCE_END.split(first.message)
    sentences.insert(max(len(sentences) - 1, 1), f"Likewise for {listed(names)}{how}.")
    return replace(first, message=" ".join(sentences))


def shows_all_notes() -> bool:
    return _all_shown.get()


def in_readers_terms(message: str) -> str:
    """Messages name Python's arguments, unless the command is running."""
    return _respell.get()(message)


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def showing_all_notes(wanted: bool = True) -> AbstractContextManager[None]:
    return _setting(_all_shown, wanted or _all_shown.get())


def respelling(respell: Callable[[str], str]) -> AbstractContextManager[None]:
    return _setting(_respell, respell)


def silenced() -> AbstractContextManager[None]:
    """For a caller that shows the notes itself. Unlike a warnings filter, it leaves other threads alone."""
    return _setting(_silent, True)


def warn(notes: Iterable[Note]) -> None:
    """Raise a `SymuncWarning` for each serious note, pointing at the user's own line."""
    if _silent.get():
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for note in worth_showing(note for note in notes if note.serious):
        warnings.warn(str(note), SymuncWarning, stacklevel=level)
