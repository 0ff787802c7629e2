"""How a caller limits, seeds, watches and stops a search."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ..model import Evaluation, ShiftcubeError
from ..model.native import working_seconds
from .parameters import TIME
from .problem import Problem
from .stop.clock import Clock
from .stop.size import refuse_if_too_large, writing_seconds

DEFAULT_SECONDS = TIME.default_seconds


@dataclass(frozen=True)
class Progress:
    """How far a search has got.

    Attributes:
        done: The share of the search that is used up, from 0 to 1.
        best: The evaluation of the best plan so far, or None if there is none yet.
    """

    done: float
    best: Evaluation | None


@dataclass(frozen=True)
class Controls:
    """A search's limits, its seed, and the caller's ways to watch and stop it."""

    seconds: float | None
    iterations: int | None
    seed: int
    verify: bool
    on_progress: Callable[[Progress], None] | None = None
    stop: Callable[[], bool] | None = None
    began: float = field(default_factory=working_seconds)  # when the seconds began to run
    will_write: bool = False  # the result is written afterwards, within the same seconds

    def __post_init__(self) -> None:
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise ShiftcubeError(f"seconds is {self.seconds}. It must be a finite number above 0.")
        if self.iterations is not None and self.iterations < 1:
            raise ShiftcubeError(f"iterations is {self.iterations}. It must be 1 or more.")
        if self.seed < 0:
            raise ShiftcubeError(f"seed is {self.seed}. It must be 0 or more.")

    def for_part(self, first: float, last: float) -> "Controls":
        """Return the controls for one part of a run, whose progress goes from one point to another."""

        def report(now: Progress) -> None:
            if self.on_progress:
                self.on_progress(Progress(first + now.done * (last - first), now.best))

        return replace(self, on_progress=report)

    def clock(self, problem: Problem, searches: int = 1) -> Clock:
        """Start a clock for so many searches of a problem's size, or refuse if they could not end on time."""
        if self.seconds is None and self.iterations is not None:
            return Clock(None, self.iterations, self.stop)
        seconds = self.seconds or DEFAULT_SECONDS
        refuse_if_too_large(problem, seconds, searches, self.verify, self.will_write)
        taken = working_seconds() - self.began + (writing_seconds(problem, seconds) if self.will_write else 0)
        planned = max(TIME.least_seconds, seconds - taken)
        limit = seconds * (1 + TIME.promised_share / 2) + 0.8 * TIME.promised_seconds - taken  # inside the promise
        return Clock(planned, self.iterations, self.stop, grace=limit - planned)
