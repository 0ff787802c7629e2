"""A plan: who is on duty when, and where."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ..arrays import Ints
from ..clock import DAY


@dataclass(frozen=True)
class Unit:
    """One row of a plan.

    `start` is in minutes from the start of the cycle, and `minutes` is the shift's length. With no start the unit is
    always on duty. A `daily` shift repeats on each day of a weekly cycle. Each break is (minutes into the shift,
    length); a unit that is always on duty counts from each midnight.
    """

    name: str
    base: str
    start: int | None = None
    minutes: int = 0
    daily: bool = False
    on_scene_minutes: float | None = None
    fixed: bool = False
    shift_type: str | None = None
    breaks: tuple[tuple[int, int], ...] = ()
    unit_type: str | None = None  # None where all units are alike
    # The cost of one of its shifts, or of a cycle if it is always on duty. With None, the shift types give the cost.
    cost: float | None = None

    def starts(self, cycle_minutes: int) -> range:
        """Return when the row's shifts begin in one cycle."""
        if self.start is None:
            return range(0)
        return range(self.start, cycle_minutes, DAY if self.daily else cycle_minutes)

    def spells(self, cycle_minutes: int) -> list[tuple[int, int]]:
        """Return the start and the end of each stretch on duty. An end can lie past the end of the cycle."""
        if self.start is None:
            return [(0, cycle_minutes)]
        return [(start, start + self.minutes) for start in self.starts(cycle_minutes)]

    def break_spells(self, cycle_minutes: int) -> list[tuple[int, int]]:
        """Return the start and the end of each break, as it is scheduled."""
        origins = range(0, cycle_minutes, DAY) if self.start is None else self.starts(cycle_minutes)
        return [(origin + offset, origin + offset + length) for origin in origins for offset, length in self.breaks]


@dataclass(frozen=True)
class Plan:
    """The units that are on duty, with the hours and the base of each.

    Use `load_plan` to read one, or take the `plan` of an instance or a result. A plan cannot be changed. Iterating
    over it gives its rows, and `len` gives their number.

    Attributes:
        units: The rows of the plan. Each has a `name`, a `base`, a `start` in minutes from the start of the cycle,
            and a length in `minutes`. A row whose start is None is always on duty.
    """

    units: tuple[Unit, ...]

    def __iter__(self) -> Iterator[Unit]:
        return iter(self.units)

    def __len__(self) -> int:
        return len(self.units)

    def unit_hours(self, cycle_minutes: int) -> float:
        """Add up the hours on duty, breaks included.

        Args:
            cycle_minutes: The length of the instance's cycle.

        Returns:
            The hours of all units in one cycle.
        """
        return sum(end - start for unit in self for start, end in unit.spells(cycle_minutes)) / 60

    def max_on_duty(self, cycle_minutes: int) -> int:
        """Find the most units that are on duty at once.

        Args:
            cycle_minutes: The length of the instance's cycle.

        Returns:
            The largest number on duty, those on a break included.
        """
        return max(self._on_duty(cycle_minutes))

    def min_on_duty(self, cycle_minutes: int) -> int:
        """Find the fewest units that are on duty at once.

        Args:
            cycle_minutes: The length of the instance's cycle.

        Returns:
            The smallest number on duty, those on a break included.
        """
        return min(self._on_duty(cycle_minutes))

    def available_by_minute(self, cycle_minutes: int) -> Ints:
        """Count the units that are on duty and not on a break.

        Args:
            cycle_minutes: The length of the instance's cycle.

        Returns:
            An array with the count for each minute of the cycle.
        """
        available = np.zeros(cycle_minutes, np.int64)
        for unit in self:
            for spells, change in ((unit.spells(cycle_minutes), 1), (unit.break_spells(cycle_minutes), -1)):
                for start, end in spells:
                    available[np.arange(start, end) % cycle_minutes] += change
        return available

    def _on_duty(self, cycle_minutes: int) -> Iterator[int]:
        """Yield the number of units on duty at the start of the cycle, and after each handover."""
        changes = defaultdict(int, {0: 0})
        for unit in self:
            for start, end in unit.spells(cycle_minutes):
                changes[start] += 1
                changes[end] -= 1
                if end > cycle_minutes:
                    changes[0] += 1
                    changes[end - cycle_minutes] -= 1
        return accumulate(change for time, change in sorted(changes.items()) if time < cycle_minutes)
