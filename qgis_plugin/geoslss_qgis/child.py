"""Run the core's command line in a child process, where it cannot crash QGIS and can be cancelled."""

from __future__ import annotations

import os
import re
import signal

# The core is started with a list of arguments, never through a shell.
import subprocess  # nosec B404
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Callable  # noqa: UP035

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .interpreter import HOW_TO_CHOOSE, choose_python

LAUNCHER = Path(__file__).with_name("vendor") / "launch.py"
_USER_MISTAKE, _UNFIT_PYTHON = 2, 3


def run_core(
    arguments: list[str],
    feedback: QgsProcessingFeedback,
    reword: Callable[[str], str],
    statuses: Sequence[int],
) -> str:
    """Return the command's output. Progress and warnings go to `feedback`, messages through `reword`."""
    python, environment = choose_python()
    feedback.pushDebugInfo(f"Python: {python}")
    feedback.pushCommandInfo(subprocess.list2cmdline(["geoslss", *arguments]))
    # Files, unlike pipes, never fill up and block, and can be polled on Windows too.
    with tempfile.TemporaryDirectory(prefix="geoslss-") as folder:
        output, log = Path(folder, "output"), Path(folder, "log")
        with output.open("wb") as stdout, log.open("wb") as stderr, log.open("rb") as reader:
            try:
                child = subprocess.Popen(  # nosec B603
                    [python, str(LAUNCHER), *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=stdout,
                    stderr=stderr,
                    env=environment,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
            except OSError as error:
                raise QgsProcessingException(f"Could not start {python}: {error}. {HOW_TO_CHOOSE}") from error
            try:
                said = _follow(child, reader, feedback, reword)
            finally:
                _stop(child)
        answer = output.read_text(encoding="utf-8", errors="replace")

    # Python itself ends with 1 after a crash, but then there is no answer.
    if child.returncode == 0 or (child.returncode in statuses and answer):
        if said:
            feedback.pushConsoleInfo(said)
        return answer
    message = said.partition("Error: ")[2] or said
    if child.returncode == _USER_MISTAKE:
        raise QgsProcessingException(reword(message))
    if child.returncode == _UNFIT_PYTHON:
        raise QgsProcessingException(f"{message} {HOW_TO_CHOOSE}")
    feedback.pushConsoleInfo(said)
    last = said.rpartition("\n")[2]
    raise QgsProcessingException(f"geoslss stopped unexpectedly (exit status {child.returncode}). {last}")


def _follow(
    child: subprocess.Popen, log: IO[bytes], feedback: QgsProcessingFeedback, reword: Callable[[str], str]
) -> str:
    """Relay progress and warnings until the child ends, and return what else it said."""
    said, unfinished, label, running = [], b"", None, True
    while running:
        with suppress(subprocess.TimeoutExpired):
            child.wait(0.1)
        running = child.returncode is None
        if running and feedback.isCanceled():
            raise QgsProcessingException("Cancelled.")
        *lines, unfinished = (unfinished + log.read() + (b"" if running else b"\n")).split(b"\n")
        for line in (raw.decode("utf-8", "replace").rstrip() for raw in lines):
            progress = re.fullmatch(r"progress: (\d+) ?(.*)", line)
            if progress:
                feedback.setProgress(int(progress[1]))
                if progress[2] != label:
                    label = progress[2]
                    feedback.setProgressText(label)
            elif line.startswith("Warning: "):
                feedback.pushWarning(reword(line))
            elif line:
                said.append(line)
    return "\n".join(said)


def _stop(child: subprocess.Popen) -> None:
    if os.name == "posix":
        # An interrupt lets the core remove its half-written files.
        child.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            child.wait(1)
    child.kill()
    child.wait()
