"""What happens at the edges of a run of random calls: its start, the turn of a cycle, and its end.

Times are kept within the current cycle, so that they stay precise however rare calls are.
"""

import math

import numpy as np

from ..native import helper, routine
from .arrivals import UNCOUNTED, WORK_ONLY, arrival_time, cycles_passed, draw_call
from .dispatching import send, serve_queue, take_call
from .queues import COUNTED_WAITING, OVERFLOWED, WAITING, clear, push, shift_join_times, starved_priority
from .scenario import Scenario
from .state import RunState
from .unit_states import QUIET, shift_unit_times, skip_to

NONE_STARVED = -1
_PATIENCE_CYCLES = 100  # a call that waits so many cycles more than the whole run lasted is never going to be answered


@routine
def begin_run(scenario: Scenario, run: RunState, start_state: int, rng: np.random.Generator) -> None:
    """Set up one of the start states: give each busy unit a call, and then queue the calls that are waiting."""
    rules = scenario.rules
    skip_to(scenario.roster, run.units, 0.0)
    if rules.from_empty:
        return
    for unit in range(len(run.units.free) - 1, -1, -1):
        # A call is drawn for a free unit too, so that each unit's call does not depend on which others are busy.
        call = draw_call(scenario, scenario.calls, 0, 0.0, WORK_ONLY, rng)
        if rules.start_busy[start_state, unit]:
            send(scenario, run, call, unit, scenario.calls.geography[0], 0.0, 0.0)
    for _ in range(rules.start_waiting[start_state]):
        call = draw_call(scenario, scenario.calls, 0, 0.0, WORK_ONLY, rng)
        if scenario.travel.usable[call.priority, call.atom]:
            push(run.queue, call, 0.0, 0.0)


@routine
def enter_cycle(scenario: Scenario, run: RunState, minutes_passed: float, time: float) -> None:
    """Count times from the start of a cycle that begins `minutes_passed` later, and has its first call at `time`.

    If no call is in hand or waiting by then, the roster's events up to that call are skipped.
    """
    roster = scenario.roster
    is_idle = not run.queue.totals[WAITING] and run.units.clock[QUIET] + roster.break_minutes < minutes_passed + time
    if scenario.rules.once or is_idle:
        skip_to(roster, run.units, time)
    else:
        shift_unit_times(run.units, minutes_passed)
        shift_join_times(run.queue, minutes_passed)


@routine
def end_run(scenario: Scenario, run: RunState, cycles: float, passed: float, rng: np.random.Generator) -> int:
    """Answer the calls that still wait after so many cycles, of which `passed` have ended since the latest call.

    Returns a priority whose calls are never answered, or NONE_STARVED.
    """
    queue, length, once = run.queue, scenario.calls.edges[-1], scenario.rules.once
    moved = 0.0 if once else (passed - 1) * length  # so that the cycle which is ending is the current one
    serve_queue(scenario, run, moved + length, rng)
    shift_unit_times(run.units, moved)
    shift_join_times(queue, moved)
    for priority in range(len(queue.length)):
        run.tally.backlog_cycles[priority] = cycles - queue.since[priority] if queue.length[priority] else 0.0
    _drain_queue(scenario, run, _PATIENCE_CYCLES + (0.0 if once else cycles), rng)
    starved = starved_priority(queue) if queue.totals[COUNTED_WAITING] else NONE_STARVED
    clear(queue)
    return starved


@helper
def _drain_queue(scenario: Scenario, run: RunState, most_cycles: float, rng: np.random.Generator) -> None:
    """Go on past the end of a run until its waiting calls have their units, or for at most so many more cycles.

    Calls go on arriving, uncounted, since they can get ahead of those of another priority or place.
    """
    calls, totals = scenario.later_calls, run.queue.totals
    can_be_overtaken = len(run.queue.length) > 1 or scenario.travel.lacks_routes
    position, cycle_number, piece = 0.0, 0.0, 0
    while totals[COUNTED_WAITING] and totals[OVERFLOWED] < 0 and cycle_number < most_cycles:
        position += rng.standard_exponential()
        if position >= calls.expected[-1]:
            passed, position = cycles_passed(position, calls.expected[-1], True)
            cycle_number, piece = cycle_number + passed, 0
        time, piece = arrival_time(calls, position, piece)
        now = scenario.calls.edges[-1] + cycle_number * calls.edges[-1] + time
        serve_queue(scenario, run, now if can_be_overtaken else math.inf, rng)
        if totals[COUNTED_WAITING]:
            call = draw_call(scenario, calls, piece, time, UNCOUNTED, rng)
            take_call(scenario, run, call, calls.geography[piece], now, cycle_number, rng)
