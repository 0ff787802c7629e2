"""Find the faults that show only when an instance's parts are put together."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...model import Instance, Plan
from ...model.inputs.dispatch import never_answered, why_never_answered
from ...model.inputs.groups import expected_calls, groups_of
from ..files import Problems, listed, notice, quoted


def check_instance(instance: Instance, path: Path, problems: Problems, has_plan: bool) -> None:
    """Report standards with no calls and priorities that cannot be served. `path` is that of instance.toml."""
    if not groups_of(instance).slot_calls.any():
        problems.add(path, "run: no calls arrive in these hours. Choose others, or change demand.csv.")
        return
    for number, standard in enumerate(instance.listed_standards, 1):
        if not expected_calls(instance, standard).any():
            whose = (
                ""
                if standard.priority is None
                else f" of priority {quoted(instance.priorities[standard.priority].name)}"
            )
            where = (
                f" in district {quoted(instance.district_name(standard, 0))}" if len(standard.districts) == 1 else ""
            )
            when = " during the run" if instance.one_off else ""
            message = f"{quoted(standard.name)} has no calls: none{whose} arrive{where}{when}."
            problems.add(path, f"standard {number}: {message} Remove it, or correct the demand.")
    for number, priority in enumerate(instance.listed_priorities, 1):
        if not any(priority.pool):  # its unit types are unknown, which has been reported already
            continue
        if not instance.demand.priority_calls[number - 1].any():
            notice(f"{path}: priority {quoted(priority.name)} has no calls, so it makes no difference.")
        elif priority.reserve >= (most := _most_units(instance)):
            message = (
                f"a reserve of {priority.reserve} is never exceeded, since the limits allow only {most:g} on duty."
            )
            problems.add(path, f"priority {number}.reserve: {message} Lower it, or raise the limits.")
        elif instance.shifts and not has_plan and not _has_shifts(instance, number - 1):
            message = f"no shift type or plan row is of a type that may serve {quoted(priority.name)}."
            problems.add(path, f"priority {number}.units: {message} Add a [[shift]] with such a unit_type.")
    _notice_unused_types_and_atoms(instance, path)


def check_plan(instance: Instance, plan: Plan, path: Path, problems: Problems, is_a_start: bool) -> None:
    """Report each priority that the plan can never answer.

    A plan that `is_a_start` for a search may leave a priority to the shifts that the search can add.
    """
    for priority, setting in never_answered(instance, plan):
        if any(instance.priorities[priority].pool) and not (is_a_start and _has_shifts(instance, priority)):
            problems.add(
                path, f"{why_never_answered(instance, priority, setting)} (See priority {priority + 1}.{setting}.)"
            )


def _has_shifts(instance: Instance, priority: int) -> bool:
    """Return whether some shift type is for a unit type that may serve the priority."""
    return any(instance.may_serve[priority, instance.type_index[shift.unit_type]] for shift in instance.shifts)


def _most_units(instance: Instance) -> float:
    """Return the most units that the fleets, the bases' capacities and the limits allow on duty at once."""
    by_type = sum(np.inf if kind.fleet is None else kind.fleet for kind in instance.unit_types)
    room = np.sort(instance.bases.capacity)[::-1][: instance.limits.open_bases].sum()
    return max(1.0, min(by_type, room, np.inf if instance.limits.fleet is None else instance.limits.fleet))


def _notice_unused_types_and_atoms(instance: Instance, path: Path) -> None:
    """Give notice of unit types that no priority uses, and of atoms that no standard by district counts."""
    if idle := [instance.unit_types[k].name or "" for k in np.flatnonzero(~instance.may_serve.any(axis=0))]:
        notice(f"{path}: no priority may use unit type {listed(idle)}, so such a unit is never sent.")
    if instance.districts and any(len(standard.districts) > 1 for standard in instance.standards):
        loose: Sequence[int] = np.flatnonzero(
            (instance.districts.of_atom < 0) & (instance.demand.atom_calls > 0)
        ).tolist()
        if loose:
            names = listed([instance.atoms.names[atom] for atom in loose])
            file = path.with_name("atoms.csv")
            notice(f"{file} gives no district for {names}, so no standard by district counts their calls.")
