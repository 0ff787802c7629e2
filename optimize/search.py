"""One search, from today's plan to a finding, however it ends. `rounds.py` has the algorithm."""

from collections.abc import Sequence

from ..model import Plan
from ..model.clock import WEEK
from .construct.covering import NoRoomError
from .controls import Controls, Progress
from .evaluate.evaluator import Judge
from .finding import Finding, conclude
from .parameters import PACE, WEEKS
from .problem import Problem
from .rounds import improve
from .steps import Steps
from .stop.clock import Clock
from .stop.time_budget import Abandoned, Pacing
from .warmup import compile_all
from .week.day_searches import DaySearches
from .week.kinds_of_day import divides_into_days, has_only_daily_shifts


def search(
    problem: Problem, controls: Controls, clock: Clock, earlier: Sequence[Plan] = (), longer_checks: float = 1
) -> Finding | None:
    """With plans from `earlier` searches to start from and fall back on, it may be interrupted with no finding.

    `longer_checks` multiplies the share of its time that a simulation may take.
    """
    compile_all()
    is_week = problem.instance.cycle_minutes == WEEK
    pacing = Pacing(clock, longer_checks * (WEEKS.simulating if is_week else PACE.simulating))
    judge = Judge(problem, pacing, controls.seed, controls.verify)

    def report() -> None:
        if controls.on_progress:
            controls.on_progress(Progress(min(1.0, clock.progress), judge.best.evaluation if judge.best else None))

    try:
        judge.judge_today()
        report()
        has_start = any(plan != problem.today for plan in earlier)
        by_days = not has_start and divides_into_days(problem) and pacing.has_time_for_days()
        start = DaySearches(problem, controls, judge, pacing, report).plan() if by_days else None
        others = earlier
        if start and not has_only_daily_shifts(problem.instance):  # it is only one candidate among others
            others = [*earlier, start]
            start = None
        improve(Steps(problem, judge, pacing, controls.seed, report), judge, pacing, others, start)
    except KeyboardInterrupt:
        if judge.best is None and not earlier:
            raise
        clock.interrupt()
    except NoRoomError:
        if not judge.may_keep_today:
            raise
    except Abandoned:
        if not pacing.has_plan and not earlier:
            pacing.must_finish = True
            _make_any_plan(problem, Steps(problem, judge, pacing, controls.seed, report), judge)
    return conclude(problem, judge, pacing, controls) if judge.best else None


def _make_any_plan(problem: Problem, steps: Steps, judge: Judge) -> None:
    """After an early interruption: today's plan, or else a greedy one."""
    if judge.today is None:
        judge.judge_today()
    if not judge.may_keep_today:
        verdict = steps.judge(steps.first_roster(()))
        if problem.budget is not None:
            steps.secure(verdict, 0.0)
