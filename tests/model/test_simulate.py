import math

import ciw_crews
import numpy as np
import pytest
from cities import DATA, city, erlang_b, erlang_c, plan_rows, rate
from features import random_instance

from shiftcube.instances import load_instance
from shiftcube.model import ShiftcubeError, evaluate
from shiftcube.model.simulate import simulate


def simulated(instance, precision=0.01, **options):
    return evaluate(instance, engine="simulate", precision=precision, **options)


def near(summary, key):
    """Two half-widths are four standard errors."""
    return pytest.approx(summary[key], abs=2 * summary[f"{key}_ci"])


def gaps(exact, found, names):
    """Residuals in standard errors, where enough was seen for the interval to mean something."""
    for name in names:
        error = found[f"{name}_ci"] / 2
        seen = (error < 0.1 * found[name]) & (error > 1e-9)
        if not name.startswith("mean_"):
            seen &= error < 0.1 * abs(1 - found[name])
        yield from ((found[name] - exact[name]) / np.hypot(error, 1e-4 * found[name]))[seen]


@pytest.mark.parametrize("seed", range(56))
def test_the_engines_agree_on_exponential_service(seed):
    """Measures that depend on a queued call's drive are compared only where no call queues."""
    instance = random_instance(seed)
    exact, found = evaluate(instance, engine="exact"), simulated(instance, 0.02, seed=seed)
    names = [
        "p_wait",
        "p_lost",
        "wait_service_level",
        "mean_wait_minutes",
        "mean_queue_length",
        "units_busy",
        "overtime_hours",
    ]
    scores = [*gaps(exact.units, found.units, ["workload", "overtime_hours"])]
    if instance.service.queue_limit == 0:
        names += ["service_level", "mean_travel_minutes", "mean_response_minutes"]
        scores += gaps(exact.atoms, found.atoms, ["service_level", "mean_travel_minutes"])
        scores += gaps(exact.units, found.units, ["calls", "mean_travel_minutes"])
    scores += [*gaps(exact.table("system"), found.table("system"), names), *gaps(exact.periods, found.periods, names)]
    assert len(scores) > 10
    assert np.abs(scores).max() < 5
    assert np.mean(np.square(scores)) < 3


def test_immediate_dispatches_agree_when_calls_queue():
    instance = load_instance(DATA / "reference/overloaded")
    both = evaluate(instance).dispatch.merge(simulated(instance).dispatch, on=["unit", "atom"])
    assert (abs(both.immediate_x - both.immediate_y) < 2.2 * both.immediate_ci).all()


def test_intervals_cover_known_values_at_their_stated_rate():
    instance = city(target={"period_minutes": 1440}, demand=rate(2), plan=plan_rows(*["B,,"] * 3))
    waiting = erlang_c(3, 2)
    known = {
        "p_wait": waiting,
        "mean_wait_minutes": 60 * waiting,
        "units_busy": 2,
        "response_p90_minutes": 4 + 60 * math.log(10 * waiting),
    }
    runs = [simulated(instance, 0.05, seed=seed).summary for seed in range(100)]
    for key, value in known.items():
        covered = sum(abs(run[key] - value) <= run[f"{key}_ci"] for run in runs)
        assert 88 <= covered <= (100 if "p90" in key else 99), key


@pytest.mark.parametrize(("distribution", "cv"), [("lognormal", 0.5), ("gamma", 0.25), ("gamma", 1.5)])
def test_pollaczek_khinchine_and_the_insensitivity_of_erlang_b(distribution, cv):
    service = {"on_scene_distribution": distribution, "on_scene_cv": cv}
    summary = simulated(city(service, demand=rate(0.5), plan=plan_rows("B,,"))).summary
    assert near(summary, "mean_wait_minutes") == 60 * (1 + cv**2) / 2
    summary = simulated(
        city(service | {"queue_limit": 0}, demand=rate(190), plan=plan_rows(*["B,,"] * 200)), 0.02
    ).summary
    assert near(summary, "p_lost") == erlang_b(200, 190)


def test_the_drive_is_drawn_apart_from_the_time_on_scene():
    service = {"on_scene_minutes": 20, "travel_in_service": True, "travel_spread": 0.5}
    summary = simulated(city(service, travel="base,A\nB,10", plan=plan_rows("B,,"))).summary
    second_moment = 2 * 20**2 + 2 * 20 * 10 + 10**2 * math.exp(0.25)
    assert near(summary, "mean_wait_minutes") == second_moment / 60 / (2 * 0.5)


@pytest.mark.parametrize("cv", [1.0, 0.5])
def test_ciw_agrees(cv):
    runs = [ciw_crews.waits(60, seed, cv) for seed in range(16)]
    summary = simulated(city({"on_scene_distribution": "gamma", "on_scene_cv": cv}, **ciw_crews.TABLES)).summary
    for key, values in {
        "p_wait": [(run > 0).mean() for run in runs],
        "mean_wait_minutes": [run.mean() for run in runs],
    }.items():
        assert summary[key] == pytest.approx(np.mean(values), abs=4 * np.std(values, ddof=1) / 4)


def test_precision_is_reached_and_a_seed_repeats():
    instance = load_instance("five-atoms")
    first = simulated(instance, 0.006, seed=3)
    assert 0.003 < first.periods.service_level_ci.max() <= 0.006
    assert first.summary == simulated(instance, 0.006, seed=3).summary != simulated(instance, 0.006, seed=4).summary


def test_plans_see_the_same_calls():
    two, three = (
        simulated(city(plan=plan_rows(*rows)), 0.1) for rows in (["B,,"] * 2, ["B,06:00,20:00", "B,,", "B,,"])
    )
    assert list(two.periods.calls) == list(three.periods.calls)


def test_very_light_demand_with_shifts_and_breaks():
    found = simulated(city(demand=rate(1e-7), plan=plan_rows("B,06:00,18:00,12:00-13:00", extra=",breaks")))
    assert near(found.summary, "p_wait") == 13 / 24
    assert near(found.summary, "mean_wait_minutes") == (12 * 360 + 30) / 24
    assert near(found.summary, "calls") == 24e-7


def test_a_late_break_is_taken_in_full_in_both_engines():
    """One unit, in balance when its break is due: it is out for the break, then as likely to be busy as before."""
    instance = city({"queue_limit": 0}, plan=plan_rows("B,,,12:00-13:00", extra=",breaks"))
    found = simulated(instance)
    for periods, tolerance in ((evaluate(instance).periods, 1e-5), (found.periods, 0.02)):
        assert list(periods.p_lost[11:15]) == pytest.approx([0.5, 1, 0.5, 0.5], abs=tolerance)


def test_the_exact_engines_breaks_are_close_to_the_real_rule():
    rows = ["B,06:00,18:00,11:00-11:30", "B,06:00,18:00,12:00-12:45", "B,,,12:30-13:00", "B,18:00,06:00,"]
    instance = city(demand=rate(1.2), plan=plan_rows(*rows, extra=",breaks"))
    assert list(evaluate(instance).periods.service_level) == pytest.approx(
        list(simulated(instance, 0.004).periods.service_level), abs=0.025
    )


@pytest.mark.parametrize("engine", ["exact", "approx", "simulate"])
def test_a_one_off_run_from_a_distribution(engine):
    start = "state,probability,unit\nbusy,0.9,U0\nfree,0.1,"
    instance = city(
        {"queue_limit": 0}, settings={"run": {"start": "22:00", "hours": 3}}, plan=plan_rows("B,,"), start=start
    )
    found = evaluate(instance, engine=engine)
    assert list(found.periods.start) == ["22:00", "23:00", "00:00"]
    expected = [0.5 + 0.2 * (math.exp(-2 * hour) - math.exp(-2 * hour - 2)) for hour in range(3)]
    assert list(found.periods.p_lost) == pytest.approx(expected, abs=6e-3 if engine == "simulate" else 2e-4)


@pytest.mark.parametrize("engine", ["exact", "approx", "simulate"])
def test_a_patrol_is_a_mixture_of_places_and_not_their_mean(engine):
    tables = {
        "atoms": "atom,share\nA,1\nZ,0",
        "travel": "base,A,Z\nA,2,16\nZ,16,2",
        "patrol": "base,atom,share\nB,A,3\nB,Z,1",
    }
    summary = evaluate(city(demand=rate(1e-6), plan=plan_rows("B,,"), **tables), engine=engine, precision=0.01).summary
    assert (summary["service_level"], summary["mean_travel_minutes"]) == pytest.approx((0.75, 5.5), rel=0.01)


def test_an_unstable_plan_is_refused():
    with pytest.raises(ShiftcubeError, match="cannot keep up"):
        simulated(city(demand=rate(1.1), plan=plan_rows("B,00:00,00:00")))


@pytest.mark.parametrize("precision", [1e-200, 5e-324])
def test_a_precision_beyond_reach_stops_at_the_most_calls(precision):
    instance = city(plan=plan_rows("B,,", "B,,"))
    assert simulate(instance, instance.plan, 0, precision, most_calls=500_000).calls == pytest.approx(500_000, rel=0.01)
