"""The search's targets as they now stand, and the ranking of plans that follows from them.

At first the search aims to meet every standard at the least cost. Where that is out of reach it *gives up* the target.
It then asks there only for today's worst level, and beyond that for as much service as is worth its cost.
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
from .assessment import Assessment

_LEAST_LEVEL = 0.05  # that counts as what can be had, where a target is given up


class Rank(NamedTuple):
    """A plan's place in the ranking. Lower is better, and earlier fields come first."""

    violation: int  # see rules.py
    over_budget: float
    unsettled: bool
    misses: bool  # a standard, as the planner gave it
    below_today: bool  # its worst period misses a standard by more than today's does, or it gives less of an objective
    shortfall: float  # from the target, summed over constraints and periods
    objective: float
    changes: int  # to today's plan, where they are counted. This and the next two only break ties
    cost: float
    worst_period_miss: float

    @property
    def standing(self) -> "Rank":
        """The rank without the fields that only break ties."""
        return self._replace(changes=0, cost=0.0, worst_period_miss=0.0)


@dataclass(frozen=True)
class Ranking:
    """The targets, and what service is worth where one has been given up. Arrays are [constraint, period]."""

    problem: Problem
    target: Floats  # the levels to reach
    worth: Floats  # where it has given up: the rise in the logarithm of cost that one more of the level is worth
    today: Assessment | None  # if that plan could be kept

    @staticmethod
    def first(problem: Problem, today: Assessment | None) -> "Ranking":
        """Return the ranking at the start of a search. No target is below the worst level of today's plan."""
        constraints = problem.constraints
        ranking = Ranking(
            problem, constraints.target, np.zeros(constraints.target.shape), today if today and today.settles else None
        )
        ranking = replace(
            ranking,
            target=np.where(np.isfinite(constraints.target), np.maximum(constraints.target, ranking._floor), -np.inf),
        )
        hopeless = np.isfinite(constraints.target) & (constraints.ceiling <= constraints.required)
        return ranking.giving_up(hopeless, constraints.ceiling) if problem.objective.is_cost else ranking

    def holding_to(self, levels: Floats) -> "Ranking":
        """Return the same ranking, with each target that there is raised to these levels."""
        return replace(self, target=np.where(np.isfinite(self.target), np.fmax(self.target, levels), -np.inf))

    def giving_up(self, where: Bools, attainable: Floats) -> "Ranking":
        """Return the ranking with some targets given up, where about the `attainable` levels can be had."""
        periods = np.count_nonzero(self.problem.duties.period_calls)
        usual = np.abs(np.where(where, attainable, 0).sum(axis=1) / np.maximum(where.sum(axis=1), 1))
        worth = 1 / (OUT_OF_REACH.elasticity * periods * np.maximum(usual, _LEAST_LEVEL))
        worth *= self.problem.objective.is_cost  # any other objective says what service is worth already
        return replace(
            self, target=np.where(where, self._floor, self.target), worth=np.where(where, worth[:, None], self.worth)
        )

    def value(self, cost: float, levels: Floats) -> float:
        """Return what a search for the least cost minimises: the cost, less the worth of any service given up."""
        if not self.worth.any():
            return cost
        given_up = self.worth > 0
        service = np.nansum(self.worth[given_up] * np.minimum(levels, self.problem.constraints.required)[given_up])
        return math.log(cost + 1e-3 * self.problem.duties.hour_cost) - float(service)

    def rank(self, assessment: Assessment) -> Rank:
        problem, summary, levels = self.problem, assessment.evaluation.summary, assessment.levels
        return Rank(
            violation=0 if assessment.roster is None else problem.violation(assessment.roster),
            over_budget=max(0.0, assessment.cost - problem.rules.budget),
            unsettled=not assessment.settles,
            misses=bool((problem.constraints.required - levels > ROUNDING).any()),
            below_today=self._is_below_today(assessment),
            shortfall=float(np.nansum(np.maximum(self.target - levels - ROUNDING, 0))),
            objective=self._objective(assessment),
            changes=0 if assessment.roster is None else max(problem.changes(assessment.roster)),
            cost=assessment.cost,
            worst_period_miss=-summary["worst_period_service_level"],
        )

    def _objective(self, assessment: Assessment) -> float:
        """The figure to minimise, with the prices of the roster's changes and variety."""
        problem, roster = self.problem, assessment.roster
        if problem.objective.is_cost:
            varied = 0.0 if roster is None else problem.variety_cost(roster)
            return round(self.value(assessment.cost + varied, assessment.levels), 9)
        changed = 0.0 if roster is None else problem.change_cost_in_levels(roster)
        per_level = abs(problem.constraints.all[problem.constraints.objective_row].per_level)
        return round(problem.objective.value(assessment.evaluation.summary) + changed * per_level, 9)

    @property
    def _floor(self) -> Floats:
        """The worst level of today's plan on each constraint, as a column."""
        return self._worst(self.today.levels) if self.today else np.full((len(self.target), 1), -np.inf)

    def _worst(self, levels: Floats) -> Floats:
        """Return each constraint's worst level, as a column, and no higher than is required."""
        wanted = self.problem.constraints.required
        worst = np.fmin(levels, wanted).min(axis=1, keepdims=True, where=np.isfinite(wanted), initial=np.inf)
        return np.asarray(np.where(np.isfinite(worst), worst, -np.inf))

    def _is_below_today(self, assessment: Assessment) -> bool:
        """Whether a plan is worse than today's, in its reliable levels or in the exact figures that a result shows."""
        if self.today is None or assessment.roster is None:
            return False
        if not self.problem.objective.is_cost and self._objective(assessment) > self._objective(self.today):
            return True
        pairs = [(assessment.levels, self.today.levels)]
        if stands_beside_simulation(assessment.evaluation) and stands_beside_simulation(self.today.evaluation):
            levels = self.problem.constraints.levels
            pairs.append((levels(assessment.evaluation), levels(self.today.evaluation)))
        return any((self._worst(own) < self._worst(todays) - ROUNDING).any() for own, todays in pairs)
