"""What an instance knows of its ground, beyond the drives from its own sites. No engine needs any of it.

Points are arrays of degrees, [lat or lon, point].
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

from ..arrays import Floats
from ..distances import distances_km


class Roadside(NamedTuple):
    """The nearest place on a road, for each of some points."""

    points: Floats
    km: Floats  # from the point
    road_names: list[str]  # blank for a road that has none


class Scenery(NamedTuple):
    """The water and the roads to draw on a map, as lines of points."""

    water: list[Floats]  # rings. One inside another is an island
    shores: list[Floats]  # and rivers
    lesser_roads: list[Floats]
    greater_roads: list[Floats]


class Roads(Protocol):
    """A road network, read from an OpenStreetMap extract."""

    path: Path  # of the extract

    def minutes(self, origins: Floats, ends: Floats) -> Floats:
        """Return the drive by the fastest path from each origin to each end, as [origin, end]."""

    def roadside(self, points: Floats) -> Roadside: ...

    def scenery(self, corners: Floats) -> Scenery:
        """Return the water and the roads between a south-west corner and a north-east one."""


@dataclass(frozen=True, eq=False)
class DriveRule:
    """A mean drive is `fixed_minutes`, plus `slope` for each km of `distance`, or for each minute on the roads."""

    fixed_minutes: float
    slope: float
    distance: str = "straight"
    roads: Roads | None = None

    def lengths(self, origins: Floats, ends: Floats) -> Floats:
        """Return the distances or the minutes on the roads that the slope multiplies, as [origin, end]."""
        return self.roads.minutes(origins, ends) if self.roads else distances_km(origins, ends, self.distance)

    def minutes(self, origins: Floats, ends: Floats) -> Floats:
        """Return the mean drive from each origin to each end, as [origin, end]."""
        return self.fixed_minutes + self.slope * self.lengths(origins, ends)


class RoadWarning(NamedTuple):
    """A warning about places that the roads do not reach."""

    text: str
    share: float  # of the calls that it is about


@dataclass(frozen=True, eq=False)
class Landscape:
    """An instance's rule for drives to new places, and its outlines for maps."""

    rule: DriveRule | None = None  # None if a table gives the drives
    road_warnings: tuple[RoadWarning, ...] = ()
    # Rings of points, by name.
    atom_outlines: dict[str, list[Floats]] = field(default_factory=dict)
    district_outlines: dict[str, list[Floats]] = field(default_factory=dict)

    @property
    def roads(self) -> Roads | None:
        return self.rule.roads if self.rule else None
