"""Parse many timestamps at once. Cells with digits in the same places are parsed together, so millions take seconds."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from ....model.arrays import Floats, Ints

# The rows of a parsed column. Seconds count from 1970 on the clock as written, and are NaN where unreadable.
MONTH_FIRST, DAY_FIRST, OFFSET, FORM = range(4)
BLANK, UNREADABLE, FULL, DATE_ONLY, CLOCK_ONLY, UNIX = range(6)

_WIDTH = 48  # the characters of a cell that are read
_SPREADSHEET_DAYS_TO_1970 = 25569
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_ZONE = r"\s*(?P<zone>z|utc|gmt|(?P<local>[a-z]{1,3}t))?\s*(?:(?P<sign>[+-])(?P<east>00?):?(?P<east_minute>00)?)?"
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h](?P<minute>00)(?:[:.](?P<second>00)(?:[.,:]0+)?)?|(?= ?[ap]))\s*(?:(?P<half>[ap])\.?m?\.?)?"
    + _ZONE
)
_DATES = (
    r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    r"(?P<first>00?)[-/.](?P<other>00?)[-/.](?P<year>0000|00)",
    rf"(?P<day>00?)(?:st|nd|rd|th|\.)?[- ]{_NAME},?[- ](?P<year>0000|00)",
    rf"{_NAME} (?P<day>00?)(?:st|nd|rd|th)?,? (?P<year>0000)",
    rf"(?P<year>0000)[- ]{_NAME}[- ](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    rf"(?P<day>00){_NAME}(?P<year>0000|00)",
)
_PACKED_CLOCK = rf"(?P<hour>00)(?P<minute>00)(?:(?P<second>00)(?:[.,]?0+)?)?{_ZONE}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_OPEN, _CLOSE = r"""\s*=?['"#]?\s*""", r"""\s*['"#]?\s*"""  # quotes that a program left round the stamp
_FORMS = [
    re.compile(rf"{_OPEN}{form}{_CLOSE}")
    for form in (
        *(rf"{_WEEKDAY}{date}(?:(?:,? +(?:- |at )?|[t:_-]){_CLOCK})?" for date in _DATES),
        _CLOCK,
        rf"{_DATES[5]}[ t_-]?{_PACKED_CLOCK}",
        *(rf"{date}[ t]{_PACKED_CLOCK}" for date in _DATES[:2]),
        r"(?P<hour>00)(?P<minute>00)(?P<second>00)?(?P<zone>z)?",
    )
]
_SERIAL = re.compile(
    rf"{_OPEN}(?:/date\()?(?P<number>(?P<days>0{{5}}(?:[.,]0+)?)|0[.,]0+|(?P<epoch>0{{10}}(?:000)?(?:\.0+)?))(?:\)/)?{_CLOSE}"
)
_NOTHING = {"", "na", "n/a", "nan", "nat", "null", "none", "-"}
_MIXER = np.random.default_rng(0).integers(1, 1 << 62, _WIDTH // 8, dtype=np.uint64) | np.uint64(1)


def parse_stamps(cells: Sequence[str]) -> Floats:
    """Parse a column of timestamps into an array with four rows, and a column for each cell.

    Rows `MONTH_FIRST` and `DAY_FIRST` have the seconds since 1970 under each order of dates. `OFFSET` has the stated
    seconds east of UTC, or NaN. `FORM` says what kind of stamp the cell holds, such as `DATE_ONLY`.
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
    if _lost_their_zeros(cells[example] for example in first):
        return parse_stamps([cell.strip().zfill(4) if cell.strip().isdigit() else cell for cell in cells])
    rows_by_shape = np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum()[:-1])
    for example, rows in zip(first, rows_by_shape, strict=True):
        shape = shapes[example].tobytes().rstrip(b"\0").decode("latin-1").lower()
        if shape.strip(" '\"") in _NOTHING:
            out[FORM, rows] = BLANK
        elif serial := _SERIAL.fullmatch(shape):
            out[:, rows] = _from_numbers(serial, _numbers(letters[rows, slice(*serial.span("number"))]))
        elif match := _match(shape):
            out[:, rows] = _from_fields(match, digits[rows])
        else:
            out[FORM, rows] = UNREADABLE
    return out


def _lost_their_zeros(examples: Iterable[str]) -> bool:
    """Return whether the cells are times such as 1430 that were stored as numbers, so that 0905 is 905."""
    lengths = {len(cell) for cell in map(str.strip, examples) if cell.isascii() and cell.isdigit()}
    return max(lengths, default=0) == 4 and 3 in lengths


@lru_cache(4096)
def _match(shape: str) -> re.Match[str] | None:
    """Match a cell's shape, in which every digit is 0, against the known forms of a timestamp."""
    return next(filter(None, (form.fullmatch(shape) for form in _FORMS)), None)


def _numbers(letters: Ints) -> Floats:
    text = np.ascontiguousarray(letters).view(f"S{letters.shape[1]}")[:, 0]
    return np.asarray(np.char.replace(text, b",", b".").astype(float))


def _from_numbers(match: re.Match[str], values: Floats) -> Floats:
    """Parse stamps that are plain numbers.

    They are a spreadsheet's days since 1899 or its fraction of a day, or seconds or milliseconds since 1970.
    """
    if match["epoch"]:
        seconds, offset, form = np.where(values > 1e11, values / 1000, values), 0.0, UNIX
    elif match["days"]:
        seconds, offset, form = np.round((values - _SPREADSHEET_DAYS_TO_1970) * 86400), np.nan, FULL
    else:
        seconds, offset, form = np.round(values * 86400), np.nan, CLOCK_ONLY
    return np.array([seconds, seconds, np.full(len(values), offset), np.full(len(values), form)])


def _from_fields(match: re.Match[str], digits: Ints) -> Floats:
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
    if not fields.get("sign") and (not fields["zone"] or fields.get("local")):
        offset[:] = np.nan
    if "year" not in fields:
        return np.array([clock, clock, offset, np.full(len(clock), CLOCK_ONLY)])
    year = number("year")
    century = np.where(year < 70, 2000, 1900)
    year = np.where(year < 100, century + year, year)
    if "first" in fields:
        dates = [_midnights(year, number("first"), number("other")), _midnights(year, number("other"), number("first"))]
    else:
        month = np.full(len(year), _MONTHS.index(fields["name"]) + 1.0) if "name" in fields else number("month")
        dates = [_midnights(year, month, number("day"))] * 2
    return np.array(
        [dates[0] + clock, dates[1] + clock, offset, np.full(len(clock), FULL if fields["hour"] else DATE_ONLY)]
    )


def _midnights(year: Floats, month: Floats, day: Floats) -> Floats:
    """Return the seconds from 1970 to the start of each date, or NaN if it is not a believable date."""
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).view("datetime64[M]")
    first, following = (
        start.astype("datetime64[D]").astype(float) for start in (months, months + np.timedelta64(1, "M"))
    )
    real = (month >= 1) & (month <= 12) & (day >= 1) & (first + day <= following) & (year >= 1950) & (year < 2200)
    return np.where(real, (first + day - 1) * 86400, np.nan)
