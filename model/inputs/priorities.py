"""Kinds of call, and the kinds of unit that may answer them."""

import math
from dataclasses import dataclass

from .settings import Service


@dataclass(frozen=True)
class UnitType:
    """A kind of unit, such as ALS or BLS, and the most of them that may be on duty at once."""

    name: str | None = None  # None where all units are alike
    fleet: int | None = None
    crew: int | None = None  # the people on one, if that is not the [staffing] section's number


@dataclass(frozen=True)
class Priority:
    """A kind of call: which units may answer it, how long it takes, and how many units are kept back from it."""

    name: str  # empty where all calls are alike
    handicaps: tuple[float, ...]  # minutes, by unit type. Infinite for a type that may not be sent
    on_scene_minutes: float
    on_scene_cv: float
    turnout_minutes: float
    travel_spread: float
    travel_factor: float = 1.0
    reserve: int = 0  # it waits unless more than so many units, of any type, are free

    @staticmethod
    def usual(service: Service, unit_types: int) -> "Priority":
        """The one priority of a service that lists none."""
        return Priority(
            name="",
            handicaps=(0.0,) * unit_types,
            on_scene_minutes=service.on_scene_minutes,
            on_scene_cv=service.on_scene_cv or 1.0,
            turnout_minutes=service.turnout_minutes,
            travel_spread=service.travel_spread,
        )

    @property
    def choice(self) -> float:
        """How far the approximation sends a call that waited like a new one, and not to whichever unit finishes first.

        A call that a reserve held back has more than so many units to choose from. The 3 is fitted against simulation.
        """
        return self.reserve / (self.reserve + 3)

    @property
    def pool(self) -> tuple[bool, ...]:
        """For each unit type, whether it may be sent to this priority."""
        return tuple(handicap < math.inf for handicap in self.handicaps)
