"""Open one file of a log, and find its columns."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

from ....model.inputs.instance import Places
from ...files import Content, HeaderTest, Problems, Sheet, column_key, listed, notice, quoted, sheet_of
from .column_detection import ColumnSample, is_data
from .filters import Filter
from .headings import position, recognise
from .options import LogOptions

_FIRST_ROWS, _FIRST_CELLS = 1000, 500_000  # the size of the sample that shows what the columns hold


@dataclass(frozen=True)
class LogFile:
    """One open file of a log, with the index of the column for each role and each filter."""

    sheet: Sheet
    columns: ColumnSample
    roles: dict[str, int]  # each one's column
    filters: dict[Filter, int]

    @property
    def examples(self) -> dict[str, str]:
        return {role: self.columns.example(at) for role, at in self.roles.items()}

    def unused(self, among: Iterable[int]) -> list[str]:
        """Return the headings of those columns `among` some that have no role."""
        return [self.sheet.header[at] for at in among if at not in self.roles.values()]


def sampled(sheet: Sheet) -> tuple[Sheet, ColumnSample]:
    """Take a sample of a sheet's first rows. Return the sheet, with all its rows still to come, and the sample."""
    top, cells = [], 0
    for row in sheet.rows:
        top.append(row)
        if len(top) == _FIRST_ROWS or (cells := cells + max(len(row[1]), len(sheet.header))) > _FIRST_CELLS:
            break
    return replace(sheet, rows=chain(top, sheet.rows)), ColumnSample(sheet, [cells for _, cells in top])


def open_log_file(
    content: Content,
    options: LogOptions,
    filters: list[Filter],
    near: Places | None,
    needs_coordinates: bool,
    problems: Problems,
    may_skip: bool,
) -> LogFile | None:
    """Open a table and choose its columns. Any that are needed and missing are reported.

    Return None for a table with no times at all, if it `may_skip` that because the archive has others.
    """
    named = {
        column_key(heading) for heading in (options.earlier_columns | options.columns).values() if not heading.isdigit()
    }
    test = HeaderTest(lambda keys: len(recognise(sorted(keys))) + 3 * len(keys & named), is_data)
    sheet, columns = sampled(sheet_of(content, options.dialect, test))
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
    log_file = LogFile(sheet, columns, columns.choose(earlier | options.columns, near, problems), placed)
    _require(log_file, options, needs_coordinates, problems)
    return log_file


def _require(log_file: LogFile, options: LogOptions, needs_coordinates: bool, problems: Problems) -> None:
    """Report it if no column gives the time of a call, or its place."""
    sheet, roles = log_file.sheet, log_file.roles
    found = f"The header has {listed(sheet.header, 12)}."
    if sheet.header[:1] == ["1"]:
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
        remedy = (
            "Name them with --lat and --lon, or --location. Or name its zones with --zone, "
            "and give --zones or --travel."
        )
        problems.add(sheet.path, f"no columns are known to hold the coordinates. {remedy} {found}", sheet.header_row)
