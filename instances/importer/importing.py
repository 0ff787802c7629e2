"""The steps of an import. They work out the instance, and write nothing."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...model.arrays import Floats, Ints
from ...model.distances import distances_km
from ...model.inputs.instance import Places
from ...model.inputs.plan import Plan
from ...model.inputs.routes import mean_from_nearest, with_stand_ins
from ...model.inputs.settings import Target
from ..files import Problems
from .backtest_calls import BacktestCalls, settings_of
from .fit import (
    Draft,
    ServiceFit,
    StandardsMatch,
    Tiers,
    drive_ratios,
    find_rates,
    find_tiers,
    fit_service,
    grid_atoms,
    held_out,
    logged_drives,
    pooled_timing,
    with_districts,
    with_todays_standards,
    zone_atoms,
)
from .initial_travel import MINUTES_PER_KM, check_travel_options, initial_travel_model
from .log import Calls, ParsedLog, nearest, read_calls, responses_of, surge_days
from .plan import BaseLayout, CallDetails, InferredPlan, find_plan_mismatches, infer_plan
from .request import Request
from .stations import bases_of, read_stations
from .user_plan import read_user_plan

_RESPONSE_MINUTES, _SERVICE_LEVEL = 10.0, 0.9
_CELL_SHARE = 0.3
# Today's service is fitted to the log's last year. Of a large log, fewer weeks will do.
_MAX_DAYS, _MIN_DAYS, _ENOUGH_CALLS = 364, 56, 100_000


@dataclass(frozen=True)
class BacktestInputs:
    """What the backtest needs, to check an import's model against its log."""

    draft: Draft  # fitted without the days that are held out
    logged: BacktestCalls
    days: Ints  # the days on which the model is compared with the log
    held_out: bool  # False if the log is too short to spare any days, or the drives were not fitted


@dataclass(frozen=True)
class Imported:
    """All that an import has worked out, from which its files and notes are written."""

    request: Request
    parsed_log: ParsedLog
    stations: pd.DataFrame
    station_note: str
    tiers: Tiers
    recent: Calls
    surges: Ints  # the days of the recent calls that are left out of the check
    inferred: InferredPlan | None  # the plan that the log shows, even if another was given. None if it shows nothing
    service_fit: ServiceFit
    trial: BacktestInputs
    matching: StandardsMatch
    plan_mismatches: tuple[str, ...] = ()  # a clause for each way in which a given plan does not fit the log
    # The drives were not fitted under the given plan, because it does not fit the log.
    fitted_under_inferred: bool = False

    @property
    def draft(self) -> Draft:
        return self.service_fit.draft

    @property
    def today(self) -> InferredPlan | None:
        """The inferred plan, if it is the one that the instance has."""
        return None if self.request.plan else self.inferred


def import_calls(request: Request) -> Imported:
    """Read a log, infer today's plan, and fit the rest of an instance. Raises `InputError` for unusable input."""
    problems = Problems()
    check_travel_options(request, problems)
    stations, station_note = read_stations(request, problems)
    parsed_log = read_calls(request.log, bases_of(stations), True, bool(request.travel), problems)
    tiers = find_tiers(parsed_log, request)
    start = _first_draft(parsed_log, stations, tiers, request)

    rows, recent = _recent_calls(parsed_log.calls)
    atom = start.atoms.of_call[rows]
    today = _infer_todays_plan(start, recent, atom, tiers)
    given = read_user_plan(request.plan, start.bases, parsed_log.calls, tiers, request) if request.plan else None
    mismatches = find_plan_mismatches(given, today, start.bases.names) if given and today else []
    if today:  # from here on, a substitute vehicle goes by the name of the unit that it worked as
        recent = _with_units_renamed(recent, today, given)
    plan = given or (today.plan if today else None)
    home_bases = today.home_bases if today else {}
    # Drives that were fitted under a wrong fleet would make up for it, and hide it from the backtest.
    inferred_is_reliable = today is not None and bool(today.staffed_bases or not today.why_hours_are_guessed)
    fitted_under_inferred = bool(mismatches and inferred_is_reliable)
    if given and not fitted_under_inferred:
        home_bases = _sole_bases(given, start.bases, home_bases)
    start = replace(start, plan=(today.plan if today and fitted_under_inferred else plan) or None)

    service_fit, surges = fit_service(start, recent, tiers, home_bases, request), surge_days(recent)
    ordinary = np.setdiff1d(recent.coverage.days, surges)
    held_out_days = held_out(ordinary)
    held_out_draft = _fit_without_days(held_out_days, service_fit, start, recent, tiers, home_bases, request)
    service_fit = replace(service_fit, draft=replace(service_fit.draft, plan=plan or None))
    logged = BacktestCalls(recent, atom, tiers.priority_of(recent), settings_of(parsed_log, request.log))
    trial = (
        BacktestInputs(replace(held_out_draft, plan=plan), logged, held_out_days, True)
        if held_out_draft
        else BacktestInputs(service_fit.draft, logged, ordinary, False)
    )
    service_fit, matching = with_todays_standards(service_fit, request)
    return Imported(
        request,
        parsed_log,
        stations,
        station_note,
        tiers,
        recent,
        surges,
        today,
        service_fit,
        trial,
        matching,
        tuple(mismatches),
        fitted_under_inferred,
    )


def _with_units_renamed(calls: Calls, today: InferredPlan, given: Plan | None) -> Calls:
    """Give each call the name of the row that took it. A given plan may know that row by any of its vehicles."""
    if "unit" not in calls.labels:
        return calls
    names, planned = list(today.row_of_call.names), {unit.name.casefold() for unit in given or ()}
    for vehicle, row in today.substitutes.items():
        if vehicle.casefold() in planned and row.casefold() not in planned and row in names:
            one, other = names.index(vehicle), names.index(row)
            names[one], names[other] = row, vehicle
            planned.add(row.casefold())
    return replace(calls, labels=calls.labels | {"unit": replace(today.row_of_call, names=tuple(names))})


def _first_draft(parsed_log: ParsedLog, stations: pd.DataFrame, tiers: Tiers, request: Request) -> Draft:
    """Return a draft with its places and its demand, which come from the whole log, and its starting drives."""
    calls, bases = parsed_log.calls, bases_of(stations)
    atoms = (
        zone_atoms(calls)
        if "zone" in parsed_log.headings
        else grid_atoms(calls.place, request.grid_km, _coarsest_km(calls, bases, request))
    )
    if "district" in parsed_log.headings:
        atoms = with_districts(atoms, calls.label("district"))
    drives = initial_travel_model(atoms, bases, request)
    shortest = mean_from_nearest(drives.travel(bases, atoms.places).at(0), atoms.shares)
    level = _SERVICE_LEVEL if request.service_level is None else request.service_level
    name = request.name or request.log.files[0].name.removesuffix(".gz").rsplit(".", 1)[0]
    return Draft(
        name="".join(filter(str.isprintable, name)),
        atoms=atoms,
        bases=bases,
        rates=find_rates(calls, atoms, request.cycle_minutes // 60, request.log.name),
        drives=drives,
        timing=pooled_timing(_recent_calls(calls)[1], shortest, request),
        handling_minutes=0.0,
        priorities=(),
        shares=tiers.shares(calls).round(5).clip(1e-5),
        unit_types=tiers.unit_types,
        plan=None,
        target=Target(response_minutes=request.response_minutes or _RESPONSE_MINUTES, service_level=level),
    )


def _coarsest_km(calls: Calls, bases: Places, request: Request) -> float:
    """Return the widest cell to use: small beside the drive that standards allow, and the gaps between bases."""
    minutes = request.response_minutes or _RESPONSE_MINUTES
    if request.wants_todays_standards and not request.response_minutes and np.isfinite(calls.response).any():
        minutes = float(np.clip(np.nanquantile(calls.response, 0.9), minutes / 2, minutes))
    gap = np.median(nearest(bases, bases.points, rank=2)[0]) or math.inf
    return min(_CELL_SHARE * minutes / (request.minutes_per_km or MINUTES_PER_KM), max(1.0, _CELL_SHARE * float(gap)))


def _recent_calls(calls: Calls) -> tuple[Ints, Calls]:
    """Return the row numbers and calls of the latest 8 to 52 weeks."""
    days = calls.coverage.days
    days_needed = len(days)
    if len(calls) > _ENOUGH_CALLS:
        days_needed = int((days >= calls.day[-_ENOUGH_CALLS]).sum())
    days_used = min(len(days), int(np.clip(days_needed, _MIN_DAYS, _MAX_DAYS)))
    first = days[-days_used]
    if not (calls.day >= first).any():  # --where has kept only earlier rows
        first = days[0]
    rows = np.flatnonzero(calls.day >= first)
    return rows, calls.take(rows, calls.coverage.between(24.0 * first))


def _infer_todays_plan(start: Draft, calls: Calls, atom: Ints, tiers: Tiers) -> InferredPlan | None:
    """Infer today's plan from the calls. Return None if the log shows nothing of the units' activity."""
    if not (calls.label("unit").present or np.isfinite(calls.busy).any() or np.isfinite(calls.response).any()):
        return None
    matrix, timing = start.drives.matrix, start.timing
    layout = BaseLayout(
        start.bases.names,
        start.bases.capacity,
        with_stand_ins(matrix.at(0) if matrix else start.drives.lengths(start.bases, start.atoms.places)),
    )

    def distances(rows: Ints) -> Floats:
        if matrix or np.isnan(calls.place[0, rows]).any():
            return layout.distance[:, atom[rows]]
        if routes := start.drives.routes:
            return with_stand_ins(routes.roads.minutes(start.bases.points, calls.place[:, rows]))
        return distances_km(start.bases.points, calls.place[:, rows])

    drives, priority = logged_drives(calls, timing.turnout.value), tiers.priority_of(calls)
    drives = drives / drive_ratios(drives, priority, len(tiers.priorities))[priority]
    usual_busy = timing.on_scene.value + timing.drive.value
    waited = responses_of(calls, None, None, start.cycle_minutes, usual_busy).waited
    details = CallDetails(atom, tiers.unit_type_of(calls), drives, waited, distances, usual_busy)
    return infer_plan(calls, details, layout, tiers.unit_types, start.cycle_minutes)


def _sole_bases(plan: Plan, bases: Places, inferred: dict[str, int]) -> dict[str, int]:
    """Return the base of each unit that has only one in the plan, and the `inferred` bases of other units."""
    names = Counter(name for name, _ in {(unit.name, unit.base) for unit in plan})
    sole = {unit.name: bases.index[unit.base] for unit in plan if names[unit.name] == 1}
    folded = {name.casefold() for name in sole}
    return {name: base for name, base in inferred.items() if name.casefold() not in folded} | sole


def _fit_without_days(
    days: Ints,
    service_fit: ServiceFit,
    start: Draft,
    calls: Calls,
    tiers: Tiers,
    home_bases: dict[str, int],
    request: Request,
) -> Draft | None:
    """Repeat the fit without some days, so that those days can test it.

    Return None if the other days cannot give a fit, or these have no response to check.
    """
    earlier = calls.on_days(np.setdiff1d(calls.coverage.days, days))
    if not len(earlier) or not np.isfinite(calls.on_days(days).response).any():
        return None
    if not service_fit.draft.drives.is_fitted:  # no response has shaped it, so all days can test it
        return None
    found = fit_service(start, earlier, tiers, home_bases, request)
    return None if found.refusal else found.draft
