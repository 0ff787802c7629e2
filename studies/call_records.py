"""The calls of a backtest, as the log has them or as the model played them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..model.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class CallRecords:
    """By call. What the log does not say is -1 or NaN, on both sides, so that they are about the same calls."""

    day: Ints
    hour: Ints  # of the day
    atom: Ints
    priority: Ints
    unit: Ints
    units_busy: Ints  # as the call came
    response: Floats  # infinite for a call that the model lost
    turnout: Floats
    waited: Floats  # 1 or 0
    busy_minutes: Floats

    def __len__(self) -> int:
        return len(self.day)

    def take(self, rows: Bools) -> "CallRecords":
        return CallRecords(*(getattr(self, field.name)[rows] for field in fields(self)))


def concatenate_records(parts: Sequence[CallRecords]) -> CallRecords:
    return CallRecords(
        *(np.concatenate([getattr(records, field.name) for records in parts]) for field in fields(CallRecords))
    )
