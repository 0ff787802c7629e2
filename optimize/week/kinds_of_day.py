"""A week's plan starts from a good plan for each kind of day, such as weekdays and weekends.

For this a day begins at *dawn*, so that a Friday takes its night with it. The commonest kind is planned first. The
others keep the shifts that its plan has running at dawn, and may add none, so that any day can follow any other.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ...model import Instance, Plan
from ...model.arrays import Floats
from ...model.clock import DAY, WEEK
from ...model.inputs.demand import Demand
from ...model.inputs.groups import expected_calls
from ...model.inputs.plan import Unit
from ...model.inputs.shifts import ShiftType
from ...model.measures.standards import Standard
from ..parameters import WEEKS
from ..problem import Problem

Days = tuple[int, ...]  # Monday is 0


def divides_into_days(problem: Problem) -> bool:
    """Whether a problem is a week that has the same shifts and fixed rows on every day."""
    instance = problem.instance
    return (
        instance.cycle_minutes == WEEK
        and not instance.one_off
        and problem.new_shifts
        and not problem.counts_changes
        and any(shift.limit != 0 for shift in _daily_shifts(instance))
        and all(unit.start is None or unit.daily for _, unit in problem.given)
    )


def has_only_daily_shifts(instance: Instance) -> bool:
    """Whether every shift is on offer every day, so that the days' plans can use all that the week can."""
    offered = sum(len(shift.starts) for shift in instance.shifts if shift.limit != 0)
    return offered == 7 * sum(len(shift.starts) for shift in _daily_shifts(instance) if shift.limit != 0)


class Week:
    """A week, divided into kinds of day."""

    def __init__(self, problem: Problem, checking_calls: float) -> None:
        """Divide a week whose plan is to be checked by a simulation of so many calls."""
        self._problem, self._day = problem, _one_day(problem.instance, checking_calls)
        demand = problem.instance.demand
        hourly = demand.per_minute[demand.starts.searchsorted(np.arange(WEEK), "right") - 1].reshape(-1, 60).sum(axis=1)
        quietest = int(hourly.reshape(7, 24).sum(axis=0).argmin())
        self._dawn, self._at_dawn = 60 * quietest, tuple[Unit, ...]()
        self._is_seamless = False  # otherwise each kind is planned freely, and the week mends the joins
        self.kinds = _alike_days(np.roll(hourly, -quietest).reshape(7, 24))
        if problem.budget is not None:  # nothing says how it should be shared among kinds
            self.kinds = [tuple(range(7))]

    def problem_of(self, days: Days) -> Problem | None:
        """Return the daily problem for the mean of some days, or None if they have no calls."""
        week = self._problem
        day = replace(self._day, demand=_mean_demand(week.instance.demand, days, self._dawn))
        if not day.demand.calls_per_hour.any():
            return None
        fixed = tuple(replace(unit, daily=False) for _, unit in week.given)
        if days != self.kinds[0] and self._is_seamless:
            shifts = tuple(
                replace(shift, starts=tuple(at for at in shift.starts if not _runs_at(self._dawn, at, shift.minutes)))
                for shift in day.shifts
            )
            day, fixed = replace(day, shifts=shifts), (*fixed, *(replace(one, fixed=True) for one in self._at_dawn))
        budget = None if week.budget is None else week.budget / 7
        return Problem(day, Plan(fixed) if fixed else None, week.objective.name, budget, of_a_week=True)

    def follow(self, first: Plan) -> Plan:
        """Fix dawn at an hour when few of the first plan's shifts run on, and return the rest of its shifts."""
        shifts = [unit for unit in first if not unit.fixed]

        def running(time: int) -> tuple[Unit, ...]:
            return tuple(unit for unit in shifts if _runs_at(time, unit.start or 0, unit.minutes))

        for hours in ((0, 1, -1, 2, 3, 4), range(24)):
            dawn = min(((self._dawn + 60 * later) % DAY for later in hours), key=lambda at: len(running(at)))
            if len(running(dawn)) <= WEEKS.most_at_dawn * len(shifts):
                self._dawn, self._at_dawn, self._is_seamless = dawn, running(dawn), True
                break
        return Plan(tuple(unit for unit in shifts if unit not in self._at_dawn))

    def repeated(self, first: Plan) -> Plan:
        """Return the first kind's plan on every day. This is for use before `follow`."""
        return self.joined([first] * len(self.kinds))

    def joined(self, plans: Sequence[Plan]) -> Plan:
        """Join a plan for each kind, each without the shifts that run at dawn. The week's search adds fixed rows."""
        return Plan(
            tuple(
                replace(unit, start=(unit.start + DAY * (day + (unit.start < self._dawn))) % WEEK)
                for days, plan in zip(self.kinds, plans, strict=True)
                for day in days
                for unit in (*self._at_dawn, *plan)
                if unit.start is not None and not unit.fixed
            )
        )


def _runs_at(time: int, start: int, minutes: int) -> bool:
    return 0 < (time - start) % DAY < minutes


def _daily_shifts(instance: Instance) -> tuple[ShiftType, ...]:
    return tuple(
        replace(shift, starts=starts, limit=None if shift.limit is None else shift.limit // 7)
        for shift in instance.shifts
        if (starts := tuple(at for at in shift.starts if all(at + day in shift.starts for day in range(0, WEEK, DAY))))
        and shift.minutes <= DAY
    )


def _one_day(instance: Instance, checking_calls: float) -> Instance:
    """Return a week's instance as that of one day, apart from its demand."""
    target = instance.target and instance.target.model_copy(
        update={
            "service_level": _with_room(instance, instance.lead, instance.lead.required, checking_calls),
            "period_minutes": math.gcd(instance.target.period_minutes, DAY),
        }
    )
    return replace(
        instance,
        bases=replace(instance.bases, cost=instance.bases.cost / 7),
        geographies=tuple(region for region in instance.geographies if region.start < DAY),
        target=target,
        listed_standards=tuple(_days_standard(instance, one, checking_calls) for one in instance.listed_standards),
        shifts=_daily_shifts(instance),
    )


def _alike_days(hourly: Floats) -> list[Days]:
    """Group days by their calls [day, hour]. The nearest groups join while they are alike or too many."""
    calls = hourly.reshape(7, -1, 4).sum(axis=2)
    apart = np.linalg.norm(calls[:, None] - calls, axis=2) / np.linalg.norm(calls.mean(axis=0))
    groups: list[Days] = [(day,) for day in range(7)]
    while len(groups) > 1:
        widest, one, other = min((apart[np.ix_(a, b)].max(), a, b) for a, b in combinations(groups, 2))
        if widest > WEEKS.alike and len(groups) <= WEEKS.most_kinds:
            break
        groups = [group for group in groups if group not in (one, other)] + [tuple(sorted(one + other))]
    return sorted(groups, key=lambda days: (not calls[list(days)].any(), -len(days), days))


def _mean_demand(demand: Demand, days: Days, dawn: int) -> Demand:
    changes = np.union1d(demand.starts % DAY, [dawn])
    times = (changes + DAY * (np.array(days)[:, None] + (changes < dawn))) % WEEK
    rows = demand.starts.searchsorted(times, "right") - 1
    total, split = demand.calls_per_hour[rows].mean(axis=0), demand.split
    if len(split) > 1:
        split = (split[rows] * demand.calls_per_hour[rows, None]).mean(axis=0) / np.maximum(total, 1e-300)[:, None]
    return Demand(changes, total, DAY, split)


def _with_room(instance: Instance, standard: Standard, required: float, checking_calls: float) -> float:
    """Return what a day's plan is asked for, so that the week's check is likely to show the required level."""
    if not standard.is_share:
        return required
    calls, missed = expected_calls(instance, standard), 1 - required
    in_a_period = checking_calls * calls.mean() / instance.demand.calls
    error = math.sqrt(required * missed / max(in_a_period, 1))
    return required + min(WEEKS.room * error, WEEKS.most_room * missed)


def _days_standard(instance: Instance, standard: Standard, checking_calls: float) -> Standard:
    minutes = math.gcd(standard.period_minutes or DAY, DAY)
    required, *by_district = (
        _with_room(instance, standard, one, checking_calls) for one in (standard.required, *standard.district_levels)
    )
    return replace(standard, required=required, district_levels=tuple(by_district), period_minutes=minutes)
