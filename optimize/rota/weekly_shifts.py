"""List the shifts of a plan's week. A row that is always on duty is worked as shifts of the instance's types."""

from collections.abc import Iterator

from ...model import Instance, Plan
from ...model.clock import DAY, WEEK
from .records import WEEKDAYS, Hours, NoRotaError, Shift

_MOST_RELAYS = 4  # ways to cover a day that are tried, each with shifts of other lengths
_MOST_IN_A_RELAY = 6


def ways_to_work(instance: Instance, plan: Plan, unit_type: str | None) -> list[list[Shift]]:
    """Return the week's shifts for the rows of a unit type, once for each way to work those that are always on duty."""
    rows, cycle = [unit for unit in plan if unit.unit_type == unit_type], instance.cycle_minutes
    timed = [
        Shift(start // DAY, Hours(start % DAY, unit.minutes), unit.name, unit.base)
        for unit in rows
        for first in unit.starts(cycle)
        for start in range(first, WEEK, cycle)
    ]
    if not (always := [unit for unit in rows if unit.start is None]):
        return [timed]
    if not (relays := _relays(instance, unit_type)):
        whose = f" for unit type {unit_type!r}" if unit_type else ""
        raise NoRotaError(
            f"Row {always[0].name!r} is always on duty, and no shift types{whose} of up to 24 hours follow one another "
            "round the clock. Add such [[shift]] sections to instance.toml, or give the row a start and an end."
        )
    return [
        [
            *timed,
            *(Shift(day, hours, unit.name, unit.base) for unit in always for day in range(WEEKDAYS) for hours in relay),
        ]
        for relay in relays
    ]


def _relays(instance: Instance, unit_type: str | None) -> list[tuple[Hours, ...]]:
    """Return sets of daily shifts that cover the day exactly, cheapest first. No two have the same lengths."""
    costs: dict[Hours, float] = {}
    for shift in sorted(instance.shifts, key=lambda shift: -shift.cost):
        if shift.unit_type == unit_type and shift.minutes <= DAY:
            daily = [
                start for start in shift.starts if set(range(start, instance.cycle_minutes, DAY)) <= set(shift.starts)
            ]
            costs |= {Hours(start, shift.minutes): shift.cost for start in daily if start < DAY}
    seen: set[tuple[int, tuple[int, ...]]] = set()  # a first start, and the lengths that have followed it

    def completions(relay: tuple[Hours, ...]) -> Iterator[tuple[Hours, ...]]:
        lengths = tuple(sorted(hours.minutes for hours in relay))
        if sum(lengths) == DAY:
            yield relay
        elif sum(lengths) < DAY and len(relay) < _MOST_IN_A_RELAY and (relay[0].start, lengths) not in seen:
            seen.add((relay[0].start, lengths))
            for hours in costs:
                if hours.start == sum(relay[-1]) % DAY:
                    yield from completions((*relay, hours))

    def rank(relay: tuple[Hours, ...]) -> tuple[float, int, tuple[Hours, ...]]:
        return (
            round(sum(costs[hours] for hours in relay), 9),
            sum(hours.is_night for hours in relay),
            tuple(sorted(relay)),
        )

    best: dict[tuple[int, ...], tuple[Hours, ...]] = {}
    for relay in sorted((relay for first in costs for relay in completions((first,))), key=rank):
        best.setdefault(tuple(sorted(hours.minutes for hours in relay)), relay)
    return list(best.values())[:_MOST_RELAYS]
