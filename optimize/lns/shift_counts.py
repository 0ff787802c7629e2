"""Choose how many shifts of each duty a rescheduled roster has."""

from collections.abc import Iterator

import numpy as np

from ...model.arrays import Floats, Ints
from ..parameters import RESCHEDULING
from ..problem import Limit, Problem
from ..surrogate.estimate import Estimate
from .shift_effects import Effects, missing
from .tabu import cheapest_changes

_MOST_WORK = 1e9  # in one tabu search, as iterations times exchanges times gaps. That takes about 0.1 seconds


def choose_counts(problem: Problem, now: Estimate, effects: Effects, rng: np.random.Generator) -> Ints:
    """Return, by duty, the cheapest numbers of shifts with which a roster's levels should reach their targets."""
    roster, target, counts, duties = now.roster, now.prices.target, problem.counts(now.roster), effects.duties
    slope, lacking = problem.slopes(roster, now.levels), missing(problem, now.levels)
    hoped = slope * (rng.uniform(*RESCHEDULING.hope) + RESCHEDULING.noise * rng.standard_normal(slope.shape[1]))
    gaps = np.log(lacking) - np.log(missing(problem, target - hoped))
    price = problem.constraints.once_a_window(RESCHEDULING.shortfall_weight * problem.period_cost * lacking / slope)
    asked = np.isfinite(target) & (price > 0)

    # A limit is one more gap, which costs far more to leave open than breaking the limit could save.
    limits = list(_limits(problem, roster, duties))
    limit_price = 100 * (problem.duties.cost.max() + problem.period_cost)
    uses = np.array([limit.weights for limit in limits]).T
    all_effects = np.hstack([(effects.gains * price)[:, asked], -limit_price * uses])
    damping = RESCHEDULING.damping * np.hstack([(_presence(problem, effects) * price)[:, asked], np.zeros(uses.shape)])
    all_gaps = np.append((gaps * price)[asked], [-limit_price * limit.most for limit in limits])

    cost: Floats = problem.duties.cost[duties] + now.overtime_cost / len(roster)
    change_price = problem.duties.hour_cost * np.exp(rng.uniform(*np.log(RESCHEDULING.change_price)))
    iterations = min(
        RESCHEDULING.iterations_a_shift * len(roster), 1 + int(_MOST_WORK / len(duties) / all_effects.size)
    )
    counts[duties] += cheapest_changes(
        counts[duties], cost, change_price, all_effects, damping, all_gaps, iterations, rng
    )
    return counts


def _presence(problem: Problem, effects: Effects) -> Floats:
    """Return the part of each effect [duty, constraint, period] that comes from simply having one more unit on duty."""
    constraints, available = problem.constraints, problem.duties.available[effects.duties]
    serving = [available * constraints.may_serve(row)[effects.duties, None] for row in constraints.rows]
    present = np.stack([constraints.pooled(row, serving[row]) for row in constraints.rows], axis=1)
    one_unit = np.maximum((effects.gains * present).sum(axis=0), 0) / ((present**2).sum(axis=0) + 1e-300)
    return np.asarray(one_unit * present)


def _limits(problem: Problem, roster: Ints, duties: Ints) -> Iterator[Limit]:
    """Limit the changes to some duties: by the rules, and to a step for which the measured effects hold."""
    for in_pool, units in zip(problem.in_pool, problem.pool_units(roster), strict=True):
        available = problem.duties.available[duties] * in_pool[duties, None]
        patterns, pattern_of = np.unique(available.T, axis=0, return_inverse=True)
        for index, pattern in enumerate(patterns):
            fewest = int(units[pattern_of.ravel() == index].min())
            most = max(2, int(RESCHEDULING.step * fewest))
            yield Limit(pattern, most)
            yield Limit(-pattern, min(most, max(fewest - 1, 0)))
    yield from (limit for limit in problem.shift_limits(duties, roster, 0.0) if limit.most < len(roster) / 2)
    if least := problem.rules.min_units.sum():  # keep enough on duty for all the bases' min_units together
        spare = np.maximum(problem.counts(roster) @ problem.duties.on_duty - least, 0)
        yield from map(Limit, -problem.duties.on_duty[duties].T, spare)
