"""Every command and Python example in the manual runs, and prints what the page shows.

A line that starts with "$ geoslss" is followed by its output, and a python block by a text block with its
output. The lines shown must come in that order. "..." stands for lines left out, or for the rest of a line.
"""

import contextlib
import io
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from geoslss.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = r"^```(\w*)\n(.*?)^```\n"
OUTPUT = r"\s*```text\n(.*?)^```"


def examples(text):
    """Python blocks as text and commands as their words, each with the lines shown as its output."""
    for found in re.finditer(BLOCK, text, re.S | re.M):
        language, block = found.groups()
        if language == "python":
            output = re.match(OUTPUT, text[found.end() :], re.S | re.M)
            yield block, output[1].splitlines() if output else []
            continue
        commands = re.findall(
            r"^(\$ )?geoslss (.*)\n((?:(?!\$ |geoslss ).*\n)*)", block.replace("\\\n", ""), re.M
        )
        for prompt, command, shown in commands:
            yield shlex.split(command, comments=True), shown.splitlines() if prompt else []


def run(example, names):
    if isinstance(example, str):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(example, names)
        return printed.getvalue()
    result = CliRunner().invoke(main, example, catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.output


def check(text):
    names = {}
    for example, shown in examples(text):
        printed = run(example, names)
        lines = (line.rstrip() for line in printed.splitlines())
        for wanted in (line.rstrip() for line in shown if line.strip() not in ("", "...")):
            pattern = re.escape(wanted.removesuffix(" ...")) + ".*" * wanted.endswith(" ...")
            assert any(re.fullmatch(pattern, line) for line in lines), f"{wanted!r} is not in:\n{printed}"


@pytest.mark.slow
@pytest.mark.may_warn("of freedom")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page.read_text("utf-8")))], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Only what a user of the installed package can get.
    run(["demo", "--data"], {})
    check(page.read_text("utf-8"))


@pytest.mark.parametrize(
    "text",
    [
        "```python\nprint(12)\n```\n\n```text\n1\n```\n",
        "```python\nprint(1)\nprint(2)\n```\n\n```text\n2\n...\n1\n```\n",
        "```console\n$ geoslss --version\ngeoslss, edition ...\n```\n",
    ],
)
def test_wrong_output_is_noticed(text):
    with pytest.raises(AssertionError, match="is not in"):
        check(text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(BLOCK, "", page.read_text("utf-8"), flags=re.S | re.M)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]*))?\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_ci_runs_the_readmes_test_command_and_the_slow_tests():
    (command,) = re.findall(r"^python -m venv .*pytest.*$", PAGES[0].read_text("utf-8"), re.M)
    scripts = [path.read_text("utf-8") for path in (ROOT / ".ci").rglob("*") if path.is_file()]
    assert any(command in script.splitlines() for script in scripts)
    # That command leaves out the slow tests, and so would any other that did not ask for them.
    others = [line for script in scripts for line in script.splitlines() if "-m pytest" in line]
    others.remove(command)
    assert ".venv/bin/python -m pytest -n 2 -m slow" in others
    assert all(re.search(r'-m (slow$|"slow or not slow")', line) for line in others)
