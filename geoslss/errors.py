"""The one error and the one warning that users see.

Messages are written with the command line's flags, and the library passes them on and stores them so. They
get Python's keywords once, as they leave a public call, so an error reads the same wherever it is printed.
"""

from __future__ import annotations

import functools
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
_SENTENCES = ("warnings", "assumptions", "reading", "summary")


class GeoslssError(Exception):
    """A request or a file that cannot be used. The message gives the cause and the remedy."""


class GeoslssWarning(UserWarning):
    """Something the user should know about a result that is still usable."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
# The public call that the user made, while it runs. It tells which command a message is about.
_users_call: ContextVar[str | None] = ContextVar("users_call", default=None)
_keep_flags = ContextVar("keep_flags", default=False)


def warn(message: str) -> None:
    """Tell the user, through the innermost `collecting` block if there is one."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(_reworded(message), GeoslssWarning, stacklevel=_users_level())
    elif message not in collected:
        collected.append(message)


def _users_level() -> int:
    """The stack level just past the outermost of our frames. Other packages' frames may lie among ours."""
    frame, level, outermost = inspect.currentframe(), 0, 0
    while frame:
        if frame.f_globals.get("__name__", "").partition(".")[0] == "geoslss":
            outermost = level
        frame, level = frame.f_back, level + 1
    return outermost + 1


def _reworded(message: str) -> str:
    """A message with Python's keywords for its flags, unless the command line is running."""
    from .options.messages import with_keywords

    return message if _keep_flags.get() else with_keywords(message, _users_call.get())


def _reworded_result(value: Any) -> Any:
    """Reword a text, a list of them, or the sentences in a table's `attrs`."""
    if isinstance(value, str):
        return _reworded(value)
    # Lists change in place, because a table's printed summary reads the same ones.
    if isinstance(value, list):
        value[:] = map(_reworded_result, value)
    elif isinstance(facts := getattr(value, "attrs", value), dict):
        facts.update({key: _reworded_result(facts[key]) for key in _SENTENCES if key in facts})
    return value


def rewording(call: Callable[P, T]) -> Callable[P, T]:
    """Mark a public call, so that its errors and the sentences of its result get Python's keywords."""

    @functools.wraps(call)
    def wrapper(*args: P.args, **keywords: P.kwargs) -> T:
        # Within the library an error may yet be quoted or stored, so it stays as it was written.
        if _users_call.get() is not None:
            return _reworded_result(call(*args, **keywords))
        token = _users_call.set(call.__name__)
        try:
            return _reworded_result(call(*args, **keywords))
        except GeoslssError as error:
            error.args = (_reworded(str(error)),)
            raise
        finally:
            _users_call.reset(token)

    return wrapper


@contextmanager
def keeping_flags() -> Iterator[None]:
    """Leave the messages of a block in the command line's wording."""
    token = _keep_flags.set(True)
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
