"""The search: first rosters, then rounds of annealing whose estimates are corrected by full evaluations."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..model.arrays import Ints
from .chain import Chain
from .clock import Clock
from .construct import NoRoomError, fresh_rosters, from_today
from .judge import Judge, Verdict
from .neighbours import neighbours
from .problem import Problem

_CHAINS = 2  # whatever the number of cores, so that results do not depend on it
_IDLE_ROUNDS = 10  # whole rounds without a better plan, after which the search ends early
_CHUNK_SECONDS = 0.15
_CORRECT_AT = (0.45, 0.75, 1.0)
_REPAIRS = 3
_SMALL_FLEET, _SMALL_NEIGHBOURHOOD, _NEIGHBOURS_JUDGED = 8, 600, 12


class Search:
    def __init__(
        self, problem: Problem, judge: Judge, clock: Clock, seed: int, threads: int, report: Callable[[], None]
    ) -> None:
        self._problem, self._judge, self._clock, self._report = problem, judge, clock, report
        seeds = np.random.SeedSequence(seed).generate_state(_CHAINS + 1, np.uint64).tolist()
        self._probe, *self._chains = (Chain(problem, chain_seed) for chain_seed in seeds)
        self._threads = threads
        self._chunk = 20

    def run(self) -> None:
        """Leaves the best plan with the judge."""
        roster = self._first_roster()
        self._correct(roster)
        idle = 0
        with ThreadPoolExecutor(self._threads) as self._pool:
            while idle < _IDLE_ROUNDS and self._clock.progress < 1 - self._reserve():
                before = self._best
                self._round(roster)
                idle, roster = idle + 1 if self._best.rank[:5] == before.rank[:5] else 0, self._best.roster

    @property
    def _best(self) -> Verdict:
        assert self._judge.best is not None
        return self._judge.best

    def _first_roster(self) -> Ints:
        today = from_today(self._problem)
        estimates = [] if today is None else [self._probe.start(today)]
        estimates += fresh_rosters(self._problem, self._probe, self._clock)
        if not estimates:
            raise NoRoomError(self._problem)
        if today is not None:
            self._judge(today)  # so that the answer is never worse than today's plan
        return min(estimates, key=lambda estimate: estimate.energy).roster

    def _reserve(self) -> float:
        """The progress to keep for one more evaluation."""
        return self._clock.share(1.5 * self._judge.seconds + 0.1)

    def _round(self, roster: Ints) -> None:
        """One cooling, of as many moves as the roster's size calls for or the clock allows. Then make its plan hold."""
        moves = len(roster) * (300 + 60 * min(self._problem.duties.bases, 50))
        left = 1 - self._clock.progress
        repair = min(0.03, left / 20)
        span = max(left / 3, left - (_REPAIRS + len(_CORRECT_AT)) * self._reserve() - _REPAIRS * repair)
        cooled = 0.0
        for chain in self._chains:
            chain.start(roster)
        for stop in _CORRECT_AT:
            roster = self._anneal(cooled, stop, moves * (stop - cooled), span * (stop - cooled))
            verdict, cooled = self._correct(roster), stop
        for _ in range(_REPAIRS):
            for chain in self._chains:
                chain.start(roster)
            roster = self._anneal(0.9, 1.0, moves / 20, repair)
            if np.array_equal(roster, verdict.roster):
                break
            verdict = self._correct(roster)
        self._descend(verdict)

    def _anneal(self, cooled: float, until: float, moves: float, span: float) -> Ints:
        """Cool each chain over so many moves or so much progress, whichever is less. Returns the best roster seen."""
        clock, began, tried = self._clock, self._clock.progress, 0
        while (
            part := max(tried / moves, (clock.progress - began) / span)
        ) < 1 and clock.progress < 1 - self._reserve():
            chunk = self._chunk if clock.iterations is None else min(100, max(1, clock.iterations // 200))
            chunk, now = min(chunk, int(moves / 8) + 1), time.monotonic()
            heat = cooled + part * (until - cooled)
            list(self._pool.map(Chain.run, self._chains, [chunk] * _CHAINS, [heat] * _CHAINS))
            self._chunk = int(max(10, min(2 * chunk, 400, chunk * _CHUNK_SECONDS / (time.monotonic() - now))))
            tried, clock.done = tried + chunk, clock.done + chunk * _CHAINS
            self._report()
        return min(self._chains, key=lambda chain: chain.best_rank).best

    def _correct(self, roster: Ints) -> Verdict:
        """Evaluate a roster in full, and move the chains' goal by the estimate's error on it."""
        if self._judge.best is not None and self._clock.stopped and not self._clock.interrupted:
            return self._best
        verdict = self._judge(roster)
        bias = np.nan_to_num(verdict.levels - self._probe.start(roster).levels)
        for chain in (self._probe, *self._chains):
            chain.goal = self._problem.goal - bias + 1e-4
            if len(chain.current):
                chain.start(chain.current)
        self._report()
        return verdict

    def _descend(self, verdict: Verdict) -> None:
        """On a small problem, let full evaluations decide among the neighbours that the estimate cannot tell apart."""
        while verdict.evaluation.summary["max_on_duty"] <= _SMALL_FLEET:
            better = min(self._judged_neighbours(verdict.roster), key=lambda other: other.rank, default=verdict)
            if better.rank >= verdict.rank:
                return
            verdict = better

    def _judged_neighbours(self, roster: Ints) -> Iterator[Verdict]:
        rosters = neighbours(self._problem, roster, _SMALL_NEIGHBOURHOOD)
        estimates = [self._probe.start(other) for other in rosters if self._clock.progress < 1 - self._reserve()]
        for estimate in sorted(estimates, key=lambda estimate: estimate.energy)[:_NEIGHBOURS_JUDGED]:
            if self._clock.progress < 1 - self._reserve():
                yield self._judge(estimate.roster)
