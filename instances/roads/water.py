"""Tell whether a straight line between two points would cross water."""

import numpy as np
import shapely

from ...model.arrays import Bools, Floats
from .extract import Extract
from .tags import RIVER, water_of


class Water:
    """The rivers and shores of an extract."""

    def __init__(self, extract: Extract) -> None:
        ways = extract.ways_where(water_of)
        self._plane, self._lines = extract.plane, extract.lines(ways)
        # The number of shores that each line stands for.
        self._shores = np.where(extract.ways_where(RIVER.__eq__)[ways], 2, 1)
        self._tree = shapely.STRtree(self._lines)

    def lies_between(self, starts: Floats, ends: Floats) -> Bools:
        """Return, for each pair of points, whether a river's line or two shores lie between them.

        One shore does not count, since a place whose centre is just in the water crosses one.
        """
        if not len(self._lines) or not starts.shape[1]:
            return np.zeros(starts.shape[1], bool)
        paths = shapely.linestrings(np.stack([self._plane.km(starts), self._plane.km(ends)], axis=1))
        path, line = self._tree.query(paths, "crosses")
        crossings = shapely.get_num_geometries(shapely.intersection(paths[path], self._lines[line]))
        return np.asarray(np.bincount(path, crossings * self._shores[line], len(paths)) >= 2)
