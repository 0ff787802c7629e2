import itertools
from dataclasses import replace

import numpy as np
import pytest
from cities import city, clock, erlang_b, erlang_c, plan_rows

from shiftcube.instances import load_instance
from shiftcube.model import Plan, ShiftcubeError, evaluate
from shiftcube.model.inputs.plan import Unit
from shiftcube.model.polling import carry_on
from shiftcube.model.simulate.runs import simulate
from shiftcube.optimize import locate, propose
from shiftcube.optimize.anneal.chain import Chain
from shiftcube.optimize.construct.add_drop import add_shifts
from shiftcube.optimize.evaluate import checks, reporting
from shiftcube.optimize.lns.exchange import Exchange
from shiftcube.optimize.problem import Problem
from shiftcube.optimize.stop.clock import Clock
from shiftcube.optimize.stop.time_budget import TimeBudget

HALVES = [{"name": "half", "hours": 12, "starts": ["06:00", "18:00"]}]
TWO_TOWNS = {"atoms": "atom,share\nA,3\nZ,1", "bases": "base\nB\nC", "travel": "base,A,Z\nB,2,20\nC,20,2"}


def search(instance, **options):
    return propose(instance, **{"iterations": 4000, "verify": False} | options)


def tiny(seed):
    """Three bases that hold one unit each and three kinds of shift: few enough plans to list."""
    rng = np.random.default_rng(seed)
    first = rng.integers(24) * 60
    shifts = [
        {
            "name": f"s{k}",
            "hours": hours,
            "starts": [clock(first + offset * 60)],
            "cost": round(hours * rng.uniform(0.8, 1.3), 1),
        }
        for k, (offset, hours) in enumerate([(0, 12), (12, 12), (int(rng.integers(2, 9)), 8)])
    ]
    return city(
        {"on_scene_minutes": 40, "travel_in_service": True, "travel_spread": 0.3, "queue_limit": 4},
        {"service_level": round(rng.uniform(0.5, 0.7), 2), "period_minutes": 120},
        {"shift": shifts},
        atoms=[("atom", "share"), *zip("WXYZ", rng.uniform(1, 3, 4).round(2), strict=True)],
        bases=[("base", "capacity", "cost"), *((base, 1, rng.integers(4)) for base in "BCD")],
        travel=[("base", *"WXYZ"), *((base, *rng.uniform(2, 12, 4).round(1)) for base in "BCD")],
        demand=[
            ("start", "calls_per_hour"),
            (clock(first), 0.3),
            (clock(first + 240), round(rng.uniform(0.5, 1), 2)),
            (clock(first + 720), 0.25),
        ],
    )


def every_plan(instance):
    """At one base: nothing, either half of the day or both, or the short shift if it overlaps nothing else there."""
    subsets = [subset for size in range(3) for subset in itertools.combinations(instance.shifts, size)]
    crews = [
        [
            crew
            for subset in subsets
            if Plan(crew := tuple(Unit(base + s.name, base, s.starts[0], s.minutes) for s in subset)).max_on_duty(1440)
            <= 1
        ]
        for base in instance.bases.names
    ]
    return [
        evaluate(instance, Plan(units)).summary for choice in itertools.product(*crews) if (units := sum(choice, ()))
    ]


@pytest.mark.parametrize("seed", range(20))
def test_enumerated_optimum(seed):
    instance = tiny(seed)
    plans = every_plan(instance)
    least = min((plan["cost"] for plan in plans if plan["meets_target"]), default=None)
    proposal = search(instance, seed=seed)
    assert bool(proposal.reasons) == (least is None)
    if least is not None:
        assert proposal.evaluation.summary["cost"] == pytest.approx(least)
    best = max(plan["service_level"] for plan in plans if plan["cost"] <= 50)
    assert search(instance, budget=50, seed=seed).evaluation.summary["service_level"] == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("objective", ["travel", "service-level"])
def test_locate_solves_the_static_problem_when_calls_are_rare(objective):
    rng = np.random.default_rng(3)
    minutes, shares = rng.uniform(1, 40, (12, 30)).round(1), rng.integers(1, 9, 30)
    atoms, bases = [f"A{k}" for k in range(30)], [f"B{k}" for k in range(12)]
    instance = city(
        atoms=[("atom", "share"), *zip(atoms, shares, strict=True)],
        bases=[("base",), *zip(bases)],
        travel=[("base", *atoms), *((base, *row) for base, row in zip(bases, minutes, strict=True))],
        demand="start,calls_per_hour\n00:00,0.000001",
        plan=plan_rows(*["B0,,"] * 4),
    )
    nearest = np.array([minutes[list(sites)].min(axis=0) for sites in itertools.combinations(range(12), 4)])
    summary = locate(instance, objective=objective, iterations=4000).evaluation.summary
    if objective == "travel":
        assert summary["mean_travel_minutes"] == pytest.approx((nearest @ shares).min() / shares.sum(), abs=1e-4)
    else:
        assert summary["service_level"] == pytest.approx(((nearest <= 10) @ shares).max() / shares.sum(), abs=1e-5)


def test_locate_keeps_names_shifts_and_fixed_rows():
    instance = city(**TWO_TOWNS, plan=plan_rows("C,,,true", "C,06:00,20:00,", "C,,,", extra=",fixed"))
    plan = locate(instance, iterations=1000).plan
    assert [(unit.name, unit.start, unit.minutes) for unit in plan] == [
        ("U0", None, 0),
        ("U1", 360, 840),
        ("U2", None, 0),
    ]
    assert [unit.base for unit in plan] == ["C", "B", "B"]


def test_a_seed_and_an_iteration_limit_repeat_exactly(monkeypatch):
    first = search(load_instance("sf-west"), seed=5, iterations=1500)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    again = search(load_instance("sf-west"), seed=5, iterations=1500)
    assert (first.plan, first.evaluation.summary) == (again.plan, again.evaluation.summary)
    assert first.evaluation.summary["meets_target"]


def test_fixed_rows_stay_even_when_they_are_useless():
    instance = city(
        settings={"shift": HALVES}, **TWO_TOWNS, plan=plan_rows("C,01:00,02:00,yes", "B,,,", extra=",fixed")
    )
    assert search(instance).plan.units[0] == instance.plan.units[0]


def test_limits_on_travel_and_waiting_add_units():
    settings = {"shift": [{"name": "day", "hours": 24, "starts": ["00:00"]}]}
    loose = {"service_level": 0.1, "period_minutes": 1440}
    assert len(search(city(None, loose, settings, **TWO_TOWNS)).plan) == 2
    needed = next(units for units in range(2, 9) if erlang_c(units, 1) < 0.03)
    assert len(search(city(None, loose | {"wait_service_level": 0.97}, settings, **TWO_TOWNS)).plan) == needed
    near = search(city(None, loose | {"mean_travel_minutes": 3}, settings, **TWO_TOWNS))
    assert near.evaluation.summary["mean_travel_minutes"] <= 3
    assert {unit.base for unit in near.plan} == {"B", "C"}


@pytest.mark.parametrize(
    ("settings", "tables", "cause"),
    [
        ({"limits": {"fleet": 2}}, {}, "limits.fleet is 2"),
        ({"limits": {"fleet": 1}}, {"demand": "start,calls_per_hour\n00:00,3"}, "never settles"),
        ({"limits": {"open_bases": 1}}, {}, "open_bases is 1"),
        ({"shift": [HALVES[0] | {"limit": 4}]}, {}, "shift type 'half'"),
        ({"shift": [HALVES[0] | {"starts": ["06:00"]}]}, {}, "No shift type covers all of 00:00-06:00, 18:00-00:00"),
        ({}, {"bases": "base,capacity\nB,1\nC,1"}, "capacity binds at B, C"),
        ({}, {"travel": "base,A,Z\nB,2,20\nC,20,11"}, "25.0% of the calls: Z"),
    ],
)
def test_an_unreachable_target_is_explained_and_the_limit_holds(settings, tables, cause):
    instance = city(settings={"shift": HALVES} | settings, **TWO_TOWNS | tables)
    proposal = search(instance, iterations=1500)
    assert cause in " ".join(proposal.reasons)
    assert not proposal.evaluation.summary["meets_target"]
    assert proposal.plan.max_on_duty(1440) <= (instance.limits.fleet or 30)
    assert len({unit.base for unit in proposal.plan}) <= (instance.limits.open_bases or 2)
    assert len(proposal.plan) <= (instance.shifts[0].limit or 99)


def test_stopping_at_once_still_gives_a_plan():
    proposal = propose(load_instance("sf-west"), seconds=1000, stop=lambda: True)
    assert proposal.interrupted
    assert proposal.evaluation.summary["cost"] == pytest.approx(load_instance("sf-west").plan_cost(proposal.plan))


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({}, {}, "no shifts"),
        ({"shift": HALVES}, {"budget": 5}, "no room"),
        ({"shift": HALVES}, {"budget": float("nan")}, "finite"),
        ({"shift": HALVES}, {"seconds": -1}, "above 0"),
    ],
)
def test_impossible_requests(settings, options, message):
    with pytest.raises(ShiftcubeError, match=message):
        search(city(settings=settings), **options)


def test_the_plan_is_repaired_until_it_holds_in_simulation_too():
    """Highly variable service makes longer waits than the exact model's, so it takes another unit."""
    service = {"on_scene_distribution": "lognormal", "on_scene_cv": 3}
    target = {"response_minutes": 124, "service_level": 0.94, "period_minutes": 1440}
    instance = city(
        service, target, {"shift": [{"name": "week", "hours": 168, "starts": ["Mon 00:00"]}], "cycle": "week"}
    )
    assert len(search(instance, iterations=300).plan) == 2
    proposal = search(instance, iterations=300, verify=True)
    assert (len(proposal.plan), proposal.reasons) == (3, ())
    assert proposal.simulated.summary["worst_period_service_level"] >= 0.94


def test_reported_simulations_use_other_random_numbers_than_those_that_chose(monkeypatch):
    seeds = []
    for module in (checks, reporting):
        monkeypatch.setattr(
            module,
            "simulate",
            lambda instance, plan, seed, *rest: seeds.append(seed) or simulate(instance, plan, seed, *rest),
        )
    search(replace(load_instance("five-atoms"), plan=None), iterations=500, verify=True)
    assert len(seeds) > 1
    assert seeds[-1] not in seeds[:-1]


def test_breaks_are_placed_in_their_windows_and_away_from_the_peak():
    shift = {
        "name": "day",
        "hours": 12,
        "starts": ["06:00"],
        "limit": 1,
        "breaks": [{"minutes": 60, "earliest_hours": 3, "latest_hours": 7}],
    }
    demand = "start,calls_per_hour\n00:00,0\n06:00,0.2\n11:00,0.001\n12:00,0.2\n18:00,0"
    instance = city({"queue_limit": 0, "on_scene_minutes": 10}, settings={"shift": [shift]}, demand=demand)
    assert search(instance, budget=12, iterations=600).plan.units[0].breaks == ((300, 60),)


def test_a_one_off_run_staffs_only_its_horizon_and_clears_its_backlog():
    settings = {"shift": HALVES, "run": {"start": "06:00", "hours": 2}}
    calm, backlogged = (search(city(settings=settings, start=f"waiting\n{calls}"), iterations=1000) for calls in (0, 4))
    assert {unit.start for unit in (*calm.plan, *backlogged.plan)} == {360}
    assert len(backlogged.plan) >= len(calm.plan) + 2
    assert not backlogged.reasons


def test_the_search_follows_travel_times_that_change():
    travel = "base,start,A\nB,06:00,2\nB,18:00,30\nC,06:00,30\nC,18:00,2"
    plan = search(city(settings={"shift": HALVES}, bases="base\nB\nC", travel=travel)).plan
    assert {(unit.start, unit.base) for unit in plan} == {(360, "B"), (1080, "C")}


@pytest.mark.parametrize("name", ["sf-west", "san-francisco"])
def test_even_a_search_with_almost_no_moves_meets_the_target(name):
    proposal = propose(load_instance(name), iterations=2)
    assert proposal.reasons == ()
    assert proposal.simulated.summary["worst_period_service_level"] >= 0.9
    assert proposal.evaluation.engine == ("exact" if name == "sf-west" else "simulate")


def test_the_pair_milp_alone_thins_an_overstaffed_roster():
    problem = Problem(load_instance("sf-west"), None, "cost", None, True)
    halves = [
        k for k, duty in enumerate(problem.duties.all) if duty.unit.minutes == 720 and duty.unit.start in (480, 1200)
    ]
    roster, chain = np.array([duty * 19 + base for duty in halves for base in range(19)]), Chain(problem, 0)
    exchanges = (Exchange(problem, chain, TimeBudget(Clock(None, 30_000, None)), seed) for seed in range(4))
    rosters = [exchange.improve(roster, 1.0) for exchange in exchanges]
    thinned = [evaluate(problem.instance, problem.plan(one)).summary for one in rosters]
    assert max(summary["cost"] for summary in thinned) < 0.6 * 38 * 12
    # Each run's path depends on how the processor rounds, and so does how far it ends from the target.
    assert np.mean([summary["worst_period_service_level"] for summary in thinned]) > 0.89
    for one in rosters:  # but every run ends so near it that a shift or two make up the rest
        repaired = add_shifts(problem, chain, one, carry_on)
        assert len(repaired) <= len(one) + 2
        assert evaluate(problem.instance, problem.plan(repaired)).summary["worst_period_service_level"] > 0.89


def test_the_pair_milp_works_toward_every_standard():
    """Only the limit on waiting is missed, so a step that looked at the service level alone would drop units."""
    west = load_instance("sf-west")
    target = west.target.model_copy(update={"service_level": 0.1, "wait_service_level": 0.99})
    problem = Problem(replace(west, target=target), None, "cost")
    halves = [
        k for k, duty in enumerate(problem.duties.all) if duty.unit.minutes == 720 and duty.unit.start in (480, 1200)
    ]
    roster = np.array([duty * 19 + base for duty in halves for base in range(7)])
    grown = Exchange(problem, Chain(problem, 0), TimeBudget(Clock(None, 30_000, None)), 0).improve(roster, 1.0)
    before, after = (evaluate(west, problem.plan(one)).periods.wait_service_level.min() for one in (roster, grown))
    assert before < 0.9 < 0.98 < after


def test_a_week_is_staffed_day_by_day():
    """Loss systems with whole-day shifts: Erlang B gives each day's need, and Sunday has a tenth of the calls."""
    settings = {"cycle": "week", "shift": [{"name": "day", "hours": 24, "starts": ["00:00"]}]}
    instance = city({"queue_limit": 0}, settings=settings, demand="start,calls_per_hour\nMon 00:00,1\nSun 00:00,0.1")
    needs = [next(units for units in range(1, 9) if erlang_b(units, load) <= 0.1) for load in [1] * 6 + [0.1]]
    assert list(np.bincount([unit.start // 1440 for unit in search(instance).plan])) == needs
