"""A search's annealing chains, which run side by side on the machine's cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...model.arrays import Ints
from ...model.native import usable_cores, working_seconds
from ..problem import Problem
from ..stop.time_budget import MoveBudget, TimeBudget
from ..surrogate.estimate import CorrectedTargets, Surrogate
from .chain import Chain

_COUNTED_CHAINS = 2  # under --iterations, whatever the number of cores, so that results do not depend on it
_MOST_CHAINS = 16
_MOST_BYTES = 4e7  # for the chains' states together, counting only as many units as the calls keep busy


class Chains:
    """The chains, and the surrogate that the other steps use. All have the same targets."""

    def __init__(
        self,
        problem: Problem,
        targets: CorrectedTargets,
        time_budget: TimeBudget,
        seed: int,
        report: Callable[[], None],
    ) -> None:
        self._time_budget, self._report = time_budget, report
        count = _COUNTED_CHAINS
        if time_budget.clock.is_timed:
            state_bytes = 16 * len(problem.duties.minutes) * (problem.duties.load.max() + 1) ** 2
            count = max(count, min(usable_cores(), _MOST_CHAINS, int(_MOST_BYTES / state_bytes)))
        seeds = np.random.SeedSequence(seed).generate_state(count + 1, np.uint64).tolist()
        spare, *self.all = (Chain(problem, chain_seed, time_budget.poll) for chain_seed in seeds)
        self.surrogate: Surrogate = spare
        self.aim_at(targets)

    @property
    def best(self) -> Ints:
        """The best roster that any chain has seen since it started."""
        return min(self.all, key=lambda chain: chain.best_rank).best

    @property
    def best_rank(self) -> tuple[float, float]:
        """The shortfall and the objective of the best roster."""
        return min(chain.best_rank for chain in self.all)

    def aim_at(self, targets: CorrectedTargets) -> None:
        """Give the surrogate and the chains new targets. The chains must be started again before they go on."""
        for chain in (self.surrogate, *self.all):
            chain.targets = targets

    def start(self, rosters: Sequence[Ints]) -> None:
        """Start each chain from a roster, taking them in turn if there are fewer rosters than chains."""
        for index, chain in enumerate(self.all):
            chain.estimate(rosters[index % len(rosters)])

    def cool(self, first: float, last: float, heat: float, budget: MoveBudget) -> Ints:
        """Anneal from one point of the cooling schedule to another, and return the best roster seen."""

        def run(chain: Chain, moves: int, done: float) -> None:
            chain.run(moves, first + done * (last - first), heat)

        self._run(run, budget, self._time_budget.has_time)
        return self.best

    def polish(self, budget: MoveBudget, penalty_weight: float, softness: float) -> None:
        """Anneal at low temperatures, with a penalty on shortfalls that stays as it is given."""

        def run(chain: Chain, moves: int, done: float) -> None:
            chain.polish(moves, done, penalty_weight, softness)

        self._run(run, budget, self._time_budget.has_time)

    def repair(self, roster: Ints, budget: MoveBudget, cost: float) -> Ints:
        """Make a few good moves, until a roster meets the targets at no more than a cost. Returns the best seen."""

        def goes_on() -> bool:
            shortfall, objective = self.best_rank
            return self._time_budget.has_time_to_repair() and (shortfall > 0 or objective > cost)

        self.start([roster])
        self._run(Chain.repair, budget, goes_on)
        return self.best

    def _run(self, run: Callable[[Chain, int, float], None], budget: MoveBudget, goes_on: Callable[[], bool]) -> None:
        """Have every chain make a few moves at a time. `run` is told their number, and the share of the budget used."""
        time_budget, clock = self._time_budget, self._time_budget.clock
        began, tried = clock.used, 0
        with ThreadPoolExecutor(usable_cores()) as threads:
            while goes_on() and (done := max(tried / budget.moves, (clock.used - began) / budget.progress)) < 1:
                moves, now = time_budget.next_moves(budget), working_seconds()
                for future in [threads.submit(run, chain, moves, done) for chain in self.all]:
                    future.result()
                time_budget.note_moves(moves, working_seconds() - now)
                tried += moves
                clock.done += moves * len(self.all)
                self._report()
