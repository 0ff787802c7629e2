"""A gauge is one row of levels that the search watches: a standard in one district, or a limit that acts like one."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model import Instance
from ...model.arrays import Floats, Ints
from ...model.inputs.groups import groups_of
from ...model.measures.measure import MEAN_TRAVEL
from ...model.measures.standards import Standard
from ..parameters import SLOPES

# What a gauge reads. KEPT is the share of a priority's calls for which the estimate's queue has room, which stands for
# its settling at all. WORKLOAD is that of the busiest shift among those on duty.
IN_TIME, WAIT_MET, TRAVEL, RESPONSE, KEPT, WORKLOAD = range(6)
_KIND_OF = {
    "service_level": IN_TIME,
    "wait_service_level": WAIT_MET,
    "mean_travel_minutes": TRAVEL,
    "mean_response_minutes": RESPONSE,
}


@dataclass(frozen=True)
class Gauge:
    kind: int
    required_level: float
    period_minutes: int | None
    priority: int | None = None
    standard: Standard | None = None
    row: int = 0  # of the standard's scores

    @property
    def zone(self) -> int | None:
        return self.standard.districts[self.row] if self.standard and self.standard.districts else None

    @property
    def per_level(self) -> float:
        """What the reading is at a level of 1."""
        if self.standard:
            return self.standard.per_level
        return -1.0 if self.kind == WORKLOAD else 1.0


class GaugeTable(NamedTuple):
    """As kernels read them. A *window* is the run of periods that a gauge pools."""

    kind: Ints
    priority: Ints  # -1 for all
    zone: Ints  # likewise
    deadline: Ints  # [gauge, priority]
    scale: Floats  # its level for each unit of its reading
    window: Ints  # in periods
    served_by: Floats  # [gauge, unit type]: 1 if it may be sent to some of the gauge's calls


def gauges_for(instance: Instance, for_travel: bool) -> list[Gauge]:
    """The first is the service level that the summary gives."""
    lead = instance.lead
    standards = [lead, *(standard for standard in instance.standards if standard is not lead)]
    if len(lead.districts) > 1:
        standards.insert(0, replace(lead, districts=(), district_levels=()))
    if for_travel and not any(standard.measure == MEAN_TRAVEL for standard in standards):
        standards.append(Standard("", MEAN_TRAVEL, math.inf, lead.response_minutes, instance.period_minutes))
    gauges = [
        Gauge(
            kind=_KIND_OF[standard.measure.name],
            required_level=float(standard.required_levels[row, 0]) if standard in instance.standards else -math.inf,
            period_minutes=standard.period_minutes,
            priority=standard.priority,
            standard=standard,
            row=row,
        )
        for standard in standards
        for row in range(max(1, len(standard.districts)))
    ]
    if instance.keeps_back and instance.service.queue_limit is None and not instance.one_off:
        gauges += [
            Gauge(KEPT, 1 - SLOPES.below_ceiling, None, k)
            for k, priority in enumerate(instance.priorities)
            if priority.reserve or not all(priority.pool)
        ]
    if instance.limits.workload is not None:
        gauges.append(Gauge(WORKLOAD, -instance.limits.workload, instance.slot_minutes))
    return gauges


def gauge_table(instance: Instance, gauges: list[Gauge], periods: int) -> GaugeTable:
    groups, deadline = groups_of(instance), np.zeros((len(gauges), len(instance.priorities)), np.int64)
    for row, gauge in enumerate(gauges):
        for priority in groups.priorities_of(gauge.standard) if gauge.standard else ():
            assert gauge.standard is not None
            deadline[row, priority] = groups.deadline_of(gauge.standard, priority)
    windows = [
        min(periods, one.period_minutes // instance.slot_minutes) if one.period_minutes else periods for one in gauges
    ]
    anyone = instance.may_serve.any(axis=0)
    return GaugeTable(
        kind=np.array([gauge.kind for gauge in gauges]),
        priority=np.array([-1 if gauge.priority is None else gauge.priority for gauge in gauges]),
        zone=np.array([-1 if gauge.zone is None else gauge.zone for gauge in gauges]),
        deadline=deadline,
        scale=np.array([1 / gauge.per_level for gauge in gauges]),
        window=np.array(windows),
        served_by=np.array(
            [anyone if one.priority is None else instance.may_serve[one.priority] for one in gauges], float
        ),
    )
