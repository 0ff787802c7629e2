"""A search's annealing chains, which run side by side, and the probe that estimates rosters with the same prices."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...model.analytic import remaining_share
from ...model.arrays import Ints
from ...model.native import usable_cores, working_seconds
from ..construct.add_drop import trimmed
from ..evaluate.assessment import Verdict
from ..evaluate.ranking import Aim
from ..local import Chain, Steering
from ..parameters import BUDGETS, ROUNDS, SIZES
from ..problem import Problem
from ..stop.time_budget import Pacing, Stretch


class Chains:
    def __init__(self, problem: Problem, aim: Aim, pacing: Pacing, seed: int, report: Callable[[], None]) -> None:
        self._problem, self._pacing, self._report = problem, pacing, report
        values = len(problem.duties.minutes) * (SIZES.units_a_busy_one * problem.duties.load.max() + 1) ** 2
        count = max(ROUNDS.chains, min(pacing.chains, int(ROUNDS.most_values / values)))
        seeds = np.random.SeedSequence(seed).generate_state(count + 1, np.uint64).tolist()
        self.probe, *self.all = (Chain(problem, chain_seed, pacing.poll) for chain_seed in seeds)
        # The estimate takes times on scene as exponential, which overstates what is left of a call at a shift's end.
        on_scene = problem.instance.service.on_scene_minutes
        overtime = remaining_share(problem.instance, on_scene, on_scene)
        overtime *= 1.0 if problem.budget is None else BUDGETS.first_overtime
        self.probe.steering = Steering(aim.goal, np.zeros(aim.goal.shape), overtime)

    @property
    def leader(self) -> Chain:
        return min(self.all, key=lambda chain: chain.best_rank)

    def start(self, roster: Ints) -> None:
        for chain in self.all:
            trimmed(self._problem, chain, roster)

    def cool(
        self,
        points: tuple[float, float],
        heat: float,
        stretch: Stretch,
        goes_on: Callable[[], bool] | None = None,
        method: Callable[[Chain, int, float, float], None] = Chain.run,
    ) -> Ints:
        """Take each chain from one point of the cooling to another, by default while there is time.

        Returns the best roster seen.
        """
        pacing, clock = self._pacing, self._pacing.clock
        (first, last), began, tried = points, clock.progress, 0
        with ThreadPoolExecutor(usable_cores()) as threads:
            while (goes_on or pacing.has_time)():
                part = max(tried / stretch.moves, (clock.progress - began) / stretch.progress)
                if part >= 1:
                    break
                moves, now, cooled = pacing.chunk(stretch), working_seconds(), first + part * (last - first)
                for future in [threads.submit(method, chain, moves, cooled, heat) for chain in self.all]:
                    future.result()
                pacing.note_chunk(moves, working_seconds() - now)
                tried += moves
                clock.done += moves * len(self.all)
                self._report()
        return self.leader.best

    def steer(self, aim: Aim, verdict: Verdict, clearance: float = ROUNDS.clearance) -> None:
        """By the aim, less the estimate's error on a roster that has been evaluated in full."""
        self._report()
        steering = self._steering(aim, verdict, clearance)
        for chain in (self.probe, *self.all):
            chain.steering = steering
        for chain in self.all:
            if len(chain.current) and self._pacing.has_time():
                trimmed(self._problem, chain, chain.current)

    def steer_probe(self, aim: Aim, verdict: Verdict) -> None:
        self.probe.steering = self._steering(aim, verdict, ROUNDS.clearance)

    def start_each(self, aim: Aim, verdicts: Sequence[Verdict]) -> None:
        """Each from a roster of its own, and steered by the estimate's error on that."""
        for chain, verdict in zip(self.all, verdicts, strict=True):
            chain.steering = self._steering(aim, verdict, ROUNDS.clearance)
            trimmed(self._problem, chain, verdict.own_roster)

    def _steering(self, aim: Aim, verdict: Verdict, clearance: float) -> Steering:
        estimate = self.probe.start(verdict.own_roster)
        bias = np.nan_to_num(verdict.levels - estimate.levels) if verdict.settles else 0.0
        overtime = self.probe.steering.overtime
        if self._problem.budget is not None and estimate.overtime_cost > 0:
            overtime *= max(0.0, 1 + (verdict.cost - estimate.cost) / estimate.overtime_cost) + 1e-6
        return Steering(aim.goal - bias + clearance, aim.worth * verdict.cost, overtime)
