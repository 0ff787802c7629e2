"""A city of many atoms as the quick estimate sees it: one atom stands for each group of neighbours."""

import heapq
from typing import NamedTuple

import numpy as np

from ...model import Instance
from ...model.analytic import Area
from ...model.arrays import Floats, Ints
from ..parameters import SHORTCUTS


class _Group(NamedTuple):
    """These sort with the least alike first."""

    likeness: float  # minus the weighted sum of squares of its drives, about their means
    typical: int  # the atom whose drives are nearest to those means
    atoms: Ints


def aggregated(instance: Instance, area: Area) -> Area:
    """Each zone keeps its share of each priority's calls. A city of few atoms is returned as it is."""
    most = max(SHORTCUTS.least_atoms, SHORTCUTS.atoms_a_site * len(instance.bases))
    most += int(area.zone.max())  # so that however many zones there are, those that need it can be divided
    if len(instance.atoms) <= most:
        return area
    groups = _grouped(instance.geographies[0].minutes.T, _weights(instance, area.zone), area.zone, most)
    kept = np.array([group.typical for group in groups])
    return area._replace(
        order=area.order.take(kept, axis=2),
        minutes=area.minutes.take(kept, axis=2),
        in_time=area.in_time.take(kept, axis=3),
        zone=area.zone[kept],
        shares=np.stack([area.shares[..., group.atoms].sum(axis=2) for group in groups], axis=2),
    )


def _weights(instance: Instance, zone: Ints) -> Floats:
    """An atom's share of all calls, and of its zone's, since a quiet district's standard counts as much as any."""
    calls = instance.demand.atom_calls + 1e-9 * instance.demand.calls / len(zone)
    in_zone = np.bincount(zone, calls)
    return np.asarray(calls / calls.sum() + calls / in_zone[zone] / len(in_zone))


def _grouped(drives: Floats, weights: Floats, zone: Ints, most: int) -> list[_Group]:
    """From the zones, halve the least alike group until there are enough. `drives` is [atom, base]."""
    groups = sorted(_group(drives, weights, np.flatnonzero(zone == one)) for one in np.unique(zone))
    while len(groups) < most and groups[0].likeness < 0:
        atoms = heapq.heappop(groups).atoms
        offsets = _offsets(drives, weights, atoms)
        along = offsets[:, (weights[atoms] @ offsets**2).argmax()]  # from the base whose drives differ most
        # Divide at the mean, kept within the range so that rounding cannot leave a half empty.
        is_far = along > np.clip(0, along.min(), np.nextafter(along.max(), -np.inf))
        for half in (atoms[is_far], atoms[~is_far]):
            heapq.heappush(groups, _group(drives, weights, half))
    return groups


def _group(drives: Floats, weights: Floats, atoms: Ints) -> _Group:
    squares = (_offsets(drives, weights, atoms) ** 2).sum(axis=1)
    return _Group(-float(weights[atoms] @ squares), int(atoms[squares.argmin()]), atoms)


def _offsets(drives: Floats, weights: Floats, atoms: Ints) -> Floats:
    """Of some atoms' drives from their means. They are exactly 0 for a base from which all are the same."""
    from_first = drives[atoms] - drives[atoms[0]]
    return np.asarray(from_first - np.average(from_first, axis=0, weights=weights[atoms]))
