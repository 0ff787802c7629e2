"""Rows that tell of the same dispatch, as when a status feed repeats a call each time that something changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....model.arrays import Bools, Floats, Ints
from .call_times import Clocks
from .raw_log import Log

SAME_INCIDENT_MINUTES = 12 * 60  # calls further apart than this are two incidents, even with the same number
_STAMP_ORDER = ("dispatch", "enroute", "arrival", "available")
_COARSE_SECONDS = 300  # where times are cut to this, two calls can well have the same row
_PILE_SHARE, _PILE_ROWS = 0.01, 5  # of the rows, on one exact point
_CORRECTED_SHARE = 0.3  # of a pile's incidents. If so many have another place too, the pile is a placeholder


@dataclass(frozen=True)
class Repeats:
    rows: Bools  # that another row makes needless
    unnamed: int  # how many of them were judged so without a unit's name to go by


def incidents_of(number: Ints, came_minutes: Floats) -> Ints:
    """By row, from 0. A row with no number is an incident by itself."""
    order = np.lexsort((came_minutes, number))
    number, apart = number[order], np.diff(came_minutes[order]) > SAME_INCIDENT_MINUTES
    incident = np.empty(len(order), np.int64)
    incident[order] = np.append(False, (number[1:] != number[:-1]) | (number[1:] == 0) | apart)[: len(order)].cumsum()
    return incident


def find_repeats(log: Log, clocks: Clocks, among: Ints, incident: Ints, trust_rows: bool) -> Repeats:
    """`incident` is for the rows `among`. With `trust_rows`, each row of a log with no units is a dispatch.

    Of a dispatch's rows, the one that says most is kept, and it takes the earliest time of them all.
    """
    repeated, has_units = np.zeros(len(log.row), bool), "unit" in log.labels
    if "incident" in log.headings or (clocks.local[among] % _COARSE_SECONDS).any():
        repeated[among] = pd.Series(log.identity[among]).duplicated() & (log.identity[among] != 0)
    if len(log.files) > 1:
        repeated[among] |= _in_an_earlier_file(log, clocks, among)
    if trust_rows and not has_units:
        return Repeats(repeated, 0)
    unit = log.labels["unit"].code if has_units else np.full(len(log.row), -1)
    key = _same_call_keys(log, clocks, among, incident)
    doubtful = pd.Series(key * 100_003 + unit[among]).duplicated(keep=False).to_numpy() | np.isin(
        key, key[unit[among] < 0]
    )
    doubtful &= ~repeated[among]
    rows, key = among[doubtful], key[doubtful]
    if len(rows) < 2:
        return Repeats(repeated, 0)
    stamps = np.array(
        [
            (clocks.local[rows] + 60 * clocks.after.get(role, np.nan * clocks.local)[rows]).round()
            for role in _STAMP_ORDER
        ]
    )
    order = np.lexsort(
        (-rows, *np.nan_to_num(stamps[::-1], nan=-np.inf), unit[rows], key)
    )  # of equals, the first stays
    rows, key, stamps = rows[order], key[order], stamps[:, order]
    agrees = np.isnan(stamps[:, :-1]) | (stamps[:, :-1] == stamps[:, 1:])
    named, same_unit = unit[rows[:-1]] >= 0, unit[rows[:-1]] == unit[rows[1:]]
    has_dispatch = "dispatch" in clocks.after
    needless = np.append(
        (key[:-1] == key[1:])
        & np.where(named, same_unit & (agrees[0] if has_dispatch else agrees.all(axis=0)), agrees.all(axis=0)),
        False,
    )
    repeated[rows[needless]] = True
    _take_earliest_times(clocks, rows, needless)
    return Repeats(repeated, 0 if has_units else int(needless.sum()))


def _in_an_earlier_file(log: Log, clocks: Clocks, among: Ints) -> Bools:
    """By the minute, since one of the files may have lost its seconds in a spreadsheet."""
    unplaced = np.isnan(log.place[0, among])
    facts = {
        "minute": clocks.local[among] // 60,
        "lat": log.place[0, among].round(5),
        "lon": log.place[1, among].round(5),
        "row": log.identity[among] * unplaced,
        "incident": log.incident[among],
    } | {role: log.labels[role].code[among] for role in ("unit", "zone") if role in log.labels}
    file = pd.Series(log.file[among])
    first = file.groupby(list(facts.values()), dropna=False, sort=False).transform("min")
    return np.asarray(file != first)


def _same_call_keys(log: Log, clocks: Clocks, among: Ints, incident: Ints) -> Ints:
    """In a log that names incidents or units, rows with no number are the same call if they agree in time and place."""
    unnumbered = log.incident[among] == 0
    if not log.headings.keys() & {"incident", "unit"} or not unnumbered.any():
        return incident
    rows, key = among[unnumbered], incident.copy()
    facts = pd.DataFrame({"time": clocks.local[rows], "lat": log.place[0, rows], "lon": log.place[1, rows]})
    same = facts.groupby(list(facts), dropna=False).ngroup().to_numpy()
    key[unnumbered] = np.where(np.isnan(log.place[0, rows]), incident[unnumbered], len(among) + same)
    return key


def _take_earliest_times(clocks: Clocks, rows: Ints, needless: Bools) -> None:
    """The rows are in runs, each of which ends with the one that is kept."""
    kept = rows[~needless]
    earliest = np.minimum.reduceat(clocks.local[rows], np.flatnonzero(np.append(True, ~needless[:-1])))
    for minutes in clocks.after.values():
        minutes[kept] += (clocks.local[kept] - earliest) / 60
    clocks.local[kept] = earliest


def piles(place: Floats, least_share: float) -> list[tuple[complex, int]]:
    """The exact points that have so many of the rows, as lat + lon × j, with their counts. The largest is first."""
    counts = pd.Series(place[0] + 1j * place[1]).value_counts().head(round(1 / least_share))
    least = max(_PILE_ROWS, least_share * place.shape[1])
    return [
        (point, count) for point, count in zip(counts.index.tolist(), counts.tolist(), strict=True) if count >= least
    ]


def placeholders(place: Floats, incident: Ints) -> list[complex]:
    """Points at which a feed puts a call until its place is known."""
    point, found = place[0] + 1j * place[1], []
    for pile, _ in piles(place, _PILE_SHARE) if incident.max(initial=0) + 1 < len(incident) else ():
        there = np.unique(incident[point == pile])
        elsewhere = np.isin(there, incident[(point != pile) & np.isfinite(point)])
        if len(there) >= _PILE_ROWS and elsewhere.mean() >= _CORRECTED_SHARE:
            found.append(pile)
    return found


def lend_places(place: Floats, incident: Ints) -> Floats:
    """A row with no place takes that of another row of its incident."""
    known, lender = np.isfinite(place[0]), np.full(incident.max(initial=0) + 1, -1)
    lender[incident[known]] = np.flatnonzero(known)
    return np.where(~known & (lender[incident] >= 0), place[:, lender[incident]], place)
