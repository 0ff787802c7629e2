"""What the surrogate is asked, and what it answers."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...model.arrays import Floats, Ints
from .energy import Prices


class CorrectedTargets(NamedTuple):
    """What the search asks of the surrogate's figures: the true targets, moved by the surrogate's known error."""

    levels: Floats  # [constraint, period]: the levels to reach
    reward: Floats  # [constraint, period]: where a target was given up, what a level of 1 is worth, as a cost
    overtime: float  # multiplies the surrogate's overtime


@dataclass(frozen=True)
class Estimate:
    """The surrogate's figures for one roster."""

    roster: Ints
    levels: Floats  # [constraint, period]
    energy: float  # the cost, plus the penalties and less the rewards that `prices` sets
    cost: float
    overtime_cost: float  # which is part of the cost
    prices: Prices
    busy: Floats  # [cell, k]: the chance that the cell's kth available unit is busy at its end
    workloads: Floats  # [shift]: filled in only if workloads are limited

    @property
    def shortfall(self) -> float:
        """How far the levels are below their corrected targets, in all."""
        return float(np.maximum(self.prices.target - self.levels, 0).sum())


class Surrogate(Protocol):
    """Estimates rosters, about a thousand times as quickly as a simulation can.

    An annealing chain is the one that the search uses. It shares its compiled code with the moves in that way.
    """

    targets: CorrectedTargets

    def estimate(self, roster: Ints) -> Estimate:
        """Return a roster's levels and cost, and its energy under the present targets."""
