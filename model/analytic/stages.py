"""Cut time into stages, in each of which the available units, the atom shares and the geography stay the same."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..inputs.instance import Instance
from ..inputs.plan import Plan
from .drive import drives_of


@dataclass
class Handover:
    """The plan rows whose shifts or breaks start or end at one instant. Units leave before others come on."""

    ending: list[int] = field(default_factory=list)
    pausing: list[int] = field(default_factory=list)
    starting: list[int] = field(default_factory=list)
    resuming: list[int] = field(default_factory=list)

    @property
    def leaving(self) -> list[int]:
        return self.ending + self.pausing

    @property
    def entering(self) -> list[int]:
        return self.starting + self.resuming


@dataclass(frozen=True)
class Stage:
    """A stretch of time with the same available units, the same shares of calls among atoms, and the same geography."""

    start: int
    units: tuple[int, ...]  # plan rows on duty and not on a break
    on_break: int
    mix: int
    geography: int
    handover: Handover | None  # at its start


class Stages:
    """The stages of `length` minutes from `origin`. After the last comes the first again.

    A one-off run gets a cycle beyond its horizon, for its last calls to wait in.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan, self.origin = instance, plan, instance.origin
        cycles = -(-instance.horizon_minutes // instance.cycle_minutes) + 1 if instance.one_off else 1
        self.length = cycles * instance.cycle_minutes
        self.base = np.array([instance.bases.index[unit.base] for unit in plan])
        self.on_scene = np.array([instance.on_scene_minutes(unit) for unit in plan], float)
        self.unit_type = np.array([instance.type_index[unit.unit_type] for unit in plan])
        self.all = self._cut()
        self.starts = np.array([stage.start for stage in self.all])
        self.minutes = np.array([*self.starts[1:].tolist(), self.length]) - self.starts
        self.available = np.array([len(stage.units) for stage in self.all])
        self.geography = np.array([stage.geography for stage in self.all])
        self.mix = np.array([stage.mix for stage in self.all])
        self.everyone = Servers(self, (True,) * len(instance.unit_types))

    def repeated(self, times: Ints) -> Ints:
        """Return every occurrence of some times of the cycle, in minutes from the origin."""
        cycle = self.instance.cycle_minutes
        if self.origin == 0 and self.length == cycle:
            return times
        return np.sort(((times - self.origin) % cycle + np.arange(0, self.length, cycle)[:, None]).ravel())

    def row_at(self, starts: Ints, times: Ints | Floats) -> Ints:
        """Return which of the cycle's `starts` is in force at each time."""
        return starts.searchsorted((times + self.origin) % self.instance.cycle_minutes, "right") - 1

    def _cut(self) -> list[Stage]:
        instance, cycle = self.instance, self.instance.cycle_minutes
        handovers: dict[int, Handover] = defaultdict(Handover)
        on_duty, on_break = set(), set()
        for row, unit in enumerate(self.plan):
            if unit.start is None:
                on_duty.add(row)
            else:
                for start, end in unit.spells(cycle):
                    handovers[(start - self.origin) % cycle].starting.append(row)
                    handovers[(end - self.origin) % cycle].ending.append(row)
                    if (self.origin - 1 - start) % cycle < end - start:
                        on_duty.add(row)
            for start, end in unit.break_spells(cycle):
                handovers[(start - self.origin) % cycle].pausing.append(row)
                handovers[(end - self.origin) % cycle].resuming.append(row)
                if (self.origin - 1 - start) % cycle < end - start:
                    on_break.add(row)

        mix = instance.demand.mixes[1]
        changes = [*instance.demand.starts[1:][mix[1:] != mix[:-1]].tolist(), *instance.geography_starts.tolist()]
        offsets = {0, *handovers, *((time - self.origin) % cycle for time in changes)}
        times = np.array(
            [cycle_start + offset for cycle_start in range(0, self.length, cycle) for offset in sorted(offsets)]
        )
        mixes = mix[self.row_at(instance.demand.starts, times)].tolist()
        geographies = self.row_at(instance.geography_starts, times).tolist()
        stages = []
        for time, mix_now, geography in zip(times.tolist(), mixes, geographies, strict=True):
            if handover := handovers.get(time % cycle):
                on_duty = (on_duty - set(handover.ending)) | set(handover.starting)
                on_break = (on_break - set(handover.resuming)) | set(handover.pausing)
            stages.append(Stage(time, tuple(sorted(on_duty - on_break)), len(on_break), mix_now, geography, handover))
        return stages

    @cached_property
    def servers(self) -> list["Servers"]:
        """For each priority, the units that may take its calls from the queue."""
        return [self.everyone if all(one.pool) else Servers(self, one.pool) for one in self.instance.priorities]


class Servers:
    """The units of some types, as they take queued calls: those available in each stage, or else the next to be.

    Arrays are [stage, place]. A pool that the plan lacks has none, and no calls either.
    """

    def __init__(self, stages: Stages, pool: tuple[bool, ...]) -> None:
        instance, own = stages.instance, [pool[kind] for kind in stages.unit_type.tolist()]
        whole = all(own)
        available = [stage.units if whole else tuple(row for row in stage.units if own[row]) for stage in stages.all]
        self.rows: Ints = np.full((len(available), max(1, *map(len, available))), -1)  # of the plan, padded with -1
        self.columns: Ints = self.rows.copy()  # in the stage's units; -1 for a unit that is not available
        coming = next(filter(None, available), ())
        for index in reversed(range(len(available))):
            coming, units = available[index] or coming, stages.all[index].units
            self.rows[index, : len(coming)] = coming
            self.columns[index, : len(available[index])] = (
                range(len(units)) if whole else [units.index(row) for row in available[index]]
            )
        self.bases: Ints = stages.base[self.rows]
        self.tied, drives, longer, calls = drives_of(instance).from_anywhere(pool)
        drive = drives[stages.geography[:, None], stages.mix[:, None], self.bases]
        on_scene = stages.on_scene[self.rows]
        # What a call from the queue adds to a unit's usual time on scene.
        self.extra_minutes: Floats = instance.service.travel_in_service * drive + on_scene * longer[stages.mix, None]
        self.saturated_rate: Floats = (self.rows >= 0) / (on_scene + self.extra_minutes)

        # In all the stages together: the calls cleared from a queue that never empties, and those that arrive.
        minutes = stages.minutes * (self.columns[:, 0] >= 0)
        fresh = sum(own[row] for stage in stages.all if stage.handover for row in stage.handover.starting)
        self.capacity = float(minutes @ self.saturated_rate.sum(axis=1)) + fresh
        self.calls = calls * stages.length / instance.cycle_minutes

    @property
    def load(self) -> float:
        """The calls that arrive, as a share of those that these units could clear."""
        return self.calls / self.capacity if self.calls else 0.0
