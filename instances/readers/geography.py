"""Join travel times, patrols and dispatch lists into the geographies of the cycle.

A geography is the drives and the order of dispatch that hold from one time in the cycle until the next.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.inputs.instance import Bases, Geography, Instance, Places
from ...model.inputs.landscape import Landscape
from ...model.inputs.routes import mean_by_base
from ..files import parse_time, quoted
from ..folder import SETTINGS_FILE, Folder
from .patrols import read_patrols
from .schedules import Schedule, pair_keys, report_duplicates, row_starts
from .schema import TravelRule
from .travel import MAX_DRIVES, Travel
from .travel_sources import read_travel


@dataclass(frozen=True)
class _DispatchLists:
    """The rows of dispatch.csv."""

    schedule: Schedule
    atom: Ints
    base: Ints
    rank: Floats


def read_geographies(
    folder: Folder, rule: TravelRule | None, atoms: Places | None, calls: Floats | None, bases: Bases | None, home: Ints
) -> tuple[tuple[Geography, ...], Landscape]:
    """Return a geography for each time at which anything changes, and the landscape.

    There are no geographies if any problem has been found. `calls` are by atom, and `home` has each base's atom, or -1.
    """
    patrols = read_patrols(folder, atoms, bases, home)
    origins: Places | None
    if patrols:
        origins, fallback_names = patrols.origins, patrols.fallback_names
    else:
        origins = None if folder.find("patrol") else bases  # a faulty patrol.csv leaves the origins unknown
        fallback_names = [atoms.names[at] if atoms and at >= 0 else None for at in home]
    travel, landscape = read_travel(folder, rule, atoms, calls, bases, origins, fallback_names)
    lists, factors = _read_dispatch_lists(folder, atoms, bases), _read_factors(folder, rule)
    if travel is None or bases is None or folder.problems:
        return (), landscape
    changes = [part.schedule.changes for part in (lists, patrols) if part]
    starts = sorted({*travel.tables, *factors}.union(*changes))
    if len(starts) * travel.at(0).size > MAX_DRIVES:
        message = f"travel changes {len(starts)} times, which makes more than the limit of {MAX_DRIVES:,} drives."
        folder.problems.add(folder.path / SETTINGS_FILE, f"{message} Use fewer starts.")
        return (), landscape
    geographies, cycle = [], folder.cycle_minutes
    for start in starts:
        traffic = _factor_at(start, factors, cycle)
        minutes = travel.at(start) * traffic
        presence = patrols.presence(start, cycle, len(bases)) if patrols else None
        keys, lengths = mean_by_base(minutes, presence).T.round(9), None
        if lists:
            rows = lists.schedule.rows_at(start, cycle)
            keys[lists.atom[rows], lists.base[rows]] = lists.rank[rows] - lists.rank.max() - 1
            lengths = np.bincount(lists.atom[rows], minlength=len(keys))
        geographies.append(Geography(start, minutes, _ranks(keys), presence, lengths, traffic))
    return tuple(geographies), landscape


def plain_geographies(travel: Travel, factors: dict[int, float], cycle_minutes: int) -> tuple[Geography, ...]:
    """Return the geographies of an instance that has no patrols and no dispatch lists."""
    geographies = []
    for start in sorted({*travel.tables, *factors}):
        traffic = _factor_at(start, factors, cycle_minutes)
        minutes = travel.at(start) * traffic
        geographies.append(Geography(start, minutes, _ranks(minutes.T.round(9)), traffic=traffic))
    return tuple(geographies)


def with_more_bases(geography: Geography, minutes: Floats) -> Geography:
    """Return the geography as if bases with these drives [base, atom] were added to the end of bases.csv."""
    keys, presence = geography.true_minutes.T.round(9), geography.presence
    if geography.list_lengths is not None:
        keys = np.where(geography.rank < geography.list_lengths[:, None], geography.rank - keys.shape[1], keys)
    if presence is not None:
        presence = np.pad(presence, (0, len(minutes)))
        presence[-len(minutes) :, -len(minutes) :] = np.eye(len(minutes))
    rank = _ranks(np.hstack([keys, minutes.T.round(9)]))
    return replace(
        geography, origin_minutes=np.vstack([geography.origin_minutes, minutes]), rank=rank, presence=presence
    )


def with_divided_atoms(geography: Geography, atom_of_part: Ints, origin_minutes: Floats) -> Geography:
    """Return the geography for parts of its atoms, which have these drives: [origin, part].

    A part keeps its atom's list from dispatch.csv. The bases that are not on that list follow by the part's own drives.
    """
    origin_minutes, lengths = np.ascontiguousarray(origin_minutes), None
    keys = mean_by_base(origin_minutes, geography.presence).T.round(9)
    if geography.list_lengths is not None:
        rank, lengths = geography.rank[atom_of_part], geography.list_lengths[atom_of_part]
        keys = np.where(rank < lengths[:, None], rank - keys.shape[1], keys)
    return replace(geography, origin_minutes=origin_minutes, rank=_ranks(keys), list_lengths=lengths)


def origin_points(instance: Instance) -> Floats:
    """Return where the instance's drives begin, as [lat or lon, origin].

    That is at the base for a station with coordinates. For another station, or a place on a patrol, it is at the atom
    that is quickest to reach from there.
    """
    bases, first = instance.bases, instance.geographies[0]
    points = instance.atoms.points[:, first.origin_minutes.argmin(axis=1)]
    origin = 0  # the bases that do not patrol are the first origins, in the order of bases.csv
    for base in range(len(bases)):
        if all(
            geography.presence is None or geography.presence[base, origin] == 1 for geography in instance.geographies
        ):
            if np.isfinite(bases.lat[base]):
                points[:, origin] = bases.lat[base], bases.lon[base]
            origin += 1
            if origin == points.shape[1]:
                break
    return points


def _factor_at(minute: int, factors: dict[int, float], cycle_minutes: int) -> float:
    """Return the traffic factor that is in force at a minute of the cycle."""
    return factors[min(factors, key=lambda start: (minute - start) % cycle_minutes)] if factors else 1.0


def _read_factors(folder: Folder, rule: TravelRule | None) -> dict[int, float]:
    """Return the traffic factors of [travel], by the minute of the cycle from which each holds."""
    if rule is None:
        return {}
    factors: dict[int, float] = {}
    for text, factor in rule.factors.items():
        try:
            times = parse_time(text, folder.cycle_minutes).occurrences(folder.cycle_minutes)
            if factors.keys() & times:
                raise ValueError("is a duplicate. List each time once.")
            factors |= dict.fromkeys(times, factor)
        except ValueError as error:
            folder.problems.add(folder.path / SETTINGS_FILE, f"travel.factors: {quoted(text)} {error}")
    return factors


def _read_dispatch_lists(folder: Folder, atoms: Places | None, bases: Bases | None) -> _DispatchLists | None:
    table = folder.table("dispatch", ["atom", "rank", "base"], ["start"])
    if table is None:
        return None
    atom = table.references("atom", atoms.index if atoms else None, "atoms.csv")
    base = table.references("base", bases.index if bases else None, "bases.csv")
    rank, starts = table.numbers("rank", high=1e6, whole=True), row_starts(table, folder.cycle_minutes)
    report_duplicates(table, starts, pair_keys(atom, base), "atom and base", "base")
    report_duplicates(table, starts, pair_keys(atom, np.nan_to_num(rank, nan=-1).astype(int)), "atom and rank", "rank")
    return _DispatchLists(Schedule(starts, atom), atom, base, rank)


def _ranks(keys: Floats) -> Ints:
    """Return each base's place in each atom's order of dispatch, as [atom, base].

    `keys` are drives, or are below 0 for the bases that dispatch.csv lists. Ties go in the order of bases.csv.
    """
    order = np.argsort(keys, axis=1, kind="stable")
    rank = np.empty(order.shape, np.int32)
    np.put_along_axis(rank, order, np.arange(order.shape[1]), axis=1)
    return rank
