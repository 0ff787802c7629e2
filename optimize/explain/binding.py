"""Which limits stand between a roster and one more unit where it is short.

A unit for one hour comes with a whole shift, so a limit can bind in an hour that is not short itself.
"""

from dataclasses import dataclass, field

import numpy as np

from ...model.arrays import Bools, Ints
from ..construct.base_assignment import BaseAssigner
from ..problem import Problem

_BETTER_BASE = 1.5  # a limit on bases binds if it rules out one that would do this many times more good
_ROOMY = 4.0  # standard deviations above the whole load, from which a base's capacity cannot be what binds


@dataclass
class Binding:
    """The limits that stand in the way of one more unit."""

    fleet_cells: set[int] = field(default_factory=set)  # in which the whole fleet is on duty
    type_fleets: set[int] = field(default_factory=set)
    shift_types: set[int] = field(default_factory=set)
    full_bases: set[int] = field(default_factory=set)
    open_bases: bool = False
    budget: bool = False
    changes: bool = False

    @property
    def limits(self) -> frozenset[str]:
        """A name for each limit that would have to be raised."""
        named = {
            "fleet": self.fleet_cells,
            "capacity": self.full_bases,
            "bases": self.open_bases,
            "budget": self.budget,
            "changes": self.changes,
        }
        kinds = [*(f"shift {kind}" for kind in self.shift_types), *(f"unit {kind}" for kind in self.type_fleets)]
        return frozenset([*(name for name, binds in named.items() if binds), *kinds])

    def add(self, other: "Binding") -> None:
        """Count another's limits as binding too."""
        self.fleet_cells |= other.fleet_cells
        self.shift_types |= other.shift_types
        self.full_bases |= other.full_bases
        self.open_bases |= other.open_bases
        self.budget |= other.budget
        self.changes |= other.changes
        self.type_fleets |= other.type_fleets


def binding_limits(problem: Problem, roster: Ints, cost: float, short_cells: Bools, serving: Bools) -> Binding:
    """Find the limits that keep a roster from having one more of the `serving` duties in its short cells.

    Of the duties that would help in a cell, only those with the fewest obstacles count. So a limit on one shift type
    does not bind where another type could be had.
    """
    duties, assigner = problem.duties, BaseAssigner(problem, roster)
    offered = duties.chosen if problem.new_shifts else ~duties.pinned
    helpful = np.flatnonzero(offered & serving & duties.available[:, short_cells].any(axis=1))
    obstacles = [_in_the_way(problem, assigner, roster, cost, duty) for duty in helpful.tolist()]
    found = Binding()
    for on_duty in np.unique(duties.available[helpful][:, short_cells].T, axis=0):
        options = [obstacles[k] for k in np.flatnonzero(on_duty)]
        needs = {option.limits for option in options}
        for option in options:
            if not any(other < option.limits for other in needs):
                found.add(option)
    return found


def _in_the_way(problem: Problem, assigner: BaseAssigner, roster: Ints, cost: float, duty: int) -> Binding:
    """Find the limits that keep a roster from having one more shift of a duty."""
    duties, rules, fleet, found = problem.duties, problem.rules, problem.instance.limits.fleet, Binding()
    if problem.new_shifts:
        used = duties.duty_of(roster)
        if fleet is not None:
            found.fleet_cells = _places((duties.on_duty[duty] > 0) & (duties.on_duty[used].sum(axis=0) >= fleet))
        kind = int(duties.unit_type[duty])
        if (
            duties.on_duty[used[duties.unit_type[used] == kind]].sum(axis=0) + duties.on_duty[duty]
            > rules.type_fleet[kind]
        ).any():
            found.type_fleets = {kind}
        found.changes = problem.changes(roster)[0] >= rules.most_changes
        found.shift_types = _places(duties.type_use[used].sum(axis=0) + duties.type_use[duty] > rules.type_limit)
        found.budget = bool(cost + duties.cost[duty] > rules.budget)
    gains, room, may_use = assigner.gains(duty), assigner.has_room(duty), assigner.may_use
    if (room & may_use).any():
        if found.limits:  # a better base is beside the point until the unit can be had at all
            return found
        barred = gains > _BETTER_BASE * gains[room & may_use].max() + 1e-6
    else:
        barred = np.ones(len(gains), bool)
    barred &= rules.capacity > 0
    roomy = rules.capacity > duties.load.max() + _ROOMY * np.sqrt(duties.load.max()) + 1
    found.full_bases, found.open_bases = _places(barred & ~room & ~roomy), bool((barred & ~may_use).any())
    return found


def _places(flags: Bools) -> set[int]:
    return set(np.flatnonzero(flags).tolist())
