"""The roads, railways and water of an extract, as arrays."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Bools, Floats, Ints
from ...model.distances import Plane
from .tags import Tags

_ARRAYS = ("node", "points", "way", "kind", "water_body", "barriers")


@dataclass(frozen=True, eq=False)
class Extract:
    """The ways of an OpenStreetMap extract. A way that the extract's edge has cut is here as its pieces."""

    # By point, in order along one way after another.
    node: Ints  # ways meet where they share one
    points: Floats  # [lat or lon, point]
    way: Ints
    # By way.
    kind: Ints  # an index into `kinds`, which has each distinct set of tags
    name: list[str]
    water_body: Ints  # a number that all the edges of one body of water share; -1 for other ways
    kinds: list[Tags]
    barriers: Ints  # the nodes that cannot be passed

    @cached_property
    def plane(self) -> Plane:
        """A plane for measuring in km. Its centre is in whole tenths of a degree, so cropping mostly keeps it."""
        lat, lon = Plane.around(self.points)
        return Plane(round(lat, 1), round(lon, 1))

    @cached_property
    def km(self) -> Floats:
        return self.plane.km(self.points)

    def ways_where(self, test: Callable[[Tags], object]) -> Bools:
        """Return, by way, whether its tags pass the test."""
        return np.array([bool(test(tags)) for tags in self.kinds], bool)[self.kind]

    def only(self, ways: Bools) -> "Extract":
        """Return an extract with only the chosen ways."""
        kept = ways[self.way]
        return replace(
            self,
            node=self.node[kept],
            points=self.points[:, kept],
            way=(ways.cumsum() - 1)[self.way[kept]],
            kind=self.kind[ways],
            name=[self.name[way] for way in np.flatnonzero(ways).tolist()],
            water_body=self.water_body[ways],
        )

    def ways_near(self, points: Floats, margin_km: float) -> Bools:
        """Return, by way, whether its bounds meet the points' bounds and a margin.

        A body of water is in or out as a whole.
        """
        km, starts = self.plane.km(points), np.flatnonzero(np.diff(self.way, prepend=-1))
        low, high = np.minimum.reduceat(self.km, starts), np.maximum.reduceat(self.km, starts)
        near = ((high >= km.min(axis=0) - margin_km) & (low <= km.max(axis=0) + margin_km)).all(axis=1)
        return np.asarray(near | np.isin(self.water_body, self.water_body[near & (self.water_body >= 0)]))

    def lines(self, ways: Bools) -> NDArray[Any]:
        """Return the chosen ways as shapely lines, in km on the extract's plane."""
        import shapely

        kept = ways[self.way]
        if not kept.any():
            return np.empty(0, object)
        return np.asarray(shapely.linestrings(self.km[kept], indices=(ways.cumsum() - 1)[self.way[kept]]))

    def as_arrays(self) -> dict[str, NDArray[Any]]:
        """Return the extract in a form that the cache can keep. `from_arrays` reads it back."""
        texts = np.frombuffer(json.dumps([self.name, self.kinds]).encode(), np.uint8)
        return {name: getattr(self, name) for name in _ARRAYS} | {"texts": texts}

    @staticmethod
    def from_arrays(arrays: Mapping[str, NDArray[Any]]) -> "Extract":
        names, kinds = json.loads(arrays["texts"].tobytes())
        return Extract(name=names, kinds=kinds, **{name: arrays[name] for name in _ARRAYS})
