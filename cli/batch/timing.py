"""Deadlines, and how long each run may take."""

import datetime as dt
import math
import re
import time
from dataclasses import replace

from ...instances.files import parse_time
from ...model import ShiftcubeError
from ...model.clock import DAY
from ...optimize.controls import DEFAULT_SECONDS
from ..requests import SearchRequest
from .task import Task

_UNTIMED_SECONDS = 3600.0
_MOST_OVERHEAD = 120.0  # a run that seems to have taken more seconds than this beyond its search was paused
_UNITS = {"h": 3600, "m": 60, "s": 1}


def parse_deadline(text: str) -> float:
    """Return a deadline in seconds since 1970, given a time of day (`07:00`) or a length (`10h`, `90m`, `45s`)."""
    if length := re.fullmatch(r"\s*(\d{1,6}(?:\.\d+)?)\s*([hms])\s*", text):
        return time.time() + float(length[1]) * _UNITS[length[2]]
    try:
        minute = parse_time(text, DAY).minute
    except ValueError:
        raise ShiftcubeError(
            f"The deadline {text!r} is neither a time, such as 07:00, nor a length, such as 10h."
        ) from None
    now = dt.datetime.now()
    moment = now.replace(hour=0, minute=0, second=0, microsecond=0) + dt.timedelta(minutes=minute)
    return (moment if moment > now else moment + dt.timedelta(days=1)).timestamp()


def duration(seconds: float) -> str:
    """Format a length of time, such as `2 h 05 min`, `1 min 30 s` or `45 s`."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02d} min"
    return f"{minutes} min {rest:02d} s" if minutes else f"{rest} s"


class TimeAllowance:
    """Shares the time until a batch's deadline among its runs."""

    def __init__(self, deadline: float | None, timeout_seconds: float | None) -> None:
        self.deadline, self._timeout = deadline, timeout_seconds
        self._overhead = 4.0  # seconds that a run takes beyond its search

    @property
    def seconds_left(self) -> float:
        return math.inf if self.deadline is None else self.deadline - time.time()

    def with_limits(self, task: Task, runs_left: int, capacity: int) -> Task:
        """Return the task with its time limits. A timed search gets no more than its share of the time that is left."""
        request = task.request
        if isinstance(request, SearchRequest) and request.iterations is None:
            share = 0.97 * self.seconds_left / math.ceil(runs_left / max(capacity, 1)) - self._overhead
            wanted = request.seconds or (DEFAULT_SECONDS if self.deadline is None else math.inf)
            task = replace(task, request=replace(request, seconds=min(wanted, max(1.0, share))))
        usual = 1.5 * task.search_seconds + 120 if task.search_seconds else _UNTIMED_SECONDS
        return replace(task, timeout_seconds=self._timeout or usual)

    def record_duration(self, task: Task, seconds: float) -> None:
        """Update the estimate of how long a run takes beyond its search, from one that has finished."""
        if task.search_seconds and task.keeps_checkpoints and task.checkpoint is None:
            overhead = min(max(0.5, seconds - task.search_seconds), _MOST_OVERHEAD)
            self._overhead += (overhead - self._overhead) / 3
