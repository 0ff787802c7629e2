import json
import math

import numpy as np
import pytest
import slow_model
from cities import DATA, DAYS, city, erlang_b, erlang_c, plan_rows, random_tables, rate

from shiftcube.instances import load_instance
from shiftcube.model import ShiftcubeError, evaluate
from shiftcube.model.analytic.exact import dynamics

CASES = ["five-atoms", "larson-odoni-2", "larson-odoni-3", "overloaded", "staggered"]


def exact(*args, **named):
    return evaluate(city(*args, **named), engine="exact")


@pytest.mark.parametrize("case", CASES)
def test_reference_case(case):
    expected = json.loads((DATA / "reference" / case / "expected.json").read_text())
    found = evaluate(load_instance(DATA / "reference" / case))
    assert found.engine == "exact"
    for key, value in expected.items():
        if isinstance(value, float):
            is_probability = key.startswith("p_") or "service_level" in key
            assert found.summary[key] == pytest.approx(
                value, **{"abs": 2e-4} if is_probability else {"rel": 5e-4, "abs": 1e-5}
            ), key
    assert dict(zip(found.units.unit, found.units.workload, strict=True)) == pytest.approx(
        expected["workload"], abs=1e-4
    )
    assert list(found.periods.service_level) == pytest.approx(expected["period_service_level"], abs=3e-4)
    assert list(found.periods.p_wait) == pytest.approx(expected["period_p_wait"], abs=3e-4)


def test_published_values_of_larson_and_odoni():
    three = evaluate(load_instance(DATA / "reference/larson-odoni-3"))
    assert list(three.units.workload) == pytest.approx([0.5574, 0.4734, 0.4693], abs=5e-5)
    assert evaluate(load_instance(DATA / "reference/larson-odoni-2")).summary["mean_travel_minutes"] == pytest.approx(
        0.46166, abs=5e-6
    )


@pytest.mark.parametrize(("servers", "load"), [(1, 0.5), (4, 3), (9, 12), (40, 35)])
def test_erlang_b(servers, load):
    summary = exact({"queue_limit": 0}, demand=rate(load), plan=plan_rows(*["B,,"] * servers)).summary
    assert summary["p_lost"] == pytest.approx(erlang_b(servers, load), abs=1e-6)
    assert summary["units_busy"] == pytest.approx(load * (1 - erlang_b(servers, load)), rel=1e-6)


@pytest.mark.parametrize(("servers", "load"), [(1, 0.5), (1, 0.98), (3, 2.8), (8, 6), (30, 27)])
def test_erlang_c_with_its_waits(servers, load):
    found = exact({"turnout_minutes": 1}, demand=rate(load), plan=plan_rows(*["B,,"] * servers))
    waiting, decay = erlang_c(servers, load), (servers - load) / 60
    assert found.summary["p_wait"] == pytest.approx(waiting, abs=1e-5)
    assert found.summary["mean_wait_minutes"] == pytest.approx(waiting / decay, rel=2e-4)
    assert found.summary["mean_queue_length"] == pytest.approx(waiting * load / (servers - load), rel=2e-4)
    assert found.summary["service_level"] == pytest.approx(1 - waiting * math.exp(-decay * 5), abs=2e-5)
    waits = np.array([0, 7.5, 60, 3000])
    assert list(found.waiting(waits).wait_service_level) == pytest.approx(
        1 - waiting * np.exp(-decay * waits), abs=1e-4
    )


def test_travel_in_service_lengthens_a_single_units_calls():
    found = exact({"travel_in_service": True, "on_scene_minutes": 26}, plan=plan_rows("B,,"))
    assert found.units.workload[0] == pytest.approx(0.5, abs=1e-6)
    assert found.units.mean_service_minutes[0] == pytest.approx(30)


def test_lognormal_drive():
    found = exact({"travel_spread": 0.5}, {"response_minutes": 5}, demand=rate(1e-7), plan=plan_rows("B,,"))
    z = (math.log(5 / 4) + 0.5**2 / 2) / 0.5
    assert found.summary["service_level"] == pytest.approx((1 + math.erf(z / 2**0.5)) / 2, abs=1e-6)


def test_one_unit_relieved_daily_follows_the_two_state_transient():
    found = exact({"queue_limit": 0}, plan=plan_rows("B,06:00,06:00"))
    hours = (found.timeline.hour - 6) % 24
    assert list(found.timeline.p_wait) == pytest.approx(list(0.5 * (1 - np.exp(-2 * hours))), abs=3e-4)
    assert found.summary["overtime_hours"] == pytest.approx(0.5, abs=1e-6)


def test_calls_with_nobody_on_duty_wait_for_the_next_shift():
    found = exact(demand="start,calls_per_hour\n00:00,0\n02:00,0.000001\n04:00,0", plan=plan_rows("B,08:00,20:00"))
    assert list(found.periods.mean_wait_minutes[2:4]) == pytest.approx([330, 270], rel=1e-5)
    assert list(found.periods.p_wait[2:4]) == pytest.approx([1, 1])
    assert found.periods.service_level.isna().sum() == 22
    assert found.waiting(300).wait_service_level[0] == pytest.approx(0.5, abs=1e-5)
    assert found.summary["mean_travel_minutes"] == pytest.approx(4)


def test_when_every_call_is_lost_the_means_are_blank():
    found = exact({"queue_limit": 0}, demand="start,calls_per_hour\n00:00,1\n04:00,0", plan=plan_rows("B,08:00,20:00"))
    assert found.summary["p_lost"] == pytest.approx(1)
    assert found.summary["mean_travel_minutes"] is None
    assert found.dispatch.empty


@pytest.mark.parametrize("seed", range(8))
def test_random_rosters_match_a_plain_solver(seed):
    rng = np.random.default_rng(seed)
    service = {"on_scene_minutes": 45, "travel_in_service": seed % 4 > 0, "queue_limit": seed % 4 * 2}
    instance = city(service, **random_tables(rng, 4, 3, 2 + seed % 6, 1 + seed / 3))
    all_busy, workloads = slow_model.solve(instance, instance.plan, cycles=3)
    found = evaluate(instance, engine="exact")
    assert list(found.periods.p_wait) == pytest.approx(list(all_busy), abs=3e-4, nan_ok=True)
    assert list(found.units.workload) == pytest.approx(list(workloads), abs=2e-4)


def test_merging_like_units_changes_nothing():
    tables = random_tables(np.random.default_rng(1), 5, 3, 1, 9)
    rows = ["B0,06:00,06:00"] * 4 + ["B1,,"] * 3 + ["B0,10:00,22:00"] * 3 + ["B2,20:00,10:00"] * 2
    merged, apart = (
        exact(
            {"travel_in_service": True, "on_scene_minutes": 40},
            **tables
            | {"plan": plan_rows(*(f"{row},{40 + k * step}" for k, row in enumerate(rows)), extra=",on_scene_minutes")},
        )
        for step in (0, 1e-9)
    )
    assert list(merged.periods.service_level) == pytest.approx(list(apart.periods.service_level), abs=1e-5, nan_ok=True)
    assert list(merged.dispatch.frequency) == pytest.approx(list(apart.dispatch.frequency), abs=1e-6)


def test_a_week_of_equal_days_equals_the_day_and_a_shift_runs_past_sunday():
    demand = "start,calls_per_hour\n00:00,0.4\n12:00,1"
    day = exact(demand=demand, plan=plan_rows("B,20:00,08:00", "B,06:00,22:00"))
    nights = [f"B,{DAYS[k]} 20:00,{DAYS[(k + 1) % 7]} 08:00" for k in range(7)]
    week = exact(settings={"cycle": "week"}, demand=demand, plan=plan_rows(*nights, "B,06:00,22:00"))
    assert list(week.periods.service_level) == pytest.approx(list(day.periods.service_level) * 7, abs=1e-5)
    assert week.summary["cost"] == 7 * 28
    assert week.periods.start[25] == "Tue 01:00"


@pytest.mark.parametrize("seed", range(6))
def test_tables_agree_with_each_other(seed):
    service = {"travel_in_service": True, "travel_spread": 0.3, "queue_limit": 3, "turnout_minutes": 1}
    found = exact(service, **random_tables(np.random.default_rng(seed), 5, 3, 5, 2.5))
    summary, atoms, units, dispatch = found.summary, found.atoms, found.units, found.dispatch
    assert dispatch.frequency.sum() == pytest.approx(1, abs=1e-5)
    assert dispatch.delayed.sum() == pytest.approx(
        (summary["p_wait"] - summary["p_lost"]) / (1 - summary["p_lost"]), abs=1e-5
    )
    assert np.average(atoms.service_level, weights=atoms.calls) == pytest.approx(summary["service_level"], abs=1e-5)
    assert units.calls.sum() == pytest.approx(summary["calls"] * (1 - summary["p_lost"]), rel=1e-5)
    assert (units.calls * units.mean_travel_minutes).sum() / units.calls.sum() == pytest.approx(
        summary["mean_travel_minutes"], rel=1e-5
    )
    # Little's law, which joins the backward equations of the wait to the forward ones of the queue.
    assert summary["mean_wait_minutes"] * units.calls.sum() == pytest.approx(
        summary["mean_queue_length"] * 1440, rel=1e-3
    )
    for over in ("period", "time"):
        assert np.allclose(found.table("dispatch", over).groupby("hour").frequency.sum(), 1, atol=1e-4)


def test_a_roster_past_the_limit_is_refused():
    names = [f"B{k}" for k in range(40)]
    tables = {"bases": [["base"], *zip(names)], "travel": [["base", "A"], *([name, 1] for name in names)]}
    with pytest.raises(ShiftcubeError, match=r"40 units on duty.*22 units"):
        exact(**tables, plan=plan_rows(*(f"{name},," for name in names)))


def test_a_queue_that_never_settles_is_refused():
    with pytest.raises(ShiftcubeError, match=r"cannot keep up: 24\.0 calls.*24\.0"):
        exact(plan=plan_rows("B,,"))


def test_overload_for_part_of_the_day_is_allowed():
    found = exact(demand="start,calls_per_hour\n00:00,0.1\n12:00,8\n14:00,0.1", plan=plan_rows("B,,"))
    assert found.units.workload[0] == pytest.approx((16 + 2.2) / 24, abs=1e-5)


def test_cost_is_shift_types_or_hours_plus_bases_and_overtime():
    settings = {"overtime_cost": 10, "shift": [{"name": "long", "hours": 24, "starts": ["06:00"], "cost": 100}]}
    tables = {
        "bases": "base,cost\nB,7\nC,1000",
        "travel": "base,A\nB,4\nC,4",
        "demand": "start,calls_per_hour\n00:00,1\n07:00,0\n12:00,1",
    }
    found = exact({"queue_limit": 0}, settings=settings, plan=plan_rows("B,06:00,06:00", "B,07:00,09:30"), **tables)
    assert found.summary["cost"] == pytest.approx(100 + 2.5 + 7 + 10 * 0.5, abs=1e-4)


def test_threads_change_nothing(monkeypatch):
    instance = city({"travel_in_service": True}, **random_tables(np.random.default_rng(4), 6, 8, 14, 5))
    alone = evaluate(instance, engine="exact")
    monkeypatch.setattr(dynamics, "_STATES_PER_THREAD", 32)
    monkeypatch.setattr(dynamics, "usable_cores", lambda: 3)
    shared = evaluate(instance, engine="exact")
    assert list(shared.periods.p_wait) == pytest.approx(list(alone.periods.p_wait), rel=1e-9, nan_ok=True)
    assert list(shared.atoms.service_level) == pytest.approx(list(alone.atoms.service_level), rel=1e-9)
