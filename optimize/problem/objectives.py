"""What a search optimises: the least cost, the best service level, or the least mean drive."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ...model.measures.measure import MEAN_TRAVEL, SERVICE_LEVEL, Measure

ObjectiveName = Literal["cost", "service-level", "travel"]


@dataclass(frozen=True)
class Objective:
    """All that differs between the objectives."""

    name: ObjectiveName
    measure: Measure | None  # the measure of service that is optimised, or None for the cost

    @property
    def is_cost(self) -> bool:
        """Whether the search lowers the cost. Otherwise it improves a measure, and no service level is required."""
        return self.measure is None

    @property
    def counts_minutes(self) -> bool:
        """Whether every minute of a drive matters, and not just whether the call is reached in time."""
        return self.measure is not None and not self.measure.is_share

    def value(self, summary: Mapping[str, Any]) -> float:
        """Return the figure to minimise, from the summary of a plan's evaluation."""
        if self.measure is None:
            return float(summary["cost"])
        achieved = summary[self.measure.name] or 0.0
        return float(-achieved if self.measure.higher_is_better else achieved)


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("cost", None),
        Objective("service-level", SERVICE_LEVEL),
        Objective("travel", MEAN_TRAVEL),
    )
}
