"""An instance as the arrays that the approximation reads, which are the same for every plan.

A *pool* is a set of unit types that some priority is confined to. Pool 0 has every type. A *dispatch group*, or group
for short, is the units at one base that have the same handicap for a priority.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...caching import once_for_each
from ...errors import TooLargeError
from ...inputs.dispatch import dispatch_ranks
from ...inputs.groups import groups_of
from ...inputs.instance import Instance
from ..drive import drives_of

_LIKE_EXACT, _LIKE_SIMULATION = 11, 14  # units kept busy on scene at the peak
_MOST_GROUPS = 1 << 16


class Area(NamedTuple):
    """An instance, as the arrays that the approximation's kernels read."""

    order: Ints  # [geography, priority, atom, rank]: a group, which is tier × bases + base
    tier: Ints  # [priority, unit type]: which of the priority's handicaps it has; -1 if it may not be sent
    group_counts: Ints  # [priority]: the number of its dispatch groups
    minutes: Floats  # [geography, priority, atom, rank]
    in_time: Floats  # [geography, priority, deadline, atom, rank]
    deadlines: Ints  # [priority]: the number of its deadlines
    zone: Ints  # [atom]
    weights: Floats  # [mix, priority]: its share of all calls
    shares: Floats  # [mix, priority, atom]: of the priority's calls
    mean_minutes: Floats  # [geography, mix, priority, base]
    longer: Floats  # [priority]: the share by which it lengthens the time on scene
    reserve: Ints  # [priority]
    choice: Floats
    pool: Ints  # [priority]
    pools: Bools  # [pool, unit type]
    holds_units_back: bool  # some call may wait while a unit is free
    travel_in_service: bool
    calibrates: bool  # service times depend on which calls a unit gets
    realism: float  # from 0 to 1: how far to treat the drive as a delay of its own, and not as part of an exponential


@once_for_each
def area_of(instance: Instance) -> Area:
    """Return an instance's `Area`, which is made only once.

    For small fleets the approximation follows the exact model, which checks it there. For large ones it follows
    simulation.

    Size is judged by demand, so that all plans for an instance are treated alike.
    """
    groups, drives, shares = groups_of(instance), drives_of(instance), instance.demand.mixes[0]
    weights = shares.sum(axis=2)
    on_scene = instance.service.on_scene_minutes * (weights @ instance.scene_factors)[instance.demand.mixes[1]]
    peak_load = (instance.demand.per_minute * on_scene).max()
    pools = list(dict.fromkeys([(True,) * len(instance.unit_types), *(one.pool for one in instance.priorities)]))
    order, tier, group_counts, minutes, in_time = _by_rank(instance)
    return Area(
        order=order,
        tier=tier,
        group_counts=group_counts,
        minutes=minutes,
        in_time=in_time,
        deadlines=np.array([len(own) for own in groups.deadlines]),
        zone=groups.zone_of.astype(np.uint32),
        weights=weights,
        shares=shares / np.maximum(weights, 1e-300)[..., None],
        mean_minutes=drives.zone_minutes.sum(axis=3) / np.maximum(weights, 1e-300)[..., None],
        longer=instance.scene_factors - 1,
        reserve=np.array([priority.reserve for priority in instance.priorities], np.int64),
        choice=np.array([priority.choice for priority in instance.priorities]),
        pool=np.array([pools.index(priority.pool) for priority in instance.priorities]),
        pools=np.array(pools),
        holds_units_back=instance.holds_units_back,
        travel_in_service=instance.service.travel_in_service,
        calibrates=instance.service_varies,
        realism=float(np.interp(peak_load, [_LIKE_EXACT, _LIKE_SIMULATION], [0, 1])),
    )


def _by_rank(instance: Instance) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """Return the `order`, `tier`, `posts`, `minutes` and `in_time` of an instance's `Area`."""
    regions, bases, reach = instance.geographies, len(instance.bases), drives_of(instance).in_time
    handicaps = [sorted(set(priority.handicaps) - {math.inf}) for priority in instance.priorities]
    group_counts = np.array([bases * len(own) for own in handicaps])
    if group_counts.max() > _MOST_GROUPS:
        raise TooLargeError(f"Bases times a priority's different handicaps pass the limit of {_MOST_GROUPS:,}.")
    shape = (len(regions), len(handicaps), len(instance.atoms), group_counts.max())
    order, minutes = np.zeros(shape, np.uint16), np.zeros(shape, np.float32)
    in_time = np.zeros((*reach.shape[:3], *shape[2:]), np.float32)
    tier = np.full(instance.may_serve.shape, -1)
    for k, (priority, own) in enumerate(zip(instance.priorities, handicaps, strict=True)):
        tier[k] = [own.index(handicap) if handicap in own else -1 for handicap in priority.handicaps]
        base_of = np.tile(np.arange(bases), len(own))
        for index, region in enumerate(regions):
            ranked = np.argsort(dispatch_ranks(region, priority, base_of, np.repeat(own, bases)), axis=1)
            pairs = (base_of[ranked], np.arange(len(ranked))[:, None])
            order[index, k, :, : group_counts[k]] = ranked
            minutes[index, k, :, : group_counts[k]] = priority.travel_factor * region.minutes[pairs]
            in_time[index, k, :, :, : group_counts[k]] = reach[index, k][:, *pairs]
    return order, tier, group_counts, minutes, in_time
