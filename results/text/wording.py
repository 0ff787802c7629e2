"""Figures and targets in a planner's words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ...model import Evaluation, Instance
from ...model.clock import DAY, period_word, time_label
from ...model.inputs.limits import broken_by_bases
from ...model.measures.standards import Scores, Standard
from ...model.trust import gives_the_standards
from ...model.verdicts import is_close_call, stands_beside_simulation
from ...studies import Frontier


def percent(share: float | None, digits: int = 2) -> str:
    """Format a share as a percentage, or as an empty string if there is no figure."""
    return "" if share is None or math.isnan(share) else f"{share:.{digits}%}"


def amount(value: float) -> str:
    """Format a number with at most two decimals and no trailing zeros."""
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def lead_period(instance: Instance) -> str:
    """Name the kind of period over which the service level must hold, such as `hour`."""
    return _period_of(instance, instance.lead)


def _period_of(instance: Instance, standard: Standard) -> str:
    if standard.period_minutes is None:
        return "run" if instance.one_off else period_word(instance.cycle_minutes)
    return period_word(standard.period_minutes)


def worst_period_noun(instance: Instance) -> str:
    """Return the noun that follows "the worst" for the service level: `hour`, `district`, or `district and hour`."""
    lead, period = instance.lead, lead_period(instance)
    if len(lead.districts) < 2:
        return period
    return "district" if len(instance.starts_every(lead.period_minutes)) == 1 else f"district and {period}"


def has_only_target(instance: Instance) -> bool:
    """Whether all that a plan must meet is in [target], with no listed standard and no workload limit."""
    return not instance.listed_standards and instance.limits.workload is None


def target_phrase(instance: Instance) -> str:
    """Say what the target requires, for an instance that `has_only_target`."""
    parts = [bound_phrase(instance, standard) for standard in instance.standards]
    return f"{' and '.join(parts)}, in every {lead_period(instance)}"


def required_share(standard: Standard) -> str:
    """Format the share that a standard requires: `90%`, or `85% to 91%` if its districts' levels differ."""
    ends = dict.fromkeys([standard.required, *sorted(standard.district_levels)[-1:]])
    return " to ".join(f"{amount(100 * share)}%" for share in ends)


def bound_phrase(instance: Instance, standard: Standard) -> str:
    """Say what a standard requires, such as `90% of calls reached within 10 minutes`."""
    calls = calls_phrase(instance, standard)
    return standard.measure.phrase.format(
        required=required_share(standard) if standard.is_share else f"{standard.required:g}",
        calls=calls,
        to_calls="" if standard.priority is None else f" to {calls}",
        response_minutes=standard.response_minutes,
        wait_minutes=instance.wait_minutes,
    )


def scope_phrase(instance: Instance, standard: Standard) -> str:
    """Say where and when a standard must hold, such as `in every district and hour`."""
    period, whole = _period_of(instance, standard), len(instance.starts_every(standard.period_minutes)) == 1
    when = f"over the {period}" if whole else f"in every {period}"
    if len(standard.districts) > 1:
        assert instance.districts is not None
        if len(standard.districts) < len(instance.districts.names):
            return f"in each of {len(standard.districts)} districts, {when}"
        return f"in every district, {when}" if whole else f"in every district and {period}"
    return f"in {instance.district_name(standard, 0)}, {when}" if standard.districts else when


def calls_phrase(instance: Instance, standard: Standard) -> str:
    """Name the calls that a standard covers, such as `calls` or `Code 3 calls`."""
    return calls_of("" if standard.priority is None else instance.priorities[standard.priority].name)


def calls_of(priority: str) -> str:
    """Name a priority's calls, such as `Red calls`. A very short name gets a noun, as in `priority 1 calls`."""
    if not priority:
        return "calls"
    return f"priority {priority} calls" if len(priority) < 3 else f"{priority} calls"


def lead_calls(instance: Instance) -> str:
    """Name the calls that the service level is about: `calls`, or `Code 3 calls in Sunset`."""
    lead = instance.lead
    return calls_phrase(instance, lead) + (f" in {instance.district_name(lead, 0)}" if len(lead.districts) == 1 else "")


def place_phrase(instance: Instance, scores: Scores, place: tuple[int, int]) -> str:
    """Name one (district, period) of a standard: `17:00-18:00`, or `Sunset, 17:00-18:00`.

    A period that is the whole cycle is left out beside a district.
    """
    (district, period), standard, cycle = place, scores.standard, instance.cycle_minutes
    name, minutes = instance.district_name(standard, district), standard.period_minutes or instance.horizon_minutes
    if scores.values.shape[1] == 1:
        return name or f"the whole {'run' if instance.one_off else period_word(cycle)}"
    start = instance.origin + period * minutes
    end = time_label(min(start + minutes, instance.origin + instance.horizon_minutes), cycle)
    return ", ".join(filter(None, [name, f"{time_label(start, cycle)}-{end if minutes >= DAY else end[-5:]}"]))


def worst_period_phrase(evaluation: Evaluation) -> str:
    """Name the period, and any district, in which the service level is worst."""
    return place_phrase(evaluation.instance, evaluation.lead_scores, evaluation.lead_scores.lowest)


def overtime_phrase(evaluation: Evaluation) -> str:
    """Give the expected overtime, and say whether it is in the cost."""
    instance, hours = evaluation.instance, evaluation.summary["overtime_hours"]
    expected = f"{hours:,.1f} hours {'in the run' if instance.one_off else per_cycle_phrase(instance)}"
    if instance.overtime_cost:
        return f"{expected}, which is {amount(instance.overtime_cost * hours)} of the cost"
    return f"{expected}, which has no price and is not in the cost. Set overtime_cost to count it" if hours else "none"


def share_with_interval(summary: Mapping[str, Any], key: str) -> str:
    """Format one of a summary's shares, with its interval if it was simulated."""
    error = summary.get(f"{key}_ci")
    return percent(summary[key]) + ("" if error is None else f" ± {100 * error:.2f}")


def close_call_sentence(evaluation: Evaluation) -> str:
    """Warn that the verdict is within an approximation's or a simulation's error. Otherwise the text is empty."""
    if stands_beside_simulation(evaluation):
        return ""
    if not is_close_call(evaluation) or gives_the_standards(evaluation.instance, evaluation.plan):
        return ""
    if evaluation.engine == "simulate":
        return "The verdict is unsure, since it is within the simulation's noise. A smaller --precision may settle it."
    return "The verdict is unsure, since it is within this engine's error. Simulation would settle it."


def engine_phrase(evaluation: Evaluation) -> str:
    """Name the engine, and say how far its figures can be trusted."""
    summary, distribution = evaluation.summary, evaluation.instance.service.on_scene_distribution
    if evaluation.engine == "simulate":
        short = summary["precision_reached"] > summary.get("precision", 1)
        limit = f" One district or period has few calls, and is known only to ± {summary['precision_reached']:.2g}."
        reused = " The search ended before it could draw fresh calls." if "chose_the_plan" in summary else ""
        return f"simulate, {summary['simulated_calls']:,} calls; intervals are at 95%.{reused}" + (
            limit if short else ""
        )
    phrase = "exact" if evaluation.engine == "exact" else "approx, usually within half a point of exact"
    if evaluation.engine == "approx" and evaluation.instance.holds_units_back:
        phrase = "approx, usually within 2 points of simulation"
        if summary["p_wait"] > 0.1 or summary["max_on_duty"] < 12:
            phrase = "approx, which can be far off for a small or busy fleet that keeps units back: simulate to be sure"
    if distribution == "exponential":
        return phrase
    return f"{phrase}. It takes time on scene as exponential, not {distribution}."


def frontier_rows(frontier: Frontier) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows of the table that gives the cost of each service level."""
    rows = []
    for target, proposal in frontier.proposals.items():
        summary = proposal.evaluation.summary
        worst, met = percent(summary["worst_period_service_level"]), "no" if proposal.reasons else "yes"
        meets_the_level = not proposal.evaluation.lead_scores.missed.any()
        if proposal.reasons and meets_the_level and len(proposal.evaluation.scores) > 1:
            met = "not the other standards"
        rows.append([f"{amount(100 * target)}%", met, amount(summary["cost"]), worst, str(summary["max_on_duty"])])
    return [
        "Target",
        "Met",
        "Cost",
        f"Worst {worst_period_noun(frontier.main.evaluation.instance)}",
        "Most on duty",
    ], rows


def frontier_stopped_sentence(frontier: Frontier) -> str:
    """Say that a frontier was interrupted and which levels it lacks. The text is empty if it ran to its end."""
    if not frontier.interrupted:
        return ""
    left = [f"{amount(100 * level)}%" for level in frontier.not_searched]
    missing = f" These levels were not searched: {joined(left)}." if left else ""
    return f"The frontier was stopped before its end, so some costs may be higher than they need be.{missing}"


def points(change: float, digits: int = 2) -> str:
    """Format a change in a share as percentage points, with its sign."""
    return f"{round(100 * change, digits) + 0.0:+.{digits}f}"


def count(number: int, noun: str) -> str:
    """Return a number with its noun, such as `1 unit` or `3 units`."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def joined(parts: Sequence[str]) -> str:
    """Join one or more parts as in a sentence: `a, b and c`."""
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def joined_with_more(parts: Sequence[str], most: int) -> str:
    """Join at most `most` of the parts, and count the rest: `a, b and 3 more`."""
    if len(parts) <= most:
        return joined(parts)
    return joined([*parts[:most], f"{len(parts) - most} more"])


def per_cycle_phrase(instance: Instance) -> str:
    """Return `a day` or `a week`, to follow an amount for one cycle."""
    return "a day" if instance.cycle_minutes == DAY else "a week"


def upper_first(text: str) -> str:
    """Capitalise a phrase from `calls_of` to start a label. A user's own name for a priority stays as it is."""
    return text[0].upper() + text[1:] if text.startswith(("calls", "priority ")) else text


def standards_verdict(evaluation: Evaluation) -> str:
    """Return a phrase such as `meets all 3 standards`, or one that says what the plan misses."""
    total, missed = len(evaluation.scores), sum(bool(scores.missed.any()) for scores in evaluation.scores)
    limited = evaluation.instance.limits.workload is not None
    if evaluation.summary["meets_target"]:
        standards = {1: "its standard", 2: "both standards"}.get(total, f"all {total} standards")
        return f"meets {standards}{' and the workload limit' if limited else ''}"
    parts = ["its standard" if total == 1 else f"{missed} of {total} standards"] if missed else []
    if evaluation.overworked.any():
        parts.append("the workload limit")
    parts = parts or broken_by_bases(evaluation.instance, evaluation.plan)[:1]
    return f"misses {' and '.join(parts) or 'a limit'}"
