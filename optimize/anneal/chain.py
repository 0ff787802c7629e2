"""One annealing chain: a roster, its estimate, and the prices that steer it. Each thread needs its own."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.analytic import make_change, make_crew, state_size
from ...model.arrays import Floats, Ints, sparse_zeros
from ...model.polling import Poll, carry_on
from ..parameters import COOLING, PLACING
from ..problem import LEAD, Problem, make_marks, make_scratch
from ..surrogate.energy import Layers, Prices
from ..surrogate.readings import make_readings
from .kernel import BEST, CURRENT, OBJECTIVE, SHORTFALL, ChainState, anneal
from .moves import MOST, Options, keeping_shifts, make_move, options_of


@dataclass(frozen=True)
class Estimate:
    roster: Ints
    levels: Floats  # [gauge, period]
    energy: float
    cost: float
    overtime_cost: float  # which is part of the cost


class CorrectedTargets(NamedTuple):
    """What a chain aims at, corrected for the estimate's error."""

    levels: Floats  # [gauge, period]: the levels to reach
    reward: Floats  # [gauge, period]: at least cost, what more of a level that was given up is worth
    overtime: float  # multiplies the estimate's


class Chain:
    def __init__(self, problem: Problem, seed: int, poll: Poll = carry_on) -> None:
        self._poll = poll
        self._problem, self._options = problem, options_of(problem.duties)
        cells, most = problem.cells, problem.most_on_duty
        self._crew = make_crew(problem.aggregated_area, most, cells.room)
        most_rows = most * len(cells.minutes) + len(problem.rows) + 4 * MOST
        self._layers = _make_layers(problem, most_rows)
        self._state = ChainState(
            rosters=np.zeros((3, most_rows), np.int64),
            sizes=np.zeros(3, np.int64),
            levels=np.zeros(problem.constraints.target.shape),
            best=np.zeros(2),
            scratch=make_scratch(problem.rules),
            marks=make_marks(problem.variety),
            extra=np.zeros((len(problem.instance.unit_types), len(cells.minutes))),
        )
        self._move = make_move(len(cells.minutes), seed)
        self._penalty_weight, self._temperature = COOLING.final_strictness / 2, problem.duties.hour_cost
        self.targets = CorrectedTargets(problem.constraints.target, np.zeros(problem.constraints.target.shape), 1.0)

    @property
    def current(self) -> Ints:
        return self._state.rosters[CURRENT, : self._state.sizes[CURRENT]].copy()

    @property
    def best(self) -> Ints:
        """The best roster since `start`, by the estimate."""
        return self._state.rosters[BEST, : self._state.sizes[BEST]].copy()

    @property
    def best_rank(self) -> tuple[float, float]:
        return float(self._state.best[SHORTFALL]), float(self._state.best[OBJECTIVE])

    def workloads(self, cell: int) -> Floats:
        """Of the current roster's units that are available in the cell, at its end."""
        return self._layers.state[0, cell, : self._layers.units[0, cell]]

    @property
    def row_workloads(self) -> Floats:
        """Over each shift of the roster that was last started, if workloads are limited."""
        return self._layers.workload[: self._state.sizes[CURRENT]]

    def final_prices(self) -> Prices:
        return self._prices(1.0, COOLING.final_strictness)

    def start(self, roster: Ints) -> Estimate:
        """Make the roster current, and forget the best."""
        self._poll()
        for row in (CURRENT, BEST):
            self._state.rosters[row, : len(roster)], self._state.sizes[row] = roster, len(roster)
        self._state.best[:] = np.inf
        energy, cost, overtime_cost, _, _ = self._anneal(self.final_prices(), self._options, 0, 0.0)
        energy += self._problem.change_cost * self._problem.changes(roster)[1]
        return Estimate(roster, self._state.levels.copy(), energy, cost + overtime_cost, overtime_cost)

    def run(self, moves: int, cooled: float, heat: float) -> None:
        """Try so many moves, at a point of the cooling from 0 to 1."""
        shifts, least_cost = max(1, len(self.current)), self._problem.objective.is_cost
        if least_cost:
            self._temperature = self._scheduled_temperature(shifts, cooled, heat)
        *_, uphill, climbed = self._anneal(
            self._prices(cooled, self._penalty_weight), self._options, moves, self._temperature
        )
        if uphill and not least_cost:
            least, most = COOLING.often_range
            expected = uphill * _between(min(most, heat * max(least, COOLING.often / shifts)), COOLING.seldom, cooled)
            self._temperature *= _within(((expected + 1) / (climbed + 1)) ** 0.5, (0.5, 2.0))
        self._adjust_penalty_weight(moves, shifts, cooled)

    def place(self, moves: int, cooled: float, heat: float) -> None:
        """Likewise, but move only bases, and gather slack where it is scarce, whether or not the goal is met."""
        prices = self._prices(PLACING.as_soft_as, PLACING.penalty_weight)
        temperature = heat * self._problem.duties.hour_cost * _between(*PLACING.temperatures, cooled)
        self._anneal(prices, keeping_shifts(self._options), moves, temperature)
        self._penalty_weight = COOLING.final_strictness

    def _scheduled_temperature(self, shifts: int, cooled: float, heat: float) -> float:
        duties = self._problem.duties
        hot = heat * _within(COOLING.hot / shifts, COOLING.hot_range) * min(1.0, COOLING.many_shifts / shifts)
        hours = self._options.available[self.current // duties.bases].sum() / shifts
        return float(duties.hour_cost * hours / COOLING.usual_hours * _between(hot, min(hot, COOLING.cold), cooled))

    def _adjust_penalty_weight(self, moves: int, shifts: int, cooled: float) -> None:
        """Keep near the edge of the goal: stricter while short of it, more lenient while over it."""
        pace = min(COOLING.most_pace, COOLING.pace * moves / shifts)
        if cooled > COOLING.late and self._state.best[SHORTFALL] > 0:
            pace = COOLING.hurried_pace
        direction = cooled if (self.targets.levels > self._state.levels).any() else -1
        self._penalty_weight = _within(self._penalty_weight * math.exp(pace * direction), COOLING.strictness_range)

    def _anneal(
        self, prices: Prices, options: Options, moves: int, temperature: float
    ) -> tuple[float, float, float, int, int]:
        problem = self._problem
        model = (problem.aggregated_area, problem.cells, prices, self._crew, self._layers)
        return anneal(*model, problem.rules, problem.variety, options, self._move, self._state, moves, temperature)

    def _prices(self, cooled: float, penalty_weight: float) -> Prices:
        problem, constraints, roster = self._problem, self._problem.constraints, self.current
        least_cost = problem.objective.is_cost
        slope, reward = problem.slopes(roster, constraints.usual_levels), self.targets.reward.copy()
        if not least_cost:
            calls = constraints.calls[constraints.objective_row]
            reward[constraints.objective_row] = problem.period_cost * calls / (calls * slope[LEAD]).mean()
        return Prices(
            table=constraints.table,
            target=self.targets.levels,
            penalty=constraints.once_a_window(penalty_weight * problem.period_cost / slope),
            reward=constraints.once_a_window(reward),
            slope=np.maximum(slope, problem.slopes(roster, self._state.levels)),
            softness=np.median(slope, axis=1) * _between(*COOLING.softness, cooled),
            overtime=float(problem.instance.overtime_cost * self.targets.overtime),
            cost=self._cost_weight(cooled),
            minimise_cost=least_cost,
        )

    def _cost_weight(self, cooled: float) -> float:
        if self._problem.objective.is_cost:
            return 1.0
        if not self._problem.new_shifts:
            return 0.0
        return COOLING.budget_charge * max(0.0, 1 - COOLING.charge_fading * cooled)


def _make_layers(problem: Problem, most_rows: int) -> Layers:
    cells, most, room = len(problem.cells.minutes), problem.most_on_duty, problem.cells.room
    (gauges, periods), values = problem.constraints.target.shape, state_size(problem.area, most, room)
    layers = Layers(
        keys=np.zeros((2, cells, most), np.int64),
        units=np.zeros((2, cells), np.int64),
        state=sparse_zeros((2, cells, values)),  # with room for far more units than most rosters have
        readings=np.zeros((2, cells, gauges, 2)),
        busy=np.zeros((2, cells, most)),
        overtime=np.zeros((2, cells)),
        layer=np.zeros(cells, np.int64),
        changed=np.zeros(cells, np.int64),
        energy=np.zeros((2, gauges, periods)),
        gain=np.zeros(cells),
        change=make_change(most, room),
        observed=make_readings(problem.cells),
        scratch=np.zeros(values),
        workload=np.zeros(most_rows),
        busiest=np.zeros(periods),
    )
    layers.state[:, :, : state_size(problem.area, 0, room) : room + 1] = 1  # no units, and no calls in any pool
    return layers


def _between(first: float, last: float, part: float) -> float:
    return float(first * (last / first) ** part)


def _within(value: float, bounds: tuple[float, float]) -> float:
    return min(bounds[1], max(bounds[0], value))
