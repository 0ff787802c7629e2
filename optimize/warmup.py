"""Have every kernel ready before a search begins. Any that must be compiled are shared between two cores."""

import subprocess
import sys
from functools import cache

import numpy as np

from ..model import warmup
from ..model.native import counted_as_compiling, on_first_compile, usable_cores
from .anneal.chain import Chain
from .lns.tabu import cheapest_changes
from .problem import Problem

# The approximation stays in this process, since it shares most of its helpers with the annealing kernel.
_ON_THE_OTHER_CORE = ("simulate", "exact")


@cache
def compile_all() -> None:
    """Compile the search's kernels. Each is run once, since only Numba can tell whether stored code still serves."""
    others: list[subprocess.Popen[bytes]] = []

    def share_the_work() -> None:
        if usable_cores() > 1:
            command = [sys.executable, "-P", "-m", warmup.__name__, *_ON_THE_OTHER_CORE]
            others.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))

    try:
        with on_first_compile(share_the_work):
            problem, roster = Problem(warmup.smallest_instance(), None, "cost"), np.zeros(1, np.int64)
            problem.violation(Chain(problem, 0).estimate(roster).roster)
            problem.variety_cost(roster)
            one = np.ones((1, 1))
            cheapest_changes(roster, one[0], 1.0, one, one, one[0], 1, np.random.default_rng(0))
            warmup.compile_engines("approx")
        with counted_as_compiling():
            for other in others:
                other.wait()
    finally:
        for other in others:
            other.kill()
    warmup.compile_engines(*_ON_THE_OTHER_CORE)
