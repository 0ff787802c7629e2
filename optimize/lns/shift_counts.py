"""Choose how many shifts of each duty a recut has."""

from collections.abc import Iterator

import numpy as np

from ...model.arrays import Floats, Ints
from ..anneal.chain import Chain
from ..milp import Headcount, Stopping, reschedule_shifts
from ..parameters import RECUTS
from ..problem import Limit, Problem
from .shift_effects import Effects, measure_effects, missing


def choose_counts(
    problem: Problem, surrogate: Chain, roster: Ints, damping: float, rng: np.random.Generator, stopping: Stopping
) -> Ints:
    """By duty: the cheapest numbers with which the levels should reach the probe's goal.

    A unit more on duty is taken to give less than was measured by the share `drag`, and a unit fewer to lose more.
    """
    constraints, now, counts = problem.constraints, surrogate.start(roster), problem.counts(roster)
    duties, gains = effects = measure_effects(problem, surrogate, now, rng)
    slope = problem.slopes(roster, now.levels)
    hoped = slope * (RECUTS.optimism * rng.random() + RECUTS.noise * rng.standard_normal(slope.shape[1]))
    price = constraints.once_a_window(
        RECUTS.shortfall_price * problem.period_cost * missing(problem, now.levels) / slope
    )
    asked = np.isfinite(surrogate.targets.levels) & (price > 0)
    gaps = np.log(missing(problem, now.levels)) - np.log(missing(problem, surrogate.targets.levels - hoped))
    cost: Floats = problem.duties.cost[duties] + now.overtime_cost / len(roster)
    counts[duties] += reschedule_shifts(
        counts[duties],
        cost,
        RECUTS.change_price * problem.duties.hour_cost,
        gains[:, asked] * price[asked],
        gaps[asked] * price[asked],
        [
            one._replace(damping=damping * one.damping[asked] * price[asked])
            for one in _headcounts(problem, roster, effects)
        ],
        [*problem.shift_limits(duties, roster, 0.0), *_for_min_units(problem, roster, duties)],
        stopping,
    )
    return counts


def _headcounts(problem: Problem, roster: Ints, effects: Effects) -> Iterator[Headcount]:
    """Effects hold only for a small change in the units of each pool. A drag here is one unit's whole effect."""
    constraints = problem.constraints
    for in_pool, units in zip(problem.in_pool, problem.pool_units(roster), strict=True):
        available = problem.duties.available[effects.duties] * in_pool[effects.duties, None]
        present = np.stack([constraints.pooled(row, available) for row in constraints.rows], axis=1)
        one_unit = np.maximum((effects.gains * present).sum(axis=0), 0) / ((present**2).sum(axis=0) + 1e-300)
        patterns, pattern_of = np.unique(available.T, axis=0, return_inverse=True)
        for index, pattern in enumerate(patterns):
            cells = pattern_of.ravel() == index
            fewest = int(units[cells].min())
            most = max(2, int(RECUTS.reach * fewest))
            weights = np.array([constraints.pooled(row, cells) for row in constraints.rows])
            yield Headcount(pattern, -min(most, max(fewest - 1, 0)), most, one_unit * weights)


def _for_min_units(problem: Problem, roster: Ints, duties: Ints) -> list[Limit]:
    on_duty, least = problem.duties.on_duty, problem.rules.min_units.sum()
    spare = np.maximum(problem.counts(roster) @ on_duty - least, 0)
    return [Limit(-row, most) for row, most in zip(on_duty[duties].T, spare, strict=True)] if least else []
