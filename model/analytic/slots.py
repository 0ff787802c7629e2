"""Quadrature over time: instants with weights, which are summed to give the totals of each slot."""

from functools import cached_property

import numpy as np

from ..areas import PART_MINUTES, part_starts
from ..arrays import Floats, Ints
from .instants import Instants
from .periodic import Solution

_GAUSS = 0.5 + np.array([-1, 1]) / 12**0.5


class SlotWeights:
    """Instants, grouped into slots. Each is weighted by its `minutes`, its `calls` of all priorities, or its
    `arrivals`.
    """

    def __init__(self, instants: Instants, starts: Floats, calls: Floats, arrivals: Floats, minutes: Floats) -> None:
        self.instants, self.starts = instants, starts
        self.calls, self.arrivals, self.minutes = calls, arrivals, minutes
        self.first = instants.points.time.searchsorted(starts)

    def add(self, values: Floats, axis: int = 0) -> Floats:
        """Sum values by instant into values by slot, along an axis."""
        return np.asarray(np.add.reduceat(values, self.first, axis))

    @cached_property
    def of_point(self) -> Ints:
        """The slot that each instant lies in."""
        return self.starts.searchsorted(self.instants.points.time, "right") - 1

    @cached_property
    def runs(self) -> list[slice]:
        """The stretches of consecutive instants that share a slot and a stage."""
        breaks = np.flatnonzero(np.diff(self.of_point) | np.diff(self.instants.stage)) + 1
        return [slice(first, last) for first, last in zip([0, *breaks], [*breaks, len(self.calls)], strict=True)]


def quadrature(solution: Solution, waits: Floats) -> tuple[Floats, Floats]:
    """Return the times to integrate over, two Gauss points between each pair of cuts, and the minutes of each.

    The chance of waiting longer than τ jumps τ before a unit comes on, so there is a cut there for each of the `waits`.
    """
    stages, cuts = solution.stages, solution.panels.edges
    if PART_MINUTES % stages.instance.slot_minutes or stages.instance.one_off:  # otherwise the panels end there already
        cuts = np.union1d(cuts, part_starts(stages.instance))
    if relief := [stage.start for stage in stages.all if stage.handover and stage.handover.entering]:
        cuts = np.union1d(cuts, np.subtract.outer(relief, waits).ravel() % stages.length)
    cuts = cuts[: cuts.searchsorted(stages.instance.horizon_minutes, "right")]
    starts, lengths = cuts[:-1], cuts[1:] - cuts[:-1]
    kept = lengths > 1e-7
    times = starts[kept, None] + lengths[kept, None] * _GAUSS
    return times.ravel(), (lengths[kept] / 2).repeat(2)
