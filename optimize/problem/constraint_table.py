"""The constraints on service: one for each standard in each district, and one for each limit that acts like one."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model import Instance
from ...model.arrays import Floats, Ints
from ...model.inputs.groups import groups_of
from ...model.measures.measure import Measure
from ...model.measures.standards import Standard
from ..parameters import SLOPES
from .objectives import Objective

# The totals that the surrogate counts, for a call of each priority from each zone. A constraint is a ratio of two.
# IN_TIME comes last, since it is followed by one more total for each further deadline.
ARRIVALS, SERVED, WAIT_MET, TRAVEL, RESPONSE, IN_TIME = range(6)
_TOTALS = {
    "arrivals": ARRIVALS,
    "judged": ARRIVALS,
    "served": SERVED,
    "wait_met": WAIT_MET,
    "travel_minutes": TRAVEL,
    "response_minutes": RESPONSE,
    "in_time": IN_TIME,
}
WORKLOAD = -1  # stands in place of a numerator, for the workload of the busiest shift among those on duty


@dataclass(frozen=True)
class Constraint:
    """A level that must hold in every period. Levels are scaled so that higher is better."""

    numerator: int
    denominator: int
    required_level: float
    period_minutes: int | None  # None pools the whole cycle
    priority: int | None = None  # None for all calls
    standard: Standard | None = None  # None for a limit
    row: int = 0  # of the standard's scores, which have one for each district

    @property
    def measure(self) -> Measure | None:
        return self.standard.measure if self.standard else None

    @property
    def zone(self) -> int | None:
        """The district that it is about, or None for the whole area."""
        return self.standard.districts[self.row] if self.standard and self.standard.districts else None

    @property
    def per_level(self) -> float:
        """What the measure is at a level of 1."""
        if self.standard:
            return self.standard.per_level
        return -1.0 if self.numerator == WORKLOAD else 1.0


class ConstraintTable(NamedTuple):
    """The constraints as kernels read them. A constraint's *window* is the run of periods over which it pools calls."""

    numerator: Ints
    denominator: Ints
    priority: Ints  # -1 for all
    zone: Ints  # -1 for the whole area
    deadline: Ints  # [constraint, priority]: which of the priority's deadlines it counts
    scale: Floats  # its level for each unit of its measure
    window: Ints  # in periods
    served_by: Floats  # [constraint, unit type]: 1 if such a unit may be sent to some of the constraint's calls


def constraints_for(instance: Instance, objective: Objective) -> list[Constraint]:
    """List an instance's constraints. The first is the service level that a summary gives.

    A measure that is only reported or optimised has a constraint that requires nothing.
    """
    lead = instance.lead
    standards = [lead, *(standard for standard in instance.standards if standard is not lead)]
    if len(lead.districts) > 1:
        standards.insert(0, replace(lead, districts=(), district_levels=()))
    if objective.measure and all(standard.measure != objective.measure for standard in standards):
        standards.append(Standard("", objective.measure, math.inf, lead.response_minutes, instance.period_minutes))
    constraints = [
        Constraint(
            numerator=_TOTALS[standard.measure.numerator],
            denominator=_TOTALS[standard.measure.denominator],
            required_level=float(standard.required_levels[row, 0]) if standard in instance.standards else -math.inf,
            period_minutes=standard.period_minutes,
            priority=standard.priority,
            standard=standard,
            row=row,
        )
        for standard in standards
        for row in range(max(1, len(standard.districts)))
    ]
    if instance.holds_units_back and instance.service.queue_limit is None and not instance.one_off:
        # A priority's queue is stable if the surrogate's limited queue has room for nearly all of its calls.
        constraints += [
            Constraint(SERVED, ARRIVALS, 1 - SLOPES.below_ceiling, None, index)
            for index, priority in enumerate(instance.priorities)
            if priority.reserve or not all(priority.pool)
        ]
    if instance.limits.workload is not None:
        constraints.append(Constraint(WORKLOAD, WORKLOAD, -instance.limits.workload, instance.slot_minutes))
    return constraints


def constraint_table(instance: Instance, constraints: list[Constraint], periods: int) -> ConstraintTable:
    """Lay some constraints out for kernels, in a search that has so many periods."""
    groups, deadline = groups_of(instance), np.zeros((len(constraints), len(instance.priorities)), np.int64)
    for row, constraint in enumerate(constraints):
        if constraint.standard:
            for priority in groups.priorities_of(constraint.standard):
                deadline[row, priority] = groups.deadline_of(constraint.standard, priority)
    minutes = [one.period_minutes for one in constraints]
    anyone = instance.may_serve.any(axis=0)
    served_by = [anyone if one.priority is None else instance.may_serve[one.priority] for one in constraints]
    return ConstraintTable(
        numerator=np.array([one.numerator for one in constraints]),
        denominator=np.array([one.denominator for one in constraints]),
        priority=np.array([-1 if one.priority is None else one.priority for one in constraints]),
        zone=np.array([-1 if one.zone is None else one.zone for one in constraints]),
        deadline=deadline,
        scale=np.array([1 / one.per_level for one in constraints]),
        window=np.array([min(periods, own // instance.slot_minutes) if own else periods for own in minutes]),
        served_by=np.array(served_by, float),
    )
