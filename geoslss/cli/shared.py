"""What the commands share: their making from the declared options, and JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from typing import Any

import click

from ..errors import warn
from ..options.commands import COMMANDS
from ..options.declaration import Option, by_group


def _size(text: str) -> float | str:
    """A number, unless it has a unit for the library to read."""
    try:
        return float(text)
    except ValueError:
        return text


_TYPES: dict[str, Any] = {"int": int, "float": float, "size": _size}


class Declared(click.Command):
    """A command whose parameters are the declared options of its name."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """A section for each group. The last one also has --help, which is not declared."""
        flags = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        records = {param.name: param.get_help_record(ctx) for param in flags}
        sections = {
            title: [records.pop(option.name) for option in options if option.flag]
            for title, options in by_group(COMMANDS[str(self.name)]).items()
        }
        sections[list(sections)[-1]] += records.values()
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl([row for row in rows if row])

    def invoke(self, ctx: click.Context) -> Any:
        given = ctx.params
        given.update({name: None for name, value in given.items() if value == ()})
        outputs = [option for option in COMMANDS[str(self.name)] if option.type == "output"]
        if given.get("overwrite") and not any(given[option.name] for option in outputs):
            flags = " or ".join(option.flag for option in outputs)
            warn(f"--overwrite was not used, as no file is written without {flags}.")
            given["overwrite"] = False
        return super().invoke(ctx)


def command(function: Callable[..., None], kind: type[Declared] = Declared) -> click.Command:
    parameters = [parameter(option) for option in COMMANDS[function.__name__]]
    return kind(function.__name__, callback=function, params=parameters, help=function.__doc__)


def parameter(option: Option) -> click.Parameter:
    if not option.flag:
        return click.Argument([option.name], required=option.required, nargs=-1 if option.repeatable else 1)
    names = [*filter(None, [option.short]), option.flag, option.name]
    if option.type == "switch":
        return click.Option(names, is_flag=True, help=option.help)
    listed = option.choices and not option.values
    # To some versions of click, a default of None is a value, and meets `required`.
    default = {} if option.default is None else {"default": option.default, "show_default": True}
    # A value that may take several forms is for the library to check.
    kind = str if "|" in option.usage else _TYPES.get(option.type, str)
    return click.Option(
        names,
        type=click.Choice(list(option.choices)) if listed else kind,
        metavar=" ".join(option.values) or None,
        nargs=len(option.values) or 1,
        multiple=option.repeatable,
        required=option.required,
        help=option.help + " Repeat for more." * option.repeatable,
        **default,
    )


def inputs(name: str, given: dict[str, Any]) -> list[str]:
    """The files among a command's options, which no output may replace."""
    files = [one for one in COMMANDS[name] if one.type in ("file", "raster", "vector", "table")]
    values = [given[one.name] for one in files if given.get(one.name)]
    return [path for value in values for path in ([value] if isinstance(value, str) else value)]


def print_json(content: dict[str, Any]) -> None:
    """Print strict JSON, with null for NaN and every warning so far."""
    warnings = list(click.get_current_context().find_root().obj)
    click.echo(json.dumps(_plain(content | {"warnings": warnings}), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
