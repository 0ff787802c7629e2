"""Cover some shifts of one unit type with the fewest crews, within the rules and the time."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...model.inputs.staffing import StaffingRules
from ...model.native import working_seconds
from ..milp import Stopping
from .flow import RotaProblem, Tours, find_rotas
from .records import WEEKDAYS, Hours, Shift
from .sequences import OFF, RuleSequences

_MOST_NODES, _NODES_FOR_WEEKENDS = 20_000, 50  # of branch and bound
_GAP_FOR_WEEKENDS = 0.02

Days = list[Shift | None]  # a rota's shifts and days off, from a Monday


class Cover(NamedTuple):
    """Rotas for some shifts, which have not yet been polished."""

    shifts: Sequence[Shift]
    rotas: list[Days] | None  # None if none was found
    least_crews: float  # infinite if there can be none

    @property
    def crews(self) -> float:
        return math.inf if self.rotas is None else sum(map(len, self.rotas)) // WEEKDAYS


@dataclass
class Coverer:
    """Finds covers until a deadline. Groups of bases often have the same shifts, so it remembers its answers."""

    deadline: float  # on the clock of `working_seconds`
    _known: dict[object, Tours] = field(default_factory=dict)

    @property
    def has_time(self) -> bool:
        return working_seconds() < self.deadline

    def cover(self, shifts: Sequence[Shift], rules: StaffingRules) -> Cover:
        """Return rotas with the fewest crews."""
        return self._solved(shifts, rules, None)

    def pleasantest(self, cover: Cover, rules: StaffingRules) -> Cover:
        """Return rotas with as many crews, more weekends off and fewer earlier starts, if they are found in time."""
        better = self._solved(cover.shifts, rules, int(cover.crews))
        return cover if better.rotas is None else cover._replace(rotas=better.rotas)

    def _solved(self, shifts: Sequence[Shift], rules: StaffingRules, crews: int | None) -> Cover:
        kinds = sorted({shift.hours for shift in shifts})
        needs = np.zeros((len(kinds), WEEKDAYS), np.int64)
        np.add.at(needs, ([kinds.index(shift.hours) for shift in shifts], [shift.day for shift in shifts]), 1)

        def stopping() -> Stopping:
            seconds = self.deadline - working_seconds()
            return (
                Stopping(seconds, _MOST_NODES)
                if crews is None
                else Stopping(seconds, _NODES_FOR_WEEKENDS, _GAP_FOR_WEEKENDS)
            )

        key = (tuple(kinds), needs.tobytes(), rules, crews)
        if key not in self._known:
            minutes = np.array([hours.minutes for hours in kinds])
            problem = RotaProblem(needs, RuleSequences(rules, kinds), minutes, rules.weekly_minutes, crews)
            self._known[key] = find_rotas(problem, stopping, [] if crews is None else [hours.start for hours in kinds])
        tours = self._known[key]
        return Cover(shifts, _with_shifts(tours.rotas, kinds, shifts) if tours.rotas else None, tours.least_crews)


def _with_shifts(tours: list[list[int]], kinds: Sequence[Hours], shifts: Sequence[Shift]) -> list[Days]:
    """Give each working day of some tours one of the shifts of its weekday and kind, at the last base if it can."""
    waiting = defaultdict(list)
    for shift in sorted(shifts, key=lambda shift: (shift.base, shift.unit), reverse=True):
        waiting[shift.day, shift.hours].append(shift)
    rotas: list[Days] = []
    base = None
    for tour in tours:
        rotas.append([None] * len(tour))
        for day, kind in enumerate(tour):
            if kind != OFF:
                own = waiting[day % WEEKDAYS, kinds[kind]]
                shift = rotas[-1][day] = own.pop(next((k for k, one in enumerate(own) if one.base == base), -1))
                base = shift.base
    return rotas
