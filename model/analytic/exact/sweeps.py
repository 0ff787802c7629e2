"""Passes over the state vector, a tile at a time, in its own precision. No generator matrix is ever built."""

import math
from typing import Any

import numpy as np

from ...arrays import Floats
from ...native import flip, flushed, helper, load_tile, routine, store, total, zero_tile
from .space import BLOCK, LOW, TILE, Space

IS_BUSY = (np.arange(TILE) >> np.arange(LOW)[:, None] & 1).astype(np.float32)  # [low digit, lane]


def lanes_needed(space: Space) -> int:
    """Return the length of the array that `spread_rates` fills."""
    return (LOW + 1 + math.ceil(2 * len(space.size) / TILE)) * TILE


@helper
def spread_rates(space: Space, rate: Floats, minutes: float, lanes: Floats) -> None:
    """Lay out the chances of finishing, in the state's precision.

    Each low digit has a tile with its chance in the lanes that it feeds, and then comes a tile of their outflow. Each
    high digit has two numbers: for one busy unit, and for all of its units.
    """
    leaving = zero_tile(lanes)
    for digit in range(LOW):
        chance = zero_tile(lanes) + minutes * rate[digit]
        busy = chance * load_tile(IS_BUSY, digit * TILE)
        store(lanes, digit * TILE, chance - busy)
        leaving = leaving + busy
    store(lanes, LOW * TILE, leaving)
    one, every = _high_chances(space, lanes)
    for digit in range(LOW, len(rate)):
        one[digit], every[digit] = minutes * rate[digit], minutes * rate[digit] * space.size[digit]


@helper
def _high_chances(space: Space, lanes: Floats) -> tuple[Floats, Floats]:
    """Return the views of `lanes` that hold each high digit's chance of finishing: for one unit, and for all."""
    return lanes[(LOW + 1) * TILE :], lanes[(LOW + 1) * TILE + len(space.size) :]


@helper
def gather(space: Space, calls: float, lanes: Floats, state: Floats, tile: int) -> tuple[Any, Any]:
    """Return what flows into a tile's states while `calls` arrive, and the chance that one of their units finishes."""
    arrivals, size, stride = space.arrivals, space.size, space.stride
    at, entry = tile * TILE, space.entry[tile]
    own = load_tile(state, at)
    near = flip(own, 0)
    arrived, finished = load_tile(arrivals, entry[0]) * near, load_tile(lanes, 0) * near
    near = flip(own, 1)
    arrived = arrived + load_tile(arrivals, entry[1]) * near
    finished = finished + load_tile(lanes, TILE) * near
    near = flip(own, 2)
    arrived = arrived + load_tile(arrivals, entry[2]) * near
    finished = finished + load_tile(lanes, 2 * TILE) * near
    near = flip(own, 3)
    arrived = arrived + load_tile(arrivals, entry[3]) * near
    finished = finished + load_tile(lanes, 3 * TILE) * near
    near = flip(own, 4)
    arrived = arrived + load_tile(arrivals, entry[4]) * near
    finished = finished + load_tile(lanes, 4 * TILE) * near
    one, every = _high_chances(space, lanes)
    finishing = one[0]  # zero, in the right precision
    for digit in range(np.uint64(LOW), np.uint64(len(size))):
        busy = space.digits[tile, digit]
        if busy == 0:
            finished = finished + one[digit] * load_tile(state, at + stride[digit])
            continue
        arrived = arrived + load_tile(arrivals, entry[digit]) * load_tile(state, at - stride[digit])
        if busy == size[digit]:
            finishing += every[digit]
        else:
            finishing += lanes.dtype.type(busy * one[digit])
            finished = finished + (busy + 1) * one[digit] * load_tile(state, at + stride[digit])
    return finished + calls * arrived, load_tile(lanes, LOW * TILE) + finishing


@routine
def euler_tiles(space: Space, calls: float, lanes: Floats, old: Floats, new: Floats, first: int, last: int) -> None:
    """One forward Euler step of the Chapman-Kolmogorov equations, in which `calls` are expected to arrive.

    Each state gathers from its neighbours and is written once, so that threads can share the tiles.
    """
    for tile in range(first, last):
        inflow, finishing = gather(space, calls, lanes, old, tile)
        store(new, tile * TILE, flushed(inflow + load_tile(old, tile * TILE) * ((1 - calls) - finishing)))


@helper
def euler_queue(calls: float, finishing: float, old: Floats, new: Floats) -> None:
    """Complete the Euler step for "all busy" and the queue. A full queue has no arrivals and no inflow from above."""
    room = len(old) - 1
    for q in range(1, room):
        new[q] = (1 - calls - finishing) * old[q] + calls * old[q - 1] + finishing * old[q + 1]
    if room:
        new[0] += finishing * old[1]
        new[room] = (1 - finishing) * old[room] + calls * old[room - 1]
    else:
        new[0] += calls * old[0]


@routine
def add_flows(space: Space, table: Floats, state: Floats, out: Floats, first: int, last: int) -> None:
    """For each digit, add the table's mean over the states in which a call would raise it.

    A low digit reads a little way before the state, where the table is zero, so there must be zeros there too.
    """
    for block in range(first, last, BLOCK):
        for digit in range(len(out)):
            sums, stride = zero_tile(state), space.stride[digit]
            for tile in range(block, min(block + BLOCK, last)):
                entry = space.entry[np.uint64(tile), np.uint64(digit)]
                if entry > 0:
                    sums = sums + load_tile(table, entry) * load_tile(state, tile * TILE - stride)
            out[digit] += total(sums)


@helper
def occupancy(space: Space, state: Floats, busy: Floats, first: int, last: int) -> float:
    """Fill in each digit's mean over the states without a queue. Returns P(a call is sent at once and is in time)."""
    for digit in range(len(busy)):
        busy[digit] = 0.0
    reached = 0.0
    for block in range(first, last, BLOCK):
        by_lane, in_time = zero_tile(state), zero_tile(state)
        for tile in range(block, min(block + BLOCK, last)):
            own = load_tile(state, tile * TILE)
            by_lane = by_lane + own
            if len(space.in_time):
                in_time = in_time + own * load_tile(space.in_time, tile * TILE)
            mass = float(total(own))
            for digit in range(np.uint64(LOW), np.uint64(len(busy))):
                busy[digit] += space.digits[np.uint64(tile), digit] * mass
        for low in range(LOW):
            busy[low] += total(by_lane * load_tile(IS_BUSY, low * TILE))
        reached += total(in_time)
    return reached
