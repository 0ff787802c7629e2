"""Group a log's rows into incidents, by their numbers and their times."""

import numpy as np
import pandas as pd

from ....model.arrays import Bools, Floats, Ints

SAME_INCIDENT_MINUTES = 12 * 60  # calls further apart than this are two incidents, even with the same number
_UNRELATED_MINUTES, _UNRELATED_DEGREES = 30, 0.002  # rows that differ by both of these are not of one call
_MIN_UNRELATED = 5


def incidents_of(number: Ints, came_minutes: Floats, place: Floats, unit: Ints) -> Ints:
    """Number each row's incident from 0. A row with no incident number is an incident by itself.

    Some units number their own runs. So rows are not joined if their units, times and places all differ.
    """
    order = np.lexsort((came_minutes, number))
    number, came = number[order], came_minutes[order]
    starts = _starts_a_run(number, came)
    later = np.flatnonzero(~starts[1:] & (np.diff(came) > _UNRELATED_MINUTES))
    before, after = order[later], order[later + 1]
    starts[later + 1] = _differ(place[:, before], place[:, after]) & (unit[before] != unit[after])
    spans = (came - came[starts][starts.cumsum() - 1]) // (SAME_INCIDENT_MINUTES + 1e-6)
    incident = np.empty(len(order), np.int64)
    incident[order] = (starts | (np.diff(spans, prepend=0) != 0)).cumsum() - 1
    return incident


def _differ(places: Floats, others: Floats) -> Bools:
    """Return which pairs of places are both known, and are not the same."""
    return np.asarray((np.abs(places - others) > _UNRELATED_DEGREES).any(axis=0))


def _starts_a_run(number: Ints, came: Floats) -> Bools:
    """Return which of some sorted rows have a new number, or none, or come long after the row before."""
    is_new = (number[1:] != number[:-1]) | (number[1:] == 0) | (np.diff(came) > SAME_INCIDENT_MINUTES)
    return np.append(True, is_new)[: len(number)]


def have_stub_numbers(number: Ints, came_minutes: Floats, place: Floats) -> Bools:
    """Return which rows have a number that names no incident, such as a bare prefix or `N/A`.

    Many rows share such a number, one soon after another but at different times and places.
    """
    rows = np.flatnonzero(pd.Series(number).duplicated(keep=False).to_numpy() & (number != 0))
    rows = rows[np.lexsort((came_minutes[rows], number[rows]))]
    if len(rows) < _MIN_UNRELATED:
        return np.zeros(len(number), bool)
    came = came_minutes[rows]
    starts = _starts_a_run(number[rows], came)
    has_moved = _differ(place[:, rows[:-1]], place[:, rows[1:]]) & ~starts[1:]
    has_run_for_long = came - came[starts][starts.cumsum() - 1] > SAME_INCIDENT_MINUTES
    is_unrelated = has_moved & ((np.diff(came) > _UNRELATED_MINUTES) | has_run_for_long[1:])
    numbers, counts = np.unique(number[rows[1:][is_unrelated]], return_counts=True)
    return np.isin(number, numbers[counts >= _MIN_UNRELATED])
