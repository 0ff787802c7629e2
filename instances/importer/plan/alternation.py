"""Tell two units that are on duty together at one base from two vehicles that one crew uses in turn.

The calls of two units alternate at least as often as by chance. Those of one crew's two vehicles come in runs.
"""

import math
from typing import NamedTuple

import numpy as np

from ....model.arrays import Bools

_MIN_CHANGES = 0.8  # calls come in runs if the changes are under this share of those that chance would give
_STANDARD_ERRORS = 3.0


class Alternation(NamedTuple):
    """How often one call went to one of two vehicles, and their next call to the other."""

    calls: int
    changes: int
    by_chance: float  # the mean number of changes, if the calls were shuffled

    @property
    def is_in_runs(self) -> bool:
        """Whether the changes are clearly too few for chance, by the Wald-Wolfowitz runs test."""
        error = self.by_chance / math.sqrt(max(1, self.calls))
        return self.changes < min(_MIN_CHANGES * self.by_chance, self.by_chance - _STANDARD_ERRORS * error)

    @property
    def is_one_stretch(self) -> bool:
        """Whether one vehicle had all its calls in a row, as a spare does, though chance would have mixed them."""
        return self.changes <= 2 and self.changes < self.by_chance - 1


def alternation_of(is_first: Bools) -> Alternation:
    """Count the changes between two vehicles. `is_first` says which of them took each call, in order of time."""
    calls, first = len(is_first), int(is_first.sum())
    return Alternation(calls, int(np.diff(is_first).sum()), 2 * first * (calls - first) / max(1, calls))
