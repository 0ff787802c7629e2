"""Get the mean drives from whichever source an instance names: travel.csv, its roads, or distances."""

from pathlib import Path

import numpy as np

from ...model.arrays import Floats
from ...model.distances import distances_km
from ...model.inputs.instance import Bases, Places
from ...model.inputs.landscape import DriveRule, Landscape, RoadWarning
from ..files import UnreadableError, listed, notice, quoted
from ..folder import SETTINGS_FILE, Folder
from ..roads import RoadMap, open_roads, why_unusable
from .schema import TravelRule
from .travel import Travel, read_travel_file


def read_travel(
    folder: Folder,
    rule: TravelRule | None,
    atoms: Places | None,
    calls: Floats | None,
    bases: Bases | None,
    origins: Places | None,
    fallback_names: list[str | None],
) -> tuple[Travel | None, Landscape]:
    """Return the drives from `origins` to the atoms, or None if there is a fault, and the landscape.

    In travel.csv, an origin with no row of its own takes the row of its name in `fallback_names`. `calls` are by atom.
    """
    table = folder.find("travel")
    if rule:
        _check_sources(folder, rule, table)
    if table:
        return read_travel_file(table, folder, atoms, bases, origins, fallback_names), Landscape()
    if not (rule and atoms and bases and origins) or not _can_apply(folder, rule, atoms, origins):
        return None, Landscape()
    if rule.minutes_per_km is not None:
        by_distance = DriveRule(rule.fixed_minutes, rule.minutes_per_km, rule.distance)
        return Travel({0: by_distance.minutes(origins.points, atoms.points)}), Landscape(by_distance)
    assert rule.roads is not None
    path = folder.path / rule.roads
    try:
        roads = open_roads(path, rule.speeds_kmh, atoms.points)
        minutes, warnings = checked_routes(
            roads, origins, atoms, np.ones(len(atoms)) if calls is None else calls, bases
        )
    except UnreadableError as error:
        folder.problems.add(path, str(error))
        return None, Landscape()
    for warning in warnings:
        notice(f"{path}: {warning.text}")
    landscape = Landscape(DriveRule(rule.fixed_minutes, rule.road_factor, roads=roads), tuple(warnings))
    return Travel({0: rule.fixed_minutes + rule.road_factor * minutes}), landscape


def checked_routes(
    roads: RoadMap, origins: Places, atoms: Places, calls: Floats, bases: Places
) -> tuple[Floats, list[RoadWarning]]:
    """Return the minutes on the roads [origin, atom], and warnings of the places that the roads do not reach.

    Raises `UnreadableError` if the roads are of another place.
    """
    (minutes, sites, areas), shares = roads.routes(origins.points), calls / (calls.sum() or 1)
    if reason := why_unusable(areas, shares):
        raise UnreadableError(reason)
    is_site = np.array([name in bases.index for name in origins.names])  # a patrol's origins are atoms
    sites = sites._replace(fault=sites.fault * is_site)
    if not (sites.fault.any() or areas.fault.any()):
        return minutes, []
    nearest = distances_km(origins.points, atoms.points).argmin(axis=0)
    shares_nearest = np.bincount(nearest, shares, len(origins)).astype(float)
    warnings = [
        *areas.warnings(
            lambda k: f"{quoted(atoms.names[k])} with {shares[k]:.2%}, nearest to {origins.names[nearest[k]]}",
            shares,
            are_sites=False,
        ),
        *sites.warnings(lambda k: quoted(origins.names[k]), shares_nearest, are_sites=True),
    ]
    return minutes, warnings


def _check_sources(folder: Folder, rule: TravelRule, table: Path | None) -> None:
    """Report a second source of drives, and give notice of settings that the chosen source does not use."""
    file = folder.path / SETTINGS_FILE
    sources = [name for name in ("roads", "minutes_per_km") if getattr(rule, name) is not None]
    if sources and (table or len(sources) > 1):
        other = "there is a travel.csv too" if table else "travel.minutes_per_km is set too"
        folder.problems.add(file, f"travel.{sources[0]}: {other}. Remove one, so that it is clear which is used.")
    elif table or sources:
        source = table.name if table else f"travel.{sources[0]}"
        used = {
            "travel.roads": "fixed_minutes road_factor speeds_kmh",
            "travel.minutes_per_km": "fixed_minutes distance",
        }
        for setting in sorted(rule.model_fields_set & {"fixed_minutes", "distance", "road_factor", "speeds_kmh"}):
            if setting not in used.get(source, "").split():
                is_fixed = setting == "fixed_minutes"
                remedy = "Add it to the table's minutes, or to service.turnout_minutes." if is_fixed else "Remove it."
                notice(f"{file}: travel.{setting} is ignored, since {source} gives the drives. {remedy}")


def _can_apply(folder: Folder, rule: TravelRule, atoms: Places, origins: Places) -> bool:
    """Return whether the [travel] rule names a source and every place has coordinates. If not, report that."""
    if rule.minutes_per_km is None and rule.roads is None:
        remedy = "Add it, or give coordinates and set minutes_per_km or roads under [travel] in instance.toml."
        folder.problems.add(folder.path / "travel.csv", f"the file is missing. {remedy}")
        return False
    placed = True
    for file, places in (("atoms.csv", atoms), ("bases.csv", origins)):
        if unplaced := [places.names[k] for k in np.flatnonzero(np.isnan(places.lat + places.lon))]:
            message = f"{listed(unplaced)}: the [travel] rule needs coordinates. Fill them in, or add a travel.csv."
            folder.problems.add(folder.path / file, message, column="lat")
            placed = False
    return placed
