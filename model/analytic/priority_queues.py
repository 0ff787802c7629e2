"""The queue as each priority meets it: the calls that a new call of that priority would find ahead of it.

Where calls wait only when all units are busy, the least urgent priority has the whole queue ahead of it. For each other
priority, the number ahead is a birth-and-death chain that is solved after the main solution. It rises with calls of
that priority or a more urgent one, and falls as units come free.
"""

import numpy as np

from ..arrays import Floats
from ..errors import UnstableError
from ..inputs.groups import groups_of
from .chances import binomial
from .overtaking import follow_queue
from .periodic import Solution
from .trajectory import BLOCKED, CLEARING, FULL, OVERTAKING, RATE
from .waits import QueueView, integral

_NEVER = np.zeros((0, 3))
_MOST_OVERTAKEN = 0.9  # of the units that come free
_TOLERANCE, _MOST_CYCLES = 1e-7, 3000


def make_queue_view(solution: Solution, priority: int) -> QueueView:
    """Return the queue as a call of one priority meets it."""
    stages, panels, record = solution.stages, solution.panels, solution.trajectory
    places, holds_units_back = record.queue.shape[2] - solution.loses_calls, bool(record.priority_queues.shape[2])
    if holds_units_back:
        blocked, full, rate, ahead = (
            record.priority_queues[:-1, :, priority, k] for k in (BLOCKED, FULL, CLEARING, OVERTAKING)
        )
    else:
        full, rate = record.queue[:-1, :, -1], record.units[:-1, :, RATE].sum(axis=2)
    lost, rate, capacity = full * solution.loses_calls, np.ascontiguousarray(rate), stages.servers[priority].capacity
    taken = record.taken[priority if holds_units_back else 0]
    view = QueueView(record.queue, places, lost, rate, integral(panels, rate), _NEVER, taken, capacity)
    if len(stages.instance.priorities) == 1 and not holds_units_back:
        return view

    shares = groups_of(stages.instance).shares.sum(axis=2)[stages.mix[panels.stage]]
    if not holds_units_back:
        blocked, ahead = record.queue[:-1].sum(axis=2), shares[:, :priority].sum(axis=1, keepdims=True)
    joining = panels.rate[:, None] * (1 - lost / np.maximum(blocked, 1e-300)).clip(0, 1)
    if ahead.any() and places:
        if holds_units_back:  # its pool's count has shown that it settles, whatever these rougher rates say
            ahead = np.minimum(ahead, _MOST_OVERTAKEN * rate / np.maximum(joining, 1e-300))
        view = _overtaken(solution, priority, view, joining * ahead)
    if places and (holds_units_back or priority < len(stages.instance.priorities) - 1):
        share = ahead + shares[:, priority, None]
        view = _followed(solution, view, np.ascontiguousarray(blocked), joining * share, float(share[0, 0]))
    return view


def _overtaken(solution: Solution, priority: int, view: QueueView, overtaking: Floats) -> QueueView:
    """Return the view with the rate at which more urgent calls get ahead, and with the capacity that they leave."""
    instance = solution.stages.instance
    capacity = view.capacity - integral(solution.panels, overtaking)[-1]
    if capacity <= 0 and not solution.loses_calls and groups_of(instance).slot_calls[:, priority].any():
        raise UnstableError.starved(instance.priorities[priority])
    return view._replace(overtaking=overtaking, capacity=max(capacity, 1e-3 * view.capacity, 1e-9))


def _followed(solution: Solution, view: QueueView, blocked: Floats, joining: Floats, first_share: float) -> QueueView:
    """Return the view with the number of calls ahead found from its own chain, which is run until it repeats."""
    instance, room = solution.stages.instance, view.queue.shape[2] - 1
    view = view._replace(queue=np.zeros(view.queue.shape))
    tail, scratch = _first_tail(solution, first_share, room), np.zeros((2, room + 2))
    for _ in range(1 if instance.one_off else _MOST_CYCLES):
        before = tail.copy()
        follow_queue(solution.panels, view, blocked, joining, tail, scratch)
        if np.abs(tail - before).max() < _TOLERANCE:
            break
    if solution.loses_calls:  # a call that joins is taken to find the queue as it is in general, but for a full one
        joins = view.queue[:-1, :, : view.places]
        joins[..., 0] += 1e-200
        joins *= ((blocked - view.lost) / joins.sum(axis=2))[..., None]
    return view


def _first_tail(solution: Solution, share: float, room: int) -> Floats:
    """Return the chance that more than q calls are ahead at the start.

    Each call that waits at the start of a one-off run is ahead with the same chance, which is `share`.
    """
    stages, chances = solution.stages, np.zeros(room + 1)
    one_off = stages.instance.one_off
    if one_off:
        for chance, _, waiting in one_off.resolve(stages.plan, stages.all[0].units, room):
            chances[: waiting + 1] += chance * binomial(waiting, min(share, 1.0))
    return np.ascontiguousarray(chances[::-1].cumsum()[::-1][1:])
