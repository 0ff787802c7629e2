"""Put shortfalls and rewards on the scale of cost, so that one energy can weigh them all."""

import numpy as np

from ...model.arrays import Floats, Ints
from ..parameters import COOLING
from ..problem import LEAD, Problem
from .energy import Prices
from .estimate import CorrectedTargets


def prices_for(
    problem: Problem,
    targets: CorrectedTargets,
    roster: Ints,
    levels: Floats,
    cooled: float,
    penalty_weight: float,
    softness: float,
) -> Prices:
    """Return the prices for rosters that are much like one with these levels.

    Args:
        problem: What is being searched for.
        targets: The levels to reach.
        roster: The roster whose size sets the scale.
        levels: Its levels, as [constraint, period].
        cooled: The point of the cooling schedule, from 0 to 1.
        penalty_weight: The price of a shortfall, as a multiple of the cost of the units that would cure it.
        softness: The slack over which the penalty fades, as a share of what one more unit adds to a level.
    """
    constraints = problem.constraints
    slope = problem.slopes(roster, constraints.usual_levels)
    if problem.objective.is_cost:
        reward, cost_weight = targets.reward, 1.0
    else:
        calls, reward = constraints.calls[constraints.objective_row], np.zeros(slope.shape)
        reward[constraints.objective_row] = problem.period_cost * calls / (calls * slope[LEAD]).mean()
        # Under a budget, a fading charge for cost lets a chain drop one shift in order to afford another.
        fading = max(0.0, 1 - cooled / COOLING.budget_charge_until)
        cost_weight = COOLING.budget_charge * fading if problem.new_shifts else 0.0
    return Prices(
        table=constraints.table,
        target=targets.levels,
        penalty=constraints.once_a_window(penalty_weight * problem.period_cost / slope),
        reward=constraints.once_a_window(reward),
        slope=np.maximum(slope, problem.slopes(roster, levels)),
        softness=np.median(slope, axis=1) * softness,
        overtime=float(problem.instance.overtime_cost * targets.overtime),
        cost=cost_weight,
        minimise_cost=problem.objective.is_cost,
    )
