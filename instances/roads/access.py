"""Which roads an emergency vehicle can use, in which directions, and which barriers stop it.

The rules follow OpenStreetMap's wiki and the car profiles of OSRM and GraphHopper, except that an emergency vehicle
opens gates, uses bus roads, and is taller than a car.
"""

import re

from .tags import FERRY, MOTORWAYS, OPENED_PATH, Tags, class_of

FORWARD, BACKWARD = DIRECTIONS = "forward", "backward"

# The most specific kind of traffic, which is listed first, decides.
_TRAFFIC = ("motorcar", "motor_vehicle", "vehicle", "access")
_BUSES = ("bus", "psv")
_ONEWAY = ("oneway:emergency", "oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
_ALLOWED = ("yes", "designated", "official", "permissive", "destination")
_IMPASSABLE = {
    "smoothness": ("very_horrible", "impassable"),
    "impassable": ("yes",),
    "status": ("impassable",),
    "oneway": ("reversible",),
    "bridge": ("collapsed", "destroyed"),
    "ferry": ("footway", "path", "cycleway", "pedestrian"),
}
# A van ambulance needs so many metres or tonnes.
_LEAST_LIMITS = {
    "maxheight": 2.8,
    "maxheight:physical": 2.8,
    "maxwidth:physical": 2.1,
    "maxwidth": 2.0,
    "maxweight": 3.5,
}
_SOLID_BARRIERS = (
    "block", "bollard", "cable_barrier", "city_wall", "cycle_barrier", "debris", "ditch", "fence",
    "full-height_turnstile", "guard_rail", "handrail", "hedge", "horse_stile", "jersey_barrier", "kissing_gate", "log",
    "motorcycle_barrier", "planter", "retaining_wall", "stile", "tank_trap", "turnstile", "wall", "wicket_gate",
)  # fmt: skip
_MOVABLE_BOLLARDS = ("removable", "rising", "foldable", "flexible")
_AMOUNT = re.compile(
    r"""\s*(\d{1,6}(?:[.,]\d+)?)\s*(m|t|kg|lbs|st|ft|'|)\s*(?:(\d{1,2}(?:\.\d+)?)\s*(?:"|in|''))?\s*"""
)
_IN_METRES_OR_TONNES = {"ft": 0.3048, "'": 0.3048, "kg": 0.001, "lbs": 0.000453592, "st": 0.907185}
_METRES_AN_INCH = 0.0254

# The keys that this module reads from a road, and those of which a node needs one to be a barrier.
ACCESS_KEYS = (
    *(f"{who}{way}" for who in (*_TRAFFIC, *_BUSES, "emergency") for way in ("", ":forward", ":backward")),
    *(f"{limit}{whose}" for limit in _LEAST_LIMITS for whose in ("", ":forward", ":backward", ":emergency")),
    *_ONEWAY, *_IMPASSABLE, "service", "junction", "foot", "bicycle", "hgv",
)  # fmt: skip
BARRIER_KEYS = ("barrier", *_LEAST_LIMITS)


def road_class(tags: Tags) -> str | None:
    """Return a way's key in `SPEEDS_KMH`, or None if it cannot be driven in either direction."""
    return class_of(tags) if any(is_open(tags, direction) for direction in DIRECTIONS) else None


def is_open(tags: Tags, direction: str) -> bool:
    """Return whether a way can be driven in a direction, if only to reach an address on it."""
    kind = class_of(tags)
    if kind is None or _is_impassable(tags, direction) or _is_against_the_traffic(tags, direction):
        return False
    if _rule(tags, ("emergency",), direction) == "no":
        return False
    if _is_exempt(tags, direction):
        return True
    if kind == OPENED_PATH:
        return _rule(tags, _TRAFFIC[:2], direction) in _ALLOWED
    rule = _rule(tags, _TRAFFIC, direction)
    if kind == FERRY and _rule(tags, _TRAFFIC[:3], direction) is None and tags.get("hgv") != "yes":
        # A ferry that speaks only of walkers or cyclists takes no vehicles.
        return rule != "no" and "foot" not in tags and "bicycle" not in tags
    return rule != "no"


def is_private(tags: Tags) -> bool:
    """Return whether a road serves only its own addresses, and is no way through."""
    return any(_rule(tags, _TRAFFIC, way) == "private" and not _is_exempt(tags, way) for way in DIRECTIONS)


def blocks_the_road(node: Tags) -> bool:
    """Return whether a node stops an emergency vehicle. Gates open, so only a solid or a narrow thing does."""
    if node.get("emergency") == "no" or _is_too_small(node, FORWARD):
        return True
    is_solid = node.get("barrier") in _SOLID_BARRIERS or (node.get("barrier"), node.get("kerb")) == ("kerb", "raised")
    is_opened = _names_emergency_vehicles(node, FORWARD) or _rule(node, _TRAFFIC, FORWARD) in _ALLOWED
    return is_solid and not is_opened and node.get("bollard") not in _MOVABLE_BOLLARDS


def _rule(tags: Tags, traffic: tuple[str, ...], direction: str) -> str | None:
    """Return what the tags say of the first of these kinds of traffic that they speak of, going in a direction."""
    return next((tags[key] for who in traffic for key in (f"{who}:{direction}", who) if key in tags), None)


def _names_emergency_vehicles(tags: Tags, direction: str) -> bool:
    is_listed = any("emergency" in tags.get(who, "").split(";") for who in _TRAFFIC)
    return is_listed or _rule(tags, ("emergency",), direction) in _ALLOWED or tags.get("service") == "emergency_access"


def _is_exempt(tags: Tags, direction: str) -> bool:
    """Return whether the tags let emergency vehicles or buses through, whatever holds for the public."""
    is_for_buses = _rule(tags, _BUSES, direction) in _ALLOWED or tags.get("highway") == "busway"
    return is_for_buses or _names_emergency_vehicles(tags, direction)


def _is_against_the_traffic(tags: Tags, direction: str) -> bool:
    is_implied = tags.get("highway") in MOTORWAYS or tags.get("junction") in ("roundabout", "circular")
    oneway = next((tags[key] for key in _ONEWAY if key in tags), "yes" if is_implied else "no")
    return oneway in (("-1", "reverse") if direction == FORWARD else ("yes", "true", "1"))


def _is_impassable(tags: Tags, direction: str) -> bool:
    return _is_too_small(tags, direction) or any(tags.get(key) in values for key, values in _IMPASSABLE.items())


def _is_too_small(tags: Tags, direction: str) -> bool:
    """Return whether a limit on height, width or weight keeps an ambulance out.

    A legal limit on width or weight does not hold where the tags let emergency vehicles or buses through.
    """
    limits = {key: tags.get(f"{key}:emergency") or _rule(tags, (key,), direction) or "" for key in _LEAST_LIMITS}
    broken = [key for key, least in _LEAST_LIMITS.items() if 0 < _amount(limits[key]) < least]
    return any(key not in ("maxwidth", "maxweight") or not _is_exempt(tags, direction) for key in broken)


def _amount(limit: str) -> float:
    """Return the metres or tonnes in a limit such as `2.1`, `6'8"` or `3500 kg`. It is 0 for `default` and the like."""
    if not (found := _AMOUNT.fullmatch(limit)):
        return 0.0
    whole = float(found[1].replace(",", ".")) * _IN_METRES_OR_TONNES.get(found[2], 1.0)
    return whole + float(found[3] or 0) * _METRES_AN_INCH
