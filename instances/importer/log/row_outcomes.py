"""Record what becomes of each row of a log, so that the notes can account for every one."""

import numpy as np
import pandas as pd

from ....model.arrays import Bools
from .raw_log import RawLog

USED, FILTERED, OTHER_DATES = "used", "filtered by --where", "filtered by --since or --until"
RAGGED, NO_TIME = "dropped: more cells than the header", "dropped: blank or unreadable time"
DUPLICATE, STRAY = "dropped: duplicate", "dropped: a stray date, or a day that is mostly missing"


class RowOutcomes:
    """Whether each row is used, filtered or dropped. A row has one outcome: the first that applies to it.

    A row that is used may still have faults. A bad place or a bad duration costs it only that field.
    """

    def __init__(self, log: RawLog) -> None:
        self._files, self._file, self._rows, self._outcomes = log.files, log.file, log.row, [USED]
        self._outcome = np.zeros(len(log.row), np.int8)
        self._faults: dict[str, Bools] = {}
        self.incident = np.zeros(len(log.row), np.int64)  # each used row's incident, numbered from 0
        self.placeholders: list[complex] = []
        self.duplicates_without_unit = 0
        self.stub_numbers = 0  # the rows whose incident number names no incident

    def __len__(self) -> int:
        return len(self._outcome)

    @property
    def used(self) -> Bools:
        return np.asarray(self._outcome == 0)

    def leave_out(self, rows: Bools, outcome: str) -> None:
        """Give this outcome to those of the rows that are still used."""
        self._outcome[rows & self.used] = len(self._outcomes)
        self._outcomes.append(outcome)

    def note_fault(self, rows: Bools, fault: str) -> None:
        """Record a fault in some rows, without leaving them out."""
        self._faults[fault] = rows

    @property
    def counts(self) -> dict[str, int]:
        """The number of rows with each outcome."""
        counts = np.bincount(self._outcome, minlength=len(self._outcomes)).tolist()
        return {
            outcome: count
            for outcome, count in zip(self._outcomes, counts, strict=True)
            if count or outcome in (USED, FILTERED)
        }

    @property
    def faults(self) -> dict[str, tuple[int, str]]:
        """For each fault, how many of the used rows have it, and where the first is."""
        found = {fault: np.flatnonzero(rows & self.used) for fault, rows in self._faults.items()}
        return {fault: (len(rows), self._where(rows[0])) for fault, rows in found.items() if len(rows)}

    def first_with(self, outcome: str) -> str:
        """Return where the first row with this outcome is, in words."""
        return self._where(int((self._outcome == self._outcomes.index(outcome)).argmax()))

    def _where(self, index: int) -> str:
        if len(self._files) > 1:
            return f"row {self._rows[index]} of {self._files[self._file[index]].name}"
        return f"row {self._rows[index]}"

    def dropped(self) -> pd.DataFrame:
        """Return the table for dropped-rows.csv."""
        rows = np.flatnonzero(np.array([outcome.startswith("dropped") for outcome in self._outcomes])[self._outcome])
        table = pd.DataFrame({"row": self._rows[rows], "reason": np.array(self._outcomes, object)[self._outcome[rows]]})
        if len(self._files) > 1:
            table["file"] = np.array([path.name for path in self._files], object)[self._file[rows]]
        return table
