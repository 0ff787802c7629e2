"""The totals that the surrogate reads off the approximation. A wait is taken as exponential, with no handover in it."""

import math
from typing import NamedTuple

import numpy as np

from ...model.analytic import AHEAD, BLOCKED, CLEARING, FULL, OVERTAKING, Lists, fill
from ...model.arrays import Floats, Ints
from ...model.native import helper, routine
from ..problem import ARRIVALS, IN_TIME, RESPONSE, SERVED, TRAVEL, WAIT_MET, WORKLOAD, Cells, ConstraintTable

_LONGEST_WAIT = 240.0  # the minutes that are put on a call for which no unit is on duty


class Readings(NamedTuple):
    """The totals for one call that might arrive, and the working arrays from which they are found."""

    queued_drive: Floats  # [priority, zone]: for a unit that takes a call from the queue
    queued_weights: Floats  # [priority, deadline, zone, wait node]: likewise
    seen: Floats  # [priority, zone, field]: at the latest instant
    mean: Floats  # the same over the cell
    within: Floats  # [wait node]


def make_readings(cells: Cells) -> Readings:
    _, _, priorities, deadlines, zones, _, nodes = cells.node_weights.shape
    seen, mean = np.zeros((2, priorities, zones, IN_TIME + deadlines))
    return Readings(
        np.zeros((priorities, zones)), np.zeros((priorities, deadlines, zones, nodes)), seen, mean, np.zeros(nodes)
    )


@routine
def prepare(deadlines: Ints, cells: Cells, cell: int, lists: Lists, base: Ints, readings: Readings) -> None:
    """Work out the drives of queued calls, after `list_units`. Each unit that may take one is equally likely to."""
    geography, mix = cells.geography[cell], cells.mix[cell]
    for priority in range(len(deadlines)):
        members = lists.members[priority, : lists.length[priority]]
        for zone in range(cells.shares.shape[2]):
            drives, drive = cells.zone_minutes[geography, mix, priority, zone], 0.0
            for unit in members:
                drive += drives[base[unit]]
            readings.queued_drive[priority, zone] = drive / max(1, len(members))
            for deadline in range(deadlines[priority]):
                weights, out = (
                    cells.node_weights[geography, mix, priority, deadline, zone],
                    readings.queued_weights[priority, deadline, zone],
                )
                fill(out, 0.0)
                for unit in members:
                    for node in range(len(out)):
                        out[node] += weights[base[unit], node] / len(members)


@routine
def observe(deadlines: Ints, cells: Cells, cell: int, lines: Floats, sent_at_once: Floats, readings: Readings) -> None:
    """Fill in the totals at an instant. A queue that fills its room counts as losing calls, even with no limit."""
    for priority, line in enumerate(lines):
        delayed, seen, reached = line[BLOCKED] - line[FULL], readings.seen[priority], sent_at_once[priority]
        speed = max(line[CLEARING] - cells.call_rate[cell] * line[OVERTAKING], 0.05 * line[CLEARING]) / line[AHEAD]
        wait = delayed / max(speed, 1 / _LONGEST_WAIT) + line[FULL] * (not cells.loses_calls) * _LONGEST_WAIT
        wait_met = 1 - line[FULL] - delayed * math.exp(-speed * cells.wait_minutes)
        for zone, share in enumerate(cells.shares[cells.mix[cell], priority]):
            seen[zone, ARRIVALS] = share
            seen[zone, SERVED], seen[zone, WAIT_MET] = share * (1 - line[FULL]), share * wait_met
            seen[zone, TRAVEL] = reached[zone, 0] + delayed * readings.queued_drive[priority, zone]
            seen[zone, RESPONSE] = seen[zone, TRAVEL] + share * wait + seen[zone, SERVED] * cells.turnout[priority]
        for deadline in range(deadlines[priority]):
            for node, minutes in enumerate(cells.wait_nodes[priority, deadline]):
                readings.within[node] = -delayed * math.expm1(-speed * minutes) if delayed > 1e-5 else 0.0
            for zone in range(len(seen)):
                in_time = reached[zone, 1 + deadline]
                for node, within in enumerate(readings.within):
                    in_time += within * readings.queued_weights[priority, deadline, zone, node]
                seen[zone, IN_TIME + deadline] = in_time


@helper
def add_to_mean(readings: Readings, weight: float, is_first: bool) -> None:
    """Add the latest instant's totals, with a weight, to their mean over the cell."""
    seen, mean = readings.seen, readings.mean
    for priority in range(seen.shape[0]):
        for zone in range(seen.shape[1]):
            for field in range(seen.shape[2]):
                earlier = 0.0 if is_first else mean[priority, zone, field]
                mean[priority, zone, field] = earlier + weight * seen[priority, zone, field]


@routine
def read_constraints(table: ConstraintTable, readings: Readings, out: Floats) -> None:
    """Fill in each constraint's numerator and denominator from the means over a cell."""
    priorities, zones, _ = readings.mean.shape
    for constraint, numerator in enumerate(table.numerator):
        if numerator == WORKLOAD:
            continue
        top = under = 0.0
        own, district = table.priority[constraint], table.zone[constraint]
        for priority in range(max(own, 0), priorities if own < 0 else own + 1):
            for zone in range(max(district, 0), zones if district < 0 else district + 1):
                mean = readings.mean[priority, zone]
                top += mean[numerator + table.deadline[constraint, priority]]
                under += max(mean[table.denominator[constraint]], 1e-9 * mean[ARRIVALS])
        out[constraint, 0], out[constraint, 1] = top, under
