"""Decide which units were on duty, in a fleet that keeps to its bases.

A unit that is on duty is sent to most of the calls for which it is the nearest free unit, however few those are. A
spare vehicle, a neighbour's unit and a chief's car are passed over for a unit from further away. So the units are put
to that test one at a time, each against those that have passed it already.
"""

from collections.abc import Sequence

import numpy as np

from ....model.arrays import Bools, Floats
from ....model.clock import DAY
from .activity import Activity, weighted_median
from .alternation import Alternation, alternation_of
from .drive_model import MIN_DRIVES, fit_drive_model, log_of_drives
from .duty_hours import find_hours
from .findings import Bias, DoubtfulHours, DoubtReason, ExclusionReason, Findings, OnDuty
from .nearest_free import ENOUGH_CALLS, DispatchRecord, DispatchShares, Incidents

# Of the calls for which it is nearest, a unit must answer this multiple of the fleet's usual share.
_MIN_ANSWERED = 0.5
# A unit that is alone at its base needs only this multiple, since its real area may be smaller than it looks.
_MIN_ANSWERED_ALONE = 0.25
_RESERVE_LEEWAY = 1.4  # some of the calls that a reserve misses went to a neighbour, or to a spare in its place
# The share of a unit's calls with no free unit clearly nearer must be this multiple of the usual share.
_MIN_CLOSE = 0.6
_MIN_ATTENDANCE = 0.45  # an extra unit at a base must work this share of its usual hours
_FULL_TIME = 0.8  # a unit that works less of its usual hours is there for only part of the log
_MUCH_LONGER = 1.5  # a unit whose drives are this many times too long for its base sets off from elsewhere
_QUIET_BASE_IS_STAFFED = 0.25  # the chance that a base is staffed, where no call shows it either way
# The significance level of the Mann-Whitney test, and the least gap from even odds that matters.
_FALSE_ALARMS, _DIFFERENT = 0.002, 0.15
_OWNS_ITS_AREA = 0.75  # the share of the calls beside its own that a unit at an unlisted station must answer
_MAX_DAYS = 0.8  # a unit with an area of its own that is sent on this share of the days is taken as the service's own


def stationed_units(
    activity: Activity, candidates: Sequence[OnDuty], names: Sequence[str], bases: Sequence[str]
) -> Findings:
    """Find which of the `candidates` were on duty, and any unit that had no vehicle of its own.

    `names` are by vehicle. Each candidate has a base.
    """
    return _UnitSelection(activity, candidates, names, bases).run()


class _UnitSelection:
    """Decides on one candidate after another, and notes each decision that is in doubt."""

    def __init__(
        self, activity: Activity, candidates: Sequence[OnDuty], names: Sequence[str], bases: Sequence[str]
    ) -> None:
        self._activity, self._names, self._bases = activity, names, bases
        self._incidents, self._found = Incidents(activity), Findings()
        self._nearest_base = self._incidents.distance.argmin(axis=0)
        self._candidates = sorted(candidates, key=lambda unit: (-self._calls_at_home(unit), -len(unit.jobs)))
        self._log_drive = log_of_drives(activity.drive[activity.sample])
        self._usual = DispatchShares(1.0, 1.0, 1.0)

    def run(self) -> Findings:
        """Test every candidate. Each base's main unit is first, since the others are needed only when it is out."""
        first_at_base = {unit.base: unit for unit in reversed(self._candidates)}
        main = list(reversed(first_at_base.values()))
        self._fit_drives(main)
        # A stray vehicle at an empty base would hide the calls for which its neighbours are nearest.
        records = self._records_among_themselves(main)
        shares = [self._share_answered(record) for record in records]
        main = [unit for unit, share in zip(main, shares, strict=True) if share >= _MIN_ANSWERED_ALONE] or main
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

    def _records_among_themselves(self, main: list[OnDuty]) -> list[DispatchRecord]:
        """Set the bases' main units against each other, and note how such a unit usually does."""
        self._incidents.take_as_on_duty(main)
        records = [self._incidents.record_of(unit, is_added=True) for unit in main]
        shares = zip(*(record.shares for record in records), strict=True)
        self._usual = DispatchShares(*(max(0.05, weighted_median(own, (unit.jobs for unit in main))) for own in shares))
        return records

    def _calls_at_home(self, unit: OnDuty) -> int:
        """Return the number of a unit's incidents to which its own base is the nearest."""
        return int((self._incidents.attended(unit.jobs) & (self._nearest_base == unit.base)).sum())

    def _decide(self, unit: OnDuty, record: DispatchRecord) -> None:
        """Put a unit on duty or give it no row. A doubt is its hours times the rough chance that this is wrong."""
        assert unit.vehicle is not None
        name, hours, answered = self._names[unit.vehicle], unit.hours, self._share_answered(record)
        exclusion = self._exclusion_reason(unit, record)
        if exclusion is None:
            self._incidents.add(unit)
            if hours.attendance < _FULL_TIME and answered < _FULL_TIME:
                self._maybe_too_many(
                    DoubtReason.PART_TIME, name, hours.hours_a_day * (1 - max(answered, hours.attendance))
                )
            if record.calls_of_others and record.answered < 2:
                # A base with too few calls to need a second unit is unlikely to have a third all day.
                all_day = sum(one.base == unit.base and one.hours.start is None for one in self._incidents.units)
                is_third = hours.start is None and all_day > 2
                self._maybe_too_many(
                    DoubtReason.NEVER_NEEDED, name, hours.hours_a_day / (2 if is_third else record.calls)
                )
            elif record.answered < 2 * ENOUGH_CALLS and answered < _FULL_TIME:
                self._maybe_too_many(DoubtReason.FEW_CALLS, name, hours.hours_a_day * (1 - answered))
            elif any(one.is_in_runs for one in self._alternations(unit)):
                self._maybe_too_many(DoubtReason.TAKES_TURNS, name, hours.hours_a_day / 2)
            elif self._drove_too_long(unit):
                self._maybe_too_many(DoubtReason.MAYBE_A_NEIGHBOUR, name, hours.hours_a_day / 2)
        elif self._has_an_unlisted_station(unit):
            self._incidents.add(unit)
            self._maybe_too_many(DoubtReason.MAYBE_A_NEIGHBOUR, name, hours.hours_a_day)
        else:
            self._found.excluded[unit.vehicle] = exclusion
            # A vehicle that is passed over at an empty base, all through the log, is no part-time unit there.
            may_be_part_time = record.calls_of_others or 0 < hours.attendance < _FULL_TIME
            if (
                exclusion is not ExclusionReason.FROM_ELSEWHERE
                and may_be_part_time
                and record.answered >= max(2, record.calls / 3)
            ):
                self._maybe_too_few(DoubtReason.PART_TIME, name, hours.hours_a_day * record.least_share)

    def _share_answered(self, record: DispatchRecord) -> float:
        """Return the share of its chances that a unit took, where the fleet's usual share counts as 1."""
        answered = min(1.0, record.shares.not_passed_over / self._usual.not_passed_over)
        # A further unit at a base must take much of the overflow, and not be just one of many names that do.
        if record.is_reserve or (record.calls_of_others and record.missed > 2 * ENOUGH_CALLS):
            return min(answered, _RESERVE_LEEWAY * record.shares.not_missed / self._usual.not_missed)
        return answered

    def _exclusion_reason(self, unit: OnDuty, record: DispatchRecord) -> ExclusionReason | None:
        """Return why a unit is to have no row, or None if it was on duty."""
        shares_base = record.calls_of_others > 0
        if shares_base:
            is_too_slow = self._comes_from_elsewhere(unit) if record.is_reserve else self._drove_too_long(unit)
            if is_too_slow:
                return ExclusionReason.FROM_ELSEWHERE
        if shares_base and len(unit.jobs) >= 2 * ENOUGH_CALLS and unit.hours.attendance < _MIN_ATTENDANCE:
            return ExclusionReason.OCCASIONAL
        is_steady_and_alone = not shares_base and unit.hours.attendance >= _FULL_TIME
        if self._share_answered(record) < (_MIN_ANSWERED_ALONE if is_steady_and_alone else _MIN_ANSWERED):
            return ExclusionReason.PASSED_OVER
        if record.shares.close < _MIN_CLOSE * self._usual.close * (1 if shares_base else 1 / 2):
            return ExclusionReason.OCCASIONAL
        if shares_base and self._incidents.is_apart(unit):
            return ExclusionReason.ANOTHER_AREA
        if shares_base and self._drives_differ(unit):
            return ExclusionReason.ANOTHER_AREA
        if record.answered < 2 and any(one.is_one_stretch or one.is_in_runs for one in self._alternations(unit)):
            return ExclusionReason.TAKES_TURNS
        if shares_base and not record.is_reserve and record.calls > ENOUGH_CALLS:
            return None
        # Nothing else shows that it was there, so its calls must be those for which it was needed.
        is_nearly_always_needed = record.answered >= max(record.missed, 2 / 3 * record.calls)
        fewest = ENOUGH_CALLS if shares_base and not is_nearly_always_needed else 2
        is_needed = record.answered >= max(fewest, record.calls * self._usual.close / 4)
        return None if is_needed else ExclusionReason.OCCASIONAL

    def _fit_drives(self, units: Sequence[OnDuty]) -> None:
        distance, log_drive = np.concatenate([self._drives_of(unit) for unit in units], axis=1)
        self._drive_model = fit_drive_model(distance, log_drive) if len(distance) >= MIN_DRIVES else None

    def _drives_of(self, unit: OnDuty) -> Floats:
        """Return [distance from its base or log of the drive, call], for its calls with a known drive."""
        sample = self._activity.sample
        at = sample.searchsorted(unit.jobs).clip(max=len(sample) - 1)
        at = at[(sample[at] == unit.jobs) & np.isfinite(self._log_drive[at])]
        return np.array([self._activity.distance[unit.base][at], self._log_drive[at]])

    def _drove_too_long(self, unit: OnDuty) -> bool:
        distance, log_drive = self._drives_of(unit)
        return self._drive_model is not None and self._drive_model.are_too_long(distance, log_drive, _MUCH_LONGER)

    def _comes_from_elsewhere(self, unit: OnDuty) -> bool:
        """Return whether a further unit at a base drove too long, to all its calls or to those where it was needed."""
        needed = unit._replace(jobs=self._incidents.jobs_as_nearest(unit))
        return self._drove_too_long(unit) or self._drove_too_long(needed)

    def _alternations(self, unit: OnDuty) -> list[Alternation]:
        """Return how a unit's calls alternate with those of each other unit at its base, in the hours of both."""
        sent, found = self._activity.fleet.sent, []
        for other in self._incidents.units:
            if other.base == unit.base and other is not unit:
                jobs = np.union1d(unit.jobs, other.jobs)
                jobs = jobs[unit.hours.include(sent[jobs]) & other.hours.include(sent[jobs])]
                found.append(alternation_of(np.isin(jobs, unit.jobs)))
        return found

    def _drives_differ(self, unit: OnDuty) -> bool:
        """Return whether a unit goes clearly further or nearer than the others at its base, or faster or slower."""
        from scipy.stats import mannwhitneyu

        others = [self._drives_of(other) for other in self._incidents.units if other.base == unit.base]
        own, theirs = self._drives_of(unit), np.concatenate(others, axis=1)
        if self._drive_model is None or min(own.shape[1], theirs.shape[1]) < 2 * ENOUGH_CALLS:
            return False
        for samples in ((own[0], theirs[0]), (self._drive_model.errors(*own), self._drive_model.errors(*theirs))):
            test = mannwhitneyu(*samples)
            if test.pvalue < _FALSE_ALARMS and abs(test.statistic / own.shape[1] / theirs.shape[1] - 0.5) > _DIFFERENT:
                return True
        return False

    def _has_an_unlisted_station(self, unit: OnDuty) -> bool:
        """Return whether a unit is sent nearly every day, answers nearly all calls in its area, and is quick."""
        fleet = self._activity.fleet
        days = len(np.unique(fleet.sent[unit.jobs] // DAY))
        if days < _MAX_DAYS * len(fleet.coverage.days) or not self._incidents.is_apart(unit):
            return False
        if self._incidents.share_of_its_area(unit) < _OWNS_ITS_AREA:
            return False
        nearest = int(np.bincount(self._nearest_base[self._incidents.attended(unit.jobs)]).argmax())
        return not self._drove_too_long(unit._replace(base=nearest))

    def _add_units_without_vehicles(self) -> None:
        """Find crews that take any vehicle, and so leave no name of their own in the log.

        The calls that no unit accounts for near each base are tested as if they were one unit's.
        """
        incidents, excluded = self._incidents, self._found.excluded
        jobs = np.concatenate([np.zeros(0, np.int64), *(unit.jobs for unit in incidents.units)])
        left = (incidents.of_call >= 0) & ~incidents.attended(jobs)[incidents.of_call]
        neighbours = {
            k for k, why in excluded.items() if why in (ExclusionReason.FROM_ELSEWHERE, ExclusionReason.ANOTHER_AREA)
        }
        for unit in self._candidates:
            if unit.vehicle in neighbours:
                left[unit.jobs] = False
        trials = {base: trial for base in range(len(self._bases)) if (trial := self._unnamed_unit_at(base, left))}
        for base in sorted(trials, key=lambda base: -trials[base][1].shares.not_missed):
            trial = self._unnamed_unit_at(base, left)
            if trial is None or self._comes_from_elsewhere(trial[0]) or self._incidents.is_apart(trial[0]):
                continue
            if trial[1].calls_of_others and self._drives_differ(trial[0]):
                continue
            # The calls were picked to suit the base, so they must be most of its overflow, and by more than chance.
            unit, record = trial
            if record.least_share >= _MIN_ANSWERED * self._usual.not_missed and record.answered > ENOUGH_CALLS:
                self._incidents.add(unit)
                left[unit.jobs] = False
                self._maybe_too_many(
                    DoubtReason.UNSEEN_SHIFTS, self._bases[base], unit.hours.hours_a_day * (1 - record.least_share)
                )
            elif record.shares.not_missed > _MIN_ANSWERED / 2:
                self._maybe_too_few(
                    DoubtReason.UNSEEN_SHIFTS, self._bases[base], unit.hours.hours_a_day * record.least_share / 2
                )

    def _unnamed_unit_at(self, base: int, left: Bools) -> tuple[OnDuty, DispatchRecord] | None:
        """Make a unit of the calls that are `left` and are no nearer to any staffed base. None if they are too few."""
        incidents, jobs = self._incidents, np.flatnonzero(left)
        at = incidents.of_call[jobs]
        jobs = jobs[incidents.distance[base, at] <= incidents.nearest_staffed[at]]
        if len(jobs) < 2 * ENOUGH_CALLS:
            return None
        fleet = self._activity.fleet
        unit = incidents.with_exact_hours(OnDuty(None, base, find_hours(fleet, jobs, 0.0), jobs))
        record = incidents.record_of(unit)
        return (unit, record) if record.answered >= ENOUGH_CALLS else None

    def _doubt_quiet_bases(self) -> None:
        """Note a doubt for each empty base that has too few calls near it to show a unit."""
        calls = np.bincount(self._nearest_base, minlength=len(self._bases))
        staffed = {unit.base for unit in self._incidents.units}
        for base in np.flatnonzero(calls < ENOUGH_CALLS).tolist():
            if base not in staffed:
                self._maybe_too_few(DoubtReason.QUIET_BASE, self._bases[base], 24 * _QUIET_BASE_IS_STAFFED)

    def _maybe_too_many(self, why: DoubtReason, name: str, hours_a_day: float) -> None:
        self._found.doubts.append(DoubtfulHours(why, name, hours_a_day, Bias.TOO_MANY))

    def _maybe_too_few(self, why: DoubtReason, name: str, hours_a_day: float) -> None:
        self._found.doubts.append(DoubtfulHours(why, name, hours_a_day, Bias.TOO_FEW))
