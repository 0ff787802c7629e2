"""Shift rescheduling, and the search's use of cores."""

import itertools
import os
from dataclasses import replace

import numpy as np
import pytest
from cities import city, erlang_c, plan_rows, rate
from services import busy_service, within_limits
from work_clock import WorkClock

from shiftcube.model import evaluate
from shiftcube.model.simulate import running
from shiftcube.optimize import propose
from shiftcube.optimize.anneal import chains
from shiftcube.optimize.anneal.chain import Chain
from shiftcube.optimize.api import staffing_problem
from shiftcube.optimize.construct.from_plan import from_plan
from shiftcube.optimize.lns.exchange import Exchange
from shiftcube.optimize.lns.rebasing import rebased
from shiftcube.optimize.lns.rescheduling import Rescheduling
from shiftcube.optimize.lns.shift_effects import measure_effects
from shiftcube.optimize.lns.tabu import cheapest_changes
from shiftcube.optimize.problem import aggregation

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")
SEEDS = range(int(os.environ.get("SHIFTCUBE_TEST_SEEDS", "4")))
MENU = [
    {"name": "12h", "hours": 12, "starts": ["00:00", "12:00"]},
    {"name": "8h", "hours": 8, "starts": ["00:00", "08:00", "16:00"]},
]


@pytest.mark.parametrize("seed", range(10))
def test_tabu_search_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    counts, cost, effects = rng.integers(1, 3, 4), rng.uniform(8, 12, 4), rng.uniform(0, 40, (4, 3))
    gaps, damping = rng.uniform(-50, 30, 3), rng.uniform(0, 3, (4, 3))

    def value(changes):
        left = gaps - changes @ effects + np.abs(changes @ damping)
        return changes @ cost + 0.1 * np.abs(changes).sum(axis=-1) + np.maximum(left, 0).sum(axis=-1)

    every_change = np.array(list(itertools.product(*(range(-own, 7) for own in counts))))
    found = cheapest_changes(counts, cost, 0.1, effects, damping, gaps, 300, rng)
    assert (counts + found >= 0).all()
    assert value(found) == pytest.approx(value(every_change).min(), abs=1e-3)


def problem_and_roster(instance):
    problem = staffing_problem(instance, None)
    return problem, from_plan(problem, instance.plan, lambda: None)


def test_a_shifts_effect_is_erlangs_while_it_is_on_duty_and_nothing_long_after():
    plan = plan_rows(*["B,00:00,12:00", "B,12:00,00:00"] * 4)
    instance = city({"on_scene_minutes": 30}, {"response_minutes": 4}, {"shift": MENU}, demand=rate(5), plan=plan)
    problem, roster = problem_and_roster(instance)
    surrogate = Chain(problem, 0)
    duties, gains = measure_effects(problem, surrogate, surrogate.estimate(roster), np.random.default_rng(0))
    hours = [(problem.duties.all[duty].unit.start, problem.duties.all[duty].unit.minutes) for duty in duties]
    morning = gains[hours.index((0, 720)), 0]
    assert morning[7:11] == pytest.approx(np.log(erlang_c(4, 2.5) / erlang_c(5, 2.5)), rel=0.05)
    assert not morning[16:22].any()


@pytest.mark.parametrize("seed", range(3))
def test_new_shifts_take_over_the_bases_of_the_old(seed):
    tables = {
        "atoms": "atom,share\nA,1\nM,1\nZ,1",
        "bases": "base\nB\nC\nD\nE",
        "travel": "base,A,M,Z\nB,1,9,20\nC,9,1,9\nD,20,9,1\nE,3,7,17",
        "plan": plan_rows(*(f"{base},{hours}" for base in "BBD" for hours in ("00:00,12:00", "12:00,00:00"))),
    }
    problem, roster = problem_and_roster(city(settings={"shift": MENU}, **tables))
    counts = np.array([3 * (duty.unit.minutes == 480) for duty in problem.duties.all])
    plan = problem.plan(rebased(problem, roster, counts, np.random.default_rng(seed)))
    assert sorted((unit.start, unit.base) for unit in plan) == list(itertools.product((0, 480, 960), "BBD"))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_rescheduled_plan_keeps_every_limit_and_holds(seed, monkeypatch):
    instance, rescheduled, improve = busy_service(seed), [], Rescheduling.improve
    monkeypatch.setattr(Rescheduling, "improve", lambda *given: rescheduled.append(given) or improve(*given))
    if seed % 4 in (1, 2):  # as on a large city
        monkeypatch.setattr(Exchange, "suits", lambda *_: True)
        monkeypatch.setattr(aggregation, "SURROGATE", aggregation.SURROGATE._replace(least_atoms=4, atoms_a_site=0))
    proposal = propose(instance, iterations=3000, seed=seed)
    assert rescheduled
    assert proposal.reasons == ()
    assert within_limits(instance, proposal.plan)
    assert all(unit in proposal.plan for unit in instance.plan if unit.fixed)
    check = evaluate(instance, proposal.plan, "simulate", seed=99, precision=0.006)
    table = check.standards
    gap = (table.required - table.value) * np.where(table.measure == "service_level", 1, -1)
    assert (gap <= 2 * table.value_ci).all()
    assert check.units.workload.max() <= (instance.limits.workload or 1) + 0.005


def with_cores(monkeypatch, cores):
    for module in (chains, running):
        monkeypatch.setattr(module, "usable_cores", lambda: cores)


def test_iterations_repeat_exactly_on_any_number_of_cores(monkeypatch):
    instance, found = busy_service(0), []
    for cores in (1, 7):
        with_cores(monkeypatch, cores)
        proposal = propose(instance, iterations=1500, seed=3)
        found.append((proposal.plan, proposal.simulated.summary["service_level"]))
    assert found[0] == found[1]


def test_a_timed_search_has_a_chain_for_each_core(monkeypatch):
    instance, polishing, polish = replace(busy_service(0), plan=None), set(), Chain.polish
    with_cores(monkeypatch, 7)
    clock = WorkClock(monkeypatch, cores=7)
    monkeypatch.setattr(Chain, "polish", lambda self, *rest: polishing.add(self) or polish(self, *rest))
    proposal = propose(instance, seconds=30)
    assert len(polishing) == 7
    assert clock.seconds <= 35
    assert proposal.reasons == ()
