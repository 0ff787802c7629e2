"""What a plan must meet: a list of standards, each of which must hold in each of its districts and periods."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from .measure import Measure

ROUNDING = 1e-9  # a level that is this little short of a standard meets it
TARGET = "target"


@dataclass(frozen=True)
class Standard:
    """A bound on one measure.

    Standards are compared as *levels*, for which higher is better. A share is its own level. Minutes are negated and
    divided by the response time, which puts them on about the same scale.
    """

    name: str
    measure: Measure
    required: float  # as a share or in minutes, like the measure
    response_minutes: float  # within which a service level counts; for the other measures, only their scale
    period_minutes: int | None  # None pools the whole cycle
    priority: int | None = None  # None for all calls
    districts: tuple[int, ...] = ()  # in each of which it must hold. With none, it is for the whole area
    district_levels: tuple[float, ...] = ()  # one for each of those, if they differ. `required` is then the lowest

    @property
    def is_share(self) -> bool:
        return self.measure.is_share

    @property
    def per_level(self) -> float:
        """What the measure is at a level of 1."""
        size = 1.0 if self.is_share else self.response_minutes
        return size if self.measure.higher_is_better else -size

    @property
    def required_by_district(self) -> Floats:
        """What each district requires, in the measure's own unit. The whole area counts as one district."""
        return np.array(self.district_levels or [self.required] * max(1, len(self.districts)))

    @property
    def required_levels(self) -> Floats:
        """The level that each district requires, as a column that can be set against `Scores.levels`."""
        return self.required_by_district[:, None] / self.per_level

    def with_levels(self, levels: Mapping[int, float]) -> "Standard":
        """The same standard in just some districts, each of which is given by its index with its own requirement."""
        districts = tuple(sorted(levels))
        own = tuple(levels[district] for district in districts)
        differ = len(set(own)) > 1
        return replace(self, districts=districts, required=min(own, default=0.0), district_levels=own if differ else ())


class Scores(NamedTuple):
    """What a plan achieves on one standard, as [district, period]. The whole area counts as one district."""

    standard: Standard
    calls: Floats
    values: Floats  # NaN where there are no calls
    intervals: Floats | None = None  # half-widths at 95%, if it was simulated

    @property
    def levels(self) -> Floats:
        return self.values / self.standard.per_level

    @property
    def slack(self) -> Floats:
        """By how much each level is above what is required of it."""
        return self.levels - self.standard.required_levels

    @property
    def missed(self) -> Bools:
        return self.slack < -ROUNDING

    @property
    def tightest(self) -> tuple[int, int]:
        """The district and the period with the least slack."""
        return _place_of_least(self.slack)

    @property
    def lowest(self) -> tuple[int, int]:
        """The district and the period with the lowest level."""
        return _place_of_least(self.levels)


def _place_of_least(values: Floats) -> tuple[int, int]:
    """The row and the column of the least value that is not NaN."""
    return divmod(int(np.where(np.isnan(values), np.inf, values).argmin()), len(values[0]))
