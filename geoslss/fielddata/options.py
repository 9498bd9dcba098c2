"""How the user asked for the tables to be read."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .. import vocabulary
from ..checks import column_names, one_of
from ..errors import GeoslssError
from ..formulas.syntax import Formula, parse_formulas
from .cells.ids import IdColumn

_DECIMALS = {None: None, ".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass(frozen=True)
class Options:
    """The keywords of `read_counts`, checked."""

    values: list[str] | None
    labels: dict[str, str]
    id_column: IdColumn
    species: list[str]
    tally: bool
    subplots: list[str]
    absent: str | None
    unlisted: str | None
    where: list[str]
    below_limit: str | None
    kinds: dict[str, str]
    layer: list[str]
    encoding: str | None
    decimal: str | None
    derive: list[Formula]
    composite: str | None
    concentric: Sequence[tuple[float, float, str]]
    planned: Sequence[str]
    others: Sequence[str]
    # Under a protocol: its headings, and whether a sheet or layer of some name and columns fits it.
    spellings: Sequence[str] = ()
    fits: Callable[[str, Sequence[str]], bool] | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Options:
        """The options among some keywords, with the rest left blank."""
        blank = {"planned": vocabulary.PLAN_COLUMNS, "concentric": (), "others": (), "spellings": ()}
        return cls.checked(**{name: given.get(name, blank.get(name)) for name in cls.__annotations__})

    @classmethod
    def checked(cls, **given: Any) -> Options:
        if (decimal := given["decimal"]) not in _DECIMALS:
            raise GeoslssError(f"--decimal must be '.' or ','; got {decimal!r}.")
        for name, choices in (
            ("absent", vocabulary.ABSENT_POLICIES),
            ("unlisted", vocabulary.UNLISTED_POLICIES),
            ("below_limit", vocabulary.BELOW_LIMIT_POLICIES),
        ):
            if given[name] is not None:
                given[name] = one_of(given[name], f"--{name.replace('_', '-')}", choices)
        if given["unlisted"] and not given["species"]:
            raise GeoslssError(
                "--unlisted says what a species or layer with no row is, so it needs --species. "
                "For a plot with no rows, use --absent."
            )
        if len(column_names(given["species"])) > 2:
            raise GeoslssError("--species takes one column or two, such as the species and a size class.")
        if not isinstance(given["labels"], Mapping):
            given["labels"] = dict.fromkeys(column_names(given["labels"] or ()), "--by")
        given |= {
            "species": column_names(given["species"]),
            "subplots": column_names(given["subplots"]),
            "derive": parse_formulas(given["derive"]),
            "values": None if given["values"] is None else column_names(given["values"]),
            "where": column_names(given["where"]),
            "layer": column_names(given["layer"] or None),
            "kinds": dict(given["kinds"] or {}),
            "decimal": _DECIMALS[decimal],
        }
        return cls(**given)

    @property
    def long(self) -> bool:
        """Whether a row is a species or an individual, rather than a plot or a subplot."""
        return self.tally or bool(self.species)

    @property
    def columns(self) -> list[str]:
        """The names of columns that the user gave."""
        return [
            *(self.values or ()),
            *self.labels,
            *self.species,
            *self.subplots,
            *self.spellings,
            *([self.id_column] if isinstance(self.id_column, str) else []),
            *(name for formula in self.derive for name in formula.tree.names()),
        ]
