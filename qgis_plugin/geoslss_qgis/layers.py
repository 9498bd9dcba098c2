"""Options that take a layer, and hand the core a file that holds what QGIS shows."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterVectorLayer,
    QgsProviderRegistry,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterNuller,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from .bands import Band, band_box, split_band
from .masking import mask_values
from .options import File, Files, Option

if TYPE_CHECKING:
    from .algorithm import Run


def source_parts(layer: QgsMapLayer) -> dict[str, str]:
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def file_of(layer: QgsMapLayer) -> str:
    """The file behind a layer, or "" if it has none."""
    path = source_parts(layer).get("path")
    return path if path and os.path.isfile(path) else ""


def same_file(first: str, second: str) -> bool:
    return os.path.isfile(first) and os.path.isfile(second) and os.path.samefile(first, second)


def project_layers(run: Run) -> list[QgsMapLayer]:
    project = run.context.project()
    return list(project.mapLayers().values()) if project else []


def loaded_from(path: str, run: Run) -> list[QgsMapLayer]:
    """The project's layers that come from a file."""
    return [layer for layer in project_layers(run) if same_file(file_of(layer), path)]


def refuse_loaded(target: str, run: Run) -> None:
    """Refuse to write over a file that the project has open."""
    if loaded_from(target, run):
        raise QgsProcessingException(
            f"{target} is open in this project. Remove its layers, or choose another name."
        )


def _unloaded(value: object, run: Run) -> str:
    if not isinstance(value, str) or not os.path.isfile(value):
        return ""
    # Dialogs name a loaded layer by its source.
    return "" if any(same_file(layer.source(), value) for layer in project_layers(run)) else value


class LayerOption(Option):
    def unloaded_file(self, run: Run) -> str:
        """The path, if a file was named and not a layer. The core reads a file by its own rules."""
        return _unloaded(run.parameters.get(self.name), run)

    def unreadable(self) -> QgsProcessingException:
        return QgsProcessingException(f"QGIS could not open the layer given as “{self.label}”.")


class Features(LayerOption):
    """Any vector layer, with its filter, selection, edits and the CRS that the project gives it."""

    parameter_class = QgsProcessingParameterFeatureSource
    defaults = {"optional": True, "types": [QgsProcessing.SourceType.TypeVector]}

    def value(self, run: Run) -> str:
        return (self.unloaded_file(run) or self.copy(run)) if self.given(run) else ""

    def layer(self, run: Run) -> QgsVectorLayer | None:
        """The layer in the box, also if only its selected features are used."""
        given: Any = run.parameters.get(self.name)
        given = given.source.staticValue() if hasattr(given, "selectedFeaturesOnly") else given
        return run.algorithm.parameterAsVectorLayer({self.name: given}, self.name, run.context)

    def file(self, run: Run) -> str:
        """The user's own file, or "" if there is none."""
        if not self.given(run):
            return ""
        if path := self.unloaded_file(run):
            return path
        layer = self.layer(run)
        return "" if layer is None else file_of(layer)

    def name_in_copy(self, run: Run) -> str:
        return self.name.lower()

    def copy(self, run: Run) -> str:
        source = run.algorithm.parameterAsSource(run.parameters, self.name, run.context)
        if source is None:
            raise self.unreadable()
        if source.featureCount() == 0:
            raise QgsProcessingException(f"{source.sourceName()} has no features, or none is selected.")
        name = self.name_in_copy(run)
        path = run.scratch(f"{_file_name(name)}.gpkg", source.sourceName())
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = "GPKG", "UTF-8"
        options.layerName = name
        # A column called fid need not be unique in the source.
        options.layerOptions = ["FID=geoslss_fid", "SPATIAL_INDEX=NO"]
        kind = source.wkbType()
        kind = kind if kind == QgsWkbTypes.Type.NoGeometry else QgsWkbTypes.Type.Unknown
        writer = QgsVectorFileWriter.create(
            path, source.fields(), kind, source.sourceCrs(), run.context.transformContext(), options
        )
        # The core repairs invalid outlines, where Processing would stop at them or leave them out.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        try:
            for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
                if run.feedback.isCanceled():
                    raise QgsProcessingException("Cancelled.")
                if not writer.addFeature(feature):
                    raise QgsProcessingException(
                        f"Could not copy {source.sourceName()}: {writer.errorMessage()}"
                    )
        finally:
            del writer
        return path


class Polygons(Features):
    defaults = {"optional": True, "types": [QgsProcessing.SourceType.TypeVectorPolygon]}


class Raster(LayerOption):
    """Any raster layer of fixed size, with the CRS and no-data values that the project gives it."""

    parameter_class = QgsProcessingParameterRasterLayer

    def value(self, run: Run) -> str:
        return next(iter(self.items(run)), "")

    def inputs(self, run: Run) -> list[Any]:
        return [run.parameters[self.name]] if self.given(run) else []

    def rasters(self, run: Run) -> list[tuple[str | QgsRasterLayer, str]]:
        """Each file or layer, with the band that follows its name, if any."""
        found = []
        # One at a time, because QGIS drops from a list whatever it cannot open.
        for one, band in map(split_band, self.inputs(run)):
            raster = _unloaded(one, run) or run.algorithm.parameterAsRasterLayer(
                {self.name: one}, self.name, run.context
            )
            if raster is None:
                raise self.unreadable()
            found.append((raster, band))
        return found

    def items(self, run: Run) -> list[str]:
        rasters, found = self.rasters(run), []
        for (raster, own), named in zip(
            rasters, self.named_bands(run, [one for one, _ in rasters]), strict=True
        ):
            if own and named:
                raise QgsProcessingException(f"The band of “{self.label}” is named twice. Name it once.")
            path = raster if isinstance(raster, str) else self.file(raster, run)
            found += [f"{path}:{band}" if band else path for band in named or [own]]
        return found

    def named_bands(self, run: Run, rasters: list[str | QgsRasterLayer]) -> list[list[str]]:
        """What the box of bands says of each raster."""
        box = run.option(band_box(self.name))
        named: list[list[str]] = [[] for _ in rasters]
        items = box.items(run)
        if items and not rasters:
            run.feedback.pushWarning(f"“{box.label}” was not used, as “{self.label}” is blank.")
            return named
        for item in items:
            owners = [
                (at, item[len(name) + 1 :])
                for at, raster in enumerate(rasters)
                for name in _names_of(raster)
                if item.startswith(f"{name}:")
            ]
            if not owners and len(rasters) == 1:
                owners = [(0, item)]
            if len(owners) != 1:
                raise QgsProcessingException(
                    f"“{box.label}” does not say which one raster {item} belongs to. "
                    "Put the layer's name before the band, like stack:2."
                )
            named[owners[0][0]].append(owners[0][1])
        return named

    def file(self, layer: QgsRasterLayer, run: Run) -> str:
        if layer.providerType() != "gdal":
            return self.copy(layer, run)
        as_on_disk = layer.crs() == layer.dataProvider().crs() and not _ignores_nodata(layer)
        if as_on_disk and os.path.isfile(layer.source()) and not any(_further_nodata(layer)):
            return layer.source()
        return self.refer(layer, run)

    def stem(self, layer: QgsRasterLayer) -> str:
        """The name of a stand-in's file."""
        return self.name.lower()

    def refer(self, layer: QgsRasterLayer, run: Run) -> str:
        """A small file that points to the pixels, and has the layer's CRS and gaps."""
        from osgeo import gdal

        path = run.scratch(f"{self.stem(layer)}.vrt", layer.name())
        changes = {
            "outputSRS": layer.crs().toWkt() or None,
            "noData": "none" if _ignores_nodata(layer) else None,
        }
        source = layer.source()
        if source.startswith("/vsimem"):
            # The core runs in a process of its own, and cannot see into this one's memory.
            source = f"{path}.tif"
            gdal.Translate(source, layer.source(), format="GTiff")
        if gdal.Translate(path, source, format="VRT", **changes) is None:
            raise self.unreadable()
        if any(ranges := _further_nodata(layer)):
            mask_values(path, ranges, run.feedback.isCanceled)
        return path

    def copy(self, layer: QgsRasterLayer, run: Run) -> str:
        """The pixels of a layer that only QGIS can read."""
        provider, pipe = layer.dataProvider(), QgsRasterPipe()
        path = run.scratch(f"{self.stem(layer)}.tif", layer.name())
        size = provider.xSize(), provider.ySize()
        # Without this step, the writer gives the copy no no-data value for the user's own.
        nuller = QgsRasterNuller()
        for band in _bands(layer):
            nuller.setNoData(band, provider.userNoDataValues(band))
        if (
            min(size) > 0
            and not _ignores_nodata(layer)
            and pipe.set(provider.clone())
            and pipe.insert(1, nuller)
        ):
            place = provider.extent(), layer.crs(), run.context.transformContext()
            outcome = QgsRasterFileWriter(path).writeRaster(pipe, *size, *place)
            if outcome == QgsRasterFileWriter.WriterError.NoError:
                return path
        raise QgsProcessingException(f"{layer.name()} cannot be read as it is. Export it as a GeoTIFF first.")


class Rasters(Raster):
    """Any number of rasters, with the flag repeated for each."""

    parameter_class = QgsProcessingParameterMultipleLayers
    defaults = {"optional": True, "layerType": QgsProcessing.SourceType.TypeRaster}

    def inputs(self, run: Run) -> list[Any]:
        given = run.parameters.get(self.name) or []
        return given if isinstance(given, list) else [given]

    def stem(self, layer: QgsRasterLayer) -> str:
        """The core calls each raster by its file, and reports would show that name."""
        return _file_name(layer.name()) or super().stem(layer)


def _file_name(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name)[:60]


def raster_files(run: Run) -> list[str]:
    """The files behind a run's rasters. The core may see only stand-ins, so cannot guard them."""
    lists = [option.rasters(run) for option in run.algorithm.options if isinstance(option, Raster)]
    return [one if isinstance(one, str) else file_of(one) for given in lists for one, _ in given]


def _bands(layer: QgsRasterLayer) -> range:
    return range(1, layer.bandCount() + 1)


def _further_nodata(layer: QgsRasterLayer) -> list[list[Any]]:
    return [layer.dataProvider().userNoDataValues(band) for band in _bands(layer)]


def _names_of(raster: str | QgsRasterLayer) -> set[str]:
    """What a user may call a raster: its layer's name, or its file's."""
    file = os.path.basename(raster if isinstance(raster, str) else file_of(raster))
    names = {file, os.path.splitext(file)[0], "" if isinstance(raster, str) else raster.name()}
    return names - {""}


def _ignores_nodata(layer: QgsRasterLayer) -> bool:
    provider = layer.dataProvider()
    return any(
        provider.sourceHasNoDataValue(k) and not provider.useSourceNoDataValue(k) for k in _bands(layer)
    )


class Survey(LayerOption):
    """A survey file, by its path or by one of its layers. The whole file is used, whatever the filter."""

    parameter_class = QgsProcessingParameterVectorLayer
    defaults = {"types": [QgsProcessing.SourceType.TypeVectorPoint]}

    def value(self, run: Run) -> str:
        path = self.unloaded_file(run)
        if not path:
            layer = run.algorithm.parameterAsVectorLayer(run.parameters, self.name, run.context)
            if layer is None:
                raise self.unreadable()
            if layer.isModified():
                raise unsaved(layer)
            path = file_of(layer)
            if not path:
                raise QgsProcessingException(
                    f"{layer.name()} is not part of a survey file. Choose a survey's plots layer."
                )
        for layer in loaded_from(path, run):
            if layer.isModified():
                raise unsaved(layer)
        return path


def unsaved(layer: QgsMapLayer) -> QgsProcessingException:
    return QgsProcessingException(
        f"The layer {layer.name()} has unsaved edits. Save them (Layer > Save Layer Edits), then run again."
    )


def either(run: Run, name: str) -> str:
    """The value of whichever was given, of a vector input and its alternatives, such as `name`_RASTER."""
    boxes = [option for option in run.algorithm.options if option.name.partition("_")[0] == name]
    boxes = [option for option in boxes if not option.flag and not isinstance(option, Band)]
    given = only_one(run, boxes)
    for option in boxes:
        if isinstance(option, Raster) and option is not given:
            option.named_bands(run, [])  # tells of a band that has no raster
    return given.value(run)


def only_one(run: Run, boxes: list[Option]) -> Option:
    """The one of some alternatives that was filled in."""
    given = [option for option in boxes if option.given(run)]
    if len(given) != 1:
        labels = " or ".join(f"“{option.label}”" for option in boxes)
        raise QgsProcessingException(
            f"Choose either {labels}, and only one." if given else f"Fill in {labels}."
        )
    return given[0]


def input_files(run: Run) -> list[str]:
    """The user's own files behind a run's inputs, which no output may replace."""
    found = raster_files(run)
    for option in run.algorithm.options:
        if isinstance(option, Features):
            found.append(option.file(run))
        elif isinstance(option, (File, Files, Survey)):
            found += option.items(run)
    return found


def protect_rasters(run: Run, target: str) -> None:
    """Refuse to write over an input raster. The core may be given only a stand-in, and could not tell."""
    if any(same_file(target, source) for source in raster_files(run)):
        raise QgsProcessingException(f"{target} is an input of this run. Choose another name.")
