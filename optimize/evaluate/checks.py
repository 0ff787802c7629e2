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
from ..stop.time_budget import TimeBudget
from .assessment import Assessment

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


class Checker:
    def __init__(self, problem: Problem, time_budget: TimeBudget, seed: int, verify: bool) -> None:
        self._problem, self._time_budget, self._seed, self._verify = problem, time_budget, seed, verify
        self._corrections: deque[_Correction] = deque(maxlen=CHECKS.most_corrections)  # the latest first

    @property
    def has_simulated(self) -> bool:
        return bool(self._corrections)

    def nearest(self, roster: Ints) -> tuple[float, _Correction | None]:
        """The latest correction for the most alike shifts, and how many differ. The model errs most at handovers."""
        counts = self._problem.counts(roster)
        found = [(float(np.abs(one.counts - counts).sum()), one) for one in self._corrections]
        return min(found, key=lambda pair: pair[0], default=(math.inf, None))

    def solve(self, plan: Plan, roster: Ints | None) -> Assessment:
        """The analytic engines' verdict."""
        began = working_seconds()
        try:
            assessment = self._solve(self._problem.instance, plan, roster)
        except (UnstableError, TooLargeError):
            assessment = self._unsettled(plan, roster)
        self._time_budget.note_solution(working_seconds() - began)
        return assessment

    def corrected(self, assessment: Assessment, leniency: float = 0.0, caution: float = 0.0) -> Assessment:
        """What simulation would probably make of a verdict, plus a `leniency`, and less so many standard errors."""
        if assessment.checked or (correction := self.nearest(assessment.own_roster)[1]) is None:
            return assessment
        change = correction.levels + leniency - caution * correction.errors
        levels = self._reliable(assessment.evaluation, assessment.levels + change)
        return replace(assessment, levels=levels, cost=assessment.cost + correction.cost)

    def calibrate(self, assessment: Assessment) -> None:
        """Renew the correction by a short simulation."""
        try:
            self._simulate(assessment, CHECKS.finest, self._time_budget.most_calls / PACE.calibration_part)
        except UnstableError:
            return

    def check(self, assessment: Assessment, target: Floats, surely_close: bool) -> Assessment:
        """A short simulation settles a clear case. A close one gets a longer one."""
        evaluation, time_budget = assessment.evaluation, self._time_budget
        try:
            for precision in [CHECKS.finest] if surely_close else [PRECISION, CHECKS.finest]:
                sample = self._simulate(assessment, precision, time_budget.most_calls)
                levels = self._reliable(evaluation, sample.levels - self._margin(assessment) * sample.errors)
                doubt = sample.errors * (CHECKS.margin if assessment.roster is None else 0)
                passes = not (levels - doubt < target).any()
                fails = (self._reliable(evaluation, sample.levels + sample.errors) < target).any()
                longest = sample.simulation.calls > CHECKS.nearly_longest * time_budget.most_calls
                if passes or fails or longest or time_budget.clock.stopped:
                    break
        except UnstableError:  # it only just keeps up in the model, and not in simulation
            return self._unsettled(evaluation.plan, assessment.roster)
        return replace(
            assessment, levels=levels, cost=sample.cost, checked=True, simulation=sample.simulation, precision=precision
        )

    def _solve(self, instance: Instance, plan: Plan, roster: Ints | None) -> Assessment:
        solver, constraints = Solver(instance, plan), self._problem.constraints
        evaluation = solved(solver, solver.best_engine(self._time_budget.most_work), self._time_budget.poll)
        approximate = evaluation.engine != "exact"
        for_levels = bool(np.isfinite(constraints.required).any()) and (self._verify or approximate)
        checked = not for_levels and not self._simulates_cost(evaluation)
        return Assessment(
            roster,
            evaluation,
            constraints.levels(evaluation),
            evaluation.summary["cost"],
            checked,
            settles=True,
        )

    def _unsettled(self, plan: Plan, roster: Ints | None) -> Assessment:
        return replace(self._solve(with_cut_queue(self._problem.instance), plan, roster), checked=True, settles=False)

    def _simulates_cost(self, evaluation: Evaluation) -> bool:
        """Whether overtime will be reported from simulation, so that a budget has to hold there."""
        is_simulated = not stands_beside_simulation(evaluation)
        return is_simulated and self._problem.budget is not None and evaluation.instance.overtime_cost > 0

    def _simulate(self, assessment: Assessment, precision: float, most_calls: float) -> _Sample:
        """Also renews the correction, with the margin that the longest simulation would need."""
        evaluation, constraints, began = assessment.evaluation, self._problem.constraints, working_seconds()
        # Today's plan was not picked from many by these numbers, so one simulation can both check it and report it.
        stream = REPORTING if assessment.roster is None else CHOOSING
        wanted = where_in_doubt(precision, math.inf if stream == CHOOSING else PRECISION)
        run = simulate(
            evaluation.instance, evaluation.plan, (self._seed, stream), wanted, most_calls, self._time_budget.poll
        )
        simulated = Evaluation(evaluation.instance, evaluation.plan, "simulate", run)
        levels = np.where(np.isnan(found := constraints.levels(simulated)), assessment.levels, found)
        errors = np.nan_to_num(constraints.intervals(simulated)) / STUDENT_T
        widest = STUDENT_T * errors.max(where=np.abs(levels - constraints.required) < DOUBT * errors, initial=0)
        cost = assessment.cost
        if self._simulates_cost(evaluation):
            cost = simulated_cost(evaluation.instance, evaluation.plan)["cost"]
        longest = self._time_budget.note_simulation(run.calls, widest, working_seconds() - began)
        if assessment.roster is not None:
            at_longest = errors * math.sqrt(min(1, run.calls / longest))
            change = levels - assessment.levels - self._margin(assessment) * at_longest
            counts = self._problem.counts(assessment.roster)
            self._corrections.appendleft(_Correction(counts, change, at_longest, cost - assessment.cost))
        return _Sample(run, levels, errors, cost)

    def _margin(self, assessment: Assessment) -> float:
        """Where the exact model makes no approximation, simulation overrules it only beyond doubt."""
        evaluation = assessment.evaluation
        if evaluation.engine == "exact" and has_no_approximation(evaluation.instance, evaluation.plan):
            return -CHECKS.margin
        return CHECKS.margin if self._verify and assessment.roster is not None else 0.0

    def _reliable(self, evaluation: Evaluation, simulated: Floats) -> Floats:
        if not stands_beside_simulation(evaluation):
            return simulated
        return np.minimum(simulated, self._problem.constraints.levels(evaluation))


def with_cut_queue(instance: Instance) -> Instance:
    return replace(instance, service=instance.service.model_copy(update={"queue_limit": CHECKS.cut_queue}))
