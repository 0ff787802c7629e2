"""A table whose columns are named apart from its rows, as in JSON, Parquet and shapefiles."""

import datetime as dt
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from .cells import Row
from .geometry import as_wkt
from .problems import UnreadableError

GEOMETRY = "geometry"
_MAX_COLUMNS = 1000


@dataclass(frozen=True)
class Features:
    """The records of a file, with a row for each. Any geometry is the first cell, as well-known text."""

    header: list[str]
    count: int
    rows: Callable[[int], Iterator[Row]]  # yields one row in every so many, numbered from 1
    crs: str | None = None  # if the file itself states one
    cut_short: str = ""  # a clause that says how the file shows that a server left records out


def check_width(columns: int) -> None:
    """Raise `UnreadableError` if there are too many columns."""
    if columns > _MAX_COLUMNS:
        raise UnreadableError(f"there are more properties than the limit of {_MAX_COLUMNS:,}. Export fewer.")


def text_of(value: Any) -> str:
    """Return a typed value as the text that a CSV file would have for it."""
    if isinstance(value, dict | list):
        return as_wkt(value) or json.dumps(value, default=str)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    return "" if value is None else str(value).encode("utf-8", "replace").decode()
