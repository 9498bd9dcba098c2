"""Hidden folders to work in. A run holds a lock in its own, which the system frees however the run ends."""

from __future__ import annotations

import os
import re
import secrets
import shutil
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path

_NAME = re.compile(r"\.geoslss-[0-9a-f]{8}")
_LOCK = "lock"
# Where no lock can tell, as of another computer's run, a folder is left until it has lain idle this long.
_IDLE_SECONDS = 24 * 3600
# A numbered folder is held for an instant, and one that a sync program kept from being removed bars a name.
_BRIEF_SECONDS = 60
# On a network drive a process can take its own lock again, so it must know its folders by name.
_own: list[str] = []


@contextmanager
def scratch_folder(parent: Path, mode: int = 0o777, number: int | None = None) -> Iterator[Path]:
    """A new, empty, hidden folder, removed when the block ends. Those of killed runs are cleared first.

    A 32-bit `number` names a folder that one run at a time may hold, briefly: others get FileExistsError.
    `tempfile` will not do: on Windows it retries for ever in a forbidden folder, and leaves files that only
    their owner can read.
    """
    folder = parent / f".geoslss-{secrets.randbits(32) if number is None else number:08x}"
    _clear_abandoned(parent, folder.name)
    folder.mkdir(mode)
    _own.append(folder.name)
    try:
        with FileIO(folder / _LOCK, "w") as lock:
            # The name goes in last, so a lock that has a name and is free was left by a run that has ended.
            with suppress(OSError):
                _take(lock)
                lock.write(_computer())
            (folder / "new").mkdir(mode)
            yield folder / "new"
    finally:
        _remove(folder)
        _own.remove(folder.name)


def _clear_abandoned(parent: Path, wanted: str) -> None:
    with suppress(OSError):
        for name in filter(_NAME.fullmatch, os.listdir(parent)):
            folder, idle = parent / name, _BRIEF_SECONDS if name == wanted else _IDLE_SECONDS
            with suppress(OSError):
                if name not in _own and not folder.is_symlink() and _is_abandoned(folder, idle):
                    _remove(folder)


def _is_abandoned(folder: Path, idle: float) -> bool:
    """Raises OSError if a live run holds the folder."""
    with suppress(FileNotFoundError), FileIO(folder / _LOCK, "r+") as lock:
        if owner := lock.read(256):
            _take(lock)
            if owner == _computer():
                return True
    latest = max(path.lstat().st_mtime for path in (folder, *folder.rglob("*")))
    return time.time() - latest > idle


def _remove(folder: Path) -> None:
    """The lock goes last, so that a run which is killed in the act leaves the rest to the next."""
    shutil.rmtree(folder / "new", ignore_errors=True)
    shutil.rmtree(folder, ignore_errors=True)


def _take(lock: FileIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        # Windows bars others from reading a locked byte, so this one lies past the computer's name.
        lock.seek(1024)
        try:
            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        finally:
            lock.seek(0)
    else:
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _computer() -> bytes:
    return os.fsencode(socket.gethostname() or "unnamed")[:256]
