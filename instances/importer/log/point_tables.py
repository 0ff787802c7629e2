"""Read a small table of places, such as stations or zones, with its coordinates in degrees."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ....model.arrays import Floats
from ....model.inputs.instance import Places
from ...files import MAX_BYTES, HeaderTest, Problems, Table, UnreadableError, column_key, open_sheet, quoted, shapes_of
from .column_detection import is_data
from .coordinates import on_the_globe, parse_degrees, parse_pairs
from .headings import PLACES, recognise, station_name_column
from .locating import Reading, reading_of, source_of
from .log_files import sampled
from .options import LogOptions


@dataclass(frozen=True)
class PointTable:
    """A table of places, and the coordinates that were found in it."""

    table: Table
    place: Floats | None  # [lat or lon, row]. None if it has no coordinates
    headings: list[str]  # the columns that the coordinates came from
    shapes: list[Any] | None = None  # polygons, if they were asked for and it has them
    notes: Sequence[str] = ()  # on how the coordinates were read


def read_points(
    path: Path,
    options: LogOptions,
    max_rows: int,
    problems: Problems,
    near: Places | None = None,
    with_shapes: bool = False,
) -> PointTable | None:
    """Read a table of places, which should be `near` some others. Return None if the file cannot be read."""

    def score(keys: set[str]) -> int:
        return len(recognise(sorted(keys)).keys() & PLACES) + (station_name_column(keys) is not None)

    try:
        sheet, columns = sampled(open_sheet(path, options.dialect, HeaderTest(score, is_data), MAX_BYTES))
        table, found = Table(sheet.path, sheet, options.dialect, problems, max_rows), columns.places(None)
        if not found:
            return PointTable(table, None, [])
        headings = [table.header[at] for at in found.values()]
        cells = [table.texts(column_key(heading)) for heading in headings]
        place = parse_pairs(cells[0]) if len(cells) == 1 else np.array([parse_degrees(own) for own in cells])
        source = source_of(sheet, headings, [next(filter(None, own), "") for own in cells], can_name_columns=False)
        reading = reading_of(place, source, options.crs, near)
        place = reading.degrees(place)
    except UnreadableError as error:
        problems.add(path, str(error), error.row)
        return None
    for row in np.flatnonzero(~on_the_globe(place)).tolist():
        shown = ", ".join(quoted(own[row]) for own in cells)
        table.report(f"{shown} cannot be read as coordinates. Give them in degrees, latitude first.", row, headings[0])
    shapes = _polygons(cells[0], reading) if with_shapes and len(cells) == 1 else None
    return PointTable(table, place, headings, shapes, reading.notes(sheet.path))


def _polygons(cells: list[str], reading: Reading) -> list[Any] | None:
    """Return the cells as shapely polygons in degrees, or None unless every one has an area."""
    import shapely

    shapes = shapes_of(cells)
    if not (shapely.get_dimensions(shapes) == 2).all() or not np.isfinite(shapely.get_coordinates(shapes)).all():
        return None
    shapes = shapely.transform(shapes, lambda points: reading.degrees(points.T[::-1])[::-1].T)
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        return None
    valid = shapely.make_valid(shapes)
    is_mixed = shapely.get_type_id(valid) == shapely.GeometryType.GEOMETRYCOLLECTION
    valid[is_mixed] = shapely.buffer(valid[is_mixed], 0)  # which leaves only the polygons
    return list(valid)
