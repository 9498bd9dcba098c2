"""Write files whole or not at all. Every writer goes through `writing`."""

from __future__ import annotations

import gc
import os
import secrets
import shutil
import sys
import traceback
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from xml.parsers import expat

from ..checks import same_source
from ..errors import GeoslssError
from .literal import expanded
from .scratch import scratch_folder

INCOMPLETE = "what was written did not read back whole"
_LAST_BYTES = {".png": b"IEND", ".pdf": b"%%EOF", ".svg": b"</svg>", ".gpx": b"</gpx>", ".kml": b"</kml>"}
# These report a failed write with exceptions of their own.
_LIBRARIES = ("sqlite3", "pyogrio", "lxml")


def check_target(path: str | os.PathLike[str], overwrite: bool) -> Path:
    """Refuse a path that cannot or must not be written, before any work is spent on it."""
    target = expanded(path)
    try:
        if not target.parent.is_dir():
            raise GeoslssError(f"The folder {target.parent} does not exist. Create it, or choose another.")
        _check_free(target, overwrite)
        # Only trying shows whether a folder can be written in: os.access knows nothing of Windows's rules.
        with scratch_folder(target.parent):
            return target
    except OSError as error:
        raise _failure(target, error.strerror or str(error)) from error


def check_figure(path: str | os.PathLike[str], overwrite: bool) -> None:
    """As `check_target`, for a picture that matplotlib is to draw."""
    if check_target(path, overwrite).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise GeoslssError(f"--figure must end in .png, .pdf or .svg; got {os.fspath(path)!r}.")


def check_not_input(path: str | os.PathLike[str] | None, *inputs: object) -> None:
    """Refuse to write over a file that the same command reads, even where overwriting was asked for."""
    files = [expanded(source) for source in inputs if isinstance(source, str | os.PathLike)]
    if path is not None and any(same_source(expanded(path), source) for source in files):
        raise GeoslssError(f"{path} is also an input, and would be lost. Choose another name for the output.")


@contextmanager
def writing(path: str | os.PathLike[str], overwrite: bool, sidecars: Sequence[str] = ()) -> Iterator[Path]:
    """Yield a scratch path with the target's name; when the block succeeds, check it and move it into place.

    Files written beside the scratch path, such as a shapefile's parts, move with it. Older files that have
    the target's stem and an ending in `sidecars` go in the same step.
    """
    target = check_target(path, overwrite)
    endings = [spelling for ending in sidecars for spelling in (ending, ending.upper())]
    try:
        with scratch_folder(target.parent) as folder:
            try:
                yield folder / target.name
                parts = sorted(folder.iterdir(), key=lambda part: part.name == target.name)
                for part in parts:
                    _check_whole(part)
            except GeoslssError:
                raise
            except Exception as error:
                if (cause := _cause(error, folder)) is None:
                    raise
                _close_abandoned(error)
                raise _failure(target, cause) from error
            names = [part.name for part in reversed(parts)] + [target.stem + ending for ending in endings]
            old = [target.with_name(name) for name in names]
            with _only_writer(target):
                for file in old:
                    _check_free(file, overwrite)
                if len(old) > 1:
                    _replace_together(old, parts, target)
                elif overwrite:
                    os.replace(parts[0], target)
                else:
                    _move_to_new(parts[0], target)
    except OSError as error:
        raise _failure(target, error.strerror or str(error)) from error


def _check_free(file: Path, overwrite: bool) -> None:
    if file.is_dir():
        raise GeoslssError(f"{file} is a folder. Give the name of a file.")
    if file.exists() and not overwrite:
        raise GeoslssError(f"{file} already exists. Choose another name, or use --overwrite to replace it.")


@contextmanager
def _only_writer(target: Path) -> Iterator[None]:
    """Keep other runs off a name from the last look until its files are in place.

    Making a folder succeeds for just one run on every file system, with or without locks and hard links.
    """
    number = zlib.crc32(os.fsencode(target.name.casefold()))
    with ExitStack() as held:
        try:
            held.enter_context(scratch_folder(target.parent, number=number))
        except FileExistsError as error:
            raise GeoslssError(
                f"Another run is writing {target}. Choose another name. "
                f"If there is no such run, delete the folder {error.filename}."
            ) from error
        yield


def _move_to_new(part: Path, target: Path) -> None:
    """Where there are hard links, not even a file that another program has just made is replaced."""
    with suppress(OSError):
        os.link(part, target)
        return
    _check_free(target, overwrite=False)
    os.replace(part, target)


def _check_whole(part: Path) -> None:
    """Force a file onto the disk, where a network drive first admits to being full, and look at its end."""
    suffix = part.suffix.lower()
    with part.open("rb+") as stream:
        os.fsync(stream.fileno())
        stream.seek(max(0, part.stat().st_size - 32))
        if _LAST_BYTES.get(suffix, b"") not in stream.read():
            raise OSError(INCOMPLETE)
    if suffix in (".xlsx", ".kmz"):
        # A workbook's pages pass through the temporary folder, which can fill up too.
        try:
            with zipfile.ZipFile(part) as archive:
                for name in archive.namelist():
                    with archive.open(name) as member:
                        if name.endswith((".xml", ".kml")):
                            expat.ParserCreate().ParseFile(member)
        except (zipfile.BadZipFile, expat.ExpatError) as error:
            raise OSError(INCOMPLETE) from error


def _replace_together(old: Iterable[Path], new: Iterable[Path], target: Path) -> None:
    """Move the old files out and the new ones in, or else undo every move.

    The main file leaves first and arrives last, so that not even a killed run leaves a mixture that opens.
    """
    aside = target.with_name(f"geoslss-old-{secrets.token_hex(4)}")
    aside.mkdir()
    moves = [(file, aside / file.name) for file in old] + [
        (file, target.with_name(file.name)) for file in new
    ]
    done = []
    try:
        for source, destination in moves:
            if os.path.lexists(source):
                os.replace(source, destination)
                done.append((source, destination))
    except BaseException:
        try:
            for source, destination in reversed(done):
                os.replace(destination, source)
        except OSError as error:
            raise GeoslssError(
                f"Could not write {target}, nor put its old files back: {error.strerror}. "
                f"Close it in any other program, then move them back from {aside}."
            ) from error
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__context__


def _cause(error: Exception, folder: Path) -> str | None:
    """Why a write failed, or None if the fault is not the file's. Clean-up often hides the first error."""
    for link in _chain(error):
        if isinstance(link, OSError) and link.strerror:
            return link.strerror
    if not isinstance(error, OSError) and not type(error).__module__.startswith(_LIBRARIES):
        return None
    # GDAL and SQLite seldom say what the system told them, so ask it again.
    try:
        with (folder / "probe").open("wb") as stream:
            stream.write(bytes(2**20 + sum(part.stat().st_size for part in folder.iterdir())))
    except OSError as refusal:
        return refusal.strerror
    return str(error).rstrip(". ")


def _close_abandoned(error: Exception) -> None:
    """Let go of what a failed writer left open. Each stream fails again as it closes, with a traceback."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        for link in _chain(error):
            traceback.clear_frames(link.__traceback__)
        gc.collect()
    finally:
        sys.unraisablehook = hook


def _failure(target: Path, cause: str) -> GeoslssError:
    return GeoslssError(
        f"Could not write {target}: {cause}. Nothing was replaced. "
        "Close it in any other program, and check the folder's permissions and free space."
    )
