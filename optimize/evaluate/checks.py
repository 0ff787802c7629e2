"""Full evaluations of one plan: in the exact model where that is affordable, and in simulation.

Every simulation that chooses among plans uses the same random numbers. The figures that are reported use others.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model import Evaluation, Instance, Plan
from ...model.analytic import Solver
from ...model.arrays import Floats, Ints
from ...model.engines import solved
from ...model.errors import TooLargeError, UnstableError
from ...model.native import working_seconds
from ...model.simulate import DOUBT, PRECISION, STUDENT_T, Simulation, simulate, simulated_cost, where_in_doubt
from ...model.verdicts import has_no_approximation, stands_beside_simulation
from ..parameters import CHECKS, PACE
from ..problem import Problem
from ..stop.time_budget import Pacing
from .assessment import Verdict

CHOOSING, REPORTING = 1, 2  # streams of random numbers


class _Sample(NamedTuple):
    simulation: Simulation
    levels: Floats
    errors: Floats  # standard errors of the levels
    cost: float


class _Correction(NamedTuple):
    """What a simulation added to the model's figures for a roster."""

    counts: Ints  # [duty]
    levels: Floats
    errors: Floats  # standard errors of the levels
    cost: float


class Checks:
    def __init__(self, problem: Problem, pacing: Pacing, seed: int, verify: bool) -> None:
        self._problem, self._pacing, self._seed, self._verify = problem, pacing, seed, verify
        self._corrections: deque[_Correction] = deque(maxlen=CHECKS.most_corrections)  # the latest first

    @property
    def has_simulated(self) -> bool:
        return bool(self._corrections)

    def nearest(self, roster: Ints) -> tuple[float, _Correction | None]:
        """The latest correction for the most alike shifts, and how many differ. The model errs most at handovers."""
        counts = self._problem.counts(roster)
        found = [(float(np.abs(one.counts - counts).sum()), one) for one in self._corrections]
        return min(found, key=lambda pair: pair[0], default=(math.inf, None))

    def solve(self, plan: Plan, roster: Ints | None) -> Verdict:
        """The analytic engines' verdict."""
        began = working_seconds()
        try:
            verdict = self._solve(self._problem.instance, plan, roster)
        except (UnstableError, TooLargeError):
            verdict = self._unsettled(plan, roster)
        self._pacing.note_solution(working_seconds() - began)
        return verdict

    def corrected(self, verdict: Verdict, leniency: float = 0.0, caution: float = 0.0) -> Verdict:
        """What simulation would probably make of a verdict, plus a `leniency`, and less so many standard errors."""
        if verdict.checked or (correction := self.nearest(verdict.own_roster)[1]) is None:
            return verdict
        change = correction.levels + leniency - caution * correction.errors
        levels = self._reliable(verdict.evaluation, verdict.levels + change)
        return replace(verdict, levels=levels, cost=verdict.cost + correction.cost)

    def calibrate(self, verdict: Verdict) -> None:
        """Renew the correction by a short simulation."""
        try:
            self._simulate(verdict, CHECKS.finest, self._pacing.most_calls / PACE.calibration_part)
        except UnstableError:
            return

    def check(self, verdict: Verdict, goal: Floats, surely_close: bool) -> Verdict:
        """A short simulation settles a clear case. A close one gets a longer one."""
        evaluation, pacing = verdict.evaluation, self._pacing
        try:
            for precision in [CHECKS.finest] if surely_close else [PRECISION, CHECKS.finest]:
                sample = self._simulate(verdict, precision, pacing.most_calls)
                levels = self._reliable(evaluation, sample.levels - self._margin(verdict) * sample.errors)
                doubt = sample.errors * (CHECKS.margin if verdict.roster is None else 0)
                passes = not (levels - doubt < goal).any()
                fails = (self._reliable(evaluation, sample.levels + sample.errors) < goal).any()
                longest = sample.simulation.calls > CHECKS.nearly_longest * pacing.most_calls
                if passes or fails or longest or pacing.clock.stopped:
                    break
        except UnstableError:  # it only just keeps up in the model, and not in simulation
            return self._unsettled(evaluation.plan, verdict.roster)
        return replace(
            verdict, levels=levels, cost=sample.cost, checked=True, simulation=sample.simulation, precision=precision
        )

    def _solve(self, instance: Instance, plan: Plan, roster: Ints | None) -> Verdict:
        solver, goals = Solver(instance, plan), self._problem.goals
        evaluation = solved(solver, solver.best_engine(self._pacing.most_work), self._pacing.poll)
        approximate = evaluation.engine != "exact"
        for_levels = bool(np.isfinite(goals.wanted).any()) and (self._verify or approximate)
        checked = not for_levels and not self._simulates_cost(evaluation)
        return Verdict(
            roster,
            evaluation,
            goals.levels(evaluation),
            evaluation.summary["cost"],
            checked,
            settles=True,
        )

    def _unsettled(self, plan: Plan, roster: Ints | None) -> Verdict:
        return replace(self._solve(with_cut_queue(self._problem.instance), plan, roster), checked=True, settles=False)

    def _simulates_cost(self, evaluation: Evaluation) -> bool:
        """Whether overtime will be reported from simulation, so that a budget has to hold there."""
        is_simulated = not stands_beside_simulation(evaluation)
        return is_simulated and self._problem.budget is not None and evaluation.instance.overtime_cost > 0

    def _simulate(self, verdict: Verdict, precision: float, most_calls: float) -> _Sample:
        """Also renews the correction, with the margin that the longest simulation would need."""
        evaluation, goals, began = verdict.evaluation, self._problem.goals, working_seconds()
        # Today's plan was not picked from many by these numbers, so one simulation can both check it and report it.
        stream = REPORTING if verdict.roster is None else CHOOSING
        wanted = where_in_doubt(precision, math.inf if stream == CHOOSING else PRECISION)
        run = simulate(
            evaluation.instance, evaluation.plan, (self._seed, stream), wanted, most_calls, self._pacing.poll
        )
        simulated = Evaluation(evaluation.instance, evaluation.plan, "simulate", run)
        levels = np.where(np.isnan(found := goals.levels(simulated)), verdict.levels, found)
        errors = np.nan_to_num(goals.intervals(simulated)) / STUDENT_T
        widest = STUDENT_T * errors.max(where=np.abs(levels - goals.wanted) < DOUBT * errors, initial=0)
        cost = verdict.cost
        if self._simulates_cost(evaluation):
            cost = simulated_cost(evaluation.instance, evaluation.plan)["cost"]
        longest = self._pacing.note_simulation(run.calls, widest, working_seconds() - began)
        if verdict.roster is not None:
            at_longest = errors * math.sqrt(min(1, run.calls / longest))
            change = levels - verdict.levels - self._margin(verdict) * at_longest
            counts = self._problem.counts(verdict.roster)
            self._corrections.appendleft(_Correction(counts, change, at_longest, cost - verdict.cost))
        return _Sample(run, levels, errors, cost)

    def _margin(self, verdict: Verdict) -> float:
        """Where the exact model makes no approximation, simulation overrules it only beyond doubt."""
        evaluation = verdict.evaluation
        if evaluation.engine == "exact" and has_no_approximation(evaluation.instance, evaluation.plan):
            return -CHECKS.margin
        return CHECKS.margin if self._verify and verdict.roster is not None else 0.0

    def _reliable(self, evaluation: Evaluation, simulated: Floats) -> Floats:
        if not stands_beside_simulation(evaluation):
            return simulated
        return np.minimum(simulated, self._problem.goals.levels(evaluation))


def with_cut_queue(instance: Instance) -> Instance:
    return replace(instance, service=instance.service.model_copy(update={"queue_limit": CHECKS.cut_queue}))
