"""Choose the shift types of an imported instance. They are today's, so that a proposal can be worked."""

from collections import Counter
from typing import NamedTuple

from ...model.clock import DAY
from ...model.inputs.plan import Plan, Unit

_ROUND_THE_CLOCK_START = 8 * 60  # where no shift of today's shows when crews change


class ShiftTemplate(NamedTuple):
    """A shift type without its name and cost."""

    minutes: int
    starts: tuple[int, ...]  # minutes into the day
    most_a_day: int | None = None


_WITHOUT_A_PLAN = (
    ShiftTemplate(8 * 60, tuple(range(0, DAY, 120))),
    ShiftTemplate(12 * 60, tuple(range(6 * 60, DAY, 120))),
)


def shift_templates(plan: Plan | None, unit_type: str | None) -> tuple[ShiftTemplate, ...]:
    """Return a shift type for each length that a unit type works today, shortest first.

    A row that is always on duty counts as a shift of 24 hours. A shorter shift may start whenever any shorter shift
    starts today. A unit type with no rows takes the shifts of the others. Where most hours are worked in shorter
    shifts, no more long ones are offered than today has.
    """
    if plan is None:
        return _WITHOUT_A_PLAN
    rows = [unit for unit in plan if unit.unit_type == unit_type] or list(plan)
    short = [unit for unit in rows if unit.start is not None and unit.minutes < DAY]
    long = [unit for unit in rows if unit.start is not None and unit.minutes >= DAY]
    offers = {unit.minutes: _times_of_day(short) for unit in short}
    offers |= {unit.minutes: _times_of_day(long) for unit in long}
    if any(unit.start is None for unit in rows):
        starts = [(unit.start or 0) % DAY for unit in short]
        mornings = Counter(start for start in starts if 5 * 60 <= start <= 10 * 60)
        offers.setdefault(DAY, (max(mornings, key=mornings.__getitem__, default=_ROUND_THE_CLOCK_START),))
    mostly_short = 2 * sum(unit.minutes for unit in short) > sum(unit.minutes or DAY for unit in rows)
    most_long = len(rows) - len(short) if mostly_short else None
    return tuple(
        ShiftTemplate(minutes, starts, most_long if minutes >= DAY else None)
        for minutes, starts in sorted(offers.items())
    )


def _times_of_day(rows: list[Unit]) -> tuple[int, ...]:
    return tuple(sorted({(unit.start or 0) % DAY for unit in rows}))
