"""Drives and service levels by priority and zone, found without a table over the states for each.

One sum over supersets gives the chance that any set of dispatch groups is full. Each time that a call gets past one
more dispatch group on its list, its drive and its chance of being in time change by a known amount. Many lists begin
with the same set.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...native import allocating_kernel, routine
from .dispatch import DispatchRanks, Streams, sum_over_sets


class Reach(NamedTuple):
    """The terms whose sum gives the drives and service levels. It is empty if there is one priority and one zone.

    A term is a set of dispatch groups, for the calls of one priority and zone.
    """

    full: Ints  # [state]: the bit set of its full dispatch groups
    sets: Ints  # [term]
    priority: Ints
    zone: Ints
    worth: Floats  # [term, k]: what it adds to each of `Trajectory.reached` if they are all full
    chance: Floats  # [set]: scratch


_NO_TERMS = np.zeros(0, np.int64)
NO_REACH = Reach(np.zeros(0, np.int32), _NO_TERMS, _NO_TERMS, _NO_TERMS, np.zeros((0, 0)), np.zeros(0))


def make_reach(lists: DispatchRanks, streams: Streams, full: Ints, zone: Ints) -> Reach:
    return Reach(full, *_terms(lists, streams, zone), np.empty(1 << lists.rank.shape[1]))


@allocating_kernel
def _terms(lists: DispatchRanks, streams: Streams, zone: Ints) -> tuple[Ints, Ints, Ints, Floats]:
    """Return the `sets`, `priority`, `zone` and `worth` of a `Reach`.

    Dispatch groups that tie are at one base, so their order makes no difference here.
    """
    count, dispatch_groups = lists.rank.shape
    most = count * (dispatch_groups + 1)
    sets, priorities, zones = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    worth, table, terms = np.zeros((most, 1 + len(streams.in_time))), np.full(2 * most + 1, -1), 0
    order = np.empty(dispatch_groups, np.int64)
    for stream, share in enumerate(streams.share):
        priority, own_zone, passed = stream // len(zone), zone[stream % len(zone)], 0
        for dispatch_group in range(dispatch_groups):
            place = dispatch_group
            while place and lists.rank[stream, order[place - 1]] > lists.rank[stream, dispatch_group]:
                order[place], place = order[place - 1], place - 1
            order[place] = dispatch_group
        for place in range(dispatch_groups + 1):
            slot = (passed * 40503 + priority * 7919 + own_zone * 104729) % len(table)
            term = table[slot]
            while term >= 0 and (sets[term] != passed or priorities[term] != priority or zones[term] != own_zone):
                slot = (slot + 1) % len(table)
                term = table[slot]
            if term < 0:
                term = table[slot] = terms
                sets[term], priorities[term], zones[term], terms = passed, priority, own_zone, terms + 1
            for at, sign in ((place, share), (place - 1, -share)):
                if 0 <= at < dispatch_groups:
                    worth[term, 0] += sign * streams.minutes[order[at], stream]
                    for deadline in range(len(streams.in_time)):
                        worth[term, 1 + deadline] += sign * streams.in_time[deadline, order[at], stream]
            if place < dispatch_groups:
                passed |= 1 << order[place]
    return sets[:terms], priorities[:terms], zones[:terms], worth[:terms]


@routine
def find_reached(reach: Reach, state: Floats, out: Floats) -> None:
    """Fill in one node of `Trajectory.reached`."""
    chance = reach.chance
    for k in range(len(chance)):
        chance[k] = 0.0
    for k in range(len(reach.full)):
        chance[reach.full[k]] += state[k]
    sum_over_sets(chance, 1, True)
    for priority in range(out.shape[0]):
        for zone in range(out.shape[1]):
            for k in range(out.shape[2]):
                out[priority, zone, k] = 0.0
    for term, dispatch_groups in enumerate(reach.sets):
        sums = out[reach.priority[term], reach.zone[term]]
        for k in range(len(sums)):
            sums[k] += chance[dispatch_groups] * reach.worth[term, k]
