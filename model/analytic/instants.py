"""What becomes of a call of one priority, at given instants of a solved trajectory."""

from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..inputs.groups import IN_TIME, groups_of
from ..native import allocating_kernel, helper
from . import overtaking, waits
from .drive import drives_of
from .panels import Panels
from .periodic import Solution
from .trajectory import BUSY, QUEUED, RATE, Trajectory
from .waits import Points, QueueView, locate_points

PER_MINUTE = ("minutes", "queue_minutes", "duty_minutes", "busy_minutes")


class Instants:
    """What happens to a call of one priority that arrives at each of some times. Each part is computed when needed."""

    def __init__(self, solution: Solution, priority: int, view: QueueView, time: Floats) -> None:
        self._solution, self._stages, self.priority, self._view = solution, solution.stages, priority, view
        self.points = Points(time, *locate_points(solution.panels, time))
        self.servers = solution.stages.servers[priority]
        self._drives = drives_of(solution.stages.instance)
        self._scratch = np.empty((4, view.places + 2))
        self._kernels = overtaking if len(view.overtaking) else waits

    def waiting_longer(self, minutes: Floats) -> Floats:
        """Return the chance that a call joins the queue and waits longer than each of some ascending waits: [point,
        wait].
        """
        out = np.empty((len(self.points.time), len(minutes)))
        self._kernels.still_waiting(self._solution.panels, self._view, self.points, minutes, self._scratch, out)
        return out

    @cached_property
    def waiting_at_nodes(self) -> Floats:
        """The chance of waiting longer than each of the priority's `WaitNodes`, as [point, wait]."""
        return self.waiting_longer(self._drives.waits[self.priority].minutes)

    @cached_property
    def mean_wait(self) -> Floats:
        """The expected minutes of waiting, with a call that is lost counted as 0."""
        out = np.zeros(len(self.points.time))
        if self._view.places and self._view.done[-1] > 0:
            self._kernels.mean_waits(self._solution.panels, self._view, self.points, self._scratch, out)
        return out

    @cached_property
    def _fates(self) -> tuple[Floats, Floats, Floats]:
        panels, record, servers = self._solution.panels, self._solution.trajectory, self.servers
        return _fates(panels, record, self._view, self.points, servers.columns, servers.saturated_rate)

    @property
    def served(self) -> Floats:
        """The chance that a call is not lost."""
        return self._fates[0]

    @property
    def delayed(self) -> Floats:
        """The chance that a call joins the queue."""
        return self._fates[1]

    @property
    def queue_share(self) -> Floats:
        """The share of queued calls that each of the priority's `servers` takes, μ_i/μ, as [point, place]."""
        return self._fates[2]

    @cached_property
    def counts(self) -> Floats:
        """The expectation for one call of each field in a table of counts, as [field, point, zone]."""
        stages, drives, instance = self._stages, self._drives, self._stages.instance
        where = (stages.geography, stages.mix, self.servers.bases)
        tables = (groups_of(instance).shares, drives.zone_minutes, drives.zone_node_weights)
        nodes = drives.waits[self.priority]
        waited = (self.mean_wait, self.waiting_at_nodes, nodes.of_deadline, nodes.of_wait_limit)
        priority = instance.priorities[self.priority]
        habits = (float(priority.turnout_minutes), priority.choice)
        reached = self._solution.trajectory.reached
        return _counts(self.stage, self.points, reached, self.priority, habits, where, tables, self._fates, waited)

    @cached_property
    def loads(self) -> Floats:
        """The whole system's totals for one minute, as [field of PER_MINUTE, point]."""
        on_duty = np.array([len(stage.units) + stage.on_break for stage in self._stages.all])
        return _loads(self.stage, self.points, self._solution.trajectory, on_duty)

    @cached_property
    def stage(self) -> Ints:
        """The stage that each instant lies in."""
        return self._solution.panels.stage[self.points.panel]

    @cached_property
    def units(self) -> Floats:
        """The units' fields, [point, field, column]."""
        nodes = self._solution.trajectory.units[self.points.panel]
        return np.asarray(np.einsum("pn,pnfc->pfc", self.points.basis, nodes))


@allocating_kernel
def _fates(
    panels: Panels, record: Trajectory, view: QueueView, points: Points, columns: Ints, saturated_rate: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the `served`, `delayed` and `queue_share` of `Instants`."""
    count = len(points.time)
    served, delayed, share = np.empty(count), np.empty(count), np.empty((count, columns.shape[1]))
    for point in range(count):
        panel, basis = points.panel[point], points.basis[point]
        stage, kept, joins, rates = panels.stage[panel], 1.0, 0.0, 1e-300
        for node in range(3):
            kept -= basis[node] * view.lost[panel, node]
            for q in range(view.places):
                joins += basis[node] * view.queue[panel, node, q]
        served[point], delayed[point] = kept if kept > 1e-12 else 0.0, joins
        for place, column in enumerate(columns[stage]):
            rate = saturated_rate[stage, place] if column < 0 else 0.0  # a stand-in, or nobody
            if column >= 0:
                for node in range(3):
                    rate += basis[node] * record.units[panel, node, RATE, column]
            share[point, place], rates = rate, rates + rate
        for place in range(columns.shape[1]):
            share[point, place] /= rates
    return served, delayed, share


@helper
def _interpolated(points: Points, point: int, reached: Floats, priority: int, zone: int, k: int) -> float:
    value = 0.0
    for node in range(3):
        value += points.basis[point, node] * reached[points.panel[point], node, priority, zone, k]
    return value


@allocating_kernel
def _counts(
    stage_of: Ints,
    points: Points,
    reached: Floats,
    priority: int,
    habits: tuple[float, float],
    where: tuple[Ints, Ints, Ints],
    tables: tuple[Floats, Floats, Floats],
    fates: tuple[Floats, Floats, Floats],
    waited: tuple[Floats, Floats, Ints, int],
) -> Floats:
    """Compute `Instants.counts`."""
    (turnout, choosing), (shares, minutes, node_weights) = habits, tables
    mean_wait, longer, nodes, wait_limit = waited
    out, within = np.empty((IN_TIME + len(nodes), len(points.time), shares.shape[2])), np.empty(nodes.shape[1])
    for point, stage in enumerate(stage_of):
        geography, mix, bases = where[0][stage], where[1][stage], where[2][stage]
        served, delayed, taking = fates[0][point], fates[1][point], fates[2][point]
        for zone in range(out.shape[2]):
            share, late_drive = shares[mix, priority, zone], 0.0
            for place in range(len(bases)):
                late_drive += delayed * taking[place] * minutes[geography, mix, priority, zone, bases[place]]
            travel = late_drive + _interpolated(points, point, reached, priority, zone, 0)
            chances = (1.0, 1.0, served, delayed + 1 - served, 1 - served, delayed, served - longer[point, wait_limit])
            for field, chance in enumerate(chances):
                out[field, point, zone] = share * chance
            wait = share * mean_wait[point]
            for field, value in enumerate((wait, travel, late_drive, share * served * turnout + wait + travel)):
                out[len(chances) + field, point, zone] = value
        for deadline in range(len(nodes)):
            for node in range(len(within)):
                within[node] = delayed - longer[point, nodes[deadline, node]]
            for zone in range(out.shape[2]):
                at_once = _interpolated(points, point, reached, priority, zone, 1 + deadline)
                weights, late, from_anywhere = node_weights[geography, mix, priority, deadline, zone], 0.0, 1e-300
                for place in range(len(bases)):
                    for node in range(len(within)):
                        late += taking[place] * weights[bases[place], node] * within[node]
                        from_anywhere += taking[place] * weights[bases[place], node]
                if choosing and served - delayed > 0.01:  # after a reserve, the unit is nearer than one from anywhere
                    late *= 1 + choosing * max(0.0, at_once / (served - delayed) / from_anywhere - 1)
                out[IN_TIME + deadline, point, zone] = at_once + late
    return out


@allocating_kernel
def _loads(stage_of: Ints, points: Points, record: Trajectory, on_duty: Ints) -> Floats:
    """Compute `Instants.loads`."""
    out = np.empty((len(PER_MINUTE), len(points.time)))
    for point, panel in enumerate(points.panel):
        length = busy = 0.0
        for node in range(3):
            weight = points.basis[point, node]
            if not record.priority_queues.shape[2]:
                for q in range(record.queue.shape[2]):
                    length += weight * q * record.queue[panel, node, q]
            for priority in range(record.priority_queues.shape[2]):
                length += weight * record.priority_queues[panel, node, priority, QUEUED]
            for column in range(record.units.shape[3]):
                busy += weight * record.units[panel, node, BUSY, column]
        out[0, point], out[1, point], out[2, point], out[3, point] = 1.0, length, on_duty[stage_of[point]], busy
    return out
