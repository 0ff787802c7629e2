"""Demand aggregation: the surrogate sees each group of neighbouring atoms as one, with their mean drives."""

import heapq
from typing import NamedTuple

import numpy as np

from ...model import Instance
from ...model.analytic import Area
from ...model.arrays import Floats, Ints
from ..parameters import SURROGATE


class _Group(NamedTuple):
    """Some atoms. Groups sort with the least alike first."""

    likeness: float  # minus the weighted sum of squares of the atoms' nearness to the bases, about their means
    first: int  # its first atom, which breaks ties
    atoms: Ints


def aggregated(instance: Instance, area: Area) -> Area:
    """Return the area with about two atoms for each site. Each zone keeps its share of each priority's calls."""
    most = max(SURROGATE.least_atoms, SURROGATE.atoms_a_site * len(instance.bases))
    most += int(area.zone.max())  # so that however many zones there are, those that need it can be divided
    if len(instance.atoms) <= most:
        return area
    # Far bases are seldom sent, so differences in their drives count for little.
    nearness = np.exp(-instance.geographies[0].minutes.T / instance.lead.response_minutes)
    weights = _weights(instance, area.zone)
    groups = [group.atoms for group in _grouped(nearness, weights, area.zone, most)]
    first = [atoms[0] for atoms in groups]
    order, minutes = area.order.take(first, axis=2), area.minutes.take(first, axis=2)
    in_time = area.in_time.take(first, axis=3)
    for priority, length in enumerate(area.group_counts):
        for index, atoms in enumerate(groups):
            lists = _mean_lists(area, priority, length, atoms, weights[atoms] / weights[atoms].sum())
            own = (slice(None), priority, ..., index, slice(length))
            order[own], minutes[own], in_time[own] = lists
    shares = np.stack([area.shares[..., atoms].sum(axis=2) for atoms in groups], axis=2)
    return area._replace(order=order, minutes=minutes, in_time=in_time, zone=area.zone[first], shares=shares)


def _mean_lists(area: Area, priority: int, length: int, atoms: Ints, weights: Floats) -> tuple[Ints, Floats, Floats]:
    """Return a group's dispatch list in each geography, with its mean drives and its chances of being in time."""
    ranks = np.argsort(area.order[:, priority][:, atoms, :length], axis=-1)
    minutes = weights @ np.take_along_axis(area.minutes[:, priority][:, atoms, :length], ranks, -1)
    in_time = weights @ np.take_along_axis(area.in_time[:, priority][:, :, atoms, :length], ranks[:, None], -1)
    order = np.argsort(weights @ ranks, axis=-1, kind="stable")
    return order, np.take_along_axis(minutes, order, -1), np.take_along_axis(in_time, order[:, None], -1)


def _weights(instance: Instance, zone: Ints) -> Floats:
    """Add each atom's share of all calls to its share of its zone's, since a quiet district's standard counts too."""
    calls = instance.demand.atom_calls + 1e-9 * instance.demand.calls / len(zone)
    in_zone = np.bincount(zone, calls)
    return np.asarray(calls / calls.sum() + calls / in_zone[zone] / len(in_zone))


def _grouped(nearness: Floats, weights: Floats, zone: Ints, most: int) -> list[_Group]:
    """Start from the zones, and halve the least alike group until there are enough. `nearness` is [atom, base]."""
    groups = sorted(_group(nearness, weights, np.flatnonzero(zone == one)) for one in np.unique(zone))
    while len(groups) < most and groups[0].likeness < 0:
        atoms = heapq.heappop(groups).atoms
        offsets = _offsets(nearness, weights, atoms)
        along = offsets[:, (weights[atoms] @ offsets**2).argmax()]  # for the base on which they differ most
        # Divide at the mean, kept within the range so that rounding cannot leave a half empty.
        is_near = along > np.clip(0, along.min(), np.nextafter(along.max(), -np.inf))
        for half in (atoms[is_near], atoms[~is_near]):
            heapq.heappush(groups, _group(nearness, weights, half))
    return groups


def _group(nearness: Floats, weights: Floats, atoms: Ints) -> _Group:
    squares = (_offsets(nearness, weights, atoms) ** 2).sum(axis=1)
    return _Group(-float(weights[atoms] @ squares), int(atoms[0]), atoms)


def _offsets(nearness: Floats, weights: Floats, atoms: Ints) -> Floats:
    """Return some atoms' nearness less its mean. That is exactly 0 for a base from which all are the same."""
    from_first = nearness[atoms] - nearness[atoms[0]]
    return np.asarray(from_first - np.average(from_first, axis=0, weights=weights[atoms]))
