"""Read off each pool's number of calls: how many of its units are busy, and which priorities must wait.

Without a reserve, a pool's calls are in hand until all its units are busy. With one, some may be waiting while units
are free, and the split is taken to be that of a steady state with the present rates.
"""

from ...arrays import Floats
from ...native import helper, routine
from ..trajectory import AHEAD, BLOCKED, CLEARING, FULL, OVERTAKING, QUEUED
from .layout import Queues, count_of, fill, split

_TINY = 1e-30


@helper
def share_rates(queues: Queues, n: int) -> None:
    """Fill in `shared`, as must be done whenever the units' rates have changed."""
    for pool, own in enumerate(queues.member):
        for other, theirs in enumerate(queues.member):
            rate = 0.0
            for unit in range(n):
                rate += queues.rate[unit] * (own[unit] & theirs[unit])
            queues.shared[pool, other] = rate


@helper
def _busy_when_full(queues: Queues, n: int, state: Floats, pool: int, out: Floats) -> None:
    """Fill in each unit's chance of being busy when all of a pool's are. For one outside it, that is by regression."""
    (busy, covariance), variance, free = split(state, n), _TINY, 0.0
    for a in range(n):
        out[a] = 0.0
        for b in range(n):
            out[a] += covariance[a * n + b] * queues.member[pool, b]
        if queues.member[pool, a]:
            variance, free = variance + max(0.0, out[a] + busy[a] * (1 - busy[a])), free + 1 - busy[a]
    for a in range(n):
        outside = min(1.0, max(busy[a], busy[a] + out[a] / variance * free))
        out[a] = 1.0 if queues.member[pool, a] else outside


@helper
def _find_closed(queues: Queues, n: int, priority: int, stuck: Floats) -> None:
    """Fill in the chance that a priority cannot be sent, for each number of free units in its pool.

    Free units outside the pool count toward its reserve.
    """
    reserve, closed = min(queues.reserve[priority], n), queues.closed[priority]
    outside = queues.scratch[0][: reserve + 1]  # P(so many are free there)
    fill(outside, 0.0)
    outside[0] = 1.0
    if reserve and queues.pool[priority]:
        for a in range(n):
            for free in range(reserve, -1, -1):
                outside[free] = outside[free] * stuck[a] + (outside[free - 1] * (1 - stuck[a]) if free else 0.0)
    fill(closed[: n + 2], 0.0)
    for free in range(reserve, 0, -1):
        closed[free] = closed[free + 1] + outside[reserve - free]
    closed[0] = 1.0


@helper
def _climb_ladder(queues: Queues, pool: int, reserve: int, load: float, others: float) -> float:
    """For states with 0 to `reserve` units free, fill in a weight and the chance that some call is held back there.

    `load` is calls for each that one unit clears. Returns the ratio by which each further held call is less likely.
    """
    size = queues.size[pool]
    weight, holding, held_share = queues.scratch[0], queues.scratch[1], 0.0
    for priority in range(len(queues.pool)):
        held_share += queues.weight[priority] * (queues.pool[priority] == pool and queues.reserve[priority] > 0)
    weight[reserve], holding[reserve + 1], blocked, releasing = 1.0, 0.0, 0.0, _TINY
    outside = size * (queues.shared[0, 0] / queues.shared[pool, pool] - 1)  # other units' finishing releases calls too
    for free in range(reserve, -1, -1):
        holding[free], sent = 0.0, others
        for priority in range(len(queues.pool)):
            if queues.pool[priority] == pool:
                holding[free] = max(holding[free], queues.closed[priority, free])
                sent += queues.weight[priority] * (1 - queues.closed[priority, free])
        blocked += weight[free] * holding[free]
        releasing += weight[free] * (size - free + outside * (free > 0)) * (holding[free] - holding[free + 1])
        if free:
            weight[free - 1] = max(weight[free] * (load * sent + outside) / (size - free + 1), 1e-100)
    return min(1.0, max(1e-4, load * held_share * blocked / releasing))


@helper
def _read_plain_count(queues: Queues, pool: int, calls: Floats, own: float) -> None:
    """For a pool with no reserve, fill in its `busy_at`, `joining_at`, `full` and `waiting`.

    Also its priorities' BLOCKED and FULL. `own` is their share of all calls.
    """
    size, full, waiting = queues.size[pool], 0.0, 0.0
    for count in range(len(calls)):
        queues.busy_at[pool, count], queues.joining_at[pool, count] = min(count, size), own
    for count in range(size, len(calls)):
        full, waiting = full + calls[count], waiting + calls[count] * (count - size)
    queues.full[pool], queues.waiting[pool] = full, waiting
    for priority, status in enumerate(queues.by_priority):
        if queues.pool[priority] == pool:
            status[BLOCKED], status[FULL], status[CLEARING] = full, calls[-1], full * size


@routine
def _read_reserved_count(
    queues: Queues, pool: int, calls: Floats, own: float, reserve: int, load: float, others: float
) -> None:
    """For a pool with a reserve, fill in its `busy_at`, `joining_at`, `full` and `waiting`.

    Its priorities get their BLOCKED and FULL, and CLEARING is left as E[busy units; blocked]. `own` is their share of
    all calls, and `others` is the share that other pools' priorities add.
    """
    size, unreserved = queues.size[pool], others
    room, ratio = len(calls) - size - 1, _climb_ladder(queues, pool, reserve, load, others)
    weight, holding, chances = queues.scratch[0], queues.scratch[1], queues.scratch[2]
    for priority, share in enumerate(queues.weight):
        unreserved += share * (queues.pool[priority] == pool and queues.reserve[priority] == 0)
    queues.waiting[pool], queues.full[pool], beyond = 0.0, 0.0, 0.0
    for count in range(len(calls)):
        queues.busy_at[pool, count], queues.joining_at[pool, count] = count * (count < size - reserve), own
        fewest_free, most_free = max(0, size - count), min(reserve, size - count + room)
        # With all busy, the calls that wait may be of any priority.
        beyond = min(1e100, 1 + beyond * load * unreserved / size / ratio) if count >= size else 0.0
        total, power = 0.0, 1.0
        for free in range(fewest_free, most_free + 1):
            chance = weight[free] * power * (holding[free] if size - free < count else 1.0)
            chances[free] = max(chance * (beyond if free == 0 else 1.0), 1e-300)
            total, power = total + chances[free], power * ratio
        for free in range(fewest_free, most_free + 1):
            _add_state(queues, pool, count, free, chances[free] / total, calls[count], room)


@helper
def _add_state(
    queues: Queues, pool: int, count: int, free: int, given_count: float, of_count: float, room: int
) -> None:
    """Add to a pool's totals the state with `count` calls and `free` free units.

    `of_count` is the chance of that many calls, and `given_count` is the chance of that many free units given those.
    """
    busy, chance = queues.size[pool] - free, given_count * of_count
    queues.busy_at[pool, count] += given_count * busy
    queues.waiting[pool] += chance * (count - busy)
    queues.full[pool] += chance * (free == 0)
    for priority, status in enumerate(queues.by_priority):
        closed, full = queues.closed[priority, free] * (queues.pool[priority] == pool), count - busy == room
        status[BLOCKED] += chance * closed
        status[CLEARING] += chance * closed * busy
        status[FULL] += chance * closed * full
        queues.joining_at[pool, count] -= queues.weight[priority] * given_count * closed * full


@helper
def queued_share(queues: Queues, priority: int, pool: int) -> float:
    """Return the share of all calls that are of a priority, and wait for a pool's units when those are all busy."""
    weight, own = queues.weight[priority], queues.pool[priority]
    if own == pool or pool == 0:
        return float(weight)
    shared, rate = queues.shared[pool, own], queues.shared[own, own]
    if not shared or queues.reserve[priority]:
        return 0.0
    blocked = queues.by_priority[priority, BLOCKED]
    nested = shared >= (1 - 1e-9) * min(rate, queues.shared[pool, pool])
    return float(weight * shared / rate * (min(1.0, blocked / (queues.full[pool] + _TINY)) if nested else blocked))


@helper
def _tail_from(calls: Floats, count: int) -> float:
    chance = 0.0
    for k in range(count, len(calls)):
        chance += calls[k]
    return chance


@routine
def _describe_queue(queues: Queues, priority: int, calls: Floats, reserve: int, load: float) -> None:
    """Fill in a priority's CLEARING, OVERTAKING, QUEUED and AHEAD, and its `backlog`."""
    pool, status = queues.pool[priority], queues.by_priority[priority]
    size, weight, full = queues.size[pool], queues.weight[priority], queues.full[pool]
    busy = status[CLEARING] / status[BLOCKED] if status[BLOCKED] > _TINY and queues.reserve[priority] else float(size)
    status[CLEARING] = queues.shared[pool, pool] * busy / max(size, 1)
    if pool and queues.reserve[priority]:  # when a unit of its own is free, it waits for any other to finish
        status[CLEARING] += (queues.shared[0, 0] - queues.shared[pool, pool]) * max(
            0.0, 1 - full / (status[BLOCKED] + _TINY)
        )
    status[OVERTAKING], everyone, waiting = 0.0, _TINY, _TINY
    for other in range(len(queues.pool)):
        share = queued_share(queues, other, pool)
        more_free = queues.reserve[other] - queues.reserve[priority]
        status[OVERTAKING] += share * (more_free < 0 or (more_free == 0 and other < priority))
        everyone += share
        waiting += share * (queues.by_priority[other, BLOCKED] if queues.pool[other] == pool else full)
    status[QUEUED] = queues.waiting[pool] * weight * status[BLOCKED] / waiting

    # Its whole pool's queue is ahead of the least urgent. A more urgent priority's own queue is taken as steady.
    lowest, joins, ahead = size - min(size, queues.reserve[priority] if pool == 0 else 0), _TINY, _TINY
    for count in range(lowest, len(calls) - 1):
        joins, ahead = joins + calls[count], ahead + (count - lowest + 1) * calls[count]
    status[AHEAD] = ahead / joins
    if status[OVERTAKING] + weight < everyone * (1 - 1e-9):
        status[AHEAD] = min(status[AHEAD], 1 / max(1 - load * (status[OVERTAKING] + weight) / max(busy, _TINY), 0.02))
    if reserve:
        unchosen = weight * (status[BLOCKED] - status[FULL]) * (1 - queues.choice[priority])
        queues.backlog[priority] = unchosen * min(1.0, load / max(size, 1))
    else:
        queues.backlog[priority] = _tail_from(calls, size + 1) * weight / everyone


@routine
def survey(queues: Queues, n: int, state: Floats, call_rate: float) -> float:
    """Fill in the `queues` from a state, and return the mean number of busy units."""
    room = len(state[count_of(len(queues.size), state, n, 0)]) - n - 1
    for pool in range(len(queues.size)):
        size, reserve = queues.size[pool], 0
        calls, own, others = state[count_of(len(queues.size), state, n, pool)][: size + room + 1], 0.0, 0.0
        for priority in range(len(queues.pool)):
            if queues.pool[priority] != pool:
                others += queues.weight[priority] * (pool == 0)
                continue
            own += queues.weight[priority]
            fill(queues.by_priority[priority], 0.0)
            if pool:
                _busy_when_full(queues, n, state, pool, queues.stuck[priority])
            else:
                fill(queues.stuck[priority, :n], 1.0)
            _find_closed(queues, n, priority, queues.stuck[priority])
            reserve = max(reserve, min(size, queues.reserve[priority]) * (queues.weight[priority] > 0))
        rate = queues.shared[pool, pool] / max(size, 1)
        load = call_rate / rate if size else 0.0
        if reserve:
            _read_reserved_count(queues, pool, calls, own, reserve, max(load, 0.01), others)
        else:
            _read_plain_count(queues, pool, calls, own)
        for priority in range(len(queues.pool)):
            if queues.pool[priority] == pool:
                _free_some(queues, n, state, priority)
                _describe_queue(queues, priority, calls, reserve, load)
    return _sum_up(queues, n, state[count_of(len(queues.size), state, n, 0)])


@helper
def _free_some(queues: Queues, n: int, state: Floats, priority: int) -> None:
    """Lower the chances in `stuck` for a priority with a reserve, since some units are free while its calls are held.

    Those are taken to be the units that are most often free.
    """
    status, pool, idle = queues.by_priority[priority], queues.pool[priority], _TINY
    if queues.reserve[priority] and status[BLOCKED] > _TINY:
        free = queues.size[pool] - status[CLEARING] / status[BLOCKED]
        for a in range(n):
            idle += (1 - state[a]) * queues.member[pool, a]
        for a in range(n):
            if queues.member[pool, a]:
                queues.stuck[priority, a] = 1 - min(1.0, free / idle) * (1 - state[a])


@helper
def _sum_up(queues: Queues, n: int, calls: Floats) -> float:
    """Fill in `pickup` and `spared` from the priorities' backlogs, and return the mean number of busy units."""
    mean = 0.0
    fill(queues.pickup[:n], 0.0)
    if len(queues.size) > 1:
        for unit_type in range(len(queues.spared)):
            fill(queues.spared[unit_type, :n], 0.0)
    for priority, backlog in enumerate(queues.backlog):
        pool, status = queues.pool[priority], queues.by_priority[priority]
        for a in range(n):
            queues.pickup[a] += backlog * queues.member[pool, a]
        if pool:
            for unit_type in range(len(queues.spared)):
                if queues.types[pool, unit_type]:
                    for a in range(n):
                        queues.spared[unit_type, a] += backlog * (1 - queues.stuck[priority, a])
        if pool:  # whatever its own count says, it cannot be sent when all units are busy
            status[BLOCKED], status[FULL] = max(status[BLOCKED], queues.full[0]), max(status[FULL], calls[-1])
    for count in range(len(calls)):
        mean += calls[count] * queues.busy_at[0, count]
    return mean
