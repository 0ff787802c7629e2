"""The dispatch loop, which follows every call and unit through one replication.

Its calls come from a random stream or from a log. There is no list of future events: each unit has the time at which
it is next free, and only calls that wait need to be woken.
"""

from typing import NamedTuple

import numpy as np

from ..native import helper, kernel
from .arrivals import COUNTED, UNCOUNTED, arrival_time, cycles_passed, draw_call, draw_start_state
from .boundaries import NONE_STARVED, begin_run, end_run, enter_cycle
from .call_log import CallLog, logged_call
from .dispatching import geography_at, serve_queue, take_call
from .queues import OVERFLOWED, WAITING
from .scenario import Scenario
from .state import RunState
from .unit_states import record_idle_states, skip_to

_LOG_PATIENCE_CYCLES = 1000  # a call that still waits so long after a log's last call is never going to be answered


class _Cursor(NamedTuple):
    """How far a run has got in its source of calls: up to the arrival of the next call."""

    time: float  # minutes from the start of the call's cycle. A log is taken as one long cycle
    cycle_number: float
    passed: float  # the cycles that have ended since the call before
    position: float  # in a random stream: the number of calls expected since the cycle began
    place: int  # the piece of the cycle in a random stream, or the row in a log
    is_past_end: bool  # the source has no more calls, and `time` is when to stop


@kernel
def replicate(
    scenario: Scenario,
    run: RunState,
    rng: np.random.Generator,
    spare_rng: np.random.Generator,
    warm_up: float,
    cycles: float,
) -> int:
    """Replay the run's log if it has one. Otherwise draw calls, and count so many `cycles` after `warm_up` others.

    It stops early if the queue overflows. `spare_rng` draws the calls whose number depends on the plan, so that `rng`
    gives every plan the same calls. Returns a priority whose random calls are never answered, or NONE_STARVED.
    """
    calls, rules, queue = scenario.calls, scenario.rules, run.queue
    has_log = len(run.log.arrivals.minute) > 0
    record_idle_states(scenario.roster, run.units)
    if has_log:
        skip_to(scenario.roster, run.units, 0.0)
    else:
        begin_run(scenario, run, draw_start_state(rules, rng), spare_rng)

    cursor = _Cursor(0.0, 0.0, 0.0, 0.0, -1 if has_log else 0, False)
    while queue.totals[OVERFLOWED] < 0:
        # Find when the next call arrives.
        if has_log:
            cursor = _next_in_log(run.log, cursor, scenario.roster.cycle)
        else:
            cursor = _next_at_random(scenario, cursor, warm_up + cycles, rng)

        # A periodic run ends after its last cycle. A one-off run ends after each, and is then repeated.
        if cursor.passed and (cursor.is_past_end or rules.once):
            starved = end_run(scenario, run, cursor.cycle_number, cursor.passed, spare_rng)
            if cursor.is_past_end or starved != NONE_STARVED:
                return starved
            if not rules.from_empty:
                begin_run(scenario, run, draw_start_state(rules, rng), spare_rng)
                continue

        # Bring the queue and the clock up to that time.
        minutes_passed = cursor.passed * calls.edges[-1]
        if queue.totals[WAITING]:
            serve_queue(scenario, run, minutes_passed + cursor.time, rng)
        if cursor.is_past_end:
            break
        if cursor.passed:
            enter_cycle(scenario, run, minutes_passed, cursor.time)

        # Dispatch the call.
        if has_log:
            call = logged_call(run.log, cursor.place)
            geography = geography_at(scenario.travel, scenario.roster.cycle, cursor.time)
        else:
            counting = COUNTED if cursor.cycle_number >= warm_up else UNCOUNTED
            call = draw_call(scenario, calls, cursor.place, cursor.time, counting, rng)
            geography = calls.geography[cursor.place]
        take_call(scenario, run, call, geography, cursor.time, cursor.cycle_number, rng)
    return NONE_STARVED


@helper
def _next_at_random(scenario: Scenario, cursor: _Cursor, cycles: float, rng: np.random.Generator) -> _Cursor:
    """Move on to the next arrival of a Poisson process that lasts for so many cycles."""
    calls, piece, passed = scenario.calls, cursor.place, 0.0
    position = cursor.position + rng.standard_exponential()
    if position >= calls.expected[-1]:
        passed, position = cycles_passed(position, calls.expected[-1], scenario.rules.from_empty)
        passed, piece = min(passed, cycles - cursor.cycle_number), 0
    time, piece = arrival_time(calls, position, piece)
    cycle_number = cursor.cycle_number + passed
    return _Cursor(time, cycle_number, passed, position, piece, cycle_number >= cycles)


@helper
def _next_in_log(log: CallLog, cursor: _Cursor, cycle_minutes: float) -> _Cursor:
    """Move on to the next row of a log. After the last row, leave ample time for the calls that still wait."""
    row, minutes = cursor.place + 1, log.arrivals.minute
    is_past_end = row == len(minutes)
    time = cursor.time + _LOG_PATIENCE_CYCLES * cycle_minutes if is_past_end else minutes[row]
    return _Cursor(time, 0.0, 0.0, 0.0, row, is_past_end)
