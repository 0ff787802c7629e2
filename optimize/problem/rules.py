"""The hard rules on a roster, and its cost.

Most rules limit what a roster may have, and no step ever breaks them. A few say what it must have. A roster that is
being built may fall short of those. Its *violation* says by how much, and no step raises it.
"""

from typing import NamedTuple

import numpy as np

from ...model import Instance, Plan
from ...model.arrays import Bools, Floats, Ints
from ...model.inputs.dispatch import unreached_atoms
from ...model.native import helper, kernel
from .duties import Duties, base_of, duty_of

NO_LIMIT = 1 << 40
ANY_CHANGES = NO_LIMIT - 1  # as the limit on changes: they are counted, but there may be any number
UNANSWERED = 1 << 30  # what is added to a roster's violation if some priority can never be sent a unit
# Why a roster is not allowed.
FLEET, TYPE_FLEET, CAPACITY, SHIFT_LIMIT, OPEN_BASES, CHANGES, BUDGET = range(1, 8)
RULE_NAMES = {
    FLEET: "limits.fleet",
    TYPE_FLEET: "a unit type's fleet",
    CAPACITY: "a base's capacity",
    SHIFT_LIMIT: "a shift type's limit",
    OPEN_BASES: "limits.open_bases",
    CHANGES: "the limit on changes",
    BUDGET: "the budget",
}


class Limit(NamedTuple):
    """A rule as a linear inequality."""

    weights: Floats | Ints  # one for each variable
    most: float  # that their weighted sum may be


class Rules(NamedTuple):
    """The rules, as kernels read them."""

    on_duty: Ints  # [duty, cell]
    available: Ints
    cost: Floats  # [duty]
    unit_type: Ints
    type_use: Ints  # [duty, shift type]
    type_limit: Ints
    capacity: Ints  # [base]
    min_units: Ints
    must_staff: Bools  # [set, base]: the only bases that can reach some atom. One of each set needs a shift
    base_cost: Floats
    fleet: int
    type_fleet: Ints  # [unit type]
    open_bases: int
    budget: float
    may_serve: Bools  # [priority, unit type], for the priorities that some units could never be sent to
    reserve: Ints
    today: Ints  # the roster that changes are counted from
    most_changes: int
    most_of: Ints  # [duty]: a row of today's that is not on the menu cannot be copied


def make_rules(
    duties: Duties, most_on_duty: int, budget: float | None, today: Ints, most_changes: int | None, must_staff: Bools
) -> Rules:
    """Lay out an instance's rules. `today` is the roster from which changes are counted."""
    instance, limits = duties.instance, duties.instance.limits
    reserve = np.array([priority.reserve for priority in instance.priorities], np.int64)
    choosy = ((reserve > 0) | ~instance.may_serve.all(axis=1)) & instance.demand.priority_calls.any(axis=1)
    return Rules(
        on_duty=duties.on_duty,
        available=duties.available,
        cost=duties.cost,
        unit_type=duties.unit_type,
        type_use=duties.type_use,
        type_limit=np.array([_or_no_limit(shift.limit) for shift in instance.shifts], np.int64),
        capacity=np.minimum(instance.bases.capacity, NO_LIMIT).astype(np.int64),
        min_units=instance.bases.min_units,
        must_staff=must_staff,
        base_cost=instance.bases.cost.astype(float),
        fleet=min(_or_no_limit(limits.fleet), most_on_duty),
        type_fleet=np.array([_or_no_limit(kind.fleet) for kind in instance.unit_types], np.int64),
        open_bases=_or_no_limit(limits.open_bases),
        budget=np.inf if budget is None else budget * (1 + 1e-12),
        may_serve=instance.may_serve[choosy],
        reserve=reserve[choosy],
        today=today,
        most_changes=_or_no_limit(most_changes),
        most_of=np.where(duties.chosen, NO_LIMIT, np.bincount(duties.duty_of(today), minlength=len(duties))),
    )


def bases_to_keep_staffed(instance: Instance, today: Plan | None) -> Bools:
    """Return the sets of bases that alone can reach some atom with calls, as [set, base].

    An atom that today's plan does not reach is left out, since a proposal must not cost more for its sake.
    """
    usable = instance.bases.capacity > 0
    has_route = instance.has_route[usable]
    is_remote = has_route.any(axis=0) & ~has_route.all(axis=0) & (instance.demand.atom_calls > 0)
    if today:
        is_remote[unreached_atoms(instance, today)] = False
    return np.ascontiguousarray(np.unique(instance.has_route[:, is_remote].T & usable, axis=0))


def _or_no_limit(limit: int | None) -> int:
    return NO_LIMIT if limit is None else min(limit, NO_LIMIT)


def make_scratch(rules: Rules) -> Ints:
    """Allocate the working array that `check` and `violation` need."""
    return np.zeros(len(rules.capacity) + 2 * rules.on_duty.shape[1], np.int64)


@helper
def _count_on_duty(rules: Rules, roster: Ints, base: int, unit_type: int, load: Ints) -> int:
    """Count the units in each cell at one base and of one type, or any where those are negative. Returns the most."""
    bases, most = len(rules.capacity), 0
    for cell in range(len(load)):
        load[cell] = 0
    for key in roster:
        if (base < 0 or base_of(key, bases) == base) and (
            unit_type < 0 or rules.unit_type[duty_of(key, bases)] == unit_type
        ):
            row = rules.on_duty[duty_of(key, bases)]
            for cell in range(len(load)):
                load[cell] += row[cell]
    for units in load:
        most = max(most, units)
    return most


@helper
def rows_kept(today: Ints, roster: Ints) -> int:
    """Count the rows that two sorted rosters share."""
    a = b = kept = 0
    while a < len(today) and b < len(roster):
        kept += today[a] == roster[b]
        a, b = a + (today[a] <= roster[b]), b + (roster[b] <= today[a])
    return kept


@helper
def _has_too_many_new(rules: Rules, roster: Ints) -> bool:
    bases, same = len(rules.capacity), 0
    for unit, key in enumerate(roster):
        same = same + 1 if unit and duty_of(key, bases) == duty_of(roster[unit - 1], bases) else 1
        if same > rules.most_of[duty_of(key, bases)]:
            return True
    return len(roster) - rows_kept(rules.today, roster) > rules.most_changes


@kernel
def check(rules: Rules, roster: Ints, scratch: Ints) -> tuple[int, float]:
    """Return the first rule that a roster breaks, or 0, and its cost without overtime."""
    bases, cost, opened = len(rules.capacity), 0.0, 0
    units, load = scratch[:bases], scratch[bases : bases + rules.on_duty.shape[1]]
    for base in range(bases):
        units[base] = 0
    for key in roster:
        cost += rules.cost[duty_of(key, bases)]
        if units[base_of(key, bases)] == 0:
            cost, opened = cost + rules.base_cost[base_of(key, bases)], opened + 1
        units[base_of(key, bases)] += 1
    if cost > rules.budget:
        return BUDGET, cost
    if opened > rules.open_bases:
        return OPEN_BASES, cost
    if rules.most_changes < NO_LIMIT and _has_too_many_new(rules, roster):
        return CHANGES, cost
    for kind in range(len(rules.type_limit)):
        used = 0
        for key in roster:
            used += rules.type_use[duty_of(key, bases), kind]
        if used > rules.type_limit[kind]:
            return SHIFT_LIMIT, cost
    for unit_type in range(-1, len(rules.type_fleet)):
        limit = rules.fleet if unit_type < 0 else rules.type_fleet[unit_type]
        if len(roster) > limit and _count_on_duty(rules, roster, -1, unit_type, load) > limit:
            return FLEET if unit_type < 0 else TYPE_FLEET, cost
    for base in range(bases):
        if units[base] > rules.capacity[base] and _count_on_duty(rules, roster, base, -1, load) > rules.capacity[base]:
            return CAPACITY, cost
    return 0, cost


@helper
def _is_ever_answered(rules: Rules, roster: Ints, priority: int, free: Ints, own: Ints) -> bool:
    """Whether there is any cell in which a priority could be sent a unit."""
    for cell in range(len(free)):
        free[cell] = own[cell] = 0
    for key in roster:
        duty = key // len(rules.capacity)
        row, may_serve = rules.available[duty], rules.may_serve[priority, rules.unit_type[duty]]
        for cell in range(len(free)):
            free[cell], own[cell] = free[cell] + row[cell], own[cell] + may_serve * row[cell]
    answered = False
    for cell in range(len(free)):
        answered |= own[cell] > 0 and free[cell] > rules.reserve[priority]
    return answered


@kernel
def violation(rules: Rules, roster: Ints, scratch: Ints) -> int:
    """Add up what a roster lacks: units for min_units and for remote atoms, today's rows, and UNANSWERED."""
    cells, violated = rules.on_duty.shape[1], 0
    load, spare = scratch[:cells], scratch[cells : 2 * cells]
    for base, least in enumerate(rules.min_units):
        if least:
            _count_on_duty(rules, roster, base, -1, load)
            for units in load:
                violated += max(0, least - units)
    for bases in rules.must_staff:
        is_staffed = False
        for key in roster:
            is_staffed |= bases[base_of(key, len(bases))]
        violated += not is_staffed
    if rules.most_changes < NO_LIMIT:  # this outweighs min_units, which are met only within the limit
        dropped = len(rules.today) - rows_kept(rules.today, roster)
        violated += cells * 1000 * max(0, dropped - rules.most_changes)
    for priority in range(len(rules.reserve)):
        violated += UNANSWERED * (not _is_ever_answered(rules, roster, priority, load, spare))
    return violated
