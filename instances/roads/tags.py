"""What OpenStreetMap's tags mean to an emergency vehicle."""

import re
from collections.abc import Mapping
from typing import NamedTuple

Tags = Mapping[str, str]

OFF_ROAD, OPENED_PATH = "off_road", "opened_path"
# For a road whose maxspeed is not a number. All but the last two are values of `highway`.
SPEEDS_KMH = {
    "motorway": 100.0,
    "motorway_link": 60.0,
    "trunk": 80.0,
    "trunk_link": 50.0,
    "primary": 60.0,
    "primary_link": 45.0,
    "secondary": 50.0,
    "secondary_link": 40.0,
    "tertiary": 40.0,
    "tertiary_link": 35.0,
    "unclassified": 35.0,
    "residential": 30.0,
    "road": 30.0,
    "busway": 40.0,
    "service": 15.0,
    "track": 15.0,
    "living_street": 10.0,
    OPENED_PATH: 10.0,
    OFF_ROAD: 15.0,
}
LESSER_ROADS, GREATER_ROADS = ("secondary", "tertiary"), ("motorway", "trunk", "primary")  # those that a map shows
# The only keys that are read.
ROAD_KEYS = (
    "highway", "area", "service", "junction", "tunnel", "oneway", "oneway:emergency", "maxspeed", "maxspeed:forward",
    "maxspeed:backward", "emergency", "motorcar", "motor_vehicle", "vehicle", "access", "bus", "psv",
)  # fmt: skip
COAST, RIVER, WATER = {"natural": "coastline"}, {"waterway": "river"}, {"natural": "water"}
BARRIER = {"barrier": "block"}

_PATHS = ("pedestrian", "footway", "cycleway", "path", "bridleway")
# The most specific key, which is listed first, decides.
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_ALLOWED = ("yes", "designated", "official", "permissive", "destination")
_SOLID_BARRIERS = ("bollard", "block", "jersey_barrier", "debris", "log", "cycle_barrier", "stile", "kissing_gate")
_MOVABLE_BOLLARDS = ("removable", "rising", "foldable", "flexible")
_SPEED = re.compile(r"\s*(\d{1,3}(?:[.,]\d+)?)\s*(mph|knots|km/h|kmh|kph|)\s*", re.IGNORECASE | re.ASCII)
_KMH_IN = {"mph": 1.609344, "knots": 1.852}
_BELIEVABLE_KMH = (1, 200)


class Road(NamedTuple):
    """How fast a way can be driven in each direction."""

    forward_kmh: float  # 0 if it cannot be driven that way
    backward_kmh: float
    is_limited_access: bool  # a motorway or a tunnel, which cannot be left just anywhere


def road_class(tags: Tags) -> str | None:
    """Return a way's key in `SPEEDS_KMH`, or None if it cannot be driven."""
    highway = tags.get("highway", "")
    if tags.get("area") == "yes" or tags.get("emergency") == "no" or tags.get("oneway") == "reversible":
        return None
    if highway in _PATHS:
        return OPENED_PATH if _is_opened(tags) or _access(tags, _ACCESS_KEYS[:2]) in _ALLOWED else None
    if highway not in SPEEDS_KMH or highway in (OFF_ROAD, OPENED_PATH):
        return None
    is_for_buses = tags.get("bus") in _ALLOWED or tags.get("psv") in _ALLOWED or highway == "busway"
    is_closed = _access(tags, _ACCESS_KEYS) in ("no", "private") and not is_for_buses
    return None if is_closed and not _is_opened(tags) else highway


def _access(tags: Tags, keys: tuple[str, ...]) -> str | None:
    """Return the value of the first of these keys that the tags have."""
    return next((tags[key] for key in keys if key in tags), None)


def _is_opened(tags: Tags) -> bool:
    """Return whether the tags let emergency vehicles through, whatever holds for the public."""
    named = any("emergency" in tags.get(key, "").split(";") for key in _ACCESS_KEYS)
    return named or tags.get("emergency") in _ALLOWED or tags.get("service") == "emergency_access"


def road_of(tags: Tags, speeds_kmh: Mapping[str, float]) -> Road:
    """Return a way's speeds, from its maxspeed tags or else from `speeds_kmh` for its class."""
    if (kind := road_class(tags)) is None:
        return Road(0.0, 0.0, False)
    usual = speed_kmh(tags.get("maxspeed", "")) or speeds_kmh[kind]
    forward, backward = (speed_kmh(tags.get(f"maxspeed:{way}", "")) or usual for way in ("forward", "backward"))
    is_motorway = kind in ("motorway", "motorway_link")
    implied = "yes" if is_motorway or tags.get("junction") in ("roundabout", "circular") else "no"
    oneway = tags.get("oneway:emergency") or tags.get("oneway") or implied
    return Road(
        0.0 if oneway in ("-1", "reverse") else forward,
        0.0 if oneway in ("yes", "true", "1") else backward,
        is_motorway or tags.get("tunnel") == "yes",
    )


def speed_kmh(maxspeed: str) -> float | None:
    """Return the speed in a maxspeed tag such as `50` or `30 mph`, or the lowest in `50;30`.

    Return None for `none`, `signals`, `DE:urban` and the like.
    """
    stated = filter(None, map(_SPEED.fullmatch, re.split("[;|]", maxspeed)))
    speeds = [float(one[1].replace(",", ".")) * _KMH_IN.get(one[2].lower(), 1) for one in stated]
    return min((speed for speed in speeds if _BELIEVABLE_KMH[0] <= speed <= _BELIEVABLE_KMH[1]), default=None)


def blocks_the_road(node: Tags) -> bool:
    """Return whether a node is a barrier to an emergency vehicle. Gates open, so only a solid thing is."""
    if node.get("emergency") == "no":
        return True
    gives_way = node.get("bollard") in _MOVABLE_BOLLARDS or _is_opened(node) or _access(node, _ACCESS_KEYS) in _ALLOWED
    return node.get("barrier") in _SOLID_BARRIERS and not gives_way


def water_of(tags: Tags) -> Tags | None:
    """Return `COAST`, `RIVER` for a line, `WATER` for the edge of an area, or None if the way is not water."""
    if tags.get("natural") == "coastline":
        return COAST
    if tags.get("natural") == "water" or tags.get("waterway") == "riverbank" or tags.get("landuse") == "reservoir":
        return WATER
    return RIVER if tags.get("waterway") in ("river", "canal") and tags.get("tunnel", "no") == "no" else None
