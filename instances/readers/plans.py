"""Read plan.csv, or another file of the same form."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...model import Plan
from ...model.arrays import Floats
from ...model.clock import DAY
from ...model.inputs.instance import Bases, Geography
from ...model.inputs.plan import Unit
from ...model.inputs.shifts import STAGGERING_FORMAT, BreakRule, ShiftType, type_of
from ..files import Table, Time, checked_name, notice, parse_days, quoted
from ..folder import MAX_ROWS, Folder
from .hours import ALWAYS, Span, parse_breaks, spans
from .staggering import with_staggered_breaks

_OPTIONAL = ("on_scene_minutes", "fixed", "shift_type", "breaks", "unit_type", "day", "count", "cost")


def read_plan(
    path: Path,
    folder: Folder,
    bases: Bases | None,
    shifts: Sequence[ShiftType] | None,
    unit_types: Sequence[str] | None,
    homes: tuple[str, str] = ("bases.csv", "the [[unit_type]] sections of instance.toml"),
    geographies: Sequence[Geography] = (),
) -> Plan | None:
    """Return the plan in a file, or None if it cannot be read. Faults are added to the folder's problems.

    A row becomes a unit for each of its `count` and each of its days. `bases`, `shifts` and `unit_types` are None when
    they could not be read. `homes` says where the bases and the unit types are listed, for messages. Staggering blank
    breaks needs the `geographies`, which show which bases are neighbours.
    """
    table = folder.read(path, "plan", ["unit", "base", "start", "end"], _OPTIONAL)
    if table is None:
        return None
    cycle, hours = folder.cycle_minutes, _hours(table, folder.cycle_minutes, shifts or ())
    table.references("base", bases.index if bases else None, homes[0])
    named = table.references(
        "shift_type", _index(None if shifts is None else [shift.name for shift in shifts]), "instance.toml", False
    )
    kinds = table.references("unit_type", _index(unit_types), homes[1], required=False)
    counts = [
        1 if math.isnan(count) else int(count) for count in table.numbers("count", False, 1, MAX_ROWS["plan"], True)
    ]
    if sum(count * len(own) for count, own in zip(counts, hours, strict=True)) > MAX_ROWS["plan"]:
        table.report(f"counts and days make more than the limit of {MAX_ROWS['plan']:,} rows.")
        return None
    breaks, units = table.texts("breaks"), []
    for row, unit in enumerate(_without_hours(table)):
        unit = replace(unit, unit_type=unit_types[max(0, kinds[row])] if unit_types else None)
        for span in hours[row]:
            own = replace(unit, start=span.start, minutes=span.minutes, daily=span.daily)
            if shifts and named[row] >= 0:
                own = _of_shift_type(table, row, own, shifts[named[row]], kinds[row] >= 0, cycle)
            own = _with_breaks(table, row, own, breaks[row], shifts or (), cycle)
            names = [f"{own.name} ({k})" for k in range(1, counts[row] + 1)] if counts[row] > 1 else [own.name]
            units += [(row, replace(own, name=name)) for name in names]
    _refuse_overlaps(table, units, cycle)
    plan = Plan(tuple(unit for _, unit in units))
    if folder.format < STAGGERING_FORMAT or folder.problems or not (bases and shifts and geographies):
        return plan
    rules = _rules_of_blank_breaks(units, breaks, shifts)
    return with_staggered_breaks(plan, rules, bases, geographies[0].minutes, cycle) if rules else plan


def _rules_of_blank_breaks(
    units: Sequence[tuple[int, Unit]], breaks: Sequence[str], shifts: Sequence[ShiftType]
) -> dict[int, tuple[BreakRule, ...]]:
    """Return the shift type's break rules for each unit whose row leaves `breaks` blank, by the unit's position."""
    types = {k: type_of(unit, unit.start, shifts) for k, (row, unit) in enumerate(units) if not breaks[row]}
    return {k: shift.breaks for k, shift in types.items() if shift and shift.breaks}


def _index(names: Sequence[str] | None) -> dict[str, int] | None:
    return None if names is None else {name: k for k, name in enumerate(names)}


def _without_hours(table: Table) -> list[Unit]:
    """Return a unit for each row, which still lacks its hours, its breaks and its unit type."""

    def optional(numbers: Floats) -> list[float | None]:
        return [None if math.isnan(number) else number for number in numbers.tolist()]

    columns = zip(
        table.parsed("unit", checked_name),
        table.texts("base"),
        optional(table.numbers("on_scene_minutes", required=False, low=0.001, high=100_000)),
        table.flags("fixed"),
        table.texts("shift_type"),
        optional(table.numbers("cost", required=False)),
        strict=True,
    )
    return [
        Unit(name or "", base, on_scene_minutes=on_scene, fixed=fixed, shift_type=shift_type or None, cost=cost)
        for name, base, on_scene, fixed, shift_type, cost in columns
    ]


def _hours(table: Table, cycle: int, shifts: Sequence[ShiftType]) -> list[list[Span]]:
    """Return the spans that each row works. A row whose hours cannot be read has none."""
    starts, ends = table.times("start", cycle, required=False), table.times("end", cycle, required=False)
    days, found = table.parsed("day", lambda text: parse_days(text, cycle), required=False), []
    for row, (start_text, end_text) in enumerate(zip(table.texts("start"), table.texts("end"), strict=True)):
        start, end, own_days = starts[row], ends[row], days[row]
        own: list[Span] = []
        if bool(start_text) != bool(end_text):
            message = "the cell is blank. Give both start and end, or neither for a unit that is always on duty."
            table.report(message, row, "end" if start_text else "start")
        elif start and start.days is not None and own_days not in (None, start.days):
            table.report("the start names other days. Give them in one place.", row, "day")
        elif start and end and start.days is None and own_days is None and end.days is not None:
            table.report("the end names a day, so the start needs one too.", row, "start")
        elif start and end:
            own = _spans_as_meant(table, row, start._replace(days=start.days or own_days), end, cycle, shifts)
        elif not start_text:
            own = spans(Time(0, own_days), Time(0, None), cycle) if own_days and len(own_days) < 7 else [ALWAYS]
        found.append(own)
    return found


def _spans_as_meant(
    table: Table, row: int, start: Time, end: Time, cycle: int, shifts: Sequence[ShiftType]
) -> list[Span]:
    """Return a row's spans, with a notice if it can be read in two ways.

    People write a night as `Fri 20:00` to `Fri 08:00`. That ends the next morning, unless a shift type is that long.
    """
    own, where = spans(start, end, cycle), f"{table.path}, row {table.row_numbers[row]}"
    longest = max(span.minutes for span in own)
    may_be_a_slip = start.days == end.days and DAY < longest < cycle and not end.says_next
    if may_be_a_slip and all(shift.minutes != longest for shift in shifts):
        notice(
            f"{where}: the end names the same days as the start, so each shift is taken to end on the next day. To "
            "say so, leave the days out of the end. For a shift of nearly a week, write `next` before the end."
        )
        return spans(start, end._replace(days=None), cycle)
    if (shortest := min(span.minutes for span in own)) < longest:
        notice(f"{where}: its shifts last from {shortest / 60:g} to {longest / 60:g} hours. Check the days of the end.")
    return own


def _of_shift_type(table: Table, row: int, unit: Unit, shift: ShiftType, names_unit_type: bool, cycle: int) -> Unit:
    """Check a unit against the shift type that its row names, and give it that shift type's unit type."""
    if names_unit_type and shift.unit_type != unit.unit_type:
        message = f"shift type {quoted(shift.name)} is for unit type {quoted(shift.unit_type or '')}. Correct one."
        table.report(message, row, "unit_type")
    if unit.minutes != shift.minutes or not set(unit.starts(cycle)) <= set(shift.starts):
        table.report(f"shift type {quoted(shift.name)} has no such start and length. Correct it.", row, "shift_type")
    return replace(unit, unit_type=shift.unit_type)


def _with_breaks(table: Table, row: int, unit: Unit, text: str, shifts: Sequence[ShiftType], cycle: int) -> Unit:
    """Give a unit the breaks that its row lists, or its shift type's usual ones if the cell is blank."""
    usual = type_of(unit, unit.start, shifts)
    try:
        return replace(unit, breaks=parse_breaks(text, unit, cycle) if text or not usual else usual.usual_breaks)
    except ValueError as error:
        table.report(f"{quoted(text)} {error}", row, "breaks")
        return unit


def _refuse_overlaps(table: Table, units: list[tuple[int, Unit]], cycle: int) -> None:
    """Report a unit that works two shifts at once. One name may stand on several rows if their hours are apart."""
    spells: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
    for row, unit in units:
        spells[unit.name] += [(start, end, row) for start, end in unit.spells(cycle) if unit.name]
    for name, own in spells.items():
        own.sort()
        cycles = [*own, *((start + cycle, end + cycle, row) for start, end, row in own[:1])]
        for (_, end, row), (start, _, other) in itertools.pairwise(cycles):
            if start < end:
                earlier = (
                    f"row {table.row_numbers[min(row, other)]}" if row != other else "its own shift of another day"
                )
                remedy = "Correct the hours, or give each unit its own name."
                table.report(f"duplicate {quoted(name)}: it overlaps {earlier}. {remedy}", max(row, other), "unit")
                break
