"""Count the calls for which a unit was the nearest free one, and what became of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from .activity import Activity
from .duty_hours import call_rate, find_hours
from .findings import OnDuty

_CLEARLY_FURTHER = 1.2  # roads are not straight, so a unit that is only a little further may well be the quicker
_SHARES_THE_WORK = 0.55  # a unit with this share of the calls of the others at its base is not merely their reserve
ENOUGH_CALLS = 3  # this many calls show that a unit is there
# Two units work apart if the separation of this many of their latest calls is above `_APART`. It runs from 0 for calls
# that are fully mixed, to 1 for calls that never are.
_APART, _COMPARED_CALLS = 0.35, 150


class DispatchRecord(NamedTuple):
    """How often one unit was sent, or was passed over, in its usual hours."""

    answered: int  # calls for which it was the nearest free unit, and was sent
    passed_over: int  # such calls that went to a unit from further away, or that waited
    missed: int  # all such calls to which it was not sent, whoever went
    calls: int  # all that it was sent to
    close_calls: int  # those of them for which no free unit was clearly nearer
    calls_of_others: int  # the most that any unit already at its base had in those hours

    @property
    def is_reserve(self) -> bool:
        """Whether the unit is sent far less often than the others at its base."""
        by_chance = 1.8 * np.sqrt(self.calls + self.calls_of_others)
        return bool(self.calls < min(_SHARES_THE_WORK * self.calls_of_others, self.calls_of_others - by_chance))

    @property
    def least_share(self) -> float:
        """The share of its chances that it took, made smaller where there were too few to be sure of it."""
        return self.answered / (self.answered + self.missed + ENOUGH_CALLS)

    @property
    def shares(self) -> "DispatchShares":
        """The counts as shares. A unit that had no chance to be passed over counts as one that never was."""
        return DispatchShares(
            1 - self.passed_over / max(1, self.answered + self.passed_over),
            1 - self.missed / max(1, self.answered + self.missed),
            self.close_calls / max(1, self.calls),
        )


class DispatchShares(NamedTuple):
    """The counts of a `DispatchRecord`, as shares."""

    not_passed_over: float
    not_missed: float
    close: float


class Incidents:
    """The sample's incidents, each as it stood when its first unit was sent, and the units taken to be on duty."""

    def __init__(self, activity: Activity) -> None:
        self._fleet = activity.fleet
        numbers, first = np.unique(activity.incident[activity.sample], return_index=True)
        first = np.sort(first)
        leading = activity.sample[first]
        index = np.full(activity.incident.max() + 1, -1)
        index[activity.incident[leading]] = np.arange(len(numbers))
        self.of_call: Ints = index[activity.incident]
        self.time = activity.fleet.sent[leading]
        self.distance: Floats = np.ascontiguousarray(activity.distance[:, first])
        self._waited = activity.waited[leading] == 1
        self.take_as_on_duty([])

    def take_as_on_duty(self, units: Sequence[OnDuty]) -> None:
        """Take these units to be on duty, and no others."""
        self.units: list[OnDuty] = []
        # By incident: the distance from the nearest of their bases, from the nearest that was free, and that was sent.
        self.nearest_staffed, self._nearest_free, self._nearest_sent = np.full((3, len(self.time)), np.inf)
        for unit in units:
            self.add(unit)

    def add(self, unit: OnDuty) -> None:
        """Take the unit to be on duty."""
        self.units.append(unit)
        distance = self.distance[unit.base]
        self._nearest_free = np.where(
            self._is_ready(unit), np.minimum(self._nearest_free, distance), self._nearest_free
        )
        self.nearest_staffed = np.minimum(self.nearest_staffed, distance)
        sent = self.attended(unit.jobs)
        self._nearest_sent[sent] = np.minimum(self._nearest_sent, distance)[sent]

    def attended(self, jobs: Ints) -> Bools:
        """Return, by incident, whether one of these calls was to it."""
        found = np.zeros(len(self.time) + 1, bool)
        found[self.of_call[jobs]] = True
        return found[:-1]

    def with_exact_hours(self, unit: OnDuty, is_added: bool = False) -> OnDuty:
        """Find a unit's hours again, now that it is known for which calls it was the nearest free unit."""
        distance = self.distance[unit.base]
        nearest = distance <= self._nearest_free if is_added else distance < self._nearest_free
        is_extra = not is_added and any(other.base == unit.base for other in self.units)
        call_group = np.append(nearest * 1 + (distance <= _CLEARLY_FURTHER * self._nearest_free), 3)[self.of_call]
        return unit._replace(
            hours=find_hours(self._fleet, unit.jobs, call_rate(self._fleet, unit.jobs), call_group, is_extra)
        )

    def is_apart(self, unit: OnDuty) -> bool:
        """Return whether a unit works in another area than the units at its base do, so that it cannot be there too.

        It does if the nearest call to each of its own is nearly always another of its own.
        """
        own = self.attended(unit.jobs)
        theirs = self.attended(
            np.concatenate([unit.jobs[:0], *(one.jobs for one in self.units if one.base == unit.base)])
        )
        mine, others = (np.flatnonzero(calls)[-_COMPARED_CALLS:] for calls in (own & ~theirs, theirs & ~own))
        if min(len(mine), len(others)) < 2 * ENOUGH_CALLS:
            return False
        place = self.distance[:, np.append(others, mine)]  # the distances from the bases serve as coordinates
        gaps = np.abs(place[:, len(others) :, None] - place[:, None, :]).max(axis=0)
        gaps[:, len(others) :][np.diag_indices(len(mine))] = np.inf
        beside_its_own, by_chance = (gaps.argmin(axis=1) >= len(others)).mean(), len(mine) / place.shape[1]
        error = np.sqrt(2 * by_chance * (1 - by_chance) / len(mine))  # neighbours come in pairs
        return bool(beside_its_own - by_chance > max(_APART * (1 - by_chance), 3 * error))

    def share_of_its_area(self, unit: OnDuty) -> float:
        """Return the share that a unit answered of the incidents nearest to its own, among those when it was free."""
        own = self.attended(unit.jobs)
        mine, offered = np.flatnonzero(own)[-_COMPARED_CALLS:], np.flatnonzero(own | self._is_ready(unit))
        place = self.distance[:, offered]  # the distances from the bases serve as coordinates
        beside = []
        for incident in mine:
            gaps = np.abs(place - self.distance[:, [incident]]).max(axis=0)
            beside.append(offered[np.where(offered == incident, np.inf, gaps).argmin()])
        return float(own[beside].mean())

    def jobs_as_nearest(self, unit: OnDuty) -> Ints:
        """Return the unit's calls for which it was nearer than any free unit that is taken to be on duty."""
        is_nearest = np.append(self.distance[unit.base] < self._nearest_free, False)
        return np.asarray(unit.jobs[is_nearest[self.of_call[unit.jobs]]])

    def record_of(self, unit: OnDuty, is_added: bool = False) -> DispatchRecord:
        """Return a unit's record against those on duty. If it `is_added` to them, it must be alone at its base."""
        distance, sent, ready = self.distance[unit.base], self.attended(unit.jobs), self._is_ready(unit)
        nearest = ready & (distance <= self._nearest_free if is_added else distance < self._nearest_free)
        by_another = ~sent & np.isfinite(self._nearest_sent)
        from_further = nearest & (self._nearest_sent > _CLEARLY_FURTHER * distance)
        kept_waiting = ready & self._waited & (distance <= _CLEARLY_FURTHER * self._nearest_sent)
        passed_over = by_another & (from_further | kept_waiting)
        others = [] if is_added else [other for other in self.units if other.base == unit.base]
        their_calls = [int((self.attended(other.jobs) & ready).sum()) for other in others]
        return DispatchRecord(
            answered=int((nearest & sent).sum()),
            passed_over=int(passed_over.sum()),
            missed=int((passed_over | (nearest & ~sent)).sum()),
            calls=int(sent.sum()),
            close_calls=int((sent & (distance <= _CLEARLY_FURTHER * self._nearest_free)).sum()),
            calls_of_others=max(their_calls, default=0),
        )

    def _is_ready(self, unit: OnDuty) -> Bools:
        """Return, by incident, whether the unit was within its usual hours and free."""
        return unit.hours.include(self.time) & self._fleet.is_free(unit.jobs, self.time)
