"""The one error and the one warning that users see.

Messages are written with the command line's flags, and the library passes them on and stores them so. They
get Python's keywords only as they reach a Python user.
"""

from __future__ import annotations

import functools
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
_SENTENCES = ("warnings", "assumptions", "reading", "summary")


class GeoslssError(Exception):
    """A request or a file that cannot be used. The message gives the cause and the remedy."""

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self._calls = _calls()

    def __str__(self) -> str:
        # The library quotes one error in another, and must get it as it was written.
        message = super().__str__()
        return message if any(map(_is_ours, _callers()[:1])) else reworded(message, self._calls)


class GeoslssWarning(UserWarning):
    """Something the user should know about a result that is still usable."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_keep_flags = ContextVar("keep_flags", default=False)


def warn(message: str) -> None:
    """Tell the user, through the innermost `collecting` block if there is one."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(reworded(message, _calls()), GeoslssWarning, stacklevel=_users_level())
    elif message not in collected:
        collected.append(message)


def _callers() -> list[FrameType]:
    """The frames above the function that asks, innermost first."""
    frames, frame = [], inspect.currentframe()
    while frame:
        frames.append(frame)
        frame = frame.f_back
    return frames[2:]


def _is_ours(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__", "").partition(".")[0] == "geoslss"


def _calls() -> list[str]:
    """The library's running functions, outermost last. They tell which command a message is about."""
    return [frame.f_code.co_name for frame in _callers() if _is_ours(frame)]


def _users_level() -> int:
    """The stack level just past the outermost of our frames. Other packages' frames may lie among ours."""
    return 1 + max(level for level, frame in enumerate(_callers(), 1) if _is_ours(frame))


def reworded(message: str, calls: Iterable[str] = ()) -> str:
    """A message with Python's keywords for its flags, unless the command line is running."""
    from .options.messages import with_keywords

    return message if _keep_flags.get() else with_keywords(message, calls)


def rewording(call: Callable[P, T]) -> Callable[P, T]:
    """Reword what a public call returns: a text, a list of them, or the sentences in a table's `attrs`."""

    def sentences(value: Any) -> Any:
        # Lists change in place, because a table's printed summary reads the same ones.
        if isinstance(value, list):
            value[:] = map(sentences, value)
        elif isinstance(facts := getattr(value, "attrs", value), dict):
            facts.update({key: sentences(facts[key]) for key in _SENTENCES if key in facts})
        return reworded(value, [call.__name__]) if isinstance(value, str) else value

    @functools.wraps(call)
    def wrapper(*args: P.args, **keywords: P.kwargs) -> T:
        return sentences(call(*args, **keywords))

    return wrapper


@contextmanager
def keeping_flags(keep: bool = True) -> Iterator[None]:
    """Leave the messages of a block in the command line's wording."""
    token = _keep_flags.set(keep)
    try:
        yield
    finally:
        _keep_flags.reset(token)


@contextmanager
def collecting(*, relay: bool = True) -> Iterator[list[str]]:
    """Gather the warnings of a block in a list, and unless `relay` is false pass them on when it ends."""
    collected: list[str] = []
    token = _collected.set(collected)
    finished = False
    try:
        yield collected
        finished = True
    finally:
        _collected.reset(token)
        # A warning may explain the error that follows it. But Python could turn it into one that hides that.
        for message in collected if relay and (finished or _collected.get() is not None) else ():
            warn(message)


@contextmanager
def naming(stratum: str | None) -> Iterator[None]:
    """Say which stratum an error is about."""
    try:
        yield
    except GeoslssError as error:
        if stratum is None:
            raise
        raise GeoslssError(f'In stratum "{stratum}": {error}') from None


def listed(items: Iterable[object], most: int = 12) -> str:
    """Name some items in a message.

    Examples
    --------
    >>> listed(["P001", "P002", "P003"], most=2)
    'P001, P002 and 1 more'
    """
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
