"""The instance's limits, as a plan may break them."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from .instance import Instance
from .plan import Plan, Unit
from .shifts import type_of


def breaches(instance: Instance, plan: Plan) -> list[str]:
    """Describe each limit that a plan breaks, as the rest of a sentence about the plan."""
    broken, cycle = broken_by_shifts(instance, plan), instance.cycle_minutes
    if "limits.fleet" in broken:
        broken.remove("limits.fleet")
        broken.append(f"limits.fleet of {instance.limits.fleet}, with {plan.max_on_duty(cycle)} on duty at once")
    found = [f"breaks {' and '.join(broken)}"] if broken else []
    return found + [breach for _, breach in _at_bases(instance, plan)]


def broken_by_bases(instance: Instance, plan: Plan) -> list[str]:
    """Name the limits that a plan breaks, and that moving its units to other bases could satisfy."""
    return [name for name, _ in _at_bases(instance, plan)]


def _at_bases(instance: Instance, plan: Plan) -> Iterator[tuple[str, str]]:
    """Yield the name of each limit on bases that a plan breaks, and how it does so."""
    bases, cycle, most_open = instance.bases, instance.cycle_minutes, instance.limits.open_bases
    by_base: dict[str, list[Unit]] = defaultdict(list)
    for unit in plan:
        by_base[unit.base].append(unit)
    if most_open is not None and len(by_base) > most_open:
        yield "limits.open_bases", f"uses {len(by_base)} bases, which breaks limits.open_bases of {most_open}"
    for base, capacity, least in zip(bases.names, bases.capacity.tolist(), bases.min_units.tolist(), strict=True):
        own = Plan(tuple(by_base.get(base, ())))
        if own and (most := own.max_on_duty(cycle)) > capacity:
            breach = f"has {most} units on duty at once at {base!r}, whose capacity is {capacity:g}"
            yield f"the capacity of {base}", breach
        if least and (fewest := own.min_on_duty(cycle)) < least:
            yield f"the min_units of {base}", f"at times has {fewest} on duty at {base!r}, whose min_units is {least}"


def broken_by_shifts(instance: Instance, plan: Plan) -> list[str]:
    """Name the limits that a plan breaks, and that only other shifts could satisfy."""
    cycle = instance.cycle_minutes
    used = Counter(type_of(unit, start, instance.shifts) for unit in plan for start in unit.starts(cycle))
    broken = [
        f"the limit on shift type {shift.name!r}"
        for shift in instance.shifts
        if shift.limit is not None and used[shift] > shift.limit
    ]
    for k, kind in enumerate(instance.unit_types):
        own = Plan(tuple(unit for unit in plan if instance.type_index[unit.unit_type] == k))
        if kind.fleet is not None and own.max_on_duty(cycle) > kind.fleet:
            broken.insert(0, f"the fleet of unit type {kind.name!r}")
    if instance.limits.fleet is not None and plan.max_on_duty(cycle) > instance.limits.fleet:
        broken.insert(0, "limits.fleet")
    return broken
