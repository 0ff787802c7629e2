"""One search, from today's plan to a finding, however it ends. `rounds.py` has the algorithm."""

from collections.abc import Sequence

from ..model import Plan
from ..model.clock import WEEK
from .construct.covering import NoRoomError
from .controls import Controls, Progress
from .evaluate.evaluator import Evaluator
from .parameters import PACE, WEEKS
from .problem import Problem
from .result import SearchResult, conclude
from .rounds import improve
from .steps import Steps
from .stop.clock import Clock
from .stop.time_budget import Abandoned, TimeBudget
from .warmup import compile_all
from .week.day_searches import DaySearches
from .week.kinds_of_day import divides_into_days, has_only_daily_shifts


def search(
    problem: Problem, controls: Controls, clock: Clock, earlier: Sequence[Plan] = (), longer_checks: float = 1
) -> SearchResult | None:
    """With plans from `earlier` searches to start from and fall back on, it may be interrupted with no finding.

    `longer_checks` multiplies the share of its time that a simulation may take.
    """
    compile_all()
    is_week = problem.instance.cycle_minutes == WEEK
    time_budget = TimeBudget(clock, longer_checks * (WEEKS.simulating if is_week else PACE.simulating))
    evaluator = Evaluator(problem, time_budget, controls.seed, controls.verify)

    def report() -> None:
        if controls.on_progress:
            controls.on_progress(
                Progress(min(1.0, clock.progress), evaluator.best.evaluation if evaluator.best else None)
            )

    try:
        evaluator.evaluate_today()
        report()
        has_start = any(plan != problem.today for plan in earlier)
        by_days = not has_start and divides_into_days(problem) and time_budget.has_time_for_days()
        start = DaySearches(problem, controls, evaluator, time_budget, report).plan() if by_days else None
        others = earlier
        if start and not has_only_daily_shifts(problem.instance):  # it is only one candidate among others
            others = [*earlier, start]
            start = None
        improve(Steps(problem, evaluator, time_budget, controls.seed, report), evaluator, time_budget, others, start)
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
            _make_any_plan(problem, Steps(problem, evaluator, time_budget, controls.seed, report), evaluator)
    return conclude(problem, evaluator, time_budget, controls) if evaluator.best else None


def _make_any_plan(problem: Problem, steps: Steps, evaluator: Evaluator) -> None:
    """After an early interruption: today's plan, or else a greedy one."""
    if evaluator.today is None:
        evaluator.evaluate_today()
    if not evaluator.may_keep_today:
        assessment = steps.evaluate(steps.first_roster(()))
        if problem.budget is not None:
            steps.secure(assessment, 0.0)
