"""How fast a road can be driven, from its class, its speed limit and its surface."""

import math
import re
from collections.abc import Mapping

from .access import is_open
from .tags import FERRY, OPENED_PATH, SPEEDS_KMH, Tags, class_of

_ROUGH_SURFACES = {
    80: "cement compacted fine_gravel",
    60: "bricks metal paving_stones",
    40: "dirt grass grass_paver gravel ground pebblestone sett unpaved wood",
    30: "clay cobblestone unhewn_cobblestone",
    20: "earth rock rocky sand stone",
    10: "mud",
}
# The most km/h that each value of a key allows. The figures agree with those of OSRM's car profile.
_CAPS_KMH: dict[str, dict[str, int]] = {
    "surface": {surface: kmh for kmh, surfaces in _ROUGH_SURFACES.items() for surface in surfaces.split()},
    "tracktype": {"grade1": 60, "grade2": 40, "grade3": 30, "grade4": 25, "grade5": 20},
    "smoothness": {"intermediate": 80, "bad": 40, "very_bad": 20, "horrible": 10},
}
# A limit on these is the law for the whole district, and says nothing of how fast they can be driven.
_NEVER_FASTER = ("track", OPENED_PATH)
_SPEED = re.compile(r"\s*(\d{1,3}(?:[.,]\d+)?)\s*(mph|knots|km/h|kmh|kph|)\s*", re.IGNORECASE | re.ASCII)
_KMH_IN = {"mph": 1.609344, "knots": 1.852}
_BELIEVABLE_KMH = (1, 200)
_DURATIONS = [
    re.compile(form, re.ASCII)
    for form in (
        r"(?P<hours>\d{1,3}):(?P<minutes>\d\d?)(?::(?P<seconds>\d\d))?",
        r"(?:(?P<hours>\d{1,3}(?:\.\d+)?) ?h[a-z]* ?)?(?:(?P<minutes>\d{1,5}(?:\.\d+)?)(?: ?m[a-z]*)?)?",
        r"P(?:(?P<days>\d{1,2})D)?T?(?:(?P<hours>\d{1,3})H)?(?:(?P<minutes>\d{1,5})M)?(?:(?P<seconds>\d{1,6})S)?",
    )
]
_MINUTES_IN = {"days": 1440, "hours": 60, "minutes": 1, "seconds": 1 / 60}

# The keys that this module reads from a road.
SPEED_KEYS = ("maxspeed", "maxspeed:forward", "maxspeed:backward", "duration", *_CAPS_KMH)


def speed_kmh(tags: Tags, direction: str, planners_kmh: Mapping[str, float]) -> float:
    """Return a way's speed in a direction, or 0 if it is closed. The planner's own speed for its class always holds."""
    kind = class_of(tags)
    if kind is None or not is_open(tags, direction):
        return 0.0
    if kind in planners_kmh:
        return planners_kmh[kind]
    limit = _limit_kmh(tags.get(f"maxspeed:{direction}", "")) or _limit_kmh(tags.get("maxspeed", ""))
    caps = [by_value.get(tags.get(key, ""), math.inf) for key, by_value in _CAPS_KMH.items()]
    return min(limit or SPEEDS_KMH[kind], SPEEDS_KMH[kind] if kind in _NEVER_FASTER else math.inf, *caps)


def crossing_minutes(tags: Tags) -> float:
    """Return the minutes that a ferry states for its whole crossing, or 0 if the way is no ferry or states none."""
    found = next(filter(None, (form.fullmatch(tags.get("duration", "").strip()) for form in _DURATIONS)), None)
    if found is None or class_of(tags) != FERRY:
        return 0.0
    return sum(float(amount) * _MINUTES_IN[unit] for unit, amount in found.groupdict().items() if amount)


def _limit_kmh(maxspeed: str) -> float | None:
    """Return the speed in a maxspeed tag such as `50` or `30 mph`, or the lowest in `50;30`.

    Return None for `none`, `signals`, `DE:urban` and the like.
    """
    stated = filter(None, map(_SPEED.fullmatch, re.split("[;|]", maxspeed)))
    speeds = [float(one[1].replace(",", ".")) * _KMH_IN.get(one[2].lower(), 1) for one in stated]
    return min((speed for speed in speeds if _BELIEVABLE_KMH[0] <= speed <= _BELIEVABLE_KMH[1]), default=None)
