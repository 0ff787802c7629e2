"""Full evaluations of one plan: in an analytic engine, and then in simulation.

Every simulation that chooses among plans uses the same random numbers. The figures that are reported use others.
"""

import math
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
from ..parameters import CHECKS, TIME
from ..problem import Problem
from ..stop.time_budget import TimeBudget
from .assessment import Assessment

CHOOSING, REPORTING = 1, 2  # the two streams of random numbers


class _Sample(NamedTuple):
    """What one simulation showed."""

    simulation: Simulation
    levels: Floats
    errors: Floats  # the standard errors of the levels
    cost: float


class _Correction(NamedTuple):
    """What the latest simulation added to an analytic engine's figures, with the margin taken off the levels."""

    levels: Floats
    cost: float
    errors: Floats  # the standard errors to expect of a full simulation


class Checker:
    """Solves and simulates plans, and remembers by how much the two last differed."""

    def __init__(self, problem: Problem, time_budget: TimeBudget, seed: int, verify: bool) -> None:
        self._problem, self._time_budget, self._seed, self._verify = problem, time_budget, seed, verify
        self._correction: _Correction | None = None

    @property
    def has_simulated(self) -> bool:
        return self._correction is not None

    def solve(self, plan: Plan, roster: Ints | None) -> Assessment:
        """Assess a plan in the exact engine if that is quick enough, and otherwise in the approximation."""
        began = working_seconds()
        try:
            assessment = self._solve(self._problem.instance, plan, roster)
        except (UnstableError, TooLargeError):
            assessment = self._unstable(plan, roster)
        self._time_budget.note_solution(working_seconds() - began)
        return assessment

    def corrected(self, assessment: Assessment, leniency: float = 0.0) -> Assessment:
        """Return what a simulation would probably make of an assessment, with a `leniency` added to its levels."""
        if assessment.checked or self._correction is None:
            return assessment
        levels = self._reliable(assessment.evaluation, assessment.levels + self._correction.levels + leniency)
        return replace(
            assessment, levels=levels, errors=self._correction.errors, cost=assessment.cost + self._correction.cost
        )

    def check(self, assessment: Assessment, target: Floats, surely_close: bool) -> Assessment:
        """Simulate a solved plan. A short simulation settles a clear case, and a close one gets a longer one."""
        evaluation, time_budget = assessment.evaluation, self._time_budget
        try:
            if time_budget.needs_timing:
                self._simulate(assessment, CHECKS.finest, max(TIME.least_calls, time_budget.most_calls / 8))
            for precision in [CHECKS.finest] if surely_close else [PRECISION, CHECKS.finest]:
                most_calls = time_budget.most_calls
                sample = self._simulate(assessment, precision, most_calls)
                levels = self._reliable(evaluation, sample.levels - self._margin(assessment) * sample.errors)
                doubt = sample.errors * (CHECKS.margin if assessment.roster is None else 0)
                passes = not (levels - doubt < target).any()
                fails = (self._reliable(evaluation, sample.levels + sample.errors) < target).any()
                is_near_longest = sample.simulation.calls > 0.6 * most_calls
                if passes or fails or is_near_longest or time_budget.clock.stopped:
                    break
        except UnstableError:  # the plan only just keeps up in the model, and does not in simulation
            return self._unstable(evaluation.plan, assessment.roster)
        return replace(
            assessment,
            levels=levels,
            errors=sample.errors,
            cost=sample.cost,
            checked=True,
            simulation=sample.simulation,
            precision=precision,
        )

    def _solve(self, instance: Instance, plan: Plan, roster: Ints | None) -> Assessment:
        solver, constraints = Solver(instance, plan), self._problem.constraints
        evaluation = solved(solver, solver.best_engine(self._time_budget.most_work), self._time_budget.poll)
        has_targets = bool(np.isfinite(constraints.required).any())
        simulates_levels = has_targets and (self._verify or evaluation.engine != "exact")
        checked = not simulates_levels and not self._simulates_cost(evaluation)
        levels, cost = constraints.levels(evaluation), evaluation.summary["cost"]
        return Assessment(roster, evaluation, levels, cost, checked, settles=True)

    def _unstable(self, plan: Plan, roster: Ints | None) -> Assessment:
        """Assess a plan whose queue grows without end, as if the queue were cut off."""
        return replace(self._solve(with_cut_queue(self._problem.instance), plan, roster), checked=True, settles=False)

    def _simulates_cost(self, evaluation: Evaluation) -> bool:
        """Whether overtime will be reported from simulation, so that a budget has to hold there."""
        is_simulated = not stands_beside_simulation(evaluation)
        return is_simulated and self._problem.budget is not None and evaluation.instance.overtime_cost > 0

    def _simulate(self, assessment: Assessment, precision: float, most_calls: float) -> _Sample:
        """Simulate a plan, and renew the correction, with the margin that the longest simulation would need."""
        instance, plan = assessment.evaluation.instance, assessment.evaluation.plan
        constraints, began = self._problem.constraints, working_seconds()
        # Today's plan was not picked from many by these numbers, so one simulation can both check it and report it.
        stream = REPORTING if assessment.roster is None else CHOOSING
        wanted = where_in_doubt(precision, math.inf if stream == CHOOSING else PRECISION)
        run = simulate(instance, plan, (self._seed, stream), wanted, most_calls, self._time_budget.poll)
        simulated = Evaluation(instance, plan, "simulate", run)
        levels = np.where(np.isnan(found := constraints.levels(simulated)), assessment.levels, found)
        errors = np.nan_to_num(constraints.intervals(simulated)) / STUDENT_T
        # A roster at the edge of its targets would be in doubt wherever this one is, or somewhere if this one is not.
        in_doubt = np.abs(levels - constraints.required) < DOUBT * errors
        widest = STUDENT_T * errors.max(
            where=in_doubt if in_doubt.any() else np.isfinite(constraints.required), initial=0
        )
        needed_calls = run.calls * max(1, (widest / CHECKS.finest) ** 2)
        longest = self._time_budget.note_simulation(run.calls, working_seconds() - began, needed_calls)
        cost = assessment.cost
        if self._simulates_cost(assessment.evaluation):
            cost = simulated_cost(instance, plan)["cost"]
        if assessment.roster is not None:
            expected = errors * math.sqrt(min(1, run.calls / longest))
            bias = levels - assessment.levels - self._margin(assessment) * expected
            self._correction = _Correction(bias, cost - assessment.cost, expected)
        return _Sample(run, levels, errors, cost)

    def _margin(self, assessment: Assessment) -> float:
        """The standard errors to take off a simulated level. They are added where the exact model needs no check."""
        evaluation = assessment.evaluation
        if evaluation.engine == "exact" and has_no_approximation(evaluation.instance, evaluation.plan):
            return -CHECKS.margin
        return CHECKS.margin if self._verify and assessment.roster is not None else 0.0

    def _reliable(self, evaluation: Evaluation, simulated: Floats) -> Floats:
        """Lower simulated levels to the exact engine's, where a result would show both."""
        if not stands_beside_simulation(evaluation):
            return simulated
        return np.minimum(simulated, self._problem.constraints.levels(evaluation))


def with_cut_queue(instance: Instance) -> Instance:
    """Return the instance with a limit on its queue, so that even a plan that cannot keep up has figures."""
    return replace(instance, service=instance.service.model_copy(update={"queue_limit": CHECKS.cut_queue}))
