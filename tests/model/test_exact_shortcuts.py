"""The exact engine's direct steady state, first guess and single precision, each against the long way round."""

import numpy as np
import pytest
import slow_model
from cities import city, erlang_b, plan_rows, random_tables, rate
from scipy.special import softmax

from shiftcube.model import evaluate
from shiftcube.model.analytic.exact import dynamics

COMPARED = ("service_level", "p_wait", "p_lost", "mean_travel_minutes", "mean_wait_minutes")


def always_on(rng, units, bases, calls, service, steady=True):
    tables = random_tables(rng, 5, bases, 1, calls)
    rows = [f"B{rng.integers(bases)},,,{rng.choice([35, 45, 45, 70])}" for _ in range(units)]
    tables["plan"] = plan_rows(*rows, extra=",on_scene_minutes")
    if steady:
        shares = enumerate(rng.dirichlet(np.ones(5)))
        tables["demand"] = [("start", "atom", "calls_per_hour"), *(("00:00", f"A{k}", calls * s) for k, s in shares)]
    return city({"on_scene_minutes": 45} | service, **tables)


def assert_alike(found, expected, within):
    for key in COMPARED:
        assert list(found.periods[key]) == pytest.approx(
            list(expected.periods[key]), abs=within, rel=10 * within, nan_ok=True
        ), key
    assert list(found.units.workload) == pytest.approx(list(expected.units.workload), abs=within)
    assert list(found.dispatch.frequency) == pytest.approx(list(expected.dispatch.frequency), abs=within)


def the_long_way(instance, monkeypatch):
    """With its tables worked out before the shortcuts come back."""
    with monkeypatch.context() as patch:
        patch.setattr(dynamics.ExactDynamics, "guess", lambda *_: None)
        patch.setattr(dynamics, "_MANY_STATES", 1 << 30)
        found = evaluate(instance, engine="exact")
        assert len(found.periods) and len(found.units) and len(found.dispatch)
    return found


@pytest.mark.parametrize("seed", range(4))
def test_a_steady_state_matches_a_plain_solver(seed):
    service = {"travel_in_service": seed > 0, "queue_limit": 2 * seed}
    instance = always_on(np.random.default_rng(seed), 3 + seed, 3, 2 + 2 * seed, service)
    all_busy, workloads = slow_model.solve(instance, instance.plan, cycles=2)
    found = evaluate(instance, engine="exact")
    assert list(found.periods.p_wait) == pytest.approx(list(all_busy), abs=1e-6)
    assert list(found.units.workload) == pytest.approx(list(workloads), abs=1e-6)


@pytest.mark.parametrize("load", [1e-9, 0.3, 6, 40])
def test_units_hunted_in_order_carry_erlangs_shares(load):
    """The kth unit of a loss system gets what overflows the k - 1 before it, less what overflows it too."""
    names = [f"B{k}" for k in range(12)]
    instance = city(
        {"queue_limit": 0},
        bases=[["base"], *zip(names)],
        travel=[["base", "A"], *([name, k + 1] for k, name in enumerate(names))],
        demand=rate(load),
        plan=plan_rows(*(f"{name},," for name in names)),
    )
    expected = [load * (erlang_b(k, load) - erlang_b(k + 1, load)) for k in range(12)]
    assert list(evaluate(instance, engine="exact").units.workload) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("servers", "load", "limit"), [(5, 20, 400), (5, 500, 900), (300, 290, 50), (300, 1200, 900), (300, 0.01, 9)]
)
def test_chances_that_span_hundreds_of_powers_of_ten(servers, load, limit):
    """M/M/s/K, by its product form."""
    logs = np.cumsum([0, *(np.log(load / min(calls, servers)) for calls in range(1, servers + limit + 1))])
    chances = softmax(logs)
    instance = city({"queue_limit": limit}, demand=rate(load), plan=plan_rows(*["B,,"] * servers))
    summary = evaluate(instance, engine="exact").summary
    assert summary["p_lost"] == pytest.approx(chances[-1], abs=1e-7)
    assert summary["p_wait"] == pytest.approx(chances[servers:].sum(), abs=1e-7)
    assert summary["units_busy"] == pytest.approx(load * (1 - chances[-1]), rel=1e-6)


@pytest.mark.parametrize(("load", "limit"), [(1e-6, None), (0.3, None), (0.6, None), (0.6, 0), (1.5, 4), (9, 60)])
@pytest.mark.parametrize("bases", [2, 9])
def test_a_steady_state_is_where_time_steps_lead(load, limit, bases, monkeypatch):
    service = {"travel_in_service": True, "travel_spread": 0.3} | ({} if limit is None else {"queue_limit": limit})
    instance = always_on(np.random.default_rng(bases), 11, bases, 11 * load, service)
    assert_alike(evaluate(instance, engine="exact"), the_long_way(instance, monkeypatch), 2e-5)


def test_a_steady_state_that_runs_out_of_rounds_is_finished_by_time_steps(monkeypatch):
    instance = always_on(np.random.default_rng(0), 10, 9, 6, {"travel_in_service": True})
    monkeypatch.setattr(dynamics, "_MOST_ROUNDS", 1)
    assert_alike(evaluate(instance, engine="exact"), the_long_way(instance, monkeypatch), 2e-5)


@pytest.mark.parametrize("seed", range(6))
def test_single_precision_and_a_guess_stay_within_the_tolerance(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    service = {"travel_in_service": seed != 2, "travel_spread": 0.3} | ({"queue_limit": 3 * seed} if seed > 1 else {})
    if seed % 3 == 2:
        instance = city(service, **random_tables(rng, 5, 9, 17, 4))
    else:
        instance = always_on(rng, 11, 9, 4 + seed, service, steady=False)
    precisions, make_work = set(), dynamics.make_work

    def noted(*args):
        works = make_work(*args)
        precisions.add(works[0].state.dtype.name)
        return works

    monkeypatch.setattr(dynamics, "make_work", noted)
    assert_alike(evaluate(instance, engine="exact"), the_long_way(instance, monkeypatch), 2e-5)
    assert "float32" in precisions


@pytest.mark.parametrize(("limit", "calls"), [(128, 12), (128, 11.95), (100, 12.1), (400, 11.5)])
def test_a_slow_queue_settles_although_single_precision_could_not_see_it_move(limit, calls, monkeypatch):
    names = [f"B{k}" for k in range(10)]
    instance = city(
        {"queue_limit": limit, "on_scene_minutes": 50},
        bases=[["base"], *zip(names)],
        travel=[["base", "A"], *([name, k + 1] for k, name in enumerate(names))],
        demand=[["start", "calls_per_hour"], ["00:00", 0.9 * calls], ["12:00", 1.1 * calls]],
        plan=plan_rows(*(f"{name},," for name in names)),
    )
    assert_alike(evaluate(instance, engine="exact"), the_long_way(instance, monkeypatch), 2e-5)
