"""Distances on the globe. Points are arrays of degrees, [lat or lon, ...]."""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Floats

EARTH_KM = 6371.0088
KM_A_DEGREE = math.radians(EARTH_KM)


def distances_km(origins: Floats, ends: Floats, distance: str = "straight") -> Floats:
    """Return the distance from each origin to each end, as [origin, end]."""
    return paired_km(origins[:, :, None], ends, distance)


def paired_km(start: Floats, end: Floats, distance: str = "straight") -> Floats:
    """Return the distance from each start to its own end: along a great circle, or north plus east on a "grid"."""
    lat, other = np.radians(start[0]), np.radians(end[0])
    north, east = other - lat, np.radians(_wrapped(end[1] - start[1]))
    if distance == "grid":
        return np.asarray(EARTH_KM * (np.abs(north) + np.abs(east) * np.cos((lat + other) / 2)))
    haversine = np.sin(north / 2) ** 2 + np.cos(lat) * np.cos(other) * np.sin(east / 2) ** 2
    return np.asarray(2 * EARTH_KM * np.arcsin(np.sqrt(haversine.clip(0, 1))))


def _wrapped(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180


class Plane(NamedTuple):
    """A flat projection round a centre, which is true enough over a city or a county."""

    lat: float
    lon: float

    @staticmethod
    def around(points: Floats) -> "Plane":
        """Return the plane whose centre is the median of some points."""
        lat, lon = points[:, np.isfinite(points[0])]
        return Plane(float(np.median(lat)), float(lon[0] + np.median(_wrapped(lon - lon[0]))))

    def km(self, points: Floats) -> Floats:
        """Project points to kilometres from the centre, as [point, east or north]."""
        return np.column_stack([_wrapped(points[1] - self.lon), points[0] - self.lat]) * self._km_a_degree

    def degrees(self, km: Floats) -> Floats:
        """Convert kilometres from the centre back to points in degrees."""
        east, north = (km / self._km_a_degree).T
        return np.array([self.lat + north, _wrapped(self.lon + east)])

    @property
    def _km_a_degree(self) -> Floats:
        return np.array([KM_A_DEGREE * math.cos(math.radians(self.lat)), KM_A_DEGREE])
