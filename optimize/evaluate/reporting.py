"""The figures that are reported of a plan: exact or simulated, and never only approximate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model import Evaluation
from ...model.arrays import Floats
from ...model.errors import UnstableError
from ...model.polling import carry_on
from ...model.simulate import PRECISION, Simulation, simulate, simulated_cost, where_in_doubt
from ...model.verdicts import stands_beside_simulation, to_report
from ..problem import Problem
from ..stop.time_budget import Abandoned, TimeBudget
from .assessment import Assessment
from .checks import REPORTING, with_cut_queue


@dataclass(frozen=True)
class ReportedFigures:
    """A plan's assessment, and the fresh simulation that its report shows."""

    assessment: Assessment
    simulation: Simulation | None = None
    simulated: Evaluation | None = None  # the simulation's measures
    reports_simulation: bool = False  # even where the exact figures could stand, to be like another plan's

    @cached_property
    def evaluation(self) -> Evaluation:
        """The evaluation that gives the report's main figures."""
        model = self.assessment.evaluation
        if self.simulated is None and model.instance.overtime_cost and self.assessment.settles:
            return model if stands_beside_simulation(model) else _with_simulated_cost(model)
        if self.simulated is None:
            return model
        return self.simulated if self.reports_simulation else to_report(model, self.simulated)

    def levels(self, problem: Problem) -> Floats:
        """Return the main figures' levels, lowered where a simulation shows exact ones to be wrong about a standard."""
        constraints = problem.constraints
        levels = constraints.levels(self.evaluation)
        if self.simulated is None or self.simulated is self.evaluation:
            return levels
        # The check that chose the plan had its margin, so a fresh sample overturns it only beyond its own noise.
        fresh, cleared = constraints.levels(self.simulated), self.assessment.levels >= constraints.required
        at_best = fresh + 2 * constraints.intervals(self.simulated) * cleared
        return np.where(at_best < constraints.required, np.minimum(levels, fresh), levels)

    def as_assessment(self, problem: Problem) -> Assessment:
        """Return an assessment that ranks the plan by what is reported of it."""
        evaluation = self.evaluation
        return replace(
            self.assessment, evaluation=evaluation, levels=self.levels(problem), cost=evaluation.summary["cost"]
        )


def _with_simulated_cost(model: Evaluation) -> Evaluation:
    """Give a plan the simulated cost that other commands give it, though the search simulated nothing."""
    instance, plan = model.instance, model.plan
    try:
        return Evaluation(instance, plan, model.engine, model.source, simulated_cost(instance, plan))
    except UnstableError:
        return model


def simulated_figures(assessment: Assessment, time_budget: TimeBudget, seed: int) -> ReportedFigures:
    """Simulate a plan with random numbers that took no part in choosing it, unless the search must end first."""
    instance, plan = assessment.evaluation.instance, assessment.evaluation.plan
    run, facts = assessment.simulation, {}
    if run is None or assessment.roster is not None:  # today's plan was checked with the reporting stream already
        poll = carry_on if run is None else time_budget.poll_report
        settings = ((seed, REPORTING), where_in_doubt(assessment.precision, PRECISION), time_budget.report_calls, poll)
        try:
            poll()
            if run is not None and time_budget.report_calls < run.calls / 3:  # its noise could hide the plan's margin
                raise Abandoned
            run = simulate(instance, plan, *settings)
        except Abandoned:
            facts = {"chose_the_plan": True}
        except UnstableError:  # it only just keeps up in the model, and not in simulation
            instance, assessment = with_cut_queue(instance), replace(assessment, settles=False)
            run = simulate(instance, plan, *settings)
    assert run is not None
    run.shorten_replays(time_budget.replayed_calls)
    return ReportedFigures(
        assessment, run, Evaluation(instance, plan, "simulate", run, run.facts | simulated_cost(instance, plan) | facts)
    )
