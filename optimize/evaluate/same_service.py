"""Where the standards are today's own service, a proposal is held to today's figures themselves.

The written standards leave a little room below today's, so that a short simulation of today's plan still meets them.
A search must not turn that room into a saving.
"""

import numpy as np

from ...model import Evaluation
from ...model.arrays import Floats
from ...model.simulate import STUDENT_T
from ..parameters import CHECKS
from ..problem import WORKLOAD, Problem
from .assessment import Assessment


def todays_levels(problem: Problem, today: Assessment) -> Floats:
    """Return the level that a proposal must reach on each constraint, as a column. A district's standard is enough.

    A proposal's levels count only after a margin for noise has been taken off. Today's worst hour and busiest shift
    lose the same margin here, or a plan that left them just as they are would seem to fall short.
    """
    constraints, levels = problem.constraints, today.levels
    if today.simulation is not None:
        simulated = Evaluation(problem.instance, today.evaluation.plan, "simulate", today.simulation)
        is_a_floor = (constraints.table.window < levels.shape[1]) | (constraints.table.numerator == WORKLOAD)
        levels = (
            levels - is_a_floor[:, None] * CHECKS.margin * np.nan_to_num(constraints.intervals(simulated)) / STUDENT_T
        )
    worst = np.where(np.isfinite(constraints.required) & np.isfinite(levels), levels, np.inf).min(axis=1, keepdims=True)
    return np.where(np.isfinite(worst) & (constraints.table.zone < 0)[:, None], worst, -np.inf)
