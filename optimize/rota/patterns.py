"""Cover shifts with a fixed pattern of days on and off, such as 24/48.

A *seat* is one unit's shift of the same hours on some days of the week. Each seat has its own crews, who follow the
pattern from different days. A pattern of days and nights takes a day seat and a night seat together.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby, pairwise

import numpy as np

from ...model.clock import DAY, time_label
from ...model.inputs.staffing import ANY_SHIFT, DAY_OFF, DAY_SHIFT, NIGHT_SHIFT, Pattern, StaffingRules
from ..milp import cover_shifts
from .records import WEEKDAYS, Hours, NoRotaError, Rota, Shift

Seat = dict[int, Shift]  # by weekday
Seats = dict[str, Seat]  # those that one set of crews covers, by the pattern's letter


def pattern_rotas(shifts: Sequence[Shift], pattern: Pattern, unit_type: str | None) -> list[Rota]:
    """Return rotas that follow a pattern, or raise `NoRotaError` with the shifts that it cannot cover."""
    if unfit := [shift for shift in shifts if not pattern.suits(shift.hours.minutes)]:
        wanted = {True: "24 hours", False: "under 24 hours", None: "at most 24 hours"}[pattern.is_for_whole_days]
        first, others = unfit[0], len({shift.unit for shift in unfit}) - 1
        hours = f"{time_label(first.hours.start, DAY)} for {first.hours.minutes / 60:g} hours"
        more = f" and {others:,} more" if others else ""
        raise NoRotaError(f"Shifts must last {wanted}, which rules out {first.unit!r} ({hours}){more}.")
    return [rota for seats in _grouped(_seats(shifts), pattern) for rota in _laid_out(seats, pattern, unit_type)]


def _seats(shifts: Sequence[Shift]) -> list[Seat]:
    """Stack the shifts that have the same base and hours into as few seats as will hold them."""
    stacks: dict[tuple[str, Hours], list[Seat]] = defaultdict(list)
    for shift in sorted(shifts, key=lambda shift: (shift.base, shift.unit, shift.hours, shift.day)):
        stack = stacks[shift.base, shift.hours]
        if (seat := next((seat for seat in stack if shift.day not in seat), None)) is None:
            stack.append(seat := {})
        seat[shift.day] = shift
    return [seat for stack in stacks.values() for seat in stack]


def _hours_of(seat: Seat) -> Hours:
    return next(iter(seat.values())).hours


def _grouped(seats: list[Seat], pattern: Pattern) -> list[Seats]:
    if ANY_SHIFT in pattern.days:
        return [{ANY_SHIFT: seat} for seat in seats]
    days, nights = ([seat for seat in seats if _hours_of(seat).is_night == wanted] for wanted in (False, True))
    if len(days) != len(nights):
        raise NoRotaError(
            f"It needs a night shift for each day shift, and the plan has "
            f"{len(days):,} by day and {len(nights):,} by night."
        )
    return [{DAY_SHIFT: day, NIGHT_SHIFT: night} for day, night in zip(days, nights, strict=True)]


def _laid_out(seats: Seats, pattern: Pattern, unit_type: str | None) -> Iterator[Rota]:
    """Yield the rotas of the crews for some seats. Crews whose weeks are the same, but for their order, share one."""
    period, letters = math.lcm(len(pattern.days), WEEKDAYS), pattern.days
    offsets = _offsets(letters, tuple((letter, frozenset(seat)) for letter, seat in seats.items()))
    rostered = sum(_hours_of(seats[letter]).minutes for letter in letters if letter != DAY_OFF) / 60
    taken: set[tuple[int, str]] = set()
    first_weeks: dict[tuple[Shift | None, ...], list[int]] = {}
    for offset in offsets:
        days = []
        for day in range(period):
            letter = letters[(day + offset) % len(letters)]
            is_needed = letter != DAY_OFF and (day, letter) not in taken
            days.append(seats[letter].get(day % WEEKDAYS) if is_needed else None)
            taken.add((day, letter))
        turns = [tuple(days[-start:] + days[:-start]) for start in range(0, period, WEEKDAYS)]
        week = next((week for week, turn in enumerate(turns) if turn in first_weeks), 0)
        first_weeks.setdefault(turns[week], []).append(week)
    for own, weeks in first_weeks.items():
        yield Rota(unit_type, own, tuple(sorted(weeks)), rostered * WEEKDAYS / len(letters))


@cache
def _offsets(letters: str, weekdays: tuple[tuple[str, frozenset[int]], ...]) -> list[int]:
    """Return the day of the pattern that each crew is at on the first Monday. As few as possible cover the seats."""
    period = math.lcm(len(letters), WEEKDAYS)
    needed = [(day, letter) for letter, own in weekdays for day in range(period) if day % WEEKDAYS in own]
    offsets = range(len(letters))
    covers = np.array(
        [[letters[(day + offset) % len(letters)] == letter for day, letter in needed] for offset in offsets]
    )
    # Of equally few, those that start the pattern on its first day are taken.
    counts = cover_shifts(np.ones(len(needed)), covers.astype(float), 1 + 1e-3 * (np.array(offsets) > 0)).counts
    assert counts is not None
    return [int(offset) for offset in np.repeat(offsets, counts)]


def broken_rules(rotas: Sequence[Rota], rules: StaffingRules) -> str:
    """Return the nearest settings that would allow some rotas, such as `rest_hours = 0`, or "" if they need none."""
    found: dict[str, list[float]] = defaultdict(list, weekly_hours=[rota.weekly_hours for rota in rotas])
    for days in {tuple(shift and shift.hours for shift in rota.days) for rota in rotas}:
        for name, values in _measures(list(days)).items():
            found[name] += values
    needed: dict[str, str] = {}
    if rules.weekly_hours and max(found["weekly_hours"]) > rules.weekly_hours + 1e-9:
        needed["weekly_hours"] = f"{math.ceil(10 * max(found['weekly_hours']) - 1e-6) / 10:g}"
    if min(found["rest_hours"]) < rules.rest_hours:
        needed["rest_hours"] = f"{math.floor(10 * min(found['rest_hours'])) / 10:g}"
    if rules.most_nights is not None and max(found["most_nights"], default=0) > rules.most_nights:
        needed["most_nights"] = f"{max(found['most_nights']):g}"
    for name in rules.model_fields_set & {"days_on", "days_off"}:
        least, most = getattr(rules, name)
        if (wider := [min(least, *found[name]), max(most, *found[name])]) != [least, most]:
            needed[name] = str(wider)
    return " and ".join(f"{rule} = {value}" for rule, value in sorted(needed.items()))


def _measures(days: list[Hours | None]) -> dict[str, list[float]]:
    """Return what the rules limit in one turn of a rota."""
    begins = next(day for day, hours in enumerate(days) if hours and not days[day - 1])
    days = days[begins:] + days[:begins]
    spells = [(day * DAY + hours.start, hours.minutes) for day, hours in enumerate([*days, days[0]]) if hours]
    rests = [later - start - minutes for (start, minutes), (later, _) in pairwise(spells)]
    runs = [(works, len(list(run))) for works, run in groupby(days, bool)]
    nights = groupby(days, lambda hours: bool(hours and hours.is_night))
    return {
        "rest_hours": [rest / 60 for rest in rests],
        "days_on": [length for works, length in runs if works],
        "days_off": [length for works, length in runs if not works],
        "most_nights": [len(list(run)) for is_night, run in nights if is_night],
    }
