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
        """The options that some keywords of `checked` give."""
        return cls.checked(**given)

    @classmethod
    def checked(
        cls,
        *,
        values: Any = None,
        labels: Any = (),
        id_column: IdColumn = None,
        species: Any = None,
        tally: bool = False,
        subplots: Any = None,
        absent: str | None = None,
        unlisted: str | None = None,
        where: Any = None,
        below_limit: str | None = None,
        kinds: Mapping[str, str] | None = None,
        layer: Any = None,
        encoding: str | None = None,
        decimal: str | None = None,
        derive: Any = None,
        composite: str | None = None,
        concentric: Sequence[tuple[float, float, str]] = (),
        planned: Sequence[str] = vocabulary.PLAN_COLUMNS,
        others: Sequence[str] = (),
    ) -> Options:
        if decimal not in _DECIMALS:
            raise GeoslssError(f"--decimal must be '.' or ','; got {decimal!r}.")
        unlisted = _choice(unlisted, "--unlisted", vocabulary.UNLISTED_POLICIES)
        if unlisted and not species:
            raise GeoslssError(
                "--unlisted says what a species or layer with no row is, so it needs --species. "
                "For a plot with no rows, use --absent."
            )
        if len(column_names(species)) > 2:
            raise GeoslssError("--species takes one column or two, such as the species and a size class.")
        if not isinstance(labels, Mapping):
            labels = dict.fromkeys(column_names(labels or ()), "--by")
        return cls(
            values=None if values is None else column_names(values),
            labels=dict(labels),
            id_column=id_column,
            species=column_names(species),
            tally=tally,
            subplots=column_names(subplots),
            absent=_choice(absent, "--absent", vocabulary.ABSENT_POLICIES),
            unlisted=unlisted,
            where=column_names(where),
            below_limit=_choice(below_limit, "--below-limit", vocabulary.BELOW_LIMIT_POLICIES),
            kinds=dict(kinds or {}),
            layer=column_names(layer or None),
            encoding=encoding,
            decimal=_DECIMALS[decimal],
            derive=parse_formulas(derive),
            composite=composite,
            concentric=concentric,
            planned=planned,
            others=others,
        )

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


def _choice(value: str | None, flag: str, choices: Sequence[str]) -> str | None:
    return None if value is None else one_of(value, flag, choices)
