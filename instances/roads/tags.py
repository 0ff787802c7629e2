"""What kind of thing an OpenStreetMap way is. `access.py` says who may use a road, and `speeds.py` how fast."""

from collections.abc import Mapping

Tags = Mapping[str, str]

OFF_ROAD, OPENED_PATH, FERRY = "off_road", "opened_path", "ferry"
# The usual speed of each class of road. All but the last three are values of `highway`.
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
    FERRY: 6.0,
    OFF_ROAD: 15.0,
}
MOTORWAYS = ("motorway", "motorway_link")
MINOR_ROADS = ("service", "track", OPENED_PATH, FERRY)
LESSER_ROADS, GREATER_ROADS = ("secondary", "tertiary"), ("motorway", "trunk", "primary")  # those that a map shows
COAST, RIVER, WATER = {"natural": "coastline"}, {"waterway": "river"}, {"natural": "water"}
RAILWAY, BARRIER = {"railway": "rail"}, {"barrier": "block"}
# The keys that this module reads from a road.
KIND_KEYS = ("highway", "route", "area", "bridge", "tunnel")

_PATHS = ("pedestrian", "footway", "cycleway", "path", "bridleway")
_FENCED_RAILWAYS = ("rail", "light_rail", "narrow_gauge", "subway")  # unlike a tram, which runs in the street


def class_of(tags: Tags) -> str | None:
    """Return a way's key in `SPEEDS_KMH`, whether or not it is open. None means that it is no road, path or ferry."""
    highway = tags.get("highway", "")
    if tags.get("area") == "yes":
        return None
    if tags.get("route") in ("ferry", "shuttle_train"):
        return FERRY
    if highway in _PATHS:
        return OPENED_PATH
    return highway if highway in SPEEDS_KMH and highway not in (OFF_ROAD, OPENED_PATH, FERRY) else None


def is_on_the_ground(tags: Tags) -> bool:
    """Return whether a way is neither a bridge nor a tunnel. A passage through a building is on the ground."""
    return tags.get("bridge", "no") == "no" and tags.get("tunnel", "no") in ("no", "building_passage")


def water_of(tags: Tags) -> Tags | None:
    """Return `COAST`, `RIVER` for a line, `WATER` for the edge of an area, or None if the way is not water."""
    if tags.get("natural") == "coastline":
        return COAST
    if tags.get("natural") == "water" or tags.get("waterway") == "riverbank" or tags.get("landuse") == "reservoir":
        return WATER
    return RIVER if tags.get("waterway") in ("river", "canal") and tags.get("tunnel", "no") == "no" else None


def is_railway(tags: Tags) -> bool:
    """Return whether a way is a railway that can be crossed only by a road."""
    return tags.get("railway") in _FENCED_RAILWAYS and is_on_the_ground(tags)
