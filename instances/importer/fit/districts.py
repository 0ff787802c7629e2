"""Choose the districts in which a proposal must keep today's service.

Each must have enough calls to be held to a service level of its own.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.distances import Plane
from ....model.inputs.routes import with_stand_ins
from .draft import Draft

_MIN_SHARE, _MIN_CALLS = 0.01, 30  # what a district needs in the log, to stand by itself
_MAX_FROM_STATIONS = 6
_NONE = -1


class DistrictNotes(NamedTuple):
    """How the districts were chosen, for the import's notes."""

    from_stations: bool = False  # the log has none, so they were made from the stations' own areas
    pooled: tuple[tuple[str, int, str], ...] = ()  # each small district's name, its calls, and the district that has it


def with_enough_calls_in_each_district(draft: Draft) -> tuple[Draft, DistrictNotes]:
    """Pool each small district with a neighbour, whose name it takes. If there are none, make some by station."""
    atoms = draft.atoms
    calls = np.bincount(atoms.of_call[atoms.of_call >= 0], minlength=len(atoms.places)).astype(float)
    drives = with_stand_ins(draft.drives.travel(draft.bases, atoms.places).at(0))
    has_coordinates = np.isfinite(atoms.places.lat).all()
    # Without coordinates, two atoms are near each other if their drives from every base are alike.
    positions = Plane.around(atoms.places.points).km(atoms.places.points) if has_coordinates else drives.T
    if names := sorted(set(filter(None, atoms.districts or ()))):
        logged = np.array([names.index(name) if name else _NONE for name in atoms.districts or ()])
        district = _pooled(logged, calls, positions, most=len(names))
        pooled = tuple(
            (names[small], int(calls[logged == small].sum()), names[district[logged == small][0]])
            for small in np.setdiff1d(logged, [*district, _NONE]).tolist()
        )
        return _with_districts(draft, [names[k] for k in district]), DistrictNotes(pooled=pooled)
    staffed = np.unique([draft.bases.index[unit.base] for unit in draft.plan or ()])
    district = _pooled(staffed[drives[staffed].argmin(axis=0)], calls, positions, _MAX_FROM_STATIONS)
    if len(set(district)) == 1:
        return draft, DistrictNotes()
    return _with_districts(draft, [f"Around {draft.bases.names[k][:190]}" for k in district]), DistrictNotes(True)


def _with_districts(draft: Draft, by_atom: list[str]) -> Draft:
    return replace(draft, atoms=replace(draft.atoms, districts=tuple(by_atom)))


def _pooled(district: Ints, calls: Floats, positions: Floats, most: int) -> Ints:
    """Merge the smallest districts into their neighbours, until at most `most` are left and none is small.

    Return each atom's district. An atom that is in no district joins that of the nearest atom that is in one.
    """
    district, enough = district.copy(), max(_MIN_CALLS, _MIN_SHARE * calls.sum())
    loose = np.flatnonzero(district == _NONE)
    district[loose] = district[_nearest_others(positions, loose)]
    while len(present := np.unique(district)) > 1:
        sizes = np.bincount(district, calls)[present]
        if len(present) <= most and sizes.min() >= enough:
            break
        own = np.flatnonzero(district == present[sizes.argmin()])
        district[own] = np.bincount(district[_nearest_others(positions, own)], calls[own] + 1e-9).argmax()
    return district


def _nearest_others(positions: Floats, atoms: Ints) -> Ints:
    """Return, for each of some atoms, the nearest atom that is not among them."""
    from scipy.spatial import KDTree

    others = np.setdiff1d(np.arange(len(positions)), atoms)
    return np.asarray(others[KDTree(positions[others]).query(positions[atoms])[1]])
