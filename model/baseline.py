"""How well today's plan is known. A saving is stated only against hours that are not a guess."""

from collections import Counter

from .clock import DAY, time_label
from .inputs.history import Baseline, PlanRow
from .inputs.instance import Instance
from .inputs.plan import Plan, Unit
from .trust import is_checked_plan


def plan_rows(plan: Plan, cycle_minutes: int) -> list[PlanRow]:
    """The hours and the base of each row. A row of a daily cycle has the same hours as a daily row of a week."""

    def hours(unit: Unit) -> str:
        if unit.start is None:
            return "always"
        cycle = DAY if unit.daily else cycle_minutes
        return f"{time_label(unit.start, cycle)} for {unit.minutes} minutes"

    return [PlanRow(hours=hours(unit), base=unit.base) for unit in plan]


def baseline_of(instance: Instance, plan: Plan | None) -> Baseline:
    """Where the hours and the bases of a plan came from, if it is taken as today's.

    Args:
        instance: It remembers the plan that it was imported with, if it was imported.
        plan: Today's plan. None stands for the plan that the instance was imported with.
    """
    history = instance.history
    if history and history.baseline:
        return history.baseline if plan is None else after_edits(history.baseline, plan, instance.cycle_minutes)
    if history and history.plan_is_a_guess and (plan is None or is_checked_plan(instance, plan)):
        return Baseline(hours="inferred", bases="guessed")  # an import of format 2 remembered only this much
    return Baseline()


def after_edits(earlier: Baseline, plan: Plan, cycle_minutes: int) -> Baseline:
    """What is known of a plan that may be an edited copy of an earlier one. Whatever the planner changed is given.

    Dropping or retiming rows says nothing of where the units stand, so it leaves a guess at the bases a guess.
    """
    rows = plan_rows(plan, cycle_minutes)
    same_hours = Counter(row.hours for row in rows) == Counter(row.hours for row in earlier.rows)
    if same_hours:
        same_bases = Counter(rows) == Counter(earlier.rows)
    else:
        same_bases = Counter(row.base for row in rows) <= Counter(row.base for row in earlier.rows)
    return Baseline(
        hours=earlier.hours if same_hours else "given",
        bases=earlier.bases if same_bases else "given",
        why_guessed=earlier.why_guessed if same_hours else "",
        rows=rows,
    )
