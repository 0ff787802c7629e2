"""What-ifs, against closed forms and against evaluating the edited files."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from cities import DATA, plan_rows, write_city
from commands import one_line, run, summary_of
from services import random_service, random_tiered_service

from shiftcube.instances import load_instance, load_plan
from shiftcube.model import ShiftcubeError, evaluate
from shiftcube.results import write_result
from shiftcube.studies import what_if

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")


def town_and_village():
    """Units are hardly ever busy, and every drive is in time but that from Station 1 to the village."""
    shift = {"name": "day", "hours": 12, "starts": ["08:00"], "cost": 600}
    return write_city(
        {"on_scene_minutes": 0.5},
        {"response_minutes": 25},
        settings={"format": 3, "currency": "USD", "shift": [shift]},
        atoms="atom,share\nTown,98\nVillage,1.5\nFarms,0.5",
        bases="base\nStation 1\nStation 7 - Village\nStation 37",
        travel="base,Town,Village,Farms\nStation 1,3,40,9\nStation 7 - Village,20,3,5\nStation 37,21,4,6",
        plan=plan_rows("Station 1,,", "Station 7 - Village,,"),
    )


def test_closing_a_station_leads_with_its_own_area_the_late_calls_and_the_cost():
    output = one_line(run("whatif", town_and_village(), "--close", 7, "--out", "out"))
    headline = (
        "Closing Station 7 - Village lowers service in its own area by 75.0 points, adds 131 late calls a year and "
        "saves USD 438,000 a year"
    )
    assert headline in output  # 1.5 of its 2 calls in 100; 1.5% of 8,760; and 24 hours at 50 for 365 days
    assert f"<h1>{headline}</h1>" in Path("out/report.html").read_text()
    summary = summary_of("out")
    assert summary["what_if"]["service_level_change"] == pytest.approx(-0.015, abs=3e-4)
    assert summary["saving"]["per_cycle"] == 1200
    assert list(pd.read_csv("out/plan.csv")["base"]) == ["Station 1"]


def test_a_day_unit_in_place_of_a_closed_station_recovers_half_of_the_loss():
    found = what_if(load_instance(town_and_village()), close=["7"], add=["37"], shift="08:00-20:00")
    assert found.changed.summary["service_level"] == pytest.approx(1 - 0.015 / 2, abs=1e-4)
    assert found.changed.summary["cost"] - found.today.summary["cost"] == -600


def test_demand_and_settings_give_erlangs_figures():
    folder = write_city(plan=plan_rows("B,,"), demand="start,calls_per_hour\n00:00,0.2")
    run("whatif", folder, "--demand", 1.5, "--set", "service.on_scene_minutes=90", "--out", "out")
    assert (summary_of("out")["today"]["p_wait"], summary_of("out")["p_wait"]) == pytest.approx((0.2, 0.45), abs=1e-4)
    assert "cannot keep up" in one_line(run("whatif", folder, "--demand", 6, "--out", "out", status=2))


def test_a_changed_standard_is_applied_to_today_too():
    found = what_if(load_instance(town_and_village()), settings={"target.response_minutes": 4})
    levels = [one.summary["service_level"] for one in (found.today, found.changed)]
    assert levels == pytest.approx(
        [0.995] * 2, abs=0.01
    )  # the farms are out of reach, and a unit is busy 0.8% of the time
    assert levels[0] == levels[1] < 0.995


def test_a_site_on_a_cells_centre_gains_about_as_much_as_in_a_finer_grid():
    shutil.copytree(DATA / "answers" / "new-ground-on-cell-centre", ".", dirs_exist_ok=True)
    busiest = pd.read_csv("coarse/atoms.csv").nlargest(1, "share").iloc[0]
    gains = []
    for town in ("coarse", "fine"):
        run("whatif", town, "--add", f"{busiest.lat},{busiest.lon}", "--out", f"{town}-out")
        gains.append(summary_of(f"{town}-out")["what_if"]["service_level_change"])
    assert gains[0] == pytest.approx(gains[1], abs=0.005)
    bases = pd.concat([pd.read_csv("coarse/bases.csv"), pd.read_csv("coarse-out/new_sites.csv")])
    bases.to_csv("coarse/bases.csv", index=False)
    run("evaluate", "coarse", "--plan", "coarse-out", "--out", "again")
    assert summary_of("again")["service_level"] == pytest.approx(summary_of("coarse-out")["service_level"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Nothing is changed"),
        (["--close", "37"], "Today's plan has no unit at 'Station 37'"),
        (["--close", "8"], "There is no site '8'"),
        (["--close", "1", "--close", "7"], "leaves the plan with no units"),
        (["--close", "7", "--move", "7=37"], "both closed and part of a move"),
        (["--move", "7"], "--move takes BASE=SITE"),
        (["--move", "7=7"], "where it is already"),
        (["--move", "7=37", "--move", "Station 7=1"], "moved twice"),
        (["--close", "7", "--shift", "08:00-20:00"], "Give its site with --add"),
        (["--add", "52,4"], "New ground needs coordinates"),
        (["--demand", "nan"], "Give a number above 0"),
        (["--set", "service.turnout=1"], "Did you mean 'turnout_minutes'?"),
        (["--set", "cycle=week"], "cycle cannot be changed"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused_with_its_remedy(options, message):
    assert message in one_line(run("whatif", town_and_village(), *options, "--out", "out", status=2))
    assert not Path("out").exists()


@pytest.mark.parametrize("seed", range(6))
def test_with_any_mix_of_features_the_result_is_the_changed_plans_own(seed):
    instance = (random_tiered_service if seed % 2 else random_service)(seed)
    engine, first = "approx", instance.plan.units[0].base
    found = what_if(instance, move={first: "B3"}, add=["B1"], shift="08:00-20:00", engine=engine)
    write_result(found, "out")
    plan = load_plan("out", instance)
    assert first not in {unit.base for unit in plan}
    assert len(plan) == len(instance.plan) + 1
    today, changed = (evaluate(instance, one, engine).summary for one in (instance.plan, plan))
    assert summary_of("out")["service_level"] == pytest.approx(changed["service_level"])
    assert summary_of("out")["saving"]["per_cycle"] == pytest.approx(today["cost"] - changed["cost"])
    with pytest.raises(ShiftcubeError, match="as a list"):
        what_if(instance, add="B1")


def test_dropping_or_adding_a_shift_is_all_put_down_to_hours_and_an_estimated_price_is_noted():
    shifts = [
        {"name": "day", "hours": 12, "starts": ["08:00"], "cost": 1000},
        {"name": "night", "hours": 12, "starts": ["20:00"], "cost": 1400},
    ]
    folder = write_city(
        settings={"format": 3, "shift": shifts},
        bases="base\nB\nC",
        travel="base,A\nB,4\nC,5",
        demand="start,calls_per_hour\n00:00,0.1",
        plan=plan_rows("B,08:00,20:00", "B,20:00,08:00", "C,08:00,20:00"),
    )
    for options, hours in ((["--close", "C"], 1000), (["--add", "C", "--shift", "20:00-08:00"], -1400)):
        run("whatif", folder, *options, "--out", "out")
        assert summary_of("out")["saving"]["parts"] == {"hours": hours, "shift_types": 0, "overtime": 0, "bases": 0}
    assert "Row 'New 1' fits no shift type" in one_line(run("whatif", folder, "--add", "C", "--out", "out"))


def test_a_changed_standard_leads_with_its_verdict_and_does_not_come_with_the_plan():
    town = town_and_village()
    output = one_line(run("whatif", town, "--set", "target.response_minutes=2", "--out", "out"))
    assert "After setting target.response_minutes to 2, today's plan misses the target." in output
    assert "Only the plan is taken from out" in run("evaluate", town, "--plan", "out", "--out", "again")
