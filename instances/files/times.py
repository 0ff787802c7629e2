"""Parse times of the day and of the week, as people and spreadsheets write them."""

import re
from typing import NamedTuple

from ...model.clock import DAY

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAYS_THEN_CLOCK = re.compile(r"([a-z]\D*?)[\s,]*(\d.*)")
_BETWEEN_DAYS = re.compile(r"\s*(?:[-\u2013\u2014]|\bto\b|\bthrough\b|\bthru\b)\s*")
_SETS_OF_DAYS = {"weekdays": "mon-fri", "weekends": "sat-sun", "daily": "mon-sun", "all": "mon-sun"}
_EVERY_DAY = re.compile(r"\b(?:every ?day|each day|all (?:days|week)|(?:7|seven) days(?: a week)?)\b")
_INITIALS = {"m": "mon", "w": "wed", "f": "fri", "mwf": "mon,wed,fri"}  # T and S could each be two days
_NOT_DAYS = "is not a day. Write one such as Sat, a range such as Mon-Fri, or a list such as Mon, Wed."
_SPREADSHEET_DATE = re.compile(r"^(1899-12-3[01]|1900-01-0[01]|1904-01-01|12/3[01]/1899|3[01][./]12[./]1899)[ t]")
_CLOCK = re.compile(r"(\d{1,2})(?:[:h.](\d\d)(?:[:.](\d\d(?:\.\d+)?))?|h)?\s*(?:([ap])\.?\s?m?\.?)?", re.ASCII)
_NOT_A_TIME = "is not a time. Write one from 00:00 to 24:00, such as 06:00, or Mon 06:00 in a weekly cycle."


class Time(NamedTuple):
    """A time of day, on some days of the week or on every day."""

    minute: int  # the minute of the day, up to and including 24:00
    days: tuple[int, ...] | None  # Monday is 0
    says_next: bool = False  # as in `next Fri 08:00`, which as the end of a shift cannot be a slip for Saturday

    def occurrences(self, cycle_minutes: int) -> list[int]:
        """Return the minutes of the cycle at which this time falls. A time without days falls on every day."""
        days = range(cycle_minutes // DAY) if self.days is None else self.days
        return sorted((day * DAY + self.minute) % cycle_minutes for day in days)


def parse_time(text: str, cycle_minutes: int) -> Time:
    """Parse a time such as `06:00`, `6 pm` or `Mon-Fri 06:00`, or raise ValueError with a message for the user."""
    rest, days = _SPREADSHEET_DATE.sub("", " ".join(text.casefold().split())), None
    rest = rest.replace("midnight", "0:00").replace("noon", "12:00")
    says_next = rest.startswith("next ")
    if named := _DAYS_THEN_CLOCK.fullmatch(rest):
        try:
            days, rest = _days(named[1].removeprefix("next ")), named[2]
        except ValueError:
            raise ValueError(_NOT_A_TIME) from None
        days = _in_the_cycle(days, cycle_minutes)
    return Time(_minute_of_day(rest), days, says_next)


def parse_days(text: str, cycle_minutes: int) -> tuple[int, ...] | None:
    """Parse days such as `Sat`, `M-F` or `Mon, Wed`, or raise ValueError with a message for the user.

    In a cycle of one day they can only be `Every day` or the like, for which this returns None.
    """
    return _in_the_cycle(_days(" ".join(text.casefold().split())), cycle_minutes)


def _in_the_cycle(days: tuple[int, ...], cycle_minutes: int) -> tuple[int, ...] | None:
    if cycle_minutes != DAY:
        return days
    if len(days) < len(_DAYS):
        raise ValueError('names a day, but the cycle is one day. Leave the day out, or set cycle = "week".')
    return None


def _days(text: str) -> tuple[int, ...]:
    """Parse a list of days and ranges of days into their numbers, where Monday is 0."""
    days: set[int] = set()
    text = re.sub(r"\band\b", ",", _EVERY_DAY.sub("daily", text))
    text = re.sub(r"\w+", lambda word: _INITIALS.get(word[0], word[0]), text)
    for part in filter(None, re.split(r"[\s,;/&+]+", _BETWEEN_DAYS.sub("-", text.replace(".", "")))):
        day_range = _SETS_OF_DAYS.get(part) or _SETS_OF_DAYS.get(f"{part}s") or part
        ends = [_day(name) for name in day_range.split("-")]
        if len(ends) > 2:
            raise ValueError(_NOT_DAYS)
        days |= {(ends[0] + k) % 7 for k in range((ends[-1] - ends[0]) % 7 + 1)}
    if not days:
        raise ValueError(_NOT_DAYS)
    return tuple(sorted(days))


def _day(name: str) -> int:
    for k, whole in enumerate(_DAYS):
        if len(name) >= 2 and f"{whole}s".startswith(name.replace("weds", "wed")):
            return k
    raise ValueError(_NOT_DAYS)


def _minute_of_day(text: str) -> int:
    """Parse a clock time, or a spreadsheet's fraction of a day, into minutes after midnight."""
    if re.fullmatch(r"0([.,]\d+)?", text):  # a spreadsheet's fraction of a day, unless it looks like 0.30 for 00:30
        minutes = float(text.replace(",", ".")) * DAY
        if abs(minutes - round(minutes)) < 0.08 and (len(text) > 5 or round(minutes) % 5 == 0):
            return round(minutes)
    if packed := re.fullmatch(r"(\d{1,2})(\d\d) ?(?:h|hrs?|hours)?( ?[ap]\.?m\.?)?", text):  # 0700, or 700 as a number
        text = f"{packed[1]}:{packed[2]}{packed[3] or ''}"
    clock = _CLOCK.fullmatch(text)
    if not clock or text.isdigit() or text.startswith("0."):  # 0.30 may be a fraction of a day
        raise ValueError(_NOT_A_TIME)
    hour, minute, seconds, half = int(clock[1]), int(clock[2] or 0), float(clock[3] or 0), clock[4]
    if minute > 59 or seconds >= 60 or (half and not 1 <= hour <= 12) or hour * 60 + minute > DAY:
        raise ValueError(_NOT_A_TIME)
    if 0.5 < seconds < 59.5:
        raise ValueError("has seconds. Round it to a whole minute.")
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    return hour * 60 + minute + round(seconds / 60)
