"""Read rows from a Parquet file, which may be GeoParquet."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .cells import Row
from .containers import Content, max_unpacked_bytes, unpacked_size_error
from .features import GEOMETRY, Features, check_width, text_of
from .geometry import shape_of_binary
from .problems import UnreadableError

MARK = b"PAR1"
_MAX_PACKED, _MAX_UNPACKED = 1 << 30, 8 << 30  # bytes. The packed file is held in memory
_MAX_CELLS = 2_000_000_000
_CELLS_AT_ONCE = 500_000


def open_parquet(content: Content) -> Features:
    """Read a Parquet file. It is given to pyarrow as bytes, and never by a name, which pyarrow might try to fetch."""
    import pyarrow
    import pyarrow.parquet

    packed = pyarrow.py_buffer(content.whole(_MAX_PACKED))
    with _damage_reported():
        file = pyarrow.parquet.ParquetFile(packed)
        schema, facts = file.schema_arrow, file.metadata
        unpacked = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
        geometry, crs = _geometry_column(schema)
        # With dictionaries kept as they are, a long text that many rows share is held only once.
        texts = [field.name for field in schema if str(field.type) in ("string", "large_string", "binary")]
        order = sorted(range(len(schema)), key=lambda at: schema.names[at] != geometry)
        header = [GEOMETRY if schema.names[at] == geometry else schema.names[at] for at in order]
    check_width(len(header))
    if unpacked > (limit := max_unpacked_bytes(len(packed), _MAX_UNPACKED)):
        raise unpacked_size_error(limit)
    if facts.num_rows * len(header) > _MAX_CELLS:
        raise UnreadableError(f"there are more cells than the limit of {_MAX_CELLS:,}. Export fewer columns.")

    def rows(step: int) -> Iterator[Row]:
        with _damage_reported():
            read = 0
            at_once = _CELLS_AT_ONCE // max(1, len(header))
            for batch in pyarrow.parquet.ParquetFile(packed, read_dictionary=texts).iter_batches(at_once):
                wanted = range(-read % step, len(batch), step)
                part = batch if step == 1 else batch.take(pyarrow.array(wanted, pyarrow.int64()))
                columns = (_texts(part.column(at)) for at in order)
                yield from zip((read + k + 1 for k in wanted), map(list, zip(*columns, strict=True)), strict=True)
                read += len(batch)

    return Features(header, facts.num_rows, rows, crs)


@contextmanager
def _damage_reported() -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError, KeyError):
        raise UnreadableError("this Parquet file is damaged or cut short. Fetch it again.") from None


def _geometry_column(schema: Any) -> tuple[str | None, str | None]:
    """Return the name of GeoParquet's column of geometry, and the coordinate system that it states."""
    match json.loads((schema.metadata or {}).get(b"geo", "null")):
        case {"primary_column": str(name), "columns": dict(columns)} if isinstance(columns.get(name), dict):
            crs = columns[name].get("crs")
            return name, json.dumps(crs) if isinstance(crs, dict) else crs and str(crs)
    return None, None


def _texts(column: Any) -> list[str]:
    """Return the cells of a column as text. Bytes are taken to be geometry."""
    import pyarrow
    from pyarrow import types

    if types.is_dictionary(column.type):
        indices = column.indices.to_pylist()
        used = sorted(set(indices) - {None})
        texts = dict(zip(used, _texts(column.dictionary.take(pyarrow.array(used, pyarrow.int64()))), strict=True))
        return [texts.get(index, "") for index in indices]
    if types.is_binary(column.type) or types.is_large_binary(column.type):
        return [_text_of_bytes(value or b"") for value in column.to_pylist()]
    if types.is_nested(column.type) or types.is_duration(column.type):
        return [text_of(value) for value in column.to_pylist()]
    if isinstance(column, pyarrow.ExtensionArray):
        return _texts(column.storage)
    if types.is_fixed_size_binary(column.type):
        return [value.hex() if value else "" for value in column.to_pylist()]
    return list(column.cast(pyarrow.string()).fill_null("").to_pylist())


def _text_of_bytes(value: bytes) -> str:
    if value[:1] in (b"\0", b"\1"):
        shape = shape_of_binary(value)
        return "" if shape is None else str(shape.wkt)
    return value.decode("utf-8", "replace")
