"""The roads of an instance. Nothing is parsed or routed until it is needed and is not in the cache."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.arrays import Floats
from ...model.inputs.landscape import Roadside, Scenery
from ..files import UnreadableError
from .cache import Arrays, cached
from .extract import Extract
from .limits import CUT_IT, MAX_BYTES
from .reachability import Reachability, reachability_of

if TYPE_CHECKING:
    from .network import Network

# The least margin round an instance's places, so that a new site there needs no new extract.
_FIRST_MARGIN_KM = 3.0
_SAME_MINUTES = 0.01


def check_extract(path: Path) -> None:
    """Raise `UnreadableError` if the file is missing or too large. It is not read."""
    with _reading():
        if not path.is_file():
            raise UnreadableError("this is not a file." if path.exists() else "there is no such file. Check the path.")
        if path.stat().st_size > MAX_BYTES:
            raise UnreadableError(f"the file is larger than the limit of {MAX_BYTES >> 20:,} MB. {CUT_IT}")


def open_roads(path: Path, speeds_kmh: Mapping[str, float], atoms: Floats) -> "RoadMap":
    """Open an extract, for drives to these atoms. This, and a first use of the result, may raise `UnreadableError`."""
    check_extract(path)
    with _reading():
        return RoadMap(path, path.read_bytes(), dict(speeds_kmh), atoms)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise UnreadableError(f"the file cannot be read ({getattr(error, 'strerror', error)}).") from None


class RoadMap:
    """The model's `Roads`, for an extract. It holds the file's bytes, so a later edit cannot reach a result."""

    def __init__(self, path: Path, content: bytes, speeds_kmh: Mapping[str, float], atoms: Floats) -> None:
        self.path, self.content, self._speeds_kmh, self._atoms = path, content, speeds_kmh, atoms
        self._digest = hashlib.sha256(content).digest()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_extract", "_network")}

    @cached_property
    def _extract(self) -> Extract:
        def read() -> Arrays:
            from .osm import read_extract

            return read_extract(self.content).as_arrays()

        return Extract.from_arrays(cached([self._digest], read))

    @cached_property
    def _network(self) -> "Network":
        from .network import Network

        return Network(self._extract, self._speeds_kmh, self._atoms)

    def routes(self, origins: Floats) -> tuple[Floats, Reachability, Reachability]:
        """Return the minutes [origin, atom], and how well the roads reach the origins and the atoms."""

        def route() -> Arrays:
            network = self._network
            starts, ends = network.snapper.snap(origins), network.snapper.snap(self._atoms)
            reachability = {
                "origins": np.array(reachability_of(network, starts)),
                "atoms": np.array(reachability_of(network, ends)),
            }
            return reachability | {"minutes": network.minutes(starts, ends)}

        speeds = repr(sorted(self._speeds_kmh.items())).encode()
        found = cached([self._digest, speeds, origins.tobytes(), self._atoms.tobytes()], route)
        return found["minutes"], Reachability(*found["origins"]), Reachability(*found["atoms"])

    def minutes(self, origins: Floats, ends: Floats) -> Floats:
        """Return the minutes [origin, end] between any points, or infinity for no route. They are not cached."""
        return self._network.minutes_between(origins, ends)

    def roadside(self, points: Floats) -> Roadside:
        """Return the nearest point on an ordinary road to each point, with its distance and the road's name."""
        snaps = self._network.snapper.snap(points, motorways_too=False)
        return Roadside(snaps.points, snaps.km, self._network.road_names(snaps))

    def scenery(self, corners: Floats) -> Scenery:
        """Return the main roads and the water to draw between two corners of a map."""

        def draw() -> Arrays:
            from .scenery import scenery_of

            lines = [(layer, line) for layer, own in enumerate(scenery_of(self._extract, corners)) for line in own]
            return {
                "layer": np.array([layer for layer, _ in lines]),
                "ends": np.cumsum([line.shape[1] for _, line in lines], dtype=np.int64),
                "points": np.hstack([np.zeros((2, 0)), *(line for _, line in lines)]),
            }

        found = cached([self._digest, corners.tobytes()], draw)
        lines = np.split(found["points"], found["ends"], axis=1)
        layers = range(len(Scenery._fields))
        return Scenery(*([lines[k] for k in np.flatnonzero(found["layer"] == layer)] for layer in layers))

    def cropped(self, bases: Floats) -> "RoadMap":
        """Return the roads cut to the least margin round the bases and atoms that changes no drive between them."""
        from .osm import extract_as_pbf

        whole, minutes, margin = self._extract, self.routes(bases)[0], _FIRST_MARGIN_KM
        while not (ways := whole.ways_near(np.hstack([bases, self._atoms]), margin)).all():
            if ways.any() and np.allclose(self._minutes_on(whole.only(ways), bases), minutes, 0, _SAME_MINUTES):
                break
            margin *= 2
        return RoadMap(self.path, extract_as_pbf(whole.only(ways)), self._speeds_kmh, self._atoms)

    def _minutes_on(self, part: Extract, bases: Floats) -> Floats:
        """Return the minutes [base, atom] on a part of the extract, or NaN if it has no network."""
        from .network import Network

        try:
            network = Network(part, self._speeds_kmh, self._atoms)
        except UnreadableError:
            return np.full(1, np.nan)
        return network.minutes_between(bases, self._atoms)
