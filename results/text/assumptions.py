"""What a result takes for granted, as the end of a report says it."""

import math
from collections.abc import Iterator

from ...model import Evaluation, Instance
from ...model.clock import period_word
from ...model.inputs.breaks import breaks_note
from ...model.inputs.costs import rows_note, settings_note
from ...model.inputs.limits import breaches
from ...model.inputs.priorities import Priority
from ...optimize import Proposal
from .wording import amount, count, engine_phrase, joined, overtime_phrase


def assumptions(evaluation: Evaluation, proposal: Proposal | None, today: Evaluation | None) -> Iterator[str]:
    """Yield the items of a report's list of assumptions."""
    instance = evaluation.instance
    yield from _calls(instance)
    yield from (_priority(instance, k, priority) for k, priority in enumerate(instance.listed_priorities))
    yield from _drives(instance)
    overtime = f", and {amount(instance.overtime_cost)} for each hour of overtime" if instance.overtime_cost else ""
    yield f"Cost counts the shifts and the bases in use{overtime}. Expected overtime is {overtime_phrase(evaluation)}."
    yield from filter(None, [settings_note(instance), rows_note(instance, evaluation.plan)])
    yield from (f"This plan {breach}." for breach in breaches(instance, evaluation.plan)[:10])
    if note := breaks_note(instance, evaluation.plan):
        yield note
    if today:
        notes = (rows_note(instance, today.plan), breaks_note(instance, today.plan))
        yield from (f"In today's plan: {note}" for note in notes if note)
    exponential = " The queueing model takes busy times as exponential, which can flatter a plan slightly."
    is_silent_on_it = evaluation.engine != "simulate" and instance.service.on_scene_distribution == "exponential"
    yield f"Engine: {engine_phrase(evaluation).rstrip('.')}." + (exponential if is_silent_on_it else "")
    if proposal:
        when = " before it was interrupted" if proposal.interrupted else ""
        yield f"This is the best plan that the search found{when}. It is not proved to be the best possible."


def _calls(instance: Instance) -> Iterator[str]:
    """Yield the assumptions about how calls arrive, are given a unit and keep it busy."""
    service, cycle, tiered = instance.service, period_word(instance.cycle_minutes), bool(instance.listed_priorities)
    yield (
        f"Calls arrive at random, {amount(instance.demand.calls)} in an average {cycle}, from "
        f"{count(len(instance.atoms), 'area')}. "
        + ("Each needs one unit. " if tiered else "Each needs one unit, and none has priority. ")
        + ("These figures are for one run from a given start." if instance.one_off else f"Every {cycle} is alike.")
    )
    if not instance.has_route.all():
        yield (
            "Some bases have no route to some areas, and their units are never sent there. A call waits for a unit "
            "that can reach it. If the plan has none, the call is lost and counts as missed."
        )
    turn = "wait, by priority and then by age" if tiered else "wait their turn"
    full = {None: f"calls {turn}", 0: "calls are lost"}.get(
        service.queue_limit, f"up to {service.queue_limit} calls {turn}, and more are lost"
    )
    if tiered:
        which = "the free unit, of a type that it may use, with the least drive plus handicap"
        yield (
            f"A call gets {which if len(instance.unit_types) > 1 else 'the nearest free unit'}. When there is none, "
            f"{full}. No call is interrupted for another."
        )
    else:
        yield (
            "A call gets a free unit from the first base on its area's list, by default the nearest. When all units "
            f"are busy, {full}."
        )
    drive = " plus the drive to it" if service.travel_in_service else ""
    unless = ", unless its priority differs" if tiered else ""
    yield (
        f"A call keeps a unit busy for {service.on_scene_minutes:g} minutes on average{drive}{unless}. A crew finishes "
        "its call before it goes off duty or takes a break."
    )
    spread = "take exactly their stated times"
    if service.travel_spread:
        spread = f"vary round their means (lognormal, sigma {service.travel_spread:g})"
    turnout = f"a turnout of {service.turnout_minutes:g} min"
    yield f"Response time is {turnout}, plus any wait, plus the drive. Drives {spread}."


def _drives(instance: Instance) -> Iterator[str]:
    """Yield the sentence that says where the mean drives come from."""
    if (rule := instance.landscape.rule) is None:
        yield "Mean drives are from the instance's table."
    elif rule.roads:
        yield (
            f"A mean drive is {rule.fixed_minutes:g} minutes, plus {rule.slope:g} times the fastest path on the roads "
            f"of {rule.roads.path.name}, at their speed limits or a usual speed for their class. One-way streets "
            "hold, and turns take no time."
        )
    else:
        how = "along a grid" if rule.distance == "grid" else "in a straight line"
        yield f"A mean drive is {rule.fixed_minutes:g} minutes, plus {rule.slope:g} for each km {how}."


def _priority(instance: Instance, index: int, priority: Priority) -> str:
    """Describe a priority's share of the calls, and each way in which it differs from the service's usual settings."""
    usual, demand = Priority.usual(instance.service, len(instance.unit_types)), instance.demand
    facts = [f"is {demand.priority_calls[index].sum() / demand.calls:.0%} of calls"]
    if priority.handicaps != usual.handicaps:
        types = sorted(zip(priority.handicaps, (kind.name for kind in instance.unit_types), strict=True))
        names = [
            f"{name} (handicap {minutes:g} minutes)" if minutes else f"{name}"
            for minutes, name in types
            if minutes < math.inf
        ]
        facts.append(f"may be sent {' or '.join(names)}")
    differences = [
        (priority.reserve, 0, f"waits unless more than {count(priority.reserve, 'unit')} can be had"),
        (priority.travel_factor, 1, f"drives {priority.travel_factor:g} times as long"),
        (priority.travel_spread, usual.travel_spread, f"has drives that vary with sigma {priority.travel_spread:g}"),
        (
            priority.on_scene_minutes,
            usual.on_scene_minutes,
            f"takes {priority.on_scene_minutes:g} minutes besides the drive",
        ),
        (priority.turnout_minutes, usual.turnout_minutes, f"has {priority.turnout_minutes:g} minutes of turnout"),
    ]
    return f"{priority.name} {joined([*facts, *(text for own, other, text in differences if own != other)])}."
