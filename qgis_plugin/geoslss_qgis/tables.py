"""Field data from a layer: which file the core is given, and how much of it."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsVectorLayer

from .layers import Features, file_of, loaded_from, same_file, source_parts, unsaved

if TYPE_CHECKING:
    from .algorithm import Run

_TEXT = (".csv", ".tsv", ".txt")
# The files of several tables that the core can read.
_BOOKS = (".xlsx", ".xlsm", ".gpkg")


class Table(Features):
    """Counts. The core reads a whole text file or sheet itself, as QGIS blanks what it cannot parse.

    A protocol's tables are sheets or layers of one file, so under a protocol any of them stands for the file.
    """

    def copy(self, run: Run) -> str:
        layer = self.layer(run)
        if layer is None:
            return super().copy(run)
        path, sheet = file_of(layer), source_parts(layer).get("layerName")
        plain = not self.is_reshaped(run, layer)
        # Two sheets of one file may be two visits, and then each stands only for itself.
        alone = not self.shares_its_file(run, path)
        by_protocol = _under_protocol(run)
        if by_protocol and _has_several_tables(path):
            if plain and alone and path.lower().endswith(_BOOKS):
                return _whole(run, path, layer)
            run.feedback.pushWarning(
                f"Of {Path(path).name}, only {layer.name()} is read as “{self.label}”. If the protocol needs "
                "other tables too, save them together as .xlsx or .gpkg, and choose that file."
            )
        if layer.isModified():
            run.feedback.pushWarning(f"{layer.name()} has unsaved edits. They are used here, so save them.")
        elif plain and path.lower().endswith(_TEXT):
            return path
        # The command line names one sheet: that of the table that is an argument, and has no flag.
        elif plain and alone and path.lower().endswith(".xlsx") and not self.flag:
            if sheet and not by_protocol:
                run.implied.append(f"--layer={sheet}")
            return path
        return super().copy(run)

    def is_reshaped(self, run: Run, layer: QgsVectorLayer) -> bool:
        """Whether a filter, a selection or a join makes the table differ from its file."""
        return bool(
            layer.subsetString()
            or isinstance(run.parameters[self.name], QgsProcessingFeatureSourceDefinition)
            or layer.fields().count() != layer.dataProvider().fields().count()
        )

    def shares_its_file(self, run: Run, path: str) -> bool:
        """Whether another box holds a different sheet or layer of the same file."""
        others = [one for one in run.algorithm.options if isinstance(one, Table) and one is not self]
        sharing = [one for one in others if same_file(one.file(run), path)]
        return any(one.name_in_copy(run) != self.name_in_copy(run) for one in sharing)

    def name_in_copy(self, run: Run) -> str:
        """A protocol knows its tables by the names of their sheets, layers or files."""
        layer = self.layer(run)
        if layer is None:
            return super().name_in_copy(run)
        name = source_parts(layer).get("layerName") or Path(file_of(layer)).stem or layer.name()
        # GeoPackage allows a name only some beginnings.
        return re.sub(r"^(?=\W|gpkg|sqlite_|rtree_|$)", "table ", name, flags=re.I)


def _whole(run: Run, path: str, chosen: QgsVectorLayer) -> str:
    for layer in [chosen, *loaded_from(path, run)]:
        if isinstance(layer, QgsVectorLayer) and layer.isModified():
            raise unsaved(layer)
    if not run.option("LAYER").given(run):
        run.feedback.pushWarning(
            f"Every table of {Path(path).name} that fits the protocol is read, not just {chosen.name()}. "
            f"To read only some, name them under “{run.option('LAYER').label}”."
        )
    return path


def _has_several_tables(path: str) -> bool:
    from osgeo import ogr

    with suppress(RuntimeError):
        file = ogr.Open(path) if path else None
        return file is not None and file.GetLayerCount() > 1
    return False


def _under_protocol(run: Run) -> bool:
    """Whether a protocol is being drafted, or was given, or is kept in the survey's file."""
    from osgeo import ogr

    if run.algorithm.command == "protocol" or run.option("PROTOCOL").given(run):
        return True
    # What is no survey file is for the core to refuse.
    with suppress(RuntimeError):
        file = ogr.Open(run.option("SURVEY").value(run))
        facts = None if file is None else file.GetLayerByName("geoslss")
        return facts is not None and any(row["key"] == "protocol" for row in facts)
    return False
