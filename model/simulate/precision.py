"""How well a simulation must know each level before it stops."""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..measures.standards import Scores
from .intervals import STUDENT_T

PRECISION = 0.003
DOUBT = 5.0  # a level within so many standard errors of its standard is worth simulating for longer
_LOOSER_FOR_MEANS = 3.0  # a mean is known to this many times the precision, as a share of it or of its standard

# A district or a priority with few calls would take very long to know to the full precision. So the simulation runs
# for it only as long as it would for one with the first of these shares of the calls, or the second in a close call.
_SMALL_SHARE, _SMALL_SHARE_IF_CLOSE = 0.05, 0.005

# From a run's scores on a standard, and each district's share of all calls as a column: the half-width that each level
# needs. It is infinite for a level that needs none.
Wanted = Callable[[Scores, Floats], Floats | float]


def everywhere(precision: float) -> Wanted:
    """Ask for a precision in each service level and mean response, wherever there are enough calls."""

    def wanted(scores: Scores, shares: Floats) -> Floats | float:
        if not scores.standard.measure.is_by_area:
            return math.inf
        width = precision if scores.standard.is_share else _LOOSER_FOR_MEANS * precision * np.fmax(1, -scores.levels)
        finest, loosest = (width * _looser(shares, small) for small in (_SMALL_SHARE_IF_CLOSE, _SMALL_SHARE))
        return np.asarray(np.clip(_enough_to_decide(scores), finest, loosest))

    return wanted


def where_in_doubt(precision: float, loosest: float = math.inf) -> Wanted:
    """Ask to know each level well enough to tell which side of its standard it is on, but no better than a precision.

    Service levels are known to ± `loosest` in any case, unless they have few calls.
    """

    def wanted(scores: Scores, shares: Floats) -> Floats:
        most = loosest * _looser(shares, _SMALL_SHARE) if scores.standard.measure.has_deadline else math.inf
        return np.asarray(np.maximum(precision, np.minimum(_enough_to_decide(scores), most)))

    return wanted


def _enough_to_decide(scores: Scores) -> Floats:
    """Return the half-width at which it would be clear whether each level meets its standard."""
    gap = np.nan_to_num(np.abs(scores.slack), posinf=1.0)
    if scores.intervals is not None:  # or a short run's luck would call for one longer run after another
        gap = np.maximum(gap - np.nan_to_num(scores.intervals) / abs(scores.standard.per_level), 0)
    return np.asarray(gap * STUDENT_T / DOUBT)


def _looser(shares: Floats, small_share: float) -> Floats:
    """Return how many times wider a group's interval may be than that of a group with `small_share` of the calls."""
    return np.asarray(np.sqrt(np.maximum(1, small_share / np.maximum(shares, 1e-300))))
