"""Plans from layers with masks and several bands. It runs in QGIS's own Python, with no window."""

import json
import sys
from pathlib import Path

from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
)

folder = Path(sys.argv[1])
sys.path.insert(0, str(folder))
application = QgsApplication([], False)
application.initQgis()
sys.path.append(str(Path(application.pkgDataPath(), "python", "plugins")))

from geoslss_qgis.plan import Plan  # noqa: E402

seen = {}


class Log(QgsProcessingFeedback):
    def reportError(self, message, fatalError=False):
        seen[self.objectName()] = message

    def pushWarning(self, message):
        if "band" in message:
            self.reportError(message)


def layer(source, **hidden):
    found = QgsProject.instance().addMapLayer(QgsRasterLayer(str(source), Path(source).stem))
    for band, limits in hidden.items():
        found.dataProvider().setUserNoDataValue(int(band[-1]), [QgsRasterRange(*limits)])
    return found


def plan(name, **given):
    algorithm, context, log = Plan().create(), QgsProcessingContext(), Log()
    context.setProject(QgsProject.instance())
    log.setObjectName(name)
    given |= {"N": 9, "SEED": 1, "LOAD": False, "OUTPUT": str(folder / f"{name}.gpkg")}
    accepted, why = algorithm.checkParameterValues(given, context)
    assert accepted, why
    algorithm.run(given, context, log)


stack, masked = folder / "stack.tif", folder / "masked.tif"
plan("typed", REGION_RASTER=f"{stack}:3", STRATA_RASTER=f"{stack}:soil", COVARIATE=[f"{stack}:height"])
loaded, other = layer(stack), layer(masked)
bands = {"REGION_BAND": "3", "STRATA_BAND": "soil", "COVARIATE_BAND": "stack:height"}
plan("boxes", REGION_RASTER=loaded, STRATA_RASTER=loaded, COVARIATE=[loaded], **bands)
plan("whose band", REGION_RASTER=other, COVARIATE=[loaded, other], COVARIATE_BAND="2")
plan("no raster", REGION_RASTER=other, WEIGHTS_BAND="2")

plan("masked", REGION_RASTER=layer(masked, band1=(99, 99)))
gdal.Translate("/vsimem/masked.tif", str(masked))
plan("in memory", REGION_RASTER=layer("/vsimem/masked.tif", band1=(99, 99)))
plan("one band", REGION_RASTER=layer(stack, band1=(-99.9, -99.9), band2=(2, 3)), REGION_BAND="height")
plan("picture", REGION_RASTER=layer(folder / "picture.tif", band1=(99, 99), band2=(99, 99), band3=(99, 99)))
(folder / "seen.json").write_text(json.dumps(seen))
QgsProject.instance().clear()
