"""Totals over time from the trajectory of an analytic engine."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..areas import PARTS, part_of_day, part_starts
from ..arrays import Floats, Ints
from ..inputs.groups import groups_of, pooled
from ..measures.ratios import TIMELINE_MINUTES, AreaTotals, Over, Subject, Totals, divide, ratios
from ..measures.standards import Scores, Standard
from .by_atom import for_the_lead, totals_by_atom
from .drive import drives_of
from .instants import PER_MINUTE, Instants
from .overtime import remaining_share
from .periodic import Solution
from .priority_queues import make_queue_view
from .slots import SlotWeights, quadrature
from .trajectory import BUSY, DRIVE, LONGER, RATE, SENT

_SPANS = (*PER_MINUTE, "overtime_hours")


class AnalyticSource:
    """An analytic engine's answer, as a `MeasureSource`.

    Over "time", the values are those at an instant, just after any handover.
    """

    def __init__(self, solution: Solution) -> None:
        self._solution, self._stages, self._instance = solution, solution.stages, solution.stages.instance
        self._drives, self._groups = drives_of(self._instance), groups_of(self._instance)
        self._views = [make_queue_view(solution, priority) for priority in range(len(self._instance.priorities))]

    def slot_starts(self, over: Over) -> Floats:
        if over == "time":
            return np.arange(0.0, self._instance.horizon_minutes, TIMELINE_MINUTES)
        return np.zeros(1) if over == "cycle" else self._instance.period_starts.astype(float)

    def measures(self, subject: Subject, over: Over) -> dict[str, Floats]:
        if subject in ("system", "priorities"):
            counts, spans = self._tables(over)
            cycles = np.ones(spans.shape[1])
            if subject == "priorities":
                return ratios(subject, self._groups.by_priority(counts) | {"cycles": cycles[:, None]})
            return ratios(subject, self._groups.system(counts) | dict(zip(_SPANS, spans, strict=True), cycles=cycles))
        if subject == "units":
            return ratios(subject, self._units(self._slots(over)))
        if over == "cycle":
            atoms, dispatch = self._by_part_of_day
        else:
            rows = np.arange(len(self.slot_starts(over)))
            atoms, dispatch = totals_by_atom(self._solution, self._slots(over), rows, subject == "dispatch")
        totals = for_the_lead(self._instance, atoms) if subject == "atoms" else dispatch
        if over == "cycle":
            totals = {name: values.sum(axis=0, keepdims=True) for name, values in totals.items()}
        if subject == "dispatch":
            return ratios(subject, totals | {"sent": totals["immediate"] + totals["delayed"]})
        return ratios(subject, totals | {"cycles": np.ones(1)})

    def by_part_of_day(self) -> AreaTotals:
        totals = self._by_part_of_day[0]
        missing = PARTS - len(totals.calls)  # which a short one-off run does not reach
        return AreaTotals._make(np.insert(one, [one.shape[-3]] * missing, 0, axis=-3) for one in totals)

    def scores(self, standard: Standard) -> Scores:
        terms = self._groups.terms(standard, self._slot_tables[0])
        calls, top, under = (pooled(self._instance, term, standard.period_minutes) for term in terms)
        return Scores(standard, calls, divide(top, under))

    def waiting(self, minutes: Floats, over: Over) -> dict[str, Floats]:
        met, arrivals = [], []
        for slots in self._slots(over, minutes):
            instants = slots.instants
            weights = (slots.arrivals * self._share(instants))[:, None]
            met.append(slots.add(weights * (instants.served[:, None] - instants.waiting_longer(minutes))))
            arrivals.append(slots.add(weights))
        return {"wait_service_level": divide(np.sum(met, axis=0), np.sum(arrivals, axis=0))}

    def _share(self, instants: Instants) -> Floats:
        """Return the share of the calls at each instant that are of the instants' priority."""
        return np.asarray(self._groups.shares[:, instants.priority].sum(axis=1)[self._stages.mix[instants.stage]])

    def _slots(self, over: Over, waits: Floats | None = None, starts: Floats | None = None) -> list[SlotWeights]:
        """Return the weighted instants for each priority. They differ, since each priority has its own waits to
        resolve.
        """
        starts = self.slot_starts(over) if starts is None else starts
        if over == "time":
            weighted = self._weighted([(starts, np.full(len(starts), float(TIMELINE_MINUTES)))] * len(self._views))
        elif waits is None:
            weighted = self._usual_instants
        else:
            weighted = self._weighted([quadrature(self._solution, waits)] * len(self._views))
        return [
            SlotWeights(instants, starts, calls, np.ones(len(calls)) if over == "time" else calls, minutes)
            for instants, calls, minutes in weighted
        ]

    def _weighted(self, times: list[tuple[Floats, Floats]]) -> list[tuple[Instants, Floats, Floats]]:
        """Return each priority's instants, their calls and their minutes, from its times and their minutes."""
        found: list[tuple[Instants, Floats, Floats]] = []
        for priority, (view, (time, minutes)) in enumerate(zip(self._views, times, strict=True)):
            instants = Instants(self._solution, priority, view, time)
            found.append((instants, minutes * self._solution.panels.rate[instants.points.panel], minutes))
        return found

    @cached_property
    def _usual_instants(self) -> list[tuple[Instants, Floats, Floats]]:
        return self._weighted([quadrature(self._solution, nodes.minutes) for nodes in self._drives.waits])

    def _tables(self, over: Over) -> tuple[Floats, Floats]:
        """Return the table of counts that `Groups` describes, and the system's totals over time as [span, slot]."""
        if over == "time":
            return self._tables_in(self._slots(over))
        counts, spans = self._slot_tables
        if over == "cycle":
            return counts.sum(axis=1, keepdims=True), spans.sum(axis=1, keepdims=True)
        minutes = self._instance.period_minutes
        return pooled(self._instance, counts, minutes, 1), pooled(self._instance, spans, minutes)

    @cached_property
    def _slot_tables(self) -> tuple[Floats, Floats]:
        starts = np.arange(0.0, self._instance.horizon_minutes, self._instance.slot_minutes)
        return self._tables_in(self._slots("period", starts=starts))

    def _tables_in(self, by_priority: list[SlotWeights]) -> tuple[Floats, Floats]:
        counts = []
        for slots in by_priority:
            weighted = slots.instants.counts * slots.arrivals[:, None]
            weighted[0] = slots.instants.counts[0] * slots.calls[:, None]
            counts.append(slots.add(weighted, 1)[:, :, None])
        slots = by_priority[0]
        spans = np.zeros((len(_SPANS), len(slots.starts)))
        spans[:-1] = np.maximum(slots.add(slots.instants.loads * slots.minutes, 1), 0)
        for slot, _, hours in self._overtime(slots):
            spans[-1, slot] += hours
        return np.maximum(np.concatenate(counts, axis=2), 0), spans

    def _overtime(self, slots: SlotWeights) -> Iterator[tuple[int, int, float]]:
        """Yield for each shift the slot of its last minute, its plan row, and the hours of overtime to expect."""
        for index, stage in enumerate(self._stages.all):
            time = stage.start or self._stages.length
            if stage.handover and time <= self._instance.horizon_minutes:
                last = self._solution.trajectory.units[self._solution.panels.first[index or -1] - 1, 2]
                for row in stage.handover.ending:
                    column = self._stages.all[index - 1].units.index(row)
                    minutes = 1 / last[RATE, column]
                    left = minutes * remaining_share(self._instance, self._stages.on_scene[row], minutes)
                    yield int(slots.starts.searchsorted(time)) - 1, row, last[BUSY, column] * left / 60

    def _units(self, by_priority: list[SlotWeights]) -> Totals:
        """Return the units' totals, each as [slot, plan row]."""
        stages, first = self._stages, by_priority[0]
        shape = (len(first.starts), len(stages.plan))

        def add(slots: SlotWeights, rows: Ints, weights: Floats, values: Floats) -> Floats:
            place = (slots.of_point[:, None] * shape[1] + rows)[rows >= 0]
            sums = np.bincount(place, (weights[:, None] * values)[rows >= 0], shape[0] * shape[1])
            return np.asarray(sums, float).reshape(shape)

        rows, fields = stages.everyone.rows[first.instants.stage], first.instants.units
        served, travel, longer = (add(first, rows, first.arrivals, fields[:, k]) for k in (SENT, DRIVE, LONGER))
        calls = add(first, rows, first.calls, fields[:, SENT])
        for priority, slots in enumerate(by_priority):
            instants, servers = slots.instants, slots.instants.servers
            where = (stages.geography[:, None], stages.mix[:, None], priority, servers.bases)
            drives = self._drives.zone_minutes.sum(axis=3)[where][instants.stage]
            own, delayed = servers.rows[instants.stage], instants.delayed[:, None] * instants.queue_share
            late = add(slots, own, slots.arrivals * self._share(instants), delayed)
            served, longer = served + late, longer + late * (self._instance.scene_factors[priority] - 1)
            calls = calls + add(slots, own, slots.calls * self._share(instants), delayed)
            travel = travel + add(slots, own, slots.arrivals, delayed * drives)
        calls, served, travel = np.maximum([calls, served, travel], 0)
        overtime = np.zeros(shape)
        for slot, row, hours in self._overtime(first):
            overtime[slot, row] += hours
        return {
            "busy_minutes": np.maximum(add(first, rows, first.minutes, fields[:, BUSY]), 0),
            "duty_minutes": self._duty_minutes(first),
            "calls": calls,
            "served": served,
            "travel_minutes": travel,
            "service_minutes": (served + longer) * stages.on_scene + travel * self._instance.service.travel_in_service,
            "overtime_hours": overtime,
            "cycles": np.ones(1),
        }

    def _duty_minutes(self, slots: SlotWeights) -> Floats:
        """Return the minutes on duty, breaks included, as [slot, plan row]."""
        cycle, duty = self._instance.cycle_minutes, np.zeros((len(slots.starts), len(self._stages.plan)))
        times = slots.instants.points.time + self._stages.origin
        for row, unit in enumerate(self._stages.plan):
            for start, end in unit.spells(cycle):
                duty[:, row] += slots.add(slots.minutes * ((times - start) % cycle < end - start))
        return duty

    @cached_property
    def _by_part_of_day(self) -> tuple[AreaTotals, Totals]:
        starts = part_starts(self._instance)
        parts = part_of_day(starts + self._instance.origin)
        return totals_by_atom(self._solution, self._slots("cycle", starts=starts), parts, True)
