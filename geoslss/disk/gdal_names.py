"""Let GDAL write under a name that it cannot misread. `literal` serves only for reading."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyogrio.util import vsi_path

from ..errors import GeoslssError
from .literal import is_unicode
from .scratch import scratch_folder


@contextmanager
def plainly_named(path: Path) -> Iterator[Path]:
    """Yield a stand-in for a scratch file. When the block succeeds, it and its parts take the file's name."""
    own = path.absolute().parent
    parent = own if _is_plain(own) else Path(tempfile.gettempdir())
    if not _is_plain(parent):
        raise GeoslssError(
            f"Could not write {path.name}: GDAL misreads the names of both its folder and the temporary "
            "folder. Choose a folder with no ! or ; in its path."
        )
    # A file that is moved from the temporary folder would bring that folder's permissions.
    move, mode = (os.replace, 0o777) if parent == own else (shutil.copyfile, 0o700)
    with scratch_folder(parent, mode) as folder:
        plain = folder / f"plots{path.suffix.lower()}"
        if path.exists():
            move(path, plain)
        yield plain
        for part in list(folder.iterdir()):
            move(part, path if part == plain else path.with_suffix(part.suffix))


def _is_plain(folder: Path) -> bool:
    name = str(folder / "plots")
    return is_unicode(name) and vsi_path(name) == name and not name.startswith("/vsi")
