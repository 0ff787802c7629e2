"""The approximation's state, and its working memory. `area.py` explains pools and dispatch groups.

With n units available, a state holds each unit's P(busy), then the covariance of each pair as an n × n matrix, and then
for each pool, the last first, the distribution of its number of calls: from 0 to n plus the queue's room.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, aligned_zeros
from ...native import helper
from ..trajectory import QUEUE_FIELDS
from .area import Area

ROW = 16  # rows of single-precision matrices are padded to a multiple of this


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
    """What follows from the pools' numbers of calls: who must wait, and for which units.

    It repeats a little of `Area` and `Workspace`, so that it can be passed alone.
    """

    pool: Ints  # [priority]
    reserve: Ints
    choice: Floats
    weight: Floats
    types: Bools  # [pool, unit type]
    member: Bools  # [pool, unit]
    rate: Floats  # the same array as `Workspace.rate`
    shared: Floats  # [pool, pool]: μ, over the units that are in both
    to_pool: Floats  # [priority, pool]: P(the unit is of that pool | the call is sent at once)
    by_priority: Floats  # [priority, field]: see `Trajectory`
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


class Workspace(NamedTuple):
    """The available units, and the kernels' working memory. Arrays by unit have room for the largest number."""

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


def state_size(area: Area, n: int, room: int) -> int:
    """Return the length of a state with n units, and a queue with so much room."""
    return n + n * n + len(area.pools) * (n + room + 1)


def make_workspace(area: Area, most: int, room: int) -> Workspace:
    """Return a blank `Workspace` for at most so many units, and a queue with so much room."""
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
        by_priority=np.zeros((priorities, QUEUE_FIELDS)),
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
    return Workspace(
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
    """Return the views of a state of n units that hold each unit's P(busy), and the covariances."""
    return state[:n], state[n : n + n * n]


@helper
def count_of(pools: int, state: Floats, n: int, pool: int) -> slice:
    """Return where a state holds the distribution of a pool's number of calls. A small pool leaves the end unused."""
    length = (len(state) - n - n * n) // pools
    return slice(len(state) - (pool + 1) * length, len(state) - pool * length)


@helper
def copy(source: Floats, target: Floats) -> None:
    """Copy values to the start of another array. Assigning to a slice would allocate, which a kernel cannot."""
    for k in range(len(source)):
        target[k] = source[k]


@helper
def fill(target: Floats, value: float) -> None:
    """Set every item of an array to one value."""
    for k in range(len(target)):
        target[k] = value
