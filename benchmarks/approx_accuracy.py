"""The approximation's error on varied plans: python benchmarks/approx_accuracy.py"""

import itertools
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))

from rosters import varied_plan

from shiftcube.instances import load_instance
from shiftcube.model import evaluate

PLANS = 32


def study(label: str, engine: str, case) -> None:
    rows = []
    for seed in itertools.count():
        instance, plan = case(seed, np.random.default_rng([1, seed]))
        approx = evaluate(instance, plan, "approx")
        if (engine != "exact" or plan.max_on_duty(1440) <= 14) and 0.695 <= approx.summary["service_level"] <= 0.975:
            true = evaluate(instance, plan, engine)
            hourly, workload = (
                approx.periods.service_level - true.periods.service_level,
                approx.units.workload - true.units.workload,
            )
            rows.append(
                (
                    true.summary["service_level"],
                    true.summary["max_on_duty"],
                    100 * hourly.abs().max(),
                    workload.abs().max(),
                )
            )
        if len(rows) == PLANS:
            break
    level, units, points, workload = np.array(rows).T
    print(f"{label}: {units.min():.0f} to {units.max():.0f} units, levels {level.min():.3f} to {level.max():.3f}")
    print(f"  worst hour's error in points: median {np.median(points):.2f}, most {points.max():.2f}")
    print(f"  plans over 1.5 points: {(points > 1.5).sum()}; largest workload error {workload.max():.4f}")


def at_its_own_demand(seed: int, rng: np.random.Generator):
    return city, varied_plan(city, seed, int(rng.integers(16, 26)), 1)[1]


west, city = load_instance("sf-west"), load_instance("san-francisco")
study(
    "against exact",
    "exact",
    lambda seed, rng: varied_plan((west, city)[seed % 2], seed, int(rng.integers(5, 13)), rng.uniform(0.1, 0.62)),
)
study("san-francisco against simulation", "simulate", at_its_own_demand)
