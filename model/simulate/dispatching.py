"""The dispatcher: send a unit to a call as it arrives, or to the waiting calls as units come free."""

import math

import numpy as np

from ..native import helper
from .arrivals import COUNTED, UNCOUNTED, Call
from .queues import COUNTED_WAITING, WAITING, Queue, oldest, pop, push
from .scenario import Scenario, TravelTimes
from .tally import QUEUE, Tally, add_span, count_arrival, count_lost, count_served, count_work
from .unit_states import QUIET, UnitStates, has_more_free, next_change, pick_unit, play_until, update_group


@helper
def geography_at(travel: TravelTimes, cycle: float, time: float) -> int:
    geography = len(travel.changes) - 1
    while geography and travel.changes[geography] > (time + travel.offset) % cycle:
        geography -= 1
    return geography


@helper
def mean_drive(travel: TravelTimes, geography: int, base: int, atom: int, chance: float) -> float:
    at = travel.first[geography, base]
    while chance >= travel.cumulative[at]:
        at += np.uint32(1)
    return float(travel.minutes[geography, atom, travel.origin[at]])


@helper
def find_unit(scenario: Scenario, units: UnitStates, call: Call, geography: int, now: float) -> int:
    """The one that the call gets now, or -1."""
    priorities, order = scenario.priorities, scenario.travel.order[geography, call.priority, call.atom]
    reserve = priorities.reserve[call.priority]
    if reserve and not has_more_free(scenario.roster, units, reserve, now):
        return -1
    for rank in range(scenario.travel.usable[call.priority]):
        if units.group_free[order[rank]] <= now:
            return pick_unit(scenario.roster, units, order[rank], priorities.handicap[call.priority], now, call.tie)
    return -1


@helper
def occupy(
    scenario: Scenario, units: UnitStates, call: Call, unit: int, geography: int, now: float
) -> tuple[float, float]:
    """Returns the minutes of its drive, and all the minutes for which it is busy."""
    roster = scenario.roster
    drive = call.drive * mean_drive(scenario.travel, geography, roster.base[unit], call.atom, call.patrol)
    busy = call.scene * roster.on_scene[unit] + scenario.rules.travel_in_service * drive
    units.free[unit], units.clock[QUIET] = now + busy, max(units.clock[QUIET], now + busy)
    update_group(roster, units, roster.group[unit])
    return drive, busy


@helper
def send(
    scenario: Scenario, units: UnitStates, tally: Tally, call: Call, unit: int, geography: int, now: float, wait: float
) -> None:
    drive, busy = occupy(scenario, units, call, unit, geography, now)
    if call.counting != UNCOUNTED:
        count_work(tally, unit, now, now + busy, units.end[unit])
        if wait > 0:
            add_span(tally, QUEUE, -1, call.time, call.time + wait)
        if call.counting == COUNTED:
            count_served(tally, scenario, call, unit, wait, drive, busy)


@helper
def take_call(
    scenario: Scenario,
    units: UnitStates,
    queue: Queue,
    tally: Tally,
    call: Call,
    geography: int,
    now: float,
    cycle_number: float,
) -> None:
    """The queue must have been served up to now. So if this call can have a unit, no waiting one could."""
    play_until(scenario.roster, units, now)
    if call.counting == COUNTED:
        count_arrival(tally, scenario, call)
    unit = -1 if queue.length[call.priority] else find_unit(scenario, units, call, geography, now)
    if unit >= 0:
        send(scenario, units, tally, call, unit, geography, now, 0.0)
    elif queue.totals[WAITING] != scenario.rules.queue_limit:
        push(queue, call, now, cycle_number)
    elif call.counting == COUNTED:
        count_lost(tally, scenario, call)


@helper
def serve_queue(scenario: Scenario, units: UnitStates, queue: Queue, tally: Tally, until: float) -> None:
    """Each time that a unit comes free, take the waiting calls by priority and then by age.

    With no end given, go on until none that is counted is left.
    """
    while queue.totals[WAITING if until < math.inf else COUNTED_WAITING]:
        now = next_change(scenario.roster, units, scenario.priorities.any_reserve)
        if now > until:
            return
        play_until(scenario.roster, units, now)
        geography = geography_at(scenario.travel, scenario.roster.cycle, now)
        for priority in range(len(queue.length)):
            while queue.length[priority]:
                call, joined = oldest(queue, priority)
                unit = find_unit(scenario, units, call, geography, now)
                if unit < 0:  # and the rest of its queue may use only the same units
                    break
                pop(queue, call)
                send(scenario, units, tally, call, unit, geography, now, now - joined)
