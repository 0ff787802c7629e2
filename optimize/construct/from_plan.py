"""Turn a plan into a roster.

A row that the shift types do not allow becomes a *relay*: shifts that follow each other at its base and cover its
hours.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...model import Plan
from ...model.arrays import Bools, Ints
from ...model.inputs.plan import Unit
from ...model.polling import Poll
from ..problem import UNANSWERED, Duties, Problem
from .add_drop import cover_greedily
from .base_assignment import BaseAssigner

Leg = tuple[int, int]  # a duty, and the minute until which it covers


def from_plan(problem: Problem, plan: Plan, poll: Poll) -> Ints | None:
    """Return the roster that is as near to a plan as the rules allow, or None if there is none."""
    duties, bases = problem.duties, problem.instance.bases
    if problem.counts_changes and problem.new_shifts:
        if plan is problem.today:
            return _within_changes(problem, poll)
        roster = problem.roster_as_written(plan)
        return None if roster is None or problem.broken_rule(roster) else roster
    if not problem.new_shifts and not problem.broken_rule(roster := problem.roster_of(problem.given)):
        return roster
    assigner = BaseAssigner(problem, poll=poll)
    for duty, unit in problem.given:
        if not duty.pinned and not assigner.place(duties.index[duty], bases.index[unit.base]):
            return None
    if problem.new_shifts and duties.chosen.any():
        menu, cycle = _Menu(duties), problem.instance.cycle_minutes
        spells = [(unit, *spell) for unit in plan if not unit.fixed for spell in unit.spells(cycle)]
        # Shifts that are on the menu go first, so that no relay takes their room.
        left = [(unit, start, end) for unit, start, end in spells if not menu.place_as_it_is(assigner, unit, start)]
        for unit, start, end in left:
            span = None if unit.start is None else (start, end)
            menu.place_relay(assigner.place, bases.index[unit.base], unit.unit_type, span)
        staff_bases(problem, assigner)
    return assigner.roster if len(assigner.roster) else None


def _within_changes(problem: Problem, poll: Poll) -> Ints | None:
    """Return today's rows as they are, but for any that breaks a limit, which is moved or else dropped."""
    assigner, duties, index = BaseAssigner(problem, poll=poll), problem.duties, problem.instance.bases.index
    rows = [(duties.index[duty], index[unit.base]) for duty, unit in problem.rows if not duty.pinned]
    for duty, _ in [row for row in rows if not assigner.place_at(*row)]:
        assigner.place(duty)
    staff_bases(problem, assigner)
    return assigner.roster if len(assigner.roster) else None


def with_every_priority_served(problem: Problem, roster: Ints, poll: Poll) -> Ints:
    """Add shifts for any priority that a roster could never send a unit to, as far as the rules allow."""
    if problem.violation(roster) < UNANSWERED or not problem.duties.chosen.any():
        return roster
    assigner, needs = BaseAssigner(problem, roster, poll), problem.least_units - problem.pool_units(roster)
    cover_greedily(problem, assigner, needs.astype(float) * (problem.duties.call_rate > 0))
    return assigner.roster


def staff_bases(problem: Problem, assigner: BaseAssigner) -> None:
    """Add relays until each base has its min_units and each atom can be reached, as far as the rules allow.

    The most useful unit type goes first.
    """
    instance, duties = problem.instance, problem.duties
    if not (assigner.missing.any() or len(assigner.unstaffed_sets)) or not duties.chosen.any():
        return
    menu, usefulness = _Menu(duties), instance.demand.priority_calls.sum(axis=1) @ instance.may_serve
    for base in np.flatnonzero(instance.bases.min_units).tolist():
        for kind in np.argsort(-usefulness, kind="stable").repeat(instance.bases.min_units[base]).tolist():
            for span in _spans(duties, assigner.missing[base]):
                menu.place_relay(assigner.place_at, base, instance.unit_types[kind].name, span)
    for kind in np.argsort(-usefulness, kind="stable").tolist():
        for base in np.argsort(-instance.has_route.sum(axis=1), kind="stable").tolist():
            if assigner.unstaffed_sets[:, base].any():
                menu.place_relay(assigner.place_at, base, instance.unit_types[kind].name, None)


def _spans(duties: Duties, cells: Bools) -> list[tuple[int, int] | None]:
    """Return the start and end of each run of marked cells, round the cycle. None stands for the whole cycle."""
    if cells.all():
        return [None]
    cycle = duties.instance.cycle_minutes
    times = (duties.edges[:-1] + duties.instance.origin) % cycle
    starts, ends = (np.unique(times[(cells == on) & (np.roll(cells, 1) != on)]) for on in (True, False))
    return [(start, start + int(((ends - start) % cycle).min())) for start in starts.tolist()]


class _Menu:
    """The duties that the search may choose. Times are minutes, and may run past the end of the cycle."""

    def __init__(self, duties: Duties) -> None:
        self._duties, self._cycle = duties, duties.instance.cycle_minutes
        self._chosen = np.flatnonzero([duty.chosen and not duty.unit.daily for duty in duties.all])
        units = [duties.all[duty].unit for duty in self._chosen]
        self._starts = np.array([unit.start for unit in units])
        self._types = duties.unit_type[self._chosen]
        self._minutes = np.array([unit.minutes for unit in units])
        # Of relays that cost the same, the one with the fewest minutes overlaps least.
        self._prices = duties.cost[self._chosen] + 1e-9 * duties.hour_cost * self._minutes
        self._known: dict[tuple[int, int, bytes], tuple[float, list[Leg]]] = {}

    def place_as_it_is(self, assigner: BaseAssigner, unit: Unit, start: int) -> bool:
        """Add a row as a duty of the same hours, if there is one. Its own shift type and its breaks decide which."""
        if unit.start is None:
            return False
        duties, own = self._duties, self._types == self._duties.instance.type_index[unit.unit_type]
        same = self._chosen[own & (self._starts == start) & (self._minutes == unit.minutes)]
        if len(same) > 1:
            parts = duties.parts_of(replace(unit, start=start, daily=False))
            other_type = [unit.shift_type not in (None, duties.all[duty].unit.shift_type) for duty in same]
            same = same[np.lexsort(((duties.parts[same] != parts) @ duties.minutes, duties.cost[same], other_type))]
        return any(assigner.place(duty, duties.instance.bases.index[unit.base]) for duty in same.tolist())

    def place_relay(
        self, place: Callable[[int, int], bool], base: int, unit_type: str | None, span: tuple[int, int] | None
    ) -> None:
        """Cover some minutes, or the whole cycle. If the rules refuse a leg, the rest is covered without it."""
        allowed = self._types == self._duties.instance.type_index[unit_type]
        if not allowed.any():
            return
        if span is None:  # a relay round the clock can begin wherever a shift does
            starts = np.unique(self._starts[allowed]).tolist()
            first = min(starts, key=lambda at: self._relay(at, at + self._cycle, allowed)[0])
            span = (first, first + self._cycle)
        start, end = span
        while start < end and allowed.any() and (legs := self._relay(start, end, allowed)[1]):
            duty, until = legs[0]
            if place(duty, base):
                start = until
            else:
                allowed[self._chosen == duty] = False

    def _relay(self, start: int, end: int, allowed: Bools) -> tuple[float, list[Leg]]:
        """Return the price and the shifts of the cheapest relay that covers all that it can of some minutes."""
        if start >= end:
            return 0.0, []
        key = (start, end, allowed.tobytes())
        if key not in self._known:
            reach = start + self._minutes - (start - self._starts) % self._cycle
            on_duty = np.flatnonzero(allowed & (reach > start))
            if not len(on_duty):  # no shift covers this minute, so go on from the next to start
                gap = int(((self._starts[allowed] - start) % self._cycle).min())
                return self._relay(start + gap, end, allowed)
            options = []
            for k in on_duty.tolist():
                price, legs = self._relay(int(reach[k]), end, allowed)
                options.append((price + self._prices[k], [(int(self._chosen[k]), int(reach[k])), *legs]))
            self._known[key] = min(options, key=lambda option: option[0])
        return self._known[key]
