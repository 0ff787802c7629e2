"""Build map.geojson, and the table of bases that it shares with the report."""

import json
import math

import pandas as pd

from ...model import Evaluation


def base_table(evaluation: Evaluation) -> pd.DataFrame:
    """Return the shifts, hours, calls and workload of each base in use, in the order of bases.csv."""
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
    """Return the text of map.geojson, which has a point for each atom and each site that has coordinates."""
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
