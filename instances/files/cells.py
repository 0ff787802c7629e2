"""Clean cells and headings of what a file or a spreadsheet adds to them."""

import re
import unicodedata
from functools import lru_cache

from .formula_guard import unguarded

Row = tuple[int, list[str]]  # its number in the file, from 1, and its cells

_WHOLE_AS_DECIMAL = re.compile(r"(\d+)\.0+")


class ErrorCell(str):
    """A workbook's cell that has no value, such as #N/A. It must never pass for a blank or for a name."""


class MergedCell(str):
    """A workbook's cell that is merged with the one to its left, and so has the same value."""


def clean(cell: str) -> str:
    """Return a cell without its padding, or the apostrophe that keeps a spreadsheet from running a formula."""
    cell = cell.strip()
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.strip("\ufeff\u200b").strip())
    return unguarded(cell)


@lru_cache(4096)
def column_key(heading: str) -> str:
    """Return a heading's standard form, so that `Calls per hour` and `calls_per_hour` name the same column."""
    return re.sub(r"[\s_\-]+", "_", clean(heading).casefold())


def plain_label(cell: str) -> str:
    """Clean a cell that holds a name, and turn `10001.0` into `10001`.

    Many programs export a whole number in that way if its column has blanks.
    """
    whole = _WHOLE_AS_DECIMAL.fullmatch(cell := clean(cell))
    return whole[1] if whole else cell
