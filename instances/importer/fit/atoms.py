"""Make atoms and districts from where the calls were."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ....model.arrays import Floats, Ints
from ....model.distances import EARTH_KM
from ....model.inputs.instance import Places
from ..log import Calls, Labels

_GRIDS_KM = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0)
_USUAL_ATOMS, _MAX_ATOMS, _CALLS_AN_ATOM = 300, 3000, 20


@dataclass(frozen=True)
class Atoms:
    """The atoms of an import, and the atom that each call is in."""

    places: Places
    of_call: Ints  # -1 for a call whose place is not known
    grid_km: float | None = None  # None if they are zones
    districts: tuple[str, ...] | None = None  # by atom; blank for none

    @property
    def shares(self) -> Floats:
        """Each atom's share of the calls whose place is known."""
        counts = np.bincount(self.of_call[self.of_call >= 0], minlength=len(self.places))
        return np.asarray(counts / counts.sum())

    @property
    def table(self) -> pd.DataFrame:
        """The table for atoms.csv."""
        places = self.places
        table = pd.DataFrame({"atom": places.names, "lat": places.lat, "lon": places.lon, "share": self.shares})
        return table.assign(district=self.districts).dropna(axis=1, how="all")


def grid_atoms(place: Floats, grid_km: float | None, coarsest_km: float) -> Atoms:
    """Return an atom for each cell of a grid that had calls, placed at the mean of those calls.

    Unless `grid_km` is given, the cells are as fine as the data can fill, and at most `coarsest_km` however few the
    calls are.
    """
    placed = np.isfinite(place[0])
    lat, lon = place[:, placed]
    centre = np.median(lat), np.median(lon)
    east = (lon - centre[1] + 180) % 360 - 180
    km = np.radians([lat - centre[0], east * math.cos(math.radians(centre[0]))]) * EARTH_KM
    sizes_and_next = [(grid_km, math.inf)] if grid_km else list(itertools.pairwise((*_GRIDS_KM, math.inf)))
    for size, coarser in sizes_and_next:
        north_of, east_of = np.floor(km / size).astype(np.int64)
        cell = (north_of << 32) + east_of  # one number for each cell of the grid, by call
        cells = pd.unique(cell)
        is_filled = len(cells) <= min(_USUAL_ATOMS, max(12, len(cell) / _CALLS_AN_ATOM))
        if is_filled or (coarser > coarsest_km and len(cells) <= _MAX_ATOMS):
            break
    atom = np.full(len(placed), -1)
    atom[placed] = np.sort(cells).searchsorted(cell)
    names = tuple(f"A{k + 1:0{len(str(len(cells)))}d}" for k in range(len(cells)))
    lat, east = _centres(atom[placed], len(names), np.array([lat, east]))
    return Atoms(Places(names, lat.round(5), ((east + centre[1] + 180) % 360 - 180).round(5)), atom, size)


def zone_atoms(calls: Calls) -> Atoms:
    """Return an atom for each zone that the log names, placed at the mean of its calls."""
    names = tuple(sorted(calls.label("zone").present))
    atom = calls.label("zone").among(names)
    return Atoms(Places(names, *_centres(atom, len(names), calls.place).round(5)), atom)


def _centres(atom: Ints, count: int, place: Floats) -> Floats:
    """Return the mean place of each atom's calls, as [lat or lon, atom]."""
    return pd.DataFrame(place.T).groupby(atom).mean().reindex(range(count)).to_numpy().T


def with_districts(atoms: Atoms, district: Labels) -> Atoms:
    """Put each atom in the district that most of its calls are in."""
    names = sorted(district.present)
    code = district.among(names)
    known = (atoms.of_call >= 0) & (code >= 0)
    pairs = pd.DataFrame({"atom": atoms.of_call[known], "district": code[known]}).groupby(["atom", "district"]).size()
    commonest = dict(pairs.sort_values(kind="stable").index.tolist())
    return replace(
        atoms, districts=tuple(names[commonest[k]] if k in commonest else "" for k in range(len(atoms.places)))
    )
