"""The library's options, designs and fixed words.

The build writes them down from the library itself. So QGIS imports nothing of the core, whatever its
Python version, and another copy of geoslss in that Python is left alone.
"""

from __future__ import annotations

import json
from pathlib import Path

LIBRARY = json.loads(Path(__file__).with_name("library.json").read_text(encoding="utf-8"))
