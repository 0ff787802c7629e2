"""A stated saving is against a known baseline, is for the same service, and changes little."""

import re
import shutil
import tomllib
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cities import DATA, city, plan_rows, write_city
from commands import one_line, run, summary_of
from invented import FLEET, Car, Town, log_of, save, write_plan
from services import random_service, random_tiered_service, within_limits

from shiftcube.instances import load_instance, load_plan
from shiftcube.model import evaluate
from shiftcube.optimize import locate, propose

WASTEFUL = (*FLEET, Car("Jo", "Spare"), Car("Kit", "Quay"))
QUICK = ("--iterations", 300)


def imported_case(name, *options, out="city"):
    shutil.copytree(DATA / "answers" / name, ".", dirs_exist_ok=True)
    return one_line(run("import", "calls.csv", "--bases", "stations.csv", *options, "--out", out))


@pytest.fixture(scope="module")
def _wasteful(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wasteful")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        options = ("--match-today", "--plan", write_plan(WASTEFUL, "mine.csv"), "--name", "Quay County EMS")
        run(*save(log_of(Town(WASTEFUL).run(40))), *options, "--out", "city")
    return folder / "city"


@pytest.fixture
def wasteful(_wasteful):
    return Path(shutil.copytree(_wasteful, "city"))


def test_a_proposal_gives_the_same_service_in_a_separate_simulation(wasteful):
    output = one_line(run("optimize", wasteful, "--iterations", 2500, "--out", "plan"))
    instance, summary = load_instance(wasteful), summary_of("plan")
    assert summary["same_service"] is True
    assert summary["baseline"]["hours"] != "guessed"
    yearly = re.search(r"The same service for (\S+)% less: a saving of \S+ a day, or (\S+) paid hours a year", output)
    assert float(yearly[1]) == pytest.approx(100 * summary["saving"]["share"], abs=0.051)
    assert float(yearly[2].replace(",", "")) == pytest.approx(365 * summary["saving"]["per_cycle"], rel=0.006)
    assert sum(summary["saving"]["parts"].values()) == pytest.approx(summary["saving"]["per_cycle"])

    today, proposed = (
        evaluate(instance, plan, "simulate", seed=77, precision=0.002)
        for plan in (instance.plan, load_plan("plan", instance))
    )
    assert summary["saving"]["per_cycle"] == pytest.approx(today.summary["cost"] - proposed.summary["cost"], abs=0.1)
    assert proposed.summary["service_level"] > today.summary["service_level"] - 0.0005
    assert proposed.periods["service_level"].min() > today.periods["service_level"].min() - 0.003
    assert proposed.units["workload"].max() < today.units["workload"].max() + 0.003
    district = pd.read_csv(wasteful / "atoms.csv")["district"]
    assert 3 <= district.nunique() <= 6
    calls, change = today.atoms["calls"], proposed.atoms["service_level"] - today.atoms["service_level"]
    by_district = (calls * change).groupby(district).sum() / calls.groupby(district).sum()
    assert by_district.min() > -0.0105
    shown = pd.read_csv("plan/districts.csv").set_index("district")["change"]
    assert np.abs(shown - by_district).max() < 0.006

    better = evaluate(instance, load_plan("plan/plan-for-todays-cost.csv", instance), "simulate", seed=77).summary
    assert better["cost"] < today.summary["cost"] + 0.1
    assert better["service_level"] == pytest.approx(summary["for_todays_cost"]["service_level"], abs=0.002)
    assert "Or today's cost would buy better service" in output


def test_a_list_of_changes_gives_a_plan_and_a_saving_for_each(wasteful):
    output = run("optimize", wasteful, "--max-changes", "4,1", "--iterations", 600, "--out", "few")
    table, instance = pd.read_csv("few/changes.csv"), load_instance(wasteful)
    assert list(table["max_changes"]) == [1, 4]
    assert (table["changes"] <= table["max_changes"]).all()
    assert 0 <= table["saving"][0] <= table["saving"][1] > 0
    for row in table.itertuples():
        assert rows_dropped(instance.plan, load_plan(Path("few", row.plan), instance)) <= row.max_changes
    assert "The saving for each number of changes" in output
    assert "such as 1,3,10" in one_line(run("optimize", wasteful, "--max-changes", "1,x", status=2))
    assert "not a list" in one_line(run("optimize", wasteful, "--max-changes", "1,2", "--frontier", status=2))


def test_a_search_with_no_time_for_moves_says_so(wasteful):
    output = one_line(run("optimize", wasteful, "--max-changes", 0, "--iterations", 1, "--out", "plan"))
    assert "too little time" in output
    assert "No cheaper plan was found" not in output


def test_the_shift_types_are_todays(wasteful):
    shifts = tomllib.loads((wasteful / "instance.toml").read_text())["shift"]
    assert [(one["hours"], one["starts"]) for one in shifts] == [(12, ["08:00", "10:00", "14:00"]), (24, ["08:00"])]


def test_placeholders_are_named_until_they_are_replaced(wasteful):
    output = one_line(run("evaluate", wasteful, "--out", "a"))
    assert (
        "still placeholders: the shifts' costs (each costs its hours), the cost of overtime (1 an hour) and" in output
    )
    text = (wasteful / "instance.toml").read_text().replace("# currency", "currency")
    text = re.sub(r"(?m)^(cost|overtime_cost|change_cost) = (\S+)", lambda m: f"{m[1]} = {100 * float(m[2])}", text)
    (wasteful / "instance.toml").write_text(text)
    output = one_line(run("evaluate", wasteful, "--out", "a"))
    assert "placeholders" not in output
    assert f"USD {round(365 * summary_of('a')['cost'], -4):,.0f} a year" in output
    assert "Quay County EMS" in Path("a/report.html").read_text()


def test_a_district_with_a_handful_of_calls_sets_no_floor():
    notes = imported_case("tiny-district-sets-floor", "--match-today", "--district", "ward")
    assert re.search(r"District 'Moor' has too few calls \(2\) for a level of its own", notes)
    table = evaluate(load_instance("city"), engine="simulate", seed=3).standards
    by_district = table[table["district"] != ""].set_index("district")
    assert set(by_district.index) == set(pd.read_csv("calls.csv")["ward"]) - {"Moor"}
    assert np.abs(by_district["value"] - by_district["required"] - 0.01).max() < 0.004


def test_a_guess_at_the_bases_lasts_until_they_are_edited_and_the_options_are_kept():
    caveat = "Today's bases are a guess"
    assert caveat in imported_case("guess-warning-lost", "--match-today", "--district", "ward", out="first")
    notes = imported_case("guess-warning-lost", "--plan", "first/plan.csv")
    assert caveat in notes
    assert "kept from the import of first: --match-today --district ward" in notes
    assert Path("city/instance.toml").read_text().count("[[standard]]") == 3
    assert load_instance("city").districts.names == load_instance("first").districts.names

    def answer():
        return one_line(run("evaluate", "city", "--engine", "approx", "--out", "result"))

    plan = pd.read_csv("city/plan.csv", dtype=str)
    plan.assign(unit="Car " + plan["unit"])[::-1].to_csv("city/plan.csv", index=False)
    assert caveat in answer()
    plan[1:].to_csv("city/plan.csv", index=False)  # the check no longer applies, and the bases are still a guess
    assert caveat in answer()
    plan.assign(base=plan["base"][0]).to_csv("city/plan.csv", index=False)
    assert caveat not in answer()


def test_no_saving_is_stated_against_guessed_hours_until_the_roster_is_given():
    arguments = save(log_of(Town(calls_an_hour=1.5, roams=True).run(20)).drop(columns="Unit"))
    assert "Today's hours are a guess" in one_line(run(*arguments, "--match-today", "--out", "first"))
    output = one_line(run("optimize", "first", *QUICK, "--out", "plan"))
    assert summary_of("plan")["saving"] is None
    assert summary_of("plan")["baseline"] == {"hours": "guessed", "bases": "guessed"}
    for text in (output, one_line(Path("plan/report.html").read_text())):
        assert "until you give the roster" in text
        assert not re.search("same service for|less than today|In a year it saves", text)
    run("whatif", "first", "--demand", 1.1, "--out", "more")
    assert summary_of("more")["saving"] is None

    shutil.copy("first/plan.csv", "copy.csv")
    for folder, options, is_a_guess in [
        ("unedited", ["--plan", "copy.csv"], True),
        ("weekly", ["--plan", "first", "--cycle", "week", "--service-level", 0.8], True),
        ("confirmed", ["--plan", "copy.csv", "--confirm-plan"], False),
        ("written", ["--plan", write_plan(FLEET, "mine.csv")], False),
    ]:
        run(*arguments, *options, "--out", folder)
        run("whatif", folder, "--add", "Spare", "--engine", "approx", "--out", "result")
        assert (summary_of("result")["saving"] is None) == is_a_guess


def test_a_saving_is_split_into_hours_shift_types_overtime_and_bases():
    shifts = [
        {"name": "dear", "hours": 12, "starts": ["06:00", "18:00"], "cost": 1200},
        {"name": "cheap", "hours": 24, "starts": ["06:00"], "cost": 1800},
    ]
    folder = write_city(
        target={"service_level": 0.5},
        settings={"format": 3, "currency": "£", "shift": shifts},
        demand="start,calls_per_hour\n00:00,0.1",
        bases="base,cost\nB,50\nC,300",
        travel="base,A\nB,4\nC,4",
        plan=plan_rows("B,06:00,18:00", "B,18:00,06:00", "C,06:00,18:00"),
    )
    output = one_line(run("optimize", folder, *QUICK, "--out", "plan"))
    saving = summary_of("plan")["saving"]
    assert saving["parts"] == pytest.approx({"hours": 1200, "shift_types": 600, "overtime": 0, "bases": 300})
    assert (saving["per_cycle"], saving["share"]) == pytest.approx((2100, 2100 / 3950))
    assert "It leaves C without a unit." in output
    assert "saves £438,000 by fewer hours on duty, £219,000 by cheaper shift types and £110,000 by fewer or" in output


def rows_dropped(before, after):
    def rows(plan):
        return Counter((one.base, one.start, one.minutes, one.daily, one.unit_type, one.breaks) for one in plan)

    return (rows(before) - rows(after)).total()


@pytest.mark.parametrize(("change_cost", "cost"), [(0.4, 23), (0.6, 24)])
def test_a_change_is_made_only_if_it_saves_more_than_its_price(change_cost, cost):
    shifts = [
        {"name": "12h", "hours": 12, "starts": ["06:00", "18:00"]},
        {"name": "24h", "hours": 24, "starts": ["06:00"], "cost": 23},
    ]
    instance = city(
        target={"service_level": 0.5},
        settings={"format": 3, "change_cost": change_cost, "shift": shifts},
        demand="start,calls_per_hour\n00:00,0.1",
        plan=plan_rows("B,06:00,18:00", "B,18:00,06:00"),
    )
    assert propose(instance, iterations=500).evaluation.summary["cost"] == cost  # two rows change, to save 1


@pytest.mark.parametrize(("change_cost", "base"), [(0, "C"), (6, "B")])
def test_locate_does_not_move_a_unit_for_a_trifle_if_changes_have_a_price(change_cost, base):
    instance = city(
        {"travel_spread": 0.4},
        settings={"format": 3, "change_cost": change_cost},
        demand="start,calls_per_hour\n00:00,0.1",
        bases="base\nB\nC",
        travel="base,A\nB,4\nC,3.9",
        plan=plan_rows("B,,"),
    )
    assert [unit.base for unit in locate(instance, iterations=100).plan] == [base]


@pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")
@pytest.mark.parametrize("seed", range(8))
def test_with_any_mix_of_features_the_changes_pay_for_themselves(seed):
    instance = (random_tiered_service if seed % 2 else random_service)(seed)
    instance = replace(instance, change_cost=0.05 * instance.shifts[0].cost)
    most_changes = [None, None, 2][seed % 3]
    found = propose(instance, iterations=300, seed=seed, max_changes=most_changes, verify=False)
    dropped, today = rows_dropped(instance.plan, found.plan), found.today
    assert found.evaluation.summary["cost"] == pytest.approx(
        instance.plan_cost(found.plan) + instance.overtime_cost * found.evaluation.summary["overtime_hours"]
    )
    assert {unit for unit in instance.plan if unit.fixed} <= set(found.plan)
    assert found.reasons or within_limits(instance, found.plan)
    assert found.reasons or most_changes is None or dropped <= most_changes
    if today and today.summary["meets_target"] and within_limits(instance, instance.plan):
        assert found.evaluation.summary["cost"] + instance.change_cost * dropped <= today.summary["cost"] + 0.05


def test_a_plan_that_names_no_unit_types_takes_them_from_the_log():
    fleet = (*FLEET[:6], *(replace(car, kind="BLS") for car in FLEET[6:]))
    options = ("--plan", write_plan(fleet, "mine.csv"), "--unit-type", "Kind", "--out", "city")
    assert "each unit has its type from the log" in run(*save(log_of(Town(fleet).run(10))), *options)
    assert {unit.name: unit.unit_type for unit in load_instance("city").plan} == {car.name: car.kind for car in fleet}
