"""Random calls. Each call draws the same random numbers whatever the plan, so that plans meet the same calls."""

import math
from typing import NamedTuple

import numpy as np

from ..native import helper
from .scenario import EXPONENTIAL, LOGNORMAL, ArrivalRates, Scenario, ServiceRules

# How much of a call is counted. One that is in hand when a one-off run begins makes work, but did not arrive in it.
UNCOUNTED, WORK_ONLY, COUNTED = range(3)
NOT_LOGGED = -1


class Call(NamedTuple):
    """One call, with everything about it that chance decides."""

    priority: int
    atom: int
    tie: float  # from 0 to 1: which of a base's free units goes
    patrol: float  # from 0 to 1: where a patrolling unit is
    drive: float  # these two multiply the mean minutes
    scene: float
    time: float  # of its arrival, within its own cycle
    counting: int  # UNCOUNTED, WORK_ONLY or COUNTED
    log_row: int  # its row in the log that is being replayed, or NOT_LOGGED


@helper
def cycles_passed(position: float, per_cycle: float, from_empty: bool) -> tuple[float, float]:
    """Return how many cycles end before a position in the stream of calls, and the position within the next.

    A one-off run that does not begin `from_empty` skips no cycle, since even one without calls has work to count.
    """
    if not from_empty:
        return 1.0, 0.0
    passed = np.floor(position / per_cycle)
    return passed, min(max(0.0, position - passed * per_cycle), per_cycle * (1 - 1e-15))


@helper
def arrival_time(calls: ArrivalRates, position: float, piece: int) -> tuple[float, int]:
    """Return the time by which `position` calls are expected, and its piece of the cycle, which is `piece` or later."""
    while calls.expected[piece + 1] <= position:
        piece += 1
    part = (position - calls.expected[piece]) / (calls.expected[piece + 1] - calls.expected[piece])
    return calls.edges[piece] + part * (calls.edges[piece + 1] - calls.edges[piece]), piece


@helper
def draw_start_state(rules: ServiceRules, rng: np.random.Generator) -> int:
    """Return the number of a state for a run to start from, drawn by the states' chances."""
    chance, state = rng.random(), 0
    while chance >= rules.start_chance[state]:
        state += 1
    return state


@helper
def draw_call(
    scenario: Scenario, calls: ArrivalRates, piece: int, time: float, counting: int, rng: np.random.Generator
) -> Call:
    """Draw the atom, the priority and the durations of a call that arrives at a given time."""
    draw = rng.random() * calls.keep.shape[1]
    atom, priority = int(draw), 0
    if draw - atom >= calls.keep[calls.mix[piece], atom]:
        atom = calls.alias[calls.mix[piece], atom]
    while atom >= len(calls.zone):
        atom, priority = atom - len(calls.zone), priority + 1
    return draw_durations(scenario, priority, atom, time, counting, NOT_LOGGED, rng)


@helper
def draw_durations(
    scenario: Scenario, priority: int, atom: int, time: float, counting: int, log_row: int, rng: np.random.Generator
) -> Call:
    """Return a call whose time, atom and priority are known, with its drive, time on scene and tie-break drawn."""
    priorities, distribution = scenario.priorities, scenario.rules.distribution
    draw = rng.random() * 65536  # its whole part breaks a tie, and its fraction places a patrol
    spread, sigma, variation = priorities.spread[priority], priorities.sigma[priority], priorities.variation[priority]
    drive = math.exp(spread * (rng.standard_normal() - spread / 2)) if spread else 1.0
    if distribution == EXPONENTIAL:
        scene = rng.standard_exponential()
    elif distribution == LOGNORMAL:
        scene = math.exp(sigma * (rng.standard_normal() - sigma / 2))
    else:
        scene = rng.standard_gamma(variation**-2) * variation**2
    drive, scene = drive * priorities.travel_factor[priority], scene * priorities.scene_factor[priority]
    return Call(priority, atom, int(draw) / 65536, draw - int(draw), drive, scene, time, counting, log_row)
