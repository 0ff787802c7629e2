"""Places as a chief would name them: by district, or by the nearest station."""

import math
import re

import numpy as np
import pandas as pd

from ...model import Instance
from ...model.arrays import Floats
from ...model.distances import Plane, distances_km

_BEARINGS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_MOST_NAMED, _MAIN_SHARE = 2, 0.8


def localities(instance: Instance) -> list[str]:
    """Return where each atom is: its district if it has one, and otherwise the nearest station."""
    nearest = instance.geographies[0].minutes.argmin(axis=0).tolist()
    stations = [instance.bases.names[base] for base in nearest]
    names = [
        own if own == station else f"near {station}"
        for own, station in zip(instance.atoms.names, stations, strict=True)
    ]
    if (districts := instance.districts) is None:
        return names
    of_atom = districts.of_atom.tolist()
    return [name if k < 0 else _district(districts.names[k]) for name, k in zip(names, of_atom, strict=True)]


def _district(name: str) -> str:
    return f"district {name}" if name.isdigit() else name


def station_numbers(names: list[str]) -> dict[str, str]:
    """Number the stations for their pins. One keeps the number in its name, and the rest take the unused numbers."""
    numbers: dict[str, str] = {}
    for name in names:
        if (own := re.search(r"(?<![0-9])0*([0-9]{1,3})(?![0-9])", name)) and own[1] not in numbers.values():
            numbers[name] = own[1]
    spare = (str(k) for k in range(1, len(names) + 1) if str(k) not in numbers.values())
    return {name: numbers.get(name) or next(spare) for name in names}


def main_localities(places: list[str], amounts: Floats) -> str:
    """Name the localities that have most of some amount, or none. Both arguments have an entry for each atom."""
    sums = pd.Series(amounts).groupby(places, sort=False).sum().sort_values(ascending=False, kind="stable")
    sums = sums[sums > 0]
    needed = int((sums.cumsum() < _MAIN_SHARE * sums.sum()).sum()) + 1
    named = list(map(str, sums.index[: min(needed, _MOST_NAMED)]))
    return ", ".join(named) + (" and beyond" if needed > _MOST_NAMED else "")


def location_phrase(instance: Instance, point: Floats, road_name: str) -> str:
    """Say where a point is, such as `on Mill Lane, 1.2 km north of Station 4`. The point is a column of lat and lon."""
    km = distances_km(point, instance.bases.points)[0]
    base = int(np.nanargmin(km))
    east, north = Plane(*instance.bases.points[:, base]).km(point)[0]
    bearing = _BEARINGS[round(math.atan2(east, north) / math.tau * len(_BEARINGS)) % len(_BEARINGS)]
    near = "beside" if km[base] < 0.05 else f"{km[base]:,.1f} km {bearing} of"
    return f"{f'on {road_name}, ' if road_name else ''}{near} {instance.bases.names[base]}"
