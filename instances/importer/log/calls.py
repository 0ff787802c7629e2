"""The calls of a log, once its rows have been read, timed and accounted for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ....model.clock import DAY
from .arrivals import ArrivalFault, UnitTimes, find_arrival_faults
from .call_times import CallTimes
from .coverage import Coverage
from .headings import TRANSPORT
from .labels import Labels
from .raw_log import RawLog

_LONGEST_TURNOUT, _LONGEST_RESPONSE, _LONGEST_JOB = 30, 240, DAY  # minutes. A stamp that is later is not believed
_BY_ROW = ("came", "sent", "turnout", "response", "busy", "arrival_fault", "handling", "first", "place", "incident")


@dataclass(frozen=True)
class Calls:
    """A log's calls, with a row for each unit sent, in order of dispatch.

    Minutes are NaN where a stamp is missing or cannot be right.
    """

    came: Floats  # when the call came, in minutes since 1970 on the local clock
    sent: Floats  # when its unit was dispatched, on the same clock. Without a stamp, it equals `came`
    # These three are the minutes from dispatch to setting off, to arriving and to coming free.
    turnout: Floats
    response: Floats
    busy: Floats
    arrival_fault: Ints  # why a logged arrival is not in `response`: a `ArrivalFault`
    handling: Floats  # minutes from the call to its incident's first dispatch
    first: Bools  # the row is its incident's first dispatch
    place: Floats  # [lat or lon, row]
    incident: Ints  # the row's incident, numbered from 0
    labels: dict[str, Labels]  # by role
    coverage: Coverage

    def __len__(self) -> int:
        return len(self.came)

    def take(self, rows: Ints | Bools, coverage: Coverage | None = None) -> "Calls":
        """Return only these rows, with a new `coverage` if one is given."""
        labels = {role: column.take(rows) for role, column in self.labels.items()}
        taken = {name: getattr(self, name)[..., rows] for name in _BY_ROW}
        return replace(self, labels=labels, coverage=coverage or self.coverage, **taken)

    def on_days(self, days: Ints) -> "Calls":
        """Return the calls on these days, which are counted from 1970."""
        return self.take(np.isin(self.day, days), self.coverage.on_days(days))

    @cached_property
    def day(self) -> Ints:
        """The day of each call, counted from 1970."""
        return np.asarray(self.came // DAY).astype(np.int64)

    def label(self, role: str) -> Labels:
        """Return the column of names with this role. It is all blank if the log has no such column."""
        return self.labels.get(role) or Labels((), np.full(len(self), -1))


def calls_of(log: RawLog, times: CallTimes, rows: Ints, incident: Ints, coverage: Coverage) -> Calls:
    """Make calls of the chosen `rows` of a log. `incident` has a number for every row of the log."""

    def after_the_call(role: str) -> Floats:
        return times.after[role][rows] if role in times.after else np.full(len(rows), np.nan)

    sent = times.local[rows] / 60 + np.nan_to_num(after_the_call("dispatch"))
    rows = rows[np.lexsort((log.place[1, rows], log.place[0, rows], sent))]  # so that the rows' order does not matter
    came, delay = times.local[rows] / 60, after_the_call("dispatch")

    def after_dispatch(role: str, longest: float) -> Floats:
        minutes = after_the_call(role) - (delay if "dispatch" in times.after else 0)
        return np.where((minutes >= 0) & (minutes <= longest), minutes, np.nan)

    busy, response = after_dispatch("available", _LONGEST_JOB), after_dispatch("arrival", _LONGEST_RESPONSE)
    arrival_fault = find_arrival_faults(UnitTimes(response, after_dispatch(TRANSPORT, _LONGEST_JOB), busy))
    first_row = _first_dispatches(incident[rows])
    return Calls(
        came=came,
        sent=came + np.nan_to_num(delay),
        turnout=after_dispatch("enroute", _LONGEST_TURNOUT),
        response=np.where(arrival_fault == ArrivalFault.NONE, response, np.nan),
        busy=busy,
        arrival_fault=arrival_fault,
        handling=np.where(delay >= 0, delay, np.nan)[first_row],
        first=first_row == np.arange(len(rows)),
        place=log.place[:, rows],
        incident=incident[rows],
        labels={role: column.take(rows) for role, column in log.labels.items()},
        coverage=coverage,
    )


def _first_dispatches(incident: Ints) -> Ints:
    """Return, for each row, the row of the first unit sent to its incident. Rows are in order of dispatch."""
    first = np.zeros(incident.max() + 1, np.int64)
    first[incident[::-1]] = np.arange(len(incident))[::-1]
    return first[incident]
