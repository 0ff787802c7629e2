"""Move each pool's number of calls on in time, as an M(t)/M/s(t) chain."""

import math

from ...arrays import Floats
from ...native import helper, routine
from ..trajectory import BLOCKED, FULL
from .layout import Queues, count_of
from .pools import queued_share

_MOST_EVENTS = 200.0  # in one round of uniformisation, so that its first term does not underflow
_ATTRACTION = 0.5  # fitted against simulation
_UP, _DOWN, _STAY, _OLD, _NEW = range(5)


@routine
def _uniformise(scratch: Floats, minutes: float, calls: Floats) -> None:
    """Move the distribution `calls` of a birth-and-death chain on by some minutes, by uniformisation.

    The scratch has the rate up from each count, one place along, and the rate down from it.
    """
    size, fastest = len(calls), 1e-30
    up, down, stay, old, new = scratch[_UP], scratch[_DOWN], scratch[_STAY], scratch[_OLD], scratch[_NEW]
    up[0] = up[size] = down[size] = old[0] = new[0] = old[size + 1] = new[size + 1] = 0.0
    for k in range(size):
        fastest = max(fastest, up[k + 1] + down[k])
    for k in range(size):
        up[k + 1], down[k] = up[k + 1] / fastest, down[k] / fastest
        stay[k] = 1 - up[k + 1] - down[k]
    rounds = math.ceil(fastest * minutes / _MOST_EVENTS)
    events = fastest * minutes / rounds
    for _ in range(rounds):
        weight, mass = math.exp(-events), 0.0
        for k in range(size):
            old[k + 1] = calls[k]
            calls[k] *= weight
        term = 0
        while term < events or weight > 1e-9:
            term += 1
            weight *= events / term
            for k in range(size):
                value = stay[k] * old[k + 1] + up[k] * old[k] + down[k + 1] * old[k + 2]
                new[k + 1] = value
                calls[k] += weight * value
            old, new = new, old
        for k in range(size):
            mass += calls[k]
        for k in range(size):
            calls[k] = calls[k] / mass if calls[k] > 1e-100 else 0.0


@helper
def _fill_finishing(queues: Queues, n: int, busy: Floats, pool: int, counts: int) -> None:
    """Fill in the rate at which a pool's calls finish, for each number of calls.

    The busy units' mean rate runs from its value at the mean number busy to the plain mean when all are busy.
    """
    size, mean, weighted = queues.size[pool], 1e-30, 0.0
    for a in range(n):
        if queues.member[pool, a]:
            mean, weighted = mean + busy[a], weighted + busy[a] * queues.rate[a]
    plain = queues.shared[pool, pool] / max(size, 1)
    usual = weighted / mean if mean > 1e-20 else plain
    for k in range(counts):
        working = queues.busy_at[pool, k]
        blend = min(1.0, max(0.0, (working - mean) / max(size - mean, 1e-9))) if working < size - 1e-9 else 1.0
        queues.scratch[_DOWN, k] = working * (usual + blend * (plain - usual))


@helper
def _overflow(queues: Queues, pool: int, room: int) -> tuple[float, float]:
    """Return the share of all calls that other pools' priorities send to a pool: while it has a free unit, and not."""
    below = above = 0.0
    full = queues.full[pool]
    for priority, status in enumerate(queues.by_priority):
        own, weight, chosen = queues.pool[priority], queues.weight[priority], queues.to_pool[priority, pool]
        if own != pool and queues.size[own]:
            later = queues.shared[pool, own] / queues.shared[own, own]
            delayed = (status[BLOCKED] - status[FULL]) * (later + queues.choice[priority] * (chosen - later))
            queued = queued_share(queues, priority, pool) * (room > 0)
            flow = weight * ((1 - status[BLOCKED]) * chosen + delayed)
            below, above = below + min(weight, max(0.0, flow - queued * full) / max(1 - full, 1e-6)), above + queued
    return below, above


@helper
def _spread_overflow(share: float, calls: Floats, out: Floats) -> None:
    """Spread a share of calls over the numbers of busy units, keeping its mean.

    The more of a pool's units are free, the likelier it is that one of them is the best choice.
    """
    chance = mean = 1e-300
    for k in range(len(out)):
        out[k] = (len(out) - k) ** _ATTRACTION
        chance, mean = chance + calls[k], mean + calls[k] * out[k]
    for k in range(len(out)):
        out[k] *= share * chance / mean


@helper
def _mean_waiting(queues: Queues, pool: int, calls: Floats) -> float:
    waiting = 0.0
    for k in range(len(calls)):
        waiting += calls[k] * (k - queues.busy_at[pool, k])
    return waiting


@routine
def advance_counts(queues: Queues, n: int, state: Floats, call_rate: float, minutes: float) -> None:
    """Move every pool's number of calls on by some minutes. `survey` must have been called for the state.

    Pool 0 counts every call, but for those that wait for another pool while units are free.
    """
    everyone = state[count_of(len(queues.size), state, n, 0)]
    room, confined = len(everyone) - n - 1, 0.0  # the calls a minute that pool 0 gets from the others' priorities
    for priority, status in enumerate(queues.by_priority):
        if queues.pool[priority]:
            confined += call_rate * queues.weight[priority] * min(1.0, (1 - status[FULL]) / max(1 - everyone[-1], 1e-9))
    for pool in range(len(queues.size) - 1, -1, -1):
        size, calls = (
            queues.size[pool],
            state[count_of(len(queues.size), state, n, pool)][: queues.size[pool] + room + 1],
        )
        below, above = _overflow(queues, pool, room) if pool else (0.0, 0.0)
        drawn = queues.scratch[_STAY, : size if pool else 0]
        _spread_overflow(below, calls, drawn)
        for k in range(len(calls)):
            joining = call_rate * (queues.joining_at[pool, k] + (drawn[k] if k < len(drawn) else above))
            queues.scratch[_UP, k + 1] = max(0.0, joining if pool else joining + max(0.0, confined))
        _fill_finishing(queues, n, state, pool, len(calls))
        _uniformise(queues.scratch, minutes * queues.pace[pool], calls)
        if pool:
            growth = (_mean_waiting(queues, pool, calls) - queues.waiting[pool]) / (minutes * queues.pace[0])
            confined -= growth * max(0.0, 1 - queues.full[0] / max(queues.full[pool], 1e-30))
