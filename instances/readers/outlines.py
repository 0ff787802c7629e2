"""Read and write outlines.geojson, which has the shapes of atoms and districts.

The shapes are drawn on maps, and an atom's shape is also used when the atom is divided into parts.
"""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.distances import distances_km
from ...model.inputs.instance import Districts, Places
from ...model.inputs.landscape import Landscape
from ..files import listed, notice, read_table, shapes_of
from ..folder import MAX_ROWS, OUTLINES_FILE, Folder, input_files

_FINEST = 1 / 5000  # detail below this share of the whole width is dropped, since no map could show it
_DECIMALS = 6
_ASTRAY_KM = 50.0


def with_outlines(landscape: Landscape, folder: Folder, atoms: Places | None, districts: Districts | None) -> Landscape:
    """Return the landscape with the folder's outlines, if it has any."""
    path = next((path for path in input_files(folder.path) if path.name.lower() == OUTLINES_FILE), None)
    if path is None or atoms is None or districts is None:
        return landscape
    if folder.format == 1:
        notice(f"{path} is ignored under format 1. Set format = 2 in instance.toml to use it.")
        return landscape
    table = read_table(path, ["geometry"], ["atom", "district"], folder.dialect, folder.problems, MAX_ROWS["atoms"])
    if table is None:
        return landscape
    if "atom" not in table and "district" not in table:
        table.report("no feature says what it is the outline of. Give each a property `atom` or `district`.")
    if np.isnan(atoms.lat).all():
        notice(f"{path} is not drawn, since atoms.csv has no coordinates.")
    rings = [_rings(text) for text in table.texts("geometry")]
    for row in (row for row, own in enumerate(rings) if not own):
        table.report("this is not a polygon in degrees. Export the file as GeoJSON in WGS 84.", row, "geometry")
    found: dict[str, dict[str, list[Floats]]] = {"atom": {}, "district": {}}
    for column, known in (("atom", atoms.index), ("district", districts.names)):
        for name, own in zip(table.texts(column), rings, strict=True):
            found[column].setdefault(name, []).extend(own)
        if unknown := [name for name in found[column] if name and name not in known]:
            notice(f"{path}: atoms.csv has no such {column} as {listed(unknown)}, so that is not drawn.")
        found[column] = {name: own for name, own in found[column].items() if name in known and own}
        if astray := [name for name, own in found[column].items() if _is_astray(own, atoms)]:
            table.report(f"the outline of {listed(astray)} is far from every atom. Check that longitude comes first.")
    return replace(landscape, atom_outlines=found["atom"], district_outlines=found["district"])


def _is_astray(rings: list[Floats], atoms: Places) -> bool:
    """Return whether an outline is far from every atom, as when latitude and longitude are swapped."""
    corners = np.hstack(rings)
    across = float(distances_km(corners[:, :1], corners).max())
    return bool(np.fmin.reduce(distances_km(corners[:, :1], atoms.points)[0]) > across + _ASTRAY_KM)


def _rings(well_known_text: str) -> list[Floats]:
    """Return a polygon's rings, each as [lat or lon, point]. There are none unless it is a polygon in degrees."""
    import shapely

    polygons = shapely.get_parts(shapely.get_parts(shapes_of([well_known_text])))
    rings = [shapely.get_coordinates(ring).T[::-1] for ring in shapely.get_rings(polygons)]
    return rings if all((np.abs(ring) <= [[90], [180]]).all() for ring in rings) else []


def outlines_text(shapes: Iterable[tuple[str, str, Any]]) -> str:
    """Return the GeoJSON for some shapes. Each is "atom" or "district", a name, and a shapely polygon in degrees."""
    import shapely

    shapes = list(shapes)
    west, south, east, north = shapely.total_bounds([shape for _, _, shape in shapes])
    features = []
    for kind, name, shape in shapes:
        parts = shapely.get_parts(shapely.get_parts(shapely.simplify(shape, _FINEST * max(east - west, north - south))))
        polygons = shapely.multipolygons(parts[shapely.get_dimensions(parts) == 2])
        if polygons is not None and not polygons.is_empty:
            geometry = shapely.transform(polygons, lambda points: points.round(_DECIMALS)).__geo_interface__
            features.append({"type": "Feature", "properties": {kind: name}, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":")) + "\n"
