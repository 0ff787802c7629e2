"""Make the tables and the map files that an import writes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...model.clock import time_label
from ..folder import OUTLINES_FILE
from ..readers.outlines import outlines_text
from ..readers.travel_cells import NO_ROUTE
from .fit import Draft, modelled_busy, observed_busy
from .importing import Imported
from .settings_writer import ROADS_FILE


def instance_files(imported: Imported) -> dict[str, pd.DataFrame | str | bytes]:
    """Return the contents of the instance's files by name, apart from its settings and its plan."""
    draft = imported.draft
    files: dict[str, pd.DataFrame | str | bytes] = {
        "atoms.csv": draft.atoms.table,
        "bases.csv": imported.stations,
        "demand.csv": _demand(draft),
        "busy-units.csv": busy_units(imported),
        "dropped-rows.csv": imported.parsed_log.row_outcomes.dropped(),
    }
    if draft.drives.matrix:
        files["travel.csv"] = _travel(draft)
    if draft.drives.routes:
        files[ROADS_FILE] = draft.drives.routes.roads.content
    if outlines := list(_outlines(imported)):
        files[OUTLINES_FILE] = outlines_text(outlines)
    return files


def _outlines(imported: Imported) -> Iterator[tuple[str, str, Any]]:
    """Yield the kind, the name and the polygon of each zone that became an atom or a district."""
    zones, atoms = imported.parsed_log.zones, imported.draft.atoms
    if zones is None or zones.shapes is None:
        return
    import shapely

    are_atoms = atoms.grid_km is None
    for kind, names, kept in (
        ("atom", zones.names if are_atoms else [], atoms.places.names),
        ("district", zones.districts or ([] if are_atoms else zones.names), atoms.districts or ()),
    ):
        shapes = defaultdict(list)
        for name, shape in zip(names, zones.shapes, strict=False):
            shapes[name].append(shapely.make_valid(shape))
        yield from ((kind, name, shapely.union_all(shapes[name])) for name in sorted(shapes.keys() & {*kept} - {""}))


def busy_units(imported: Imported) -> pd.DataFrame:
    """Return the table for busy-units.csv, which has the modelled and the observed busy units in each hour."""
    draft = imported.draft
    modelled = modelled_busy(draft.rates.hourly, draft.timing)
    observed = observed_busy(imported.parsed_log.dispatches, len(modelled))
    return pd.DataFrame({"start": _hours(draft), "modelled": modelled.round(2), "observed": observed.round(2)})


def _hours(draft: Draft) -> list[str]:
    return [time_label(minute, draft.cycle_minutes) for minute in range(0, draft.cycle_minutes, 60)]


def _demand(draft: Draft) -> pd.DataFrame:
    rates, names = draft.rates, draft.atoms.places.names
    if len(rates.shares) == 1:
        return pd.DataFrame({"start": _hours(draft), "calls_per_hour": rates.hourly})
    starts, atoms = np.repeat(_hours(draft), len(names)), np.tile(names, len(rates.hourly))
    return pd.DataFrame({"start": starts, "atom": atoms, "calls_per_hour": rates.by_atom.ravel()})


def _travel(draft: Draft) -> pd.DataFrame:
    assert draft.drives.matrix is not None
    bases, atoms = draft.bases.names, draft.atoms.places.names
    pairs = {"base": np.repeat(bases, len(atoms)), "atom": np.tile(atoms, len(bases))}
    table = pd.concat(
        pd.DataFrame(pairs | {"start": time_label(start, draft.cycle_minutes), "minutes": minutes.ravel()})
        for start, minutes in draft.drives.matrix.tables.items()
    )
    return table.replace({"minutes": {np.inf: NO_ROUTE}})
