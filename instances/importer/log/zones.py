"""Read the file that --zones names, which has the zones' centres or their polygons."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.inputs.instance import Places
from ...files import Problems, Table, checked_name, column_key, listed, plain_label, quoted
from ...folder import MAX_ROWS
from .headings import position
from .labels import Labels
from .options import LogOptions
from .point_tables import PointTable, read_points

_USUAL_NAMES = ("zone", "name", "district", "zone_name", "district_name", "zone_id", "id")


@dataclass(frozen=True)
class Zones:
    """The zones, with an entry for each row of their file. A zone's polygons may stand on several rows."""

    path: Path
    names: list[str]
    districts: list[str] | None  # from the column that --district names, if this file has it
    centres: Floats  # [lat or lon, row]
    shapes: list[Any] | None

    def rows_named(self, zone: Labels) -> Ints:
        """Return the row of the file that each call's zone is on, or -1."""
        return zone.among(self.names)

    def rows_holding(self, place: Floats) -> Ints:
        """Return the row of the polygon that each point is in, or -1."""
        import shapely

        found, by_lat = np.full(place.shape[1], -1), np.argsort(place[0])
        lats = place[0, by_lat]
        for row, shape in enumerate(self.shapes or ()):
            _, south, _, north = shape.bounds
            near = by_lat[lats.searchsorted(south) : lats.searchsorted(north, "right")]
            shapely.prepare(shape)
            found[near[shapely.intersects_xy(shape, place[1, near], place[0, near])]] = row
        return found


def labels_of(names: list[str], rows: Ints) -> Labels:
    """Return each call's name as labels, given `names` by row of the file, and each call's row or -1."""
    distinct = tuple(sorted(set(filter(None, names))))
    return Labels(distinct, Labels(tuple(names), rows).among(distinct))


def open_zones(options: LogOptions, near: Places, problems: Problems) -> PointTable | None:
    """Open the file of zones, if there is one. They should be `near` the known places."""
    return read_points(options.zones, options, MAX_ROWS["atoms"], problems, near, True) if options.zones else None


def read_zones(points: PointTable, logged: Collection[str], options: LogOptions, problems: Problems) -> Zones:
    """Return the zones in a table, or raise `InputError`.

    `logged` has the names of the log's zones, which show which column of this file has the names.
    """
    table, district = points.table, column_key(options.columns.get("district", ""))
    if points.place is None:
        table.report(
            "there are no coordinates or polygons. Add latitude and longitude columns. "
            f"The header has {listed(table.header, 12)}."
        )
    elif points.shapes is None and not logged:
        table.report("these are the centres of zones, so the log must name its own. Give its column with --zone.")
        problems.raise_if_any()
    at = _name_column(table, set(logged), options, problems)
    problems.raise_if_any()
    assert at is not None and points.place is not None
    key = column_key(table.header[at])
    names = [plain_label(name or "") for name in table.parsed(key, checked_name)]
    if points.shapes is None:
        table.report_duplicates(([name] for name in names), "zone", key)
    districts = (
        [plain_label(name or "") for name in table.parsed(district, checked_name, False)] if district in table else None
    )
    problems.raise_if_any()
    return Zones(table.path, names, districts, points.place, points.shapes)


def _name_column(table: Table, logged: set[str], options: LogOptions, problems: Problems) -> int | None:
    """Return the index of the column with the zones' names. If none is found, report that and return None."""
    if options.zone_name:
        return position(table.header, options.zone_name, table.path, problems)
    keys = [column_key(heading) for heading in table.header]
    if logged:
        folded = {name.casefold() for name in logged}
        shared = [
            len(folded & {plain_label(cell).casefold() for cell in table.texts(key)}) if keys.count(key) == 1 else 0
            for key in keys
        ]
        if max(shared):
            return shared.index(max(shared))
        message = f"no column has the log's zones, such as {quoted(min(logged))}. Check --zone, and this file."
    elif usual := [name for name in (column_key(options.columns.get("district", "-")), *_USUAL_NAMES) if name in keys]:
        return keys.index(usual[0])
    else:
        message = "no column is known to hold the zones' names. Name it with --zone-name."
    table.report(f"{message} The header has {listed(table.header, 12)}.")
    return None
