"""Work out when one unit is on duty.

A log shows only when the unit was busy, so a silence counts as time off only if it is too long for chance. Silences are
measured in the fleet's calls, and not in minutes, since a quiet night is no sign that a unit went home.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ....model.clock import DAY, WEEK
from ..log import Coverage, hours_by_slot, minute_of_cycle

SLOT_MINUTES = 30
_A_DAY = DAY // SLOT_MINUTES
_MIN_JOBS = 5  # with fewer, a unit is on duty only for those
_SHORTEST_OFF_MINUTES, _SHORTEST_SHIFT_MINUTES = 180, 120
_STRAY_RATE = 0.15  # off duty, a unit may still be sent at this share of its rate, as on overtime
_OFF_DAY_CALLS, _SILENCE_ODDS = 6.0, 2.5  # each of these is a log of odds against chance
# The prior odds of a daily shift against round-the-clock duty, for any unit and for a further unit at a base.
_SHIFT_ODDS, _EXTRA_SHIFT_ODDS = 0.1, 1.0
_USUAL_SHIFT_ODDS = 12.0  # the odds in favour of a shift, for each way in which it is a usual one


@dataclass(frozen=True)
class FleetCalls:
    """The calls that units of one type were sent to, in order. Times are minutes since 1970."""

    sent: Floats
    freed: Floats
    coverage: Coverage

    @cached_property
    def units_busy(self) -> Ints:
        """The number of units that were already busy as each call was dispatched."""
        return np.asarray(np.arange(len(self.sent)) - np.sort(self.freed).searchsorted(self.sent + 0.02)).clip(0)

    @cached_property
    def load(self) -> Ints:
        """How busy the fleet was at each call, in six bands from 0."""
        return np.asarray(np.quantile(self.units_busy, [0.2, 0.4, 0.6, 0.8, 0.95]).searchsorted(self.units_busy))

    @cached_property
    def slot(self) -> Ints:
        """The half-hour of the week of each call."""
        return minute_of_cycle(self.sent, WEEK) // SLOT_MINUTES

    def is_free(self, jobs: Ints, times: Floats) -> Bools:
        """Return whether the unit that had these `jobs` was between two of them at each time, given in order."""
        busy_until = np.append(-np.inf, np.maximum.accumulate(self.freed[jobs]))
        times_after_each = np.diff(times.searchsorted(self.sent[jobs], "right"), prepend=0, append=len(times))
        return np.asarray(busy_until.repeat(times_after_each) <= times)


@dataclass(frozen=True)
class DutyHours:
    """A unit's usual hours, and how far it kept them."""

    start: int | None  # minutes into the day; None if it works round the clock
    minutes: int
    days: tuple[int, ...]  # on which its shift starts. Monday is 0
    on_duty: Floats  # by hour of the week: the hours that it is taken to have worked, over the whole log
    attendance: float  # the share of its usual hours that those are
    spell_minutes: Floats  # the length of each of its stretches on duty
    doubtful_minutes: float  # the minutes a day in which it had too few calls to show whether it was on duty

    @property
    def hours_a_day(self) -> float:
        return self.minutes / 60 * len(self.days) / 7

    def include(self, times: Floats) -> Bools:
        """Return whether each time, in minutes since 1970, is within the usual hours."""
        day, minute = np.divmod(minute_of_cycle(times - (self.start or 0), WEEK), DAY)
        return np.asarray((minute < self.minutes) & np.array([weekday in self.days for weekday in range(7)])[day])


def call_rate(fleet: FleetCalls, jobs: Ints) -> float:
    """Return a unit's chance of being sent to each call while it is on duty and free, or 0 if it has few jobs."""
    silences = Silences(fleet, jobs).calls[1:-1]
    if len(silences) < _MIN_JOBS - 1:
        return 0.0
    mean = float(np.quantile(silences, 0.75)) / math.log(4)
    for _ in range(3):
        mean = float(silences[silences <= _longest_by_chance(len(jobs)) * mean].mean())
    return 1 / mean


def find_hours(
    fleet: FleetCalls, jobs: Ints, rate: float, call_group: Ints | None = None, is_extra: bool = False
) -> DutyHours:
    """Return a unit's hours. `jobs` are its own among the fleet's calls, and `rate` is its `call_rate`.

    `call_group` sorts the calls into a few groups, in each of which the unit is about equally likely to be sent if it
    is on duty. By default they are sorted by how busy the fleet was.
    A unit that `is_extra` at its base is more likely than others to work a daily shift.
    """
    sent = np.bincount(fleet.slot[jobs], minlength=7 * _A_DAY)
    chances = np.bincount(
        fleet.slot, _chances(fleet, jobs, fleet.load if call_group is None else call_group), 7 * _A_DAY
    )
    first, length, doubtful = _daily_window(
        sent.reshape(7, -1).sum(axis=0),
        chances.reshape(7, -1).sum(axis=0),
        _EXTRA_SHIFT_ODDS if is_extra else _SHIFT_ODDS,
    )
    shifts = (first + _A_DAY * np.arange(7)[:, None] + np.arange(length)) % len(sent)  # [day, slot of the shift]
    covered = fleet.coverage.by_slot(168)
    days = _working_days(sent[shifts].sum(axis=1), chances[shifts].sum(axis=1), covered.repeat(2)[shifts].mean(axis=1))
    usual = np.isin(np.arange(len(sent)), shifts[days]).reshape(168, -1).mean(axis=1)
    starts, ends = Silences(fleet, jobs).spells(rate)
    in_spells = hours_by_slot(starts / 60, ends / 60, 168)
    kept = np.minimum(in_spells, usual * covered)
    # Outside its usual hours, a unit was on duty only for about as long as its work there implies.
    busy = hours_by_slot(fleet.sent[jobs] / 60, fleet.freed[jobs] / 60, 168)
    on_duty = np.minimum(in_spells, kept + (1 - usual) * busy * kept.sum() / max(float(busy @ usual), 1e-9))
    start = None if length == _A_DAY else first * SLOT_MINUTES
    attendance = float(kept.sum() / (usual @ covered)) if len(jobs) >= _MIN_JOBS else 0.0
    weekdays = tuple(np.flatnonzero(days).tolist())
    return DutyHours(
        start, length * SLOT_MINUTES, weekdays, on_duty, attendance, ends - starts, doubtful * SLOT_MINUTES
    )


def _chances(fleet: FleetCalls, jobs: Ints, call_group: Ints) -> Floats:
    """Return how likely the unit was to get each call, if it was on duty.

    This goes by the call's group, since a unit that is the last to be sent is quiet at night even when on duty.
    """
    free = fleet.is_free(jobs, fleet.sent)
    free[jobs] = True
    offered = np.bincount(call_group, free)
    return np.asarray(
        free * (np.bincount(call_group[jobs], minlength=len(offered)) / np.maximum(offered, 1))[call_group]
    )


def _daily_window(sent: Ints, chances: Floats, shift_odds: float) -> tuple[int, int, float]:
    """Return the first slot and the length of the unit's working day, and the number of slots that are in doubt."""
    from scipy.special import xlogy

    lengths = np.arange(_SHORTEST_SHIFT_MINUTES // SLOT_MINUTES, _A_DAY - _SHORTEST_OFF_MINUTES // SLOT_MINUTES + 1)
    firsts, total = np.arange(_A_DAY)[:, None], sent.sum()

    def in_each_window(by_slot: Ints | Floats) -> Floats:
        so_far = np.append(0, np.tile(by_slot, 2).cumsum())  # over two days, since a window may pass midnight
        return np.asarray(so_far[firsts + lengths] - so_far[firsts])

    seen, expected = in_each_window(sent), in_each_window(chances)
    expected = np.clip(expected, 1e-9, total - 1e-9)
    odds = xlogy(seen, seen / expected) + xlogy(total - seen, (total - seen) / (total - expected))
    strays_allowed = _STRAY_RATE * seen / expected * (total - expected) + np.sqrt(total) / 2
    odds[(total - seen > strays_allowed) | (seen < expected)] = -np.inf
    # A rate outside the window has to be fitted too, which counts against a window that leaves calls out.
    weights = odds + math.log(shift_odds) + _shift_priors(firsts, lengths) - np.log1p(2 * (total - seen))
    top = max(float(weights.max()), 0.0)
    by_length = np.append(np.exp(weights - top).sum(axis=0), math.exp(-top))  # the last is round the clock
    by_length /= by_length.sum()
    first, longer = map(int, np.unravel_index(weights.argmax(), weights.shape))
    first, length = (0, _A_DAY) if by_length[-1] > 0.5 else (first, int(lengths[longer]))
    return first, length, float(by_length @ np.abs(np.append(lengths, _A_DAY) - length))


def _shift_priors(firsts: Ints, lengths: Ints) -> Floats:
    """Return the log of the chance of each daily shift, before any call is seen.

    Most shifts begin and end on the hour, start in the morning, and last 8 to 14 hours.
    """
    start_hour, hours = firsts * SLOT_MINUTES / 60, lengths * SLOT_MINUTES / 60
    on_the_hour = (start_hour % 1 == 0) * 1 + ((start_hour + hours) % 1 == 0)
    is_usual = ((start_hour >= 6) & (start_hour <= 12)) * 1 + ((hours >= 8) & (hours <= 14))
    weights = _USUAL_SHIFT_ODDS ** (on_the_hour + is_usual)
    return np.asarray(np.log(weights / weights.sum()))


def _working_days(sent: Ints, chances: Floats, times_seen: Floats) -> Bools:
    """Return whether the unit works on each day of the week.

    A day off must have come round twice, or it may be a day in the workshop.
    """
    busiest = np.argsort(-sent)[:4]
    expected = chances * sent[busiest].sum() / max(float(chances[busiest].sum()), 1e-9)
    return np.asarray((sent > _STRAY_RATE * expected) | (expected < _OFF_DAY_CALLS) | (times_seen < 1.75))


def _longest_by_chance(jobs: int) -> float:
    """Return the longest silence that chance explains among so many jobs, as a multiple of the mean silence."""
    return math.log(jobs) + _SILENCE_ODDS


class Silences:
    """The times before a unit's first job, between its jobs, and after its last.

    `calls` has the number of the fleet's calls in each silence, plus one.
    """

    def __init__(self, fleet: FleetCalls, jobs: Ints) -> None:
        self._fleet, self._jobs = fleet, jobs
        self.starts = np.append(60 * fleet.coverage.starts[0], np.maximum.accumulate(fleet.freed[jobs]))
        self.ends = np.append(fleet.sent[jobs], max(60 * fleet.coverage.ends[-1], self.starts[-1]))
        self.ends = np.maximum(self.ends, self.starts)
        self.calls = 1.0 + fleet.sent.searchsorted(self.ends) - fleet.sent.searchsorted(self.starts)

    def spells(self, rate: float) -> tuple[Floats, Floats]:
        """Return the starts and ends of the unit's stretches on duty, given its `call_rate`."""
        minutes, job_minutes = self.ends - self.starts, self._fleet.freed[self._jobs] - self._fleet.sent[self._jobs]
        if rate:
            is_beyond_chance = rate * self.calls > _longest_by_chance(len(self._jobs))
            off = is_beyond_chance & (minutes >= _SHORTEST_OFF_MINUTES)
        else:
            off = minutes > 0
        idle = float(minutes[~off].mean()) if (~off).any() else 0.0
        # A unit waits for its first call. At the end of its shift it is either idle, or still out and on overtime.
        busy_share = job_minutes.mean() / (job_minutes.mean() + idle + 1e-9)
        overtime = busy_share * job_minutes.mean() / 2 if rate else 0.0
        after = (1 - busy_share) * idle - overtime
        starts = np.append(self.starts[0], self.ends[off] - np.minimum(idle, minutes[off] / 2))
        ends = np.append(self.starts[off] + np.minimum(after, minutes[off] / 2), self.ends[-1])
        has_jobs = np.diff([0, *np.flatnonzero(off), len(off) - 1]) > 0
        return starts[has_jobs], np.maximum(ends, starts)[has_jobs]
