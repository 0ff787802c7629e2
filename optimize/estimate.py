"""Quick estimates of rosters, for ranking them. No reported figure comes from here."""

from dataclasses import dataclass

import numpy as np

from ..model.approx.layout import make_area, make_crew
from ..model.arrays import Floats, Ints
from ..model.drive import drives_of
from .duties import Duties
from .sketch import Cells, Prices, Sketch, accept, try_roster

_TOLERANCE = 5e-4


@dataclass(frozen=True)
class Estimate:
    levels: Floats  # [row, period]
    energy: float
    overtime_hours: float


class Ground:
    """What all estimates of one problem share."""

    def __init__(self, duties: Duties, most_on_duty: int) -> None:
        instance, drives = duties.instance, drives_of(duties.instance)
        self.area, self.most_on_duty = make_area(instance), most_on_duty
        calls, within = duties.call_rate * duties.minutes, duties.period >= 0
        self.period_calls: Floats = np.bincount(duties.period[within], calls[within])
        self.period_hours: Floats = np.bincount(duties.period[within], duties.minutes[within]) / 60
        on_scene = np.array([instance.on_scene_minutes(duty.unit) for duty in duties.all], float)
        limit, room = instance.service.queue_limit, 16 + most_on_duty // 2
        self.cells = Cells(
            np.array([2 * on_scene.max()]) if duties.steady else duties.minutes.astype(float),
            duties.call_rate,
            duties.row_at(instance.geography_starts),
            instance.demand.mixes[1][duties.row_at(instance.demand.starts)],
            duties.period[within].searchsorted(np.arange(len(self.period_calls) + 1)),
            duties.period,
            calls * within / np.maximum(self.period_calls[duties.period], 1e-300),
            duties.parts,
            on_scene,
            drives.mean_node_weights,
            drives.wait_nodes,
            float(instance.target.wait_minutes),
            room if limit is None else min(limit, room),
            limit is not None and limit <= room,
        )


class Estimator:
    """Holds one roster's sketch. Each thread needs its own."""

    def __init__(self, ground: Ground) -> None:
        self.ground = ground
        most, room, count = ground.most_on_duty, ground.cells.room, len(ground.cells.minutes)
        values = most * (most + 2) + room + 8
        self.crew = make_crew(ground.area, most, room)
        self.sketch = Sketch(
            np.zeros((2, count, most), np.int64),
            np.zeros((2, count), np.int64),
            np.zeros((2, count, values)),
            np.zeros((2, count, 5)),
            np.zeros(count, np.int64),
            np.zeros(count, np.int64),
            np.zeros((2, len(ground.period_calls))),
            np.zeros(most, np.int64),
            np.zeros((4, values)),
        )
        self.sketch.state[:, :, 0] = 1

    def __call__(self, roster: Ints, prices: Prices) -> Estimate:
        """Estimate the roster in full, and make it current."""
        area, cells = self.ground.area, self.ground.cells
        self.sketch.changed[:] = 1
        try_roster(area, cells, prices, self.crew, self.sketch, roster, _TOLERANCE, np.inf, 1.0)
        levels = np.zeros(prices.goal.shape)
        return Estimate(levels, *accept(cells, prices, self.sketch, levels))
