"""The one error and the one warning that users see."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class GeoslssError(Exception):
    """A request or a file that cannot be used. The message gives the cause and the remedy."""


class GeoslssWarning(UserWarning):
    """Something the user should know about a result that is still usable."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    """Tell the user, through the innermost `collecting` block if there is one."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, GeoslssWarning, stacklevel=_callers_level())
    elif message not in collected:
        collected.append(message)


def _callers_level() -> int:
    """How far up the stack the user's own line is."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("geoslss", "contextlib"):
        frame, level = frame.f_back, level + 1
    return level


@contextmanager
def collecting(*, relay: bool = True) -> Iterator[list[str]]:
    """Gather the warnings of a block in a list, and unless `relay` is false pass them on when it ends."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
    if relay:
        for message in collected:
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
