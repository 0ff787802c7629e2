"""The exact engine against the SciPy baseline: python benchmarks/exact_speed.py [UNITS ...]

sf-west with n always-on units at its first n sites (round again past the 19th, with their own on-scene time so that
they do not merge), and demand scaled by n/8. Each size runs in its own process, so that peak memory is its own.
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

import scipy_baseline

from shiftcube.instances import load_instance
from shiftcube.model import Instance, Plan, evaluate
from shiftcube.model.plan import Unit

BASELINE_UP_TO = 16


def case(units: int) -> tuple[Instance, Plan]:
    instance = load_instance("sf-west")
    demand = replace(instance.demand, calls_per_hour=instance.demand.calls_per_hour * units / 8)
    sites = instance.bases.names
    rows = [Unit(f"U{k}", sites[k % len(sites)], on_scene_minutes=52 + k // len(sites) / 100) for k in range(units)]
    return replace(instance, demand=demand), Plan(tuple(rows))


def median_seconds(run: Callable[[], object], budget: float = 3) -> float:
    times: list[float] = []
    while sum(times) < budget:
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def measure(units: int) -> None:
    evaluate(*case(3), engine="exact")
    instance, plan = case(units)
    ours = median_seconds(lambda: evaluate(instance, plan, engine="exact").summary)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    line = f"{units:2d} units  {ours * 1000:10.2f} ms  {megabytes:5.0f} MB"
    if units <= BASELINE_UP_TO:
        theirs = median_seconds(lambda: scipy_baseline.solve(instance, plan))
        line += f"  SciPy {theirs:6.3f} s  {theirs / ours:4.0f} times faster"
    print(line)


if __name__ == "__main__":
    sizes = sys.argv[1:] or ["3", "12", "16", "20", "22"]
    if len(sizes) == 1:
        measure(int(sizes[0]))
    else:
        for size in sizes:
            subprocess.run([sys.executable, __file__, size], check=True)
