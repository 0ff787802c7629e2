"""Small, invented inputs that are easily misread. Their right results come from how each was made, or from geometry."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cities import DATA
from commands import one_line, run, summary_of
from imports import GIVEN_TRAVEL, imported

from shiftcube.instances import load_instance

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")
USUAL = ("calls.csv", "--bases", "stations.csv")


def copy(case):
    shutil.copytree(DATA / case, ".", dirs_exist_ok=True)


def import_of(case, *arguments):
    copy(case)
    return imported("import", *(arguments or USUAL))


def calls_an_hour(result):
    return result.instance.demand.calls / 24


def mean_drive(result):
    instance = result.instance
    return instance.geographies[0].minutes.min(axis=0) @ instance.demand.atom_calls / instance.demand.calls


@pytest.mark.parametrize(
    ("case", "arguments", "rows", "rate"),
    [
        ("clock-as-integer", USUAL, 300, 0.6),
        ("clock-on-a-dummy-date", USUAL, 300, 0.6),
        ("clock-on-a-dummy-date", (*USUAL, "--time", "call_time", "--date", "call_date"), 300, 0.6),
        ("sql-server-dates", USUAL, 300, 0.6),
        ("log-over-several-sheets", ("calls.xlsx", "--bases", "stations.csv"), 300, 0.6),
        ("one-incident-number-for-many", USUAL, 1200, 1.67),
        ("one-incident-number-for-many", (*USUAL, "--incident", "incident_id"), 1200, 1.67),
    ],
)
def test_every_call_of_a_log_counts(case, arguments, rows, rate):
    result = import_of(f"exports/{case}", *arguments)
    assert f" {rows:,} used " in result.notes
    assert calls_an_hour(result) == pytest.approx(rate, abs=0.01)


def test_a_stub_incident_number_is_named_with_the_column_that_has_the_true_ones():
    warnings = import_of("exports/one-incident-number-for-many", *USUAL, "--incident", "incident_id").warnings
    assert "joins no rows" in warnings
    assert "--incident 'event_id'" in warnings


def test_a_download_that_the_server_cut_short_is_warned_of():
    assert "cut the download short" in import_of("exports/arcgis-cut-short", "calls.geojson", *USUAL[1:]).warnings


def test_the_columns_that_place_most_calls_are_used():
    result = import_of("exports/coordinates-blank-at-first")
    assert "lat 'Location - Latitude' lon 'Location - Longitude'" in result.notes
    assert "1,100 with no place" in result.notes


def test_a_date_in_three_columns_is_joined():
    result, log = import_of("exports/day-month-year-columns"), pd.read_csv("calls.csv")
    days = len(log[["Day", "Month", "Year"]].drop_duplicates())
    assert calls_an_hour(result) == pytest.approx(len(log) / days / 24, rel=0.01)


def test_a_unix_time_of_nines_drops_only_its_row():
    result = import_of("exports/epoch-sentinel-pandas-2", *USUAL, "--timezone", "America/Chicago")
    assert list(pd.read_csv(result.folder / "dropped-rows.csv").reason) == ["dropped: blank or unreadable time"]


@pytest.mark.parametrize("named", [(), ("--arrival", "ONS_TIME")])
def test_naming_the_arrival_does_not_move_the_clock(named):
    notes = import_of("exports/named-arrival-moves-the-clock", *USUAL, *GIVEN_TRAVEL, *named).notes
    assert "time 'DSP_TIME' dispatch 'DSP_TIME' enroute 'ENR_TIME' arrival 'ONS_TIME'" in notes
    assert " 900 used " in notes
    assert "of calls were reached within" in notes


def test_pdt_is_not_the_afternoon():
    result = import_of("exports/pdt-read-as-pm")
    Path("calls.csv").write_text(Path("calls.csv").read_text().replace(" PDT", ""))
    assert " 400 used " in result.notes
    assert (result.instance.demand.calls_per_hour == imported("import", *USUAL).instance.demand.calls_per_hour).all()


def test_stamps_that_name_the_local_zone_are_not_converted():
    result = import_of("exports/zone-names-taken-for-utc", *USUAL, "--timezone", "America/New_York")
    assert (result.folder / "demand.csv").read_text() == (imported("import", *USUAL).folder / "demand.csv").read_text()


@pytest.mark.parametrize("named", [(), ("--arrival", "response_seconds")])
def test_a_response_in_seconds_gives_the_arrival(named):
    result = import_of("exports/response-as-seconds", *USUAL, *GIVEN_TRAVEL, *named)
    share = (pd.read_csv("calls.csv").response_seconds <= 600).mean()
    assert f"the whole log reached {share:.1%} of calls within 10 minutes" in result.notes


def test_a_file_with_no_header_has_no_width():
    columns = ("--time", 3, "--lat", 4, "--lon", 5, "--incident", 2, "--where", "1=CALL")
    days = (f"day{day}.txt" for day in range(1, 7))
    result = import_of("exports/short-first-row-no-header", *days, *USUAL[1:], *columns)
    assert " 360 used " in result.notes
    assert calls_an_hour(result) == pytest.approx(2.5, abs=0.01)


ZONES = ("--zone", "beat", "--zones")


@pytest.mark.parametrize(
    ("case", "options", "base", "minutes"),
    [
        ("crs-feet-for-metres", ("--crs", "EPSG:2228"), (36.7, -119.8), 5.2),
        ("projected-thousands", ("--crs", "EPSG:27700"), (52.5, -1.5), 4.6),
        ("x-is-northing-both", ("--crs", "EPSG:3021"), (59.3, 18.1), 4.2),
        ("esri-json-polygons", (*ZONES, "zones.json"), (47.3, 8.5), 4.9),
        ("geometry-collection", (*ZONES, "zones.geojson"), (47.3, 8.5), 4.9),
        ("shapefile-with-gap", (*ZONES, "zones.shp"), (47.3, 8.5), 4.9),
    ],
)
def test_a_town_lands_where_it_is(case, options, base, minutes):
    result = import_of(f"places/{case}", *USUAL, *options)
    assert result.instance.bases.points[:, 0] == pytest.approx(base, abs=0.1)
    assert mean_drive(result) == pytest.approx(minutes, abs=0.06)
    if "--crs" in options:
        assert f"({options[1]}), and is converted" in result.notes
    else:
        atoms = result.instance.atoms
        assert atoms.points[:, atoms.index["East"]] == pytest.approx((47.3, 8.525))


def test_metres_for_feet_are_refused_with_the_system_that_fits():
    copy("places/crs-feet-for-metres")
    message = one_line(run("import", *USUAL, "--crs", "EPSG:26944", "--out", "city", status=2))
    assert "far outside the area" in message
    assert "--crs EPSG:2228" in message


def test_a_datum_in_a_prj_file_is_followed():
    bases = import_of("places/datum-in-degrees", "calls.csv", "--bases", "stations.shp").instance.bases
    assert bases.points[:, bases.index["North"]] == pytest.approx((35.715, 139.69), abs=5e-5)


def test_a_station_with_its_coordinates_swapped_is_named():
    warnings = import_of("places/one-station-swapped").warnings
    assert "'Old Harbour'" in warnings
    assert "swapped" in warnings


@pytest.mark.parametrize("stated_by", ["cpg", "language byte", "option"])
def test_a_shapefiles_names_are_read_in_its_code_page(stated_by):
    copy("places/shapefile-code-page")
    table, options = Path("stations.dbf").read_bytes(), ()
    expected = table[int.from_bytes(table[8:10], "little") :].decode("iso8859-2")
    if stated_by == "language byte":
        Path("stations.cpg").unlink()
        Path("stations.dbf").write_bytes(
            table[:29] + bytes([200]) + table[30 : -len(expected)] + expected.encode("cp1250")
        )
    elif stated_by == "option":
        Path("stations.cpg").write_text("1252")
        options = ("--encoding", "iso8859-2")
    names = imported("import", "calls.csv", "--bases", "stations.shp", *options).instance.bases.names
    assert not "".join(names).isascii()
    assert all(name in expected for name in names)


def test_merged_day_cells_hold_for_every_row_that_they_cover():
    copy("tables/merged-day-cells")
    instance = load_instance("city")
    assert (instance.plan_cost(instance.plan), instance.plan.unit_hours(10080)) == (31200, 312)


def test_a_night_that_names_its_days_twice_ends_the_next_morning():
    copy("tables/night-with-same-days")
    with pytest.warns(UserWarning, match="end on the next day"):
        assert load_instance("city").plan.unit_hours(10080) == 84 + 60 + 12


def test_a_drive_of_9999_is_never_driven_in_silence():
    copy("tables/unreachable-pair")
    with pytest.warns(UserWarning, match="9999 minutes is driven as written.*write none"):
        load_instance("city")
    travel, settings = Path("city/travel.csv"), Path("city/instance.toml")
    nines = travel.read_text()
    travel.write_text(nines.replace("9999", "none"))
    run("evaluate", "city", "--out", "none")
    assert summary_of("none")["service_level"] == pytest.approx(0.827, abs=0.003)  # from a separate simulation
    travel.write_text(nines)
    settings.write_text(settings.read_text().replace("format = 2", "format = 3"))
    assert "no route" in one_line(run("evaluate", "city", "--out", "nines"))
    assert summary_of("nines")["service_level"] == summary_of("none")["service_level"]


@pytest.mark.parametrize(
    ("case", "minutes"),
    [
        ("fence-across-the-road/city", 10),
        ("gated-estate/city", 12.4),
        ("joins-a-viaduct/city", 10.1),
        ("track-at-its-speed-limit/city", 10),
        ("road-bus-mall", 12),
        ("road-closed-one-way", 24),
        ("road-too-low", 24),
    ],
)
def test_a_drive_takes_the_way_that_is_open(case, minutes):
    assert load_instance(DATA / "roads" / case).geographies[0].minutes.max() == pytest.approx(minutes, abs=0.06)


def test_a_history_file_is_refused():
    assert "several versions" in run("evaluate", DATA / "roads/road-history-file", "--out", "result", status=2)


@pytest.mark.parametrize("has_ferry", [True, False])
def test_a_search_keeps_the_islands_only_station(has_ferry):
    copy("roads/ferry-island")
    if not has_ferry:
        Path("city/map.osm").write_text(Path("city/map.osm").read_text().replace('v="ferry"', 'v="canoe"'))
    to_the_quay = load_instance("city").geographies[0].origin_minutes[:, 2]
    assert to_the_quay == pytest.approx([2 + 40 + 0.3 if has_ferry else np.inf, 3], abs=0.02)
    run("optimize", "city", "--iterations", 200, "--seed", 1, "--out", "result")
    assert set(pd.read_csv("result/plan.csv").base) == {"Main", "Isle"}
