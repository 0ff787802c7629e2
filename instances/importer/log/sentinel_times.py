"""Stamps that a system writes where a crew gave none. They look like times, and are not."""

import numpy as np

from ....model.arrays import Bools, Floats

_MIN_SPIKE_ROWS, _MIN_SHARE = 10, 0.005
_TIMES_CHANCE = 5
_LONG = 3  # times the median job


def at_midnight(seconds_of_day: Floats) -> Bools:
    """Those at exactly 00:00:00, if they are far more than the other times of day have."""
    there, others = seconds_of_day == 0, seconds_of_day[seconds_of_day > 0]
    by_chance = len(others) / min(1440, len(np.unique(others[:100_000])) or 1)
    return np.asarray(there & (there.sum() >= _MIN_SPIKE_ROWS + _TIMES_CHANCE * by_chance))


def timed_out(minutes: Floats) -> Bools:
    """Long jobs that many rows share to the minute, as when calls that are left open are closed after eight hours."""
    known = minutes[minutes > 0].round()
    if len(known) < _MIN_SPIKE_ROWS:
        return np.zeros(len(minutes), bool)
    lengths, counts = np.unique(known[known > _LONG * np.median(known)], return_counts=True)
    if counts.max(initial=0) < max(_MIN_SPIKE_ROWS, _MIN_SHARE * len(known)):
        return np.zeros(len(minutes), bool)
    spike = lengths[counts.argmax()]
    beside = counts[(lengths != spike) & (np.abs(lengths - spike) <= 15)].max(initial=0)
    return np.asarray((minutes.round() == spike) & (counts.max() >= _TIMES_CHANCE * beside))
