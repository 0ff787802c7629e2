"""Make variants of an instance, as a batch or a study needs them: more demand, closed sites or new sites."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model import Instance, Plan, ShiftcubeError
from ..model.inputs.plan import Unit
from .atom_division import DividedInstance
from .files import listed, notice, quoted, suggestion
from .new_sites import check_new_sites_possible, divided_with_sites, with_more_sites
from .readers.hours import parse_hours
from .readers.overrides import NAMED_SECTIONS
from .site_names import hint_for_unknown, matching_names

__all__ = [
    "NAMED_SECTIONS",
    "DividedInstance",
    "added_unit",
    "check_new_sites_possible",
    "close_sites",
    "divided_with_sites",
    "find_site",
    "find_sites",
    "scale_demand",
    "with_more_sites",
    "without_sites",
]


def scale_demand(instance: Instance, factor: float) -> Instance:
    """Return the instance with every rate of calls multiplied by `factor`."""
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
    """Return a unit with no name or base yet. It works `hours` such as `08:00-20:00`, or else is always on duty."""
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
    """Return the instance with these sites closed, so that each has room for no unit and needs none."""
    if not (names := find_sites(instance, names)):
        return instance
    bases, closed = instance.bases, np.isin(instance.bases.names, names)
    capacity, min_units = np.where(closed, 0, bases.capacity), np.where(closed, 0, bases.min_units)
    return replace(instance, bases=replace(bases, capacity=capacity, min_units=min_units))


def without_sites(plan: Plan, names: Sequence[str]) -> Plan:
    """Return the plan without its units at these sites. Raises `ShiftcubeError` if none would be left."""
    if not (units := tuple(unit for unit in plan if unit.base not in names)):
        raise ShiftcubeError("Closing those sites leaves the plan with no units. Close fewer.")
    return Plan(units)
