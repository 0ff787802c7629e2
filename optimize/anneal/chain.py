"""One annealing chain: a roster, its estimate, and its temperature. Each thread needs a chain of its own."""

import math

import numpy as np

from ...model.analytic import make_workspace
from ...model.arrays import Ints
from ...model.polling import Poll, carry_on
from ..parameters import COOLING, LOOP
from ..problem import Problem, make_marks, make_scratch
from ..surrogate.energy import Prices
from ..surrogate.estimate import CorrectedTargets, Estimate
from ..surrogate.layers import make_layers
from ..surrogate.pricing import prices_for
from .kernel import BEST, CURRENT, OBJECTIVE, SHORTFALL, ChainState, anneal
from .moves import MOST_CHANGED, make_move, options_of


class Chain:
    """Simulated annealing on the surrogate's energy. A chain that makes no moves serves as the surrogate itself."""

    def __init__(self, problem: Problem, seed: int, poll: Poll = carry_on) -> None:
        self._problem, self._poll, self._options = problem, poll, options_of(problem.duties)
        cells, most, target = problem.cells, problem.most_on_duty, problem.constraints.target
        self._workspace = make_workspace(problem.aggregated_area, most, cells.room)
        most_rows = most * len(cells.minutes) + len(problem.rows) + 4 * MOST_CHANGED
        self._layers = make_layers(problem, most_rows)
        self._state = ChainState(
            rosters=np.zeros((3, most_rows), np.int64),
            sizes=np.zeros(3, np.int64),
            levels=np.zeros(target.shape),
            best=np.zeros(2),
            scratch=make_scratch(problem.rules),
            marks=make_marks(problem.variety),
        )
        self._move = make_move(len(cells.minutes), seed)
        self._penalty_weight, self._temperature = COOLING.final_penalty_weight / 2, problem.duties.hour_cost
        self.targets = CorrectedTargets(target, np.zeros(target.shape), 1.0)

    @property
    def current(self) -> Ints:
        """The roster that the chain has come to."""
        return self._state.rosters[CURRENT, : self._state.sizes[CURRENT]].copy()

    @property
    def best(self) -> Ints:
        """The best roster that the chain has seen since it started."""
        return self._state.rosters[BEST, : self._state.sizes[BEST]].copy()

    @property
    def best_rank(self) -> tuple[float, float]:
        """The best roster's shortfall and its objective. Lower is better."""
        return float(self._state.best[SHORTFALL]), float(self._state.best[OBJECTIVE])

    def estimate(self, roster: Ints) -> Estimate:
        """Start the chain from a roster, and return the surrogate's figures for it."""
        self._poll()
        for row in (CURRENT, BEST):
            self._state.rosters[row, : len(roster)], self._state.sizes[row] = roster, len(roster)
        self._state.best[:] = np.inf
        prices = self._prices(1.0, COOLING.final_penalty_weight, COOLING.softness[1])
        energy, cost, overtime_cost, _, _ = self._anneal(prices, 0, 0.0)
        return Estimate(
            roster=roster,
            levels=self._state.levels.copy(),
            energy=energy + self._problem.change_cost * self._problem.changes(roster)[1],
            cost=cost + overtime_cost,
            overtime_cost=overtime_cost,
            prices=prices,
            busy=self._layers.state[0, :, : self._layers.units[0].max()].copy(),
            workloads=self._layers.workload[: len(roster)].copy(),
        )

    def run(self, moves: int, cooled: float, heat: float) -> None:
        """Try so many moves, at a point of the cooling schedule from 0 to 1. `heat` scales its first temperature."""
        shifts, is_cost = max(1, len(self.current)), self._problem.objective.is_cost
        if is_cost:
            self._temperature = self._scheduled_temperature(shifts, cooled, heat)
        prices = self._prices(cooled, self._penalty_weight, between(*COOLING.softness, cooled))
        *_, uphill, accepted = self._anneal(prices, moves, self._temperature)
        if uphill and not is_cost:  # the energy has no natural scale, so aim for a share of uphill moves accepted
            least, most = COOLING.first_acceptance_range
            first = min(most, heat * max(least, COOLING.first_acceptance / shifts))
            expected = uphill * between(first, COOLING.last_acceptance, cooled)
            self._temperature *= _within(math.sqrt((expected + 1) / (accepted + 1)), (0.5, 2.0))
        self._adjust_penalty_weight(moves, shifts, cooled)

    def polish(self, moves: int, cooled: float, penalty_weight: float, softness: float) -> None:
        """Try so many moves at a low temperature, with a penalty on shortfalls that stays as it is given."""
        temperature = self.shift_cost * between(*COOLING.polishing, cooled)
        self._anneal(self._prices(1.0, penalty_weight, softness), moves, temperature)
        self._penalty_weight = COOLING.final_penalty_weight

    def repair(self, moves: int, _: float) -> None:
        """Try so many moves, and make only those that gain much, so that the roster changes as little as it can."""
        prices = self._prices(1.0, self._penalty_weight, COOLING.softness[1])
        self._anneal(prices, moves, 0.0, LOOP.repair_gain * self.shift_cost)
        self._adjust_penalty_weight(moves, len(self.current), 1.0)

    @property
    def shift_cost(self) -> float:
        """The cost of the hours of a usual shift in the current roster, which is the scale of temperatures."""
        duties = self._problem.duties
        return float(duties.hour_cost * self._options.available[duties.duty_of(self.current)].sum(axis=1).mean())

    def _scheduled_temperature(self, shifts: int, cooled: float, heat: float) -> float:
        """Return a share of the cost of a usual shift. It is higher in a small roster, where a move changes more."""
        hot = heat * _within(COOLING.hot / shifts, COOLING.hot_range) * min(1.0, COOLING.many_shifts / shifts)
        return float(self.shift_cost * between(hot, min(hot, COOLING.cold), cooled))

    def _adjust_penalty_weight(self, moves: int, shifts: int, cooled: float) -> None:
        """Keep the roster near the edge of its targets: raise the weight while it is short, and lower it otherwise."""
        pace = min(COOLING.most_pace, COOLING.pace * moves / shifts)
        if cooled > COOLING.late and self._state.best[SHORTFALL] > 0:
            pace = COOLING.hurried_pace
        direction = cooled if (self.targets.levels > self._state.levels).any() else -1
        self._penalty_weight = _within(self._penalty_weight * math.exp(pace * direction), COOLING.penalty_weight_range)

    def _anneal(
        self, prices: Prices, moves: int, temperature: float, least_gain: float = 0.0
    ) -> tuple[float, float, float, int, int]:
        problem = self._problem
        model = (problem.aggregated_area, problem.cells, prices, self._workspace, self._layers)
        return anneal(
            *model,
            problem.rules,
            problem.variety,
            self._options,
            self._move,
            self._state,
            moves,
            temperature,
            least_gain,
        )

    def _prices(self, cooled: float, penalty_weight: float, softness: float) -> Prices:
        return prices_for(
            self._problem, self.targets, self.current, self._state.levels, cooled, penalty_weight, softness
        )


def between(first: float, last: float, part: float) -> float:
    """Interpolate geometrically, a part of the way from the first value to the last."""
    return float(first * (last / first) ** part)


def _within(value: float, bounds: tuple[float, float]) -> float:
    return min(bounds[1], max(bounds[0], value))
