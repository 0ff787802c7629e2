"""The approximate engine's `Dynamics`, which prepares each stage's arrays and records what the kernels find."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Bools, Floats
from ...errors import TooLargeError
from ...inputs.one_off import Start
from ...native import helper, kernel
from ..chances import binomial
from ..panels import Panels
from ..stages import Stages
from ..trajectory import BUSY, DRIVE, LONGER, RATE, SENT, Trajectory, copy_node, distance
from .area import Area, area_of
from .handovers import UnitChange, hand_over, make_unit_change
from .layout import Workspace, copy, count_of, make_workspace, state_size
from .lists import add_dispatches, list_units
from .moments import step

MAX_UNITS = 1000
_CUTOFF = 1e-3
_SETTLED = 1e-8
_NO_WEIGHTS, _NO_TOTAL = np.zeros((0, 3)), np.zeros((0, 0, 0))


class ApproxDynamics:
    """The approximation's equations, with the methods that `Dynamics` describes."""

    def __init__(self, stages: Stages, panels: Panels) -> None:
        self._stages, self._panels = stages, panels
        if stages.available.max() > MAX_UNITS:
            raise TooLargeError(
                f"The plan has {stages.available.max():,} units on duty at once; the limit is {MAX_UNITS:,}."
            )
        self._area, self.holds_units_back = area_of(stages.instance), stages.instance.holds_units_back
        self._workspaces: dict[int, tuple[Workspace, UnitChange]] = {}

    def initial(self, room: int, starts: Sequence[Start]) -> Floats:
        units = self._stages.all[0].units
        chances = np.array([chance for chance, _, _ in starts])
        is_busy = np.array([np.isin(units, busy) for _, busy, _ in starts], float)
        mean = chances @ is_busy
        covariance = (is_busy.T * chances) @ is_busy - np.outer(mean, mean)
        calls = [
            self._first_count(pool, starts, len(units) + room + 1) for pool in reversed(range(len(self._area.pools)))
        ]
        return np.concatenate([mean, covariance.ravel(), *calls])

    def _first_count(self, pool: int, starts: Sequence[Start], length: int) -> Floats:
        """Return the distribution of a pool's number of calls at the start. Waiting calls are shared out at random."""
        area, calls = self._area, np.zeros(length)
        share = min(1.0, area.weights[self._stages.mix[0], area.pool == pool].sum()) if pool else 1.0
        for chance, busy, waiting in starts:
            in_hand = area.pools[pool, self._stages.unit_type[busy]].sum()
            calls[in_hand : in_hand + waiting + 1] += chance * binomial(waiting, share)
        return calls

    def guess(self, room: int) -> None:
        return None

    def slow_part(self, state: Floats) -> Floats:
        """Return the pools' numbers of calls. The rest of a state follows those at once, with more rounding error."""
        n = len(self._stages.all[0].units)
        return state[n + n * n :]

    def sharpen(self) -> None:
        """Do nothing, since the approximation has only one precision."""

    def advance(self, stage: int, state: Floats, panels: range, record: Trajectory, tolerance: float) -> bool:
        return self._run(stage, state, panels, record, tolerance, _NO_WEIGHTS, _NO_TOTAL)

    def dispatches(self, stage: int, state: Floats, panels: range, record: Trajectory, weights: Floats) -> Floats:
        total = np.zeros((self._stages.available[stage], *self._area.shares.shape[1:]))
        self._run(stage, state, panels, record, 0.0, weights, total)
        return total

    def hand_over(self, stage: int, state: Floats, room: int, still_busy: Floats) -> Floats:
        before, now = self._stages.all[stage - 1].units, self._stages.all[stage]
        assert now.handover is not None
        column = {row: k for k, row in enumerate(before)} | dict.fromkeys(now.handover.entering, -1)
        n, types = len(now.units), self._stages.unit_type
        change, result = self._workspace(room)[1], np.zeros(state_size(self._area, n, room))
        change.old_types[: len(before)], change.new_types[:n] = types[list(before)], types[list(now.units)]
        change.came_from[:n], change.still_busy[:n] = [column[row] for row in now.units], still_busy[list(now.units)]
        _hand_over(self._area.pools, self.holds_units_back, change, len(before), n, state, result)
        return result

    def _workspace(self, room: int) -> tuple[Workspace, UnitChange]:
        if room not in self._workspaces:
            most = int(self._stages.available.max())
            self._workspaces = {room: (make_workspace(self._area, most, room), make_unit_change(most, room))}
        return self._workspaces[room]

    def _run(
        self,
        stage: int,
        state: Floats,
        panels: range,
        record: Trajectory,
        tolerance: float,
        weights: Floats,
        total: Floats,
    ) -> bool:
        if not panels:
            return False
        stages, now, room = self._stages, self._stages.all[stage], record.queue.shape[2] - 1
        n, workspace = len(now.units), self._workspace(room)[0]
        rows = list(now.units)
        workspace.base[:n], workspace.unit_type[:n], workspace.on_scene[:n] = (
            stages.base[rows],
            stages.unit_type[rows],
            stages.on_scene[rows],
        )
        setting = (now.geography, now.mix, n, room == stages.instance.service.queue_limit)
        return advance(
            self._area,
            workspace,
            setting,
            self._panels,
            panels.start,
            panels.stop,
            state,
            record,
            tolerance,
            weights,
            total,
        )


@kernel
def _hand_over(
    pools: Bools, holds_units_back: bool, change: UnitChange, before: int, n: int, old: Floats, new: Floats
) -> None:
    hand_over(pools, holds_units_back, change, before, n, old, new)


@helper
def _observe(workspace: Workspace, n: int, state: Floats, record: Trajectory, panel: int, node: int) -> None:
    """Record at one node what the latest step found."""
    copy(state[count_of(len(workspace.queues.size), state, n, 0)][n:], record.queue[panel, node])
    for priority in range(record.reached.shape[2]):
        for zone in range(record.reached.shape[3]):
            copy(workspace.lists.reached[priority, zone], record.reached[panel, node, priority, zone])
    for priority in range(record.priority_queues.shape[2]):
        copy(workspace.queues.by_priority[priority], record.priority_queues[panel, node, priority])
    units = record.units[panel, node]
    for unit in range(n):
        units[BUSY, unit], units[SENT, unit], units[DRIVE, unit] = (
            state[unit],
            workspace.sent[unit],
            workspace.drive[unit],
        )
        units[LONGER, unit], units[RATE, unit] = workspace.longer[unit], workspace.rate[unit]


@kernel
def advance(
    area: Area,
    workspace: Workspace,
    setting: tuple[int, int, int, bool],
    panels: Panels,
    first: int,
    last: int,
    state: Floats,
    record: Trajectory,
    tolerance: float,
    weights: Floats,
    total: Floats,
) -> bool:
    """Integrate a state in place through the panels from `first` up to `last`, and record each node.

    Returns True, and stops early, on coming within `tolerance` of the old record. If there are `weights`, as [panel,
    node], the chances of each dispatch are added to `total` with those weights.
    """
    geography, mix, n, loses_calls = setting
    list_units(area, geography, mix, workspace, n)
    spare, settled = len(record.queue) - 1, False
    for panel in range(first, last):
        settled = settled and panels.rate[panel] == panels.rate[panel - 1]
        minutes = (panels.edges[panel + 1] - panels.edges[panel]) / 2
        copy_node(record, spare, 0, panel, 2)
        for node in range(3):
            if panel > first and (settled or node == 0):
                copy_node(record, panel, node, panel - 1, 2)
                continue
            weight = weights[panel - first, node] if len(weights) else 0.0
            if node == 2 and panel + 1 < last and len(weights):
                weight += weights[panel + 1 - first, 0]
            lasting = minutes if node else 0.0
            step(area, geography, mix, workspace, n, state, panels.rate[panel], lasting, loses_calls, _CUTOFF)
            _observe(workspace, n, state, record, panel, node)
            if weight:
                add_dispatches(workspace.lists, workspace.queues, weight, total)
        if tolerance > 0 and distance(record, panel, 2, spare, 0) < tolerance:
            return True
        settled = not len(weights) and distance(record, panel, 0, panel, 2) < _SETTLED
    return False
