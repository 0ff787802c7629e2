"""The engines with priorities, unit types and reserves, against closed forms and independent code."""

import itertools
import json
from dataclasses import replace

import ciw
import numpy as np
import pandas as pd
import pytest
from cities import DATA, city, erlang_b, erlang_c, plan_rows, rate
from rosters import varied_plan
from tiers import random_tiered, tiered

from shiftcube.instances import load_instance
from shiftcube.model import Plan, ShiftcubeError, evaluate
from shiftcube.model.simulate import Simulation

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")


def typed(*types):
    return plan_rows(*(f"B,,,{kind}" for kind in types), extra=",unit_type")


def shares(*values, **last):
    return [{"name": f"P{k}", "share": share} | (last if k == len(values) else {}) for k, share in enumerate(values, 1)]


def reference(name, engine):
    folder = DATA / "reference-2" / name
    expected, found = (
        json.loads((folder / "expected.json").read_text()),
        evaluate(load_instance(folder), engine=engine, precision=0.002),
    )
    both = found.standards.merge(pd.DataFrame(expected["standards"]), on=["standard", "district", "start"])
    assert len(both) == len(found.standards) == len(expected["standards"])
    return found, pd.DataFrame(expected["priorities"]).T, list(expected["workload"].values()), both


@pytest.mark.parametrize("name", ["two-priorities", "reserve"])
def test_the_simulator_matches_the_reference(name):
    found, priorities, workloads, standards = reference(name, "simulate")
    assert list(found.priorities.p_wait) == pytest.approx(list(priorities.p_wait), abs=0.005)
    assert list(found.units.workload) == pytest.approx(workloads, abs=0.005)
    for minutes in ("mean_wait_minutes", "mean_travel_minutes", "mean_response_minutes"):
        assert list(found.priorities[minutes]) == pytest.approx(list(priorities[minutes]), rel=0.02, abs=0.03)
    for measure, rows in standards.groupby("measure"):
        tolerance = {"abs": 0.005} if measure == "service_level" else {"rel": 0.02}
        assert list(rows.value_x) == pytest.approx(list(rows.value_y), **tolerance)


def test_the_exact_engine_matches_the_reference():
    found, priorities, workloads, standards = reference("two-priorities", "exact")
    assert list(found.priorities.p_wait) == pytest.approx(list(priorities.p_wait), abs=0.001)
    assert list(found.units.workload) == pytest.approx(workloads, abs=0.001)
    assert list(found.priorities.mean_wait_minutes) == pytest.approx(list(priorities.mean_wait_minutes), rel=0.02)
    assert list(standards.value_x) == pytest.approx(list(standards.value_y), rel=0.002, abs=0.006)


@pytest.mark.parametrize(("engine", "tolerance"), [("exact", 2e-3), ("approx", 4e-3), ("simulate", 0.03)])
@pytest.mark.parametrize(("units", "load"), [(1, 0.7), (3, 2.4)])
def test_cobhams_waits(engine, tolerance, units, load):
    instance = tiered(shares(0.2, 0.5, 0.3), demand=rate(load), plan=typed(*["ALS"] * units))
    used = np.cumsum([0, 0.2, 0.5, 0.3]) * load / units
    waits = 60 * erlang_c(units, load) / units / (1 - used[:-1]) / (1 - used[1:])
    found = evaluate(instance, engine=engine).priorities
    assert list(found.mean_wait_minutes) == pytest.approx(list(waits), rel=tolerance)
    # The most urgent call's wait is exponential. Its drive takes 4 of its 10 minutes.
    in_time = 1 - erlang_c(units, load) * np.exp(-6 / 60 * units * (1 - used[1]))
    assert found.service_level[0] == pytest.approx(in_time, abs=tolerance / 4)


def test_a_less_urgent_calls_wait_has_the_distribution_of_a_delay_cycle():
    """With one unit, P(wait > t) is that the queue it found, fed by urgent calls, has not emptied: a dense chain."""
    from scipy.linalg import expm

    size, load, urgent = 120, 0.6, 0.36
    ahead = np.diag(np.full(size - 1, urgent), 1) + np.diag(np.ones(size - 1), -1) - (urgent + 1) * np.eye(size)
    found = (1 - load) * load ** np.arange(1, size + 1)
    standard = [{"name": "s", "priority": "P2", "response_minutes": 94, "service_level": 0.5}]
    instance = tiered(shares(0.6, 0.4), standard, demand=rate(load), plan=typed("ALS"))
    late = (found @ expm(1.5 * ahead)).sum()
    assert evaluate(instance, engine="exact").summary["service_level"] == pytest.approx(1 - late, abs=2e-4)


def reserve_chain(urgent, routine, units, most=28):
    """Busy units and each line's length, with a reserve of one. Each priority's P(wait), and mean wait in hours."""
    states = [
        (busy, first, second)
        for busy, first, second in itertools.product(range(units + 1), range(most), range(most))
        if (not first or busy == units) and (not second or busy >= units - 1)
    ]
    index, rates = {state: k for k, state in enumerate(states)}, np.zeros((len(states), len(states)))
    for busy, first, second in states:
        finished = (busy - 1, 0, second)
        if first:
            finished = (busy, first - 1, second)
        elif second and busy == units - 1:
            finished = (busy, 0, second - 1)
        moves = [
            (urgent, (busy + 1, 0, second) if busy < units else (busy, first + 1, second)),
            (routine, (busy + 1, 0, 0) if busy < units - 1 else (busy, first, second + 1)),
            (busy, finished),
        ]
        for speed, state in moves:
            if state in index:
                rates[index[busy, first, second], index[state]] += speed
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[0] = 1
    chances, (busy, first, second) = np.linalg.solve(balance, np.eye(len(states))[0]), np.array(states).T
    waiting = [chances @ (busy == units), chances @ (busy >= units - 1)]
    return waiting, [chances @ first / urgent, chances @ second / routine]


def test_a_reserve_against_its_markov_chain():
    p_wait, hours = reserve_chain(0.8, 0.6, 3)
    instance = tiered(shares(0.8, 0.6, reserve=1), demand=rate(1.4), plan=typed("ALS", "ALS", "BLS"))
    found = evaluate(instance)
    assert found.engine == "simulate"
    assert list(found.priorities.p_wait) == pytest.approx(p_wait, abs=0.002)
    assert list(found.priorities.mean_wait_minutes / 60) == pytest.approx(hours, rel=0.02)
    assert list(evaluate(instance, engine="approx").priorities.p_wait) == pytest.approx(p_wait, abs=0.03)


@pytest.mark.parametrize(("engine", "tolerance"), [("simulate", 0.003), ("approx", 0.001)])
@pytest.mark.parametrize(("service", "formula"), [({}, erlang_c), ({"queue_limit": 0}, erlang_b)])
def test_types_that_share_no_calls_are_separate_erlang_systems(engine, tolerance, service, formula):
    priorities = [{"name": "P1", "share": 2, "units": {"ALS": 0}}, {"name": "P2", "share": 1, "units": {"BLS": 0}}]
    instance = tiered(priorities, None, service, demand=rate(3), plan=typed("ALS", "ALS", "ALS", "BLS", "BLS"))
    found = evaluate(instance, engine=engine).priorities
    assert list(found.p_wait) == pytest.approx([formula(3, 2), formula(2, 1)], abs=tolerance)


def test_the_simulator_agrees_with_ciws_priority_classes():
    """Each class has its own gamma time on scene, and whole crews hand over."""
    calls, minutes, crews, runs = {"P1": 0.8, "P2": 1.5}, {"P1": 70, "P2": 40}, [2, 4, 3], []
    network = ciw.create_network(
        arrival_distributions={name: [ciw.dists.Exponential(rate / 60)] for name, rate in calls.items()},
        service_distributions={name: [ciw.dists.Gamma(4, mean / 4)] for name, mean in minutes.items()},
        number_of_servers=[ciw.Schedule(crews, [480, 960, 1440], preemption=False)],
        priority_classes={"P1": 0, "P2": 1},
    )
    for seed in range(10):
        ciw.seed(seed)
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(103 * 1440)
        kept = [call for call in simulation.get_all_records() if 2 <= call.arrival_date / 1440 < 102]
        runs.append([np.mean([call.waiting_time for call in kept if call.customer_class == name]) for name in calls])
    instance = tiered(
        [{"name": name, "share": calls[name], "on_scene_minutes": minutes[name]} for name in calls],
        service={"on_scene_distribution": "gamma", "on_scene_cv": 0.5},
        demand=rate(2.3),
        plan=plan_rows(*(f"B,{8 * k}:00,{8 * k + 8}:00" for k, crew in enumerate(crews) for _ in range(crew))),
    )
    ours = evaluate(instance, engine="simulate").priorities.mean_wait_minutes
    assert (abs(ours - np.mean(runs, axis=0)) < 3.5 * np.std(runs, axis=0, ddof=1) / 10**0.5).all()
    assert ours[1] > 2 * ours[0]


@pytest.mark.parametrize("seed", range(32))
def test_exact_and_simulated_agree(seed):
    """The allowances are for the drive of a queued call, which the exact model approximates."""
    instance = random_tiered(seed)
    exact, simulated = evaluate(instance, engine="exact"), evaluate(instance, engine="simulate", precision=0.006)

    def agree(ours, theirs, name, allowance):
        assert ((ours[name] - theirs[name]).abs() <= 2.2 * theirs[f"{name}_ci"] + allowance)[theirs[name].notna()].all()

    agree(exact.priorities, simulated.priorities, "p_wait", 0.001)
    agree(exact.priorities, simulated.priorities, "mean_wait_minutes", 0.02 + 0.01 * exact.priorities.mean_wait_minutes)
    agree(exact.units, simulated.units, "workload", 0.002)
    agree(exact.standards, simulated.standards, "value", 0.008 * np.maximum(1, 2 * exact.standards.value))
    agree(exact.atoms, simulated.atoms, "service_level", 0.008)
    assert list(exact.standards.calls) == pytest.approx(list(simulated.standards.calls), rel=0.03)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("engine", ["exact", "approx", "simulate"])
def test_the_tables_add_up(engine, seed):
    instance = random_tiered(seed, holds_units_back=engine != "exact" and seed > 2, realistic=True)
    found = evaluate(instance, engine=engine, precision=0.03)
    summary, priorities, close = found.summary, found.priorities, {"rel": 5e-3}
    served = priorities.calls * (1 - priorities.p_lost)
    assert priorities.calls.sum() == pytest.approx(summary["calls"]) == found.atoms.calls.sum()
    assert found.units.calls.sum() == pytest.approx(served.sum(), **close)
    assert found.dispatch.frequency.sum() == pytest.approx(1, **close)
    assert summary["service_level"] == pytest.approx(priorities.service_level[0])
    assert np.average(priorities.mean_response_minutes, weights=served) == pytest.approx(
        summary["mean_response_minutes"]
    )
    units = found.units.dropna(subset="mean_travel_minutes")
    assert np.average(units.mean_travel_minutes, weights=units.calls) == pytest.approx(
        summary["mean_travel_minutes"], **close
    )
    own = found.standards.query("standard == 'P1'")
    assert np.average(own.value, weights=own.calls) == pytest.approx(summary["service_level"])
    assert summary["worst_period_service_level"] == own.value.min()
    assert summary["meets_target"] == found.standards.met.all() == found.periods.meets_target.all()


@pytest.mark.parametrize("seed", range(3))
def test_the_approximation_is_near_simulation_for_each_priority_in_each_hour(seed):
    instance = load_instance("san-francisco-tiers")
    instance = replace(
        instance, listed_priorities=(instance.priorities[0], replace(instance.priorities[1], reserve=seed))
    )
    units = varied_plan(instance, seed, 23, 1)[1]
    plan = Plan(tuple(replace(unit, unit_type="ALS" if k % 5 else "BLS") for k, unit in enumerate(units)))
    approx, simulated = (
        evaluate(instance, plan, engine).table("priorities", "period") for engine in ("approx", "simulate")
    )
    assert list(approx.service_level) == pytest.approx(list(simulated.service_level), abs=0.02)


@pytest.mark.parametrize("engine", ["exact", "approx", "simulate"])
@pytest.mark.parametrize(
    ("units", "factor", "lists", "calls"),
    [
        ({"BLS": 0, "ALS": 5}, 1, None, [0, 0, 1]),  # 8 against 4 + 5
        ({"BLS": 0, "ALS": 5}, 1.5, None, [0.5, 0.5, 0]),  # 12 against 6 + 5
        ({"BLS": 0, "ALS": 4}, 1, None, [0.5, 0.5, 0]),  # a tie goes to the nearer base
        ({"BLS": 0, "ALS": 1}, 1, "atom,rank,base\nA,1,B", [0, 0, 1]),  # a list yields to any handicap
        ({"BLS": 0, "ALS": 0}, 1, "atom,rank,base\nA,1,C", [0, 0, 1]),
    ],
)
def test_who_is_sent_when_all_are_free(engine, units, factor, lists, calls):
    instance = tiered(
        [{"name": "P1", "units": units, "travel_factor": factor}],
        bases="base\nB\nC",
        travel="base,A\nB,4\nC,8",
        dispatch=lists,
        demand=rate(1e-4),
        plan=plan_rows("B,,,ALS", "B,,,ALS", "C,,,BLS", extra=",unit_type"),
    )
    found = evaluate(instance, engine=engine)
    assert list(found.units.calls / found.summary["calls"]) == pytest.approx(calls, abs=0.005)
    assert found.summary["mean_travel_minutes"] == pytest.approx(factor * np.dot(calls, [4, 4, 8]), abs=0.01)


@pytest.mark.parametrize("engine", ["exact", "approx", "simulate"])
def test_types_at_one_base_tie_only_for_a_priority_that_gives_them_the_same_handicap(engine):
    instance = tiered(shares(1, 1, units={"BLS": 0, "ALS": 1}), demand=rate(1e-4), plan=typed("ALS", "ALS", "BLS"))
    found = evaluate(instance, engine=engine)
    assert list(found.units.calls / found.summary["calls"]) == pytest.approx([1 / 6, 1 / 6, 2 / 3], abs=0.005)


@pytest.mark.parametrize("engine", ["exact", "approx", "simulate"])
def test_a_rows_own_time_on_scene_scales_each_prioritys(engine):
    """One unit that loses calls is busy for load / (1 + load), whatever the distribution."""
    rows = "unit,base,start,end,on_scene_minutes\nU,B,,,30"
    found = evaluate(tiered(shares(1, 3, on_scene_minutes=20), None, {"queue_limit": 0}, plan=rows), engine=engine)
    minutes = (60 + 3 * 20) / 4 / 2
    assert found.units.mean_service_minutes[0] == pytest.approx(minutes, rel=0.005)
    assert found.units.workload[0] == pytest.approx(minutes / (60 + minutes), abs=0.002)


def test_plans_meet_the_same_calls_whatever_waits():
    for seed in (2, 3):  # a one-off run, and a week
        instance = random_tiered(seed, holds_units_back=True, realistic=True)
        more = Plan((*instance.plan, replace(instance.plan.units[-1], name="more")))
        first, second = (Simulation(instance, plan, 4, 30.0) for plan in (instance.plan, more))
        for subject in ("priorities", "atoms"):
            assert (first.measures(subject, "cycle")["calls"] == second.measures(subject, "cycle")["calls"]).all()


@pytest.mark.parametrize(
    ("last", "service", "cause"),
    [
        ({"reserve": 1}, {}, "priority 'P2' has a reserve"),
        ({"units": {"ALS": 0}}, {}, "unit type 'BLS' may not serve priority 'P2'"),
        ({}, {"queue_limit": 3}, "priorities and a queue_limit"),
    ],
)
def test_the_exact_engine_refuses_by_name_and_auto_simulates(last, service, cause):
    instance = tiered(shares(1, 1, **last), None, service, plan=typed("ALS", "ALS", "BLS"))
    with pytest.raises(ShiftcubeError, match=cause):
        evaluate(instance, engine="exact")
    assert evaluate(instance, precision=0.05).engine == "simulate"


@pytest.mark.parametrize("engine", ["auto", "approx", "simulate"])
@pytest.mark.parametrize(
    ("priorities", "calls", "starved"),
    [
        ([{"name": "P1", "share": 2, "units": {"BLS": 0}}, {"name": "P2", "share": 1}], 1.8, "P1"),
        (shares(1, 1), 3.3, "P2"),
        (shares(1, 1, reserve=2), 1.7, "P2"),  # it gets a unit only when all three are free
    ],
)
def test_a_priority_whose_queue_never_settles_is_refused_by_name(engine, priorities, calls, starved):
    with pytest.raises(ShiftcubeError, match=f"priority '{starved}'.* never settles"):
        evaluate(tiered(priorities, demand=rate(calls), plan=typed("ALS", "ALS", "BLS")), engine=engine)


def test_the_workload_limit_is_part_of_the_target():
    """Two like units share a load of 0.9."""
    for limit, met in ((0.46, True), (0.44, False)):
        settings = {"format": 2, "limits": {"workload": limit}}
        found = evaluate(city(None, {"service_level": 0}, settings, demand=rate(0.9), plan=plan_rows("B,,", "B,,")))
        assert (found.summary["meets_target"], found.summary["max_workload"]) == (met, pytest.approx(0.45, abs=1e-4))


def test_the_approximation_gives_a_sensible_wait_to_a_priority_with_both_its_own_type_and_a_reserve():
    plan = plan_rows("B,,,ALS", "B,08:00,20:00,ALS", "B,,,BLS", extra=",unit_type")
    instance = tiered(shares(1, 0.4, units={"BLS": 0}, reserve=1), demand=rate(1), plan=plan)
    approx, simulated = (
        evaluate(instance, engine=engine, precision=0.01).priorities for engine in ("approx", "simulate")
    )
    assert approx.mean_wait_minutes[1] == pytest.approx(simulated.mean_wait_minutes[1], rel=0.5)
