import numpy as np
import pytest
from cities import city, erlang_b, erlang_c, plan_rows, rate
from features import random_instance
from rosters import varied_plan

from shiftcube.instances import load_instance
from shiftcube.model import evaluate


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
