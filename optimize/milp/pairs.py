"""The MILP over (shift, base) pairs: which of many offered changes to a roster to make at once."""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Bools, Floats
from ..problem import Limit
from .solver import Stopping, solve, weighted_sum, whole_values


def choose_changes(
    cost: Floats,
    effects: Floats,
    gaps: Floats,
    limits: Sequence[Limit],
    balances: Sequence[Floats],
    stopping: Stopping,
) -> Bools:
    """Choose the changes with the least cost plus shortfall, or none if the solver finds no solution in time.

    Each of `gaps` is a standard's shortfall in one period, in units of cost. `effects` [change, gap] says how far a
    change closes it. Each of `balances` has weights whose sum over the chosen changes must be 0.
    """
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.change = pyo.Var(range(len(cost)), domain=pyo.Binary)
    model.short = pyo.Var(range(len(gaps)), domain=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    for k in np.flatnonzero(np.isfinite(gaps)).tolist():
        model.rows.add(weighted_sum(effects[:, k], model.change) + model.short[k] >= float(gaps[k]))
    for weights, most in limits:
        if np.maximum(weights, 0).sum() > most and weights.any():
            model.rows.add(weighted_sum(weights, model.change) <= float(most))
    for weights in balances:
        model.rows.add(weighted_sum(weights, model.change) == 0)
    model.energy = pyo.Objective(expr=weighted_sum(cost, model.change) + sum(model.short.values()))
    if solve(model, stopping).solved:
        return np.array(whole_values(model.change), bool)
    return np.zeros(len(cost), bool)
