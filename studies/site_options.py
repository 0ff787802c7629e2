"""One option of a site study: what it changes, whether it is possible, and how it ranks."""

from dataclasses import dataclass

from ..model import Instance, Plan
from ..model.arrays import Floats
from ..model.inputs.dispatch import never_answered, unreached_atoms

ACTIONS = ADD, NEW, CLOSE, MOVE, KEEP = "add", "new", "close", "move", "keep"
GAIN_MEASURES = ("service_level", "worst_period_service_level", "mean_travel_minutes")


@dataclass(frozen=True)
class AddedUnitGain:
    """What an added unit changes from today's plan, when each atom's calls are spread over its ground.

    Attributes:
        measures: The changes in "service_level", "worst_period_service_level" and "mean_travel_minutes".
        atom_levels: The change in each atom's service level.
    """

    measures: dict[str, float]
    atom_levels: Floats


@dataclass(frozen=True)
class SiteOption:
    """One change to today's plan, and what its evaluation showed.

    Attributes:
        action: "add" adds a unit at a listed site, and "new" adds it on new ground. "close" drops a base's units, and
            "move" moves them. "keep" only re-places today's units.
        base: The site that gets the added unit, or the base that closes or moves. It is empty for "keep".
        to: The site that a base moves to. It is empty for the other actions.
        plan: The plan after the change.
        note: Why the option was not evaluated. It is empty if it was.
        summary: The summary of the plan's evaluation, or None if it was not evaluated.
        atom_levels: Each atom's service level under the plan, or None if it was not evaluated.
        breaks: The names of the standards that today's plan meets and this one misses, with "limits.workload" for
            that limit. The standard that the service level refers to is not among them.
        gain: The gain from an added unit, in a study of new ground. If it is given, the option is ranked by it and
            not by `summary`.
        breaks_service_level: Whether today's plan meets the standard that the service level refers to, and this one
            misses it.
        unsure: Whether the verdict is within the engine's error and was not checked by simulation.
    """

    action: str
    base: str
    to: str
    plan: Plan
    note: str = ""
    summary: dict[str, float] | None = None
    atom_levels: Floats | None = None
    breaks: tuple[str, ...] = ()
    gain: AddedUnitGain | None = None
    breaks_service_level: bool = False
    unsure: bool = False


def ranking_key(option: SiteOption) -> tuple[int, bool, bool, float]:
    """Sort by action, and then best first. Options that break a standard come late, and unevaluated ones last."""
    measures = option.gain.measures if option.gain else option.summary
    level = round(measures["service_level"], 9) if measures else -1
    return ACTIONS.index(option.action), option.summary is None, bool(option.breaks), -level


def why_impossible(instance: Instance, today: Plan, option: SiteOption) -> str:
    """Return the reason why an option cannot be carried out, or an empty string if it can."""
    if option.action in (CLOSE, MOVE):
        if any(unit.fixed and unit.base == option.base for unit in today):
            return "it has fixed rows"
        if instance.bases.min_units[instance.bases.index[option.base]]:
            return "it has min_units"
    if not option.plan:
        return "no unit would be left"
    for priority, _ in never_answered(instance, option.plan):
        return f"no unit could be sent to priority {instance.priorities[priority].name}"
    if option.action in (CLOSE, MOVE):
        for atom in sorted({*unreached_atoms(instance, option.plan)} - {*unreached_atoms(instance, today)}):
            return f"no unit could reach {instance.atoms.names[atom]}"
    if option.action in (ADD, MOVE):
        site = option.to if option.action == MOVE else option.base
        there = Plan(tuple(unit for unit in option.plan if unit.base == site))
        if there.max_on_duty(instance.cycle_minutes) > instance.bases.capacity[instance.bases.index[site]]:
            return "the base has no room"
    return ""
