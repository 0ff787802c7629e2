"""When each unit is next free, as shifts start and end and breaks are taken."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..native import helper
from .scenario import BREAK, END, START, Roster

_MOST_KEPT = 200_000


class UnitStates(NamedTuple):
    """The time at which each unit and each dispatch group is next free, and how far the roster has been played."""

    free: Floats  # [unit]: when it is next free; infinite if it is off duty
    end: Floats  # [unit]: when its shift ends
    group_free: Floats  # [group]: the earliest `free` of its units
    times: Floats  # the three above are views of this
    idle: Floats  # [k, time]: `times` after k × `stride` of a cycle's events, if no call has come
    stride: int
    clock: Floats  # see below
    event: Ints  # one value: the roster's next event


# The fields of `UnitStates.clock`: when the cycle of the roster's next event began,
# when the queue was last served, and when the latest call in hand ends.
CYCLE_START, NOW, QUIET = range(3)


def make_unit_states(roster: Roster) -> UnitStates:
    units, groups = len(roster.base), len(roster.first) - 1
    times = np.zeros(2 * units + groups)
    stride = 1 + len(roster.time) * len(times) // _MOST_KEPT
    idle = np.zeros(((len(roster.time) - 1) // stride + 1, len(times)))
    views = (times[:units], times[units : 2 * units], times[2 * units :])
    return UnitStates(*views, times, idle, stride, np.zeros(3), np.zeros(1, np.int64))


@helper
def update_group(roster: Roster, units: UnitStates, group: int) -> None:
    """Recompute when a dispatch group next has a free unit, after a change to one of its units."""
    earliest = math.inf
    for k in range(roster.first[group], roster.first[group + 1]):
        earliest = min(earliest, units.free[roster.by_group[k]])
    units.group_free[group] = earliest


@helper
def _play(roster: Roster, units: UnitStates, event: int, cycle_start: float) -> None:
    """Apply one of the roster's events: the start of a shift, the end of one, or a break."""
    now, unit, kind = cycle_start + roster.time[event], roster.unit[event], roster.kind[event]
    if kind == START:
        units.free[unit], units.end[unit] = now, now + roster.minutes[event]
    elif kind == END:
        units.free[unit] = math.inf
    elif kind == BREAK:  # a busy unit finishes its call first, and then takes the break in full
        units.free[unit] = max(units.free[unit], now) + roster.minutes[event]
    update_group(roster, units, roster.group[unit])


@helper
def play_until(roster: Roster, units: UnitStates, time: float) -> None:
    """Apply all the roster's events up to a time."""
    event, cycle_start = units.event[0], units.clock[CYCLE_START]
    while cycle_start + roster.time[event] <= time:
        _play(roster, units, event, cycle_start)
        event += 1
        if event == len(roster.time):
            event, cycle_start = 0, cycle_start + roster.cycle
    units.event[0], units.clock[CYCLE_START], units.clock[NOW] = event, cycle_start, time


@helper
def record_idle_states(roster: Roster, units: UnitStates) -> None:
    """Play one cycle without calls and keep its states in `idle`, so that `skip_to` can jump to them."""
    for unit in range(len(units.free)):
        units.free[unit], units.end[unit] = roster.first_free[unit], roster.first_end[unit]
    for group in range(len(units.group_free)):
        update_group(roster, units, group)
    for event in range(len(roster.time)):
        if event % units.stride == 0:
            for k in range(len(units.times)):
                units.idle[event // units.stride, k] = units.times[k]
        _play(roster, units, event, 0.0)


@helper
def skip_to(roster: Roster, units: UnitStates, time: float) -> None:
    """Jump to a state with no calls in hand, at or shortly before a time of the first cycle."""
    low, high = 0, len(units.idle)
    while high - low > 1:
        middle = (low + high) // 2
        if roster.time[middle * units.stride - 1] <= time:
            low = middle
        else:
            high = middle
    saved = units.idle[low]
    for k in range(len(saved)):
        units.times[k] = saved[k]
    units.event[0] = low * units.stride
    units.clock[CYCLE_START] = units.clock[NOW] = units.clock[QUIET] = 0.0


@helper
def shift_unit_times(units: UnitStates, minutes: float) -> None:
    """Count the units' times from an origin that is so many minutes later."""
    for k in range(len(units.times)):
        units.times[k] -= minutes
    for k in range(len(units.clock)):
        units.clock[k] -= minutes


@helper
def next_change(roster: Roster, units: UnitStates, counting_units: bool) -> float:
    """Return when a group next gets a free unit, or the roster next has an event.

    With `counting_units`, any unit that comes free is a change, even if its group has a free one already.
    """
    now, earliest = units.clock[NOW], units.clock[CYCLE_START] + roster.time[units.event[0]]
    for group in range(len(units.group_free)):
        if units.group_free[group] > now:
            earliest = min(earliest, units.group_free[group])
        elif counting_units:
            for k in range(roster.first[group], roster.first[group + 1]):
                free = units.free[roster.by_group[k]]
                earliest = min(earliest, free if free > now else math.inf)
    return float(earliest)


@helper
def has_more_free(roster: Roster, units: UnitStates, than: int, time: float) -> bool:
    """Return whether more than so many units, of any type, are free at a time."""
    free = 0
    for group in range(len(units.group_free)):
        if units.group_free[group] <= time:
            for k in range(roster.first[group], roster.first[group + 1]):
                free += units.free[roster.by_group[k]] <= time
            if free > than:
                return True
    return False


@helper
def pick_unit(roster: Roster, units: UnitStates, group: int, handicap: Floats, time: float, chance: float) -> int:
    """Pick one of the free units at a group's base whose type has the group's handicap. All are equally likely."""
    first, last = roster.beside[group, 0], roster.beside[group, 1]
    unit = roster.by_group[roster.first[group]]
    if last - first == 1:
        return int(unit)
    own, free = handicap[roster.unit_type[unit]], 0
    for k in range(first, last):
        unit = roster.by_group[k]
        free += (units.free[unit] <= time) & (handicap[roster.unit_type[unit]] == own)
    skip = int(chance * free)
    for k in range(first, last):
        unit = roster.by_group[k]
        skip -= (units.free[unit] <= time) & (handicap[roster.unit_type[unit]] == own)
        if skip < 0:
            break
    return int(unit)
