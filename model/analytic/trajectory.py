"""What an analytic engine records as it integrates, and what it must be able to do."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Floats
from ..inputs.groups import groups_of
from ..inputs.one_off import Start
from ..native import helper
from .panels import Panels
from .stages import Stages

# A unit's fields: P(busy), P(it is sent to a call at once), E[its drive; sent at once], E[the share by which the call's
# priority lengthens its time on scene; sent at once], and its calls a minute.
BUSY, SENT, DRIVE, LONGER, RATE = range(5)
# A priority's fields, where units are kept from some calls: P(a call is not sent at once), P(it finds the queue full
# too), the rate at which units come free for it, the share of all calls that would get ahead of it, the number of its
# calls that wait, and the number of units that must come free before a call that waits is sent.
BLOCKED, FULL, CLEARING, OVERTAKING, QUEUED, AHEAD = range(6)
QUEUE_FIELDS = 6


class Trajectory(NamedTuple):
    """Values at the start, middle and end of each panel. Columns follow `Stage.units`.

    One spare panel at the end holds the old value of the node that is being overwritten.
    """

    units: Floats  # [panel, node, field, column]
    # [panel, node, priority, zone, k]. For any one call: E[its drive; it is of that group and is sent at once], and
    # then for each deadline, P(it is of that group, is sent at once and is in time).
    reached: Floats
    queue: Floats  # [panel, node, q]: P(all busy and q waiting)
    priority_queues: (
        Floats  # [panel, node, priority, field], or with no priorities if calls wait only when all are busy
    )
    taken: Floats  # [queue, stage, v]: P(the handover at its start can take v calls from the queue)

    @staticmethod
    def blank(stages: Stages, panels: Panels, queue_room: int, holds_units_back: bool) -> "Trajectory":
        """Return a trajectory of zeros, with room for so many waiting calls."""
        count, columns, groups = len(panels.rate) + 1, stages.everyone.rows.shape[1], groups_of(stages.instance)
        priorities = len(groups.deadlines)
        taken = np.zeros((priorities if holds_units_back else 1, len(stages.all), columns + 1))
        taken[..., 0] = 1
        return Trajectory(
            units=np.zeros((count, 3, RATE + 1, columns)),
            reached=np.zeros((count, 3, priorities, groups.zones, 1 + groups.most_deadlines)),
            queue=np.zeros((count, 3, queue_room + 1)),
            priority_queues=np.zeros((count, 3, priorities * holds_units_back, QUEUE_FIELDS)),
            taken=taken,
        )


class Dynamics(Protocol):
    """An engine's equations. A state is a vector that ends with P(all busy and q waiting) for q = 0 to the room."""

    holds_units_back: bool  # it allows for calls that wait while some unit is free

    def initial(self, room: int, starts: Sequence[Start]) -> Floats:
        """Return a state of the first stage, with so much room to wait, in which each start has its chance."""

    def guess(self, room: int) -> Floats | None:
        """Return a state near that in which the periodic regime begins, or None if there is no quick way to one."""

    def slow_part(self, state: Floats) -> Floats:
        """Return the part of a state of the first stage that a long queue can take many cycles to settle."""

    def sharpen(self) -> None:
        """Work in full precision from now on. A slow queue changes less in a cycle than rounding would change it."""

    def advance(self, stage: int, state: Floats, panels: range, record: Trajectory, tolerance: float) -> bool:
        """Integrate in place and record. Stop and return True on coming within `tolerance` of the old record."""

    def hand_over(self, stage: int, state: Floats, room: int, still_busy: Floats) -> Floats:
        """Return the state at the start of a stage, from that at the end of the one before.

        `still_busy` is, by plan row, the chance that a unit which comes on is busy already.
        """

    def dispatches(self, stage: int, state: Floats, panels: range, record: Trajectory, weights: Floats) -> Floats:
        """Integrate in place, and sum P(the unit is sent at once) over nodes: [column, priority, atom]."""


@helper
def calibrate(
    sent: Floats, extra: Floats, queued: Floats, on_scene: Floats, queued_extra: Floats, sizes: Floats, rate: Floats
) -> None:
    """Solve 1/μ_i = on-scene time + TU_i in place, starting from the rates given (the paper's assumption ix).

    TU_i is the mean of the `extra` minutes: the drive, and whatever the call's priority adds on scene. `sent` and
    `extra` are for one of the `sizes` like units. A unit takes μ_i/μ of what is `queued`, which is P_S − P_L.
    """
    for _ in range(100):
        total, change = 0.0, 0.0
        for i in range(len(sizes)):
            total += sizes[i] * rate[i]
        for i in range(len(sizes)):
            late = queued[i] / total * rate[i]
            calls, minutes = sent[i] + late, extra[i] + late * queued_extra[i]
            if calls < 1e-150:
                calls, minutes = 1.0, queued_extra[i]
            new = calls / (calls * on_scene[i] + minutes)
            change = max(change, abs(new - rate[i]) - 1e-7 * new)
            rate[i] = new
        if change <= 0:
            break


@helper
def copy_node(record: Trajectory, panel: int, node: int, from_panel: int, from_node: int) -> None:
    """Copy everything that is recorded at one node to another."""
    units, reached, queue, priority_queues = record.units, record.reached, record.queue, record.priority_queues
    for field in range(units.shape[2]):
        for column in range(units.shape[3]):
            units[panel, node, field, column] = units[from_panel, from_node, field, column]
    for priority in range(reached.shape[2]):
        for zone in range(reached.shape[3]):
            for k in range(reached.shape[4]):
                reached[panel, node, priority, zone, k] = reached[from_panel, from_node, priority, zone, k]
    for q in range(queue.shape[2]):
        queue[panel, node, q] = queue[from_panel, from_node, q]
    for priority in range(priority_queues.shape[2]):
        for field in range(QUEUE_FIELDS):
            priority_queues[panel, node, priority, field] = priority_queues[from_panel, from_node, priority, field]


@helper
def distance(record: Trajectory, panel: int, node: int, other: int, other_node: int) -> float:
    """Return how far apart two nodes are: the largest gap in a workload, a queue's length or P(at least q waiting)."""
    gap = tail = 0.0
    for column in range(record.units.shape[3]):
        gap = max(gap, abs(record.units[panel, node, BUSY, column] - record.units[other, other_node, BUSY, column]))
    for q in range(record.queue.shape[2] - 1, -1, -1):
        tail += record.queue[panel, node, q] - record.queue[other, other_node, q]
        gap = max(gap, abs(tail))
    for k in range(record.priority_queues.shape[2]):
        gap = max(
            gap,
            abs(record.priority_queues[panel, node, k, QUEUED] - record.priority_queues[other, other_node, k, QUEUED]),
        )
    return gap
