"""The calls that are waiting for a unit. Each priority has its own queue, with the oldest call first."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..native import helper
from .arrivals import UNCOUNTED, Call

_ATOM, _TIE, _PATROL, _DRIVE, _SCENE, _TIME, _COUNTING, _LOG_ROW, _JOINED = range(9)
WAITING, COUNTED_WAITING, OVERFLOWED = range(3)


class Queue(NamedTuple):
    """The waiting calls of every priority."""

    calls: Floats  # [priority, place, field]: rings, with a power of two places
    head: Ints  # [priority]
    length: Ints
    since: Floats  # [priority]: the cycle in which its queue was last empty
    totals: Ints  # the calls WAITING, the COUNTED_WAITING among them, and the priority that OVERFLOWED


def make_queue(priorities: int, places: int) -> Queue:
    """Return an empty queue with so many places for each priority. That number must be a power of two."""
    head, length = np.zeros((2, priorities), np.int64)
    return Queue(np.empty((priorities, places, _JOINED + 1)), head, length, np.zeros(priorities), np.array([0, 0, -1]))


@helper
def push(queue: Queue, call: Call, now: float, cycle_number: float) -> None:
    """Put a call at the back of its priority's queue.

    If there is no place, the queue is marked OVERFLOWED, and the replication must be run again with more places.
    """
    priority, places = call.priority, queue.calls.shape[1]
    if queue.length[priority] == places:
        queue.totals[OVERFLOWED] = priority
        return
    if not queue.length[priority]:
        queue.head[priority], queue.since[priority] = 0, cycle_number
    kept = queue.calls[priority, (queue.head[priority] + queue.length[priority]) & (places - 1)]
    kept[_ATOM], kept[_TIE], kept[_PATROL], kept[_DRIVE] = call.atom, call.tie, call.patrol, call.drive
    kept[_SCENE], kept[_TIME], kept[_JOINED] = call.scene, call.time, now
    kept[_COUNTING], kept[_LOG_ROW] = call.counting, call.log_row
    queue.length[priority] += 1
    queue.totals[WAITING] += 1
    queue.totals[COUNTED_WAITING] += call.counting != UNCOUNTED


@helper
def waiting_call(queue: Queue, priority: int, place: int) -> tuple[Call, float]:
    """Return the call at a place in a priority's queue, where 0 is the front, and the time at which it joined."""
    kept = queue.calls[priority, (queue.head[priority] + place) & (queue.calls.shape[1] - 1)]
    drawn = (kept[_TIE], kept[_PATROL], kept[_DRIVE], kept[_SCENE])
    call = Call(priority, int(kept[_ATOM]), *drawn, kept[_TIME], int(kept[_COUNTING]), int(kept[_LOG_ROW]))
    return call, kept[_JOINED]


@helper
def remove(queue: Queue, call: Call, place: int) -> None:
    """Remove a call from its place in its priority's queue. The calls ahead of it keep their order."""
    calls, head, mask = queue.calls[call.priority], queue.head[call.priority], queue.calls.shape[1] - 1
    for k in range(head + place, head, -1):
        for field in range(calls.shape[1]):
            calls[k & mask, field] = calls[(k - 1) & mask, field]
    queue.head[call.priority] = (head + 1) & mask
    queue.length[call.priority] -= 1
    queue.totals[WAITING] -= 1
    queue.totals[COUNTED_WAITING] -= call.counting != UNCOUNTED


@helper
def shift_join_times(queue: Queue, minutes: float) -> None:
    """Count the times at which calls joined from an origin that is so many minutes later."""
    for priority in range(len(queue.length)):
        for k in range(queue.length[priority]):
            queue.calls[priority, (queue.head[priority] + k) & (queue.calls.shape[1] - 1), _JOINED] -= minutes


@helper
def starved_priority(queue: Queue) -> int:
    """Return the least urgent priority that has a counted call waiting, or -1 if no call waits."""
    for priority in range(len(queue.length) - 1, -1, -1):
        if queue.length[priority] and waiting_call(queue, priority, 0)[0].counting != UNCOUNTED:
            return priority
    for priority in range(len(queue.length) - 1, -1, -1):
        if queue.length[priority]:  # the counted ones are behind calls from the warm-up
            return priority
    return -1


@helper
def clear(queue: Queue) -> None:
    """Drop every waiting call."""
    for priority in range(len(queue.length)):
        queue.length[priority] = 0
    queue.totals[WAITING] = queue.totals[COUNTED_WAITING] = 0
