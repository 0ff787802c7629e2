"""Where a place joins the roads, and what it can reach from there. The minutes are worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from imports import imported
from streets import degrees, way, write_map, write_town

from shiftcube.instances import load_instance

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")
LOOP = way((0, 0), (4, 0), (4, 3), (0, 3), (0, 0), highway="primary")  # a minute for each km
OFF_ROAD = 4  # minutes for each km


def drives(ways, atoms, bases=None):
    return load_instance(write_town(ways, atoms, bases or {"S": (0, 0)})).geographies[0].origin_minutes


def test_a_private_road_serves_its_own_addresses_and_is_no_way_through():
    estate = [
        way((0, 0), (0.8, 0.6), (4, 3), highway="primary", access="private"),
        way((0.8, 0.6), (0.8, 1.6), highway="primary"),  # it is not marked, but lies behind the gates
    ]
    places = {"Gate": (0, 0), "House": (0.8, 0.6), "Lane": (0.8, 1.6), "Beyond": (4, 3)}
    expected = [[0, 1, 2, 7], [1, 0, 1, 4], [2, 1, 0, 5], [7, 4, 5, 0]]
    assert drives([LOOP, *estate], places, places) == pytest.approx(np.array(expected), abs=2e-3)


@pytest.mark.parametrize(
    ("tags", "is_in_the_way"),
    [
        ({"railway": "rail"}, True),
        ({"railway": "light_rail"}, True),
        ({"highway": "motorway"}, True),
        ({"railway": "rail", "tunnel": "yes"}, False),
        ({"highway": "motorway", "bridge": "viaduct"}, False),
        ({"railway": "tram"}, False),
        ({"railway": "abandoned"}, False),
    ],
)
def test_a_place_does_not_join_a_road_beyond_a_railway_or_a_motorway(tags, is_in_the_way):
    lane = way((4, 0), (4, -0.7), (2, -0.7), highway="primary")
    found = drives([LOOP, lane, way((1, -0.1), (3, -0.1), **tags)], {"T": (2, -0.3)})
    assert found[0, 0] == pytest.approx(6.7 + 0.4 * OFF_ROAD if is_in_the_way else 2 + 0.3 * OFF_ROAD, abs=2e-3)


@pytest.mark.parametrize("tags", [{"bridge": "yes"}, {"tunnel": "yes"}])
def test_a_place_does_not_join_a_bridge_or_a_tunnel(tags):
    found = drives([LOOP, way((0, 0), (4, 3), highway="primary", **tags)], {"T": (0.4, 0.3)})
    assert found[0, 0] == pytest.approx(0.4 + 0.3 * OFF_ROAD, abs=2e-3)


SEA = [
    way((4.2, -5), (4.2, 8), natural="coastline"),
    way((4.4, 0), (7, 0), (7, 2), (4.4, 2), (4.4, 0), natural="coastline"),
]
ISLAND_ROAD = way((4.6, 1), (6.6, 1), highway="primary")
FAR_ROAD = way((5, 1), (7, 1), highway="primary")


@pytest.mark.parametrize(
    ("ways", "on_the_island"),
    [([*SEA, ISLAND_ROAD], 1), (SEA, OFF_ROAD), ([FAR_ROAD], 1)],
    ids=["roads", "no roads", "no coast"],
)
def test_an_island_with_no_link_cannot_be_reached(ways, on_the_island):
    with pytest.warns(UserWarning, match="is on an island"):
        found = drives([LOOP, *ways], {"Town": (2, 0), "Isle": (5.2, 1)}, {"S": (0, 0), "Quay": (6.2, 1)})
    assert found == pytest.approx(np.array([[2, np.inf], [np.inf, on_the_island]]), abs=2e-3)


@pytest.mark.parametrize("has_ferry", [True, False])
def test_an_import_keeps_the_island_and_its_ferry(has_ferry):
    ferry = way((4, 0), (4.6, 1), route="ferry", duration="00:30")
    write_map([LOOP, *SEA, ISLAND_ROAD, *[ferry] * has_ferry])
    rng, count = np.random.default_rng(0), 600
    east, on_the_island = rng.uniform(0, 2, count), rng.random(count) < 0.3
    lat, lon = np.array(
        [degrees((4.6 + km, 1) if isle else (km, 0)) for km, isle in zip(east, on_the_island, strict=True)]
    ).T
    came = pd.Timestamp("2024-03-01") + pd.to_timedelta(np.sort(rng.integers(200 * 86400, size=count)), "s")
    arrived = came + pd.to_timedelta(((2 + east) * 60 * rng.lognormal(0, 0.2, count)).round(), "s")
    log = {"Received": came, "On Scene": arrived, "Cleared": arrived + pd.Timedelta(minutes=10), "Lat": lat, "Lon": lon}
    pd.DataFrame(log | {"Unit": np.where(on_the_island, "Isle 1", "Town 1")}).to_csv("calls.csv", index=False)
    stations = [("Town", *degrees((0, 0))), ("Isle", *degrees((4.6, 1)))]
    pd.DataFrame(stations, columns=["name", "lat", "lon"]).to_csv("stations.csv", index=False)
    result = imported("import", "calls.csv", "--bases", "stations.csv", "--roads", "town.osm")
    assert result.rows == [("Isle 1", "Isle"), ("Town 1", "Town")]
    assert result.instance.has_route.all() == has_ferry
    assert result.instance.geographies[0].origin_minutes.max(axis=0).min() > 20
    assert "Checked against history" in result.notes


def test_a_ferry_whose_route_states_the_duration():
    ways = [way((4, 0), (4.3, 0.5), route="ferry"), way((4.3, 0.5), (4.6, 1)), LOOP, *SEA, ISLAND_ROAD]
    folder = write_town(ways, {"Isle": (5.6, 1)}, {"S": (0, 0)})
    write_map(ways, folder / "town.osm", relations=[([0, 1], {"type": "route", "route": "ferry", "duration": "00:25"})])
    assert load_instance(folder).geographies[0].minutes[0, 0] == pytest.approx(4 + 25 + 1, abs=2e-3)
