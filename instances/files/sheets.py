"""Open a table in whatever form it was saved, find its header, and yield its rows as text.

Every table that shiftcube reads comes through here.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

from . import parquet, workbooks
from .cells import MergedCell, Row, clean, column_key
from .containers import Content, contents_of
from .decoding import detect_encoding
from .delimited import Text, open_text, spread_rows
from .features import GEOMETRY, Features
from .json_records import open_json
from .problems import UnreadableError, listed, notice, quoted
from .shapefiles import open_shapefile

_TITLE_ROWS = 50
_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"')
_MAX_PROJECTION_BYTES = 1 << 16
_SAME_HEADINGS = 0.8  # sheets are parts of one table if they share this much of their headings


@dataclass(frozen=True)
class Dialect:
    """The encoding and decimal mark that the user has declared, and the words that tell them how to declare each."""

    encoding: str | None = None
    decimal: str | None = None
    encoding_option: str = 'set encoding = "cp1250" (say) under [files] in instance.toml'
    decimal_option: str = 'set decimal = "," or "." under [files] in instance.toml'


@dataclass(frozen=True)
class Sheet:
    """A table that has been opened: its header, and its rows, which are still to be read."""

    path: Path  # the name that messages give the file
    header: list[str]  # 1, 2, 3 and so on if the file has none
    header_row: int | None  # None if no row holds it
    rows: Iterator[Row]  # cells are as in the file: see `clean`
    spread: Callable[[int], list[list[str]]]  # returns about so many rows, from all through the table
    text: Text | None = None  # where the rows come from, if it is delimited text
    has_geometry: bool = False  # if so, the geometry is the first column
    crs: str | None = None  # the system of its coordinates, if it states one or has a .prj file
    cut_short: str = ""  # a warning, if the file shows that a server left rows out
    is_numbered: bool = False  # it has no header, so its rows may have any number of cells

    @property
    def delimiter(self) -> str | None:
        return self.text.delimiter if self.text else None


@dataclass(frozen=True)
class HeaderTest:
    """How to find a table's header: it is the first row whose column keys `score` highest. Rows above are titles."""

    score: Callable[[set[str]], int]
    is_data: Callable[[list[str]], bool] = lambda _: False  # such a row is never the header, so a file may have none

    def header_score(self, rows: list[Row]) -> tuple[int, int, int]:
        """Return how much some rows look like the top of a table, so that delimiters can be compared.

        That is the rank of the best header, or of the first row of data if there is no header, and then that row's
        width.
        """
        rank, index, _ = self.find(rows[:_TITLE_ROWS])
        return *rank, len(rows[index][1]) if rows else 0

    def find(self, rows: list[Row]) -> tuple[tuple[int, int], int, bool]:
        """Return the rank and the index of the row at which the table begins, and whether that row is a header.

        Of rows with equal scores, one that is wider than a title wins.
        """
        ranks, first_data = [((0, 0), -len(rows))], None
        for index, (_, cells) in enumerate(rows):
            keys = {column_key(cell[:300]) for cell in cells[:200]} - {""}
            if len(keys) > 1 and self.is_data(cells[:200]):
                first_data = index if first_data is None else first_data
            else:
                ranks.append(((self.score(keys), min(len(keys), 2)), -index))
        rank, index = max(ranks)
        if first_data is not None:
            is_only_a_title = rank < (0, 2)
            is_weak_and_below_data = first_data < -index and rank[0] < 2
            if is_only_a_title or is_weak_and_below_data:
                return (0, 2), first_data, False
        return rank, min(-index, len(rows) - 1), True


def open_sheet(path: Path, dialect: Dialect, test: HeaderTest, max_bytes: int) -> Sheet:
    """Open a file that must hold exactly one table."""
    first, *others = contents_of(path, max_bytes)
    if others:
        names = listed([content.path.name for content in (first, *others)])
        raise UnreadableError(f"the archive holds several tables, {names}. Give the one to use.")
    sheet, *alike = sheets_of(first, dialect, test, of_one_table=False)
    if alike:
        names = f"{sheet.path.name!r} and {alike[0].path.name!r}"
        raise UnreadableError(f"sheets {names} both hold such a table. Keep only the one to use, or hide the other.")
    return sheet


def sheets_of(content: Content, dialect: Dialect, test: HeaderTest, of_one_table: bool = True) -> list[Sheet]:
    """Open a table, which in a workbook may be on several sheets.

    Those are the sheets with the best header and, if they are parts `of_one_table`, any with much the same headings. A
    table that states no coordinate system takes that of a .prj file.
    """
    sheets = _opened(content, dialect, test, of_one_table)
    if ".prj" not in content.sidecars:
        return sheets
    crs = content.sidecars[".prj"].head(_MAX_PROJECTION_BYTES).decode("utf-8-sig", "replace")
    return [replace(sheet, crs=sheet.crs or crs) for sheet in sheets]


def _opened(content: Content, dialect: Dialect, test: HeaderTest, of_one_table: bool) -> list[Sheet]:
    """Open a table with the reader that suits its first bytes or its suffix."""
    head, encoding_option = content.head(4096), f", or {dialect.encoding_option}"
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or content.suffix in workbooks.SUFFIXES:
        return _best_sheets(content, test, of_one_table)
    if head.startswith(parquet.MARK) or content.suffix == ".parquet":
        return [_of_features(content, parquet.open_parquet(content))]
    if content.suffix == ".shp":
        return [_of_features(content, open_shapefile(content, dialect.encoding, encoding_option))]
    if content.suffix in (".geojson", ".json") or _JSON.match(head):
        return [_of_features(content, open_json(content))]
    with content.open() as file:
        encoding = detect_encoding(file, content.path, dialect.encoding, encoding_option)
    text = open_text(content, encoding, test.header_score)
    sheet = _under_its_header(content.path, text.rows, lambda _: [], test)
    width = None if sheet.is_numbered else len(sheet.header)
    return [replace(sheet, text=text, spread=partial(spread_rows, content, encoding, text.delimiter, width))]


def _of_features(content: Content, found: Features) -> Sheet:
    header = [clean(name) for name in found.header]
    cut_short = found.cut_short and (
        f"{content.path} has only {found.count:,} of its records: {found.cut_short}, so the server cut the download "
        "short. Download the rest, or export the whole table as a file."
    )
    spread = partial(_spread, found.rows, found.count)
    return Sheet(
        content.path, header, None, found.rows(1), spread, None, header[:1] == [GEOMETRY], found.crs, cut_short
    )


def _spread(rows: Callable[[int], Iterator[Row]], height: int, count: int) -> list[list[str]]:
    """Return about `count` rows from all through a table, given a function that yields one in every so many."""
    return [cells for _, cells in islice(rows(max(1, height // count)), 1, 2 * count)]


def _under_its_header(
    path: Path, rows: Iterator[Row], spread: Callable[[int], list[list[str]]], test: HeaderTest
) -> Sheet:
    """Find the header among the first rows, and return the table that begins there."""
    top = list(islice(rows, _TITLE_ROWS))
    if not top:
        raise UnreadableError("the file is empty. It needs a header row and at least one row below it.")
    _, index, is_header = test.find(top)
    if not is_header:
        width = max(len(cells) for _, cells in top[index:])
        # A title has one cell. Any other row above may be a call whose time is blank.
        first = next(at for at, (_, cells) in enumerate(top) if at == index or len(set(filter(None, cells))) > 1)
        return Sheet(path, numbered_header(width), None, chain(top[first:], rows), spread, is_numbered=True)
    number, header = top[index][0], ["" if isinstance(cell, MergedCell) else clean(cell) for cell in top[index][1]]
    while header and not header[-1]:
        header.pop()
    return Sheet(path, header, number, chain(top[index + 1 :], rows), spread)


def numbered_header(width: int) -> list[str]:
    """Return the headings of a table that has none."""
    return [str(number) for number in range(1, width + 1)]


def _best_sheets(content: Content, test: HeaderTest, of_one_table: bool) -> list[Sheet]:
    """Return the sheets of a workbook that hold the table. A hidden one counts only if no other holds it."""
    tops = [(page, list(islice(page.rows(1), _TITLE_ROWS))) for page in workbooks.open_workbook(content)]
    pages = {page.name: page for page, top in tops if top}
    ranks = {page.name: test.find(top)[0] for page, top in tops if top}
    if not pages:
        return [_under_its_header(content.path, iter(()), lambda _: [], test)]  # which refuses it as empty

    def opened(name: str, path: Path) -> Sheet:
        return _under_its_header(
            path, pages[name].rows(1), partial(_spread, pages[name].rows, pages[name].height), test
        )

    top_score = max(ranks.values())[0]
    shown = [name for name in pages if not pages[name].is_hidden and 2 * ranks[name][0] >= top_score] or list(pages)
    best = max(shown, key=ranks.__getitem__)
    headings = {name: set(map(column_key, opened(name, content.path).header)) for name in pages}

    def is_alike(name: str) -> bool:
        shared = len(headings[name] & headings[best]) / max(1, len(headings[name] | headings[best]))
        is_a_tie = ranks[name] == ranks[best] and top_score > 0
        return name == best or is_a_tie or (of_one_table and shared >= _SAME_HEADINGS)

    alike = list(filter(is_alike, pages))
    used = [name for name in alike if name in shown]
    if hidden := [name for name in alike if name not in used and pages[name].is_hidden]:
        notice(f"{content.path}: the hidden sheet {listed(hidden)} is not read. Unhide it if it should be.")
    if others := [name for name in pages if of_one_table and name not in (*used, *hidden)]:
        notice(
            f"{content.path}: sheet {listed(others)} is not read, since its headings are not those of {quoted(best)}."
        )
    if len(used) == 1:
        return [opened(best, content.path)]
    return [opened(name, Path(f"{content.path}/{name.replace('/', ' ')}")) for name in used]
