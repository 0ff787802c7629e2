"""Parse many timestamps at once. Cells with digits in the same places are parsed together, so millions take seconds."""

import re
from collections.abc import Sequence

import numpy as np

from ....model.arrays import Floats, Ints
from .stamp_forms import MONTHS, NUMBER, form_of
from .time_zones import code_of, offsets_in

# The rows of a parsed column. Seconds count from 1970 on the clock as written, and are NaN where unreadable.
MONTH_FIRST, DAY_FIRST, ZONE, FORM = range(4)
BLANK, UNREADABLE, FULL, DATE_ONLY, CLOCK_ONLY, UNIX, DURATION = range(7)

_WIDTH = 48  # the characters of a cell that are read
_SPREADSHEET_DAYS_TO_1970 = 25569
_FIRST_YEAR, _LAST_YEAR = 1950, 2199  # a date outside these stands for a blank
_NOTHING = {"", "na", "n/a", "nan", "nat", "null", "none", "-"}
_MIXER = np.random.default_rng(0).integers(1, 1 << 62, _WIDTH // 8, dtype=np.uint64) | np.uint64(1)


def parse_stamps(cells: Sequence[str], as_clocks: bool = False) -> Floats:
    """Parse a column of timestamps into an array with four rows, and a column for each cell.

    Rows `MONTH_FIRST` and `DAY_FIRST` have the seconds since 1970 under each order of dates. `ZONE` is as
    `time_zones.py` defines it. `FORM` says what kind of stamp the cell holds, such as `DATE_ONLY`. With `as_clocks`,
    any dates are ignored.
    """
    try:
        text = np.array(cells, f"S{_WIDTH}")
    except UnicodeEncodeError:
        text = np.array([" ".join(cell.split()).encode("ascii", "replace") for cell in cells], f"S{_WIDTH}")
    letters = text.view(np.uint8).reshape(-1, _WIDTH)
    digits = letters - np.uint8(48)
    shapes = letters - digits * (digits < 10)
    words = shapes.view(np.uint64)
    _, first, group = np.unique((words ^ words >> np.uint64(29)) @ _MIXER, return_index=True, return_inverse=True)
    out = np.full((4, len(text)), np.nan)
    rows_by_shape = np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum()[:-1])
    for example, rows in zip(first, rows_by_shape, strict=True):
        shape = shapes[example].tobytes().rstrip(b"\0").decode("latin-1").lower()
        if shape.strip(" '\"") in _NOTHING:
            out[FORM, rows] = BLANK
        elif serial := NUMBER.fullmatch(shape):
            out[:, rows] = _from_numbers(serial, _numbers(letters[rows, slice(*serial.span("number"))]))
        elif match := form_of(shape):
            out[:, rows] = _from_fields(match, digits[rows], as_clocks)
        else:
            out[FORM, rows] = UNREADABLE
    if as_clocks:
        out[[MONTH_FIRST, DAY_FIRST]] %= 86400
        out[FORM, out[FORM] > UNREADABLE] = CLOCK_ONLY
    return out


def _numbers(letters: Ints) -> Floats:
    text = np.ascontiguousarray(letters).view(f"S{letters.shape[1]}")[:, 0]
    return np.asarray(np.char.replace(text, b",", b".").astype(float))


def _from_numbers(match: re.Match[str], values: Floats) -> Floats:
    """Parse stamps that are plain numbers.

    They are a spreadsheet's days since 1899 or its fraction of a day, or seconds or milliseconds since 1970.
    """
    if match["epoch"]:
        seconds, offset, form = np.where(values > 1e11, values / 1000, values), 0.0, UNIX
        seconds[seconds >= (_LAST_YEAR + 1 - 1970) * 365.25 * 86400] = np.nan
    elif match["days"]:
        seconds, offset, form = np.round((values - _SPREADSHEET_DAYS_TO_1970) * 86400), np.nan, FULL
    else:
        seconds, offset, form = np.round(values * 86400), np.nan, CLOCK_ONLY
    return np.array([seconds, seconds, np.full(len(values), offset), np.full(len(values), form)])


def _from_fields(match: re.Match[str], digits: Ints, as_clocks: bool) -> Floats:
    """Parse stamps of one shape. `match` says where each field is among the `digits`, which are [cell, place]."""
    fields = match.groupdict()

    def number(name: str) -> Floats:
        start, end = match.span(name) if fields.get(name) else (0, 0)
        value = np.zeros(len(digits))
        for place in range(start, end):
            value = 10 * value + digits[:, place]
        return value

    hour, minute, second = number("hour"), number("minute"), number("second")
    half = fields.get("half")
    clock = (hour % 12 + 12 * (half == "p") if half else hour) * 3600 + minute * 60 + second
    clock[(hour > (12 if half else 24)) | (minute > 59) | (second > 60) | (clock > 86400)] = np.nan
    offset = (number("east") * 3600 + number("east_minute") * 60) * (-1 if fields.get("sign") == "-" else 1)
    if not fields.get("sign") and not fields["utc"]:
        offset[:] = code_of(fields["zone"]) if fields.get("zone") else np.nan
    if "year" not in fields or as_clocks:
        return np.array([clock, clock, offset, np.full(len(clock), CLOCK_ONLY)])
    year = number("year")
    century = np.where(year < 70, 2000, 1900)
    year = century + year if len(fields["year"]) == 2 else year
    if "first" in fields:
        dates = [_midnights(year, number("first"), number("other")), _midnights(year, number("other"), number("first"))]
    else:
        month = np.full(len(year), MONTHS.index(fields["name"]) + 1.0) if "name" in fields else number("month")
        dates = [_midnights(year, month, number("day"))] * 2
    if "/" in (fields.get("zone") or "") and not fields.get("sign"):
        offset[:] = offsets_in(fields["zone"], np.fmin(*dates) + clock)
    return np.array(
        [dates[0] + clock, dates[1] + clock, offset, np.full(len(clock), FULL if fields["hour"] else DATE_ONLY)]
    )


def _midnights(year: Floats, month: Floats, day: Floats) -> Floats:
    """Return the seconds from 1970 to the start of each date, or NaN if it is not a believable date."""
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).view("datetime64[M]")
    first, following = (
        start.astype("datetime64[D]").astype(float) for start in (months, months + np.timedelta64(1, "M"))
    )
    real = (
        (month >= 1)
        & (month <= 12)
        & (day >= 1)
        & (first + day <= following)
        & (year >= _FIRST_YEAR)
        & (year <= _LAST_YEAR)
    )
    return np.where(real, (first + day - 1) * 86400, np.nan)
