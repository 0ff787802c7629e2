"""Logs that can be read in a way that gives a wrong number. Each must give the right one, or a warning."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import run
from logs import make_log, save

from shiftcube.instances.files import InputNotice, Problems
from shiftcube.instances.importer import LogOptions
from shiftcube.instances.importer.log import read_calls
from shiftcube.model.inputs.instance import Places

LOG = make_log(days=14)
MINUTE = pd.Timedelta(minutes=1)


def read(*logs, **options):
    files = [Path(f"part{k}.csv") for k in range(len(logs))]
    for log, file in zip(logs, files, strict=True):
        log.to_csv(file, index=False)
    stations = Places(("North",), np.array([52.0]), np.array([4.0]))
    return read_calls(
        LogOptions(**{"files": tuple(files)} | options),
        stations,
        True,
        "zone" in options.get("columns", {}),
        Problems(),
    )


def with_second_units():
    later = LOG.assign(Unit="M2", **{name: LOG[name] + 3 * MINUTE for name in ("Dispatched", "On Scene", "Cleared")})
    return pd.concat([LOG, later[::2]]).drop(columns="En Route").sort_values("Incident Number")


@pytest.mark.parametrize(
    ("calls", "units"),
    [("LastClearTime", "UnitClearTime"), ("Call Closed", "Apparatus Cleared"), ("Closed", "Released")],
)
def test_a_units_stamp_is_taken_before_its_calls(calls, units):
    log = with_second_units()
    log.insert(0, calls, log.groupby("Incident Number").Cleared.transform("max"))
    found = read(log.rename(columns={"Cleared": units}))
    assert (found.headings["available"], found.warnings) == (units, [])
    assert "it is the call's and not each unit's" in read(log.drop(columns="Cleared")).warnings[0]


def test_headings_of_real_systems():
    names = {
        "Incident Number": "Response Incident Number (eResponse.03)",
        "Unit": "Response EMS Unit Call Sign (eResponse.14)",
        "Dispatched": "Unit Notified By Dispatch (eTimes.03)",
        "On Scene": "At Scene",
        "Lat": "LATITUDE_X",
        "Lon": "LONGITUDE_X",
    }
    decoys = pd.DataFrame({"Dispatch Notified (eTimes.02)": LOG.Received, "Arrival Time": LOG.Cleared - MINUTE})
    log = decoys.assign(Unit=np.where(LOG.index % 4, "", "Flat 3")).join(LOG.rename(columns=names))
    headings = read(log).headings
    assert [headings[role] for role in ("incident", "unit", "dispatch", "arrival", "lat", "lon")] == [*names.values()]


def test_repeats_without_incident_numbers():
    plain = LOG.drop(columns="Incident Number")
    assert len(read(pd.concat([plain.assign(Patient=1), plain[::5].assign(Patient=2)])).calls) == len(LOG)


@pytest.mark.parametrize("lacking", [[], ["Incident Number"], ["Incident Number", "Unit"]])
def test_files_that_overlap_where_one_has_lost_its_seconds(lacking):
    log = LOG.drop(columns=lacking)
    cut = log[900:].apply(lambda column: column.dt.floor("min") if column.dtype.kind == "M" else column)
    assert len(read(log[:1300], cut).calls) == len(LOG)


def test_identical_rows_are_calls_where_times_are_cut_to_the_hour():
    log = pd.DataFrame({"Received": LOG.Received.dt.floor("h"), "Zone": LOG.index % 2})
    assert len(read(log, columns={"zone": "Zone"}).calls) == len(LOG)


def test_one_file_in_local_time_and_one_in_utc():
    log = LOG[["Received", "Lat", "Lon"]]
    in_utc = log[1000:].assign(Received=(log.Received - 9 * 60 * MINUTE).dt.strftime("%Y-%m-%dT%H:%M:%SZ"))
    assert "name a time zone and the rest do not" in read(log[:1000], in_utc).warnings[0]
    assert (read(log[:1000], in_utc, timezone="Asia/Tokyo").calls.came == read(log).calls.came).all()


def test_clear_times_that_no_crew_gave():
    true, given = (LOG.Cleared - LOG.Dispatched) / MINUTE, LOG.index % 12 > 0
    timed_out = read(LOG.assign(Cleared=LOG.Cleared.where(given, LOG.Received + 480 * MINUTE)))
    assert "clear exactly 480 minutes after their call" in timed_out.warnings[0]
    zeros = read(LOG.assign(Cleared=LOG.Cleared.dt.strftime("%H:%M:%S").where(given, "00:00:00")))
    for found in (timed_out, zeros):
        assert np.nanmean(found.calls.busy) == pytest.approx(true[given].mean())


def test_blurred_coordinates_and_swapped_dates():
    assert "at most one decimal" in read(LOG.round({"Lat": 1, "Lon": 1})).warnings[0]
    log = make_log(days=20)[["Received", "Lat", "Lon"]]
    swapped = log.Received.dt.strftime("%Y-%d-%m %X").where(log.Received.dt.day <= 12, log.Received.astype(str))
    assert "if day and month were swapped" in " ".join(read(log.assign(Received=swapped)).warnings)


def test_times_of_day_that_lost_their_zeros():
    log = LOG[["Lat", "Lon"]].assign(Date=LOG.Received.dt.date, Time=LOG.Received.dt.strftime("%H%M").astype(int))
    assert (read(log).calls.came == read(LOG).calls.came // 1).all()


def test_where_takes_a_value_with_a_comma():
    log = LOG.assign(Type=np.array(["Aid", "Medic, 7 per Rule", "Fire"])[LOG.index % 3])
    assert len(read(log, where=("Type=Aid,Medic, 7 per Rule",)).calls) == (log.Type != "Fire").sum()


def test_an_archives_other_tables_are_named_and_not_read():
    with zipfile.ZipFile("calls.zip", "w") as archive:
        archive.writestr("a_dictionary.csv", "field,meaning\nUnit,Its call sign")
        archive.writestr("calls.csv", LOG.to_csv(index=False))
    with pytest.warns(InputNotice, match="a_dictionary.csv is not read"):
        assert len(read(files=(Path("calls.zip"),)).calls) == len(LOG)


def test_an_address_among_the_units_reaches_no_file_and_notes_are_kept():
    log = LOG.assign(Unit=[f"SEE {k} SECRET ST" if k % 40 == 0 else f"M{k % 14}" for k in range(len(LOG))])
    run(*save(log), "--where", "Type=MEDIC,BOAT", "--out", "city")
    texts = {path.name: path.read_text() for path in Path("city").rglob("*.*")}
    assert "backtest.csv" in texts
    assert not [name for name, text in texts.items() if "SECRET" in text]
    assert "no row has 'boat'" in texts["import-notes.txt"]
