"""Compile the engines ahead of use. `python -m shiftcube.model.warmup ENGINE...` does it in its own process."""

import gc
import os
import sys

import numpy as np

from .analytic import Solver
from .inputs.demand import Demand
from .inputs.instance import Bases, Geography, Instance, Places
from .inputs.plan import Plan, Unit
from .inputs.settings import Service, Target
from .inputs.shifts import ShiftType
from .simulate import Simulation

_PLAN = Plan((Unit("unit", "base", 0, 1440),))
_STEADY_PLAN = Plan((Unit("unit", "base"),))
_SINGLE_PRECISION_PLAN = Plan(tuple(Unit(f"unit {k}", "base", 0, 1440, on_scene_minutes=60 + k) for k in range(9)))


def smallest_instance() -> Instance:
    """One atom, one base and one shift: enough to call every kernel."""
    nowhere = np.full(1, np.nan)
    return Instance(
        "warm-up",
        Places(("atom",), nowhere, nowhere),
        Bases(("base",), nowhere, nowhere, np.ones(1), np.zeros(1), np.zeros(1, np.int64)),
        Demand(np.zeros(1, np.int64), np.full((1, 1), 0.2), 1440),
        (Geography(0, np.ones((1, 1)), np.zeros((1, 1), np.int32)),),
        Service(on_scene_minutes=60),
        Target(response_minutes=10, service_level=0.5),
        (ShiftType("day", 1440, (0,), 24.0),),
    )


def compile_engines(*engines: str) -> None:
    """Compile the named engines by running each on a tiny instance, or load them if they are in the cache.

    The few kernels that only priorities, districts or several deadlines need are compiled when first used.
    """
    for engine in engines:
        if engine == "simulate":
            Simulation(smallest_instance(), _PLAN, seed=0, cycles=1.0).measures("system", "cycle")
        else:
            solution = Solver(smallest_instance(), _PLAN).solve(engine)
            solution.measures("system", "cycle")
            solution.measures("atoms", "cycle")
        if engine == "exact":
            for plan in (_STEADY_PLAN, _SINGLE_PRECISION_PLAN):
                Solver(smallest_instance(), plan).solve(engine)


if __name__ == "__main__":
    gc.disable()  # compiling leaves millions of objects to scan, and this process ends after it
    compile_engines(*sys.argv[1:])
    os._exit(0)  # the code is in the cache, and freeing those objects one by one would only take time
