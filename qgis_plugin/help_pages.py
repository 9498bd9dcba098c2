"""The pages that the plugin's Help opens, with no network: docs/qgis.md, and those that it links to."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

FIRST = "qgis"
_PAGE = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><title>geoslss</title>
<style>
body {{ font: 16px/1.5 sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em; color: #222 }}
img {{ max-width: 100% }}
pre {{ background: #f4f4f4; padding: 0.8em; overflow-x: auto }}
table {{ border-collapse: collapse }}
th, td {{ border: 1px solid #ccc; padding: 0.3em 0.6em; text-align: left; vertical-align: top }}
</style>
{body}
</html>
"""


def help_files(docs: Path, markdown: Any) -> dict[str, bytes]:
    """The pages and their pictures, by name. `markdown` is the module of that name."""
    pages = {FIRST, *re.findall(r"\]\(([\w-]+)\.md", (docs / f"{FIRST}.md").read_text(encoding="utf-8"))}

    def relink(link: re.Match[str]) -> str:
        page, anchor, text = link.groups()
        return f'<a href="{page}.html{anchor}">{text}</a>' if page in pages else text

    files = {}
    extensions = [f"markdown.extensions.{name}" for name in ("tables", "fenced_code", "toc")]
    for page in pages:
        body = markdown.markdown((docs / f"{page}.md").read_text(encoding="utf-8"), extensions=extensions)
        body = re.sub(r'<a href="([\w./-]+)\.md([^"]*)">(.*?)</a>', relink, body, flags=re.S)
        files[f"{page}.html"] = _PAGE.format(body=body).encode()
        files |= {name: (docs / name).read_bytes() for name in re.findall(r'src="(images/[^"]+)"', body)}
    return files
