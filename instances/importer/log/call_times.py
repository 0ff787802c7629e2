"""Work out when each call came and when its later stamps were, on the local clock.

This settles the order of day and month, the time zone, and the date of a stamp that has only a time of day.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from ....model.arrays import Floats
from ...files import InputError, listed, quoted
from .headings import TRANSPORT
from .options import LogOptions
from .raw_log import RawLog
from .sentinel_times import at_midnight, timed_out
from .timestamps import BLANK, CLOCK_ONLY, DATE_ONLY, DAY_FIRST, FORM, FULL, MONTH_FIRST, OFFSET, UNIX, UNREADABLE

DAY_SECONDS = 86400
_LONGEST_OVERNIGHT = DAY_SECONDS / 2  # a stamp that would be later than this on the next day is just wrong
_MIXED = 0.02  # the share of stamps with a zone, or without one, from which they come from two systems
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
    offset = stamps.pop("time")[OFFSET]
    after, unused, warnings = {}, [] if needs_date else ["date"], []
    for role, other in stamps.items():
        if (minutes := _minutes_after(other, order, written, offset)) is not None:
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
    is_unix = bool((form == UNIX).mean() > 0.5)
    named = float(np.isfinite(offset[np.isfinite(written)]).mean()) if np.isfinite(written).any() else 0.0
    is_mixed = _MIXED < named < 1 - _MIXED
    local, zone_note = _local(written, offset, options.time_zone, is_mixed)
    if is_mixed and options.timezone is None:
        warnings.append(
            f"{named:.0%} of stamps name a time zone and the rest do not, as after a change of system. All are read "
            "as local time. If those are not, pass your --timezone, which converts them and leaves the rest."
        )
    elif is_unix and options.timezone is None:
        warnings.append(
            "The stamps are Unix times, which count in UTC, and they are read as local time. So every hour is probably "
            "wrong. Pass your --timezone, such as America/New_York, or --timezone UTC if they are local already."
        )
    return CallTimes(*_with_clocks_filled_in(local, written, after, warnings), [*notes, zone_note], warnings, unused)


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
                "had closed them. They are taken to last as long as the others. If that is wrong, give "
                "--on-scene-minutes."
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
        raise InputError(
            [
                f"{where}: these are times of day without dates, such as {example}.{unread} Name the column of dates "
                "with --date."
            ]
        )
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
    seconds, bare = other[order] - written - np.nan_to_num(other[OFFSET] - offset), other[FORM] == CLOCK_ONLY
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


def _local(written: Floats, offset: Floats, timezone: str | None, is_mixed: bool) -> tuple[Floats, str]:
    """Return the times on the local clock, and a note that says how the time zone was handled."""
    stated = offset[np.isfinite(offset)]
    if timezone is None:
        if not len(stated):
            says = "give no zone"
        elif not stated.any():
            says = "say UTC"
        else:
            says = "give their offset from UTC"
        says = f"partly {says}" if is_mixed else says
        remedy = "" if stated.any() else " If they really are UTC, pass --timezone, such as America/Los_Angeles."
        return written, f"Time zone: the stamps {says}. They are read as local time, just as written.{remedy}"
    try:
        zone = ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            [f"--timezone {quoted(timezone)} is not a time zone. Write one such as Europe/Paris."]
        ) from None
    utc = written - np.nan_to_num(offset)
    moments = pd.to_datetime(np.nan_to_num(utc).astype(np.int64), unit="s", utc=True)
    east = (moments.tz_convert(zone).tz_localize(None) - moments.tz_localize(None)).total_seconds().to_numpy()
    if is_mixed:
        note = f"Time zone: stamps that name a zone are converted to {timezone}, and the rest are taken to be in it."
        return np.where(np.isfinite(offset), utc + east, written), note
    source = "by their own offsets" if len(stated) else "which give no zone, from UTC"
    return utc + east, f"Time zone: the stamps are converted, {source}, to {timezone}."
