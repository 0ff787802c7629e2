"""Bases that cannot serve some areas. Expected values come from Erlang's formulas and from a plain simulation."""

import heapq
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cities import city, erlang_c, plan_rows, rate, write_city
from commands import one_line, run, summary_of

from shiftcube.instances import InputError, load_instance
from shiftcube.model import Plan, ShiftcubeError, evaluate
from shiftcube.optimize import locate, propose

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")
ISLANDS = {"atoms": "atom,share\nA,3\nB,1", "bases": "base\nP\nQ", "travel": "base,A,B\nP,4,none\nQ,none,4"}
SHIFTS = {"format": 3, "shift": [{"name": "day", "hours": 24, "starts": ["00:00"]}]}


def test_two_islands_are_two_queues():
    instance = city(demand=rate(1.6), plan=plan_rows("P,,", "P,,", "Q,,"), **ISLANDS)
    summary = evaluate(instance, precision=0.002).summary
    assert summary["p_wait"] == pytest.approx(0.75 * erlang_c(2, 1.2) + 0.25 * 0.4, abs=0.002)
    wait = 0.75 * erlang_c(2, 1.2) * 60 / (2 - 1.2) + 0.25 * 0.4 * 60 / (1 - 0.4)
    assert summary["mean_wait_minutes"] == pytest.approx(wait, rel=0.02)
    assert summary["mean_travel_minutes"] == pytest.approx(4)


def test_calls_that_no_unit_can_reach_are_lost_and_missed():
    with pytest.warns(UserWarning, match="No unit has a route to 'B', so 25.0% of calls are lost"):
        instance = city(demand=rate(0.01), plan=plan_rows("P,,", "P,,"), **ISLANDS)
    summary = evaluate(instance).summary
    assert (summary["p_lost"], summary["service_level"]) == pytest.approx((0.25, 0.75), abs=0.003)


def test_one_island_can_be_overloaded_while_the_other_has_units_to_spare():
    with pytest.raises(ShiftcubeError, match="cannot keep up"):
        evaluate(city(demand=rate(1.6), plan=plan_rows("P,,", "Q,,", "Q,,", "Q,,"), **ISLANDS))


@pytest.mark.parametrize("engine", ["exact", "approx"])
def test_the_analytic_engines_refuse_by_name(engine):
    with pytest.raises(ShiftcubeError, match="base 'P' cannot serve area 'B'"):
        evaluate(city(demand=rate(0.1), plan=plan_rows("P,,", "Q,,"), **ISLANDS), engine=engine)


def plain_simulation(minutes, urgent_share, calls_per_hour, calls, rng):
    """Return the mean wait and drive. `minutes` is [unit][atom], and a free unit takes the first call that it can."""
    free, waiting, ends, now, waits, drives = set(range(len(minutes))), [], [], 0.0, 0.0, 0.0

    def send(unit, call, time):
        nonlocal waits, drives
        waits, drives = waits + time - call[1], drives + minutes[unit][call[2]]
        heapq.heappush(ends, (time + rng.expovariate(1 / 60), unit))

    for _ in range(calls):
        now += rng.expovariate(calls_per_hour / 60)
        while ends and ends[0][0] < now:
            time, unit = heapq.heappop(ends)
            if call := min((one for one in waiting if minutes[unit][one[2]] < np.inf), default=None):
                waiting.remove(call)
                send(unit, call, time)
            else:
                free.add(unit)
        call = (rng.random() > urgent_share, now, rng.randrange(len(minutes[0])))
        drive, unit = min(((minutes[unit][call[2]], unit) for unit in free), default=(np.inf, None))
        if drive < np.inf:
            free.remove(unit)
            send(unit, call, now)
        else:
            waiting.append(call)
    return waits / calls, drives / calls


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_territories_match_a_plain_simulation(seed):
    rng = random.Random(seed)
    minutes = [
        [rng.uniform(2, 15) if (atom - base) % 4 < 2 + seed % 2 else np.inf for atom in range(4)] for base in range(4)
    ]
    instance = city(
        settings={"format": 3, "priority": [{"name": "Red", "share": 0.3}, {"name": "Green", "share": 0.7}]},
        atoms="atom,share\nA,1\nB,1\nC,1\nD,1",
        bases="base\nP\nQ\nR\nS",
        travel=[("base", *"ABCD"), *((base, *row) for base, row in zip("PQRS", minutes, strict=True))],
        demand=rate(2),
        plan=plan_rows(*(f"{base},," for base in "PQRS")),
    )
    summary = evaluate(instance).summary
    wait, drive = plain_simulation(minutes, 0.3, 2, 200_000, rng)
    assert summary["mean_wait_minutes"] == pytest.approx(wait, rel=0.06)
    assert summary["mean_travel_minutes"] == pytest.approx(drive, rel=0.01)


def test_a_patrol_and_a_one_off_run_send_nobody_without_a_route():
    instance = city(
        settings={"format": 3, "run": {"start": "00:00", "hours": 6}},
        atoms=ISLANDS["atoms"],
        bases="base\nP\nBeat",
        travel="base,A,B\nP,4,none\nA,2,none\nB,9,3",
        patrol="base,atom,share\nBeat,A,1\nBeat,B,1",
        start="base,busy,waiting\nP,1,\nBeat,1,3",
        plan=plan_rows("P,,", "Beat,,"),
    )
    summary = evaluate(instance).summary
    assert summary["p_lost"] == pytest.approx(0.25, abs=0.005)
    assert summary["mean_travel_minutes"] < 6


def test_a_route_cannot_come_and_go():
    with pytest.raises(InputError, match="B to A has a route at some times"):
        city(travel="base,start,A\nB,00:00,4\nB,12:00,none")


def test_a_search_leaves_no_area_without_a_unit_though_the_target_would_allow_it():
    tables = ISLANDS | {"atoms": "atom,share\nA,99\nB,1"}
    instance = city(target={"service_level": 0.8}, settings=SHIFTS, demand=rate(0.1), **tables)
    plan = propose(instance, iterations=2000).plan
    assert sorted(unit.base for unit in plan) == ["P", "Q"]
    assert sorted(unit.base for unit in locate(instance, plan, iterations=2000).plan) == ["P", "Q"]
    without = Plan((replace(plan.units[0], base="P"),))
    assert [unit.base for unit in propose(replace(instance, plan=without), iterations=2000).plan] == ["P"]


def test_every_command_takes_such_an_instance():
    folder = write_city(settings=SHIFTS, demand=rate(0.1), plan=plan_rows("P,,", "P,,", "Q,,"), **ISLANDS)
    run("sites", folder, "--out", "sites")
    assert "no unit could reach B" in Path("sites/sites.csv").read_text()
    assert "25.0% of calls are lost" in one_line(run("whatif", folder, "--close", "Q", "--out", "closed"))
    assert "25.0% of calls are lost" in Path("closed/report.html").read_text().split("<h2>")[0]
    assert summary_of("closed")["p_lost"] == pytest.approx(0.25, abs=0.005)
    assert load_instance(folder).has_route.tolist() == [[True, False], [False, True]]
