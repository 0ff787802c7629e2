"""Arrival times that cannot be believed are left out, and counted. Expected shares come straight from the logs."""

import re
import tomllib
from functools import cache

import numpy as np
import pandas as pd
import pytest
from imports import GIVEN_TRAVEL, example, imported
from invented import START, Town, log_of, save

STAMPS = ["came", "sent", "set_off", "arrived", "cleared"]


@cache
def usual_calls():
    return Town().run(25)


def logged_share(found):
    return float(re.search(r"the whole log reached (\S+)%", found.notes)[1]) / 100


def settings_of(found):
    return tomllib.loads((found.folder / "instance.toml").read_text())


def test_arrivals_at_the_second_of_dispatch_count_as_missing():
    arguments = example("arrival-equals-dispatch")
    log = pd.read_csv(arguments[1])
    found = imported(*arguments, "--response-minutes", 7)
    minutes = (pd.to_datetime(log.arrival_time) - pd.to_datetime(log.dispatch_time)).dt.total_seconds() / 60
    assert logged_share(found) == pytest.approx((minutes[minutes > 0] <= 7).mean(), abs=0.0005)
    assert f"{(log.arrival_time == log.dispatch_time).sum()} of 960 arrivals" in found.warnings
    assert settings_of(found)["service"]["travel_spread"] == pytest.approx(0.25, abs=0.07)


@pytest.mark.parametrize("whole_minutes", [False, True])
@pytest.mark.parametrize("stamp", ["sent", "transporting", "cleared"])
def test_each_spike_of_false_arrivals_is_left_out_and_counted(stamp, whole_minutes):
    calls = usual_calls().assign(transporting=lambda calls: calls.arrived + 6 + (calls.cleared - calls.arrived) / 9)
    false = np.random.default_rng(0).random(len(calls)) < 0.2
    expected = (calls.arrived - calls.sent <= 6)[~false].mean()
    calls["arrived"] = calls.arrived.where(~false, calls[stamp] + (stamp == "sent") / 60)
    if whole_minutes:
        calls = calls.assign(**calls[[*STAMPS, "transporting"]] // 1)
    log = log_of(calls).assign(**{"Left Scene": START + pd.to_timedelta((60 * calls.transporting).round(), "s")})
    found = imported(*save(log), "--response-minutes", 6, *GIVEN_TRAVEL)
    assert logged_share(found) == pytest.approx(expected, abs=0.02 if whole_minutes else 0.003)
    count, when = re.search(r"(\d+) of \S+ arrivals \(\d+%\) are stamped (\w+)", found.warnings).groups()
    assert int(count) == pytest.approx(false.sum(), abs=8 if whole_minutes else 0)
    assert when == ("at" if stamp == "sent" else "just")


def test_true_zeros_in_whole_minutes_are_kept():
    calls = usual_calls()
    calls = calls.assign(arrived=calls.sent + (calls.arrived - calls.sent) / 4)
    calls = calls.assign(**calls[STAMPS] // 1)
    assert (calls.arrived == calls.sent).mean() > 0.05
    assert "stamped at the moment of dispatch" not in imported(*save(log_of(calls)), *GIVEN_TRAVEL).notes


def test_runs_that_end_on_arrival_keep_their_responses():
    calls = usual_calls()
    called_off = (calls.index % 5 == 0) & (calls.arrived - calls.sent < 12)
    found = imported(
        *save(log_of(calls.assign(cleared=calls.cleared.where(~called_off, calls.arrived)))), *GIVEN_TRAVEL
    )
    assert "left the scene" not in found.notes


def test_units_with_no_stamps_are_named_at_the_top():
    found = imported(*example("units-with-no-stamps"), "--match-today")
    assert "no arrival times, or hardly any that can be believed: 'M1', 'M3', 'M4'. They took 533" in found.warnings
    assert "Their areas are not checked" in found.warnings
    assert "as when a run is cancelled" not in found.notes
    assert found.unit_hours == 120


def test_both_logged_shares_count_whole_minutes_in_one_way():
    arguments = example("two-shares-whole-minutes")
    log = pd.read_csv(arguments[1], parse_dates=["dispatched", "on_scene"])
    minutes = (log.on_scene - log.dispatched).dt.total_seconds() / 60
    found = imported(*arguments, "--response-minutes", 6)
    assert logged_share(found) == pytest.approx((minutes < 6).mean() + (minutes == 6).mean() / 2, abs=0.015)
    assert "both lines count half of the responses that are logged at the limit as late" in found.notes
