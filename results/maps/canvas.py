"""Draw an instance's areas, sites, roads, water and districts, with positions in percent of the map's size."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...model import Instance
from ...model.arrays import Floats
from ...model.caching import once_for_each
from ...model.distances import Plane
from ...model.inputs.instance import Places
from .labels import Label, place_labels
from .voronoi import voronoi_cells

_PIN_RADIUS, _SMALL_RADIUS = 10.5, 4.0  # pixels
_MOST_POINTS = 80_000  # if the roads and water have more points than this, the lesser roads are left out
_SEAM = 0.02  # a gap between two cells that is under this share of their width is not drawn as a border


class Pin(NamedTuple):
    """How a site is marked on a map. Its style is one or more classes in map.css."""

    mark: str  # the number or the sign on it
    style: str


class MapShape(NamedTuple):
    """One coloured area, as either a polygon or an SVG path, with the note that shows on hovering."""

    style: str
    note: str
    corners: str  # the points of an SVG polygon, or empty if there is a path
    path: str


class PlacedPin(NamedTuple):
    """A pin with its position on the map, in percent, and its label if there is room for one."""

    x: float
    y: float
    name: str
    pin: Pin
    label: Label | None


def has_map(instance: Instance) -> bool:
    return bool(np.isfinite(instance.atoms.lat).any())


class Map:
    """The frame and the shapes that all the maps of one instance share.

    An atom is drawn by its outline if it has one, and otherwise as the ground that is nearest to it.
    """

    def __init__(self, instance: Instance) -> None:
        self._atoms, self._bases, self._districts = instance.atoms, instance.bases, instance.districts
        self._landscape, self._plane = instance.landscape, Plane.around(instance.atoms.points)
        placed = np.flatnonzero(np.isfinite(self._atoms.lat))
        self._cells = dict(zip(placed.tolist(), voronoi_cells(self._km(self._atoms.points[:, placed])), strict=True))
        self._outlines = {
            self._atoms.index[name]: list(map(self._km, rings)) for name, rings in self._landscape.atom_outlines.items()
        }
        shapes = ({atom: [cell] for atom, cell in self._cells.items()} | self._outlines).values()
        corners = np.vstack([*(ring for rings in shapes for ring in rings), self._km(self._bases.points)])
        low, high = np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)
        self._size = np.maximum(1.08 * (high - low), (high - low).max() / 2.5)
        self._low = (low + high - self._size) / 2

    def areas(self, styles: Sequence[str], notes: Sequence[str]) -> list[MapShape]:
        """Return a shape for each atom that can be placed, given a style and a note for every atom."""
        return [
            MapShape(styles[atom], notes[atom], "", self._path(self._outlines[atom], closed=True))
            if atom in self._outlines
            else MapShape(styles[atom], notes[atom], self._corners(self._cells[atom]), "")
            for atom in sorted(self._cells.keys() | self._outlines.keys(), key=self._outlines.__contains__)
        ]

    def areas_around(
        self, points: Floats, reach_km: float, styles: Sequence[str], notes: Sequence[str]
    ) -> list[MapShape]:
        """Return a shape around each of some points other than the atoms, given a style and a note for each."""
        cells = zip(styles, notes, voronoi_cells(self._km(points), reach_km), strict=True)
        return [MapShape(style, note, self._corners(cell), "") for style, note, cell in cells]

    def draw(self, areas: list[MapShape], pins: Mapping[str, Pin], sites: Places | None = None) -> dict[str, Any]:
        """Return a map as the template's `canvas` macro takes it.

        The `pins` are named where there is room, in their order. The other `sites` are small rings.
        """
        step = 10 ** math.floor(math.log10(self._size[0] / 4))
        km = max(size * step for size in (1, 2, 5) if size * step <= self._size[0] / 4)
        return {
            "areas": areas,
            "spots": self._spots(pins, sites or self._bases)[::-1],  # reversed, so that the first pin is drawn on top
            "ratio": self._size[0] / self._size[1],
            "scale": (100 * km / self._size[0], f"{km:g} km"),
            "unplaced": len(self._atoms) - len(self._cells.keys() | self._outlines.keys()),
            "has_scenery": bool(self.scenery),
            "has_roads": self._landscape.roads is not None,
        }

    def _spots(self, pins: Mapping[str, Pin], sites: Places) -> list[PlacedPin]:
        names = [name for name in dict.fromkeys([*pins, *sites.names]) if np.isfinite(sites.lat[sites.index[name]])]
        centres = self._percent(self._km(sites.points[:, [sites.index[name] for name in names]]))
        own = [pins.get(name, Pin("", "spare")) for name in names]
        count = sum(name in pins for name in names)  # a name may cover a site that is not in use
        radii = np.array([_PIN_RADIUS if pin.mark else _SMALL_RADIUS for pin in own[:count]])
        labels = place_labels(names[:count], centres[:count], radii, self._size[0] / self._size[1])
        return [PlacedPin(x, y, names[k], own[k], labels.get(k)) for k, (x, y) in enumerate(centres.tolist())]

    @cached_property
    def scenery(self) -> dict[str, str]:
        """The SVG paths of water, roads and borders by their style, lowest layer first.

        All maps of a page share them.
        """
        layers: dict[str, list[Floats]] = {}
        if roads := self._landscape.roads:
            south_west, north_east = (self._low + self._size * corner for corner in ([0, 1], [1, 0]))
            found = roads.scenery(self._plane.degrees(np.array([south_west, north_east]) * [1, -1]))
            if sum(line.shape[1] for lines in found for line in lines) > _MOST_POINTS:
                found = found._replace(lesser_roads=[])
            layers = {name.replace("_", "-"): list(map(self._km, lines)) for name, lines in found._asdict().items()}
        layers["borders"] = self._borders()
        return {style: self._path(lines, closed=style == "water") for style, lines in layers.items() if lines}

    def _borders(self) -> list[Floats]:
        """Return the districts' borders: their own outlines, or else the outline of each one's atoms together."""
        given, districts = self._landscape.district_outlines, self._districts
        if given or districts is None or len(districts.names) < 2:
            return [self._km(ring) for rings in given.values() for ring in rings]
        import shapely

        seam, lines = _SEAM * float(np.median([np.ptp(cell, axis=0).max() for cell in self._cells.values()])), []
        for district in range(len(districts.names)):
            atoms = [atom for atom in np.flatnonzero(districts.of_atom == district).tolist() if atom in self._cells]
            rings = [ring for atom in atoms for ring in self._outlines.get(atom, [self._cells[atom]])]
            whole = shapely.union_all([shapely.Polygon(ring).buffer(seam, join_style="mitre") for ring in rings])
            edges = shapely.get_rings(shapely.get_parts(whole.buffer(-seam, join_style="mitre").simplify(seam)))
            lines += list(map(shapely.get_coordinates, edges))
        return lines

    def _km(self, points: Floats) -> Floats:
        """Project latitudes and longitudes to km, indexed by [point, east or south]."""
        return np.asarray(self._plane.km(points) * [1, -1])

    def _percent(self, km: Floats) -> Floats:
        return np.asarray(100 * (km - self._low) / self._size)

    def _corners(self, km: Floats) -> str:
        return " ".join(f"{x:.2f},{y:.2f}" for x, y in self._percent(km).tolist())

    def _path(self, lines: Iterable[Floats], closed: bool) -> str:
        """Return an SVG path through the lines. It uses relative steps, which are short to write."""
        parts = []
        for line in lines:
            steps = np.diff(self._percent(line).round(2), axis=0, prepend=0).round(2)
            first, *others = (
                f"{x:g},{y:g}" for x, y in [steps[0].tolist(), *steps[1:][steps[1:].any(axis=1)].tolist()]
            )
            if others:
                parts.append(f"M{first}l{' '.join(others)}{'z' if closed else ''}")
        return "".join(parts)


@once_for_each
def map_of(instance: Instance) -> Map:
    """Return the instance's map, which is built only once."""
    return Map(instance)
