"""How the user asked for the tables to be read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .. import vocabulary
from ..checks import column_names, one_of
from ..errors import GeoslssError
from .formulas.syntax import Formula, parse_formulas

_DECIMALS = {None: None, ".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass(frozen=True)
class Options:
    """The keywords of `read_counts`, checked."""

    values: list[str] | None
    labels: dict[str, str]
    id_column: str | None
    species: list[str]
    tally: bool
    subplots: str | None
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
        if not isinstance(given["subplots"], str | None):
            raise GeoslssError(f"--subplots takes the name of one column; got {given['subplots']!r}.")
        if len(column_names(given["species"])) > 2:
            raise GeoslssError("--species takes one column or two, such as the species and a size class.")
        if not isinstance(given["labels"], Mapping):
            given["labels"] = dict.fromkeys(column_names(given["labels"] or ()), "--by")
        given |= {
            "species": column_names(given["species"]),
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
            *filter(None, (self.id_column, self.subplots)),
            *(name for formula in self.derive for name in formula.tree.names()),
        ]
