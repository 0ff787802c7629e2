"""What a plan saves against today's, and where the saving comes from."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from ...model import Evaluation, Plan
from ...model.baseline import baseline_of
from ...model.inputs.costs import mixes_hours_and_money
from .money import yearly_amount
from .wording import joined

NEGLIGIBLE_COST = 0.005

# For each part of a saving, what it comes from when it saves, and what it goes on when it costs.
_SOURCES = {
    "hours": ("fewer hours on duty", "more hours on duty"),
    "shift_types": ("cheaper shift types", "dearer shift types"),
    "overtime": ("less overtime", "more overtime"),
    "bases": ("fewer or cheaper bases", "more or dearer bases"),
}


@dataclass(frozen=True)
class Saving:
    """What a plan saves against today's in one cycle. A negative saving is an extra cost."""

    per_cycle: float
    share: float  # of today's cost
    parts: dict[str, float]  # by the names in _SOURCES. They add up to `per_cycle`

    @property
    def facts(self) -> dict[str, Any]:
        """The entry for summary.json."""
        return {"per_cycle": self.per_cycle, "share": self.share, "parts": self.parts}


def saving_between(today: Evaluation, proposed: Evaluation) -> Saving | None:
    """Return the saving, or None if today's hours are a guess, or one cost is in hours and the other in money.

    The hours that are saved are priced as the shifts that go, and further hours as the shifts that come. What is left
    of the change in the shifts' cost is put down to their types.
    """
    if baseline_of(today.instance, today.plan).hours == "guessed":
        return None
    if any(mixes_hours_and_money(one.instance, one.plan) for one in (today, proposed)):
        return None
    before, after = _cost_parts(today), _cost_parts(proposed)
    fewer_hours = today.summary["unit_hours"] - proposed.summary["unit_hours"]
    longer, shorter = (today, proposed) if fewer_hours > 0 else (proposed, today)
    hours = fewer_hours * _hourly_cost_of_extra_shifts(longer, shorter) if abs(fewer_hours) > 1e-9 else 0.0
    parts = {
        "hours": hours,
        "shift_types": before["shifts"] - after["shifts"] - hours,
        "overtime": before["overtime"] - after["overtime"],
        "bases": before["bases"] - after["bases"],
    }
    per_cycle = round(today.summary["cost"] - proposed.summary["cost"], 9)
    share = per_cycle / today.summary["cost"] if today.summary["cost"] else 0.0
    return Saving(per_cycle, share, {name: round(part, 9) + 0.0 for name, part in parts.items()})


def _hourly_cost_of_extra_shifts(longer: Evaluation, shorter: Evaluation) -> float:
    """Return the mean cost of an hour, in the rows of the `longer` plan that the other does not have at any base."""
    own, others = (
        Counter(replace(unit, name="", base="", fixed=False, breaks=()) for unit in one.plan)
        for one in (longer, shorter)
    )
    extra, instance = Plan(tuple((own - others).elements())), longer.instance
    return sum(map(instance.unit_cost, extra)) / extra.unit_hours(instance.cycle_minutes)


def _cost_parts(evaluation: Evaluation) -> dict[str, float]:
    instance, plan = evaluation.instance, evaluation.plan
    shifts, without_overtime = sum(map(instance.unit_cost, plan)), instance.plan_cost(plan)
    overtime = evaluation.summary["cost"] - without_overtime
    return {"shifts": shifts, "bases": without_overtime - shifts, "overtime": overtime}


def sources_sentence(saving: Saving, today: Evaluation, proposed: Evaluation) -> str:
    """Say where a saving comes from, or return an empty string if there is nothing to say.

    For example: `In a year it saves USD 90,000 by fewer hours on duty, and spends USD 4,000 on more overtime.`
    """
    instance = proposed.instance
    parts = sorted(saving.parts.items(), key=lambda pair: -abs(pair[1]))
    saved = [
        f"{yearly_amount(instance, part)} by {_SOURCES[name][0]}" for name, part in parts if part >= NEGLIGIBLE_COST
    ]
    spent = [
        f"{yearly_amount(instance, -part)} on {_SOURCES[name][1]}" for name, part in parts if -part >= NEGLIGIBLE_COST
    ]
    clauses = [f"{verb} {joined(amounts)}" for verb, amounts in (("saves", saved), ("spends", spent)) if amounts]
    if not clauses or instance.one_off:
        return ""
    more = proposed.summary["overtime_hours"] - today.summary["overtime_hours"]
    unpriced = ""
    if more >= 0.05 and not instance.overtime_cost:
        unpriced = f" That is before {more * instance.cycles_a_year:,.0f} more hours of overtime, which has no price."
    return f"In a year it {', and '.join(clauses)}.{unpriced}"
