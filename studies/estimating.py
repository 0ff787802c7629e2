"""The search's surrogate, for sorting out which placings of a plan's units deserve a full evaluation."""

import threading
from dataclasses import replace

import numpy as np

from ..model import Instance, Plan
from ..model.arrays import Floats
from ..optimize.anneal.chain import Chain
from ..optimize.problem import LEAD, Problem
from ..optimize.surrogate.gains import marginal_gains


def relocation(instance: Instance, plan: Plan, capacity: Floats | None = None) -> Problem:
    """The problem of moving a plan's units, with no limit but the capacity given."""
    bases = replace(instance.bases, capacity=np.full(len(instance.bases), np.inf) if capacity is None else capacity)
    free = replace(instance, bases=bases, limits=instance.limits.model_copy(update={"open_bases": None}))
    return Problem(free, plan, "service-level", None, False)


class Estimator:
    """Estimates a plan with its units at other bases. Any number of threads may use it at once."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._problem, self._own = relocation(instance, plan), threading.local()
        self._calls = self._problem.constraints.calls[LEAD] / self._problem.constraints.calls[LEAD].sum()

    def level(self, placed: Plan) -> float:
        """The service level of the plan's rows, or of its first rows, at other bases."""
        problem = self._problem
        roster = problem.roster_of([(duty, unit) for (duty, _), unit in zip(problem.given, placed, strict=False)])
        return float(self._chain.estimate(roster).levels[LEAD] @ self._calls)

    def destinations(self, base: str) -> Floats:
        """Return, for each site, roughly what a base's units would add there to a plan that is without them."""
        problem, duties = self._problem, self._problem.duties
        staying = problem.roster_of([(duty, unit) for duty, unit in problem.given if unit.base != base])
        moving = [duties.index[duty] for duty, unit in problem.given if unit.base == base]
        adding = marginal_gains(problem, self._chain.estimate(staying), np.array([LEAD]))[0].adding
        by_cell = (adding[duties.unit_type[moving]] * duties.available[moving, None]).sum(axis=0)
        return np.asarray(problem.constraints.pooled(LEAD, by_cell) @ self._calls)

    @property
    def _chain(self) -> Chain:
        if not hasattr(self._own, "chain"):
            self._own.chain = Chain(self._problem, 0)
        chain: Chain = self._own.chain
        return chain
