"""A log of given calls for the dispatch loop to replay, and the record of what became of each."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..native import helper
from .arrivals import UNCOUNTED, Call


class Arrivals(NamedTuple):
    """The time, place and priority of each call in a log."""

    minute: Floats  # ascending, from the start of some cycle
    atom: Ints
    priority: Ints


class Outcomes(NamedTuple):
    """What became of each call in a log. A call that is lost has no unit, and an infinite wait."""

    unit: Ints  # a row of the plan, or -1
    wait: Floats
    mean_drive: Floats  # from where its unit was, before its priority's factor
    drive: Floats
    busy: Floats  # the minutes for which it kept its unit


class CallLog(NamedTuple):
    """The calls to replay, and their outcomes. A run with an empty log draws its calls at random."""

    arrivals: Arrivals
    outcomes: Outcomes


def make_call_log(arrivals: Arrivals) -> CallLog:
    """Return a log of these calls, in which none has been answered yet."""
    count = len(arrivals.minute)
    atom, priority = np.array([arrivals.atom, arrivals.priority], np.int64)
    outcomes = Outcomes(np.full(count, -1), np.full(count, np.inf), *np.zeros((3, count)))
    return CallLog(Arrivals(np.array(arrivals.minute, float), atom, priority), outcomes)


NO_LOG = make_call_log(Arrivals(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64)))


@helper
def logged_call(log: CallLog, row: int) -> Call:
    """Return the call on one row of the log. Its durations are drawn later, when a unit is sought for it."""
    arrivals = log.arrivals
    return Call(arrivals.priority[row], arrivals.atom[row], 0.0, 0.0, 0.0, 0.0, arrivals.minute[row], UNCOUNTED, row)


@helper
def record_outcome(
    log: CallLog, row: int, unit: int, wait: float, mean_drive: float, drive: float, busy: float
) -> None:
    """Note which unit answered the call on one row of the log, and how long each part took."""
    outcomes = log.outcomes
    outcomes.unit[row], outcomes.wait[row], outcomes.busy[row] = unit, wait, busy
    outcomes.mean_drive[row], outcomes.drive[row] = mean_drive, drive
