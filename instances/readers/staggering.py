"""Choose times for the breaks that a plan leaves blank, so that few units are away at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...model import Plan
from ...model.arrays import Floats, Ints
from ...model.inputs.instance import Bases
from ...model.inputs.plan import Unit
from ...model.inputs.shifts import BreakRule

_USUAL_STEP = 30  # minutes between the times at which the search, too, may start a break
_MAX_ATOMS = 100  # the drives to this many atoms are compared, to tell which bases are neighbours


def with_staggered_breaks(
    plan: Plan, rules: Mapping[int, Sequence[BreakRule]], bases: Bases, drives: Floats, cycle_minutes: int
) -> Plan:
    """Return the plan with its blank breaks spread through their windows.

    `rules` has the break rules of each unit whose breaks are blank, by its position in the plan. The other units keep
    their breaks, and the blank ones are fitted round them. `drives` are mean minutes, [base, atom].

    Breaks are placed one at a time, beginning with those whose windows close first. The result depends on the plan's
    rows, but not on their order.
    """
    units = [replace(unit, breaks=()) if k in rules else unit for k, unit in enumerate(plan)]
    in_use = sorted({unit.base for unit in units})
    apart = _minutes_apart(drives[[bases.index[base] for base in in_use]])
    timetable = _Timetable(units, in_use, apart, cycle_minutes)
    place_on_tour = {in_use[base]: place for place, base in enumerate(_nearest_neighbour_tour(apart))}

    def turn(blank: tuple[int, BreakRule]) -> tuple[int, int, int, str]:
        """Order the breaks so that neighbours follow each other, and the later can avoid the earlier's time."""
        unit, rule = units[blank[0]], blank[1]
        start = unit.start or 0
        return start + rule.latest, start + rule.earliest, place_on_tour[unit.base], unit.name

    for k, rule in sorted(((k, rule) for k, own in rules.items() for rule in own), key=turn):
        chosen = (timetable.best_offset(units[k], rule), rule.minutes)
        timetable.book(replace(units[k], breaks=(chosen,)))
        units[k] = replace(units[k], breaks=(*units[k].breaks, chosen))
    return Plan(tuple(units))


class _Timetable:
    """Who is away on a break in each minute of the cycle, counting the breaks that have been placed so far."""

    def __init__(self, units: Sequence[Unit], bases: Sequence[str], apart: Floats, cycle_minutes: int) -> None:
        self._cycle, self._base_index = cycle_minutes, {base: k for k, base in enumerate(bases)}
        self._closeness = 1 / (1 + apart)
        self._away = np.zeros((len(bases), cycle_minutes), np.int32)
        self._available_by_type: dict[str | None, Ints] = {}
        for kind in {unit.unit_type for unit in units}:
            on_duty = Plan(tuple(replace(unit, breaks=()) for unit in units if unit.unit_type == kind))
            self._available_by_type[kind] = on_duty.available_by_minute(cycle_minutes)
        for unit in units:
            self.book(unit)

    def book(self, unit: Unit) -> None:
        """Count the unit as away during its breaks."""
        for start, end in unit.break_spells(self._cycle):
            minutes = np.arange(start, end) % self._cycle
            self._away[self._base_index[unit.base], minutes] += 1
            self._available_by_type[unit.unit_type][minutes] -= 1

    def best_offset(self, unit: Unit, rule: BreakRule) -> int:
        """Return how many minutes into its shift the unit's next break should begin. Of equal times, the earliest."""
        base, shift_starts = self._base_index[unit.base], np.array(unit.starts(self._cycle))

        def harm(offset: int) -> tuple[float, ...]:
            """Return what a break at this offset would cost, in order of importance. Lower is better."""
            minutes = (shift_starts[:, None] + offset + np.arange(rule.minutes)).ravel() % self._cycle
            away = self._away[:, minutes]
            minutes_with_nobody_left = (self._available_by_type[unit.unit_type][minutes] <= 1).sum()
            most_away, overlap_at_own_base = away.sum(axis=0).max(), away[base].sum()
            overlap_with_neighbours = round(self._closeness[base] @ away.sum(axis=1), 9)
            return minutes_with_nobody_left, most_away, overlap_at_own_base, away.sum(), overlap_with_neighbours

        offsets = {rule.latest}.union(
            *(range(rule.earliest, rule.latest, step) for step in (rule.minutes, _USUAL_STEP))
        )
        last_break_ends = sum(unit.breaks[-1]) if unit.breaks else 0
        return min((offset for offset in sorted(offsets) if offset > last_break_ends), key=harm)


def _minutes_apart(drives: Floats) -> Floats:
    """Estimate the drive between each pair of bases, as the most by which their drives to any one atom differ."""
    step = math.ceil(drives.shape[1] / _MAX_ATOMS)
    sample = drives[:, ::step]
    return np.array([np.abs(sample - own).max(axis=1) for own in sample])


def _nearest_neighbour_tour(apart: Floats) -> list[int]:
    """Order the bases by starting at the most remote, and going on each time to the nearest that is left."""
    tour, left = [int(apart.sum(axis=1).argmax())], np.ones(len(apart), bool)
    while len(tour) < len(apart):
        left[tour[-1]] = False
        tour.append(int(np.where(left, apart[tour[-1]], np.inf).argmin()))
    return tour
