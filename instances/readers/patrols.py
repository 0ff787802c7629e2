"""Read patrol.csv, which lists the bases whose free units roam over atoms."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.inputs.instance import Bases, Places
from ..folder import Folder
from .schedules import Schedule, pair_keys, report_duplicates, row_starts


@dataclass(frozen=True)
class Patrols:
    """Where free units are. Drives begin at `origins`: the bases that do not patrol, then the atoms on patrols."""

    origins: Places
    fallback_names: list[str | None]  # for each origin, another name whose row of travel.csv will do
    schedule: Schedule
    _stations: Ints
    _base: Ints
    _origin: Ints
    _share: Floats

    def presence(self, minute: int, cycle_minutes: int, bases: int) -> Floats:
        """Return the chance that a base's free unit is at each origin at this minute, as [base, origin]."""
        presence, rows = np.zeros((bases, len(self.origins))), self.schedule.rows_at(minute, cycle_minutes)
        presence[self._stations, np.arange(len(self._stations))] = 1
        presence[self._base[rows], self._origin[rows]] = self._share[rows]
        return np.asarray(presence / presence.sum(axis=1, keepdims=True))


def read_patrols(folder: Folder, atoms: Places | None, bases: Bases | None, home: Ints) -> Patrols | None:
    """Return the patrols, or None if the file is missing or unusable. `home` has each base's atom, or -1."""
    table = folder.table("patrol", ["base", "atom", "share"], ["start"])
    if table is None:
        return None
    base = table.references("base", bases.index if bases else None, "bases.csv")
    atom = table.references("atom", atoms.index if atoms else None, "atoms.csv")
    share, starts = table.numbers("share"), row_starts(table, folder.cycle_minutes)
    report_duplicates(table, starts, pair_keys(base, atom), "base and atom", "atom")
    keys = [[(at, time) for time in times] for at, times in zip(base.tolist(), starts, strict=True)]
    somewhere = {key for row, row_keys in enumerate(keys) if share[row] != 0 for key in row_keys}
    for row, row_keys in enumerate(keys):
        if not somewhere.issuperset(row_keys):
            table.report("all of this base's shares at this time are 0. Give one above 0.", row, "share")
    if not atoms or not bases or min(base.min(), atom.min()) < 0:
        return None
    stations, (visited, origin) = np.setdiff1d(np.arange(len(bases)), base), np.unique(atom, return_inverse=True)
    names = (*(bases.names[k] for k in stations), *(atoms.names[k] for k in visited))
    origins = Places(
        names, np.append(bases.lat[stations], atoms.lat[visited]), np.append(bases.lon[stations], atoms.lon[visited])
    )
    station_in = {home[k]: bases.names[k] for k in stations}
    fallback_names = [
        *(atoms.names[home[k]] if home[k] >= 0 else None for k in stations),
        *map(station_in.get, visited),
    ]
    return Patrols(origins, fallback_names, Schedule(starts, base), stations, base, len(stations) + origin, share)
