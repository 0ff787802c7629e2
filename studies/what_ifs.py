"""What would happen if a base closed or moved, a unit were added, demand grew, or a setting changed?"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from ..instances.files import InputError
from ..instances.loading import with_settings
from ..instances.variants import DividedInstance, added_unit, divided_with_sites, scale_demand, with_more_sites
from ..model import Evaluation, Instance, Plan, ShiftcubeError
from ..model.engines import blaming, check_engine, checked_plan, evaluate_alike
from ..model.simulate import PRECISION
from .plan_edits import PlanEdits, find_edits

_TODAY, _CHANGED = "Today", "With these changes"


@dataclass(frozen=True)
class DividedEvaluations:
    """Both plans evaluated with each atom's calls spread over its ground, which is fairer to a site on new ground.

    Attributes:
        divided: The changed instance, with its atoms divided into parts.
        today: The evaluation of today's plan on those parts.
        changed: The evaluation of the changed plan on those parts.
    """

    divided: DividedInstance
    today: Evaluation
    changed: Evaluation


@dataclass(frozen=True)
class WhatIf:
    """Today's plan and the changed one, as `what_if` returns them.

    Both are evaluated by one engine, and are held to the same standards.

    Attributes:
        today: The evaluation of today's plan.
        changed: The evaluation of the changed plan, under any changed demand and settings.
        edits: The bases that were closed and moved and the units that were added, by their full names.
        demand: The factor by which every call rate was multiplied.
        settings: The settings that were changed, by dotted name.
        spread_out: Both plans evaluated with each atom's calls spread over its ground. It is None unless a site is on
            new ground and the atoms could be divided.
    """

    today: Evaluation
    changed: Evaluation
    edits: PlanEdits
    demand: float
    settings: dict[str, Any]
    spread_out: DividedEvaluations | None = None

    @property
    def plan(self) -> Plan:
        """The changed plan."""
        return self.changed.plan


def what_if(
    instance: Instance,
    plan: Plan | None = None,
    *,
    close: Sequence[str] = (),
    move: Mapping[str, str] | None = None,
    add: Sequence[str] = (),
    shift: str | None = None,
    unit_type: str | None = None,
    demand: float = 1.0,
    settings: Mapping[str, Any] | None = None,
    engine: str = "auto",
    seed: int = 0,
    precision: float = PRECISION,
) -> WhatIf:
    """Evaluate today's plan, and the same plan with some changes. Nothing else in it is rearranged.

    A base may be given by its name or its number. A site may also be a point on new ground, such as "37.76,-122.44".

    Args:
        instance: The service, as `load_instance` returns it.
        plan: Today's plan. By default it is the instance's own.
        close: The bases to close, with their units.
        move: For each base that moves, the site to which its units go.
        add: The sites that each get one more unit.
        shift: The hours of each added unit, such as "08:00-20:00". By default it is always on duty.
        unit_type: The type of each added unit. By default it is the first.
        demand: The factor by which every call rate is multiplied.
        settings: New values for settings of instance.toml, by dotted name, such as {"service.turnout_minutes": 0.5}.
        engine: "auto", "exact", "approx" or "simulate", as for `evaluate`.
        seed: The seed of a simulation, in which both plans meet the same calls.
        precision: A simulation runs until each period's service level is known to within this.

    Returns:
        The evaluations of both plans, and the changes that were made.

    Raises:
        ShiftcubeError: Nothing is changed, the changes contradict each other, a site or a setting is unknown, an
            argument is not valid, or either plan cannot be evaluated.
    """
    plan, settings = checked_plan(instance, plan), dict(settings or {})
    check_engine(engine, seed, precision)
    if not isinstance(demand, Real) or not 0 < demand < math.inf:
        raise ShiftcubeError(f"The demand factor is {demand!r}. Give a number above 0, such as 1.1 for 10% more calls.")
    if (shift or unit_type) and not add:
        raise ShiftcubeError("--shift and --unit-type describe an added unit. Give its site with --add.")
    edits = find_edits(instance, plan, close, move or {}, add, added_unit(instance, shift, unit_type))
    if not (edits.closed or edits.moved or edits.added or settings) and demand == 1:
        raise ShiftcubeError(
            "Nothing is changed. Give --close, --move, --add, --demand or --set. To set two plans side by side, use "
            "`shiftcube compare`."
        )
    before, after = _instances_before_and_after(instance, demand, settings)
    changed = edits.applied_to(after.plan if after.plan and plan == instance.plan else plan, after)

    def evaluated(old: Instance, new: Instance) -> tuple[Evaluation, Evaluation]:
        with blaming(_CHANGED):
            cases = {_TODAY: (old, plan), _CHANGED: (new, checked_plan(new, changed))}
        found = evaluate_alike(cases, engine, seed, precision)
        return found[_TODAY], found[_CHANGED]

    if not len(edits.new_sites):
        return WhatIf(*evaluated(before, after), edits, demand, settings)
    # Both instances are divided by the same rule, so that their parts are alike.
    old, new = divided_with_sites(before), divided_with_sites(after, edits.new_sites)
    today, after_changes = evaluated(before, with_more_sites(after, edits.new_sites))
    if not new.is_divided or old.instance.atoms.names != new.instance.atoms.names:
        return WhatIf(today, after_changes, edits, demand, settings)
    spread = evaluated(*(replace(one.instance, history=instance.history) for one in (old, new)))
    spread_out = DividedEvaluations(new, _with_cost_of(today, spread[0]), _with_cost_of(after_changes, spread[1]))
    return WhatIf(today, after_changes, edits, demand, settings, spread_out)


def _with_cost_of(usual: Evaluation, spread: Evaluation) -> Evaluation:
    """Return an evaluation on divided atoms, with the cost that the plan has in every other answer."""
    cost = {name: usual.summary[name] for name in ("cost", "overtime_hours")}
    return Evaluation(spread.instance, spread.plan, spread.engine, spread.source, cost)


def _instances_before_and_after(
    instance: Instance, demand: float, settings: Mapping[str, Any]
) -> tuple[Instance, Instance]:
    """Return the instances for today's plan and for the changed one. Any changed standards apply to both."""
    if not settings:
        return instance, scale_demand(instance, demand)
    for name in settings:
        if name.split(".")[0] in ("cycle", "run"):
            raise ShiftcubeError(f"{name} cannot be changed in a what-if, since the two answers could not be compared.")
    try:
        after = scale_demand(with_settings(instance, settings), demand)
    except InputError as error:
        raise InputError([f"With the changed settings (--set), {problem}" for problem in error.problems]) from None
    shared = {name: getattr(after, name) for name in ("target", "listed_standards", "limits", "currency")}
    return replace(instance, **shared), after
