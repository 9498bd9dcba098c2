"""Start the command line of the geoslss that lies beside this file, and name a package that it misses.

The build puts this in the plugin's `vendor` folder. Any Python 3 must be able to run it.
"""

from __future__ import annotations

import os
import sys
from importlib.util import find_spec

OLDEST_PYTHON = (3, 10)
# The oldest major version that will do.
PACKAGES = {
    "numpy": 1,
    "pandas": 2,
    "geopandas": 0,
    "pyogrio": 0,
    "shapely": 2,
    "pyproj": 3,
    "scipy": 1,
    "matplotlib": 3,
}


def too_old(package: str) -> bool:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return int(version(package).split(".")[0]) < PACKAGES[package]
    except (PackageNotFoundError, ValueError):
        return False


class RefuseOld:
    """Make a package that is too old count as missing, but only to what imports it."""

    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        if name in PACKAGES and too_old(name):
            raise ModuleNotFoundError(f"{name} is too old", name=name)


def stop(fault: str) -> None:
    print(f"Error: {fault}", file=sys.stderr)
    sys.exit(3)


def lacking(package: str) -> str:
    missing = [name for name in PACKAGES if too_old(name) or find_spec(name) is None]
    named = ", ".join(f"{name}>={PACKAGES[name]}" if PACKAGES[name] else name for name in missing)
    return (
        f"This step needs {package}, and the Python at {sys.executable} lacks {named}. "
        "Install a current QGIS, or on Windows add the python3- packages of those names with OSGeo4W Setup. "
        'Anywhere, you can make a separate Python: run "python3 -m venv geoslss-env", then with the pip '
        'in that folder "pip install geopandas rasterio scipy matplotlib".'
    )


def main() -> None:
    if sys.version_info < OLDEST_PYTHON:
        stop(
            f"geoslss needs Python 3.10 or later, and {sys.executable} is {sys.version.split()[0]}. "
            f"Update QGIS, or install a newer Python with the packages {', '.join(PACKAGES)} and rasterio."
        )
    sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
    sys.meta_path.insert(0, RefuseOld)
    try:
        from geoslss.cli import main as command_line

        # Given the arguments, click does not expand the * and % in them as it otherwise would on Windows.
        command_line(sys.argv[1:])
    except Exception as error:
        # A library may raise an error of its own in place of the failed import.
        cause: BaseException | None = error
        while cause is not None:
            if isinstance(cause, ModuleNotFoundError) and cause.name in PACKAGES:
                sys.meta_path.remove(RefuseOld)
                stop(lacking(str(cause.name)))
            cause = cause.__context__
        raise


if __name__ == "__main__":
    main()
