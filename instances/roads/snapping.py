"""Find the point at which each place joins the roads."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...model.arrays import Bools, Floats, Ints
from ...model.distances import paired_km
from ..files import UnreadableError
from .obstacles import Obstacles
from .segments import NO_NETWORK, Segments

SAME_PLACE_KM = 0.002  # coordinates are often rounded to about a metre
_LARGE_NETWORK_KM = 20.0  # so much connected road may be the main network, even beside a larger one
# A motorway counts as so many times as far as it is, but at most as so much further.
_MOTORWAY_FACTOR, _MOTORWAY_KM = 10.0, 0.25
# The search for a road on a place's own side of an obstacle goes this far beyond the nearest, and tries so many.
_FURTHER_KM, _MAX_TRIED = 1.0, 300
# Where the map shows no water, so many km of streets that are so far from the main network are taken for an island's.
_ISLAND_STREETS_KM, _ISLAND_GAP_KM = 1.0, 0.5

# How a place is linked to the main network: by road or ferry, or not at all. An island may have no roads of its own.
LINKED, ISLAND, ROADLESS_ISLAND = range(3)


class Snaps(NamedTuple):
    """The points on the roads to which some places are snapped."""

    places: Floats  # [lat or lon, place]
    points: Floats  # on the road
    km: Floats  # from each place to its point on the road
    segment: Ints
    along: Floats  # from 0 at its tail to 1 at its head
    link: Ints  # LINKED, ISLAND or ROADLESS_ISLAND

    def take(self, rows: slice) -> "Snaps":
        return Snaps._make(values[..., rows] for values in self)


class Snapper:
    """Snaps a place to the main network, unless it is on an island that nothing links to that network."""

    def __init__(self, segments: Segments, atoms: Floats) -> None:
        """Of several large networks that do not meet, the one that is nearest to most `atoms` is the main one."""
        self._segments, self._plane, self.obstacles = segments, segments.extract.plane, Obstacles(segments.extract)
        self._main = segments.network == self._main_network(atoms)
        # A bridge, a tunnel or a ferry cannot be left part of the way.
        ground = self._main & segments.is_on_the_ground
        ground = ground if ground.any() else self._main
        self._streets = _SegmentFinder(segments.lines, ground & ~segments.is_motorway)
        self._motorways = _SegmentFinder(segments.lines, ground & segments.is_motorway)

    def _main_network(self, atoms: Floats) -> int:
        network = self._segments.network
        km = self._segments.km_by_network(network)
        if not km.any():
            raise UnreadableError(
                "its roads make no network: none can be driven and come back from. Give a larger one."
            )
        large = np.flatnonzero(km >= min(_LARGE_NETWORK_KM, km.max()))
        if len(large) == 1:
            return int(large[0])
        nearest = _SegmentFinder(self._segments.lines, np.isin(network, large)).nearest(self._shapes(atoms))[0]
        return int(np.argmax(np.bincount(network[nearest], minlength=len(km)) + km / (1 + km.max())))

    def _shapes(self, points: Floats) -> Any:
        return shapely.points(self._plane.km(points))

    def snap(self, places: Floats, motorways_too: bool = True) -> Snaps:
        """Snap each place to the nearest road, preferring streets and those on its own side of any obstacle."""
        shapes = self._shapes(places)
        (segment, km), (motorway, motorway_km) = self._streets.nearest(shapes), self._motorways.nearest(shapes)
        takes_motorway = np.minimum(_MOTORWAY_FACTOR * motorway_km, motorway_km + _MOTORWAY_KM) < km
        segment = np.where(takes_motorway & (motorways_too | np.isinf(km)), motorway, segment)
        snaps = self._snaps_at(places, segment)
        if len(barred := np.flatnonzero(self.obstacles.lie_between(places, snaps.points))):
            segment[barred] = [self._on_its_own_side(snaps.take(slice(k, k + 1))) for k in barred]
            snaps = self._snaps_at(places, segment)
        return self._with_islands(snaps)

    def _on_its_own_side(self, snap: Snaps) -> int:
        """Return the nearest segment that one place can reach without crossing an obstacle, or else water.

        If there is none, it keeps the segment that it has.
        """
        near = self._streets.within(self._shapes(snap.places)[0], float(snap.km[0]) + _FURTHER_KM)[:_MAX_TRIED]
        others = self._snaps_at(snap.places.repeat(len(near), axis=1), near)
        for lies_between in (self.obstacles.lie_between, self.obstacles.water_between):
            if len(own_side := near[~lies_between(others.places, others.points)]):
                return int(own_side[0])
        return int(snap.segment[0])

    def _with_islands(self, snaps: Snaps) -> Snaps:
        """Move each place that is on an island with no link to the island's own roads, if it has any."""
        is_over_water = self.obstacles.water_between(snaps.places, snaps.points)
        rows = np.flatnonzero(is_over_water | (snaps.km > _ISLAND_GAP_KM))
        if not len(rows):
            return snaps
        segment, link, places = snaps.segment.copy(), snaps.link.copy(), snaps.places[:, rows]
        for finder, has_streets in self._unlinked_roads:
            own = self._snaps_at(places, finder.nearest(self._shapes(places))[0])
            is_its_road = (own.km < snaps.km[rows]) & ~self.obstacles.water_between(places, own.points)
            is_apart = is_over_water[rows] | (has_streets and self._are_far_from_the_main_network(own.segment))
            moved = is_its_road & is_apart & (link[rows] == LINKED)
            segment[rows[moved]], link[rows[moved]] = own.segment[moved], ISLAND
        if len(rest := np.flatnonzero(is_over_water & (link == LINKED))):
            for row, ground in zip(rest, self.obstacles.ringed_ground(snaps.places[:, rest]), strict=True):
                if ground is not None and not self._streets.meets(ground):
                    link[row] = ROADLESS_ISLAND
        return self._snaps_at(snaps.places, segment)._replace(link=link)

    @cached_property
    def _unlinked_roads(self) -> list[tuple["_SegmentFinder", bool]]:
        """Finders for the networks that do not touch the main one, with whether they have streets. Those come first."""
        segments, network = self._segments, self._segments.network
        if self._main.all():
            return []
        joined = segments.networks_of(np.ones(len(network), bool), "weak")
        unlinked = (joined != joined[self._main.argmax()]) & (network != NO_NETWORK) & segments.is_on_the_ground
        has_streets = segments.km_by_network(network, ~segments.is_minor)[network] >= _ISLAND_STREETS_KM
        groups = ((unlinked & has_streets, True), (unlinked & ~has_streets, False))
        return [(_SegmentFinder(segments.lines, among), streets) for among, streets in groups if among.any()]

    def _are_far_from_the_main_network(self, some: Ints) -> Bools:
        """Return, for some segments, whether a wide gap lies between all of their network and the main one."""
        segments = self._segments
        near = [
            network
            for network in np.unique(segments.network[some])
            if self._streets.meets(segments.lines[segments.network == network], _ISLAND_GAP_KM)
        ]
        return ~np.isin(segments.network[some], near)

    def _snaps_at(self, places: Floats, segment: Ints) -> Snaps:
        """Snap each place to the nearest point of its given segment."""
        segments = self._segments
        along = np.nan_to_num(shapely.line_locate_point(segments.lines[segment], self._shapes(places), normalized=True))
        at_an_end = np.minimum(along, 1 - along) * segments.km[segment] < SAME_PLACE_KM
        along = np.where(at_an_end, along.round(), along)
        tail, head = (segments.extract.km[segments.first[segment] + end] for end in (0, 1))
        points = self._plane.degrees(tail + along[:, None] * (head - tail))
        return Snaps(places, points, paired_km(places, points), segment, along, np.full(len(segment), LINKED))

    def km_to_other_roads(self, places: Floats) -> Floats:
        """Return the km from each place to the nearest road that is not part of the main network."""
        others = ~self._main & ~self._segments.is_ferry
        return _SegmentFinder(self._segments.lines, others).nearest(self._shapes(places))[1]

    def need_a_ferry(self, snaps: Snaps) -> Bools:
        """Return which places only a ferry links to the greater part of the main network."""
        segments = self._segments
        if not (self._main & segments.is_ferry).any():
            return np.zeros(len(snaps.km), bool)
        by_road = segments.networks_of(self._main & ~segments.is_ferry, "weak")
        return np.asarray((by_road[snaps.segment] != segments.km_by_network(by_road).argmax()) & (snaps.link == LINKED))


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

    def meets(self, shapes: Any, km: float = 0.0) -> bool:
        """Return whether any segment comes within `km` of a shape, or of any of several."""
        return bool(self._tree.query(shapes, "dwithin", distance=km).size)
