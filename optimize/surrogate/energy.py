"""The energy that annealing lowers: cost, plus a penalty for each shortfall, less a reward for the objective."""

import math
from typing import NamedTuple

from ...model.analytic import fill
from ...model.arrays import Floats, Ints
from ...model.native import helper, routine
from ..problem import AVAILABLE, WORKLOAD, Cells, ConstraintTable, duty_of
from .layers import Layers

_WORKLOAD_SHARE = 0.5  # of its periods' penalties, that one overworked shift bears
_REWARD_ROOM = 0.3  # of the way to a perfect level, that one move might go


class Prices(NamedTuple):
    """What each constraint adds to the energy. A window's penalty and reward are all in its first period."""

    table: ConstraintTable
    target: Floats  # [constraint, period]: the level to reach; -inf for none
    penalty: Floats  # [constraint, period]: for each unit of shortfall
    reward: Floats  # [constraint, period]: for each unit of the level itself
    slope: Floats  # [constraint, period]: what one more unit adds to the level
    softness: Floats  # [constraint]: the penalty fades over about this much slack, so that slack is worth something
    overtime: float  # the cost of an hour of it
    cost: float  # the weight of cost in the energy
    minimise_cost: bool  # otherwise the best roster is judged by its rewards


@helper
def window_of(first_cells: Ints, windows: Ints, constraint: int, period: int) -> tuple[int, int]:
    """Return the first period of the window that holds a period, and the period after the window's last."""
    window = windows[constraint]
    first = period if window == 1 else period - period % window
    return first, min(first + window, len(first_cells) - 1)


@helper
def level(
    cells: Cells, table: ConstraintTable, readings: Floats, layer: Ints, constraint: int, period: int
) -> tuple[float, float]:
    """Return the candidate's level in a window, and its calls. A cell that was not run is the current roster's."""
    (first, last), value, calls = window_of(cells.first, table.window, constraint, period), 0.0, 1e-300
    for cell in range(cells.first[first], cells.first[last]):
        value += cells.calls[cell] * readings[layer[cell], cell, constraint, 0]
        calls += cells.calls[cell] * readings[layer[cell], cell, constraint, 1]
    return table.scale[constraint] * value / calls, calls


@helper
def _soft_shortfall(softness: float, shortfall: float) -> float:
    """Return a smooth form of max(0, shortfall), the softplus function."""
    gap = shortfall / softness
    return softness * (gap if gap > 30 else math.log1p(math.exp(gap)) if gap > -30 else 0.0)


@routine
def reprice(cells: Cells, prices: Prices, layers: Layers, period: int) -> float:
    """Renew the candidate's energy in the windows that hold a period, and return the change."""
    change = 0.0
    for constraint, kind in enumerate(prices.table.numerator):
        first = window_of(cells.first, prices.table.window, constraint, period)[0]
        if kind != WORKLOAD:
            found = level(cells, prices.table, layers.readings, layers.layer, constraint, first)[0]
            shortfall = _soft_shortfall(prices.softness[constraint], prices.target[constraint, first] - found)
            energy = prices.penalty[constraint, first] * shortfall - prices.reward[constraint, first] * found
            change, layers.energy[1, constraint, first] = change + energy - layers.energy[1, constraint, first], energy
    return change


@routine
def reprice_workloads(cells: Cells, prices: Prices, layers: Layers, bases: int, roster: Ints) -> float:
    """Renew the candidate's energy for the workload limit, if there is one, and return the change.

    Every shift that is over the limit adds its own penalty, so that each is worth repairing.
    """
    constraint, workload, levels = len(prices.table.numerator) - 1, layers.workload[: len(roster)], layers.busiest
    if prices.table.numerator[constraint] != WORKLOAD:
        return 0.0
    fill(workload, 0.0)
    for cell in range(cells.first[-1]):
        busy, column = layers.busy[layers.layer[cell], cell], 0
        for unit, key in enumerate(roster):
            if cells.parts[duty_of(key, bases), cell] & AVAILABLE:
                workload[unit] += cells.duty_share[duty_of(key, bases), cell] * busy[column]
                column += 1
    fill(levels, 0.0)
    energy = 0.0
    for unit, key in enumerate(roster):
        target, penalty, period = -math.inf, 0.0, -1
        for cell in range(cells.first[-1]):
            if cells.parts[duty_of(key, bases), cell] and cells.period[cell] != period:
                period = cells.period[cell]
                target, penalty = (
                    max(target, prices.target[constraint, period]),
                    penalty + prices.penalty[constraint, period],
                )
                levels[period] = min(levels[period], -workload[unit])
        energy += _WORKLOAD_SHARE * penalty * _soft_shortfall(prices.softness[constraint], target + workload[unit])
    for period in range(len(levels)):
        energy -= prices.reward[constraint, period] * levels[period]
    change, layers.energy[1, constraint, 0] = energy - layers.energy[1, constraint, 0], energy
    return float(change)


@helper
def find_gains(cells: Cells, prices: Prices, layers: Layers, levels: Floats) -> None:
    """Fill in the most that changing each cell could gain: its part of the penalties, and some more reward."""
    fill(layers.gain, 0.0)
    for constraint, kind in enumerate(prices.table.numerator):
        if kind == WORKLOAD:
            continue
        for first in range(0, levels.shape[1], prices.table.window[constraint]):
            found, calls = level(cells, prices.table, layers.readings, layers.layer, constraint, first)
            perfect = 1.0 if prices.table.scale[constraint] > 0 else 0.0
            more = prices.reward[constraint, first] * (found + _REWARD_ROOM * abs(found - perfect))
            gain = (layers.energy[0, constraint, first] + more) / calls
            for cell in range(
                cells.first[first], cells.first[window_of(cells.first, prices.table.window, constraint, first)[1]]
            ):
                layers.gain[cell] += gain * cells.calls[cell] * layers.readings[0, cell, constraint, 1]
    for cell in range(cells.first[-1]):
        layers.gain[cell] += prices.cost * prices.overtime * layers.overtime[0, cell]


@helper
def workload_gain(prices: Prices, layers: Layers) -> float:
    """Return the most that the current roster's energy for workloads could fall."""
    return float(layers.energy[0, -1, 0]) if prices.table.numerator[-1] == WORKLOAD else 0.0
