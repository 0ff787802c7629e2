"""Compare a plan that the user gave with what the log shows."""

from collections.abc import Sequence

from ....model.clock import DAY
from ....model.inputs.plan import Plan
from ...files import listed
from .inferred_plan import InferredPlan
from .plan_check import check_plan

# The share by which a plan's hours may differ from the log's. Inferred hours can be a tenth off, and leave out units
# that are never sent.
_HOURS_TOLERANCE = 0.2
_MAX_LEFT_EMPTY = 0.15  # the share of calls whose own station may be empty in the plan, though it seems to answer them


def find_plan_mismatches(plan: Plan, today: InferredPlan, bases: Sequence[str]) -> list[str]:
    """Return a clause for each way in which the plan does not fit the log, from which `today` was inferred."""
    mismatches, cycle = [], today.cycle_minutes
    check = check_plan(plan, today.fleets, bases, cycle)
    if check and not check.days_agree:
        mismatches.append(
            f"it would send {check.planned_a_day:.1f} different units on a usual day, and the log shows "
            f"{check.logged_a_day:.1f}"
        )
    if check and check.few_calls:
        logged, planned = sum(one.logged for one in check.few_calls), sum(one.planned for one in check.few_calls)
        mismatches.append(
            f"it would give {listed([one.name for one in check.few_calls], 8)} about {planned:,.0f} calls, and the "
            f"log shows {logged:,}"
        )
    hours = plan.unit_hours(cycle) * DAY / cycle
    if not today.why_hours_are_guessed and abs(hours - today.hours_a_day) > _HOURS_TOLERANCE * today.hours_a_day:
        mismatches.append(f"it has {hours:,.0f} unit-hours a day, and the log shows about {today.hours_a_day:,.0f}")
    empty = [base for base in today.staffed_bases if base not in {unit.base for unit in plan}]
    if sum(today.staffed_bases[base] for base in empty) > _MAX_LEFT_EMPTY:
        mismatches.append(f"it has no unit at {listed(empty, 8)}, whose areas are reached as fast as if it had")
    return mismatches
