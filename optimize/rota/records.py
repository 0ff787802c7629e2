"""Shifts, rotas, and the people that they need."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ...model import Instance, Plan, ShiftcubeError
from ...model.clock import DAY
from ...model.inputs.staffing import StaffingRules

WEEKDAYS, SATURDAY, SUNDAY = 7, 5, 6
_NIGHT_ENDS = 5 * 60  # a shift is a night if any of it is between midnight and this minute
_ROUNDING = 1e-9


class NoRotaError(ShiftcubeError):
    """No rota was found that covers the plan and keeps the rules."""


class Hours(NamedTuple):
    """The hours of a shift, on whichever day."""

    start: int  # the minute of the day
    minutes: int

    @property
    def is_night(self) -> bool:
        return self.start < _NIGHT_ENDS or self.start + self.minutes > DAY


class Shift(NamedTuple):
    """One shift of the plan's week. It belongs to the day on which it starts."""

    day: int  # Monday is 0
    hours: Hours
    unit: str
    base: str


@dataclass(frozen=True)
class Rota:
    """Some weeks of shifts and days off. Each of its crews starts at a different week, and goes round.

    Attributes:
        unit_type: The type of its units, or None where all units are alike.
        days: The shift of each day from the first Monday, or None for a day off.
        first_weeks: The week in which each crew starts, from 0. Unless it follows a pattern, every week has a crew.
        weekly_hours: The hours for which a crew is rostered in an average week, whether or not they are needed.
    """

    unit_type: str | None
    days: tuple[Shift | None, ...]
    first_weeks: tuple[int, ...]
    weekly_hours: float

    @property
    def weeks(self) -> int:
        """The number of weeks after which it repeats."""
        return len(self.days) // WEEKDAYS

    @property
    def crews(self) -> int:
        """The number of crews that work it."""
        return len(self.first_weeks)

    @property
    def worked_hours(self) -> float:
        """The hours of shifts that a crew works in an average week."""
        return sum(shift.hours.minutes for shift in self.days if shift) / 60 / self.weeks

    @property
    def weekends_off(self) -> int:
        """The number of its weeks in which no shift starts on Saturday or on Sunday."""
        weekends = zip(self.days[SATURDAY::WEEKDAYS], self.days[SUNDAY::WEEKDAYS], strict=True)
        return sum(saturday is None and sunday is None for saturday, sunday in weekends)


@dataclass(frozen=True)
class Staffing:
    """The rotas that cover a plan, and the people and the money that they need.

    Attributes:
        instance: The service, whose [staffing] section gives the rules.
        plan: The plan that is covered.
        rotas: The rotas. Together they have every shift of the plan's week.
        least_crews: A proved lower bound on the number of crews. With a pattern, it is the bound for that pattern.
        pattern: The pattern that the rotas follow, or None if they were built for this plan.
    """

    instance: Instance
    plan: Plan
    rotas: tuple[Rota, ...]
    least_crews: int
    pattern: str | None = None

    @property
    def rules(self) -> StaffingRules:
        """The instance's [staffing] section."""
        assert self.instance.staffing is not None
        return self.instance.staffing

    @property
    def crews(self) -> int:
        """The number of crews in all the rotas."""
        return sum(rota.crews for rota in self.rotas)

    @property
    def gap(self) -> float:
        """The crews beyond the lower bound, as a share of it. At 0, the number of crews is proved to be the least."""
        return self.crews / self.least_crews - 1

    @property
    def people_in_crews(self) -> int:
        """The people that the crews hold, before any are added for absence."""
        return sum(rota.crews * self.instance.crew_size(rota.unit_type) for rota in self.rotas)

    @property
    def people(self) -> int:
        """The people to employ: those in the crews, and enough more to cover their absence."""
        return math.ceil(self.people_in_crews / (1 - self.rules.absence) - _ROUNDING)

    @property
    def weekly_hours(self) -> float:
        """The hours for which the average crew is rostered in a week."""
        return sum(rota.crews * rota.weekly_hours for rota in self.rotas) / self.crews

    @property
    def spare_hours(self) -> float:
        """The crews' hours in a week that are rostered, and that no shift needs."""
        needed = self.plan.unit_hours(self.instance.cycle_minutes) * WEEKDAYS * DAY / self.instance.cycle_minutes
        return max(0.0, round(self.crews * self.weekly_hours - needed, 6))

    @property
    def relief_factor(self) -> float:
        """The people that it takes to keep one seat filled at all times, at these hours and with this absence."""
        return 24 * WEEKDAYS / (self.weekly_hours * (1 - self.rules.absence))

    @property
    def yearly_cost(self) -> float | None:
        """What the people cost in a year, or None if the instance gives no person_cost."""
        return None if self.rules.person_cost is None else self.people * self.rules.person_cost
