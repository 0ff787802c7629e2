"""An instance with some things changed, as a batch or a study needs it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..model import Instance, Plan, ShiftcubeError
from ..model.arrays import Floats
from ..model.distances import distances_km
from ..model.inputs.instance import Bases, Geography, Places
from ..model.inputs.plan import Unit
from .atom_division import DividedInstance as DividedInstance
from .atom_division import divide_atoms
from .files import Problems, listed, notice, quoted, suggestion
from .readers.geography import with_more_bases
from .readers.hours import parse_hours
from .site_names import hint_for_unknown, matching_names

NAMED_SECTIONS = ("shift", "unit_type", "priority", "standard")
_MIN_CORRELATION = 0.3  # of a table's drives with distances, for it to say anything of other places


def override(raw: dict[str, Any], settings: Mapping[str, Any], path: Path, problems: Problems) -> None:
    """Set dotted names, such as `target.service_level` or `shift.12h.cost`. The value "none" removes a setting."""
    for name, value in settings.items():
        *sections, key = name.split(".")
        table: Any = raw
        if sections[:1] and sections[0] in NAMED_SECTIONS and isinstance(named := raw.get(sections[0], []), list):
            table = _named_table(raw, named, sections)
        else:
            for section in sections:
                table = table.setdefault(section, {}) if isinstance(table, dict) else None
        if not isinstance(table, dict):
            kind = sections[0] if sections[0] in NAMED_SECTIONS else "shift"
            problems.add(path, f"{name}: there is no such setting. Write section.setting, or {kind}.NAME.setting.")
        elif value != "none":
            table[key] = value
        elif sections[:1] == ["priority"] or sections[:1] == ["standard"]:
            table.pop(key, None)
        else:
            table[key] = None


def _named_table(raw: dict[str, Any], named: list[Any], sections: list[str]) -> Any:
    """The section that has the name, which may have dots in it; a priority's `units`; or a standard's levels."""
    by_name = {
        section.get("name"): section
        for section in named
        if isinstance(section, dict) and isinstance(section.get("name"), str)
    }
    if sections[0] == "priority" and sections[-1] == "units" and (priority := by_name.get(".".join(sections[1:-1]))):
        types = raw["unit_type"] if isinstance(raw.get("unit_type"), list) else []
        every_type = {str(kind.get("name")): 0 for kind in types if isinstance(kind, dict)}
        priority["units"] = dict(units) if isinstance(units := priority.get("units", every_type), dict) else units
        return priority["units"]
    if sections[0] == "standard" and sections[-1] == "service_level":
        standard = by_name.get(".".join(sections[1:-1]), {})
        if isinstance(standard.get("service_level"), dict):
            standard["service_level"] = dict(standard["service_level"])
            return standard["service_level"]
    return by_name.get(".".join(sections[1:]))


def scale_demand(instance: Instance, factor: float) -> Instance:
    if factor == 1:
        return instance
    return replace(instance, demand=replace(instance.demand, calls_per_hour=instance.demand.calls_per_hour * factor))


def find_site(instance: Instance, text: str) -> str:
    """Return the full name of the base that the text means.

    The text may be the name in any letter case or spacing, the station's number, or the start of the name. So "7",
    "07" and "station 7" all find "Station #7 - Headquarters", and never "Station #37". Unless the text is the exact
    name, a notice says which base was taken. Raises `ShiftcubeError` if the text means no base, or several.
    """
    if text in instance.bases.index:
        return text
    meant = matching_names(text, instance.bases.names)
    if not meant:
        hint = hint_for_unknown(text, instance.bases.names)
        raise ShiftcubeError(f"There is no site {quoted(text)} in bases.csv.{hint}")
    if len(meant) > 1:
        raise ShiftcubeError(f"The site {quoted(text)} could be any of {listed(meant)}. Give its full name.")
    notice(f"The site {quoted(text)} is taken to mean {meant[0]!r}.")
    return meant[0]


def find_sites(instance: Instance, texts: Sequence[str]) -> list[str]:
    """Return the full names of the bases that the texts mean, each once. See `find_site`."""
    if isinstance(texts, str) or not all(isinstance(text, str) for text in texts):
        raise ShiftcubeError(f"The sites are {texts!r}. Give a list of their names.")
    return list(dict.fromkeys(find_site(instance, text) for text in texts))


def added_unit(instance: Instance, hours: str | None, unit_type: str | None) -> Unit:
    """A unit with no name or base yet, which works hours such as `08:00-20:00`, or else is always on duty."""
    if unit_type not in instance.type_index:
        hint = suggestion(unit_type or "", filter(None, instance.type_index))
        raise ShiftcubeError(f"There is no unit type {quoted(unit_type or '')} in instance.toml.{hint}")
    try:
        if not isinstance(hours, str | None):
            raise ValueError("is not text, such as 08:00-20:00.")
        unit = Unit("", "", *parse_hours(hours, instance.cycle_minutes)) if hours else Unit("", "")
        return replace(unit, unit_type=unit_type or instance.unit_types[0].name)
    except ValueError as error:
        raise ShiftcubeError(f"The shift {hours!r} {error}") from None


def close_sites(instance: Instance, names: Sequence[str]) -> Instance:
    """A closed site has room for no unit, and needs none."""
    if not (names := find_sites(instance, names)):
        return instance
    bases, closed = instance.bases, np.isin(instance.bases.names, names)
    capacity, min_units = np.where(closed, 0, bases.capacity), np.where(closed, 0, bases.min_units)
    return replace(instance, bases=replace(bases, capacity=capacity, min_units=min_units))


def check_ground(instance: Instance) -> None:
    """Raise `ShiftcubeError` unless drives can be worked out for a site at any point."""
    if np.isnan(instance.atoms.lat).all() or np.isnan(instance.bases.lat).all():
        raise ShiftcubeError("New ground needs coordinates. Add lat and lon to atoms.csv and bases.csv.")
    if np.isnan(instance.atoms.lat).any():
        name = instance.atoms.names[int(np.isnan(instance.atoms.lat).argmax())]
        raise ShiftcubeError(f"New ground needs coordinates for every atom, and {name!r} has none in atoms.csv.")
    if instance.landscape.rule is None:
        for geography in instance.geographies:
            _pace_of_table(instance, geography)


def on_new_ground(instance: Instance, sites: Places | None = None) -> DividedInstance:
    """Return the instance on which to measure what sites at any points would gain.

    An instance puts all of an atom's calls at one point, so a site on that point would seem to be at no distance from
    them. In the result's `instance`, each wide atom is divided into parts, and the new `sites` are at the end of the
    bases, with no cost and no limit. Drives to the parts are worked out in the same way for old and new bases.

    To compare plans, evaluate both today's and the changed one on the result's `instance`, with one engine, and take
    the difference. Never set a figure from that instance against one from the original, since dividing alone moves
    it. `mean_by_atom` and `sum_by_atom` turn figures by part into figures by the original atoms, and `coarseness_note`
    says whether a site's atom is too wide for its gain to be trusted. The parts do not depend on the sites.

    Raises `ShiftcubeError` if coordinates are missing, or if the drives in travel.csv do not follow distances.
    """
    check_ground(instance)
    pace = None if instance.landscape.rule else _pace_of_table(instance, instance.geographies[0])
    divided = divide_atoms(instance, pace)
    return replace(divided, instance=with_more_sites(divided.instance, sites)) if sites else divided


def with_more_sites(instance: Instance, sites: Places) -> Instance:
    """Return the instance as if the sites were at the end of bases.csv, with no cost and no limit.

    Every atom needs coordinates. To measure what such a site would gain, use `on_new_ground`.
    """
    bases, rule, nothing = instance.bases, instance.landscape.rule, np.zeros(len(sites), np.int64)
    minutes = rule.minutes(sites.points, instance.atoms.points) if rule else None
    geographies = tuple(
        with_more_bases(
            geography, _like_the_table(instance, geography, sites) if minutes is None else geography.traffic * minutes
        )
        for geography in instance.geographies
    )
    columns = zip(
        (bases.lat, bases.lon, bases.capacity, bases.cost, bases.min_units),
        (sites.lat, sites.lon, nothing + np.inf, nothing, nothing),
        strict=True,
    )
    more = Bases((*bases.names, *sites.names), *(np.append(old, new) for old, new in columns))
    return replace(instance, bases=more, geographies=geographies)


def _pace_of_table(instance: Instance, geography: Geography) -> float:
    """Return the minutes that a further km usually adds to a drive in travel.csv."""
    placed = np.isfinite(instance.bases.lat)
    km, minutes = distances_km(instance.bases.points[:, placed], instance.atoms.points), geography.minutes[placed]
    if min(np.ptp(km), np.ptp(minutes)) < 1e-9 or np.corrcoef(km.ravel(), minutes.ravel())[0, 1] < _MIN_CORRELATION:
        raise ShiftcubeError(
            "The drives in travel.csv do not follow distances, so none can be worked out for new ground. Add sites to "
            "bases.csv and travel.csv, or use roads."
        )
    return max(0.0, float(np.polyfit(km.ravel(), minutes.ravel(), 1, w=1 / (1 + minutes.ravel()))[0]))


def _like_the_table(instance: Instance, geography: Geography, sites: Places) -> Floats:
    """A site has the drives of the nearest base, changed by the table's usual pace for each km nearer or further."""
    placed, atoms, per_km = np.isfinite(instance.bases.lat), instance.atoms.points, _pace_of_table(instance, geography)
    km, minutes = distances_km(instance.bases.points[:, placed], atoms), geography.minutes[placed]
    nearest = distances_km(sites.points, instance.bases.points[:, placed]).argmin(axis=1)
    own_km = distances_km(sites.points, atoms)
    quickest = max(0.0, float((minutes - per_km * km).min())) + per_km * own_km
    like = minutes[nearest] + per_km * (own_km - km[nearest])
    return np.asarray(np.maximum(like, np.minimum(quickest, minutes[nearest])))


def without_sites(plan: Plan, names: Sequence[str]) -> Plan:
    if not (units := tuple(unit for unit in plan if unit.base not in names)):
        raise ShiftcubeError("Closing those sites leaves the plan with no units. Close fewer.")
    return Plan(units)
