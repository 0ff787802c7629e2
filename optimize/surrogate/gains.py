"""Marginal gains: what a unit of each type at each base is worth, read off the current roster's workloads."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ..anneal.chain import Chain, Estimate
from ..parameters import CONSTRUCTION, EXCHANGES, SHORTCUTS, SLOPES
from ..problem import IN_TIME, RESPONSE, TRAVEL, WORKLOAD, Problem


@dataclass(frozen=True)
class Gains:
    """Changes in a cell's level, up to a common factor for the relief that a unit gives its neighbours."""

    adding: Floats  # [unit type, base, cell]
    removing: Floats  # [row of the roster, cell], as a loss


class _Walk(NamedTuple):
    """One priority's calls in one cell. Arrays are [atom, rank]."""

    posts: Ints
    reaching: Floats  # the chance that a call gets to the post
    passing: Floats  # and that it gets past
    shares: Floats  # [atom, 1]: of all calls

    def sums(self, values: Floats, atoms: Ints | slice, tiers: Ints, bases: int) -> Floats:
        """Over some atoms' calls, as [unit type, base]. 0 for a type that may not be sent."""
        by_post = np.bincount(
            self.posts[atoms].ravel(), (self.shares * values)[atoms].ravel(), (tiers.max() + 1) * bases
        )
        return np.asarray(by_post.reshape(-1, bases)[tiers] * (tiers >= 0)[:, None])


def marginal_gains(problem: Problem, chain: Chain, estimate: Estimate, rows: Ints) -> list[Gains]:
    """In the levels of some gauges. The estimate must be of the chain's current roster."""
    kinds = problem.constraints.table.numerator
    by_drive = [row for row in rows.tolist() if kinds[row] in (IN_TIME, TRAVEL, RESPONSE)]
    found = dict(zip(by_drive, _drive_gains(problem, chain, estimate.roster, by_drive), strict=True))
    return [found.get(row) or _number_gains(problem, estimate, row) for row in rows.tolist()]


def importance(chain: Chain, estimate: Estimate) -> tuple[Ints, Floats]:
    """The gauges that count, and for each a weight: about what its level is worth just now."""
    prices = chain.final_prices()
    rows = np.flatnonzero((np.isfinite(prices.target) | (prices.reward > 0)).any(axis=1))
    tightness = 1 / (1 + np.exp(((estimate.levels - prices.target) / prices.slope).clip(-30, 30)))
    weights = (prices.penalty * tightness + prices.reward).sum(axis=1)[rows]
    return rows, weights / max(weights.sum(), 1e-300)


def _number_gains(problem: Problem, estimate: Estimate, row: int) -> Gains:
    """For waits and workloads, which go mostly by how many units there are, and not by where."""
    duties, constraints, roster = problem.duties, problem.constraints, estimate.roster
    serving = duties.available[roster // duties.bases] * constraints.may_serve(row)[roster // duties.bases, None]
    units = np.maximum(serving.sum(axis=0), 1)
    share = np.minimum(
        SLOPES.most_share,
        1 / units if constraints.table.numerator[row] == WORKLOAD else EXCHANGES.wait_slope / np.sqrt(units),
    )
    gain = (constraints.ceiling - estimate.levels)[row, duties.period] * share
    return Gains(
        constraints.table.served_by[row, :, None, None] * np.tile(gain, (duties.bases, 1)), serving * gain / (1 - share)
    )


def _drive_gains(problem: Problem, chain: Chain, roster: Ints, rows: list[int]) -> list[Gains]:
    area, cells, constraints, bases = problem.area, problem.cells, problem.constraints, problem.duties.bases
    shape = (len(problem.instance.unit_types), bases, len(cells.minutes))
    gains = [Gains(np.zeros(shape), np.zeros((len(roster), len(cells.minutes)))) for _ in rows]
    masks, types = [constraints.mask(row) for row in rows], problem.duties.unit_type[roster // bases]
    may_serve = problem.instance.may_serve
    relieves = ~may_serve & (
        may_serve @ may_serve.T @ may_serve
    )  # [priority, type]: it shares other calls with its units
    for cell in np.flatnonzero(cells.share > 0).tolist():
        units, busy, walks = _down_the_lists(problem, chain, roster, cell)
        places = (types[units], roster[units] % bases)
        # The calls that would reach a unit which was always free, and then what it would add.
        offered = problem.duties.load[cell] * sum(
            walk.sums(walk.passing, slice(None), area.tier[k], bases) for k, walk in enumerate(walks)
        )
        for row, mask, found in zip(rows, masks, gains, strict=True):
            for priority in np.flatnonzero(mask.any(axis=1)).tolist():
                walk, worth = walks[priority], _worth(problem, row, priority, cell)
                served = (walk.reaching - walk.passing) * worth
                further = np.cumsum(served[:, ::-1], axis=1)[:, ::-1] - served
                atoms = slice(None) if mask[priority].all() else np.flatnonzero(mask[priority])
                ideal = walk.sums(walk.passing * worth - further, atoms, area.tier[priority], bases)
                ideal /= max(constraints.share[row, cells.mix[cell]], 1e-300)
                relief = SHORTCUTS.relief * relieves[priority, :, None] * (ideal / (1 + offered)).max(axis=0)
                found.adding[..., cell] += (ideal + relief * offered) / (1 + offered)
                found.removing[units, cell] += ideal[places] * (1 - busy) / busy + relief[places] * busy
    return gains


def _worth(problem: Problem, row: int, priority: int, cell: int) -> Floats:
    """[atom, rank]: to a gauge, of being sent from that post and not from the last."""
    area, table, geography = problem.area, problem.constraints.table, problem.cells.geography[cell]
    if table.numerator[row] == IN_TIME:
        return area.in_time[geography, priority, table.deadline[row, priority], :, : _depth(problem, priority)]
    minutes = area.minutes[geography, priority, :, : _depth(problem, priority)]
    return np.asarray((minutes - minutes.max(axis=1, keepdims=True)) * table.scale[row])


def _depth(problem: Problem, priority: int) -> int:
    return int(min(problem.area.posts[priority], EXCHANGES.list_depth * (problem.area.tier[priority].max() + 1)))


def missed_calls(problem: Problem, chain: Chain, roster: Ints, short: Ints) -> Floats:
    """[cell, priority, atom]: the share of calls that the chain's current roster misses, but a free unit could reach.

    Those of the gauges that are `short` count for most, and a small district's count for as much in all as a city's.
    """
    area, cells, constraints = problem.area, problem.cells, problem.constraints
    weights = np.full(area.shares.shape[1:], CONSTRUCTION.other_calls)
    for row in short.tolist():
        weights = np.maximum(weights, constraints.mask(row) / max(constraints.zone_share[row] ** 2, 1e-9))
    missed = np.zeros((len(cells.minutes), *weights.shape), np.float32)
    for cell in np.flatnonzero(cells.share > 0).tolist():
        for priority, walk in enumerate(_down_the_lists(problem, chain, roster, cell)[2]):
            in_time = area.in_time[cells.geography[cell], priority, 0, :, : walk.posts.shape[1]]
            best = in_time.max(axis=1)
            missed[cell, priority] = walk.shares[:, 0] * (best - ((walk.reaching - walk.passing) * in_time).sum(axis=1))
    return missed * weights.astype(np.float32)


def _down_the_lists(problem: Problem, chain: Chain, roster: Ints, cell: int) -> tuple[Ints, Floats, list[_Walk]]:
    """The rows available in a cell, their chances of being busy, and each priority's walk."""
    area, duties, mix = problem.area, problem.duties, problem.cells.mix[cell]
    rows = np.flatnonzero(duties.available[roster // duties.bases, cell])
    duty, base = np.divmod(roster[rows], duties.bases)
    busy, walks = chain.workloads(cell).clip(1e-6, 1) ** EXCHANGES.together, []
    for priority, tiers in enumerate(area.tier):
        tier, full = tiers[duties.unit_type[duty]], np.ones(area.posts[priority])
        np.multiply.at(full, (tier * duties.bases + base)[tier >= 0], busy[tier >= 0])
        posts = area.order[problem.cells.geography[cell], priority, :, : _depth(problem, priority)]
        passing: Floats = full[posts].cumprod(axis=1, dtype=float)
        shares = area.weights[mix, priority] * area.shares[mix, priority, :, None]
        walks.append(_Walk(posts, np.hstack([np.ones((len(passing), 1)), passing[:, :-1]]), passing, shares))
    return rows, busy, walks
