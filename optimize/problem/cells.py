"""The cycle cut into cells, as the surrogate reads them."""

from typing import NamedTuple

import numpy as np

from ...model.analytic import drives_of
from ...model.arrays import Floats, Ints
from ...model.inputs.groups import groups_of
from .duties import Duties

_LEAST_ROOM = 16


class Cells(NamedTuple):
    """The calls and drives in each cell. Arrays are by cell unless they say otherwise."""

    minutes: Floats  # how long to integrate
    call_rate: Floats
    geography: Ints
    mix: Ints
    first: Ints  # [period]: its first cell; then the end of the last period
    period: Ints
    share: Floats  # of its period's calls
    calls: Floats  # 0 past the horizon
    duty_share: Floats  # [duty, cell]: the cell's part of the duty's time within the horizon
    parts: Ints  # [duty, cell]
    on_scene: Floats  # [duty]
    unit_type: Ints
    shares: Floats  # [mix, priority, zone]
    zone_minutes: Floats  # these three are those of `Drives`
    node_weights: Floats
    wait_nodes: Floats
    turnout: Floats  # [priority]
    wait_minutes: float
    opening: Floats  # in a one-off run, the distribution of the number of calls in hand at the start; else empty
    room: int  # places in the queue
    loses_calls: bool


def make_cells(duties: Duties) -> Cells:
    instance, drives = duties.instance, drives_of(duties.instance)
    within = duties.period >= 0
    on_scene = np.array([instance.on_scene_minutes(duty.unit) for duty in duties.all], float)
    states = instance.one_off.states if instance.one_off else ()
    opening = np.bincount(np.array([state.calls for state in states], int), [state.chance for state in states])
    limit, lengths = instance.service.queue_limit, duties.minutes * within
    room = _LEAST_ROOM + int(2 * duties.load.max()) + max((state.calls for state in states), default=0)
    return Cells(
        minutes=np.array([2 * on_scene.max() * instance.scene_factors.max()])
        if duties.steady
        else duties.minutes.astype(float),
        call_rate=duties.call_rate,
        geography=duties.row_at(instance.geography_starts),
        mix=duties.mix,
        first=duties.period[within].searchsorted(np.arange(len(duties.period_calls) + 1)),
        period=duties.period,
        share=duties.call_rate * duties.minutes * within / np.maximum(duties.period_calls[duties.period], 1e-300),
        calls=duties.call_rate * lengths,
        duty_share=lengths / np.maximum(duties.on_duty @ lengths, 1)[:, None],
        parts=duties.parts,
        on_scene=on_scene,
        unit_type=duties.unit_type,
        shares=groups_of(instance).shares,
        zone_minutes=drives.zone_minutes,
        node_weights=drives.zone_node_weights,
        wait_nodes=drives.wait_nodes,
        turnout=np.array([priority.turnout_minutes for priority in instance.priorities], float),
        wait_minutes=float(instance.wait_minutes),
        opening=opening.astype(float),
        room=room if limit is None else min(limit, room),
        loses_calls=limit is not None and limit <= room,
    )


def by_period(cells: Cells, values: Floats | Ints) -> Floats:
    """Turn values whose last axis is cells into their means over each period's calls."""
    return np.asarray(np.add.reduceat((cells.share * values)[..., : cells.first[-1]], cells.first[:-1], axis=-1))
