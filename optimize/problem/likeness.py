"""Which bases are like each other, and which duties. Moves and repairs mostly exchange one for a like one."""

import numpy as np

from ...model import Instance
from ...model.arrays import Floats, Ints

_OTHER_TYPE = 4.0  # duties of different unit types are as unlike as if their hours differed by twice the square of this


def nearest_bases(instance: Instance) -> Ints:
    """Rank the other bases for each, as [base, k], by how alike their drives are. Long drives count for little."""
    nearness = np.exp(-instance.geographies[0].minutes / instance.lead.response_minutes)
    return _most_alike(nearness * np.sqrt(instance.demand.atom_calls), np.arange(len(instance.bases)))


def base_correlations(instance: Instance) -> Floats:
    """Return how far a unit at one base stands in for a unit at another, from -1 to 1, as [base, base]."""
    nearness = np.exp(-3 * instance.geographies[0].minutes / instance.lead.response_minutes)
    nearness = (nearness - nearness.mean(axis=0)) * np.sqrt(instance.demand.atom_calls)
    nearness /= np.maximum(np.linalg.norm(nearness, axis=1, keepdims=True), 1e-300)
    return np.asarray(nearness @ nearness.T)


def similar_duties(hours: Floats, unit_type: Ints, among: Ints) -> Ints:
    """Rank some duties for each, as [duty, k], by how alike their `hours` [duty, cell] and their unit types are."""
    types = np.eye(unit_type.max() + 1)[unit_type]
    return _most_alike(np.hstack([np.sqrt(hours), _OTHER_TYPE * types]), among)


def _most_alike(rows: Floats, among: Ints) -> Ints:
    """For each row, rank those `among` them by their distance from it. The row itself comes last."""
    squares = (rows * rows).sum(axis=1)
    distance = (squares[among] - 2 * rows @ rows[among].T).round(9)
    distance[among, np.arange(len(among))] = np.inf
    return np.ascontiguousarray(among[np.argsort(distance, axis=1, kind="stable")], np.int32)
