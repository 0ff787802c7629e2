"""First rosters: from the loop that joins the shift MILP to the model."""

from collections.abc import Iterator

import numpy as np

from ...model import ShiftcubeError
from ...model.analytic import drives_of
from ...model.arrays import Floats, Ints
from ...model.inputs.dispatch import never_answered
from ..anneal.chain import Chain, Estimate
from ..milp import choose_sites, cover_shifts
from ..parameters import CONSTRUCTION, PACE
from ..problem import LEAD, Problem
from ..stop.time_budget import TimeBudget
from .add_drop import cover_greedily, least_units, trimmed
from .base_assignment import BaseAssigner, place_all
from .from_plan import staff_bases


def fresh_rosters(problem: Problem, chain: Chain, time_budget: TimeBudget) -> Iterator[Estimate]:
    duties = problem.duties
    if problem.most_changes is not None:
        return
    if problem.new_shifts and duties.chosen.any():
        yield from _covering_rosters(problem, chain, time_budget)
        return
    movable = np.array([duties.index[duty] for duty, _ in problem.given if not duty.pinned], np.int64)
    if len(roster := place_all(problem, movable, time_budget.poll)) == len(problem.given):
        yield chain.start(roster)
    if time_budget.has_time_for_a_milp() and (classic := _classic_roster(problem, movable, time_budget)) is not None:
        yield chain.start(classic)


def _covering_rosters(problem: Problem, chain: Chain, time_budget: TimeBudget) -> Iterator[Estimate]:
    """Periods that fall short of any standard tighten the MILP's needs, and periods with slack loosen them."""
    duties, constraints, area = problem.duties, problem.constraints, problem.area
    target, assigner = (
        np.maximum(constraints.target, chain.targets.levels),
        BaseAssigner(problem, poll=time_budget.poll),
    )
    if not problem.objective.is_cost:
        target[LEAD] = np.where(
            constraints.window_sums(constraints.calls)[LEAD] > 0,
            CONSTRUCTION.of_ceiling * constraints.ceiling[LEAD],
            -np.inf,
        )
    staff_bases(problem, assigner)
    tied = ~(problem.instance.may_serve[None] & ~area.pools[:, None]).any(axis=2)  # [pool, priority]
    load = tied @ duties.priority_load
    wanted = (target.max(axis=0)[duties.period] > -np.inf) & (duties.period >= 0) & (load > 0)
    needs = np.maximum(np.ceil(load + np.sqrt(load)), least_units(problem)) * wanted
    tried: set[bytes] = set()
    overtime_a_shift = 0.0
    while needs.tobytes() not in tried and len(tried) < CONSTRUCTION.most_covers:
        time_share = 1 if len(tried) < CONSTRUCTION.least_covers else CONSTRUCTION.time_share
        if tried and time_budget.clock.progress >= time_share:
            return
        tried.add(needs.tobytes())
        estimate = trimmed(
            problem, chain, _cover_and_place(problem, assigner.roster, needs, overtime_a_shift, time_budget)
        )
        overtime_a_shift = estimate.overtime_cost / len(estimate.roster)
        yield estimate
        needs = _next_needs(problem, needs, estimate, target) * wanted


def _next_needs(problem: Problem, needs: Floats, estimate: Estimate, target: Floats) -> Floats:
    """[pool, cell]."""
    slopes = problem.slopes(
        estimate.roster, (estimate.levels + np.where(np.isfinite(target), target, estimate.levels)) / 2
    )
    units_short, now = problem.units_short((target - estimate.levels) / slopes), problem.pool_units(estimate.roster)
    rise = np.minimum(np.ceil(units_short), 2 + now // CONSTRUCTION.most_rise)
    fall = np.ceil(CONSTRUCTION.slack_used * units_short - CONSTRUCTION.slack_rounding)
    fall = np.maximum(fall, -1 - now // CONSTRUCTION.most_fall)
    return np.asarray(
        np.maximum(np.where(units_short > 0, now + rise, np.minimum(now, needs) + fall), least_units(problem))
    )


def _classic_roster(problem: Problem, duties: Ints, time_budget: TimeBudget) -> Ints | None:
    """The fixed rows and these duties, if units are rarely busy, nothing changes with time, and the MILP is small."""
    instance, bases, lead = problem.instance, problem.duties.bases, problem.instance.lead.priority or 0
    calls = instance.demand.atom_calls
    light = problem.duties.load.max() <= CONSTRUCTION.light_load * len(duties)
    if not problem.duties.steady or not light or bases * len(calls) > CONSTRUCTION.most_location_pairs:
        return None
    minutes = instance.geographies[0].minutes
    worth = (
        minutes.max(axis=0) - minutes if problem.objective.counts_minutes else drives_of(instance).in_time[0, lead, 0]
    )
    held = np.bincount(problem.pinned % bases, minlength=bases) > 0
    most = min(len(duties) + int(held.sum()), problem.rules.open_bases)
    stopping = time_budget.stopping(PACE.location_share, CONSTRUCTION.nodes)
    opened = choose_sites(worth * calls / calls.mean(), held, problem.rules.capacity > 0, most, stopping)
    if opened is None:
        return None
    assigner, sites = BaseAssigner(problem), iter(np.flatnonzero(opened & ~held).tolist())
    placed = all(assigner.place(duty, next(sites, None)) for duty in duties.tolist())
    return assigner.roster if placed else None


def _cover_and_place(
    problem: Problem, kept: Ints, needs: Floats, overtime_a_shift: float, time_budget: TimeBudget
) -> Ints:
    duties, chosen = problem.duties, np.flatnonzero(problem.duties.chosen)
    needs, counts = needs - problem.pool_units(kept), None
    if time_budget.has_time_for_a_milp():
        calls, dearest = duties.call_rate * duties.minutes, duties.cost.max() + duties.hour_cost
        counts = cover_shifts(
            needs.ravel(),
            np.hstack([duties.available[chosen] * in_pool[chosen, None] for in_pool in problem.in_pool]),
            duties.cost[chosen],
            problem.shift_limits(chosen, kept, overtime_a_shift),
            CONSTRUCTION.missing_price * dearest * np.tile(1 + calls / calls.max(), len(needs)),
            time_budget.stopping(PACE.cover_share, CONSTRUCTION.nodes),
        ).counts
    if counts is None:
        assigner = BaseAssigner(problem, kept, time_budget.poll)
        cover_greedily(problem, assigner, needs, overtime_a_shift)
        roster = assigner.roster
    else:
        roster = place_all(problem, np.repeat(chosen, counts), time_budget.poll, kept)
    for duty in chosen[np.argsort(duties.cost[chosen], kind="stable")]:
        if len(roster):
            return roster
        roster = place_all(problem, np.array([duty]), time_budget.poll)
    if not len(roster):
        raise NoRoomError(problem)
    return roster


class NoRoomError(ShiftcubeError):
    def __init__(self, problem: Problem, best: Ints | None = None) -> None:
        """`best` is a roster that some priority could never be sent a unit from."""
        what = "even one unit" if problem.new_shifts else "the plan's units"
        if best is not None:
            priority, setting = next(never_answered(problem.instance, problem.plan(best)))
            name = problem.instance.priorities[priority].name
            what = (
                f"a unit that may serve priority {name!r}"
                if setting == "units"
                else f"more units than the reserve of priority {name!r}"
            )
        budget = "" if problem.budget is None else "the budget, "
        changes = "" if problem.most_changes is None else "--max-changes, "
        super().__init__(
            f"The limits leave no room for {what}. Check {budget}{changes}[limits] and the bases' capacity."
        )
