"""The covering MILP: the cheapest shifts that put the needed number of units on duty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats, Ints
from ..problem import Limit
from .solver import Status, Stopping, solve, weighted_sum, whole_values

_TIERS = 6


@dataclass(frozen=True)
class Cover:
    """How a solve ended, and its solution."""

    status: Status
    counts: Ints | None  # of each shift, if there is a solution


def cover_shifts(
    needs: Floats | Ints,
    coverage: Floats | Ints,
    cost: Floats,
    limits: Sequence[Limit] = (),
    missing_cost: Floats | None = None,
    stopping: Stopping | None = None,
) -> Cover:
    """Choose the cheapest numbers of shifts that cover each period's need. `coverage` is [shift, period].

    With a `missing_cost` by period, a need may go unmet at that price a unit. The price doubles with each further sixth
    of the need that is missed, so that a shortage is spread out.
    """
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.count = pyo.Var(
        range(len(cost)), domain=pyo.NonNegativeIntegers, bounds=(0, float(np.maximum(needs, 0).sum() + 1))
    )
    model.missing = pyo.Var(
        range(len(needs)), range(_TIERS), bounds=lambda _, at, __: (0, max(float(needs[at]), 0) / _TIERS)
    )
    model.rows = pyo.ConstraintList()
    objective = weighted_sum(cost + 1e-9, model.count)
    for period in np.flatnonzero(needs > 0).tolist():
        covered = weighted_sum(coverage[:, period], model.count)
        if missing_cost is not None:
            covered += sum(model.missing[period, tier] for tier in range(_TIERS))
            objective += sum(
                float(missing_cost[period]) * 2**tier * model.missing[period, tier] for tier in range(_TIERS)
            )
        elif not coverage[:, period].any():
            return Cover(Status.INFEASIBLE, None)
        model.rows.add(covered >= float(needs[period]))
    for weights, most in limits:
        if weights.any():
            model.rows.add(weighted_sum(weights, model.count) <= float(most))
    model.cost = pyo.Objective(expr=objective)
    status = solve(model, stopping or Stopping())
    return Cover(status, np.array(whole_values(model.count)) if status.solved else None)
