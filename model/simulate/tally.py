"""The totals that one replication counts, and the functions that add a call to them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..areas import PART_MINUTES, PARTS
from ..arrays import Floats
from ..inputs.instance import Instance
from ..native import helper
from .arrivals import Call
from .scenario import Scenario

# By priority and zone. After the last come the calls reached within each further deadline.
CALLS, LOST, ALL_BUSY, WAIT_MET, WAIT, TRAVEL, LATE_TRAVEL, IN_TIME = range(8)
SPANS = ("queue_minutes", "busy_minutes", "overtime_hours")
QUEUE, BUSY, OVERTIME = range(len(SPANS))
UNITS = ("calls", "travel_minutes", "service_minutes", "busy_minutes", "overtime_hours")
ATOMS = ("calls", "served", "in_time", "travel_minutes", "response_minutes", "judged")
_UNIT_CALLS, _UNIT_TRAVEL, _UNIT_SERVICE, _UNIT_BUSY, _UNIT_OVERTIME = range(len(UNITS))
_ATOM_CALLS, _ATOM_SERVED, _ATOM_IN_TIME, _ATOM_TRAVEL, _ATOM_RESPONSE, _ATOM_JUDGED = range(len(ATOMS))
# By part of the day, priority and atom. After the last come the calls reached within each further deadline.
_AREA_CALLS, _AREA_SERVED, _AREA_TRAVEL, _AREA_RESPONSE, AREA_IN_TIME = range(5)
NO_WAITS = np.zeros(0)
_TIE_MINUTES = 1e-9

# Response times are binned by the leading bits of their floating-point form: 128 bins to each doubling.
_BIN_SHIFT, _LOWEST_BIN, BINS = 45, (1023 - 6) << 7, 22 << 7
BIN_EDGES: Floats = ((np.arange(BINS + 1, dtype=np.int64) + _LOWEST_BIN) << _BIN_SHIFT).view(np.float64).copy()
BIN_EDGES[0] = 0


class Tally(NamedTuple):
    """One replication's totals.

    An array's first axis is slots of time. It has many, or one for the whole cycle, or none if it is not wanted.
    """

    slot_minutes: float
    horizon_minutes: float
    origin: float  # the minute of the cycle at which a cycle starts
    once: bool
    slots_a_period: int
    groups: Floats  # [slot, priority, zone, total]
    spans: Floats  # [slot, total]
    backlog_cycles: Floats  # [priority]: for how long its queue had not been empty, when the last cycle ended
    waits: Floats  # ascending minutes
    waited: Floats  # [slot, k]: calls served whose wait is above waits[k − 1] and at most waits[k]
    responses: Floats  # [period, priority, bin]
    units: Floats  # [slot, unit, total]
    atoms: Floats  # [slot, atom, total]
    dispatch: Floats  # [slot, unit, atom, waited or not]
    areas: Floats  # [part of the day, priority, atom, total]


def make_tally(
    instance: Instance, scenario: Scenario, slot_minutes: int, slots: Mapping[str, int], waits: Floats = NO_WAITS
) -> Tally:
    """Return a tally of zeros. `slots` has the number of slots for each optional table that is wanted."""
    count, (priorities, deadlines) = len(instance.starts_every(slot_minutes)), scenario.priorities.deadlines.shape
    units, atoms = len(scenario.roster.base), len(instance.atoms)
    return Tally(
        slot_minutes=float(slot_minutes),
        horizon_minutes=float(instance.horizon_minutes),
        origin=float(instance.origin),
        once=instance.one_off is not None,
        slots_a_period=max(1, instance.period_minutes // slot_minutes),
        groups=np.zeros((count, priorities, int(scenario.calls.zone.max()) + 1, IN_TIME + deadlines)),
        spans=np.zeros((count, len(SPANS))),
        backlog_cycles=np.zeros(priorities),
        waits=waits,
        waited=np.zeros((count, len(waits) + 1)),
        responses=np.zeros((slots.get("responses", 0), priorities, BINS)),
        units=np.zeros((slots.get("units", 0), units, len(UNITS))),
        atoms=np.zeros((slots.get("atoms", 0), atoms, len(ATOMS))),
        dispatch=np.zeros((slots.get("dispatch", 0), units, atoms, 2)),
        areas=np.zeros((slots.get("areas", 0), priorities, atoms, AREA_IN_TIME + deadlines)),
    )


@helper
def slot_in(values: Floats, slot: int) -> int:
    """Return the row of a table that a slot is counted in, which is 0 if the table has one row for the whole cycle."""
    return min(slot, len(values) - 1)


@helper
def _slot_of(tally: Tally, call: Call) -> int:
    return min(int(call.time / tally.slot_minutes), len(tally.groups) - 1)


@helper
def _part_of_day(tally: Tally, call: Call) -> int:
    return int((tally.origin + call.time) / PART_MINUTES) % PARTS


@helper
def count_arrival(tally: Tally, scenario: Scenario, call: Call) -> None:
    """Count a call as it arrives, whatever becomes of it."""
    slot = _slot_of(tally, call)
    tally.groups[slot, call.priority, scenario.calls.zone[call.atom], CALLS] += 1
    if len(tally.atoms):
        totals = tally.atoms[slot_in(tally.atoms, slot), call.atom]
        totals[_ATOM_CALLS] += 1
        totals[_ATOM_JUDGED] += scenario.priorities.judged[call.priority]
    if len(tally.areas):
        tally.areas[_part_of_day(tally, call), call.priority, call.atom, _AREA_CALLS] += 1


@helper
def count_lost(tally: Tally, scenario: Scenario, call: Call) -> None:
    """Count a call that is turned away because the queue is full, or because no unit has a route to it."""
    totals = tally.groups[_slot_of(tally, call), call.priority, scenario.calls.zone[call.atom]]
    totals[LOST] += 1
    totals[ALL_BUSY] += 1


@helper
def count_served(
    tally: Tally, scenario: Scenario, call: Call, unit: int, wait: float, drive: float, busy: float
) -> None:
    """Count a call that has been given a unit, with its wait, its drive and the minutes that the unit is busy."""
    priorities, priority, slot = scenario.priorities, call.priority, _slot_of(tally, call)
    response = priorities.turnout[priority] + wait + drive
    totals = tally.groups[slot, priority, scenario.calls.zone[call.atom]]
    for k in range(priorities.deadlines.shape[1]):
        totals[IN_TIME + k] += response <= priorities.deadlines[priority, k] + _TIE_MINUTES
    totals[TRAVEL] += drive
    totals[WAIT_MET] += wait <= scenario.rules.wait_minutes
    if wait > 0:
        totals[ALL_BUSY] += 1
        totals[WAIT] += wait
        totals[LATE_TRAVEL] += drive
    _count_distributions(tally, slot, priority, wait, response)
    if len(tally.units):
        totals = tally.units[slot_in(tally.units, slot), unit]
        totals[_UNIT_CALLS] += 1
        totals[_UNIT_TRAVEL] += drive
        totals[_UNIT_SERVICE] += busy
    if len(tally.atoms):
        in_time = priorities.judged[priority] & (response <= priorities.deadlines[priority, 0] + _TIE_MINUTES)
        totals = tally.atoms[slot_in(tally.atoms, slot), call.atom]
        totals[_ATOM_SERVED] += 1
        totals[_ATOM_IN_TIME] += in_time
        totals[_ATOM_TRAVEL] += drive
        totals[_ATOM_RESPONSE] += response
    if len(tally.dispatch):
        tally.dispatch[slot_in(tally.dispatch, slot), unit, call.atom, int(wait > 0)] += 1
    if len(tally.areas):
        totals = tally.areas[_part_of_day(tally, call), priority, call.atom]
        totals[_AREA_SERVED] += 1
        totals[_AREA_TRAVEL] += drive
        totals[_AREA_RESPONSE] += response
        for k in range(priorities.deadlines.shape[1]):
            totals[AREA_IN_TIME + k] += response <= priorities.deadlines[priority, k] + _TIE_MINUTES


@helper
def _count_distributions(tally: Tally, slot: int, priority: int, wait: float, response: float) -> None:
    """Add a call's wait and its response time to their histograms, if those are wanted."""
    if len(tally.waits):
        k = 0
        while k < len(tally.waits) and wait > tally.waits[k]:
            k += 1
        tally.waited[slot, k] += 1
    if len(tally.responses):
        period = slot if tally.slots_a_period == 1 else slot // tally.slots_a_period
        place = int(np.float64(response).view(np.int64) >> _BIN_SHIFT) - _LOWEST_BIN
        tally.responses[slot_in(tally.responses, period), priority, min(max(place, 0), BINS - 1)] += 1


@helper
def add_span(tally: Tally, total: int, unit: int, start: float, end: float) -> None:
    """Share out the minutes from start to end among the slots. They wrap round a cycle, and stop at a horizon."""
    end = min(end, tally.horizon_minutes) if tally.once else end
    slot = int(start / tally.slot_minutes)
    edge = (slot + 1) * tally.slot_minutes
    slot = slot if slot < len(tally.spans) else slot % len(tally.spans)
    while start < end:
        minutes = min(edge, end) - start
        tally.spans[slot, total] += minutes
        if unit >= 0 and len(tally.units):
            tally.units[slot_in(tally.units, slot), unit, _UNIT_BUSY] += minutes
        start, edge = edge, edge + tally.slot_minutes
        slot = slot + 1 if slot + 1 < len(tally.spans) else 0


@helper
def count_work(tally: Tally, unit: int, start: float, finish: float, shift_end: float) -> None:
    """Count a unit's busy time on duty, and any overtime. Overtime belongs to the slot of the shift's last minute."""
    add_span(tally, BUSY, unit, start, min(finish, shift_end))
    if finish > shift_end and not (tally.once and shift_end > tally.horizon_minutes):
        slot = int((shift_end - 0.5) / tally.slot_minutes) % len(tally.spans)
        tally.spans[slot, OVERTIME] += (finish - shift_end) / 60
        if len(tally.units):
            tally.units[slot_in(tally.units, slot), unit, _UNIT_OVERTIME] += (finish - shift_end) / 60
