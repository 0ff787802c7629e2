"""Who is free when, as the roster unfolds."""

import math
from typing import NamedTuple

from ..arrays import Floats
from ..compiled import helper
from .world import BREAK, END, START, Roster


class Crews(NamedTuple):
    free: Floats  # [unit]: when it is next free; infinite if it is off duty
    end: Floats  # [unit]: when its shift ends
    base_free: Floats  # [base]: the earliest `free` of its units


@helper
def update_base(roster: Roster, crews: Crews, base: int) -> None:
    earliest = math.inf
    for k in range(roster.first[base], roster.first[base + 1]):
        earliest = min(earliest, crews.free[roster.by_base[k]])
    crews.base_free[base] = earliest


@helper
def reset(roster: Roster, crews: Crews) -> None:
    """Everyone as at the origin, with no calls in hand."""
    for unit in range(len(crews.free)):
        crews.free[unit], crews.end[unit] = roster.first_free[unit], roster.first_end[unit]
    for base in range(len(crews.base_free)):
        update_base(roster, crews, base)


@helper
def shift_times(crews: Crews, minutes: float) -> None:
    for unit in range(len(crews.free)):
        crews.free[unit] += minutes
        crews.end[unit] += minutes
    for base in range(len(crews.base_free)):
        crews.base_free[base] += minutes


@helper
def play_until(roster: Roster, crews: Crews, time: float, event: int, lap: float) -> tuple[int, float]:
    """Play the events up to `time`. `lap` is when the next event's cycle began. Returns both, moved on."""
    while lap + roster.time[event] <= time:
        now, unit, kind = lap + roster.time[event], roster.unit[event], roster.kind[event]
        if kind == START:
            crews.free[unit], crews.end[unit] = now, now + roster.minutes[event]
        elif kind == END:
            crews.free[unit] = math.inf
        elif kind == BREAK:  # a busy unit finishes its call first, and then takes the break in full
            crews.free[unit] = max(crews.free[unit], now) + roster.minutes[event]
        update_base(roster, crews, roster.base[unit])
        event += 1
        if event == len(roster.time):
            event, lap = 0, lap + roster.cycle
    return event, lap


@helper
def pick_unit(roster: Roster, crews: Crews, base: int, time: float, chance: float) -> int:
    """One of the base's free units, all equally likely."""
    free = 0
    for k in range(roster.first[base], roster.first[base + 1]):
        free += crews.free[roster.by_base[k]] <= time
    skip, unit = int(chance * free), 0
    for k in range(roster.first[base], roster.first[base + 1]):
        unit = roster.by_base[k]
        skip -= crews.free[unit] <= time
        if skip < 0:
            break
    return unit
