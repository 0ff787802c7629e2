"""Weeks that people can work."""

from collections import Counter

import numpy as np
import pytest
from cities import city, clock, erlang_c, plan_rows
from services import on_duty
from work_clock import WorkClock

from shiftcube.model import Plan
from shiftcube.model.inputs.plan import Unit
from shiftcube.optimize import propose
from shiftcube.optimize.api import staffing_problem
from shiftcube.optimize.construct.from_plan import from_plan
from shiftcube.optimize.week.kinds_of_day import Week

MENU = [
    {"name": "12h", "hours": 12, "starts": ["06:00", "18:00", "22:00"]},
    {"name": "8h", "hours": 8, "starts": ["06:00", "14:00", "22:00"], "cost": 8.5},
]
TWINS = {"bases": "base\nB\nC", "travel": "base,A\nB,4\nC,4"}


def week(by_day=(1,) * 7, by_night=(1,) * 7, **tables):
    """Each night's factor holds from 22:00 into the next morning."""
    rows = [(0, by_night[-1])]
    for day in range(7):
        hours = {4: 0.3, 6: 2 * by_day[day], 22: by_night[day]}
        rows += [(1440 * day + 60 * hour, calls) for hour, calls in hours.items()]
    demand = [("start", "calls_per_hour"), *((clock(minute, weekly=True), calls) for minute, calls in rows)]
    return city(None, {"service_level": 0.8}, {"cycle": "week", "shift": MENU}, demand=demand, **tables)


@pytest.mark.parametrize(
    ("factors", "kinds"),
    [
        ({"by_day": (1, 1.02, 0.97, 1, 1.03, 1, 0.99)}, [(0, 1, 2, 3, 4, 5, 6)]),
        ({"by_day": (1, 1, 1, 1, 1, 0.6, 0.6)}, [(0, 1, 2, 3, 4), (5, 6)]),
        ({"by_night": (1, 1, 1, 1, 2, 2, 1)}, [(0, 1, 2, 3, 6), (4, 5)]),
        ({"by_day": (1, 1.3, 1.15, 4, 4.5, 9, 1)}, [(0, 1, 2, 6), (3, 4), (5,)]),
    ],
)
def test_kinds_of_day(factors, kinds):
    assert Week(staffing_problem(week(**factors), None), 1e7).kinds == kinds


def test_a_busy_night_belongs_to_the_day_before():
    days = Week(staffing_problem(week(by_night=(1, 1, 1, 1, 2, 2, 1)), None), 1e7)
    assert days.problem_of((4, 5)).instance.demand.calls == pytest.approx(6 * 2 + 2 * 0.3 + 16 * 2)


def test_any_day_can_follow_any_other():
    days = Week(staffing_problem(week(by_day=(1, 1, 1, 1, 1, 2, 2)), None), 1e7)
    shifts = [(360, 720), (1080, 720), (1320, 720), (840, 480)]
    usual = days.follow(Plan(tuple(Unit(f"U{k}", "B", *hours) for k, hours in enumerate(shifts))))
    weekend = days.problem_of((5, 6))
    assert [(unit.start, unit.fixed) for unit in weekend.today] == [(1320, True)]
    assert weekend.instance.shifts[0].starts == (360, 1080)
    busier = Plan((*weekend.today, *usual, Unit("more", "B", 360, 480)))
    found = on_duty(days.joined([usual, busier]), 7 * 1440).reshape(7, 1440)
    assert (found[:5] == on_duty([*weekend.today, *usual], 1440)).all()
    assert (found[5:] == on_duty(busier, 1440)).all()


def test_variety_counts_lines_bases_and_starts():
    rows = ["B,Mon 06:00,Mon 18:00", "B,Tue 06:00,Tue 18:00", "C,Tue 06:00,Tue 18:00", "C,Wed 06:00,Wed 14:00"]
    instance = week(plan=plan_rows(*rows, "C,Sun 22:00,Mon 06:00"), **TWINS)
    problem = staffing_problem(instance, None)
    roster = from_plan(problem, instance.plan, lambda: None)
    assert problem.variety_cost(roster) / problem.variety.price == pytest.approx(4 + 4 * (2 + 2))


@pytest.mark.parametrize("seed", range(2))
def test_alike_days_get_the_same_shifts_and_a_twin_base_stays_shut(seed):
    instance = week(by_day=(1, 1, 1, 1, 1, 2, 2), **TWINS)
    proposal = propose(instance, iterations=12_000, verify=False, seed=seed)
    assert proposal.reasons == ()
    assert len({unit.base for unit in proposal.plan}) == 1
    lines = [
        Counter((unit.start % 1440, unit.minutes) for unit in proposal.plan if unit.start // 1440 == day)
        for day in (1, 2, 3)
    ]
    assert lines[0] == lines[1] == lines[2]
    at_noon = on_duty(proposal.plan, 7 * 1440)[720::1440]
    assert np.min(at_noon[5:]) > np.max(at_noon[:5])


def test_a_week_has_a_plan_to_give_while_its_days_are_being_planned(monkeypatch):
    clock, shown = WorkClock(monkeypatch), []
    proposal = propose(week(), seconds=120, on_progress=lambda now: shown.append(now.best), stop=lambda: any(shown))
    assert proposal.interrupted
    assert clock.seconds < 0.2 * 120
    assert proposal.plan == shown[-1].plan
    assert len(proposal.plan) == 7 * len([unit for unit in proposal.plan if unit.start < 1440])


def erlang_servers(load, level):
    """The drive leaves a tenth of an hour for waiting."""
    return next(n for n in range(int(load) + 1, 99) if 1 - erlang_c(n, load) * np.exp(-0.1 * (n - load)) >= level)


@pytest.mark.parametrize("weekend", [0, 0.7])
@pytest.mark.parametrize("two_day_cost", [None, 44])
def test_whole_day_shifts_follow_a_quiet_or_empty_weekend(weekend, two_day_cost):
    shifts = [{"name": "24h", "hours": 24, "starts": ["14:00"]}]
    shifts += [{"name": "48h", "hours": 48, "starts": ["14:00"], "cost": two_day_cost}] if two_day_cost else []
    demand = f"start,calls_per_hour\nMon 14:00,3\nSat 14:00,{weekend}"
    instance = city(None, {"service_level": 0.8}, {"cycle": "week", "shift": shifts}, demand=demand)
    proposal = propose(instance, iterations=6000, verify=False)
    units = [erlang_servers(3, 0.8)] * 5 + [erlang_servers(weekend, 0.8) if weekend else 0] * 2
    assert proposal.reasons == ()
    assert on_duty(proposal.plan, 7 * 1440)[900::1440].tolist() == units
    assert any(unit.minutes == 2880 for unit in proposal.plan) == bool(two_day_cost)
