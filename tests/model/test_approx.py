import numpy as np
import pytest
from cities import city, erlang_b, erlang_c, plan_rows, random_tables, rate
from features import random_instance
from rosters import varied_plan

from shiftcube.instances import load_instance
from shiftcube.model import evaluate
from shiftcube.model.analytic import periodic


def check_against_exact(instance, plan=None):
    approx, exact = (evaluate(instance, plan, engine) for engine in ("approx", "exact"))
    assert list(approx.periods.service_level) == pytest.approx(list(exact.periods.service_level), abs=0.01, nan_ok=True)
    assert list(approx.units.workload) == pytest.approx(list(exact.units.workload), abs=0.02, nan_ok=True)
    assert approx.summary.keys() == exact.summary.keys()
    assert approx.dispatch.frequency.sum() == pytest.approx(1, abs=1e-3)
    assert np.average(approx.atoms.service_level.fillna(0), weights=approx.atoms.calls) == pytest.approx(
        approx.summary["service_level"], abs=1e-3
    )


@pytest.mark.parametrize("seed", range(10))
def test_close_to_exact_on_the_cities(seed):
    check_against_exact(
        *varied_plan(load_instance(("sf-west", "san-francisco")[seed % 2]), seed + 100, 5 + seed % 6, 0.3 + seed / 35)
    )


@pytest.mark.parametrize("seed", range(20))
def test_close_to_exact_with_every_feature(seed):
    check_against_exact(random_instance(seed, travel_in_service=True))


def test_erlang_at_a_size_that_the_exact_engine_cannot_reach():
    names = [f"B{k}" for k in range(60)]
    tables = {
        "bases": [["base"], *zip(names)],
        "travel": [["base", "A"], *([name, 1] for name in names)],
        "demand": rate(52),
    }
    tables["plan"] = plan_rows(*(f"{name},," for name in names))
    queueing, losing = evaluate(city(**tables)), evaluate(city({"queue_limit": 0}, **tables))
    assert queueing.engine == "approx"
    assert queueing.summary["p_wait"] == pytest.approx(erlang_c(60, 52), abs=5e-4)
    assert losing.summary["p_lost"] == pytest.approx(erlang_b(60, 52), abs=1e-4)


@pytest.mark.parametrize("load", [0.98, 0.99, 0.995])
def test_a_large_fleet_that_barely_keeps_up_settles_in_a_few_cycles(load, monkeypatch):
    """Rounding in its thousands of covariances must not pass for a queue that is still moving."""
    monkeypatch.setattr(periodic, "_MAX_CYCLES", 40)
    tables = random_tables(np.random.default_rng(0), 60, 80, 1, 1)
    tables["demand"] = [("start", "atom", "calls_per_hour"), *(("00:00", f"A{k}", 80 * load / 60) for k in range(60))]
    instance = city(**tables | {"plan": plan_rows(*(f"B{k},," for k in range(80)))})
    assert evaluate(instance, engine="approx").summary["p_wait"] == pytest.approx(erlang_c(80, 80 * load), abs=1e-3)
