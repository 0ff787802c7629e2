"""What an engine's answer must be able to give, so that an `Evaluation` can make its tables."""

from typing import Protocol

from ..arrays import Floats
from .ratios import AreaTotals, Over, Subject
from .standards import Scores, Standard


class MeasureSource(Protocol):
    """An engine's answer. Its arrays have an axis for slots of time, and then those that the subject needs."""

    def slot_starts(self, over: Over) -> Floats:
        """Return when each slot begins, in minutes from the start."""

    def measures(self, subject: Subject, over: Over) -> dict[str, Floats]:
        """Return each of the measures that `RATIOS` lists for a subject, by name."""

    def scores(self, standard: Standard) -> Scores:
        """Return the scores on one of the instance's standards, or on another with no new deadline or district."""

    def waiting(self, minutes: Floats, over: Over) -> dict[str, Floats]:
        """Return `wait_service_level` for each of some ascending waits, as [slot, wait]."""

    def by_part_of_day(self) -> AreaTotals:
        """Return one cycle's totals for each part of the day, priority and atom."""
