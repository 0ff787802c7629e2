"""Marginal gains: what a unit of each type at each base is worth, read off an estimated roster's workloads."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.analytic import Area
from ...model.arrays import Floats, Ints
from ..parameters import SLOPES, SURROGATE
from ..problem import IN_TIME, RESPONSE, TRAVEL, WORKLOAD, Problem
from .estimate import Estimate

_LIST_DEPTH = 48  # the bases on an atom's dispatch list that can matter to a gain
_TOGETHER = 0.8  # a power on workloads. Neighbours are busy together, so more calls get past them than if they were not
_OTHER_CALLS = 0.05  # in choosing where to add a shift, the weight of calls whose standards are met already


@dataclass(frozen=True)
class Gains:
    """Changes in a cell's level, up to a common factor for the relief that a unit gives its neighbours."""

    adding: Floats  # [unit type, base, cell]
    removing: Floats  # [row of the roster, cell], as a loss


class _Lists(NamedTuple):
    """How one priority's calls go down their dispatch lists in one cell. Arrays are [atom, rank]."""

    entries: Ints  # each is a base and a handicap, as in `Area.order`
    reaching: Floats  # the chance that a call gets to the entry
    passing: Floats  # the chance that it gets past
    shares: Floats  # [atom, 1]: of all calls

    def sums(self, values: Floats, atoms: Ints | slice, tiers: Ints, bases: int) -> Floats:
        """Sum values over some atoms' calls, as [unit type, base]. The sum is 0 for a type that may not be sent."""
        weighted = (self.shares * values)[atoms].ravel()
        by_entry = np.bincount(self.entries[atoms].ravel(), weighted, (tiers.max() + 1) * bases)
        return np.asarray(by_entry.reshape(-1, bases)[tiers] * (tiers >= 0)[:, None])


def marginal_gains(problem: Problem, estimate: Estimate, rows: Ints) -> list[Gains]:
    """Return the gains in the level of each of some constraints."""
    numerators = problem.constraints.table.numerator
    by_drive = [row for row in rows.tolist() if numerators[row] in (IN_TIME, TRAVEL, RESPONSE)]
    found = dict(zip(by_drive, _drive_gains(problem, estimate, by_drive), strict=True))
    return [found.get(row) or _number_gains(problem, estimate, row) for row in rows.tolist()]


def importance(estimate: Estimate) -> tuple[Ints, Floats]:
    """Return the constraints that count, and for each a weight that says about what its level is worth just now."""
    prices = estimate.prices
    rows = np.flatnonzero((np.isfinite(prices.target) | (prices.reward > 0)).any(axis=1))
    tightness = 1 / (1 + np.exp(((estimate.levels - prices.target) / prices.slope).clip(-30, 30)))
    weights = (prices.penalty * tightness + prices.reward).sum(axis=1)[rows]
    return rows, weights / max(weights.sum(), 1e-300)


def missed_calls(problem: Problem, estimate: Estimate, short: Ints) -> Floats:
    """Return the share of calls that a roster misses but a free unit could reach, as [cell, priority, atom].

    The calls of the constraints that are `short` count for most, and a small district's count as much as a city's.
    """
    area, cells, constraints = problem.area, problem.cells, problem.constraints
    weights = np.full(area.shares.shape[1:], _OTHER_CALLS)
    for row in short.tolist():
        weights = np.maximum(weights, constraints.mask(row, area.zone) / max(constraints.zone_share[row] ** 2, 1e-9))
    missed = np.zeros((len(cells.minutes), *weights.shape), np.float32)
    for cell in np.flatnonzero(cells.share > 0).tolist():
        for priority, lists in enumerate(_down_the_lists(problem, area, estimate, cell)[2]):
            in_time = area.in_time[cells.geography[cell], priority, 0, :, : lists.entries.shape[1]]
            reached = ((lists.reaching - lists.passing) * in_time).sum(axis=1)
            missed[cell, priority] = lists.shares[:, 0] * (in_time.max(axis=1) - reached)
    return missed * weights.astype(np.float32)


def _number_gains(problem: Problem, estimate: Estimate, row: int) -> Gains:
    """Return the gains for a wait or a workload, which go mostly by how many units there are, and not by where."""
    duties, constraints = problem.duties, problem.constraints
    duty = duties.duty_of(estimate.roster)
    serving = duties.available[duty] * constraints.may_serve(row)[duty, None]
    units = np.maximum(serving.sum(axis=0), 1)
    is_workload = constraints.table.numerator[row] == WORKLOAD
    share = np.minimum(SLOPES.most_share, 1 / units if is_workload else 2 / np.sqrt(units))
    gain = (constraints.ceiling - estimate.levels)[row, duties.period] * share
    adding = constraints.table.served_by[row, :, None, None] * np.tile(gain, (duties.bases, 1))
    return Gains(adding, serving * gain / (1 - share))


def _drive_gains(problem: Problem, estimate: Estimate, rows: list[int]) -> list[Gains]:
    """Return the gains for constraints that depend on which unit is sent."""
    area, cells, constraints, duties = problem.aggregated_area, problem.cells, problem.constraints, problem.duties
    roster, bases, may_serve = estimate.roster, duties.bases, problem.instance.may_serve
    shape = (len(problem.instance.unit_types), bases, len(cells.minutes))
    gains = [Gains(np.zeros(shape), np.zeros((len(roster), len(cells.minutes)))) for _ in rows]
    masks, types = [constraints.mask(row, area.zone) for row in rows], duties.unit_type[duties.duty_of(roster)]
    # [priority, unit type]: it may not be sent, but it takes other calls off the units that may.
    relieves = ~may_serve & (may_serve @ may_serve.T @ may_serve)
    for cell in np.flatnonzero(cells.share > 0).tolist():
        units, busy, by_priority = _down_the_lists(problem, area, estimate, cell)
        places = (types[units], duties.base_of(roster[units]))
        # The load that would come to a unit which was always free. The `ideal` gain is what such a unit would add.
        offered = duties.load[cell] * sum(
            lists.sums(lists.passing, slice(None), area.tier[k], bases) for k, lists in enumerate(by_priority)
        )
        for row, mask, found in zip(rows, masks, gains, strict=True):
            for priority in np.flatnonzero(mask.any(axis=1)).tolist():
                lists, worth = by_priority[priority], _worth(problem, area, row, priority, cell)
                served = (lists.reaching - lists.passing) * worth
                further = np.cumsum(served[:, ::-1], axis=1)[:, ::-1] - served
                atoms = slice(None) if mask[priority].all() else np.flatnonzero(mask[priority])
                ideal = lists.sums(lists.passing * worth - further, atoms, area.tier[priority], bases)
                ideal /= max(constraints.share[row, cells.mix[cell]], 1e-300)
                relief = SURROGATE.relief * relieves[priority, :, None] * (ideal / (1 + offered)).max(axis=0)
                found.adding[..., cell] += (ideal + relief * offered) / (1 + offered)
                found.removing[units, cell] += ideal[places] * (1 - busy) / busy + relief[places] * busy
    return gains


def _worth(problem: Problem, area: Area, row: int, priority: int, cell: int) -> Floats:
    """Return what it is worth to a constraint that a call is sent each entry on its list, as [atom, rank]."""
    table, geography, depth = problem.constraints.table, problem.cells.geography[cell], _depth(area, priority)
    if table.numerator[row] == IN_TIME:
        return area.in_time[geography, priority, table.deadline[row, priority], :, :depth]
    minutes = area.minutes[geography, priority, :, :depth]
    return np.asarray((minutes - minutes.max(axis=1, keepdims=True)) * table.scale[row])


def _depth(area: Area, priority: int) -> int:
    return int(min(area.group_counts[priority], _LIST_DEPTH * (area.tier[priority].max() + 1)))


def _down_the_lists(problem: Problem, area: Area, estimate: Estimate, cell: int) -> tuple[Ints, Floats, list[_Lists]]:
    """Return the roster's rows that are available in a cell, their chances of being busy, and each priority's lists."""
    duties, mix = problem.duties, problem.cells.mix[cell]
    rows = np.flatnonzero(duties.available[duties.duty_of(estimate.roster), cell])
    duty, base = duties.duty_of(estimate.roster[rows]), duties.base_of(estimate.roster[rows])
    busy, by_priority = estimate.busy[cell, : len(rows)].clip(1e-6, 1) ** _TOGETHER, []
    for priority, tiers in enumerate(area.tier):
        tier, all_busy = tiers[duties.unit_type[duty]], np.ones(area.group_counts[priority])
        np.multiply.at(all_busy, (tier * duties.bases + base)[tier >= 0], busy[tier >= 0])
        entries = area.order[problem.cells.geography[cell], priority, :, : _depth(area, priority)]
        passing: Floats = all_busy[entries].cumprod(axis=1, dtype=float)
        reaching = np.hstack([np.ones((len(passing), 1)), passing[:, :-1]])
        shares = area.weights[mix, priority] * area.shares[mix, priority, :, None]
        by_priority.append(_Lists(entries, reaching, passing, shares))
    return rows, busy, by_priority
