"""Take the pictures of docs/qgis.md in QGIS 3.40, by the walk through a survey that the tests take.

As root, with the extra `test` installed:

    bash .ci/make-debian13 ROOT
    GEOSLSS_TEST_QGIS_ROOT=ROOT python docs/make_qgis_pictures.py [FOLDER]

FOLDER gets the pictures of all steps, the manual's or not.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
sys.path[:0] = [str(DOCS.parent / "tests"), str(DOCS.parent / "tests" / "plugin")]
# Inside the root. The dialogs show it, so it has an ordinary name.
HOME = "home/field"


def main() -> None:
    from qgis_profile import QGIS_ROOT, in_the_desktop
    from test_qgis_walk import prepare

    if not QGIS_ROOT or not Path(QGIS_ROOT, ".finished").exists():
        sys.exit(__doc__)
    shutil.rmtree(Path(QGIS_ROOT, HOME), ignore_errors=True)
    Path(QGIS_ROOT, HOME).mkdir(parents=True)
    pictures = re.findall(r"images/(qgis-[\w-]+\.png)", (DOCS / "qgis.md").read_text("utf-8"))
    # The zip's help needs a file for each, even for one that is new.
    for picture in pictures:
        (DOCS / "images" / picture).touch()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prepare(folder)
        in_the_desktop("walk.py", folder, home=f"/{HOME}")
        for picture in pictures:
            shutil.copy(folder / picture, DOCS / "images")
        for target in sys.argv[1:]:
            for path in folder.glob("qgis-*.png"):
                shutil.copy(path, target)


if __name__ == "__main__":
    main()
