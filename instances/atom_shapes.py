"""Work out the area that each atom covers, and spread points over that area.

An instance records only one point for each atom. Its area is its outline, if it has one, and is otherwise inferred from
the atoms round it. All places here are in km on a plane, as [point, east or north].
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import HalfspaceIntersection, KDTree

from ..model.arrays import Floats
from ..model.distances import Plane
from ..model.inputs.landscape import Roads

_NEIGHBOURS = 12  # the nearest atoms that may bound an atom's area
_OPEN_SIDE = 0.7  # a side has no neighbour if there is none within this share of the spacing from where one would be
# An atom is at most this many times as wide as its neighbours' spacing. One that lies further out has empty land round
# it.
_WIDEST = 2.0
_SLIVER = 0.01  # a piece that is smaller than this share of a full square gets no point
_NEWTON_STEPS, _RIDGE = 30, 1e-3  # the ridge keeps the shares finite when a mean is beyond the points' reach


class WeightedPoints(NamedTuple):
    """Points in one atom's area, and the share of its calls at each."""

    points: Floats
    shares: Floats


class AtomShapes:
    """The area that each atom covers.

    `outlines` has the rings of each atom's outline, which may be none. `widths` has each atom's width in km, or 0 where
    nothing shows its size.
    """

    def __init__(self, centres: Floats, outlines: Sequence[Sequence[Floats]]) -> None:
        self._centres = centres
        self._outlines = {atom: shape for atom, rings in enumerate(outlines) if (shape := _polygon(rings)) is not None}
        self._distinct, which = np.unique(centres.round(4), axis=0, return_inverse=True)
        self._which, self._tree = which.ravel(), KDTree(self._distinct)
        self._steps = self._steps_to_neighbours()
        self.widths: Floats = np.hypot(*self._steps.T)[self._which]
        for atom, shape in self._outlines.items():
            self.widths[atom] = np.sqrt(shape.area)

    def spread(self, atom: int, along_a_side: int) -> WeightedPoints:
        """Cut an atom's area into `along_a_side` pieces each way, and return their centres and shares of it."""
        shape = self._outlines[atom] if atom in self._outlines else self._inferred_shape(atom)
        west, south, east, north = shape.bounds
        x, y = np.meshgrid(np.linspace(west, east, along_a_side + 1), np.linspace(south, north, along_a_side + 1))
        squares = shapely.box(x[:-1, :-1], y[:-1, :-1], x[1:, 1:], y[1:, 1:]).ravel()
        pieces = shapely.intersection(shape, squares)
        areas = shapely.area(pieces)
        kept = areas >= _SLIVER * areas.max()
        return WeightedPoints(shapely.get_coordinates(shapely.centroid(pieces[kept])), areas[kept] / areas[kept].sum())

    def _steps_to_neighbours(self) -> Floats:
        """Return the step from each distinct point to its second nearest, which on a grid is the side of a cell.

        The nearest would be too short where atoms stand at the mean of their calls, and so off their cells' centres.
        """
        points = self._distinct
        if len(points) == 1:
            return np.zeros((1, 2))
        km, nearest = self._tree.query(points, range(2, min(len(points), 5) + 1))
        second = min(1, km.shape[1] - 1)
        spacing = km[:, second]
        shortened = np.minimum(1, _WIDEST * np.median(spacing[nearest], axis=1) / spacing)
        return np.asarray((points[nearest[:, second]] - points) * shortened[:, None])

    def _inferred_shape(self, atom: int) -> Any:
        """Return the area that is nearer to the atom than to any other: its Voronoi cell.

        On a side with no neighbour, as at a coast, the cell ends where it would if there were one at the usual spacing.
        """
        centre, (east, north) = self._distinct[self._which[atom]], self._steps[self._which[atom]]
        sides = np.array([[east, north], [-north, east], [-east, -north], [north, -east]])
        is_open = self._tree.query(centre + sides)[0] > _OPEN_SIDE * np.hypot(east, north)
        nearest = self._tree.query(centre, range(2, min(len(self._distinct), _NEIGHBOURS + 1) + 1))[1]
        others = np.vstack([self._distinct[nearest] - centre, sides * np.where(is_open, 1, 2)[:, None]])
        bisectors = np.column_stack([others, -(others**2).sum(axis=1) / 2])
        corners = HalfspaceIntersection(bisectors, np.zeros(2)).intersections
        return shapely.MultiPoint(self._centres[atom] + corners).convex_hull


def along_roads(spread: WeightedPoints, roads: Roads, plane: Plane, reach_km: float) -> WeightedPoints:
    """Move each point to the nearest road. A point with no road in reach, as in a lake or a wood, is left out."""
    roadside = roads.roadside(plane.degrees(spread.points))
    near = roadside.km <= reach_km
    return WeightedPoints(plane.km(roadside.points)[near], spread.shares[near])


def centred_on(spread: WeightedPoints, mean: Floats) -> WeightedPoints:
    """Return the points with their shares changed as little as will put their mean at `mean`.

    An imported atom stands at the mean of its calls, so one near an edge of its area has most of its calls there. This
    is exponential tilting, solved by Newton's method.
    """
    offsets = spread.points - mean
    offsets = offsets / max(float(np.abs(offsets).max()), 1e-9)
    tilt, shares = np.zeros(2), spread.shares / spread.shares.sum()
    for _ in range(_NEWTON_STEPS):
        error = shares @ offsets
        curvature = (offsets.T * shares) @ offsets - np.outer(error, error) + _RIDGE * np.eye(2)
        step = np.linalg.solve(curvature, error + _RIDGE * tilt)
        if (length := np.hypot(*step)) < 1e-6:
            break
        tilt -= step / max(1.0, length)
        shares = spread.shares * np.exp(offsets @ tilt)
        shares /= shares.sum()
    return WeightedPoints(spread.points, shares)


def _polygon(rings: Sequence[Floats]) -> Any:
    """Return the area inside the rings, or None if they enclose none. One ring inside another is a hole."""
    shape = shapely.Polygon()
    for ring in rings:
        shape = shape.symmetric_difference(shapely.Polygon(ring).buffer(0))
    return shape if shape.area > 0 else None
