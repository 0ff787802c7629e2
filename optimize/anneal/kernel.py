"""The annealing kernel, which lowers a roster's cost plus the surrogate's energy."""

import math
from typing import NamedTuple

from ...model.analytic import Area, Workspace
from ...model.arrays import Floats, Ints
from ...model.native import helper, kernel
from ..parameters import MOVES, SURROGATE
from ..problem import (
    AVAILABLE,
    NO_LIMIT,
    Cells,
    Rules,
    Variety,
    check,
    duty_of,
    rows_kept,
    variety_cost,
    violation,
)
from ..surrogate.energy import Prices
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


@helper
def _mark_changes(cells: Cells, layers: Layers, bases: int, old: Ints, new: Ints) -> int:
    """Flag the cells in which two rosters differ, and return the number of rows that differ."""
    for cell in range(len(layers.changed)):
        layers.changed[cell] = 0
    a = b = differences = 0
    while a < len(old) or b < len(new):
        if a < len(old) and b < len(new) and old[a] == new[b]:
            a, b = a + 1, b + 1
            continue
        if b == len(new) or (a < len(old) and old[a] < new[b]):
            key, a = old[a], a + 1
        else:
            key, b = new[b], b + 1
        differences += 1
        for cell in range(len(layers.changed)):
            if cells.parts[duty_of(key, bases), cell] & AVAILABLE:
                layers.changed[cell] = 1
    return differences


@helper
def _optimism(bases: int, old: Ints, new: Ints) -> float:
    """Return the share of the possible gain that a move from one roster to another may count on."""
    if len(new) <= SURROGATE.few_shifts:
        return SURROGATE.optimism_with_few
    same_duties = len(old) == len(new)
    for unit in range(min(len(old), len(new))):
        same_duties &= duty_of(old[unit], bases) == duty_of(new[unit], bases)
    return SURROGATE.optimism_for_new_bases if same_duties else SURROGATE.optimism_for_new_hours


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
    current, candidate, bases = chain.rosters[CURRENT], chain.rosters[CANDIDATE], len(rules.capacity)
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
        dearer, allowed = prices.cost * (new_cost - cost) + new_varied - varied, math.inf
        if turn and variety.change_cost > 0:
            # A row can be changed in hundreds of ways and kept in one, so heat alone would soon change them all.
            dearer += MOVES.reluctance * temperature * (rows_kept(rules.today, old) - rows_kept(rules.today, new))
        if not turn:
            for cell in range(len(layers.changed)):
                layers.changed[cell] = 1
        elif broken or new_violated > violated or not _mark_changes(cells, layers, bases, old, new):
            continue
        elif new_violated == violated:  # a move that lessens the violation is always made
            allowed = -temperature * math.log(1 - uniform(move)) - dearer - least_gain
        tolerance = SURROGATE.move_tolerance if turn else SURROGATE.full_tolerance
        change = try_roster(area, cells, prices, workspace, layers, new, tolerance, allowed, _optimism(bases, old, new))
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
