"""An empty QGIS profile and a freshly built plugin zip, for the tests that run a real QGIS.

That is this machine's QGIS, with this Python to run the core. If GEOSLSS_TEST_QGIS_ROOT names a root from
.ci/make-debian13, it is the QGIS in there, with its own Python.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from tools import require

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "sample_data"
PLUGIN = "geoslss_qgis"
QGIS_ROOT = os.environ.get("GEOSLSS_TEST_QGIS_ROOT")
# What goes before a command, to run it where QGIS is.
BESIDE_QGIS = ["bash", ROOT / ".ci" / "in-root", QGIS_ROOT] if QGIS_ROOT else []
# Blank stands for QGIS's own.
CORE_PYTHON = "" if QGIS_ROOT else sys.executable
# QGIS would otherwise look for news, updates and fonts.
OFFLINE = """[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
plugin_installer\\checkOnStart=false
[fonts]
downloadMissingFonts=false
[qgis]
checkVersion=false
"""


@cache
def _zip_bytes(checkout):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, checkout / "qgis_plugin" / "build.py", "-o", "built.zip"]
        subprocess.run(command, check=True, cwd=folder)
        return Path(folder, "built.zip").read_bytes()


def build_zip(folder, checkout=ROOT):
    path = folder / "geoslss-qgis.zip"
    path.write_bytes(_zip_bytes(checkout))
    return path


def empty_profile(folder):
    """Make a profile, and return the environment in which QGIS uses it."""
    settings = folder / "profiles" / "default" / "QGIS"
    settings.mkdir(parents=True)
    (settings / "QGIS3.ini").write_text(OFFLINE)
    # QGIS finds its Python by searching PATH, where a virtual environment may come first.
    first = [] if QGIS_ROOT else [str(Path(require("qgis")).parent)]
    inherited = {
        key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "PROJ_", "GDAL_"))
    }
    return inherited | {
        "PATH": os.pathsep.join([*first, os.environ["PATH"]]),
        "LC_ALL": "C.UTF-8",
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "XDG_RUNTIME_DIR": str(folder),
        "GEOSLSS_PYTHON": CORE_PYTHON,
    }


def qgis_process():
    # Debian's wrapper script adds an option that the program refuses.
    if QGIS_ROOT:
        return [*BESIDE_QGIS, "qgis_process.bin"]
    return [shutil.which("qgis_process.bin") or require("qgis_process")]


def in_the_desktop(script, folder, home=None):
    """Run a script of `in_qgis` on a laptop's screen, with the zip in `folder`. Return what it saw."""
    if not QGIS_ROOT:
        require("xvfb-run")
    environment = empty_profile(folder) | {"QT_QPA_PLATFORM": "xcb", "HOME": str(home or folder)}
    environment |= {"GEOSLSS_TEST_FOLDER": str(folder), "PYTHONPATH": str(ROOT / "tests" / "in_qgis")}
    build_zip(folder)
    # Two servers that start together would otherwise pick the same number.
    screen = ["xvfb-run", "-n", str(100 + os.getpid() % 5000), "-a", "-s", "-screen 0 1366x768x24"]
    # The time limit is inside xvfb-run, so that it still shuts its server down.
    command = [*BESIDE_QGIS, *screen, "timeout", "900", "qgis", "--nologo", "--noversioncheck"]
    command += ["--profiles-path", folder, "--code", ROOT / "tests" / "in_qgis" / script]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    seen = json.loads((folder / "seen.json").read_text())
    assert "faults" not in seen, "\n".join(seen["faults"])
    return seen
