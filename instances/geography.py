"""Join travel times and dispatch lists into the geographies of the cycle."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.instance import Bases, Geography, Places
from .folder import Folder
from .schedules import Schedule, pair_keys, refuse_repeats, row_starts
from .settings import TravelRule
from .travel import read_travel


@dataclass(frozen=True)
class _Lists:
    """The rows of dispatch.csv."""

    schedule: Schedule
    atom: Ints
    base: Ints
    rank: Floats


def read_geographies(
    folder: Folder, rule: TravelRule | None, atoms: Places | None, bases: Bases | None, home: Ints
) -> tuple[Geography, ...]:
    travel = read_travel(folder, rule, atoms, bases, bases, home)
    lists = _read_lists(folder, atoms, bases)
    if travel is None or folder.problems:
        return ()
    starts = sorted({*travel.tables, *(lists.schedule.changes if lists else ())})
    return tuple(Geography(start, travel.at(start), _ranks(travel.at(start), lists, start, folder)) for start in starts)


def _read_lists(folder: Folder, atoms: Places | None, bases: Bases | None) -> _Lists | None:
    table = folder.table("dispatch", ["atom", "rank", "base"], ["start"])
    if table is None:
        return None
    atom = table.references("atom", atoms.index if atoms else None, "atoms.csv")
    base = table.references("base", bases.index if bases else None, "bases.csv")
    rank, starts = table.numbers("rank", high=1e6, whole=True), row_starts(table, folder.cycle_minutes)
    refuse_repeats(table, starts, pair_keys(atom, base), "atom and base", "base")
    refuse_repeats(table, starts, pair_keys(atom, np.nan_to_num(rank, nan=-1).astype(int)), "atom and rank", "rank")
    return _Lists(Schedule(starts, atom), atom, base, rank)


def _ranks(minutes: Floats, lists: _Lists | None, start: int, folder: Folder) -> Ints:
    """Listed bases first, then the rest by travel time, with ties in the order of bases.csv."""
    keys = minutes.T.round(9)
    if lists:
        rows = lists.schedule.rows_at(start, folder.cycle_minutes)
        keys[lists.atom[rows], lists.base[rows]] = lists.rank[rows] - lists.rank.max() - 1
    order = np.argsort(keys, axis=1, kind="stable")
    rank = np.empty(order.shape, np.int32)
    np.put_along_axis(rank, order, np.arange(order.shape[1]), axis=1)
    return rank
