"""Decide which rows of a log to use, and find the places and durations that cannot be right."""

import math
from datetime import date

import numpy as np

from ....model.arrays import Bools
from ....model.inputs.instance import Places
from ...files import InputError, quoted
from ...nearness import TOO_FAR_KM
from .call_times import CallTimes
from .coordinates import nearest, on_the_globe
from .coverage import Coverage
from .duplicates import fill_places_within_incidents, find_duplicates, placeholders
from .incidents import have_stub_numbers, incidents_of
from .options import LogOptions
from .raw_log import RawLog
from .row_outcomes import DUPLICATE, FILTERED, NO_TIME, OTHER_DATES, RAGGED, STRAY, RowOutcomes

_SAME_POINT_DEGREES = 2e-5


def date_range_hours(options: LogOptions) -> tuple[float, float]:
    """Return the start of --since and the end of --until, in hours since 1970. Either may be infinite."""
    first = 24.0 * (options.since - date(1970, 1, 1)).days if options.since else -math.inf
    last = 24.0 * ((options.until - date(1970, 1, 1)).days + 1) if options.until else math.inf
    return first, last


def classify_rows(
    log: RawLog, times: CallTimes, coverage: Coverage, bases: Places | None, options: LogOptions
) -> RowOutcomes:
    """Return the outcome of every row, or raise `InputError` if none is left to use.

    This also blanks the places and the incident numbers in `log` that cannot be right.
    """
    row_outcomes, hours = RowOutcomes(log), times.local / 3600
    first, last = date_range_hours(options)
    row_outcomes.leave_out(log.ragged, RAGGED)
    row_outcomes.leave_out(~log.wanted, FILTERED)
    row_outcomes.leave_out(np.isnan(hours), NO_TIME)
    row_outcomes.leave_out((hours < first) | (hours >= last), OTHER_DATES)
    row_outcomes.leave_out(~coverage.holds(hours), STRAY)
    among = np.flatnonzero(row_outcomes.used)
    # A call with no coordinates has moved if its zone has.
    where = np.where(on_the_globe(log.place), log.place, np.nan)[:, among]
    if "zone" in log.labels:
        where = np.vstack([where, np.where(log.labels["zone"].code < 0, np.nan, log.labels["zone"].code)[among]])
    stubs = among[have_stub_numbers(log.incident[among], times.local[among] / 60, where)]
    log.incident[stubs], row_outcomes.stub_numbers = 0, len(stubs)
    unit = log.labels["unit"].code[among] if "unit" in log.labels else 0 * among
    incident = row_outcomes.incident[among] = incidents_of(log.incident[among], times.local[among] / 60, where, unit)
    faults = _bad_places(log, row_outcomes, bases, options)
    log.place[:, np.logical_or.reduce(list(faults.values()))] = np.nan
    log.place[:, among] = fill_places_within_incidents(log.place[:, among], incident)
    repeats = find_duplicates(log, times, among, incident, trust_rows=options.count == "dispatches")
    row_outcomes.leave_out(repeats.rows, DUPLICATE)
    row_outcomes.duplicates_without_unit = repeats.unnamed
    if "zone" in log.labels:
        row_outcomes.note_fault(log.labels["zone"].code < 0, "no place: a blank zone")
    else:
        for fault, rows in faults.items():
            row_outcomes.note_fault(rows & np.isnan(log.place[0]), f"no place: {fault}")
    if "available" in times.after:
        began = np.nan_to_num(times.after.get("dispatch", np.zeros(1)))
        row_outcomes.note_fault(times.after["available"] < began, "no duration: it is negative")
    if not row_outcomes.used.any():
        outcomes = "; ".join(f"{count:,} {outcome}" for outcome, count in row_outcomes.counts.items() if count)
        unread = (
            f" The first time is {quoted(log.examples['time'])}."
            if row_outcomes.counts.keys() & {NO_TIME, OTHER_DATES}
            else ""
        )
        raise InputError(
            [f"{options.name}: no row is left to use ({outcomes}).{unread} Check --where, the dates and the columns."]
        )
    return row_outcomes


def _bad_places(log: RawLog, row_outcomes: RowOutcomes, bases: Places | None, options: LogOptions) -> dict[str, Bools]:
    """Return the rows that have each kind of bad place. A row has at most one of these faults."""
    place, used = log.place, row_outcomes.used
    blank, good = np.isnan(place[0] + place[1]), on_the_globe(place)
    faults: dict[str, Bools] = {
        "blank or unreadable coordinates": blank,
        "coordinates 0,0": (place[0] == 0) & (place[1] == 0),
    }
    faults["coordinates that are not degrees"] = ~good & ~blank & place.any(axis=0)
    row_outcomes.placeholders = placeholders(np.where(good, place, np.nan)[:, used], row_outcomes.incident[used])
    for point in (*row_outcomes.placeholders, *(complex(*point) for point in options.placeholders)):
        there = good & (np.abs(place - [[point.real], [point.imag]]) < _SAME_POINT_DEGREES).all(axis=0)
        faults["a placeholder position"] = there | faults.get("a placeholder position", False)
        good = good & ~there
    far, limit = _far_outliers(log, used & good, bases, options)
    if options.max_km and "zone" not in log.labels:
        row_outcomes.leave_out(far, f"dropped: far outlier, over {limit:.3g} km from every base (--max-km)")
    return faults | {f"a far outlier, over {limit:.3g} km from every base": far}


def _far_outliers(log: RawLog, among: Bools, bases: Places | None, options: LogOptions) -> tuple[Bools, float]:
    """Return which calls are several times as far from a base as nearly all others, and that limit in km.

    Raises `InputError` if most calls are far from every base.
    """
    far = np.zeros(len(among), bool)
    if bases is None or np.isnan(bases.lat).all() or not among.any():
        return far, np.inf
    km = nearest(bases, log.place[:, among])[0]
    if np.median(km) > TOO_FAR_KM and options.max_km is None:
        lat, lon = np.median(log.place[:, among], axis=1)
        places = (
            f"They are near {lat:.2f}, {lon:.2f}, and the bases near {np.nanmedian(bases.lat):.2f}, "
            f"{np.nanmedian(bases.lon):.2f}."
        )
        remedy = (
            f"Check {'--crs, and ' if options.crs else ''}that latitude and longitude are not swapped, "
            "here or in the list of bases."
        )
        raise InputError([f"{options.name}: most calls are over {TOO_FAR_KM:g} km from every base. {places} {remedy}"])
    limit = options.max_km or max(10.0, 5 * float(np.quantile(km[km <= TOO_FAR_KM], 0.9)))
    far[among] = km > limit
    return far, limit
