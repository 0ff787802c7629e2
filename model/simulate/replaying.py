"""Replay given calls against a plan, and keep what became of each."""

import math
from dataclasses import replace

import numpy as np

from ..inputs.instance import Instance
from ..inputs.plan import Plan
from .call_log import Arrivals, Outcomes, make_call_log
from .queues import OVERFLOWED, make_queue
from .replication import replicate
from .scenario import make_scenario
from .state import RunState
from .tally import make_tally
from .unit_states import make_unit_states

_FIRST_PLACES = 1 << 12  # in each priority's queue


class Replayer:
    """Replays any number of logs of calls against one plan."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance = replace(instance, one_off=None)
        self._scenario = make_scenario(self._instance, plan)

    def play(self, arrivals: Arrivals, rng: np.random.Generator) -> Outcomes:
        """Return what becomes of each call, if all units are free at first.

        Drives and times on scene are drawn as in any simulation.
        """
        instance, scenario = self._instance, self._scenario
        if not len(arrivals.minute):
            return make_call_log(arrivals).outcomes
        unused_tally = make_tally(instance, scenario, instance.horizon_minutes, {})
        places, first_rng_state = _FIRST_PLACES, rng.bit_generator.state
        while True:
            queue, log = make_queue(len(instance.priorities), places), make_call_log(arrivals)
            replicate(
                scenario, RunState(make_unit_states(scenario.roster), queue, unused_tally, log), rng, rng, 0.0, 0.0
            )
            if queue.totals[OVERFLOWED] < 0:
                return log.outcomes
            places, rng.bit_generator.state = 8 * places, first_rng_state


def typical_arrivals(instance: Instance, calls: int, rng: np.random.Generator) -> Arrivals:
    """Draw a log of about so many calls, over whole cycles of the instance's own demand."""
    demand, parts = instance.demand, []
    cycles = math.ceil(calls / demand.calls)
    for row, (start, end) in enumerate(zip(demand.starts, [*demand.starts[1:], demand.cycle_minutes], strict=True)):
        expected = demand.rates(row) * cycles * (end - start) / 60
        cell = np.repeat(np.arange(expected.size), rng.poisson(expected).ravel())
        minute = demand.cycle_minutes * rng.integers(cycles, size=len(cell)) + rng.uniform(start, end, len(cell))
        parts.append((minute, cell % len(instance.atoms), cell // len(instance.atoms)))
    minute, atom, priority = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(minute)
    return Arrivals(minute[order], atom[order], priority[order])
