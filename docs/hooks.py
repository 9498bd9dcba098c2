"""What MkDocs adds to the pages as it builds them: the reference, and formulas that need no script."""

from __future__ import annotations

import html
import inspect
import re
from collections.abc import Iterator
from typing import Any

import click
from latex2mathml.converter import convert

import geoslss
from geoslss.cli import main
from geoslss.options.commands import COMMANDS
from geoslss.options.declaration import Option, by_group

_HEADINGS = "| Option | What it does | In Python and QGIS |\n|---|---|---|"


def on_page_markdown(markdown: str, **_: Any) -> str:
    for marker, lines in {"<!-- commands -->": _commands, "<!-- public names -->": _public_names}.items():
        if marker in markdown:
            markdown = markdown.replace(marker, "\n".join(lines()))
    return re.sub(r"^```math\n(.*?)^```", _formula, markdown, flags=re.S | re.M)


def on_page_content(content: str, page: Any, **_: Any) -> str:
    """Link the docstrings' mentions of the manual's pages."""
    if "::: geoslss" not in page.markdown:
        return content
    return re.sub(r"docs/([\w-]+)\.md", r'<a href="\1.html">\1</a>', content)


def _formula(block: re.Match[str]) -> str:
    return f'<div class="formula">{convert(block[1], display="block")}</div>'


def _public_names() -> Iterator[str]:
    names = [name for name in geoslss.__all__ if not name.startswith("_")]
    for name in sorted(names, key=lambda name: (name != "plan", name.startswith("Geoslss"), name)):
        yield f"::: geoslss.{name}\n"


def _commands() -> Iterator[str]:
    for name, command in main.commands.items():
        usage = " ".join(command.collect_usage_pieces(click.Context(command)))
        yield f"## {name}\n\n```text\ngeoslss {name} {usage}\n```\n"
        yield _text(inspect.cleandoc(command.help)) + "\n"
        if name in COMMANDS:
            for title, options in by_group(COMMANDS[name]).items():
                yield f"**{_text(title)}**\n\n{_HEADINGS}"
                yield from map(_declared, options)
                yield ""
        else:
            yield _HEADINGS
            records = filter(
                None, (param.get_help_record(click.Context(command)) for param in command.params)
            )
            yield from (f"| {_code(flag)} | {_text(help)} | |" for flag, help in records)
        yield ""


def _declared(option: Option) -> str:
    about = [_text(option.help)]
    if option.choices:
        about.append(f"One of {', '.join(map(_code, option.choices))}.")
    if option.default is not None:
        about.append(f"The default is {_code(str(option.default))}.")
    about += ["Repeat for more."] * option.repeatable + ["**Required.**"] * option.required
    elsewhere = [_code(option.name + "=")] * option.python
    elsewhere += [_text(box.label or option.label) for box in option.dialog]
    usage = ", ".join(map(_code, filter(None, [option.short, option.usage])))
    return f"| {usage} | {' '.join(about)} | {'<br>'.join(elsewhere)} |"


def _text(words: str) -> str:
    """Help is plain text, so nothing in it may be read as Markdown or HTML."""
    return re.sub(r"[|*_`\[\]]", lambda sign: f"&#{ord(sign[0])};", html.escape(words.replace("\b", "")))


def _code(words: str) -> str:
    return f"<code>{_text(words)}</code>"
