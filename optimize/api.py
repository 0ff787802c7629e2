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
from .head_count_limit import best_for_people
from .parameters import TIME
from .problem import Problem
from .result import Proposal
from .rota import rules_of
from .search import search
from .stop.clock import Clock


def propose(
    instance: Instance,
    plan: Plan | None = None,
    *,
    budget: float | None = None,
    people: int | None = None,
    max_changes: int | None = None,
    verify: bool = True,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Proposal:
    """Search for the cheapest plan that meets every standard or, given a budget, the best service level within it.

    The proposal keeps the fixed rows of today's plan, and is no worse than that plan.

    Args:
        instance: The service, from `load_instance`.
        plan: Today's plan. By default it is the instance's own, if that has one.
        budget: The most that the plan may cost for one cycle, with its overtime.
        people: In place of a budget, the most people that the plan's rotas may need. The instance needs [staffing].
        max_changes: The most of today's rows that may go, and the most new rows that may be brought in.
        verify: Whether the plan must meet the standards in simulation too.
        seconds: The time to search for. It is 60 if `iterations` is not given either.
        iterations: The number of moves to try. With a seed, the search then repeats exactly.
        seed: The seed of the search's random numbers.
        on_progress: A function that is called every so often with a `Progress`.
        stop: A function that ends the search when it returns true, as Ctrl-C does.

    Returns:
        The best plan found, with its figures and the reasons for any standard that it misses.

    Raises:
        ShiftcubeError: If an argument is wrong, the limits allow no plan, or the problem is too large for the time.
    """
    controls = Controls(seconds, iterations, seed, verify, on_progress, stop)
    return solve(staffing_problem(instance, plan, budget, max_changes, people), controls)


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
    """Keep a plan's shifts and move its bases, for the best service level or the least mean drive.

    Args:
        instance: The service, from `load_instance`.
        plan: The plan whose shifts are kept. By default it is the instance's own. Its fixed rows keep their bases too.
        objective: `"service-level"` or `"travel"`.
        seconds: The time to search for. It is 60 if `iterations` is not given either.
        iterations: The number of moves to try. With a seed, the search then repeats exactly.
        seed: The seed of the search's random numbers.
        on_progress: A function that is called every so often with a `Progress`.
        stop: A function that ends the search when it returns true, as Ctrl-C does.

    Returns:
        The best plan found, with its figures and the reasons for any other standard that it misses.

    Raises:
        ShiftcubeError: If an argument is wrong, there is no plan, or the problem is too large for the time.
    """
    controls = Controls(seconds, iterations, seed, True, on_progress, stop)
    return solve(location_problem(instance, plan, objective), controls)


def staffing_problem(
    instance: Instance,
    plan: Plan | None,
    budget: float | None = None,
    max_changes: int | None = None,
    people: int | None = None,
) -> Problem:
    """Check the arguments of `propose`, and return its problem."""
    if budget is not None and not 0 <= budget < math.inf:
        raise ShiftcubeError(f"The budget is {budget}. It must be a finite number, and not negative.")
    today = known_plan(instance, plan) if plan or checked_instance(instance).plan else None
    if max_changes is not None and (not isinstance(max_changes, Integral) or max_changes < 0):
        raise ShiftcubeError(f"max_changes is {max_changes}. It must be a whole number, and not negative.")
    if max_changes is not None and today is None:
        raise ShiftcubeError("There is no plan to change. Give one with --plan, or put a plan.csv in the instance.")
    if people is not None:
        check_people(instance, people, budget)
        return Problem(instance, today, "service-level", most_changes=max_changes, people=int(people))
    return Problem(instance, today, "cost" if budget is None else "service-level", budget, most_changes=max_changes)


def check_people(instance: Instance, people: int, budget: float | None) -> None:
    """Raise `ShiftcubeError` unless a search of this instance can be limited to so many people."""
    if budget is not None:
        raise ShiftcubeError("A search can be limited by a budget or by people, and not by both. Give one.")
    if not isinstance(people, Integral) or people < 1:
        raise ShiftcubeError(f"people is {people}. It must be a whole number from 1.")
    rules_of(instance)


def location_problem(instance: Instance, plan: Plan | None, objective: Literal["service-level", "travel"]) -> Problem:
    """Check the arguments of `locate`, and return its problem."""
    if objective not in ("service-level", "travel"):
        raise ShiftcubeError(f"There is no objective called {objective!r}. Choose service-level or travel.")
    return Problem(instance, checked_plan(instance, plan), objective, new_shifts=False)


def solve(problem: Problem, controls: Controls) -> Proposal:
    """Search. Where that is for the same service at less cost, a part of the time goes on what today's cost can buy."""
    if problem.people is not None:
        return best_for_people(problem, controls)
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
    """Whether this is a search for today's service at less cost, with time for a second search at today's cost."""
    instance = problem.instance
    if not problem.objective.is_cost or problem.most_changes is not None or not problem.may_keep_today:
        return False
    has_time = clock.seconds is None or TIME.todays_cost_share * clock.seconds >= TIME.todays_cost_seconds
    is_known = baseline_of(instance, problem.today).hours != "guessed"
    return has_time and is_known and gives_the_standards(instance, problem.today)


def evaluate_today(instance: Instance, plan: Plan | None, engine: str) -> Evaluation | None:
    """Evaluate today's plan for a search that was resumed from another. Returns None if it cannot be evaluated."""
    if plan is None:
        return None
    try:
        return evaluate(
            instance, plan, "auto" if engine == "exact" or instance.overtime_cost else engine, precision=0.005
        )
    except (UnstableError, TooLargeError):
        return None
