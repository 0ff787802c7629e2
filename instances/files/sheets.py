"""Open a table in whatever form it was saved, find its header, and yield its rows as text.

Every table that shiftcube reads comes through here.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

from . import workbooks
from .cells import Row, clean, column_key
from .containers import Content, contents_of
from .decoding import detect_encoding
from .delimited import Text, open_text
from .geo_features import GEOMETRY, Features, open_json, open_shapefile
from .problems import UnreadableError, listed

_TITLE_ROWS = 50
_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"')
_MAX_PROJECTION_BYTES = 1 << 16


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
    text: Text | None = None  # where the rows come from, if it is delimited text
    has_geometry: bool = False  # if so, the geometry is the first column
    crs: str | None = None  # the system of its coordinates, if it states one or has a .prj file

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
    return sheet_of(first, dialect, test)


def sheet_of(content: Content, dialect: Dialect, test: HeaderTest) -> Sheet:
    """Open one table, and take its coordinate system from a .prj file if it states none itself."""
    sheet = _opened(content, dialect, test)
    if sheet.crs is None and ".prj" in content.sidecars:
        return replace(sheet, crs=content.sidecars[".prj"].head(_MAX_PROJECTION_BYTES).decode("utf-8-sig", "replace"))
    return sheet


def _opened(content: Content, dialect: Dialect, test: HeaderTest) -> Sheet:
    """Open a table with the reader that suits its first bytes or its suffix."""
    head = content.head(4096)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or content.suffix in workbooks.SUFFIXES:
        return _best_sheet(content, test)
    if content.suffix == ".shp":
        return _of_features(content, open_shapefile(content, dialect.encoding))
    if content.suffix in (".geojson", ".json") or _JSON.match(head):
        return _of_features(content, open_json(content))
    with content.open() as file:
        encoding = detect_encoding(file, content.path, dialect.encoding, f", or {dialect.encoding_option}")
    text = open_text(content, encoding, test.header_score)
    return replace(_under_its_header(content, text.rows, test), text=text)


def _of_features(content: Content, found: Features) -> Sheet:
    header = [clean(name) for name in found.header]
    return Sheet(content.path, header, None, found.rows, has_geometry=header[:1] == [GEOMETRY], crs=found.crs)


def _under_its_header(content: Content, rows: Iterator[Row], test: HeaderTest) -> Sheet:
    """Find the header among the first rows, and return the table that begins there."""
    top = list(islice(rows, _TITLE_ROWS))
    if not top:
        raise UnreadableError("the file is empty. It needs a header row and at least one row below it.")
    _, index, is_header = test.find(top)
    if not is_header:
        width = max(len(cells) for _, cells in top[index:])
        # A title has one cell. Any other row above may be a call whose time is blank.
        first = next(at for at, (_, cells) in enumerate(top) if at == index or len(cells) == len(top[index][1]))
        return Sheet(content.path, [str(number) for number in range(1, width + 1)], None, chain(top[first:], rows))
    number, header = top[index][0], [clean(cell) for cell in top[index][1]]
    while header and not header[-1]:
        header.pop()
    return Sheet(content.path, header, number, chain(top[index + 1 :], rows))


def _best_sheet(content: Content, test: HeaderTest) -> Sheet:
    """Return the sheet of a workbook that has the best header. A tie is refused."""
    pages = workbooks.open_workbook(content)
    ranks = {name: test.find(list(islice(rows(), _TITLE_ROWS)))[0] for name, rows in pages.items()}
    best = [name for name in pages if ranks[name] == max(ranks.values())]
    if len(best) > 1 and ranks[best[0]][0]:
        raise UnreadableError(f"sheets {best[0]!r} and {best[1]!r} both hold such a table. Keep only the one to use.")
    return _under_its_header(content, pages[best[0]]() if best else iter(()), test)
