"""Cut columns out of many lines of delimited text at once, without making a string of every other cell."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...model.arrays import Ints

_Bytes = NDArray[np.uint8]
_QUOTE, _NEWLINE, _SPACE, _TILDE = b'"\n ~'
_LONGEST_CELL = 256  # in bytes, of those that are cut out. Each takes the room of its column's longest


def plain_columns(text: str, delimiter: str, width: int, positions: Iterable[int]) -> list[list[str]] | None:
    """None unless every line is one row of `width` cells, with nothing that needs a careful reader.

    That rules out blank rows, cells that begin with a space, and quotes other than one pair round a cell.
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
    """[row, column]: where the delimiter or the line break after each cell is."""
    breaks = data == _NEWLINE
    ends, quotes = np.flatnonzero(breaks | (data == delimiter)), np.flatnonzero(data == _QUOTE)
    if len(quotes) % 2:
        return None
    if len(quotes):
        opens, closes = quotes[::2], quotes[1::2]
        beside = np.append(data[opens[opens > 0] - 1], data[closes + 1])
        if ((beside != delimiter) & (beside != _NEWLINE)).any():
            return None
        runs = np.diff(ends.searchsorted(quotes), prepend=0, append=len(ends))  # by turns outside and inside quotes
        ends = ends[np.repeat(np.arange(len(runs)) % 2 == 0, runs)]
    if len(ends) != width * np.count_nonzero(breaks) or not breaks[ends[width - 1 :: width]].all():
        return None
    return ends.reshape(-1, width)


def _cells(data: _Bytes, start: Ints, length: Ints) -> list[str]:
    room = int(length.max()) + 1
    table = sliding_window_view(data, room)[start]
    table[np.arange(len(start)), length] = _NEWLINE
    if length.min() < room - 1:
        table = table[np.arange(room, dtype=np.int16) <= length.astype(np.int16)[:, None]]
    return table.tobytes().decode("utf-8", "surrogatepass").split("\n")[:-1]
