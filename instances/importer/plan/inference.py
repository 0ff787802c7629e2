"""Put today's plan together, one type of unit at a time."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ....model.clock import DAY
from ....model.inputs.plan import Plan, Unit
from ..log import Calls, has_single_units, hours_by_slot, job_ends, slot_of
from .activity import Activity, CallDetails, activity_of, jobs_by_unit, support_vehicles
from .base_assignment import BaseLayout, assign_bases
from .duty_hours import DutyHours, call_rate, find_hours
from .findings import Bias, DoubtfulHours, DoubtReason, ExclusionReason, Findings, OnDuty
from .home_bases import HomeBases, find_home_bases
from .inferred_plan import InferredPlan
from .plan_check import LoggedFleet, check_plan
from .pooled_shifts import by_hour_of_cycle, shifts_matching, units_needed, with_unseen_units
from .roaming import least_call_rate, roaming_units
from .staffed_stations import staffed_stations
from .stationed_units import stationed_units
from .substitutes import Substitutes

_MAX_UNITS = 2000
_MAX_WORKLOAD = 0.95
# The share of its usual hours that a unit must work for a spare to fill in the rest: at a base, and when roaming.
_SOMETIMES_THERE, _OFTEN_THERE = 0.3, 0.65
_MAY_HAVE_BEEN_ON_DUTY = 0.15  # the share of the work of vehicles with no row that is taken to be in doubt
# A thin log may hide units that are seldom sent. The hours in doubt for each unit are these hours a day, divided by its
# number of calls.
_HOURS_UNSEEN = 16
# Unseen shifts are added only if pooled vehicles work over this share of a roaming fleet's hours.
_MUCH_POOLED = 0.3
_MIN_DAYS = 4  # a unit must work on this many days of the week to have a row in a daily cycle


def infer_plan(
    calls: Calls, details: CallDetails, layout: BaseLayout, unit_types: Sequence[str | None], cycle_minutes: int
) -> InferredPlan:
    """Infer the plan from the units' activity, and check it against the same log."""
    units, freed = calls.label("unit"), job_ends(calls, details.usual_busy)
    today = InferredPlan(cycle_minutes, replace(units, code=units.code.copy()))
    for kind, type_name in enumerate(unit_types):
        if len(rows := np.flatnonzero(details.unit_type == kind)):
            activity = activity_of(calls, rows, freed, details, len(layout.bases))
            found = _FleetInference(activity, type_name, layout, today).rows()
            today.rows += [replace(unit, unit_type=type_name) for unit in found]
    names = _unused_names({name.casefold() for name in units.names})
    today.rows = [unit if unit.name else replace(unit, name=next(names)) for unit in today.rows]
    today.check = check_plan(today.plan, today.fleets, layout.bases, cycle_minutes)
    units_with_few_calls = today.check.few_calls if today.check else []
    for unit in units_with_few_calls:
        today.doubts.append(DoubtfulHours(DoubtReason.TOO_FEW_FOR_ITS_ROW, unit.name, unit.hours_a_day, Bias.TOO_MANY))
    return today


def _unused_names(taken: set[str]) -> Iterator[str]:
    return (f"Shift {number}" for number in itertools.count(1) if f"shift {number}" not in taken)


def _unchanged(hours: dict[int, DutyHours], before: Ints, after: Ints) -> dict[int, DutyHours]:
    """Return the hours of the units that neither gained nor lost a call."""
    changed = {*before[before != after].tolist(), *after[before != after].tolist()}
    return {k: own for k, own in hours.items() if k not in changed}


class _FleetInference:
    """Works out the rows of one fleet, and records in `today` how they were found."""

    def __init__(self, activity: Activity, unit_type: str | None, layout: BaseLayout, today: InferredPlan) -> None:
        self._activity, self._unit_type, self._layout, self._today = activity, unit_type, layout, today
        self._fleet, self._cycle = activity.fleet, today.cycle_minutes
        self._covered = np.maximum(self._fleet.coverage.by_slot(self._cycle // 60), 1e-9)
        self._busy = self._units_out(np.arange(len(activity.rows)))

    def _units_out(self, calls: Ints) -> Floats:
        """Return the mean number of units that these calls keep busy, by hour of the cycle."""
        fleet = self._fleet
        return hours_by_slot(fleet.sent[calls] / 60, fleet.freed[calls] / 60, len(self._covered)) / self._covered

    def rows(self) -> list[Unit]:
        """Return the fleet's rows: from the units' names if those show their hours, and otherwise from its peaks."""
        activity = self._activity
        if not activity.names:
            units = self._by_peaks("the log does not name its units (--unit)")
        elif len(activity.names) > _MAX_UNITS or not has_single_units(
            activity.vehicle, self._fleet.sent, self._fleet.freed
        ):
            units = self._by_peaks("the log does not tell its units apart (--unit)")
        else:
            units = self._by_name() or self._by_peaks("the units whose hours the log shows could not do all its work")
        if all(unit.base for unit in units):
            return units
        atom_calls = np.bincount(activity.atom[activity.sample], minlength=self._layout.distance.shape[1]) + 1e-9
        hourly = np.bincount(slot_of(self._fleet.sent / 60, len(self._busy)), minlength=len(self._busy)) / self._covered
        return assign_bases(units, self._layout, atom_calls, hourly + 1e-9, self._busy)

    def _by_name(self) -> list[Unit]:
        """Return the rows, or none if the units' names do not show their hours."""
        activity, sample = self._activity, self._activity.sample
        if not len(sample):
            return []
        # Calls with no name are one more vehicle here, whose base is never used.
        vehicle = np.where(activity.vehicle < 0, len(activity.names), activity.vehicle)
        homes = find_home_bases(vehicle[sample], int(vehicle.max()) + 1, activity.distance, activity.drive[sample])
        excluded = dict.fromkeys(
            support_vehicles(activity, jobs_by_unit(activity.vehicle)), ExclusionReason.ACCOMPANIES
        )
        unit, names, hours = self._with_substitutes_joined(homes, list(excluded))
        jobs = {k: own for k, own in jobs_by_unit(unit).items() if k not in excluded}
        if homes.fixed:
            candidates = [OnDuty(k, int(homes.base[k]), hours[k], own) for k, own in jobs.items()]
            found = stationed_units(activity, candidates, names, self._layout.bases)
        else:
            found = roaming_units(activity, jobs, hours, names)
        found.excluded |= excluded
        found.regular.sort(key=lambda one: len(names) if one.vehicle is None else one.vehicle)
        rows = [row for one in found.regular if self._fits_the_cycle(one.hours) for row in self._rows_of(one, names)]
        if not homes.fixed:
            rows += self._pooled_shifts(found, rows)
        if Plan(tuple(rows)).unit_hours(self._cycle) * _MAX_WORKLOAD <= self._busy.sum():
            return []
        self._record_units(found, names, homes)
        self._record_calls(found, unit, names, roams=not homes.fixed)
        return rows

    def _with_substitutes_joined(
        self, homes: HomeBases, left_out: list[int]
    ) -> tuple[Ints, list[str], dict[int, DutyHours]]:
        """Return each call's unit, and each unit's name and hours. A unit has the number of its commonest vehicle."""
        activity = self._activity
        vehicle = np.where(np.isin(activity.vehicle, left_out), -1, activity.vehicle)
        substitutes = Substitutes(activity, vehicle, homes.base if homes.fixed else None, self._layout.distance)
        hours = self._hours(vehicle, homes.fixed, {})
        substitutes.join_renamed(hours)
        renamed = substitutes.unit.copy()
        hours = self._hours(renamed, homes.fixed, _unchanged(hours, vehicle, renamed))
        least = _SOMETIMES_THERE if homes.fixed else _OFTEN_THERE
        substitutes.join_spares(hours, {k for k, own in hours.items() if own.attendance >= least})
        hours = self._hours(substitutes.unit, homes.fixed, _unchanged(hours, renamed, substitutes.unit))
        names = [activity.names[substitutes.latest_name.get(k, k)] for k in range(len(activity.names))]
        return np.where(vehicle < 0, activity.vehicle, substitutes.unit), names, hours

    def _hours(self, unit: Ints, at_bases: bool, known: dict[int, DutyHours]) -> dict[int, DutyHours]:
        """Return each unit's hours. `unit` is by call, and the `known` hours are not worked out again."""
        fleet, jobs = self._fleet, jobs_by_unit(unit)
        least = 0.0 if at_bases else least_call_rate(fleet, jobs)
        return {k: known.get(k) or find_hours(fleet, own, max(call_rate(fleet, own), least)) for k, own in jobs.items()}

    def _fits_the_cycle(self, hours: DutyHours) -> bool:
        """Return whether a unit works on enough days of the week to have a row in this cycle."""
        return self._cycle > DAY or len(hours.days) >= _MIN_DAYS

    def _rows_of(self, unit: OnDuty, names: list[str]) -> list[Unit]:
        """Return a unit's rows: one, or one for each of its days if it works only part of a weekly cycle."""
        name, hours = "" if unit.vehicle is None else names[unit.vehicle], unit.hours
        base = "" if unit.base is None else self._layout.bases[unit.base]
        if self._cycle == DAY or len(hours.days) == 7:
            always = hours.start is None
            return [Unit(name, base, hours.start, 0 if always else hours.minutes, self._cycle > DAY and not always)]
        return [Unit(name, base, day * DAY + (hours.start or 0), hours.minutes) for day in hours.days]

    def _pooled_shifts(self, found: Findings, regular_rows: list[Unit]) -> list[Unit]:
        """Return shifts that bring the hours of a roaming fleet's regular units up to the whole fleet's."""
        others = [*found.pooled.values(), *(one.hours for one in found.regular if not self._fits_the_cycle(one.hours))]
        if not others:
            return []
        everyone = [*found.pooled.values(), *(one.hours for one in found.regular)]
        worked: Floats = (
            by_hour_of_cycle(np.sum([own.on_duty for own in everyone], axis=0), self._cycle) / self._covered
        )
        # Shifts that the calls do not show can be missing only where much of the fleet has no regular hours.
        is_much = sum(own.on_duty.sum() for own in others) > _MUCH_POOLED * sum(own.on_duty.sum() for own in everyone)
        if is_much and np.isfinite(waiting := self._activity.waited.mean()):
            worked = with_unseen_units(worked, self._busy, float(waiting))
        listed = Plan(tuple(regular_rows)).available_by_minute(self._cycle).reshape(-1, 60).mean(axis=1)
        spells = np.concatenate([own.spell_minutes for own in others])
        return shifts_matching(worked - listed, float(np.median(spells)) / 60 if len(spells) else 12)

    def _record_units(self, found: Findings, names: list[str], homes: HomeBases) -> None:
        """Record the number of units of each kind, their bases, and the doubts about their hours."""
        today = self._today
        today.roams |= not homes.fixed
        today.pooled += len(found.pooled)
        today.doubts += found.doubts
        calls_a_unit = len(self._activity.rows) / max(1, len(found.regular) + len(found.pooled))
        today.doubts.append(
            DoubtfulHours(DoubtReason.THIN_LOG, "", _HOURS_UNSEEN * len(found.regular) / calls_a_unit, Bias.TOO_FEW)
        )
        for one in found.regular:
            hours, days = one.hours, len(one.hours.days)
            name = self._layout.bases[one.base or 0] if one.vehicle is None else names[one.vehicle]
            if hours.doubtful_minutes >= 60:
                bias = Bias.TOO_MANY if hours.start is None else Bias.TOO_FEW
                today.doubts.append(DoubtfulHours(DoubtReason.FEW_CALLS, name, hours.doubtful_minutes / 60, bias))
            if days < 7 and self._cycle == DAY and (homes.fixed or self._fits_the_cycle(hours)):
                bias = Bias.TOO_MANY if self._fits_the_cycle(hours) else Bias.TOO_FEW
                today.doubts.append(
                    DoubtfulHours(DoubtReason.SOME_DAYS, name, hours.minutes / 60 * min(days, 7 - days) / 7, bias)
                )
            if one.vehicle is None:
                continue
            if self._fits_the_cycle(hours):
                today.named += 1
            if days < 7:
                today.some_days.append(name)
            if one.base is not None and homes.sure[one.vehicle]:
                today.home_bases[name] = one.base
            elif one.base is not None:
                today.unsure.append(name)

    def _record_calls(self, found: Findings, unit: Ints, names: list[str], roams: bool) -> None:
        """Record which row took each call, and what became of each vehicle's name."""
        today, activity = self._today, self._activity
        is_pooled = np.isin(unit, list(found.pooled))
        on_duty = np.where(is_pooled, unit, -1)
        for k, one in enumerate(found.regular):
            on_duty[one.jobs] = len(names) + k if one.vehicle is None else one.vehicle
        code_of = {name: code for code, name in enumerate(today.row_of_call.names)}
        today.row_of_call.code[activity.rows] = np.array([*(code_of[name] for name in names), -1])[unit]
        unit_of_name, units_on_duty = {}, set(np.unique(on_duty).tolist())
        for k, jobs in jobs_by_unit(activity.vehicle).items():
            name, mostly = activity.names[k], int(np.bincount(on_duty[jobs] + 1).argmax()) - 1
            own = k if k in units_on_duty else mostly
            unit_of_name[name.casefold()] = own
            if own >= len(names):
                today.pooled += 1
            elif own >= 0 and names[own] != name:
                today.substitutes[name] = names[own]
            elif own < 0:
                today.excluded[name] = (
                    found.excluded[int(np.bincount(unit[jobs][on_duty[jobs] < 0]).argmax())],
                    len(jobs),
                )
        answered: Bools = np.bincount(activity.incident, (on_duty >= 0) | (unit < 0)) > 0
        today.share_without_a_row += float((~answered).mean()) * len(unit) / len(today.row_of_call.code)
        passed_over = frozenset(
            name.casefold() for name, (why, _) in today.excluded.items() if why is ExclusionReason.PASSED_OVER
        )
        today.fleets.append(
            LoggedFleet(activity, self._unit_type, on_duty, is_pooled, unit_of_name, passed_over, roams)
        )
        unexplained = 24 * len(found.regular) * float((~answered).mean())  # hours, at the regular units' rate of calls
        today.doubts.append(
            DoubtfulHours(DoubtReason.CALLS_WITHOUT_A_ROW, "", _MAY_HAVE_BEEN_ON_DUTY * unexplained, Bias.TOO_FEW)
        )

    def _by_peaks(self, why: str) -> list[Unit]:
        """Return a unit at each base that answers its own area, and more if more were ever out at once."""
        activity, today = self._activity, self._today
        staffed = np.flatnonzero(staffed_stations(activity.distance, activity.drive[activity.sample]))
        if len(staffed):
            calls = np.bincount(activity.distance[staffed].argmin(axis=0), minlength=len(staffed))
            shares = calls / calls.sum() * len(activity.rows) / len(today.row_of_call.code)
            for base, share in zip(staffed.tolist(), shares.tolist(), strict=True):
                name = self._layout.bases[base]
                today.staffed_bases[name] = today.staffed_bases.get(name, 0.0) + share
        today.why_from_peaks, today.roams = today.why_from_peaks or why, True
        more = shifts_matching(units_needed(self._fleet, activity.waited == 1, self._cycle) - len(staffed), 24)
        return [*(Unit("", self._layout.bases[base]) for base in staffed.tolist()), *more]
