"""Simulate for as long as a precision needs."""

import math
from collections.abc import Sequence

import numpy as np

from ..inputs.groups import expected_calls, groups_of
from ..inputs.instance import Instance
from ..inputs.plan import Plan
from ..polling import Poll, carry_on
from .intervals import REPLICATIONS
from .precision import Wanted, everywhere
from .scenario import Scenario, make_scenario
from .simulation import Simulation

MOST_CALLS = 1e9
_PILOT_CALLS = 2e5
_WORTH_A_PILOT = 3  # a run that may not be this many times as long is made at once
_FINEST_PRECISION = 1e-12  # far beyond what the most calls can give, and safe to square


def simulate(
    instance: Instance,
    plan: Plan,
    seed: int | tuple[int, ...],
    precision: float | Wanted,
    most_calls: float = MOST_CALLS,
    poll: Poll = carry_on,
) -> Simulation:
    """Simulate a plan until its standards' levels are known to ± `precision`, or for `most_calls`."""
    return simulate_together([(instance, plan, make_scenario(instance, plan))], seed, precision, most_calls, poll)[0]


def simulate_together(
    plans: Sequence[tuple[Instance, Plan, Scenario]],
    seed: int | tuple[int, ...],
    precision: float | Wanted,
    most_calls: float = MOST_CALLS,
    poll: Poll = carry_on,
) -> list[Simulation]:
    """Simulate plans for equally long, so that all meet the very same calls. A short pilot run finds the length."""
    cycle_work = _cycle_work([scenario for _, _, scenario in plans], [plan for _, plan, _ in plans])
    has_pilot = most_calls > _WORTH_A_PILOT * _PILOT_CALLS
    cycles = float(math.ceil(_PILOT_CALLS / cycle_work)) if has_pilot else max(1.0, most_calls // cycle_work)
    runs = [Simulation(instance, plan, seed, cycles, scenario) for instance, plan, scenario in plans]
    return lengthened(runs, precision if callable(precision) else everywhere(precision), most_calls, poll)


def lengthened(runs: list[Simulation], wanted: Wanted, most_calls: float, poll: Poll = carry_on) -> list[Simulation]:
    """Run simulations of equal length again for longer, until they are as precise as wanted or have `most_calls`."""
    most_cycles = max(1.0, most_calls // _cycle_work([run.scenario for run in runs], [run.plan for run in runs]))
    while True:
        for run in runs:
            run.count(poll)
        needed = max(_cycles_needed(run, wanted, most_cycles) for run in runs)
        if needed <= runs[0].cycles or runs[0].cycles >= most_cycles:
            return runs
        runs = [run.with_cycles(min(most_cycles, math.ceil(1.2 * needed))) for run in runs]


def _cycle_work(scenarios: Sequence[Scenario], plans: Sequence[Plan]) -> float:
    """Return the work of simulating one cycle in all the replications, as a number of calls."""
    work = REPLICATIONS * float(scenarios[0].calls.expected[-1])
    if not scenarios[0].rules.from_empty:  # a one-off run from a given state costs something even if no call arrives
        work += REPLICATIONS * max(map(len, plans))
    return work


def _cycles_needed(run: Simulation, wanted: Wanted, most_cycles: float) -> float:
    """Estimate, from a run's intervals, how many cycles would give the precision that is wanted."""
    instance, needs = run.instance, []
    for standard in dict.fromkeys((instance.lead, *instance.standards)):
        scores, calls = run.scores(standard), REPLICATIONS * expected_calls(instance, standard)
        assert scores.intervals is not None
        shares = calls.sum(axis=1, keepdims=True) / REPLICATIONS / groups_of(instance).slot_calls.sum()
        width = np.broadcast_to(np.maximum(wanted(scores, shares), _FINEST_PRECISION), calls.shape)[calls > 0]
        error = np.nan_to_num(scores.intervals[calls > 0]) / abs(standard.per_level)
        # With no misses seen the interval is empty, so the rule of three sets a least number of calls as well.
        needs.append(np.maximum(run.cycles * (error / width) ** 2, 3 / width / calls[calls > 0])[np.isfinite(width)])
    needed = np.concatenate(needs)
    attainable = needed[needed <= 100 * most_cycles]  # a period with almost no calls does not hold up the others
    return float((attainable if len(attainable) else needed).max(initial=0))
