"""Read rows from JSON: GeoJSON, a list of records, or what ArcGIS, Socrata, CKAN and OData wrap theirs in."""

import io
import json
from collections.abc import Iterator, Mapping
from typing import Any

from .cells import Row
from .containers import Content
from .decoding import STRAY_BYTES, detect_encoding
from .features import GEOMETRY, Features, check_width, text_of
from .geometry import as_wkt
from .problems import UnreadableError, listed, quoted

_MAX_BYTES, _MAX_VALUES = 256 << 20, 12_000_000  # since it is all held in memory
_DEEPEST = 3  # keys that records may be wrapped in
_USUAL_KEYS = ("features", "records", "data", "value", "results", "rows", "items")
_ABOUT_THE_RECORDS = ("fields", "columns", "links", "errors")  # lists that describe the records
_TOTALS = ("numberMatched", "totalFeatures", "total", "total_count", "totalCount", "nhits", "@odata.count")
_NEXT_PAGES = ("@odata.nextLink", "next", "next_page", "nextPageToken")

Record = dict[str, Any]


def open_json(content: Content) -> Features:
    """Read a JSON file's records."""
    whole = _parsed(content)
    records, wrapper = _records(whole)
    pairs = [(record.get(GEOMETRY), _properties(record)) for record in records]
    names = list(dict.fromkeys(name for _, properties in pairs for name in properties))
    check_width(len(names))
    placed = any(geometry for geometry, _ in pairs)

    def rows(step: int) -> Iterator[Row]:
        for index in range(0, len(pairs), step):
            geometry, properties = pairs[index]
            cells = [text_of(properties.get(name)) for name in names]
            yield index + 1, [_geometry_text(geometry), *cells] if placed else cells

    header = [*([GEOMETRY] if placed else []), *map(text_of, names)]
    crs = _stated_crs(wrapper) or next((_stated_crs(geometry) for geometry, _ in pairs if geometry), None)
    return Features(header, len(pairs), rows, crs, _cut_short([whole, wrapper], len(pairs)))


def _parsed(content: Content) -> Any:
    """Return the value in a file, or the list of those on its lines."""
    raw = content.whole(_MAX_BYTES)
    if sum(map(raw.count, (b",", b"{", b"["))) > _MAX_VALUES:
        raise UnreadableError(
            f"there are more values than the limit of {_MAX_VALUES:,} for JSON. Split it, or save it as CSV."
        )
    try:
        text = raw.decode(detect_encoding(io.BytesIO(raw), content.path, None, ""), STRAY_BYTES).strip()
        first, end = json.JSONDecoder().raw_decode(text)
        return first if end == len(text) else [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        if raw.lstrip(b"\xef\xbb\xbf \r\n")[:1] in (b"{", b"[") and raw.rstrip()[-1:] not in (b"}", b"]"):
            raise UnreadableError("this is not valid JSON, since it is cut short. Download it again.") from None
        raise UnreadableError(
            f"this is not valid JSON ({str(error)[:100]}). Export it again as GeoJSON or CSV."
        ) from None


def _records(whole: Any) -> tuple[list[Record], Any]:
    """Return the records, and the object that holds them."""
    match whole:
        case {"type": "Feature"}:
            return [whole], whole
        case {"meta": {"view": {"columns": list(columns)}}, "data": list(rows)}:
            return _socrata_records(columns, rows), whole
        case {"columns": [str(), *_] as names, "data": [list(), *_] as rows} if all(
            isinstance(row, list) for row in rows
        ):
            return [dict(zip(map(str, names), row, strict=False)) for row in rows], whole
        case list() if all(isinstance(record, dict) for record in whole):
            return whole, None
    found = list(_lists_of_records(whole, _DEEPEST))
    found = (
        [one for one in found if one[0] in _USUAL_KEYS and one[1][one[0]]]
        or [one for one in found if one[1][one[0]]]
        or found[:1]
    )
    if len(found) > 1:
        keys = listed([key for key, _ in found])
        raise UnreadableError(f"this JSON has several lists of records, under {keys}. Keep only the one to use.")
    if found:
        return found[0][1][found[0][0]], found[0][1]
    match whole:
        case {"error": {"message": str(message)}} | {"error": True, "message": str(message)}:
            raise UnreadableError(f"this is a server's error, and not data: {quoted(message)}. Download it again.")
    raise UnreadableError("this JSON has no list of features. Export it as GeoJSON or CSV.")


def _lists_of_records(value: Any, depth: int) -> Iterator[tuple[str, Record]]:
    """Yield the key of each list of records within so many levels, with the object that has that key."""
    for key, inner in value.items() if depth and isinstance(value, dict) else ():
        if isinstance(inner, list) and key not in _ABOUT_THE_RECORDS and all(isinstance(one, dict) for one in inner):
            yield key, value
        yield from _lists_of_records(inner, depth - 1)


def _socrata_records(columns: list[Any], rows: list[Any]) -> list[Record]:
    """Return the rows of Socrata's rows.json, without the columns that are about its own storage."""
    if not all(isinstance(column, dict) for column in columns) or not all(isinstance(row, list) for row in rows):
        raise UnreadableError("its rows do not fit its list of columns. Download it again, or export it as CSV.")
    check_width(len(columns))
    kept = [(at, str(one.get("name"))) for at, one in enumerate(columns) if not _is_about_storage(one)]

    def value_of(cell: Any) -> Any:
        match cell:
            case [_, str(lat), str(lon), _, _]:  # a place: its address, its coordinates, and two notes on them
                return f"POINT ({lon} {lat})"
            case [_, None, None, _, _]:
                return None
        return cell

    return [{name: value_of(row[at]) for at, name in kept if at < len(row)} for row in rows]


def _is_about_storage(column: Record) -> bool:
    name = str(column.get("fieldName"))
    return column.get("dataTypeName") == "meta_data" or (name.startswith(":") and not name.startswith(":@"))


def _properties(record: Record) -> Mapping[str, Any]:
    """Return a record's fields, which each kind of server has under a key of its own."""
    for key in ("properties", "attributes", "fields"):
        if isinstance(record.get(key), dict):
            return _without_geometry(record[key])
    return {} if record.get("type") == "Feature" else _without_geometry(record)


def _without_geometry(fields: Record) -> Record:
    return {name: value for name, value in fields.items() if name != GEOMETRY} if GEOMETRY in fields else fields


def _geometry_text(geometry: Any) -> str:
    return text_of(geometry) if isinstance(geometry, str) else as_wkt(geometry)


def _stated_crs(value: Any) -> str | None:
    """Return the coordinate system that the JSON names, if it names one.

    GeoJSON is in degrees, but files from before its standard, and ArcGIS's own JSON, can name another system.
    """
    match value:
        case {"crs": {"properties": {"name": str(name)}}} | {"spatialReference": {"wkt": str(name)}}:
            return name
        case {"spatialReference": {"latestWkid": int(code)} | {"wkid": int(code)}}:
            return f"EPSG:{code}" if code < 32768 else f"ESRI:{code}"
    return None


def _cut_short(wrappers: list[Any], count: int) -> str:
    """Return a clause that says how the objects round the records show that there are more, or "" if they do not."""
    objects = [one for one in wrappers if isinstance(one, dict)]
    for one in [*objects, *(one[key] for one in objects for key in ("properties", "meta") if key in one)]:
        if not isinstance(one, dict):
            continue
        if one.get("exceededTransferLimit") is True:
            return 'it says "exceededTransferLimit"'
        for key in _TOTALS:
            if isinstance(one.get(key), int) and one[key] > count:
                return f"it says that there are {one[key]:,} in all"
        if any(one.get(key) for key in _NEXT_PAGES):
            return "it has a link to a next page"
    return ""
