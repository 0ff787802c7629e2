"""Assign bases to the shifts whose own bases are not known.

They are spread as a good dispatcher would spread them. A poor guess would be worse than vague: the fit would speed up
the drives to make up for it, and the search would then claim a saving for undoing it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....model.arrays import Floats
from ....model.inputs.plan import Plan, Unit

_RINGS = 16
_PASSES = 3
_MAX_CELLS = 4_000_000  # bases × atoms × rings. Beyond that, only the busiest atoms are counted


@dataclass(frozen=True)
class BaseLayout:
    """The bases' names and capacities, and how far each is from each atom."""

    bases: tuple[str, ...]
    capacity: Floats
    distance: Floats  # [base, atom]


def assign_bases(
    units: Sequence[Unit], layout: BaseLayout, atom_calls: Floats, hourly_calls: Floats, busy_units: Floats
) -> list[Unit]:
    """Give a base to each unit that has none, for the least distance from a call to a free unit.

    Units are taken to be busy independently, as in Daskin's expected covering model. `hourly_calls` and `busy_units`
    are by hour of the cycle.
    """
    hours = len(hourly_calls)
    duty = np.array([Plan((unit,)).available_by_minute(60 * hours)[30::60] > 0 for unit in units])
    busy = np.clip(busy_units / np.maximum(duty.sum(axis=0), 1), 0.05, 0.9)
    within, weights = _rings(layout.distance, atom_calls)
    nearby, held = np.zeros((hours, within.shape[1]), np.float32), np.zeros((len(within), hours))
    bases = [layout.bases.index(unit.base) if unit.base else -1 for unit in units]

    def put(row: int, change: int) -> None:
        if bases[row] >= 0:
            nearby[duty[row]] += change * within[bases[row]]
            held[bases[row], duty[row]] += change

    for row in range(len(units)):
        put(row, 1)
    without_a_base = [row for row, unit in enumerate(units) if not unit.base]
    for row in without_a_base * _PASSES:
        put(row, -1)
        on = duty[row]
        uncovered = (hourly_calls * (1 - busy))[on] @ busy[on, None] ** nearby[on]
        roomy = held[:, on].max(axis=1, initial=0) < layout.capacity
        allowed = roomy | ~roomy.any()  # if every base is full, any of them will do
        bases[row] = int(np.where(allowed, within @ (weights * uncovered), -1).argmax())
        put(row, 1)
    return [replace(unit, base=layout.bases[base]) for unit, base in zip(units, bases, strict=True)]


def _rings(distance: Floats, atom_calls: Floats) -> tuple[Floats, Floats]:
    """Draw rings round each atom, and return whether each base is within each, as [base, atom × ring].

    Also return each ring's weight, which is its atom's calls times its width.
    """
    atoms = np.argsort(-atom_calls, kind="stable")[: max(1, _MAX_CELLS // _RINGS // len(distance))]
    distance = distance[:, atoms]
    furthest = float(np.quantile(distance, 0.9)) + 1e-6
    radii = np.geomspace(np.clip(np.median(distance.min(axis=0)), furthest / 200, furthest / 4), furthest, _RINGS)
    within = (distance[:, :, None] <= radii).reshape(len(distance), -1)
    return within.astype(np.float32), np.outer(atom_calls[atoms], np.gradient(radii)).ravel()
