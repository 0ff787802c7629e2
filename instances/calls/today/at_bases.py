"""Which units were on duty, in a fleet that keeps to its bases.

A unit that is on duty is sent to most of the calls for which it is the nearest free unit, however few those are. A
spare vehicle, a neighbour's unit and a chief's car are passed over for a unit from further away. So the units are put
to that test one at a time, each against those that have passed it already.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ....model.clock import DAY
from .activity import Activity, usual_value
from .drive_rule import FEWEST_DRIVES, fit_drive_rule, log_of_drives
from .findings import Doubt, Doubtful, Findings, NoRow, OnDuty
from .hours import call_rate, find_hours

_CLEARLY_FURTHER = 1.2  # roads are not straight, so a unit that is only a little further may well be the quicker
_LEAST_RESPONSE = 0.5  # of the calls for which it is nearest, a unit must answer this times the fleet's usual share
_LEAST_RESPONSE_ALONE = 0.25  # or this, if no other is at its base, whose real area may be smaller than it looks
_RESERVE_LEEWAY = 1.4  # some of the calls that a reserve misses went to a neighbour, or to a spare in its place
_LEAST_CLOSE = 0.6  # likewise, of its own calls, the share for which no free unit was clearly nearer
_SHARES_THE_WORK = 0.55  # a unit with this share of the calls of the others at its base is not merely their reserve
_ENOUGH_CALLS = 3  # to show that a unit is there
_LEAST_ATTENDANCE = 0.45  # of its usual hours, that an extra unit at a base must work
_FULL_TIME = 0.8  # a unit that works less of its usual hours is there for only part of the log
_MUCH_LONGER = 1.5  # times the drives from its base: a unit that takes so long sets off from elsewhere
_QUIET_BASE_IS_STAFFED = 0.25  # the chance of that, where no call shows it either way
_MOST_DAYS = 0.8  # a unit with an area of its own that is sent on this share of the days is taken as the service's own
_APART, _COMPARED_CALLS = 0.35, 150  # from 0 for two units whose calls are mixed, to 1 for two whose calls never are


class _Record(NamedTuple):
    """How one unit did, in its usual hours."""

    answered: int  # calls for which it was the nearest free unit, and was sent
    passed_over: int  # and those that went to a unit from further away, or that waited
    missed: int  # and all those to which it was not sent, whoever went
    calls: int  # all that it was sent to
    close_calls: int  # those of them for which no free unit was clearly nearer
    calls_of_others: int  # the most that any unit already at its base had in those hours

    @property
    def is_reserve(self) -> bool:
        """It is sent far less often than the others at its base."""
        return self.calls < _SHARES_THE_WORK * self.calls_of_others

    @property
    def shares(self) -> "_Shares":
        """A unit that had no chance to be passed over counts as one that never was."""
        return _Shares(
            1 - self.passed_over / max(1, self.answered + self.passed_over),
            1 - self.missed / max(1, self.answered + self.missed),
            self.close_calls / max(1, self.calls),
        )


class _Shares(NamedTuple):
    not_passed_over: float
    not_missed: float
    close: float


def units_at_bases(
    activity: Activity, candidates: Sequence[OnDuty], names: Sequence[str], bases: Sequence[str]
) -> Findings:
    """Find which of the `candidates` were on duty, and any unit that had no vehicle of its own.

    `names` are by vehicle. Each candidate has a base.
    """
    return _Selection(activity, candidates, names, bases).run()


def _least_share(record: _Record) -> float:
    """Return the share of its chances that a unit took, made smaller where there were too few to be sure of it."""
    return record.answered / (record.answered + record.missed + _ENOUGH_CALLS)


class _Incidents:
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
        self._nearest_free, self._nearest_sent = np.full((2, len(self.time)), np.inf)
        for unit in units:
            self.add(unit)

    def add(self, unit: OnDuty) -> None:
        """Take the unit to be on duty."""
        self.units.append(unit)
        distance = self.distance[unit.base]
        self._nearest_free = np.where(
            self._is_ready(unit), np.minimum(self._nearest_free, distance), self._nearest_free
        )
        sent = self.attended(unit.jobs)
        self._nearest_sent[sent] = np.minimum(self._nearest_sent, distance)[sent]

    def attended(self, jobs: Ints) -> Bools:
        found = np.zeros(len(self.time) + 1, bool)
        found[self.of_call[jobs]] = True
        return found[:-1]

    def with_exact_hours(self, unit: OnDuty, is_added: bool = False) -> OnDuty:
        """Find a unit's hours again, now that it is known for which calls it was the nearest free unit."""
        distance = self.distance[unit.base]
        nearest = distance <= self._nearest_free if is_added else distance < self._nearest_free
        is_extra = not is_added and any(other.base == unit.base for other in self.units)
        standing = np.append(nearest * 1 + (distance <= _CLEARLY_FURTHER * self._nearest_free), 3)[self.of_call]
        return unit._replace(
            hours=find_hours(self._fleet, unit.jobs, call_rate(self._fleet, unit.jobs), standing, is_extra)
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
        if min(len(mine), len(others)) < 2 * _ENOUGH_CALLS:
            return False
        place = self.distance[:, np.append(others, mine)]  # the distances from the bases serve as coordinates
        gaps = np.abs(place[:, len(others) :, None] - place[:, None, :]).max(axis=0)
        gaps[:, len(others) :][np.diag_indices(len(mine))] = np.inf
        beside_its_own, by_chance = (gaps.argmin(axis=1) >= len(others)).mean(), len(mine) / place.shape[1]
        error = np.sqrt(2 * by_chance * (1 - by_chance) / len(mine))  # neighbours come in pairs
        return bool(beside_its_own - by_chance > max(_APART * (1 - by_chance), 3 * error))

    def record_of(self, unit: OnDuty, is_added: bool = False) -> _Record:
        """Set a unit against those on duty. If it `is_added` to them already, it must be alone at its base."""
        distance, sent, ready = self.distance[unit.base], self.attended(unit.jobs), self._is_ready(unit)
        nearest = ready & (distance <= self._nearest_free if is_added else distance < self._nearest_free)
        by_another = ~sent & np.isfinite(self._nearest_sent)
        from_further = nearest & (self._nearest_sent > _CLEARLY_FURTHER * distance)
        kept_waiting = ready & self._waited & (distance <= _CLEARLY_FURTHER * self._nearest_sent)
        passed_over = by_another & (from_further | kept_waiting)
        others = [] if is_added else [other for other in self.units if other.base == unit.base]
        their_calls = [int((self.attended(other.jobs) & ready).sum()) for other in others]
        return _Record(
            answered=int((nearest & sent).sum()),
            passed_over=int(passed_over.sum()),
            missed=int((passed_over | (nearest & ~sent)).sum()),
            calls=int(sent.sum()),
            close_calls=int((sent & (distance <= _CLEARLY_FURTHER * self._nearest_free)).sum()),
            calls_of_others=max(their_calls, default=0),
        )

    def _is_ready(self, unit: OnDuty) -> Bools:
        return unit.hours.include(self.time) & self._fleet.is_free(unit.jobs, self.time)


class _Selection:
    def __init__(
        self, activity: Activity, candidates: Sequence[OnDuty], names: Sequence[str], bases: Sequence[str]
    ) -> None:
        self._activity, self._names, self._bases = activity, names, bases
        self._incidents, self._found = _Incidents(activity), Findings()
        self._nearest_base = self._incidents.distance.argmin(axis=0)
        self._candidates = sorted(candidates, key=lambda unit: (-self._calls_at_home(unit), -len(unit.jobs)))
        self._log_drive = log_of_drives(activity.drive[activity.sample])
        self._usual = _Shares(1.0, 1.0, 1.0)

    def run(self) -> Findings:
        """The main unit of each base is tested first, since the others there are needed only when it is out."""
        main = list({unit.base: unit for unit in reversed(self._candidates)}.values())[::-1]
        self._fit_drives(main)
        # A stray vehicle at an empty base would hide the calls for which its neighbours are nearest.
        records = self._records_among_themselves(main)
        main = [
            unit for unit, record in zip(main, records, strict=True) if self._response(record) >= _LEAST_RESPONSE_ALONE
        ]
        self._incidents.take_as_on_duty(main)
        main = [self._incidents.with_exact_hours(unit, is_added=True) for unit in main]
        records = self._records_among_themselves(main)
        self._incidents.take_as_on_duty([])
        for unit, record in zip(main, records, strict=True):
            self._decide(unit, record)
        tested = {unit.vehicle for unit in main}
        for unit in self._candidates:
            if unit.vehicle not in tested:
                unit = self._incidents.with_exact_hours(unit)
                self._decide(unit, self._incidents.record_of(unit))
        self._add_units_without_vehicles()
        self._doubt_quiet_bases()
        self._found.regular = self._incidents.units
        return self._found

    def _records_among_themselves(self, main: list[OnDuty]) -> list[_Record]:
        """Set the bases' main units against each other, and note how such a unit usually does."""
        self._incidents.take_as_on_duty(main)
        records = [self._incidents.record_of(unit, is_added=True) for unit in main]
        shares = zip(*(record.shares for record in records), strict=True)
        self._usual = _Shares(*(max(0.05, usual_value(own, (unit.jobs for unit in main))) for own in shares))
        return records

    def _calls_at_home(self, unit: OnDuty) -> int:
        return int((self._incidents.attended(unit.jobs) & (self._nearest_base == unit.base)).sum())

    def _decide(self, unit: OnDuty, record: _Record) -> None:
        assert unit.vehicle is not None
        name, hours, response = self._names[unit.vehicle], unit.hours, self._response(record)
        why_not = self._why_not(unit, record)
        if why_not is None:
            self._incidents.add(unit)
            if hours.attendance < _FULL_TIME and response < _FULL_TIME:
                self._doubt(Doubt.PART_TIME, name, hours.hours_a_day * (1 - max(response, hours.attendance)))
            if record.calls_of_others and record.answered < 2:
                self._doubt(Doubt.NEVER_NEEDED, name, hours.hours_a_day / record.calls)
            elif record.answered < 2 * _ENOUGH_CALLS and response < _FULL_TIME:
                self._doubt(Doubt.FEW_CALLS, name, hours.hours_a_day * (1 - response))
            elif self._drove_too_long(unit):
                self._doubt(Doubt.MAYBE_A_NEIGHBOUR, name, hours.hours_a_day / 2)
        elif not self._drove_too_long(unit) and self._has_an_unlisted_station(unit):
            self._incidents.add(unit)
            self._doubt(Doubt.MAYBE_A_NEIGHBOUR, name, hours.hours_a_day)
        else:
            self._found.no_row[unit.vehicle] = why_not
            if why_not is not NoRow.FROM_ELSEWHERE and 3 * record.answered >= record.calls and record.answered:
                self._doubt(Doubt.PART_TIME, name, hours.hours_a_day * _least_share(record))
            elif (
                why_not is NoRow.OCCASIONAL and not record.missed and record.close_calls == record.calls > _ENOUGH_CALLS
            ):
                self._doubt(Doubt.NEVER_NEEDED, name, hours.hours_a_day / 5)

    def _response(self, record: _Record) -> float:
        """Return the share of its chances that a unit took, where the fleet's usual share counts as 1."""
        response = min(1.0, record.shares.not_passed_over / self._usual.not_passed_over)
        if record.is_reserve:  # it must take much of the overflow, and not be just one of many names that do
            return min(response, _RESERVE_LEEWAY * record.shares.not_missed / self._usual.not_missed)
        return response

    def _why_not(self, unit: OnDuty, record: _Record) -> NoRow | None:
        """Return None for a unit that was on duty."""
        has_company = record.calls_of_others > 0
        if (has_company or unit.vehicle is None) and self._drove_too_long(unit):
            return NoRow.FROM_ELSEWHERE
        if unit.vehicle is None:  # its calls were picked to suit the base, so it must have taken most of the overflow
            return None if record.shares.not_missed >= _LEAST_CLOSE * self._usual.not_missed else NoRow.PASSED_OVER
        if has_company and len(unit.jobs) >= 2 * _ENOUGH_CALLS and unit.hours.attendance < _LEAST_ATTENDANCE:
            return NoRow.OCCASIONAL
        is_steady_and_alone = not has_company and unit.hours.attendance >= _FULL_TIME
        if self._response(record) < (_LEAST_RESPONSE_ALONE if is_steady_and_alone else _LEAST_RESPONSE):
            return NoRow.PASSED_OVER
        if record.shares.close < _LEAST_CLOSE * self._usual.close * (1 if has_company else 1 / 2):
            return NoRow.OCCASIONAL
        if has_company and self._incidents.is_apart(unit):
            return NoRow.ANOTHER_AREA
        if has_company and not record.is_reserve and record.calls > _ENOUGH_CALLS:
            return None
        # Nothing else shows that it was there, so its calls must be those for which it was needed.
        is_nearly_always_needed = record.answered >= max(record.missed, 2 / 3 * record.calls)
        fewest = _ENOUGH_CALLS if has_company and not is_nearly_always_needed else 2
        is_needed = record.answered >= max(fewest, record.calls * self._usual.close / 4)
        return None if is_needed else NoRow.OCCASIONAL

    def _fit_drives(self, units: Sequence[OnDuty]) -> None:
        distance, log_drive = np.concatenate([self._drives_of(unit) for unit in units], axis=1)
        self._rule = fit_drive_rule(distance, log_drive) if len(distance) >= FEWEST_DRIVES else None

    def _drives_of(self, unit: OnDuty) -> Floats:
        """Return [distance from its base or log of the drive, call], for its calls with a known drive."""
        sample = self._activity.sample
        at = sample.searchsorted(unit.jobs).clip(max=len(sample) - 1)
        at = at[(sample[at] == unit.jobs) & np.isfinite(self._log_drive[at])]
        return np.array([self._activity.distance[unit.base][at], self._log_drive[at]])

    def _drove_too_long(self, unit: OnDuty) -> bool:
        distance, log_drive = self._drives_of(unit)
        return self._rule is not None and self._rule.are_too_long(distance, log_drive, _MUCH_LONGER)

    def _has_an_unlisted_station(self, unit: OnDuty) -> bool:
        """Return whether a unit is sent nearly every day, in an area of its own where no listed base is free."""
        fleet = self._activity.fleet
        days = len(np.unique(fleet.sent[unit.jobs] // DAY))
        return days >= _MOST_DAYS * len(fleet.coverage.days) and self._incidents.is_apart(unit)

    def _add_units_without_vehicles(self) -> None:
        """A crew that takes any vehicle leaves no name. So the calls that are left near each base are tested as one."""
        left = np.ones(len(self._activity.rows), bool)
        for unit in self._incidents.units:
            left &= ~np.isin(self._activity.incident, self._activity.incident[unit.jobs])
        left &= self._incidents.of_call >= 0
        for unit in self._candidates:
            if unit.vehicle is not None and self._found.no_row.get(unit.vehicle) is NoRow.FROM_ELSEWHERE:
                left[unit.jobs] = False
        trials = {base: trial for base in range(len(self._bases)) if (trial := self._trial_at(base, left))}
        for base in sorted(trials, key=lambda base: -trials[base][1].shares.not_missed):
            if trial := self._trial_at(base, left):
                unit, record = trial
                if self._why_not(unit, record) is None:
                    self._incidents.add(unit)
                    left[unit.jobs] = False
                    self._doubt(Doubt.UNSEEN_SHIFTS, self._bases[base], unit.hours.hours_a_day / 4)
                elif not self._drove_too_long(unit) and record.shares.not_missed > _LEAST_RESPONSE / 2:
                    self._doubt(
                        Doubt.UNSEEN_SHIFTS, self._bases[base], unit.hours.hours_a_day * _least_share(record) / 2
                    )

    def _trial_at(self, base: int, left: Bools) -> tuple[OnDuty, _Record] | None:
        """Make a unit of the calls that are `left` and are no nearer to any staffed base. None if they are too few."""
        incidents, jobs = self._incidents, np.flatnonzero(left)
        distance = incidents.distance[:, incidents.of_call[jobs]]
        staffed = [base, *(unit.base for unit in incidents.units if unit.base is not None)]
        jobs = jobs[distance[base] <= distance[staffed].min(axis=0)]
        if len(jobs) < 2 * _ENOUGH_CALLS:
            return None
        fleet = self._activity.fleet
        unit = incidents.with_exact_hours(OnDuty(None, base, find_hours(fleet, jobs, 0.0), jobs))
        record = incidents.record_of(unit)
        return (unit, record) if record.answered >= _ENOUGH_CALLS else None

    def _doubt_quiet_bases(self) -> None:
        calls = np.bincount(self._nearest_base, minlength=len(self._bases))
        staffed = {unit.base for unit in self._incidents.units}
        for base in np.flatnonzero(calls < _ENOUGH_CALLS).tolist():
            if base not in staffed:
                self._doubt(Doubt.QUIET_BASE, self._bases[base], 24 * _QUIET_BASE_IS_STAFFED)

    def _doubt(self, why: Doubt, name: str, hours_a_day: float) -> None:
        self._found.doubts.append(Doubtful(why, name, hours_a_day))
