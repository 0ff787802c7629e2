"""The dispatch rule: in what order a call tries the units, and which calls a plan can never answer."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Floats, Ints
from .instance import Geography, Instance
from .plan import Plan
from .priorities import Priority

_MOST_NAMED = 5


def dispatch_ranks(region: Geography, priority: Priority, bases: Ints, handicaps: Floats) -> Ints:
    """Rank dispatch groups with these bases and handicaps, as [atom, group]. Lower goes first, and equal ranks tie.

    The order is by the priority's drive plus the handicap, and then by the atom's list of bases. An atom that has a
    list in dispatch.csv goes by the handicap alone, and then by that list.
    """
    if (handicaps == handicaps[:1]).all():
        return region.rank[:, bases]
    groups, group_of = np.unique(np.column_stack([bases, handicaps]), axis=0, return_inverse=True)
    at = groups[:, 0].astype(np.int64)
    minutes = priority.travel_factor * region.minutes[at].T
    if region.listed is not None:
        minutes[region.listed] = 0
    order = np.lexsort((region.rank[:, at], (minutes + groups[:, 1]).round(9)), axis=1)
    ranks = np.empty(order.shape, np.int32)
    np.put_along_axis(ranks, order, np.arange(len(groups)), axis=1)
    return ranks[:, group_of.ravel()]


def never_answered(instance: Instance, plan: Plan) -> Iterator[tuple[int, str]]:
    """Yield each priority to which the plan can never send a unit, with the setting at fault: "units" or "reserve"."""
    if not instance.holds_units_back:
        return
    fleets = (
        Plan(tuple(unit for unit in plan if instance.type_index[unit.unit_type] == kind))
        for kind in range(len(instance.unit_types))
    )
    available = np.array([fleet.available_by_minute(instance.cycle_minutes) for fleet in fleets])
    for k, priority in enumerate(instance.priorities):
        staffed = available[instance.may_serve[k]].any(axis=0)
        if not instance.demand.priority_calls[k].any():
            continue
        if not staffed.any():
            yield k, "units"
        elif available.sum(axis=0)[staffed].max() <= priority.reserve:
            yield k, "reserve"


def why_never_answered(instance: Instance, priority: int, setting: str) -> str:
    """Explain, with the remedy, a fault that `never_answered` found. The text is the rest of a sentence."""
    unserved = instance.priorities[priority]
    if setting == "reserve":
        return (
            f"priority {unserved.name!r} waits unless more than its reserve of {unserved.reserve} units are free, and "
            "the plan never has so many available while one could be sent to it. Lower the reserve, or add units."
        )
    types = " or ".join(repr(kind.name) for kind, may in zip(instance.unit_types, unserved.pool, strict=True) if may)
    return (
        f"priority {unserved.name!r} needs a unit of type {types}, and no row of the plan is one. Add such a row, or "
        "list more types under the priority's `units`."
    )


def routes_of(instance: Instance, plan: Plan) -> Bools:
    """Return whether each row of a plan can be sent to each atom, as [row, atom]."""
    return np.asarray(instance.has_route[[instance.bases.index[unit.base] for unit in plan]])


def missing_route(instance: Instance, plan: Plan) -> str:
    """Return a clause that names a base of the plan and an atom with calls that it cannot serve, or "" if none."""
    if instance.has_route.all():
        return ""
    for row, atom in np.argwhere(~routes_of(instance, plan) & (instance.demand.atom_calls > 0))[:1].tolist():
        return f"base {plan.units[row].base!r} cannot serve area {instance.atoms.names[atom]!r}"
    return ""


def unreached_atoms(instance: Instance, plan: Plan) -> Ints:
    """Return the atoms that have calls, and that no row of the plan has a route to. Those calls are lost."""
    if instance.has_route.all():
        return np.zeros(0, np.int64)
    return np.flatnonzero(~routes_of(instance, plan).any(axis=0) & (instance.demand.atom_calls > 0))


def unreached_note(instance: Instance, plan: Plan) -> str:
    """Say which areas a plan cannot reach at all, and what that does to its figures. Blank if it reaches them all."""
    if not len(atoms := unreached_atoms(instance, plan)):
        return ""
    calls = instance.demand.atom_calls
    busiest = atoms[np.argsort(-calls[atoms], kind="stable")][:_MOST_NAMED]
    others = f" and {len(atoms) - len(busiest):,} more" if len(atoms) > len(busiest) else ""
    names = ", ".join(repr(instance.atoms.names[atom]) for atom in busiest)
    return (
        f"No unit has a route to {names}{others}, so {calls[atoms].sum() / calls.sum():.1%} of calls are lost. They "
        "count as late, and are in no mean response."
    )
