"""Find the stretches of time that a log really covers, so that missing days do not dilute its rates."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....model.arrays import Bools, Floats, Ints

_PLAUSIBLE = 5.0  # calls expected in a silence that can still be chance
_THIN_DAY = 0.4
_EMPTY_DAY_ODDS = 6.0  # whole days with no call are a gap if the log odds against chance pass this, over all the days
_THURSDAY = 72  # hours from a Monday to the start of 1970


@dataclass(frozen=True)
class Coverage:
    """The spans of time that a log covers, in order, as hours since 1970."""

    starts: Floats
    ends: Floats

    @property
    def hours(self) -> float:
        return float((self.ends - self.starts).sum())

    def holds(self, hours: Floats) -> Bools:
        """Return whether each time, in hours since 1970, is covered."""
        span = self.starts.searchsorted(hours, "right") - 1
        return np.asarray((span >= 0) & (hours <= self.ends[span]))

    def by_slot(self, slots: int) -> Floats:
        """Return the hours that are covered in each hour of a cycle that is `slots` hours long."""
        return hours_by_slot(self.starts, self.ends, slots)

    def between(self, first_hour: float, last_hour: float = math.inf) -> "Coverage":
        kept = (self.ends > first_hour) & (self.starts < last_hour)
        return Coverage(np.maximum(self.starts[kept], first_hour), np.minimum(self.ends[kept], last_hour))

    @cached_property
    def days(self) -> Ints:
        """The days that are at least partly covered, counted from 1970."""
        spans = zip(self.starts // 24, np.maximum(np.ceil(self.ends / 24), self.starts // 24 + 1), strict=True)
        return np.unique(np.concatenate([np.arange(first, last) for first, last in spans])).astype(np.int64)

    def on_days(self, days: Ints) -> "Coverage":
        starts, ends = np.maximum(self.starts, 24.0 * days[:, None]), np.minimum(self.ends, 24.0 * days[:, None] + 24)
        return Coverage(starts[starts < ends], ends[starts < ends])


def slot_of(hours: Floats, slots: int) -> Ints:
    """Turn hours since 1970 into the hour of the day, or of the week from Monday if there are 168 `slots`."""
    return np.asarray(np.floor(hours + _THURSDAY).astype(np.int64) % slots)


def minute_of_cycle(minutes: Floats, cycle_minutes: int) -> Ints:
    """Turn minutes since 1970 into the minute of the day, or of the week from Monday."""
    return np.asarray(np.floor(minutes + 60 * _THURSDAY).astype(np.int64) % cycle_minutes)


def hours_by_slot(starts: Floats, ends: Floats, slots: int) -> Floats:
    """Return how many hours of some spans fall in each hour of the cycle. The spans are in hours since 1970."""

    def up_to(times: Floats) -> Floats:
        cycles, rest = np.divmod(times + _THURSDAY, slots)
        slot = rest.astype(np.int64)
        later = len(times) - np.bincount(slot, minlength=slots).cumsum()
        return np.asarray(cycles.sum() + later + np.bincount(slot, rest - slot, slots))

    return up_to(ends) - up_to(starts)


def find_coverage(hours: Floats) -> Coverage:
    """Return what a log covers, from the times of all its rows.

    A silence that is too long to be chance, at the log's usual rates, is a gap in the log.
    """
    times = np.unique(hours)
    days = np.unique(times // 24)
    slots = 168 if len(days) >= 15 else 24
    # At first, take every day as covered but for long breaks, so that a thin log's quiet days count.
    breaks = np.flatnonzero(np.diff(days) > max(3, 10 * float(np.median(np.diff(days, prepend=days[0])))))
    coverage = Coverage(24 * days[np.append(0, breaks + 1)], 24 * days[np.append(breaks, -1)] + 24)
    for _ in range(3):
        seen = times[coverage.holds(times)]
        rates = np.bincount(slot_of(seen, slots), minlength=slots) / np.maximum(coverage.by_slot(slots), 1)
        coverage = _without_gaps(times, rates)
    return _without_thin_days(coverage, times, rates)


def _expected(hours: Floats, rates: Floats) -> Floats:
    """Return the running total of expected calls at each time, given the rate in each hour of the cycle."""
    cycles, rest = np.divmod(hours + _THURSDAY, len(rates))
    return np.asarray(cycles * rates.sum() + np.interp(rest, np.arange(len(rates) + 1), np.append(0, rates.cumsum())))


def _without_gaps(times: Floats, rates: Floats) -> Coverage:
    """Return the stretches between silences that are too long for chance, apart from a few stray calls."""
    midnights, before = times // 24 * 24, _expected(times, rates)
    empty_days = _expected(midnights[1:], rates) - _expected(midnights[:-1] + 24, rates)
    gaps = np.flatnonzero(
        (np.diff(before) > math.log(len(times)) + 9)
        | (empty_days > math.log(len(np.unique(midnights))) + _EMPTY_DAY_ODDS)
    )
    first, last = np.append(0, gaps + 1), np.append(gaps, len(times) - 1)
    strays = (last - first < 4) & (last - first < (last - first).max() / 20)
    first, last = first[~strays], last[~strays]
    # A stretch reaches to midnight if the silence up to there is plausible.
    early = before[first] - _expected(midnights[first], rates) < _PLAUSIBLE
    late = _expected(midnights[last] + 24, rates) - before[last] < _PLAUSIBLE
    return Coverage(np.where(early, midnights[first], times[first]), np.where(late, midnights[last] + 24, times[last]))


def _without_thin_days(coverage: Coverage, times: Floats, rates: Floats) -> Coverage:
    """Leave out each day with only a small part of its usual calls, since it was only partly exported."""
    starts, ends = [], []
    for start, end in zip(coverage.starts, coverage.ends, strict=True):
        edges = np.unique(np.clip(np.arange(start // 24, end // 24 + 2) * 24, start, end))
        expected, seen = np.diff(_expected(edges, rates)), np.diff(times.searchsorted(edges))
        full = (seen >= _THIN_DAY * expected) | (expected - seen < 5 * np.sqrt(expected))
        runs = np.flatnonzero(np.diff(full, prepend=False, append=False))
        starts += edges[runs[::2]].tolist()
        ends += edges[runs[1::2]].tolist()
    return Coverage(np.array(starts), np.array(ends)) if starts else coverage
