"""Refuse a plan whose units could not clear their calls even if they were never idle."""

import numpy as np

from ..arrays import Bools
from ..errors import UnstableError
from ..inputs.dispatch import missing_route
from ..inputs.instance import Instance
from ..inputs.plan import Plan


def refuse_if_unstable(instance: Instance, plan: Plan) -> None:
    """Raise an `UnstableError` if some set of unit types cannot clear the priorities that can go to no other type."""
    may_serve = instance.may_serve
    if missing_route(instance, plan):  # then some calls may be lost, and only the simulation itself can tell
        return
    for pool in [*np.unique(may_serve, axis=0), np.ones(len(instance.unit_types), bool)]:
        tied = np.asarray(~may_serve[:, ~pool].any(axis=1))
        calls = float(instance.demand.priority_calls[tied].sum())
        if calls and calls >= (capacity := _capacity(instance, plan, pool, tied)) * (1 - 1e-9):
            raise UnstableError.overloaded(calls, capacity, instance.last_with_calls(tied))


def _capacity(instance: Instance, plan: Plan, pool: Bools, tied: Bools) -> float:
    """Return the most calls of the `tied` priorities that the units of a pool of types could clear in a cycle.

    By renewal theory, a unit that is never idle starts about hours/mean + (1 + cv²)/2 calls in a shift.
    """
    cycle, calls = instance.cycle_minutes, instance.demand.priority_calls * tied[:, None]
    calls = calls / calls.sum()
    weights = np.diff(instance.geography_starts, append=cycle) / cycle
    drives = weights @ [region.minutes @ (instance.travel_factors @ calls) for region in instance.geographies]
    shares, factors = calls.sum(axis=1), instance.scene_factors
    variation = np.array([priority.on_scene_cv for priority in instance.priorities])
    scene = shares @ factors
    variance = shares @ (factors**2 * (1 + variation**2)) - scene**2
    capacity = 0.0
    for unit in plan:
        if pool[instance.type_index[unit.unit_type]]:
            on_scene, drive = instance.on_scene_minutes(unit), drives[instance.bases.index[unit.base]]
            mean = scene * on_scene + instance.service.travel_in_service * drive
            on_duty, on_break = (
                sum(end - start for start, end in spells) for spells in (unit.spells(cycle), unit.break_spells(cycle))
            )
            extra = (1 + variance * (on_scene / mean) ** 2) / 2
            capacity += (on_duty - on_break) / mean + extra * len(unit.starts(cycle))
    return capacity
