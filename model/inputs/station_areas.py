"""A station's own area: the atoms whose calls go to it first, among the bases that a plan staffs."""

import numpy as np

from ..arrays import Floats, Ints
from .instance import Instance
from .plan import Plan


def nearest_staffed_bases(instance: Instance, plan: Plan) -> Ints:
    """For each atom, the index of the staffed base that is first on its list at the start of the cycle."""
    staffed = np.unique([instance.bases.index[unit.base] for unit in plan])
    return np.asarray(staffed[instance.geographies[0].rank[:, staffed].argmin(axis=1)])


def own_area_calls(instance: Instance, plan: Plan, base: str) -> Floats:
    """Return, by atom, the calls of a base's own area: those for which it comes first among the plan's bases.

    Only the calls that the service level is about are counted. If dispatch lists or drives change over the cycle, an
    atom counts for the share of the time in which the base comes first there.
    """
    in_use = np.array(sorted({instance.bases.index[unit.base] for unit in plan}))
    is_first = [
        in_use[one.rank[:, in_use].argmin(axis=1)] == instance.bases.index[base] for one in instance.geographies
    ]
    starts, calls, priority = instance.geography_starts, instance.demand.priority_calls, instance.lead.priority
    time_first = np.average(is_first, axis=0, weights=np.diff(starts, append=starts[0] + instance.cycle_minutes))
    return np.asarray(time_first * (calls.sum(axis=0) if priority is None else calls[priority]))
