"""Tabu search for the cheapest changes to the numbers of shifts that close some gaps.

With x the change in each duty's number, it minimises

    cost·x + change_price Σ|x| + Σ_gaps max(0, gap − effects·x + |damping·x|).

That is a small but hard integer programme. A MILP solver takes about fifty times as long to do as well on it.
"""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.native import kernel

_MOST_TENURE = 4  # the iterations for which a change may not be undone are drawn up to this
# The weight of the gaps rises through this range and starts again, so that the search can cross infeasible ground.
_WEIGHTS = np.geomspace(0.05, 1.0, 60)
_LANES = 8  # the gaps are padded to a multiple of this, so that their loop runs in whole vectors


class _Programme(NamedTuple):
    """Arrays by duty have one more entry, which stands for no duty, so that a plain add or drop is an exchange too."""

    counts: Ints
    cost: Floats
    change_price: float
    effects: Floats  # [duty, gap]
    damping: Floats  # [duty, gap]


def cheapest_changes(
    counts: Ints,
    cost: Floats,
    change_price: float,
    effects: Floats,
    damping: Floats,
    gaps: Floats,
    iterations: int,
    rng: np.random.Generator,
) -> Ints:
    """Return how many shifts of each duty to add or, where negative, to drop. No more are dropped than `counts` has."""
    padding = -len(gaps) % _LANES
    effects, damping = (np.pad(one, ((0, 1), (0, padding))).astype(np.float32, "C") for one in (effects, damping))
    programme = _Programme(np.append(counts, 1 << 40), np.append(cost, 0.0), float(change_price), effects, damping)
    rows, work = np.zeros((4, len(counts) + 1), np.int64), np.zeros((4, len(gaps) + padding), np.float32)
    work[0, : len(gaps)] = gaps
    tenures = rng.integers(1, _MOST_TENURE + 1, (iterations, 2))
    _search(programme, np.resize(_WEIGHTS, iterations), tenures, rows, work)
    return rows[1, :-1]


@kernel
def _search(programme: _Programme, weights: Floats, tenures: Ints, rows: Ints, work: Floats) -> None:
    """At each turn, make the best exchange of two duties that is not tabu. The best changes end in `rows[1]`."""
    counts, cost, price = programme.counts, programme.cost, programme.change_price
    effects, damping = programme.effects, programme.damping
    change, best, no_adding_until, no_dropping_until = rows[0], rows[1], rows[2], rows[3]
    left, damped, left_after_drop, damped_after_drop = work[0], work[1], work[2], work[3]
    none, spent, least = len(counts) - 1, 0.0, 0.0
    for k in range(len(left)):
        least += max(left[k], 0.0)
    for turn, weight in enumerate(weights):
        chosen_value, chosen_spent, dropped, added = 1e300, spent, none, none
        for drop in range(len(counts)):
            if counts[drop] + change[drop] <= 0:
                continue
            after_drop = spent if drop == none else spent - cost[drop] + (price if change[drop] <= 0 else -price)
            for k in range(len(left)):
                left_after_drop[k], damped_after_drop[k] = left[k] + effects[drop, k], damped[k] - damping[drop, k]
            for add in range(len(counts)):
                if add == drop:
                    continue
                total = after_drop if add == none else after_drop + cost[add] + (price if change[add] >= 0 else -price)
                short = np.float32(0)
                for k in range(len(left)):
                    gap = left_after_drop[k] - effects[add, k] + abs(damped_after_drop[k] + damping[add, k])
                    short += gap if gap > 0 else np.float32(0)
                if total + short < least - 1e-3 * price:
                    least = total + float(short)
                    for duty in range(len(counts)):
                        best[duty] = change[duty] + (duty == add) - (duty == drop)
                is_tabu = turn < no_dropping_until[drop] or turn < no_adding_until[add]
                if not is_tabu and total + weight * short < chosen_value:
                    chosen_value, chosen_spent, dropped, added = total + weight * float(short), total, drop, add
        change[dropped] -= 1
        change[added] += 1
        spent = chosen_spent
        for k in range(len(left)):
            left[k] += effects[dropped, k] - effects[added, k]
            damped[k] += damping[added, k] - damping[dropped, k]
        no_adding_until[dropped], no_dropping_until[added] = turn + 1 + tenures[turn, 0], turn + 1 + tenures[turn, 1]
        no_adding_until[none] = no_dropping_until[none] = 0
