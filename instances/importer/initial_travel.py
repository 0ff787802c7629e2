"""What the user gives an import in place of a fit: travel figures, and today's plan."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.distances import distances_km
from ...model.inputs.instance import Bases
from ...model.inputs.plan import Plan, Unit
from ..files import InputError, InputNotice, Problems, UnreadableError, listed, notice, read_table
from ..folder import MAX_ROWS, Folder
from ..readers.plans import read_plan
from ..readers.travel import read_travel_file
from ..readers.travel_sources import checked_routes
from ..roads import check_extract, open_roads
from .fit import Atoms, Routes, Tiers, TravelModel
from .log import Calls
from .request import Request

_FIXED_MINUTES, MINUTES_PER_KM = 2.1, 1.4
_ON_ROADS = 1.3, 1.0  # fixed_minutes and road_factor


def check_travel_options(request: Request, problems: Problems) -> None:
    if request.travel and "zone" not in request.log.columns and not request.log.zones:
        problems.add(request.travel, "a travel matrix needs atoms that it can name. Give the log's column with --zone.")
    if request.roads and (request.travel or request.minutes_per_km is not None):
        other = "--travel" if request.travel else "--minutes-per-km"
        problems.add(request.roads, f"--roads and {other} both give the drives. Leave one out.")
    elif request.roads:
        try:
            check_extract(request.roads)
        except UnreadableError as error:
            problems.add(request.roads, str(error))
    elif request.road_factor is not None:
        notice("--road-factor is not used, since no --roads are given.")


def initial_travel_model(atoms: Atoms, bases: Bases, request: Request) -> TravelModel:
    """The user's matrix or rule, or else the rule that is assumed until it is fitted."""
    fixed, slope = request.fixed_minutes, request.road_factor if request.roads else request.minutes_per_km
    given = fixed is not None or slope is not None or request.travel is not None
    usual_fixed, usual_slope = _ON_ROADS if request.roads else (_FIXED_MINUTES, MINUTES_PER_KM)
    drives = TravelModel("given" if given else "assumed", usual_fixed if fixed is None else fixed, slope or usual_slope)
    if request.travel is None:
        if unplaced := [atoms.places.names[k] for k in np.flatnonzero(np.isnan(atoms.places.lat))]:
            remedy = "Give --zones or --travel, or leave it out with --where."
            raise InputError([f"{request.log.name}: no call in zone {listed(unplaced)} has coordinates. {remedy}"])
        return replace(drives, routes=_routes(request.roads, atoms, bases)) if request.roads else drives
    if fixed is not None or slope is not None:
        notice("--fixed-minutes and --minutes-per-km are not used, since --travel gives the drives.")
    folder = _folder(request)
    matrix = read_travel_file(request.travel, folder, atoms.places, bases, bases, [None] * len(bases), other_atoms=True)
    folder.problems.raise_if_any()
    return replace(drives, matrix=matrix)


def _routes(path: Path, atoms: Atoms, bases: Bases) -> Routes:
    try:
        whole = open_roads(path, {}, atoms.places.points)
        checked_routes(whole, bases, atoms.places, atoms.shares, bases)  # it may be of another place
        roads = whole.cropped(bases.points)
        minutes, warnings = checked_routes(roads, bases, atoms.places, atoms.shares, bases)
    except UnreadableError as error:
        raise InputError([f"{path}: {error}"]) from None
    pace = minutes / np.maximum(distances_km(bases.points, atoms.places.points), 1e-3)
    return Routes(roads, minutes, float(np.median(pace)) or 1.0, [warning.text for warning in warnings])


def read_user_plan(path: Path, bases: Bases, calls: Calls, tiers: Tiers, request: Request) -> Plan:
    """It may be a result folder's. The new instance has shift types of its own, so its rows name none."""
    folder, types = _folder(request), [name for name in tiers.unit_types if name]
    path = path / "plan.csv" if path.is_dir() else path
    homes = (str(request.bases), "the log's column of unit types, which --unit-type names")
    base_of, type_of = _spellings(path, "base", bases.names, folder), _spellings(path, "unit_type", types, folder)
    plan = read_plan(path, folder, replace(bases, names=tuple(base_of)), None, list(type_of), homes)
    folder.problems.raise_if_any()
    assert plan is not None
    if any(unit.shift_type for unit in plan):
        notice(f"{path}: column 'shift_type' is not kept, since the new instance has no such shift types yet.")
    rows = [
        replace(unit, base=base_of[unit.base], unit_type=type_of.get(unit.unit_type or ""), shift_type=None)
        for unit in plan
    ]
    if len(types) > 1 and not any(_cells(path, "unit_type", folder)):
        rows = _with_logged_types(rows, calls, tiers, path)
    return Plan(tuple(rows))


def _with_logged_types(rows: list[Unit], calls: Calls, tiers: Tiers, path: Path) -> list[Unit]:
    """Give each row of a plan that names no unit types the type that its unit has in the log."""
    unit = calls.label("unit")
    codes, first_calls = np.unique(unit.code, return_index=True)
    kinds = tiers.unit_type_of(calls)[first_calls]
    logged = {
        unit.names[code].casefold(): tiers.unit_types[kind]
        for code, kind in zip(codes, kinds, strict=True)
        if code >= 0
    }
    unknown = list(dict.fromkeys(row.name for row in rows if row.name.casefold() not in logged))
    others = f" The log lacks {listed(unknown)}, so those are taken as {tiers.unit_types[0]!r}." if unknown else ""
    notice(f"{path} has no unit_type column, so each unit has its type from the log.{others}")
    return [replace(row, unit_type=logged.get(row.name.casefold(), row.unit_type)) for row in rows]


def _spellings(path: Path, column: str, names: Sequence[str], folder: Folder) -> dict[str, str]:
    """Map the names to themselves, and likewise each cell of a plan's column that is one of them in another case."""
    folded = {name.casefold(): name for name in names}
    cells = [cell for cell in _cells(path, column, folder) if cell.casefold() in folded and cell not in names]
    return {name: name for name in names} | {cell: folded[cell.casefold()] for cell in cells}


def _cells(path: Path, column: str, folder: Folder) -> Sequence[str]:
    """The cells of one column of a plan, as they are written."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNotice)  # the file's faults are told when the plan itself is read
        table = read_table(path, [], [column], folder.dialect, Problems(), MAX_ROWS["plan"])
    return table.texts(column) if table else ()


def _folder(request: Request) -> Folder:
    return Folder(Path(), request.cycle_minutes, request.log.dialect, Problems())
