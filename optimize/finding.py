"""From the judge's best plan to the proposal that a caller gets."""

from dataclasses import dataclass, replace

import numpy as np

from ..model import Evaluation, Plan
from ..model.measures.standards import ROUNDING
from .controls import Controls
from .evaluate.evaluator import Judge
from .evaluate.reporting import Figures, simulated_figures
from .explain.diagnosis import Attempt, is_short, reasons
from .problem import Problem
from .stop.time_budget import Pacing


@dataclass(frozen=True)
class Proposal:
    """The best plan found. It is not proved optimal."""

    plan: Plan
    evaluation: Evaluation  # exact, or simulated if the fleet is too large for that
    simulated: Evaluation | None  # from random numbers that took no part in choosing the plan, unless it was stopped
    today: Evaluation | None  # of the plan that the search started from, if it can keep up
    reasons: tuple[str, ...]  # why the plan misses what was asked; empty if it does not
    iterations: int
    interrupted: bool
    for_todays_cost: "Proposal | None" = None  # the best service for what today's plan costs, if that was sought


@dataclass(frozen=True)
class Finding:
    """What one search found. A frontier sets one level's figures against another's problem."""

    problem: Problem
    figures: Figures
    today: Evaluation | None
    attempt: Attempt
    shows_simulation: bool
    iterations: int
    interrupted: bool

    @property
    def meets(self) -> bool:
        return not is_short(self.problem, self.figures)

    @property
    def keeps_the_others(self) -> bool:
        """It settles, and meets every standard but perhaps the service level."""
        goals = self.problem.goals
        short = goals.wanted - self.figures.levels(self.problem) > ROUNDING
        return self.figures.verdict.settles and not short[~goals.is_lead].any()

    def proposal(self) -> Proposal:
        figures, level = self.figures, self.problem.instance.lead.required
        evaluation, simulated = figures.evaluation.against(level), None
        if figures.simulated is figures.evaluation:
            simulated = evaluation
        elif figures.simulated and self.shows_simulation:
            simulated = figures.simulated.against(level)
        why = reasons(self.problem, figures, self.attempt)
        if why and (self.problem.objective == "cost" or not figures.verdict.settles):
            evaluation.summary["meets_target"] = False
        return Proposal(evaluation.plan, evaluation, simulated, self.today, why, self.iterations, self.interrupted)


def conclude(problem: Problem, judge: Judge, pacing: Pacing, controls: Controls) -> Finding:
    best = judge.best
    assert best is not None
    figures = Figures(best)
    if controls.verify or best.evaluation.engine != "exact":
        figures = simulated_figures(best, pacing, controls.seed)
    today = None
    if judge.today is best:
        today = figures
    elif judge.today and judge.today.settles:
        today = Figures(judge.today)
        exact = judge.today.evaluation.engine == best.evaluation.engine == "exact"
        if judge.today.simulation or not exact:
            today = simulated_figures(judge.today, pacing, controls.seed)
        todays_own = today
        if today.evaluation.engine != figures.evaluation.engine:  # two plans are compared by one engine
            today, figures = (replace(one, reports_simulation=True) for one in (today, figures))
        # Fresh figures can reverse a close call, and the promise is about those that are reported.
        rank = replace(judge.aim, goal=np.minimum(judge.aim.goal, problem.goals.wanted)).rank
        if judge.may_keep_today and rank(today.as_verdict(problem)) < rank(figures.as_verdict(problem)):
            figures = today = todays_own
    attempt = Attempt(judge.nearest or judge.leader, _held_back(problem, judge, figures))
    if problem.objective == "cost" and figures.simulation is None and is_short(problem, figures):
        # Only a simulation can say within how many minutes the level could be had.
        figures = replace(figures, simulation=simulated_figures(figures.verdict, pacing, controls.seed).simulation)
    shown = today.evaluation if today and today.verdict.settles else None
    return Finding(problem, figures, shown, attempt, controls.verify, pacing.clock.done, pacing.clock.interrupted)


def _held_back(problem: Problem, judge: Judge, figures: Figures) -> bool:
    """Whether the plan is smaller than it could be because more units were not worth their cost."""
    if figures.verdict.roster is None or not judge.aim.worth.any():
        return False
    hopeless = (problem.goals.ceiling <= problem.goals.wanted).any()
    return bool(hopeless or (judge.nearest and figures.verdict.cost < judge.nearest.cost))
