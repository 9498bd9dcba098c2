"""A design that geoslss has never seen needs a class and a line in the table, and then works everywhere."""

import ast
import json
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pyogrio
import pytest
from qgis_profile import PLUGIN, ROOT, build_zip, empty_profile, qgis_process
from surveys import PINES, SAMPLE_DATA

import geoslss
from geoslss.designs.table import DESIGNS

SOURCE = '''
import numpy as np

from .base import Design


class Serpentine(Design):
    """Cells at equal steps, from a random start, along a path that runs to and fro over the rows."""

    name = "serpentine"
    title = "serpentine design"
    spread = True

    def draw_cells(self, rng):
        along = (rng.integers(self.size) + np.arange(self.n) * self.size) // self.n
        row, step = np.divmod(along, self.shape[1])
        return np.column_stack([row, np.where(row % 2, self.shape[1] - 1 - step, step)])
'''
LINE = '\nDESIGNS["serpentine"] = Entry(".serpentine.Serpentine", "Equal steps along a winding path")\n'
LONGLEAF = SAMPLE_DATA / "longleaf.tif"


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A copy of the project with those two edits."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("geoslss", "qgis_plugin", "docs"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "LICENSE", folder)
    (folder / "geoslss" / "designs" / "serpentine.py").write_text(SOURCE)
    with (folder / "geoslss" / "designs" / "table.py").open("a") as table:
        table.write(LINE)
    return folder


def command(checkout, *words):
    run = [sys.executable, "-m", "geoslss", *map(str, words)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.run(
        run, cwd=checkout, env=environment, check=True, text=True, capture_output=True
    ).stdout


def winding_positions(path):
    """Where a saved survey's plots lie along the path. The installed geoslss could not load it."""
    plots = pyogrio.read_dataframe(path, layer="plots").query("status == 'planned'")
    row, column = plots["row"] - 1, plots["col"] - 1
    return plots, np.sort(20 * row + np.where(row % 2, 19 - column, column))


@pytest.mark.slow
def test_it_is_planned_estimated_and_compared(checkout):
    assert "serpentine" in command(checkout, "plan", "--help")
    options = ["--n", 25, "--grid", 20, "--design", "serpentine", "--reserves", 2]
    command(checkout, "plan", LONGLEAF, *options, "-o", "s.gpkg")
    plots, positions = winding_positions(checkout / "s.gpkg")
    assert set(np.diff(positions)) == {16}

    trees = PINES[plots["row"] - 1, plots["col"] - 1]
    plots[["plot_id"]].assign(trees=trees).to_csv(checkout / "counts.csv", index=False)
    printed = command(checkout, "estimate", "s.gpkg", "counts.csv", "--json", "--report", "report.html")
    (found,) = json.loads(printed)["estimates"]
    assert found["total"] == pytest.approx(16 * trees.sum()) and found["total_se"] > 0

    ranked = json.loads(command(checkout, "compare", LONGLEAF, "--n", 25, "--json"))["designs"]
    (row,) = (row for row in ranked if row["design"] == "serpentine")
    along = np.where(np.arange(20)[:, None] % 2, PINES[:, ::-1], PINES).ravel()
    every_total = 16 * along.reshape(25, 16).sum(axis=0)
    assert row["simulated"] and row["variance"] == pytest.approx(every_total.var(), rel=0.15)


@pytest.mark.slow
def test_it_is_offered_in_qgis(checkout, tmp_path):
    program, environment = qgis_process(), empty_profile(tmp_path) | {"QT_QPA_PLATFORM": "offscreen"}
    with zipfile.ZipFile(build_zip(tmp_path, checkout)) as archive:
        archive.extractall(tmp_path / "profiles" / "default" / "python" / "plugins")
    parameters = [f"REGION_RASTER={LONGLEAF}", "N=25", "GRID=20", "DESIGN=serpentine", "OUTPUT=s.gpkg"]
    for words in (["plugins", "enable", PLUGIN], ["run", "geoslss:plan", "--", *parameters]):
        subprocess.run([*program, *words], cwd=tmp_path, env=environment, check=True, capture_output=True)
    assert set(np.diff(winding_positions(tmp_path / "s.gpkg")[1])) == {16}


def test_nothing_outside_designs_knows_a_name_or_a_private_member():
    made = [
        geoslss.make_design(name, 4, 4, blocks=blocks) for name in ("nested", "srs") for blocks in (None, 2)
    ]
    private = {name for design in made for name in dir(design) if name[0] == "_" and name[1] != "_"}
    faults = []
    for path in [*(ROOT / "geoslss").rglob("*.py"), *(ROOT / "qgis_plugin").rglob("*.py")]:
        for node in () if "designs" in path.parts[-3:] else ast.walk(ast.parse(path.read_text("utf-8"))):
            named = isinstance(node, ast.Constant) and node.value in DESIGNS and path.name != "references.py"
            # A variance method has the name of the design whose formula it is.
            named = named and not (node.value == "srs" and path.name in ("vocabulary.py", "forms.py"))
            pried = isinstance(node, ast.Attribute) and node.attr in private
            if named or (pried and ast.unparse(node.value) != "self"):
                faults.append(f"{path.name}:{node.lineno}")
    assert faults == []
