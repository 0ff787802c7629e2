"""Work out when each call came and when its later stamps were, on the local clock.

This settles the order of day and month, the time zone, and the date of a stamp that has only a time of day.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....model.arrays import Floats
from ...files import InputError, listed, quoted
from .durations import START_WORDS, start_of, stated_start
from .headings import TRANSPORT
from .notations import DAY_SECONDS
from .options import LogOptions
from .raw_log import RawLog
from .sentinel_times import at_midnight, timed_out
from .time_zones import as_written, converted, offsets_of
from .timestamps import (
    BLANK,
    CLOCK_ONLY,
    DATE_ONLY,
    DAY_FIRST,
    DURATION,
    FORM,
    FULL,
    MONTH_FIRST,
    UNIX,
    UNREADABLE,
    ZONE,
)

_LONGEST_OVERNIGHT = DAY_SECONDS / 2  # a stamp that would be later than this on the next day is just wrong
_DATES_ALONE = 0.9  # the share of calls at one or two times of day, from which they are not times at all


@dataclass(frozen=True)
class CallTimes:
    """The times of every row of a log, and what to tell the user about how they were read."""

    local: Floats  # when each call came, in seconds since 1970 on the local clock
    after: dict[str, Floats]  # by role: the minutes from the call to that stamp
    notes: list[str]
    warnings: list[str]
    unused: list[str]  # roles whose columns were not needed, or hold no timestamps


def read_call_times(log: RawLog, options: LogOptions) -> CallTimes:
    """Interpret a log's stamps. Raises `InputError` if they do not give each call a date and a time of day."""
    stamps, where = dict(log.stamps), f"{options.name}, column {log.headings['time']}"
    date, form = stamps.pop("date", None), stamps["time"][FORM]
    needs_date = bool((form == CLOCK_ONLY).sum() > np.isin(form, (FULL, UNIX)).sum())
    _require_stamps(log, form, needs_date, date, where)
    order, notes = _date_order([*stamps.values(), *([date] if needs_date and date is not None else [])], options, where)
    written = np.where(form != CLOCK_ONLY, stamps["time"][order], np.nan)  # spreadsheets drop 00:00 from a date
    if needs_date and date is not None:
        written = np.where(
            form == CLOCK_ONLY, date[order] // DAY_SECONDS * DAY_SECONDS + stamps["time"][order], written
        )
    _refuse_dates_alone(log, written, where)
    zones = stamps.pop("time")[ZONE]
    after: dict[str, Floats] = {}
    unused, warnings = [] if needs_date else ["date"], []
    if not needs_date and options.columns.get("date", "none").casefold() != "none":
        warnings.append(f"--date is not used, since column {quoted(log.headings['time'])} has dates of its own.")
    for role, other in stamps.items():
        if (other[FORM] == DURATION).any():
            after[role] = _after_a_duration(log.headings[role], role, other[MONTH_FIRST] / 60, after, notes, warnings)
        elif (minutes := _minutes_after(other, order, written, offsets_of(zones))) is not None:
            after[role] = minutes
            blanks = at_midnight(other[order] % DAY_SECONDS) & (written % DAY_SECONDS > 0)
            minutes[blanks] = np.nan
            if blanks.any():
                notes.append(f"{blanks.sum():,} stamps of 00:00 in {quoted(log.headings[role])} are taken as blanks.")
        elif role == TRANSPORT:  # no figure needs it, so there is nothing to warn of
            unused.append(role)
        else:
            unused.append(role)
            remedy = f"Name another with --{role}, or pass --{role} none."
            warnings.append(
                f"Column {quoted(log.headings[role])} holds few or no timestamps, so it is not used. {remedy}"
            )
    warnings += _without_timeouts(after)
    if options.time_zone:
        local = converted(written, zones, options.time_zone)
    else:
        local = as_written(written, zones, bool((form == UNIX).mean() > 0.5), was_asked=options.timezone is not None)
    warnings += filter(None, [local.warning])
    times = _with_clocks_filled_in(local.seconds, written, after, warnings)
    return CallTimes(*times, [*notes, local.note], warnings, unused)


def _after_a_duration(
    heading: str, role: str, minutes: Floats, after: dict[str, Floats], notes: list[str], warnings: list[str]
) -> Floats:
    """Return the minutes from each call to the end of a duration, and say what it was taken to be counted from."""
    start = start_of(heading, role, after)
    told = (
        f"Column {quoted(heading)} holds durations, with a median of {np.nanmedian(minutes):.1f} minutes. They are "
        f"counted from {START_WORDS[start]}."
    )
    if role == "arrival" and not stated_start(heading, role) and np.nan_to_num(after.get("dispatch", 0)).any():
        warnings.append(f"{told} If they count from dispatch, rename the column 'Dispatch to arrival'.")
    else:
        notes.append(told)
    return np.where(minutes >= 0, minutes + after.get(start, 0), np.nan)


def _without_timeouts(after: dict[str, Floats]) -> Iterator[str]:
    """Blank the times of clearing that a timer seems to have written, and yield a warning about them."""
    if "available" not in after:
        return
    for since, began in (("call", 0), ("dispatch", after.get("dispatch", 0))):
        minutes = after["available"] - began
        if (rows := timed_out(minutes)).any():
            after["available"][rows] = np.nan
            yield (
                f"{rows.sum():,} rows clear exactly {minutes[rows][0]:,.0f} minutes after their {since}, as if a timer "
                "had closed them. They are taken to last as long as the others. If that is wrong, correct the "
                "time on scene in instance.toml."
            )


def _require_stamps(log: RawLog, form: Floats, needs_date: bool, date: Floats | None, where: str) -> None:
    """Raise `InputError` if the calls' times lack their dates, or none can be read."""
    example = quoted(log.examples["time"])
    if needs_date and (date is None or not np.isfinite(date[[MONTH_FIRST, DAY_FIRST]]).any()):
        unread = (
            f" Column {quoted(log.headings['date'])} has {quoted(log.examples['date'])}, which is no date."
            if "date" in log.headings
            else ""
        )
        remedy = "Export the log with a column of dates such as 2024-03-01, or with columns Day, Month and Year."
        if likely := [*log.unused_dates, *log.unused_stamps]:
            remedy = f"Name the column of dates with --date: perhaps {listed(likely, 4)}."
        raise InputError([f"{where}: these are times of day without dates, such as {example}.{unread} {remedy}"])
    if np.isin(form, (BLANK, UNREADABLE)).all():
        others = (
            f"--time: {listed(log.unused_stamps)} hold timestamps" if log.unused_stamps else "--time, if there is one"
        )
        raise InputError(
            [
                f"{where}: {example} cannot be read as a date and a time of day. "
                f"Save the column like 2024-03-01 14:05, or name another with {others}."
            ]
        )


def _refuse_dates_alone(log: RawLog, written: Floats, where: str) -> None:
    """Raise `InputError` if the calls have dates with no times of day.

    A date that was stored in another time zone is at one of two times of day, by the season.
    """
    clock = written[np.isfinite(written)] % DAY_SECONDS
    counts = np.sort(np.unique(clock, return_counts=True)[1])
    all_at_midnight = len(clock) > 0 and not clock.any()
    mostly_at_two_times = len(clock) >= 20 and counts[-2:].sum() >= _DATES_ALONE * len(clock)
    if all_at_midnight or mostly_at_two_times:
        remedy = "Export the log with the time of each call."
        if log.unused_clocks:
            remedy = f"Pass --time {quoted(log.unused_clocks[0])} --date {quoted(log.headings['time'])}."
        elif log.unused_stamps:
            remedy = f"Name another column with --time, such as {quoted(log.unused_stamps[0])}."
        raise InputError(
            [f"{where}: it has dates alone, such as {quoted(log.examples['time'])}, and no times of day. {remedy}"]
        )


def _minutes_after(other: Floats, order: int, written: Floats, offset: Floats) -> Floats | None:
    """Return the minutes from each call to its stamp in another column, or None if that holds no stamps."""
    seconds, bare = other[order] - written - np.nan_to_num(offsets_of(other[ZONE]) - offset), other[FORM] == CLOCK_ONLY
    on_the_clock = (seconds + 3600) % DAY_SECONDS - 3600  # a bare time of day is the next such time
    # A column of durations, such as a response time of 7.5, must not pass for one of times.
    usable = np.isin(other[FORM], (FULL, UNIX, DATE_ONLY)) | (bare & (on_the_clock < DAY_SECONDS / 4))
    if usable.sum() <= (other[FORM] != BLANK).sum() / 2:
        return None
    # Some systems give every stamp its call's date, even after midnight.
    overnight = (seconds < _LONGEST_OVERNIGHT - DAY_SECONDS) & (other[order] // DAY_SECONDS == written // DAY_SECONDS)
    return np.where(usable, np.where(bare, on_the_clock, seconds + DAY_SECONDS * overnight) / 60, np.nan)


def _with_clocks_filled_in(
    local: Floats, written: Floats, after: dict[str, Floats], warnings: list[str]
) -> tuple[Floats, dict[str, Floats]]:
    """Give a time of day to the calls that have only a date, which show as a spike at midnight.

    Each takes the time of its dispatch, or else they are spread over their days like the other calls.
    """
    rows, timed = np.flatnonzero(at_midnight(written % DAY_SECONDS)), np.flatnonzero(written % DAY_SECONDS > 0)
    if not len(rows):
        return local, after
    scattered = np.quantile(written[timed] % DAY_SECONDS, np.arange(len(rows)) * 0.618034 % 1)
    dispatched = 60 * after.get("dispatch", np.full(len(local), np.nan))[rows]
    local = local.copy()
    local[rows] += np.where(dispatched > 0, dispatched, scattered)
    for minutes in after.values():
        minutes[rows] -= np.where(dispatched > 0, dispatched / 60, np.nan)
    warnings.append(
        f"{len(rows):,} rows have a date with no time of day. They count, at their dispatch or spread over their days "
        "like the other calls. If another column has their times, name it with --time."
    )
    return local, after


def _date_order(columns: list[Floats], options: LogOptions, where: str) -> tuple[int, list[str]]:
    """Return `MONTH_FIRST` or `DAY_FIRST`, and any note about it. Raises `InputError` if the dates leave it open."""
    if options.dates:
        order = DAY_FIRST if options.dates == "day-first" else MONTH_FIRST
        return order, [f"Dates are read {options.dates}, as asked."]
    month = sum(int((np.isfinite(c[MONTH_FIRST]) & np.isnan(c[DAY_FIRST])).sum()) for c in columns)
    day = sum(int((np.isnan(c[MONTH_FIRST]) & np.isfinite(c[DAY_FIRST])).sum()) for c in columns)
    doubtful = sum(int((np.abs(c[MONTH_FIRST] - c[DAY_FIRST]) > 0).sum()) for c in columns)
    if not month and not day and not doubtful:
        return MONTH_FIRST, []
    if min(month, day) >= 0.01 * max(month, day):
        cause = (
            "some dates have the month first and others the day"
            if month
            else "its dates are ambiguous: 03/04/2020 could be in March or April"
        )
        raise InputError([f"{where}: {cause}. Pass --dates month-first or --dates day-first."])
    order, name = (MONTH_FIRST, "month-first") if month > day else (DAY_FIRST, "day-first")
    return order, [f"Dates are read {name}, since {max(month, day):,} of them fit no other order."]
