"""The dispatcher's rules: send a unit to a call as it arrives, or to the waiting calls as units come free.

`choose_unit` is the one place where a call's unit is chosen, and `send` is the one place where a unit is made busy.
"""

import math

import numpy as np

from ..native import helper, routine
from .arrivals import COUNTED, NOT_LOGGED, UNCOUNTED, Call, draw_durations
from .call_log import record_outcome
from .queues import COUNTED_WAITING, WAITING, push, remove, waiting_call
from .scenario import Scenario, TravelTimes
from .state import RunState
from .tally import QUEUE, add_span, count_arrival, count_lost, count_served, count_work
from .unit_states import QUIET, UnitStates, has_more_free, next_change, pick_unit, play_until, update_group

NO_UNIT = -1


@helper
def take_call(
    scenario: Scenario,
    run: RunState,
    call: Call,
    geography: int,
    now: float,
    cycle_number: float,
    rng: np.random.Generator,
) -> None:
    """Send a unit to a call that has just arrived. If it cannot have one, queue it.

    The call is lost if the queue is full, or if no unit has a route to it. The queue must have been served up to now.
    So if this call can have a unit, no waiting one could.
    """
    queue = run.queue
    play_until(scenario.roster, run.units, now)
    if call.counting == COUNTED:
        count_arrival(run.tally, scenario, call)
    may_have_a_unit = queue.length[call.priority] == 0 or scenario.travel.lacks_routes
    if may_have_a_unit and _try_to_send(scenario, run, call, geography, now, 0.0, rng):
        return
    if queue.totals[WAITING] != scenario.rules.queue_limit and scenario.travel.usable[call.priority, call.atom]:
        push(queue, call, now, cycle_number)
    elif call.counting == COUNTED:
        count_lost(run.tally, scenario, call)


@routine
def serve_queue(scenario: Scenario, run: RunState, until: float, rng: np.random.Generator) -> None:
    """Each time that a unit comes free before `until`, take the waiting calls by priority and then by age.

    If `until` is infinite, go on until no call that is counted still waits.
    """
    queue, roster = run.queue, scenario.roster
    left_to_serve = WAITING if until < math.inf else COUNTED_WAITING
    while queue.totals[left_to_serve]:
        now = next_change(roster, run.units, scenario.priorities.any_reserve)
        if now > until:
            return
        play_until(roster, run.units, now)
        geography = geography_at(scenario.travel, roster.cycle, now)
        for priority in range(len(queue.length)):
            place = 0
            while place < queue.length[priority]:
                call, joined = waiting_call(queue, priority, place)
                if _try_to_send(scenario, run, call, geography, now, now - joined, rng):
                    remove(queue, call, place)
                elif scenario.travel.lacks_routes:
                    place += 1
                else:
                    break  # the calls behind it may use only the same units


@helper
def _try_to_send(
    scenario: Scenario, run: RunState, call: Call, geography: int, now: float, wait: float, rng: np.random.Generator
) -> bool:
    """Send a unit to a call if it can have one now, and return whether it could."""
    if call.log_row != NOT_LOGGED:  # a log gives no durations
        call = draw_durations(scenario, call.priority, call.atom, call.time, call.counting, call.log_row, rng)
    unit = choose_unit(scenario, run.units, call, geography, now)
    if unit == NO_UNIT:
        return False
    send(scenario, run, call, unit, geography, now, wait)
    return True


@helper
def choose_unit(scenario: Scenario, units: UnitStates, call: Call, geography: int, now: float) -> int:
    """Return the unit that a call gets now, which is the first free one on its dispatch list, or NO_UNIT."""
    roster, priorities = scenario.roster, scenario.priorities
    reserve = priorities.reserve[call.priority]
    if reserve and not has_more_free(roster, units, reserve, now):
        return NO_UNIT
    dispatch_list = scenario.travel.order[geography, call.priority, call.atom]
    for rank in range(scenario.travel.usable[call.priority, call.atom]):
        group = dispatch_list[rank]
        if units.group_free[group] <= now:
            return pick_unit(roster, units, group, priorities.handicap[call.priority], now, call.tie)
    return NO_UNIT


@helper
def send(scenario: Scenario, run: RunState, call: Call, unit: int, geography: int, now: float, wait: float) -> None:
    """Make a unit busy with a call that has waited so many minutes, and record the call and the work."""
    roster, units, tally = scenario.roster, run.units, run.tally
    usual_drive = _mean_drive(scenario.travel, geography, roster.base[unit], call.atom, call.patrol)
    drive = call.drive * usual_drive
    busy = call.scene * roster.on_scene[unit] + scenario.rules.travel_in_service * drive
    units.free[unit] = now + busy
    units.clock[QUIET] = max(units.clock[QUIET], now + busy)
    update_group(roster, units, roster.group[unit])

    if call.counting != UNCOUNTED:
        count_work(tally, unit, now, now + busy, units.end[unit])
        if wait > 0:
            add_span(tally, QUEUE, -1, call.time, call.time + wait)
        if call.counting == COUNTED:
            count_served(tally, scenario, call, unit, wait, drive, busy)
    elif call.log_row != NOT_LOGGED:
        record_outcome(run.log, call.log_row, unit, wait, usual_drive, drive, busy)


@helper
def geography_at(travel: TravelTimes, cycle: float, time: float) -> int:
    """Return the number of the travel times and dispatch lists that are in force at a time."""
    geography = len(travel.changes) - 1
    while geography and travel.changes[geography] > (time + travel.offset) % cycle:
        geography -= 1
    return geography


@helper
def _mean_drive(travel: TravelTimes, geography: int, base: int, atom: int, chance: float) -> float:
    """Return the mean drive to an atom for a unit of a base. `chance`, from 0 to 1, says where a patrol is."""
    at = travel.first[geography, base]
    while chance >= travel.cumulative[at]:
        at += np.uint32(1)
    return float(travel.minutes[geography, atom, travel.origin[at]])
