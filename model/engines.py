"""Evaluate a plan with one of the engines."""

import math

import numpy as np

from .analytic import AnalyticSource
from .approx.dynamics import ApproxDynamics
from .errors import ShiftcubeError, TooLargeError
from .evaluation import Evaluation
from .exact.dynamics import ExactDynamics
from .exact.space import MAX_STATES, count_states, group_units
from .instance import Instance
from .panels import Panels, cut_panels
from .periodic import Solution, refuse_if_unstable
from .plan import Plan
from .simulate.runs import PRECISION, simulate
from .stages import Stages

ENGINES = ("auto", "exact", "approx", "simulate")
AFFORDABLE = 6e7  # states × panels: 19 units on duty all day, which takes some seconds
_EXACT_TOLERANCE, _APPROX_TOLERANCE = 5e-6, 1e-4


def evaluate(
    instance: Instance, plan: Plan | None = None, engine: str = "auto", *, seed: int = 0, precision: float = PRECISION
) -> Evaluation:
    """The measures of a plan, by default the instance's own.

    The engine is "exact", "approx", "simulate", or "auto": exact where that is affordable, and otherwise approx.
    A simulation runs until each period's service level is known to ± `precision`, at 95% confidence.
    """
    plan = checked_plan(instance, plan)
    if engine not in ENGINES:
        raise ShiftcubeError(f"There is no engine called {engine!r}. Choose from {', '.join(ENGINES)}.")
    if not 0 < precision < 1 or seed < 0:
        raise ShiftcubeError(f"The precision ({precision}) must be between 0 and 1, and the seed ({seed}) 0 or more.")
    if engine == "simulate":
        simulation = simulate(instance, plan, seed, precision)
        return Evaluation(instance, plan, engine, simulation, {"precision": precision, **simulation.facts})
    stages = Stages(instance, plan)
    refuse_if_unstable(stages)
    if engine == "auto":
        engine = "exact" if exact_work(stages) <= AFFORDABLE else "approx"
    if engine == "exact":
        panels = _panels(stages)
        solution = Solution(stages, panels, ExactDynamics(stages, panels), _EXACT_TOLERANCE)
    else:
        panels = _panels(stages, stiff=False)
        solution = Solution(stages, panels, ApproxDynamics(stages, panels), _APPROX_TOLERANCE)
    return Evaluation(instance, plan, engine, AnalyticSource(solution))


def exact_work(stages: Stages) -> float:
    """States × panels, to which the exact engine's time is about proportional. Infinite if it would refuse."""
    states = [count_states(groups) for groups in group_units(stages)]
    try:
        return math.inf if max(states) > MAX_STATES else float(np.diff(_panels(stages).first) @ states)
    except TooLargeError:
        return math.inf


def _panels(stages: Stages, stiff: bool = True) -> Panels:
    instance = stages.instance
    return cut_panels(stages, [*instance.period_starts.tolist(), instance.horizon_minutes % stages.length], stiff)


def checked_plan(instance: Instance, plan: Plan | None) -> Plan:
    plan = instance.plan if plan is None else plan
    if not plan:
        raise ShiftcubeError("There is no plan to evaluate. Give one, or put a plan.csv in the instance's folder.")
    for unit in plan:
        if unit.base not in instance.bases.index:
            raise ShiftcubeError(f"Unit {unit.name!r} is at base {unit.base!r}, which this instance does not have.")
    return plan
