"""The approximation's arrays.

A *pool* is a set of unit types that some priority is confined to. Pool 0 has every type. With n units available, a
state holds each unit's P(busy), then the covariance of each pair as an n × n matrix, and then for each pool, the last
first, the distribution of its number of calls: from 0 to n plus the queue's room.

The time to compile a helper grows with all the arrays that it is passed, so each takes the smallest tuple that serves.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, aligned_zeros
from ...caching import once_for_each
from ...errors import TooLargeError
from ...inputs.dispatch import dispatch_ranks
from ...inputs.groups import groups_of
from ...inputs.instance import Instance
from ...native import helper
from ..drive import drives_of
from ..trajectory import QUEUE_FIELDS

ROW = 16  # rows of single-precision matrices are padded to a multiple of this
_LIKE_EXACT, _LIKE_SIMULATION = 11, 14  # units kept busy on scene at the peak
_MOST_GROUPS = 1 << 16


class Area(NamedTuple):
    """An instance, as kernels read it. To a priority, a group is the units at one base that have the same handicap."""

    order: Ints  # [geography, priority, atom, rank]: a group, which is tier × bases + base
    tier: Ints  # [priority, unit type]: which of the priority's handicaps it has; -1 if it may not be sent
    posts: Ints  # [priority]: their number
    minutes: Floats  # [geography, priority, atom, rank]
    in_time: Floats  # [geography, priority, deadline, atom, rank]
    deadlines: Ints  # [priority]: their number
    zone: Ints  # [atom]
    weights: Floats  # [mix, priority]: its share of all calls
    shares: Floats  # [mix, priority, atom]: of the priority's calls
    mean_minutes: Floats  # [geography, mix, priority, base]
    longer: Floats  # [priority]: the share by which it lengthens the time on scene
    reserve: Ints  # [priority]
    choice: Floats
    pool: Ints  # [priority]
    pools: Bools  # [pool, unit type]
    keeps_back: bool  # some call may wait while a unit is free
    travel_in_service: bool
    calibrates: bool  # service times depend on which calls a unit gets
    realism: float  # from 0 to 1: how far to treat the drive as a delay of its own, and not as part of an exponential


class Lists(NamedTuple):
    """Each priority's lists of the available units, and what the last pass down them found."""

    length: Ints  # [priority]
    held: Ints  # [priority, group]: its units
    first: Ints  # [priority, group]: where they begin in `members`
    members: Ints
    listed: Ints  # [priority, atom, place]: a unit
    ranks: Ints  # [priority, atom, place]: the rank of its group
    taken: Floats  # [priority, atom, place]: P(the call stops here | it is sent at once), up to a -1
    part: Floats  # [priority, unit]: its share of its group's calls
    group: Ints  # [priority, unit]: negative if it may not be sent
    reached: Floats  # see `Trajectory`
    # Scratch, for one priority:
    sent: Floats
    drive: Floats
    others: Floats  # ones, with a zero in the middle: a window on it masks out one unit
    odds: Floats
    after_busy: Floats
    after_free: Floats
    joint: Floats


class Queues(NamedTuple):
    """What the pools' numbers of calls say. It repeats a little of the area and the crew, so as to stand alone."""

    pool: Ints  # [priority]
    reserve: Ints
    choice: Floats
    weight: Floats
    types: Bools  # [pool, unit type]
    member: Bools  # [pool, unit]
    rate: Floats  # the crew's own array
    shared: Floats  # [pool, pool]: μ, over the units that are in both
    to_pool: Floats  # [priority, pool]: P(the unit is of that pool | the call is sent at once)
    lines: Floats  # [priority, field]: see `Trajectory`
    pace: Floats  # [pool]: of the clock on which its number of calls moves
    size: Ints  # [pool]: its available units
    busy_at: Floats  # [pool, calls]: how many of them are busy
    joining_at: Floats  # [pool, calls]: the share of all calls that are its own priorities', and are not lost
    waiting: Floats  # [pool]: the mean number of calls
    full: Floats  # [pool]: P(all its units are busy)
    stuck: Floats  # [priority, unit]: P(it is busy | the priority cannot be sent)
    backlog: Floats  # [priority]: P(a unit of its pool would go straight to one of its calls on finishing)
    pickup: Floats  # [unit]: the same, for any call
    spared: Floats  # [unit type, unit]: P(such a unit would, and this one is free)
    scratch: Floats  # [row, calls]
    closed: Floats  # [priority, free units of its pool]: P(it cannot be sent)


class Crew(NamedTuple):
    """The available units. Arrays by unit have room for the largest crew."""

    base: Ints
    unit_type: Ints
    on_scene: Floats
    queued_extra: Floats  # the minutes that a call from the queue adds to that
    ones: Floats
    lists: Lists
    queues: Queues
    # What the last pass over the atoms found:
    sent: Floats  # P(sent at once)
    drive: Floats  # E[drive; sent at once]
    longer: Floats  # E[the share by which the priority lengthens the time on scene; sent at once]
    rate: Floats  # μ
    pull: Floats  # the share of calls that each free unit gets; then [b, a], given that a is busy; then spare room
    # Scratch:
    spare: Floats
    earlier_pickup: Floats
    trial: Floats


@once_for_each
def area_of(instance: Instance) -> Area:
    """Small fleets follow the exact model, which checks them. Large ones follow simulation, which checks those.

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
        posts=group_counts,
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
        keeps_back=instance.keeps_back,
        travel_in_service=instance.service.travel_in_service,
        calibrates=instance.service_varies,
        realism=float(np.interp(peak_load, [_LIKE_EXACT, _LIKE_SIMULATION], [0, 1])),
    )


def _by_rank(instance: Instance) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """An area's order, tier, groups, minutes and in_time."""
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


def state_size(area: Area, n: int, room: int) -> int:
    return n + n * n + len(area.pools) * (n + room + 1)


def make_crew(area: Area, most: int, room: int) -> Crew:
    (pools, types), priorities, calls = area.pools.shape, len(area.pool), most + room + 3
    queues = Queues(
        pool=area.pool,
        reserve=area.reserve,
        choice=area.choice,
        weight=np.zeros(priorities),
        types=area.pools,
        member=np.zeros((pools, most), bool),
        rate=np.zeros(most),
        shared=np.zeros((pools, pools)),
        to_pool=np.zeros((priorities, pools)),
        lines=np.zeros((priorities, QUEUE_FIELDS)),
        pace=np.ones(pools),
        size=np.zeros(pools, np.int64),
        busy_at=np.zeros((pools, calls)),
        joining_at=np.zeros((pools, calls)),
        waiting=np.zeros(pools),
        full=np.zeros(pools),
        stuck=np.ones((priorities, most)),
        backlog=np.zeros(priorities),
        pickup=np.zeros(most),
        spared=np.zeros((types, most)),
        scratch=np.zeros((6, calls)),
        closed=np.zeros((priorities, most + 2)),
    )
    return Crew(
        base=np.zeros(most, np.int64),
        unit_type=np.zeros(most, np.int64),
        on_scene=np.zeros(most),
        queued_extra=np.zeros(most),
        ones=np.ones(most),
        lists=_make_lists(area, most),
        queues=queues,
        sent=np.zeros(most),
        drive=np.zeros(most),
        longer=np.zeros(most),
        rate=queues.rate,
        pull=np.zeros(2 * (most + most * most)),
        spare=np.zeros(2 * most),
        earlier_pickup=np.zeros(most),
        trial=np.zeros(state_size(area, most, room)),
    )


def _make_lists(area: Area, most: int) -> Lists:
    _, priorities, atoms, group_counts = area.order.shape
    width = -(-most // ROW) * ROW
    return Lists(
        length=np.zeros(priorities, np.int64),
        held=np.zeros((priorities, group_counts), np.uint64),
        first=np.zeros((priorities, group_counts), np.uint64),
        members=np.zeros((priorities, most + 1), np.uint16),
        listed=np.zeros((priorities, atoms, most + 1), np.uint16),
        ranks=np.zeros((priorities, atoms, most + 1), np.uint16),
        taken=np.zeros((priorities, atoms, most + 1), np.float32),
        part=np.zeros((priorities, most)),
        group=np.zeros((priorities, most), np.int64),
        reached=np.zeros((priorities, int(area.zone.max()) + 1, 1 + area.in_time.shape[2])),
        sent=np.zeros(most),
        drive=np.zeros(most),
        others=(np.arange(2 * width) != width).astype(np.float32),
        odds=aligned_zeros(2 * width + 256, np.float32),
        after_busy=aligned_zeros(most * width + 256, np.float32),
        after_free=aligned_zeros(most * width + 256, np.float32),
        joint=aligned_zeros(most * width + 256, np.float32),
    )


@helper
def split(state: Floats, n: int) -> tuple[Floats, Floats]:
    """P(busy), and the covariances."""
    return state[:n], state[n : n + n * n]


@helper
def count_of(pools: int, state: Floats, n: int, pool: int) -> slice:
    """Where the distribution of a pool's number of calls is. One with fewer than n units leaves the end unused."""
    length = (len(state) - n - n * n) // pools
    return slice(len(state) - (pool + 1) * length, len(state) - pool * length)


@helper
def copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@helper
def fill(target: Floats, value: float) -> None:
    for k in range(len(target)):
        target[k] = value
