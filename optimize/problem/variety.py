"""What the search pays beyond a roster's cost, for being hard to work or to bring in. It is in no reported cost.

A week's variety counts its different lines, its bases, and the times of day at which its shifts start. A *line* is one
shift of the day at one base, on however many days it is worked. With a `change_cost`, each of today's rows that the
roster does not keep has a price too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.arrays import Ints
from ...model.clock import DAY
from ...model.native import kernel
from ..parameters import WEEKS
from .duties import Duties
from .rules import rows_kept


class Variety(NamedTuple):
    """The prices of variety and of changes, as kernels read them."""

    price: float  # of a line
    bases: int
    day_shift: Ints  # [duty]: equal for those that differ only in their day
    start: Ints  # [duty]: equal for those that start at the same time of day
    today: Ints  # today's roster
    change_cost: float  # for each of its rows that is not kept


def make_variety(duties: Duties, price: float, today: Ints, change_cost: float) -> Variety:
    units = [replace(duty.unit, start=(duty.unit.start or 0) % DAY, daily=False) for duty in duties.all]
    numbers = {unit: number for number, unit in enumerate(dict.fromkeys(units))}
    starts = np.unique([unit.start or 0 for unit in units], return_inverse=True)[1]
    day_shift = np.array([numbers[unit] for unit in units])
    return Variety(price, duties.bases, day_shift, starts.astype(np.int64), today, change_cost)


def make_marks(variety: Variety) -> Ints:
    """Allocate the working array that `variety_cost` needs."""
    return np.zeros((variety.day_shift.max() + 2, variety.bases + 1), np.int64)


@kernel
def variety_cost(variety: Variety, roster: Ints, marks: Ints) -> float:
    """Return the price of a roster's variety and of its changes.

    `marks` are all 0, before and after. Their last row is for the bases, and their last column for the starts.
    """
    for_changes = variety.change_cost * (len(variety.today) - rows_kept(variety.today, roster))
    if not variety.price:
        return for_changes
    found = 0
    for mark in (1, 0):
        for key in roster:
            duty, base = key // variety.bases, key % variety.bases
            for kind, place in enumerate(((variety.day_shift[duty], base), (-1, base), (variety.start[duty], -1))):
                found += (mark > marks[place]) * (WEEKS.lines_a_base if kind else 1)
                marks[place] = mark
    return for_changes + variety.price * found
