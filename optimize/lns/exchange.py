"""Exchanges: from marginal gains, the pair MILP drops some shifts and adds others, many at once."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ..milp import choose_changes
from ..parameters import EXCHANGE, TIME
from ..problem import Limit, Problem
from ..stop.time_budget import TimeBudget
from ..surrogate.estimate import Estimate, Surrogate
from ..surrogate.gains import Gains, importance, marginal_gains


class Exchange:
    """Successive linear steps within a trust region, which grows after a step that succeeds and halves otherwise."""

    def __init__(self, problem: Problem, surrogate: Surrogate, time_budget: TimeBudget, seed: int) -> None:
        self._problem, self._surrogate, self._time_budget = problem, surrogate, time_budget
        self._rng = np.random.default_rng(seed)
        self._step_size = EXCHANGE.step_range[1] / 2  # the share of the units on duty that a step may change

    def suits(self, roster: Ints) -> bool:
        """Whether a roster is so large that these steps make better use of the time than annealing does."""
        return len(roster) >= EXCHANGE.least_shifts

    def improve(self, roster: Ints, share: float) -> Ints:
        """Take steps until several in a row fail, or for up to a share of the search."""
        problem, time_budget, clock = self._problem, self._time_budget, self._time_budget.clock
        if problem.most_changes is not None:
            return roster
        until = clock.progress + share
        steps_left = np.inf if clock.iterations is None else clock.iterations // EXCHANGE.moves_a_step
        most_failures = 3 + len(roster) // EXCHANGE.shifts_a_failure
        now, failures = self._surrogate.estimate(roster), 0
        while steps_left and failures < most_failures and clock.progress < until:
            if not (time_budget.has_time() and time_budget.has_time_for_a_milp()):
                break
            proposed, steps_left = self._step(now), steps_left - 1
            after = self._surrogate.estimate(proposed) if problem.allows(proposed, now.roster) else now
            is_better = after.energy < now.energy - 1e-9 * abs(now.energy) and after.cost <= problem.rules.budget
            now, failures = (after, 0) if is_better else (now, failures + 1)
            self._step_size = float(np.clip(self._step_size * (1.25 if is_better else 0.5), *EXCHANGE.step_range))
        return now.roster

    def _step(self, now: Estimate) -> Ints:
        """Offer the MILP the likeliest shifts to add and to drop, and return the roster that it chooses."""
        problem, duties, roster = self._problem, self._problem.duties, now.roster
        movable, (rows, weights) = np.flatnonzero(~duties.pinned[duties.duty_of(roster)]), importance(now)
        if not len(movable) or not len(rows):
            return roster
        gains = self._scaled(now, movable, rows, marginal_gains(problem, now, rows))
        pooled = [partial(problem.constraints.pooled, row) for row in rows.tolist()]
        losses = np.stack([pool(one.removing) for pool, one in zip(pooled, gains, strict=True)], axis=1)
        dropped = self._worst_shifts(roster, movable, weights @ losses)
        added = self._best_pairs(roster, np.tensordot(weights, [one.adding for one in gains], 1))
        duty, base = duties.duty_of(added), duties.base_of(added)
        by_cell = (one.adding[duties.unit_type[duty], base] * duties.available[duty] for one in gains)
        additions = np.stack([pool(values) for pool, values in zip(pooled, by_cell, strict=True)], axis=1)
        effects = np.vstack([(1 - EXCHANGE.caution) * additions, -(1 + EXCHANGE.caution) * losses[dropped]])
        chosen = self._choose(now, np.append(added, roster[dropped]), len(added), rows, effects)
        return np.sort(np.append(np.delete(roster, dropped[chosen[len(added) :]]), added[chosen[: len(added)]]))

    def _scaled(self, now: Estimate, movable: Ints, rows: Ints, gains: list[Gains]) -> list[Gains]:
        """Apply the factor that marginal gains leave out, which is found by dropping a sample of the shifts."""
        sample = self._rng.choice(movable, 1 + len(movable) // 25, replace=False)
        lost = now.levels - self._surrogate.estimate(np.delete(now.roster, sample)).levels
        scaled = []
        for row, one in zip(rows, gains, strict=True):
            foreseen = self._problem.constraints.pooled(row, one.removing[sample]).sum()
            scale = np.clip(lost[row].sum() / (foreseen + 1e-12), 0.3, 5)
            scaled.append(Gains(scale * one.adding, scale * one.removing))
        return scaled

    def _worst_shifts(self, roster: Ints, movable: Ints, losses: Floats) -> Ints:
        """Return the rows of the roster that do least for each minute on duty."""
        duties = self._problem.duties
        worth = losses[movable].sum(axis=1) / (duties.available[duties.duty_of(roster[movable])] @ duties.minutes)
        worth *= self._rng.lognormal(0, EXCHANGE.noise, len(movable))
        return movable[np.argsort(worth, kind="stable")[: EXCHANGE.pairs]]

    def _best_pairs(self, roster: Ints, adding: Floats) -> Ints:
        """Return each duty with some of the best bases that have room for it, as a roster's keys."""
        rules, duties, held = self._problem.rules, self._problem.duties, self._problem.on_duty_by_base(roster)
        opened = held.max(axis=1) > 0
        offered = np.flatnonzero(duties.chosen if self._problem.new_shifts else ~duties.pinned)
        by_type = (duties.available[offered] * duties.minutes) @ adding.transpose(0, 2, 1)
        value = by_type[duties.unit_type[offered], np.arange(len(offered))]
        value *= self._rng.lognormal(0, EXCHANGE.noise, value.shape)
        value[duties.on_duty[offered] @ (held >= rules.capacity[:, None]).T > 0] = -np.inf
        if opened.sum() >= rules.open_bases:
            value[:, ~opened] = -np.inf
        bases_a_duty = np.clip(min(EXCHANGE.pairs, 3 * len(roster)) // len(offered), 2, 8)
        best = np.argsort(-value, axis=1, kind="stable")[:, :bases_a_duty]
        return np.asarray((offered[:, None] * duties.bases + best)[np.take_along_axis(value, best, axis=1) > -np.inf])

    def _choose(self, now: Estimate, keys: Ints, additions: int, rows: Ints, effects: Floats) -> Bools:
        """Decide which changes to make. The first `additions` of the keys add a shift, and the rest drop one.

        `effects` is [change, constraint, period], for the constraints in `rows`.
        """
        problem, duties, prices, roster = self._problem, self._problem.duties, now.prices, now.roster
        duty, base = duties.duty_of(keys), duties.base_of(keys)
        sign = np.where(np.arange(len(keys)) < additions, 1, -1)
        opening = problem.rules.base_cost[base] * ~np.isin(base, duties.base_of(roster))
        cost = prices.cost * (sign * duties.cost[duty] + opening) - (effects * prices.reward[rows]).sum(axis=(1, 2))
        cost -= problem.change_cost * sign * self._is_todays_row(roster, keys, sign)
        cost += 1e-6 * duties.hour_cost  # so that a change which does nothing is not made
        penalty, short = prices.penalty[rows], (prices.target + prices.softness[:, None] - now.levels)[rows]
        gaps = np.where(penalty > 0, short, -np.inf) * np.maximum(penalty, 1e-300)
        limits = [*self._trust_region(roster, duty, base, sign), *self._min_units(roster, duty, base, sign)]
        if problem.new_shifts:
            rules, balances = problem.shift_limits(duty, roster, now.overtime_cost / len(roster)), []
            limits += [Limit(sign * use, room) for use, room in rules]
        else:  # each duty keeps its number of shifts
            balances = [sign * (duty == kind) for kind in np.unique(duty)]
        stopping = self._time_budget.stopping(TIME.pairs_share, nodes=1)
        stopping = replace(stopping, gap=EXCHANGE.gap, slack=0.6 * float(duties.cost.mean()))
        closing = (effects * penalty).reshape(len(keys), -1)
        return choose_changes(cost, closing, gaps.ravel(), limits, balances, stopping)

    def _is_todays_row(self, roster: Ints, keys: Ints, sign: Ints) -> Bools:
        """For each change, whether it restores a row of today's plan or drops one."""
        have, today = ((rows == keys[:, None]).sum(axis=1) for rows in (roster, self._problem.rules.today))
        return np.asarray(np.where(sign > 0, have < today, have <= today))

    def _trust_region(self, roster: Ints, duty: Ints, base: Ints, sign: Ints) -> Iterator[Limit]:
        """Gains hold only for a small step, so allow few changes at any one time, and one at a time at a base."""
        on_duty = self._problem.duties.on_duty[duty]
        most = np.maximum(2, self._step_size * self._problem.available(roster))
        for side in (sign > 0, sign < 0):
            for pattern, cell in zip(*np.unique(on_duty.T * side, axis=0, return_index=True), strict=True):
                yield Limit(pattern, most[cell])
            for site in np.unique(base[side]):
                for pattern in np.unique(on_duty[side & (base == site)].T, axis=0):
                    weights = np.zeros(len(duty))
                    weights[side & (base == site)] = pattern
                    yield Limit(weights, 1)

    def _min_units(self, roster: Ints, duty: Ints, base: Ints, sign: Ints) -> Iterator[Limit]:
        """Keep each base from falling below its min_units."""
        rules = self._problem.rules
        spare = np.maximum(self._problem.on_duty_by_base(roster) - rules.min_units[:, None], 0)
        for site in np.flatnonzero(rules.min_units):
            losing = -sign * (base == site) * rules.on_duty[duty].T
            for pattern in np.unique(np.column_stack([losing, spare[site]]), axis=0):
                yield Limit(pattern[:-1], pattern[-1])
