"""The steps of the search. `loop.py` puts them in order."""

from collections.abc import Callable, Iterator, Sequence

from ..model import Plan
from ..model.arrays import Floats, Ints
from ..model.clock import WEEK
from .anneal.chains import Chains
from .anneal.neighbours import neighbours_of
from .construct.add_drop import add_shifts, drop_shifts
from .construct.covering import NoRoomError, fresh_rosters
from .construct.from_plan import from_plan, with_every_priority_served
from .evaluate.assessment import Assessment
from .evaluate.correction import corrected_targets, first_targets
from .evaluate.evaluator import Evaluator
from .lns.exchange import Exchange
from .lns.rescheduling import Rescheduling
from .parameters import DESCENT, LOOP, OUT_OF_REACH
from .problem import UNANSWERED, Problem
from .stop.time_budget import TimeBudget
from .surrogate.estimate import Estimate
from .week.fewer_bases import with_fewer_bases


class Steps:
    """The steps of one search. They compare rosters by the surrogate, and leave the last word to the evaluator."""

    def __init__(
        self, problem: Problem, evaluator: Evaluator, time_budget: TimeBudget, seed: int, report: Callable[[], None]
    ) -> None:
        self._problem, self._evaluator, self._time_budget, self._report = problem, evaluator, time_budget, report
        self._chains = Chains(problem, first_targets(evaluator.ranking), time_budget, seed, report)
        self._surrogate = self._chains.surrogate
        self._exchange = Exchange(problem, self._surrogate, time_budget, seed)
        self._rescheduling = Rescheduling(problem, self._chains, self._exchange, time_budget, seed)
        self._days_are_planned = False

    def first_roster(self, plans: Sequence[Plan]) -> Ints:
        """Return the best, by the surrogate, of today's plan, some other plans, and rosters that are built afresh."""
        problem, poll, ranking = self._problem, self._time_budget.poll, self._evaluator.ranking
        rosters = [from_plan(problem, plan, poll) for plan in (problem.today, *plans) if plan]
        served = [with_every_priority_served(problem, roster, poll) for roster in rosters if roster is not None]
        estimates = [drop_shifts(problem, self._surrogate, roster) for roster in served]
        has_a_start = any(not problem.violation(estimate.roster) for estimate in estimates)
        if not has_a_start or not (self._time_budget.clock.stopped or problem.stays_near_today):
            estimates += fresh_rosters(problem, self._surrogate, self._time_budget)
        if not estimates:
            raise NoRoomError(problem)
        best = min(estimates, key=lambda one: (problem.violation(one.roster), ranking.value(one.energy, one.levels)))
        if problem.violation(best.roster) >= UNANSWERED:
            raise NoRoomError(problem, best.roster)
        return best.roster

    def adopt(self, plan: Plan) -> Ints:
        """Turn a good plan into a roster, add shifts where it is plainly short, and close the bases it can spare."""
        problem, poll = self._problem, self._time_budget.poll
        roster = from_plan(problem, plan, poll)
        if roster is None or problem.violation(roster) or not problem.objective.is_cost:
            return self.first_roster([plan])
        self._days_are_planned = problem.instance.cycle_minutes == WEEK
        roster = add_shifts(problem, self._surrogate, roster, poll, -LOOP.usual_error)
        return with_fewer_bases(problem, self._surrogate, roster) if self._time_budget.has_time() else roster

    def evaluate_first(self, roster: Ints, is_good: bool = False) -> Ints:
        """Get a first incumbent, so that the search has a plan however soon it ends. Returns the roster to go on from.

        The surrogate's error is not yet known, so a new roster is given shifts to spare, which saves a simulation. A
        small roster is evaluated as it is, since it may well be the best.
        """
        problem, evaluator = self._problem, self._evaluator
        is_small = problem.available(roster).max() <= DESCENT.most_on_duty
        if is_good or is_small or not problem.objective.is_cost or evaluator.today_meets_the_targets:
            repaired = self.repair(self.evaluate(roster)).own_roster
            return repaired if is_good else roster
        self.repair(
            self.evaluate(add_shifts(problem, self._surrogate, roster, self._time_budget.poll, LOOP.usual_error))
        )
        return roster

    def evaluate(self, roster: Ints, leniency: float = LOOP.usual_error) -> Assessment:
        """Evaluate a roster in full, and correct the surrogate's targets for the error that this shows.

        It is simulated even if it seems to miss by the `leniency`, since that renews the correction.
        """
        assessment = self._evaluator.assess(roster, leniency)
        self._correct(assessment, LOOP.clearance)
        self._report()
        return assessment

    def exchange(self, roster: Ints) -> Ints:
        """In a large roster, let the pair MILP drop and add many shifts at once."""
        return self._exchange.improve(roster, LOOP.exchange_share) if self._exchange.suits(roster) else roster

    def can_reschedule(self, roster: Ints) -> bool:
        """Whether rescheduling suits the problem. It needs an incumbent that meets every target."""
        if self._days_are_planned:  # each has been rescheduled, and doing the week too would only make them differ
            return False
        has_given_up = self._evaluator.ranking.worth.any()
        return not has_given_up and not self._evaluator.falls_short and self._rescheduling.applies(roster)

    def reschedule(self, roster: Ints) -> Ints:
        """Change the numbers of all shifts at once, again and again, with some annealing after each."""

        def corrected(roster: Ints) -> Estimate:
            predicted = self._evaluator.predict(roster)
            self._correct(predicted, LOOP.clearance + LOOP.noise * predicted.errors)
            return self._surrogate.estimate(roster)

        parent, cheapest = self._rescheduling.improve(roster, corrected)
        estimates = map(corrected, (self._brought_to_targets(corrected(parent).roster), cheapest))
        return min(estimates, key=lambda one: (one.shortfall, one.cost + self._problem.variety_cost(one.roster))).roster

    def anneal(self, roster: Ints, heat: float) -> Ints:
        """Cool the chains once from a roster, and correct their targets on the way. Returns the best roster seen."""
        until = OUT_OF_REACH.progress if self._evaluator.falls_short else 1.0
        cooling = self._time_budget.for_cooling(len(roster), self._problem.duties.bases, until)
        for first, last in LOOP.cooling_stages:
            if first and self._time_budget.has_time():
                self.evaluate(roster)
            self._chains.start([drop_shifts(self._problem, self._surrogate, roster).roster])
            roster = self._chains.cool(first, last, heat, cooling.part(last - first))
        return roster

    def repair(self, assessment: Assessment) -> Assessment:
        """Bring a roster to its targets or to its budget, if that could make it the incumbent."""
        if self._problem.budget is not None:
            return self._fitted_to_budget(assessment)
        errors, simulations = assessment.errors, 1
        for attempt in range(1, LOOP.most_repairs + 1):
            if not self._is_worth_repairing(assessment):
                break
            # Even with the same random numbers, a changed roster's simulation differs by a part of its error.
            self._correct(assessment, LOOP.clearance * 2**attempt + LOOP.noise * (1 + simulations) / 2 * errors)
            roster = self._brought_to_targets(assessment.own_roster)
            is_out_of_reach = self._surrogate.estimate(roster).shortfall > 0
            assessment = self.evaluate(roster, leniency=0.0)
            simulations += assessment.checked
            if is_out_of_reach:
                break
        return assessment

    def descend(self, assessment: Assessment) -> None:
        """On a small problem, let full evaluations choose among neighbours that the surrogate cannot tell apart."""
        rank = self._evaluator.ranking.rank
        while assessment.evaluation.summary["max_on_duty"] <= DESCENT.most_on_duty:
            better = min(self._assessed_neighbours(assessment.own_roster), key=rank, default=assessment)
            if rank(better) >= rank(assessment):
                return
            assessment = better

    def give_up(self) -> None:
        """From now on, where a target has not been reached, buy only the service that is worth its cost."""
        self._evaluator.give_up()
        roster = self.evaluate(self._evaluator.incumbent_roster).own_roster
        if self._problem.objective.is_cost:
            self.evaluate(drop_shifts(self._problem, self._surrogate, roster, self._evaluator.ranking.value).roster)

    def _is_worth_repairing(self, assessment: Assessment) -> bool:
        """Whether a repair would save anything, and there is time. For a large saving it may use the search's grace."""
        saving, time_budget = self._evaluator.saving_if_repaired(assessment), self._time_budget
        if saving > LOOP.large_saving:
            return saving == 1 or time_budget.can_fit_a_check()
        return saving > 0 and time_budget.has_time(checks=1)

    def _brought_to_targets(self, roster: Ints) -> Ints:
        """Change a roster as little as will meet the targets, so that the correction for it still holds.

        Moves are tried briefly, or until it meets them at no more cost. Shifts are added if that is not enough.
        """
        cost = self._surrogate.estimate(roster).cost + self._problem.variety_cost(roster)
        budget = self._time_budget.for_repair(len(roster))
        moved = self._chains.repair(roster, budget, cost)
        larger = add_shifts(self._problem, self._surrogate, moved, self._time_budget.poll)
        return self._chains.repair(larger, budget, cost) if len(larger) > len(moved) else moved

    def _fitted_to_budget(self, assessment: Assessment) -> Assessment:
        """Spend what is left of the budget, and drop shifts for as long as the true overtime breaks it."""
        problem, surrogate = self._problem, self._surrogate
        roster = drop_shifts(problem, surrogate, assessment.own_roster).roster
        roster = add_shifts(problem, surrogate, roster, self._time_budget.poll)
        for _ in range(LOOP.most_repairs):
            assessment = self.evaluate(drop_shifts(problem, surrogate, roster).roster)
            if not self._evaluator.ranking.rank(assessment).over_budget:
                break
            roster = assessment.own_roster
        return assessment

    def _assessed_neighbours(self, roster: Ints) -> Iterator[Assessment]:
        rosters = neighbours_of(self._problem, roster, DESCENT.most_neighbours)
        estimates = [self._surrogate.estimate(other) for other in rosters if self._time_budget.may_descend()]
        affordable = [estimate for estimate in estimates if estimate.cost <= self._problem.rules.budget]
        for estimate in sorted(affordable, key=lambda estimate: estimate.energy)[: DESCENT.evaluated]:
            if self._time_budget.may_descend():
                yield self._evaluator.assess(estimate.roster)

    def _correct(self, assessment: Assessment, clearance: Floats | float) -> None:
        self._chains.aim_at(corrected_targets(self._evaluator.ranking, self._surrogate, assessment, clearance))
