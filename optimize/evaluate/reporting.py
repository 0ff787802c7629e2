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
from ..parameters import CHECKS
from ..problem import Problem
from ..stop.time_budget import Abandoned, Pacing
from .assessment import Verdict
from .checks import REPORTING, with_cut_queue


@dataclass(frozen=True)
class Figures:
    verdict: Verdict
    simulation: Simulation | None = None
    simulated: Evaluation | None = None  # the simulation's measures
    reports_simulation: bool = False  # even where the exact figures could stand, to be like another plan's

    @cached_property
    def evaluation(self) -> Evaluation:
        model = self.verdict.evaluation
        if self.simulated is None and model.instance.overtime_cost and self.verdict.settles:
            return model if stands_beside_simulation(model) else _with_simulated_cost(model)
        if self.simulated is None:
            return model
        return self.simulated if self.reports_simulation else to_report(model, self.simulated)

    def levels(self, problem: Problem) -> Floats:
        """The main figures, lowered where a simulation shows exact ones to be wrong about a standard."""
        goals = problem.goals
        levels = goals.levels(self.evaluation)
        if self.simulated is None or self.simulated is self.evaluation:
            return levels
        # The check that chose the plan had its margin, so a fresh sample overturns it only beyond its own noise.
        fresh, cleared = goals.levels(self.simulated), self.verdict.levels >= goals.wanted
        at_best = fresh + CHECKS.overturning * goals.intervals(self.simulated) * cleared
        return np.where(at_best < goals.wanted, np.minimum(levels, fresh), levels)

    def as_verdict(self, problem: Problem) -> Verdict:
        """For ranking by what is reported."""
        evaluation = self.evaluation
        return replace(
            self.verdict, evaluation=evaluation, levels=self.levels(problem), cost=evaluation.summary["cost"]
        )


def _with_simulated_cost(model: Evaluation) -> Evaluation:
    """A search that checks nothing by simulation still gives a plan the cost that other commands give it."""
    instance, plan = model.instance, model.plan
    try:
        return Evaluation(instance, plan, model.engine, model.source, simulated_cost(instance, plan))
    except UnstableError:
        return model


def simulated_figures(verdict: Verdict, pacing: Pacing, seed: int) -> Figures:
    """From random numbers that took no part in choosing the plan, unless the search must end before that is done."""
    instance, plan = verdict.evaluation.instance, verdict.evaluation.plan
    run, facts = verdict.simulation, {}
    if run is None or verdict.roster is not None:  # today's plan was checked with the reporting stream already
        poll = carry_on if run is None else pacing.poll_report
        settings = ((seed, REPORTING), where_in_doubt(verdict.precision, PRECISION), pacing.report_calls, poll)
        try:
            poll()
            run = simulate(instance, plan, *settings)
        except Abandoned:
            facts = {"chose_the_plan": True}
        except UnstableError:  # it only just keeps up in the model, and not in simulation
            instance, verdict = with_cut_queue(instance), replace(verdict, settles=False)
            run = simulate(instance, plan, *settings)
    assert run is not None
    run.shorten_replays(pacing.replayed_calls)
    return Figures(
        verdict, run, Evaluation(instance, plan, "simulate", run, run.facts | simulated_cost(instance, plan) | facts)
    )
