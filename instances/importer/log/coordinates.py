"""Parse many coordinates at once, from two columns or from one, and find the nearest known places."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ....model.distances import EARTH_KM
from ....model.inputs.instance import Places
from ...files import is_geometry, parse_number, shapes_of

_NUMBER = r"[-+]?\d{1,12}(?:\.\d{1,20})?(?:e[-+]?\d{1,2})?"
_DECIMAL = r"[-+]?\d{1,12}\.\d{1,20}"
_LONGEST_CELL = 1000  # only its end is searched, since that is where a pair follows an address
_PLAIN_PAIR = re.compile(rf"\s*[(\[]?\s*({_NUMBER})\s*[,; ]\s*({_NUMBER})\s*[)\]]?\s*")
# In the order in which they are tried. Well-known text and GeoJSON have the longitude first.
_PAIRS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"POINT ?Z? ?\(+\s*(?P<lon>{_NUMBER}),? +(?P<lat>{_NUMBER})",
        rf"""coordinates['"]\s*:\s*\[\s*(?P<lon>{_NUMBER})\s*,\s*(?P<lat>{_NUMBER})""",
        rf"""\blat(?:itude)?['"]?\s*[:=]\s*['"]?(?P<lat>{_NUMBER}).*?\b(?:lng|lon|longitude)['"]?\s*[:=]\s*['"]?(?P<lon>{_NUMBER})""",
        rf"""\b(?:lng|lon|longitude)['"]?\s*[:=]\s*['"]?(?P<lon>{_NUMBER}).*?\blat(?:itude)?['"]?\s*[:=]\s*['"]?(?P<lat>{_NUMBER})""",
        rf"(?P<lat>{_DECIMAL}\s*°?\s*[NS])[,; ]+(?P<lon>{_DECIMAL}\s*°?\s*[EW])\b",
        rf"[(\[]\s*(?P<lat>{_DECIMAL})°?\s*[,; ]\s*(?P<lon>{_DECIMAL})°?\s*[)\]]",
        rf"(?<![\d.])(?P<lat>{_DECIMAL})°?\s*[,; /]\s*(?P<lon>{_DECIMAL})(?![\d.])",
        r"(?<![\d,])(?P<lat>[-+]?\d{1,3},\d{2,20})°?\s*[,; ]\s*(?P<lon>[-+]?\d{1,3},\d{2,20})(?![\d,])",
    )
]
_POINT = re.compile(r"\s*POINT", re.IGNORECASE)
_WITH_A_SIDE = re.compile(
    r"([NSEW]?)\s*([\d.,]{1,30})\s*°?(?:\s*([\d.]{1,12})\s*['\u2032])?(?:\s*([\d.]{1,12})\s*[\"\u2033])?\s*([NSEW]?)"
)


def _number(cell: str) -> float:
    """Parse one coordinate, or return NaN. No degrees run to thousands, so a lone comma is a decimal mark."""
    try:
        return float(cell.replace(",", ".").replace("\u2212", "-").replace("°", ""))
    except ValueError:
        pass
    try:
        if found := _WITH_A_SIDE.fullmatch(cell.strip().upper()):
            before, degrees, minutes, seconds, after = found.groups()
            if before or after or minutes:
                size = float(degrees.replace(",", ".")) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
                return -size if (before or after) in ("S", "W") else size
        return parse_number(cell[:60], None, "") if cell.strip() else math.nan
    except ValueError:
        return math.nan


def parse_degrees(cells: Sequence[str]) -> Floats:
    """Parse a column of latitudes or longitudes, with NaN where a cell is blank or unreadable."""
    try:
        values = np.array(cells, float)
    except ValueError:
        values = np.array([_number(cell) for cell in cells])
    return np.where(np.isfinite(values), values, np.nan)


def _pair(cell: str) -> tuple[float, float]:
    """Parse both coordinates from one cell, and return the latitude or northing first.

    A projected pair is written the other way round.
    """
    if plain := _PLAIN_PAIR.fullmatch(cell[:_LONGEST_CELL]):
        first, second = float(plain[1]), float(plain[2])
        return (second, first) if max(abs(first), abs(second)) > 1000 else (first, second)
    text = cell[-_LONGEST_CELL:].replace("\u2212", "-")
    found = next(filter(None, (form.search(text) for form in _PAIRS)), None)
    return (_number(found["lat"]), _number(found["lon"])) if found else (math.nan, math.nan)


def _centroids(cells: Sequence[str]) -> Floats:
    """Return the centroid of the shape in each cell, as [lat or lon, cell], or NaN where there is none."""
    import shapely

    centroids = np.full((2, len(cells)), np.nan)
    with np.errstate(invalid="ignore", over="ignore"):
        points, rows = shapely.get_coordinates(shapely.centroid(shapes_of(cells)), return_index=True)
    centroids[:, rows] = points.T[::-1]
    return centroids


def parse_pairs(cells: Sequence[str]) -> Floats:
    """Parse cells that each hold both coordinates or a shape, as [lat or lon, cell]. Unreadable ones are NaN."""
    pairs = np.full((2, len(cells)), np.nan)
    is_shape = np.fromiter(map(is_geometry, cells), bool, len(cells))
    if len(rows := np.flatnonzero(is_shape)):
        pairs[:, rows] = _centroids([cells[row] for row in rows.tolist()])
    # A point that shapely refuses may only have a comma too many. No other shape may be taken for a pair.
    rest = [row for row in np.flatnonzero(np.isnan(pairs[0])).tolist() if not is_shape[row] or _POINT.match(cells[row])]
    pairs[:, rest] = np.array([_pair(cells[row]) for row in rest]).reshape(-1, 2).T
    return np.where(np.isfinite(pairs), pairs, np.nan)


def is_a_bare_pair(cell: str) -> bool:
    """Return whether a cell has two numbers, and nothing to say which is north."""
    return bool(_PLAIN_PAIR.fullmatch(cell[:_LONGEST_CELL]))


def on_the_globe(place: Floats) -> Bools:
    """Return whether each point is a possible latitude and longitude, other than 0,0."""
    return np.asarray((np.abs(place[0]) <= 90) & (np.abs(place[1]) <= 180) & place.any(axis=0))


def nearest(known: Places, place: Floats, rank: int = 1) -> tuple[Floats, Ints]:
    """Return the km from each point [lat or lon, point] to the nearest known place, and that place's index.

    Known places with no coordinates are left out. A `rank` of 2 asks for the second nearest.
    """
    from scipy.spatial import KDTree

    placed = np.flatnonzero(np.isfinite(known.lat))
    tree = KDTree(_in_space(np.array([known.lat[placed], known.lon[placed]])))
    km, which = tree.query(_in_space(place), [min(rank, len(placed))])
    return km[:, 0], placed[which[:, 0]]


def _in_space(place: Floats) -> Floats:
    """Return points as x, y and z in km from the centre of the Earth."""
    lat, lon = np.radians(place)
    return np.asarray(EARTH_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]))
