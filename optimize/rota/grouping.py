"""Give each group of nearby bases its own rotas, wherever that takes no more crews."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping

import numpy as np

from ...model import Instance
from ...model.arrays import Floats
from ...model.inputs.staffing import StaffingRules
from .covering import Cover, Coverer

_MOST_ATOMS = 500
_MOST_TRIED = 3  # ways to divide one group


def positions_of(instance: Instance) -> dict[str, Floats]:
    """Return a point for each base. Two are as many minutes apart as their drives to an atom usually differ."""
    minutes = instance.geographies[0].minutes[:, :: 1 + len(instance.atoms) // _MOST_ATOMS]
    return dict(zip(instance.bases.names, minutes / math.sqrt(minutes.shape[1]), strict=True))


def in_groups(whole: Cover, rules: StaffingRules, positions: Mapping[str, Floats], coverer: Coverer) -> list[Cover]:
    """Divide a cover in two again and again, the largest groups first, for as long as there is time."""
    to_divide, groups = deque([whole]), []
    while to_divide:
        cover = to_divide.popleft()
        if parts := _divided(cover, rules, positions, coverer):
            to_divide += parts
        else:
            groups.append(cover)
    return groups


def _divided(cover: Cover, rules: StaffingRules, positions: Mapping[str, Floats], coverer: Coverer) -> list[Cover]:
    """Return two covers that share the bases and need no more crews, or none if they are not found in time."""
    for near in _halves(cover, rules, positions):
        if not coverer.has_time:
            break
        first = coverer.cover([shift for shift in cover.shifts if shift.base in near], rules)
        if first.crews < cover.crews:
            second = coverer.cover([shift for shift in cover.shifts if shift.base not in near], rules)
            if first.crews + second.crews <= cover.crews:
                return [first, second]
    return []


def _halves(cover: Cover, rules: StaffingRules, positions: Mapping[str, Floats]) -> Iterator[set[str]]:
    """Yield the bases on one side of a few lines across a group, where the hours on each side make whole crews."""
    minutes: Counter[str] = Counter()
    for shift in cover.shifts:
        minutes[shift.base] += shift.hours.minutes
    bases = sorted(minutes)
    points = np.array([positions[base] for base in bases])
    points -= points.mean(axis=0)
    # The lines run across the two directions in which the bases differ most.
    along = np.linalg.eigh(points @ points.T)[1][:, ::-1][:, :2].T
    options = []
    for direction in along:
        order = [
            bases[k]
            for k in np.argsort((direction * np.sign(direction[np.abs(direction).argmax()])).round(6), kind="stable")
        ]
        before = np.cumsum([minutes[base] for base in order])[:-1]
        least = np.ceil(np.array([before, minutes.total() - before]) / rules.weekly_minutes - 1e-9)
        for cut in np.flatnonzero(least.sum(axis=0) <= cover.crews).tolist():
            options.append((abs(2 * int(before[cut]) - minutes.total()), order[: cut + 1]))
    yield from (set(side) for _, side in sorted(options)[:_MOST_TRIED])
