"""Find the vehicles that stood in for others, as a spare does, or a unit under its new name.

Two vehicles that are both on duty take calls in turn. So a long run of one's calls while the other is silent, in the
other's usual hours and in its area, shows that one crew had changed its vehicle.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np

from ....model.arrays import Floats, Ints
from .activity import Activity, jobs_by_unit
from .hours import Hours, Silences

_RUN_ODDS = 3.0  # log odds against a run by chance, after allowing for the number of silences that it could fall in
_LONG_SILENCE = 2.0  # times a unit's median silence. No run is looked for in a shorter one
_WITHIN_HOURS = 0.85  # the share of a run that must be in the silent unit's usual hours
_ALIKE_HOURS = 0.7  # a vehicle's working day must be at least this share of the one that it takes over
_FURTHER = 1.3  # a run is in a unit's area if its base is at most so much further from the calls than the best base


def join_stand_ins(
    activity: Activity, hours: dict[int, Hours], base: Ints | None, atom_distance: Floats, regular: Collection[int]
) -> Ints:
    """Return each call's unit: its own vehicle, or the vehicle that its own stood in for.

    `base` is by vehicle, or None if the fleet roams. `atom_distance` is [base, atom]. Only a `regular` vehicle is
    stood in for between two of its calls. Any vehicle can have had another name before its first or after its last.
    """
    unit, jobs = activity.vehicle.copy(), jobs_by_unit(activity.vehicle)
    silences = {k: _long_silences(activity, k, own, k in regular) for k, own in jobs.items()}

    def can_take_over(vehicle: int, run: Ints, absent: int) -> bool:
        if hours[vehicle].minutes < _ALIKE_HOURS * hours[absent].minutes:
            return False
        if hours[absent].include(activity.fleet.sent[run]).mean() < _WITHIN_HOURS:
            return False
        if base is None or (base[vehicle] == base[absent] and 2 * len(run) > len(jobs[vehicle])):
            return True
        atoms = activity.atom[run]
        distance = atom_distance[:, atoms[atoms >= 0][-200:]].sum(axis=1)
        return bool(distance[base[absent]] <= _FURTHER * distance.min())

    for vehicle in sorted(jobs, key=lambda k: len(jobs[k]))[:-1]:  # the rarest first, so that it joins a commoner one
        del silences[vehicle]
        relieved: set[int] = set()
        for absent, run in _runs(activity, jobs, vehicle, np.concatenate(list(silences.values()), axis=1)):
            if (unit[run] == vehicle).all() and can_take_over(vehicle, run, absent):
                unit[run] = absent
                relieved.add(absent)
        for absent in relieved:
            jobs[absent] = np.union1d(jobs[absent], jobs[vehicle][unit[jobs[vehicle]] == absent])
            silences[absent] = _long_silences(activity, absent, jobs[absent], absent in regular)
    return unit


def _long_silences(activity: Activity, unit: int, jobs: Ints, is_regular: bool) -> Floats:
    """Return [start, end, unit, its number of jobs, the log odds that a run needs] for each long silence."""
    silences = Silences(activity.fleet, jobs)
    is_inner = ~np.isin(np.arange(len(jobs) + 1), (0, len(jobs)))
    kept = (silences.calls >= _LONG_SILENCE * np.median(silences.calls)) & (is_regular | ~is_inner)
    needed = _RUN_ODDS + is_inner * math.log(len(jobs))
    return np.array(np.broadcast_arrays(silences.starts, silences.ends, unit, len(jobs), needed))[:, kept]


def _runs(activity: Activity, jobs: dict[int, Ints], vehicle: int, silences: Floats) -> Iterator[tuple[int, Ints]]:
    """Yield a silent unit and the vehicle's calls in that silence, if too many for chance. The longest comes first."""
    starts, ends, unit, unit_jobs, needed = silences
    own, sent = jobs[vehicle], activity.fleet.sent[jobs[vehicle]]
    first, last = sent.searchsorted(starts), sent.searchsorted(ends)
    found = np.flatnonzero((last - first >= 2) & ((last - first) * np.log1p(unit_jobs / len(own)) > needed))
    for k in found[np.lexsort(((ends - starts)[found], (first - last)[found]))]:  # of equals, the closest fit
        yield int(unit[k]), own[first[k] : last[k]]
