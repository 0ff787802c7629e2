"""Tell whether a straight line between two points would cross water, a motorway or a railway."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ...model.arrays import Bools, Floats
from .extract import Extract
from .tags import RIVER, Tags, is_on_the_ground, is_railway, water_of

_MARGIN_KM = 0.002  # a line that ends this near a motorway ends on it, and does not cross it


class Obstacles:
    """The rivers, shores, motorways and railways of an extract. Points are in degrees, as [lat or lon, point]."""

    def __init__(self, extract: Extract) -> None:
        water = extract.ways_where(water_of)
        self._plane, self._water = extract.plane, shapely.STRtree(extract.lines(water))
        self._is_river = extract.ways_where(RIVER.__eq__)[water]
        self._fences = shapely.STRtree(extract.lines(extract.ways_where(_is_fenced)))

    def lie_between(self, starts: Floats, ends: Floats) -> Bools:
        """Return, for each pair of points, whether any obstacle lies between them."""
        return self.water_between(starts, ends) | self._fence_between(starts, ends)

    def water_between(self, starts: Floats, ends: Floats) -> Bools:
        """Return, for each pair of points, whether a river's line or two shores lie between them.

        One shore does not count, since a place whose centre is just in the water crosses one.
        """
        if not len(self._water) or not starts.shape[1]:
            return np.zeros(starts.shape[1], bool)
        paths = shapely.linestrings(np.stack([self._plane.km(starts), self._plane.km(ends)], axis=1))
        path, line = self._water.query(paths, "crosses")
        crossings = shapely.get_num_geometries(shapely.intersection(paths[path], self._water.geometries[line]))
        shores = crossings * np.where(self._is_river[line], 2, 1)
        return np.asarray(np.bincount(path, shores, len(paths)) >= 2)

    def ringed_ground(self, points: Floats) -> list[Any]:
        """Return, for each point, the polygon in km that shores close round it, or None if they close none."""
        found: list[Any] = [None] * points.shape[1]
        for point, ring in self._rings.query(shapely.points(self._plane.km(points)), "within").T.tolist():
            found[point] = self._rings.geometries[ring]
        return found

    @cached_property
    def _rings(self) -> Any:
        return shapely.STRtree(shapely.get_parts(shapely.polygonize(self._water.geometries[~self._is_river])))

    def _fence_between(self, starts: Floats, ends: Floats) -> Bools:
        found = np.zeros(starts.shape[1], bool)
        if len(self._fences) and len(found):
            start, end = self._plane.km(starts), self._plane.km(ends)
            km = np.hypot(*(end - start).T)
            inward = (end - start) * (_MARGIN_KM / np.maximum(km, _MARGIN_KM))[:, None]
            paths = shapely.linestrings(np.stack([start + inward, end - inward], axis=1))
            found[self._fences.query(paths, "crosses")[0]] = True
            found &= km > 2 * _MARGIN_KM
        return found


def _is_fenced(tags: Tags) -> bool:
    return is_railway(tags) or (tags.get("highway") == "motorway" and is_on_the_ground(tags))
