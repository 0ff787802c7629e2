"""Integration through the panels of one stage.

The method is Ketcheson's ten-stage, fourth-order strong-stability-preserving Runge-Kutta scheme. Each stage is an
Euler step of a sixth of the step, so probabilities stay positive with up to six expected events in a step.
"""

from ...arrays import Floats
from ...native import flushed, helper, kernel, load_tile, store, total, zero_tile
from ..panels import Panels
from ..trajectory import BUSY, DRIVE, LONGER, RATE, SENT, Trajectory, copy_node, distance
from .reach import Reach, find_reached
from .space import TILE, Space
from .sweeps import euler_queue, euler_tiles, occupancy, spread_rates
from .threads import Worker, barrier, sum_over_workers
from .work import (
    BUSY_ROW,
    DRIVE_ROW,
    FIRST_ROW,
    LONGER_ROW,
    RATE_ROW,
    SENT_ROW,
    SLOPE_ROW,
    TOTAL_ROW,
    UnitGroups,
    Work,
    update_rates,
)

_SETTLED = 1e-12  # a panel that changes the state by less than this has reached the steady state


@helper
def _euler(space: Space, work: Work, worker: Worker, calls: float, minutes: float, old: Floats, new: Floats) -> None:
    """Take one Euler step of so many minutes, in which so many calls are expected, from `old` into `new`."""
    rate = work.by_digit[RATE_ROW]
    spread_rates(space, rate, minutes, work.lanes)
    euler_tiles(space, calls, work.lanes, old, new, worker.first, worker.last)
    if worker.last == len(space.digits):
        full, finishing = space.stride[-1] - 1, 0.0
        for digit in range(len(rate)):
            finishing += minutes * rate[digit] * space.size[digit]
        euler_queue(calls, finishing, old[full:], new[full:])


@helper
def _own(space: Space, worker: Worker, values: int) -> tuple[int, int]:
    """Return where a worker's part of a vector begins and ends. The last worker has the queue too."""
    return worker.first * TILE, values if worker.last == len(space.digits) else worker.last * TILE


@helper
def _step(
    space: Space, units: UnitGroups, work: Work, worker: Worker, call_rate: float, minutes: float, is_transient: bool
) -> None:
    """Take one Runge-Kutta step from a state for which the service rates are calibrated.

    In a fast transient every stage recalibrates. Otherwise the second stage gives the rates' slope for the rest.
    """
    rate, first_rate, slope = work.by_digit[RATE_ROW], work.by_digit[FIRST_ROW], work.by_digit[SLOPE_ROW]
    state, (begin, end) = work.state, _own(space, worker, len(work.state))
    sixth, old, new = minutes / 6, state, work.one
    for stage in range(10):
        if units.calibrates:
            if stage == 1 or (is_transient and stage > 1):
                update_rates(space, units, work, worker, old)
            for group in range(len(units.sizes)):
                if stage == 0:
                    first_rate[group] = rate[group]
                elif stage == 1:
                    slope[group] = rate[group] - first_rate[group]
                elif not is_transient:
                    rate[group] = first_rate[group] + (stage if stage < 5 else stage - 3) * slope[group]
        _euler(space, work, worker, call_rate * sixth, sixth, old, new)
        old, new = new, work.one if stage % 2 else work.other
        if stage == 4:
            for at in range(begin, end, TILE):
                first, latest = load_tile(state, at), load_tile(old, at)
                store(state, at, 0.04 * first + 0.36 * latest)
                store(old, at, 0.6 * first + 0.4 * latest)
        barrier(worker)
    mass, sums = work.by_digit[TOTAL_ROW][:1], zero_tile(rate)
    for at in range(begin, end, TILE):
        own = load_tile(state, at) + 0.6 * load_tile(old, at)
        store(state, at, own)
        sums = sums + own
    mass[0] = total(sums)
    sum_over_workers(worker, mass)
    scale = 1 / mass[0]  # single precision, if only in the tables, leaks about 1e-8 a step
    for at in range(begin, end, TILE):
        store(state, at, flushed(scale * load_tile(state, at)))
    barrier(worker)


@helper
def _observe(
    space: Space, reach: Reach, units: UnitGroups, work: Work, worker: Worker, record: Trajectory, panel: int, node: int
) -> None:
    """Calibrate the service rates to the present state, and record that state's measures at one node."""
    found, state = work.by_digit, work.state
    update_rates(space, units, work, worker, state)
    found[TOTAL_ROW, 0] = occupancy(space, state, found[BUSY_ROW], worker.first, worker.last)
    sum_over_workers(worker, found[BUSY_ROW])
    sum_over_workers(worker, found[TOTAL_ROW][:1])
    if worker.number == 0:
        copy_node(record, len(record.queue) - 1, 0, panel, node)
        reached = record.reached[panel, node]
        if len(reach.full):
            find_reached(reach, state, reached)
        else:
            reached[0, 0, 0], reached[0, 0, 1] = 0.0, found[TOTAL_ROW, 0]
            for group in range(len(units.sizes)):
                reached[0, 0, 0] += units.sizes[group] * found[DRIVE_ROW, group]
        queue, kept, waiting = state[space.stride[-1] - 1 :], record.queue[panel, node], 0.0
        for q in range(len(queue)):
            kept[q] = queue[q]
            waiting += queue[q]
        for column, group in enumerate(units.group_of):
            record.units[panel, node, BUSY, column] = found[BUSY_ROW, group] / units.sizes[group] + (waiting - queue[0])
            record.units[panel, node, SENT, column] = found[SENT_ROW, group]
            record.units[panel, node, DRIVE, column] = found[DRIVE_ROW, group]
            record.units[panel, node, LONGER, column] = found[LONGER_ROW, group]
            record.units[panel, node, RATE, column] = found[RATE_ROW, group]


@kernel
def advance(
    space: Space,
    reach: Reach,
    units: UnitGroups,
    work: Work,
    worker: Worker,
    panels: Panels,
    first: int,
    last: int,
    state: Floats,
    is_steady: bool,
    record: Trajectory,
    tolerance: float,
    weights: Floats,
    weighted: Floats,
) -> bool:
    """Integrate a state in place through the panels from `first` up to `last`, and record each node.

    Returns True, and stops early, on coming within `tolerance` of the old record. If there are `weights`, as [panel,
    node], the states are added to `weighted` with those weights.
    """
    begin, end = _own(space, worker, len(state))
    given, working, sums, met = state[begin:end], work.state[begin:end], weighted[begin:end], False
    for k in range(len(given)):
        working[k] = given[k]
    barrier(worker)
    settled = first > panels.first[panels.stage[first]] and distance(record, first - 1, 0, first - 1, 2) < _SETTLED
    for panel in range(first, last):
        settled = settled and panels.rate[panel] == panels.rate[panel - 1]
        minutes = (panels.edges[panel + 1] - panels.edges[panel]) / 2
        for node in range(3):
            if not settled and (node or panel == first):
                if node and not is_steady:
                    _step(space, units, work, worker, panels.rate[panel], minutes, panels.is_transient[panel])
                _observe(space, reach, units, work, worker, record, panel, node)
            elif worker.number == 0:
                copy_node(record, panel, node, panel - 1, 2)
            if len(weights) and weights[panel - first, node]:
                for k in range(len(sums)):
                    sums[k] += weights[panel - first, node] * working[k]
        barrier(worker)
        met = not settled and tolerance > 0 and distance(record, panel, 2, len(record.queue) - 1, 0) < tolerance
        settled = distance(record, panel, 0, panel, 2) < _SETTLED
        barrier(worker)
        if met:
            break
    for k in range(len(given)):
        given[k] = working[k]
    return met


@kernel
def dispatch_one(space: Space, work: Work, worker: Worker, old: Floats, new: Floats) -> None:
    """Fill in the state after exactly one more call, with no time passing."""
    _euler(space, work, worker, 1.0, 0.0, old, new)
