"""Read rows from GeoJSON and from shapefiles. A feature's geometry is its first cell, as well-known text."""

import io
import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from .cells import Row
from .containers import Content
from .decoding import STRAY_BYTES, detect_encoding, known_encoding
from .problems import UnreadableError

GEOMETRY = "geometry"
_MAX_JSON, _MAX_SHAPES = 256 << 20, 1 << 30  # bytes, since each is held in memory
_MAX_JSON_VALUES = 12_000_000
_MAX_COLUMNS = 1000


@dataclass(frozen=True)
class Features:
    """The features of a geographic file, as a table with a row for each."""

    header: list[str]
    rows: Iterator[Row]  # numbered from 1
    crs: str | None = None  # if the file itself states one


def open_json(content: Content) -> Features:
    """Read GeoJSON, or a plain JSON list of records."""
    raw = content.whole(_MAX_JSON)
    if sum(map(raw.count, (b",", b"{", b"["))) > _MAX_JSON_VALUES:
        raise UnreadableError(
            f"there are more values than the limit of {_MAX_JSON_VALUES:,} for JSON. Split it, or save it as CSV."
        )
    try:
        whole = json.loads(raw.decode(detect_encoding(io.BytesIO(raw), content.path, None, ""), STRAY_BYTES))
    except (ValueError, RecursionError) as error:
        raise UnreadableError(
            f"this is not valid JSON ({str(error)[:100]}). Export it again as GeoJSON or CSV."
        ) from None
    records = whole
    if isinstance(whole, dict):
        lone_feature = [whole] if whole.get("type") == "Feature" else None
        records = whole.get("features", lone_feature)
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise UnreadableError("this JSON has no list of features. Export it as GeoJSON or CSV.")
    pairs = [(record.get(GEOMETRY), _properties(record)) for record in records]
    names = list(dict.fromkeys(name for _, properties in pairs for name in properties))
    if len(names) > _MAX_COLUMNS:
        raise UnreadableError(f"there are more properties than the limit of {_MAX_COLUMNS:,}. Export fewer.")
    placed = any(geometry for geometry, _ in pairs)

    def rows() -> Iterator[Row]:
        for number, (geometry, properties) in enumerate(pairs, 1):
            cells = [_text(properties.get(name)) for name in names]
            yield number, [_as_wkt(geometry), *cells] if placed else cells

    header = [_text(name) for name in names]
    return Features([GEOMETRY, *header] if placed else header, rows(), _stated_crs(whole))


def _properties(record: dict[str, Any]) -> Mapping[str, Any]:
    """Return a record's fields, which GeoJSON has under "properties" and ArcGIS under "attributes"."""
    inner = record.get("properties", record.get("attributes", {} if GEOMETRY in record else record))
    return inner if isinstance(inner, dict) else {}


def _stated_crs(whole: Any) -> str | None:
    """Return the coordinate system that the JSON names, if it names one.

    GeoJSON is in degrees, but files from before its standard, and ArcGIS's own JSON, can name another system.
    """
    match whole:
        case {"crs": {"properties": {"name": str(name)}}}:
            return name
        case {"spatialReference": {"latestWkid": int(code)} | {"wkid": int(code)}}:
            return f"EPSG:{code}"
    return None


def _text(value: Any) -> str:
    if isinstance(value, dict | list):
        return _as_wkt(value) or json.dumps(value)
    return "" if value is None else str(value).encode("utf-8", "replace").decode()


def _as_wkt(geometry: Any) -> str:
    """Return a geometry as well-known text, or "" if the value is not a geometry."""
    match geometry:
        case {"type": "Point", "coordinates": [int(x) | float(x), int(y) | float(y), *_]} | {
            "x": int(x) | float(x),
            "y": int(y) | float(y),
        }:
            return f"POINT ({x!r} {y!r})"
        case {"type": str()}:
            import shapely

            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    return str(shapely.geometry.shape(geometry).wkt)
            except Exception:  # it raises many kinds, for the many ways in which coordinates can be malformed
                return ""
    return ""


def open_shapefile(content: Content, encoding: str | None) -> Features:
    """Read a shapefile and its .dbf file. `encoding` is the one that the user declared, if any."""
    import shapefile

    shapefile.VERBOSE = False
    warnings.filterwarnings("ignore", module="shapefile")
    if ".dbf" not in content.sidecars:
        raise UnreadableError("a shapefile needs its .dbf file beside it. Give the whole set, or a .zip of it.")
    shapes, table = io.BytesIO(content.whole(_MAX_SHAPES)), content.sidecars[".dbf"].whole(_MAX_SHAPES)
    with _damage_reported():
        reader = shapefile.Reader(
            shp=shapes, dbf=io.BytesIO(table), encoding=_encoding(content, table, encoding), encodingErrors="replace"
        )
        header, records = [str(field[0]) for field in reader.fields[1:]], reader.iterRecords(deleted_as_None=True)

    def rows() -> Iterator[Row]:
        with _damage_reported():
            for number, (shape, record) in enumerate(zip(reader.iterShapes(), records, strict=True), 1):
                if record is not None:
                    yield number, [_as_wkt(shape.__geo_interface__) if shape.points else "", *map(_text, record)]

    return Features([GEOMETRY, *header], rows())


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except Exception:  # pyshp lets through whatever unpacking bad bytes raises
        raise UnreadableError("the shapefile is damaged, or its .shp and .dbf do not match. Export it again.") from None


def _encoding(content: Content, table: bytes, declared: str | None) -> str:
    """Return the encoding of a .dbf file.

    That is the one in the .cpg file, or else UTF-8 if the text is valid as that, or else the `declared` one or cp1252.
    """
    if ".cpg" in content.sidecars:
        stated = content.sidecars[".cpg"].head(100).decode("ascii", "ignore").split()[-1:]
        with suppress(ValueError, IndexError):
            return known_encoding(f"cp{stated[0]}" if stated[0].isdigit() else stated[0])
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()
    except UnicodeError:
        return declared or "cp1252"
    return "utf-8"
