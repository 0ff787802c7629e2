"""The exact engine against the SciPy baseline: python benchmarks/exact_speed.py [UNITS ...]

sf-west with n always-on units at its first n sites (round again past the 19th, with their own on-scene time so that
they do not merge), and demand scaled by n/8. Each size runs in its own process, so that peak memory is its own.
The engine and the baseline take turns, since a shared machine's speed drifts. "Steady" has noon's demand all day.
"""

import os

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
os.environ.setdefault("NUMBA_NUM_THREADS", "1")

import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy_baseline

from shiftcube.instances import load_instance
from shiftcube.model import Instance, Plan, evaluate
from shiftcube.model.inputs.demand import Demand
from shiftcube.model.inputs.plan import Unit
from shiftcube.model.warmup import compile_engines

BASELINE_UP_TO, ROUNDS = 16, 5


def case(units: int) -> tuple[Instance, Plan]:
    instance = load_instance("sf-west")
    demand = replace(instance.demand, calls_per_hour=instance.demand.calls_per_hour * units / 8)
    sites = instance.bases.names
    rows = [Unit(f"U{k}", sites[k % len(sites)], on_scene_minutes=52 + k // len(sites) / 100) for k in range(units)]
    return replace(instance, demand=demand), Plan(tuple(rows))


def median_seconds(run: Callable[[], object], budget: float = 2) -> float:
    times: list[float] = []
    while sum(times) < budget:
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def measure(units: int) -> None:
    compile_engines("exact")
    instance, plan = case(units)
    steady = replace(instance, demand=Demand(np.zeros(1, np.int64), instance.demand.calls_per_hour[[12]], 1440))

    def ours(one: Instance = instance) -> float:
        return median_seconds(lambda: evaluate(one, plan, engine="exact").summary)

    times = [ours()]
    line = f"{units:2d} units  {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:5.0f} MB"
    line += f"  steady {ours(steady) * 1000:9.2f} ms"
    if units <= BASELINE_UP_TO:
        ratios = []
        for _ in range(ROUNDS):
            theirs = median_seconds(lambda: scipy_baseline.solve(instance, plan))
            times.append(ours())
            ratios.append(theirs / statistics.mean(times[-2:]))
        line += f"  {statistics.median(ratios):.0f} times faster than SciPy ({min(ratios):.0f} to {max(ratios):.0f})"
    print(f"{line}  {statistics.median(times) * 1000:.2f} ms")


if __name__ == "__main__":
    sizes = sys.argv[1:] or ["3", "12", "16", "20", "22"]
    if len(sizes) == 1:
        measure(int(sizes[0]))
    else:
        for size in sizes:
            subprocess.run([sys.executable, __file__, size], check=True)
