"""The map of atoms and bases, for the page and as GeoJSON."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..model import Evaluation, Instance
from ..model.arrays import Floats
from ..model.instance import Places

_KM_A_DEGREE = 111.195


def has_map(instance: Instance) -> bool:
    return bool(np.isfinite(instance.atoms.lat).any())


class Map:
    """Each atom is drawn as the area that is nearer to it than to any other, cut off where there are no atoms."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._placed = np.flatnonzero(np.isfinite(instance.atoms.lat))
        self._centre = float(np.nanmedian(instance.atoms.lat)), float(instance.atoms.lon[self._placed[0]])
        self._cells = _cells(self._km(instance.atoms)[self._placed])
        self._bases = self._km(instance.bases)
        corners = np.vstack([*self._cells, self._bases[np.isfinite(self._bases[:, 0])]])
        span = np.ptp(corners, axis=0)
        self._size = np.maximum(1.08 * span, span.max() / 2.5)
        self._low = corners.min(axis=0) - (self._size - span) / 2

    def draw(
        self,
        styles: Sequence[str],
        notes: Sequence[str],
        pins: Mapping[str, tuple[str, str]],
        legend: Mapping[str, str],
    ) -> dict[str, Any]:
        """`styles` and `notes` are by atom. `pins` gives some bases a label and a style; the others are small dots."""
        areas = [
            (styles[atom], " ".join(f"{x:.2f},{y:.2f}" for x, y in self._percent(cell).tolist()), notes[atom])
            for atom, cell in zip(self._placed.tolist(), self._cells, strict=True)
        ]
        marks = [
            (x, y, name, *pins.get(name, ("", "spare")))
            for name, (x, y) in zip(self._instance.bases.names, self._percent(self._bases).tolist(), strict=True)
            if not math.isnan(x)
        ]
        step = 10 ** math.floor(math.log10(self._size[0] / 4))
        km = max(size * step for size in (1, 2, 5) if size * step <= self._size[0] / 4)
        return {
            "areas": areas,
            "pins": sorted(marks, key=lambda mark: mark[4] != "spare"),
            "legend": legend,
            "ratio": self._size[0] / self._size[1],
            "scale": (100 * km / self._size[0], f"{km:g} km"),
            "unplaced": len(self._instance.atoms) - len(self._placed),
        }

    def _km(self, places: Places) -> Floats:
        east = ((places.lon - self._centre[1] + 180) % 360 - 180) * math.cos(math.radians(self._centre[0]))
        return _KM_A_DEGREE * np.column_stack([east, self._centre[0] - places.lat])

    def _percent(self, points: Floats) -> Floats:
        return np.asarray(100 * (points - self._low) / self._size)


def _cells(points: Floats) -> list[Floats]:
    from scipy.spatial import KDTree, Voronoi

    distinct, which = np.unique(points.round(4), axis=0, return_inverse=True)
    tree = KDTree(distinct)
    spacing = tree.query(distinct, [min(3, len(distinct))])[0][:, 0] if len(distinct) > 1 else np.ones(1)
    reach = 1.15 * np.clip(spacing, np.median(spacing), 2 * np.median(spacing))
    turns = np.arange(8) * np.pi / 4
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    # Ghost points round each atom, where no other atom is, close the cells at the coast.
    ghosts = (distinct[:, None] + reach[:, None, None] * ring).reshape(-1, 2)
    ghosts = ghosts[tree.query(ghosts)[0] > 0.7 * reach.repeat(8)]
    frame = distinct.mean(axis=0) + 3 * (np.ptp(distinct, axis=0).max() + reach.max()) * ring
    diagram = Voronoi(np.vstack([distinct, ghosts, frame]))
    cells = []
    for point, region, limit in zip(distinct, diagram.point_region, reach, strict=False):
        spokes = diagram.vertices[diagram.regions[region]] - point
        spokes = spokes[np.argsort(np.arctan2(spokes[:, 1], spokes[:, 0]))]
        cells.append(point + spokes * np.minimum(1, 1.5 * limit / np.hypot(*spokes.T))[:, None])
    return [cells[k] for k in which.ravel()]


def base_table(evaluation: Evaluation) -> pd.DataFrame:
    """The bases in use, in the order of bases.csv."""
    instance, cycle = evaluation.instance, evaluation.instance.cycle_minutes
    units = evaluation.units.assign(
        hours=[sum(end - start for start, end in unit.spells(cycle)) / 60 for unit in evaluation.plan]
    )
    sums = (
        units.assign(busy=units["workload"] * units["hours"], shifts=1)
        .groupby("base")[["shifts", "hours", "busy", "calls"]]
        .sum()
    )
    table = sums.reindex([name for name in instance.bases.names if name in sums.index])
    return table.assign(workload=table["busy"] / table["hours"]).drop(columns="busy").reset_index()


def geojson(evaluation: Evaluation) -> str:
    """A point for each atom and each site that has coordinates."""
    instance = evaluation.instance
    sites = pd.DataFrame({"base": instance.bases.names}).merge(base_table(evaluation), how="left", on="base")
    features = []
    for kind, places, table in (
        ("atom", instance.atoms, evaluation.atoms),
        ("base", instance.bases, sites.assign(in_use=sites["shifts"] > 0)),
    ):
        for lat, lon, row in zip(
            places.lat.tolist(), places.lon.tolist(), json.loads(table.to_json(orient="records")), strict=True
        ):
            if not math.isnan(lat):
                properties = {"kind": kind, "name": row.pop(kind), **row}
                features.append(
                    {
                        "type": "Feature",
                        "geometry": {"type": "Point", "coordinates": [lon, lat]},
                        "properties": properties,
                    }
                )
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"
