"""The command line: options in, one library call, text out. GIS libraries load only when a command runs."""

from __future__ import annotations

import copy
import errno
import glob
import io
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

import click

from .._version import __version__
from ..disk.literal import expanded
from ..errors import GeoslssError, collecting, keeping_flags
from .check import check
from .compare import compare
from .demo import demo
from .estimate import estimate
from .export import export
from .extend import extend
from .plan import plan
from .protocol import protocol
from .size import size

_NO_MEMORY = ("bad_alloc", "bad allocation", "out of memory", "cannot allocate", "failed to map segment")


class _Commands(click.Group):
    def main(self, args: Sequence[str] | None = None, *more: Any, **settings: Any) -> Any:
        # On Windows click would expand the arguments itself, and take plots[1].gpkg for plots1.gpkg.
        if args is None and os.name == "nt":
            args = [name for word in sys.argv[1:] for name in _wildcards(word)]
        return super().main(args, *more, **settings)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _reporting():
            return super().parse_args(ctx, args)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, words = super().resolve_command(ctx, args)
        if command is not None and not ctx.resilient_parsing:
            _refuse_repeats(command, words)
        return name, command, words

    def invoke(self, ctx: click.Context) -> Any:
        with _reporting() as ctx.obj:
            super().invoke(ctx)


def _wildcards(word: str) -> list[str]:
    """Expand ~, * and ? as a Unix shell would have. No Windows file has the last two in its name."""
    if word.startswith(("~/", "~\\")):
        word = str(expanded(word))
    found = glob.glob(word.replace("[", "[[]"), recursive=True) if "*" in word or "?" in word else []
    return sorted(found) or [word]


def _refuse_repeats(command: click.Command, words: list[str]) -> None:
    """Refuse two values for an option that takes one. click would keep the last, and say nothing."""
    params = [copy.copy(param) for param in command.params]
    single = [param for param in params if isinstance(param, click.Option) and not param.multiple]
    for option in single:
        option.multiple = True
    twin = click.Command(command.name, params=params)
    given = twin.make_parser(click.Context(twin, resilient_parsing=True)).parse_args(list(words))[0]
    for option in single:
        values = given.get(option.name or "")
        if isinstance(values, list) and len(set(values)) > 1:
            shown = " and ".join(" ".join(one) if isinstance(one, tuple) else str(one) for one in values)
            raise GeoslssError(f"{max(option.opts, key=len)} was given as {shown}. Give it only once.")


@contextmanager
def _reporting() -> Iterator[list[str]]:
    """Print a block's output when it ends, then its warnings and any mistake of the user's on stderr."""
    output, failures = io.StringIO(), []
    with keeping_flags(), collecting(relay=False) as warnings:
        try:
            with redirect_stdout(output):
                yield warnings
        except GeoslssError as error:
            failures.append(str(error))
        except Exception as error:
            if not _is_out_of_memory(error):
                raise
            # What the failed work still holds must go, or there may be no room even to print.
            traceback.clear_frames(error.__traceback__)
            failures.append(
                "There is not enough memory for this. Close other programs, or use fewer plots or less data."
            )
        finally:
            if cause := _print(output.getvalue(), sys.stdout):
                failures.append(
                    f"Could not print the output: {cause}. Check the disk's free space, or the program that "
                    "was to read it."
                )
            lines = [f"Warning: {text}\n" for text in warnings] + [f"Error: {text}\n" for text in failures]
            if _print("".join(lines), sys.stderr) or failures:
                raise click.exceptions.Exit(2)


def _is_out_of_memory(error: BaseException | None) -> bool:
    """GEOS, GDAL and the system each have their own way to say so, and clean-up may fail in its turn."""
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if any(words in str(error).lower() for words in _NO_MEMORY):
            return True
        error = error.__context__
    return False


def _print(text: str, stream: Any) -> str | None:
    """Print, or return the reason why that failed."""
    if not text or stream is None:
        return None
    try:
        # A name that the console cannot show must not cost the result.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
        # An unbuffered file drops what does not fit, and complains only at the next write.
        for piece in (text[:-1], text[-1]) if stream.seekable() else (text,):
            click.echo(piece, nl=False, err=stream is sys.stderr)
    except OSError as error:
        # Python would try again as it exits, with a traceback.
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        return error.strerror or str(error)
    return None


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="geoslss")
def main() -> None:
    """Plan a field survey, export its plots, and estimate totals from the counts.

    Run "geoslss demo" to see the whole trip.
    """


for _command in (size, protocol, plan, export, check, estimate, extend, compare, demo):
    main.add_command(_command)
