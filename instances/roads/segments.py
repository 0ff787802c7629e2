"""The roads as straight segments between vertices, and the networks that those segments form."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ...model.arrays import Bools, Floats, Ints
from ...model.distances import paired_km
from .access import DIRECTIONS, is_private
from .extract import Extract
from .speeds import crossing_minutes, speed_kmh
from .tags import FERRY, MINOR_ROADS, MOTORWAYS, class_of, is_on_the_ground

NO_NETWORK = -1
_MIN_MINUTES = 1e-12  # a sparse matrix may take 0 for no edge at all


class Segments:
    """Every stretch of road between two neighbouring nodes that can be driven. All arrays are by segment.

    A *network* is a set of segments of which each can be reached from every other.
    """

    def __init__(self, extract: Extract, planners_kmh: Mapping[str, float]) -> None:
        """`planners_kmh` has the speeds that the planner has set, by class of road."""
        self.extract = extract
        kmh = np.array([[speed_kmh(tags, way, planners_kmh) for way in DIRECTIONS] for tags in extract.kinds])
        kind = extract.kind[extract.way]
        is_segment = (np.diff(extract.way) == 0) & (np.diff(extract.node) != 0) & (kmh.max(axis=1) > 0)[kind[:-1]]
        self.first = first = np.flatnonzero(is_segment)  # the point at its tail
        self.way: Ints = extract.way[first]
        self.km = paired_km(extract.points[:, first], extract.points[:, first + 1])
        with np.errstate(divide="ignore"):
            minutes = (60 * self.km + _MIN_MINUTES) / kmh[kind[first]].T
        if FERRY not in planners_kmh:
            stated = np.array([crossing_minutes(tags) for tags in extract.kinds])[kind[first]]
            share = self.km / np.maximum(np.bincount(self.way, self.km)[self.way], 1e-9)
            minutes = np.where((stated > 0) & np.isfinite(minutes), stated * share, minutes)
        self.forward, self.backward = minutes  # infinite where it is closed
        self.tail, self.head = _vertices(extract, first)
        self.vertices = int(np.max([self.tail, self.head], initial=0)) + 1
        self.lines = shapely.linestrings(np.stack([extract.km[first], extract.km[first + 1]], axis=1))
        self.is_ferry, self.is_motorway, self.is_minor = map(self._of_classes, ((FERRY,), MOTORWAYS, MINOR_ROADS))
        self.is_on_the_ground: Bools = extract.ways_where(is_on_the_ground)[self.way] & ~self.is_ferry
        self.network = self.networks_of(np.ones(len(first), bool))

    def _of_classes(self, classes: tuple[str, ...]) -> Bools:
        return np.asarray(self.extract.ways_where(lambda tags: class_of(tags) in classes)[self.way])

    def edges(self, among: Bools) -> tuple[Ints, Ints, Floats]:
        """Return the tails, heads and minutes of some segments, in both directions."""
        tail, head = self.tail[among], self.head[among]
        return np.append(tail, head), np.append(head, tail), np.append(self.forward[among], self.backward[among])

    def networks_of(self, among: Bools, connection: str = "strong") -> Ints:
        """Number the networks that some segments form. With a "weak" `connection`, one-way streets go both ways."""
        part = connected_components(graph_of(*self.edges(among), self.vertices), connection=connection)[1]
        return np.where(among & (part[self.tail] == part[self.head]), part[self.tail], NO_NETWORK)

    def km_by_network(self, network: Ints, among: Bools | bool = True) -> Floats:
        """Add up the km of some segments in each network. The last entry, which is 0, is for `NO_NETWORK`."""
        counted = (network != NO_NETWORK) & among
        return np.asarray(np.bincount(network[counted], self.km[counted] + 1e-9, self.vertices + 1), float)

    @cached_property
    def is_for_access(self) -> Bools:
        """Whether a segment may only begin or end a drive, since it is private or lies behind a private road."""
        private = self.extract.ways_where(is_private)[self.way]
        if not private.any():
            return np.asarray(private)
        public = self.networks_of(~private)
        km, longest = self.km_by_network(public)[public], np.zeros(self.vertices + 1)
        np.maximum.at(longest, self.network, km)
        return np.asarray(private | ((self.network != NO_NETWORK) & (km < longest[self.network])))


def _vertices(extract: Extract, first: Ints) -> Ints:
    """Number the ends of the segments, as [tail or head, segment]. At a barrier, each has a vertex of its own."""
    nodes = extract.node[[first, first + 1]]
    vertex = np.unique(nodes.ravel(), return_inverse=True)[1].reshape(nodes.shape)
    blocked = np.isin(nodes, extract.barriers)
    vertex[blocked] = vertex.max(initial=0) + 1 + np.arange(blocked.sum())
    return vertex


def graph_of(tail: Ints, head: Ints, minutes: Floats, vertices: int) -> Any:
    """Return the edges as a sparse matrix. Of parallel edges the fastest is kept, as SciPy would add them up."""
    pair = tail * vertices + head
    order = np.lexsort((minutes, pair))
    kept = order[(np.diff(pair[order], prepend=-1) != 0) & np.isfinite(minutes[order])]
    ends = (tail[kept].astype(np.int32), head[kept].astype(np.int32))
    return csr_array((np.maximum(minutes[kept], _MIN_MINUTES), ends), shape=(vertices, vertices))
