"""A variance estimator that geoslss has never seen needs a file and a line in the table."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from surveys import plan, sheet

import geoslss

SOURCE = """
import numpy as np

from .units import UnitEstimator


def prepare(units):
    order = np.argsort(units.coordinates[:, 0])
    return lambda z: float((np.diff(z[order]) ** 2).sum() * len(z) / (2 * len(z) - 2))


ESTIMATOR = UnitEstimator(prepare, "from differences from west to east", "A made-up source.", spatial=True)
"""
TABLE, LINE = "UNIT_VARIANCES = {\n", '    "west-to-east": "differences",\n'


@pytest.mark.slow
def test_a_new_estimator_reaches_the_command_line_and_the_report(tmp_path):
    package = shutil.copytree(Path(geoslss.__file__).parent, tmp_path / "geoslss")
    (package / "variance" / "differences.py").write_text(SOURCE)
    vocabulary = package / "vocabulary.py"
    vocabulary.write_text(vocabulary.read_text("utf-8").replace(TABLE, TABLE + LINE), "utf-8")

    survey = plan(grid=20)
    counts = sheet(survey, noise=0.2)
    survey.save(tmp_path / "survey.gpkg")
    counts.to_csv(tmp_path / "counts.csv", index=False)
    words = [
        "estimate",
        "survey.gpkg",
        "counts.csv",
        "--variance",
        "west-to-east",
        "--json",
        "--report",
        "report.html",
    ]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-m", "geoslss", *words], cwd=tmp_path, env=environment
    )

    found = json.loads(printed)["estimates"][0]
    z = 20 * counts["count"].to_numpy()[np.argsort(survey.plots["x"].to_numpy())]
    assert found["variance_estimator"] == "west-to-east"
    assert found["total_variance"] == pytest.approx((np.diff(z) ** 2).sum() * 20 / 38)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "estimated from differences from west to east" in report and "A made-up source." in report
