"""Read rows from the sheets of a workbook."""

import datetime as dt
import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any
from xml.etree import ElementTree

from .cells import ErrorCell, Row
from .containers import ARCHIVE_ERRORS, Content, check_entries, max_unpacked_bytes
from .problems import UnreadableError

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_MAX_UNPACKED, _MAX_CELLS = 1 << 30, 60_000_000
_BLOCK = 1 << 22
_UNOPENED = "this is not a workbook that can be opened. Save it again as .xlsx or CSV."
_NO_VALUE = "a formula with no stored value"
_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")
_CELL_NAME = re.compile(rb"""c\s(?:[^<>]*?\s)??r=["']([A-Z]{1,3})(\d{1,7})["']""")

Errors = dict[int, dict[int, ErrorCell]]  # by row from 1, and column from 0


def open_workbook(content: Content) -> dict[str, Callable[[], Iterator[Row]]]:
    """Return, by the name of each sheet, a function that yields the sheet's rows from the start."""
    from python_calamine import CalamineWorkbook

    packed = content.whole(_MAX_UNPACKED)
    try:
        errors = _errors_by_sheet(packed) if packed.startswith(b"PK") else {}
    except (*ARCHIVE_ERRORS, ElementTree.ParseError, KeyError, ValueError, OSError):
        raise UnreadableError(_UNOPENED) from None
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(packed))
        pages = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # its panics at a damaged file are not `Exception`s
        raise UnreadableError(_UNOPENED) from None
    return {name: partial(_rows, page, errors.get(name, {})) for name, page in pages.items()}


def _rows(page: Any, errors: Errors) -> Iterator[Row]:
    """Yield a sheet's rows that are not blank, with an `ErrorCell` for each cell that has no value."""
    if page.start is None:
        return
    first_column, number = page.start[1], 0
    for number, cells in enumerate(page.iter_rows(), 1):
        if number in errors or any(cell != "" for cell in cells):
            yield number, _with_errors([_cell_text(cell) for cell in cells], errors.get(number, {}), first_column)
    yield from ((row, _with_errors([], errors[row], first_column)) for row in sorted(errors) if row > number)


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
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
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
