"""First rosters, from a loop that covers each period's need for units and lets the surrogate revise the needs."""

from collections.abc import Iterator

import numpy as np

from ...model import ShiftcubeError
from ...model.arrays import Floats, Ints
from ...model.inputs.dispatch import never_answered
from ..milp import cover_shifts
from ..parameters import CONSTRUCTION, TIME
from ..problem import LEAD, Problem
from ..stop.time_budget import TimeBudget
from ..surrogate.estimate import Estimate, Surrogate
from .add_drop import cover_greedily, drop_shifts
from .base_assignment import BaseAssigner, place_all
from .from_plan import staff_bases


def fresh_rosters(problem: Problem, surrogate: Surrogate, time_budget: TimeBudget) -> Iterator[Estimate]:
    """Build rosters that owe nothing to today's plan but its fixed rows or, if only bases may change, its shifts."""
    duties = problem.duties
    if problem.most_changes is not None:
        return
    if problem.new_shifts and duties.chosen.any():
        yield from _covering_rosters(problem, surrogate, time_budget)
        return
    movable = np.array([duties.index[duty] for duty, _ in problem.given if not duty.pinned], np.int64)
    if len(roster := place_all(problem, movable, time_budget.poll)) == len(problem.given):
        yield surrogate.estimate(roster)


def _covering_rosters(problem: Problem, surrogate: Surrogate, time_budget: TimeBudget) -> Iterator[Estimate]:
    """Cover the needs again and again. Periods that fall short raise their needs, and periods with slack lower them.

    The first passes are greedy. The MILP takes over if there is time to load it within the share for first rosters.
    """
    duties, constraints, clock = problem.duties, problem.constraints, time_budget.clock
    target = np.maximum(constraints.target, surrogate.targets.levels)
    if not problem.objective.is_cost:
        has_calls = constraints.window_sums(constraints.calls)[LEAD] > 0
        target[LEAD] = np.where(has_calls, constraints.usual_levels[LEAD], -np.inf)
    staff_bases(problem, assigner := BaseAssigner(problem, poll=time_budget.poll))
    is_confined = ~(problem.instance.may_serve[None] & ~problem.area.pools[:, None]).any(axis=2)  # [pool, priority]
    load = is_confined @ duties.priority_load
    wanted = (target.max(axis=0)[duties.period] > -np.inf) & (duties.period >= 0) & (load > 0)
    needs = np.maximum(np.ceil(load + np.sqrt(load)), problem.least_units) * wanted  # square-root staffing
    overtime_a_shift = 0.0
    for by_milp in (False, True):
        if by_milp and not time_budget.has_time_for_a_milp(CONSTRUCTION.share - clock.progress):
            return
        tried: set[bytes] = set()
        while needs.tobytes() not in tried and len(tried) < CONSTRUCTION.most_passes // 2:
            tried.add(needs.tobytes())
            roster = _covered(problem, assigner.roster, needs, overtime_a_shift, time_budget, by_milp)
            yield (estimate := drop_shifts(problem, surrogate, roster))
            if clock.progress >= CONSTRUCTION.share:
                return
            overtime_a_shift = estimate.overtime_cost / len(estimate.roster)
            needs = _next_needs(problem, needs, estimate, target) * wanted


def _next_needs(problem: Problem, needs: Floats, estimate: Estimate, target: Floats) -> Floats:
    """Revise the needs [pool, cell] by how far the estimate of their cover is from the targets."""
    halfway = (estimate.levels + np.where(np.isfinite(target), target, estimate.levels)) / 2
    units_short = problem.units_short((target - estimate.levels) / problem.slopes(estimate.roster, halfway))
    now = problem.pool_units(estimate.roster)
    raised = now + np.minimum(np.ceil(units_short), 2 + now // 2)
    spare = np.floor(0.2 - CONSTRUCTION.slack_used * units_short)  # most of a spare unit counts as one
    lowered = np.minimum(now, needs) - np.minimum(spare, 1 + now // 4)
    return np.asarray(np.maximum(np.where(units_short > 0, raised, lowered), problem.least_units))


def _covered(
    problem: Problem, kept: Ints, needs: Floats, overtime_a_shift: float, time_budget: TimeBudget, by_milp: bool
) -> Ints:
    """Add shifts to the `kept` roster until it covers the needs as far as the rules allow. It has at least one."""
    duties, chosen = problem.duties, np.flatnonzero(problem.duties.chosen)
    needs, counts = needs - problem.pool_units(kept), None
    if by_milp:
        calls, dearest = duties.call_rate * duties.minutes, duties.cost.max() + duties.hour_cost
        counts = cover_shifts(
            needs.ravel(),
            np.hstack([duties.available[chosen] * in_pool[chosen, None] for in_pool in problem.in_pool]),
            duties.cost[chosen],
            problem.shift_limits(chosen, kept, overtime_a_shift),
            2 * dearest * np.tile(1 + calls / calls.max(), len(needs)),  # a need that is missed costs more than a shift
            time_budget.stopping(TIME.cover_share, CONSTRUCTION.nodes),
        ).counts
    if counts is None:
        cover_greedily(problem, assigner := BaseAssigner(problem, kept, time_budget.poll), needs, overtime_a_shift)
        roster = assigner.roster
    else:
        roster = place_all(problem, np.repeat(chosen, counts), time_budget.poll, kept)
    cheapest_first = iter(chosen[np.argsort(duties.cost[chosen], kind="stable")].tolist())
    while not len(roster):
        if (duty := next(cheapest_first, None)) is None:
            raise NoRoomError(problem)
        roster = place_all(problem, np.array([duty]), time_budget.poll)
    return roster


class NoRoomError(ShiftcubeError):
    """The limits allow no plan at all."""

    def __init__(self, problem: Problem, best: Ints | None = None) -> None:
        """`best` is the best roster that they do allow, if some priority could never be sent a unit from it."""
        what = "even one unit" if problem.new_shifts else "the plan's units"
        if best is not None:
            priority, setting = next(never_answered(problem.instance, problem.plan(best)))
            name = problem.instance.priorities[priority].name
            what = (
                f"a unit that may serve priority {name!r}"
                if setting == "units"
                else f"more units than the reserve of priority {name!r}"
            )
        budget = "" if problem.budget is None else "the number of people, " if problem.people else "the budget, "
        changes = "" if problem.most_changes is None else "--max-changes, "
        super().__init__(
            f"The limits leave no room for {what}. Check {budget}{changes}[limits] and the bases' capacity."
        )
