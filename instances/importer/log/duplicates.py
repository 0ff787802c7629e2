"""Find rows that tell of the same dispatch, as when a status feed repeats a call at every change."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....model.arrays import Bools, Floats, Ints
from .call_times import CallTimes
from .raw_log import RawLog

_STAMP_ORDER = ("dispatch", "enroute", "arrival", "available")
_COARSE_SECONDS = 300  # where times are cut to this, two calls can well have the same row
# The share and the number of rows that one exact point needs, to be a possible placeholder.
_REPEATED_POINT_SHARE, _REPEATED_POINT_ROWS = 0.01, 5
# A point is a placeholder if this share of its incidents have another place too.
_CORRECTED_SHARE = 0.3


@dataclass(frozen=True)
class Duplicates:
    """The rows of a log that only repeat another."""

    rows: Bools  # by row of the log: another row makes it needless
    unnamed: int  # how many of them were judged so without a unit's name to go by


def find_duplicates(log: RawLog, times: CallTimes, among: Ints, incident: Ints, trust_rows: bool) -> Duplicates:
    """Find the duplicates `among` some rows, whose incidents are given in `incident`.

    Of a dispatch's rows, the one that says most is kept, and it takes the earliest time of them all. With `trust_rows`,
    each row of a log with no units is a dispatch.
    """
    repeated, has_units = np.zeros(len(log.row), bool), "unit" in log.labels
    if "incident" in log.headings or (times.local[among] % _COARSE_SECONDS).any():
        repeated[among] = pd.Series(log.identity[among]).duplicated() & (log.identity[among] != 0)
    if len(log.files) > 1:
        repeated[among] |= _in_an_earlier_file(log, times, among)
    if trust_rows and not has_units:
        return Duplicates(repeated, 0)
    unit = log.labels["unit"].code if has_units else np.full(len(log.row), -1)
    key = _same_call_keys(log, times, among, incident)
    same_call_and_unit = pd.Series(key * 100_003 + unit[among]).duplicated(keep=False).to_numpy()
    call_has_unnamed_row = np.isin(key, key[unit[among] < 0])
    is_candidate = (same_call_and_unit | call_has_unnamed_row) & ~repeated[among]
    rows, key = among[is_candidate], key[is_candidate]
    if len(rows) < 2:
        return Duplicates(repeated, 0)
    stamps = np.array(
        [(times.local[rows] + 60 * times.after.get(role, np.nan * times.local)[rows]).round() for role in _STAMP_ORDER]
    )
    # The last row of each run is kept. Among equal rows, that is the first in the file.
    order = np.lexsort((-rows, *np.nan_to_num(stamps[::-1], nan=-np.inf), unit[rows], key))
    rows, key, stamps = rows[order], key[order], stamps[:, order]
    agrees = np.isnan(stamps[:, :-1]) | (stamps[:, :-1] == stamps[:, 1:])
    named, same_unit = unit[rows[:-1]] >= 0, unit[rows[:-1]] == unit[rows[1:]]
    all_stamps_agree = agrees.all(axis=0)
    same_dispatch_time = agrees[0] if "dispatch" in times.after else all_stamps_agree
    repeated_by_next_row = (key[:-1] == key[1:]) & np.where(named, same_unit & same_dispatch_time, all_stamps_agree)
    is_redundant = np.append(repeated_by_next_row, False)
    repeated[rows[is_redundant]] = True
    _take_earliest_times(times, rows, is_redundant)
    return Duplicates(repeated, 0 if has_units else int(is_redundant.sum()))


def _in_an_earlier_file(log: RawLog, times: CallTimes, among: Ints) -> Bools:
    """Return whether each row is also in an earlier file of the log.

    Times are compared by the minute, since one of the files may have lost its seconds in a spreadsheet.
    """
    unplaced = np.isnan(log.place[0, among])
    facts = {
        "minute": times.local[among] // 60,
        "lat": log.place[0, among].round(5),
        "lon": log.place[1, among].round(5),
        "row": log.identity[among] * unplaced,
        "incident": log.incident[among],
    } | {role: log.labels[role].code[among] for role in ("unit", "zone") if role in log.labels}
    file = pd.Series(log.file[among])
    first = file.groupby(list(facts.values()), dropna=False, sort=False).transform("min")
    return np.asarray(file != first)


def _same_call_keys(log: RawLog, times: CallTimes, among: Ints, incident: Ints) -> Ints:
    """Return a number for each row, which the rows of one call share.

    In a log that names incidents or units, rows with no incident number are one call if they agree in time and place.
    """
    unnumbered = log.incident[among] == 0
    if not log.headings.keys() & {"incident", "unit"} or not unnumbered.any():
        return incident
    rows, key = among[unnumbered], incident.copy()
    facts = pd.DataFrame({"time": times.local[rows], "lat": log.place[0, rows], "lon": log.place[1, rows]})
    same = facts.groupby(list(facts), dropna=False).ngroup().to_numpy()
    key[unnumbered] = np.where(np.isnan(log.place[0, rows]), incident[unnumbered], len(among) + same)
    return key


def _take_earliest_times(times: CallTimes, rows: Ints, is_redundant: Bools) -> None:
    """Give each row that is kept the earliest time of its run. The rows are in runs that end with that row."""
    kept = rows[~is_redundant]
    earliest = np.minimum.reduceat(times.local[rows], np.flatnonzero(np.append(True, ~is_redundant[:-1])))
    for minutes in times.after.values():
        minutes[kept] += (times.local[kept] - earliest) / 60
    times.local[kept] = earliest


def repeated_points(place: Floats, least_share: float) -> list[tuple[complex, int]]:
    """Return the exact points that have at least this share of the rows, with their counts, commonest first.

    A point is the complex number lat + lon × j.
    """
    counts = pd.Series(place[0] + 1j * place[1]).value_counts().head(round(1 / least_share))
    least = max(_REPEATED_POINT_ROWS, least_share * place.shape[1])
    return [
        (point, count) for point, count in zip(counts.index.tolist(), counts.tolist(), strict=True) if count >= least
    ]


def placeholders(place: Floats, incident: Ints) -> list[complex]:
    """Return the points at which a feed puts a call until its place is known, as lat + lon × j."""
    if incident.max(initial=0) + 1 >= len(incident):  # no incident has a second row that could correct its place
        return []
    point, found = place[0] + 1j * place[1], []
    for repeated_point, _ in repeated_points(place, _REPEATED_POINT_SHARE):
        there = np.unique(incident[point == repeated_point])
        elsewhere = np.isin(there, incident[(point != repeated_point) & np.isfinite(point)])
        if len(there) >= _REPEATED_POINT_ROWS and elsewhere.mean() >= _CORRECTED_SHARE:
            found.append(repeated_point)
    return found


def fill_places_within_incidents(place: Floats, incident: Ints) -> Floats:
    """Give a row with no place the place of another row of its incident."""
    known, placed_row = np.isfinite(place[0]), np.full(incident.max(initial=0) + 1, -1)
    placed_row[incident[known]] = np.flatnonzero(known)
    return np.where(~known & (placed_row[incident] >= 0), place[:, placed_row[incident]], place)
