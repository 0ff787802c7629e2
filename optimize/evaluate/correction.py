"""Bias correction: the surrogate's targets are moved by its error on the roster that was last evaluated in full."""

import numpy as np

from ...model.analytic import remaining_share
from ...model.arrays import Floats
from ..surrogate.estimate import CorrectedTargets, Surrogate
from .assessment import Assessment
from .ranking import Ranking

_FIRST_OVERTIME = 1.2  # under a budget, overtime is overrated by this factor until the surrogate's error is known


def first_targets(ranking: Ranking) -> CorrectedTargets:
    """Return the targets to use before any roster has been evaluated."""
    problem = ranking.problem
    # The surrogate takes times on scene as exponential, which overstates what is left of a call at a shift's end.
    on_scene = problem.instance.service.on_scene_minutes
    overtime = remaining_share(problem.instance, on_scene, on_scene)
    return CorrectedTargets(
        ranking.target, np.zeros(ranking.target.shape), overtime * (1 if problem.budget is None else _FIRST_OVERTIME)
    )


def corrected_targets(
    ranking: Ranking, surrogate: Surrogate, assessment: Assessment, clearance: Floats | float
) -> CorrectedTargets:
    """Return the targets that a roster like the assessed one must reach in the surrogate, with `clearance` to spare."""
    estimate = surrogate.estimate(assessment.own_roster)
    bias = np.nan_to_num(assessment.levels - estimate.levels) if assessment.settles else 0.0
    overtime = surrogate.targets.overtime
    if ranking.problem.budget is not None and estimate.overtime_cost > 0:
        overtime *= max(0.0, 1 + (assessment.cost - estimate.cost) / estimate.overtime_cost) + 1e-6
    return CorrectedTargets(ranking.target - bias + clearance, ranking.worth * assessment.cost, overtime)
