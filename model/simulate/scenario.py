"""An instance and a plan, as the arrays that the simulator reads. Times are minutes from the instance's origin.

A dispatch group, or group for short, is the units of one type at one base. Dispatch lists are lists of groups.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..inputs.dispatch import dispatch_ranks
from ..inputs.groups import groups_of
from ..inputs.instance import Instance
from ..inputs.plan import Plan
from ..inputs.routes import with_stand_ins
from .capacity import refuse_if_unstable

END, START, BREAK = range(3)  # also their order at one instant
EXPONENTIAL, LOGNORMAL, GAMMA = range(3)
_LONGEST_QUEUE = 1 << 20
_LAST = np.iinfo(np.int32).max  # a rank
_SIDES: Final = ("left", "right")


class ArrivalRates(NamedTuple):
    """Demand and geography, for each piece of the cycle in which neither changes.

    In a one-off run, the simulator's cycle is the run's whole horizon.
    """

    edges: Floats
    expected: Floats  # [edge]: calls up to there
    mix: Ints
    geography: Ints
    keep: Floats  # [mix, priority × atom]: Walker's alias tables
    alias: Ints
    zone: Ints  # [atom]


class TravelTimes(NamedTuple):
    """The dispatch lists and the mean drives, for each geography. An origin is a place that a unit can set out from."""

    order: Ints  # [geography, priority, atom, rank]: a group
    usable: Ints  # [priority, atom]: how many groups may be sent and have a route. They come first
    lacks_routes: bool  # so calls of one priority may wait for different units
    minutes: Floats  # [geography, atom, origin]
    first: Ints  # [geography, base]: where its origins begin in the next two
    origin: Ints
    cumulative: Floats
    changes: Floats  # when each geography begins in the cycle
    offset: float  # the origin's time in the cycle


class Roster(NamedTuple):
    """The plan's units, and one cycle's starts of shifts, ends of shifts and breaks, in order of time."""

    time: Floats
    kind: Ints
    unit: Ints
    minutes: Floats  # of the shift or break that begins
    base: Ints  # [unit]
    on_scene: Floats
    unit_type: Ints
    group: Ints
    by_group: Ints  # units, grouped by group. The groups of a base are together
    first: Ints  # [group]: where its group begins
    beside: Ints  # [group, 2]: where the units of its base begin and end
    first_end: Floats  # [unit]: when the shift under way at the origin ends, or -inf
    first_free: Floats  # when it is first free, after any break under way; inf if off duty
    cycle: float
    break_minutes: float  # the most that one unit has in a cycle


class Priorities(NamedTuple):
    """The settings of each priority, as arrays whose first axis is the priority."""

    handicap: Floats  # [priority, unit type]
    reserve: Ints
    travel_factor: Floats
    spread: Floats
    scene_factor: Floats
    variation: Floats
    sigma: Floats  # of a lognormal time on scene
    turnout: Floats
    deadlines: Floats  # [priority, k]
    judged: Bools  # the service level is about it
    any_reserve: bool


class ServiceRules(NamedTuple):
    """The settings that hold for all calls, and the states that a run can start from."""

    distribution: int
    wait_minutes: float
    travel_in_service: bool
    queue_limit: int  # -1 for none
    once: bool
    from_empty: bool
    start_chance: Floats  # [state], cumulative
    start_busy: Floats  # [state, unit]
    start_waiting: Ints


class Scenario(NamedTuple):
    """Everything that the simulator reads and does not change."""

    calls: ArrivalRates
    later_calls: ArrivalRates  # those of the cycle that follows a one-off run
    travel: TravelTimes
    roster: Roster
    priorities: Priorities
    rules: ServiceRules


def make_scenario(instance: Instance, plan: Plan) -> Scenario:
    """Turn an instance and a plan into arrays. Raises an `UnstableError` if the plan plainly cannot keep up."""
    if instance.one_off is None and _queue_limit(instance) < 0:
        refuse_if_unstable(instance, plan)
    roster, calls = _roster(instance, plan), _calls(instance)
    later = calls
    if instance.one_off:
        pieces = _pieces(instance, instance.origin + instance.horizon_minutes, instance.cycle_minutes)
        later = ArrivalRates(*pieces, calls.keep, calls.alias, calls.zone)
    rules = _service_rules(instance, plan, roster)
    return Scenario(calls, later, _travel_times(instance, roster), roster, _priorities(instance), rules)


def _calls(instance: Instance) -> ArrivalRates:
    keep, alias = zip(*(_alias_table(shares.ravel()) for shares in instance.demand.mixes[0]), strict=True)
    pieces = _pieces(instance, instance.origin, instance.horizon_minutes)
    return ArrivalRates(
        *pieces, np.array(keep), np.array(alias, np.uint32), groups_of(instance).zone_of.astype(np.uint32)
    )


def _pieces(instance: Instance, origin: int, length: int) -> tuple[Floats, Floats, Ints, Ints]:
    """Cut `length` minutes from an origin into pieces, and return the first four fields of their `ArrivalRates`."""
    cycle = instance.cycle_minutes
    changes = np.concatenate([instance.demand.starts, instance.geography_starts, [origin]])
    times = np.unique((changes - origin) % cycle + np.arange(0, length, cycle)[:, None])
    times = times[times < length]
    row = instance.demand.starts.searchsorted((times + origin) % cycle, "right") - 1
    geography = instance.geography_starts.searchsorted((times + origin) % cycle, "right") - 1
    edges = np.append(times, length).astype(float)
    expected = np.append(0, np.cumsum(np.diff(edges) * instance.demand.per_minute[row]))
    return edges, expected, instance.demand.mixes[1][row], geography


def _alias_table(shares: Floats) -> tuple[list[float], list[int]]:
    """Return Walker's alias table for some shares: each entry's chance of being kept, and the entry to take if not."""
    keep, alias = (shares * len(shares)).tolist(), [int(shares.argmax())] * len(shares)
    small, large = [k for k, p in enumerate(keep) if p < 1], [k for k, p in enumerate(keep) if p >= 1]
    while small and large:
        filled = small.pop()
        alias[filled] = large[-1]
        keep[large[-1]] -= 1 - keep[filled]
        if keep[large[-1]] < 1:
            small.append(large.pop())
    return keep, alias


def _travel_times(instance: Instance, roster: Roster) -> TravelTimes:
    regions, bases = instance.geographies, len(instance.bases)
    first = np.zeros((len(regions), bases), np.uint32)
    origin: list[int] = []
    cumulative: list[float] = []
    for index, region in enumerate(regions):
        for base in range(bases):
            places = [base] if region.presence is None else np.flatnonzero(region.presence[base]).tolist()
            chances = [1.0] if region.presence is None else np.cumsum(region.presence[base, places]).tolist()
            first[index, base] = len(origin)
            origin += places
            cumulative += [*chances[:-1], math.inf]
    return TravelTimes(
        *_group_orders(instance, roster),
        not instance.has_route[roster.base].all(),
        np.ascontiguousarray([with_stand_ins(region.origin_minutes).T for region in regions], float),
        first,
        np.array(origin, np.uint32),
        np.array(cumulative),
        instance.geography_starts.astype(float),
        float(instance.origin),
    )


def _group_orders(instance: Instance, roster: Roster) -> tuple[Ints, Ints]:
    """Return the `order` and `usable` fields of `TravelTimes`."""
    units = roster.by_group[roster.first[:-1]]  # one from each group
    shape = (len(instance.geographies), len(instance.priorities), len(instance.atoms), len(units))
    order, usable = np.zeros(shape, np.uint16), []
    for k, priority in enumerate(instance.priorities):
        handicaps = np.array(priority.handicaps)[roster.unit_type[units]]
        groups = np.flatnonzero(np.isfinite(handicaps))
        has_route = instance.has_route[roster.base[units[groups]]].T
        usable.append(has_route.sum(axis=1))
        for index, region in enumerate(instance.geographies):
            ranks = dispatch_ranks(region, priority, roster.base[units[groups]], handicaps[groups])
            order[index, k, :, : len(groups)] = groups[np.argsort(np.where(has_route, ranks, _LAST), axis=1)]
    return order, np.array(usable, np.uint32)


def _roster(instance: Instance, plan: Plan) -> Roster:
    cycle, origin = instance.cycle_minutes, instance.origin
    events = [(cycle, BREAK + 1, 0, 0)]  # does nothing, but there is always a next event
    first_end, first_free = np.full(len(plan), -np.inf), np.full(len(plan), np.inf)

    def when(time: int) -> int:
        """In (0, cycle]: what happens at the origin itself has happened already."""
        return (time - origin - 1) % cycle + 1

    for row, unit in enumerate(plan):
        for start, end in unit.spells(cycle):
            if unit.start is not None:
                events += [(when(start), START, row, end - start), (when(end), END, row, 0)]
            if (origin - start) % cycle < end - start:
                first_end[row], first_free[row] = np.inf if unit.start is None else when(end), 0
        for start, end in unit.break_spells(cycle):
            events.append((when(start), BREAK, row, end - start))
            if (origin - start) % cycle < end - start:
                first_free[row] = when(end)
    time, kind, row_of, minutes = np.array(sorted(events)).T
    base = np.array([instance.bases.index[unit.base] for unit in plan], np.uint32)
    unit_type = np.array([instance.type_index[unit.unit_type] for unit in plan], np.uint32)
    groups, group = np.unique(base * len(instance.unit_types) + unit_type, return_inverse=True)
    by_group = np.argsort(group, kind="stable")
    beside = [base[by_group].searchsorted(groups // len(instance.unit_types), side) for side in _SIDES]
    return Roster(
        time.astype(float),
        kind.copy(),
        row_of.astype(np.uint32),
        minutes.astype(float),
        base,
        np.array([instance.on_scene_minutes(unit) for unit in plan], float),
        unit_type,
        group.astype(np.uint32),
        by_group.astype(np.uint32),
        group[by_group].searchsorted(np.arange(len(groups) + 1)).astype(np.uint32),
        np.column_stack(beside).astype(np.uint32),
        first_end,
        first_free,
        float(cycle),
        float(max(sum(end - start for start, end in unit.break_spells(cycle)) for unit in plan)),
    )


def _priorities(instance: Instance) -> Priorities:
    priorities, groups = instance.priorities, groups_of(instance)
    variation = np.array([priority.on_scene_cv for priority in priorities], float)
    return Priorities(
        handicap=np.array([priority.handicaps for priority in priorities], float),
        reserve=np.array([priority.reserve for priority in priorities], np.int64),
        travel_factor=instance.travel_factors,
        spread=np.array([priority.travel_spread for priority in priorities], float),
        scene_factor=instance.scene_factors,
        variation=variation,
        sigma=np.array([math.sqrt(math.log(1 + value**2)) for value in variation.tolist()]),
        turnout=np.array([priority.turnout_minutes for priority in priorities], float),
        deadlines=np.array([np.resize(own, groups.most_deadlines) for own in groups.deadlines], float),
        judged=np.isin(range(len(priorities)), groups.priorities_of(instance.lead)),
        any_reserve=any(priority.reserve for priority in priorities),
    )


def _queue_limit(instance: Instance) -> int:
    """Return the most calls that may wait, or -1 if there is no limit that could be reached."""
    limit = instance.service.queue_limit
    return -1 if limit is None or limit > _LONGEST_QUEUE else limit


def _service_rules(instance: Instance, plan: Plan, roster: Roster) -> ServiceRules:
    service, free = instance.service, np.flatnonzero(roster.first_free == 0).tolist()
    states = instance.one_off.resolve(plan, free, service.queue_limit) if instance.one_off else [(1.0, [], 0)]
    return ServiceRules(
        ("exponential", "lognormal", "gamma").index(service.on_scene_distribution),
        float(instance.wait_minutes),
        service.travel_in_service,
        _queue_limit(instance),
        instance.one_off is not None,
        not any(busy or waiting for _, busy, waiting in states),
        np.append(np.cumsum([chance for chance, _, _ in states])[:-1], np.inf),
        np.array([np.isin(range(len(plan)), busy) for _, busy, _ in states], float),
        np.array([waiting for _, _, waiting in states]),
    )
