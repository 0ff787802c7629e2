"""The drive to a call, and the time that it leaves for waiting.

A call is in time if wait + drive ≤ budget, where the budget is the response standard less turnout. For a queued call
that is E[F(budget − drive)], with F the distribution of its wait. F is taken as piecewise quadratic between
`wait_nodes`, so the expectation becomes a weighted sum of F at those nodes, with weights that no plan can change.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..caching import once_for_each
from ..inputs.groups import groups_of
from ..inputs.instance import Instance
from ..native import helper, kernel

_PIECES = 8
NODES = 2 * _PIECES + 1
_NEVER_IN_TIME = 1e12  # minutes, for a pair with no route. Kernels are not given infinities
_TIE_MINUTES = 1e-9  # a drive that equals the budget is in time, whatever the rounding


class WaitNodes(NamedTuple):
    """The waits at which the distribution of a priority's wait must be known."""

    minutes: Floats  # ascending
    of_deadline: Ints  # [deadline, node]: a place in `minutes`
    of_wait_limit: int  # the place in `minutes` of the target's wait_minutes


class FromAnywhere(NamedTuple):
    """The calls that only some unit types may serve, as they are met by a unit that takes them from the queue.

    Such a unit takes the oldest call wherever it is, so its drive is the mean over all atoms.
    """

    priorities: Bools
    drive_minutes: Floats  # [geography, mix, base]
    longer: Floats  # [mix]: the share by which their priorities lengthen the time on scene
    calls: float  # in a cycle


class DriveTables:
    """Tables of drives for each geography, made when first needed.

    A deadline is one of the response times that a priority's standards use.
    """

    def __init__(self, instance: Instance) -> None:
        self._geographies, self._priorities = instance.geographies, instance.priorities
        self._groups, self._shares = groups_of(instance), instance.demand.mixes[0]
        self._factors, self._wait_minutes = instance.travel_factors, instance.wait_minutes
        self._may_serve, self._longer = instance.may_serve, instance.scene_factors - 1
        self._calls = instance.demand.priority_calls.sum(axis=1)
        self._from_anywhere: dict[tuple[bool, ...], FromAnywhere] = {}
        deadlines = np.array([np.resize(own, self._groups.most_deadlines) for own in self._groups.deadlines], float)
        self._budgets = deadlines - np.array([[priority.turnout_minutes] for priority in self._priorities])
        edges = np.maximum(self._budgets, _TIE_MINUTES)[..., None] * np.linspace(0, 1, _PIECES + 1) ** 1.5
        self.wait_nodes: Floats = np.empty((*deadlines.shape, NODES))  # [priority, deadline, node]
        self.wait_nodes[..., ::2], self.wait_nodes[..., 1::2] = edges, (edges[..., :-1] + edges[..., 1:]) / 2

    @cached_property
    def waits(self) -> list[WaitNodes]:
        """The wait nodes of each priority."""
        found = []
        for nodes in self.wait_nodes:
            minutes, places = np.unique(np.append(nodes, self._wait_minutes), return_inverse=True)
            found.append(WaitNodes(minutes, places[:-1].reshape(nodes.shape), int(places[-1])))
        return found

    def node_weights(self, geography: int, priority: int, deadline: int, base: int) -> Floats:
        """Return the weights of the wait nodes for a drive from one base, as [atom, node]."""
        region, spread = self._geographies[geography], float(self._priorities[priority].travel_spread)
        weights = np.zeros((region.origin_minutes.shape[1], NODES))
        places = [(base, 1.0)] if region.presence is None else enumerate(region.presence[base])
        for origin, chance in places:
            if chance > 0 and self._budgets[priority, deadline] >= 0:
                means = self._factors[priority] * np.minimum(region.origin_minutes[origin], _NEVER_IN_TIME)
                _add_weights(means, spread, self.wait_nodes[priority, deadline], chance, weights)
        return weights

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        geographies, (bases, atoms) = len(self._geographies), self._geographies[0].minutes.shape
        in_time = np.zeros((geographies, *self._budgets.shape, bases, atoms))
        weights = np.zeros((geographies, len(self._shares), *self._budgets.shape, self._groups.zones, bases, NODES))
        for priority, deadlines in enumerate(self._groups.deadlines):
            shares = self._zone_shares(priority)
            for geography, deadline, base in np.ndindex(geographies, len(deadlines), bases):
                by_atom = self.node_weights(geography, priority, deadline, base)
                in_time[geography, priority, deadline, base] = by_atom.sum(axis=1).round(14).clip(0, 1)
                weights[geography, :, priority, deadline, :, base] = shares @ by_atom
        return in_time, weights

    @property
    def in_time(self) -> Floats:
        """The chance that a call with no wait is reached in time, [geography, priority, deadline, base, atom]."""
        return self._tables[0]

    @property
    def zone_node_weights(self) -> Floats:
        """Node weights summed over atoms by their shares, [geography, mix, priority, deadline, zone, base, node]."""
        return self._tables[1]

    @cached_property
    def zone_minutes(self) -> Floats:
        """Mean drives summed over atoms by their shares, [geography, mix, priority, zone, base]."""
        by_priority = [
            [factor * self._zone_shares(priority) @ region.minutes.T for region in self._geographies]
            for priority, factor in enumerate(self._factors)
        ]
        return np.ascontiguousarray(np.moveaxis(np.array(by_priority), 0, 2))

    def from_anywhere(self, pool: tuple[bool, ...]) -> FromAnywhere:
        """Describe the calls that are confined to a pool, which says for each unit type whether it is a member."""
        if pool not in self._from_anywhere:
            tied = np.asarray(~self._may_serve[:, ~np.array(pool)].any(axis=1))
            shares = self._groups.shares.sum(axis=2) * tied
            total = np.maximum(shares.sum(axis=1), 1e-300)
            drives = self.zone_minutes[:, :, tied].sum(axis=(2, 3)) / total[:, None]
            self._from_anywhere[pool] = FromAnywhere(
                tied, drives, shares @ self._longer / total, float(self._calls @ tied)
            )
        return self._from_anywhere[pool]

    def _zone_shares(self, priority: int) -> Floats:
        """Return the share of all calls that have a priority and come from each atom, as [mix, zone, atom]."""
        return np.asarray(self._shares[:, priority, None] * self._groups.in_zone.T)


@once_for_each
def drives_of(instance: Instance) -> DriveTables:
    """Return an instance's tables of drives, which are made only once."""
    return DriveTables(instance)


@helper
def _moments_up_to(limit: float, mean: float, spread: float) -> tuple[float, float, float]:
    """E[D^k; D ≤ limit] for k = 0, 1, 2, where D is lognormal with the given mean, or constant without spread."""
    if spread == 0 or mean == 0:
        return (1.0, mean, mean * mean) if mean <= limit + _TIE_MINUTES else (0.0, 0.0, 0.0)
    if limit <= 0:
        return 0.0, 0.0, 0.0
    z = (math.log(limit / mean) / spread + spread / 2) / math.sqrt(2)
    if z < -5.5:
        return 0.0, 0.0, 0.0
    shift = spread / math.sqrt(2)
    second = mean * mean * math.exp(spread * spread)
    return math.erfc(-z) / 2, mean * math.erfc(shift - z) / 2, second * math.erfc(2 * shift - z) / 2


@kernel
def _add_weights(means: Floats, spread: float, nodes: Floats, chance: float, out: Floats) -> None:
    """Add to `out` the weight of each wait node, for drives with the given means that happen with some `chance`.

    A node's weight is the expectation of its Lagrange polynomial at the budget less the drive.
    """
    budget = nodes[-1]
    for atom in range(len(means)):
        above = _moments_up_to(budget, means[atom], spread)
        for first in range(0, NODES - 1, 2):
            if above[0] == 0:
                break
            below = (0.0, 0.0, 0.0)
            if first < NODES - 3:
                below = _moments_up_to(budget - nodes[first + 2], means[atom], spread)
            m0, m1, m2 = above[0] - below[0], above[1] - below[1], above[2] - below[2]
            centre, half = budget - nodes[first + 1], nodes[first + 1] - nodes[first]
            u1 = (centre * m0 - m1) / half
            u2 = (centre * centre * m0 - 2 * centre * m1 + m2) / (half * half)
            out[atom, first] += chance * (u2 - u1) / 2
            out[atom, first + 1] += chance * (m0 - u2)
            out[atom, first + 2] += chance * (u2 + u1) / 2
            above = below
