"""Coordinate systems, such as State Plane feet or the Tokyo datum: what they cover, and their points in degrees."""

import math
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ....model.arrays import Bools, Floats
from .coordinates import on_the_globe

# A system is often used somewhat outside its area. This allows half its height and all its width, up to these degrees.
_MARGIN_LAT, _MARGIN_LON, _LEAST_MARGIN = 2.0, 3.5, 0.25
_WGS_84 = ("EPSG:4326", "urn:ogc:def:crs:OGC:1.3:CRS84")


class System:
    """A coordinate system. Its points are [northing or easting, point], and degrees are [lat or lon, point]."""

    def __init__(self, crs: Any) -> None:
        self._crs = crs
        self.is_projected: bool = crs.is_projected

    @staticmethod
    def named(text: str) -> "System | None":
        """Return the system with this code or definition, or None if there is none on the Earth's surface."""
        import pyproj

        pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
        try:
            system = System(pyproj.CRS.from_user_input(text))
            return system if (system.is_projected or system._crs.is_geographic) and system._transformer else None
        except (pyproj.exceptions.ProjError, OSError, ValueError):
            return None

    @staticmethod
    def of_option(crs: str) -> "System | None":
        """Return the system that --crs names, which may be by a .prj file or a bare EPSG number."""
        try:
            text = Path(crs).read_text("utf-8-sig") if crs.lower().endswith(".prj") else crs
        except (OSError, ValueError):
            return None
        return System.named(f"EPSG:{text}" if text.isdigit() else text)

    @cached_property
    def _transformer(self) -> Any:
        import pyproj

        return pyproj.Transformer.from_crs(self._crs, _WGS_84[0], always_xy=True)

    @cached_property
    def code(self) -> str:
        """Its code, such as `EPSG:2227`, or "" if it has none."""
        return ":".join(self._crs.to_authority() or ())

    @property
    def name(self) -> str:
        name = "".join(filter(str.isprintable, self._crs.name))[:100]
        return f"{name} ({self.code})" if self.code else name

    @cached_property
    def _area(self) -> Any:
        import pyproj

        # A .prj file does not say what its system covers.
        return self._crs.area_of_use or (pyproj.CRS(self.code).area_of_use if self.code else None)

    @property
    def centre(self) -> Floats | None:
        """The middle of its area of use, as [lat or lon, 1]."""
        if self._area is None:
            return None
        west, south, east, north = self._area.bounds
        return np.array([[(south + north) / 2], [(west + (east - west) % 360 / 2 + 180) % 360 - 180]])

    def degrees(self, points: Floats) -> Floats:
        """Convert points to WGS 84. They are NaN where that cannot be done, and for 0,0, which stands for a blank."""
        lon, lat = self._transformer.transform(points[1].tolist(), points[0].tolist())
        degrees = np.array([lat, lon])
        return np.where(np.isfinite(degrees).all(axis=0) & points.any(axis=0), degrees, np.nan)

    def covers(self, degrees: Floats, strictly: bool = False) -> Bools:
        """Return which points are in its area of use or, unless `strictly`, not far outside it."""
        if self._area is None:
            return on_the_globe(degrees)
        west, south, east, north = self._area.bounds
        width = east - west if east > west else east - west + 360
        widest = _MARGIN_LON / np.maximum(np.cos(np.radians(degrees[0])), 0.1)
        lat_margin = _LEAST_MARGIN + (0 if strictly else min(_MARGIN_LAT, (north - south) / 2))
        lon_margin = _LEAST_MARGIN + (0 if strictly else np.minimum(widest, 1.2 * width))
        across = (degrees[1] - west + lon_margin) % 360
        within = (np.abs(degrees[0] - (south + north) / 2) <= (north - south) / 2 + lat_margin) & on_the_globe(degrees)
        return np.asarray(within & (across <= width + 2 * lon_margin))


def is_wgs_84(text: str | None) -> bool:
    """Return whether a file names no system or the usual one, so that pyproj need not be loaded."""
    return not text or text in _WGS_84


def systems_round(place: Floats, point: Floats) -> Iterator[tuple[float, str]]:
    """Yield each projected system that is in use at a place, with how far from there it puts a point, in km.

    The `place` is [lat or lon, 1], and the `point` is [northing or easting, 1].
    """
    import pyproj
    from pyproj.aoi import AreaOfInterest
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    (lat,), (lon,) = place.tolist()
    for info in query_crs_info("EPSG", PJType.PROJECTED_CRS, AreaOfInterest(lon, lat, lon, lat)):
        try:
            projection = pyproj.Proj(f"EPSG:{info.code}")
            x, y = projection(lon, lat)
        except pyproj.exceptions.ProjError:
            continue
        km = math.hypot(x - point[1, 0], y - point[0, 0]) * projection.crs.axis_info[0].unit_conversion_factor / 1000
        if math.isfinite(km):
            yield km, f"EPSG:{info.code}"
