"""The fastest paths between places, on the roads of an extract."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...model.arrays import Floats, Ints
from ...model.distances import distances_km
from .extract import Extract
from .segments import Segments, graph_of
from .snapping import ROADLESS_ISLAND, SAME_PLACE_KM, Snapper, Snaps
from .tags import OFF_ROAD, SPEEDS_KMH

_AT_ONCE = 10_000_000  # the most pairs of an origin and a node whose minutes are held at once


class Network:
    """The roads of an extract, as a directed graph.

    A private road may begin or end a drive, but is no way through. So the graph has two copies of the private roads.
    One can only be left for the public roads, and the other can only be entered from them.
    """

    def __init__(self, extract: Extract, planners_kmh: Mapping[str, float], atoms: Floats) -> None:
        """`planners_kmh` has the speeds that the planner has set. The `atoms` show which network is the main one."""
        self.extract, self._segments = extract, Segments(extract, planners_kmh)
        self._off_road_minutes = 60 / planners_kmh.get(OFF_ROAD, SPEEDS_KMH[OFF_ROAD])  # for one km
        self.snapper = Snapper(self._segments, atoms)
        segments = self._segments
        tail, head, minutes = segments.edges(segments.is_for_access)
        private = np.unique(tail)
        self._vertices = segments.vertices + 2 * len(private)
        # Each vertex's number in the copy that drives leave from, and in the copy that they arrive in.
        self._leaving, self._arriving = np.tile(np.arange(segments.vertices), (2, 1))
        self._leaving[private], self._arriving[private] = np.arange(segments.vertices, self._vertices).reshape(2, -1)
        no_time = np.zeros(len(private))
        self._edges = [
            segments.edges(~segments.is_for_access),
            (self._leaving[tail], self._leaving[head], minutes),
            (self._leaving[private], private, no_time),
            (private, self._arriving[private], no_time),
            (self._arriving[tail], self._arriving[head], minutes),
        ]

    def road_names(self, snaps: Snaps) -> list[str]:
        return [self.extract.name[way] for way in self._segments.way[snaps.segment].tolist()]

    def minutes_between(self, origins: Floats, ends: Floats) -> Floats:
        """Snap some points to the roads, and return the `minutes` between them."""
        return self.minutes(self.snapper.snap(origins), self.snapper.snap(ends))

    def minutes(self, origins: Snaps, ends: Snaps) -> Floats:
        """Return the minutes of the fastest drives [origin, end], with the slow way to the road and from it.

        They are infinite where there is no route.
        """
        count, segment, segments = len(origins.km), origins.segment, self._segments
        starts = self._vertices + np.arange(count)  # each origin is a vertex of its own, which no path passes through
        tail, head = self._ends_of(segment, self._leaving)
        setting_off = [
            (starts, head, _part(1 - origins.along, segments.forward[segment])),
            (starts, tail, _part(origins.along, segments.backward[segment])),
        ]
        tails, heads, edge_minutes = map(np.concatenate, zip(*self._edges, *setting_off, strict=True))
        graph = graph_of(tails, heads, edge_minutes, self._vertices + count)
        minutes, step = np.empty((count, len(ends.km))), max(1, _AT_ONCE // max(self._vertices, 8 * len(ends.km)))
        for rows in (slice(first, first + step) for first in range(0, count, step)):
            minutes[rows] = self._to_ends(dijkstra(graph, indices=starts[rows]), origins.take(rows), ends)
        return minutes

    def _ends_of(self, segment: Ints, copy: Ints) -> Ints:
        """Return the tails and the heads of some segments. Those of a private road are in one `copy` of it."""
        ends = np.array([self._segments.tail[segment], self._segments.head[segment]])
        return np.where(self._segments.is_for_access[segment], copy[ends], ends)

    def _to_ends(self, to_vertices: Floats, origins: Snaps, ends: Snaps) -> Floats:
        """Turn the minutes to every vertex [origin, vertex] into the minutes to the ends [origin, end]."""
        forward, backward = self._segments.forward[ends.segment], self._segments.backward[ends.segment]
        tail, head = self._ends_of(ends.segment, self._arriving)
        on_road = np.minimum(
            to_vertices[:, tail] + _part(ends.along, forward), to_vertices[:, head] + _part(1 - ends.along, backward)
        )
        same = origin, end = np.nonzero(origins.segment[:, None] == ends.segment)
        ahead = ends.along[end] - origins.along[origin]
        on_road[same] = np.minimum(on_road[same], _part(abs(ahead), np.where(ahead > 0, forward[end], backward[end])))
        has_no_road = (origins.link == ROADLESS_ISLAND)[:, None] | (ends.link == ROADLESS_ISLAND)
        on_road[has_no_road] = np.inf
        # Two places that are nearer to each other than to the roads have no use for them, but to cross an obstacle.
        off_road, apart = origins.km[:, None] + ends.km, distances_km(origins.places, ends.places)
        direct = has_no_road | (apart <= off_road + SAME_PLACE_KM)
        origin, end = np.nonzero(direct)
        direct[origin, end] = ~self.snapper.obstacles.lie_between(origins.places[:, origin], ends.places[:, end])
        return np.asarray(np.where(direct, apart * self._off_road_minutes, on_road + off_road * self._off_road_minutes))


def _part(share: Floats, minutes: Floats) -> Floats:
    """Return a share of a segment's minutes. A share of 0 takes no time, even against a one-way street."""
    return np.where(share > 0, minutes, 0.0) * share
