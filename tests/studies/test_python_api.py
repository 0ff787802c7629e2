"""The studies as a Python user calls them."""

import json
from pathlib import Path

import pandas as pd
import pytest
from cities import city, erlang_c, plan_rows

from shiftcube.instances import load_instance, load_plan
from shiftcube.model import Plan, ShiftcubeError, evaluate
from shiftcube.model.simulate import running
from shiftcube.results import write_result
from shiftcube.studies import compare, frontier, sites, validate

WHOLE_WEEKS = {"cycle": "week", "shift": [{"name": "week", "hours": 168, "starts": ["Mon 00:00"]}]}


@pytest.fixture
def town():
    return city(None, {"period_minutes": 1440, "response_minutes": 4}, WHOLE_WEEKS, plan=plan_rows(*["B,,"] * 3))


def written(result):
    write_result(result, "out")
    return json.loads(Path("out/summary.json").read_text())


def test_sites_gives_erlangs_gain_and_refuses_bad_arguments(town):
    summary = written(sites(town))
    assert summary["best_add_change"] == pytest.approx(erlang_c(3, 1) - erlang_c(4, 1), abs=1e-5)
    with pytest.raises(ShiftcubeError, match="no site 'Q'"):
        sites(town, shortlist=["Q"])
    with pytest.raises(ShiftcubeError, match="needs a start and an end"):
        sites(town, shift="08:00")


def test_compare_gives_erlangs_waits_and_names_an_unstable_plan(town):
    plans = written(compare(town, [town.plan, Plan(town.plan.units[:2])]))["plans"]
    assert [plans[f"plan {k}"]["p_wait"] for k in (1, 2)] == pytest.approx([erlang_c(3, 1), erlang_c(2, 1)], abs=1e-5)
    with pytest.raises(ShiftcubeError, match="lone: The plan cannot keep up"):
        compare(town, {"today": town.plan, "lone": Plan(town.plan.units[:1])}, "simulate")


def test_compare_simulates_each_plan_once(town, monkeypatch):
    replications, replicate = [], running.replicate
    monkeypatch.setattr(running, "replicate", lambda *args: replications.append(1) or replicate(*args))
    compare(town, [town.plan, town.plan], "simulate", precision=0.5)  # so coarse that the pilot run is enough
    assert len(replications) == 2 * 64


def test_validate_gives_erlangs_wait_in_model_and_simulation(town):
    summary = written(validate(town, precision=0.01))
    assert (summary["p_wait"], summary["simulated"]["p_wait"]) == pytest.approx([erlang_c(3, 1)] * 2, abs=0.005)


def test_frontier_writes_erlangs_staffing_for_each_level(town):
    assert not written(frontier(town, levels=[0.6, 0.97], iterations=100, verify=False))["interrupted"]
    assert [len(load_plan(f"out/plan-{level}.csv", town)) for level in (0.6, 0.9, 0.97)] == [2, 3, 4]


def test_every_output_of_a_stopped_frontier_says_so(town):
    progress = [0.0]
    found = frontier(
        town,
        levels=[0.6, 0.7, 0.97],
        iterations=100,
        verify=False,
        on_progress=lambda now: progress.append(now.done),
        stop=lambda: max(progress) > 0.3,  # in the second of four levels
    )
    summary = written(found)
    assert (summary["interrupted"], summary["levels_not_searched"]) == (True, [0.6, 0.7])
    assert pd.read_csv("out/frontier.csv").interrupted.all()
    page = Path("out/report.html").read_text()
    assert "Stopped by Ctrl-C" in page
    assert "These levels were not searched: 60% and 70%" in page


@pytest.mark.parametrize(
    "mistake",
    [
        lambda town: sites("five-atoms"),
        lambda town: sites(town, "plan.csv"),
        lambda town: sites(town, shift=8),
        lambda town: sites(town, shortlist="B"),
        lambda town: compare(town, {"a": town.plan, "b": evaluate(town)}),
        lambda town: frontier(town, levels=0.8),
        lambda town: frontier(town, levels="0.8,0.9"),
        lambda town: write_result(town.plan, "out"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_explained(town, mistake):
    with pytest.raises(ShiftcubeError, match=r"Give|such as"):
        mistake(town)


def test_an_instance_answers_to_the_names_of_earlier_releases():
    assert load_instance("san-francisco-tiers").keeps_back  # only ALS may go to Code 3
    assert not load_instance("sf-west").keeps_back
