"""One search, from today's plan to a result, however it ends. `loop.py` has the algorithm."""

from collections.abc import Sequence

from ..model import Plan
from .construct.covering import NoRoomError
from .controls import Controls, Progress
from .evaluate.evaluator import Evaluator
from .loop import improve
from .parameters import TIME
from .problem import Problem
from .result import SearchResult, conclude
from .steps import Steps
from .stop.clock import Clock
from .stop.time_budget import Abandoned, TimeBudget
from .warmup import compile_all
from .week.day_searches import DaySearches
from .week.kinds_of_day import divides_into_days, has_only_daily_shifts


def search(
    problem: Problem, controls: Controls, clock: Clock, earlier: Sequence[Plan] = (), longer_checks: float = 1
) -> SearchResult | None:
    """Evaluate today's plan, search for a better one, and report on the best.

    Args:
        problem: What to search for.
        controls: The seed, and how the caller watches the search.
        clock: The time or the iterations that it may use.
        earlier: Plans from earlier searches, to start from. The caller can fall back on these, so with any the result
            is None if the search is interrupted before it has a plan.
        longer_checks: A factor on the share of the time that one simulation may take.
    """
    compile_all()
    time_budget = TimeBudget(clock, longer_checks * TIME.simulation_share)
    evaluator = Evaluator(problem, time_budget, controls.seed, controls.verify)

    def report() -> None:
        if controls.on_progress:
            best = evaluator.best.evaluation if evaluator.best else None
            controls.on_progress(Progress(min(1.0, clock.progress), best))

    try:
        evaluator.evaluate_today()
        report()
        start = None
        if (
            all(plan == problem.today for plan in earlier)
            and divides_into_days(problem)
            and time_budget.has_time_for_days()
        ):
            start = DaySearches(problem, controls, evaluator, time_budget, report).plan()
        steps = Steps(problem, evaluator, time_budget, controls.seed, report)
        if start and has_only_daily_shifts(problem.instance):
            improve(steps, evaluator, time_budget, start=start)
        else:  # a week with shifts that the days' plans could not use may have better plans than theirs
            improve(steps, evaluator, time_budget, [*earlier, start] if start else earlier)
    except KeyboardInterrupt:
        if evaluator.best is None and not earlier:
            raise
        clock.interrupt()
    except NoRoomError:
        if not evaluator.may_keep_today:
            raise
    except Abandoned:
        if not time_budget.has_plan and not earlier:
            time_budget.must_finish = True
            _make_any_plan(Steps(problem, evaluator, time_budget, controls.seed, report), evaluator)
    return conclude(problem, evaluator, time_budget, controls) if evaluator.best else None


def _make_any_plan(steps: Steps, evaluator: Evaluator) -> None:
    """Have something to return after an early interruption: today's plan, or else a greedy one."""
    if evaluator.today is None:
        evaluator.evaluate_today()
    if not evaluator.may_keep_today:
        steps.evaluate_first(steps.first_roster(()))
