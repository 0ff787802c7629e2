"""Move the approximation's state through a handover, at which some units leave and others come on."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...native import helper, routine
from .layout import copy, count_of, split


class UnitChange(NamedTuple):
    """The units that are available before and after a handover. Arrays have room for the most that ever are."""

    old_types: Ints  # [old column]
    new_types: Ints  # [new column]
    came_from: Ints  # [new column]: its old column, or -1 for a unit that comes on
    still_busy: Floats  # [new column]: the chance that a unit which comes on is busy already
    # Scratch:
    leaving: Floats
    one: Floats  # [new column]: the chance that it takes a queued call, if it is new and free
    two: Floats  # and that another such unit does too
    calls: Floats


def make_unit_change(most: int, room: int) -> UnitChange:
    """Return a blank `Change` for at most so many units, and a queue with so much room."""
    (old_types, new_types, came_from), (still_busy, leaving, one, two) = (
        np.zeros((3, most), np.int64),
        np.zeros((4, most)),
    )
    return UnitChange(old_types, new_types, came_from, still_busy, leaving, one, two, np.zeros(most + room + 1))


@helper
def _remove_one(calls: Floats, n: int, busy: float, holds_units_back: bool) -> None:
    """Update a distribution of calls as one of n units leaves, with its call if it has one.

    Its odds of having one are tilted so that on average it is busy with the chance `busy`.
    """
    tilt, surely = 1.0, 1.0
    if holds_units_back:  # then it may be free however many calls there are
        surely = 1e-300
        for k in range(max(n, 1), len(calls)):
            surely += calls[k]
        surely = min(1.0, busy / surely)
    for _ in range(8):
        found, slope = 0.0, 1e-300
        for k in range(1, len(calls)):
            chance = surely if k >= n else tilt * k / (tilt * k + n - k)
            found, slope = found + calls[k] * chance, slope + (k < n) * calls[k] * chance * (1 - chance)
        change = min(1.5, max(-1.5, (busy - found) / slope))
        tilt *= math.exp(change)
        if abs(change) < 0.03:
            break
    for k in range(1, len(calls)):
        moved = calls[k] * (surely if k >= n else tilt * k / (tilt * k + n - k))
        calls[k - 1] += moved
        calls[k] -= moved


@helper
def _hand_over_count(
    in_pool: Bools, holds_units_back: bool, change: UnitChange, before: int, n: int, old: Floats, new: Floats
) -> None:
    """Fill in one pool's number of calls after a handover, and the `one` and `two` of the pool's new units."""
    room, staying, size, free = len(old) - before - 1, 0, 0, 0.0
    for column in range(before):
        staying += in_pool[change.old_types[column]]
    calls = change.calls[: staying + room + 1]
    copy(old[: len(calls)], calls)
    for column in range(before):
        if change.leaving[column] >= 0 and in_pool[change.old_types[column]]:
            _remove_one(calls, staying, change.leaving[column], holds_units_back)
            staying -= 1
    for b in range(n):
        size += in_pool[change.new_types[b]]
        free += in_pool[change.new_types[b]] * (change.came_from[b] < 0) * (1 - change.still_busy[b])
    for k in range(len(new)):
        new[k] = calls[k] if k <= staying + room else 0.0
    if holds_units_back:
        for k in range(staying + room + 1, len(calls)):
            new[min(k, size + room)] += calls[k]
    one = two = 0.0
    for q in range(1, len(new) - staying):
        taken = min(q, free)
        one += new[staying + q] * (taken / free if q < free else 1.0)
        two += new[staying + q] * (taken * (taken - 1) / (free * (free - 1)) if q < free else 1.0)
    for b in range(n):
        if change.came_from[b] < 0 and in_pool[change.new_types[b]]:
            change.one[b], change.two[b] = max(change.one[b], one), max(change.two[b], two)
            if change.still_busy[b] > 0:
                for k in range(size + room, -1, -1):
                    new[k] += change.still_busy[b] * ((new[k - 1] if k else 0.0) - new[k])


@routine
def hand_over(
    pools: Bools, holds_units_back: bool, change: UnitChange, before: int, n: int, old: Floats, new: Floats
) -> None:
    """Fill in the state `new` of n units, from the state `old` of the units that were there `before` the handover."""
    (busy, covariance), (new_busy, new_covariance) = split(old, before), split(new, n)
    came_from, still_busy, one, two = change.came_from, change.still_busy, change.one, change.two
    copy(busy, change.leaving)
    for b in range(n):
        one[b] = two[b] = 0.0
        if came_from[b] >= 0:
            change.leaving[came_from[b]] = -1.0
    for pool in range(len(pools)):
        _hand_over_count(
            pools[pool],
            holds_units_back,
            change,
            before,
            n,
            old[count_of(len(pools), old, before, pool)],
            new[count_of(len(pools), new, n, pool)],
        )
    for b in range(n):
        new_busy[b] = busy[came_from[b]] if came_from[b] >= 0 else still_busy[b] + (1 - still_busy[b]) * one[b]
    for b in range(n):
        for a in range(n):
            if came_from[a] >= 0 and came_from[b] >= 0:
                value = covariance[came_from[b] * before + came_from[a]]
            elif came_from[a] < 0 and came_from[b] < 0:
                value = (a != b) * (1 - still_busy[a]) * (1 - still_busy[b]) * (min(two[a], two[b]) - one[a] * one[b])
            else:
                fresh, other = (a, b) if came_from[a] < 0 else (b, a)
                value = (1 - still_busy[fresh]) * one[fresh] * (1 - new_busy[other])
            new_covariance[b * n + a] = value
