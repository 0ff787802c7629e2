"""The steps of an import. It works out the instance, and writes nothing."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...model.arrays import Floats, Ints
from ...model.distances import distances_km
from ...model.inputs.instance import Places
from ...model.inputs.plan import Plan
from ...model.inputs.settings import Target
from ..files import Problems
from .backtest_calls import Logged, settings_of
from .fit import (
    Draft,
    Learnt,
    Matching,
    Tiers,
    drive_ratios,
    find_rates,
    find_tiers,
    grid_atoms,
    held_out,
    learn,
    logged_drives,
    pooled_timing,
    with_districts,
    with_todays_standards,
    zone_atoms,
)
from .initial_travel import MINUTES_PER_KM, check_travel_options, given_plan, starting_drives
from .log import Calls, Reading, nearest, read_calls, responses_of, surge_days
from .plan import Evidence, Ground, Today, faults_of, infer_plan
from .request import Request
from .stations import bases_of, read_stations

_RESPONSE_MINUTES, _SERVICE_LEVEL = 10.0, 0.9
_CELL_SHARE = 0.3
# Today's service is learnt from the log's last year. Of a large log, fewer weeks will do.
_MOST_DAYS, _FEWEST_DAYS, _ENOUGH_CALLS = 364, 56, 100_000


@dataclass(frozen=True)
class Trial:
    """What the backtest needs."""

    draft: Draft  # fitted without the days that are held out
    logged: Logged
    days: Ints  # that are compared
    held_out: bool  # not if the log is too short to spare any, or the drives were not fitted


@dataclass(frozen=True)
class Imported:
    request: Request
    reading: Reading
    stations: pd.DataFrame
    station_note: str
    tiers: Tiers
    recent: Calls
    surges: Ints  # days among them that are left out of the check
    inferred: Today | None  # the plan that the log shows, even if another was given. None if it shows nothing
    learnt: Learnt
    trial: Trial
    matching: Matching
    plan_faults: tuple[str, ...] = ()  # a clause for each way in which a given plan does not fit the log
    fitted_under_inferred: bool = False  # because of those faults, the drives were not fitted under the given plan

    @property
    def draft(self) -> Draft:
        return self.learnt.draft

    @property
    def today(self) -> Today | None:
        """The inferred plan, if it is the one that the instance has."""
        return None if self.request.plan else self.inferred


def import_calls(request: Request) -> Imported:
    problems = Problems()
    check_travel_options(request, problems)
    stations, station_note = read_stations(request, problems)
    reading = read_calls(request.log, bases_of(stations), True, bool(request.travel), problems)
    tiers = find_tiers(reading, request)
    start = _first_draft(reading, stations, tiers, request)

    rows, recent = _recent(reading.calls)
    atom = start.atoms.of_call[rows]
    today = _inferred(start, recent, atom, tiers)
    given = given_plan(request.plan, start.bases, reading.calls, tiers, request) if request.plan else None
    faults = faults_of(given, today, start.bases.names) if given and today else []
    if today:  # from here on, a stand-in goes by the name of the unit that it worked as
        recent = _with_units_renamed(recent, today, given)
    plan, set_off_from = given or (today.plan if today else None), today.set_off_from if today else {}
    # Drives that were fitted under a wrong fleet would make up for it, and hide it from the backtest.
    fitted_under_inferred = bool(faults and today and (today.answering or not today.why_hours_are_guessed))
    if given and not fitted_under_inferred:
        set_off_from = _sole_bases(given, start.bases, set_off_from)
    start = replace(start, plan=(today.plan if today and fitted_under_inferred else plan) or None)

    learnt, surges = learn(start, recent, tiers, set_off_from, request), surge_days(recent)
    ordinary = np.setdiff1d(recent.coverage.days, surges)
    later = held_out(ordinary)
    on_trial = _without(later, learnt, start, recent, tiers, set_off_from, request)
    learnt = replace(learnt, draft=replace(learnt.draft, plan=plan or None))
    logged = Logged(recent, atom, tiers.priority_of(recent), settings_of(reading, request.log))
    trial = (
        Trial(replace(on_trial, plan=plan), logged, later, True)
        if on_trial
        else Trial(learnt.draft, logged, ordinary, False)
    )
    learnt, matching = with_todays_standards(learnt, request)
    return Imported(
        request,
        reading,
        stations,
        station_note,
        tiers,
        recent,
        surges,
        today,
        learnt,
        trial,
        matching,
        tuple(faults),
        fitted_under_inferred,
    )


def _with_units_renamed(calls: Calls, today: Today, given: Plan | None) -> Calls:
    """Give each call the name of the row that took it. A given plan may know that row by any of its vehicles."""
    if "unit" not in calls.labels:
        return calls
    names, planned = list(today.row_of_call.names), {unit.name.casefold() for unit in given or ()}
    for vehicle, row in today.stand_ins.items():
        if vehicle.casefold() in planned and row.casefold() not in planned and row in names:
            one, other = names.index(vehicle), names.index(row)
            names[one], names[other] = row, vehicle
            planned.add(row.casefold())
    return replace(calls, labels=calls.labels | {"unit": replace(today.row_of_call, names=tuple(names))})


def _first_draft(reading: Reading, stations: pd.DataFrame, tiers: Tiers, request: Request) -> Draft:
    """With its places and its demand, which come from the whole log."""
    calls, bases = reading.calls, bases_of(stations)
    atoms = (
        zone_atoms(calls)
        if "zone" in reading.headings
        else grid_atoms(calls.place, request.grid_km, _coarsest_km(calls, bases, request))
    )
    if "district" in reading.headings:
        atoms = with_districts(atoms, calls.label("district"))
    drives = starting_drives(atoms, bases, request)
    shortest = float(drives.travel(bases, atoms.places).at(0).min(axis=0) @ atoms.shares)
    level = _SERVICE_LEVEL if request.service_level is None else request.service_level
    name = request.name or request.log.files[0].name.removesuffix(".gz").rsplit(".", 1)[0]
    return Draft(
        name="".join(filter(str.isprintable, name)),
        atoms=atoms,
        bases=bases,
        rates=find_rates(calls, atoms, request.cycle_minutes // 60, request.log.name),
        drives=drives,
        timing=pooled_timing(_recent(calls)[1], shortest, request),
        handling_minutes=0.0,
        priorities=(),
        shares=tiers.shares(calls).round(5).clip(1e-5),
        unit_types=tiers.unit_types,
        plan=None,
        target=Target(response_minutes=request.response_minutes or _RESPONSE_MINUTES, service_level=level),
    )


def _coarsest_km(calls: Calls, bases: Places, request: Request) -> float:
    """For a cell: small beside the drive that the standards will allow, and beside the gaps between bases."""
    minutes = request.response_minutes or _RESPONSE_MINUTES
    if request.wants_todays_standards and not request.response_minutes and np.isfinite(calls.response).any():
        minutes = float(np.clip(np.nanquantile(calls.response, 0.9), minutes / 2, minutes))
    gap = np.median(nearest(bases, bases.points, rank=2)[0]) or math.inf
    return min(_CELL_SHARE * minutes / (request.minutes_per_km or MINUTES_PER_KM), max(1.0, _CELL_SHARE * float(gap)))


def _recent(calls: Calls) -> tuple[Ints, Calls]:
    """And their rows."""
    days = calls.coverage.days
    enough = (
        int((days >= calls.day[-min(len(calls), _ENOUGH_CALLS)]).sum()) if len(calls) > _ENOUGH_CALLS else len(days)
    )
    first = days[-min(len(days), int(np.clip(enough, _FEWEST_DAYS, _MOST_DAYS)))]
    if not (calls.day >= first).any():  # --where has kept only earlier rows
        first = days[0]
    rows = np.flatnonzero(calls.day >= first)
    return rows, calls.take(rows, calls.coverage.between(24.0 * first))


def _inferred(start: Draft, calls: Calls, atom: Ints, tiers: Tiers) -> Today | None:
    if not (calls.label("unit").present or np.isfinite(calls.busy).any() or np.isfinite(calls.response).any()):
        return None
    matrix, timing = start.drives.matrix, start.timing
    ground = Ground(
        start.bases.names,
        start.bases.capacity,
        matrix.at(0) if matrix else start.drives.lengths(start.bases, start.atoms.places),
    )

    def distances(rows: Ints) -> Floats:
        if matrix or np.isnan(calls.place[0, rows]).any():
            return ground.distance[:, atom[rows]]
        if routes := start.drives.routes:
            return routes.roads.minutes(start.bases.points, calls.place[:, rows])
        return distances_km(start.bases.points, calls.place[:, rows])

    drives, priority = logged_drives(calls, timing.turnout.value), tiers.priority_of(calls)
    drives = drives / drive_ratios(drives, priority, len(tiers.priorities))[priority]
    usual_busy = timing.on_scene.value + timing.drive.value
    waited = responses_of(calls, None, None, start.cycle_minutes, usual_busy).waited
    evidence = Evidence(atom, tiers.unit_type_of(calls), drives, waited, distances, usual_busy)
    return infer_plan(calls, evidence, ground, tiers.unit_types, start.cycle_minutes)


def _sole_bases(plan: Plan, bases: Places, inferred: dict[str, int]) -> dict[str, int]:
    """Return the base of each unit that has only one in the plan, and the `inferred` bases of other units."""
    names = Counter(name for name, _ in {(unit.name, unit.base) for unit in plan})
    sole = {unit.name: bases.index[unit.base] for unit in plan if names[unit.name] == 1}
    folded = {name.casefold() for name in sole}
    return {name: base for name, base in inferred.items() if name.casefold() not in folded} | sole


def _without(
    days: Ints, learnt: Learnt, start: Draft, calls: Calls, tiers: Tiers, set_off_from: dict[str, int], request: Request
) -> Draft | None:
    """The same fit without some days. None if the others cannot give it, or those have no response to check."""
    earlier = calls.on_days(np.setdiff1d(calls.coverage.days, days))
    if not len(earlier) or not np.isfinite(calls.on_days(days).response).any():
        return None
    if not learnt.draft.drives.is_fitted:  # no response has shaped it, so all days can test it
        return None
    found = learn(start, earlier, tiers, set_off_from, request)
    return None if found.refusal else found.draft
