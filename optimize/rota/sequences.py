"""The rules on what a crew may work after what, as steps from one state to the next, a day at a time."""

from bisect import bisect_left
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Protocol

from ...model.clock import DAY
from ...model.inputs.staffing import StaffingRules
from .records import Hours

OFF = -1  # a day off, where a number from 0 stands for a kind of shift


class Sequences(Protocol):
    """Which sequences of shifts and days off are allowed."""

    @property
    def rested(self) -> Hashable:
        """The state of a crew that may begin a run of any shifts."""

    def after(self, state: Any, kind: int) -> Hashable | None:
        """Return the state after one more day, of a kind of shift or `OFF`. None means that it is not allowed."""


class CrewState(NamedTuple):
    """All that the rules need to know of a crew's past."""

    days_on: int  # in a row. This or the next is 0
    days_off: int
    nights: int  # in a row
    earliest: int  # the minutes from the next day's midnight before which it may not start


class RuleSequences:
    """The sequences that the [staffing] section allows, for some kinds of shift."""

    def __init__(self, rules: StaffingRules, kinds: Sequence[Hours]) -> None:
        self._rules, self._kinds = rules, kinds
        self._starts = sorted({hours.start for hours in kinds})
        self._counts_nights = rules.most_nights is not None and rules.most_nights < rules.days_on[1]
        self._known: dict[tuple[CrewState, int], CrewState | None] = {}

    @property
    def rested(self) -> CrewState:
        return CrewState(0, self._rules.days_off[0], 0, 0)

    def after(self, state: CrewState, kind: int) -> CrewState | None:
        if (state, kind) not in self._known:
            self._known[state, kind] = self._off(state) if kind == OFF else self._working(state, self._kinds[kind])
        return self._known[state, kind]

    def _off(self, state: CrewState) -> CrewState | None:
        rules = self._rules
        if 0 < state.days_on < rules.days_on[0] or state.days_off == rules.days_off[1]:
            return None
        return CrewState(0, state.days_off + 1, 0, self._next_start(state.earliest - DAY))

    def _working(self, state: CrewState, hours: Hours) -> CrewState | None:
        rules = self._rules
        if 0 < state.days_off < rules.days_off[0] or state.days_on == rules.days_on[1] or hours.start < state.earliest:
            return None
        nights = state.nights + 1 if hours.is_night and self._counts_nights else 0
        if nights > (rules.most_nights or 0):
            return None
        rested_at = hours.start + hours.minutes + round(60 * rules.rest_hours)
        return CrewState(state.days_on + 1, 0, nights, self._next_start(rested_at - DAY))

    def _next_start(self, minute: int) -> int:
        """Round a time up to the next at which a shift starts, so that states which allow the same are the same."""
        if minute <= self._starts[0]:
            return 0
        days, of_day = divmod(minute, DAY)
        at = bisect_left(self._starts, of_day)
        return (days + at // len(self._starts)) * DAY + self._starts[at % len(self._starts)]
