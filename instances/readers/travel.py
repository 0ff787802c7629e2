"""Read the mean drives from travel.csv, in any of the layouts that `travel_layouts.py` knows."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...model.arrays import Floats
from ...model.inputs.instance import Bases, Places
from ..files import listed, read_table
from ..folder import MAX_ROWS, Folder
from .schedules import Schedule
from .travel_cells import NO_ROUTE, without_nines
from .travel_layouts import Names, drives_of, header_score

MAX_DRIVES = 200_000_000


@dataclass(frozen=True)
class Travel:
    """Tables of mean minutes [origin, atom], by the minute of the cycle from which each holds.

    A drive is infinite where there is no route.
    """

    tables: dict[int, Floats]

    def at(self, minute: int) -> Floats:
        return self.tables[max(start for start in self.tables if start <= minute)]


def read_travel_file(
    path: Path,
    folder: Folder,
    atoms: Places | None,
    bases: Bases | None,
    origins: Places | None,
    fallback_names: list[str | None],
    other_atoms: bool = False,
) -> Travel | None:
    """Return the drives from each origin to each atom, or None if there is a fault.

    An origin with no row takes the row of its name in `fallback_names`. With `other_atoms`, the file may also have rows
    for atoms that are not among `atoms`.
    """
    if atoms is None:
        read_table(path, [], ["base"], folder.dialect, folder.problems, MAX_ROWS["travel"])
        return None
    index = {name: k for k, name in enumerate(dict.fromkeys([*(bases.names if bases else ()), *atoms.names]))}
    names = Names(index if bases else None, bases.names if bases else (), atoms, other_atoms)
    table = read_table(path, [], [], folder.dialect, folder.problems, MAX_ROWS["travel"], header_score(names))
    if table is None:
        return None
    known = len(folder.problems)
    starts, subjects, source, atom, values = drives_of(table, names, folder.cycle_minutes)
    values = without_nines(values, table, folder.format)
    if origins is None or (len(folder.problems) > known and (source < 0).all()):
        return None

    present = set(source.tolist())
    wanted = [
        index[name if index[name] in present else other or name]
        for name, other in zip(origins.names, fallback_names, strict=True)
    ]
    if missing := [name for name, row in zip(origins.names, wanted, strict=True) if name and row not in present]:
        table.report(f"there is no row for {listed(missing)}. Add the minutes from there to every atom.", column="base")
    if len(folder.problems) > known:
        return None
    sources, source_row = np.unique(source, return_inverse=True)
    schedule, tables = Schedule(starts, subjects), {}
    if len(schedule.changes) * len(sources) * len(atoms) > MAX_DRIVES:
        table.report(f"starts, bases and atoms together make more than the limit of {MAX_DRIVES:,} drives.")
        return None
    for start in sorted({0, *schedule.changes}):
        rows, minutes = schedule.rows_at(start, folder.cycle_minutes), np.full((len(sources), len(atoms)), np.nan)
        minutes[source_row[rows] if atom is None else (source_row[rows], atom[rows])] = values[rows]
        tables[start] = minutes[sources.searchsorted(wanted)]
    if len(gaps := np.argwhere(np.isnan(tables[0]))):
        pairs = listed([f"{origins.names[origin]} to {atoms.names[at]}" for origin, at in gaps[:3]])
        remedy = f"Add them, with {NO_ROUTE} for the minutes if the base cannot serve the atom."
        table.report(f"{len(gaps):,} pairs of base and atom have no row, such as {pairs}. {remedy}", column="minutes")
    for origin, at in np.argwhere(np.ptp([np.isinf(one).astype(np.int8) for one in tables.values()], axis=0))[:1]:
        table.report(
            f"{origins.names[origin]} to {atoms.names[at]} has a route at some times and {NO_ROUTE} at others, which "
            f"cannot be modelled. Give it minutes at every start, or {NO_ROUTE} at every start."
        )
    return Travel(tables)
