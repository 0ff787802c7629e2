"""One replication: follow every call and unit.

Only the queue needs events of its own: a unit's next free time says all else. Times are kept within the current cycle,
so that they stay precise however rare calls are.
"""

import math

import numpy as np

from ..native import helper, kernel, routine
from .arrivals import COUNTED, UNCOUNTED, WORK_ONLY, arrival_time, cycles_passed, draw_call, draw_start_state
from .dispatching import send, serve_queue, take_call
from .queues import COUNTED_WAITING, OVERFLOWED, WAITING, Queue, clear, push, shift_join_times, starved_priority
from .scenario import Scenario
from .tally import Tally
from .unit_states import QUIET, UnitStates, record_idle_states, shift_unit_times, skip_to

_PATIENCE_LAPS = 100  # a call that waits so many cycles more than the whole run lasted is never going to be answered


@routine
def _begin_run(
    scenario: Scenario, units: UnitStates, queue: Queue, tally: Tally, state: int, rng: np.random.Generator
) -> None:
    """From a start state: a call for each unit that is busy, and then those that are waiting."""
    calls, rules = scenario.calls, scenario.rules
    skip_to(scenario.roster, units, 0.0)
    in_hand = 0 if rules.from_empty else len(units.free)
    for unit in range(in_hand - 1, -1 - rules.start_waiting[state], -1):
        call = draw_call(calls, scenario.priorities, rules.distribution, 0, 0.0, WORK_ONLY, rng)
        if unit < 0:
            push(queue, call, 0.0, 0.0)
        elif rules.start_busy[state, unit]:
            send(scenario, units, tally, call, unit, calls.geography[0], 0.0, 0.0)


@routine
def _serve_until(scenario: Scenario, units: UnitStates, queue: Queue, tally: Tally, until: float) -> None:
    """One copy, for the places where speed does not matter."""
    serve_queue(scenario, units, queue, tally, until)


@helper
def _run_on(
    scenario: Scenario, units: UnitStates, queue: Queue, tally: Tally, cycles: float, rng: np.random.Generator
) -> None:
    """After a cycle's end, go on until its waiting calls have their units, or for so many more cycles.

    Later calls are needed since they can get ahead of those of another priority.
    """
    calls, alone = scenario.later_calls, len(queue.length) == 1
    position, cycle_number, piece = 0.0, 0.0, 0
    while queue.totals[COUNTED_WAITING] and queue.totals[OVERFLOWED] < 0 and cycle_number < cycles:
        position += rng.standard_exponential()
        if position >= calls.expected[-1]:
            passed, position = cycles_passed(position, calls.expected[-1], True)
            cycle_number, piece = cycle_number + passed, 0
        time, piece = arrival_time(calls, position, piece)
        now = scenario.calls.edges[-1] + cycle_number * calls.edges[-1] + time
        _serve_until(scenario, units, queue, tally, math.inf if alone else now)
        if queue.totals[COUNTED_WAITING]:
            call = draw_call(calls, scenario.priorities, scenario.rules.distribution, piece, time, UNCOUNTED, rng)
            take_call(scenario, units, queue, tally, call, calls.geography[piece], now, cycle_number)


@routine
def _end_run(
    scenario: Scenario,
    units: UnitStates,
    queue: Queue,
    tally: Tally,
    cycles: float,
    passed: float,
    rng: np.random.Generator,
) -> int:
    """After so many cycles, of which `passed` end before the next call. Returns a priority that is starved, or -1."""
    length = scenario.calls.edges[-1]
    moved = (
        0.0 if scenario.rules.once else (passed - 1) * length
    )  # so that the cycle which is ending is the current one
    _serve_until(scenario, units, queue, tally, moved + length)
    shift_unit_times(units, moved)
    shift_join_times(queue, moved)
    for priority in range(len(queue.length)):
        tally.backlog_cycles[priority] = (cycles - queue.since[priority]) * (queue.length[priority] > 0)
    _run_on(scenario, units, queue, tally, _PATIENCE_LAPS + (0.0 if scenario.rules.once else cycles), rng)
    starved = starved_priority(queue) if queue.totals[COUNTED_WAITING] else -1
    clear(queue)
    return starved


@kernel
def replicate(
    scenario: Scenario,
    units: UnitStates,
    queue: Queue,
    tally: Tally,
    rng: np.random.Generator,
    spare_rng: np.random.Generator,
    warm_up: float,
    cycles: float,
) -> int:
    """Count `cycles` cycles after `warm_up` of them. Returns a priority whose calls are never answered, or -1.

    It stops early if the queue overflows. `spare_rng` is for calls whose number depends on the plan.
    """
    calls, roster, rules = scenario.calls, scenario.roster, scenario.rules
    length, per_cycle = calls.edges[-1], calls.expected[-1]
    position, cycle_number, piece, fresh = (
        0.0,
        0.0,
        0,
        True,
    )  # the latest arrival, as calls expected since its cycle began
    record_idle_states(roster, units)
    while queue.totals[OVERFLOWED] < 0:
        if fresh:
            _begin_run(scenario, units, queue, tally, draw_start_state(rules, rng), spare_rng)
        position, passed, fresh = position + rng.standard_exponential(), 0.0, False
        if position >= per_cycle:
            passed, position = cycles_passed(position, per_cycle, rules.from_empty)
            passed = min(passed, warm_up + cycles - cycle_number)
            cycle_number, piece, fresh = cycle_number + passed, 0, not rules.from_empty
        time, piece = arrival_time(calls, position, piece)
        ended = cycle_number >= warm_up + cycles
        if passed and (ended or rules.once):
            starved = _end_run(scenario, units, queue, tally, cycle_number, passed, spare_rng)
            if ended or starved >= 0:
                return starved
            if fresh:
                continue
        if queue.totals[WAITING]:
            serve_queue(scenario, units, queue, tally, passed * length + time)
        if passed:
            idle = not queue.totals[WAITING] and units.clock[QUIET] + roster.break_minutes < passed * length + time
            if rules.once or idle:
                skip_to(roster, units, time)
            else:
                shift_unit_times(units, passed * length)
                shift_join_times(queue, passed * length)
        counting = COUNTED if cycle_number >= warm_up else UNCOUNTED
        call = draw_call(calls, scenario.priorities, rules.distribution, piece, time, counting, rng)
        take_call(scenario, units, queue, tally, call, calls.geography[piece], time, cycle_number)
    return -1
