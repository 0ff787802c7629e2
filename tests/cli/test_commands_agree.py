"""One plan has one cost and one verdict, whichever command is asked."""

import shutil

import numpy as np
import pandas as pd
import pytest
from cities import DATA, city, plan_rows, write_city
from commands import one_line, run, summary_of

from shiftcube.instances import load_instance
from shiftcube.model import evaluate
from shiftcube.studies import sites


def case(name):
    return shutil.copytree(DATA / "answers" / name / "town", "town")


def test_every_command_gives_a_large_fleet_the_simulations_cost_and_verdict():
    town = case("engines-disagree-on-today")
    run("evaluate", town, "--engine", "simulate", "--precision", 0.001, "--seed", 9, "--out", "truth")
    assert not summary_of("truth")["meets_target"]
    commands = {
        "evaluate": ([], 0),
        "sites": (["--site", "b0"], 0),
        "compare": (["town/plan.csv", "town/plan.csv"], 0),
        "optimize": (["--max-changes", 0, "--iterations", 10], 3),
    }
    for command, (options, status) in commands.items():
        run(command, town, *options, "--out", command, status=status)
        assert summary_of(command)["cost"] == pytest.approx(summary_of("truth")["cost"], rel=1e-3), command
        assert summary_of(command)["cost"] == summary_of("evaluate")["cost"], command
        assert not summary_of(command)["meets_target"], command


def test_the_approximation_alone_calls_a_close_verdict_unsure():
    output = run("evaluate", case("engines-disagree-on-today"), "--engine", "approx", "--out", "quick")
    assert "The verdict is unsure" in one_line(output)


@pytest.mark.parametrize("engine", ["exact", "approx"])
@pytest.mark.parametrize("cv", [0.3, 0.5, 1.5])
def test_overtime_is_the_mean_residual_life_of_the_calls_in_progress(engine, cv):
    """With ample units, λE[S] calls are in progress at each handover, and each has E[S](1 + cv²)/2 left."""
    plan = plan_rows(*["B,08:00,20:00", "B,20:00,08:00"] * 7)
    instance = city({"on_scene_distribution": "gamma", "on_scene_cv": cv}, plan=plan)
    assert evaluate(instance, engine=engine).summary["overtime_hours"] == pytest.approx(1 + cv**2, rel=0.01)


def test_locate_and_evaluate_report_a_miss_that_only_simulation_shows():
    town = case("locate-is-not-simulated")
    assert "MISSED" in run("locate", town, "--iterations", 100, "--out", "moved")
    assert evaluate(load_instance(town), engine="exact").summary["service_level"] < 0.86
    run("evaluate", town, "--plan", "moved", "--engine", "exact", "--out", "exact")
    run("evaluate", town, "--plan", "moved", "--out", "again")
    assert summary_of("exact")["meets_target"]
    assert summary_of("moved")["simulated"]["service_level"] == pytest.approx(0.8398, abs=0.006)
    assert not summary_of("moved")["meets_target"]
    assert not summary_of("again")["meets_target"]


def test_exact_figures_stand_where_simulation_agrees_with_their_verdict():
    service = {"travel_in_service": True, "on_scene_minutes": 56}
    # One unit that is busy 30% of the time reaches 70% of calls at once, whatever the spread of its service time.
    instance = city(
        service,
        {"response_minutes": 4.001, "service_level": 0.695, "period_minutes": 1440},
        demand="start,calls_per_hour\n00:00,0.3",
        plan=plan_rows("B,,"),
    )
    summary = evaluate(instance, verify=True).summary
    assert (summary["engine"], summary["meets_target"]) == ("exact", True)
    assert summary["service_level"] == pytest.approx(0.7, abs=1e-3)


def test_a_site_study_never_calls_met_what_simulation_misses():
    folder = write_city(
        {"on_scene_minutes": 55, "on_scene_distribution": "lognormal", "on_scene_cv": 2},
        {"response_minutes": 60, "service_level": 0.87, "period_minutes": 1440},
        bases="base\nB\nC\nD",
        travel="base,A\nB,4\nC,5\nD,6",
        plan=plan_rows("B,,", "B,,", "C,,"),
    )
    instance = load_instance(folder)
    assert any(one.summary["meets_target"] for one in sites(instance, engine="exact").options if one.base == "C")
    verdicts = []
    for option in filter(lambda one: one.summary, sites(instance).options):
        truth = evaluate(instance, option.plan, "simulate", seed=4).summary
        assert option.unsure or option.summary["meets_target"] == truth["meets_target"]
        verdicts.append((option.action, option.base, option.summary["meets_target"]))
    assert ("close", "C", False) in verdicts


def test_a_tiny_district_that_is_far_from_its_bound_does_not_lengthen_a_simulation():
    output = run("evaluate", case("tiny-district-slows-simulation"), "--engine", "simulate", "--out", "a")
    assert summary_of("a")["simulated_calls"] < 3e6  # to know it to ±0.003 would take a hundred million
    assert "has few calls, and is known only to" in one_line(output)
    table = pd.read_csv("a/standards.csv").set_index("district")
    assert (table.drop("Moor")["value_ci"] <= 0.003).all()
    assert np.abs(table.loc["Moor", "value"] - 0.3) > 2 * table.loc["Moor", "value_ci"]
