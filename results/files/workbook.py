"""Excel workbooks that are formatted to print, and in which no text can become a formula."""

import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import pandas as pd

_LEAST_WIDTH, _MOST_WIDTH = 8, 60  # of a column, in characters
_LINE_POINTS = 15
_HEADER_COLOUR, _SHADE_COLOUR, _LINE_COLOUR = "1F64A8", "DCE6F2", "BFC8D2"


class _Row(NamedTuple):
    kind: Literal["title", "note", "header", "body"]
    values: Sequence[Any]
    decimals: int = 2  # of its numbers that are not whole
    shaded: Sequence[bool] = ()


@dataclass
class Sheet:
    """One sheet of a workbook, which is built a row at a time."""

    name: str
    widths: Sequence[int]  # of its columns, in characters
    rows: list[_Row] = field(default_factory=list)

    @classmethod
    def of_table(cls, name: str, table: pd.DataFrame) -> "Sheet":
        rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
        longest = (
            max(len(f"{one:,.2f}" if isinstance(one, float) else str(one)) for one in column)
            for column in zip(table.columns, *rows, strict=True)
        )
        sheet = cls(name, [min(_MOST_WIDTH, max(_LEAST_WIDTH, width + 3)) for width in longest])
        sheet.add_header(list(table.columns))
        for row in rows:
            sheet.add_row(row)
        return sheet

    def add_title(self, text: str) -> None:
        if self.rows:
            self.add_note("")
        self.rows.append(_Row("title", [text]))

    def add_note(self, text: str) -> None:
        self.rows.append(_Row("note", [text]))

    def add_header(self, names: Sequence[str]) -> None:
        self.rows.append(_Row("header", names))

    def add_row(self, values: Sequence[Any], decimals: int = 2, shaded: Sequence[bool] = ()) -> None:
        self.rows.append(_Row("body", values, decimals, shaded))


def workbook(sheets: Iterable[Sheet]) -> bytes:
    """Return the contents of an .xlsx file."""
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.active)
    for sheet in sheets:
        page = book.create_sheet(sheet.name)
        for number, width in enumerate(sheet.widths, 1):
            page.column_dimensions[get_column_letter(number)].width = width
        for number, row in enumerate(sheet.rows, 1):
            _write_row(page, number, row, sheet.widths)
        if sheet.rows[0].kind == "header":
            page.freeze_panes, page.print_title_rows, page.auto_filter.ref = "A2", "1:1", page.dimensions
        page.sheet_view.showGridLines = False
        page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
        page.sheet_properties.pageSetUpPr.fitToPage = True
    contents = io.BytesIO()
    book.save(contents)
    return contents.getvalue()


def _write_row(page: Any, number: int, row: _Row, widths: Sequence[int]) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    for column, value in enumerate(row.values):
        cell = page.cell(number, column + 1)
        if isinstance(value, str) and value:
            cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value.encode("utf-8", "backslashreplace").decode())
            # The type keeps "=1+1" as text, and the prefix keeps it so if the cell is edited.
            cell.data_type, cell.quotePrefix = "s", True
        elif isinstance(value, int | float):
            decimals = row.decimals if isinstance(value, float) else 0
            cell.value, cell.number_format = value, f"#,##0.{'0' * decimals}".rstrip(".")
        if row.kind == "title":
            cell.font = Font(bold=True, size=13)
        elif row.kind == "header":
            cell.font, cell.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor=_HEADER_COLOUR)
        elif row.kind == "body":
            cell.alignment = Alignment(vertical="top", wrap_text=True)
            cell.border = Border(*[Side("thin", _LINE_COLOUR)] * 4)
            if row.shaded and row.shaded[column]:
                cell.fill = PatternFill("solid", fgColor=_SHADE_COLOUR)
    if row.kind == "body":  # not every spreadsheet program fits a row to its wrapped text
        texts = ((value, width) for value, width in zip(row.values, widths, strict=True) if isinstance(value, str))
        lines = (sum(math.ceil(len(line) / width) for line in text.split("\n")) for text, width in texts)
        page.row_dimensions[number].height = _LINE_POINTS * max([1, *lines])
