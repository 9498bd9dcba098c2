"""The declared options against the Python calls."""

import inspect

import pytest
from as_a_user import run

import geoslss
from geoslss.designs.table import DESIGNS
from geoslss.options.commands import COMMANDS

CALLS = {
    "size": geoslss.sample_size,
    "protocol": geoslss.protocol,
    "plan": geoslss.plan,
    "check": geoslss.Survey.check,
    "export": geoslss.Survey.export,
    "estimate": geoslss.Survey.estimate,
    "extend": geoslss.Survey.extend,
    "compare": geoslss.compare,
}


@pytest.mark.parametrize("command", COMMANDS)
def test_python_has_the_declared_keywords_and_defaults(command):
    parameters = inspect.signature(CALLS[command]).parameters
    found = {name: one.default for name, one in parameters.items() if name != "self"}
    declared = {
        one.name: inspect.Parameter.empty if one.required else False if one.type == "switch" else one.default
        for one in COMMANDS[command]
        if one.python
    }
    assert found == declared


@pytest.mark.parametrize("command", COMMANDS)
def test_no_two_options_share_a_name_or_a_label(command):
    for part in ("name", "word", "label"):
        names = [getattr(option, part) for option in COMMANDS[command]]
        assert len(set(names)) == len(names)


def test_a_design_added_to_the_table_is_offered(monkeypatch):
    monkeypatch.setitem(DESIGNS, "spiral", DESIGNS["srs"]._replace(summary="Plots along a spiral"))
    assert "Plots along a spiral" in run("plan", "--help").stdout
    assert any("spiral" in option.choices for option in COMMANDS["plan"])
