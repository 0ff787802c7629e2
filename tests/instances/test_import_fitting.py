"""What an import learns, against an invented service whose truth is known."""

import itertools
import json
import re
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import run, summary_of
from invented import FLEET, Car, Town, log_of, save, write_plan

from shiftcube.instances import load_instance, load_plan
from shiftcube.model import evaluate
from shiftcube.model.measures.measure import SERVICE_LEVEL
from shiftcube.model.measures.standards import Standard

FEWER = tuple(car for car in FLEET if car.name not in ("Flo", "Ivy", "Hal"))
_folders = (f"city{k}" for k in itertools.count())


@cache
def usual_calls():
    return Town().run(90)


@cache
def overloaded_calls():
    return Town(calls_an_hour=5).run(40)


def imported(log, *options):
    """The instance, the notes on one line, and the settings."""
    folder = Path(next(_folders))
    notes = run(*save(log), *options, "--out", folder)
    return load_instance(folder), " ".join(notes.split()), tomllib.loads((folder / "instance.toml").read_text())


def share_within(instance, plan, minutes, priority=None):
    index = priority and [one.name for one in instance.priorities].index(priority)
    asked = replace(instance, target=None, listed_standards=(Standard("", SERVICE_LEVEL, 0, minutes, None, index),))
    return evaluate(asked, plan, "simulate", precision=0.003).summary["service_level"]


def roster(plan):
    return sorted((unit.name, unit.base, unit.start and unit.start / 60, unit.minutes / 60) for unit in plan)


def true_roster(fleet):
    return sorted((car.name, car.station, car.hours and car.hours[0], 12 * bool(car.hours)) for car in fleet)


@pytest.mark.parametrize(
    ("town", "dirt"),
    [
        (Town(), 0),
        (Town(calls_an_hour=2.2, fixed_minutes=2.5, minutes_per_km=0.5, rush_factor=1.3, commutes=True), 0.04),
    ],
)
def test_a_plan_with_a_third_fewer_units_is_predicted(town, dirt):
    instance = imported(log_of(town.run(90, seed=1), dirt), "--priority", "Code")[0]
    assert roster(instance.plan) == true_roster(FLEET)
    truth, plan = replace(town, fleet=FEWER).run(500, seed=2), load_plan(write_plan(FEWER, "fewer.csv"), instance)
    for priority, minutes in itertools.product(("Red", "Green"), (6, 10, 15)):
        expected = (truth.response[truth.priority == priority] <= minutes).mean()
        assert share_within(instance, plan, minutes, priority) == pytest.approx(expected, abs=0.03)
    assert share_within(instance, None, 10) > (truth.response <= 10).mean() + 0.08  # so the cut is a real test


def test_each_prioritys_figures_and_the_travel_rule_are_recovered_from_dirty_stamps():
    instance, notes, settings = imported(log_of(usual_calls(), 0.05), "--priority", "Code", "--district", "Ward")
    red, green = settings["priority"]
    assert (red["name"], green["name"]) == ("Red", "Green")
    assert red["share"] == pytest.approx(0.4, abs=0.02)
    assert [one["on_scene_minutes"] for one in (red, green)] == pytest.approx([56, 41], rel=0.04)  # with the turnout
    assert [one["turnout_minutes"] for one in (red, green)] == pytest.approx([1, 1], abs=0.03)
    assert [one["travel_factor"] for one in (red, green)] == pytest.approx([1, 1.5], rel=0.04)
    assert red["travel_spread"] == pytest.approx(12**-0.5, abs=0.06)
    assert settings["travel"] == {
        "distance": "grid",
        "minutes_per_km": pytest.approx(0.9, rel=0.06),
        "fixed_minutes": pytest.approx(1, abs=0.15),
    }
    assert len(instance.demand.mixes[0]) == 1
    north = instance.districts.of_atom == instance.districts.names.index("North")
    assert (north == (instance.atoms.lat > 45 + 6 / 111.195)).mean() > 0.95
    assert notes.startswith("Does the model match the log? Checked against history")
    assert "30 days of the log left out of the fit" in notes


def test_traffic_and_commuting_are_found_where_they_exist():
    instance, _, settings = imported(log_of(Town(rush_factor=1.3, commutes=True).run(90)))
    factors = settings["travel"]["factors"]
    assert list(factors) == ["07:00", "19:00"]
    assert factors["07:00"] / factors["19:00"] == pytest.approx(1.3, rel=0.05)
    shares, mix = instance.demand.mixes
    assert [hour for hour in range(24) if not np.allclose(shares[mix[hour]], shares[mix[hour - 1]])] == [8, 18]
    first_town = (instance.atoms.lat < 45 + 5.5 / 111.195) & (instance.atoms.lon < 7 + 5 / 78.56)
    assert shares[mix[[3, 12]], 0] @ first_town == pytest.approx([0.25, 0.66], abs=0.07)


def test_a_roaming_fleet_keeps_its_hours_and_its_responses_and_its_bases_are_called_a_guess():
    calls = Town(roams=True).run(60)
    instance, notes, _ = imported(log_of(calls), "--priority", "Code")
    assert instance.plan.unit_hours(1440) == pytest.approx(6 * 24 + 3 * 12, rel=0.08)
    assert "bases are a guess" in notes
    assert "drives are scaled" in notes
    for priority, minutes in itertools.product(("Red", "Green"), (5, 8, 12)):
        expected = (calls.response[calls.priority == priority] <= minutes).mean()
        assert share_within(instance, None, minutes, priority) == pytest.approx(expected, abs=0.03)


def test_vehicles_that_any_shift_may_take_give_a_roster_with_the_same_hours():
    calls = Town(roams=True, calls_an_hour=4).run(40)
    day_cars = ["Gus", "Hal", "Ivy"]
    turn = (calls.unit.map({name: 2 * k for k, name in enumerate(day_cars)}) + (calls.sent - 300) // 1440) % 7
    plan = imported(log_of(calls.assign(unit=calls.unit.where(turn.isna(), "Van " + turn.astype(str)))))[0].plan
    assert not any(unit.name.startswith("Van") for unit in plan)
    on_duty = [sum(car.on_duty(minute) for car in FLEET) for minute in range(30, 1440, 60)]
    assert np.abs(plan.available_by_minute(1440)[30::60] - on_duty).mean() < 1


def test_a_weekday_car_gets_a_note_in_a_daily_cycle_and_five_rows_in_a_weekly_one():
    fleet = (*FLEET[:6], Car("Gus", "Mill", (8, 20), days=(0, 1, 2, 3, 4)))
    log = log_of(Town(fleet, calls_an_hour=2).run(56))
    assert "'Gus' worked only some days of the week" in imported(log)[1]
    plan = imported(log, "--cycle", "week")[0].plan
    assert [(unit.start, unit.minutes) for unit in plan if unit.name == "Gus"] == [
        (1440 * day + 480, 720) for day in range(5)
    ]
    assert plan.unit_hours(7 * 1440) == 6 * 168 + 60


def test_a_unit_that_is_sent_last_is_not_taken_for_a_day_car_and_one_base_is_found_by_its_drives():
    fleet = tuple(Car(name, "Gate") for name in "ABCD")
    calls = Town(fleet, calls_an_hour=1).run(90)
    free = dict.fromkeys("ABCD", 0.0)
    for row in calls.sort_values("sent").itertuples():  # the first free unit on a list goes
        calls.loc[row.Index, "unit"] = name = next(name for name in free if free[name] <= row.sent)
        free[name] = row.cleared
    assert roster(imported(log_of(calls))[0].plan) == true_roster(fleet)


def test_unit_types_and_which_priorities_they_answer():
    fleet = (*FLEET[:6], *(replace(car, kind="BLS") for car in FLEET[6:]))
    instance, _, settings = imported(log_of(Town(fleet).run(40)), "--priority", "Code", "--unit-type", "Kind")
    assert {unit.name: unit.unit_type for unit in instance.plan} == {car.name: car.kind for car in fleet}
    assert settings["priority"][0]["units"] == {"ALS": 0}
    assert max(instance.priorities[1].handicaps) < 1
    assert {shift.unit_type for shift in instance.shifts} == {"ALS", "BLS"}


def test_a_rare_priority_is_pulled_toward_the_rest_and_the_order_can_be_given():
    log = log_of(usual_calls().head(2000))
    log.loc[:4, "Code"], log.loc[5:9, "Code"] = "Purple", ""
    log.loc[:4, "Cleared"] = log["On Scene"] + pd.Timedelta(minutes=200)
    _, notes, settings = imported(
        log, "--priority", "Code", "--priority-order", "purple,Red,Green", "--service-level", 0.8
    )
    assert [one["name"] for one in settings["priority"]] == ["Purple", "Red", "Green"]
    pooled = settings["service"]["on_scene_minutes"]
    assert settings["priority"][0]["on_scene_minutes"] == pytest.approx(0.1 * 201 + 0.9 * pooled, rel=0.01)
    assert "'Purple' has under 50 rows" in notes
    assert "5 rows have no priority" in notes
    assert settings["target"] == {"response_minutes": 10, "service_level": 0.8}
    assert "leaves out 'Purple'" in run(
        *save(log), "--priority", "Code", "--priority-order", "Red,Green", "--out", "x", status=2
    )


def test_the_clock_can_start_at_the_call():
    calls = usual_calls()
    instance, notes, settings = imported(log_of(calls), "--clock", "call")
    assert settings["service"]["turnout_minutes"] == pytest.approx(1 + 1.5, abs=0.05)
    assert share_within(instance, None, 8) == pytest.approx((calls.arrived - calls.came <= 8).mean(), abs=0.02)
    assert "Warning" not in notes


def test_a_given_plan_and_given_travel_figures_are_kept():
    log = log_of(usual_calls().head(1500))
    instance, notes, settings = imported(
        log, "--plan", write_plan(FLEET, "mine.csv"), "--minutes-per-km", 0.3, "--fixed-minutes", 0.5
    )
    assert roster(instance.plan) == true_roster(FLEET)
    assert settings["travel"] == {"minutes_per_km": 0.3, "fixed_minutes": 0.5}
    assert "Warning: against history, the model is" in notes
    assert "too hopeful" in notes
    Path("mine.csv").write_text("unit,base,start,end\nAda,Quai,,\n")
    assert "row 2, column base: 'Quai' is unknown: it is not in stations.csv. Did you mean 'Quay'?" in run(
        *save(log), "--plan", "mine.csv", "--out", "x", status=2
    )


def test_match_today_leads_to_a_cheaper_plan_with_the_same_service():
    fleet = (*FLEET, Car("Jo", "Spare"))
    run(*save(log_of(Town(fleet).run(40))), "--match-today", "--plan", write_plan(fleet, "mine.csv"), "--out", "city")
    for engine in ("auto", "simulate"):
        today = evaluate(load_instance("city"), engine=engine, seed=5)
        assert today.summary["meets_target"]
        assert (today.standards.groupby("standard")[["value", "required"]].min().diff(axis=1)["required"] > -0.02).all()
    output = run("optimize", "city", "--iterations", 1500, "--out", "plan")
    saving = re.search(
        r"<h1>(The same service for \S+ less: a saving of (\S+) a day)", Path("plan/report.html").read_text()
    )
    assert float(saving[2]) == pytest.approx(today.summary["cost"] - summary_of("plan")["cost"], abs=0.3)
    assert summary_of("plan")["unit_hours"] < 7 * 24 + 36
    assert saving[1] in output


@pytest.mark.parametrize("missing", ["Unit", "Dispatched", "Cleared"])
def test_a_queue_is_not_lost_or_learnt_as_something_else_when_a_column_is_missing(missing):
    calls = overloaded_calls()
    assert (calls.sent > calls.ready).mean() > 0.2
    instance, notes, settings = imported(log_of(calls).drop(columns=missing))
    if missing == "Unit":
        assert instance.plan.unit_hours(1440) == pytest.approx(180, rel=0.1)
        assert share_within(instance, None, 15) == pytest.approx((calls.response <= 15).mean(), abs=0.04)
    else:
        assert settings["service"]["turnout_minutes"] == pytest.approx(2.5 if missing == "Dispatched" else 1, abs=0.15)
        assert settings["service"]["travel_spread"] == pytest.approx(0.36, abs=0.12)
    assert ("So those delays count in no response" in notes) == (missing == "Cleared")


def test_stamps_in_whole_minutes_do_not_flatter_the_model():
    calls = usual_calls()
    instance = imported(log_of(calls.assign(**calls[["came", "sent", "set_off", "arrived", "cleared"]] // 1)))[0]
    assert share_within(instance, None, 5) == pytest.approx((calls.response <= 5).mean(), abs=0.02)


def test_a_few_calls_or_impossible_clear_times_do_not_pass_the_check():
    log = log_of(usual_calls().head(200))
    assert "too few calls to check the model against: 10" in imported(log[::20])[1]
    assert "Units come free almost as they arrive" in imported(log.assign(Cleared=log["On Scene"]))[1]


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (
            lambda log: log.drop(columns="On Scene"),
            "nothing could be checked against history, since the log has no arrival",
        ),
        (lambda log: log.assign(**{"On Scene": log["On Scene"].head(12)}), "too few drives are logged: 12"),
        (lambda log: log.assign(**{"On Scene": log["En Route"] + pd.Timedelta(seconds=5)}), "absurd speed"),
        (
            lambda log: log.assign(**{"On Scene": log["En Route"] + (log["On Scene"] - log["En Route"]) / 7}),
            "absurd speed",
        ),
    ],
)
def test_travel_that_cannot_be_fitted_is_said_to_be_assumed(spoil, reason):
    run(*save(spoil(log_of(usual_calls().head(800)))), "--out", "city")
    notes = " ".join(Path("city/import-notes.txt").read_text().split()).split("Today's plan Inferred")[0]
    assert reason in notes
    assert "travel is assumed" in notes
    assert "minutes_per_km = 1.4\nfixed_minutes = 2.1" in Path("city/instance.toml").read_text()
    assert json.loads(Path("city/history-check.json").read_text())["travel"] == "assumed"


@pytest.mark.parametrize("seed", range(8))
def test_any_mix_of_columns_and_options_gives_an_instance_that_runs(seed):
    rng = np.random.default_rng(seed)
    fleet = tuple(replace(car, kind=rng.choice(["ALS", "BLS"]) if k > 3 else "ALS") for k, car in enumerate(FLEET))
    town = Town(fleet, calls_an_hour=rng.choice([0.3, 1.5]), roams=rng.random() < 0.5, commutes=True)
    days = rng.choice([8, 20])
    log = log_of(town.run(days, seed), dirt=0.1)
    log = log.drop(
        columns=[name for name in ("Incident", "Unit", "Dispatched", "En Route", "Cleared") if rng.random() < 0.3]
    )
    choices = [
        ("--priority", "Code"),
        ("--unit-type", "Kind"),
        ("--district", "Ward"),
        ("--clock", "call"),
        ("--cycle", "week"),
    ]
    options = [word for choice in choices if rng.random() < 0.5 for word in choice]
    instance, notes, _ = imported(log, *options, "--service-level", 0.8)
    assert "edited" not in notes
    assert instance.demand.calls / (instance.cycle_minutes / 60) == pytest.approx(len(log) / 24 / days, rel=0.06)
    assert 0 < evaluate(instance, precision=0.05).summary["service_level"] < 1
