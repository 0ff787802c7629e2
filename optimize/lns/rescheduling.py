"""Shift rescheduling: other shifts at much the same bases, chosen all at once.

Annealing moves bases well, but it cannot turn an hour's slack into a saving if a dozen shifts must change together. A
level is nearly linear in the numbers of shifts, fresh crews included, so a search over those numbers alone can.
"""

import numpy as np

from ...model.arrays import Ints
from ..anneal.chains import Chains
from ..construct.add_drop import add_shifts
from ..parameters import LOOP, RESCHEDULING
from ..problem import Problem
from ..stop.time_budget import MoveBudget, TimeBudget
from ..surrogate.estimate import Estimate
from .exchange import Exchange
from .rebasing import rebased
from .shift_counts import choose_counts
from .shift_effects import Effects, measure_effects


class Rescheduling:
    """Reschedules a *parent* roster again and again. The parent is the one of most merit, and may be a little short."""

    def __init__(
        self, problem: Problem, chains: Chains, exchange: Exchange, time_budget: TimeBudget, seed: int
    ) -> None:
        self._problem, self._chains, self._exchange, self._time_budget = problem, chains, exchange, time_budget
        self._rng = np.random.default_rng([seed, 1])
        self._kept: list[Ints] = []  # the parent and the best roster, when `improve` last returned
        self._idle = 0  # passes in a row that found no better parent

    def applies(self, roster: Ints) -> bool:
        """Whether the search is for the least cost, is free to choose many shifts, and still gains by rescheduling."""
        problem = self._problem
        if not problem.objective.is_cost or problem.counts_changes:
            return False
        has_targets = np.isfinite(self._chains.surrogate.targets.levels).any()
        suits = len(roster) >= RESCHEDULING.least_shifts and 0 < problem.duties.chosen.sum() <= RESCHEDULING.most_duties
        has_room = problem.available(roster).max() < problem.most_on_duty  # for the surrogate to try one more shift
        return bool(has_targets and suits and has_room and self._goes_on())

    def restart(self) -> None:
        """Forget the parent, since the search has gone on by other means."""
        self._kept, self._idle = [], 0

    def improve(self, roster: Ints) -> Ints:
        """Reschedule until a full evaluation is due. Returns the cheapest roster that should meet the targets."""
        surrogate, clock = self._chains.surrogate, self._time_budget.clock
        kept = [surrogate.estimate(one) for one in (roster, *self._kept)]
        until = clock.progress + RESCHEDULING.round_share
        effects = measure_effects(self._problem, surrogate, min(kept, key=self._merit), self._rng)
        while clock.progress < until and self._goes_on():
            parent = min(kept, key=self._merit)
            kept += [surrogate.estimate(one) for one in self._rescheduled(parent, effects)]
            gain = self._merit(parent) - min(map(self._merit, kept))
            self._idle = 0 if gain > RESCHEDULING.least_gain * self._problem.duties.hour_cost else self._idle + 1
            kept = [min(kept, key=self._merit), min(kept, key=self._rank)]
        self._kept = [one.roster for one in kept]
        return min(kept, key=self._rank).roster

    def _goes_on(self) -> bool:
        return self._time_budget.has_time() and self._idle < RESCHEDULING.most_idle

    def _rescheduled(self, parent: Estimate, effects: Effects) -> list[Ints]:
        """Choose new shifts and find bases for them, while the first chain goes on improving the parent.

        Returns each chain's roster after it has moved only bases, and its best after it has then moved shifts too.
        """
        problem, chains, time_budget = self._problem, self._chains, self._time_budget
        is_large = len(parent.roster) > RESCHEDULING.most_annealed
        counts = [
            choose_counts(problem, parent, effects, self._rng) for _ in range(1 if is_large else len(chains.all) - 1)
        ]
        children = [rebased(problem, parent.roster, own, self._rng) for own in counts]
        starts = [parent.roster, *children]
        if is_large:
            starts = [self._exchange.improve(roster, RESCHEDULING.exchange_share) for roster in starts]
        budget = MoveBudget(RESCHEDULING.moves_a_shift * len(parent.roster), RESCHEDULING.annealing_share)
        chains.start(starts)
        chains.move_bases(budget.part(RESCHEDULING.bases_part))
        moved = [chain.current for chain in chains.all]
        chains.start(moved)
        chains.cool(1.0, 1.0, LOOP.gentle_heat, budget.part(1 - RESCHEDULING.bases_part))
        return [*moved, *(add_shifts(problem, chains.surrogate, chain.best, time_budget.poll) for chain in chains.all)]

    def _rank(self, estimate: Estimate) -> tuple[int, float, float, float]:
        """Lower is better: the cheapest roster that meets the targets comes first."""
        cost = estimate.cost + self._problem.variety_cost(estimate.roster)
        return self._problem.violation(estimate.roster), estimate.shortfall, round(cost, 6), estimate.energy

    def _merit(self, estimate: Estimate) -> float:
        """Lower is better. Unlike a rank it values slack, which a later pass may turn into a saving.

        A shortfall costs more as the time to cure it runs out.
        """
        problem, roster, target = self._problem, estimate.roster, estimate.prices.target
        asked = np.isfinite(target)
        units_short = (target - estimate.levels)[asked] / problem.slopes(roster, problem.constraints.usual_levels)[
            asked
        ]
        tightness = RESCHEDULING.softness * np.logaddexp(0, units_short / RESCHEDULING.softness).sum()
        shortfall = np.maximum(units_short, 0).sum() * self._time_budget.clock.progress
        periods = RESCHEDULING.penalty_weight * tightness + RESCHEDULING.shortfall_weight * shortfall
        penalty = problem.period_cost * (periods + RESCHEDULING.shortfall_weight * problem.violation(roster))
        return float(estimate.cost + problem.variety_cost(roster) + penalty)
