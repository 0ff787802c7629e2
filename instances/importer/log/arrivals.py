"""Find the arrival times in a log that cannot be believed.

A crew that did not mark its arrival often gets one all the same: the moment of its dispatch, or the moment at which it
left the scene. One such stamp may be true, so they are left out only where they form a spike far beyond chance.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ....model.arrays import Bools, Floats, Ints

# A spike is looked for within each of these minutes of a stamp, and is set against the minutes that follow.
_SPIKE_WIDTHS, _MINUTES_BESIDE = (2.5 / 60, 0.5), 1.0
_MIN_SPIKE_ROWS, _TIMES_THE_USUAL, _TIMES_THE_NEXT_MINUTE = 5, 4.0, 1.5
# Arrivals on leaving are true if their median is at most this many times the median response.
_SLOWER = 1.25
# An arrival on clearing is never believed if it takes over this many times the median response.
_FAR_TOO_SLOW = 3.0


class ArrivalFault(IntEnum):
    """Why a logged arrival is left out."""

    NONE = 0
    AT_DISPATCH = 1
    ON_LEAVING = 2


@dataclass(frozen=True)
class UnitTimes:
    """When each call's unit reached each stage, in minutes after its dispatch. NaN where there is no stamp."""

    arrived: Floats
    transporting: Floats
    cleared: Floats


def find_arrival_faults(stamps: UnitTimes) -> Ints:
    """Return an `ArrivalFault` for each call."""
    found = np.zeros(len(stamps.arrived), np.int8)
    found[_spike_at_zero(stamps.arrived)] = ArrivalFault.AT_DISPATCH
    response = np.where(found == ArrivalFault.NONE, stamps.arrived, np.nan)
    if not np.isfinite(response).any():
        return found
    for left in (stamps.transporting, stamps.cleared):
        spike = _spike_at_zero(left - response)
        others = response[np.isfinite(response) & ~spike]
        # If the responses are like any others, it is the other stamp that is false, or the run was called off.
        if spike.any() and len(others) and np.median(response[spike]) > _SLOWER * np.median(others):
            found[spike] = ArrivalFault.ON_LEAVING
    usual = np.nanmedian(np.where(found == ArrivalFault.NONE, response, np.nan))
    found[(response > stamps.cleared - 0.5) & (response > _FAR_TOO_SLOW * usual)] = ArrivalFault.ON_LEAVING
    return found


def _spike_at_zero(minutes: Floats) -> Bools:
    """Return which gaps between two stamps are about zero, if those are far more than the longer gaps suggest."""
    known = minutes[np.isfinite(minutes)]
    if len(known) and are_whole_minutes(known):
        return _spike_in_whole_minutes(minutes.round())
    spike = np.zeros(len(minutes), bool)
    for width in _SPIKE_WIDTHS:
        inside = np.abs(minutes) <= width
        usual = ((known > width) & (known <= width + _MINUTES_BESIDE)).sum() * width / _MINUTES_BESIDE
        if (inside & ~spike).sum() >= _MIN_SPIKE_ROWS + _TIMES_THE_USUAL * usual:
            spike = inside
    return spike


def _spike_in_whole_minutes(minutes: Floats) -> Bools:
    """Return which zeros are false, in a log of whole minutes.

    A logged 0 can be a true response of under a minute, so as many zeros stay as the next minutes suggest.
    """
    step = int(np.gcd.reduce(minutes[minutes > 0].astype(np.int64))) or 1  # some logs count in fives
    zeros, next_up, after = np.flatnonzero(minutes == 0), (minutes == step).sum(), (minutes == 2 * step).sum()
    spike = np.zeros(len(minutes), bool)
    if len(zeros) >= _MIN_SPIKE_ROWS + _TIMES_THE_NEXT_MINUTE * next_up + 2 * np.sqrt(next_up):
        true_zeros = round(next_up * min(1.0, next_up / max(1, after)) / 2)  # a 0 stands for only half a minute
        spike[zeros] = True
        spike[zeros[np.linspace(0, len(zeros) - 1, true_zeros).astype(np.int64)]] = False
    return spike


def are_whole_minutes(minutes: Floats) -> bool:
    """Return whether nearly all the times are whole minutes."""
    return bool((np.abs(minutes - minutes.round()) < 1e-4).mean() > 0.95)
