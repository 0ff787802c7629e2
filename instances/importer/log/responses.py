"""Work out a log's responses as the model counts them: with any wait for a free unit, and no other delay.

A log stamps a call and its dispatch, but not why the one came long after the other. So a delay counts as a wait only if
it is unusual; no unit can be seen standing free; and either the plan had no unit left, or the unit that was sent had
only just come free.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ....model.clock import DAY
from ....model.inputs.plan import Plan
from .arrivals import are_whole_minutes
from .calls import Calls
from .coverage import minute_of_cycle

# This share of the calls, which came when fewest units were busy, show the time to handle a call without any wait.
_QUIET_SHARE = 0.3
_UNUSUAL_QUANTILE = 0.9  # a delay is unusual beyond this quantile of those calls' delays
_JUST_FREED_MINUTES = 2.0
_MORE_THAN_CHANCE = 0.25
# Names stand for single units if at most these shares of calls have no name, or overlap another call of the same name.
_MAX_UNNAMED, _MAX_OVERLAPPING = 0.2, 0.2
LATE_MINUTES = 5  # a dispatch is late if it takes this much longer than the usual time to handle a call
_LONGEST_IDLE_MINUTES = 180  # a unit that is idle for longer between two jobs may have been off duty


@dataclass(frozen=True)
class Responses:
    """Each call's response time and wait for a unit, and how well the log shows them."""

    ready: Floats  # when it needed its unit, in minutes since 1970
    wait: Floats
    minutes: Floats  # NaN where there is no arrival
    units_busy: Ints  # when it needed its unit
    usual_handling: float
    shows_waits: bool  # the log has the stamps to tell a wait from the rest
    counts_waits: bool  # waits are in `minutes`, if only because the clock starts at the call
    other_delays: float  # the share of calls that were dispatched late, and are not taken to have waited
    in_whole_minutes: bool

    @property
    def waited(self) -> Floats:
        """For each call, 1 if it waited for a unit and 0 if it did not, or NaN if the log cannot show it."""
        return np.where(self.shows_waits, self.wait > 0, np.nan)


def responses_of(
    calls: Calls, clock: str | None, plan: Plan | None, cycle_minutes: int, usual_busy: float, reserve: Ints | int = 0
) -> Responses:
    """Return each call's response and wait. The `clock` starts at dispatch, unless it is "call".

    `usual_busy` is the minutes of a job whose end is not logged. `reserve` has the reserve of each call's priority.
    """
    fleet, timed = _FleetState(calls, usual_busy), calls.first & (calls.handling < DAY)
    wait, usual, other_delays = np.zeros(len(calls)), 0.0, 0.0
    shows_waits = bool(timed.any() and np.isfinite(calls.busy).any())
    if timed.any():
        busy = fleet.busy_at(calls.came[timed])
        quiet = calls.handling[timed][busy <= np.quantile(busy, _QUIET_SHARE)]
        usual = float(np.median(quiet))
        if shows_waits:
            late = timed & (calls.handling > np.quantile(quiet, _UNUSUAL_QUANTILE))
            waited = late & fleet.none_free(calls.came + usual, late, plan, cycle_minutes, reserve)
            wait[waited] = calls.handling[waited] - usual
        other_delays = float(((calls.handling - wait)[timed] > usual + LATE_MINUTES).mean())
    minutes = calls.response + (np.where(calls.handling < DAY, calls.handling, usual) if clock == "call" else wait)
    if whole := is_in_whole_minutes(calls):
        minutes = spread_over_the_minute(minutes)
    return Responses(
        ready=calls.sent - wait,
        wait=wait,
        minutes=minutes,
        units_busy=fleet.busy_at(calls.sent - wait),
        usual_handling=usual,
        shows_waits=shows_waits,
        counts_waits=shows_waits or clock == "call" or not timed.any(),
        other_delays=0.0 if clock == "call" else other_delays,
        in_whole_minutes=whole,
    )


def spread_over_the_minute(minutes: Floats) -> Floats:
    """Spread times in whole minutes evenly, since a logged 8 is as often just over 8 minutes as just under."""
    return np.asarray(np.abs(minutes + np.arange(len(minutes)) * 0.618034 % 1 - 0.5))


def is_in_whole_minutes(calls: Calls) -> bool:
    """Return whether the log's arrival times have no seconds."""
    arrived = (calls.sent + calls.response)[np.isfinite(calls.response)]
    return len(arrived) > 10 and are_whole_minutes(arrived)


def job_ends(calls: Calls, usual_busy: float) -> Floats:
    """Return when each call's unit was free again, in minutes since 1970. A job with no end has the mean length."""
    logged = calls.busy[np.isfinite(calls.busy)]
    return calls.sent + np.nan_to_num(calls.busy, nan=float(logged.mean()) if len(logged) else usual_busy)


class _FleetState:
    """What the units were doing, as far as the log shows."""

    def __init__(self, calls: Calls, usual_busy: float) -> None:
        self._calls, self._freed = calls, job_ends(calls, usual_busy)
        self._freed_in_order = np.sort(self._freed)

    def busy_at(self, minutes: Floats) -> Ints:
        """Return the number of units that were busy at each time."""
        return np.asarray(self._calls.sent.searchsorted(minutes) - self._freed_in_order.searchsorted(minutes)).clip(0)

    def none_free(
        self, ready: Floats, late: Bools, plan: Plan | None, cycle_minutes: int, reserve: Ints | int
    ) -> Bools:
        """Return whether each call seems to have had no unit that it could get, from when it was `ready`."""
        sent, came_free = self._calls.sent, self._came_free()
        if has_single_units(self._calls.label("unit").code, sent, self._freed):
            found = (came_free > ready) & (np.abs(sent - came_free) <= _JUST_FREED_MINUTES)
        else:
            found, came_free = self._sent_as_any_came_free(ready, late), np.full(len(sent), -np.inf)
        kept_back = np.zeros(len(sent), np.int64) + reserve
        if plan:
            available = plan.available_by_minute(cycle_minutes)
            on_duty = Plan(tuple(replace(unit, breaks=()) for unit in plan)).available_by_minute(cycle_minutes)
            minute = minute_of_cycle(ready, cycle_minutes)
            found |= self.busy_at(ready) + reserve >= available[minute]
            kept_back += (on_duty - available)[minute]
        return np.asarray(found & (self._standing_free(came_free, (ready + sent) / 2) <= kept_back))

    def _came_free(self) -> Floats:
        """Return, for each call, when its unit's previous job ended."""
        unit = self._calls.label("unit").code
        order = np.argsort(unit, kind="stable")
        same = (unit[order[1:]] == unit[order[:-1]]) & (unit[order[1:]] >= 0)
        before = np.full(len(unit), -np.inf)
        before[order[1:][same]] = self._freed[order[:-1][same]]
        return before

    def _sent_as_any_came_free(self, ready: Floats, late: Bools) -> Bools:
        """Return whether each call was dispatched just as some unit came free, in a log without names.

        That may be chance, so it counts only if it is far commoner for late calls than for others.
        """
        sent = self._calls.sent
        latest = np.append(-np.inf, self._freed_in_order)[self._freed_in_order.searchsorted(sent + 0.02, "right")]
        just_after = sent - latest <= _JUST_FREED_MINUTES / 2
        is_beyond_chance = late.any() and just_after[late].mean() > just_after[~late].mean() + _MORE_THAN_CHANCE
        return np.asarray(just_after & (latest > ready) & is_beyond_chance)

    def _standing_free(self, came_free: Floats, when: Floats) -> Ints:
        """Return, for each call, how many units of the type that it got were between two jobs at its `when`."""
        sent, kind = self._calls.sent, self._calls.label("unit_type").code
        between_jobs = (sent - came_free > _JUST_FREED_MINUTES) & (sent - came_free < _LONGEST_IDLE_MINUTES)
        free = np.zeros(len(sent), np.int64)
        for own in (kind == code for code in np.unique(kind)):
            began, ended = np.sort(came_free[own & between_jobs]), sent[own & between_jobs]
            free[own] = began.searchsorted(when[own]) - ended.searchsorted(when[own])
        return free


def has_single_units(unit: Ints, sent: Floats, freed: Floats) -> bool:
    """Return whether most calls name their unit, and a name is seldom out on two calls at once.

    The calls must be in order of dispatch.
    """
    order = np.argsort(unit, kind="stable")
    same = (unit[order[1:]] == unit[order[:-1]]) & (unit[order[1:]] >= 0)
    overlapping = same & (sent[order[1:]] < (sent[order[:-1]] + freed[order[:-1]]) / 2)
    return bool((unit < 0).mean() <= _MAX_UNNAMED and overlapping.sum() <= _MAX_OVERLAPPING * len(unit))
