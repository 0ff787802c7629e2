"""Read rows from delimited text: anything that RFC 4180 allows, and the usual departures from it."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from .bulk_columns import plain_columns
from .cells import Row
from .containers import Content
from .decoding import STRAY_BYTES
from .problems import UnreadableError, quoted

_MAX_LINE = 1 << 24  # characters, in a line or in a cell
_BLOCK = 1 << 21  # characters that are read at a time
_MAX_REFUSALS = 3  # after this many blocks in a row that are not plain, the rest is read row by row
_SNIPPET, _LINES_TRIED = 4000, 4  # the characters and the lines in which a row is looked for, in the middle of a file
_DELIMITERS = ",;\t|"
_FIRST_LINES, _FIRST_CHARACTERS = 200, 1 << 20  # the delimiter is found from this much of the file


def open_text(content: Content, encoding: str, header_score: Callable[[list[Row]], Any]) -> "Text":
    """Open delimited text, and work out its delimiter.

    That is the one which the file states in a `sep=` line, or else the one whose first rows get the best
    `header_score`.
    """
    top, room = [], _FIRST_CHARACTERS
    for line in islice(chain.from_iterable(map(_lines, _blocks(content, encoding))), _FIRST_LINES):
        top.append(line[:room])
        if (room := room - len(line)) <= 0:
            break
    if sum(line.count("\0") for line in top) > 5:
        raise UnreadableError("this is not a text file. Save it as CSV or .xlsx.")
    stated = re.fullmatch(r'"?sep=([^"\r\n])"?[,;\t]*', top[0].strip("\r\n\ufeff"), re.IGNORECASE) if top else None

    def first_rows(delimiter: str) -> list[Row]:
        rows: list[Row] = []
        with suppress(UnreadableError):
            rows.extend(text_rows(iter(top), delimiter, False))
        return rows

    delimiter = stated[1] if stated else max(_DELIMITERS, key=lambda delimiter: header_score(first_rows(delimiter)))
    return Text(_blocks(content, encoding), delimiter, bool(stated))


def spread_rows(content: Content, encoding: str, delimiter: str, width: int | None, count: int) -> list[list[str]]:
    """Return up to twice `count` rows, evenly spread through a file, without parsing the rest of it.

    A line may be the middle of a row, so only a row of this `width` is taken. Without a width, any line is.
    """
    snippets: list[str] = []
    gap, at = 1, 0  # in characters: between one snippet and the next, and where the next is in its block
    for block in _blocks(content, encoding):
        while at < len(block) and (start := block.find("\n", at) + 1):
            snippets.append(block[start : start + _SNIPPET])
            at = start + gap - 1
            if len(snippets) == 2 * count:
                snippets, gap = snippets[::2], 2 * max(gap, snippets[-1].find("\n"))
        at = max(0, at - len(block))
    return list(filter(None, (_first_row(snippet, delimiter, width) for snippet in snippets)))


def _first_row(snippet: str, delimiter: str, width: int | None) -> list[str] | None:
    """Return the first whole row of a width that begins on one of the first lines of some text."""
    lines = list(islice(_lines(snippet[: snippet.rfind("\n") + 1]), 2 * _LINES_TRIED))
    for first in range(min(len(lines), _LINES_TRIED)):
        with suppress(UnreadableError):
            for _, cells in islice(text_rows(iter(lines[first:]), delimiter, False), 1):
                if width is None or len(cells) == width:
                    return cells
    return None


class Text:
    """Delimited text that is being read.

    `rows` yields one row at a time. A stretch of plain rows can be taken through `columns` instead, which is far
    faster.
    """

    def __init__(self, blocks: Iterator[str], delimiter: str, skip_first: bool) -> None:
        self.delimiter, self._blocks, self._last_line = delimiter, self._watched(blocks), ""
        # The block that is being read, and whether it has been found not to be plain.
        self._block, self._is_refused = _lines(""), False
        self._lines_read, self._lines_in_bulk, self._refusals = 0, 0, 0
        numbered = text_rows(self._one_by_one(), delimiter, skip_first)
        self.rows = self._renumbered(numbered)

    def _watched(self, blocks: Iterator[str]) -> Iterator[str]:
        """Yield the blocks, and keep any text that follows the last line break."""
        for block in blocks:
            self._last_line = (
                "" if block.endswith(("\n", "\r")) else block[max(block.rfind("\n"), block.rfind("\r")) + 1 :]
            )
            yield block

    def stops_within_a_row(self, width: int) -> bool:
        """Return whether the text, which has all been read, ends with a part of a row and no line break."""
        line = self._last_line.strip("\x1a ")
        return (
            any(map(str.isdigit, line[:20])) and line.count('"') % 2 == 0 and 0 < line.count(self.delimiter) < width - 1
        )

    def _one_by_one(self) -> Iterator[str]:
        """Yield the lines that `columns` has not taken."""
        while True:
            while line := self._block.readline():
                self._lines_read += 1
                yield line
            if not (block := next(self._blocks, "")):
                return
            self._block, self._is_refused = _lines(block), False

    def _renumbered(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Correct the numbers of rows and of errors, for the lines that `columns` has taken."""
        try:
            for number, cells in rows:
                yield number + self._lines_in_bulk, cells
        except UnreadableError as error:
            raise UnreadableError(str(error), error.row and error.row + self._lines_in_bulk) from None

    def columns(self, after_row: int, width: int, positions: Sequence[int]) -> Iterator[tuple[range, list[list[str]]]]:
        """Yield the row numbers and the chosen columns of block after block, for as long as the rows are plain.

        Nothing is yielded unless `after_row` is the row that was read last.
        """
        if self._is_refused or after_row != self._lines_read + self._lines_in_bulk:
            return
        while self._refusals < _MAX_REFUSALS and (block := self._block.read() or next(self._blocks, "")):
            found = plain_columns(block, self.delimiter, width, positions)
            if found is None:
                self._block, self._is_refused = _lines(block), True
                self._refusals += 1
                return
            first, self._refusals = self._lines_read + self._lines_in_bulk + 1, 0
            self._lines_in_bulk += len(found[0])
            yield range(first, first + len(found[0])), found


def _blocks(content: Content, encoding: str) -> Iterator[str]:
    """Yield the text in large blocks, each of which ends at the end of a line."""
    try:
        with content.open() as raw, io.TextIOWrapper(raw, encoding, STRAY_BYTES, newline="") as file:
            while block := file.read(_BLOCK):
                rest = file.readline(_MAX_LINE)
                if len(rest) + len(block) - max(block.rfind("\n"), block.rfind("\r")) > _MAX_LINE:
                    raise UnreadableError(f"a line is longer than the limit of {_MAX_LINE:,} characters.")
                yield block + rest
    except UnicodeError:
        raise UnreadableError(f"the file is not valid {encoding} text throughout. Save it as UTF-8.") from None


def _lines(block: str) -> io.StringIO:
    return io.StringIO(block, newline="")


def text_rows(lines: Iterator[str], delimiter: str, skip_first: bool) -> Iterator[Row]:
    """Yield the number and the cells of each row that is not blank.

    Lines with at most one plainly quoted cell are split directly, which is several times faster than `csv`.
    """
    records = _QuotedRowReader(lines, delimiter)
    for number, line in islice(enumerate(lines, 1), skip_first, None):
        parts, row = line.rstrip("\r\n").split('"', 3), number + records.further_lines
        if len(parts) == 1:
            cells = parts[0].split(delimiter)
        elif len(parts) == 3 and parts[0][-1:] in ("", delimiter) and parts[2][:1] in ("", delimiter):
            cells = parts[0].split(delimiter)
            before = len(cells) - 1
            cells[-1:] = parts[2].split(delimiter)
            cells[before] = parts[1]
        else:
            cells = records.beginning_with(line, row)
        if cells[0].strip(" \t\x1a\u00a0") or any(cell.strip() for cell in cells[1:]):
            yield row, cells


class _QuotedRowReader:
    """Reads a row that has quotes, and takes more lines if a cell runs over several."""

    def __init__(self, lines: Iterator[str], delimiter: str) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), _MAX_LINE))
        self._lines, self._delimiter, self.further_lines = lines, delimiter, 0
        self._taken: list[str] = []
        self._fed = 0
        self._reader = csv.reader(iter(self._next_line, ""), delimiter=delimiter, skipinitialspace=delimiter != " ")

    def _next_line(self) -> str:
        if self._fed:
            self._taken.append(next(self._lines, ""))
        self._fed += len(self._taken[-1])
        if self._fed > _MAX_LINE:
            raise csv.Error
        return self._taken[-1]

    def beginning_with(self, line: str, row: int) -> list[str]:
        """Return the cells of the row that begins with this line. `row` is its number, for an error."""
        self._taken, self._fed = [line], 0
        try:
            cells = next(self._reader)
            # A row of several lines must be well formed, or one stray quote would swallow the rows after it.
            if len(self._taken) > 1:
                self.further_lines += len(self._taken) - 1
                next(
                    csv.reader(filter(None, self._taken), delimiter=self._delimiter, skipinitialspace=True, strict=True)
                )
        except (csv.Error, StopIteration):
            remedy = "Close it, or double it if it is part of the text."
            shown = quoted(line[max(0, line.rfind('"') - 20) :].rstrip())
            raise UnreadableError(f"a quotation mark is opened and not closed, at {shown}. {remedy}", row) from None
        return cells or [""]
