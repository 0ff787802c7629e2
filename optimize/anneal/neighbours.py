"""Every roster that is one simple move away."""

import itertools

import numpy as np

from ...model.arrays import Ints
from ..problem import Problem


def neighbours_of(problem: Problem, roster: Ints, most: int) -> list[Ints]:
    """List the rosters that change, add or drop one shift, or swap bases. The list is empty if it would pass `most`."""
    duties, bases, keys = problem.duties, problem.duties.bases, roster.tolist()
    if len(keys) * (bases * max(1, duties.chosen.sum()) + len(keys) / 2) > most:
        return []
    new_keys = [duty * bases + base for duty in np.flatnonzero(duties.chosen).tolist() for base in range(bases)]
    movable = [unit for unit, key in enumerate(keys) if not duties.all[key // bases].pinned]
    found = [[*keys, key] for key in new_keys]
    for unit in movable:
        rest, duty = keys[:unit] + keys[unit + 1 :], keys[unit] // bases
        if duties.droppable[duty]:
            found += [rest, *([*rest, key] for key in new_keys)]
        if not duties.chosen[duty]:
            found += [[*rest, duty * bases + base] for base in range(bases)]

    def moved(targets: dict[int, int]) -> list[int]:
        return [key - key % bases + targets.get(unit, key % bases) for unit, key in enumerate(keys)]

    found += [
        moved({one: keys[two] % bases, two: keys[one] % bases}) for one, two in itertools.combinations(movable, 2)
    ]
    for here, there in itertools.product({keys[unit] % bases for unit in movable}, range(bases)):
        found.append(
            moved({unit: here + there - keys[unit] % bases for unit in movable if keys[unit] % bases in (here, there)})
        )
    distinct = sorted({tuple(sorted(option)) for option in found} - {tuple(keys), ()})
    return [one for one in map(np.array, distinct) if problem.allows(one, roster)]
