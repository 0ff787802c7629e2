"""Join a date that a log has in three columns, a time of day that it has in two, and a separate AM or PM."""

import re
from collections.abc import Callable
from dataclasses import replace

from ...files import Sheet, plain_label
from .headings import words_of

_PARTS = {
    "year": "year|yr|yyyy",
    "month": "month|mon|mo|mm",
    "day": "day|day month|dd|dom",
    "hour": "hour|hr|hh",
    "minute": "minute|min",
}
_OTHER_WORDS = {
    "call",
    "incident",
    "event",
    "alarm",
    "received",
    "dispatch",
    "date",
    "of",
    "the",
    "number",
    "num",
    "name",
}


def with_joined_parts(sheet: Sheet, wants_date: bool, wants_clock: bool) -> Sheet:
    """Return the sheet with a column for a date or a time of day that it has only in parts, if one is wanted."""
    at = {part: _column_of(sheet.header, form) for part, form in _PARTS.items()}
    joins: list[tuple[str, list[int], Callable[..., str]]] = []
    for is_wanted, parts, join in (
        (wants_date, ("year", "month", "day"), _date),
        (wants_clock, ("hour", "minute"), _clock),
    ):
        columns = [column for part in parts if (column := at[part]) is not None]
        if is_wanted and len(columns) == len(parts):
            joins.append((" + ".join(sheet.header[column] for column in columns), columns, join))
    if not joins:
        return sheet
    width = len(sheet.header)

    def widened(cells: list[str]) -> list[str]:
        padded = cells + [""] * (width - len(cells))
        joined = [join(*(plain_label(padded[column]) for column in columns)) for _, columns, join in joins]
        return [*padded[:width], *joined, *padded[width:]]

    return replace(_with_rows_changed(sheet, widened), header=[*sheet.header, *(heading for heading, _, _ in joins)])


def with_joined_halves(sheet: Sheet, halves: list[int]) -> Sheet:
    """Return the sheet with each of these columns of AM and PM added to the times in the column before it."""

    def joined(cells: list[str]) -> list[str]:
        cells = list(cells)
        for at in (at for at in halves if at < len(cells) and cells[at - 1].strip()):
            cells[at - 1] = f"{cells[at - 1].strip()} {cells[at].strip()}"
        return cells

    return _with_rows_changed(sheet, joined)


def _with_rows_changed(sheet: Sheet, change: Callable[[list[str]], list[str]]) -> Sheet:
    rows = ((number, change(cells)) for number, cells in sheet.rows)
    return replace(sheet, rows=rows, spread=lambda count: list(map(change, sheet.spread(count))), text=None)


def _column_of(header: list[str], form: str) -> int | None:
    """Return the first column whose heading is such a word, with nothing but words such as `call` beside it."""
    own_words = (" ".join(word for word in words_of(heading) if word not in _OTHER_WORDS) for heading in header)
    found = (at for at, words in enumerate(own_words) if re.fullmatch(form, words))
    return next(found, None)


def _date(year: str, month: str, day: str) -> str:
    return f"{'20' * (len(year) == 2)}{year}-{month}-{day}" if year or month or day else ""


def _clock(hour: str, minute: str) -> str:
    return f"{hour}:{minute.zfill(2)}" if hour and minute else ""
