"""The search with unit types, several standards, and the limits that make a plan acceptable."""

import itertools
import os
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from cities import city, erlang_c, plan_rows, rate
from services import on_duty, random_tiered_service, within_limits
from tiers import tiered

from shiftcube.model import Plan, ShiftcubeError, evaluate
from shiftcube.model.inputs.plan import Unit
from shiftcube.optimize import locate, propose
from shiftcube.optimize.anneal import kernel as annealing
from shiftcube.optimize.anneal.chain import Chain
from shiftcube.optimize.api import staffing_problem
from shiftcube.optimize.construct.add_drop import add_shifts
from shiftcube.optimize.construct.from_plan import from_plan
from shiftcube.studies import frontier

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")
SEEDS = range(int(os.environ.get("SHIFTCUBE_TEST_SEEDS", "7")))
DAYS = [
    {"name": kind, "unit_type": kind, "hours": 24, "starts": ["06:00"], "cost": cost}
    for kind, cost in (("ALS", 24), ("BLS", 15))
]
TWO_TOWNS = {
    "atoms": "atom,share,district\nA,9,Town\nZ,1,Hills",
    "bases": "base\nB\nC",
    "travel": "base,A,Z\nB,2,20\nC,20,2",
}


def tiny(seed, confined):
    """Two bases with room for two, or three with room for one, and a day shift of each of two types."""
    rng, bases = np.random.default_rng(seed), "BCD"[: 2 + seed % 2]
    halves = ["06:00", "18:00"] if len(bases) == 3 and not confined else ["06:00"]
    shifts = [
        {
            "name": kind,
            "unit_type": kind,
            "hours": 24 // len(halves),
            "starts": halves,
            "cost": round(cost * rng.uniform(0.9, 1.1), 1),
        }
        for kind, cost in (("ALS", 12), ("BLS", 8))
    ]
    priorities = [
        {"name": "P1", "share": 1, "units": {"ALS": 0} if confined else {"ALS": 0, "BLS": 5}},
        {
            "name": "P2",
            "share": 1,
            "units": {"BLS": 0, "ALS": 9},
            "travel_factor": 1.3,
            "reserve": int(confined and seed % 3 == 0),
        },
    ]
    standards = [
        {
            "name": name,
            "priority": name,
            "response_minutes": minutes,
            "service_level": round(rng.uniform(0.55, 0.8), 2),
            "period_minutes": 720,
        }
        for name, minutes in (("P1", 9), ("P2", 16))
    ]
    return tiered(
        priorities,
        standards,
        {"on_scene_minutes": 40, "travel_in_service": True, "travel_spread": 0.3},
        {"shift": shifts},
        atoms=[("atom", "share"), *zip("WXYZ", rng.uniform(1, 3, 4).round(2), strict=True)],
        bases=[("base", "capacity"), *((base, 4 - len(bases)) for base in bases)],
        travel=[("base", *"WXYZ"), *((base, *rng.uniform(2, 11, 4).round(1)) for base in bases)],
        demand=[("start", "calls_per_hour"), ("06:00", round(rng.uniform(0.4, 0.8), 2)), ("18:00", 0.3)],
    )


def every_plan(instance):
    places = [
        [
            tuple(
                Unit(f"{base}{start}-{k}", base, start, shift.minutes, unit_type=shift.unit_type)
                for k, shift in enumerate(crew)
            )
            for size in range(int(room) + 1)
            for crew in itertools.combinations_with_replacement(instance.shifts, size)
        ]
        for base, room in zip(instance.bases.names, instance.bases.capacity, strict=True)
        for start in instance.shifts[0].starts
    ]
    plans = (Plan(units) for choice in itertools.product(*places) if (units := sum(choice, ())))
    return sorted(plans, key=instance.plan_cost)


def slack(instance, plan):
    """By how much its tightest standard is met."""
    try:
        table = evaluate(instance, plan, precision=0.01).standards
    except ShiftcubeError:
        return -1
    return (table.value - table.required).min()


def cheapest(instance, margin):
    return next((instance.plan_cost(plan) for plan in every_plan(instance) if slack(instance, plan) >= margin), np.inf)


@pytest.mark.parametrize("seed", range(12))
def test_enumerated_optimum_with_two_unit_types(seed):
    instance = tiny(seed, confined=False)
    proposal = propose(instance, iterations=4000, verify=False, seed=seed)
    assert (np.inf if proposal.reasons else proposal.evaluation.summary["cost"]) == pytest.approx(cheapest(instance, 0))


@pytest.mark.parametrize("seed", range(10))
def test_enumerated_optimum_when_only_one_type_may_serve_a_priority(seed):
    """Only simulation can judge these, so a plan within its noise of a standard may count either way."""
    instance = tiny(seed, confined=True)
    proposal = propose(instance, iterations=3000, seed=seed)
    cost = np.inf if proposal.reasons else proposal.evaluation.summary["cost"]
    assert cheapest(instance, -0.01) - 1e-9 <= cost <= cheapest(instance, 0.01) + 1e-9


def test_each_type_gets_the_units_that_erlang_asks_for():
    priorities = [{"name": "P1", "share": 1, "units": {"ALS": 0}}, {"name": "P2", "share": 3, "units": {"BLS": 0}}]
    standards = [
        {"name": name, "priority": name, "response_minutes": 4, "service_level": 0.93, "period_minutes": "cycle"}
        for name in ("P1", "P2")
    ]
    weeks = [shift | {"hours": 168, "starts": ["Mon 00:00"]} for shift in DAYS]
    plan = propose(
        tiered(priorities, standards, None, {"shift": weeks, "cycle": "week"}, demand=rate(4)), iterations=600
    ).plan
    needs = [next(units for units in range(load + 1, 12) if erlang_c(units, load) < 0.07) for load in (1, 3)]
    assert Counter(unit.unit_type for unit in plan) == dict(zip(("ALS", "BLS"), needs, strict=True))


def test_a_priority_that_has_no_standard_still_gets_units_that_keep_up():
    priorities = [
        {"name": "P1", "share": 1, "units": {"ALS": 0}},
        {"name": "transfers", "share": 5, "units": {"BLS": 0}},
    ]
    standards = [{"name": "P1", "priority": "P1", "response_minutes": 10, "service_level": 0.5}]
    proposal = propose(tiered(priorities, standards, None, {"shift": DAYS}, demand=rate(3)), iterations=1000)
    assert (proposal.reasons, sum(unit.unit_type == "BLS" for unit in proposal.plan)) == ((), 3)


def test_a_standard_by_district_staffs_the_small_one():
    contract = {"name": "contract", "response_minutes": 10, "service_level": 0.8, "period_minutes": "cycle"}
    for by_district, bases in ((False, {"B"}), (True, {"B", "C"})):
        settings = {
            "format": 2,
            "target": None,
            "shift": [{"name": "day", "hours": 24, "starts": ["06:00"]}],
            "standard": [contract | {"by_district": by_district}],
        }
        proposal = propose(city(settings=settings, demand=rate(0.1), **TWO_TOWNS), iterations=600)
        assert ({unit.base for unit in proposal.plan}, proposal.reasons) == (bases, ())


def test_a_workload_limit_adds_units():
    """Like units share a load of 2.2, so it takes six to be under 40%, and four for the service level."""
    shifts = [{"name": "day", "hours": 24, "starts": ["06:00"]}]
    for limits, units in (({}, 4), ({"workload": 0.4}, 6)):
        instance = city(
            None, {"service_level": 0.7}, {"format": 2, "shift": shifts, "limits": limits}, demand=rate(2.2)
        )
        proposal = propose(instance, iterations=1000)
        assert (len(proposal.plan), proposal.reasons) == (units, ())


def test_an_added_shift_goes_to_the_district_that_is_short_however_few_its_calls():
    standard = {"name": "hills", "district": "Hills", "response_minutes": 10, "service_level": 0.8}
    shifts = [{"name": "day", "hours": 24, "starts": ["06:00"]}]
    instance = city(
        settings={"format": 2, "shift": shifts, "standard": [standard]},
        target={"service_level": 0.5},
        demand=rate(0.2),
        plan=plan_rows("B,06:00,06:00"),
        **TWO_TOWNS | {"atoms": "atom,share,district\nA,9999,Town\nZ,1,Hills"},
    )
    problem = staffing_problem(instance, None)
    roster = add_shifts(problem, Chain(problem, 0), from_plan(problem, instance.plan, lambda: None), lambda: None)
    assert sorted(unit.base for unit in problem.plan(roster)) == ["B", "C"]


def test_a_miss_names_the_standard_the_district_the_hours_and_the_type_whose_fleet_binds():
    priorities = [{"name": "Red", "share": 1, "units": {"ALS": 0}}, {"name": "Green", "share": 1}]
    standard = {
        "name": "Red, everywhere",
        "priority": "Red",
        "by_district": True,
        "response_minutes": 10,
        "service_level": 0.5,
        "period_minutes": 720,
    }
    demand = "start,atom,calls_per_hour\n00:00,A,0.2\n00:00,Z,0\n12:00,Z,0.02"
    settings = {"shift": DAYS, "unit_type": [{"name": "ALS", "fleet": 1}, {"name": "BLS"}]}
    said = " ".join(
        propose(tiered(priorities, [standard], None, settings, demand=demand, **TWO_TOWNS), iterations=800).reasons
    )
    assert "'Red, everywhere' misses its target of 50.00% in Hills (12:00-00:00)" in said
    assert "The fleet of unit type 'ALS' binds: it is 1." in said


def test_min_units_that_no_shift_can_cover_is_a_miss():
    shifts = [{"name": "day", "hours": 12, "starts": ["06:00"]}]
    tables = TWO_TOWNS | {
        "bases": "base,min_units\nB,\nC,1",
        "demand": "start,calls_per_hour\n00:00,0\n07:00,0.1\n17:00,0",
    }
    proposal = propose(city(None, {"service_level": 0.5}, {"format": 2, "shift": shifts}, **tables), iterations=500)
    assert "C has fewer than its min_units of 1 in 00:00-06:00, 18:00-00:00" in proposal.reasons[0]


def test_locate_staffs_a_base_that_todays_plan_leaves_bare():
    tables = TWO_TOWNS | {"bases": "base,min_units\nB,\nC,1", "atoms": "atom,share\nA,1\nZ,0"}
    plan = plan_rows("B,,", "B,06:00,18:00", "B,18:00,06:00", "B,09:00,15:00")
    proposal = locate(city(settings={"format": 2}, plan=plan, **tables), iterations=1500)
    there = [unit for unit in proposal.plan if unit.base == "C"]
    assert (on_duty(there, 1440) == 1).all()


def rows(plan):
    return Counter(replace(unit, name="") for unit in plan)


@pytest.mark.parametrize("changes", [0, 1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_the_best_few_changes_by_enumeration(seed, changes):
    instance = tiny(2 * seed + 1, confined=False)
    plans = every_plan(instance)
    today = Plan(tuple(replace(unit, shift_type=unit.unit_type) for unit in plans[-1 - seed]))
    proposal = propose(instance, today, max_changes=changes, iterations=3000, verify=False, seed=seed)

    def is_near(plan):
        one, other = (Counter((unit.base, unit.start, unit.unit_type) for unit in each) for each in (plan, today))
        return max((one - other).total(), (other - one).total()) <= changes

    least = next((instance.plan_cost(plan) for plan in plans if is_near(plan) and slack(instance, plan) >= 0), np.inf)
    assert is_near(proposal.plan)
    assert (np.inf if proposal.reasons else proposal.evaluation.summary["cost"]) == pytest.approx(least)


def test_changes_need_a_plan():
    with pytest.raises(ShiftcubeError, match="no plan to change"):
        propose(tiny(0, confined=False), max_changes=2, iterations=10)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_search_keeps_every_limit_and_tells_the_truth(seed):
    instance, effort = random_tiered_service(seed), {"iterations": [400, 1200][seed % 2], "seed": seed}
    post = instance.shifts[0].hourly_cost * instance.cycle_minutes / 60
    changes, budget = [None, 2, None, 3][seed % 4], 6 * post if seed % 3 == 0 else None
    if seed % 6 == 1:
        proposal = frontier(instance, levels=[0.6], max_changes=changes, **effort).main
    else:
        proposal = propose(instance, budget=budget, max_changes=changes, **effort)
    plan, said = proposal.plan, " ".join(proposal.reasons)
    assert within_limits(instance, plan, min_units="min_units" not in said)
    assert proposal.evaluation.summary["cost"] <= (budget or np.inf)
    assert all(unit in plan for unit in instance.plan if unit.fixed)
    if changes and "--max-changes is" not in said:
        assert (rows(plan) - rows(instance.plan)).total() <= changes >= (rows(instance.plan) - rows(plan)).total()
    if not said:
        check = evaluate(instance, plan, "simulate", seed=99, precision=0.01)
        table = check.standards if budget is None else check.standards[check.standards.standard != instance.lead.name]
        gap = (table.required - table.value) * np.where(table.measure == "service_level", 1, -1)
        assert (gap <= 2 * table.value_ci + 0.004).all()
        assert check.units.workload.max() <= (instance.limits.workload or 1) + 0.005


def test_the_annealer_is_compiled_once_for_all_kinds_of_instance():
    for instance in (random_tiered_service(1), random_tiered_service(3), tiny(0, confined=True)):
        propose(instance, iterations=1, verify=False)
    assert len(annealing.anneal.signatures) == 1
