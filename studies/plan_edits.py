"""Close, move and add to a plan, as a what-if asks. Bases and sites may be given by name, number or coordinates."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..instances.files import notice, quoted
from ..instances.variants import check_new_sites_possible, find_site, find_sites
from ..model import Instance, Plan, ShiftcubeError
from ..model.distances import distances_km
from ..model.inputs.instance import Places
from ..model.inputs.plan import Unit
from ..model.inputs.shifts import type_of
from .naming import next_numbered_name

_POINT = re.compile(r"\s*\(?\s*([-+]?\d+(?:\.\d*)?)\s*,\s*([-+]?\d+(?:\.\d*)?)\s*\)?\s*")
_SAME_PLACE_KM = 0.03
_FURTHEST_KM = 50.0  # a point that is further than this from every atom is taken to be a mistake


@dataclass(frozen=True)
class PlanEdits:
    """The changes that a what-if makes to a plan. Each base and site has its full name.

    Attributes:
        closed: The bases that close, with their units.
        moved: For each base that moves, the site to which its units go.
        added: The sites that get one more unit. A site appears once for each unit.
        unit: The hours and the type of each added unit.
        new_sites: The sites that were given as coordinates, and are not in bases.csv.
    """

    closed: tuple[str, ...]
    moved: dict[str, str]
    added: tuple[str, ...]
    unit: Unit
    new_sites: Places

    def applied_to(self, plan: Plan, instance: Instance) -> Plan:
        """Return the plan with these changes. Added units are named `New 1`, `New 2` and so on."""
        kept = [replace(one, base=self.moved.get(one.base, one.base)) for one in plan if one.base not in self.closed]
        taken, shift = {one.name for one in plan}, type_of(self.unit, self.unit.start, instance.shifts)
        breaks = shift.usual_breaks if shift else ()
        added = []
        for site in self.added:
            name = next_numbered_name("New", taken)
            taken.add(name)
            added.append(replace(self.unit, name=name, base=site, breaks=breaks))
        if not kept and not added:
            raise ShiftcubeError("Closing those bases leaves the plan with no units. Close fewer, or add a unit.")
        return Plan((*kept, *added))


def find_edits(
    instance: Instance, plan: Plan, close: Sequence[str], move: Mapping[str, str], add: Sequence[str], unit: Unit
) -> PlanEdits:
    """Work out which bases and sites are meant, and refuse edits that contradict each other or would do nothing."""
    if isinstance(add, str) or not isinstance(move, Mapping):
        raise ShiftcubeError("Give the sites to add as a list, and the moves as a dictionary from base to site.")
    if not all(isinstance(text, str) for text in (*add, *move.values())):
        raise ShiftcubeError('Give each site as text: its name, or its coordinates, such as "37.76,-122.44".')
    sites, closed, leaving = _SiteFinder(instance), find_sites(instance, close), find_sites(instance, list(move))
    if len(leaving) < len(move):
        raise ShiftcubeError("One base is moved twice. Give each base one new site.")
    moved = dict(zip(leaving, map(sites.find, move.values()), strict=True))
    for base in (*closed, *moved):
        if not any(one.base == base for one in plan):
            raise ShiftcubeError(f"Today's plan has no unit at {quoted(base)}, so there is nothing to close or move.")
        if base in closed and (base in moved or base in moved.values()):
            raise ShiftcubeError(f"{quoted(base)} is both closed and part of a move. Leave one of them out.")
        if moved.get(base) == base:
            raise ShiftcubeError(f"{quoted(base)} is moved to where it is already. Give another site.")
    added = tuple(map(sites.find, add))
    return PlanEdits(tuple(closed), moved, added, unit, sites.new_sites)


class _SiteFinder:
    """Finds a site by its name, or makes a new one from `LAT,LON`."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._names = instance, dict[tuple[float, float], str]()

    @property
    def new_sites(self) -> Places:
        return Places(tuple(self._names.values()), *np.array(list(self._names)).reshape(-1, 2).T)

    def find(self, text: str) -> str:
        """Return the full name of the site that the text means. A point beside a listed site means that site."""
        instance = self._instance
        if text in instance.bases.index or not (match := _POINT.fullmatch(text)):
            return find_site(instance, text)
        point = float(match[1]), float(match[2])
        self._check_point(text, point)
        km = distances_km(np.array(point)[:, None], instance.bases.points)[0]
        if np.nanmin(km) < _SAME_PLACE_KM:
            name = instance.bases.names[int(np.nanargmin(km))]
            notice(f"The site {quoted(text)} is where {name!r} stands, so it is taken to mean that.")
            return name
        taken = {*instance.bases.names, *self._names.values()}
        return self._names.setdefault(point, next_numbered_name("New site", taken))

    def _check_point(self, text: str, point: tuple[float, float]) -> None:
        check_new_sites_possible(self._instance)
        remedy = "Give its latitude and then its longitude, in degrees."
        if abs(point[0]) > 90 or abs(point[1]) > 180:
            raise ShiftcubeError(f"The site {quoted(text)} is not on the globe. {remedy}")
        km = distances_km(np.array(point)[:, None], self._instance.atoms.points).min()
        if km > _FURTHEST_KM:
            raise ShiftcubeError(f"The site {quoted(text)} is {km:,.0f} km from the nearest calls. {remedy}")
