"""Set up the drives that an import starts from: the user's matrix, roads or figures, or else assumed ones."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.distances import distances_km
from ...model.inputs.instance import Bases
from ...model.inputs.routes import with_stand_ins
from ..files import InputError, Problems, UnreadableError, listed, notice
from ..readers.travel import read_travel_file
from ..readers.travel_sources import checked_routes
from ..roads import check_extract, open_roads
from .fit import Atoms, Routes, TravelModel
from .request import Request

_FIXED_MINUTES, MINUTES_PER_KM = 2.1, 1.4
_ON_ROADS = 1.3, 1.0  # the assumed fixed_minutes and road_factor


def check_travel_options(request: Request, problems: Problems) -> None:
    """Report travel options that contradict each other, and a file of roads that cannot be used."""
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
    """Return the user's matrix or rule, or else the rule that is assumed until it is fitted."""
    fixed = request.fixed_minutes
    slope = request.road_factor if request.roads else request.minutes_per_km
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
    folder = request.folder_reader()
    matrix = read_travel_file(request.travel, folder, atoms.places, bases, bases, [None] * len(bases), other_atoms=True)
    folder.problems.raise_if_any()
    return replace(drives, matrix=matrix)


def _routes(path: Path, atoms: Atoms, bases: Bases) -> Routes:
    """Crop an extract to what the instance needs, and work out the drives on it."""
    try:
        whole = open_roads(path, {}, atoms.places.points)
        checked_routes(whole, bases, atoms.places, atoms.shares, bases)  # it may be of another place
        roads = whole.cropped(bases.points)
        minutes, warnings = checked_routes(roads, bases, atoms.places, atoms.shares, bases)
    except UnreadableError as error:
        raise InputError([f"{path}: {error}"]) from None
    pace = with_stand_ins(minutes) / np.maximum(distances_km(bases.points, atoms.places.points), 1e-3)
    return Routes(roads, minutes, float(np.median(pace)) or 1.0, [warning.text for warning in warnings])
