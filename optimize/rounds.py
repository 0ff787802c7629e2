"""The search's algorithm. Its steps are in `steps.py`, and its constants in `tuning.py`."""

from collections.abc import Sequence

from ..model import Plan
from .evaluate.evaluator import Evaluator
from .parameters import EXCHANGES, OUT_OF_REACH, ROUNDS
from .steps import Steps
from .stop.time_budget import TimeBudget


def improve(
    steps: Steps, evaluator: Evaluator, time_budget: TimeBudget, earlier: Sequence[Plan] = (), start: Plan | None = None
) -> None:
    """Build a roster that holds, recut it, and then anneal from the best one so far for as long as that pays.

    A `start` is good already, and is changed gently for as long as that pays.
    """
    roster = steps.settle(steps.take_up(start)) if start else steps.first_roster(earlier)
    if start:
        steps.secure(steps.evaluate(roster), ROUNDS.later_top_up)
    for effort in (EXCHANGES.first, EXCHANGES.corrected):
        if not start or evaluator.falls_short:
            steps.secure(steps.evaluate(roster), ROUNDS.first_top_up)
            roster = steps.exchange(roster, effort)
        if steps.can_recut(roster):
            steps.recut(roster)
            roster = evaluator.incumbent_roster
            break

    idle_rounds = 0
    while idle_rounds < ROUNDS.most_idle and time_budget.has_time():
        before = evaluator.standing
        heat = ROUNDS.gentle_heat if start and not idle_rounds else ROUNDS.heats[idle_rounds % len(ROUNDS.heats)]
        assessment = steps.anneal(roster, heat, until=OUT_OF_REACH.progress if evaluator.falls_short else 1.0)
        steps.secure(assessment, ROUNDS.later_top_up)
        steps.descend(assessment)
        idle_rounds = idle_rounds + 1 if evaluator.standing == before else 0
        if evaluator.falls_short and time_budget.time_to_give_up(idle_rounds):
            steps.give_up()
            idle_rounds = 0
        roster = evaluator.incumbent_roster
    if evaluator.falls_short:  # there was no time for a round
        steps.give_up()
