"""The surrogate's kernels: the approximate engine on long steps, run again only where a roster has changed.

Layer 0 holds the current roster's state at the end of each cell. A candidate is run into layer 1 from its first changed
cell, until its state is back within a tolerance of layer 0 or it is plainly too poor.
"""

import math

from ...model.analytic import Area, Workspace, copy, count_of, fill, hand_over, list_units, step
from ...model.arrays import Bools, Floats, Ints
from ...model.native import helper, routine
from ..parameters import SURROGATE
from ..problem import AVAILABLE, ENDS, STARTS, WORKLOAD, Cells, base_of, duty_of
from .energy import Prices, find_gains, level, reprice, reprice_workloads, workload_gain
from .layers import Layers
from .readings import add_to_mean, observe, prepare, read_constraints

_MOST_CYCLES = 12  # that are run in waiting for a roster's state to repeat


@helper
def _size(pools: Bools, room: int, n: int) -> int:
    """Return the length of a state with n units."""
    return n + n * n + len(pools) * (n + room + 1)


@helper
def _open(pools: Bools, opening: Floats, unit_type: Ints, n: int, state: Floats) -> None:
    """Fill in the opening state of a one-off run, with the calls in hand spread evenly over the units."""
    busy = 0.0
    fill(state, 0.0)
    for pool in range(len(pools)):
        size, counts = 0, state[count_of(len(pools), state, n, pool)]
        for unit in range(n):
            size += pools[pool, unit_type[unit]]
        for calls, chance in enumerate(opening):
            counts[min(calls * size // max(n, 1) if pool else calls, len(counts) - 1 - n + size)] += chance
    for calls, chance in enumerate(opening):
        busy += chance * min(calls, n)
    fill(state[:n], busy / max(n, 1))


@routine
def _enter(area: Area, cells: Cells, layers: Layers, roster: Ints, cell: int, before: int) -> bool:
    """Put the state at a cell's start in the scratch, and return whether the cell begins with a handover."""
    layer, bases, change = layers.layer[before], area.mean_minutes.shape[3], layers.change
    pools = area.pools
    old_keys, old = layers.keys[layer, before][: layers.units[layer, before]], layers.state[layer, before]
    keys, usual = layers.keys[1, cell], 0.0
    for column, key in enumerate(old_keys):
        usual, change.old_types[column] = usual + old[column] / len(old_keys), cells.unit_type[duty_of(key, bases)]
    n = column = staying = 0
    for key in roster:
        part = cells.parts[duty_of(key, bases), cell]
        if part & AVAILABLE:
            while column < len(old_keys) and old_keys[column] < key:
                column += 1
            stays = column < len(old_keys) and old_keys[column] == key and not part & STARTS
            change.came_from[n], change.still_busy[n] = column if stays else -1, 0.0 if part & STARTS else usual
            keys[n], change.new_types[n] = key, cells.unit_type[duty_of(key, bases)]
            n, column, staying = n + 1, column + stays, staying + stays
    layers.units[1, cell] = n
    old, new = old[: _size(pools, cells.room, len(old_keys))], layers.scratch[: _size(pools, cells.room, n)]
    if cell == 0 and len(cells.opening):
        _open(pools, cells.opening, change.new_types, n, new)
    elif staying == n == len(old_keys):
        copy(old, new)
        return False
    else:
        hand_over(pools, area.holds_units_back, change, len(old_keys), n, old, new)
    return True


@helper
def _steps(cells: Cells, cell: int, before: int, handover: bool) -> int:
    """Return the number of integration steps that a cell needs."""
    if handover:  # the new units fill up quickly
        return 4 if cells.minutes[cell] > 30 else 2
    change = abs(cells.call_rate[cell] - cells.call_rate[before])
    return 2 if change > 0.3 * cells.call_rate[cell] else 1


@helper
def _node_weight(node: int, steps: int) -> float:
    """Return a node's weight in the mean over a cell: by the trapezium rule for one step, or else by Simpson's."""
    if steps == 1:
        return 1 / 2
    if node == 0 or node == steps:
        return 1 / (3 * steps)
    return (4 if node % 2 else 2) / (3 * steps)


@helper
def _run_cell(
    area: Area, cells: Cells, prices: Prices, workspace: Workspace, layers: Layers, roster: Ints, cell: int, warm: bool
) -> float:
    """Run a cell into layer 1, and return how far its last state is from the one that was there before.

    `warm` says that the workspace still holds the end of the cell before.
    """
    pools = area.pools
    before, bases, earlier = (cell - 1) % len(cells.minutes), area.mean_minutes.shape[3], layers.layer[cell]
    earlier_count, geography, mix = layers.units[earlier, cell], cells.geography[cell], cells.mix[cell]
    handover = _enter(area, cells, layers, roster, cell, before) and len(cells.minutes) > 1
    same_calls = geography == cells.geography[before] and mix == cells.mix[before]
    warm, n = warm and not handover and len(cells.minutes) > 1 and same_calls, layers.units[1, cell]
    state, busy, rate = layers.scratch[: _size(pools, cells.room, n)], layers.busy[1, cell, :n], cells.call_rate[cell]
    if not warm:
        for unit, key in enumerate(layers.keys[1, cell, :n]):
            workspace.base[unit], workspace.on_scene[unit] = base_of(key, bases), cells.on_scene[duty_of(key, bases)]
            workspace.unit_type[unit] = cells.unit_type[duty_of(key, bases)]
        list_units(area, geography, mix, workspace, n)
        prepare(area.deadlines, cells, cell, workspace.lists, workspace.base, layers.observed)
    fill(busy, 0.0)
    steps = _steps(cells, cell, before, handover)
    for node in range(steps + 1):
        if node or not warm:
            minutes = cells.minutes[cell] / steps if node else 0.0
            step(area, geography, mix, workspace, n, state, rate, minutes, cells.loses_calls, SURROGATE.list_cutoff)
            observe(area.deadlines, cells, cell, workspace.queues.by_priority, workspace.lists.reached, layers.observed)
        add_to_mean(layers.observed, _node_weight(node, steps), node == 0)
        for unit in range(n):
            busy[unit] += state[unit] * _node_weight(node, steps)
    read_constraints(prices.table, layers.observed, layers.readings[1, cell])
    layers.overtime[1, cell] = 0.0
    for unit in range(n):
        if cells.parts[duty_of(layers.keys[1, cell, unit], bases), cell] & ENDS:
            layers.overtime[1, cell] += state[unit] / workspace.rate[unit] / 60
    gap = _distance(workspace.queues.size, n, state, layers.state[earlier, cell]) if earlier_count == n else 1.0
    copy(state, layers.state[1, cell])
    layers.layer[cell] = 1
    return gap


@helper
def _distance(sizes: Ints, n: int, state: Floats, other: Floats) -> float:
    """Return the largest difference between two states, in a unit's chance of being busy or a queue's length."""
    gap = 0.0
    for unit in range(n):
        gap = max(gap, abs(state[unit] - other[unit]))
    for pool, size in enumerate(sizes):
        counts = count_of(len(sizes), state, n, pool)
        for k in range(counts.start + size, counts.stop):
            gap = max(gap, abs(state[k] - other[k]))
    return gap


@helper
def try_roster(
    area: Area,
    cells: Cells,
    prices: Prices,
    workspace: Workspace,
    layers: Layers,
    roster: Ints,
    tolerance: float,
    worst: float,
    optimism: float,
) -> float:
    """Return the change in energy for a candidate that differs from layer 0 in the `changed` cells.

    It returns infinity as soon as the change looks sure to be above `worst`, even if the cells that are still to run
    gave the share `optimism` of all that they could.
    """
    count, cell, waiting, gain_left = len(cells.minutes), -1, 0, 0.0
    for k in range(count - 1, -1, -1):
        layers.layer[k] = 0
        if layers.changed[k]:
            waiting, gain_left = waiting + 1, gain_left + layers.gain[k]
            cell = k if cell < 0 or not layers.changed[k - 1] else cell
    for constraint in range(layers.energy.shape[1]):
        copy(layers.energy[0, constraint], layers.energy[1, constraint])
    change, warm, settled, runs = 0.0, False, True, 0
    worst += min(1.0, optimism) * workload_gain(prices, layers) * waiting / count
    for _ in range(_MOST_CYCLES * max(count, 8)):
        due = layers.changed[cell] and not layers.layer[cell]
        if due or not settled:
            if due:
                waiting, gain_left = waiting - 1, gain_left - layers.gain[cell]
            overtime = layers.overtime[layers.layer[cell], cell]
            settled = _run_cell(area, cells, prices, workspace, layers, roster, cell, warm) < tolerance and not due
            if cells.period[cell] >= 0:
                change += reprice(cells, prices, layers, cells.period[cell])
                change += prices.cost * prices.overtime * (layers.overtime[1, cell] - overtime)
            runs, warm = runs + 1, True
            if change - optimism * (gain_left + layers.gain[(cell + 1) % count]) > worst and (runs > 1 or count == 1):
                return math.inf
        elif waiting:
            warm = False
        else:
            break
        cell = (cell + 1) % count
    return change + reprice_workloads(cells, prices, layers, area.mean_minutes.shape[3], roster)


@helper
def overtime_cost(cells: Cells, prices: Prices, layers: Layers) -> float:
    """Return the cost of the candidate's overtime within the horizon."""
    hours = 0.0
    for cell in range(cells.first[-1]):
        hours += layers.overtime[layers.layer[cell], cell]
    return prices.overtime * hours


@routine
def accept(pools: Bools, cells: Cells, prices: Prices, layers: Layers, levels: Floats) -> float:
    """Make the candidate current, fill in its levels [constraint, period], and return their energy."""
    for cell in range(len(cells.minutes)):
        if layers.layer[cell]:
            n = layers.units[0, cell] = layers.units[1, cell]
            for column in range(n):
                layers.keys[0, cell, column] = layers.keys[1, cell, column]
            copy(layers.state[1, cell][: _size(pools, cells.room, n)], layers.state[0, cell])
            copy(layers.busy[1, cell, :n], layers.busy[0, cell])
            for constraint in range(len(levels)):
                copy(layers.readings[1, cell, constraint], layers.readings[0, cell, constraint])
            layers.overtime[0, cell], layers.layer[cell] = layers.overtime[1, cell], 0
    energy = 0.0
    for constraint, window in enumerate(prices.table.window):
        copy(layers.energy[1, constraint], layers.energy[0, constraint])
        for first in range(0, levels.shape[1], window):
            energy += layers.energy[0, constraint, first]
            fill(
                levels[constraint, first : first + window],
                level(cells, prices.table, layers.readings, layers.layer, constraint, first)[0],
            )
    if prices.table.numerator[-1] == WORKLOAD:
        copy(layers.busiest, levels[-1])
    find_gains(cells, prices, layers, levels)
    return energy
