"""The types of shift that a service runs."""

from collections.abc import Sequence
from dataclasses import dataclass

from .plan import Unit

STAGGERING_FORMAT = 3  # from this format of instance on, the breaks that a plan leaves blank are staggered


@dataclass(frozen=True)
class BreakRule:
    """A break of `minutes` that begins between `earliest` and `latest` minutes into a shift."""

    minutes: int
    earliest: int
    latest: int


@dataclass(frozen=True)
class ShiftType:
    """A shift that a plan may use: its length, the times at which it may start, its cost and its breaks."""

    name: str
    minutes: int
    starts: tuple[int, ...]
    cost: float
    limit: int | None = None
    breaks: tuple[BreakRule, ...] = ()
    priced: bool = True  # otherwise no cost was given, and `cost` is its hours
    unit_type: str | None = None

    @property
    def hourly_cost(self) -> float:
        return self.cost * 60 / self.minutes

    @property
    def usual_breaks(self) -> tuple[tuple[int, int], ...]:
        """Each break in the middle of its window, which is what a plan's blank `breaks` mean in formats 1 and 2."""
        return tuple(((rule.earliest + rule.latest) // 2, rule.minutes) for rule in self.breaks)


def cheapest_rate(shifts: Sequence[ShiftType]) -> float | None:
    """The least cost of an hour, among the types that cost anything."""
    return min((round(shift.hourly_cost, 9) for shift in shifts if shift.cost), default=None)


def type_of(unit: Unit, start: int | None, shifts: Sequence[ShiftType]) -> ShiftType | None:
    """The type of the unit's shift from `start`: the one it names, or else the cheapest that fits."""
    own = (shift for shift in shifts if shift.unit_type == unit.unit_type)
    fitting = (shift for shift in own if shift.minutes == unit.minutes and start in shift.starts)
    return min(
        (shift for shift in fitting if unit.shift_type in (None, shift.name)),
        key=lambda shift: shift.cost,
        default=None,
    )
