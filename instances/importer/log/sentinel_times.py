"""Find the stamps that a system writes where a crew gave none. They look like times, and are not."""

import numpy as np

from ....model.arrays import Bools, Floats

_MIN_SPIKE_ROWS, _MIN_SHARE = 10, 0.005
_TIMES_CHANCE = 5
_LONG = 3  # a job is long if it takes this many times the median


def at_midnight(seconds_of_day: Floats) -> Bools:
    """Return which stamps are at exactly 00:00:00, if those are far more than any other time of day has."""
    there, others = seconds_of_day == 0, seconds_of_day[seconds_of_day > 0]
    by_chance = len(others) / min(1440, len(np.unique(others[:100_000])) or 1)
    return np.asarray(there & (there.sum() >= _MIN_SPIKE_ROWS + _TIMES_CHANCE * by_chance))


def timed_out(minutes: Floats) -> Bools:
    """Return which jobs share one long length to the minute, as when open calls are closed after eight hours."""
    known = minutes[minutes > 0].round()
    if len(known) < _MIN_SPIKE_ROWS:
        return np.zeros(len(minutes), bool)
    lengths, counts = np.unique(known[known > _LONG * np.median(known)], return_counts=True)
    if counts.max(initial=0) < max(_MIN_SPIKE_ROWS, _MIN_SHARE * len(known)):
        return np.zeros(len(minutes), bool)
    spike = lengths[counts.argmax()]
    beside = counts[(lengths != spike) & (np.abs(lengths - spike) <= 15)].max(initial=0)
    return np.asarray((minutes.round() == spike) & (counts.max() >= _TIMES_CHANCE * beside))
