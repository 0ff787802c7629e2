"""`import --roads`, on a log whose drives were made from a street grid with a river through it."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import run
from streets import degrees, places_table, way, write_map

from shiftcube.instances import load_instance

STATIONS = {"West": (3, 6), "East": (6, 1), "South": (1, 1)}
BRIDGE = 0  # the only street that crosses the river, which runs between 4 and 5 km east


def road_minutes(start, end):
    """At 30 km/h."""
    (x, y), (to_x, to_y) = start, end
    north = abs(y - to_y) if (x < 4.5) == (to_x < 4.5) else abs(y - BRIDGE) + abs(to_y - BRIDGE)
    return 2 * (abs(x - to_x) + north)


def write_inputs(far_streets=0):
    """A drive is 2 minutes plus 0.6 times the path. Calls are far enough apart for the nearest unit to be free."""
    ways = [way(*((x, y) for y in range(8)), highway="residential") for x in range(9)]
    ways += [way(*((x, y) for x in side), highway="residential") for y in range(8) for side in (range(5), range(5, 9))]
    ways += [way((4, BRIDGE), (5, BRIDGE), highway="residential"), way((4.5, -1), (4.5, 8), waterway="river")]
    ways += [way((40 + k / 7, k % 13), (41, k / 11), highway="residential") for k in range(far_streets)]
    write_map(ways)
    rng, rows = np.random.default_rng(1), []
    for k in range(700):
        place, sent = (rng.integers(9), rng.integers(8)), 50 * k + rng.uniform(0, 10)
        unit = min(STATIONS, key=lambda name: road_minutes(STATIONS[name], place) + rng.uniform(0, 6))
        arrived = sent + 1 + (2 + 0.6 * road_minutes(STATIONS[unit], place)) * rng.gamma(60, 1 / 60)
        stamps = pd.Timestamp("2025-03-03") + pd.to_timedelta([sent - 1, sent, sent + 1, arrived, arrived + 9], "min")
        rows.append([k, unit, *stamps.round("s"), *degrees(place)])
    columns = ["Incident", "Unit", "Received", "Dispatched", "En Route", "On Scene", "Cleared", "Lat", "Lon"]
    pd.DataFrame(rows, columns=columns).to_csv("calls.csv", index=False)
    pd.DataFrame(places_table("name", STATIONS)).to_csv("stations.csv", index=False, header=False)
    return ["import", "calls.csv", "--bases", "stations.csv", "--out", "city"]


def test_road_factor_and_fixed_minutes_are_fitted_and_the_folder_stands_alone():
    notes = " ".join(run(*write_inputs(far_streets=3000), "--roads", "town.osm", "--grid-km", 0.5).split())
    rule = tomllib.loads(Path("city/instance.toml").read_text())["travel"]
    assert rule["fixed_minutes"] == pytest.approx(2, rel=0.2)
    assert rule["road_factor"] == pytest.approx(0.6, rel=0.2)
    roads, straight, constant = map(
        float, re.search(r"off by ([\d.]+) min.*?line by ([\d.]+), and a constant by (\d+\.\d+)", notes).groups()
    )
    assert roads < straight < constant
    assert "The roads predict them better, by more than chance" in notes
    assert Path("city/roads.osm.pbf").stat().st_size < 2000
    Path("town.osm").unlink()
    instance = load_instance(shutil.move("city", "elsewhere"))
    places = (np.array([instance.atoms.lon - 30, instance.atoms.lat]).T * 111.195).round()
    expected = [[road_minutes(station, place) for place in places] for station in STATIONS.values()]
    found = (instance.geographies[0].minutes - rule["fixed_minutes"]) / rule["road_factor"]
    assert found == pytest.approx(np.array(expected), abs=0.02)


def test_given_figures_are_kept_and_bad_options_are_refused():
    command = write_inputs()
    assert "both give the drives" in run(*command, "--roads", "town.osm", "--minutes-per-km", 1, status=2)
    assert "no such file" in run(*command, "--roads", "lost.osm", status=2)
    assert "not an OpenStreetMap extract" in run(*command, "--roads", "calls.csv", status=2)
    assert not Path("city").exists()
    run(*command, "--roads", "town.osm", "--road-factor", 0.7, "--fixed-minutes", 1.5)
    rule = tomllib.loads(Path("city/instance.toml").read_text())["travel"]
    assert rule == {"roads": "roads.osm.pbf", "road_factor": 0.7, "fixed_minutes": 1.5}


def test_polygons_of_zones_become_outlines_on_the_map():
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "address": "1 Secret Lane"},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[degrees(at)[::-1] for at in [(x, -1), (x + 5, -1), (x + 5, 8), (x, 8), (x, -1)]]],
            },
        }
        for name, x in (("Left bank", -0.5), ("Right bank", 4.5))
    ]
    Path("zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    run(*write_inputs(), "--zones", "zones.geojson")
    assert "Secret" not in Path("city/outlines.geojson").read_text()
    outlines = load_instance("city").landscape.district_outlines
    assert list(outlines) == ["Left bank", "Right bank"]
    assert outlines["Right bank"][0][1].min() == pytest.approx(degrees((4.5, 0))[1], abs=1e-5)
    run("evaluate", "city", "--out", "out")
    assert re.search(r'class="borders" d="M[^M]+M[^M]+"', Path("out/report.html").read_text())
