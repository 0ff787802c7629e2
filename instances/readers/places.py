"""Read atoms.csv and bases.csv."""

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.inputs.instance import Bases, Districts, Places
from ..files import Table, checked_name, notice
from ..folder import Folder
from ..nearness import places_astray

MAX_PAIRS = 50_000_000


def read_atoms(folder: Folder) -> tuple[Places | None, Floats | None, Districts | None]:
    """Return the atoms, their shares of the calls if the file gives any, and their districts."""
    table = folder.table("atoms", ["atom"], ["lat", "lon", "share", "district"], needed=True)
    if table is None:
        return None, None, None
    atoms = Places(tuple(table.names("atom")), *_coordinates(table))
    named = table.parsed("district", checked_name, False)
    index = {name: k for k, name in enumerate(sorted(set(filter(None, named))))}
    districts = Districts(tuple(index), np.array([index.get(name or "", -1) for name in named]))
    if not any(table.texts("share")):
        return atoms, None, districts
    shares = table.numbers("share")
    if shares.sum() == 0:
        table.report("every share is 0. Give at least one atom a share above 0.", column="share")
    return atoms, shares, districts


def read_bases(folder: Folder, atoms: Places | None) -> tuple[Bases | None, Ints]:
    """Return the bases, and the atom that each is in, or -1. Without bases.csv, every atom is a base."""
    table = folder.table("bases", ["base"], ["atom", "lat", "lon", "capacity", "cost", "min_units"])
    if table is not None:
        home = table.references("atom", atoms.index if atoms else None, "atoms.csv", required=False)
        lat, lon = _coordinates(table)
        if atoms:
            inherit = (home >= 0) & np.isnan(lat)
            lat, lon = np.where(inherit, atoms.lat[home], lat), np.where(inherit, atoms.lon[home], lon)
        capacity = np.nan_to_num(table.numbers("capacity", required=False, whole=True), nan=np.inf)
        cost = np.nan_to_num(table.numbers("cost", required=False))
        least = np.nan_to_num(table.numbers("min_units", required=False, high=1000, whole=True)).astype(np.int64)
        for row in np.flatnonzero(least > capacity).tolist():
            message = f"{least[row]} is more than the base's capacity of {capacity[row]:g}. Lower it, or raise that."
            table.report(message, row, "min_units")
        bases = Bases(tuple(table.names("base")), lat, lon, capacity, cost, least)
        if atoms and (astray := places_astray(bases.names, bases.points, atoms.points)):
            notice(f"{table.path}: these bases are far from every atom: {astray}. Check their coordinates.")
        elif atoms and (astray := places_astray(atoms.names, atoms.points, bases.points)):
            notice(f"{table.path}: every base is far from these atoms: {astray}. Check their coordinates.")
    elif atoms and not folder.find("bases"):
        home = np.arange(len(atoms))
        bases = Bases(atoms.names, atoms.lat, atoms.lon, np.full(len(atoms), np.inf), np.zeros(len(atoms)), 0 * home)
    else:
        return None, np.zeros(0, int)
    if atoms and len(atoms) * len(bases) > MAX_PAIRS:
        message = (
            f"{len(bases):,} bases and {len(atoms):,} atoms pass the limit of {MAX_PAIRS:,} pairs. List fewer bases."
        )
        folder.problems.add(folder.path / "bases.csv", message)
        return None, home
    return bases, home


def _coordinates(table: Table) -> tuple[Floats, Floats]:
    lat, lon = table.numbers("lat", False, -90, 90), table.numbers("lon", False, -180, 180)
    for index, (north, east) in enumerate(zip(table.texts("lat"), table.texts("lon"), strict=True)):
        if bool(north) != bool(east):
            table.report("the cell is blank. Give both lat and lon, or neither.", index, "lon" if north else "lat")
    return lat, lon
