"""Build dist/geoslss-qgis.zip: the plugin, with its help, the core and its pure-Python dependencies.

Needs only Python and pip. Packages that this Python lacks are fetched now, never on the user's machine.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from dataclasses import asdict, replace
from importlib import import_module, metadata
from pathlib import Path

from help_pages import help_files

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
PLUGIN = "geoslss_qgis"
# The oldest versions that will do.
VERSIONS = {
    "click": (8, 1),
    "tqdm": (4, 64),
    "openpyxl": (3, 1),
    "et_xmlfile": (1, 1),
    "tomli": (2, 0),
    "markdown": (3, 4),
}
# These travel in the zip. Markdown only serves to build it.
VENDORED = ("click", "tqdm", "openpyxl", "et_xmlfile", "tomli")
OLDEST_PYTHON = "3.10"


def folder_files(folder: Path) -> dict[str, bytes]:
    """A folder's files by relative name, without caches and hidden files."""
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {
        path.as_posix(): (folder / path).read_bytes()
        for path in paths
        if path.suffix != ".pyc" and not any(part.startswith(".") for part in path.parts)
    }


def library_facts() -> dict[str, object]:
    """What the dialogs list, read from this checkout's library."""
    sys.path.insert(0, str(ROOT))
    from geoslss import __version__, vocabulary
    from geoslss.designs.table import DESIGNS
    from geoslss.options.commands import COMMANDS
    from geoslss.options.messages import FLAG

    return {
        "version": __version__,
        "designs": {name: entry.summary for name, entry in DESIGNS.items()},
        "statuses": vocabulary.STATUSES,
        "plan_columns": vocabulary.PLAN_COLUMNS + vocabulary.CENTRE_COLUMNS,
        "export_suffixes": vocabulary.EXPORT_SUFFIXES,
        "starters": vocabulary.STARTERS,
        "applies_to": vocabulary.APPLIES_TO,
        "flag_pattern": FLAG,
        "options": {
            command: [
                asdict(replace(one, choices=list(one.choices)))
                | {"flag": one.flag, "values": one.values, "word": one.word}
                for one in options
            ]
            for command, options in COMMANDS.items()
        },
    }


def installed(name: str) -> metadata.Distribution | None:
    """The installed package, if it is recent enough and also runs on the oldest Python that the core does."""
    try:
        package = metadata.distribution(name)
    except metadata.PackageNotFoundError:
        return None
    needs = (package.metadata["Requires-Python"] or "3.0").lstrip(">= ").split(",")[0]
    fits = numbers(package.version) >= VERSIONS[name] and numbers(needs) <= numbers(OLDEST_PYTHON)
    return package if fits and licence(package) else None


def numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".")[:2])


def licence(package: metadata.Distribution) -> bytes:
    """All the texts of a package's licence, with the list of authors to which they may refer."""
    texts = sorted(path for path in package.files or [] if path.name.startswith(("LICEN", "AUTHORS")))
    return b"\n".join(path.read_binary() for path in reversed(texts))


def fetched(name: str, folder: str) -> metadata.Distribution:
    wanted = f"{name}>={'.'.join(map(str, VERSIONS[name]))}"
    options = ["--quiet", "--no-deps", "--only-binary=:all:", f"--python-version={OLDEST_PYTHON}"]
    if subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, "--target", folder, wanted]
    ).returncode:
        sys.exit(f"Could not fetch {wanted}. Install it in this Python, then build again.")
    return next(iter(metadata.distributions(name=name, path=[folder])))


def vendored_files(name: str) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        package = installed(name) or fetched(name, folder)
        files = folder_files(Path(str(package.locate_file(name))))
        kept = {f"{name}/{path}": data for path, data in files.items() if path.endswith(".py")}
        return {**kept, f"{name}/LICENSE": licence(package)}


def help_pages() -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        if not installed("markdown"):
            fetched("markdown", folder)
            sys.path.insert(0, folder)
        pages = help_files(ROOT / "docs", import_module("markdown"))
    return {f"help/{name}": data for name, data in pages.items()}


def plugin_files(links: dict[str, str]) -> dict[str, bytes]:
    facts = library_facts()
    files = folder_files(HERE / PLUGIN) | help_pages()
    files["metadata.txt"] = files["metadata.txt"].decode().format(version=facts["version"], **links).encode()
    files["library.json"] = json.dumps(facts, indent=1).encode()
    files["LICENSE"] = (ROOT / "LICENSE").read_bytes()
    vendor = {f"geoslss/{path}": data for path, data in folder_files(ROOT / "geoslss").items()}
    vendor["launch.py"] = (HERE / "launch.py").read_bytes()
    for name in VENDORED:
        vendor.update(vendored_files(name))
    return {**files, **{f"vendor/{path}": data for path, data in vendor.items()}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist" / "geoslss-qgis.zip")
    for link in ("email", "repository", "tracker"):
        parser.add_argument(
            f"--{link}", default="", help="for metadata.txt; the QGIS plugin repository needs it"
        )
    links = vars(parser.parse_args())
    target = links.pop("output")
    files = plugin_files(links)

    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_suffix(".part")
    with zipfile.ZipFile(scratch, "w") as archive:
        for name, data in sorted(files.items()):
            # A fixed date and mode make the same sources give the same zip.
            entry = zipfile.ZipInfo(f"{PLUGIN}/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    os.replace(scratch, target)
    print(f"Wrote {target} ({target.stat().st_size / 1000:.0f} kB)")


if __name__ == "__main__":
    main()
