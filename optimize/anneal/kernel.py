"""The annealing kernel, which lowers a roster's cost plus the surrogate's energy."""

import math
from typing import NamedTuple

from ...model.analytic import Area, Workspace, fill
from ...model.arrays import Floats, Ints
from ...model.native import helper, kernel, routine
from ..parameters import MOVES, SURROGATE
from ..problem import (
    AVAILABLE,
    NO_LIMIT,
    WORKLOAD,
    Cells,
    Rules,
    Variety,
    check,
    duty_of,
    rows_kept,
    variety_cost,
    violation,
)
from ..surrogate.energy import Prices, level_energy, window_of, workload_gain
from ..surrogate.kernel import accept, overtime_cost, try_roster
from ..surrogate.layers import Layers
from .moves import MOST_CHANGED, Move, Options, apply_move, draw_move, uniform
from .undoing import undo_others

CURRENT, CANDIDATE, BEST = range(3)
SHORTFALL, OBJECTIVE = range(2)


class ChainState(NamedTuple):
    """The arrays that a chain keeps between calls of the kernel."""

    rosters: Ints  # [CURRENT, CANDIDATE or BEST, unit]
    sizes: Ints
    levels: Floats  # [constraint, period], of the current roster
    best: Floats  # the best roster's SHORTFALL and OBJECTIVE
    scratch: Ints
    marks: Ints  # scratch for counting variety
    extra: Floats  # [unit type, cell]: the units that a move adds


@helper
def _mark_changes(cells: Cells, layers: Layers, bases: int, old: Ints, new: Ints, extra: Floats) -> int:
    """Flag the cells in which two rosters differ, count the `extra` units in each, and return the rows that differ."""
    for cell in range(len(layers.changed)):
        layers.changed[cell] = 0
    for units in extra:
        fill(units, 0.0)
    a = b = differences = 0
    while a < len(old) or b < len(new):
        if a < len(old) and b < len(new) and old[a] == new[b]:
            a, b = a + 1, b + 1
            continue
        if b == len(new) or (a < len(old) and old[a] < new[b]):
            key, sign, a = old[a], -1, a + 1
        else:
            key, sign, b = new[b], 1, b + 1
        differences += 1
        for cell in range(len(layers.changed)):
            if cells.parts[duty_of(key, bases), cell] & AVAILABLE:
                layers.changed[cell] = 1
                extra[cells.unit_type[duty_of(key, bases)], cell] += sign
    return differences


@helper
def _share_added(extra: Floats) -> float:
    """Return the share of the cells that gain a unit of some type."""
    gaining = 0
    for units in extra:
        for added in units:
            gaining += added > 0
    return min(1.0, gaining / len(extra[0]))


@routine
def _guess_change(cells: Cells, prices: Prices, layers: Layers, levels: Floats, extra: Floats) -> float:
    """Guess generously at a move's change in energy, from the numbers of units alone."""
    change, table = 0.0, prices.table
    for constraint, window in enumerate(table.window):
        if table.numerator[constraint] == WORKLOAD:
            continue
        for first in range(0, levels.shape[1], window):
            units, calls = 0.0, 1e-300
            for cell in range(
                cells.first[first], cells.first[window_of(cells.first, table.window, constraint, first)[1]]
            ):
                calls += cells.calls[cell]
                for unit_type, added in enumerate(extra[:, cell]):  # one that may not be sent can still bring relief
                    units += cells.calls[cell] * (
                        added if table.served_by[constraint, unit_type] else SURROGATE.relief * max(added, 0.0)
                    )
            is_whole_area = table.zone[constraint] < 0  # a district need not miss a unit that is dropped
            if units > 0 or (units < 0 and is_whole_area):
                now, worth = levels[constraint, first], SURROGATE.added_worth if units > 0 else SURROGATE.dropped_worth
                guessed = now + prices.slope[constraint, first] * units / calls * worth
                change += level_energy(prices, constraint, first, guessed) - level_energy(
                    prices, constraint, first, now
                )
    return change - SURROGATE.relief * workload_gain(prices, layers) * _share_added(extra) if change else 0.0


@helper
def _optimism(shifts: int, guess: float) -> float:
    """Return the share of the possible gain that a move may count on. The guess is 0 if only bases change."""
    if shifts <= SURROGATE.few_shifts:
        return SURROGATE.optimism_with_few
    return SURROGATE.optimism_for_new_hours if guess else SURROGATE.optimism_for_new_bases


@helper
def _note_best(prices: Prices, chain: ChainState, cost: float, violated: int) -> None:
    """Keep the roster with the least shortfall and, of those, the best objective and then the most slack."""
    shortfall, objective, gap = 1000.0 * violated, cost, -1.0
    for period in range(chain.levels.shape[1]):
        for constraint in range(len(chain.levels)):
            below = prices.target[constraint, period] - chain.levels[constraint, period]
            shortfall, gap = shortfall + max(0.0, below), max(gap, below)
            objective -= prices.reward[constraint, period] * chain.levels[constraint, period]
    objective += 1e-6 * gap * cost
    if shortfall < chain.best[SHORTFALL] or (shortfall == chain.best[SHORTFALL] and objective < chain.best[OBJECTIVE]):
        chain.best[SHORTFALL], chain.best[OBJECTIVE], chain.sizes[BEST] = shortfall, objective, chain.sizes[CURRENT]
        for unit in range(chain.sizes[CURRENT]):
            chain.rosters[BEST, unit] = chain.rosters[CURRENT, unit]


@kernel
def anneal(
    area: Area,
    cells: Cells,
    prices: Prices,
    workspace: Workspace,
    layers: Layers,
    rules: Rules,
    variety: Variety,
    options: Options,
    move: Move,
    chain: ChainState,
    moves: int,
    temperature: float,
    least_gain: float,
) -> tuple[float, float, float, int, int]:
    """Estimate the current roster afresh, then try so many moves. Each must gain `least_gain` beyond the usual rule.

    Returns the last roster's energy, its cost without overtime, and the cost of that; then the number of moves that
    led uphill, and how many of those were made.
    """
    current, candidate = chain.rosters[CURRENT], chain.rosters[CANDIDATE]
    energy = cost = overtime = varied = 0.0
    uphill = climbed = violated = 0
    for turn in range(moves + 1):
        old = current[: chain.sizes[CURRENT]]
        only_undoes = turn > 0 and variety.change_cost > 0 and uniform(move) < MOVES.undo
        taken, added = draw_move(options, old, move) if turn and not only_undoes else (0, 0)
        if turn and not 0 < len(old) - taken + added < len(candidate) - 2 * MOST_CHANGED:
            continue
        new = candidate[: apply_move(old, move, taken, added, candidate)]
        if turn:
            new = candidate[: undo_others(rules, move, old, candidate, len(new), only_undoes)]
        broken, new_cost = check(rules, new, chain.scratch)
        new_violated = violation(rules, new, chain.scratch)
        new_varied = variety_cost(variety, new, chain.marks)
        dearer, allowed, guess = prices.cost * (new_cost - cost) + new_varied - varied, math.inf, 0.0
        if turn and variety.change_cost > 0:
            # A row can be changed in hundreds of ways and kept in one, so heat alone would soon change them all.
            dearer += MOVES.reluctance * temperature * (rows_kept(rules.today, old) - rows_kept(rules.today, new))
        if not turn:
            for cell in range(len(layers.changed)):
                layers.changed[cell] = 1
        elif (
            broken
            or new_violated > violated
            or not _mark_changes(cells, layers, len(rules.capacity), old, new, chain.extra)
        ):
            continue
        elif new_violated == violated:  # a move that lessens the violation is always made
            allowed = -temperature * math.log(1 - uniform(move)) - dearer - least_gain
            guess = _guess_change(cells, prices, layers, chain.levels, chain.extra)
            if len(new) > SURROGATE.few_shifts and guess > allowed + temperature:
                continue
        tolerance = SURROGATE.move_tolerance if turn else SURROGATE.full_tolerance
        change = try_roster(area, cells, prices, workspace, layers, new, tolerance, allowed, _optimism(len(new), guess))
        rising = turn > 0 and change + dearer > 0.01 * temperature
        uphill += rising
        if turn and change > allowed:
            continue
        new_overtime = overtime_cost(cells, prices, layers)
        if turn and new_cost + new_overtime > max(rules.budget, cost + overtime):
            continue
        climbed, cost, overtime, varied, violated = climbed + rising, new_cost, new_overtime, new_varied, new_violated
        chain.sizes[CURRENT] = len(new)
        for unit in range(len(new)):
            current[unit] = new[unit]
        energy = accept(area.pools, cells, prices, layers, chain.levels) + prices.cost * overtime
        if cost + overtime <= rules.budget:
            changes = len(new) - rows_kept(rules.today, new) if rules.most_changes < NO_LIMIT else 0
            _note_best(
                prices, chain, (cost + overtime) * prices.minimise_cost + varied + 1e-5 * cost * changes, violated
            )
    return energy + prices.cost * cost, cost, overtime, uphill, climbed
