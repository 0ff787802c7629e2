"""Playing given calls one by one."""

import json

import numpy as np
import pytest
from cities import DATA, city, plan_rows, rate
from features import random_instance

from shiftcube.instances import load_instance
from shiftcube.model import evaluate
from shiftcube.model.simulate import Arrivals, Replayer, replaying, typical_arrivals

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")


def played(instance, calls):
    rng = np.random.default_rng(0)
    arrivals = typical_arrivals(instance, calls, rng)
    return arrivals, Replayer(instance, instance.plan).play(arrivals, rng)


def test_a_queue_worked_out_by_hand():
    service = {
        "on_scene_minutes": 30,
        "on_scene_distribution": "gamma",
        "on_scene_cv": 0.001,
        "travel_in_service": False,
    }
    instance = city(service, demand=rate(0.1), plan=plan_rows("B,01:00,03:00"))
    arrivals = Arrivals(np.array([50.0, 70, 130, 185]), np.zeros(4, int), np.zeros(4, int))
    waits = Replayer(instance, instance.plan).play(arrivals, np.random.default_rng(0)).wait
    assert list(waits) == pytest.approx([10, 20, 0, 1440 + 60 - 185], abs=0.2)


@pytest.mark.parametrize("name", ["two-priorities", "reserve"])
def test_it_gives_the_reference_figures(name):
    instance = load_instance(DATA / "reference-2" / name)
    expected = json.loads((DATA / "reference-2" / name / "expected.json").read_text())["priorities"]
    arrivals, outcomes = played(instance, 1_500_000)
    for k, figures in enumerate(expected.values()):
        own = arrivals.priority == k
        assert (outcomes.wait[own] > 0).mean() == pytest.approx(figures["p_wait"], abs=0.006)
        assert outcomes.wait[own].mean() == pytest.approx(figures["mean_wait_minutes"], rel=0.05)
        assert outcomes.drive[own].mean() == pytest.approx(figures["mean_travel_minutes"], rel=0.01)


@pytest.mark.parametrize("seed", [0, 1, 3, 5, 6, 9])
def test_it_agrees_with_the_exact_engine_on_patrols_limited_queues_and_weeks(seed):
    instance = random_instance(seed)
    exact, outcomes = evaluate(instance, engine="exact").summary, played(instance, 300_000)[1]
    assert (outcomes.wait > 0).mean() == pytest.approx(exact["p_wait"], abs=0.006)
    assert (outcomes.unit < 0).mean() == pytest.approx(exact["p_lost"], abs=0.004)
    assert outcomes.drive[outcomes.unit >= 0].mean() == pytest.approx(exact["mean_travel_minutes"], rel=0.015)


def test_a_queue_that_outgrows_its_first_places_gives_the_same_outcomes(monkeypatch):
    instance = city(demand=rate(0.9), plan=plan_rows("B,,"))
    roomy = played(instance, 2000)[1]
    monkeypatch.setattr(replaying, "_FIRST_PLACES", 1)
    assert np.array_equal(played(instance, 2000)[1], roomy)


def test_an_empty_log_has_no_outcomes():
    instance, nothing = city(demand=rate(0.1), plan=plan_rows("B,,")), np.zeros(0, int)
    outcomes = Replayer(instance, instance.plan).play(Arrivals(nothing, nothing, nothing), np.random.default_rng(0))
    assert not len(outcomes.unit)
