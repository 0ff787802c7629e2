"""From the evaluator's best plan to the proposal that a caller gets."""

from dataclasses import dataclass, replace

import numpy as np

from ..model import Evaluation, Plan
from ..model.measures.standards import ROUNDING
from .controls import Controls
from .evaluate.evaluator import Evaluator
from .evaluate.reporting import ReportedFigures, simulated_figures
from .explain.diagnosis import Attempt, is_short, reasons
from .problem import Problem
from .stop.time_budget import TimeBudget


@dataclass(frozen=True)
class Proposal:
    """The best plan that a search found. It is not proved optimal.

    Attributes:
        plan: The plan.
        evaluation: Its figures, which are exact or, if the exact engine does not apply, simulated.
        simulated: A simulation with random numbers that took no part in choosing the plan, unless the search was
            stopped first. It is None if the search was told not to verify.
        today: The figures of the plan that the search started from, if there was one and it can keep up.
        reasons: Sentences on why the plan misses what was asked. There are none if it does not.
        iterations: The number of moves that were tried.
        interrupted: Whether the search was stopped by Ctrl-C or by `stop`.
        for_todays_cost: The plan with the best service for what today's plan costs, if one was sought and found.
    """

    plan: Plan
    evaluation: Evaluation
    simulated: Evaluation | None
    today: Evaluation | None
    reasons: tuple[str, ...]
    iterations: int
    interrupted: bool
    for_todays_cost: "Proposal | None" = None


@dataclass(frozen=True)
class SearchResult:
    """What one search found. A frontier sets one level's figures against another's problem."""

    problem: Problem
    figures: ReportedFigures
    today: Evaluation | None
    attempt: Attempt
    shows_simulation: bool
    iterations: int
    interrupted: bool

    @property
    def meets(self) -> bool:
        """Whether the plan does all that was asked."""
        return not is_short(self.problem, self.figures)

    @property
    def keeps_the_others(self) -> bool:
        """Whether the plan keeps up, and meets every standard but perhaps the service level."""
        constraints = self.problem.constraints
        short = constraints.required - self.figures.levels(self.problem) > ROUNDING
        return self.figures.assessment.settles and not short[~constraints.is_lead].any()

    def proposal(self) -> Proposal:
        """Return the result as a caller gets it."""
        figures, level = self.figures, self.problem.instance.lead.required
        evaluation, simulated = figures.evaluation.against(level), None
        if figures.simulated is figures.evaluation:
            simulated = evaluation
        elif figures.simulated and self.shows_simulation:
            simulated = figures.simulated.against(level)
        why = reasons(self.problem, figures, self.attempt)
        if why and (self.problem.objective.is_cost or not figures.assessment.settles):
            evaluation.summary["meets_target"] = False
        return Proposal(evaluation.plan, evaluation, simulated, self.today, why, self.iterations, self.interrupted)


def conclude(problem: Problem, evaluator: Evaluator, time_budget: TimeBudget, controls: Controls) -> SearchResult:
    """Simulate the best plan and today's afresh, and keep today's if that reverses their order."""
    best = evaluator.best
    assert best is not None
    figures = ReportedFigures(best)
    if controls.verify or best.evaluation.engine != "exact":
        figures = simulated_figures(best, time_budget, controls.seed)
    today = None
    if evaluator.today is best:
        today = figures
    elif evaluator.today and evaluator.today.settles:
        today = ReportedFigures(evaluator.today)
        exact = evaluator.today.evaluation.engine == best.evaluation.engine == "exact"
        if evaluator.today.simulation or not exact:
            today = simulated_figures(evaluator.today, time_budget, controls.seed)
        todays_own = today
        if today.evaluation.engine != figures.evaluation.engine:  # two plans are compared by one engine
            today, figures = (replace(one, reports_simulation=True) for one in (today, figures))
        # Fresh figures can reverse a close call, and the promise is about those that are reported.
        rank = replace(
            evaluator.ranking, target=np.minimum(evaluator.ranking.target, problem.constraints.required)
        ).rank
        if evaluator.may_keep_today and rank(today.as_assessment(problem)) < rank(figures.as_assessment(problem)):
            figures = today = todays_own
    attempt = Attempt(evaluator.nearest or evaluator.incumbent, _held_back(problem, evaluator, figures))
    if problem.objective.is_cost and figures.simulation is None and is_short(problem, figures):
        # Only a simulation can say within how many minutes the level could be had.
        figures = replace(
            figures, simulation=simulated_figures(figures.assessment, time_budget, controls.seed).simulation
        )
    shown = today.evaluation if today and today.assessment.settles else None
    return SearchResult(
        problem, figures, shown, attempt, controls.verify, time_budget.clock.done, time_budget.clock.interrupted
    )


def _held_back(problem: Problem, evaluator: Evaluator, figures: ReportedFigures) -> bool:
    """Whether the plan is smaller than it could be because more units were not worth their cost."""
    if figures.assessment.roster is None or not evaluator.ranking.worth.any():
        return False
    hopeless = (problem.constraints.ceiling <= problem.constraints.required).any()
    return bool(hopeless or (evaluator.nearest and figures.assessment.cost < evaluator.nearest.cost))
