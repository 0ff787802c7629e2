"""Open one file of a log, and find its columns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from ....model.inputs.instance import Places
from ...files import (
    Content,
    HeaderTest,
    Problems,
    Sheet,
    column_key,
    listed,
    notice,
    numbered_header,
    quoted,
    sheets_of,
)
from .column_detection import ColumnSample, is_data
from .date_parts import with_joined_halves, with_joined_parts
from .filters import Filter
from .headings import position, recognise
from .notations import Notation
from .options import LogOptions

# The size of the sample that shows what the columns hold. A longer file gives only a share of it from its top.
_SAMPLE_ROWS, _SAMPLE_CELLS, _SHARE_FROM_THE_TOP = 1000, 500_000, 0.25
_MOST_NUMBERED = 1000  # columns, in a file with no header


@dataclass(frozen=True)
class LogFile:
    """One open file of a log, with the index of the column for each role and each filter."""

    sheet: Sheet
    columns: ColumnSample
    roles: dict[str, int]  # each one's column
    filters: dict[Filter, int]
    notations: dict[str, Notation]  # by role, for those that are times

    @property
    def examples(self) -> dict[str, str]:
        return {role: self.columns.example(at) for role, at in self.roles.items()}

    def unused(self, among: Iterable[int]) -> list[str]:
        """Return the headings of those columns `among` some that have no role."""
        return [self.sheet.header[at] for at in among if at not in self.roles.values()]


def sampled(sheet: Sheet, filters: Sequence[Filter] = (), least_width: int = 0) -> tuple[Sheet, ColumnSample]:
    """Take a sample from all through a sheet. Return the sheet, with all its rows still to come, and the sample.

    A file with no header may mix several kinds of row. It is as wide as its widest, or the `least_width`, and its
    sample has only the rows that the `filters` keep.
    """
    top, cells, is_whole = [], 0, True
    for row in sheet.rows:
        top.append(row)
        if len(top) == _SAMPLE_ROWS or (cells := cells + max(len(row[1]), len(sheet.header))) > _SAMPLE_CELLS:
            is_whole = False
            break
    rows = [cells for _, cells in top]
    if not is_whole and len(spread := sheet.spread(len(rows))) > _SHARE_FROM_THE_TOP * len(rows):
        rows = rows[: math.ceil(_SHARE_FROM_THE_TOP * len(rows))]
        seen = set(map(tuple, rows))
        rows += [cells for cells in spread if tuple(cells) not in seen]
    if sheet.is_numbered:
        width = max(len(sheet.header), min(_MOST_NUMBERED, max(least_width, *map(len, rows))))
        sheet = replace(sheet, header=numbered_header(width))
        for one in (one for one in filters if one.heading in sheet.header):
            at = int(one.heading) - 1
            rows = [cells for cells in rows if one.keeps(cells[at] if at < len(cells) else "")] or rows
    return replace(sheet, rows=chain(top, sheet.rows)), ColumnSample(sheet, rows)


def log_sheets(content: Content, options: LogOptions) -> list[Sheet]:
    """Open the sheets of a file that hold a log. There are several only in a workbook."""
    named = {
        column_key(heading) for heading in (options.earlier_columns | options.columns).values() if not heading.isdigit()
    }
    test = HeaderTest(lambda keys: len(recognise(sorted(keys))) + 3 * len(keys & named), is_data)
    return sheets_of(content, options.dialect, test)


def open_log_file(
    sheet: Sheet,
    options: LogOptions,
    filters: list[Filter],
    near: Places | None,
    needs_coordinates: bool,
    problems: Problems,
    may_skip: bool,
) -> LogFile | None:
    """Choose a table's columns. Any that are needed and missing are reported.

    Return None for a table with no times at all, if it `may_skip` that because the archive has others.
    """
    # One of several files with no header may lack the kind of row that has the last columns.
    numbers = [int(text[:9]) for text in options.columns.values() if text.isascii() and text.isdigit()]
    least_width = max(numbers, default=0) if len(options.files) > 1 else 0
    sheet, columns = sampled(sheet, filters, least_width)
    if columns.halves:
        sheet, columns = sampled(with_joined_halves(sheet, columns.halves), filters, least_width)
    unasked = columns.choose({}, near, Problems())
    if unasked.get("time") not in columns.of_kind("stamps"):
        has_dates = unasked.get("date") in columns.of_kind("dates", "stamps")
        joined = with_joined_parts(sheet, not has_dates, unasked.get("time") not in columns.of_kind("clocks"))
        sheet, columns = (sheet, columns) if joined is sheet else sampled(joined)
    if may_skip and not columns.of_kind("stamps", "dates", "clocks") and "time" not in recognise(sheet.header):
        notice(f"{sheet.path} is not read, since it has no dates or times.")
        return None
    keys = {column_key(heading) for heading in sheet.header} | {"none"}
    earlier = {role: heading for role, heading in options.earlier_columns.items() if column_key(heading) in keys}
    placed = {}
    for one in filters:
        if not options.where and column_key(one.heading) not in keys:
            notice(
                f"The import had --where {quoted(one.text)}, but {sheet.path} has no such column, so it is not applied."
            )
        elif (at := position(sheet.header, one.heading, sheet.path, problems)) is not None:
            placed[one] = at
    roles = columns.choose(earlier | options.columns, near, problems, in_utc=bool(options.time_zone))
    log_file = LogFile(sheet, columns, roles, placed, columns.notations(roles, "date" in earlier | options.columns))
    _require(log_file, options, needs_coordinates, problems)
    return log_file


def _require(log_file: LogFile, options: LogOptions, needs_coordinates: bool, problems: Problems) -> None:
    """Report it if no column gives the time of a call, or its place."""
    sheet, roles = log_file.sheet, log_file.roles
    found = f"The header has {listed(sheet.header, 12)}."
    if sheet.is_numbered:
        cells = [log_file.columns.example(at) for at in range(min(12, len(sheet.header)))]
        found = (
            "The file has no header, so give columns by their numbers, from 1. "
            f"Its first cells are {listed(cells, 12)}."
        )
    if "time" not in roles and options.columns.get("time", "none").casefold() == "none":
        stamps = log_file.unused(log_file.columns.of_kind("stamps"))
        which = f" These hold timestamps: {listed(stamps, 12)}." if stamps else ""
        message = f"no column is known to hold the time of the call. Name it with --time.{which} {found}"
        problems.add(sheet.path, message, sheet.header_row)
    placed = "location" in roles or "lat" in roles
    if not placed and (needs_coordinates or "zone" not in (roles | options.columns)):
        zones = "Or give" if "zone" in roles else "Or name its zones with --zone, and give"
        remedy = f"Name them with --lat and --lon, or --location. {zones} --zones or --travel."
        problems.add(sheet.path, f"no columns are known to hold the coordinates. {remedy} {found}", sheet.header_row)
