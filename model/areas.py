"""Each atom's measures by part of the day, for any standard."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .clock import DAY
from .inputs.groups import Groups
from .inputs.instance import Instance
from .measures.ratios import AreaTotals, divide
from .measures.standards import Standard

PART_MINUTES = 360
PARTS = DAY // PART_MINUTES  # from midnight


class AreaScores(NamedTuple):
    """Each atom's totals for one standard, as [part, atom]. The first part is the whole cycle, and the rest are the
    day's.
    """

    calls: Floats  # in one cycle
    numerator: Floats
    denominator: Floats

    @property
    def values(self) -> Floats:
        return divide(self.numerator, self.denominator)


def part_of_day(minutes: Floats) -> Ints:
    """Return the part of the day, counted from midnight, that each time falls in."""
    return np.asarray(minutes % DAY // PART_MINUTES).astype(np.int64)


def part_starts(instance: Instance) -> Floats:
    """Return when each part of a day begins, in minutes from the instance's origin. The first begins at the origin."""
    first = PART_MINUTES - instance.origin % PART_MINUTES
    return np.append(0.0, np.arange(first, instance.horizon_minutes, PART_MINUTES))


def area_scores(totals: AreaTotals, groups: Groups, standard: Standard) -> AreaScores:
    """Return each atom's scores on a standard whose measure `is_by_area`, from totals by part of the day."""
    priorities = groups.priorities_of(standard)
    if standard.measure.has_deadline:
        top = np.sum([totals.in_time[groups.deadline_of(standard, k), :, k] for k in priorities], axis=0)
        under = totals.arrivals[:, priorities].sum(axis=1)
    else:
        names = standard.measure.ratio
        top, under = (getattr(totals, name)[:, priorities].sum(axis=1) for name in names)
    by_part = (totals.calls[:, priorities].sum(axis=1), top, under)
    return AreaScores(*(np.vstack([values.sum(axis=0), values]) for values in by_part))
