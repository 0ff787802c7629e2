"""Find days on which calls surged, as in a storm or at New Year. A service then runs more units than its plan has."""

import numpy as np

from ....model.arrays import Ints
from ....model.clock import DAY
from .calls import Calls

_WINDOW_MINUTES = 4 * 60
_TIMES_USUAL, _DEVIATIONS = 1.75, 5.0  # a surge has both so many times the usual calls, and so many more than chance
# If over this share of the days surge, that is normal for the service, as busy weekends are.
_MAX_SHARE = 0.15


def surge_days(calls: Calls) -> Ints:
    """Return the days, counted from 1970, on which some four hours had far more calls than is usual."""
    days, windows = calls.coverage.days, DAY // _WINDOW_MINUTES
    day = days.searchsorted(calls.day).clip(max=len(days) - 1)
    window = (calls.came % DAY // _WINDOW_MINUTES).astype(np.int64)
    cell = day * windows + window
    counts = np.bincount(cell, minlength=len(days) * windows).reshape(-1, windows)
    usual = np.quantile(counts, 0.6, axis=0)
    is_beyond_chance = 2 * (np.sqrt(counts) - np.sqrt(usual + 1)) > _DEVIATIONS
    surged = ((counts > _TIMES_USUAL * usual) & is_beyond_chance).any(axis=1)
    return days[surged] if surged.mean() <= _MAX_SHARE else days[:0]


def dates_of(days: Ints) -> list[str]:
    """Turn days that are counted from 1970 into dates such as 2024-03-01."""
    return [str(np.datetime64(day, "D")) for day in days.tolist()]
