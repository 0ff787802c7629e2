"""Read the list of stations that --bases names."""

import numpy as np
import pandas as pd

from ...model.inputs.instance import Bases
from ..files import Problems, column_key, listed, notice, quoted
from ..folder import MAX_ROWS
from ..unused_input import intended_column
from .log import position, read_points, station_name_column
from .request import Request

_COPIED = ("capacity", "cost", "min_units")


def read_stations(request: Request, problems: Problems) -> tuple[pd.DataFrame, str]:
    """Return the table for bases.csv, and a note of the columns used. Both are empty if the file is unusable."""
    points = read_points(request.bases, request.log, MAX_ROWS["bases"], problems)
    if points is None:
        return pd.DataFrame(), ""
    table, header = points.table, points.table.header
    if header[:1] == ["1"]:
        table.report("there is no header. Add one, such as name,lat,lon.")
        return pd.DataFrame(), ""
    at = position(header, request.base_name, table.path, problems) if request.base_name else station_name_column(header)
    if at is None:
        if not request.base_name:
            table.report(
                f"no column is known to hold the names. Name it with --base-name. The header has {listed(header, 12)}."
            )
        return pd.DataFrame(), ""
    stations = pd.DataFrame({"base": table.names(column_key(header[at]))})
    if points.place is not None:
        stations = stations.assign(lat=points.place[0], lon=points.place[1])
    elif not request.travel:
        options = "--travel" if "zone" in request.log.columns else "--zone and --travel"
        table.report(
            f"there are no coordinates. Add latitude and longitude columns, or give {options}. "
            f"The header has {listed(header, 12)}."
        )
    copied = [column for column in _COPIED if column in table]
    for column in copied:
        stations[column] = table.numbers(column, required=False, whole=column != "cost")
    used = [header[at], *points.headings, *copied]
    unused = table.unused({column_key(heading) for heading in used})
    for heading in unused:
        if meant := intended_column(column_key(heading), [column for column in _COPIED if column not in copied]):
            notice(f"{table.path}: column {quoted(heading)} is ignored. Rename it if you meant {meant!r}.")
    note = f"{len(stations):,} bases, from columns {listed(used, 6)}."
    if unused:
        note += f" Not used: {listed(unused, 8)}."
    return stations, " ".join([note, *points.notes])


def bases_of(stations: pd.DataFrame) -> Bases:
    """Turn the table of stations into bases. A blank capacity is no limit, and other blanks are 0."""
    lat, lon, capacity, cost, least = stations.reindex(columns=["lat", "lon", *_COPIED]).to_numpy(float).T
    capacity, least = np.nan_to_num(capacity, nan=np.inf), np.nan_to_num(least).astype(np.int64)
    return Bases(tuple(stations.get("base", ())), lat, lon, capacity, np.nan_to_num(cost), least)
