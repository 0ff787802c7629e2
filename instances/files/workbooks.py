"""Read rows from the sheets of a workbook."""

import datetime as dt
import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

from .cells import ErrorCell, MergedCell, Row
from .containers import ARCHIVE_ERRORS, Content, check_entries, max_unpacked_bytes
from .features import text_of
from .problems import UnreadableError, notice

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_MAX_UNPACKED, _MAX_CELLS = 1 << 30, 60_000_000
_BLOCK = 1 << 22
_UNOPENED = "this is not a workbook that can be opened. Save it again as .xlsx or CSV."
_NO_VALUE = "a formula with no stored value"
_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")
_MERGED_DOWN_IN_ODS = re.compile(rb"""number-rows-spanned=["'](?!1["'])""")
_CELL_NAME = re.compile(rb"""c\s(?:[^<>]*?\s)??r=["']([A-Z]{1,3})(\d{1,7})["']""")

Errors = dict[int, dict[int, ErrorCell]]  # by row from 1, and column from 0
Merge = tuple[tuple[int, int], tuple[int, int]]  # the row and column of its first and last cells, from 0


class Page(NamedTuple):
    """One sheet of a workbook."""

    name: str
    is_hidden: bool
    height: int
    rows: Callable[[int], Iterator[Row]]  # yields one row in every so many, from the start


def open_workbook(content: Content) -> list[Page]:
    """Return the sheets of a workbook."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    packed = content.whole(_MAX_UNPACKED)
    try:
        errors = _errors_by_sheet(packed) if packed.startswith(b"PK") else {}
        if _has_merged_rows_in_ods(packed):
            notice(
                f"{content.path} has merged cells. In an .ods file, only the first row of each has its value. Unmerge "
                "and fill them, or save the file as .xlsx."
            )
    except (*ARCHIVE_ERRORS, ElementTree.ParseError, KeyError, ValueError, OSError):
        raise UnreadableError(_UNOPENED) from None
    try:
        book, pages = CalamineWorkbook.from_filelike(io.BytesIO(packed)), []
        for facts in book.sheets_metadata:
            if facts.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(facts.name)
                rows = partial(_rows, sheet, errors.get(facts.name, {}), sheet.merged_cell_ranges or [])
                pages.append(Page(facts.name, facts.visible != SheetVisibleEnum.Visible, sheet.height, rows))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # its panics at a damaged file are not `Exception`s
        raise UnreadableError(_UNOPENED) from None
    return pages


def _rows(sheet: Any, errors: Errors, merges: list[Merge], step: int) -> Iterator[Row]:
    """Yield one in every so many of a sheet's rows, unless it is blank.

    A cell that has no value is an `ErrorCell`. Cells that are merged all have the value of the first.
    """
    if sheet.start is None:
        return
    first_column, number = sheet.start[1], 0
    merged = _MergedRanges(merges, first_column)
    for number, cells in enumerate(sheet.iter_rows(), 1):
        is_wanted = (number - 1) % step == 0 and (number in errors or any(cell != "" for cell in cells))
        if is_wanted or merges:
            texts = _with_errors([_cell_text(cell) for cell in cells], errors.get(number, {}), first_column)
            merged.fill(number - 1, texts)
            if is_wanted:
                yield number, texts
    yield from ((row, _with_errors([], errors[row], first_column)) for row in sorted(errors) if row > number)


class _MergedRanges:
    """Spreads the value of each merged range over its cells. It must be shown every row, in order."""

    def __init__(self, merges: list[Merge], first_column: int) -> None:
        self._to_come = sorted(merges, reverse=True)
        self._first_column = first_column
        self._spread: dict[int, tuple[int, str]] = {}  # by column: the last row of its range, and the value

    def fill(self, row: int, cells: list[str]) -> None:
        """Fill in the cells of a row, which is counted from 0."""
        while self._to_come and self._to_come[-1][0][0] <= row:
            (_, left), (bottom, right) = self._to_come.pop()
            left, right = left - self._first_column, min(right - self._first_column, len(cells) - 1)
            if 0 <= left <= right:
                self._spread |= dict.fromkeys(range(left + 1, right + 1), (bottom, MergedCell(cells[left])))
                self._spread[left] = (bottom, cells[left])
        self._spread = {column: one for column, one in self._spread.items() if one[0] >= row and column < len(cells)}
        for column, (_, value) in self._spread.items():
            cells[column] = value


def _has_merged_rows_in_ods(packed: bytes) -> bool:
    """Return whether the workbook is an .ods file with cells that are merged downward. Its reader cannot place them."""
    if b"opendocument.spreadsheet" not in packed[:200]:
        return False
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return bool(_MERGED_DOWN_IN_ODS.search(archive.read("content.xml")))


def _with_errors(cells: list[str], errors: dict[int, ErrorCell], first_column: int) -> list[str]:
    for column, error in errors.items():
        if column >= first_column:
            cells += [""] * (column - first_column + 1 - len(cells))
            cells[column - first_column] = error
    return cells


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, dt.timedelta):
        return text_of(value)
    if isinstance(value, dt.date) and not isinstance(value, dt.datetime):
        return f"{value} 00:00:00"  # a workbook does not tell midnight from a bare date
    return str(value)


def _errors_by_sheet(packed: bytes) -> dict[str, Errors]:
    """Find the cells that have no value, which the workbook's reader would give as blanks.

    This also refuses a workbook that is too large.
    """
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        check_entries(archive.infolist(), max_unpacked_bytes(len(packed), _MAX_UNPACKED))
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/") for link in links}
        found = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            part = parts[next((value for key, value in sheet.attrib.items() if key.endswith("}id")), None)]
            with archive.open(part) as first, archive.open(part) as again:
                found[sheet.get("name", "")] = _errors(again) if _may_have_error_cells(first) else {}
        return found


def _may_have_error_cells(sheet: IO[bytes]) -> bool:
    """Return whether a sheet's XML has any errors or formulas.

    A sheet is refused if its furthest cell would take too much memory to reach.
    """
    may_have_errors, rows, columns, tail = False, 0, 0, b""
    while block := sheet.read(_BLOCK):
        block, tail = tail + block, block[-200:]
        may_have_errors = may_have_errors or bool(_ERROR_OR_FORMULA.search(block))
        if names := _CELL_NAME.findall(block):
            letters, numbers = map(set, zip(*names, strict=True))
            rows, columns = max(rows, *map(int, numbers)), max(columns, *(_column(one.decode()) + 1 for one in letters))
    if rows * columns > _MAX_CELLS:
        raise UnreadableError(f"a sheet spans more cells than the limit of {_MAX_CELLS:,}. Save the table as CSV.")
    return may_have_errors


def _errors(sheet: IO[bytes]) -> Errors:
    """Return the cells that have no value in a sheet's XML."""
    errors: Errors = {}
    row = 0
    for _, element in ElementTree.iterparse(sheet):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 1)), -1
            for cell in element:
                column = _column(cell.get("r", "")) if cell.get("r") else column + 1
                if text := _error_text(cell):
                    errors.setdefault(row, {})[column] = ErrorCell(text)
            element.clear()
    return errors


def _error_text(cell: ElementTree.Element) -> str:
    """Return what a cell holds in place of a value, such as #N/A, or "" if it has a value."""
    value = cell.findtext("{*}v")
    if cell.get("t") == "e":
        return value or "#ERROR"
    gave_blank_text = cell.get("t") == "inlineStr" or (cell.get("t") == "str" and value is not None)
    return _NO_VALUE if cell.find("{*}f") is not None and not value and not gave_blank_text else ""


def _column(name: str) -> int:
    """Return the index, from 0, of the column in a cell's name such as `AB12`."""
    number = 0
    for letter in name.rstrip("0123456789")[:3]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
