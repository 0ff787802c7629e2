"""Evaluate a plan."""

import numpy as np

from .analytic import AnalyticSource
from .errors import ShiftcubeError
from .evaluation import Evaluation
from .exact.dynamics import ExactDynamics
from .instance import Instance
from .panels import cut_panels
from .periodic import Solution, refuse_if_unstable
from .plan import Plan
from .stages import Stages

ENGINES = ("auto", "exact")
_EXACT_TOLERANCE = 2e-6


def evaluate(instance: Instance, plan: Plan | None = None, engine: str = "auto") -> Evaluation:
    """The measures of a plan, by default the instance's own."""
    plan = checked_plan(instance, plan)
    if engine not in ENGINES:
        raise ShiftcubeError(f"There is no engine called {engine!r}. Choose from {', '.join(ENGINES)}.")
    return Evaluation(instance, plan, "exact", solve_exactly(instance, plan))


def solve_exactly(instance: Instance, plan: Plan, fineness: float = 1.0) -> AnalyticSource:
    stages = Stages(instance, plan)
    refuse_if_unstable(stages)
    panels = cut_panels(stages, np.append(instance.period_starts, instance.horizon_minutes % stages.length), fineness)
    return AnalyticSource(Solution(stages, panels, ExactDynamics(stages, panels), _EXACT_TOLERANCE / fineness**4))


def checked_plan(instance: Instance, plan: Plan | None) -> Plan:
    plan = instance.plan if plan is None else plan
    if not plan:
        raise ShiftcubeError("There is no plan to evaluate. Give one, or put a plan.csv in the instance's folder.")
    for unit in plan:
        if unit.base not in instance.bases.index:
            raise ShiftcubeError(f"Unit {unit.name!r} is at base {unit.base!r}, which this instance does not have.")
    return plan
