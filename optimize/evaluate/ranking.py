"""What the search is aiming at just now, and the order of merit that follows from it.

At first it aims to meet every standard at the least cost. Where that is out of reach it *gives up*: it then asks there
only for today's worst level, and beyond that for as much service as is worth its cost.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats
from ...model.measures.standards import ROUNDING
from ...model.verdicts import stands_beside_simulation
from ..parameters import OUT_OF_REACH
from ..problem import Problem
from .assessment import Verdict


class Rank(NamedTuple):
    """Lower is better, field by field."""

    lacking: int  # see rules.py
    over_budget: float
    unsettled: bool
    misses: bool  # a standard, as the planner gave it
    below_today: bool  # its worst period misses a standard by more than today's does, or it gives less of an objective
    shortfall: float  # from the goal, summed over gauges and periods
    objective: float
    changes: int  # to today's plan, where they are counted. This and the next two only break ties
    cost: float
    worst_period_miss: float

    @property
    def standing(self) -> "Rank":
        """Without the tie-breakers."""
        return self._replace(changes=0, cost=0.0, worst_period_miss=0.0)


@dataclass(frozen=True)
class Aim:
    """Arrays are [gauge, period]."""

    problem: Problem
    goal: Floats  # the levels to reach
    worth: Floats  # where it has given up: the rise in the logarithm of cost that one more of the level is worth
    today: Verdict | None  # if that plan could be kept

    @staticmethod
    def first(problem: Problem, today: Verdict | None) -> "Aim":
        goals = problem.goals
        aim = Aim(problem, goals.goal, np.zeros(goals.goal.shape), today if today and today.settles else None)
        aim = replace(aim, goal=np.where(np.isfinite(goals.goal), np.maximum(goals.goal, aim._floor), -np.inf))
        hopeless = np.isfinite(goals.goal) & (goals.ceiling <= goals.wanted)
        return aim.giving_up(hopeless, goals.ceiling) if problem.objective == "cost" else aim

    def holding_to(self, levels: Floats) -> "Aim":
        """The same aim, with the goal raised to these levels wherever there is one."""
        return replace(self, goal=np.where(np.isfinite(self.goal), np.fmax(self.goal, levels), -np.inf))

    def giving_up(self, where: Bools, attainable: Floats) -> "Aim":
        periods = np.count_nonzero(self.problem.duties.period_calls)
        usual = np.abs(np.where(where, attainable, 0).sum(axis=1) / np.maximum(where.sum(axis=1), 1))
        worth = 1 / (OUT_OF_REACH.elasticity * periods * np.maximum(usual, OUT_OF_REACH.least_level))
        worth *= self.problem.objective == "cost"  # any other objective says what service is worth already
        return replace(
            self, goal=np.where(where, self._floor, self.goal), worth=np.where(where, worth[:, None], self.worth)
        )

    def value(self, cost: float, levels: Floats) -> float:
        """At least cost, the thing to lower."""
        if not self.worth.any():
            return cost
        given_up = self.worth > 0
        service = np.nansum(self.worth[given_up] * np.minimum(levels, self.problem.goals.wanted)[given_up])
        return math.log(cost + 1e-3 * self.problem.duties.hour_cost) - float(service)

    def rank(self, verdict: Verdict) -> Rank:
        problem, summary, levels = self.problem, verdict.evaluation.summary, verdict.levels
        return Rank(
            lacking=0 if verdict.roster is None else problem.lacking(verdict.roster),
            over_budget=max(0.0, verdict.cost - problem.rules.budget),
            unsettled=not verdict.settles,
            misses=bool((problem.goals.wanted - levels > ROUNDING).any()),
            below_today=self._is_below_today(verdict),
            shortfall=float(np.nansum(np.maximum(self.goal - levels - ROUNDING, 0))),
            objective=self._objective(verdict),
            changes=0 if verdict.roster is None else max(problem.changes(verdict.roster)),
            cost=verdict.cost,
            worst_period_miss=-summary["worst_period_service_level"],
        )

    def _objective(self, verdict: Verdict) -> float:
        match self.problem.objective:
            case "cost":
                varied = 0.0 if verdict.roster is None else self.problem.variety_cost(verdict.roster)
                objective = self.value(verdict.cost + varied, verdict.levels)
            case "service-level":
                objective = self._change_cost(verdict) - verdict.evaluation.summary["service_level"]
            case "travel":
                objective = verdict.evaluation.summary["mean_travel_minutes"] or 0.0
                objective += self._change_cost(verdict) * self.problem.instance.lead.response_minutes
        return round(objective, 9)

    def _change_cost(self, verdict: Verdict) -> float:
        return 0.0 if verdict.roster is None else self.problem.change_cost_in_levels(verdict.roster)

    @property
    def _floor(self) -> Floats:
        return self._worst(self.today.levels) if self.today else np.full((len(self.goal), 1), -np.inf)

    def _worst(self, levels: Floats) -> Floats:
        """Each gauge's worst level, as a column, and no higher than is wanted."""
        wanted = self.problem.goals.wanted
        worst = np.fmin(levels, wanted).min(axis=1, keepdims=True, where=np.isfinite(wanted), initial=np.inf)
        return np.asarray(np.where(np.isfinite(worst), worst, -np.inf))

    def _is_below_today(self, verdict: Verdict) -> bool:
        """In what can be relied on, or in the exact figures that a result shows."""
        if self.today is None or verdict.roster is None:
            return False
        if self.problem.objective != "cost" and self._objective(verdict) > self._objective(self.today):
            return True
        pairs = [(verdict.levels, self.today.levels)]
        if stands_beside_simulation(verdict.evaluation) and stands_beside_simulation(self.today.evaluation):
            levels = self.problem.goals.levels
            pairs.append((levels(verdict.evaluation), levels(self.today.evaluation)))
        return any((self._worst(own) < self._worst(todays) - ROUNDING).any() for own, todays in pairs)
