"""The roads as a directed graph of straight segments: snapping places to it, and the fastest paths on it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ...model.arrays import Bools, Floats, Ints
from ...model.distances import distances_km, paired_km
from ..files import UnreadableError
from .extract import Extract
from .tags import OFF_ROAD, road_of
from .water import Water

_MIN_MINUTES = 1e-12  # a sparse matrix may take 0 for no edge at all
_SAME_PLACE_KM = 0.002  # coordinates are often rounded to about a metre
_NETWORK_KM = 20.0  # so much connected road is a network, and not a car park, even beside a larger one
# A motorway or a tunnel counts as so many times as far as it is, but at most as so much further.
_LIMITED_ACCESS_FACTOR, _LIMITED_ACCESS_KM = 10.0, 0.25
# The search for a road on a place's own bank goes this far beyond the nearest road, and tries this many segments.
_FURTHER_KM, _MAX_TRIED = 1.0, 300
_AT_ONCE = 10_000_000  # the most pairs of an origin and a node whose minutes are held at once


class Snaps(NamedTuple):
    """The points on the main network to which some places are snapped."""

    places: Floats  # [lat or lon, place]
    points: Floats  # on the road
    km: Floats  # from each place to its point on the road
    segment: Ints
    along: Floats  # from 0 at its tail to 1 at its head

    def take(self, rows: slice) -> "Snaps":
        return Snaps._make(values[..., rows] for values in self)


class Network:
    """The roads of an extract. Drives use only its main network, in which every road can reach every other."""

    def __init__(self, extract: Extract, speeds_kmh: Mapping[str, float], atoms: Floats) -> None:
        """Build the graph. Of several large networks that do not meet, the one nearest to most `atoms` is main."""
        self.extract, self._off_road_minutes = extract, 60 / speeds_kmh[OFF_ROAD]  # minutes for one km off the roads
        roads = np.array([road_of(tags, speeds_kmh) for tags in extract.kinds])[extract.kind[extract.way]]
        is_segment = (np.diff(extract.way) == 0) & (np.diff(extract.node) != 0) & roads[:-1, :2].any(axis=1)
        self._first = first = np.flatnonzero(is_segment)  # each segment's first point
        self._km = paired_km(extract.points[:, first], extract.points[:, first + 1])
        with np.errstate(divide="ignore"):
            self._forward, self._backward = (60 * self._km + _MIN_MINUTES) / roads[first, :2].T
        self._limited_access: Bools = roads[first, 2] > 0
        self._tail, self._head = _vertices(extract, first)
        self._vertices = int(np.max([self._tail, self._head], initial=0)) + 1
        self._edges = (
            np.append(self._tail, self._head),
            np.append(self._head, self._tail),
            np.append(self._forward, self._backward),
        )
        self._lines = shapely.linestrings(np.stack([extract.km[first], extract.km[first + 1]], axis=1))
        self._main, self.water = self._main_segments(atoms), Water(extract)

    def _main_segments(self, atoms: Floats) -> Bools:
        """Return, by segment, whether it is in the main network, which is strongly connected."""
        part = connected_components(_graph(*self._edges, self._vertices), connection="strong")[1]
        part = np.where(part[self._tail] == part[self._head], part[self._tail], -1)
        if not (part >= 0).any():
            raise UnreadableError(
                "its roads make no network: none can be driven and come back from. Give a larger one."
            )
        km = np.bincount(part[part >= 0], self._km[part >= 0] + 1e-9)
        large = np.flatnonzero(km >= min(_NETWORK_KM, km.max()))
        if len(large) > 1:
            nearest = part[_SegmentFinder(self._lines, np.isin(part, large)).nearest(self._shapes(atoms))[0]]
            large = np.argsort(-np.bincount(nearest, minlength=len(km)) - km / (1 + km.max()))
        return np.asarray(part == large[0])

    def _shapes(self, points: Floats) -> Any:
        return shapely.points(self.extract.plane.km(points))

    @cached_property
    def _finders(self) -> tuple["_SegmentFinder", "_SegmentFinder"]:
        """Finders for the main network's ordinary roads, and for its motorways and tunnels."""
        return _SegmentFinder(self._lines, self._main & ~self._limited_access), _SegmentFinder(
            self._lines, self._main & self._limited_access
        )

    def snap(self, places: Floats, limited_access_too: bool = True) -> Snaps:
        """Snap each place to the nearest road, preferring ordinary roads and those on its own side of any water."""
        shapes = self._shapes(places)
        (segment, km), (limited, limited_km) = (finder.nearest(shapes) for finder in self._finders)
        takes_limited = np.minimum(_LIMITED_ACCESS_FACTOR * limited_km, limited_km + _LIMITED_ACCESS_KM) < km
        segment = np.where(takes_limited & (limited_access_too | np.isinf(km)), limited, segment)
        snaps = self._snaps_at(places, segment)
        if len(wet := np.flatnonzero(self.water.lies_between(places, snaps.points))):
            segment[wet] = [self._on_its_own_bank(snaps.take(slice(k, k + 1))) for k in wet]
            return self._snaps_at(places, segment)
        return snaps

    def _on_its_own_bank(self, snap: Snaps) -> int:
        """Return the nearest segment that one place can reach without crossing water, or else the one it has."""
        near = self._finders[0].within(self._shapes(snap.places)[0], float(snap.km[0]) + _FURTHER_KM)[:_MAX_TRIED]
        others = self._snaps_at(snap.places.repeat(len(near), axis=1), near)
        same_bank = near[~self.water.lies_between(others.places, others.points)]
        return int(same_bank[0] if len(same_bank) else snap.segment[0])

    def _snaps_at(self, places: Floats, segment: Ints) -> Snaps:
        """Snap each place to the nearest point of its given segment."""
        shapes = self._shapes(places)
        along = np.nan_to_num(shapely.line_locate_point(self._lines[segment], shapes, normalized=True))
        at_an_end = np.minimum(along, 1 - along) * self._km[segment] < _SAME_PLACE_KM
        along = np.where(at_an_end, along.round(), along)
        tail, head = (self.extract.km[self._first[segment] + end] for end in (0, 1))
        points = self.extract.plane.degrees(tail + along[:, None] * (head - tail))
        return Snaps(places, points, paired_km(places, points), segment, along)

    def km_to_other_roads(self, places: Floats) -> Floats:
        """Return the km from each place to the nearest road that is not part of the main network."""
        return _SegmentFinder(self._lines, ~self._main).nearest(self._shapes(places))[1]

    def road_names(self, snaps: Snaps) -> list[str]:
        return [self.extract.name[way] for way in self.extract.way[self._first[snaps.segment]].tolist()]

    def minutes(self, origins: Snaps, ends: Snaps) -> Floats:
        """Return the minutes of the fastest drives [origin, end], with the slow way to the road and from it."""
        count, segment = len(origins.km), origins.segment
        starts = self._vertices + np.arange(count)  # each origin is a vertex of its own, which no path passes through
        leaving = (
            np.tile(starts, 2),
            np.append(self._head[segment], self._tail[segment]),
            np.append(_part(1 - origins.along, self._forward[segment]), _part(origins.along, self._backward[segment])),
        )
        tail, head, edge_minutes = map(np.append, self._edges, leaving)
        graph = _graph(tail, head, edge_minutes, self._vertices + count)
        minutes, step = np.empty((count, len(ends.km))), max(1, _AT_ONCE // max(self._vertices, 8 * len(ends.km)))
        for rows in (slice(first, first + step) for first in range(0, count, step)):
            minutes[rows] = self._to_ends(dijkstra(graph, indices=starts[rows]), origins.take(rows), ends)
        return minutes

    def _to_ends(self, to_vertices: Floats, origins: Snaps, ends: Snaps) -> Floats:
        """Turn the minutes to every vertex [origin, vertex] into the minutes to the ends [origin, end]."""
        forward, backward = self._forward[ends.segment], self._backward[ends.segment]
        on_road = np.minimum(
            to_vertices[:, self._tail[ends.segment]] + _part(ends.along, forward),
            to_vertices[:, self._head[ends.segment]] + _part(1 - ends.along, backward),
        )
        same = origin, end = np.nonzero(origins.segment[:, None] == ends.segment)
        ahead = ends.along[end] - origins.along[origin]
        on_road[same] = np.minimum(on_road[same], _part(abs(ahead), np.where(ahead > 0, forward[end], backward[end])))
        # Two places that are nearer to each other than to the roads have no use for them, but to cross water.
        off_road, apart = origins.km[:, None] + ends.km, distances_km(origins.places, ends.places)
        direct = apart <= off_road + _SAME_PLACE_KM
        origin, end = np.nonzero(direct)
        direct[origin, end] = ~self.water.lies_between(origins.places[:, origin], ends.places[:, end])
        return np.asarray(np.where(direct, apart * self._off_road_minutes, on_road + off_road * self._off_road_minutes))


class _SegmentFinder:
    """Finds the nearest among some of the segments."""

    def __init__(self, lines: Any, among: Bools) -> None:
        self._segments, self._tree = np.flatnonzero(among), shapely.STRtree(lines[among])

    def nearest(self, shapes: Any) -> tuple[Ints, Floats]:
        """Return each point's nearest segment and the km to it, which is infinite if there are no segments.

        Of segments that are equally near, the first is taken.
        """
        segment, km = np.zeros(len(shapes), np.int64), np.full(len(shapes), np.inf)
        (shape, found), distances = self._tree.query_nearest(shapes, return_distance=True)
        last_first = np.argsort(-found)
        segment[shape[last_first]], km[shape] = self._segments[found[last_first]], distances
        return segment, km

    def within(self, shape: Any, km: float) -> Ints:
        """Return the segments within `km` of a point, the nearest first."""
        found = np.sort(self._tree.query(shape, "dwithin", distance=km))
        nearest_first = np.argsort(shapely.distance(self._tree.geometries[found], shape), kind="stable")
        return np.asarray(self._segments[found[nearest_first]])


def _vertices(extract: Extract, first: Ints) -> Ints:
    """Number the ends of the segments, as [tail or head, segment]. At a barrier, each has a vertex of its own."""
    nodes = extract.node[[first, first + 1]]
    vertex = np.unique(nodes.ravel(), return_inverse=True)[1].reshape(nodes.shape)
    blocked = np.isin(nodes, extract.barriers)
    vertex[blocked] = vertex.max(initial=0) + 1 + np.arange(blocked.sum())
    return vertex


def _graph(tail: Ints, head: Ints, minutes: Floats, vertices: int) -> Any:
    """Return the edges as a sparse matrix. Of parallel edges the fastest is kept, as SciPy would add them up."""
    pair = tail * vertices + head
    order = np.lexsort((minutes, pair))
    kept = order[(np.diff(pair[order], prepend=-1) != 0) & np.isfinite(minutes[order])]
    ends = (tail[kept].astype(np.int32), head[kept].astype(np.int32))
    return csr_array((np.maximum(minutes[kept], _MIN_MINUTES), ends), shape=(vertices, vertices))


def _part(share: Floats, minutes: Floats) -> Floats:
    """Return a share of a segment's minutes. A share of 0 takes no time, even against a one-way street."""
    return np.where(share > 0, minutes, 0.0) * share
