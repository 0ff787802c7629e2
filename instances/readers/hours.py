"""Parse a shift's hours and breaks, as people write them."""

import re
from typing import NamedTuple

from ...model.clock import DAY
from ...model.inputs.plan import Unit
from ..files import Time, parse_time

_RANGE = re.compile(r"[-\u2013]|\bto\b")


class Span(NamedTuple):
    """When a shift starts and how long it lasts. One that is `daily` repeats on every day of a weekly cycle."""

    start: int | None  # None for a unit that is always on duty
    minutes: int
    daily: bool


ALWAYS = Span(None, 0, False)


def spans(start: Time, end: Time, cycle: int) -> list[Span]:
    """Return a span for each day that `start` names, or one daily span if it names none.

    Each span ends at the next occurrence of `end`.
    """
    starts, ends = start.occurrences(cycle), end.occurrences(cycle)
    found = [Span(first, min((time - first - 1) % cycle + 1 for time in ends), False) for first in starts]
    if len(found) == 7 and len({span.minutes for span in found}) == 1:
        return [found[0]._replace(daily=True)]
    return found


def parse_hours(text: str, cycle: int) -> Span:
    """Parse hours such as `08:00-20:00`, or raise ValueError with a message for the user."""
    found = spans(*_two_times(text, cycle, "needs a start and an end, such as 08:00-20:00."), cycle)
    if len(found) > 1:
        raise ValueError("names several days. Name one, or none for every day.")
    return found[0]


def parse_breaks(text: str, unit: Unit, cycle: int) -> tuple[tuple[int, int], ...]:
    """Parse `11:30-12:00; 16:00-16:15` or `none` into each break's offset in the shift and its length.

    Both are in minutes. Raises ValueError with a message for the user.
    """
    if text.casefold() == "none":
        return ()
    found = []
    for part in filter(str.strip, re.split("[;,]", text)):
        start, end = _two_times(part, cycle, "is not a list of breaks. Write 11:30-12:00; 16:00-16:15, or none.")
        if start.days is not None and (unit.start is None or unit.daily):
            raise ValueError("names a day, but the row is for every day. Leave the day out.")
        offset = min((time - (unit.start or 0)) % cycle for time in start.occurrences(cycle))
        found.append((offset, spans(start, end, cycle)[0].minutes))
    found.sort()
    edges = [edge for offset, minutes in found for edge in (offset, offset + minutes)]
    bounds = [0, *edges, unit.minutes] if unit.start is not None else [*edges, *(edge + DAY for edge in edges[:1])]
    if found and bounds != sorted(set(bounds)):
        raise ValueError("must lie strictly inside the shift, with time on duty between breaks.")
    return tuple(found)


def _two_times(text: str, cycle: int, complaint: str) -> tuple[Time, Time]:
    """Split a range into its two times. A dash before the first clock time is part of a range of days."""
    clock = re.search(r"\d|noon|midnight", text, re.IGNORECASE)
    days, times = (text[: clock.start()], text[clock.start() :]) if clock else ("", "")
    ends = _RANGE.split(times)
    if len(ends) != 2:
        raise ValueError(complaint)
    return parse_time(days + ends[0], cycle), parse_time(ends[1], cycle)
