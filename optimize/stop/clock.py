"""How much of a search is used up."""

import math
from collections.abc import Callable

from ...model.native import working_seconds
from ..parameters import TIME


class Clock:
    """Measures a search's progress, in seconds or in iterations.

    With a limit on iterations, time can end the search but never changes its course, so that it repeats exactly. The
    search aims to end after `seconds`, and must end within `grace` more. Compiling counts toward neither.
    """

    def __init__(
        self, seconds: float | None, iterations: int | None, stop: Callable[[], bool] | None, grace: float = 0.0
    ) -> None:
        self._began, self._stop, self._interrupted = working_seconds(), stop, False
        self.seconds, self.iterations, self._grace = seconds, iterations, grace
        self.done = 0

    def part(self, share: float) -> "Clock":
        """Return a clock for a search within this one, with a share of its iterations or of its seconds."""
        iterations = None if self.iterations is None else max(1, int(share * self.iterations))
        seconds = None
        if self.seconds is not None:
            seconds = max(
                TIME.least_seconds, min(self.seconds - self.elapsed, self.seconds * (share if self.is_timed else 1))
            )
        grace = 0.0 if seconds is None else min(self.seconds_to_limit - seconds, seconds)
        return Clock(seconds, iterations, lambda: self.interrupted, grace)

    def split(self, parts: float) -> "Clock":
        """Return a clock for the next of so many whole searches, which share the time and the grace that are left."""
        if self.seconds is None:
            return Clock(None, self.iterations, lambda: self.interrupted)
        seconds = max(TIME.least_seconds, (self.seconds - self.elapsed) / parts)
        return Clock(seconds, self.iterations, lambda: self.interrupted, self.seconds_to_limit / parts - seconds)

    @property
    def is_timed(self) -> bool:
        """Whether progress is measured in seconds."""
        return self.iterations is None

    @property
    def elapsed(self) -> float:
        return working_seconds() - self._began

    @property
    def seconds_to_limit(self) -> float:
        """The seconds until the search must have ended, grace included."""
        return math.inf if self.seconds is None else self.seconds + self._grace - self.elapsed

    @property
    def progress(self) -> float:
        """The share of the search that is used up, from 0 to 1."""
        return 1.0 if self.stopped else self.used

    @property
    def used(self) -> float:
        """The same as `progress`, but it goes on past 1 while the search runs into its grace."""
        return self.elapsed / self.seconds if self.is_timed and self.seconds else self.done / (self.iterations or 1)

    @property
    def interrupted(self) -> bool:
        """Whether the user has asked the search to stop."""
        self._interrupted = self._interrupted or (self._stop is not None and bool(self._stop()))
        return self._interrupted

    def interrupt(self) -> None:
        self._interrupted = True

    @property
    def stopped(self) -> bool:
        """Whether the search was interrupted, or has run out of time."""
        return self.interrupted or (self.seconds is not None and self.elapsed >= self.seconds)
