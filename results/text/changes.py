"""How one plan differs from another."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ...model import Evaluation, Instance, Plan
from ...model.clock import period_word
from ...model.inputs.costs import mixes_hours_and_money
from ...model.inputs.limits import broken_by_bases, broken_by_shifts
from ...model.inputs.plan import Unit
from ..charts.timeline import hours_phrase
from .money import cost_amount
from .saving import NEGLIGIBLE_COST
from .wording import amount, count, joined, lead_calls, percent, upper_first, worst_period_noun

_VERBS = {"Add": "adds", "Drop": "drops", "Move": "moves", "Retime": "retimes", "Swap": "changes the type of"}


class ShiftChange(NamedTuple):
    """What happens to one row. A swap changes only its unit type, and a retiming only its hours."""

    kind: str  # one of _VERBS
    shift: str
    base: str


class _Shift(NamedTuple):
    """A row as it is compared between plans, without its name."""

    hours: str
    unit_type: str
    base: str

    @property
    def phrase(self) -> str:
        return f"{self.unit_type} {self.hours}".strip()


# A row that goes and one that comes count as one change if they agree in all but one thing. These are tried in order.
_PAIRINGS: list[tuple[str, Callable[[_Shift, _Shift], ShiftChange]]] = [
    ("unit_type", lambda old, new: ShiftChange("Swap", f"{old.unit_type} \u2192 {new.phrase}", old.base)),
    ("base", lambda old, new: ShiftChange("Move", old.phrase, f"{old.base} \u2192 {new.base}")),
    ("hours", lambda old, new: ShiftChange("Retime", f"{old.phrase} \u2192 {new.hours}", old.base)),
]


def changes(instance: Instance, before: Plan, after: Plan) -> list[ShiftChange]:
    """List a change for each row that the two plans do not share. The rows' names play no part."""

    def shifts(plan: Plan) -> Counter[_Shift]:
        return Counter(_Shift(hours_phrase(instance, unit), _kind(instance, unit), unit.base) for unit in plan)

    old_shifts, new_shifts = shifts(before), shifts(after)
    dropped = sorted((old_shifts - new_shifts).elements())
    added = sorted((new_shifts - old_shifts).elements())
    lines = []
    for differing, change in _PAIRINGS:
        for old in list(dropped):
            alike = (one for one in added if one._replace(**{differing: getattr(old, differing)}) == old)
            if new := next(alike, None):
                lines.append(change(old, new))
                dropped.remove(old)
                added.remove(new)
    lines += [ShiftChange("Drop", old.phrase, old.base) for old in dropped]
    return sorted([*lines, *(ShiftChange("Add", new.phrase, new.base) for new in added)])


def _kind(instance: Instance, unit: Unit) -> str:
    """Return a row's unit type, with its price if it has its own, since that makes it another kind of shift."""
    priced = instance.unit_cost(unit) != instance.unit_cost(replace(unit, cost=None))
    return " ".join(filter(None, [unit.unit_type, f"at {amount(unit.cost or 0)}" if priced else ""]))


def rows_kept(today: Plan, lines: list[ShiftChange]) -> int:
    """Count the rows of today's plan that the changes leave as they are."""
    return len(today) - sum(line.kind != "Add" for line in lines)


def change_sentences(today: Evaluation, proposed: Evaluation, lines: list[ShiftChange]) -> Iterator[str]:
    """Say what the changes cost, what they are, and what they do to the service level."""
    instance, before, now = proposed.instance, today.summary, proposed.summary
    if any(mixes_hours_and_money(instance, one.plan) for one in (today, proposed)):
        yield "Today's cost is partly in hours, or this one is, and the other is in money. So they cannot be compared."
    elif abs(extra := now["cost"] - before["cost"]) >= NEGLIGIBLE_COST:
        way = "more" if extra > 0 else "less"
        cycle = period_word(instance.cycle_minutes)
        yield f"It costs {cost_amount(instance, abs(extra))} {way} than today's plan each {cycle}."
    elif lines:
        yield "It costs the same as today's plan."
    if not lines:
        return
    kinds, kept = Counter(line.kind for line in lines), rows_kept(today.plan, lines)
    steps = [f"{verb} {count(kinds[kind], 'shift')}" for kind, verb in _VERBS.items() if kinds[kind]]
    yield f"It {joined(steps)}, and keeps {kept:,} of today's {len(today.plan):,} as they are."
    overall, worst = (
        f"from {percent(before[key], 1)} to {percent(now[key], 1)}"
        for key in ("service_level", "worst_period_service_level")
    )
    worst = (
        f", and the worst {worst_period_noun(instance)} goes {worst}" if proposed.lead_scores.values.size > 1 else ""
    )
    yield f"{upper_first(lead_calls(instance))} reached in time go {overall}{worst}."
    broken = broken_by_bases(today.instance, today.plan)
    if not broken_by_shifts(instance, proposed.plan):
        broken = broken_by_shifts(today.instance, today.plan) or broken
    if broken:
        yield f"Today's plan breaks {broken[0]}, so it could not be kept."
