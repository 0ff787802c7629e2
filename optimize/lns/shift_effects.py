"""What one more shift of each duty adds to each level, as the surrogate measures it.

All the duties of a unit type are tried at one base, so that they differ only in their hours and their handovers.
"""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ..problem import WORKLOAD, Problem
from ..surrogate.estimate import Estimate, Surrogate
from ..surrogate.gains import importance, marginal_gains

_MOST_ESTIMATES = 64
_TAIL_MINUTES = 180  # for which a shift is felt after its end


class Effects(NamedTuple):
    """The duties that were measured, and what one more of each adds."""

    duties: Ints
    gains: Floats  # [duty, constraint, period]: the fall in the logarithm of what the level lacks of its ceiling


def missing(problem: Problem, levels: Floats) -> Floats:
    """Return what each level lacks of its ceiling, kept far enough above 0 for its logarithm to be steady."""
    return np.asarray(np.maximum(problem.constraints.ceiling - levels, 0) + 0.002)


def measure_effects(problem: Problem, surrogate: Surrogate, now: Estimate, rng: np.random.Generator) -> Effects:
    """Measure the duties that a roster has, and as many others as there are estimates to spare for."""
    duties, felt = problem.duties, _periods_felt(problem)
    bases, before = _best_bases(problem, now), _missing_by_standard(problem, now.levels)
    offered = rng.permutation(np.flatnonzero(duties.chosen))
    offered = offered[np.argsort(problem.counts(now.roster)[offered] == 0, kind="stable")]
    gains: dict[int, Floats] = {}
    for group in _apart(offered, felt)[:_MOST_ESTIMATES]:
        keys = [duty * duties.bases + bases[duties.unit_type[duty]] for duty in group]
        after = _missing_by_standard(problem, surrogate.estimate(np.sort(np.append(now.roster, keys))).levels)
        gains |= {duty: np.log(before / after) * felt[duty] for duty in group}
    measured = np.array(sorted(gains))
    effects = Effects(measured, np.array([gains[duty] for duty in measured]))
    # Once the shifts have good bases, workloads go by the number of units.
    for row in np.flatnonzero(problem.constraints.table.numerator == WORKLOAD).tolist():
        share = duties.available[measured] / np.maximum(problem.available(now.roster), 1)
        effects.gains[:, row] = problem.constraints.pooled(row, share)
    return effects


def _best_bases(problem: Problem, now: Estimate) -> Ints:
    """Return, for each unit type, the base at which one more unit would do most over the cycle."""
    rows, weights = importance(now)
    adding = np.tensordot(weights, [one.adding for one in marginal_gains(problem, now, rows)], 1)
    return np.asarray(np.where(problem.rules.capacity > 0, adding @ problem.duties.minutes, -np.inf).argmax(axis=1))


def _missing_by_standard(problem: Problem, levels: Floats) -> Floats:
    """Add up the calls that a standard misses in all its districts, since moving bases shares a gain among them."""
    constraints = problem.constraints
    together = np.array([[one.standard is other.standard for other in constraints.all] for one in constraints.all])
    return np.asarray(together @ (missing(problem, levels) * constraints.window_sums(constraints.calls)) + 1e-300)


def _periods_felt(problem: Problem) -> Bools:
    """Mark [duty, period] from the period before a shift starts, whose queue it takes, until hours after it ends."""
    on_duty = problem.by_period(problem.duties.on_duty) > 0
    tail = -(-_TAIL_MINUTES // problem.instance.slot_minutes)
    felt = np.any([np.roll(on_duty, lag, axis=1) for lag in range(-1, tail + 1)], axis=0)
    for window in np.unique(problem.constraints.table.window).tolist():
        firsts = np.arange(0, felt.shape[1], window)
        felt = np.logical_or.reduceat(felt, firsts, axis=1)[:, np.arange(felt.shape[1]) // window]
    return np.asarray(felt)


def _apart(duties: Ints, felt: Bools) -> list[list[int]]:
    """Sort duties into groups whose members are felt in different periods, so that one estimate measures them all."""
    groups: list[list[int]] = []
    for duty in duties.tolist():
        group = next((group for group in groups if not (felt[group] & felt[duty]).any()), None)
        if group is None:
            groups.append([duty])
        else:
            group.append(duty)
    return groups
