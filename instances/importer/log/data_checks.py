"""Look for signs that a log does not mean what it seems to. Each warning gives a remedy, and none quotes a cell."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...files import listed, quoted
from .calls import Calls
from .coverage import slot_of
from .duplicates import repeated_points
from .headings import ROLES
from .options import LogOptions
from .raw_log import RawLog
from .row_outcomes import DUPLICATE, NO_TIME, RAGGED, STRAY, RowOutcomes
from .surges import dates_of

_WORTH_A_WARNING = 0.02  # a fault gets a warning if over this share of the rows have it
# A point is warned of if it has this share of the calls, this many calls, and this many times the calls of the
# tenth commonest point.
_REPEATED_POINT_SHARE, _REPEATED_POINT_CALLS, _TIMES_THE_TENTH = 0.05, 10, 5
_REPEATED_SHARE = 0.1
_MIN_DAYS, _MIN_PAIRS, _LOOKED_AT = 10, 30, 100_000
_QUIETEST_HOUR = 0.2  # no real service stays for long below this share of its mean rate
_JUMP, _JUMP_ERRORS = 1.5, 6.0  # a change in the level of demand, as a factor and in standard errors
_SUGGESTED = {"unit": "the units' names", "incident": "the incidents' numbers", "arrival": "the arrivals or responses"}
_REMEDIES = {
    RAGGED: "Quote any text that holds the separator.",
    NO_TIME: "Correct them, or check --time and --dates.",
    STRAY: "Export those days whole, or leave them out with --since and --until.",
    DUPLICATE: "If they are not repeats, check --incident and --unit.",
}


def data_warnings(
    log: RawLog, row_outcomes: RowOutcomes, calls: Calls, options: LogOptions, zone_is_in_doubt: bool
) -> Iterator[str]:
    """Yield every warning. If the time `zone_is_in_doubt` already, the quietest hour is not checked."""
    if empty_hours := _empty_hours(calls):
        yield from empty_hours
    elif not zone_is_in_doubt:
        yield from _quietest_hour_not_before_dawn(calls, options)
    yield from _demand_jump(calls)
    yield from _swapped_dates(calls)
    yield from _dropped_rows(row_outcomes)
    yield from _missing_fields(row_outcomes, options)
    yield from _stamps_of_the_incident(log, calls, options)
    yield from _unused_columns(log, row_outcomes, options)
    yield from _duplicates(log, row_outcomes, calls)
    if "zone" not in log.labels:
        yield from _rounded_coordinates(calls) or _repeated_point(calls)


def _unused_columns(log: RawLog, row_outcomes: RowOutcomes, options: LogOptions) -> Iterator[str]:
    """Point to the unused columns that may hold something which the import lacks, and was not told to do without."""
    lacking = {*ROLES} - log.headings.keys() - (options.earlier_columns | options.columns).keys()
    missing = [f"--{role}" for role in ("dispatch", "arrival", "available") if role in lacking]
    unused = [*log.unused_stamps, *log.unused_clocks]
    if missing and unused and not row_outcomes.duplicates_without_unit:
        yield (
            f"These columns hold timestamps, and are not used: {listed(unused, 8)}. If one is a unit's, name it with "
            f"{' or '.join(missing)}."
        )
    for role, what in _SUGGESTED.items():
        if role in lacking and (likely := log.suggested.get(role)):
            yield f"No column is known to hold {what}. If {listed(likely, 4)} does, pass --{role} {quoted(likely[0])}."
    if row_outcomes.stub_numbers:
        likely = log.suggested.get("incident")
        remedy = f" If {listed(likely, 4)} has the true numbers, pass --incident {quoted(likely[0])}." if likely else ""
        yield (
            f"{row_outcomes.stub_numbers:,} rows share an entry in {quoted(log.headings['incident'])} with calls at "
            f"other times and places. It is no incident's number, so it joins no rows.{remedy}"
        )


def _empty_hours(calls: Calls) -> list[str]:
    """Warn if some hours of the day have no calls at all, where chance cannot explain that."""
    counts, seen = np.bincount(slot_of(calls.came / 60, 24), minlength=24), calls.coverage.by_slot(24)
    empty = (counts == 0) & (seen > 0)
    fewest_expected = _QUIETEST_HOUR * len(calls) * seen[empty].sum() / seen.sum()
    if fewest_expected < 3 + math.log(1 + empty.sum()):  # so few calls may all miss those hours by chance
        return []
    hours = listed([f"{hour:02d}:00" for hour in np.flatnonzero(empty)], 4).replace("'", "")
    twelve = " The stamps may have lost their AM and PM." if empty[13:].all() else ""
    return [
        f"No call at all came in {empty.sum()} hours of the day ({hours}), so a plan would leave them bare.{twelve} "
        "Check --time, and that the export has whole days."
    ]


def _quietest_hour_not_before_dawn(calls: Calls, options: LogOptions) -> list[str]:
    """Warn of a wrong time zone, since emergency calls are fewest a little before dawn nearly everywhere."""
    seen = np.maximum(calls.coverage.by_slot(24), 1e-9)
    rates = np.bincount(slot_of(calls.came[calls.first] / 60, 24), minlength=24) / seen
    three_hours = rates + np.roll(rates, 1) + np.roll(rates, -1)
    quietest, dawn = int(three_hours.argmin()), three_hours[2:7].min()
    if dawn - three_hours[quietest] <= 3 * np.sqrt(2 * dawn / seen.mean()):
        return []
    remedy = "If the stamps are in UTC, pass your --timezone."
    if options.time_zone:
        remedy = "If the stamps were local time already, pass --timezone none."
    return [f"Calls are fewest at about {quietest:02d}:00, and not before dawn. The time zone may be wrong. {remedy}"]


def _demand_jump(calls: Calls) -> Iterator[str]:
    """Warn if the calls a day step up or down partway through the log."""
    days = calls.coverage.days
    counts = np.bincount(days.searchsorted(calls.day[calls.first]).clip(max=len(days) - 1), minlength=len(days))
    days, counts = days[1:-1], counts[1:-1]  # the first and the last may be part days
    fewest = 7 if len(days) >= 28 else 4
    if len(days) < 2 * fewest or not counts.any():
        return
    cut = np.arange(fewest, len(days) - fewest + 1)
    before, after = counts.cumsum()[cut - 1] / cut, (counts.sum() - counts.cumsum()[cut - 1]) / (len(days) - cut)
    variance = max(counts.mean(), float(np.median(np.abs(np.diff(counts))) / 0.954) ** 2)  # from one day to the next
    errors = np.abs(after - before) / np.sqrt(variance * (1 / cut + 1 / (len(days) - cut)))
    best = int(errors.argmax())
    if errors[best] > _JUMP_ERRORS and max(before[best], after[best]) > _JUMP * min(before[best], after[best]):
        last, first = dates_of(days[cut[best] - 1 : cut[best] + 1])
        yield (
            f"The level of demand changes: {before[best]:,.3g} calls a day up to {last}, and {after[best]:,.3g} after. "
            f"The rates are the mean of both. For one of them, pass --since {first} or --until {last}."
        )


def _swapped_dates(calls: Calls) -> Iterator[str]:
    """Warn if the dates seem scattered by a spreadsheet, which swapped day and month wherever it could."""
    dates = pd.to_datetime(np.unique(calls.day), unit="D")
    swapped = pd.DatetimeIndex([day.replace(month=day.day, day=day.month) if day.day <= 12 else day for day in dates])
    if len(dates) >= _MIN_DAYS and 2 * (swapped.max() - swapped.min()) < dates.max() - dates.min():
        yield (
            f"The log has {len(dates)} days between {dates.min():%Y-%m-%d} and {dates.max():%Y-%m-%d}. They would lie "
            "close together if day and month were swapped up to the 12th, as a spreadsheet may do. Then weekdays are "
            "wrong: export it again without opening it in one."
        )


def _stamps_of_the_incident(log: RawLog, calls: Calls, options: LogOptions) -> Iterator[str]:
    """Warn if all the units of a call arrive or come free at one moment, so that the stamp is not theirs."""
    if options.count == "incidents":  # then each call has only its first unit
        return
    for role, minutes in (("arrival", calls.response), ("available", calls.busy)):
        rows = np.flatnonzero(np.isfinite(minutes))[-_LOOKED_AT:]
        rows = rows[np.argsort(calls.incident[rows], kind="stable")]
        apart = np.diff((calls.sent + minutes)[rows])[np.diff(calls.incident[rows]) == 0]
        if len(apart) >= max(_MIN_PAIRS, _REPEATED_SHARE * len(rows)) and (np.abs(apart) < 1e-3).mean() > 0.95:
            yield (
                f"All the units of a call have the same {quoted(log.headings[role])}, so it is the call's and not each "
                f"unit's. Name theirs with --{role}, or pass --count incidents."
            )


def _rounded_coordinates(calls: Calls) -> list[str]:
    """Warn if the coordinates have too few decimals to place a call."""
    place = calls.place[:, np.isfinite(calls.place[0])]
    if not place.size or (place.round(1) == place).all(axis=0).mean() < 0.9:
        return []
    return [
        "The coordinates have at most one decimal, which places a call only to about 10 km. Export them in full, or "
        "name the log's zones with --zone and give --zones."
    ]


def _dropped_rows(row_outcomes: RowOutcomes) -> Iterator[str]:
    """If many rows were dropped, warn of the commonest reason, and of each other one that drops many."""
    counts = row_outcomes.counts
    dropped = {outcome: count for outcome, count in counts.items() if outcome.startswith("dropped")}
    # Duplicates that name no unit have a warning of their own.
    dropped[DUPLICATE] = dropped.get(DUPLICATE, 0) - row_outcomes.duplicates_without_unit
    rows = sum(dropped.values()) + counts["used"]
    if (share := sum(dropped.values()) / rows) <= _WORTH_A_WARNING:
        return
    for rank, outcome in enumerate(sorted(dropped, key=lambda outcome: -dropped[outcome])):
        if rank == 0 or dropped[outcome] / rows > _WORTH_A_WARNING:
            lead = f"{dropped[outcome]:,} more rows were dropped"
            if rank == 0:
                lead = f"{share:.1%} of rows were dropped, {dropped[outcome]:,} of them"
            yield (
                f"{lead} for this: {outcome.removeprefix('dropped: ')}. The first is "
                f"{row_outcomes.first_with(outcome)}, and dropped-rows.csv lists all. "
                f"{_REMEDIES.get(outcome, 'Check --max-km.')}"
            )


def _missing_fields(row_outcomes: RowOutcomes, options: LogOptions) -> Iterator[str]:
    """Warn if many of the rows that are used lack a place or a duration."""
    counts, faults = row_outcomes.counts, row_outcomes.faults
    can_limit = not options.max_km and any("far outlier" in fault for fault in faults)
    for field, effect in (
        (
            "place",
            "They count in the rates, and are taken to come from where the others do. If they are not yours, "
            f"leave them out with --where{' or --max-km' * can_limit}.",
        ),
        ("duration", "They count in the rates, and are taken to last as long as the others. Check --available."),
    ):
        own = {fault: found for fault, found in faults.items() if fault.startswith(f"no {field}")}
        if (share := sum(count for count, _ in own.values()) / counts["used"]) > _WORTH_A_WARNING:
            fault = max(own, key=lambda fault: own[fault][0])
            yield (
                f"{share:.1%} of calls have {fault.replace(':', ', mostly for this:', 1)}. "
                f"The first is {own[fault][1]}. {effect}"
            )


def _duplicates(log: RawLog, row_outcomes: RowOutcomes, calls: Calls) -> Iterator[str]:
    """Warn if many rows repeat a call, and the log does not show whether each is a unit sent."""
    if row_outcomes.duplicates_without_unit > _WORTH_A_WARNING * len(calls):
        yield (
            f"{row_outcomes.duplicates_without_unit:,} rows repeat a call and add no unit or time to it, as a status "
            "feed's do, so each call counts once. If each row is a unit sent, name the units' column with --unit, or "
            "pass --count dispatches."
        )
    elif "unit" not in log.labels and "incident" not in log.headings:
        placed = np.isfinite(calls.place[0])
        times_and_places = np.column_stack([calls.came[placed], *calls.place[:, placed]])
        again = pd.DataFrame(times_and_places).duplicated().sum()
        if again > _REPEATED_SHARE * len(calls):
            yield (
                f"{again:,} rows repeat the time and place of another, and each counts as a unit sent. If they are "
                "updates of one call, name the calls' numbers with --incident, or keep one row of each with --where."
            )


def _repeated_point(calls: Calls) -> Iterator[str]:
    """Warn if many calls are on one exact point, which may stand for an unknown place."""
    place = calls.place[:, calls.first & np.isfinite(calls.place[0])]
    found = repeated_points(place, _REPEATED_POINT_SHARE)
    if found and found[0][1] >= _REPEATED_POINT_CALLS:
        (point, count), counts = found[0], pd.Series(place[0] + 1j * place[1]).value_counts().to_numpy()
        if count >= _TIMES_THE_TENTH * counts[min(9, len(counts) - 1)] or len(counts) == 1:
            at = f"{point.real:.5f},{point.imag:.5f}"
            yield (
                f"{count / place.shape[1]:.0%} of calls are on one exact point, {at}. If that stands for an unknown "
                f"place, pass --placeholder={at}."
            )
