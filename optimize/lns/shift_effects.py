"""What one more shift of each duty adds to each level, measured with the quick estimate.

All of a type are tried at one base. Their differences are then those of their hours and handovers alone.
"""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ..anneal.chain import Chain, Estimate
from ..parameters import RECUTS
from ..problem import WORKLOAD, Problem
from ..surrogate.gains import importance, marginal_gains


class Effects(NamedTuple):
    duties: Ints
    gains: Floats  # [duty, gauge, period]: the fall in the logarithm of what the level lacks of its ceiling


def missing(problem: Problem, levels: Floats) -> Floats:
    return np.asarray(np.maximum(problem.constraints.ceiling - levels, 0) + RECUTS.least_missing)


def measure_effects(problem: Problem, surrogate: Chain, now: Estimate, rng: np.random.Generator) -> Effects:
    """Of the duties in the probe's current roster, and of as many others as there are estimates to spare for."""
    duties, felt = problem.duties, _periods_felt(problem)
    bases, before = _best_bases(problem, surrogate, now), _missing_by_standard(problem, now.levels)
    offered = rng.permutation(np.flatnonzero(duties.chosen))
    offered = offered[np.argsort(problem.counts(now.roster)[offered] == 0, kind="stable")]
    gains: dict[int, Floats] = {}
    for group in _apart(offered, felt)[: RECUTS.most_probes]:
        keys = [duty * duties.bases + bases[duties.unit_type[duty]] for duty in group]
        after = _missing_by_standard(problem, surrogate.start(np.sort(np.append(now.roster, keys))).levels)
        gains |= {duty: np.log(before / after) * felt[duty] for duty in group}
    measured = np.array(sorted(gains))
    effects = Effects(measured, np.array([gains[duty] for duty in measured]))
    for row in np.flatnonzero(
        problem.constraints.table.numerator == WORKLOAD
    ).tolist():  # it goes by the numbers, once they are placed
        share = duties.available[measured] / np.maximum(problem.available(now.roster), 1)
        effects.gains[:, row] = problem.constraints.pooled(row, share)
    return effects


def _best_bases(problem: Problem, surrogate: Chain, now: Estimate) -> Ints:
    """By unit type."""
    rows, weights = importance(surrogate, now)
    adding = np.tensordot(weights, [one.adding for one in marginal_gains(problem, surrogate, now, rows)], 1)
    return np.asarray(np.where(problem.rules.capacity > 0, adding @ problem.duties.minutes, -np.inf).argmax(axis=1))


def _missing_by_standard(problem: Problem, levels: Floats) -> Floats:
    """A standard's districts are taken together, since placing shares a gain or a loss among them."""
    constraints = problem.constraints
    together = np.array(
        [[one.standard is other.standard for other in constraints.all] for one in constraints.all], float
    )
    return np.asarray(together @ (missing(problem, levels) * constraints.window_sums(constraints.calls)) + 1e-300)


def _periods_felt(problem: Problem) -> Bools:
    """[duty, period]: from the period before it starts, whose queue it takes, to some hours after it ends."""
    constraints = problem.constraints
    on_duty = problem.by_period(problem.duties.on_duty) > 0
    tail = -(-RECUTS.tail_minutes // problem.instance.slot_minutes)
    felt = np.any([np.roll(on_duty, lag, axis=1) for lag in range(-1, tail + 1)], axis=0)
    for window in np.unique(constraints.table.window).tolist():
        firsts = np.arange(0, felt.shape[1], window)
        felt = np.logical_or.reduceat(felt, firsts, axis=1)[:, np.arange(felt.shape[1]) // window]
    return np.asarray(felt)


def _apart(duties: Ints, felt: Bools) -> list[list[int]]:
    """In groups that are felt in different periods, so that one estimate measures them all."""
    groups: list[list[int]] = []
    for duty in duties.tolist():
        group = next((group for group in groups if not (felt[group] & felt[duty]).any()), None)
        if group is None:
            groups.append([duty])
        else:
            group.append(duty)
    return groups
