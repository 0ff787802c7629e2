"""Propose a plan, or better bases for one."""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Literal

from ..model import Evaluation, Instance, Plan, ShiftcubeError, evaluate
from ..model.baseline import baseline_of
from ..model.engines import checked_instance, checked_plan, known_plan
from ..model.errors import TooLargeError, UnstableError
from ..model.trust import gives_the_standards
from .controls import Controls, Progress
from .parameters import TIME
from .problem import Problem
from .result import Proposal
from .search import search
from .stop.clock import Clock


def propose(
    instance: Instance,
    plan: Plan | None = None,
    *,
    budget: float | None = None,
    max_changes: int | None = None,
    verify: bool = True,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Proposal:
    """The cheapest plan that meets every standard or, given a budget, the best service level within it.

    The search starts from `plan`, by default the instance's own. It keeps that plan's fixed rows, and returns nothing
    worse. With `max_changes` it keeps all but so many of that plan's rows, and brings in at most so many.

    It ends after `seconds` (60 if there is no limit at all), after `iterations` moves, when `stop()` is true,
    or on Ctrl-C. With `verify`, the target must hold in simulation too. `loop.py` has the algorithm.
    """
    controls = Controls(seconds, iterations, seed, verify, on_progress, stop)
    return solve(staffing_problem(instance, plan, budget, max_changes), controls)


def locate(
    instance: Instance,
    plan: Plan | None = None,
    *,
    objective: Literal["service-level", "travel"] = "service-level",
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Proposal:
    """Keep a plan's shifts and move its bases, for the best service level or the least mean travel. See `propose`."""
    controls = Controls(seconds, iterations, seed, True, on_progress, stop)
    return solve(location_problem(instance, plan, objective), controls)


def staffing_problem(
    instance: Instance, plan: Plan | None, budget: float | None = None, max_changes: int | None = None
) -> Problem:
    if budget is not None and not 0 <= budget < math.inf:
        raise ShiftcubeError(f"The budget is {budget}. It must be a finite number, and not negative.")
    today = known_plan(instance, plan) if plan or checked_instance(instance).plan else None
    if max_changes is not None and (not isinstance(max_changes, Integral) or max_changes < 0):
        raise ShiftcubeError(f"max_changes is {max_changes}. It must be a whole number, and not negative.")
    if max_changes is not None and today is None:
        raise ShiftcubeError("There is no plan to change. Give one with --plan, or put a plan.csv in the instance.")
    return Problem(instance, today, "cost" if budget is None else "service-level", budget, most_changes=max_changes)


def location_problem(instance: Instance, plan: Plan | None, objective: Literal["service-level", "travel"]) -> Problem:
    if objective not in ("service-level", "travel"):
        raise ShiftcubeError(f"There is no objective called {objective!r}. Choose service-level or travel.")
    return Problem(instance, checked_plan(instance, plan), objective, new_shifts=False)


def solve(problem: Problem, controls: Controls) -> Proposal:
    """Search. Where that is for the same service at less cost, a part of the time goes on what today's cost can buy."""
    clock = controls.clock(problem)
    if not _also_spends_todays_cost(problem, clock):
        result = search(problem, controls, clock)
        assert result is not None
        return result.proposal()
    first_share = 1 - TIME.todays_cost_share
    cheapest = search(problem, controls.for_part(0, first_share), clock.part(first_share))
    assert cheapest is not None
    proposal = cheapest.proposal()
    if clock.stopped or proposal.today is None or proposal.reasons:
        return proposal
    if proposal.evaluation.summary["cost"] > proposal.today.summary["cost"]:
        return proposal
    # The second search improves on the proposal, so that it has a plan that holds from the start.
    best_service = search(
        staffing_problem(problem.instance, proposal.plan, proposal.today.summary["cost"]),
        controls.for_part(first_share, 1),
        clock.part(TIME.todays_cost_share),
        # Shorter simulations would need wider margins, which a plan much like the proposal might not clear.
        longer_checks=first_share / TIME.todays_cost_share if clock.is_timed else 1,
    )
    assert best_service is not None
    found = replace(best_service.proposal(), today=proposal.today) if best_service.meets else None
    return replace(proposal, for_todays_cost=found, interrupted=best_service.interrupted)


def _also_spends_todays_cost(problem: Problem, clock: Clock) -> bool:
    instance = problem.instance
    if not problem.objective.is_cost or problem.most_changes is not None or not problem.may_keep_today:
        return False
    has_time = clock.seconds is None or TIME.todays_cost_share * clock.seconds >= TIME.todays_cost_seconds
    is_known = baseline_of(instance, problem.today).hours != "guessed"
    return has_time and is_known and gives_the_standards(instance, problem.today)


def evaluate_today(instance: Instance, plan: Plan | None, engine: str) -> Evaluation | None:
    """For a search that was resumed from another plan."""
    if plan is None:
        return None
    try:
        return evaluate(
            instance, plan, "auto" if engine == "exact" or instance.overtime_cost else engine, precision=0.005
        )
    except (UnstableError, TooLargeError):
        return None
