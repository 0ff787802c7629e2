"""What priorities cost in accuracy and in time: python benchmarks/priorities.py [accuracy | speed]"""

import os

os.environ.setdefault("NUMBA_NUM_THREADS", "1")

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))

from exact_speed import case
from rosters import varied_plan

from shiftcube.instances import load_instance, load_plan
from shiftcube.model import Instance, Plan, evaluate
from shiftcube.model.inputs.priorities import Priority
from shiftcube.model.measures.measure import SERVICE_LEVEL
from shiftcube.model.measures.standards import Standard
from shiftcube.model.simulate import REPLICATIONS, Simulation

PLANS, CALLS = 16, 1e7


def mixed_plan(instance: Instance, seed: int) -> Plan:
    """21 to 31 on duty, of which from a tenth to two fifths are BLS."""
    rng = np.random.default_rng([3, seed])
    plan, share = varied_plan(instance, seed, int(rng.integers(17, 26)), 1)[1], rng.uniform(0.1, 0.4)
    return Plan(tuple(replace(unit, unit_type="BLS" if rng.random() < share else "ALS") for unit in plan))


def accuracy() -> None:
    tiers = load_instance("san-francisco-tiers")
    urgent, routine = tiers.priorities
    open_to_all = replace(urgent, handicaps=(0.0, 3.0))
    for label, priorities in {
        "as it is": (urgent, routine),
        "with a reserve of 2": (urgent, replace(routine, reserve=2)),
        "with BLS allowed on Code 3": (open_to_all, routine),
    }.items():
        instance, errors, levels = replace(tiers, listed_priorities=priorities), [], []
        for seed in range(10 * PLANS):
            plan = mixed_plan(instance, seed)
            approx = evaluate(instance, plan, "approx").table("priorities", "period")
            if len(errors) < PLANS and approx.service_level.min() > 0.6:
                true = evaluate(instance, plan, "simulate").table("priorities", "period")
                errors.append(
                    100 * (approx.service_level - true.service_level).abs().groupby(true.priority, sort=False).max()
                )
                levels += [true.service_level.min(), true.service_level.max()]
            if len(errors) == PLANS:
                break
        print(f"san-francisco-tiers {label}: hourly levels from {min(levels):.0%} to {max(levels):.0%}")
        for priority, worst in zip(priorities, np.array(errors).T, strict=True):
            print(
                f"  {priority.name}, worst hour in points: median {np.median(worst):.2f}, most {worst.max():.2f}",
                flush=True,
            )


def in_three(instance: Instance) -> Instance:
    """The same calls as three priorities, with their own drives, times on scene and standards."""
    usual = Priority.usual(instance.service, 1)
    priorities = tuple(
        replace(usual, name=name, travel_factor=factor, on_scene_minutes=minutes)
        for name, factor, minutes in (("1", 0.9, 58), ("2", 1.0, 52), ("3", 1.1, 48))
    )
    standards = tuple(Standard(str(k), SERVICE_LEVEL, 0.9, minutes, 60, k) for k, minutes in enumerate((8, 15, 30)))
    demand = replace(instance.demand, split=np.reshape([0.2, 0.5, 0.3], (1, 3, 1)))
    return replace(
        instance, format=2, target=None, demand=demand, listed_priorities=priorities, listed_standards=standards
    )


def least_seconds(runs: list[Callable[[], object]], budget: float = 6) -> list[float]:
    """Each one's best time. They take turns, so that a slow spell of the machine falls on all alike."""
    best, end = [math.inf] * len(runs), time.perf_counter() + budget
    while time.perf_counter() < end:
        for k, run in enumerate(runs):
            began = time.perf_counter()
            run()
            best[k] = min(best[k], time.perf_counter() - began)
    return best


def simulated(instance: Instance, plan: Plan) -> None:
    Simulation(instance, plan, 0, round(CALLS / REPLICATIONS / instance.demand.calls)).count()


def speed() -> None:
    west = load_instance("sf-west")
    plan = load_plan(Path(__file__).parents[1] / "results/examples/sf-west/plan.csv", west)
    for engine in ("simulate", "exact"):
        evaluate(in_three(west), plan, engine)
    one, three = least_seconds([partial(simulated, each, plan) for each in (west, in_three(west))], 12)
    print(f"simulate: {CALLS / one / 1e6:.1f} million calls a second, and {CALLS / three / 1e6:.1f} with three")
    cases = {f"{units} units": case(units) for units in (3, 12, 16)} | {"sf-west's plan": (west, plan)}
    for label, (instance, plan) in cases.items():
        one, three = least_seconds([partial(evaluate, each, plan, "exact") for each in (instance, in_three(instance))])
        print(f"exact, {label}: {1000 * one:.1f} ms, and {three / one:.2f} times that with three", flush=True)


if __name__ == "__main__":
    for name, measure in {"accuracy": accuracy, "speed": speed}.items():
        if sys.argv[1:] in ([], [name]):
            measure()
