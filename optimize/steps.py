"""The steps of the search. `rounds.py` puts them in order."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..model import Plan
from ..model.arrays import Ints
from .anneal.chains import Chains
from .construct.add_drop import answering, filled, thinned, topped_up, trimmed
from .construct.covering import NoRoomError, fresh_rosters
from .construct.from_plan import from_plan
from .evaluate.assessment import Verdict
from .evaluate.evaluator import Judge
from .lns.exchange import Exchange
from .local import Estimate, neighbours_of
from .parameters import BUDGETS, DESCENT, EXCHANGES, ROUNDS, Effort
from .problem import UNANSWERED, Problem
from .recuts import Recuts
from .stop.time_budget import Pacing, Stretch
from .week.fewer_bases import with_fewer_bases


class Steps:
    """Each step leaves any better plan that it finds with the judge."""

    def __init__(self, problem: Problem, judge: Judge, pacing: Pacing, seed: int, report: Callable[[], None]) -> None:
        self._problem, self._judge, self._pacing, self._clock = problem, judge, pacing, pacing.clock
        self._report = report
        self._chains = Chains(problem, judge.aim, pacing, seed, report)
        self._probe = self._chains.probe
        self._exchange = Exchange(problem, self._probe, pacing, seed)
        self._recuts = Recuts(problem, judge, self._chains, self._exchange, pacing, seed)

    def first_roster(self, plans: Sequence[Plan]) -> Ints:
        """The best, by the estimate, of today's plan, some others, and those that the MILPs build."""
        problem, aim = self._problem, self._judge.aim
        rosters = [from_plan(problem, plan, self._pacing.poll) for plan in (problem.today, *plans) if plan]
        answered = (answering(problem, roster, self._pacing.poll) for roster in rosters if roster is not None)
        estimates = [self._affordable(roster) for roster in answered]
        has_a_start = any(not problem.lacking(estimate.roster) for estimate in estimates)
        if not (has_a_start and (self._clock.stopped or problem.stays_near_today)):
            estimates += fresh_rosters(problem, self._probe, self._pacing)
        if not estimates:
            raise NoRoomError(problem)
        best = min(estimates, key=lambda one: (problem.lacking(one.roster), aim.value(one.energy, one.levels)))
        if problem.lacking(best.roster) >= UNANSWERED:
            raise NoRoomError(problem, best.roster)
        self._probe.steering = self._probe.steering._replace(reward=aim.worth * best.cost)
        if problem.objective == "cost" and not self._pacing.has_time():
            return topped_up(problem, self._probe, best.roster, ROUNDS.hurried_top_up, self._pacing.poll)
        return best.roster

    def take_up(self, plan: Plan) -> Ints:
        """A plan that is good already, as a roster, topped up where it is plainly short, and tidied."""
        roster = from_plan(self._problem, plan, self._pacing.poll)
        if roster is None or self._problem.lacking(roster) or self._problem.objective != "cost":
            return self.first_roster([plan])
        self._probe.steering = self._probe.steering._replace(
            reward=self._judge.aim.worth * self._probe.start(roster).cost
        )
        roster = topped_up(self._problem, self._probe, roster, 0.0, self._pacing.poll)
        return with_fewer_bases(self._problem, self._probe, roster) if self._pacing.has_time() else roster

    def exchange(self, roster: Ints, effort: Effort) -> Ints:
        """Overworked shifts are relieved first, since the MILP does not know where a unit would do that."""
        if self._problem.instance.limits.workload is not None and self._problem.objective == "cost":
            roster = topped_up(self._problem, self._probe, roster, 0.0, self._pacing.poll)
        return self._exchange.improve(roster, effort)

    def judge(self, roster: Ints, surely_close: bool = False) -> Verdict:
        """Evaluate a roster in full, and correct the estimate by what that shows."""
        return self._corrected_by(self._judge(roster, surely_close))

    def settle(self, roster: Ints) -> Ints:
        """For a roster that should be at the edge of the goal: judge it, and mend it as little as will do."""
        repair = self._pacing.for_round(len(roster), self._problem.duties.bases, 1.0)[1]
        return self._mended(self.judge(roster, surely_close=True), repair).own_roster

    def can_recut(self, roster: Ints) -> bool:
        return self._recuts.applies(roster)

    def recut(self, roster: Ints) -> None:
        """Try other shifts at the same posts, for as long as that pays."""
        self.settle(self._recuts.improve(roster))

    def anneal(self, roster: Ints, heat: float, until: float) -> Verdict:
        """One cooling, corrected as it goes. Short repairs then bring its best roster to the edge of the goal."""
        cooling, repair = self._pacing.for_round(len(roster), self._problem.duties.bases, until)
        self._chains.start(roster)
        for first, last in zip((0.0, *ROUNDS.corrections_at), ROUNDS.corrections_at, strict=False):
            roster = self._chains.cool((first, last), heat, cooling.part(last - first))
            on_the_way = last < 1 and self._pacing.has_time()
            verdict = self._corrected_by(self._judge.calibrate(roster)) if on_the_way else self.judge(roster)
        for _ in range(ROUNDS.repairs):
            verdict = self._mended(verdict, repair)
            self._chains.start(self.exchange(verdict.own_roster, EXCHANGES.repair))
            roster = self._chains.cool((ROUNDS.repair_from, 1.0), heat, repair)
            if np.array_equal(roster, verdict.own_roster):
                return verdict
            verdict = self.judge(roster)
        return self._mended(verdict, repair)

    def _mended(self, verdict: Verdict, stretch: Stretch) -> Verdict:
        """Change a cheaper roster that just misses as little as will do, so that its correction still holds."""
        for clearance in ROUNDS.mending_clearances:
            if not (self._judge.would_lead_if_it_held(verdict) and self._pacing.has_time_to_mend()):
                break
            self._corrected_by(verdict, clearance)
            verdict = self.judge(self._mend(verdict.own_roster, stretch))
        return verdict

    def _mend(self, roster: Ints, stretch: Stretch) -> Ints:
        if len(roster) > ROUNDS.most_mended_shifts:
            topped = topped_up(self._problem, self._probe, roster, 0.0, self._pacing.poll)
            if len(topped) > len(roster):
                return topped
        self._chains.start(roster)
        cost = self._probe.start(roster).cost + self._problem.variety_cost(roster)

        def is_mending() -> bool:
            return self._pacing.has_time_to_mend() and self._chains.leader.best_rank > (0, cost)

        return self._chains.cool((1.0, 1.0), ROUNDS.mending_heat, stretch, is_mending)

    def secure(self, verdict: Verdict, clearance: float) -> None:
        """Resize a roster greedily, so that running out of time leaves one that meets the goal, or fits the budget."""
        problem, poll = self._problem, self._pacing.poll
        if problem.objective == "cost" and self._judge.aim.rank(verdict).shortfall:
            self._judge(topped_up(problem, self._probe, verdict.own_roster, clearance, poll))
            self._report()
        elif problem.budget is not None:
            roster = filled(problem, self._affordable(verdict.own_roster), poll)
            for _ in range(BUDGETS.tries):
                verdict = self.judge(self._affordable(roster).roster)
                if not self._judge.aim.rank(verdict).over_budget:
                    break
                roster = verdict.own_roster

    def descend(self, verdict: Verdict) -> None:
        """On a small problem, let full evaluations decide among the neighbours that the estimate cannot tell apart."""
        rank = self._judge.aim.rank
        while verdict.evaluation.summary["max_on_duty"] <= DESCENT.most_on_duty:
            better = min(self._judged_neighbours(verdict.own_roster), key=rank, default=verdict)
            if rank(better) >= rank(verdict):
                return
            verdict = better

    def give_up(self) -> None:
        """From now on, where the goal has not been reached, buy only the service that is worth its cost."""
        self._judge.give_up()
        roster = self.judge(self._judge.leading_roster).own_roster
        if self._problem.objective == "cost":
            self.judge(thinned(self._problem, self._probe, roster, self._judge.aim.value))

    def _judged_neighbours(self, roster: Ints) -> Iterator[Verdict]:
        rosters = neighbours_of(self._problem, roster, DESCENT.most_neighbours)
        estimates = [self._probe.start(other) for other in rosters if self._pacing.may_descend()]
        affordable = [estimate for estimate in estimates if estimate.cost <= self._problem.rules.budget]
        for estimate in sorted(affordable, key=lambda estimate: estimate.energy)[: DESCENT.judged]:
            if self._pacing.may_descend():
                yield self._judge(estimate.roster)

    def _affordable(self, roster: Ints) -> Estimate:
        return trimmed(self._problem, self._probe, roster)

    def _corrected_by(self, verdict: Verdict, clearance: float = ROUNDS.clearance) -> Verdict:
        self._chains.steer(self._judge.aim, verdict, clearance)
        return verdict
