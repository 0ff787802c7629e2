"""What full evaluations say of a plan."""

from dataclasses import dataclass

from ...model import Evaluation
from ...model.arrays import Floats, Ints
from ...model.simulate import PRECISION, Simulation


@dataclass(frozen=True)
class Assessment:
    """A plan's full evaluation, and the levels and cost that the search may rely on."""

    roster: Ints | None  # None for today's plan, whose rows need not be on the menu
    evaluation: Evaluation  # exact, or else approximate
    levels: Floats  # [constraint, period]: what can be relied on
    cost: float  # with overtime
    checked: bool  # it has been checked by a simulation of full length, if one is called for
    settles: bool  # its queue is stable. Otherwise the evaluation is for a queue that is cut off
    errors: Floats | float = 0.0  # the standard errors of the levels, if they were simulated
    simulation: Simulation | None = None  # the one that checked it
    precision: float = PRECISION  # to which that simulation was run

    @property
    def own_roster(self) -> Ints:
        """The roster, for any plan but today's."""
        assert self.roster is not None
        return self.roster
