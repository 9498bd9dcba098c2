"""An empty QGIS profile and a freshly built plugin zip, for the tests that run a real QGIS."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tools import require

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "sample_data"
PLUGIN = "geoslss_qgis"
# QGIS would otherwise look for news and updates.
OFFLINE = """[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
plugin_installer\\checkOnStart=false
[qgis]
checkVersion=false
"""


def build_zip(folder, root=ROOT):
    path = folder / "geoslss-qgis.zip"
    subprocess.run([sys.executable, root / "qgis_plugin" / "build.py", "-o", path], check=True, cwd=folder)
    return path


def empty_profile(folder):
    """Make a profile, and return the environment in which QGIS uses it and this Python runs the core."""
    settings = folder / "profiles" / "default" / "QGIS"
    settings.mkdir(parents=True)
    (settings / "QGIS3.ini").write_text(OFFLINE)
    # QGIS finds its Python by searching PATH, where a virtual environment may come first.
    search = os.pathsep.join([str(Path(require("qgis")).parent), os.environ["PATH"]])
    inherited = {
        key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "PROJ_", "GDAL_"))
    }
    return inherited | {
        "PATH": search,
        "LC_ALL": "C.UTF-8",
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "XDG_RUNTIME_DIR": str(folder),
        "GEOSLSS_PYTHON": sys.executable,
    }


def qgis_process():
    # Debian's wrapper script adds an option that the program refuses.
    return shutil.which("qgis_process.bin") or require("qgis_process")
