"""The shifts that a search may choose from, on a grid of time cells.

A *duty* is a plan's row without its name and its base. A *roster* is a plan as an ascending array of *keys*, one for
each shift, where a key is duty × bases + base. A *cell* is at most an hour in which no duty, call rate or period
changes.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...model import Instance, Plan
from ...model.arrays import Bools, Floats, Ints
from ...model.clock import DAY, WEEK
from ...model.inputs.groups import groups_of
from ...model.inputs.plan import Unit
from ...model.inputs.shifts import ShiftType, type_of
from ...model.native import helper
from .likeness import base_correlations, nearest_bases, similar_duties

# A duty's part in a cell, as bits.
ON_DUTY, AVAILABLE, STARTS, ENDS = 1, 2, 4, 8

Keys = TypeVar("Keys", int, Ints)

_LONGEST_CELL = 60
_BREAK_STEP = 30
_MOST_BREAK_PATTERNS = 27


@dataclass(frozen=True)
class Duty:
    """A start, a length, a unit type and a placing of breaks, with what the search may do to shifts of that kind."""

    unit: Unit
    chosen: bool  # the search decides how many there are; otherwise the number is given
    pinned: bool = False  # and so is the base
    optional: bool = False  # it is not on the menu, but a row of it may be dropped


@helper
def duty_of(key: int, bases: int) -> int:
    """Return the duty of a roster's key, in a kernel."""
    return key // bases


@helper
def base_of(key: int, bases: int) -> int:
    """Return the base of a roster's key, in a kernel."""
    return key % bases


def template(unit: Unit) -> Unit:
    """Return a plan's row without its name and its base."""
    return replace(unit, name="", base="", fixed=False)


def shift_duties(instance: Instance, daily_too: bool = False) -> Iterator[Duty]:
    """List the duties that an instance's shift types allow, which the code calls the *menu*.

    With `daily_too`, a start that a week has on every day is also offered as one row for all seven.
    """
    for shift in instance.shifts:
        if shift.limit != 0:
            for start, breaks in itertools.product(shift.starts, _break_patterns(shift)):
                unit = Unit(
                    "", "", start, shift.minutes, shift_type=shift.name, breaks=breaks, unit_type=shift.unit_type
                )
                yield Duty(unit, chosen=True)
                every_day = start < DAY and shift.minutes <= DAY and set(range(start, WEEK, DAY)) <= set(shift.starts)
                if daily_too and every_day:
                    yield Duty(replace(unit, daily=True), chosen=True)


def _break_patterns(shift: ShiftType) -> list[tuple[tuple[int, int], ...]]:
    """List the placings of a shift's breaks: at the ends of their windows and every half hour, or less often."""
    for step in itertools.count(_BREAK_STEP, _BREAK_STEP):
        options = [
            [(at, rule.minutes) for at in (*range(rule.earliest, rule.latest, step), rule.latest)]
            for rule in shift.breaks
        ]
        if math.prod(map(len, options)) <= _MOST_BREAK_PATTERNS or step > shift.minutes:
            break
    patterns = itertools.product(*options)
    return [breaks for breaks in patterns if all(sum(one) < other[0] for one, other in itertools.pairwise(breaks))]


class Duties:
    """All the duties of one search, as arrays by duty and by cell."""

    def __init__(self, instance: Instance, duties: Iterable[Duty]) -> None:
        self.instance, self.all = instance, list(dict.fromkeys(duties))
        self.index = {duty: k for k, duty in enumerate(self.all)}
        self.bases = len(instance.bases)
        self.edges = self._edges()
        self.minutes = np.diff(self.edges)
        self.parts = np.array([self.parts_of(duty.unit) for duty in self.all], np.uint8)
        self.cost = np.array([instance.unit_cost(duty.unit) for duty in self.all], float)
        self.chosen = np.array([duty.chosen for duty in self.all])
        self.pinned = np.array([duty.pinned for duty in self.all])
        self.droppable = np.array([duty.chosen or duty.optional for duty in self.all])
        self.unit_type = np.array([instance.type_index[duty.unit.unit_type] for duty in self.all])

    def __len__(self) -> int:
        return len(self.all)

    @cached_property
    def on_duty(self) -> Ints:
        """1 where a duty is on duty, as [duty, cell], and otherwise 0."""
        return (self.parts & ON_DUTY > 0).astype(np.int64)

    @cached_property
    def available(self) -> Ints:
        """1 where a duty is on duty and not on a break, as [duty, cell]."""
        return (self.parts & AVAILABLE > 0).astype(np.int64)

    @cached_property
    def type_use(self) -> Ints:
        """How many shifts of each type a duty is, [duty, type]."""
        instance, use = self.instance, np.zeros((len(self), len(self.instance.shifts)), np.int64)
        for k, duty in enumerate(self.all):
            for start in duty.unit.starts(instance.cycle_minutes):
                if shift := type_of(duty.unit, start, instance.shifts):
                    use[k, instance.shifts.index(shift)] += 1
        return use

    @cached_property
    def steady(self) -> bool:
        """Whether nothing changes with time, so that one cell stands for the whole cycle."""
        instance, demand = self.instance, self.instance.demand
        always_on = all(duty.unit.start is None and not duty.unit.breaks for duty in self.all)
        constant = all((table == table[0]).all() for table in (demand.calls_per_hour, demand.split))
        return always_on and not instance.one_off and len(instance.geographies) == 1 and constant

    def row_at(self, starts: Ints) -> Ints:
        """Return which of the cycle's `starts` is in force in each cell."""
        return starts.searchsorted((self.edges[:-1] + self.instance.origin) % self.instance.cycle_minutes, "right") - 1

    @cached_property
    def call_rate(self) -> Floats:
        """Calls a minute, by cell."""
        return self.instance.demand.per_minute[self.row_at(self.instance.demand.starts)]

    @cached_property
    def mix(self) -> Ints:
        """Which of the demand's mixes of atoms and priorities is in force in each cell."""
        return self.instance.demand.mixes[1][self.row_at(self.instance.demand.starts)]

    @cached_property
    def period(self) -> Ints:
        """Each cell's period, or -1 past the horizon. The search's periods are the instance's slots."""
        starts = self.edges[:-1]
        return np.where(starts < self.instance.horizon_minutes, starts // self.instance.slot_minutes, -1)

    @cached_property
    def period_calls(self) -> Floats:
        within = self.period >= 0
        return np.bincount(self.period[within], (self.call_rate * self.minutes)[within]).astype(float)

    @cached_property
    def priority_load(self) -> Floats:
        """About how many units the calls keep busy, [priority, cell]."""
        instance, service, calls = self.instance, self.instance.service, self.instance.demand.priority_calls
        drive = calls @ np.sort(instance.geographies[0].minutes, axis=0)[:3].mean(axis=0) / (calls.sum(axis=1) + 1e-300)
        minutes = (
            service.on_scene_minutes * instance.scene_factors
            + service.travel_in_service * instance.travel_factors * drive
        )
        return np.asarray(self.call_rate * (groups_of(instance).shares.sum(axis=2) * minutes)[self.mix].T)

    @cached_property
    def load(self) -> Floats:
        """About how many units all the calls keep busy, by cell."""
        return np.asarray(self.priority_load.sum(axis=0))

    @cached_property
    def hour_cost(self) -> float:
        """The cost of the cheapest hour of a unit, which is the scale of all costs."""
        costs = self.cost / [Plan((duty.unit,)).unit_hours(self.instance.cycle_minutes) for duty in self.all]
        return float(costs[costs > 0].min()) if costs.any() else 1.0

    @cached_property
    def near(self) -> Ints:
        """The other bases, most alike first, as [base, k]."""
        return nearest_bases(self.instance)

    @cached_property
    def base_likeness(self) -> Floats:
        """How far a unit at one base stands in for a unit at another, as [base, base]."""
        return base_correlations(self.instance)

    @cached_property
    def similar(self) -> Ints:
        """The duties that the search may choose, most alike first, as [duty, k]."""
        return similar_duties(self.available * self.minutes / 60, self.unit_type, np.flatnonzero(self.chosen))

    def duty_of(self, keys: Keys) -> Keys:
        """Return the duty of a roster's key, or of each of several."""
        return keys // self.bases

    def base_of(self, keys: Keys) -> Keys:
        """Return the base of a roster's key, or of each of several."""
        return keys % self.bases

    def key(self, duty: Duty, base: str) -> int:
        return self.index[duty] * self.bases + self.instance.bases.index[base]

    def _edges(self) -> Ints:
        """Return the minutes at which cells begin, and then the end of the last."""
        instance, cycle = self.instance, self.instance.cycle_minutes
        if self.steady:
            return np.array([0, cycle])
        times = {*instance.demand.starts.tolist(), *instance.geography_starts.tolist()}
        for duty in self.all:
            times.update(*duty.unit.spells(cycle), *duty.unit.break_spells(cycle))
        length = -(-instance.horizon_minutes // cycle) * cycle
        cuts = {lap + (time - instance.origin) % cycle for time in times for lap in range(0, length, cycle)}
        ordered = sorted(
            {*cuts, *range(0, instance.horizon_minutes, instance.slot_minutes), instance.horizon_minutes, length}
        )
        pieces = (
            np.linspace(a, b, -((a - b) // _LONGEST_CELL), endpoint=False) for a, b in itertools.pairwise(ordered)
        )
        return np.append(np.concatenate(list(pieces)).round().astype(np.int64), length)

    def parts_of(self, unit: Unit) -> Ints:
        """Return a row's part in each cell, as the bits ON_DUTY, AVAILABLE, STARTS and ENDS."""
        cycle, times = self.instance.cycle_minutes, self.edges + self.instance.origin

        def within(spells: list[tuple[int, int]]) -> Bools:
            inside = np.zeros(len(times) - 1, bool)
            for start, end in spells:
                inside |= (times[:-1] - start) % cycle < end - start
            return inside

        on_duty, starts = within(unit.spells(cycle)), np.array(unit.starts(cycle), int)
        parts = ON_DUTY * on_duty + AVAILABLE * (on_duty & ~within(unit.break_spells(cycle)))
        ends = np.isin(times[1:] % cycle, (starts + unit.minutes) % cycle)
        return np.asarray(parts + STARTS * np.isin(times[:-1] % cycle, starts) + ENDS * ends)
