"""Close the bases that a week's roster can do without. Annealing seldom does, as it would take many moves in a row."""

import numpy as np

from ...model.arrays import Ints
from ..anneal.chain import Chain
from ..anneal.moves import options_of
from ..parameters import WEEKS
from ..problem import Problem


def with_fewer_bases(problem: Problem, surrogate: Chain, roster: Ints) -> Ints:
    """Each base in turn, the least used first, gives its shifts to the most alike in use, if no tight level suffers."""
    if not problem.variety.price or len(roster) > WEEKS.most_tidied:
        return roster
    bases, near, first = problem.duties.bases, options_of(problem.duties).near, surrogate.start(roster)
    slope = problem.slopes(roster, first.levels)
    least = np.minimum(first.levels - WEEKS.tidying_loss * slope, surrogate.targets.levels + WEEKS.ample_slack * slope)
    used, shifts = np.unique(roster % bases, return_counts=True)
    for base in used[np.argsort(shifts, kind="stable")].tolist():
        own, others = roster % bases == base, near[base][np.isin(near[base], roster % bases) & (near[base] != base)]
        if len(others) and not problem.duties.pinned[roster[own] // bases].any():
            merged = np.sort(roster + own * (others[0] - base))
            allowed = not problem.broken_rule(merged) and problem.violation(merged) <= problem.violation(roster)
            if allowed and not (surrogate.start(merged).levels < least).any():
                roster = merged
    return roster
