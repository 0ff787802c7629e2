"""Roster plans of several shapes: python benchmarks/staffing.py [SECONDS]

The plans are San Francisco's from a short search, the 150 units of big_city.py, and generated weeks in which each day
has other shifts. Each is rostered under three sets of rules.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import big_city
import numpy as np

from shiftcube.instances import load_instance
from shiftcube.model import Instance, Plan, ShiftcubeError
from shiftcube.model.inputs.plan import Unit
from shiftcube.model.inputs.staffing import StaffingRules
from shiftcube.optimize import propose
from shiftcube.studies import staff

RULES = {
    "42 hours": StaffingRules(weekly_hours=42, rest_hours=11, days_on=(2, 4), days_off=(2, 5), most_nights=4),
    "37.5 hours": StaffingRules(weekly_hours=37.5, rest_hours=12, days_on=(2, 5), days_off=(2, 4), most_nights=3),
    "48 hours": StaffingRules(weekly_hours=48, rest_hours=8, days_on=(3, 6), days_off=(2, 4)),
}


def uneven_week(on_duty: int, seed: int) -> Plan:
    """Return shifts of 8, 10 and 12 hours at 12 starts, which differ from day to day."""
    rng, count = np.random.default_rng(seed), round(on_duty * 168 / 10)
    starts, hours = 120 * rng.integers(84, size=count), rng.choice([8, 10, 12], count)
    bases = rng.integers(on_duty, size=count)
    return Plan(tuple(Unit(f"U{k}", f"B{bases[k]}", int(starts[k]), 60 * int(hours[k])) for k in range(count)))


def plans() -> Iterator[tuple[str, Instance, Plan]]:
    city = load_instance("san-francisco")
    yield "San Francisco", city, propose(city, iterations=3000).plan
    with tempfile.TemporaryDirectory() as scratch:
        large = load_instance(big_city.generate(Path(scratch, "city"), 2000))
    yield "150 units, each day alike", large, big_city.rota()
    for on_duty in (6, 150):
        yield f"{on_duty} units, each day different", large, uneven_week(on_duty, 0)


def main(seconds: float = 60) -> None:
    for name, instance, plan in plans():
        for label, rules in RULES.items():
            began = time.perf_counter()
            try:
                found = staff(replace(instance, staffing=rules), plan, seconds=seconds)
            except ShiftcubeError as error:
                print(f"{name}, {label}: {time.perf_counter() - began:.0f} s. {error}", flush=True)
                continue
            pairs = [pair for rota in found.rotas for pair in pairwise(rota.days) if all(pair)]
            print(
                f"{name}, {label}: {found.crews} crews, bound {found.least_crews}, {len(found.rotas)} rotas, "
                f"{sum(rota.weekends_off for rota in found.rotas) / found.crews:.0%} of weekends off, "
                f"{np.mean([one.base == other.base for one, other in pairs]):.0%} at the day before's base, "
                f"{np.mean([one.hours.start > other.hours.start for one, other in pairs]):.0%} earlier, "
                f"{time.perf_counter() - began:.0f} s, {big_city.peak()}",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
