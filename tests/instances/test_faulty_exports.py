"""Small, invented logs with the faults of real exports. Each must give its known result, or a warning."""

import contextlib
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cities import DATA
from commands import run
from logs import make_log, save

from shiftcube.instances import load_instance
from shiftcube.model.distances import distances_km


class Import:
    def __init__(self, *args, case=None):
        if case:
            shutil.copytree(DATA / "exports" / case, ".", dirs_exist_ok=True)
        shutil.rmtree("city", ignore_errors=True)
        bases = () if "--bases" in args else ("--bases", "stations.csv")
        self.output = " ".join(run("import", *args, *bases, "--out", "city").split())
        self.instance = load_instance("city")
        self.rates = self.instance.demand.calls_per_hour.sum(axis=1)
        self.used = int(re.search(r"([\d,]+) used", self.output.split(" Rows: ")[1])[1].replace(",", ""))
        self.busy = pd.read_csv("city/busy-units.csv")
        notes = Path("city/import-notes.txt").read_text().split("\n\n")
        self.warnings = " ".join(notes[1].split()) if notes[1].startswith("Warnings") else ""


def refusal(*args, case=None):
    if case:
        shutil.copytree(DATA / "exports" / case, ".", dirs_exist_ok=True)
    return run("import", *args, "--bases", "stations.csv", "--out", "refused", status=2)


def imported(log, *args, **saving):
    save(log, **saving)
    return Import("calls.csv", *args)


@pytest.mark.parametrize(
    ("case", "args", "rows", "rate"),
    [
        ("compact-stamps", ["calls.csv"], 240, 1),
        ("compact-stamps", ["quoted.csv"], 240, 1),
        ("containers", ["calls.zip"], 240, 1),
        ("containers", ["no-header.csv"], 240, 1),
        ("containers", ["no-header.csv", "--time", "1", "--lat", "2", "--lon", "3"], 240, 1),
        ("containers", ["part1.csv", "part2.csv"], 240, 1),
        ("containers", ["calls.csv", "--bases", "stations.geojson"], 240, 1),
        ("empty-hours", ["calls.csv", "--time", "EVENTTM", "--date", "EVENTDT"], 240, 1),
        ("empty-hours", ["calls.csv"], 240, 1),
        ("empty-hours", ["calls2.csv"], 240, 1),
        ("location-with-address", ["calls.csv"], 200, 1.04),
        ("location-with-address", ["one-line.csv"], 200, 1.04),
        ("projected-coordinates", ["calls.csv", "--crs", "EPSG:3857"], 240, 1),
        ("where-prefix", ["calls.csv", "--where", "title=EMS*"], 120, 0.5),
    ],
)
def test_an_unusual_export_is_read_in_full_with_no_warning(case, args, rows, rate):
    found = Import(*args, case=case)
    assert (found.used, len(found.instance.bases), found.warnings) == (rows, 3, "")
    assert found.rates.mean() == pytest.approx(rate, abs=0.01)
    assert distances_km(found.instance.bases.points, found.instance.atoms.points).min(axis=0).max() < 5


def test_a_clear_time_after_midnight_with_the_calls_date():
    found = Import("calls.csv", case="clear-after-midnight")
    assert (found.used, found.warnings.count("Warning:")) == (360, 1)
    assert "hours are a guess, since the log does not name its units" in found.warnings
    assert found.rates.mean() == pytest.approx(1.5, rel=1e-4)
    assert found.rates[23] == pytest.approx(1.3, abs=0.2)
    assert found.busy.observed.mean() == pytest.approx(1.5 * 75 / 60, abs=0.01)


def test_the_logs_own_share_is_printed_and_the_drives_are_fitted_to_it():
    found = Import("calls.csv", case="drive-ignored")
    assert "the whole log reached 64.6% of calls within 10 minutes" in found.output
    assert re.search(r"Service level +6[2-7]\.", run("evaluate", "city", "--out", "today"))


def test_dates_alone_are_refused_with_a_remedy():
    message = refusal("calls.csv", "--time", "EVENTDT", case="empty-hours")
    assert "dates alone, such as '03/13/2021 12:00:00 AM'" in message
    assert "--time 'EVENTTM' --date 'EVENTDT'" in message


def test_unix_times_ask_for_a_zone():
    assert "--timezone" in Import("calls.csv", case="epoch-is-utc").warnings
    found = Import("calls.csv", "--timezone", "America/New_York")
    assert (found.rates.argmin(), found.warnings) == (pytest.approx(4, abs=1), "")


def test_the_grid_is_fine_enough_for_the_target():
    instance = Import("calls.csv", case="grid-too-coarse").instance
    shares = instance.demand.atom_calls / instance.demand.calls
    assert instance.geographies[0].minutes.min(axis=0) @ shares == pytest.approx(7.3, abs=0.15)
    assert (
        "atoms are too large for 10 minutes: from the nearest base, 76%"
        in Import("calls.csv", "--grid-km", 50).warnings
    )


def test_projected_coordinates_are_named_as_such():
    message = refusal("calls.csv", case="projected-coordinates")
    assert "look projected" in message
    assert "'-11130296.0', '4869267.7'" in message
    assert "not a known coordinate system" in refusal("calls.csv", "--crs", "EPSG:1")
    assert "try --crs EPSG:3857" in refusal("calls.csv", "--crs", "EPSG:3395", "--lat", "X", "--lon", "Y")


def test_stamps_are_recognised_by_their_words():
    found = Import("calls.csv", case="stamps-not-recognised")
    assert (found.instance.service.turnout_minutes, found.instance.service.on_scene_minutes) == (1, 75)
    assert found.busy.modelled.mean() == pytest.approx(1.35, abs=0.01)


@pytest.mark.parametrize("args", [[], ["--count", "incidents"]])
def test_a_status_feed_counts_each_call_once(args):
    found = Import("calls.csv", *args, case="status-feed")
    assert found.rates.mean() == pytest.approx(1, rel=1e-4)
    assert (np.hypot(found.instance.atoms.lat - 40.04, found.instance.atoms.lon + 100.05) > 0.01).all()
    assert "288 rows repeat a call" in found.warnings
    assert Import("calls.csv", "--count", "dispatches").rates.mean() == pytest.approx(4, rel=1e-4)


def test_a_jump_in_demand_is_warned_of_and_since_removes_it():
    assert "pass --since 2021-03-11" in Import("calls.csv", case="thin-weeks").warnings
    found = Import("calls.csv", "--since", "2021-03-11")
    assert (found.rates.mean(), found.warnings) == (pytest.approx(1.5, rel=1e-4), "")


def test_calls_with_no_place_stay_in_the_rates():
    found = Import("calls.csv", case="unlocated-calls")
    assert (found.rates.mean(), *found.busy[["modelled", "observed"]].mean()) == pytest.approx([1.25] * 3, abs=0.01)
    assert "20.0% of calls have no place" in found.warnings
    assert found.instance.atoms.lat.min() > 39


def test_zones_with_no_coordinates():
    assert "--zones" in refusal("calls.csv", "--zone", "ZIPCODE", case="zones-only")
    Path("zones.csv").write_text(
        "town,zip,lat,lon\nA,90001,40.01,-100.01\nB,90002,39.99,-100.01\nC,90003,40,-99.98\nD,90004,40,-99\n"
    )
    for args in (["--travel", "travel.csv"], ["--zones", "zones.csv", "--district", "town"]):
        found = Import("calls.csv", "--zone", "ZIPCODE", *args)
        assert found.instance.atoms.names == ("90001", "90002", "90003")
        assert found.rates.mean() == pytest.approx(1, rel=1e-4)
    assert list(found.instance.atoms.lat) == [40.01, 39.99, 40]
    assert found.instance.districts.names == ("A", "B", "C")
    Path("zones.csv").write_text("zip,lat,lon\n90001,40.01,-100.01\n90002,39.99,-100.01\n")
    found = Import("calls.csv", "--zone", "ZIPCODE", "--zones", "zones.csv")
    assert found.rates.mean() == pytest.approx(1, rel=1e-4)
    assert "are in zones that zones.csv lacks" in found.warnings


def test_a_feed_with_units_whose_stamps_fill_in_row_by_row():
    log = make_log(4).assign(Unit=lambda log: "M" + (log.index % 30).astype(str))
    stages = ["Unit", "Dispatched", "En Route", "On Scene", "Cleared"]
    feed = pd.concat([log.assign(**dict.fromkeys(stages[k:])) for k in (0, 2, 3, 4, 5)]).sample(frac=1, random_state=0)
    expected, found = imported(log), imported(feed)
    assert (found.used, found.instance.service) == (len(log), expected.instance.service)
    assert "80.0% of rows were dropped" in found.warnings


def test_many_calls_on_one_point_are_warned_of_and_the_remedy_works():
    log = make_log(4)[["Received", "Lat", "Lon"]]
    log.loc[::5, ["Lat", "Lon"]] = 52.1, 4.1
    assert "20% of calls are on one exact point, 52.10000,4.10000" in imported(log).warnings
    found = imported(log, "--placeholder=52.10000,4.10000")
    assert (found.used, found.instance.atoms.lat.max() < 52.05) == (len(log), True)


def test_hours_with_no_calls_and_rows_with_no_clock():
    log = make_log(10)[["Received", "Lat", "Lon"]]
    assert "No call at all came in 12 hours of the day" in imported(log[log.Received.dt.hour >= 12]).warnings
    assert "lost their AM and PM" in imported(log, date_format="%Y-%m-%d %I:%M").warnings
    expected = imported(log).rates
    found = imported(log.assign(Received=log.Received.where(log.index % 5 > 0, log.Received.dt.normalize())))
    assert f"{len(log[::5])} rows have a date with no time of day" in found.warnings
    assert list(found.rates) == pytest.approx(list(expected), abs=0.5)


@pytest.mark.parametrize("seed", range(4))
def test_a_quiet_countys_silences_are_not_gaps_and_raise_no_warning(seed):
    log = make_log(365)[["Received", "Lat", "Lon"]].sample(frac=0.006, random_state=seed)
    found = imported(log)
    assert (found.used, found.warnings, "Missing" in found.output) == (len(log), "", False)
    assert found.rates.sum() == pytest.approx(len(log) / 365, rel=0.03)


@pytest.fixture(scope="module")
def with_usual_headings(tmp_path_factory):
    """A log, and its import under the usual headings."""
    log = make_log(3).drop(columns="Unit").assign(Hospital=lambda log: log.Cleared, Seconds=360)
    with contextlib.chdir(tmp_path_factory.mktemp("usual-headings")):
        return log, imported(log)


@pytest.mark.parametrize(
    "headings",
    [
        "INCIDENT_DATETIME FIRST_ASSIGNMENT_DATETIME FIRST_ACTIVATION_DATETIME FIRST_ON_SCENE_DATETIME "
        "INCIDENT_CLOSE_DATETIME",
        "Time_PhonePickUp Time_Assigned Time_Enroute Time_ArrivedAtScene Time_Call_Cleared",
        "CALLRCVDDT DISPATCHEDDT ENROUTEDT ARRIVEDDT CLEAREDDT",
        "dtReported dtUnitNotified dtResponding dtArrScene dtBackInService",
    ],
)
def test_headings_in_any_spelling(headings, with_usual_headings):
    log, expected = with_usual_headings
    names = dict(zip(["Received", "Dispatched", "En Route", "On Scene", "Cleared"], headings.split(), strict=True))
    others = {"Hospital": "FirstHospArrivalTime", "Seconds": "DispatchResponseSeconds", "Lat": "GeoY", "Lon": "GeoX"}
    found = imported(log.rename(columns=names | others).iloc[:, ::-1])
    assert (found.instance.service, list(found.rates)) == (expected.instance.service, list(expected.rates))
    assert "not used: 'FirstHospArrivalTime'" in found.output


def test_unused_stamps_are_a_warning_when_a_units_are_missing():
    log = make_log(3).rename(columns={"On Scene": "Eintreffen", "Cleared": "Frei"})
    assert "'Eintreffen', 'Frei'. If one is a unit's, name it with --arrival or --available" in imported(log).warnings


def test_a_refusal_shows_the_cell():
    log = make_log(2)[["Received", "Lat", "Lon"]]
    save(log.assign(Received="3rd of March, teatime"))
    assert "'3rd of March, teatime' cannot be read" in refusal("calls.csv")
    save(log.assign(Lat="north", Lon="east"))
    assert "The first is 'north', 'east'" in refusal("calls.csv")


@pytest.mark.parametrize("header", [True, False])
def test_no_address_or_free_text_reaches_the_instance(header):
    log = make_log(4).assign(Unit="Caller says SECRET has fallen and cannot get up", Notes='SECRET, "Smith"\nflat 2')
    log["Location"] = "12 SECRET St\n(" + log.pop("Lat").astype(str) + ", " + log.pop("Lon").astype(str) + ")"
    log = log.astype({"Received": str, "Cleared": str})
    log.loc[::9, "Location"], log.loc[::13, "Received"], log.loc[::17, "Cleared"] = "SECRET Lane", "SECRET", "SECRET"
    found = imported(log, *([] if header else ["--time", "4"]), header=header)
    run("optimize", "city", "--iterations", 10, "--no-verify", "--budget", 200, "--out", "city-plan")
    assert found.used == len(log) - len(log[::13])
    assert not [path for path in Path().glob("city*/**/*") if path.is_file() and "SECRET" in path.read_text()]
