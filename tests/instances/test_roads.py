"""Drives on invented maps. The expected minutes are worked out by hand, or by Floyd and Warshall's method."""

import bz2
import gzip
import itertools
import json
import math
import os
import random
import re
import warnings
from pathlib import Path

import numpy as np
import osmium
import pytest
from cities import plan_rows, write_city
from commands import run, summary_of
from streets import CORNERS, TOWN, places_table, way, write_map, write_town

from shiftcube.instances import InputError, load_instance
from shiftcube.instances.files import InputNotice
from shiftcube.instances.roads import osm, roadmap
from shiftcube.model import evaluate

NORTH_STREET = 2 / (25 * 1.609344) * 60


def drives(folder):
    instance = load_instance(folder)
    minutes = instance.geographies[0].minutes
    return {
        base + atom: minutes[i, j]
        for (i, base), (j, atom) in itertools.product(enumerate(instance.bases.names), enumerate(instance.atoms.names))
    }


def notes_of(folder):
    with pytest.warns(InputNotice) as caught:
        instance = load_instance(folder)
    return instance, "\n".join(str(note.message) for note in caught)


def refusal(folder):
    with pytest.raises(InputError) as caught:
        load_instance(folder)
    return str(caught.value)


def floyd_warshall(edges, names):
    minutes = {(i, j): 0.0 if i == j else edges.get((i, j), math.inf) for i in names for j in names}
    for k, i, j in itertools.product(names, repeat=3):
        minutes[i, j] = min(minutes[i, j], minutes[i, k] + minutes[k, j])
    return minutes


def test_drives_in_the_invented_town_are_the_shortest_paths():
    both_ways = {"ab": 4, "cd": NORTH_STREET, "da": 3, "be": 1, "ef": 2, "gh": 4, "he": 4}
    edges = {(a, b): minutes for (i, j), minutes in both_ways.items() for a, b in ((i, j), (j, i))}
    expected = floyd_warshall(edges | {("b", "c"): 4, ("f", "g"): 2}, CORNERS)
    found = drives(write_town(rule={"fixed_minutes": 1.3, "road_factor": 0.8}))
    assert found == pytest.approx({i + j: 1.3 + 0.8 * minutes for (i, j), minutes in expected.items()}, abs=1e-3)
    # The footbridge is 1 km, but the drive goes round by the one-way street's loop and the bridge.
    assert found["ch"] == pytest.approx(1.3 + 0.8 * (NORTH_STREET + 3 + 4 + 1 + 4), abs=1e-3)


def test_a_place_joins_a_street_between_its_nodes_and_the_way_there_is_slow():
    found = drives(write_town(atoms={"P": (2, 0.5), "Q": (2, 1.5), "R": (0.5, -0.25)}))
    assert found["PQ"] == pytest.approx(2, abs=1e-3)
    assert found["QP"] == pytest.approx(1 + NORTH_STREET + 3 + 4 + 1, abs=1e-3)
    assert found["RP"] == pytest.approx(0.25 / 15 * 60 + 3 + 1, abs=1e-3)
    assert found["RR"] == 0


def test_a_car_park_that_joins_nothing_is_passed_over_and_named():
    folder = write_town(atoms={"a": (0, 0), "P": (0.9, 1)}, bases={"a": (0, 0)})
    instance, notes = notes_of(folder)
    assert instance.geographies[0].minutes[0, 1] == pytest.approx(1.5 + 0.9 / 15 * 60, abs=1e-3)
    assert "1 area, with 50.00% of calls, is across water, or on roads that cannot" in notes


SHORT_CUTS = [
    # Its tags, and its speed with its direction and against it. 0 is closed.
    ({"highway": "residential"}, 30, 30),
    ({"highway": "residential", "oneway": "true"}, 30, 0),
    ({"highway": "residential", "oneway": "-1"}, 0, 30),
    ({"highway": "residential", "oneway": "yes", "oneway:emergency": "no"}, 30, 30),
    ({"highway": "residential", "oneway": "reversible"}, 0, 0),
    ({"highway": "residential", "oneway": "alternating"}, 30, 30),
    ({"highway": "tertiary", "junction": "roundabout"}, 40, 0),
    ({"highway": "motorway"}, 100, 0),
    ({"highway": "motorway", "oneway": "no"}, 100, 100),
    ({"highway": "motorway_link"}, 60, 0),
    ({"highway": "trunk"}, 80, 80),
    ({"highway": "primary", "maxspeed": "30 mph"}, 48.28032, 48.28032),
    ({"highway": "primary", "maxspeed": "70 km/h"}, 70, 70),
    ({"highway": "primary", "maxspeed": "10 knots"}, 18.52, 18.52),
    ({"highway": "primary", "maxspeed": "50;30"}, 30, 30),
    ({"highway": "primary", "maxspeed": "50", "maxspeed:backward": "20"}, 50, 20),
    *(({"highway": "primary", "maxspeed": text}, 60, 60) for text in ("none", "FI:urban", "0", "-5", "9999", "nan")),
    ({"highway": "service", "access": "no"}, 0, 0),
    ({"highway": "service", "access": "no", "emergency": "yes"}, 15, 15),
    ({"highway": "service", "access": "no", "service": "emergency_access"}, 15, 15),
    ({"highway": "residential", "motor_vehicle": "no", "emergency": "designated"}, 30, 30),
    ({"highway": "residential", "access": "no", "motorcar": "yes"}, 30, 30),
    ({"highway": "residential", "access": "destination"}, 30, 30),
    ({"highway": "residential", "emergency": "no"}, 0, 0),
    ({"highway": "pedestrian", "emergency": "yes"}, 10, 10),
    *(({"highway": kind}, 0, 0) for kind in ("footway", "cycleway", "steps", "construction", "proposed", "raceway")),
    ({"highway": "construction", "emergency": "yes"}, 0, 0),
    ({"highway": "service", "area": "yes"}, 0, 0),
    ({"railway": "rail", "maxspeed": "120"}, 0, 0),
    ({"route": "ferry"}, 6, 6),
    *(({"route": "ferry", "duration": text}, 3, 3) for text in ("00:40", "0:40:00", "40", "PT40M", "40 min")),
    ({"route": "ferry", "duration": "1h"}, 2, 2),
    ({"route": "ferry", "ferry": "footway"}, 0, 0),
    ({"highway": "residential", "bridge": "collapsed"}, 0, 0),
    ({"highway": "residential", "maxheight:forward": "2.2"}, 0, 30),
    ({"highway": "residential", "maxweight": "3", "maxweight:emergency": "none"}, 30, 30),
    ({"route": "ferry", "duration": "00:40", "foot": "yes", "motorcar": "yes"}, 3, 3),
    ({"route": "ferry", "duration": "00:40", "foot": "yes"}, 0, 0),
    ({"route": "ferry", "motor_vehicle": "no"}, 0, 0),
    ({"highway": "track", "maxspeed": "100"}, 15, 15),
    ({"highway": "track", "maxspeed": "10"}, 10, 10),
    ({"highway": "primary", "maxspeed": "100", "surface": "gravel"}, 40, 40),
    ({"highway": "primary", "surface": "asphalt", "smoothness": "very_bad"}, 20, 20),
    ({"highway": "unclassified", "tracktype": "grade4"}, 25, 25),
    ({"highway": "residential", "surface": "mud"}, 10, 10),
    *(({"highway": "track", "smoothness": text}, 0, 0) for text in ("very_horrible", "impassable")),
    *(({"highway": "residential", "maxheight": text}, 0, 0) for text in ("1.9", "2,2 m", "7'6\"", "8 ft")),
    *(({"highway": "residential", "maxheight": text}, 30, 30) for text in ("3.8", "12'0\"", "default", "none")),
    ({"highway": "residential", "maxheight": "2", "emergency": "yes"}, 0, 0),
    ({"highway": "residential", "maxweight": "2"}, 0, 0),
    ({"highway": "residential", "maxwidth": "1.8", "emergency": "yes"}, 30, 30),
    ({"highway": "residential", "motor_vehicle:forward": "no"}, 0, 30),
    ({"highway": "residential", "vehicle:backward": "no"}, 30, 0),
    ({"highway": "residential", "access": "no", "motorcar:backward": "yes"}, 0, 30),
    ({"highway": "residential", "access:forward": "no", "bus:forward": "yes"}, 30, 30),
    ({"highway": "residential", "oneway:motor_vehicle": "yes"}, 30, 0),
    ({"highway": "pedestrian", "bus": "yes"}, 10, 10),
]
LONG_WAY = way("a", "d", "c", "b", highway="residential", maxspeed="5")  # 72 minutes


@pytest.mark.parametrize(("tags", "forward", "backward"), SHORT_CUTS, ids=str)
def test_a_ways_tags_set_its_speed_in_each_direction(tags, forward, backward):
    found = drives(write_town([LONG_WAY, (way("a", "b")[0], tags)], {name: CORNERS[name] for name in "ab"}))
    expected = [120 / speed if speed else 72 for speed in (forward, backward)]
    assert [found["ab"], found["ba"]] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("tags", "minutes"),
    [
        *(({"barrier": kind}, 72) for kind in ("bollard", "fence", "wall", "guard_rail", "planter", "turnstile")),
        *(({"barrier": kind}, 4) for kind in ("gate", "lift_gate", "cattle_grid", "toll_booth", "kerb")),
        ({"barrier": "bollard", "bollard": "removable"}, 4),
        ({"barrier": "motorcycle_barrier"}, 72),
        ({"barrier": "height_restrictor", "maxheight": "2.1"}, 72),
        ({"barrier": "height_restrictor", "maxheight": "4"}, 4),
    ],
)
def test_only_a_fixed_barrier_blocks_a_road(tags, minutes):
    ways = [LONG_WAY, way("a", (1, 0), "b", highway="residential")]
    found = drives(write_town(ways, {name: CORNERS[name] for name in "ab"}, nodes={(1, 0): tags}))
    assert found["ab"] == pytest.approx(minutes, abs=2e-3)


def test_a_way_that_the_extract_has_cut_is_not_joined_up_across_the_gap():
    ways = [LONG_WAY, way(None, "a", (0.5, 0), None, (1.5, 0), "b", None, highway="residential")]
    found = drives(write_town(ways, {"a": (0, 0), "b": (2, 0), "P": (0.5, 0)}))
    assert (found["ab"], found["aP"]) == pytest.approx((72, 1), abs=2e-3)


def test_the_user_can_change_a_class_speed():
    found = drives(write_town(rule={"speeds_kmh": {"residential": 60}}))
    assert (found["ab"], found["ad"]) == pytest.approx((2, 2), abs=1e-3)  # though the second has a maxspeed of 40
    assert "'residential'" in refusal(write_town(rule={"speeds_kmh": {"residental": 60}}))


@pytest.mark.parametrize("seed", range(8))
def test_a_random_grid_serves_patrols_traffic_and_priorities_as_its_table_would(seed):
    rng, nodes = random.Random(seed), list(itertools.product(range(4), repeat=2))
    ways, edges = [], {}
    for here, there in itertools.combinations(nodes, 2):
        # Every street has a slow two-way lane, and perhaps faster ones beside it.
        for tags, *speeds in [SHORT_CUTS[0], *rng.choices(SHORT_CUTS, k=2)] if math.dist(here, there) == 1 else ():
            ways.append(([here, there], tags))
            for pair, speed in zip([(here, there), (there, here)], speeds, strict=True):
                edges[pair] = min(edges.get(pair, math.inf), 60 / speed if speed else math.inf)
    minutes, atoms = floyd_warshall(edges, nodes), {f"A{k}": node for k, node in enumerate(rng.sample(nodes, 5))}
    bases = {f"B{k}": node for k, node in enumerate(rng.sample(nodes, 3))}
    factors = {"07:00": 1.3, "19:00": 0.9}
    priorities = [{"name": "Red", "share": 1}, {"name": "Green", "share": 2, "travel_factor": 1.5}]
    tables = {"plan": plan_rows("B0,,", "B1,,", "B2,08:00,20:00"), "patrol": "base,atom,share\nB1,A0,1\nB1,A3,2"}
    # Rounding would decide between two bases that are equally near, so the order is given.
    tables["dispatch"] = [("atom", "rank", "base"), *((atom, *pair) for atom in atoms for pair in enumerate(bases, 1))]
    rule = {"fixed_minutes": 1, "road_factor": 0.9, "factors": factors}
    on_roads = write_town(rng.sample(ways, len(ways)), atoms, bases, rule, {"priority": priorities}, **tables)
    rows = [(name, *(1 + 0.9 * minutes[at, end] for end in atoms.values())) for name, at in (bases | atoms).items()]
    by_table = write_city(
        settings={"format": 2, "priority": priorities, "travel": {"factors": factors}},
        atoms=(on_roads / "atoms.csv").read_text().strip(),
        bases=places_table("base", bases),
        travel=[("base", *atoms), *(row for row in rows if row[0] in (*bases, "A0", "A3"))],
        **tables,
    )
    on_map, in_table = (load_instance(folder).geographies[0].minutes for folder in (on_roads, by_table))
    assert on_map == pytest.approx(in_table, abs=1e-3)
    ours, theirs = (evaluate(load_instance(folder)).summary for folder in (on_roads, by_table))
    assert ours["mean_response_minutes"] == pytest.approx(theirs["mean_response_minutes"], abs=2e-3)


@pytest.mark.parametrize("form", ["pbf", "gz", "bz2", "unsorted", "negative", "utf-16"])
def test_every_form_of_the_file_gives_the_same_drives(form):
    folder = write_town()
    expected, text = drives(folder), (folder / "town.osm").read_bytes()
    if form == "pbf":
        with osmium.SimpleWriter("town.osm.pbf") as writer:
            for entity in osmium.FileProcessor(folder / "town.osm"):
                writer.add(entity)
        text = Path("town.osm.pbf").read_bytes()
    elif form == "unsorted":
        nodes, ways, end = text.index(b"<node"), text.index(b"<way"), text.index(b"</osm")
        text = text[:nodes] + text[ways:end] + text[nodes:ways] + text[end:]
    elif form == "utf-16":
        text = text.decode().encode(form)
    elif form == "negative":
        text = text.replace(b' id="', b' id="-').replace(b' ref="', b' ref="-')
    else:
        text = {"gz": gzip, "bz2": bz2}[form].compress(text)
    (folder / "town.osm").write_bytes(text)
    assert drives(folder) == expected


def test_unreached_places_are_named_with_their_share_and_a_remedy():
    island = way((4, 4), (4.5, 4), highway="residential")
    atoms = CORNERS | {"Isle": (4.2, 4), "Field": (4, 1), "Abroad": (30, 0)}
    folder = write_town([*TOWN, island], atoms, {"a": (0, 0), "Ferry": (4.4, 4)}, plan=plan_rows("a,,", "a,,"))
    instance, notes = notes_of(folder)
    assert "is outside the map's open roads: 'Abroad' with 9.09%, nearest to Ferry (25.0 km from" in notes
    assert "is over 0.5 km from any open road: 'Field' with 9.09%, nearest to Ferry (1.0 km from" in notes
    assert "entered and left: 'Isle' with 9.09%, nearest to Ferry (2.0 km from" in notes
    assert "1 site, which is nearest for" in notes
    assert "Give a larger extract" in notes
    assert np.isfinite(instance.geographies[0].minutes).all()
    assert "'Isle'" in run("evaluate", folder, "--out", "out")
    assert "Isle" in Path("out/report.html").read_text().split("<h2>")[0]


def test_nobody_drives_across_the_river():
    """P and Q are nearer to each other than to the roads. R is nearer to the other bank's road than to its own."""
    ways = [*TOWN[:-1], way((2.2, -1), (2.2, 3), waterway="river")]
    found = drives(write_town(ways, {"h": CORNERS["h"], "P": (2.15, 1), "R": (2.3, 1.5)}))
    assert found["Rh"] == pytest.approx(0.7 / 15 * 60 + 1, abs=2e-3)
    found = drives(write_town(atoms={"P": (2.4, 1), "Q": (2.6, 1)}))
    assert found["QP"] == pytest.approx(1.6 + 2 + 1 + 2 + 1.6, abs=2e-3)
    one_bank = write_town([*TOWN[:4], way((2.05, -1), (2.05, 3), waterway="river")], {"a": (0, 0), "Q": (2.1, 1)})
    assert "across water" in notes_of(one_bank)[1]


def test_what_an_editor_has_deleted_is_gone_and_points_may_be_inside_the_ways():
    folder = write_town([*TOWN, way("c", "h", highway="primary")])
    path, expected = folder / "town.osm", drives(write_town())
    path.write_text(path.read_text().replace('<way id="14"', "<way id='14' action='delete' visible='true'"))
    assert drives(folder) == expected
    text = write_map(TOWN).read_text()
    for number, place in re.findall(r'<node id="(\d+)" (lat=\S+ lon=\S+)', text):
        text = text.replace(f'<nd ref="{number}"', f'<nd ref="{number}" {place}')
    path.write_text(re.sub("<node [^>]*>", "", text))
    assert drives(folder) == expected


def test_an_outline_with_latitude_first_is_refused():
    ring = [[0, 30], [0.01, 30], [0.01, 30.01], [0, 30]]
    feature = {"type": "Feature", "properties": {"atom": "a"}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (folder := write_town()).joinpath("outlines.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    assert "Check that longitude comes first" in refusal(folder)
    ring[:] = [corner[::-1] for corner in ring]
    (folder / "outlines.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    assert load_instance(folder).landscape.atom_outlines["a"][0][:, 1].tolist() == [0.01, 30]


def test_an_extract_of_another_place_is_refused():
    assert "100% of calls are outside this map" in refusal(write_town(atoms={"A": (50, 50), "B": (51, 50)}))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "not an OpenStreetMap extract"),
        (b"lat,lon\n1,2\n", "not an OpenStreetMap extract"),
        (b'<osm version="0.6"><node id="1" lat="1" lon=', "damaged or cut short"),
        (b"\0\0\0\x0d\n\tOSMHeader\x18\xff", "damaged or cut short"),
        (b'<osm version="0.6"><node id="1" lat="1" lon="1"/></osm>', "no roads"),
        (b'<osm version="0.6"><way id="1"><nd ref="1"/><tag k="highway" v="road"/></way></osm>', "have no points"),
        (b'<osm version="0.6"><remark> runtime error: Query timed out </remark></osm>', "failed part of the way"),
        (gzip.compress(b"<osm" + bytes(10**6)), "unpacks to more than its limit"),
        (None, "no such file"),
    ],
    ids=range(9),
)
def test_a_bad_file_is_refused(content, reason):
    path = (folder := write_town()) / "town.osm"
    path.unlink() if content is None else path.write_bytes(content)
    assert reason in refusal(folder)
    assert "town.osm" in refusal(folder)


def test_a_file_past_a_limit_is_refused(monkeypatch):
    folder = write_town()
    monkeypatch.setattr(osm, "MAX_POINTS", 10)
    assert "more points than the limit" in refusal(folder)
    os.truncate(folder / "town.osm", roadmap.MAX_BYTES + 1)
    assert "larger than the limit of 500 MB" in refusal(folder)


@pytest.mark.parametrize("form", ["osm", "pbf"])
def test_any_damage_gives_drives_or_a_refusal(form):
    folder, rng, outcomes = write_town(), random.Random(form), set()
    whole = (folder / "town.osm").read_bytes()
    whole = osm.extract_as_pbf(osm.read_extract(whole)) if form == "pbf" else whole
    for _ in range(int(os.environ.get("SHIFTCUBE_TEST_SEEDS", 40))):
        at = rng.randrange(len(whole))
        patch = rng.choice([b"", b"9", b"-", b"e9", rng.randbytes(2)])
        (folder / "town.osm").write_bytes(whole[:at] + patch + whole[at + rng.choice([0, 1, 5, 10**6]) :])
        with warnings.catch_warnings(action="ignore", category=InputNotice):
            try:
                outcomes.add(bool(np.isfinite(load_instance(folder).geographies[0].minutes).all()))
            except InputError:
                outcomes.add("refused")
    assert "refused" in outcomes
    assert False not in outcomes


def test_settings_that_conflict_or_need_format_2():
    assert "Remove one" in refusal(write_town(rule={"minutes_per_km": 1}))
    assert "travel.csv too" in refusal(write_town(atoms={"A": (0, 0)}, bases={"B": (0, 2)}, travel="base,A\nB,4"))
    assert "format = 2" in refusal(write_town(settings={"format": 1}))
    assert "travel.distance is ignored" in notes_of(write_town(rule={"distance": "grid"}))[1]


def test_the_cache_serves_only_the_same_inputs_and_may_be_damaged(monkeypatch):
    folder = write_town()
    first = drives(folder)
    with monkeypatch.context() as patch:
        patch.setattr(osm, "read_extract", None)
        assert drives(folder) == first
        with (folder / "bases.csv").open("a") as file:
            file.write("New,{},{}\n".format(*places_table("base", {"New": (1, 0)})[1][1:]))
        assert drives(folder)["Newb"] == pytest.approx(2, abs=1e-3)
    for file in Path(os.environ["SHIFTCUBE_CACHE"]).rglob("*.npz"):
        file.write_bytes(file.read_bytes()[:50])
    assert drives(folder)["ch"] == first["ch"]
    write_map([*TOWN, way("c", "h", highway="primary")], folder / "town.osm")
    assert drives(folder)["ch"] == pytest.approx(1, abs=1e-3)
    monkeypatch.setenv("SHIFTCUBE_CACHE", str(folder / "town.osm"))  # where nothing can be written
    assert drives(folder)["ch"] == pytest.approx(1, abs=1e-3)


def test_a_batch_sweeps_the_roads_and_their_factor():
    folder = write_town(atoms={"h": CORNERS["h"]}, bases={"c": CORNERS["c"]}, plan=plan_rows("c,,", "c,,"))
    write_map([*TOWN, way("c", "h", highway="primary")], "bridge.osm")
    Path("night.toml").write_text(
        f'instance = "{folder.name}"\ncommand = "evaluate"\n[sweep]\n"travel.road_factor" = [0.5]\n'
        '"travel.roads" = ["town.osm", "../bridge.osm"]'
    )
    run("batch", "night.toml", "--out", "out", "--workers", 1)
    found = sorted(summary_of(run_folder)["mean_travel_minutes"] for run_folder in Path("out").glob("run-*"))
    assert found == pytest.approx([0.5, (NORTH_STREET + 12) / 2], abs=1e-3)
