"""Varied plans for the bundled cities."""

from dataclasses import replace

import numpy as np

from shiftcube.model import Plan
from shiftcube.model.inputs.plan import Unit


def varied_plan(instance, seed, posts, load):
    """Posts held round the clock in two shifts, and a quarter as many by day, mostly where the calls are.

    Demand is scaled so that the units are busy about `load` of the time.
    """
    rng, names = np.random.default_rng(seed), instance.bases.names
    weights = (instance.demand.mixes[0][0, 0] @ (instance.geographies[0].rank < 3)) ** rng.uniform(0.3, 1)
    units = []
    for post in range(posts):
        start, (day, night) = int(rng.integers(12)) * 120, rng.choice(names, 2, p=weights / weights.sum())
        units += [
            Unit(f"a{post}", day, start, 720),
            Unit(f"b{post}", day if post % 2 else night, (start + 720) % 1440, 720),
        ]
    units += [
        Unit(f"c{k}", rng.choice(names, p=weights / weights.sum()), 480 + 120 * (k % 3), 600) for k in range(posts // 4)
    ]
    plan = Plan(tuple(units))
    scale = load * plan.unit_hours(1440) / instance.demand.calls
    return replace(
        instance, demand=replace(instance.demand, calls_per_hour=instance.demand.calls_per_hour * scale)
    ), plan
