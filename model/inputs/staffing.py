"""The [staffing] section: the rules by which shifts become rotas, crews and people."""

import math
import re
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from ..clock import DAY
from .settings import Section

LONGEST_RUN = 28  # days on or off in a row
_LONGEST_PATTERN = 84  # days
ANY_SHIFT, DAY_SHIFT, NIGHT_SHIFT, DAY_OFF = "X", "D", "N", "O"

CrewSize = Annotated[int, Field(ge=1, le=100)]


class Pattern(NamedTuple):
    """Days on and off that every crew repeats."""

    name: str
    days: str  # a letter for each
    is_for_whole_days: bool | None = None  # whether its shifts last 24 hours. None if they may or may not

    def suits(self, minutes: int) -> bool:
        """Return whether the pattern can be worked with shifts of this length."""
        return minutes <= DAY and self.is_for_whole_days in (None, minutes == DAY)


NAMED_PATTERNS = (
    Pattern("24/48", "XOO", True),
    Pattern("48/96", "XXOOOO", True),
    Pattern("24/72", "XOOO", True),
    Pattern("4 on 4 off", "XXXXOOOO", False),
    Pattern("Pitman", "XXOOXXXOOXXOOO", False),
)
_OTHER_NAMES = {"fouronfouroff": "4on4off", "fouronandfouroff": "4on4off", "44": "4on4off", "223": "pitman"}


def pattern_named(text: str) -> Pattern:
    """Return the pattern with this name or these days, or raise ValueError with a message for the user."""

    def key(name: str) -> str:
        return re.sub(r"[\W_]", "", name.casefold())

    for pattern in NAMED_PATTERNS:
        if key(pattern.name) == _OTHER_NAMES.get(key(text), key(text)):
            return pattern
    days = (
        re.sub(r"[-._0]", DAY_OFF, re.sub(r"[\s,]", "", text.upper())).replace("W", ANY_SHIFT).replace("1", ANY_SHIFT)
    )
    worked = set(days) - {DAY_OFF}
    if len(worked) == 1 and worked <= {DAY_SHIFT, NIGHT_SHIFT}:
        days, worked = days.replace(worked.pop(), ANY_SHIFT), {ANY_SHIFT}
    if worked not in ({ANY_SHIFT}, {DAY_SHIFT, NIGHT_SHIFT}) or DAY_OFF not in days or len(days) > _LONGEST_PATTERN:
        names = ", ".join(pattern.name for pattern in NAMED_PATTERNS)
        raise ValueError(
            f"it should be one of {names}, or up to {_LONGEST_PATTERN} days of your own with some on and some off. "
            'Write X for a shift, or D and N for a day and a night, and O for a day off, as in "DDNNOOOO"'
        )
    return Pattern(text, days, None if ANY_SHIFT in days else False)


class StaffingRules(Section):
    """The [staffing] section. A shift counts for the day on which it starts."""

    crew: CrewSize = 2
    weekly_hours: Annotated[float, Field(ge=1, le=168)] | None = None
    absence: Annotated[float, Field(ge=0, le=0.9)] = 0.0
    rest_hours: Annotated[float, Field(ge=0, le=168)] = 0.0
    days_on: tuple[int, int] = (1, 6)
    days_off: tuple[int, int] = (1, 7)
    most_nights: Annotated[int, Field(ge=0, le=1000)] | None = None
    person_cost: Annotated[float, Field(ge=0, le=1e12)] | None = None
    pattern: str | None = None

    @property
    def weekly_minutes(self) -> float:
        """The most that a crew works in an average week. It is infinite if there is no such rule."""
        return 60 * (self.weekly_hours or math.inf)

    @field_validator("days_on", "days_off", mode="before")
    @classmethod
    def _least_and_most(cls, days: Any) -> Any:
        if not isinstance(days, list | tuple) or len(days) != 2 or any(type(one) is not int for one in days):
            raise ValueError("it should be the least and the most days in a row, such as [2, 4]")
        if not all(1 <= one <= LONGEST_RUN for one in days):
            raise ValueError(f"both numbers should be from 1 to {LONGEST_RUN}")
        if days[0] > days[1]:
            raise ValueError(f"the least, {days[0]}, is more than the most. Write {sorted(days)}")
        return tuple(days)

    @field_validator("pattern")
    @classmethod
    def _known_pattern(cls, pattern: str | None) -> str | None:
        return None if pattern is None else pattern_named(pattern).name

    @model_validator(mode="after")
    def _has_hours(self) -> Self:
        if self.weekly_hours is None and self.pattern is None:
            raise ValueError("give weekly_hours, the most that a crew works in an average week, or else a pattern")
        return self
