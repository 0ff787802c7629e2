"""Convert projected coordinates, such as State Plane feet or Web Mercator metres, to degrees."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ....model.arrays import Floats
from ...files import UnreadableError, quoted

Conversion = Callable[[Floats], Floats]  # from [northing or easting, point] to [lat or lon, point]


def looks_projected(place: Floats) -> bool:
    """Return whether most of the coordinates are too large to be degrees."""
    known = np.abs(place[:, np.isfinite(place).all(axis=0) & place.any(axis=0)])
    return bool(known.size and np.median(known.max(axis=0)) > 360)


def conversion(stated_by_file: str | None, stated_by_user: str | None, example: str) -> Conversion:
    """Return a function that converts a file's projected coordinates to degrees.

    The system that the file states is tried before the user's. If neither will do, this raises `UnreadableError`, which
    shows the `example` cell.
    """
    if not (crs := stated_by_file or stated_by_user):
        raise UnreadableError(
            f"the coordinates look projected, and not in degrees: {example}. Name their system with --crs, such as "
            "--crs EPSG:3857 for Web Mercator, or put its .prj file beside this one."
        )
    import pyproj

    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    whose = "the system that the file states" if stated_by_file else f"--crs {quoted(crs)}"
    try:
        system = pyproj.CRS.from_user_input(crs if stated_by_file else _users_text(crs))
        if not system.is_projected and stated_by_file and stated_by_user:
            return conversion(None, stated_by_user, example)
        if not system.is_projected:
            raise UnreadableError(
                f"{whose} is in degrees, but the coordinates are not: {example}. Name theirs with --crs."
            )
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, OSError, ValueError):
        if stated_by_file and stated_by_user:
            return conversion(None, stated_by_user, example)
        raise UnreadableError(
            f"{whose} is not a known coordinate system. Give --crs with a code such as EPSG:2227."
        ) from None

    def convert(place: Floats) -> Floats:
        lon, lat = transformer.transform(place[1].tolist(), place[0].tolist())
        degrees = np.array([lat, lon])
        return np.where(np.isfinite(degrees) & place.any(axis=0), degrees, np.nan)  # 0,0 is a blank in any system

    return convert


def _users_text(crs: str) -> str:
    """Turn the value of --crs, which may be a .prj file or a bare EPSG number, into text for pyproj."""
    if crs.lower().endswith(".prj"):
        return Path(crs).read_text("utf-8-sig")
    return f"EPSG:{crs}" if crs.isdigit() else crs
