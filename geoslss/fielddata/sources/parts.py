"""Choosing among the sheets of a workbook, the layers of a GIS file or the files of a zip."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath

from ...errors import GeoslssError, listed, warn
from ...tables.headings import key
from ...tables.table import Table
from ..account import Account
from ..cells.names import link_columns, matching, may_be_parent
from ..options import Options
from .joins import with_parents

UNLIKELY, NO_IDS, HEADER_ONLY, HAS_IDS, PREFERRED = range(5)


@dataclass(frozen=True)
class Part:
    """One of a file's tables: its columns, how likely it is to hold the counts, and how to read it."""

    name: str
    columns: list[str]
    rank: int
    load: Callable[[], Table]


def read_parts(parts: list[Part], file: str, word: str, options: Options, account: Account) -> list[Table]:
    """Read the parts that are named or meant, joined to any parents. `word` is what the parts are called."""
    chosen = [_named(parts, file, word, name) for name in options.layer]
    if options.fits and not chosen:
        chosen = [part for part in parts if part.rank > UNLIKELY and options.fits(part.name, part.columns)]
    chosen = chosen or [_meant(parts, file, word, options)]
    tables, read = [], set()
    # Repeats come first, as they bring their parents with them.
    for part in sorted(chosen, key=lambda part: not link_columns(part.columns)):
        if part.name not in read:
            table, count = part.load(), len(account.tables)
            account.add_table(table)
            if link_columns(table.names):
                others = [p.load() for p in parts if p is not part and may_be_parent(p.columns)]
                table = with_parents(table, others, account)
            read |= {part.name, *(entry["layer"] for entry in account.tables[count:])}
            tables.append(table)
    unread = [p for p in parts if p.name not in read and (p.rank >= HAS_IDS or link_columns(p.columns))]
    if unread:
        told = (
            f"{file} also has {listed(p.name for p in unread)}, which was not read; --layer chooses a {word}."
        )
        (warn if options.tally and not options.layer else account.note)(told)
    for part in unread if options.absent == "empty" else ():
        with suppress(GeoslssError):  # a fault in a sheet that nobody asked for
            account.unread.append(part.load())
    return tables


def _named(parts: list[Part], file: str, word: str, name: str) -> Part:
    found = [part for part in parts if part.name == name] or [
        part for part in parts if key(name) in (key(part.name), key(PurePosixPath(part.name).stem))
    ]
    # ODK Central puts the form's name before that of each repeat.
    found = found or [part for part in parts if matching([PurePosixPath(part.name).stem], name)]
    if len(found) != 1:
        names = listed((part.name for part in parts), 30)
        raise GeoslssError(f"{file} has no {word} {name!r}. Give --layer one of: {names}.")
    return found[0]


def _meant(parts: list[Part], file: str, word: str, options: Options) -> Part:
    def holding(among: list[Part], *names: str | None) -> list[Part]:
        return [part for part in among if any(matching(part.columns, name) for name in names if name)]

    if not parts:
        raise GeoslssError(f"{file} holds no table. Give a CSV, TSV or .xlsx file, or a GIS layer.")
    repeats = [part for part in parts if link_columns(part.columns)]
    main = [part for part in parts if part not in repeats]
    best = max((part.rank for part in main), default=UNLIKELY)
    likely = [part for part in main if part.rank == best]
    made = {formula.name for formula in options.derive}
    species = [name for name in options.species if name not in made]
    asked = [*species, *(name for name in options.values or () if name not in made)]
    if best < HEADER_ONLY or options.long or options.subplots or not holding(likely, *asked):
        found = holding(repeats, *asked) or holding(repeats, *options.subplots)
        if not found and (best < HEADER_ONLY or options.tally and not holding(likely, *species)):
            found = repeats
        if found:
            likely, best = found, HAS_IDS
    if len(likely) > 1 and (best >= HEADER_ONLY or word != "sheet"):
        names = listed((part.name for part in likely), 30)
        raise GeoslssError(
            f"Several {word}s of {file} could hold the counts. Choose one with --layer: {names}. "
            f"To read several together, such as a {word} for each crew, give --layer for each."
        )
    return likely[0]
