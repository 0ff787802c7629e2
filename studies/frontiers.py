"""The cost of each service level over a range."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from ..model import Instance, Plan, ShiftcubeError
from ..optimize import Progress, Proposal
from ..optimize.api import staffing_problem
from ..optimize.controls import Controls
from ..optimize.result import SearchResult
from ..optimize.search import search

_MISSES = (2, 1.5, 1, 0.75, 0.5)  # the usual levels miss so many times as many calls as the target allows


@dataclass(frozen=True)
class Frontier:
    """The cheapest plan found for each of several service levels.

    Attributes:
        main: The proposal for the instance's own target.
        proposals: The proposal for each service level, in ascending order.
        interrupted: Whether the run was stopped by Ctrl-C or by `stop`.
        not_searched: The levels that an interrupted run did not get to.
    """

    main: Proposal
    proposals: dict[float, Proposal]
    interrupted: bool = False
    not_searched: tuple[float, ...] = ()


def frontier(
    instance: Instance,
    plan: Plan | None = None,
    *,
    levels: Sequence[float] | None = None,
    max_changes: int | None = None,
    verify: bool = True,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Frontier:
    """Find what each of several service levels costs, and the instance's own.

    The searches share the seconds. Each level takes the cheapest plan found, at any level, that meets it.

    Args:
        instance: The service, from `load_instance`.
        plan: Today's plan. By default it is the instance's own, if that has one.
        levels: The service levels. By default there are five, which miss from twice to half as many calls as the
            target allows.
        max_changes: The most of today's rows that may go, and the most new rows that may be brought in.
        verify: Whether the plan must meet the standards in simulation too.
        seconds: The time to search for. It is 60 if `iterations` is not given either.
        iterations: The number of moves to try. With a seed, the search then repeats exactly.
        seed: The seed of the search's random numbers.
        on_progress: A function that is called every so often with a `Progress`.
        stop: A function that ends the search when it returns true, as Ctrl-C does.

    Returns:
        A proposal for each level.

    Raises:
        ShiftcubeError: If an argument is wrong, or the instance has no single service level to vary.
    """
    controls = Controls(seconds, iterations, seed, verify, on_progress, stop)
    return trace_frontier(instance, plan, levels, max_changes, controls)


def trace_frontier(
    instance: Instance, plan: Plan | None, levels: Sequence[float] | None, max_changes: int | None, controls: Controls
) -> Frontier:
    """Do the work of `frontier`, under controls that the caller has made."""
    problem = staffing_problem(instance, plan, None, max_changes)
    if instance.lead not in instance.standards:
        raise ShiftcubeError(
            "A frontier varies a service level, and every standard here is a mean. Add one that has a service_level."
        )
    if instance.lead.district_levels:
        raise ShiftcubeError(
            f"A frontier varies one service level, and standard {instance.lead.name!r} has a level for each district. "
            "Put a standard that has just one above it."
        )
    order = _levels_in_order(instance.lead.required, levels)
    clock = controls.clock(problem, searches=len(order))
    found: dict[float, SearchResult] = {}
    for done, level in enumerate(order):  # the first has twice the time, since the others start from its plan
        earlier = [found[_nearest(level, list(found))].figures.evaluation.plan] if found else []
        problem = staffing_problem(instance.with_service_level(level), plan, None, max_changes)
        result = search(
            problem,
            controls.for_part(done / len(order), (done + 1) / len(order)),
            clock.split(len(order) - done if done else (len(order) + 1) / 2),
            earlier,
        )
        if result:
            found[level] = result
        if result is None or result.interrupted:
            clock.interrupt()
            break
    proposals = {
        level: replace(_best_for(found[level], list(found.values())).proposal(), interrupted=clock.interrupted)
        for level in sorted(found)
    }
    return Frontier(proposals[order[0]], proposals, clock.interrupted, tuple(sorted(set(order) - set(found))))


def _levels_in_order(own: float, levels: Sequence[float] | None) -> list[float]:
    """Order the levels so that the instance's own comes first, and each of the others follows a neighbour."""
    if levels is not None and (np.ndim(levels) != 1 or not all(isinstance(level, Real) for level in levels)):
        raise ShiftcubeError(f"levels is {levels!r}. Give a list of numbers, such as [0.85, 0.9].")
    if levels is None or not len(levels):
        levels = [level for times in _MISSES if (level := round(1 - times * (1 - own), 6)) > 0]
    wanted = {own, *map(float, levels)}
    if not all(0 <= level <= 1 for level in wanted):
        raise ShiftcubeError("Service levels are between 0 and 1, such as 0.85,0.9,0.95.")
    return sorted(wanted, key=lambda level: (level < own, abs(level - own)))


def _nearest(level: float, others: list[float]) -> float:
    return min(others, key=lambda other: abs(other - level))


def _best_for(own: SearchResult, results: list[SearchResult]) -> SearchResult:
    """Return the cheapest plan that meets a level. If none does, return its own, unless one is cheaper and nearer."""

    def merit(result: SearchResult) -> tuple[float, float]:
        summary = result.figures.evaluation.summary
        return summary["cost"], -summary["worst_period_service_level"]

    options = [own, *(replace(own, figures=other.figures) for other in results if other is not own)]
    meeting = [option for option in options if option.meets]
    no_worse = [one for one in options if merit(one)[1] <= merit(own)[1] and one.keeps_the_others]
    if not meeting and own.figures.assessment.roster is None:  # its search had nothing to set against today's plan
        return min([own, *no_worse], key=lambda one: merit(one)[::-1])
    return min(meeting or [own, *no_worse], key=merit)
