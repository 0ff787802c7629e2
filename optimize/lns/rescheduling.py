"""Shift rescheduling: other shifts at much the same bases, chosen all at once.

Annealing moves bases well, but it cannot turn an hour's slack into a saving if a dozen shifts must change together. A
level is nearly linear in the numbers of shifts, fresh crews included, so a search over those numbers alone can.
"""

from collections.abc import Callable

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

    The penalty on shortfalls is soft at first, so that slack counts as a gain, and it hardens as the search goes on.
    """

    def __init__(
        self, problem: Problem, chains: Chains, exchange: Exchange, time_budget: TimeBudget, seed: int
    ) -> None:
        self._problem, self._chains, self._exchange, self._time_budget = problem, chains, exchange, time_budget
        self._rng = np.random.default_rng([seed, 1])
        self._parents: list[Ints] = []  # the last one, if there has been one
        self._idle = 0  # passes in a row that found no better parent

    def applies(self, roster: Ints) -> bool:
        """Whether the search is for the least cost, is free to choose many shifts, and still gains by rescheduling."""
        problem = self._problem
        if not problem.objective.is_cost or problem.counts_changes:
            return False
        has_targets = np.isfinite(self._chains.surrogate.targets.levels).any()
        suits = len(roster) >= RESCHEDULING.least_shifts and 0 < problem.duties.chosen.sum() <= RESCHEDULING.most_duties
        return bool(has_targets and suits and self._has_room(roster) and self._goes_on())

    def restart(self) -> None:
        """Forget the parent, since the search has gone on by other means."""
        self._parents, self._idle = [], 0

    def improve(self, roster: Ints, correct: Callable[[Ints], None]) -> list[Ints]:
        """Reschedule until a full evaluation is due, from this roster or from the last parent.

        `correct` renews the surrogate's targets for each new parent. This returns the last parent, which may fall a
        little short, and the cheapest roster seen that met the targets.
        """
        surrogate, clock = self._chains.surrogate, self._time_budget.clock
        until, tried = clock.progress + RESCHEDULING.round_share, set[bytes]()
        parent = min(map(surrogate.estimate, (roster, *self._parents)), key=self._merit)
        cheapest: tuple[tuple[float, float], Ints] = ((np.inf, np.inf), parent.roster)
        effects = measure_effects(self._problem, surrogate, parent, self._rng)
        while clock.progress < until and self._goes_on():
            self._chains.start(self._children(parent, effects, tried))
            self._chains.polish(self._time_budget.for_polishing(len(parent.roster)), *self._penalty)
            cheapest = min(cheapest, (self._chains.best_rank, self._chains.best), key=lambda pair: pair[0])
            children = [surrogate.estimate(chain.current) for chain in self._chains.all]
            best = min([parent, *children], key=self._merit)
            gain = (self._merit(parent) - self._merit(best)) / self._problem.duties.hour_cost
            self._idle = 0 if gain > RESCHEDULING.least_gain else self._idle + 1
            if best is not parent:
                correct(best.roster)
                parent = surrogate.estimate(best.roster)
        self._parents = [parent.roster]
        return [parent.roster, cheapest[1]]

    def _goes_on(self) -> bool:
        return self._time_budget.has_time() and self._idle < RESCHEDULING.most_idle

    def _has_room(self, roster: Ints) -> bool:
        """Whether the surrogate's arrays can hold one more shift than the roster has."""
        return bool(self._problem.available(roster).max() < self._problem.most_on_duty)

    def _children(self, parent: Estimate, effects: Effects, tried: set[bytes]) -> list[Ints]:
        """Return a roster for each chain, with numbers of shifts that are new, or the parent if none can be found.

        A roster that is too large for annealing to place gets steps of the pair MILP first, and so does its parent.
        """
        problem, is_large = self._problem, len(parent.roster) > RESCHEDULING.most_annealed
        children = [parent.roster] if is_large else []
        while len(children) < (2 if is_large else len(self._chains.all)):
            draws = (choose_counts(problem, parent, effects, self._rng) for _ in range(_DRAWS))
            counts = next((one for one in draws if one.tobytes() not in tried), problem.counts(parent.roster))
            tried.add(counts.tobytes())
            children.append(rebased(problem, parent.roster, counts, self._rng))
        return [self._exchange.improve(one, RESCHEDULING.exchange_share) for one in children] if is_large else children

    @property
    def _penalty(self) -> tuple[float, float]:
        """The weight and the softness of the penalty on shortfalls, at this point of the search."""
        progress = min(1.0, self._time_budget.clock.progress)
        return between(*RESCHEDULING.penalty_weights, progress), between(*RESCHEDULING.softness, progress)

    def _merit(self, estimate: Estimate) -> float:
        """Return a roster's cost with the present penalty on its shortfalls. Lower is better."""
        problem, roster, target = self._problem, estimate.roster, estimate.prices.target
        if not self._has_room(roster):
            return np.inf
        (weight, softness), slope = self._penalty, problem.slopes(roster, problem.constraints.usual_levels)
        units_short = ((target - estimate.levels) / slope)[np.isfinite(target)]
        shortfall = softness * np.logaddexp(0, units_short / softness).sum() + problem.violation(roster)
        return float(estimate.cost + problem.variety_cost(roster) + problem.period_cost * weight * shortfall)
