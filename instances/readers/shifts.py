"""Read the [[shift]] sections of instance.toml."""

from collections.abc import Sequence
from dataclasses import replace

from ...model.inputs.shifts import BreakRule, ShiftType
from ..files import parse_time, quoted
from .priorities import A_UNIT_TYPE
from .schema import ShiftSettings
from .sections import SectionReporter


def read_shifts(
    sections: Sequence[ShiftSettings], types: Sequence[str] | None, cycle_minutes: int, reporter: SectionReporter
) -> tuple[ShiftType, ...]:
    """Return the shift types. `types` has the names of the unit types, or is None if they could not be read."""
    names, shifts = reporter.names([section.name for section in sections]), []
    for number, (name, section) in enumerate(zip(names, sections, strict=True), 1):
        complaints: list[str] = []
        kind = (
            0
            if section.unit_type is None
            else reporter.find(number, "unit_type", section.unit_type, types, A_UNIT_TYPE)
        )
        unit_type = types[kind or 0] if types else None
        shifts.append(replace(_shift(name, section, cycle_minutes, complaints), unit_type=unit_type))
        for complaint in complaints:
            setting, message = complaint.split(": ", 1)
            reporter.report(number, setting, message)
    return tuple(shifts)


def _shift(name: str, section: ShiftSettings, cycle_minutes: int, complaints: list[str]) -> ShiftType:
    """Return one shift type, and add each of its faults to `complaints` as "setting: message"."""
    minutes = round(section.hours * 60)
    if not 1 <= minutes <= cycle_minutes or abs(minutes - section.hours * 60) > 0.25:
        complaints.append(f"hours: {section.hours:g} must come to whole minutes, and to no more than the cycle.")
    starts: set[int] = set()
    for text in section.starts:
        try:
            times = parse_time(text, cycle_minutes).occurrences(cycle_minutes)
            if starts.intersection(times):
                raise ValueError("is a duplicate. List each start once.")
            starts.update(times)
        except ValueError as error:
            complaints.append(f"starts: {quoted(text)} {error}")
    cost = section.hours if section.cost is None else section.cost
    breaks, priced = _breaks(section, minutes, complaints), section.cost is not None
    return ShiftType(name, minutes, tuple(sorted(starts)), cost, section.limit, breaks, priced)


def _breaks(section: ShiftSettings, shift_minutes: int, complaints: list[str]) -> tuple[BreakRule, ...]:
    """Return a shift type's break rules, and add each of their faults to `complaints`."""
    rules: list[BreakRule] = []
    for number, given in enumerate(section.breaks, 1):
        rule = BreakRule(
            given.minutes, round(given.earliest_hours * 60), round((given.latest_hours or given.earliest_hours) * 60)
        )
        if not 0 < rule.earliest <= rule.latest:
            complaints.append(f"breaks {number}: latest_hours must not come before earliest_hours.")
        elif rule.latest + rule.minutes >= shift_minutes:
            complaints.append(f"breaks {number}: even at its latest, the break must end before the shift does.")
        elif rules and min(rule.earliest - rules[-1].earliest, rule.latest - rules[-1].latest) <= rules[-1].minutes:
            complaints.append(
                f"breaks {number}: list breaks in order, each with its window later than the one before ends."
            )
        rules.append(rule)
    return tuple(rules)
