"""A search's annealing chains, which run side by side, and the probe that estimates rosters with the same prices."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...model.analytic import remaining_share
from ...model.arrays import Ints
from ...model.native import usable_cores, working_seconds
from ..construct.add_drop import trimmed
from ..evaluate.assessment import Assessment
from ..evaluate.ranking import Ranking
from ..parameters import BUDGETS, ROUNDS, SIZES
from ..problem import Problem
from ..stop.time_budget import MoveBudget, TimeBudget
from .chain import Chain, CorrectedTargets


class Chains:
    def __init__(
        self, problem: Problem, ranking: Ranking, time_budget: TimeBudget, seed: int, report: Callable[[], None]
    ) -> None:
        self._problem, self._time_budget, self._report = problem, time_budget, report
        values = len(problem.duties.minutes) * (SIZES.units_a_busy_one * problem.duties.load.max() + 1) ** 2
        count = max(ROUNDS.chains, min(time_budget.chains, int(ROUNDS.most_values / values)))
        seeds = np.random.SeedSequence(seed).generate_state(count + 1, np.uint64).tolist()
        self.surrogate, *self.all = (Chain(problem, chain_seed, time_budget.poll) for chain_seed in seeds)
        # The estimate takes times on scene as exponential, which overstates what is left of a call at a shift's end.
        on_scene = problem.instance.service.on_scene_minutes
        overtime = remaining_share(problem.instance, on_scene, on_scene)
        overtime *= 1.0 if problem.budget is None else BUDGETS.first_overtime
        self.surrogate.targets = CorrectedTargets(ranking.target, np.zeros(ranking.target.shape), overtime)

    @property
    def best_chain(self) -> Chain:
        return min(self.all, key=lambda chain: chain.best_rank)

    def start(self, roster: Ints) -> None:
        for chain in self.all:
            trimmed(self._problem, chain, roster)

    def cool(
        self,
        points: tuple[float, float],
        heat: float,
        move_budget: MoveBudget,
        goes_on: Callable[[], bool] | None = None,
        method: Callable[[Chain, int, float, float], None] = Chain.run,
    ) -> Ints:
        """Take each chain from one point of the cooling to another, by default while there is time.

        Returns the best roster seen.
        """
        time_budget, clock = self._time_budget, self._time_budget.clock
        (first, last), began, tried = points, clock.progress, 0
        with ThreadPoolExecutor(usable_cores()) as threads:
            while (goes_on or time_budget.has_time)():
                part = max(tried / move_budget.moves, (clock.progress - began) / move_budget.progress)
                if part >= 1:
                    break
                moves, now, cooled = time_budget.chunk(move_budget), working_seconds(), first + part * (last - first)
                for future in [threads.submit(method, chain, moves, cooled, heat) for chain in self.all]:
                    future.result()
                time_budget.note_chunk(moves, working_seconds() - now)
                tried += moves
                clock.done += moves * len(self.all)
                self._report()
        return self.best_chain.best

    def steer(self, ranking: Ranking, assessment: Assessment, clearance: float = ROUNDS.clearance) -> None:
        """By the aim, less the estimate's error on a roster that has been evaluated in full."""
        self._report()
        targets = self._targets(ranking, assessment, clearance)
        for chain in (self.surrogate, *self.all):
            chain.targets = targets
        for chain in self.all:
            if len(chain.current) and self._time_budget.has_time():
                trimmed(self._problem, chain, chain.current)

    def steer_probe(self, ranking: Ranking, assessment: Assessment) -> None:
        self.surrogate.targets = self._targets(ranking, assessment, ROUNDS.clearance)

    def start_each(self, ranking: Ranking, assessments: Sequence[Assessment]) -> None:
        """Each from a roster of its own, and steered by the estimate's error on that."""
        for chain, assessment in zip(self.all, assessments, strict=True):
            chain.targets = self._targets(ranking, assessment, ROUNDS.clearance)
            trimmed(self._problem, chain, assessment.own_roster)

    def _targets(self, ranking: Ranking, assessment: Assessment, clearance: float) -> CorrectedTargets:
        estimate = self.surrogate.start(assessment.own_roster)
        bias = np.nan_to_num(assessment.levels - estimate.levels) if assessment.settles else 0.0
        overtime = self.surrogate.targets.overtime
        if self._problem.budget is not None and estimate.overtime_cost > 0:
            overtime *= max(0.0, 1 + (assessment.cost - estimate.cost) / estimate.overtime_cost) + 1e-6
        return CorrectedTargets(ranking.target - bias + clearance, ranking.worth * assessment.cost, overtime)
