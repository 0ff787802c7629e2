"""Give a ferry's ways the tags and the duration that only its route states."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...model.distances import paired_km
from .speeds import crossing_minutes
from .tags import Tags


def routes_by_way(relations: Iterable[Any]) -> dict[int, tuple[int, Tags]]:
    """Return the number and the tags of the ferry route that each way is a part of. A pier is no part of one."""
    routes: dict[int, tuple[int, Tags]] = {}
    for relation in relations:
        tags = dict(relation.tags)
        parts = (one for one in relation.members if one.type == "w" and not one.role.startswith(("platform", "stop")))
        routes |= {one.ref: (relation.id, tags) for one in parts}
    return routes


def tags_by_way(routes: Mapping[int, tuple[int, Tags]], ways: Iterable[Any]) -> dict[int, Tags]:
    """Return each way's tags from its route, with its share of the route's duration."""
    km = {way.id: _km_of(way) for way in ways if "highway" not in way.tags}
    route_km: dict[int, float] = defaultdict(float)
    for way, own_km in km.items():
        route_km[routes[way][0]] += own_km
    found: dict[int, Tags] = {}
    for way, own_km in km.items():
        route, tags = routes[way]
        minutes = crossing_minutes(tags) * own_km / (route_km[route] or 1)
        found[way] = {**tags, "duration": f"{minutes:.3f}"}
    return found


def _km_of(way: Any) -> float:
    points = np.array([(node.lat, node.lon) for node in way.nodes if node.location.valid()]).reshape(-1, 2).T
    return float(paired_km(points[:, :-1], points[:, 1:]).sum())
