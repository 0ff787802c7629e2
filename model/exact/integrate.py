"""Integration through the panels of one stage.

The method is Ketcheson's ten-stage, fourth-order strong-stability-preserving Runge-Kutta scheme. Each stage is an
Euler step of a sixth of the step, so probabilities stay positive with up to six expected events in a step.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import helper, kernel
from ..panels import Panels
from ..trajectory import BUSY, DRIVE, RATE, SENT, Trajectory, calibrate, copy_node, distance
from .space import TILE, Space
from .sweeps import euler_queue, euler_tiles, flow_tiles, occupancy, spread_rates, tile_total

_SETTLED = 1e-12  # a panel that changes the state by less than this has reached the steady state
_NEGLIGIBLE = 1e-200  # smaller numbers are dropped before they become subnormal, and slow


class Crew(NamedTuple):
    """The units of a stage, by group."""

    sizes: Floats
    on_scene: Floats
    mean_drive: Floats
    group_of: Ints  # by column
    travel_in_service: bool
    loses_calls: bool  # the queue's room is its real limit, and not a truncation


class Work(NamedTuple):
    """Scratch space. The arrays by digit are zero at spare digits."""

    one: Floats
    other: Floats
    lanes: Floats
    sums: Floats
    rate: Floats
    first_rate: Floats
    slope: Floats
    sent: Floats
    drive: Floats
    busy: Floats


@helper
def _update_rates(space: Space, crew: Crew, work: Work, state: Floats) -> None:
    flow_tiles(space, state, work.sums, 0, len(space.digits))
    for group in range(len(crew.sizes)):
        work.sent[group] = tile_total(work.sums, 2 * group) / crew.sizes[group]
        work.drive[group] = tile_total(work.sums, 2 * group + 1) / crew.sizes[group]
    if crew.travel_in_service:
        queued = 0.0
        for k in range(space.stride[-1] - 1, len(state) - crew.loses_calls):
            queued += state[k]
        calibrate(work.sent, work.drive, queued, crew.on_scene, crew.mean_drive, crew.sizes, work.rate)


@helper
def euler(space: Space, rate: Floats, lanes: Floats, calls: float, minutes: float, old: Floats, new: Floats) -> None:
    spread_rates(rate, minutes, lanes)
    euler_tiles(space, calls, rate, minutes, lanes, old, new, 0, len(space.digits))
    finishing = 0.0
    for digit in range(len(rate)):
        finishing += minutes * rate[digit] * space.size[digit]
    full = space.stride[-1] - 1
    euler_queue(calls, finishing, old[full:], new[full:])


@helper
def _step(space: Space, crew: Crew, work: Work, call_rate: float, minutes: float, brisk: bool, state: Floats) -> None:
    """One step from a state for which `work.rate` is calibrated.

    In a fast transient every stage recalibrates. Otherwise the second stage gives the rates' slope for the rest.
    """
    sixth = minutes / 6
    old, new = state, work.one
    for stage in range(10):
        if crew.travel_in_service:
            if stage == 1 or (brisk and stage > 1):
                _update_rates(space, crew, work, old)
            for group in range(len(crew.sizes)):
                if stage == 0:
                    work.first_rate[group] = work.rate[group]
                elif stage == 1:
                    work.slope[group] = work.rate[group] - work.first_rate[group]
                elif not brisk:
                    work.rate[group] = work.first_rate[group] + (stage if stage < 5 else stage - 3) * work.slope[group]
        euler(space, work.rate, work.lanes, call_rate * sixth, sixth, old, new)
        old, new = new, work.one if stage % 2 else work.other
        if stage == 4:
            for k in range(len(state)):
                state[k], old[k] = 0.04 * state[k] + 0.36 * old[k], 0.6 * state[k] + 0.4 * old[k]
    mass = 0.0
    for k in range(len(state)):
        state[k] += 0.6 * old[k]
        mass += state[k]
    scale = 1 / mass  # the single-precision tables leak about 1e-8 a step
    for k in range(len(state)):
        state[k] = scale * state[k] if state[k] > _NEGLIGIBLE else 0.0


@helper
def _observe(space: Space, crew: Crew, work: Work, state: Floats, record: Trajectory, panel: int, node: int) -> None:
    _update_rates(space, crew, work, state)
    record.in_time[panel, node] = occupancy(space, state, work.lanes, work.busy)
    queue, waiting = state[space.stride[-1] - 1 :], 0.0
    for q in range(len(queue)):
        record.queue[panel, node, q] = queue[q]
        waiting += queue[q] if q else 0.0
    for column, group in enumerate(crew.group_of):
        record.units[panel, node, BUSY, column] = work.busy[group] / crew.sizes[group] + waiting
        record.units[panel, node, SENT, column] = work.sent[group]
        record.units[panel, node, DRIVE, column] = work.drive[group]
        record.units[panel, node, RATE, column] = work.rate[group]


@kernel
def advance(
    space: Space,
    crew: Crew,
    work: Work,
    panels: Panels,
    first: int,
    last: int,
    state: Floats,
    record: Trajectory,
    tolerance: float,
    weights: Floats,
    total: Floats,
) -> bool:
    """See `Dynamics.advance`. If there are `weights` [panel, node], the weighted states are added to `total`."""
    settled = first > panels.first[panels.stage[first]] and distance(record, first - 1, 0, first - 1, 2) < _SETTLED
    for panel in range(first, last):
        settled = settled and panels.rate[panel] == panels.rate[panel - 1]
        minutes = (panels.edges[panel + 1] - panels.edges[panel]) / 2
        for node in range(3):
            if settled or (panel > first and node == 0):
                copy_node(record, panel, node, panel - 1, 2)
            else:
                if node:
                    _step(space, crew, work, panels.rate[panel], minutes, panels.brisk[panel], state)
                if node == 2 and tolerance > 0:
                    copy_node(record, len(record.in_time) - 1, 0, panel, 2)
                _observe(space, crew, work, state, record, panel, node)
            if len(weights) and weights[panel - first, node]:
                for k in range(len(total)):
                    total[k] += weights[panel - first, node] * state[k]
        if not settled and tolerance > 0 and distance(record, panel, 2, len(record.in_time) - 1, 0) < tolerance:
            return True
        settled = distance(record, panel, 0, panel, 2) < _SETTLED
    return False


@kernel
def dispatch_one(space: Space, old: Floats, new: Floats) -> None:
    """The state after exactly one more call, with no time passing."""
    rate = np.empty(len(space.size))
    for digit in range(len(rate)):
        rate[digit] = 0.0
    euler(space, rate, np.empty(6 * TILE), 1.0, 0.0, old, new)
