"""How the states of one stage are numbered.

Units that share a base, a type, a shift and an on-scene time are interchangeable, so a state holds only how many of
each such group are busy. A state's number is mixed-radix, a digit for each group. The five lowest digits are always
single units, which makes a tile of 32 states that a kernel holds in registers. With fewer than five units, the spare
digits belong to nobody and are always 1. So the last state is always "all busy", and the queue's states follow it.
"""

import math
from collections import defaultdict
from typing import NamedTuple

from ...arrays import Floats, Ints
from ...clock import time_label
from ...errors import TooLargeError
from ..stages import Stages

LOW = 5
TILE = 1 << LOW
BLOCK = 32  # tiles that are summed in the state's own precision, before their total joins the others in double
MAX_UNITS = 22
MAX_STATES = 1 << MAX_UNITS

Group = tuple[int, ...]


class Space(NamedTuple):
    """A stage's numbering, and what each state does with a call. Digits run from lowest to highest."""

    stride: Ints  # [digit], then the number of states
    size: Ints  # [digit]: its largest value
    digits: Ints  # [tile, digit]
    # The tables have a tile of values for each tile and digit. Few differ, and kept once they fit in cache.
    entry: Ints  # [tile, digit]: where those values begin
    arrivals: Floats  # P(a call goes to this digit's group), from the state with that digit one lower
    drives: Floats  # the same, times the mean drive
    longer: Floats  # the same, times the share by which the priority lengthens the time on scene. Empty if none does
    in_time: Floats  # [state]: P(a call is sent a unit at once, and it is in time). Empty if calls are in groups


def group_units(stages: Stages) -> list[list[Group]]:
    """Return each stage's groups of interchangeable plan rows, lowest digit first."""
    alike = defaultdict(list)
    for row, unit in enumerate(stages.plan):
        hours = (unit.start, unit.minutes, unit.daily, unit.breaks)
        alike[unit.base, stages.unit_type[row], hours, stages.on_scene[row]].append(row)
    group_of = {row: group for group in map(tuple, alike.values()) for row in group}

    def groups(units: tuple[int, ...]) -> list[Group]:
        by_first_row = {group_of[row][0]: group_of[row] for row in units}
        return sorted(by_first_row.values(), key=lambda group: (len(group), group))

    if len(alike) < len(group_of):
        for stage in stages.all:
            # Units split off for the low digits stay apart in every stage, so no handover has to regroup.
            while shared := [group for group in groups(stage.units)[:LOW] if len(group) > 1]:
                single, rest = shared[0][:1], shared[0][1:]
                group_of |= dict.fromkeys(single, single) | dict.fromkeys(rest, rest)
    return [groups(stage.units) for stage in stages.all]


def count_states(groups: list[Group]) -> int:
    """Return the number of states without a queue, which is never less than one tile."""
    return max(TILE, math.prod(len(group) + 1 for group in groups))


def refuse_if_too_large(stages: Stages, groups: list[list[Group]]) -> None:
    """Raise a `TooLargeError` if some stage has more states than the exact engine allows."""
    stage, largest = max(zip(stages.all, groups, strict=True), key=lambda pair: count_states(pair[1]))
    if count_states(largest) > MAX_STATES:
        when = time_label(stages.origin + stage.start, stages.instance.cycle_minutes)
        raise TooLargeError(
            f"The plan has {len(stage.units)} units on duty at {when}, which is too large for the exact engine. Its "
            f"limit is {MAX_STATES:,} states: {MAX_UNITS} units on duty at once, more if they share bases and shifts. "
            "Use --engine approx or --engine simulate."
        )
