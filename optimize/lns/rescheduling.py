"""Shift rescheduling: other shifts at much the same bases, chosen all at once.

Annealing moves bases well, but it cannot turn an hour's slack into a saving if a dozen shifts must change together. A
level is nearly linear in the numbers of shifts, fresh crews included, so a search over those numbers alone can.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...model.arrays import Ints
from ..anneal.chain import between
from ..anneal.chains import Chains
from ..parameters import RESCHEDULING
from ..problem import Problem
from ..stop.time_budget import TimeBudget
from ..surrogate.estimate import Estimate
from .exchange import Exchange
from .rebasing import rebased
from .shift_counts import choose_counts
from .shift_effects import Effects, measure_effects

_DRAWS = 3  # of the numbers of shifts, in looking for some that have not been tried


class Rescheduling:
    """Gives a *parent* roster new shifts, anneals these children briefly, and makes the best of them the parent.

    A child that is a little worse than its parent may replace it too, or the search would soon run out of new shifts
    to try. The penalty on shortfalls is soft at first, so that slack counts as a gain, and hardens during a round.
    """

    def __init__(
        self, problem: Problem, chains: Chains, exchange: Exchange, time_budget: TimeBudget, seed: int
    ) -> None:
        self._problem, self._chains, self._exchange, self._time_budget = problem, chains, exchange, time_budget
        self._rng = np.random.default_rng([seed, 1])
        self._best: list[Ints] = []  # the best parent of the last round, if there has been one

    def applies(self, roster: Ints) -> bool:
        """Whether the search is for the least cost, and is free to choose many shifts."""
        problem = self._problem
        if not problem.objective.is_cost or problem.counts_changes:
            return False
        has_targets = np.isfinite(self._chains.surrogate.targets.levels).any()
        suits = len(roster) >= RESCHEDULING.least_shifts and 0 < problem.duties.chosen.sum() <= RESCHEDULING.most_duties
        return bool(has_targets and suits and self._has_room(roster))

    def improve(self, roster: Ints, corrected: Callable[[Ints], Estimate]) -> tuple[Ints, Ints]:
        """Reschedule until a full evaluation is due, from this roster or from the best parent so far.

        `corrected` corrects the surrogate's targets for a roster, and returns its estimate. This returns the best
        parent, which may fall a little short, and the cheapest roster seen that met the targets.
        """
        surrogate, time_budget, clock = self._chains.surrogate, self._time_budget, self._time_budget.clock
        began, share, tried = clock.progress, time_budget.for_round(), set[bytes]()
        best = parent = corrected(min(map(corrected, (roster, *self._best)), key=self._merit).roster)
        cheapest: tuple[tuple[float, float], Ints] = ((np.inf, np.inf), parent.roster)
        effects = measure_effects(self._problem, surrogate, parent, self._rng)
        while (cooled := (clock.progress - began) / share) < 1 and time_budget.has_time():
            self._chains.start(self._children(parent, effects, tried))
            self._chains.polish(time_budget.for_polishing(len(parent.roster)), *_penalty(cooled))
            cheapest = min(cheapest, (self._chains.best_rank, self._chains.best), key=lambda pair: pair[0])
            merit = partial(self._merit, cooled=cooled)
            child = min((surrogate.estimate(chain.current) for chain in self._chains.all), key=merit)
            temperature = RESCHEDULING.temperature * self._chains.all[0].shift_cost * (1 - cooled)
            threshold = merit(parent) + self._rng.exponential(temperature)
            if merit(child) < threshold:
                child = corrected(child.roster)
                parent = child if merit(child) < threshold else corrected(parent.roster)
                best = min(best, child, key=self._merit)
        self._best = [best.roster]
        return best.roster, cheapest[1]

    def _has_room(self, roster: Ints) -> bool:
        """Whether the surrogate's arrays can hold one more shift than the roster has."""
        return bool(self._problem.available(roster).max() < self._problem.most_on_duty)

    def _children(self, parent: Estimate, effects: Effects, tried: set[bytes]) -> list[Ints]:
        """Return a roster for each chain, with numbers of shifts that are new, or the parent if none can be found.

        A roster that is too large for annealing to place gets steps of the pair MILP first, and so does its parent.
        """
        problem, is_large = self._problem, self._exchange.suits(parent.roster)
        children = [parent.roster] if is_large else []
        while len(children) < (2 if is_large else len(self._chains.all)):
            draws = (choose_counts(problem, parent, effects, self._rng) for _ in range(_DRAWS))
            counts = next((one for one in draws if one.tobytes() not in tried), problem.counts(parent.roster))
            tried.add(counts.tobytes())
            children.append(rebased(problem, parent.roster, counts, self._rng))
        return [self._exchange.improve(one, RESCHEDULING.exchange_share) for one in children] if is_large else children

    def _merit(self, estimate: Estimate, cooled: float = 1.0) -> float:
        """Return a roster's cost with the penalty on its shortfalls, at a point of a round. Lower is better."""
        problem, roster, target = self._problem, estimate.roster, estimate.prices.target
        if not self._has_room(roster):
            return np.inf
        (weight, softness), slope = _penalty(cooled), problem.slopes(roster, problem.constraints.usual_levels)
        units_short = ((target - estimate.levels) / slope)[np.isfinite(target)]
        shortfall = softness * np.logaddexp(0, units_short / softness).sum() + problem.violation(roster)
        return float(estimate.cost + problem.variety_cost(roster) + problem.period_cost * weight * shortfall)


def _penalty(cooled: float) -> tuple[float, float]:
    """Return the weight and the softness of the penalty on shortfalls, at a point of a round from 0 to 1."""
    return between(*RESCHEDULING.penalty_weights, cooled), between(*RESCHEDULING.softness, cooled)
