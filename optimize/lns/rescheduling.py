"""Recut, anneal briefly, keep the roster of most merit, and go again."""

from functools import cached_property

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.clock import WEEK
from ..anneal.chain import Chain
from ..anneal.chains import Chains
from ..construct.add_drop import topped_up
from ..evaluate.assessment import Assessment
from ..evaluate.evaluator import Evaluator
from ..parameters import EXCHANGES, PACE, RECUTS
from ..problem import Problem
from ..stop.time_budget import MoveBudget, TimeBudget
from .exchange import Exchange
from .rebasing import Rebaser
from .shift_counts import choose_counts


class Rescheduling:
    """The *parent* is the roster to go on from, and may fall a little short. The best by rank is kept beside it."""

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        chains: Chains,
        exchange: Exchange,
        time_budget: TimeBudget,
        seed: int,
    ) -> None:
        self._problem, self._evaluator, self._chains, self._time_budget = problem, evaluator, chains, time_budget
        self._exchange = exchange
        self._rng = np.random.default_rng([seed, 1])
        self._calibrated_at = self._judged_at = 0.0
        self._damping = RECUTS.first_drag
        self._exchanges_are_spent = False  # the pair MILP made the last parent no cheaper
        self._penalty_weight = 0.0  # it rises as the time to mend a shortfall runs out

    def applies(self, roster: Ints) -> bool:
        """To a search for the least cost that is free to choose its shifts, and has a roster that holds."""
        problem, evaluator = self._problem, self._evaluator
        if not problem.objective.is_cost or problem.counts_changes or not problem.duties.chosen.any():
            return False
        holds = evaluator.incumbent is not None and not evaluator.falls_short and not evaluator.ranking.worth.any()
        sized = RECUTS.least_shifts <= len(roster) and problem.duties.chosen.sum() <= RECUTS.most_duties
        return holds and sized and bool(np.isfinite(evaluator.ranking.target).any()) and self._has_time()

    def improve(self, roster: Ints) -> Ints:
        """Go on until several recuts in a row gain nothing. Returns the roster that is likeliest to be the best."""
        kept, idle = [self._evaluator.foresee(one) for one in (roster, self._evaluator.incumbent_roster)], 0
        failed = None  # a recut that fell short is recut once more, now that its real gaps are known
        while idle < RECUTS.most_idle and self._has_time():
            self._penalty_weight = RECUTS.final_strictness * self._time_budget.clock.progress
            parent = min(kept, key=self._merit)
            placed, finished = self._settled(parent.own_roster, self._recut(failed or parent))
            kept += placed + finished
            gain = self._merit(parent) - min(map(self._merit, kept))
            idle = 0 if gain > RECUTS.least_gain * self._problem.duties.hour_cost else idle + 1
            child = min(placed[1:], key=self._merit)
            overreached = self._units_short(child).max(initial=0) > RECUTS.overreach
            step = RECUTS.drag_rise if overreached else -RECUTS.drag_fall
            self._damping = min(RECUTS.most_drag, max(0.0, self._damping + step))
            failed = child if overreached and idle and not failed and child.settles else None
            self._simulate_if_due(kept)
            kept = self._best_few(kept)
        return min(kept, key=self._evaluator.ranking.rank).own_roster

    def _has_time(self) -> bool:
        return self._time_budget.has_time() and self._time_budget.has_time_for_a_milp()

    def _recut(self, assessment: Assessment) -> list[Ints]:
        """One choice of shifts, posted afresh for each chain but the first."""
        problem, chains, roster = self._problem, self._chains, assessment.own_roster
        chains.steer_probe(self._evaluator.ranking, assessment)
        counts = problem.counts(roster)
        if problem.available(roster).max() < problem.most_on_duty:  # the probe has room for one more
            stopping = self._time_budget.stopping(PACE.recut_share, RECUTS.nodes)
            counts = choose_counts(problem, chains.surrogate, roster, self._damping, self._rng, stopping)
        is_new = not np.array_equal(counts, problem.counts(roster))
        return [self._rebaser.rebased(roster, counts) if is_new else roster for _ in chains.all[1:]]

    def _settled(self, parent: Ints, recuts: list[Ints]) -> tuple[list[Assessment], list[Assessment]]:
        """Give the recuts good bases, by whichever means suits a roster of this size."""
        if len(parent) <= RECUTS.most_annealed:
            return self._anneal(parent, recuts)
        is_week = self._problem.instance.cycle_minutes == WEEK  # whose days have been annealed already
        if is_week or len(parent) > RECUTS.most_polished or not self._exchanges_are_spent:
            placed, finished = self._exchanged(parent, recuts)
            self._exchanges_are_spent = placed[0].cost >= self._evaluator.foresee(parent).cost
            return placed, finished
        self._chains.steer_probe(self._evaluator.ranking, self._evaluator.foresee(recuts[0]))
        child = self._exchange.improve(recuts[0], EXCHANGES.after_recut)
        return self._anneal(parent, [child] * len(recuts), RECUTS.polishing_placing)

    def _anneal(
        self, parent: Ints, recuts: list[Ints], placing: float = RECUTS.placing
    ) -> tuple[list[Assessment], list[Assessment]]:
        """Each chain's roster after moving only bases, and its best after then moving shifts too."""
        chains, evaluator = self._chains, self._evaluator
        move_budget = MoveBudget(RECUTS.moves_a_shift * len(parent), RECUTS.most_progress)
        chains.start_each(evaluator.ranking, [evaluator.foresee(roster) for roster in (parent, *recuts)])
        chains.cool((0.0, 1.0), 1.0, move_budget.part(placing), method=Chain.place)
        chains.start_each(evaluator.ranking, placed := [evaluator.foresee(chain.current) for chain in chains.all])
        chains.cool((1.0, 1.0), RECUTS.finishing_heat, move_budget.part(1 - placing))
        return placed, [evaluator.foresee(chain.best) for chain in chains.all]

    def _exchanged(self, parent: Ints, recuts: list[Ints]) -> tuple[list[Assessment], list[Assessment]]:
        """Likewise for a roster too large to anneal: after steps of the pair MILP, and then after a top-up."""
        chains, evaluator, placed, finished = self._chains, self._evaluator, [], []
        for roster in (parent, recuts[0]):
            chains.steer_probe(evaluator.ranking, evaluator.foresee(roster))
            placed.append(evaluator.foresee(self._exchange.improve(roster, EXCHANGES.after_recut)))
            chains.steer_probe(evaluator.ranking, placed[-1])
            topped = topped_up(self._problem, chains.surrogate, placed[-1].own_roster, 0.0, self._time_budget.poll)
            finished.append(evaluator.foresee(topped))
        return placed, finished

    @cached_property
    def _rebaser(self) -> Rebaser:
        return Rebaser(self._problem, self._rng)

    def _merit(self, assessment: Assessment) -> float:
        """Lower is better. Unlike a rank it values slack, which a later recut may turn into a saving."""
        problem, roster = self._problem, assessment.own_roster
        if not assessment.settles or problem.violation(roster) > problem.violation(self._evaluator.incumbent_roster):
            return np.inf
        units_short = self._units_short(assessment)
        tightness = RECUTS.softness * np.logaddexp(0, units_short / RECUTS.softness).sum()
        shortfall = np.maximum(units_short, 0).sum() * self._penalty_weight
        return float(
            assessment.cost
            + problem.variety_cost(roster)
            + problem.period_cost * (RECUTS.tightness_price * tightness + shortfall)
        )

    def _units_short(self, assessment: Assessment) -> Floats:
        """For each gauge and period that has a goal."""
        target = self._evaluator.ranking.target
        asked = np.isfinite(target) & np.isfinite(assessment.levels)
        return np.asarray(
            (target - assessment.levels)[asked] / self._problem.slopes(self._evaluator.incumbent_roster, target)[asked]
        )

    def _simulate_if_due(self, kept: list[Assessment]) -> None:
        """In full for a roster that should lead, and briefly for a parent whose shifts are new."""
        evaluator, progress = self._evaluator, self._time_budget.clock.progress
        best, parent = min(kept, key=evaluator.ranking.rank), min(kept, key=self._merit).own_roster
        if not self._time_budget.has_time():
            return
        may_judge = progress >= max(RECUTS.judging_from, self._judged_at + RECUTS.judging_gap)
        if may_judge and evaluator.standing is not None and evaluator.ranking.rank(best).standing < evaluator.standing:
            evaluator(best.own_roster)
            self._judged_at = progress
        elif (
            progress >= self._calibrated_at + RECUTS.calibrating_gap
            and evaluator.untried_changes(parent) >= RECUTS.untried_changes
        ):
            evaluator.calibrate(parent)
            self._calibrated_at = progress

    def _best_few(self, kept: list[Assessment]) -> list[Assessment]:
        """By either measure, with the latest corrections."""
        renewed = list({one.own_roster.tobytes(): self._evaluator.foresee(one.own_roster) for one in kept}.values())
        by_rank = sorted(renewed, key=self._evaluator.ranking.rank)
        return [*by_rank[: RECUTS.kept // 2], *sorted(by_rank[RECUTS.kept // 2 :], key=self._merit)[: RECUTS.kept // 2]]
