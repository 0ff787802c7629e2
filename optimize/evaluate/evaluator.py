"""The evaluator assesses rosters in full, and keeps the best as the incumbent. Today's plan is the one to beat."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Ints
from ...model.measures.standards import ROUNDING
from ...model.trust import gives_the_standards
from ..parameters import CHECKS
from ..problem import Problem
from ..stop.time_budget import TimeBudget
from .assessment import Assessment
from .checks import Checker
from .ranking import Rank, Ranking
from .same_service import todays_levels

_MOST_REMEMBERED = 200  # assessments
_MOST_REMEMBERED_CELLS = 2e6  # in all of those, counting each one's shifts times the cells


class Evaluator:
    """Holds all that a search knows for sure."""

    def __init__(self, problem: Problem, time_budget: TimeBudget, seed: int, verify: bool) -> None:
        self._problem, self._time_budget = problem, time_budget
        self._seed, self._verify = seed, verify
        self._checker = Checker(problem, time_budget, seed, verify)
        self._seen: dict[bytes, Assessment] = {}
        self.ranking = Ranking.first(problem, None)
        self.today: Assessment | None = None
        self.may_keep_today = False  # today's plan is within the limits and the budget
        self.incumbent: Assessment | None = None  # the best roster so far
        self.nearest: Assessment | None = None  # the incumbent at the time that a target was given up
        self._fallback: Assessment | None = None

    @property
    def best(self) -> Assessment | None:
        """The plan to return if the search ends now. Today's plan stands unless a roster beats it."""
        candidates = (self.today if self.may_keep_today else None, self.incumbent, self._fallback)
        return min(filter(None, candidates), key=self.ranking.rank, default=None)

    @property
    def incumbent_roster(self) -> Ints:
        assert self.incumbent is not None
        return self.incumbent.own_roster

    @property
    def standing(self) -> Rank | None:
        """The incumbent's rank without its tie-breakers, which changes only with a real gain."""
        return self.ranking.rank(self.incumbent).standing if self.incumbent else None

    @property
    def today_meets_the_targets(self) -> bool:
        return self.may_keep_today and self.today is not None and not self.ranking.rank(self.today).misses

    @property
    def falls_short(self) -> bool:
        """Whether no roster has reached the targets, and they could still be given up."""
        may_give_up = self._problem.objective.is_cost or self.ranking.today is not None
        if not may_give_up or self.incumbent is None or self.nearest is not None:
            return False
        return self.ranking.rank(self.incumbent).shortfall > 0

    def saving_if_repaired(self, assessment: Assessment) -> float:
        """Return the share of the best plan's cost that a roster would save if it were brought to its targets.

        That is 0 if it meets them already or would be no better, and 1 if the incumbent does not meet them either.
        """
        if not self._problem.objective.is_cost or self.incumbent is None:
            return 0.0
        own, incumbent = self.ranking.rank(assessment), self.ranking.rank(self.incumbent)
        if own.shortfall and incumbent.shortfall:
            return 1.0
        if not own.shortfall or own.objective >= incumbent.objective:
            return 0.0
        best = self.best or self.incumbent
        return max(1 - own.cost / best.cost if best.cost else 0, ROUNDING)

    def evaluate_today(self) -> None:
        """Assess today's plan, if there is one. No roster is then accepted that is worse."""
        problem, plan = self._problem, self._problem.today
        if plan is None or not problem.can_evaluate_today:
            return
        today = self._checker.solve(plan, None)
        is_the_standard = gives_the_standards(problem.instance, plan)
        if not today.checked:
            today = self._checker.check(today, problem.constraints.required, surely_close=is_the_standard)
        levels = todays_levels(problem, today) if is_the_standard and today.settles else None
        if levels is not None:  # it gives today's service, whatever a short simulation says
            today = replace(today, levels=np.maximum(today.levels, problem.constraints.required))
        self.today, self.may_keep_today = today, problem.may_keep_today and today.cost <= problem.rules.budget
        if self.may_keep_today:
            self.ranking, self._time_budget.has_plan = Ranking.first(problem, today), True
            self.ranking = self.ranking if levels is None else self.ranking.holding_to(levels)

    def assess(self, roster: Ints, leniency: float = CHECKS.finest) -> Assessment:
        """Solve a roster, simulate it if it may be the best yet, and make it the incumbent if it is.

        It may be the best if it would be with `leniency` added to each of its levels. For a roster that is not
        simulated, this returns what a simulation would probably show.
        """
        assessment = self._solved(roster)
        if not assessment.checked and self._is_promising(assessment, leniency):
            # The search has led the approximation to the edge of the targets, where a short simulation settles nothing.
            surely_close = assessment.evaluation.engine != "exact"
            assessment = self._checker.check(assessment, self.ranking.target, surely_close)
            # Only the incumbent's simulation is worth its memory.
            self._seen[roster.tobytes()] = replace(assessment, simulation=None)
        rank = self.ranking.rank
        if assessment.checked and (self.incumbent is None or rank(assessment) < rank(self.incumbent)):
            self.incumbent = assessment
            self._time_budget.has_plan |= not rank(assessment).over_budget
        return self._checker.corrected(assessment)

    def predict(self, roster: Ints) -> Assessment:
        """Solve a roster, and return what a simulation would probably show."""
        return self._checker.corrected(self._solved(roster))

    def keep_as_fallback(self, roster: Ints) -> None:
        """Keep a roster to return if the search is stopped. It gets a short check of its own, and corrects nothing."""
        checker = Checker(self._problem, self._time_budget.briefer(), self._seed, self._verify)
        assessment = checker.solve(self._problem.plan(roster), roster)
        if not assessment.checked:
            assessment = checker.check(assessment, self.ranking.target, surely_close=False)
        if not self.ranking.rank(assessment).over_budget:
            self._fallback = min(filter(None, (assessment, self._fallback)), key=self.ranking.rank)
            self._time_budget.has_plan = True

    def give_up(self) -> None:
        """Give up the targets of the constraints and periods in which the incumbent falls short."""
        assert self.incumbent is not None
        self.nearest, levels = self.incumbent, self.incumbent.levels
        self.ranking = self.ranking.giving_up(self.ranking.target - levels > ROUNDING, np.nan_to_num(levels))
        checked = [seen for seen in self._seen.values() if seen.checked]
        self.incumbent = min([self.incumbent, *checked], key=self.ranking.rank)

    def _solved(self, roster: Ints) -> Assessment:
        """Return the roster's assessment so far, solving it unless it is among those that were seen most lately."""
        key = roster.tobytes()
        assessment = self._seen.pop(key, None) or self._checker.solve(self._problem.plan(roster), roster)
        fitting = _MOST_REMEMBERED_CELLS / (1 + len(roster) * len(self._problem.duties.minutes))
        while len(self._seen) > max(1, min(_MOST_REMEMBERED, fitting)):
            del self._seen[next(iter(self._seen))]
        self._seen[key] = assessment
        return assessment

    def _is_promising(self, assessment: Assessment, leniency: float) -> bool:
        """Whether it would be the incumbent if the correction is a little too harsh. More slack alone is not enough."""
        if self.incumbent is None or not self._checker.has_simulated:
            return True
        lenient = self._checker.corrected(assessment, leniency)
        return self.ranking.rank(lenient).standing < self.ranking.rank(self.incumbent).standing
