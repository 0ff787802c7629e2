"""Turn the rows of travel.csv into a list of drives, whichever way the table is laid out.

A *long* table has a row for each pair of a base and an atom. A *wide* one has a row for each base and a column for
each atom, or the other way round.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.inputs.instance import Places
from ..files import Table, column_key, listed, notice, plain_label, quoted
from ..unused_input import notice_unused_columns
from .schedules import pair_keys, report_duplicates, row_starts
from .travel_cells import minutes_at

# The headings that routing programs give the three columns of a long table.
_FROM = ("base", "from_id", "from", "origin", "origin_id", "originid", "source", "station", "site")
_TO = ("atom", "to_id", "to", "destination", "destination_id", "destinationid", "target", "zone", "area")
# The words of a heading for the drives, with how many of its unit make a minute. A heading with no unit is in minutes.
_UNITS = {"minutes|mins?": 1.0, "seconds|secs?|s$": 60.0, "hours|hrs?|h$": 1 / 60, "(travel)?time|duration": None}


class Drives(NamedTuple):
    """The drives of a table, with an entry for each row or for each pair."""

    starts: list[Sequence[int]]
    subjects: Ints  # the thing that an entry is about, which holds until its next start. -1 leaves the entry out
    source: Ints
    atom: Ints | None  # None if each entry has the minutes to every atom
    minutes: Floats


class Names(NamedTuple):
    """The names that a table of drives may use."""

    sources: Mapping[str, int] | None  # where a drive can begin: at a base or an atom. None if bases.csv is faulty
    bases: Collection[str]
    atoms: Places
    other_atoms: bool  # the table may also have atoms that are not among these


def header_score(names: Names) -> Callable[[set[str]], int]:
    """Return how to score a row's keys as the header. Its corner may be blank, so the names count too."""
    known = {column_key(name) for name in (*names.bases, *names.atoms.names)}
    return lambda keys: 2 if keys & {*_FROM, *_TO} else int(bool(keys & known))


def drives_of(table: Table, names: Names, cycle_minutes: int) -> Drives:
    """Return a table's drives. Faults are reported to the table."""
    starts = row_starts(table, cycle_minutes, dated="start" not in names.atoms.index)
    origin, end = (next((key for key in keys if key in table), None) for keys in (_FROM, _TO))
    minutes, per_minute = _column_of_drives(table)
    has_atoms_across = any(heading in names.atoms.index for heading in table.header)
    if origin and end and minutes and (end == "atom" or not has_atoms_across):
        return _long(table, names, starts, (origin, end), minutes, per_minute)
    if origin and end and not has_atoms_across:
        table.report("no column is known to hold the drives. Head it 'minutes' or 'seconds', whichever it has.")
        unknown = np.full(len(table), -1)
        return Drives(starts, unknown, unknown, unknown, np.zeros(len(table)))
    corner = origin if origin == "base" else _first_column(table)
    if _is_transposed(table, names, corner):
        return _with_a_column_for_each_base(table, names, starts, corner)
    source = table.references(corner, names.sources, "bases.csv")
    report_duplicates(table, starts, source, "base", corner)
    columns = _columns_named(table, names.atoms.names, corner, names.other_atoms, "atom")
    values = np.zeros((len(table), len(names.atoms)))
    for atom, at in columns.items():
        values[:, atom] = minutes_at(table, at)
    return Drives(starts, source, source, None, values)


def _column_of_drives(table: Table) -> tuple[str | None, float | None]:
    """Return the key of a long table's column of drives, and how many of its unit make a minute, if it says."""
    keys = sorted(map(column_key, table.header), key=lambda key: key != "minutes")
    found = (
        (key, size) for words, size in _UNITS.items() for key in keys if re.search(rf"(^|[_(])({words})(\)|_|$)", key)
    )
    return next(found, (None, None))


def _long(
    table: Table,
    names: Names,
    starts: list[Sequence[int]],
    ends: tuple[str, str],
    minutes: str,
    per_minute: float | None,
) -> Drives:
    origin, end = ends
    notice_unused_columns(table, [origin, end, minutes, "start"])
    if origin != "base" and _are_bases(table.texts(end), names) and not _are_bases(table.texts(origin), names):
        notice(
            f"{table.path}: its drives run from the atoms to the bases. They are taken to be the same the other way."
        )
        origin, end = end, origin
    if per_minute is None:
        notice(f"{table.path}: column {quoted(minutes)} is read as minutes. If it has seconds, name it 'seconds'.")
    source, atom = table.references(origin, names.sources, "bases.csv"), _atoms_in(table, end, names)
    subjects = pair_keys(source, atom)
    report_duplicates(table, starts, subjects, "base and atom", origin)
    return Drives(starts, subjects, source, atom, minutes_at(table, table.position(minutes), per_minute or 1))


def _with_a_column_for_each_base(table: Table, names: Names, starts: list[Sequence[int]], corner: str) -> Drives:
    atom, sources = _atoms_in(table, corner, names), names.sources or {}
    report_duplicates(table, starts, atom, "atom", corner)
    columns = _columns_named(table, list(sources), corner, names.other_atoms, None)
    source, atom = np.repeat(list(columns), len(table)), np.tile(atom, len(columns))
    minutes = np.concatenate([minutes_at(table, at) for at in columns.values()])
    return Drives(starts * len(columns), pair_keys(source, atom), source, atom, minutes)


def _first_column(table: Table) -> str:
    """Return the key of the first column that is not `start`. A blank corner is given one, for messages."""
    at = next((at for at, heading in enumerate(table.header) if column_key(heading) != "start"), 0)
    if not table.header[at]:
        table.rename(at, f"number_{at + 1}")
        return f"number_{at + 1}"
    return column_key(table.header[at])


def _is_transposed(table: Table, names: Names, corner: str) -> bool:
    """Return whether a wide table's columns are bases. If bases and atoms have the same names, its corner decides."""
    folded = {name.casefold() for name in names.bases}
    if names.sources is None or not any(plain_label(heading).casefold() in folded for heading in table.header):
        return False
    headings = {plain_label(heading).casefold() for heading in table.header}
    has_every_atom = all(name.casefold() in headings for name in names.atoms.names)
    return corner in _TO or not (has_every_atom or _are_bases(table.texts(corner), names))


def _are_bases(cells: list[str], names: Names) -> bool:
    return set(cells) <= set(names.bases)


def _atoms_in(table: Table, column: str, names: Names) -> Ints:
    """Return the atom that each cell of a column names, or -1."""
    index = names.atoms.index
    if names.other_atoms:  # the names come from a log, in which letter case does not matter
        folded = {name.casefold(): atom for name, atom in index.items()}
        index = {cell: folded.get(plain_label(cell).casefold(), -1) for cell in set(table.texts(column))} | index
    return table.references(column, index, "atoms.csv")


def _columns_named(
    table: Table, names: Sequence[str], corner: str, has_others: bool, needed: str | None
) -> dict[int, int]:
    """Return the index of the column that each name has, by the name's number.

    A heading is a name exactly or, if that leaves no doubt, in another letter case. If every name must have a column,
    `needed` says what they are the names of.
    """
    exact: dict[str, list[int]] = {}
    folded: dict[str, list[int]] = {}
    known, key = set(names), table.position(corner)
    for at, heading in enumerate(table.header):
        if at != key:
            heading = plain_label(heading) if has_others else heading
            exact.setdefault(heading, []).append(at)
            if heading not in known:
                folded.setdefault(heading.casefold(), []).append(at)
    columns, missing = {}, []
    for number, name in enumerate(names):
        found = exact.get(name) or folded.pop(name.casefold(), [])
        if len(found) > 1:
            table.report("the column is there twice. Remove one.", column=name)
        if found:
            columns[number] = found[0]
        elif name and needed:
            missing.append(name)
    strays = [table.header[at[0]] for heading, at in folded.items() if heading not in ("", "start")]
    if missing:
        hint = f" These headings are not atoms: {listed(strays)}." if strays else ""
        table.report(f"there is no column for {needed} {listed(missing)}. Add one for each {needed}.{hint}")
    elif strays and not has_others:
        home = "atoms.csv has no such atoms" if needed else "bases.csv has no such bases"
        notice(f"{table.path}: the columns {listed(strays)} are ignored, since {home}.")
    return columns
