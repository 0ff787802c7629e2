"""Recognise the usual headings of a log's columns."""

import re
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from ...files import Problems, column_key, listed, quoted, suggestion

# Words that only say that a column holds a time. They are ignored, so `Received DtTm` is `received`.
_TIME_WORDS = re.compile(r"date_?time|time_?stamp|dttm|(?<![a-z])(time|date|dt|ts|at|utc|local|of|and)(?![a-z])")
STAMPS = {
    "time": (
        "received callreceived call callstart incident created create callcreated reported alarm opened open start "
        "event"
    ),
    "dispatch": "dispatch dispatched assigned assignment firstassignment unitdispatched unitassigned notified",
    "enroute": "enroute response responding responded unitenroute mobile firstactivation",
    "arrival": "onscene arrival arrived arrive atscene scene firstonscene unitarrived",
    "available": "available clear cleared unitcleared inservice closed close incidentclose callclosed end finished",
}
TRANSPORT = "transport"  # when a unit left the scene with its patient. It serves only to show false arrivals
PLACES = {
    "lat": "lat latitude incidentlatitude calllatitude incidentlat y",
    "lon": "lon lng long longitude incidentlongitude calllongitude incidentlon x",
    "location": (
        "location caselocation coordinates coords latlon latlng latlong point geolocation geometry position geom"
    ),
}
_OTHERS = {
    "date": "date calldate incidentdate eventdate dateofcall day",
    "incident": (
        "callnumber incidentnumber incidentid callid incidentno callno incidentnum cadnumber cadincidentid "
        "eventnumber eventid incident call"
    ),
    "unit": "unitid unit unitname callsign vehicle vehicleid apparatus apparatusid resource",
}
STATION_NAMES = (
    "base station stationname name commonname firestation site facility facilityname stationid stationnumber post id"
)
_A_STATIONS_NAME = re.compile(r"\w*(station|stn|sta|site|base|post|facility|fac)(name|no|num|number|id)?")
_A_FIELDS_CODE = re.compile(r"\([A-Za-z]+\.\d+\)")  # such as NEMSIS's (eTimes.03)
# For headings that are not the usual ones: what they may say, and what they must not. Stamps are tried in this order.
_NOT_THE_CALL = (
    r"hosp|transport|destin|patient|facility|depart|leav|left|cancel|quarters|control"
    r"|updat|modif|load|export|birth|watch"
)
_NOT_ITS_PLACE = r"station|\bunit|vehicle|hosp|\bdest|dropoff|\bdrop\b|facility|receiving|base|origin|\bavl"
_A_DURATION = r"\w to \w|respon|duration|elapsed|interval|travel|drive|turnout|chute|\b(secs?|seconds|mins|minutes)\b"
_HINTS = {
    "available": (
        r"clear|\bclr|avail|inserv|clos|finish|complet|releas|\bend\b|\bfree",
        _NOT_THE_CALL + "|pickup|taking|scene",
    ),
    "arrival": (r"arriv|\barrv|\barr\b|scene|\bonsc|\bons\b|onloc|onsite", _NOT_THE_CALL + "|clear|station"),
    "enroute": (r"enroute|\benr|respond|mobile|activat|rolling|turnout", _NOT_THE_CALL),
    "dispatch": (
        r"dispatch|\bdisp\b|\bdsp|\bdispt|assign|alloc|notif|\btone|\bpage|alert|\bsent\b",
        _NOT_THE_CALL + "|psap",
    ),
    "time": (
        r"receiv|rcv|recv|call|creat|report|alarm|open|incident|event|start|occur|psap|request|pickup",
        _NOT_THE_CALL,
    ),
    TRANSPORT: (
        r"transport|depart.*scene|(left|leav).*scene|scene.*(depart|left)",
        r"arriv|end\b|complet|clear|cancel",
    ),
    "lat": (r"\blat\b|latitud|\by\b|ycoord|northing|intptlat", _NOT_ITS_PLACE + "|longitud"),
    "lon": (r"\b(lon|lng|long)\b|longitud|\bx\b|xcoord|easting|intptlon", _NOT_ITS_PLACE + "|latitud"),
    "incident": (
        r"^(cad|master|fire|ems|response){0,2}(incident|inci?|call|event|case|cad|run)(id|no|num|number|nbr|nr|key|#)$",
        "$^",
    ),
    "unit": (
        r"^(primary|first|responding|response|assigned|ems|radio|rescue){0,2}"
        r"(unit|apparatus|vehicle|ambulance|resource|callsign|squad)(id|name|no|num|number|code|callsign|#)?$",
        "$^",
    ),
}
# These are used only when the user names their column. The words are those of a likely heading.
ASKED_FOR = {
    "zone": "",
    "priority": "priority pri urgency severity acuity category",
    "unit_type": "unittype vehicletype apparatustype resourcetype unitclass",
    "district": "district battalion borough division sector precinct ward region",
}
# The words of other headings that may hold these. Such a column is suggested, but is not used unless it is named.
SUGGESTED = {
    "unit": r"radio|call ?sign|\b(unit|vehicle|apparatus|appliance|ambulance|resource|rig|truck|crew|company|medic)\b",
    "incident": r"\b(incident|inc|call|event|case|cad|run|job|report|alarm|ticket|sequence|ref|reference|master)\b",
}
LABELS = ("unit", *ASKED_FOR)
ROLES = (*STAMPS, *PLACES, *_OTHERS, *ASKED_FOR)


@lru_cache(4096)
def _squeezed(key: str) -> str:
    """Return only the letters and digits of a key."""
    return re.sub(r"[\W_]+", "", key)


def _find(keys: list[str], names: str) -> int | None:
    """Return the index in `keys` of the first of the space-separated `names` that is there."""
    for name in names.split():
        if name in keys:
            return keys.index(name)
    return None


def recognise(header: Iterable[str]) -> dict[str, int]:
    """Return the index of the column for each role, where a column has one of that role's usual headings."""
    keys = [column_key(heading) for heading in header]
    plain = [_squeezed(key) for key in keys]
    # `call` or `incident` alone is an identifier, and with `date` alone it has no time of day.
    not_stamps = {*_OTHERS["date"].split(), *_OTHERS["incident"].split(), "response", "event"}
    stems = [
        "?" if whole in not_stamps else _squeezed(_TIME_WORDS.sub("", key)).removesuffix("time")
        for key, whole in zip(keys, plain, strict=True)
    ]
    found = {role: _find(stems, names) for role, names in STAMPS.items()}
    found |= {role: _find(plain, names) for role, names in (PLACES | _OTHERS).items()}
    if found["time"] is None:
        found["time"] = _find(plain, "datetime timestamp time")
    return {role: at for role, at in found.items() if at is not None}


def words_of(heading: str) -> list[str]:
    """Split a heading into lower-case words, such as `first`, `dispatch` and `time` for `FirstDispatchTime`."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|#", heading[:200])]


def suggests(heading: str, role: str) -> bool:
    """Return whether a heading's words suit a role. The caller must check that the column's cells do too."""
    words = words_of(_A_FIELDS_CODE.sub("", heading[:200]))
    wanted, unwanted = _HINTS[role]
    spelt = (" ".join(words), "".join(words))
    return any(re.search(wanted, text) for text in spelt) and not any(re.search(unwanted, text) for text in spelt)


def is_about_time(heading: str) -> bool:
    """Return whether a heading suggests that its column holds dates or times."""
    if recognise([heading]).keys() & STAMPS.keys():
        return True
    return bool(re.search(r"time|date|stamp|\b(dt|tm|ts|dttm)\b", " ".join(words_of(heading)))) or any(
        suggests(heading, role) for role in STAMPS if role != "time"
    )


def is_about_a_duration(heading: str) -> bool:
    """Return whether a heading suggests that its column holds lengths of time."""
    return bool(re.search(_A_DURATION, " ".join(words_of(heading))))


def names_its_axis(heading: str) -> bool:
    """Return whether a heading says which way its coordinate runs. In some countries, `X` is the northing."""
    return bool(re.search(r"\b(lat|lon|lng|north|east)", " ".join(words_of(heading))))


def likely_columns(headings: Iterable[str], role: str) -> list[str]:
    """Return the headings to suggest for a role that is used only when the user names its column."""
    words = ASKED_FOR[role].split()
    return [
        heading
        for heading in headings
        if any(word in _squeezed(column_key(heading)) for word in words if len(word) > 4)
        or set(words).intersection(column_key(heading).split("_"))
    ]


def station_name_column(header: Iterable[str]) -> int | None:
    """Return the index of the column that seems to hold the stations' names, if there is one."""
    plain = [_squeezed(column_key(heading)) for heading in header]
    usual = _find(plain, STATION_NAMES)
    if usual is not None:
        return usual
    return next((at for at, key in enumerate(plain) if _A_STATIONS_NAME.fullmatch(key)), None)


def position(header: list[str], heading: str, path: Path, problems: Problems) -> int | None:
    """Return the index of a column that the user gave by heading, or by number from 1.

    If there is no such column, or there are two, report that and return None.
    """
    keys = [column_key(name) for name in header]
    if keys.count(column_key(heading)) == 1:
        return keys.index(column_key(heading))
    if column_key(heading) in keys:
        problems.add(path, f"column {quoted(heading)} is there twice. Give its number, or rename one.")
    elif heading.isascii() and heading.isdigit() and 1 <= int(heading[:9]) <= len(header):
        return int(heading) - 1
    else:
        hint = suggestion(heading, header) or f" The header has {listed(header, 12)}."
        problems.add(path, f"there is no column {quoted(heading)}.{hint}")
    return None
