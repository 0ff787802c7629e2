"""The steady state at one call rate, with no time steps.

A *layer* is the states with the same number of busy units. Each round sets every state to what its neighbours send it,
in place. The layers' totals are a birth-and-death chain, so the round then gives each layer its exact share, and the
queue its geometric tail. That takes out the slow part of the error, and a few dozen rounds do at any load.
"""

import math

import numpy as np

from ...arrays import Floats
from ...native import flushed, helper, kernel, load_tile, store, total, zero_tile
from .space import LOW, TILE, Space
from .sweeps import IS_BUSY, gather, spread_rates
from .threads import Worker
from .work import FIRST_ROW, RATE_ROW, UnitGroups, Work, update_rates

_LOW_BUSY = IS_BUSY.sum(axis=0).astype(np.int64)  # [lane]
_MASS, _FINISHING, _FACTOR = range(3)
_DEEPEST = math.log(1e100)  # beside a long, full queue the layers would underflow, and the next round needs them


def make_layers(space: Space) -> tuple[Floats, Floats]:
    """Return scratch space for `balance`: one array [field, busy units in the high digits, lane], and one [field,
    layer].
    """
    units = int(space.size.sum())
    return np.zeros((3, units - LOW + 1, TILE)), np.zeros((3, units + 1))


@kernel
def balance(
    space: Space,
    units: UnitGroups,
    work: Work,
    worker: Worker,
    layers: tuple[Floats, Floats],
    call_rate: float,
    most: int,
    tolerance: float,
) -> bool:
    """Improve `work.state` by at most so many rounds. Returns whether a round changed it by less than the tolerance."""
    by_lane, by_layer = layers
    for _ in range(most):
        _relax(space, work, call_rate, by_lane)
        _share_out(space, units, work.state, call_rate, by_lane, by_layer)
        change = _rescale(space, work, by_lane[_FACTOR])
        change += _recalibrate(space, units, work, worker)
        if change < tolerance:
            return True
    return False


@helper
def _high_busy(space: Space, tile: int) -> int:
    """Return the number of busy units in the digits that all of a tile's states share."""
    busy = 0
    for digit in range(LOW, len(space.size)):
        busy += space.digits[tile, digit]
    return busy


@helper
def _relax(space: Space, work: Work, call_rate: float, by_lane: Floats) -> None:
    """Make one Gauss-Seidel sweep, and total each lane's probability and its rate of finishing in `by_lane`.

    The state "all busy" gets nothing from the queue here, but it is a layer by itself, and is set afterwards.
    """
    rate, mass, flow = work.by_digit[RATE_ROW], by_lane[_MASS], by_lane[_FINISHING]
    spread_rates(space, rate, 1.0, work.lanes)
    for high in range(len(mass)):
        store(mass, high * TILE, zero_tile(mass))
        store(flow, high * TILE, zero_tile(flow))
    for tile in range(len(space.digits)):
        inflow, finishing = gather(space, call_rate, work.lanes, work.state, tile)
        own, at = inflow / (finishing + call_rate), _high_busy(space, tile) * TILE
        store(work.state, tile * TILE, own)
        store(mass, at, load_tile(mass, at) + own)
        store(flow, at, load_tile(flow, at) + own * finishing)


@helper
def _share_out(
    space: Space, units: UnitGroups, state: Floats, call_rate: float, by_lane: Floats, by_layer: Floats
) -> None:
    """Set the queue, and the factor that takes each layer to its share. Shares are logarithms until the end."""
    mass, flow, share = by_layer[_MASS], by_layer[_FINISHING], by_layer[_FACTOR]
    for layer in range(len(mass)):
        mass[layer] = flow[layer] = 0.0
    for high in range(by_lane.shape[1]):
        for lane in range(TILE):
            mass[high + _LOW_BUSY[lane]] += by_lane[_MASS, high, lane]
            flow[high + _LOW_BUSY[lane]] += by_lane[_FINISHING, high, lane]
    lowest = len(space.size) - len(units.sizes)  # spare digits are always busy
    share[lowest] = rise = largest = 0.0
    for layer in range(lowest + 1, len(mass)):
        if flow[layer] > 0:  # or else it has underflowed, and does not matter
            rise = math.log(call_rate * mass[layer] / flow[layer])
        share[layer] = share[layer - 1] + rise
        largest = max(largest, share[layer])

    queue = state[space.stride[-1] :]
    peak, whole = max(largest, share[-1] + len(queue) * rise), 0.0
    for q in range(len(queue)):
        queue[q] = math.exp(share[-1] + (q + 1) * rise - peak)
        whole += queue[q]
    peak = min(peak, largest + _DEEPEST)
    for layer in range(len(mass)):
        share[layer] = math.exp(share[layer] - peak) if layer >= lowest else 0.0
        whole += share[layer]
    for q in range(len(queue)):
        queue[q] /= whole
    for high in range(by_lane.shape[1]):
        for lane in range(TILE):
            layer = high + _LOW_BUSY[lane]
            by_lane[_FACTOR, high, lane] = share[layer] / whole / (mass[layer] + 1e-300)


@helper
def _rescale(space: Space, work: Work, factors: Floats) -> float:
    """Give each layer its share, and return a bound on the change since the last round, which `work.one` keeps."""
    squares = zero_tile(factors)
    for tile in range(len(space.digits)):
        at = tile * TILE
        own = flushed(load_tile(work.state, at) * load_tile(factors, _high_busy(space, tile) * TILE))
        change = own - load_tile(work.one, at)
        squares = squares + change * change
        store(work.state, at, own)
        store(work.one, at, own)
    return math.sqrt(total(squares) * space.stride[-1])


@helper
def _recalibrate(space: Space, units: UnitGroups, work: Work, worker: Worker) -> float:
    """Update the service rates, and return the largest share by which one moved.

    In overload, the queue depends on those rates alone.
    """
    rate, before = work.by_digit[RATE_ROW], work.by_digit[FIRST_ROW]
    for group in range(len(units.sizes)):
        before[group] = rate[group]
    update_rates(space, units, work, worker, work.state)
    change = 0.0
    for group in range(len(units.sizes)):
        change = max(change, abs(rate[group] / before[group] - 1))
    return change
