"""plan.csv."""

import math
from pathlib import Path

from ..model import Plan
from ..model.clock import DAY
from ..model.instance import Bases, ShiftType
from ..model.plan import Unit
from .folder import MAX_ROWS, Folder
from .problems import notice, quoted
from .tables import Table, read_table
from .times import Time


def read_plan(path: Path, folder: Folder, bases: Bases | None, shifts: tuple[ShiftType, ...] | None) -> Plan | None:
    """`bases` and `shifts` are None when their own files could not be read."""
    optional = ["on_scene_minutes", "fixed", "shift_type"]
    table = read_table(
        path, ["unit", "base", "start", "end"], optional, folder.dialect, folder.problems, MAX_ROWS["plan"]
    )
    if table is None:
        return None
    cycle = folder.cycle_minutes
    names, base_names, types = table.names("unit"), table.texts("base"), table.texts("shift_type")
    table.references("base", bases.index if bases else None, "bases.csv")
    type_index = None if shifts is None else {shift.name: k for k, shift in enumerate(shifts)}
    named = table.references("shift_type", type_index, "instance.toml", required=False)
    on_scene = table.numbers("on_scene_minutes", required=False, low=0.001, high=100_000)
    fixed, units = table.flags("fixed"), []
    for row, (start, minutes, daily) in enumerate(_hours(table, cycle)):
        scene = None if math.isnan(on_scene[row]) else float(on_scene[row])
        unit = Unit(names[row], base_names[row], start, minutes, daily, scene, fixed[row], types[row] or None)
        if shifts and named[row] >= 0:
            shift = shifts[named[row]]
            if minutes != shift.minutes or not set(unit.starts(cycle)) <= set(shift.starts):
                message = f"shift type {quoted(shift.name)} has no such start and length. Correct it."
                table.complain(message, row, "shift_type")
        units.append(unit)
    plan = Plan(tuple(units))
    if bases and not folder.problems:
        _notice_crowding(path, plan, bases, cycle)
    return plan


def _hours(table: Table, cycle: int) -> list[tuple[int | None, int, bool]]:
    """Each row's start, length and whether it repeats daily."""
    starts, ends = table.times("start", cycle, required=False), table.times("end", cycle, required=False)
    for row, (start_text, end_text) in enumerate(zip(table.texts("start"), table.texts("end"), strict=True)):
        start, end = starts[row], ends[row]
        if bool(start_text) != bool(end_text):
            message = "the cell is blank. Give both start and end, or neither for a unit that is always on duty."
            table.complain(message, row, "end" if start_text else "start")
        elif start and end and start.day is None and end.day is not None:
            table.complain("the end names a day, so the start needs one too.", row, "start")
    return [
        _span(start, end, cycle) if start and end else (None, 0, False) for start, end in zip(starts, ends, strict=True)
    ]


def _span(start: Time, end: Time, cycle: int) -> tuple[int, int, bool]:
    first = start.occurrences(cycle)[0]
    minutes = min((time - first - 1) % cycle + 1 for time in end.occurrences(cycle))
    return first, minutes, start.day is None and cycle > DAY


def _notice_crowding(path: Path, plan: Plan, bases: Bases, cycle: int) -> None:
    by_base: dict[str, list[Unit]] = {}
    for unit in plan:
        by_base.setdefault(unit.base, []).append(unit)
    for base, units in by_base.items():
        most, capacity = Plan(tuple(units)).max_on_duty(cycle), bases.capacity[bases.index[base]]
        if most > capacity:
            notice(f"{path} has {most} units on duty at once at {quoted(base)}, whose capacity is {capacity:g}.")
