"""Read demand.csv, which gives the rate of calls by time, and perhaps by atom and priority."""

import bisect
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.inputs.demand import Demand
from ...model.inputs.instance import Places
from ..files import Table, listed, notice
from ..folder import Folder
from .priorities import priority_shares
from .schedules import pair_keys, report_duplicates, row_starts
from .schema import PrioritySettings
from .sections import SectionReporter

_MAX_RATE = 1e6
_SAME_SHARES = 0.05  # the part of the calls that two sets of shares may place differently, and still say the same
_MAX_CELLS = 50_000_000


def read_demand(
    folder: Folder,
    atoms: Places | None,
    shares: Floats | None,
    priorities: Sequence[PrioritySettings] | None,
    reporter: SectionReporter,
) -> Demand | None:
    """Return the demand, or None if it or anything that it needs is faulty.

    `shares` are those of atoms.csv, if it has any. `atoms` and `priorities` are None when they could not be read.
    """
    table = folder.table("demand", ["start", "calls_per_hour"], ["atom", "priority", "end"], needed=True)
    if table is None:
        return None
    known = len(folder.problems)
    starts, rates = row_starts(table, folder.cycle_minutes), table.numbers("calls_per_hour", high=_MAX_RATE)
    names = None if priorities is None else [section.name.strip() for section in priorities]
    atom, by_atom = _references(table, "atom", atoms.names if atoms else None, "atoms.csv")
    priority, by_priority = _references(table, "priority", names, "the [[priority]] sections of instance.toml")
    what = [name for name, used in (("start", True), ("atom", by_atom), ("priority", by_priority)) if used]
    report_duplicates(table, starts, pair_keys(priority, atom), " and ".join(what), "start")
    ends = _ends(table, starts, pair_keys(priority, atom), folder.cycle_minutes)
    if rates.sum() == 0:
        table.report("there are no calls at any time. Give a rate above 0.", column="calls_per_hour")
    split = [1.0] if by_priority or priorities is None else priority_shares(priorities, reporter)
    times = np.array(sorted({0, *(time for times in (*starts, *ends) for time in times)}))
    if atoms and len(times) * len(atoms) * len(names or [""]) > _MAX_CELLS:
        table.report(f"starts times atoms and priorities pass the limit of {_MAX_CELLS:,}. Use fewer starts.")
    if not atoms or priorities is None or names is None or len(folder.problems) > known:
        return None

    given = np.full((len(times), len(names) if by_priority else 1, len(atoms) if by_atom else 1), np.nan)
    for moments, values in ((ends, 0 * rates), (starts, rates)):  # a start overrides an end at the same time
        rows = np.repeat(np.arange(len(moments)), np.array([len(own) for own in moments], int))
        given[times.searchsorted([time for own in moments for time in own]), priority[rows], atom[rows]] = values[rows]
    for row in [*range(len(times))] * 2:  # twice round, since a last rate holds into the next cycle
        given[row] = np.where(np.isnan(given[row]), given[row - 1], given[row])
    if by_atom and (silent := [atoms.names[k] for k in np.flatnonzero(np.isnan(given[0]).all(axis=0))]):
        notice(f"{table.path} has no row for {listed(silent)}, so no calls come from there.")
    if by_priority and any(section.share is not None for section in priorities):
        notice(f"{table.path} has a priority column, so the priorities' shares in {reporter.path.name} are ignored.")
    given = np.nan_to_num(given)
    total = given.sum(axis=1)
    if by_atom and shares is not None:
        _notice_other_shares(np.diff(times, append=folder.cycle_minutes) @ total, shares, table)
    parts = given / np.maximum(total, 1e-300)[:, None] if by_priority else np.reshape(split, (1, -1, 1))
    return Demand(times, total if by_atom else _by_share(total, table, atoms, shares), folder.cycle_minutes, parts)


def _ends(table: Table, starts: list[Sequence[int]], subjects: Ints, cycle: int) -> list[Sequence[int]]:
    """Return the minutes of the cycle at which each row's rate falls to 0.

    A row with no end holds until the next start. `subjects` numbers each row's pair of priority and atom.
    """
    if "end" not in table:
        return []
    ends: list[Sequence[int]] = []
    begun: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for row, own in enumerate(starts):
        begun[int(subjects[row])] += [(start + cycle_offset, row) for start in own for cycle_offset in (0, cycle)]
    for own_starts in begun.values():
        own_starts.sort()
    for row, end in enumerate(table.times("end", cycle, required=False)):
        times = [
            start + min((time - start - 1) % cycle + 1 for time in end.occurrences(cycle))
            for start in starts[row]
            if end
        ]
        others = begun[int(subjects[row])]
        for start, time in zip(starts[row], times, strict=False):
            later, other = others[bisect.bisect(others, (start, len(table)))]
            if later < time and subjects[row] >= 0:
                table.report(f"it runs past the start of row {table.row_numbers[other]}. Correct one.", row, "end")
        ends.append([time % cycle for time in times])
    return ends


def _notice_other_shares(calls: Floats, shares: Floats, table: Table) -> None:
    """Give notice if the shares in atoms.csv, which are then ignored, differ from demand.csv's calls by atom."""
    if np.abs(calls / calls.sum() - shares / (shares.sum() or 1)).sum() / 2 > _SAME_SHARES:
        notice(f"{table.path} has an atom column, so the shares in atoms.csv, which differ from it, are ignored.")


def _references(table: Table, column: str, known: Sequence[str] | None, home: str) -> tuple[Ints, bool]:
    """Return the index of each row's name among the `known` names, and whether the column is used at all."""
    if not any(table.texts(column)):
        return np.zeros(len(table), int), False
    return table.references(column, None if known is None else {name: k for k, name in enumerate(known)}, home), True


def _by_share(rates: Floats, table: Table, atoms: Places, shares: Floats | None) -> Floats:
    """Split the rates among the atoms by their shares, or equally if atoms.csv gives none."""
    if shares is None:
        shares = np.ones(len(atoms))
        if len(atoms) > 1:
            notice(f"{table.path} has no atom column and atoms.csv has no shares, so calls are split equally.")
    return np.asarray(rates * shares / (shares.sum() or 1))
