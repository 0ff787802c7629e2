"""An import recovers known rates and times from a log, and accounts for every row of it."""

import datetime as dt
import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import run, summary_of
from hypothesis import given
from hypothesis import strategies as st
from logs import HOURLY, make_log, save

from shiftcube.instances import load_instance
from shiftcube.instances.importer.log.timestamps import DAY_FIRST, MONTH_FIRST, parse_stamps

_folders = (f"city{k}" for k in itertools.count())


def imported(args, *more):
    folder = next(_folders)
    output = run(*args, *more, "--out", folder)
    return load_instance(folder), output, Path(folder)


def rates(instance):
    return instance.demand.calls_per_hour.sum(axis=1)


def tables(folder):
    return {name: (folder / name).read_text() for name in ("atoms.csv", "demand.csv", "busy-units.csv")}


def test_known_rates_and_times_are_recovered_and_the_instance_can_be_optimised():
    log = make_log(60)
    instance, output, folder = imported(save(log))
    assert rates(instance).sum() == pytest.approx(len(log) / 60, rel=1e-4)
    assert list(rates(instance)) == pytest.approx(list(HOURLY), abs=1.1)
    service = instance.service
    assert (service.on_scene_minutes, service.turnout_minutes, service.on_scene_cv) == pytest.approx(
        (40, 1, 0.5), rel=0.03
    )
    busy = pd.read_csv(folder / "busy-units.csv")
    assert busy.modelled.mean() == pytest.approx(6 * 46 / 60, rel=0.03)
    assert list(busy.modelled) == pytest.approx(list(busy.observed), abs=0.5)
    assert output.count("Warning:") == 1
    assert "Warning: Today's hours are a guess" in output  # every call is logged as one unit's
    run("optimize", folder, "--iterations", 200, "--no-verify", "--out", "plan")
    assert summary_of("plan")["meets_target"]


def test_every_row_is_accounted_for():
    log = make_log(10).astype({"Received": str, "Lat": object})
    extra = log.head(7).assign(**{"Incident Number": range(7)})
    extra.loc[0, "Type"], extra.loc[1, "Lat"], extra.loc[2, ["Lat", "Lon"]], extra.loc[3, "Lat"] = "ENGINE", "", 0, 48.0
    extra.loc[4, "Cleared"], extra.loc[5, "Received"] = pd.Timestamp("2024-02-01"), "soon"
    extra.loc[6, "Received"] = "2019-01-01 10:00:00"
    _, output, folder = imported(save(pd.concat([log, extra, log.tail(1)])), "--where", "type=medic,ALS")
    counts = {
        fate: int(count.replace(",", ""))
        for count, fate in re.findall(r"(?m)^ +([\d,]+) (used|filtered|dropped.*)", output)
    }
    assert counts.pop("used") == len(log) + 4
    assert list(counts.values()) == [1] * 4
    faults = re.findall(r"of which 1 with (.*); first in row (\d+)", output)
    causes = ["blank", "0,0", "outlier", "negative"]
    assert [(cause in fault, int(row)) for cause, (fault, row) in zip(causes, faults, strict=True)] == [
        (True, len(log) + 3 + k) for k in range(4)
    ]
    dropped = pd.read_csv(folder / "dropped-rows.csv")
    assert [cause in reason for cause, reason in zip(["time", "stray", "duplicate"], dropped.reason, strict=True)] == [
        True
    ] * 3
    assert list(dropped.row) == list(range(len(log) + 7, len(log) + 10))
    assert "no row has 'als'" in output


def test_missing_days_and_part_days_do_not_dilute_the_rates():
    log = make_log(40)
    hours = (log.Received - pd.Timestamp("2024-03-01")) / dt.timedelta(hours=1)
    thin = (hours // 24 == 20) & (log.index % 10 > 0)
    kept = (
        (hours > 15)
        & ~hours.between(5 * 24, 12 * 24)
        & ~hours.between(30 * 24 + 9, 30 * 24 + 20)
        & (hours < 39 * 24 + 10)
        & ~thin
    )
    instance, output, _ = imported(save(log[kept]))
    assert rates(instance).sum() == pytest.approx(HOURLY.sum(), rel=0.025)
    assert "2024-03-06 00:00 to 2024-03-13 00:00" in output


def test_a_quiet_services_empty_days_still_count():
    log = make_log(200).iloc[lambda log: np.random.default_rng(1).random(len(log)) < 0.005]
    assert rates(imported(save(log))[0]).sum() == pytest.approx(len(log) / 200, rel=0.03)


def test_count_chooses_between_dispatches_and_incidents():
    log = make_log(10)
    args = save(pd.concat([log, log.iloc[::4].assign(Unit="M2")]))
    dispatches, output, _ = imported(args)
    assert f"{len(log) + len(log.iloc[::4]):,} dispatches to {len(log):,} calls" in output
    assert rates(dispatches).sum() / rates(imported(args, "--count", "incidents")[0]).sum() == pytest.approx(
        1.25, abs=0.002
    )


def test_a_weekly_cycle_starts_on_monday():
    log = make_log(56)
    instance = imported(save(log[(log.Received.dt.day_of_week != 6) | (log.index % 2 == 0)]), "--cycle", "week")[0]
    assert list(rates(instance).reshape(7, 24).sum(axis=1) / HOURLY.sum()) == pytest.approx([1] * 6 + [0.5], abs=0.08)


def test_exports_in_other_styles_give_the_same_instance():
    log = make_log(15).drop(columns="On Scene")
    clean = tables(imported(save(log))[2])
    paired = log.assign(Location="(" + log.Lat.astype(str) + ", " + log.Lon.astype(str) + ")").drop(
        columns=["Lat", "Lon"]
    )
    apart = log.assign(Date=log.Received.dt.date, Received=log.Received.dt.time, Cleared=log.Cleared.dt.time)
    for frame, options in [
        (
            log.sample(frac=1, random_state=0),
            {"date_format": "%m/%d/%Y %I:%M:%S %p", "encoding": "utf-16", "sep": "\t"},
        ),
        (log.rename(columns=str.upper), {"date_format": "%d.%m.%Y %H:%M:%S", "sep": ";", "decimal": ","}),
        (paired, {"date_format": "%Y-%m-%dT%H:%M:%S.000+01:00"}),
        (apart, {}),
    ]:
        assert tables(imported(save(frame, **options))[2]) == clean
    log.to_excel("calls.xlsx", index=False, startrow=2)
    assert tables(imported(["import", "calls.xlsx", "--bases", "stations.csv"])[2]) == clean


def test_ambiguous_dates_name_the_flag():
    args = save(make_log(8), date_format="%d/%m/%Y %H:%M")
    assert "--dates day-first" in run(*args, "--out", "x", status=2)
    assert "2024-03-01 00:00 to 2024-03-09 00:00" in imported(args, "--dates", "day-first")[1]


def test_utc_stamps_raise_a_warning_and_can_be_converted():
    log = make_log(30, start="2024-01-01")[["Received", "Lat", "Lon"]]
    expected = rates(imported(save(log))[0])
    args = save(log.assign(Received=log.Received + dt.timedelta(hours=8)), date_format="%Y-%m-%d %H:%M:%SZ")
    assert "time zone may be wrong" in imported(args)[1]
    instance, output, _ = imported(args, "--timezone", "America/Los_Angeles")
    assert list(rates(instance)) == list(expected)
    assert "a default" in output


def test_zones_with_the_users_matrix_and_named_columns():
    log = make_log(5)
    args = save(pd.DataFrame({"Wann": log.Received, "Bezirk": np.where(log.index % 4, "007", "=1+1")}))
    Path("times.csv").write_text("base,007,=1+1,unused\nNorth,3,9,1\nSouth,8,2,1\n")
    assert "--zone" in run(*args, "--out", "x", status=2)
    instance = imported(args, "--time", "Wann", "--zone", "Bezirk", "--travel", "times.csv", "--on-scene-minutes", 33)[
        0
    ]
    assert instance.atoms.names == ("007", "=1+1")
    assert instance.geographies[0].minutes.tolist() == [[3, 9], [8, 2]]
    assert list(instance.demand.mixes[0][0, 0]) == pytest.approx([0.75, 0.25], abs=0.002)
    assert instance.service.on_scene_minutes == 33


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--where", "Typ=A"], "Did you mean 'Type'"),
        (["--where", "Type=ENGINE"], "no row is left"),
        (["--lat", "Lon", "--lon", "Lat"], "swapped"),
        (["--timezone", "Mars/Base"], "not a time zone"),
        (["--cycle", "week"], "does not cover every hour"),
    ],
)
def test_bad_requests_write_nothing(more, message):
    assert message in run(*save(make_log(3)), *more, "--out", "city", status=2)
    assert not Path("city").exists()


@given(
    st.lists(st.datetimes(dt.datetime(1970, 1, 2), dt.datetime(2060, 1, 1)), min_size=1, max_size=20),
    st.sampled_from(
        [
            "%Y-%m-%d %H:%M:%S.%f UTC",
            "%m/%d/%y %I:%M:%S %p",
            "%d/%m/%Y %H:%M:%S",
            "%d-%b-%Y %H:%M:%S",
            "%a, %B %d, %Y %H:%M:%S",
        ]
    ),
)
def test_timestamps_in_common_forms_read_back(moments, form):
    found = parse_stamps([moment.strftime(form) for moment in moments])[
        DAY_FIRST if form.startswith("%d") else MONTH_FIRST
    ]
    assert list(found) == [
        (moment.replace(microsecond=0) - dt.datetime(1970, 1, 1)).total_seconds() for moment in moments
    ]


def test_numeric_and_impossible_stamps():
    found = parse_stamps(["45352.5", "1709294400", "2023-02-29 10:00", "2024-03-01 25:00", "", "née"])[MONTH_FIRST]
    assert list(found) == pytest.approx([1709294400, 1709294400, *[np.nan] * 4], nan_ok=True, abs=0)
