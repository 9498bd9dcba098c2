"""Column names as people and field apps write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from ...errors import GeoslssError, listed, warn
from ...tables.headings import key
from ...tables.table import Table

LAYERS, SPECIES, SIZES, RANGES = "layers", "species", "sizes", "ranges"
_NAMES = {
    LAYERS: r"(soil)?(depths?|layers?|horizons?)|increment|top|bottom|tiefe\w*|horizont[e]?|schicht"
    r"|profondeur|couche|profundidade?|capa|camada|diepte",
    SIZES: r"dbh|bhd|dap|diam\w*|girth|size|length|height|age|stage",
    SPECIES: r"species|spp?|taxon|taxa|genus|(baum|pflanzen|tier)?art|esp[eè]ce|essence|esp[eé]cies?"
    r"|specie|soort|scientific|latin|vernacular",
}
_RANGE = re.compile(
    r"\D{0,2}\d[\d.,]* ?(cm|m)? ?(-|–|_|to) ?\d[\d.,]* ?(cm|m)?|[<>] ?\d[\d.,]* ?(cm|m)?|\d+\+"
)
_SOILS = ("topsoil", "subsoil")


def _words(spaced: str) -> frozenset[str]:
    return frozenset(spaced.split())


_FORM_COLUMNS = _words(
    "submissiondate submitterid reviewstate instanceid submissiontime validationstatus ec5uuid ec5branchuuid"
)
_NOTES = _words("note notes comment comments remark remarks")
_MADE_BY_PROGRAMS = _FORM_COLUMNS | _words(
    """fid ogcfid objectid parentkey uuid globalid parentglobalid uniquerowid parentrowid geometry geom wkt
    shapearea shapelength shapeleng deviceid subscriberid simserial phonenumber audit instancename
    submittername attachmentspresent attachmentsexpected edits formversion tessellate extrude draworder
    altitudemode creationdate creator editdate editor createdat createdby uploadedat ec5branchowneruuid
    ec5parentuuid"""
)
_BOOKKEEPING = _words(
    """id index key date time datetime timestamp day month year start end today starttime endtime observer
    observers recorder surveyor enumerator crew team username altitude accuracy precision hdop pdop vdop gps
    geopoint waypoint title photo picture visibility status plotstatus"""
)
_BOOKKEEPING_PATTERN = re.compile(
    r"^gps[ _]|[ _](id|date|notes?|comments?)$|^date[ _](of|time|\w+ed|\w+ing|\d|visit|survey|start|end)"
)
_COORDINATE = re.compile(
    r"\b(lat|lon|lng)$|\b(latitude?|longitude|(utm)?(easting|northing)s?|utm[enxy]?|wgs|[xy]?coord\w*)\b"
    r"|\b(rechts|hoch)wert\b|^(point|gps|pos|position|plot|map) [xyz]$"
    r"|^[xy] (m|pos|gps|proj)$|^(lat|long?|accuracy) (\d+ [^\W\d]|dd|deg)"
)
_VISIT = re.compile(
    r"(survey|census|sampl(e|ing)|meas(ure(ment)?)?|inv(entory)?|visit|obs|field)?"
    r"(year|yr|month|census|visit|season|round|occasion|period|campaign|cycle|inventory|survey"
    r"|timepoint|session|jahr|aufnahme|ann[eé]e|a[nñ]n?o|jaar|rok|år)(no|nr|num|number|id)?"
)
_DATE = re.compile(
    r"(survey|census|sampl(e|ing)|meas(urement)?|visit|obs(ervation)?|event|submission|creation)?"
    r"(date(time)?|dat(um|a)|fecha|today|day|when|time(stamp)?|(start|end)(time|date)?)?"
    r"((measured|surveyed|sampled|visited|recorded|observed)(on|at)?|(of)?(survey|visit))?"
)
_SUBPLOT = re.compile(
    r"(sub|micro)(plot|sample)?|(sub)?quad(ra[nt]?t)?|q|core|rep(licate)?|frame|trap|transect"
)
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")
# The column of a form's repeats that names their parent, and the parent's column that it refers to.
_LINKS = (
    ("PARENT_KEY", "KEY"),  # ODK Central
    ("_submission__uuid", "_uuid"),  # Kobo
    ("_submission__id", "_id"),
    ("_parent_index", "_index"),
    ("ParentGlobalID", "GlobalID"),  # Survey123
    ("parentrowid", "uniquerowid"),
    ("ec5_branch_owner_uuid", "ec5_uuid"),  # Epicollect5
    ("ec5_parent_uuid", "ec5_uuid"),
)
_UNITS = _words("ha m m2 m3 km km2 l kg g plot acre")


@lru_cache(maxsize=4096)
def tails(name: str) -> tuple[str, ...]:
    """Give what is left of a name as each group prefix, or Epicollect5's number, is taken off."""
    return tuple(name[found.end() :] for found in re.finditer(r"((?<=\w)[/:-]|^\d{1,3}_)(?=[^\W\d])", name))


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """Split a name, without its group prefix, into words and numbers.

    Examples
    --------
    >>> words("site/SoilDepth_cm2")
    ('soil', 'depth', 'cm', '2')
    """
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", leaf(name)).casefold()))


def typed(name: str) -> str:
    """Write a name as it is typed in a command."""
    return name if re.fullmatch(r"[\w./-]+", name) else f'"{name}"'


def is_visit(name: str) -> bool:
    """Whether a column numbers the visits to a plot, or gives their year."""
    return bool(_VISIT.fullmatch("".join(words(name))))


def is_visit_date(name: str) -> bool:
    return bool(words(name) and _DATE.fullmatch("".join(words(name))))


def is_subplot(name: str) -> bool:
    return any(map(_SUBPLOT.fullmatch, words(name)))


def leaf(name: str) -> str:
    return (name, *tails(name))[-1]


def matching(names: Sequence[str], wanted: str, *, with_unit: bool = False) -> list[int]:
    """Find the columns of a name, or else those that have it after a group prefix or before a unit."""
    goal = key(wanted)
    found = [i for i, name in enumerate(names) if name and key(name) == goal]
    found = found or [i for i, name in enumerate(names) if goal in map(key, tails(name))]
    return found or [
        i for i, name in enumerate(names) if goal and key(_UNIT.sub("", name)) == goal and with_unit
    ]


def may_be_parent(names: Sequence[str]) -> bool:
    """Whether a table has a column that a form's repeats could refer to."""
    return any(parent.casefold() in map(str.casefold, names) for _, parent in _LINKS)


def link_columns(names: Sequence[str]) -> list[tuple[str, str]]:
    """Give the links that a table has to a parent table. It has none unless it holds a form's repeats."""
    folded = set(map(str.casefold, names))
    return [link for link in _LINKS if link[0].casefold() in folded]


def is_form_export(table: Table) -> bool:
    """Whether dashes and slashes in names are known to mark groups."""
    ids = table.names[table.id_column]
    grouped_id = key(leaf(ids)).startswith("plot") and tails(ids)
    return bool(grouped_id) or any(
        key(leaf(name)) in _FORM_COLUMNS or name in ("KEY", "_uuid", "_parent_index") for name in table.names
    )


def is_form_column(name: str) -> bool:
    """Whether a field app or a GIS adds this column of its own accord."""
    return key(leaf(name)) in _MADE_BY_PROGRAMS or bool(re.match(r"_|unnamed: \d+$", leaf(name).casefold()))


@lru_cache(maxsize=4096)
def is_coordinate(name: str) -> bool:
    return bool(_COORDINATE.search(" ".join(words(name))))


def is_notes(name: str) -> bool:
    return key(leaf(name)) in _NOTES


@lru_cache(maxsize=4096)
def is_bookkeeping(name: str) -> bool:
    """Whether a column tells who, when or where, rather than what was found."""
    if is_notes(name) or is_form_column(name) or key(name) in _BOOKKEEPING:
        return True
    if _BOOKKEEPING_PATTERN.search(leaf(name).casefold()):
        return True
    # After a slash, "day" and the like are units, as in visits/day.
    return key(leaf(name)) in _BOOKKEEPING - {"day", "month", "year", "index"}


def plain_names(table: Table, columns: Sequence[int]) -> list[str]:
    """Name variables without their group prefixes, where that keeps them apart."""
    names = [table.names[column] for column in columns]
    if not any(map(tails, names)) or not is_form_export(table):
        return names
    leaves = [key(leaf(name)) for name in names]
    return [
        leaf(name) if leaves.count(end) == 1 and end not in _UNITS and not name[0].isdigit() else name
        for name, end in zip(names, leaves, strict=True)
    ]


def choose(table: Table, found: Sequence[int], wanted: str, flag: str) -> int:
    """Settle on one of the columns that match a name the user gave."""
    exact = [column for column in found if table.names[column] == wanted]
    if len(exact) == 1:
        return exact[0]
    if not found:
        hint = " If accents look wrong, name the encoding with --encoding." if table.code_page else ""
        raise GeoslssError(
            f"There is no column {wanted!r} in {table.source}; check {flag}. "
            f"Its columns are: {table.column_list()}.{hint}"
        )
    if len(found) > 1:
        raise GeoslssError(
            f"Several columns of {table.source} match {wanted!r}: {listed(table.names[i] for i in found)}. "
            f"Give the full name with {flag}, or rename one of them."
        )
    name = table.names[found[0]]
    if key(name) != key(wanted) and not is_form_export(table):
        warn(f"There is no column {wanted!r} in {table.source}, so {name!r} was read for it.")
    return found[0]


def classes_of(name: str, labels: Sequence[str] = ()) -> str | None:
    """What a column of classes holds, by its name or else by its labels.

    Examples
    --------
    >>> classes_of("Depth (cm)"), classes_of("dbh class", ["0-10"]), classes_of("band", ["0-10", "10-30"])
    ('layers', 'sizes', 'ranges')
    """
    named = (kind for kind, name_of in _NAMES.items() if any(re.fullmatch(name_of, w) for w in words(name)))
    kind = next(named, SPECIES if words(name) in (("tree",), ("plant",), ("common", "name")) else None)
    if kind in (LAYERS, SIZES):
        return kind
    if any(label.casefold() in _SOILS for label in labels):
        return LAYERS
    return RANGES if len(labels) and all(_RANGE.fullmatch(label.casefold()) for label in labels) else kind
