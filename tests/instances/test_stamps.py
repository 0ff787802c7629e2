"""Timestamps in many notations, against dateutil's parser and against the times that they were made from."""

import datetime as dt
import random
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from dateutil import parser
from hypothesis import given
from hypothesis import strategies as st
from logs import make_log

from shiftcube.instances.files import Problems
from shiftcube.instances.importer import LogOptions
from shiftcube.instances.importer.log import read_calls
from shiftcube.instances.importer.log.notations import Notation, notation_of, parse_column
from shiftcube.instances.importer.log.time_zones import offsets_of
from shiftcube.instances.importer.log.timestamps import FORM, MONTH_FIRST, ZONE, parse_stamps
from shiftcube.model.inputs.instance import Places

BASES = Places(("North",), np.array([52.0]), np.array([4.0]))
EPOCH = dt.datetime(1970, 1, 1)
DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%m/%d/%Y",
    "%m/%d/%y",
    "%b {day:2} %Y",
    "%B {day}, %Y",
    "%d %b %Y",
    "%d-%b-%Y",
    "%b-%d-%Y",
]
CLOCKS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.000", "%I:%M %p", "{hour:2}:%M%p", "{hour}:%M:%S %p"]
ZONES = {"": None, " UTC": 0, " -0500": -5, " +05:30": 5.5, " PDT": -7, " PST": -8, " AEST": 10, " CET": 1, " AKDT": -8}
LAYOUTS = [
    "{date} {clock}{zone}",
    "%a, {date} {clock}{zone}",
    "{clock}{zone} {date}",
    "%a %b {{day:2}} {clock}{zone} %Y",
]


def test_generated_stamps_are_read_as_dateutil_reads_them():
    rng, cells = random.Random(0), []
    for _ in range(4000):
        moment = dt.datetime(2001, 1, 1) + dt.timedelta(seconds=rng.randrange(10**9))
        form = rng.choice(LAYOUTS).format(date=rng.choice(DATES), clock=rng.choice(CLOCKS), zone=rng.choice([*ZONES]))
        cells.append(moment.strftime(form.format(day=moment.day, hour=(moment.hour - 1) % 12 + 1)))
    named = {name.strip(): 3600 * hours for name, hours in ZONES.items() if name[1:].isalpha()}
    theirs, ours = [parser.parse(cell, tzinfos=named) for cell in cells], parse_stamps(cells)
    seconds = [(moment.replace(tzinfo=None) - EPOCH).total_seconds() for moment in theirs]
    assert [cell for cell, one, other in zip(cells, ours[MONTH_FIRST], seconds, strict=True) if one != other] == []
    offsets = [moment.utcoffset().total_seconds() if moment.tzinfo else np.nan for moment in theirs]
    np.testing.assert_array_equal(offsets_of(ours[ZONE]), offsets)


@pytest.mark.parametrize(
    "text",
    [
        "3/4/2024 5:07 p. m.",
        "3/4/2024 5:07\u202fp.\u00a0m.",
        " 3/ 4/2024 17:07",
        "5:07 PM on Mon, Mar 4, 2024 EST",
        "04/Mar/2024:17:07:00 +0000",
        "Mon Mar 04 2024 17:07:00 GMT-0500 (Eastern Standard Time)",
        "2024-03-04 17:07 America/New_York",
        "2024-03-04T17:07+01:00[Europe/Paris]",
        "2024-03-04 17:07 Pacific Standard Time",
        "2024. 03. 04. 17:07",
    ],
)
def test_stamps_that_dateutil_does_not_know(text):
    assert parse_stamps([text])[MONTH_FIRST, 0] == (dt.datetime(2024, 3, 4, 17, 7) - EPOCH).total_seconds()


@given(
    st.lists(st.text("0123456789:/-. ,TZapmMarPDT+(\u00e9", max_size=30), min_size=1, max_size=30),
    st.sampled_from(Notation),
)
def test_any_text_gives_a_time_or_nothing(cells, notation):
    for own in (notation, notation_of(cells, "Response time")):
        stamps = parse_column(cells, own)
        assert stamps.shape == (4, len(cells))
        assert np.isfinite(stamps[FORM]).all()
        assert not np.isinf(stamps).any()


def calls_of(log, **options):
    log.to_csv("calls.csv", index=False)
    return read_calls(LogOptions((Path("calls.csv"),), **options), BASES, True, False, Problems())


@pytest.mark.parametrize(
    ("written_in", "wanted"),
    [
        ("America/New_York",) * 2,
        ("Asia/Shanghai",) * 2,
        ("Europe/London",) * 2,
        ("America/Chicago", "America/New_York"),
    ],
)
def test_named_zones_are_converted_only_if_they_are_not_the_local_one(written_in, wanted):
    log = make_log(days=12, start="2024-03-05")[["Received", "Lat", "Lon"]]
    moments = [moment.to_pydatetime().replace(tzinfo=dt.UTC) for moment in log.Received]
    cells = [f"{moment.astimezone(ZoneInfo(written_in)):%Y-%m-%d %H:%M:%S %Z}" for moment in moments]
    local = sorted(
        (moment.astimezone(ZoneInfo(wanted)).replace(tzinfo=None) - EPOCH).total_seconds() for moment in moments
    )
    assert calls_of(log.assign(Received=cells), timezone=wanted).calls.came * 60 == pytest.approx(local, abs=0.01)


def elapsed(seconds):
    return pd.to_datetime(seconds, unit="s")


@pytest.mark.parametrize(
    ("heading", "write", "from_dispatch"),
    [
        ("response_seconds", lambda seconds: seconds, False),
        ("Response (min)", lambda seconds: seconds / 60, False),
        ("Response Time", lambda seconds: seconds, False),
        ("Response Time", lambda seconds: (seconds / 60).round(2), False),
        ("Response Time", lambda seconds: seconds / 86400, False),
        ("Response Time", lambda seconds: elapsed(seconds).dt.strftime("%H:%M:%S"), False),
        ("Response Time", lambda seconds: elapsed(seconds).dt.strftime("%M:%S"), False),
        ("Dispatch to arrival", lambda seconds: seconds, True),
    ],
)
def test_a_response_may_be_a_duration(heading, write, from_dispatch):
    log = make_log(days=4)[["Received", "Dispatched", "Lat", "Lon"]]
    seconds = pd.Series(np.random.default_rng(0).gamma(5, 80, len(log)).round().astype(int))
    logged = log.assign(**{heading: write(seconds + 120 * (not from_dispatch))})
    parsed = calls_of(logged, columns={"arrival": heading})
    assert np.sort(parsed.calls.response) == pytest.approx(np.sort(seconds) / 60, abs=0.006)
    assert any("rename the column 'Dispatch to arrival'" in text for text in parsed.warnings) != from_dispatch


@pytest.mark.parametrize("seed", range(12))
def test_naming_one_column_changes_no_other(seed):
    rng, log = random.Random(seed), make_log(days=2)
    spare = {"Unit Arrived": log["On Scene"], "DSP_TO_ONS": 6.45, "Created": log.Received, "Event ID": log.index}
    log = log.assign(**spare)
    kept = [name for name in log if name in ("Lat", "Lon", "Dispatched") or rng.random() < 0.7]
    log = log[rng.sample(kept, len(kept))]
    unasked = calls_of(log).headings
    for role, heading in [*unasked.items(), *((role, "none") for role in unasked.keys() - {"time", "lat", "lon"})]:
        assert calls_of(log, columns={role: heading}).headings | {role: unasked[role]} == unasked


def test_a_column_is_judged_by_all_its_rows():
    log = make_log(days=60)
    is_late = log.index > 3000
    changed = log.assign(**{"On Scene": "", "Unit Arrived": log["On Scene"].where(is_late), "Location": "High Street"})
    changed = changed.assign(Lat=log.Lat.where(is_late), Lon=log.Lon.where(is_late))
    changed.loc[:999, "Location"] = "(52.00123, 4.00123)"
    headings = calls_of(changed).headings
    assert (headings["arrival"], headings["lat"]) == ("Unit Arrived", "Lat")


@pytest.mark.parametrize(
    ("role", "heading", "cells", "field", "minutes"),
    [
        ("enroute", "Turnout Time", [45, 61, 75, 90], "turnout", 68 / 60),
        ("enroute", "Turnout Time", ["0:45", "1:01", "1:15", "1:30"], "turnout", 68 / 60),
        ("enroute", "Turnout Time", [0.7, 1, 1.2, 1.7], "turnout", 1.1),
        ("dispatch", "Call Processing Time", [30, 47, 49, 80], "handling", 0.8),
        ("available", "Busy Hours", [0.4, 0.7, 0.8, 0.9], "busy", 45),
        ("available", "Time on Task", [80, 124, 126, 170], "busy", 125),
        ("available", "Time on Task", ["0:40", "0:50", "1:00", "1:30"], "busy", 55),
    ],
)
def test_a_duration_takes_the_unit_that_suits_its_stage(role, heading, cells, field, minutes):
    log = make_log(days=2)[["Received", "Lat", "Lon"]][:200].assign(**{heading: cells * 50})
    assert np.median(getattr(calls_of(log, columns={role: heading}).calls, field)) == pytest.approx(minutes)


def test_a_zone_that_is_named_by_its_city_is_converted():
    log = make_log(days=6, start="2024-07-01")[["Received", "Lat", "Lon"]]
    named = log.assign(Received=log.Received.astype(str) + " America/Chicago")
    assert calls_of(named, timezone="America/New_York").calls.came == pytest.approx(
        calls_of(log).calls.came + 60, abs=0.01
    )


def test_the_columns_about_the_call_itself_are_chosen():
    log = make_log(days=4)
    local, square = log.Received, "POLYGON ((3.9 51.9, 4.1234 51.9, 4.1234 52.1234, 3.9 52.1234, 3.9 51.9))"
    columns = {
        "Tract": square,
        "Dest_Lat": 52.01234,
        "Dest_Lon": 4.01234,
        "Pickup_Lat": log.Lat.where(log.index % 4 > 0),
        "Pickup_Lon": log.Lon,
        "call_time_utc": local - pd.Timedelta(hours=1),
        "call_time_local": local,
        "DISPATCH_RESPONSE_SECONDS_QY": 30 + log.index % 50,
        "INCIDENT_RESPONSE_SECONDS_QY": 300 + log.index % 200,
    }
    for zone, clock in ((None, "local"), ("Europe/Paris", "utc")):
        assert calls_of(pd.DataFrame(columns), timezone=zone).headings == {
            "time": f"call_time_{clock}",
            "arrival": "INCIDENT_RESPONSE_SECONDS_QY",
            "lat": "Pickup_Lat",
            "lon": "Pickup_Lon",
        }


def test_a_column_of_am_and_pm_belongs_to_the_times_before_it():
    log = make_log(days=4)[["Received", "Lat", "Lon"]]
    parts = {
        name: log.Received.dt.strftime(form) for name, form in (("Date", "%F"), ("Time", "%I:%M:%S"), ("AM/PM", "%p"))
    }
    assert (calls_of(log.drop(columns="Received").assign(**parts)).calls.came == calls_of(log).calls.came).all()


def test_units_that_number_their_own_runs_do_not_share_incidents():
    log = make_log(days=4)[::12].assign(Unit=lambda log: np.resize(["M1", "M2"], len(log)))
    log = log.assign(**{"Incident Number": np.arange(len(log)) // 2})
    is_apart = log.Received.diff().dt.total_seconds()[1::2] > 1800
    assert len(calls_of(log, count="incidents").calls) == len(log) - (~is_apart).sum()
