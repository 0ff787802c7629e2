"""Make a rota pleasanter to work, by exchanging stretches of days between its weeks. No exchange breaks a rule."""

import random
from collections.abc import Hashable, Mapping
from functools import cache

import numpy as np

from ...model.arrays import Floats
from ...model.inputs.staffing import StaffingRules
from ...model.native import working_seconds
from .covering import Days
from .records import SUNDAY, WEEKDAYS
from .sequences import OFF, RuleSequences

# What each thing counts against a rota. A change of base also counts for up to as much again, by how far it is.
_WEEKEND_WORKED, _EARLIER_START, _OTHER_BASE, _OTHER_START = 30.0, 5.0, 1.0, 0.3
_FAR_MINUTES = 10.0
_TRIES_A_DAY = 60


def polished(days: Days, rules: StaffingRules, positions: Mapping[str, Floats], deadline: float) -> Days:
    """Return a rota with more weekends off, fewer starts earlier than the day before's, and fewer changes of base."""
    weeks, rng, rota = len(days) // WEEKDAYS, random.Random(0), _Rota(list(days), rules, positions)
    for _ in range(_TRIES_A_DAY):
        if weeks == 1 or working_seconds() > deadline:
            break
        for first in range(len(days)):
            rota.try_exchange(first, WEEKDAYS * rng.randrange(1, weeks), rng.choice((1, 1, 2, 2, 3, 4, 5, 7)))
    return rota.days


class _Rota:
    """A rota that is being changed, with the crew's state after each of its days."""

    def __init__(self, days: Days, rules: StaffingRules, positions: Mapping[str, Floats]) -> None:
        kinds = sorted({shift.hours for shift in days if shift})
        self.days, self._kind = days, {hours: kind for kind, hours in enumerate(kinds)}
        self._sequences = RuleSequences(rules, kinds)
        self._apart = cache(
            lambda one, other: min(1.0, float(np.linalg.norm(positions[one] - positions[other])) / _FAR_MINUTES)
        )
        # A crew that is rested when a run of shifts begins is in the true state from then on.
        begins = next(day for day, shift in enumerate(days) if shift and not days[day - 1])
        self._states: list[Hashable] = [None] * len(days)
        state: Hashable = self._sequences.rested
        for day in range(begins, begins + len(days)):
            state = self._states[day % len(days)] = self._after(state, day % len(days))

    def try_exchange(self, first: int, ahead: int, length: int) -> None:
        """Exchange a stretch of days with the one so many days ahead, if that is allowed and is no worse."""
        count = len(self.days)
        pairs = [((first + k) % count, (first + ahead + k) % count) for k in range(length)]
        changed = {day for pair in pairs for day in pair}
        affected = sorted(changed | {(day + 1) % count for day in changed})
        before = sum(map(self._drawback, affected))
        self._exchange(pairs)
        if sum(map(self._drawback, affected)) > before + 1e-9 or not self._renew_states(pairs[0], changed):
            self._exchange(pairs)

    def _exchange(self, pairs: list[tuple[int, int]]) -> None:
        for one, other in pairs:
            self.days[one], self.days[other] = self.days[other], self.days[one]

    def _drawback(self, day: int) -> float:
        """Return what counts against a day, given the day before."""
        shift, previous = self.days[day], self.days[day - 1]
        drawback = _WEEKEND_WORKED if day % WEEKDAYS == SUNDAY and (shift or previous) else 0.0
        if shift and previous:
            if shift.hours.start != previous.hours.start:
                drawback += _EARLIER_START if shift.hours.start < previous.hours.start else _OTHER_START
            if shift.base != previous.base:
                drawback += _OTHER_BASE * (1 + self._apart(shift.base, previous.base))
        return drawback

    def _after(self, state: Hashable, day: int) -> Hashable:
        shift = self.days[day]
        return self._sequences.after(state, self._kind[shift.hours] if shift else OFF)  # type: ignore[arg-type]

    def _renew_states(self, firsts: tuple[int, int], changed: set[int]) -> bool:
        """Follow the states on from each changed stretch until they are as before. Keep them if all are allowed."""
        count, new = len(self.days), dict[int, Hashable]()
        for first in firsts:
            state = new.get((first - 1) % count, self._states[first - 1])
            for step in range(3 * count):
                day = (first + step) % count
                if (state := self._after(state, day)) is None:
                    return False
                if (
                    state == new.get(day, self._states[day])
                    and (day not in changed or day in new)
                    and step >= len(changed) // 2
                ):
                    break
                new[day] = state
            else:
                return False
        for day, state in new.items():
            self._states[day] = state
        return True
