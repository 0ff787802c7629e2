"""Give notice of columns and files that nothing reads, since whoever wrote them may think that they count."""

import difflib
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from .files import Table, column_key, listed, notice, quoted

_DESCRIPTIVE = {
    "note",
    "notes",
    "comment",
    "comments",
    "remark",
    "remarks",
    "description",
    "address",
    "label",
    "source",
}
_MAX_NOTES = 5
# For each column that is read, the other names that people give it.
_SYNONYMS = {
    "lat": "latitude y",
    "lon": "longitude lng long x",
    "capacity": "max_units maximum max bays spaces",
    "min_units": "minimum min",
    "cost": "rent price fixed_cost wage",
    "share": "weight population demand calls",
    "district": "zone region area borough ward battalion",
    "count": "number units quantity qty n",
    "day": "days weekday",
    "end": "until to stop finish",
    "fixed": "locked keep pinned",
    "unit_type": "type vehicle class",
}
_HOMES = {
    "atoms.csv": "share district",
    "bases.csv": "capacity min_units",
    "demand.csv": "calls_per_hour priority",
    "plan.csv": "fixed breaks shift_type unit_type count day",
    "instance.toml": "turnout_minutes on_scene_minutes travel_spread reserve fleet service_level response_minutes",
}


def notice_unused_columns(table: Table, known: Sequence[str]) -> None:
    """Give notice of each column that holds data, and is neither `known` nor plainly a comment."""
    unused = [heading for heading in table.unused(set(known)) if column_key(heading) not in _DESCRIPTIVE]
    absent = [column for column in known if column not in table]
    for heading in unused[:_MAX_NOTES]:
        notice(f"{table.path}: column {quoted(heading)} is ignored. {_hint(column_key(heading), absent, known)}")
    if rest := unused[_MAX_NOTES:]:
        notice(f"{table.path}: columns {listed(rest)} are ignored too.")


def intended_column(key: str, absent: list[str]) -> str | None:
    """Return the `absent` column that an unknown heading was probably meant to be, if any."""
    meant = [column for column in absent if key in _SYNONYMS.get(column, "").split() or _words(key) == [column]]
    return next(iter(meant or difflib.get_close_matches(key[:100], absent, 1, 0.75)), None)


def _words(name: str) -> list[str]:
    return re.findall("[a-z]+", name)


def _hint(key: str, absent: list[str], known: Sequence[str]) -> str:
    """Return a sentence that says what to do about a column which is not read."""
    if meant := intended_column(key, absent):
        return f"Rename it if you meant {meant!r}."
    for home, columns in _HOMES.items():
        if key in columns.split():
            return f"It belongs in {home}."
    return f"The columns that are read are {', '.join(known)}."


def notice_unread_files(folder: Path, read: Collection[Path], tables: Sequence[str]) -> None:
    """Give notice of each unread file whose name holds, or is close to, that of a table which the folder lacks."""
    absent = sorted(set(tables) - {path.stem.lower() for path in read})
    for path in sorted(set(folder.iterdir()) - set(read)):
        stem, _, suffix = path.name.lower().partition(".")
        meant = difflib.get_close_matches({"stations": "bases", "roster": "plan"}.get(stem, stem), absent, 1, 0.85)
        meant = meant or [table for table in absent if table in _words(stem)]
        is_a_table = suffix.rpartition(".")[2] in ("csv", "tsv", "txt", "xls", "xlsx", "ods", "gz", "zip")
        if meant and is_a_table and path.is_file():
            notice(f"{path} is not read. If it is meant to be, name it {meant[0]}.csv, or save it as {meant[0]}.xlsx.")
