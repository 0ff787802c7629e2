"""The judge gives rosters their verdicts, and keeps the best. Today's plan is the one to beat."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Ints
from ...model.measures.standards import ROUNDING
from ...model.trust import gives_the_standards
from ..parameters import CHECKS, RECUTS, ROUNDS
from ..problem import Problem
from ..stop.time_budget import TimeBudget
from .assessment import Assessment
from .checks import Checker
from .ranking import Rank, Ranking
from .same_service import todays_levels


class Evaluator:
    def __init__(self, problem: Problem, time_budget: TimeBudget, seed: int, verify: bool) -> None:
        self._problem, self._time_budget = problem, time_budget
        self._seed, self._verify = seed, verify
        self._checker = Checker(problem, time_budget, seed, verify)
        self._seen: dict[bytes, Assessment] = {}
        self.ranking = Ranking.first(problem, None)
        self.today: Assessment | None = None
        self.may_keep_today = False  # it is within the limits and the budget
        self.incumbent: Assessment | None = None  # the best roster
        self.nearest: Assessment | None = None  # the leader when the goal was given up
        self._stand_in: Assessment | None = None

    @property
    def best(self) -> Assessment | None:
        """Today's plan stands unless a roster beats it."""
        candidates = (self.today if self.may_keep_today else None, self.incumbent, self._stand_in)
        return min(filter(None, candidates), key=self.ranking.rank, default=None)

    @property
    def incumbent_roster(self) -> Ints:
        assert self.incumbent is not None
        return self.incumbent.own_roster

    @property
    def standing(self) -> Rank | None:
        return self.ranking.rank(self.incumbent).standing if self.incumbent else None

    @property
    def falls_short(self) -> bool:
        """No roster has reached the goal, and it could be given up: for its cost, or for today's level."""
        may_give_up = self._problem.objective.is_cost or self.ranking.today is not None
        if not may_give_up or self.incumbent is None or self.nearest is not None:
            return False
        return self.ranking.rank(self.incumbent).shortfall > 0

    def would_lead_if_it_held(self, assessment: Assessment) -> bool:
        """It falls short, and is cheaper than a leader that does not; or it leads, and only just falls short."""
        if (
            not self._problem.objective.is_cost
            or self.incumbent is None
            or self.ranking.worth.any()
            or not assessment.settles
        ):
            return False
        own, leading = self.ranking.rank(assessment), self.ranking.rank(self.incumbent)
        if own == leading and own.shortfall > 0:
            units_short = (self.ranking.target - assessment.levels) / self._problem.slopes(
                assessment.own_roster, assessment.levels
            )
            return bool(np.nanmax(units_short) < ROUNDS.most_mended)
        return own.shortfall > 0 == leading.shortfall and own.cost < leading.cost

    def evaluate_today(self) -> None:
        problem, plan = self._problem, self._problem.today
        if plan is None or not problem.can_evaluate_today:
            return
        assessment = self._checker.solve(plan, None)
        is_the_standard = gives_the_standards(problem.instance, plan)
        if not assessment.checked:
            assessment = self._checker.check(assessment, problem.constraints.required, surely_close=is_the_standard)
        levels = todays_levels(problem, assessment) if is_the_standard and assessment.settles else None
        if levels is not None:  # it gives today's service, whatever a short simulation says
            assessment = replace(assessment, levels=np.maximum(assessment.levels, problem.constraints.required))
        self.today, self.may_keep_today = assessment, problem.may_keep_today and assessment.cost <= problem.rules.budget
        if self.may_keep_today:
            self.ranking, self._time_budget.has_plan = Ranking.first(problem, assessment), True
            self.ranking = self.ranking if levels is None else self.ranking.holding_to(levels)

    def __call__(self, roster: Ints, surely_close: bool = False) -> Assessment:
        """Solve a roster, simulate it if it may be the best yet, and keep it if it is."""
        assessment = self._solved(roster)
        if not assessment.checked and self._is_promising(assessment):
            # The approximation has been steered to the edge of the goal, so a short simulation would settle nothing.
            surely_close = assessment.evaluation.engine != "exact" and (surely_close or self.incumbent is not None)
            assessment = self._checker.check(assessment, self.ranking.target, surely_close)
            self._seen[roster.tobytes()] = replace(assessment, simulation=None)  # only the leader's is worth its memory
        if assessment.checked and (
            self.incumbent is None or self.ranking.rank(assessment) < self.ranking.rank(self.incumbent)
        ):
            self.incumbent = assessment
            self._time_budget.has_plan |= not self.ranking.rank(assessment).over_budget
        return self._checker.corrected(assessment)

    def keep_in_case(self, roster: Ints) -> None:
        """Have a plan to give if the search is stopped. It gets a short check of its own, and steers nothing."""
        checks = Checker(self._problem, self._time_budget.briefer(), self._seed, self._verify)
        assessment = checks.solve(self._problem.plan(roster), roster)
        if not assessment.checked:
            assessment = checks.check(assessment, self.ranking.target, surely_close=False)
        if not self.ranking.rank(assessment).over_budget:
            self._stand_in, self._time_budget.has_plan = assessment, True

    def calibrate(self, roster: Ints) -> Assessment:
        """For a roster that is only on the way: at most a short simulation, to renew the correction."""
        assessment = self._solved(roster)
        if assessment.checked or self.incumbent is None:
            return self(roster)
        if assessment.evaluation.engine != "exact" and not self._time_budget.clock.stopped:
            self._checker.calibrate(assessment)
        return self._checker.corrected(assessment)

    def foresee(self, roster: Ints) -> Assessment:
        """What its verdict would probably be at the least, with no more simulation."""
        return self._checker.corrected(self._solved(roster), caution=RECUTS.caution)

    def untried_changes(self, roster: Ints) -> float:
        """The shifts by which it differs from the most alike that has been simulated."""
        return self._checker.nearest(roster)[0]

    def give_up(self) -> None:
        """On the standards and periods in which the leader falls short."""
        assert self.incumbent is not None
        self.nearest = self.incumbent
        self.ranking = self.ranking.giving_up(
            self.ranking.target - self.incumbent.levels > ROUNDING, np.nan_to_num(self.incumbent.levels)
        )
        self.incumbent = min(
            [self.incumbent, *(seen for seen in self._seen.values() if seen.checked)], key=self.ranking.rank
        )

    def _solved(self, roster: Ints) -> Assessment:
        if roster.tobytes() not in self._seen:
            fitting = CHECKS.most_remembered_cells / (1 + len(roster) * len(self._problem.duties.minutes))
            while len(self._seen) > max(1, min(CHECKS.most_remembered, fitting)):
                del self._seen[next(iter(self._seen))]
            self._seen[roster.tobytes()] = self._checker.solve(self._problem.plan(roster), roster)
        self._seen[roster.tobytes()] = assessment = self._seen.pop(roster.tobytes())  # the last to be forgotten
        return assessment

    def _is_promising(self, assessment: Assessment) -> bool:
        """Whether it would lead if the correction is a little too harsh. More slack alone is not enough."""
        if self.incumbent is None or not self._checker.has_simulated:
            return True
        lenient = self._checker.corrected(assessment, CHECKS.finest)
        return self.ranking.rank(lenient).standing < self.ranking.rank(self.incumbent).standing
