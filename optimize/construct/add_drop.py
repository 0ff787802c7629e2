"""Add or drop shifts greedily, until a roster meets its targets or fits its budget."""

from collections.abc import Callable

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.polling import Poll
from ..parameters import CONSTRUCTION
from ..problem import WORKLOAD, Problem
from ..surrogate.estimate import Estimate, Surrogate
from ..surrogate.gains import importance, marginal_gains, missed_calls
from .base_assignment import BaseAssigner


def add_shifts(
    problem: Problem, surrogate: Surrogate, roster: Ints, poll: Poll, clearance: Floats | float = 0.0
) -> Ints:
    """Add shifts until the surrogate clears its targets by `clearance`, or the rules allow no more.

    Under a budget it goes on for as long as one more shift is affordable and does any good.
    """
    if not problem.duties.chosen.any():
        return roster
    constraints, target = problem.constraints, surrogate.targets.levels
    target = np.minimum(target + clearance, np.maximum(target, constraints.ceiling - clearance))
    is_workload = constraints.table.numerator == WORKLOAD
    assigner = BaseAssigner(problem, roster, poll)
    passes = CONSTRUCTION.most_passes * (1 + (is_workload.any() or problem.budget is not None))
    for _ in range(passes):
        estimate = surrogate.estimate(assigner.roster)
        short, needs = _needs(problem, estimate, np.where(is_workload[:, None], -np.inf, target))
        if needs.any():
            assigner.correct(missed_calls(problem, estimate, short))
            cover_greedily(problem, assigner, needs, estimate.overtime_cost / len(estimate.roster))
        if is_workload.any() and len(assigner.roster) == len(estimate.roster):
            _relieve(problem, assigner, estimate, -target[is_workload][0])
        if len(assigner.roster) == len(estimate.roster):
            break
    return assigner.roster


def _needs(problem: Problem, estimate: Estimate, target: Floats) -> tuple[Ints, Floats]:
    """Return the constraints that want more units, and how many to add in one pass, as [pool, cell]."""
    constraints, most = problem.constraints, 1 + problem.pool_units(estimate.roster) // CONSTRUCTION.units_a_change
    slope = problem.slopes(estimate.roster, estimate.levels)
    units = (target - estimate.levels) / slope
    if problem.budget is not None and not (units > 0).any():
        # The objective wants units in proportion to the calls that one more would save in each period.
        row = constraints.objective_row
        missing = np.maximum(constraints.ceiling - estimate.levels, 0)[row]
        gain = np.minimum(slope[row], missing) * constraints.calls[row] / constraints.calls[row].sum()
        worthwhile = gain * len(gain) > CONSTRUCTION.least_gain
        units[row] = most.max() * worthwhile * (gain / (gain.max() + 1e-300)) ** 2
        needs = problem.units_short(units).clip(0, most)
    else:
        needs = np.ceil(problem.units_short(units).clip(0, most))
    return np.flatnonzero((units > 0).any(axis=1)), needs * (problem.duties.period >= 0)


def cover_greedily(problem: Problem, assigner: BaseAssigner, needs: Floats, overtime_a_shift: float = 0.0) -> None:
    """Add shifts until each [pool, cell] has so many more units, as far as the rules allow. The neediest go first."""
    duties, needs, offered = problem.duties, needs.copy(), problem.duties.chosen.copy()
    while True:
        urgency = np.sqrt(np.maximum(needs, 0)) * duties.minutes
        worth = offered * (urgency @ duties.available.T * problem.in_pool).sum(axis=0) / (duties.cost + 1e-9)
        if not worth.any():
            return
        duty = int(worth.argmax())
        if assigner.place(duty, overtime_a_shift=overtime_a_shift):
            needs[problem.in_pool[:, duty]] -= duties.available[duty]
        else:
            offered[duty] = False


def _relieve(problem: Problem, assigner: BaseAssigner, estimate: Estimate, limits: Floats) -> None:
    """Put a like shift beside each of the most overworked, or as near as there is room. `limits` are by period."""
    duties, roster, workloads = problem.duties, estimate.roster, estimate.workloads
    relieved = np.zeros(len(duties.minutes), np.int64)
    most = 1 + problem.available(roster) // CONSTRUCTION.units_a_change
    for row in np.argsort(-workloads, kind="stable").tolist():
        duty, base = divmod(int(roster[row]), duties.bases)
        cells = (duties.available[duty] > 0) & (duties.period >= 0)
        if cells.any() and workloads[row] > limits[duties.period[cells]].min() and (relieved < most)[cells].all():
            like = duty if duties.chosen[duty] else int(duties.similar[duty, 0])
            if any(assigner.place_at(like, site) for site in [base, *duties.near[base].tolist()]):
                relieved += duties.available[like]


def drop_shifts(
    problem: Problem, surrogate: Surrogate, roster: Ints, value: Callable[[float, Floats], float] | None = None
) -> Estimate:
    """Drop the shifts that do least for their cost, until the roster fits the budget with its overtime.

    Given a `value` to minimise, from a cost and levels, it also drops those that lower it and that no target needs.
    """
    now, at_once = surrogate.estimate(roster), 1 + len(roster) // CONSTRUCTION.units_a_change
    while at_once and (value or now.cost > problem.rules.budget):
        excess = now.cost - problem.rules.budget
        rows = _least_useful(problem, now, at_once, excess if excess > 0 else np.inf)
        if not rows:
            break
        fewer = surrogate.estimate(np.delete(now.roster, rows))
        is_better = value and value(fewer.cost, fewer.levels) < value(now.cost, now.levels)
        if excess > 0 or (is_better and fewer.shortfall <= now.shortfall):
            now = fewer
        else:
            at_once //= 2
    return now


def _least_useful(problem: Problem, estimate: Estimate, most: int, enough: float) -> list[int]:
    """Return up to so many rows that do least for their cost and can all go, stopping once they save `enough`."""
    duties, roster, (constraints, weights) = problem.duties, estimate.roster, importance(estimate)
    losses = [gains.removing for gains in marginal_gains(problem, estimate, constraints)]
    calls_lost = np.tensordot(weights, losses, 1) @ (duties.call_rate * duties.minutes) if losses else 0.0
    saved = duties.cost[duties.duty_of(roster)] + estimate.overtime_cost / len(roster) + 1e-9
    violation, rows = problem.violation(roster), list[int]()
    for row in np.argsort(calls_lost / saved, kind="stable").tolist():
        if len(rows) == min(most, len(roster) - 1) or saved[rows].sum() >= enough:
            break
        may_go = duties.droppable[duties.duty_of(roster[row])]
        if may_go and problem.violation(np.delete(roster, [*rows, row])) <= violation:
            rows.append(row)
    return rows
