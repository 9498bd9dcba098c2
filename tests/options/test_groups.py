"""Each option has a group, under which `--help` and the manual list it. The plugin's tests see to QGIS."""

import html
import re
import runpy
import sys
from pathlib import Path
from unittest import mock

import pytest
from as_a_user import run

from geoslss.options.commands import COMMANDS
from geoslss.options.declaration import EVERYDAY, by_group


def declared(command):
    groups = by_group(COMMANDS[command])
    return [(title, [one.flag for one in options if one.flag]) for title, options in groups.items()]


def listed(text, heading, flag):
    """The flags under each heading of a text."""
    _, *parts = re.split(heading, text, flags=re.M)
    flags = [re.findall(flag, body, flags=re.M) for body in parts[1::2]]
    return list(zip(parts[::2], flags, strict=True))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_has_a_group_and_the_everyday_ones_come_first(command):
    groups = by_group(COMMANDS[command])
    assert all(groups) and next(iter(groups)) == EVERYDAY and len(groups[EVERYDAY]) <= 10
    for option in COMMANDS[command]:
        assert option.group == EVERYDAY or not option.required
        assert {box.group for box in option.dialog} <= {"", *groups}


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_the_declared_groups(command):
    text = run(command, "--help").stdout.partition("\nDesigns:")[0]
    wanted = declared(command)
    wanted[-1][1].append("--help")
    assert listed(text, r"^(\w.*):$", r"^  (?:-\w, )?(--[\w-]+)") == wanted


def test_the_manual_has_the_declared_groups(monkeypatch):
    # Only formulas need this package, which the extra `test` does not bring.
    monkeypatch.setitem(sys.modules, "latex2mathml.converter", mock.Mock())
    hooks = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "hooks.py"))
    page = html.unescape(hooks["on_page_markdown"]("<!-- commands -->"))
    for command in COMMANDS:
        text = page.partition(f"## {command}\n")[2].partition("\n## ")[0]
        found = listed(text, r"^\*\*(.*)\*\*$", r"^\| (?:<code>-\w</code>, )?<code>(--[\w-]+)")
        assert found == declared(command)


def test_the_flags_that_a_protocol_replaces_stand_apart():
    groups = {option.flag: option.group for option in COMMANDS["estimate"]}
    (title,) = {groups[flag] for flag in ("--tally", "--species", "--subplots", "--derive", "--per-ha")}
    assert "protocol" in title and groups["--protocol"] == EVERYDAY
