"""What full evaluations say of a plan."""

from dataclasses import dataclass

from ...model import Evaluation
from ...model.arrays import Floats, Ints
from ...model.simulate import PRECISION, Simulation


@dataclass(frozen=True)
class Assessment:
    roster: Ints | None  # None for today's plan, whose rows need not be on the menu
    evaluation: Evaluation  # exact, or else approximate
    levels: Floats  # [gauge, period]: what can be relied on
    cost: float  # likewise, with overtime
    checked: bool  # by a simulation of full length, if one is called for
    settles: bool  # otherwise the evaluation is for a queue that is cut off
    simulation: Simulation | None = None  # that checked it
    precision: float = PRECISION  # to which that was run

    @property
    def own_roster(self) -> Ints:
        """For any plan but today's."""
        assert self.roster is not None
        return self.roster
