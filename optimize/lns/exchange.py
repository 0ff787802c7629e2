"""Exchanges: from marginal gains, the pair MILP drops some units and adds others, many at once."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ..anneal.chain import Chain, Estimate
from ..milp import choose_changes
from ..parameters import EXCHANGES, PACE, Effort
from ..problem import Limit, Problem
from ..stop.time_budget import TimeBudget
from ..surrogate.gains import Gains, importance, marginal_gains


class Exchange:
    """Successive linear steps. The number of units that a step may change grows while steps succeed."""

    def __init__(self, problem: Problem, chain: Chain, time_budget: TimeBudget, seed: int) -> None:
        self._problem, self._chain, self._time_budget = problem, chain, time_budget
        self._rng = np.random.default_rng(seed)
        self._reach = EXCHANGES.first_reach

    def improve(self, roster: Ints, effort: Effort) -> Ints:
        """Take steps until several in a row fail, or the effort is spent."""
        if (
            len(roster) < EXCHANGES.least_shifts
            or self._problem.most_changes is not None
            or not self._time_budget.has_time()
            or not self._time_budget.has_time_for_a_milp()
        ):
            return roster
        until, most_steps = self._time_budget.for_exchanges(effort, len(roster))
        now, failures = self._chain.start(roster), 0
        for _ in range(most_steps):
            if failures == 2 + len(roster) // EXCHANGES.shifts_a_failure or self._time_budget.clock.progress >= until:
                break
            proposed = self._step(now)
            after = self._chain.start(proposed) if self._is_allowed(now.roster, proposed) else now
            if after.energy < now.energy - 1e-9 * abs(now.energy) and after.cost <= self._problem.rules.budget:
                now, failures = after, 0
                self._reach = min(EXCHANGES.most_reach, self._reach * EXCHANGES.growth)
            else:
                failures += 1
                self._reach = max(EXCHANGES.least_reach, self._reach / 2)
        return now.roster

    def _is_allowed(self, roster: Ints, proposed: Ints) -> bool:
        problem = self._problem
        return (
            len(proposed) > 0
            and not problem.broken_rule(proposed)
            and problem.violation(proposed) <= problem.violation(roster)
        )

    def _step(self, now: Estimate) -> Ints:
        problem, duties, roster = self._problem, self._problem.duties, now.roster
        movable = np.flatnonzero(~duties.pinned[roster // duties.bases])
        if not len(movable):
            return roster
        self._chain.start(roster)
        rows, weights = importance(self._chain, now)
        if not len(rows):
            return roster
        gains = self._scaled(now, movable, rows, marginal_gains(problem, self._chain, now, rows))
        pooled = [partial(problem.constraints.pooled, row) for row in rows.tolist()]
        losses = np.stack([pool(one.removing) for pool, one in zip(pooled, gains, strict=True)], axis=1)
        dropped = self._worst_units(roster, movable, weights @ losses)
        added = self._best_pairs(roster, np.tensordot(weights, [one.adding for one in gains], 1))
        duty, base = np.divmod(added, duties.bases)
        by_cell = (one.adding[duties.unit_type[duty], base] * duties.available[duty] for one in gains)
        additions = np.stack([pool(values) for pool, values in zip(pooled, by_cell, strict=True)], axis=1)
        effects = np.vstack([(1 - EXCHANGES.caution) * additions, -(1 + EXCHANGES.caution) * losses[dropped]])
        chosen = self._choose(now, np.append(added, roster[dropped]), len(added), rows, effects)
        return np.sort(np.append(np.delete(roster, dropped[chosen[len(added) :]]), added[chosen[: len(added)]]))

    def _scaled(self, now: Estimate, movable: Ints, rows: Ints, gains: list[Gains]) -> list[Gains]:
        """With the factor that marginal gains leave out, found by dropping a sample of the units."""
        sample = self._rng.choice(movable, 1 + len(movable) // EXCHANGES.shifts_a_sample, replace=False)
        lost = now.levels - self._chain.start(np.delete(now.roster, sample)).levels
        scaled = []
        for row, one in zip(rows, gains, strict=True):
            foreseen = self._problem.constraints.pooled(row, one.removing[sample]).sum()
            scale = np.clip(lost[row].sum() / (foreseen + 1e-12), *EXCHANGES.scale_range)
            scaled.append(Gains(scale * one.adding, scale * one.removing))
        return scaled

    def _worst_units(self, roster: Ints, movable: Ints, losses: Floats) -> Ints:
        """The places in the roster of those that do least for each minute on duty."""
        duties = self._problem.duties
        worth = losses[movable].sum(axis=1) / (duties.available[roster[movable] // duties.bases] @ duties.minutes)
        worth *= self._rng.lognormal(0, EXCHANGES.dropping_noise, len(movable))
        return movable[np.argsort(worth, kind="stable")[: EXCHANGES.pairs]]

    def _best_pairs(self, roster: Ints, adding: Floats) -> Ints:
        """For each duty, some of the best bases with room for it."""
        rules, duties = self._problem.rules, self._problem.duties
        held = self._held(roster)
        opened = held.max(axis=1) > 0
        offered = np.flatnonzero(duties.chosen if self._problem.new_shifts else ~duties.pinned)
        by_type = (duties.available[offered] * duties.minutes) @ adding.transpose(0, 2, 1)
        value = by_type[duties.unit_type[offered], np.arange(len(offered))]
        value *= self._rng.lognormal(0, EXCHANGES.adding_noise, value.shape)
        value[duties.on_duty[offered] @ (held >= rules.capacity[:, None]).T > 0] = -np.inf
        if opened.sum() >= rules.open_bases:
            value[:, ~opened] = -np.inf
        pairs = min(EXCHANGES.pairs, EXCHANGES.pairs_a_shift * len(roster))
        best = np.argsort(-value, axis=1, kind="stable")[:, : np.clip(pairs // len(offered), *EXCHANGES.bases_a_duty)]
        return np.asarray((offered[:, None] * duties.bases + best)[np.take_along_axis(value, best, axis=1) > -np.inf])

    def _held(self, roster: Ints) -> Ints:
        """On duty, [base, cell]."""
        duties = self._problem.duties
        held = np.zeros((duties.bases, len(duties.minutes)), np.int64)
        np.add.at(held, roster % duties.bases, duties.on_duty[roster // duties.bases])
        return held

    def _choose(self, now: Estimate, keys: Ints, additions: int, rows: Ints, effects: Floats) -> Bools:
        """Which of the changes to make. The first `additions` add a unit, and the rest drop one.

        `effects` is [change, gauge, period], for the gauges in `rows`.
        """
        problem, duties, prices = self._problem, self._problem.duties, self._chain.final_prices()
        duty, base = np.divmod(keys, duties.bases)
        sign = np.where(np.arange(len(keys)) < additions, 1, -1)
        opening = problem.rules.base_cost[base] * ~np.isin(base, now.roster % duties.bases)
        cost = prices.cost * (sign * duties.cost[duty] + opening) - (effects * prices.reward[rows]).sum(axis=(1, 2))
        cost -= problem.change_cost * sign * self._is_todays_row(now.roster, keys, sign)
        penalty = prices.penalty[rows]
        gaps = np.where(
            penalty > 0, (prices.target + prices.softness[:, None] - now.levels)[rows], -np.inf
        ) * np.maximum(penalty, 1e-300)
        limits, balances = (
            [*self._step_limits(now.roster, duty, base, sign), *self._staffing(now.roster, duty, base, sign)],
            [],
        )
        if problem.new_shifts:
            rules = problem.shift_limits(duty, now.roster, now.overtime_cost / len(now.roster))
            limits += [Limit(sign * use, room) for use, room in rules]
        else:
            balances = [sign * (duty == kind) for kind in np.unique(duty)]
        slack = EXCHANGES.slack_shifts * float(duties.cost.mean())
        stopping = replace(self._time_budget.stopping(PACE.pairs_share, nodes=1), gap=EXCHANGES.gap, slack=slack)
        cost += 1e-6 * duties.hour_cost  # a change that does nothing is not made
        return choose_changes(
            cost, (effects * penalty).reshape(len(keys), -1), gaps.ravel(), limits, balances, stopping
        )

    def _is_todays_row(self, roster: Ints, keys: Ints, sign: Ints) -> Bools:
        """For each change, whether it restores a row of today's plan, or drops one."""
        have, today = ((rows == keys[:, None]).sum(axis=1) for rows in (roster, self._problem.rules.today))
        return np.asarray(np.where(sign > 0, have < today, have <= today))

    def _step_limits(self, roster: Ints, duty: Ints, base: Ints, sign: Ints) -> Iterator[Limit]:
        """Gains are only good for a small step: few changes at any one time, and one at a time at a base."""
        on_duty = self._problem.duties.on_duty[duty]
        most = np.maximum(2, self._reach * self._problem.available(roster))
        for side in (sign > 0, sign < 0):
            for pattern, cell in zip(*np.unique(on_duty.T * side, axis=0, return_index=True), strict=True):
                yield Limit(pattern, most[cell])
            for site in np.unique(base[side]):
                for pattern in np.unique(on_duty[side & (base == site)].T, axis=0):
                    weights = np.zeros(len(duty))
                    weights[side & (base == site)] = pattern
                    yield Limit(weights, 1)

    def _staffing(self, roster: Ints, duty: Ints, base: Ints, sign: Ints) -> Iterator[Limit]:
        """No base falls below its min_units."""
        rules = self._problem.rules
        spare = np.maximum(self._held(roster) - rules.min_units[:, None], 0)
        for site in np.flatnonzero(rules.min_units):
            losing = -sign * (base == site) * rules.on_duty[duty].T
            for pattern in np.unique(np.column_stack([losing, spare[site]]), axis=0):
                yield Limit(pattern[:-1], pattern[-1])
