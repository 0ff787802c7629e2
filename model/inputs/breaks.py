"""A warning for a plan whose breaks leave no unit free, or far fewer than are on duty."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Ints
from ..clock import time_label
from .instance import Instance
from .plan import Plan, Unit
from .shifts import STAGGERING_FORMAT, type_of

_MOST_TIMES_NAMED = 3


def breaks_note(instance: Instance, plan: Plan) -> str:
    """Say when the plan's breaks leave no unit free, or far fewer, and give the remedy. Blank if they never do."""
    if not any(unit.breaks for unit in plan):
        return ""
    cycle, has_calls = instance.cycle_minutes, _has_calls(instance)
    for whom, fleet in _fleets(instance, plan):
        on_duty, away = _on_duty_and_away(fleet, cycle)
        if (nobody := has_calls & (away > 0) & (away == on_duty)).any():
            remedy = _remedy(instance, fleet, nobody, is_alone=away[nobody].max() == 1)
            return f"No unit{whom} is free {_when(nobody)}, because every one on duty is then on a break. {remedy}"
    on_duty, away = _on_duty_and_away(plan, cycle)
    # Breaks that only a default has brought together deserve a warning sooner than those that someone chose.
    by_default = _on_duty_and_away(_with_default_breaks(instance, plan), cycle)[1]
    far_fewer = has_calls & ((2 * away > on_duty) | ((by_default >= 2) & (3 * by_default >= on_duty)))
    if not far_fewer.any():
        return ""
    worst = int(np.where(far_fewer, away / np.maximum(on_duty, 1), 0).argmax())
    return (
        f"Far fewer units are free {_when(far_fewer)}: as many as {away[worst]} of the {on_duty[worst]} on duty are on "
        f"a break at once. {_remedy(instance, plan, far_fewer, is_alone=False)}"
    )


def _fleets(instance: Instance, plan: Plan) -> Iterator[tuple[str, Plan]]:
    """Yield the whole plan, and then the part of it that each priority is limited to, with words that say which."""
    yield "", plan
    for priority, calls in zip(instance.priorities, instance.demand.priority_calls, strict=True):
        if calls.any() and not all(priority.pool):
            usable = tuple(unit for unit in plan if priority.pool[instance.type_index[unit.unit_type]])
            yield f" that may be sent to priority {priority.name!r}", Plan(usable)


def _on_duty_and_away(plan: Plan, cycle_minutes: int) -> tuple[Ints, Ints]:
    """Count, for each minute of the cycle, the units on duty and those of them that are on a break."""
    on_duty = Plan(tuple(replace(unit, breaks=()) for unit in plan)).available_by_minute(cycle_minutes)
    return on_duty, on_duty - plan.available_by_minute(cycle_minutes)


def _has_calls(instance: Instance) -> Bools:
    """Mark the minutes of the cycle in which calls arrive and are counted."""
    demand, minutes = instance.demand, np.arange(instance.cycle_minutes)
    is_counted = (minutes - instance.origin) % instance.cycle_minutes < instance.horizon_minutes
    return np.asarray(is_counted & (demand.per_minute[demand.starts.searchsorted(minutes, "right") - 1] > 0))


def _with_default_breaks(instance: Instance, plan: Plan) -> Plan:
    """Keep the units whose breaks are where the older formats put blank ones, in the middle of their windows."""

    def has_default_breaks(unit: Unit) -> bool:
        shift = type_of(unit, unit.start, instance.shifts)
        return shift is not None and unit.breaks == shift.usual_breaks

    return Plan(tuple(filter(has_default_breaks, plan)) if instance.format < STAGGERING_FORMAT else ())


def _remedy(instance: Instance, plan: Plan, short: Bools, is_alone: bool) -> str:
    """`short` marks the minutes that the warning is about. `is_alone` says that only one unit is on duty in them."""
    if is_alone:
        return "Move the break to a time when another unit is on duty, or write none under `breaks` if it takes calls."
    if _on_duty_and_away(_with_default_breaks(instance, plan), instance.cycle_minutes)[1][short].max() >= 2:
        return (
            f"Under format {instance.format}, breaks that the plan leaves blank all fall in the middle of their "
            "window, which can make the plan look worse than it is. Write each crew's times in the plan's `breaks` "
            f"column, or leave it blank and set format = {STAGGERING_FORMAT} in instance.toml to have them staggered."
        )
    return (
        "Give the crews different times in the plan's `breaks` column, or widen the breaks' windows in instance.toml."
    )


def _when(marked: Bools) -> str:
    """Describe the marked minutes of the cycle, such as `from 01:30 to 02:00 and from 13:30 to 14:00`."""
    if marked.all():
        return "at any time"
    cycle = len(marked)
    starts, ends = np.flatnonzero(marked & ~np.roll(marked, 1)), np.flatnonzero(~marked & np.roll(marked, 1))
    if ends[0] < starts[0]:  # the last stretch runs past the end of the cycle
        ends = np.roll(ends, -1)
    stretches = zip(starts.tolist(), ends.tolist(), strict=True)
    times = [f"from {time_label(start, cycle)} to {time_label(end, cycle)}" for start, end in stretches]
    if len(times) > _MOST_TIMES_NAMED:
        times[_MOST_TIMES_NAMED - 1 :] = [f"at {len(times) - _MOST_TIMES_NAMED + 1} other times"]
    return " and ".join(filter(None, [", ".join(times[:-1]), times[-1]]))
