"""Solve one plan with either analytic engine."""

import math
from functools import cached_property

import numpy as np

from ..errors import NotExactError, TooLargeError
from ..inputs.dispatch import missing_route
from ..inputs.instance import Instance
from ..inputs.plan import Plan
from ..polling import Poll, carry_on
from ..verdicts import has_no_approximation
from .approx.dynamics import ApproxDynamics
from .exact.dynamics import ExactDynamics
from .exact.space import MAX_STATES, count_states, group_units
from .panels import Panels, cut_panels
from .periodic import Solution, refuse_if_unstable
from .source import AnalyticSource
from .stages import Stages

AFFORDABLE = 6e7  # states × panels: 19 units on duty all day, which takes some seconds
QUICK = 1.2e6  # states × panels: about 12 units, which even the shortest search can afford
_EXACT_TOLERANCE, _APPROX_TOLERANCE = 5e-6, 1e-4


class Solver:
    """Solves one plan. It can first say how much work the exact engine would be, without cutting time up twice."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self._stages = Stages(instance, plan)

    @cached_property
    def exact_work(self) -> float:
        """States × panels, to which the exact engine's time is proportional, or infinity if it would refuse."""
        states = [count_states(groups) for groups in group_units(self._stages)]
        if max(states) > MAX_STATES or why_not_exact(self.instance, self.plan):
            return math.inf
        try:
            return float(np.diff(self._exact_panels.first) @ states)
        except TooLargeError:
            return math.inf

    def best_engine(self, most_work: float = AFFORDABLE) -> str:
        """Return "exact" if that engine needs at most so much work, and otherwise "approx".

        The exact engine's overtime differs a little from a simulation's. So where overtime is part of the cost, every
        caller gets the same engine, whatever work it could afford.
        """
        if self.instance.overtime_cost and not has_no_approximation(self.instance, self.plan):
            most_work = min(most_work, QUICK)
        return "exact" if self.exact_work <= most_work else "approx"

    def solve(self, engine: str, poll: Poll = carry_on) -> AnalyticSource:
        """Solve the plan with the engine "exact" or "approx". `poll` is called often, and may raise to abandon the
        work.
        """
        stages = self._stages
        if engine == "exact" and (reason := why_not_exact(self.instance, self.plan)):
            raise NotExactError(f"The exact engine does not apply, since {reason}. Use --engine simulate or approx.")
        refuse_if_unstable(stages)
        if engine == "exact":
            panels = self._exact_panels
            return AnalyticSource(Solution(stages, panels, ExactDynamics(stages, panels), _EXACT_TOLERANCE, poll))
        panels = self._cut(stiff=False)
        return AnalyticSource(Solution(stages, panels, ApproxDynamics(stages, panels), _APPROX_TOLERANCE, poll))

    @cached_property
    def _exact_panels(self) -> Panels:
        return self._cut(stiff=True)

    def _cut(self, stiff: bool) -> Panels:
        instance, stages = self.instance, self._stages
        cuts = [*range(0, instance.horizon_minutes, instance.slot_minutes), instance.horizon_minutes % stages.length]
        return cut_panels(stages, cuts, stiff)


def why_not_exact(instance: Instance, plan: Plan) -> str:
    """Return why the exact engine does not apply, as a clause, or an empty string if it does.

    It applies if calls wait only when all units are busy, and none is lost for the sake of another priority.
    """
    if reason := missing_route(instance, plan):
        return reason
    if not instance.listed_priorities:
        return ""
    types = sorted({instance.type_index[unit.unit_type] for unit in plan})
    for priority in instance.priorities:
        if priority.reserve:
            return f"priority {priority.name!r} has a reserve"
        if barred := [instance.unit_types[k] for k in types if not priority.pool[k]]:
            return f"unit type {barred[0].name!r} may not serve priority {priority.name!r}"
    if len(instance.priorities) > 1 and instance.service.queue_limit:
        return "there are priorities and a queue_limit above 0"
    return ""
