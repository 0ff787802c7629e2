"""The search's loop. Its steps are in `steps.py`, and its constants in `parameters.py`."""

from collections.abc import Sequence

from ..model import Plan
from .evaluate.evaluator import Evaluator
from .parameters import LOOP
from .steps import Steps
from .stop.time_budget import TimeBudget


def improve(
    steps: Steps, evaluator: Evaluator, time_budget: TimeBudget, plans: Sequence[Plan] = (), start: Plan | None = None
) -> None:
    """Find a roster that meets the targets, and then improve it in rounds. The evaluator keeps the best.

    The first roster is the best of today's plan, some other `plans`, and those that are built afresh. A `start` is a
    plan that is known to be good, which takes the place of all those.
    """
    roster = steps.adopt(start) if start else steps.first_roster(plans)
    roster = steps.evaluate_first(roster, is_good=start is not None)
    if not start or evaluator.falls_short:
        roster = steps.exchange(roster)

    idle_rounds, heat = 0, LOOP.gentle_heat if start else 1.0
    while idle_rounds < LOOP.most_idle_rounds and time_budget.has_time():
        before = evaluator.standing
        roster = steps.reschedule(roster) if steps.can_reschedule(roster) else steps.anneal(roster, heat)
        steps.descend(steps.repair(steps.evaluate(roster)))
        idle_rounds = 0 if evaluator.standing != before else idle_rounds + 1
        if evaluator.falls_short and time_budget.should_give_up(idle_rounds):
            steps.give_up()
            idle_rounds = 0
        roster = evaluator.incumbent_roster
        heat = LOOP.heats[idle_rounds % len(LOOP.heats)]
    if evaluator.falls_short:  # there was no time for a round
        steps.give_up()
