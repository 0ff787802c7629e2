"""Read the mean drives from travel.csv, which has a row for each pair or a column for each atom."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...model.arrays import Floats
from ...model.inputs.instance import Bases, Places
from ..files import Table, listed, notice, plain_label, read_table
from ..folder import MAX_ROWS, Folder
from ..unused_input import notice_unused_columns
from .schedules import Schedule, pair_keys, report_duplicates, row_starts

MAX_DRIVES = 200_000_000
_MAX_MINUTES = 1e6


@dataclass(frozen=True)
class Travel:
    """Tables of mean minutes [origin, atom], by the minute of the cycle from which each holds."""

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
    table = read_table(path, ["base"], [], folder.dialect, folder.problems, MAX_ROWS["travel"])
    if table is None or atoms is None:
        return None
    known = len(folder.problems)
    names = list(dict.fromkeys([*(bases.names if bases else ()), *atoms.names]))
    index = {name: k for k, name in enumerate(names)}
    source = table.references("base", index if bases else None, "bases.csv")
    starts = row_starts(table, folder.cycle_minutes, dated="start" not in atoms.index)
    long = "atom" in table and "minutes" in table
    if long:
        others = {name: atoms.index.get(plain_label(name), -1) for name in set(table.texts("atom")) if other_atoms}
        notice_unused_columns(table, ["base", "atom", "minutes", "start"])
        atom = table.references("atom", others | atoms.index, "atoms.csv")
        subjects, values = pair_keys(source, atom), table.numbers("minutes", high=_MAX_MINUTES)
    else:
        subjects, values = source, _wide_values(table, atoms, other_atoms)
    report_duplicates(table, starts, subjects, "base and atom" if long else "base", "base")
    if origins is None:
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
        minutes[(source_row[rows], atom[rows]) if long else source_row[rows]] = values[rows]
        tables[start] = minutes[sources.searchsorted(wanted)]
    if len(gaps := np.argwhere(np.isnan(tables[0]))):
        pairs = listed([f"{origins.names[origin]} to {atoms.names[at]}" for origin, at in gaps[:3]])
        table.report(f"{len(gaps):,} pairs of base and atom have no row, such as {pairs}. Add them.", column="minutes")
    return Travel(tables)


def _wide_values(table: Table, atoms: Places, other_atoms: bool) -> Floats:
    """Return the minutes [row, atom] of a table that has a column for each atom.

    A heading names an atom exactly or, if that leaves no doubt, in another letter case.
    """
    exact: dict[str, list[int]] = {}
    folded: dict[str, list[int]] = {}
    key = next(at for at, heading in enumerate(table.header) if heading.casefold() == "base")
    for at, heading in enumerate(table.header):
        if at != key:
            heading = plain_label(heading) if other_atoms else heading
            exact.setdefault(heading, []).append(at)
            if heading not in atoms.index:
                folded.setdefault(heading.casefold(), []).append(at)
    values, missing = np.zeros((len(table), len(atoms))), []
    for atom, name in enumerate(atoms.names):
        found = exact.get(name) or folded.pop(name.casefold(), [])
        if len(found) > 1:
            table.report("the column is there twice. Remove one.", column=name)
        if found:
            values[:, atom] = table.numbers_at(found[0], high=_MAX_MINUTES)
        elif name:
            missing.append(name)
    strays = [table.header[at[0]] for heading, at in folded.items() if heading not in ("", "start")]
    if strays and not missing and not other_atoms:
        notice(f"{table.path}: the columns {listed(strays)} are ignored, since atoms.csv has no such atoms.")
    if missing:
        hint = f" These headings are not atoms: {listed(strays)}." if strays else ""
        table.report(f"there is no column for atom {listed(missing)}. Add one for each atom.{hint}")
    return values
