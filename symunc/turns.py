"""Threads take turns in symunc.

SymPy raises mpmath's one global precision while it evaluates a function, and mpmath does the same to our own
contexts. Two threads at once would restore each other's values. SymPy evaluates in too many places to guard
each, so every public function and method holds one lock. Python runs one thread at a time anyway.
"""

import gc
import os
import threading
from collections.abc import Callable
from functools import cached_property, wraps
from types import FunctionType
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])
OBJECTS_BETWEEN_COLLECTIONS = 200_000
_SPECIAL = {
    "__init__",
    "__repr__",
    "__str__",
    "__format__",
    "__getitem__",
    "__contains__",
    "__float__",
    "_repr_mimebundle_",
}


class _Thread(threading.local):
    has_turn = False


_thread, _lock = _Thread(), [threading.Lock()]
if hasattr(os, "register_at_fork"):
    # The thread that held it does not exist in the child.
    os.register_at_fork(after_in_child=lambda: _lock.append(threading.Lock()))


def in_turn(function: _Function) -> _Function:
    @wraps(function)
    def waiting(*arguments: Any, **options: Any) -> Any:
        if _thread.has_turn:
            return function(*arguments, **options)
        with _lock[-1]:
            try:
                _thread.has_turn = True
                return function(*arguments, **options)
            finally:
                _thread.has_turn = False

    return cast(_Function, waiting)


def collects_seldom(function: _Function) -> _Function:
    """For work that keeps the many objects it makes, which the collector would search in vain."""

    @wraps(function)
    def working(*arguments: Any, **options: Any) -> Any:
        before = gc.get_threshold()
        if not 0 < before[0] < OBJECTS_BETWEEN_COLLECTIONS:
            return function(*arguments, **options)
        try:
            gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
            return function(*arguments, **options)
        finally:
            gc.set_threshold(*before)

    return cast(_Function, working)


def share_turn() -> None:
    """For a worker thread, whose owner has the turn and is waiting for it."""
    _thread.has_turn = True


class _CachedInTurn(cached_property):
    # Before Python 3.12 a cached property has a lock of its own, which has to be taken second.
    __get__ = in_turn(cached_property.__get__)


class TakesTurns:
    """A base for the classes that users hold. It applies `in_turn` to their public members."""

    __slots__ = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, member in list(vars(cls).items()):
            if name.startswith("_") and name not in _SPECIAL:
                continue
            if isinstance(member, FunctionType):
                setattr(cls, name, in_turn(member))
            elif isinstance(member, property) and member.fget:
                setattr(cls, name, member.getter(in_turn(member.fget)))
            elif isinstance(member, cached_property):
                member.__class__ = _CachedInTurn
