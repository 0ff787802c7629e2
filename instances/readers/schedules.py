"""Handle tables whose rows hold from their `start` until the next start for the same thing, round the cycle."""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Ints
from ..files import Table


def row_starts(table: Table, cycle_minutes: int, dated: bool = True) -> list[Sequence[int]]:
    """Return the minutes of the cycle at which each row takes effect. Without a start column, that is 00:00."""
    if not dated or "start" not in table:
        return [(0,)] * len(table)
    times = table.times("start", cycle_minutes)
    minutes = {time: time.occurrences(cycle_minutes) for time in set(times) if time}
    return [minutes[time] if time else () for time in times]


class Schedule:
    """Says which rows are in force when. `subjects` numbers the thing that each row is about; -1 leaves a row out."""

    def __init__(self, starts: list[Sequence[int]], subjects: Ints) -> None:
        counts = np.array([len(times) for times in starts])
        rows = np.repeat(np.arange(len(starts)), counts)
        times = np.array([time for times in starts for time in times], int)
        kept = subjects[rows] >= 0
        self._rows, self._times = rows[kept], times[kept]
        self._subject = np.unique(subjects[self._rows], return_inverse=True)[1]
        self.changes: set[int] = set(np.unique(self._times).tolist())

    def rows_at(self, minute: int, cycle_minutes: int) -> Ints:
        """Return the rows in force at a minute: for each subject, those that started most recently."""
        age = (minute - self._times) % cycle_minutes
        youngest = np.full(len(age), cycle_minutes)
        np.minimum.at(youngest, self._subject, age)
        return np.asarray(self._rows[age == youngest[self._subject]])


def report_duplicates(table: Table, starts: list[Sequence[int]], keys: Ints, what: str, column: str) -> None:
    """Report rows that give the same key from the same start. A key of -1 has been reported already."""
    if all(len(times) == 1 for times in starts):
        combined = keys * 20_000 + np.array([times[0] for times in starts])
        if len(np.unique(combined)) == len(combined):
            return
    pairs = zip(keys.tolist(), starts, strict=True)
    table.report_duplicates(([(key, time) for time in times] if key >= 0 else [] for key, times in pairs), what, column)


def pair_keys(first: Ints, second: Ints) -> Ints:
    """Return one number for each pair of indices, or -1 where either index is -1."""
    return np.where((first >= 0) & (second >= 0), first * (second.max() + 1) + second, -1)
