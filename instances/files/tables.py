"""A table held in memory, with columns read as names, numbers or times. A bad cell is reported and left blank."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...model.arrays import Floats, Ints
from .cells import ErrorCell, clean, column_key
from .numerals import AMBIGUOUS_NUMBER, decimal_marks, parse_number
from .problems import Problems, UnreadableError, quoted, suggestion
from .sheets import Dialect, HeaderTest, Sheet, open_sheet
from .times import Time, parse_time

MAX_BYTES = 256 << 20
MAX_NAME = 200
LARGEST = 1e12
_IGNORED = "\0"  # in place of a column's key
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "x"), True) | dict.fromkeys(("false", "no", "n", "0"), False)

Value = TypeVar("Value")


class Table:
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

    def __len__(self) -> int:
        return len(self._cells)

    def __contains__(self, column: str) -> bool:
        return column in self._keys

    def report(self, message: str, index: int | None = None, column: str | None = None) -> None:
        """Report a problem at the row with this index."""
        self._problems.add(self.path, message, None if index is None else self.row_numbers[index], column)

    def ignore(self, column: str) -> None:
        self._keys = [_IGNORED if key == column else key for key in self._keys]

    def position(self, column: str) -> int:
        if self._keys.count(column) > 1:
            self._problems.add(self.path, "the column is there twice. Remove one.", self._sheet.header_row, column)
        return self._keys.index(column)

    def texts(self, column: str) -> list[str]:
        """All blank if the column is not there."""
        if column not in self:
            return [""] * len(self)
        at = self.position(column)
        self._refuse_error_cells(at)
        cleaned = {cell: clean(cell) for cell in {cells[at] for cells in self._cells}}
        return [cleaned[cells[at]] for cells in self._cells]

    def _refuse_error_cells(self, at: int) -> None:
        if self._sheet.delimiter is None and at not in self._checked:
            self._checked.add(at)
            for index, cells in enumerate(self._cells):
                if isinstance(cell := cells[at], ErrorCell):
                    what = f"the error {cell}" if cell.startswith("#") else cell
                    self.report(f"the cell holds {what}. Put in its value, or clear it.", index, self.header[at])

    def unused(self, used: Collection[str]) -> list[str]:
        """The headings of the other columns, if they hold anything."""
        return [
            self.header[at] or f"number {at + 1}"
            for at, key in enumerate(self._keys)
            if key not in used and key != _IGNORED and any(cells[at].strip() for cells in self._cells)
        ]

    def parsed(self, column: str, parse: Callable[[str], Value], required: bool = True) -> list[Value | None]:
        """`parse` raises ValueError with the rest of a sentence that begins with the cell."""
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
        """Identifiers, each there once."""
        names = [name or "" for name in self.parsed(column, checked_name)]
        self.report_duplicates([[name] if name else [] for name in names], column, column)
        return names

    def report_duplicates(self, keys: Iterable[Iterable[object]], what: str, column: str) -> None:
        """`keys` gives what each row stands for."""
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
        """Each cell's index in `known`, or -1. `known` is None when its own file could not be read."""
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
        def parse(text: str) -> bool:
            if text.casefold() not in _FLAGS:
                raise ValueError("is neither true nor false. Write one of those, or leave it blank.")
            return _FLAGS[text.casefold()]

        return [bool(flag) for flag in self.parsed(column, parse, required=False)]

    def numbers(
        self, column: str, required: bool = True, low: float = 0, high: float = LARGEST, whole: bool = False
    ) -> Floats:
        """NaN where blank or bad. An optional column may be missing."""
        if column not in self:
            return np.full(len(self), np.nan)
        return self.numbers_at(self.position(column), required, low, high, whole)

    def numbers_at(
        self, at: int, required: bool = True, low: float = 0, high: float = LARGEST, whole: bool = False
    ) -> Floats:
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
                if cell:
                    values[index] = _in_range(
                        parse_number(cell, self._decimal_mark, self._dialect.decimal_option), low, high, whole
                    )
                elif required:
                    self.report("the cell is blank. Fill in a number.", index, self.header[at])
            except ValueError as error:
                self.report(f"{quoted(cell)} {error}", index, self.header[at])
        return values

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The decimal mark: as declared, or proved by some cell, or the usual one. None if it is in doubt."""
        if self._sheet.delimiter is not None and self._dialect.decimal:
            return self._dialect.decimal
        names = {
            at
            for at, key in enumerate(self._keys)
            if key in ("atom", "base", "unit", "start", "end", "state", "district", "priority", "unit_type")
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
    if len(text) > MAX_NAME:
        raise ValueError(f"is longer than the limit of {MAX_NAME} characters for a name. Shorten it.")
    if any(character < " " or "\x7f" <= character < "\xa0" for character in text):
        raise ValueError("has a line break or other control character in it. Remove that.")
    return text


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str], dialect: Dialect, problems: Problems, max_rows: int
) -> Table | None:
    """None if the file cannot be read, or lacks a required column."""
    try:
        sheet = open_sheet(
            path, dialect, HeaderTest(lambda keys: len(keys.intersection(required or optional))), MAX_BYTES
        )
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
