"""The steps of the search. `rounds.py` puts them in order."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..model import Plan
from ..model.arrays import Ints
from .anneal.chain import Estimate
from .anneal.chains import Chains
from .anneal.neighbours import neighbours_of
from .construct.add_drop import answering, filled, thinned, topped_up, trimmed
from .construct.covering import NoRoomError, fresh_rosters
from .construct.from_plan import from_plan
from .evaluate.assessment import Assessment
from .evaluate.evaluator import Evaluator
from .lns.exchange import Exchange
from .lns.rescheduling import Rescheduling
from .parameters import BUDGETS, DESCENT, EXCHANGES, ROUNDS, Effort
from .problem import UNANSWERED, Problem
from .stop.time_budget import MoveBudget, TimeBudget
from .week.fewer_bases import with_fewer_bases


class Steps:
    """Each step leaves any better plan that it finds with the judge."""

    def __init__(
        self, problem: Problem, evaluator: Evaluator, time_budget: TimeBudget, seed: int, report: Callable[[], None]
    ) -> None:
        self._problem, self._evaluator, self._time_budget, self._clock = (
            problem,
            evaluator,
            time_budget,
            time_budget.clock,
        )
        self._report = report
        self._chains = Chains(problem, evaluator.ranking, time_budget, seed, report)
        self._surrogate = self._chains.surrogate
        self._exchange = Exchange(problem, self._surrogate, time_budget, seed)
        self._recuts = Rescheduling(problem, evaluator, self._chains, self._exchange, time_budget, seed)

    def first_roster(self, plans: Sequence[Plan]) -> Ints:
        """The best, by the estimate, of today's plan, some others, and those that the MILPs build."""
        problem, ranking = self._problem, self._evaluator.ranking
        rosters = [from_plan(problem, plan, self._time_budget.poll) for plan in (problem.today, *plans) if plan]
        answered = (answering(problem, roster, self._time_budget.poll) for roster in rosters if roster is not None)
        estimates = [self._affordable(roster) for roster in answered]
        has_a_start = any(not problem.violation(estimate.roster) for estimate in estimates)
        if not (has_a_start and (self._clock.stopped or problem.stays_near_today)):
            estimates += fresh_rosters(problem, self._surrogate, self._time_budget)
        if not estimates:
            raise NoRoomError(problem)
        best = min(estimates, key=lambda one: (problem.violation(one.roster), ranking.value(one.energy, one.levels)))
        if problem.violation(best.roster) >= UNANSWERED:
            raise NoRoomError(problem, best.roster)
        self._surrogate.targets = self._surrogate.targets._replace(reward=ranking.worth * best.cost)
        if problem.objective.is_cost and not self._time_budget.has_time():
            return topped_up(problem, self._surrogate, best.roster, ROUNDS.hurried_top_up, self._time_budget.poll)
        return best.roster

    def take_up(self, plan: Plan) -> Ints:
        """A plan that is good already, as a roster, topped up where it is plainly short, and tidied."""
        roster = from_plan(self._problem, plan, self._time_budget.poll)
        if roster is None or self._problem.violation(roster) or not self._problem.objective.is_cost:
            return self.first_roster([plan])
        self._surrogate.targets = self._surrogate.targets._replace(
            reward=self._evaluator.ranking.worth * self._surrogate.start(roster).cost
        )
        roster = topped_up(self._problem, self._surrogate, roster, 0.0, self._time_budget.poll)
        return with_fewer_bases(self._problem, self._surrogate, roster) if self._time_budget.has_time() else roster

    def exchange(self, roster: Ints, effort: Effort) -> Ints:
        """Overworked shifts are relieved first, since the MILP does not know where a unit would do that."""
        if self._problem.instance.limits.workload is not None and self._problem.objective.is_cost:
            roster = topped_up(self._problem, self._surrogate, roster, 0.0, self._time_budget.poll)
        return self._exchange.improve(roster, effort)

    def evaluate(self, roster: Ints, surely_close: bool = False) -> Assessment:
        """Evaluate a roster in full, and correct the estimate by what that shows."""
        return self._corrected_by(self._evaluator(roster, surely_close))

    def settle(self, roster: Ints) -> Ints:
        """For a roster that should be at the edge of the goal: judge it, and mend it as little as will do."""
        repair = self._time_budget.for_round(len(roster), self._problem.duties.bases, 1.0)[1]
        return self._mended(self.evaluate(roster, surely_close=True), repair).own_roster

    def can_recut(self, roster: Ints) -> bool:
        return self._recuts.applies(roster)

    def recut(self, roster: Ints) -> None:
        """Try other shifts at the same posts, for as long as that pays."""
        self.settle(self._recuts.improve(roster))

    def anneal(self, roster: Ints, heat: float, until: float) -> Assessment:
        """One cooling, corrected as it goes. Short repairs then bring its best roster to the edge of the goal."""
        cooling, repair = self._time_budget.for_round(len(roster), self._problem.duties.bases, until)
        self._chains.start(roster)
        for first, last in zip((0.0, *ROUNDS.corrections_at), ROUNDS.corrections_at, strict=False):
            roster = self._chains.cool((first, last), heat, cooling.part(last - first))
            on_the_way = last < 1 and self._time_budget.has_time()
            assessment = self._corrected_by(self._evaluator.calibrate(roster)) if on_the_way else self.evaluate(roster)
        for _ in range(ROUNDS.repairs):
            assessment = self._mended(assessment, repair)
            self._chains.start(self.exchange(assessment.own_roster, EXCHANGES.repair))
            roster = self._chains.cool((ROUNDS.repair_from, 1.0), heat, repair)
            if np.array_equal(roster, assessment.own_roster):
                return assessment
            assessment = self.evaluate(roster)
        return self._mended(assessment, repair)

    def _mended(self, assessment: Assessment, move_budget: MoveBudget) -> Assessment:
        """Change a cheaper roster that just misses as little as will do, so that its correction still holds."""
        for clearance in ROUNDS.mending_clearances:
            if not (self._evaluator.would_lead_if_it_held(assessment) and self._time_budget.has_time_to_mend()):
                break
            self._corrected_by(assessment, clearance)
            assessment = self.evaluate(self._mend(assessment.own_roster, move_budget))
        return assessment

    def _mend(self, roster: Ints, move_budget: MoveBudget) -> Ints:
        if len(roster) > ROUNDS.most_mended_shifts:
            topped = topped_up(self._problem, self._surrogate, roster, 0.0, self._time_budget.poll)
            if len(topped) > len(roster):
                return topped
        self._chains.start(roster)
        cost = self._surrogate.start(roster).cost + self._problem.variety_cost(roster)

        def is_mending() -> bool:
            return self._time_budget.has_time_to_mend() and self._chains.best_chain.best_rank > (0, cost)

        return self._chains.cool((1.0, 1.0), ROUNDS.mending_heat, move_budget, is_mending)

    def secure(self, assessment: Assessment, clearance: float) -> None:
        """Resize a roster greedily, so that running out of time leaves one that meets the goal, or fits the budget."""
        problem, poll = self._problem, self._time_budget.poll
        if problem.objective.is_cost and self._evaluator.ranking.rank(assessment).shortfall:
            self._evaluator(topped_up(problem, self._surrogate, assessment.own_roster, clearance, poll))
            self._report()
        elif problem.budget is not None:
            roster = filled(problem, self._affordable(assessment.own_roster), poll)
            for _ in range(BUDGETS.tries):
                assessment = self.evaluate(self._affordable(roster).roster)
                if not self._evaluator.ranking.rank(assessment).over_budget:
                    break
                roster = assessment.own_roster

    def descend(self, assessment: Assessment) -> None:
        """On a small problem, let full evaluations decide among the neighbours that the estimate cannot tell apart."""
        rank = self._evaluator.ranking.rank
        while assessment.evaluation.summary["max_on_duty"] <= DESCENT.most_on_duty:
            better = min(self._judged_neighbours(assessment.own_roster), key=rank, default=assessment)
            if rank(better) >= rank(assessment):
                return
            assessment = better

    def give_up(self) -> None:
        """From now on, where the goal has not been reached, buy only the service that is worth its cost."""
        self._evaluator.give_up()
        roster = self.evaluate(self._evaluator.incumbent_roster).own_roster
        if self._problem.objective.is_cost:
            self.evaluate(thinned(self._problem, self._surrogate, roster, self._evaluator.ranking.value))

    def _judged_neighbours(self, roster: Ints) -> Iterator[Assessment]:
        rosters = neighbours_of(self._problem, roster, DESCENT.most_neighbours)
        estimates = [self._surrogate.start(other) for other in rosters if self._time_budget.may_descend()]
        affordable = [estimate for estimate in estimates if estimate.cost <= self._problem.rules.budget]
        for estimate in sorted(affordable, key=lambda estimate: estimate.energy)[: DESCENT.judged]:
            if self._time_budget.may_descend():
                yield self._evaluator(estimate.roster)

    def _affordable(self, roster: Ints) -> Estimate:
        return trimmed(self._problem, self._surrogate, roster)

    def _corrected_by(self, assessment: Assessment, clearance: float = ROUNDS.clearance) -> Assessment:
        self._chains.steer(self._evaluator.ranking, assessment, clearance)
        return assessment
