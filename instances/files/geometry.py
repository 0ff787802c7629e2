"""Turn geometry of any notation into shapely's shapes, and into well-known text."""

import json
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

_KINDS = r"(?:MULTI)?(?:POINT|LINESTRING|POLYGON|CURVE|SURFACE)|GEOMETRYCOLLECTION|LINEARRING|CURVEPOLYGON"
_WELL_KNOWN_TEXT = re.compile(
    rf"\s*(?:SRID=(\d{{1,7}});\s*)?(?=(?:{_KINDS})\s*(?:Z|M|ZM)?\s*(?:\(|EMPTY))", re.IGNORECASE
)
_WELL_KNOWN_BINARY = re.compile(r"(?:0[01])(?:[0-9A-Fa-f]{2}){20,}")  # in hexadecimal, as PostGIS exports it
_GEOJSON = re.compile(r'\s*\{.*"type"\s*:\s*"(?:Multi|Polygon|LineString|GeometryCollection)', re.DOTALL)
_DEEPEST = 1000  # collections within collections. GEOS would overflow its stack on many more


def as_wkt(geometry: Any) -> str:
    """Return a geometry of GeoJSON or of ArcGIS's JSON as well-known text, or "" if the value is not a geometry."""
    match geometry:
        case {"type": "Point", "coordinates": [int(x) | float(x), int(y) | float(y), *_]} | {
            "x": int(x) | float(x),
            "y": int(y) | float(y),
        }:
            return f"POINT ({x!r} {y!r})"
        case {"type": str()} | {"rings": list()} | {"paths": list()} | {"points": list()}:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    return str(_shape_of(geometry).wkt)
            except Exception:  # shapely raises many kinds, for the many ways in which coordinates can be malformed
                return ""
    return ""


def _shape_of(geometry: dict[str, Any]) -> Any:
    import shapely

    if "type" in geometry:
        return shapely.geometry.shape(geometry)
    if "points" in geometry:
        return shapely.MultiPoint([point[:2] for point in geometry["points"]])
    lines = [[point[:2] for point in line] for line in geometry.get("rings") or geometry["paths"]]
    if "rings" not in geometry:
        return shapely.MultiLineString(lines)
    area = shapely.Polygon()
    for ring in lines:  # a ring inside another is a hole, whichever way it runs
        area = shapely.symmetric_difference(area, shapely.buffer(shapely.make_valid(shapely.Polygon(ring)), 0))
    return area


def is_geometry(cell: str) -> bool:
    """Return whether a cell holds well-known text, well-known binary, or a line or an area in GeoJSON."""
    return bool(_WELL_KNOWN_TEXT.match(cell) or _WELL_KNOWN_BINARY.fullmatch(cell) or _GEOJSON.match(cell))


def shapes_of(cells: Sequence[str]) -> Any:
    """Return an array with the shape in each cell, or None where a cell has none that can be read."""
    import shapely

    shapes, texts = np.full(len(cells), None), np.full(len(cells), None)
    with np.errstate(invalid="ignore", over="ignore"):
        for row, cell in enumerate(cells):
            if prefix := _WELL_KNOWN_TEXT.match(cell):
                is_too_deep = len(cell) > 200 and cell.upper().count("COLLECTION") > _DEEPEST
                texts[row] = None if is_too_deep else cell[prefix.end() :]
            elif _WELL_KNOWN_BINARY.fullmatch(cell):
                shapes[row] = shape_of_binary(bytes.fromhex(cell))
            elif _GEOJSON.match(cell):
                texts[row] = _geojson_as_wkt(cell)
        return np.where(shapely.is_missing(shapes), _from_text(texts), shapes)


def _from_text(texts: Any) -> Any:
    import shapely

    try:
        return shapely.from_wkt(texts, on_invalid="ignore")
    except NotImplementedError:  # some cell has a curve, which shapely does not take
        return np.array([None] if len(texts) == 1 else [_from_text(texts[k : k + 1])[0] for k in range(len(texts))])


def _geojson_as_wkt(cell: str) -> str | None:
    try:
        return as_wkt(json.loads(cell)) or None
    except (ValueError, RecursionError):
        return None


def shape_of_binary(binary: bytes) -> Any:
    """Return the shape in well-known binary, or None if it cannot be read."""
    import shapely

    collections = binary.count(b"\x01\x07\0\0") + binary.count(b"\0\0\0\x07")
    try:
        return shapely.from_wkb(binary, on_invalid="ignore") if collections < _DEEPEST else None
    except NotImplementedError:
        return None


def stated_system(cell: str) -> str | None:
    """Return the coordinate system that a cell of PostGIS's extended text or binary names, if it names one."""
    if prefix := _WELL_KNOWN_TEXT.match(cell):
        code = int(prefix[1] or 0)
    elif _WELL_KNOWN_BINARY.fullmatch(cell):
        import shapely

        code = shapely.get_srid(shape_of_binary(bytes.fromhex(cell)))
    else:
        return None
    return f"EPSG:{code}" if code > 0 else None
