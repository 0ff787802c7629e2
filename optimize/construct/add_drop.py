"""Add or drop shifts greedily, until a roster meets the goal or fits the budget."""

from collections.abc import Callable

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.polling import Poll
from ..anneal.chain import Chain, Estimate
from ..anneal.moves import options_of
from ..parameters import BUDGETS, CONSTRUCTION, OUT_OF_REACH, SLOPES
from ..problem import LEAD, UNANSWERED, WORKLOAD, Problem
from ..surrogate.gains import importance, marginal_gains, missed_calls
from .base_assignment import BaseAssigner


def least_units(problem: Problem) -> Ints:
    """[pool, 1]: with which each priority can be sent one."""
    least = np.ones((len(problem.in_pool), 1), np.int64)
    least[0] += problem.rules.reserve.max(initial=0)
    return least


def answering(problem: Problem, roster: Ints, poll: Poll) -> Ints:
    """The roster, with shifts added for any priority that it could never send a unit to, as far as the rules allow."""
    if problem.violation(roster) < UNANSWERED or not problem.duties.chosen.any():
        return roster
    assigner, units = BaseAssigner(problem, roster, poll), problem.pool_units(roster)
    cover_greedily(problem, assigner, (least_units(problem) - units).astype(float) * (problem.duties.call_rate > 0))
    return assigner.roster


def cover_greedily(problem: Problem, assigner: BaseAssigner, needs: Floats, overtime_a_shift: float = 0.0) -> None:
    """Place shifts until each [pool, cell] has so many more units, as far as the rules allow. Neediest first."""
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


def topped_up(problem: Problem, chain: Chain, roster: Ints, clearance: float, poll: Poll) -> Ints:
    """The roster with shifts added until the estimate clears the chain's goal by so much, as far as the rules allow."""
    duties, assigner = problem.duties, BaseAssigner(problem, roster, poll)
    target = chain.targets.levels
    target = np.minimum(target + clearance, np.maximum(target, problem.constraints.ceiling - clearance))
    on_workload = problem.constraints.table.numerator == WORKLOAD
    for _ in range(CONSTRUCTION.most_covers * (1 + on_workload.any()) if duties.chosen.any() else 0):
        roster = assigner.roster
        levels = chain.start(roster).levels
        short = np.where(on_workload[:, None], -np.inf, target - levels)
        units = problem.units_short(short / problem.slopes(roster, levels))
        needs = np.ceil(units.clip(0, 1 + problem.pool_units(roster) // CONSTRUCTION.most_top_up)) * (
            duties.period >= 0
        )
        if needs.any():
            assigner.correct(missed_calls(problem, chain, roster, np.flatnonzero((short > 0).any(axis=1))))
            cover_greedily(problem, assigner, needs)
        elif on_workload.any():
            _relieve(problem, assigner, roster, chain.row_workloads, -target[on_workload][0])
        if len(assigner.roster) == len(roster):
            break
    return assigner.roster


def _relieve(problem: Problem, assigner: BaseAssigner, roster: Ints, workloads: Floats, limits: Floats) -> None:
    """Put a like unit beside each of the most overworked, or as near as there is room. `limits` are by period."""
    duties, options, relieved = (
        problem.duties,
        options_of(problem.duties),
        np.zeros(len(problem.duties.minutes), np.int64),
    )
    most = 1 + problem.available(roster) // CONSTRUCTION.most_top_up
    for row in np.argsort(-workloads, kind="stable").tolist():
        duty, base = divmod(int(roster[row]), duties.bases)
        cells = (duties.available[duty] > 0) & (duties.period >= 0)
        if cells.any() and workloads[row] > limits[duties.period[cells]].min() and (relieved < most)[cells].all():
            like = duty if duties.chosen[duty] else int(options.similar[duty, 0])
            if any(assigner.place_at(like, site) for site in [base, *options.near[base].tolist()]):
                relieved += duties.available[like]


def trimmed(problem: Problem, chain: Chain, roster: Ints) -> Estimate:
    """Start the chain from the roster, less the shifts that do least for their cost if overtime breaks the budget."""
    estimate = chain.start(roster)
    while (excess := estimate.cost - problem.rules.budget) > 0:
        rows, saved = _least_useful(problem, chain, estimate, 1 + len(estimate.roster) // BUDGETS.shifts_a_drop)
        if not rows:
            break
        estimate = chain.start(np.delete(estimate.roster, rows[: np.cumsum(saved).searchsorted(excess) + 1]))
    return estimate


def thinned(problem: Problem, chain: Chain, roster: Ints, value: Callable[[float, Floats], float]) -> Ints:
    """The roster, less those shifts that the chain's goal does not need and whose `value` is less than their cost."""

    def shortfall(estimate: Estimate) -> float:
        return float(np.maximum(chain.targets.levels - estimate.levels, 0).sum())

    now, at_once = chain.start(roster), 1 + len(roster) // OUT_OF_REACH.shifts_a_drop
    while at_once and (rows := _least_useful(problem, chain, now, at_once)[0]):
        fewer = chain.start(np.delete(now.roster, rows))
        if shortfall(fewer) <= shortfall(now) and value(fewer.cost, fewer.levels) < value(now.cost, now.levels):
            now = fewer
        else:
            now, at_once = chain.start(now.roster), at_once // 2
    return now.roster


def _least_useful(problem: Problem, chain: Chain, estimate: Estimate, most: int) -> tuple[list[int], Floats]:
    """The rows of the chain's current roster that do least for their cost and can all be dropped; and that cost."""
    duties, roster, (gauges, weights) = problem.duties, estimate.roster, importance(chain, estimate)
    losses = [gains.removing for gains in marginal_gains(problem, chain, estimate, gauges)]
    calls_lost = np.tensordot(weights, losses, 1) @ (duties.call_rate * duties.minutes) if losses else 0.0
    saved = duties.cost[roster // duties.bases] + estimate.overtime_cost / len(roster) + 1e-9
    violated, rows = problem.violation(roster), list[int]()
    for row in np.argsort(calls_lost / saved, kind="stable").tolist():
        if len(rows) == min(most, len(roster) - 1):
            break
        if (
            duties.droppable[roster[row] // duties.bases]
            and problem.violation(np.delete(roster, [*rows, row])) <= violated
        ):
            rows.append(row)
    return rows, saved[rows]


def filled(problem: Problem, estimate: Estimate, poll: Poll) -> Ints:
    """The roster with shifts added, where most calls are missed, for as long as the budget has room for one."""
    duties, assigner = problem.duties, BaseAssigner(problem, estimate.roster, poll)
    overtime_a_shift = estimate.overtime_cost / len(estimate.roster)
    calls = duties.call_rate * duties.minutes * (duties.period >= 0)
    missing = np.maximum(problem.constraints.ceiling - estimate.levels, 0)[LEAD, duties.period] * calls / calls.sum()
    on_duty, offered = problem.available(estimate.roster), duties.chosen & (problem.constraints.may_serve(LEAD) > 0)
    while True:
        share = np.minimum(SLOPES.most_share, SLOPES.units_to_close / np.maximum(on_duty, 1))
        gain = duties.available @ (missing * share)
        worth = offered * (gain > BUDGETS.least_gain) * gain / (duties.cost + overtime_a_shift + 1e-9)
        if not worth.any():
            return assigner.roster
        duty = int(worth.argmax())
        if assigner.place(duty, overtime_a_shift=overtime_a_shift):
            missing *= 1 - share * duties.available[duty]
            on_duty += duties.available[duty]
        else:
            offered[duty] = False
