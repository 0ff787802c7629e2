"""The judge gives rosters their verdicts, and keeps the best. Today's plan is the one to beat."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Ints
from ...model.measures.standards import ROUNDING
from ...model.trust import gives_the_standards
from ..parameters import CHECKS, RECUTS, ROUNDS
from ..problem import Problem
from ..stop.time_budget import Pacing
from .assessment import Verdict
from .checks import Checks
from .ranking import Aim, Rank
from .same_service import todays_levels


class Judge:
    def __init__(self, problem: Problem, pacing: Pacing, seed: int, verify: bool) -> None:
        self._problem, self._pacing = problem, pacing
        self._seed, self._verify = seed, verify
        self._checks = Checks(problem, pacing, seed, verify)
        self._seen: dict[bytes, Verdict] = {}
        self.aim = Aim.first(problem, None)
        self.today: Verdict | None = None
        self.may_keep_today = False  # it is within the limits and the budget
        self.leader: Verdict | None = None  # the best roster
        self.nearest: Verdict | None = None  # the leader when the goal was given up
        self._stand_in: Verdict | None = None

    @property
    def best(self) -> Verdict | None:
        """Today's plan stands unless a roster beats it."""
        candidates = (self.today if self.may_keep_today else None, self.leader, self._stand_in)
        return min(filter(None, candidates), key=self.aim.rank, default=None)

    @property
    def leading_roster(self) -> Ints:
        assert self.leader is not None
        return self.leader.own_roster

    @property
    def standing(self) -> Rank | None:
        return self.aim.rank(self.leader).standing if self.leader else None

    @property
    def falls_short(self) -> bool:
        """No roster has reached the goal, and it could be given up: for its cost, or for today's level."""
        may_give_up = self._problem.objective == "cost" or self.aim.today is not None
        if not may_give_up or self.leader is None or self.nearest is not None:
            return False
        return self.aim.rank(self.leader).shortfall > 0

    def would_lead_if_it_held(self, verdict: Verdict) -> bool:
        """It falls short, and is cheaper than a leader that does not; or it leads, and only just falls short."""
        if self._problem.objective != "cost" or self.leader is None or self.aim.worth.any() or not verdict.settles:
            return False
        own, leading = self.aim.rank(verdict), self.aim.rank(self.leader)
        if own == leading and own.shortfall > 0:
            units_short = (self.aim.goal - verdict.levels) / self._problem.slopes(verdict.own_roster, verdict.levels)
            return bool(np.nanmax(units_short) < ROUNDS.most_mended)
        return own.shortfall > 0 == leading.shortfall and own.cost < leading.cost

    def judge_today(self) -> None:
        problem, plan = self._problem, self._problem.today
        if plan is None or not problem.can_judge_today:
            return
        verdict = self._checks.solve(plan, None)
        is_the_standard = gives_the_standards(problem.instance, plan)
        if not verdict.checked:
            verdict = self._checks.check(verdict, problem.goals.wanted, surely_close=is_the_standard)
        levels = todays_levels(problem, verdict) if is_the_standard and verdict.settles else None
        if levels is not None:  # it gives today's service, whatever a short simulation says
            verdict = replace(verdict, levels=np.maximum(verdict.levels, problem.goals.wanted))
        self.today, self.may_keep_today = verdict, problem.may_keep_today and verdict.cost <= problem.rules.budget
        if self.may_keep_today:
            self.aim, self._pacing.has_plan = Aim.first(problem, verdict), True
            self.aim = self.aim if levels is None else self.aim.holding_to(levels)

    def __call__(self, roster: Ints, surely_close: bool = False) -> Verdict:
        """Solve a roster, simulate it if it may be the best yet, and keep it if it is."""
        verdict = self._solved(roster)
        if not verdict.checked and self._is_promising(verdict):
            # The approximation has been steered to the edge of the goal, so a short simulation would settle nothing.
            surely_close = verdict.evaluation.engine != "exact" and (surely_close or self.leader is not None)
            verdict = self._checks.check(verdict, self.aim.goal, surely_close)
            self._seen[roster.tobytes()] = replace(verdict, simulation=None)  # only the leader's is worth its memory
        if verdict.checked and (self.leader is None or self.aim.rank(verdict) < self.aim.rank(self.leader)):
            self.leader = verdict
            self._pacing.has_plan |= not self.aim.rank(verdict).over_budget
        return self._checks.corrected(verdict)

    def keep_in_case(self, roster: Ints) -> None:
        """Have a plan to give if the search is stopped. It gets a short check of its own, and steers nothing."""
        checks = Checks(self._problem, self._pacing.briefer(), self._seed, self._verify)
        verdict = checks.solve(self._problem.plan(roster), roster)
        if not verdict.checked:
            verdict = checks.check(verdict, self.aim.goal, surely_close=False)
        if not self.aim.rank(verdict).over_budget:
            self._stand_in, self._pacing.has_plan = verdict, True

    def calibrate(self, roster: Ints) -> Verdict:
        """For a roster that is only on the way: at most a short simulation, to renew the correction."""
        verdict = self._solved(roster)
        if verdict.checked or self.leader is None:
            return self(roster)
        if verdict.evaluation.engine != "exact" and not self._pacing.clock.stopped:
            self._checks.calibrate(verdict)
        return self._checks.corrected(verdict)

    def foresee(self, roster: Ints) -> Verdict:
        """What its verdict would probably be at the least, with no more simulation."""
        return self._checks.corrected(self._solved(roster), caution=RECUTS.caution)

    def untried_changes(self, roster: Ints) -> float:
        """The shifts by which it differs from the most alike that has been simulated."""
        return self._checks.nearest(roster)[0]

    def give_up(self) -> None:
        """On the standards and periods in which the leader falls short."""
        assert self.leader is not None
        self.nearest = self.leader
        self.aim = self.aim.giving_up(self.aim.goal - self.leader.levels > ROUNDING, np.nan_to_num(self.leader.levels))
        self.leader = min([self.leader, *(seen for seen in self._seen.values() if seen.checked)], key=self.aim.rank)

    def _solved(self, roster: Ints) -> Verdict:
        if roster.tobytes() not in self._seen:
            fitting = CHECKS.most_remembered_cells / (1 + len(roster) * len(self._problem.duties.minutes))
            while len(self._seen) > max(1, min(CHECKS.most_remembered, fitting)):
                del self._seen[next(iter(self._seen))]
            self._seen[roster.tobytes()] = self._checks.solve(self._problem.plan(roster), roster)
        self._seen[roster.tobytes()] = verdict = self._seen.pop(roster.tobytes())  # the last to be forgotten
        return verdict

    def _is_promising(self, verdict: Verdict) -> bool:
        """Whether it would lead if the correction is a little too harsh. More slack alone is not enough."""
        if self.leader is None or not self._checks.has_simulated:
            return True
        lenient = self._checks.corrected(verdict, CHECKS.finest)
        return self.aim.rank(lenient).standing < self.aim.rank(self.leader).standing
