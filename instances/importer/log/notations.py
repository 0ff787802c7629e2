"""Read a column whose cells have a meaning only as a whole, such as 50751 for 05:07:51, or 323 for 323 seconds."""

import math
import re
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from ....model.arrays import Floats
from .coordinates import parse_degrees
from .headings import is_about_a_duration, words_of
from .timestamps import BLANK, CLOCK_ONLY, DAY_FIRST, DURATION, FORM, FULL, MONTH_FIRST, UNREADABLE, ZONE, parse_stamps

DAY_SECONDS = 86400
_NEARLY_ALL = 0.97
_ENOUGH = 20  # cells, to tell times of day from durations by how they are spread
_LONGEST_USUAL_SECONDS = 2 * 3600  # "times of day" that are mostly before this are durations
# About how long each stage lasts. A duration with no stated unit takes the one that brings it nearest to this.
_USUAL_SECONDS = {"dispatch": 60, "enroute": 60, "arrival": 420, "available": 3000}
_PLAIN_NUMBER = re.compile(r"\s*-?\d{1,7}(?:[.,]\d+)?\s*", re.ASCII)
_ELAPSED = re.compile(r"\s*(?:0 days )?(?:(\d{1,3}):)?(\d{1,3}):(\d\d(?:\.\d+)?)\s*", re.ASCII)
_UNITS = {"seconds": r"s|secs?|seconds?", "minutes": r"mins?|minutes?", "hours": r"hrs|hours"}


class Notation(Enum):
    """How a column's cells are to be read."""

    STAMPS = auto()  # each cell speaks for itself
    HHMM = auto()  # times of day that were stored as numbers, and so lost their leading zeros
    HHMMSS = auto()
    DUMMY_DATE = auto()  # times of day, on a date that means nothing
    # The rest are durations.
    SECONDS = auto()
    MINUTES = auto()
    HOURS = auto()
    DAYS = auto()  # as a spreadsheet stores them
    MINUTES_AND_SECONDS = auto()  # 7:30, or 0:07:30
    HOURS_AND_MINUTES = auto()  # 0:07

    @property
    def is_a_duration(self) -> bool:
        return self.value >= Notation.SECONDS.value


_SECONDS_IN = {Notation.SECONDS: 1, Notation.MINUTES: 60, Notation.HOURS: 3600, Notation.DAYS: DAY_SECONDS}


def notation_of(cells: Sequence[str], heading: str) -> Notation:
    """Return a column's notation, from a sample of its cells that are not blank.

    The unit of a duration may still be open, until `in_likeliest_unit` is told what it is the duration of.
    """
    stamps = parse_stamps(cells or [""])
    cells = [cell for cell, form in zip(cells, stamps[FORM], strict=False) if form != BLANK]
    if not cells:
        return Notation.STAMPS
    if np.mean([bool(_PLAIN_NUMBER.fullmatch(cell)) for cell in cells]) > 0.9:
        return _notation_of_numbers(cells, heading)
    if np.mean([bool(_ELAPSED.fullmatch(cell)) for cell in cells]) > 0.9:
        return _notation_of_colons(cells, heading)
    # Spreadsheets count from about 1900, which is read as no date at all, and Unix from 1970.
    stamps = stamps[:, stamps[FORM] != BLANK]
    has_a_date = np.fmin(*stamps[[MONTH_FIRST, DAY_FIRST]]) >= DAY_SECONDS
    has_a_clock = parse_stamps(cells, as_clocks=True)[MONTH_FIRST] > 0
    is_dummy = (stamps[FORM] == FULL) & has_a_clock & ~has_a_date
    return Notation.DUMMY_DATE if is_dummy.mean() > 0.9 else Notation.STAMPS


def in_likeliest_unit(notation: Notation, cells: Sequence[str], heading: str, role: str) -> Notation:
    """Return the notation of a duration that ends at the stamp with this role, if its heading gives no unit."""
    if not notation.is_a_duration or role not in _USUAL_SECONDS or notation == stated_unit(heading):
        return notation
    options = list(_SECONDS_IN)
    if notation not in _SECONDS_IN:
        has_hours = any(cell.count(":") == 2 for cell in cells)
        options = [notation] if has_hours else [Notation.MINUTES_AND_SECONDS, Notation.HOURS_AND_MINUTES]
    elif role != "available":
        options.remove(Notation.HOURS)

    def misfit(option: Notation) -> float:
        seconds = parse_column(cells, option)[MONTH_FIRST]
        return abs(math.log(np.median(seconds[seconds > 0]) / _USUAL_SECONDS[role])) if (seconds > 0).any() else 0.0

    return min(options, key=misfit)


def stated_unit(heading: str) -> Notation | None:
    """Return the unit of a duration, if its heading gives one."""
    words = words_of(heading)
    found = (
        unit for unit, form in _UNITS.items() if len(words) > 1 and any(re.fullmatch(form, word) for word in words)
    )
    return next((Notation[unit.upper()] for unit in found), None)


def _notation_of_numbers(cells: list[str], heading: str) -> Notation:
    numbers = parse_degrees(cells)
    numbers = numbers[np.isfinite(numbers)]
    usual, are_whole = float(np.median(numbers)), bool((numbers == numbers.round()).all())
    if (unit := stated_unit(heading)) and (unit != Notation.HOURS or usual < 24):  # 1430 hours is a time of day
        return unit
    is_short = is_about_a_duration(heading) and np.quantile(numbers, 0.9) < 1200  # too early for a day's calls
    if are_whole and usual >= 100 and _are_clocks(numbers, 2) and not is_short:
        return Notation.HHMM
    is_spread_over_a_day = numbers.max() >= 100_000 or np.ptp(numbers) > 20_000  # unlike a spreadsheet's dates
    if are_whole and is_spread_over_a_day and _are_clocks(numbers, 3):
        return Notation.HHMMSS
    if usual >= 10_000 or (len(numbers) < _ENOUGH and not is_about_a_duration(heading)):
        return Notation.STAMPS
    if numbers.max() <= 1 and not are_whole:  # a spreadsheet's fractions of a day
        return Notation.DAYS if usual * DAY_SECONDS < _LONGEST_USUAL_SECONDS else Notation.STAMPS
    has_two_decimals = all(re.search(r"\.\d\d\s*$", cell) for cell in cells)
    if has_two_decimals and usual > 2 and _are_clocks((100 * numbers).round(), 2):  # such as 14.05
        return Notation.STAMPS
    return Notation.MINUTES


def _are_clocks(numbers: Floats, fields: int) -> bool:
    """Return whether nearly all the numbers are HHMM, which has two `fields`, or HHMMSS, which has three."""
    valid = (numbers >= 0) & (numbers <= 24 * 100 ** (fields - 1))
    for field in range(fields - 1):
        valid &= numbers // 100**field % 100 < 60
    return bool(valid.mean() >= _NEARLY_ALL)


def _notation_of_colons(cells: list[str], heading: str) -> Notation:
    """Tell times of day from durations, which are short and do not fill a day."""
    if len(cells) <= _ENOUGH and not stated_unit(heading):
        return Notation.STAMPS
    seconds = np.array([_elapsed_seconds(cell) for cell in cells])
    if np.mean([cell.count(":") for cell in cells]) > 1.5:
        return Notation.MINUTES_AND_SECONDS if np.nanmedian(seconds) < _LONGEST_USUAL_SECONDS else Notation.STAMPS
    if 60 * np.nanmedian(seconds) < _LONGEST_USUAL_SECONDS:
        return Notation.HOURS_AND_MINUTES
    fills_a_day = np.nanquantile(seconds, 0.75) > 14 * 60 and np.nanquantile(seconds, _NEARLY_ALL) <= 24 * 60
    return Notation.MINUTES_AND_SECONDS if is_about_a_duration(heading) and not fills_a_day else Notation.STAMPS


def _elapsed_seconds(cell: str) -> float:
    """Return the seconds in `h:mm:ss` or `m:ss`, or NaN."""
    found = _ELAPSED.fullmatch(cell[:40])
    return 3600 * int(found[1] or 0) + 60 * int(found[2]) + float(found[3]) if found else np.nan


def parse_column(cells: Sequence[str], notation: Notation) -> Floats:
    """Parse cells as `parse_stamps` does, but in a given notation."""
    if notation in (Notation.HHMM, Notation.HHMMSS):
        width = len(notation.name)
        digits = (cell.strip().removesuffix(".0") for cell in cells)
        stamps = parse_stamps([cell.zfill(width) if cell.isdigit() else cell for cell in digits])
        stamps[:, ~np.isin(stamps[FORM], (BLANK, CLOCK_ONLY))] = np.c_[[np.nan, np.nan, np.nan, UNREADABLE]]
        return stamps
    stamps = parse_stamps(cells, as_clocks=notation == Notation.DUMMY_DATE)
    if notation.is_a_duration:
        if notation in _SECONDS_IN:
            seconds = _SECONDS_IN[notation] * parse_degrees(cells)
        else:
            seconds = np.array([_elapsed_seconds(cell) for cell in cells])
            seconds *= 60 if notation == Notation.HOURS_AND_MINUTES else 1
        stamps[[MONTH_FIRST, DAY_FIRST]], stamps[ZONE] = seconds, np.nan
        stamps[FORM] = np.where(np.isfinite(seconds), DURATION, np.minimum(stamps[FORM], UNREADABLE))
    return stamps
