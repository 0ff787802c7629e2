"""What every search promises, on random services that mix the features."""

import os
import re
from dataclasses import replace

import numpy as np
import pytest
from cities import city, plan_rows, rate
from services import BASES, on_duty, random_service, within_limits
from work_clock import WorkClock

from shiftcube.instances import load_instance
from shiftcube.model import Plan, ShiftcubeError, evaluate
from shiftcube.model.inputs.plan import Unit
from shiftcube.model.polling import carry_on
from shiftcube.optimize import locate, propose
from shiftcube.optimize.api import staffing_problem
from shiftcube.optimize.construct.from_plan import from_plan
from shiftcube.studies import frontier

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")
SEEDS = range(int(os.environ.get("SHIFTCUBE_TEST_SEEDS", "8")))


def with_one_more_shift(instance, plan):
    for shift in instance.shifts:
        for start in shift.starts[:: 1 if instance.cycle_minutes == 1440 else 5]:
            for base in BASES:
                larger = Plan((*plan, Unit("more", base, start, shift.minutes, breaks=shift.usual_breaks)))
                if within_limits(instance, larger):
                    yield larger


@pytest.mark.parametrize("seed", SEEDS)
def test_a_budget_is_kept_with_its_overtime_and_is_used(seed):
    instance = random_service(seed)
    post = instance.shifts[0].hourly_cost * instance.cycle_minutes / 60
    budget = post * np.random.default_rng(seed).uniform(2, 3.5)
    proposal = propose(instance, budget=budget, iterations=[1, 600][seed % 2], verify=False, seed=seed)
    found = evaluate(instance, proposal.plan).summary
    assert found["cost"] <= budget
    assert proposal.reasons == ()
    assert within_limits(instance, proposal.plan)
    # Whatever shift is still affordable, with an hour of overtime to spare, adds almost nothing.
    for larger in with_one_more_shift(instance, proposal.plan):
        if instance.plan_cost(larger) + instance.overtime_cost * (found["overtime_hours"] + 1) <= budget:
            assert evaluate(instance, larger).summary["service_level"] < found["service_level"] + 0.001


def test_a_large_fleets_budget_holds_for_its_simulated_overtime():
    instance = replace(load_instance("san-francisco"), overtime_cost=3.0)
    summary = propose(instance, budget=600, iterations=200).evaluation.summary
    assert summary["engine"] == "simulate"
    assert 600 - 15 < summary["cost"] <= 600


@pytest.mark.parametrize("seed", SEEDS)
def test_no_plan_is_worse_than_todays_however_short_the_search(seed):
    instance = random_service(seed, limits=seed % 3 == 0)
    today = evaluate(instance).summary
    effort = [{"iterations": 1}, {"stop": lambda: True}, {"iterations": 500}, {"seconds": 1e-3}][seed // 2 % 4]
    cheapest = propose(instance, verify=False, seed=seed, **effort)
    best_value = propose(instance, budget=today["cost"], verify=False, seed=seed, **effort)
    moved = locate(instance, seed=seed, **effort)
    assert within_limits(instance, cheapest.plan)
    if within_limits(instance, instance.plan):
        found = evaluate(instance, cheapest.plan).summary
        if today["meets_target"]:
            assert found["meets_target"]
            assert found["cost"] <= today["cost"]
        else:
            assert found["worst_period_service_level"] >= today["worst_period_service_level"] - 1e-9
        for other in (best_value, moved):
            assert evaluate(instance, other.plan).summary["service_level"] >= today["service_level"] - 1e-9


def test_todays_plan_stays_when_the_budget_buys_no_shift_at_all():
    instance = city(
        settings={"shift": [{"name": "day", "hours": 24, "starts": ["06:00"], "cost": 900}]},
        plan=plan_rows("B,,", "B,,"),
    )
    assert propose(instance, budget=50, iterations=10).plan == instance.plan


def test_todays_plan_stays_when_no_shifts_on_the_menu_match_it():
    """Three units always on duty cost 72, and meet the target. Two do not, and relays cost a quarter more."""
    menu = {"shift": [{"name": "12h", "hours": 12, "starts": ["06:00", "18:00"], "cost": 15}]}
    instance = city(settings=menu, plan=plan_rows(*["B,,"] * 3))
    proposal = propose(instance, iterations=500)
    assert (proposal.plan, proposal.evaluation.summary["cost"], proposal.reasons) == (instance.plan, 72, ())


@pytest.mark.parametrize("seed", SEEDS)
def test_a_row_that_is_not_on_the_menu_becomes_a_relay_that_covers_it(seed):
    instance = random_service(seed, limits=False)
    problem = staffing_problem(instance, None)
    relays = problem.plan(from_plan(problem, instance.plan, carry_on))
    for base in BASES:
        before, after = (
            on_duty([unit for unit in plan if unit.base == base], instance.cycle_minutes)
            for plan in (instance.plan, relays)
        )
        assert (after >= before).all()
    assert all(unit.fixed or unit.shift_type for unit in relays)


@pytest.mark.parametrize(("limit", "hours"), [({}, [12, 12, 12, 12]), ({"limit": 2}, [8, 8, 8, 12, 12])])
def test_a_relay_is_the_cheapest_that_the_limits_allow(limit, hours):
    eights = {"name": "8h", "hours": 8, "starts": ["07:00", "11:00", "15:00", "23:00"], "cost": 8.8}
    twelves = {"name": "12h", "hours": 12, "starts": ["07:00", "19:00"]} | limit
    instance = city(settings={"shift": [eights, twelves]}, plan=plan_rows("B,,", "B,,"))
    problem = staffing_problem(instance, None)
    assert sorted(unit.minutes / 60 for unit in problem.plan(from_plan(problem, instance.plan, carry_on))) == hours


def any_search(instance, seed, **controls):
    post = instance.shifts[0].hourly_cost * instance.cycle_minutes / 60
    if seed % 5 == 0:
        return frontier(instance, levels=[0.5, 0.7], seed=seed, **controls)
    if seed % 5 == 1:
        return propose(instance, budget=3 * post, seed=seed, **controls)
    return (locate if seed % 5 == 2 else propose)(instance, seed=seed, **controls)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_search_ends_on_time(seed, monkeypatch):
    instance, clock, seconds = random_service(seed), WorkClock(monkeypatch), [6, 3, 10][seed % 3]
    assert not any_search(instance, seed, seconds=seconds).interrupted
    assert clock.seconds <= 1.1 * seconds + 2


@pytest.mark.parametrize("seed", SEEDS)
def test_a_search_answers_ctrl_c_and_says_that_it_was_stopped(seed, monkeypatch):
    instance, clock = random_service(seed), WorkClock(monkeypatch)
    moment = np.random.default_rng(seed).uniform(0, 3)
    assert any_search(instance, seed, seconds=3600, stop=lambda: clock.seconds >= moment).interrupted
    assert clock.seconds <= moment + 3


def test_a_search_that_could_not_end_on_time_is_refused_before_any_work(monkeypatch):
    menu = {"cycle": "week", "shift": [{"name": "12h", "hours": 12, "starts": ["06:00", "18:00"]}]}
    atoms = [f"A{k}" for k in range(3000)]
    tables = {
        "atoms": [["atom", "share"], *([atom, 1] for atom in atoms)],
        "travel": [["base", *atoms], ["B", *[4] * 3000]],
    }
    minutes, large = city(None, {"period_minutes": 1}, menu), city(None, None, menu, demand=rate(100), **tables)
    clock = WorkClock(monkeypatch)
    with pytest.raises(ShiftcubeError, match=r"10,080 periods .* Lengthen target.period_minutes"):
        propose(minutes, seconds=20)
    with pytest.raises(ShiftcubeError, match=r"needs at least \d+ seconds, and the search has 5"):
        propose(large, seconds=5)
    assert clock.seconds == 0


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_each_level_of_a_frontier_takes_the_cheapest_plan_that_meets_it(seed):
    instance = random_service(seed)
    found = frontier(instance, levels=[0.55, 0.7, 0.75, 0.85], iterations=150, verify=False, seed=seed)
    plans = [evaluate(instance, proposal.plan).summary for proposal in found.proposals.values()]
    for (level, proposal), own in zip(found.proposals.items(), plans, strict=True):
        meeting = [plan["cost"] for plan in plans if plan["worst_period_service_level"] >= level]
        assert proposal.evaluation.instance.target.service_level == level
        assert proposal.evaluation.summary["meets_target"] == bool(meeting) == (not proposal.reasons)
        assert own["cost"] == min(meeting, default=own["cost"])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_miss_names_the_one_limit_that_binds(seed):
    """Every limit is set, but only one is too tight for a target that is within reach without it."""
    free, target = random_service(seed, limits=False, today=False), {"response_minutes": 16, "service_level": 0.93}
    tight = ["fleet", "shift type", "capacity"][seed % 3]
    days = free.cycle_minutes // 1440
    shifts = tuple(replace(shift, limit=days * (1 if tight == "shift type" else 40)) for shift in free.shifts)
    capacity = [1, 0, 0, 0] if tight == "capacity" else [30] * 4
    if tight == "capacity":  # one unit, on a target that a second would meet wherever the base is
        target = {"response_minutes": 30, "service_level": 0.9}
    limits = {"limits": {"fleet": 1 if tight == "fleet" else 30, "open_bases": 4}}
    instance = replace(random_service(seed, False, False, target, limits, capacity), shifts=shifts)
    said = " ".join(propose(instance, iterations=600, verify=False, seed=seed).reasons)
    assert [name for name in ("fleet", "shift type", "capacity", "open bases", "longer search") if name in said] == [
        tight
    ]


def test_a_limit_that_binds_in_another_hour_is_named_with_that_hour():
    """The evening's shift overlaps the morning's from 12:00 to 18:00, and only the evening is short."""
    menu = {"shift": [{"name": "n", "hours": 10, "starts": ["22:00", "08:00", "12:00"]}], "limits": {"fleet": 5}}
    said = " ".join(propose(city(settings=menu), iterations=1500, verify=False).reasons)
    assert re.search(r"limits.fleet is 5.*\(12:00-18:00\)", said)
    assert "12:00-18:00" not in said.split("The fleet limit")[0]
    assert "longer search" not in said


@pytest.mark.parametrize("seed", SEEDS)
def test_out_of_reach_it_stops_where_money_buys_almost_nothing_and_says_what_can_be_had(seed):
    """The drives alone rule out 99% within 5 minutes. With one base open, they rule out less."""
    target = {"response_minutes": 5, "service_level": 0.99}
    settings = {"limits": {"open_bases": 1}} if seed % 2 else {}
    instance = random_service(seed, limits=False, today=False, target=target, settings=settings)
    proposal = propose(instance, iterations=3000, verify=False, seed=seed)
    found = proposal.evaluation

    def level(evaluation):
        return evaluation.periods.service_level.mean()

    # No shift that it kept does less than half of what the rule asks, which is 1% more service for 10% more cost.
    for unit in proposal.plan.units[:12]:
        fewer = evaluate(
            replace(instance, service=instance.service.model_copy(update={"queue_limit": 50})),
            Plan(tuple(other for other in proposal.plan if other != unit)),
        )
        assert 1 - level(fewer) / level(found) > 0.05 * (1 - fewer.summary["cost"] / found.summary["cost"])
    minutes, share = map(
        float, re.search(r"99% of calls reached within (.+) minutes, or (.+)% within 5", proposal.reasons[-1]).groups()
    )
    assert share == pytest.approx(100 * found.summary["worst_period_service_level"], abs=0.1)
    relaxed = replace(instance, target=instance.target.model_copy(update={"response_minutes": minutes}))
    assert (
        0.989
        < evaluate(relaxed, proposal.plan, "simulate", seed=seed, precision=0.001).summary["worst_period_service_level"]
        < 0.995
    )


def test_a_quiet_county_gets_one_unit_a_station():
    """Each of six towns has a station, and a quarter of the calls are out of reach. Units are busy 1% of the time."""
    towns = [f"T{k}" for k in range(6)]
    instance = city(
        settings={"shift": [{"name": "12h", "hours": 12, "starts": ["06:00", "18:00"]}]},
        atoms=[("atom", "share"), ("far", 2), *((town, 1) for town in towns)],
        bases=[("base",), *zip(towns)],
        travel=[
            ("base", "far", *towns),
            *((base, 25, *(3 if town == base else 30 for town in towns)) for base in towns),
        ],
        demand=rate(0.06),
    )
    proposal = propose(instance, iterations=2000)
    assert proposal.evaluation.summary["cost"] == 6 * 24
    assert re.search(r"90% of calls reached within 25\.\d minutes, or 7[34]\.\d% within 10", proposal.reasons[-1])


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_the_objective_is_not_given_up_for_a_standard_that_is_missed_anyway(seed):
    instance = random_service(seed, limits=False, target={"wait_service_level": 0.999, "mean_travel_minutes": 3})
    today = evaluate(instance).summary
    for proposal in (
        locate(instance, iterations=600),
        propose(instance, budget=today["cost"], iterations=600, verify=False),
    ):
        assert proposal.reasons
        assert evaluate(instance, proposal.plan).summary["service_level"] >= today["service_level"] - 1e-9


def test_with_no_time_for_a_round_an_unreachable_target_still_gets_no_absurd_fleet():
    """One base may open, and it reaches two thirds of the calls. They keep one unit busy."""
    settings = {"shift": [{"name": "12h", "hours": 12, "starts": ["06:00", "18:00"]}], "limits": {"open_bases": 1}}
    tables = {
        "atoms": "atom,share\nA,2\nZ,1",
        "bases": "base,capacity\nB,20\nC,20",
        "travel": "base,A,Z\nB,2,20\nC,20,2",
    }
    proposal = propose(city(settings=settings, **tables), iterations=1, verify=False)
    assert proposal.evaluation.summary["max_on_duty"] <= 5
    assert "open_bases is 1" in " ".join(proposal.reasons)
    assert "capacity" not in " ".join(proposal.reasons)
