"""The calls of a backtest, as the log has them or as the model played them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..model.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class CallRecords:
    """Arrays with an entry for each call, from either the log or the model.

    A value that the log does not give is -1 or NaN in the model's records too, so that both are about the same calls.
    """

    day: Ints
    hour: Ints  # the hour of the day, from 0 to 23
    atom: Ints
    priority: Ints
    unit: Ints
    units_busy: Ints  # how many units were busy when the call came
    response: Floats  # in minutes; infinite for a call that the model lost
    turnout: Floats
    waited: Floats  # 1 if the call waited for a unit, and otherwise 0
    busy_minutes: Floats

    def __len__(self) -> int:
        return len(self.day)

    def take(self, rows: Bools) -> "CallRecords":
        return CallRecords(*(getattr(self, field.name)[rows] for field in fields(self)))


def concatenate_records(parts: Sequence[CallRecords]) -> CallRecords:
    return CallRecords(
        *(np.concatenate([getattr(records, field.name) for records in parts]) for field in fields(CallRecords))
    )
