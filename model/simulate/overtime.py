"""The one simulated figure for a plan's overtime that every command puts into its cost."""

import math

from ..caching import once_for_each
from ..inputs.instance import Instance
from ..inputs.plan import Plan
from .intervals import REPLICATIONS
from .simulation import Simulation

_CALLS = 5e5  # enough to know a usual plan's cost to about 0.03%
_SEED = (0, 3)  # no other simulation uses these random numbers


@once_for_each
def _known_costs(_: Instance) -> dict[Plan, dict[str, float]]:
    return {}


def simulated_cost(instance: Instance, plan: Plan) -> dict[str, float]:
    """Return the `cost` and `overtime_hours` for a summary, or nothing if overtime has no price.

    They come from a run of fixed length with fixed random numbers. So they are the same in every command, however long
    its own simulation is and whatever its seed.
    """
    if not instance.overtime_cost:
        return {}
    known = _known_costs(instance)
    if plan not in known:
        cycles = math.ceil(_CALLS / REPLICATIONS / max(instance.demand.calls, len(plan)))
        measures = Simulation(instance, plan, _SEED, cycles).measures("system", "cycle")
        hours, interval = (float(measures[name][0]) for name in ("overtime_hours", "overtime_hours_ci"))
        cost = round(instance.plan_cost(plan) + instance.overtime_cost * hours, 9)
        known[plan] = {"cost": cost, "overtime_hours": hours, "overtime_hours_ci": interval}
    return known[plan]
