"""Close the bases that a week's roster can do without. Annealing seldom does, as it would take many moves in a row."""

import numpy as np

from ...model.arrays import Ints
from ..problem import Problem
from ..surrogate.estimate import Surrogate

_MOST_SHIFTS = 600  # a larger roster is too slow to estimate once for each base
_MOST_LOSS = 0.05  # in units' worth: what closing bases may take off any level
_AMPLE_SLACK = 2.0  # in units' worth: slack beyond this may be lost too


def with_fewer_bases(problem: Problem, surrogate: Surrogate, roster: Ints) -> Ints:
    """Give each base's shifts to the most alike base in use, if no tight level suffers. The least used go first."""
    if not problem.variety.price or len(roster) > _MOST_SHIFTS:
        return roster
    duties, levels = problem.duties, surrogate.estimate(roster).levels
    slope = problem.slopes(roster, levels)
    least = np.minimum(levels - _MOST_LOSS * slope, surrogate.targets.levels + _AMPLE_SLACK * slope)
    used, shifts = np.unique(duties.base_of(roster), return_counts=True)
    for base in used[np.argsort(shifts, kind="stable")].tolist():
        own, near = duties.base_of(roster) == base, duties.near[base]
        others = near[np.isin(near, duties.base_of(roster)) & (near != base)]
        if len(others) and not duties.pinned[duties.duty_of(roster[own])].any():
            merged = np.sort(roster + own * (others[0] - base))
            if problem.allows(merged, roster) and not (surrogate.estimate(merged).levels < least).any():
                roster = merged
    return roster
