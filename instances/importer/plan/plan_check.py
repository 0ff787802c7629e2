"""Check a plan against the log: by the units that are seen each day, and by the calls that each unit gets.

The log's calls are played against the plan, each for as long as it really took. Travel times play no part, so no fit
of them can hide a wrong fleet from this check.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ....model.clock import DAY
from ....model.inputs.plan import Plan, Unit
from ..log import minute_of_cycle
from .activity import Activity

_MAX_CALLS = 8_000  # only this many of the latest calls are replayed
_SEEN_TOLERANCE = 0.1  # the plan and the log may differ by this share of the units seen in a day
_STANDARD_ERRORS = 3.0
_FAR_FEWER = 0.3  # a unit's logged calls, as a share of those that the plan would give it
_MAX_SHIFTS_A_DAY = 3  # so one row that is always on duty may be this many pooled vehicles


@dataclass(frozen=True)
class LoggedFleet:
    """A fleet's activity, with what was inferred of each call's unit."""

    activity: Activity
    unit_type: str | None
    unit: Ints  # by call: a number for the unit on duty that took it, or -1 if none did
    is_pooled: Bools  # by call: its vehicle is one that any shift may take
    unit_of_name: dict[str, int]  # by a vehicle's name in lower case: the unit that it mostly worked as
    passed_over: frozenset[str]  # the names, in lower case, of vehicles that were often not sent when nearest
    roams: bool


class UnitCalls(NamedTuple):
    """The calls that the log shows for one unit of a plan, and those that the plan would give it."""

    name: str
    logged: int
    planned: float
    hours_a_day: float


@dataclass(frozen=True)
class PlanCheck:
    """How a plan compares with the log."""

    logged_a_day: float  # the mean number of different units that are sent in a day
    planned_a_day: float
    days_agree: bool
    units_compared: int  # the number of units whose calls were compared
    few_calls: list[UnitCalls]  # the units that the log shows far less than the plan would


def check_plan(plan: Plan, fleets: Sequence[LoggedFleet], bases: Sequence[str], cycle_minutes: int) -> PlanCheck | None:
    """Compare a plan with the log. Return None if no fleet names its units, or the plan has no unit of such a fleet."""
    seen, few_calls, compared, agree = np.zeros(2), [], 0, []
    for fleet in fleets:
        rows = [row for row in plan if row.unit_type == fleet.unit_type]
        played = np.flatnonzero(fleet.unit[fleet.activity.sample] >= 0)[-_MAX_CALLS:]
        if not rows or not len(played):
            continue
        replay = _Replay(fleet, rows, played, bases, cycle_minutes)
        logged, planned, agrees = replay.units_seen_each_day()
        seen += logged, planned
        agree.append((agrees, max(logged, planned)))
        units = replay.calls_for_each_unit()
        compared += len(units)
        few_calls += [unit for unit in units if _is_far_fewer(unit.logged, unit.planned)]
    if not agree:
        return None
    disagreeing = sum(units for agrees, units in agree if not agrees)
    return PlanCheck(
        float(seen[0]), float(seen[1]), bool(disagreeing <= _SEEN_TOLERANCE * seen.max()), compared, few_calls
    )


def _is_far_fewer(logged: int, planned: float) -> bool:
    return bool(logged < _FAR_FEWER * planned and planned - logged > _STANDARD_ERRORS * np.sqrt(planned))


class _Replay:
    """One fleet's calls, as the log has them and as the plan's rows would have taken them."""

    def __init__(
        self, fleet: LoggedFleet, rows: list[Unit], played: Ints, bases: Sequence[str], cycle_minutes: int
    ) -> None:
        """Replay the calls. `played` has their indices in the fleet's sample."""
        self._fleet, self._rows, self._cycle = fleet, rows, cycle_minutes
        self._calls = fleet.activity.sample[played]
        self._duty = np.array([Plan((row,)).available_by_minute(cycle_minutes) > 0 for row in rows])
        chance = np.random.default_rng(0).random((len(played), len(rows)))
        distance = fleet.activity.distance[:, played][[bases.index(row.base) for row in rows]].T
        # The log does not say how a dispatcher chooses, so the calls are shared out both evenly and unevenly. Of the
        # units at one base, either any goes, or the first on a list does. In a roaming fleet, either any unit goes,
        # or the one whose last call was nearest.
        if fleet.roams:
            self._plays = [self._play(chance), self._play(1e-4 * chance, fleet.activity.distance[:, played].T)]
        else:
            place_on_the_list = np.argsort(np.argsort(-self._duty.sum(axis=1), kind="stable")) / len(rows)
            self._plays = [self._play(distance + 1e-4 * order) for order in (chance, place_on_the_list)]

    def _play(self, preference: Floats, places: Floats | None = None) -> Ints:
        """Return each call's row: the free one with the lowest `preference` [call, row], or -1 if none is on duty.

        With `places`, which are distances [call, base], a row's distance from its last call is added to its preference.
        """
        times = self._fleet.activity.fleet
        sent, freed = times.sent[self._calls], times.freed[self._calls]
        cost = np.where(self._duty.T[minute_of_cycle(sent, self._cycle)], preference, np.inf)
        busy_penalty = preference.max() + 1 + (0 if places is None else places.max())
        free_from, last_call = np.full(len(self._rows), -np.inf), np.arange(len(self._rows)) % len(sent)
        chosen = np.empty(len(sent), np.int64)
        for call, (start, end) in enumerate(zip(sent.tolist(), freed.tolist(), strict=True)):
            own_cost = cost[call]
            if places is not None:
                own_cost = own_cost + np.abs(places[last_call] - places[call]).max(axis=1)
            chosen[call] = row = (own_cost + busy_penalty * (free_from > start)).argmin()
            free_from[row], last_call[row] = end, call
        return np.where(np.isfinite(cost.min(axis=1)), chosen, -1)

    def units_seen_each_day(self) -> tuple[float, float, bool]:
        """Return the mean number of different units sent in a day, by the log and by the plan, and whether they agree.

        Shifts that follow each other may be one vehicle or several, so each side is a range, and those must meet.
        """
        unit, pooled = self._fleet.unit[self._calls], self._fleet.is_pooled[self._calls]
        most_logged = self._seen(unit)
        fewest_logged = most_logged - (1 - 1 / _MAX_SHIFTS_A_DAY) * self._seen(np.where(pooled, unit, -1))
        by_name = np.append(np.unique([row.name for row in self._rows], return_inverse=True)[1], -1)
        by_vehicle = np.append(self._fewest_vehicles(), -1)
        most_planned = max((self._seen(by_name[play]) for play in self._plays), key=np.sum)
        fewest_planned = min((self._seen(by_vehicle[play]) for play in self._plays), key=np.sum)
        agrees = not (_is_more(fewest_planned, most_logged) or _is_more(fewest_logged, most_planned))
        return float(most_logged.mean()), float(most_planned.mean()), agrees

    def _seen(self, unit: Ints) -> Floats:
        """Return the number of different units on each day that has calls."""
        day = np.unique(self._fleet.activity.fleet.sent[self._calls] // DAY, return_inverse=True)[1]
        days = int(day.max()) + 1
        return np.bincount(np.unique((unit * days + day)[unit >= 0]) % days, minlength=days).astype(float)

    def _fewest_vehicles(self) -> Ints:
        """Give each row a vehicle, and reuse one wherever rows at a base are never on duty together."""
        vehicles: list[tuple[str, Bools]] = []
        of_row = []
        for row, duty in zip(self._rows, self._duty, strict=True):
            base = "" if self._fleet.roams else row.base
            idle = (k for k, (home, used) in enumerate(vehicles) if home == base and not (used & duty).any())
            if (k := next(idle, len(vehicles))) == len(vehicles):
                vehicles.append((base, np.zeros_like(duty)))
            vehicles[k][1][duty] = True
            of_row.append(k)
        return np.array(of_row)

    def calls_for_each_unit(self) -> list[UnitCalls]:
        """Return the logged and planned calls of the plan's units, if most of them go by the log's names."""
        known, names = self._fleet.unit_of_name, list(dict.fromkeys(row.name for row in self._rows))
        if sum(name.casefold() in known for name in names) < len(names) / 2:
            return []
        activity, logged = self._fleet.activity, Counter(self._fleet.unit[self._calls].tolist())
        in_period = activity.vehicle[self._calls[0] :]
        own_calls = np.bincount(in_period[in_period >= 0], minlength=len(activity.names))
        by_own_name = dict(zip(map(str.casefold, activity.names), own_calls.tolist(), strict=True))
        of_row = [np.bincount(play[play >= 0], minlength=len(self._rows)) for play in self._plays]
        company = Counter(row.base for row in {row.name: row for row in self._rows}.values())
        found, counted = [], set()
        for name in sorted(names, key=lambda name: -by_own_name.get(name.casefold(), 0)):
            own = [k for k, row in enumerate(self._rows) if row.name == name]
            unit = known.get(name.casefold(), -1)
            is_first = unit >= 0 and unit not in counted  # two rows cannot both claim the calls of one unit
            counted.add(unit)
            if is_first and company[self._rows[own[0]].base] > 1 and not self._fleet.roams:
                continue  # it is known to be on duty, and may be the last at its base to be sent
            if name.casefold() not in known and name.startswith("Shift "):
                continue
            if is_first:
                calls = logged[unit]
            elif unit < 0:
                calls = by_own_name.get(name.casefold(), 0)
            else:
                calls = 0
            hours = Plan(tuple(self._rows[k] for k in own)).unit_hours(self._cycle) * DAY / self._cycle
            # A unit may be the last on its base's list, unless the log shows that it was not sent even then.
            by_replay = [counts[own].sum() for counts in of_row]
            planned = max(by_replay) if name.casefold() in self._fleet.passed_over else min(by_replay)
            found.append(UnitCalls(name, calls, float(planned), hours))
        return found


def _is_more(one: Floats, other: Floats) -> bool:
    """Return whether one count of units by day is above another, by more than the tolerance and than chance."""
    gap = one - other
    by_chance = _STANDARD_ERRORS * gap.std() / np.sqrt(len(gap))
    return bool(gap.mean() > max(_SEEN_TOLERANCE * other.mean(), by_chance))
