"""Pick out and simplify the main roads and the water, for drawing on a map."""

from typing import Any

import numpy as np
import shapely

from ...model.arrays import Floats
from ...model.inputs.landscape import Scenery
from .extract import Extract
from .tags import COAST, GREATER_ROADS, LESSER_ROADS, RIVER, class_of

_FINEST = 1 / 1500  # detail below this share of the view's width cannot be seen
_SMALLEST_POND = 1 / 150  # water that is narrower than this share of the view's width is left out
_CLOSING_KM = 0.001
_LOOSE_END = 1 / 80  # a coast is carried on for at most this share of the view's perimeter


def scenery_of(extract: Extract, corners: Floats) -> Scenery:
    """Return the water, shores and main roads in the view between two corners."""
    low, high = extract.plane.km(corners)
    view, width = shapely.box(*low, *high), float((high - low).max())
    near = extract.ways_near(corners, 0)

    def drawn(shapes: Any) -> list[Floats]:
        simple = shapely.simplify(shapely.clip_by_rect(shapes, *view.bounds), _FINEST * width)
        return [extract.plane.degrees(shapely.get_coordinates(line)) for line in _lines_of(simple)]

    def roads(classes: tuple[str, ...]) -> list[Floats]:
        lines = extract.lines(near & extract.ways_where(lambda tags: class_of(tags) in classes))
        return drawn(shapely.line_merge(shapely.multilinestrings(lines))) if len(lines) else []

    edges, coast = near & (extract.water_body >= 0), extract.lines(near & extract.ways_where(COAST.__eq__))
    bodies = [
        body
        for body in _grouped(extract.lines(edges), extract.water_body[edges].tolist()).values()
        if np.ptp(shapely.get_coordinates(body), axis=0).max() > _SMALLEST_POND * width
    ]
    covered = shapely.box(*extract.km.min(axis=0) + _CLOSING_KM, *extract.km.max(axis=0) - _CLOSING_KM)
    areas = [shapely.build_area(shapely.node(body)) for body in bodies] + _sea(coast, view, covered)
    rivers = extract.lines(near & extract.ways_where(RIVER.__eq__))
    water = shapely.union_all(shapely.make_valid(np.array(areas, object)))
    shores = shapely.difference(np.array([*rivers, *coast, *bodies], object), shapely.buffer(water, _CLOSING_KM))
    return Scenery(drawn(water), drawn(shores), roads(LESSER_ROADS), roads(GREATER_ROADS))


def _grouped(lines: Any, keys: list[Any]) -> dict[Any, Any]:
    groups: dict[Any, list[Any]] = {}
    for key, line in zip(keys, lines, strict=True):
        groups.setdefault(key, []).append(line)
    return {key: shapely.multilinestrings(own) for key, own in groups.items()}


def _lines_of(shapes: Any) -> list[Any]:
    """Return the lines among some shapes, and the rings of the polygons among them."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    parts = parts[~shapely.is_empty(parts)]
    return [*parts[shapely.get_dimensions(parts) == 1], *shapely.get_rings(parts)]


def _sea(coast: Any, view: Any, covered: Any) -> list[Any]:
    """Return the polygons of the sea, which is on the right of a coastline.

    A coastline that stops short of the view's edge is closed at the extract's edge, which `covered` gives.
    """
    if not len(coast):
        return []
    points, line = shapely.get_coordinates(coast, return_index=True)
    steps, middles = np.diff(points, axis=0), (points[1:] + points[:-1]) / 2
    kept = (np.diff(line) == 0) & steps.any(axis=1)
    right = (steps[:, ::-1] * [1, -1])[kept] / np.hypot(*steps[kept].T)[:, None] * _CLOSING_KM
    for frame in (view, shapely.intersection(view, covered)):
        lines = shapely.union_all([*coast, *_loose_ends(coast, frame), frame.boundary])
        faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
        sides = [
            np.bincount(shapely.STRtree(faces).query(shapely.points(side), "within")[1], minlength=len(faces))
            for side in (middles[kept] + right, middles[kept] - right)
        ]
        # A face with both sides of a coast in it is one that the coast did not cut.
        if (is_sea := sides[0] > 10 * sides[1]).any():
            return list(faces[is_sea])
    return []


def _loose_ends(coast: Any, frame: Any) -> list[Any]:
    """Return lines that carry a coast on over the frame's edge, where it was cut just short of that."""
    ends = shapely.get_parts(shapely.boundary(shapely.multilinestrings(coast)))
    if frame.is_empty or not len(ends := ends[shapely.contains(frame, ends)]):
        return []
    lines = shapely.shortest_line(ends, frame.buffer(_CLOSING_KM, join_style="mitre").boundary)
    return list(lines[shapely.length(lines) < _LOOSE_END * frame.length])
