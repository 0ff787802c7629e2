"""Hold a table in memory, and read its columns as names, numbers or times."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...model.arrays import Floats, Ints
from .cells import ErrorCell, clean, column_key
from .numerals import AMBIGUOUS_NUMBER, decimal_marks, parse_number, without_currency
from .problems import Problems, UnreadableError, listed, notice, quoted, suggestion
from .sheets import Dialect, HeaderTest, Sheet, open_sheet
from .times import Time, parse_time
from .totals import rows_of_totals

MAX_BYTES = 256 << 20
MAX_NAME = 200
LARGEST = 1e12
_IGNORED = "\0"  # this replaces the key of a column that is ignored
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "x"), True) | dict.fromkeys(("false", "no", "n", "0"), False)

Value = TypeVar("Value")


class Table:
    """A table of input. A bad cell is reported to `problems` and read as a blank, so that all faults are found."""

    def __init__(self, path: Path, sheet: Sheet, dialect: Dialect, problems: Problems, max_rows: int) -> None:
        self.path, self.header, self._sheet = path, sheet.header, sheet
        self._dialect, self._problems = dialect, problems
        self._keys = [column_key(heading) for heading in self.header]
        self.row_numbers: list[int] = []
        self._cells: list[list[str]] = []
        self._checked: set[int] = set()
        width = len(self.header)
        for number, cells in islice(sheet.rows, max_rows + 1):
            if len(cells) > width and any(cell.strip() for cell in cells[width:]):
                remedy = "Quote any text that holds the separator, and write decimals with a point."
                problems.add(path, f"there are more cells than the header's {width}. {remedy}", number)
            self.row_numbers.append(number)
            self._cells.append(cells if len(cells) >= width else cells + [""] * (width - len(cells)))
        if len(self) > max_rows:
            raise UnreadableError(f"there are more rows than the limit of {max_rows:,}.")
        if not self._cells:
            raise UnreadableError("there are no rows below the header. Add at least one.")
        for index in reversed(rows_of_totals(self._cells)):
            notice(f"{path}: row {self.row_numbers.pop(index)} is taken for a row of totals, and is not read.")
            del self._cells[index]
        if sheet.cut_short:
            notice(sheet.cut_short)

    def __len__(self) -> int:
        return len(self._cells)

    def __contains__(self, column: str) -> bool:
        return column in self._keys

    def report(self, message: str, index: int | None = None, column: str | None = None) -> None:
        """Report a problem at the row with this index."""
        self._problems.add(self.path, message, None if index is None else self.row_numbers[index], column)

    def ignore(self, column: str) -> None:
        """Treat a column as if it were not there, and do not count it as unused."""
        self._keys = [_IGNORED if key == column else key for key in self._keys]

    def rename(self, at: int, column: str) -> None:
        """Give the column with this index another key."""
        self._keys[at] = column

    def position(self, column: str) -> int:
        """Return a column's index, and report it if the column is there twice."""
        if self._keys.count(column) > 1:
            self._problems.add(self.path, "the column is there twice. Remove one.", self._sheet.header_row, column)
        return self._keys.index(column)

    def texts(self, column: str) -> list[str]:
        """Return a column's cleaned cells. They are all blank if the column is not there."""
        if column not in self:
            return [""] * len(self)
        at = self.position(column)
        self._refuse_error_cells(at)
        cleaned = {cell: clean(cell) for cell in {cells[at] for cells in self._cells}}
        return [cleaned[cells[at]] for cells in self._cells]

    def _refuse_error_cells(self, at: int) -> None:
        """Report a workbook's cells that have no value, once for each column."""
        if self._sheet.delimiter is None and at not in self._checked:
            self._checked.add(at)
            for index, cells in enumerate(self._cells):
                if isinstance(cell := cells[at], ErrorCell):
                    what = f"the error {cell}" if cell.startswith("#") else cell
                    self.report(f"the cell holds {what}. Put in its value, or clear it.", index, self.header[at])

    def unused(self, used: Collection[str]) -> list[str]:
        """Return the headings of the columns that hold something and are not among the `used` keys."""
        return [
            self.header[at] or f"number {at + 1}"
            for at, key in enumerate(self._keys)
            if key not in used and key != _IGNORED and any(cells[at].strip() for cells in self._cells)
        ]

    def parsed(self, column: str, parse: Callable[[str], Value], required: bool = True) -> list[Value | None]:
        """Return each cell of a column as `parse` reads it, or None where it is blank or bad.

        For a bad cell, `parse` raises ValueError with the rest of a sentence that begins with the cell.
        """
        values: dict[str, Value] = {}
        errors = {"": "the cell is blank. Fill it in."} if required else {}
        texts = self.texts(column)
        for text in dict.fromkeys(filter(None, texts)):
            try:
                values[text] = parse(text)
            except ValueError as error:
                errors[text] = f"{quoted(text)} {error}"
        for index, text in enumerate(texts):
            if text in errors:
                self.report(errors[text], index, column)
        return [values.get(text) for text in texts]

    def names(self, column: str) -> list[str]:
        """Return a column of names, and report any that is blank, not allowed or there twice."""
        names = [name or "" for name in self.parsed(column, checked_name)]
        self.report_duplicates([[name] if name else [] for name in names], column, column)
        return names

    def report_duplicates(self, keys: Iterable[Iterable[object]], what: str, column: str) -> None:
        """Report each row that shares a key with an earlier row.

        `keys` has the keys of each row, and `what` says in the message what a key is.
        """
        first: dict[object, int] = {}
        for index, row_keys in enumerate(keys):
            if earlier := [other for key in row_keys if (other := first.setdefault(key, index)) != index]:
                value = quoted(clean(self._cells[index][self._keys.index(column)]))
                self.report(
                    f"duplicate {value}: row {self.row_numbers[earlier[0]]} has the same {what}. Keep one.",
                    index,
                    column,
                )

    def references(self, column: str, known: Mapping[str, int] | None, home: str, required: bool = True) -> Ints:
        """Return the index that `known` gives each cell's name, or -1. Unknown names are reported.

        `known` is None when its own file could not be read. `home` says where the names are listed.
        """
        hints_left = 10  # suggestions are slow to find, and only the first few problems are shown

        def find(name: str) -> int:
            nonlocal hints_left
            if known is None:
                return -1
            if name in known:
                return known[name]
            hint = suggestion(name, known) if hints_left > 0 else ""
            hints_left -= 1
            raise ValueError(f"is unknown: it is not in {home}.{hint or ' Add it there, or correct the name.'}")

        return np.array([-1 if found is None else found for found in self.parsed(column, find, required)])

    def times(self, column: str, cycle_minutes: int, required: bool = True) -> list[Time | None]:
        return self.parsed(column, lambda text: parse_time(text, cycle_minutes), required)

    def flags(self, column: str) -> list[bool]:
        """Return a column of yes-or-no cells, in which a blank means no."""

        def parse(text: str) -> bool:
            if text.casefold() not in _FLAGS:
                raise ValueError("is neither true nor false. Write one of those, or leave it blank.")
            return _FLAGS[text.casefold()]

        return [bool(flag) for flag in self.parsed(column, parse, required=False)]

    def numbers(
        self, column: str, required: bool = True, low: float = 0, high: float = LARGEST, whole: bool = False
    ) -> Floats:
        """Return a column of numbers, with NaN where a cell is blank or bad. A missing column is all NaN."""
        if column not in self:
            return np.full(len(self), np.nan)
        at = self.position(column)
        if column == "cost":
            self._remove_currency(at)
        return self.numbers_at(at, required, low, high, whole)

    def _remove_currency(self, at: int) -> None:
        """Take the money signs off a column's cells, and report it if they are of several currencies."""
        currencies = set()
        for cells in self._cells:
            cells[at], currency = without_currency(cells[at])
            currencies.add(currency)
        if len(currencies := currencies - {""}) > 1:
            message = f"the costs are in several currencies, {listed(sorted(currencies))}. Convert them to one."
            self.report(message, column=self.header[at])

    def numbers_at(
        self,
        at: int,
        required: bool = True,
        low: float = 0,
        high: float = LARGEST,
        whole: bool = False,
        words: Mapping[str, float] | None = None,
        blank_remedy: str = "Fill in a number.",
    ) -> Floats:
        """Return the numbers in the column with this index, with NaN where a cell is blank or bad.

        A cell may also hold one of the `words`, in any letter case, and then has that word's value.
        """
        self._refuse_error_cells(at)
        cells = [cells[at] for cells in self._cells]
        try:
            values = np.array(cells, float)
            fine = (values >= low) & (values <= high) & (values == np.round(values) if whole else True)
            if fine.all() and self._decimal_mark == "." and "_" not in "".join(cells):
                return values
        except ValueError:
            pass
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(map(clean, cells)):
            try:
                if isinstance(cells[index], ErrorCell):
                    continue
                if words and cell.casefold() in words:
                    values[index] = words[cell.casefold()]
                elif cell:
                    values[index] = _in_range(
                        parse_number(cell, self._decimal_mark, self._dialect.decimal_option), low, high, whole
                    )
                elif required:
                    self.report(f"the cell is blank. {blank_remedy}", index, self.header[at])
            except ValueError as error:
                self.report(f"{quoted(cell)} {error}", index, self.header[at])
        return values

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The decimal mark: as declared, or as some cell proves, or else the usual one. None if it is in doubt."""
        if self._sheet.delimiter is not None and self._dialect.decimal:
            return self._dialect.decimal
        names = {
            at
            for at, key in enumerate(self._keys)
            if key in ("atom", "base", "unit", "start", "end", "breaks", "state", "district", "priority", "unit_type")
        }
        with_commas = {
            cell for cells in self._cells for at, cell in enumerate(cells) if "," in cell and at not in names
        }
        commas = {cell for cell in with_commas if decimal_marks([cell, cell + "0"])}
        points = (cell for cells in self._cells for at, cell in enumerate(cells) if "." in cell and at not in names)
        if not commas:  # but semicolons suggest a country where 1.200 is twelve hundred
            numbers = []
            if self._sheet.delimiter == ";":
                numbers = [cell for cell in islice(points, 10_000) if decimal_marks([cell, cell + "0"])]
            if numbers and all(AMBIGUOUS_NUMBER.fullmatch(cell.strip()) for cell in numbers):
                return None
            return "," if numbers and decimal_marks(numbers) == {","} else "."
        marks = decimal_marks(commas) | decimal_marks(islice(points, 10_000))
        if len(marks) == 1:
            return marks.pop()
        return "," if not marks and self._sheet.delimiter == ";" else None


def _in_range(value: float, low: float, high: float, whole: bool) -> float:
    if not math.isfinite(value) or value > high:
        raise ValueError(f"is too large. The most allowed is {high:g}.")
    if value < low:
        raise ValueError(
            "is negative. It must be 0 or more." if low == 0 else f"is too small. The least allowed is {low:g}."
        )
    if whole and not value.is_integer():
        raise ValueError("is not a whole number. Round it.")
    return value


def checked_name(text: str) -> str:
    """Return the text if it can serve as a name, or raise ValueError with a message for the user."""
    if len(text) > MAX_NAME:
        raise ValueError(f"is longer than the limit of {MAX_NAME} characters for a name. Shorten it.")
    if any(character < " " or "\x7f" <= character < "\xa0" for character in text):
        raise ValueError("has a line break or other control character in it. Remove that.")
    return text


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str],
    dialect: Dialect,
    problems: Problems,
    max_rows: int,
    header_score: Callable[[set[str]], int] | None = None,
) -> Table | None:
    """Read a file as a table. If it cannot be read or lacks a required column, report that and return None.

    The header is the row with most of the columns, or else the one whose keys get the best `header_score`.
    """
    try:
        test = HeaderTest(header_score or (lambda keys: len(keys.intersection(required or optional))))
        sheet = open_sheet(path, dialect, test, MAX_BYTES)
        keys = [column_key(heading) for heading in sheet.header]
        missing = [column for column in required if column not in keys]
        for column in missing:
            found = ", ".join(map(quoted, sheet.header[:8]))
            problems.add(
                path, f"the column is missing. Add it to the header, which has {found}.", sheet.header_row, column
            )
        return None if missing else Table(path, sheet, dialect, problems, max_rows)
    except UnreadableError as error:
        problems.add(path, str(error), error.row)
        return None
