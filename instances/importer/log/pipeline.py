"""Read a log, step by step, into its calls and the notes on how they were found."""

from dataclasses import dataclass, replace

import numpy as np

from ....model.arrays import Floats
from ....model.inputs.instance import Places
from ...files import InputError, Problems, column_key, listed, quoted
from ...nearness import places_astray
from .arrival_checks import arrival_warnings
from .call_times import read_call_times
from .calls import Calls, calls_of
from .coverage import find_coverage
from .data_checks import data_warnings
from .options import LogOptions
from .raw_log import RawLog, read_log
from .row_checks import classify_rows, date_range_hours
from .row_outcomes import RowOutcomes
from .surges import dates_of
from .vehicle_counts import holds_counts
from .zone_assignment import with_zones
from .zones import Zones, open_zones, read_zones


@dataclass(frozen=True)
class ParsedLog:
    """A log's calls, and all that the notes need to say about how they were read."""

    dispatches: Calls
    calls: Calls  # those that --count counts
    headings: dict[str, str]  # by role, of the columns that are used
    unused: list[str]
    unused_stamps: list[str]
    where: list[str]
    row_outcomes: RowOutcomes
    time_notes: list[str]
    name_notes: list[str]
    place_notes: list[str]
    warnings: list[str]
    zones: Zones | None


def read_calls(
    options: LogOptions, known: Places, bases_known: bool, zones_known: bool, problems: Problems
) -> ParsedLog:
    """Read a log into its calls, or raise `InputError`.

    The calls should be near the `known` places. If those are the bases, as `bases_known` says, a call far from all of
    them is misplaced. With `zones_known`, the travel to each zone is known, so the log needs no coordinates.
    """
    points = open_zones(options, known, problems)
    log_options = options
    if points and column_key(options.columns.get("district", "-")) in points.table:  # the log need not have it too
        columns = dict(options.columns)
        log_options = replace(
            options, earlier_columns=options.earlier_columns | {"district": columns.pop("district")}, columns=columns
        )
    log = read_log(log_options, known, not (zones_known or options.zones), problems)
    if "incident" not in log.headings and options.count == "incidents":
        remedy = "Name its column with --incident."
        raise InputError([f"{options.name}: --count incidents needs the incident's number. {remedy}"])
    times = read_call_times(log, options)
    log.stamps.clear()  # they are most of the memory
    coverage = find_coverage(_hours_in_date_range(times.local / 3600, log, options)).between(*date_range_hours(options))
    row_outcomes = classify_rows(log, times, coverage, known if bases_known else None, options)
    dispatches = calls_of(log, times, np.flatnonzero(row_outcomes.used), row_outcomes.incident, coverage)
    headings = {role: heading for role, heading in log.headings.items() if role not in times.unused}
    count_warnings = []
    is_found_unasked = "unit" in headings and "unit" not in options.earlier_columns | options.columns
    if is_found_unasked and holds_counts(dispatches, headings["unit"]):
        count_warnings.append(
            f"Column {quoted(headings.pop('unit'))} holds small whole numbers, with one row for each call, so it "
            "is taken as a count of vehicles and is not used. If they are the units' names, name it with --unit."
        )
        dispatches = replace(dispatches, labels={k: own for k, own in dispatches.labels.items() if k != "unit"})
    name_notes = [
        f"In {quoted(headings[role])}, names that differ only in letter case are one name. So {listed(names)} "
        "take the spelling that most rows have."
        for role, names in log.respelt.items()
        if names and role in headings
    ]
    warnings = [
        *log.warnings,
        *times.warnings,
        *count_warnings,
        *arrival_warnings(dispatches),
        *data_warnings(log, row_outcomes, dispatches, options, any("--timezone" in text for text in times.warnings)),
    ]
    zones = read_zones(points, dispatches.label("zone").present, options, problems) if points else None
    if zones:
        _refuse_zones_astray(zones, dispatches, known)
        dispatches = with_zones(dispatches, zones, zones_known and bases_known, warnings)
        headings |= {role: f"from {zones.path.name}" for role in dispatches.labels if role not in headings}
    _require_places(dispatches, log, options)
    if bases_known and (astray := places_astray(known.names, known.points, dispatches.place)):
        warnings.append(f"These bases are far from every call: {astray}. Correct their coordinates, or remove them.")
    counted = dispatches.take(dispatches.first) if options.count == "incidents" else dispatches
    return ParsedLog(
        dispatches,
        counted,
        headings,
        log.unused,
        log.unused_stamps,
        log.where,
        row_outcomes,
        times.notes,
        name_notes,
        [*log.place_notes, *(points.notes if points else ())],
        warnings,
        zones,
    )


def _hours_in_date_range(hours: Floats, log: RawLog, options: LogOptions) -> Floats:
    """Return the times of all rows between --since and --until, whether or not --where keeps them."""
    first, last = date_range_hours(options)
    if not np.isfinite(hours).any():
        message = f"{quoted(log.examples['time'])} is not a real date and time, nor is any other. Check --dates."
        raise InputError([f"{options.name}, column {log.headings['time']}: {message}"])
    if not ((hours >= first) & (hours < last)).any():
        span = " to ".join(dates_of(np.array([np.nanmin(hours), np.nanmax(hours)], np.int64) // 24))
        raise InputError([f"{options.name}: no call is between --since and --until. The log runs from {span}."])
    return np.asarray(hours[(hours >= first) & (hours < last)])


def _refuse_zones_astray(zones: Zones, calls: Calls, known: Places) -> None:
    """Raise `InputError` if a zone that the log names is far from every known place."""
    rows = np.unique(zones.rows_named(calls.label("zone").spelt_as(zones.names)))
    rows = rows[rows >= 0]
    if astray := places_astray([zones.names[row] for row in rows], zones.centres[:, rows], known.points):
        raise InputError([f"{zones.path}: these zones are far from every base: {astray}. Correct their coordinates."])


def _require_places(calls: Calls, log: RawLog, options: LogOptions) -> None:
    """Raise `InputError` if no call has a zone or coordinates that can be used."""
    if "zone" in calls.labels:
        role, has_places = "zone", bool(calls.label("zone").present)
    else:
        role = "location" if "location" in log.headings else "lat"
        has_places = bool(np.isfinite(calls.place[0]).any())
    if not has_places:
        cells = ", ".join(quoted(log.examples[own]) for own in (role, "lon") if own in log.examples)
        remedy = "Check --lat and --lon, which may be swapped, or --location." if role != "zone" else "Check --zone."
        where = f"{options.name}, column {log.headings.get(role, role)}"
        raise InputError([f"{where}: no call has a place that can be used. The first is {cells}. {remedy}"])
