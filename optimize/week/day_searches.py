"""Search for a week's first plan, one kind of day at a time. `kinds_of_day.py` divides the week up."""

import math
from collections.abc import Callable
from contextlib import suppress

from ...model import Plan, ShiftcubeError
from ..construct.from_plan import from_plan
from ..controls import Controls
from ..evaluate.evaluator import Evaluator
from ..loop import improve
from ..parameters import WEEKS
from ..problem import Problem
from ..steps import Steps
from ..stop.time_budget import Abandoned, TimeBudget
from .kinds_of_day import Days, Week

_FALLBACK_GAP = 0.3  # the share of the first kind's search between the plans that are kept in case of Ctrl-C


class DaySearches:
    """The searches for each kind of day. The evaluator and the time budget that it is given are the week's."""

    def __init__(
        self,
        problem: Problem,
        controls: Controls,
        evaluator: Evaluator,
        time_budget: TimeBudget,
        report: Callable[[], None],
    ) -> None:
        self._problem, self._seed, self._evaluator, self._time_budget = problem, controls.seed, evaluator, time_budget
        self._week = Week(problem, time_budget.most_calls if controls.verify else math.inf)
        self._report, self._keep_at = report, 0.0

    def plan(self) -> Plan | None:
        """Plan each kind of day, and join the plans. Each starts from the commonest kind's, so that they are alike."""
        week, (commonest, *others) = self._week, self._week.kinds
        share = WEEKS.days_share / (2 + len(others))  # the commonest kind has twice the time of each of the others
        if (first := self._plan_for(commonest, 2 * share, None)) is None:
            return None
        usual = week.follow(first)
        plans = [self._plan_for(days, share, usual) for days in others]
        return week.joined([usual, *(usual if plan is None else plan for plan in plans)]) or None

    def _plan_for(self, days: Days, share: float, start: Plan | None) -> Plan | None:
        """Search for one kind of day's plan, in a share of the week's time."""
        clock = self._time_budget.clock
        time_budget, evaluator = self._time_budget.part(share), None

        def report() -> None:
            if evaluator and start is None:
                self._keep_as_fallback(evaluator, time_budget.clock.progress)
            self._report()

        with suppress(Abandoned, ShiftcubeError):  # the week's limits need not divide into days
            if (day := self._week.problem_of(days)) is None:
                return Plan(())
            if not clock.stopped:
                evaluator = Evaluator(day, time_budget, self._seed, verify=False)
                improve(Steps(day, evaluator, time_budget, self._seed, report), evaluator, time_budget, start=start)
        clock.done += time_budget.clock.done
        self._time_budget.poll()
        return evaluator.best.evaluation.plan if evaluator and evaluator.best else None

    def _keep_as_fallback(self, day: Evaluator, progress: float) -> None:
        """Every so often, the first kind's best plan is repeated to stand in for the week's."""
        is_due = progress >= max(self._keep_at, _FALLBACK_GAP if day.falls_short else 0)
        if day.best and is_due and self._time_budget.is_long:
            self._keep_at = progress + _FALLBACK_GAP
            roster = from_plan(self._problem, self._week.repeated(day.best.evaluation.plan), self._time_budget.poll)
            if roster is not None:
                self._evaluator.keep_as_fallback(roster)
