"""Cut columns out of many lines of delimited text at once, without making a string of every other cell."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...model.arrays import Ints

_Bytes = NDArray[np.uint8]
_QUOTE, _NEWLINE, _SPACE, _TILDE = b'"\n ~'
# The longest cell that is cut out, in bytes. Each cell takes as much memory as the longest in its column.
_LONGEST_CELL = 256


def plain_columns(text: str, delimiter: str, width: int, positions: Iterable[int]) -> list[list[str]] | None:
    """Return the columns at `positions`, or None if the text needs to be read row by row.

    Every line must be one row of `width` cells. Blank rows, cells that begin with a space, and quotes other than one
    pair round a cell all need the slower reader.
    """
    if "\r" in text:
        text = text.replace("\r\n", "\n")
    if "\r" in text or not text.endswith("\n") or not delimiter.isascii():
        return None
    data = np.frombuffer(text.encode("utf-8", "surrogatepass") + bytes(_LONGEST_CELL), np.uint8)
    ends = _cell_ends(data, ord(delimiter), width)
    if ends is None:
        return None
    starts = np.append(0, ends.ravel()[:-1] + 1).reshape(ends.shape)
    first_bytes = data[starts]
    if (first_bytes == _SPACE).any():
        return None
    spans, has_text = [], np.zeros(len(ends), bool)
    for at in positions:
        is_quoted = first_bytes[:, at] == _QUOTE
        start = starts[:, at] + is_quoted
        length = ends[:, at] - is_quoted - start
        has_text |= (length > 0) & (data[start] > _SPACE) & (data[start] <= _TILDE)
        spans.append((start, length))
    if not has_text.all() or any(length.max() > _LONGEST_CELL for _, length in spans):
        return None
    return [_cells(data, start, length) for start, length in spans]


def _cell_ends(data: _Bytes, delimiter: int, width: int) -> Ints | None:
    """Return the offset of the delimiter or line break after each cell, as [row, column].

    Return None if a quote is out of place, or a row has the wrong number of cells.
    """
    breaks = data == _NEWLINE
    ends, quotes = np.flatnonzero(breaks | (data == delimiter)), np.flatnonzero(data == _QUOTE)
    if len(quotes) % 2:
        return None
    if len(quotes):
        opens, closes = quotes[::2], quotes[1::2]
        beside = np.append(data[opens[opens > 0] - 1], data[closes + 1])
        if ((beside != delimiter) & (beside != _NEWLINE)).any():
            return None
        # The runs of cell ends are by turns outside and inside quotes.
        runs = np.diff(ends.searchsorted(quotes), prepend=0, append=len(ends))
        ends = ends[np.repeat(np.arange(len(runs)) % 2 == 0, runs)]
    if len(ends) != width * np.count_nonzero(breaks) or not breaks[ends[width - 1 :: width]].all():
        return None
    return ends.reshape(-1, width)


def _cells(data: _Bytes, start: Ints, length: Ints) -> list[str]:
    """Decode the cells that begin at the offsets `start` and have these lengths in bytes."""
    room = int(length.max()) + 1
    table = sliding_window_view(data, room)[start]
    table[np.arange(len(start)), length] = _NEWLINE
    if length.min() < room - 1:
        table = table[np.arange(room, dtype=np.int16) <= length.astype(np.int16)[:, None]]
    return table.tobytes().decode("utf-8", "surrogatepass").split("\n")[:-1]
