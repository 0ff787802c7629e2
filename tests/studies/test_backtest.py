"""The backtest, and the check that every answer carries."""

import re
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batches import run_batch
from commands import one_line, run, summary_of
from invented import FLEET, Town, log_of, save, write_plan

from shiftcube.instances import load_instance
from shiftcube.results import write_result
from shiftcube.studies import backtest

BUSY = Town(calls_an_hour=3.6)


@cache
def later_calls():
    return BUSY.run(60, seed=7)


@pytest.fixture(scope="module")
def _city(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imported")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        options = ("--priority", "Code", "--district", "Ward", "--response-minutes", 8)
        run(*save(log_of(BUSY.run(90))), *options, "--where", "Kind=ALS", "--out", "city")
    log_of(later_calls()).to_csv(folder / "later.csv", index=False)
    return folder / "city"


@pytest.fixture
def city(_city):
    shutil.copy(_city.with_name("later.csv"), "later.csv")
    return Path(shutil.copytree(_city, "city"))


def edit(path, old, new):
    text = path.read_text()
    assert re.search(old, text)
    path.write_text(re.sub(old, new, text, count=1))


def test_the_logged_figures_are_the_logs_and_a_sound_model_is_nowhere_off(city):
    found, calls = backtest(load_instance(city), "later.csv"), later_calls()
    table = found.table.set_index(["by", "group", "measure"])
    red, waited = calls[calls.priority == "Red"], calls.sent > calls.ready
    busy = [((calls.sent < ready) & (calls.cleared > ready)).sum() for ready in calls.ready]
    expected = {
        ("all", "all", "within_8_minutes"): (calls.response <= 8).mean(),
        ("all", "all", "p_wait"): waited.mean(),
        ("priority", "Red", "service_level"): (red.response <= 8).mean(),
        ("hour", "17:00", "service_level"): (calls.response[calls.ready // 60 % 24 == 17] <= 8).mean(),
        ("district", "North", "service_level"): (calls.response[calls.y >= 6] <= 8).mean(),
        ("unit", "Gus", "share_of_calls"): (calls.unit == "Gus").mean(),
        ("units_busy", "4", "service_level"): (calls.response[np.array(busy) == 4] <= 8).mean(),
    }
    assert waited.mean() > 0.04
    assert list(table.loc[list(expected), "logged"]) == pytest.approx(list(expected.values()), abs=0.008)
    row = table.loc["priority", "Red", "service_level"]
    assert row["calls"] == len(red)
    assert 1 <= row["error"] / (1.96 * np.sqrt(row["logged"] * (1 - row["logged"]) / len(red))) < 2
    assert not table["off"].any()
    write_result(found, "result")
    assert list(pd.read_csv("result/backtest.csv"))[:7] == [
        "by",
        "group",
        "measure",
        "calls",
        "logged",
        "modelled",
        "error",
    ]
    assert "Nowhere by more than chance" in Path("result/report.html").read_text()


@pytest.mark.parametrize(
    ("town", "finding"),
    [
        (replace(BUSY, minutes_per_km=1.3), "The model is too hopeful at"),
        (replace(BUSY, rush_factor=1.5), "By hour, the model is off at"),
        (replace(BUSY, calls_an_hour=2.5), "The instance has 3.6"),
        (replace(BUSY, on_scene={"Red": 35, "Green": 40}), "calls keep a unit busy for"),
        (replace(BUSY, fleet=FLEET[:-2]), "The plan may have units that were off the road"),
        (replace(BUSY, fleet=FLEET[1:]), "The plan has Ada, which took no calls"),
        (
            replace(BUSY, fleet=(*FLEET[:3], replace(FLEET[3], station="Spare"), *FLEET[4:])),
            "By district, the model is off in North",
        ),
    ],
)
def test_a_service_that_has_changed_is_told_where(city, town, finding):
    log_of(town.run(40, seed=3)).to_csv("changed.csv", index=False)
    assert finding in one_line(run("backtest", city, "changed.csv", "--out", "result"))
    assert finding in one_line(Path("result/report.html").read_text())


def test_a_slower_turnout_is_named_and_another_demand_is_remembered(city):
    log = log_of(Town(calls_an_hour=2).run(30))
    log[["En Route", "On Scene"]] += pd.Timedelta(minutes=1)
    log.to_csv("changed.csv", index=False)
    assert "1.0 minutes of turnout, and in the log 2.0" in one_line(
        run("backtest", city, "changed.csv", "--remember", "--out", "a")
    )
    assert re.search(
        r"Warning: against history.* the instance has [789]\d% more", one_line(run("evaluate", city, "--out", "b"))
    )


def test_a_log_that_cannot_be_compared_is_named_as_such(city):
    log = log_of(later_calls().head(300))
    for spoilt, message in [
        (log.assign(Lat=log.Lat + 0.5), "this log is from another place"),
        (log.replace("Green", "Amber"), "priorities that the instance lacks: 'Amber'"),
        (log.drop(columns="On Scene"), "no arrival times, so nothing can be checked"),
    ]:
        spoilt.to_csv("spoilt.csv", index=False)
        assert message in run("backtest", city, "spoilt.csv", "--out", "result", status=2)
        assert not Path("result").exists()


def test_the_imports_options_are_used_again_unless_the_log_lacks_their_columns(city):
    log = log_of(later_calls().head(600))
    pd.concat([log, log.assign(Kind="Engine", Unit="E1")]).to_csv("mixed.csv", index=False)
    assert "600 calls with an arrival" in one_line(run("backtest", city, "mixed.csv", "--out", "a"))
    assert "1,200 calls with an arrival" in one_line(
        run("backtest", city, "mixed.csv", "--where", "none", "--out", "a")
    )
    log.drop(columns=["Kind", "Code"]).to_csv("bare.csv", index=False)
    output = run("backtest", city, "bare.csv", "--out", "a")
    assert "has no such column" in output
    assert "only all calls together" in output


def test_every_answer_carries_the_check(city):
    write_plan(FLEET[:-1], "other.csv")
    Path("night.toml").write_text('command = "evaluate"\ninstance = "city"\n')
    for command, *options in [
        ("evaluate",),
        ("optimize", "--iterations", 50, "--no-verify", "--budget", 170),
        ("locate", "--iterations", 50),
        ("sites", "--site", "Spare"),
        ("compare", "city/plan.csv", "other.csv"),
        ("validate", "--precision", 0.05),
    ]:
        assert "Checked against history: the model is within" in run(command, city, *options, "--out", command)
        assert "Checked against history" in Path(command, "report.html").read_text()
        assert summary_of(command)["history"]["warning"] is False
    run_batch("--workers", 1, out="night")
    assert "Checked against history" in Path("night/report.html").read_text()


@pytest.mark.parametrize(
    ("file", "old", "new", "part"),
    [
        ("instance.toml", r"minutes_per_km = \S+", "minutes_per_km = 0.5", "the travel times"),
        ("instance.toml", r'(name = "Green"[^[]*on_scene_minutes = )\S+', r"\g<1>20", "the times on scene"),
        ("instance.toml", 'name = "Green"', 'name = "Green"\nreserve = 1', "the dispatch rules"),
        ("demand.csv", r"03:00,\S+", "03:00,4", "the demand"),
        ("plan.csv", "08:00,20:00", "09:00,21:00", "today's plan"),
        ("bases.csv", r"Quay,45.0\d+", "Quay,45.03", "the travel times"),
        ("instance.toml", "service_level = 0.9", "service_level = 0.7", None),
        ("instance.toml", "cost = 12", "cost = 13", None),
        ("bases.csv", "Spare,", "New,45.05,7.05\nSpare,", None),
        ("plan.csv", "Ada", "Renamed", None),
    ],
)
def test_an_edit_is_warned_of_only_if_the_check_rests_on_it(city, file, old, new, part):
    edit(city / file, old, new)
    output = one_line(run("evaluate", city, "--engine", "approx", "--out", "result"))
    assert (f"no longer applies, since the instance has been edited: {part} changed" in output) == bool(part)
    assert summary_of("result")["history"]["applies"] == (part is None)


def test_the_check_follows_the_targets_minutes_and_can_be_renewed(city):
    edit(city / "instance.toml", r"minutes_per_km = \S+", "minutes_per_km = 0.5")
    run("backtest", city, "later.csv", "--remember", "--out", "check")
    assert "Warning: against history, the model is" in run("evaluate", city, "--out", "result")
    assert summary_of("result")["history"]["gap"] > 0.03
    edit(city / "instance.toml", "response_minutes = 8.0", "response_minutes = 45")
    run("evaluate", city, "--out", "result")
    check = summary_of("result")["history"]
    assert (check["warning"], check["logged"]) == (
        False,
        pytest.approx((later_calls().response <= 45).mean(), abs=0.002),
    )
    (city / "history-check.json").write_text("{")
    assert "history-check.json cannot be read" in one_line(run("evaluate", city, "--out", "result"))
