"""What a log shows of one fleet, which is all the units of one type."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ....model.arrays import Floats, Ints
from ..log import Calls
from .duty_hours import FleetCalls

_MAX_PAIRS = 4_000_000  # the most pairs of base and call whose distances are worked out
_MOSTLY_ACCOMPANIED = 0.9  # a support vehicle has another unit with it on this share of its calls
_SAME_INCIDENT_MINUTES = 3  # between two rows at one place, in a log with no incident numbers


@dataclass(frozen=True)
class CallDetails:
    """What is known of each call, beyond what `Calls` holds."""

    atom: Ints  # -1 where the place is not known
    unit_type: Ints
    drive: Floats  # on one scale for all priorities
    waited: Floats  # 1 or 0; NaN if the log cannot show it
    distances: Callable[[Ints], Floats]  # [base, call], for some of the calls
    usual_busy: float


@dataclass(frozen=True)
class Activity:
    """One fleet's calls and vehicles. The arrays have an entry for each call, in order of dispatch."""

    rows: Ints  # where those calls are among all the log's
    fleet: FleetCalls
    names: list[str]  # the names of the fleet's vehicles
    vehicle: Ints  # an index into `names`, or -1
    incident: Ints
    atom: Ints
    drive: Floats
    waited: Floats
    sample: Ints  # the latest calls whose places are known
    distance: Floats  # [base, call of the sample]


def activity_of(calls: Calls, rows: Ints, freed: Floats, details: CallDetails, bases: int) -> Activity:
    """Gather the activity of the fleet that answered these `rows` of the calls."""
    label = calls.label("unit").take(rows)
    codes = np.flatnonzero(label.counts)
    sample = np.flatnonzero(details.atom[rows] >= 0)[-max(1000, _MAX_PAIRS // bases) :]
    return Activity(
        rows=rows,
        fleet=FleetCalls(calls.sent[rows], freed[rows], calls.coverage),
        names=[label.names[code] for code in codes.tolist()],
        vehicle=np.where(label.code >= 0, codes.searchsorted(label.code), -1),
        incident=_incidents(calls, rows),
        atom=details.atom[rows],
        drive=details.drive[rows],
        waited=details.waited[rows],
        sample=sample,
        distance=details.distances(rows[sample]),
    )


def jobs_by_unit(unit: Ints) -> dict[int, Ints]:
    """Return the calls of each unit, in order. `unit` is by call, and -1 is no unit."""
    order = np.argsort(unit, kind="stable")
    units, firsts = np.unique(unit[order], return_index=True)
    return {k: jobs for k, jobs in zip(units.tolist(), np.split(order, firsts[1:]), strict=True) if k >= 0}


def weighted_median(values: Sequence[float], jobs: Iterable[Ints]) -> float:
    """Return the median of a value for each unit, where each unit counts as often as it was sent."""
    return float(np.median(np.repeat(values, [len(own) for own in jobs])))


def support_vehicles(activity: Activity, jobs: dict[int, Ints]) -> set[int]:
    """Return the units that hardly ever go to a call alone, as a chief's car, if the fleet's units usually do."""
    is_accompanied = np.bincount(activity.incident)[activity.incident] > 1
    shares = {k: float(is_accompanied[own].mean()) for k, own in jobs.items()}
    if weighted_median(list(shares.values()), jobs.values()) > _MOSTLY_ACCOMPANIED / 2:
        return set()
    return {k for k, share in shares.items() if share >= _MOSTLY_ACCOMPANIED}


def _incidents(calls: Calls, rows: Ints) -> Ints:
    """Number the incidents from 0. If the log does not, rows at one place and at about one time are one incident."""
    if not calls.first.all():
        return np.asarray(np.unique(calls.incident[rows], return_inverse=True)[1])
    came, place = calls.came[rows], calls.place[:, rows]
    order = np.lexsort((came, *place))
    same = (np.diff(place[:, order]) == 0).all(axis=0) & (np.diff(came[order]) <= _SAME_INCIDENT_MINUTES)
    incident = np.empty(len(rows), np.int64)
    incident[order] = np.append(0, np.cumsum(~same))
    return incident
