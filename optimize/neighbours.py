"""Every roster that is one simple move away."""

import itertools

import numpy as np

from ..model.arrays import Ints
from .problem import Problem


def neighbours(problem: Problem, roster: Ints, most: int) -> list[Ints]:
    """Relocate, retime or drop one unit, or swap two units' bases. Empty if there would be more than `most`."""
    duties, bases, keys = problem.duties, problem.duties.bases, roster.tolist()
    chosen = np.flatnonzero(duties.chosen).tolist()
    if len(keys) * (bases + len(chosen) + len(keys) / 2) > most:
        return []
    movable = [unit for unit, key in enumerate(keys) if not duties.all[key // bases].pinned]
    found = set()
    for unit in movable:
        rest, (duty, base) = keys[:unit] + keys[unit + 1 :], divmod(keys[unit], bases)
        found |= {tuple(sorted([*rest, duty * bases + other])) for other in range(bases)}
        if duties.chosen[duty]:
            found |= {tuple(rest), *(tuple(sorted([*rest, other * bases + base])) for other in chosen)}
    for one, other in itertools.combinations(movable, 2):
        swapped, shift = list(keys), keys[other] % bases - keys[one] % bases
        swapped[one], swapped[other] = keys[one] + shift, keys[other] - shift
        found.add(tuple(sorted(swapped)))
    rosters = [np.array(option, np.int64) for option in sorted(found - {tuple(keys), ()})]
    return [option for option in rosters if not problem.broken_rule(option)]
