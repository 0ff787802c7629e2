"""The recut MILP: the cheapest changes to the numbers of shifts that keep every level at its goal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ..problem import Limit
from .solver import Stopping, solve, weighted_sum, whole_values


class Headcount(NamedTuple):
    """The change in the number of units at some time."""

    weights: Ints  # by shift: 1 if it counts
    least: int
    most: int
    damping: Floats  # [gap]: what each unit of change, up or down, takes off the effects


def reschedule_shifts(
    counts: Ints,
    cost: Floats,
    change_price: float,
    effects: Floats,
    gaps: Floats,
    headcounts: Sequence[Headcount],
    limits: Sequence[Limit],
    stopping: Stopping,
) -> Ints:
    """How many of each shift to add, or if negative to drop.

    `effects` is [shift, gap]. What is left of any gap is charged at face value. The `limits` are on the changes.
    """
    import pyomo.environ as pyo

    model, shifts, whole = pyo.ConcreteModel(), range(len(counts)), pyo.Integers
    model.added = pyo.Var(shifts, domain=whole, bounds=(0, int(counts.sum())))
    model.dropped = pyo.Var(shifts, domain=whole, bounds=lambda _, k: (0, int(counts[k])))
    # These say nothing new, but branching on them closes the gap several times as fast as branching on shifts.
    model.units = pyo.Var(range(len(headcounts)), domain=whole, bounds=lambda _, k: headcounts[k][1:3])
    model.moved = pyo.Var(range(len(headcounts)), domain=pyo.NonNegativeReals)
    model.left = pyo.Var(range(len(gaps)), domain=pyo.NonNegativeReals)
    change = [model.added[k] - model.dropped[k] for k in shifts]
    model.rows = pyo.ConstraintList()
    dampings = np.array([headcount.damping for headcount in headcounts])
    for k, gap in enumerate(gaps.tolist()):
        closed = weighted_sum(effects[:, k], change) - weighted_sum(dampings[:, k], model.moved)
        model.rows.add(closed + model.left[k] >= gap)
    for k, headcount in enumerate(headcounts):
        model.rows.add(weighted_sum(headcount.weights, change) == model.units[k])
        model.rows.add(model.moved[k] >= model.units[k])
        model.rows.add(model.moved[k] >= -model.units[k])
    for weights, most in limits:
        if weights.any():
            model.rows.add(weighted_sum(weights, change) <= float(most))
    changes = sum(model.added.values()) + sum(model.dropped.values())
    model.cost = pyo.Objective(expr=weighted_sum(cost, change) + change_price * changes + sum(model.left.values()))
    if not solve(model, stopping).solved:
        return np.zeros(len(counts), np.int64)
    return np.asarray(np.subtract(whole_values(model.added), whole_values(model.dropped)))
