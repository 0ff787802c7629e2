"""Staff a plan: find the fewest crews for each unit type, and then make their rotas as pleasant as so few allow."""

import math
from collections.abc import Iterator
from functools import partial
from weakref import WeakKeyDictionary

from ...model import Instance, Plan, ShiftcubeError
from ...model.inputs.staffing import Pattern, StaffingRules, pattern_named
from ...model.native import working_seconds
from .covering import Cover, Coverer, Days
from .diagnosis import why_no_rota
from .grouping import in_groups, positions_of
from .patterns import broken_rules, pattern_rotas
from .polishing import polished
from .records import WEEKDAYS, NoRotaError, Rota, Shift, Staffing
from .weekly_shifts import ways_to_work

_SECONDS_TO_COUNT = 60.0  # the most that another command spends on a head count
_SHARE_FOR_GROUPS = 0.6  # of the time that is left once the crews are counted. The rest is for weekends and polishing
# The rotas and the bound for each plan. A whole `Staffing` would keep its instance alive for ever.
_COUNTED: WeakKeyDictionary[Instance, dict[Plan, tuple[tuple[Rota, ...], int] | str]] = WeakKeyDictionary()


def staff_plan(instance: Instance, plan: Plan, seconds: float) -> Staffing:
    """Return rotas for a plan within about so many seconds, or raise `NoRotaError` with the rules that bind."""
    rules = rules_of(instance)
    if rules.pattern:
        return _by_the_instances_pattern(instance, plan)
    deadline, positions = working_seconds() + seconds, positions_of(instance)
    covers = dict(_fewest_crews(instance, plan, Coverer(deadline), diagnose=True))
    coverer = Coverer(deadline - (1 - _SHARE_FOR_GROUPS) * (deadline - working_seconds()))
    groups = [(kind, group) for kind, cover in covers.items() for group in in_groups(cover, rules, positions, coverer)]
    coverer.deadline, rotas = deadline - (deadline - working_seconds()) / 3, []
    for kind, group in groups:
        for days in (coverer.pleasantest(group, rules) if coverer.has_time else group).rotas or ():
            rotas.append(_rota(kind, polished(days, rules, positions, deadline), rules))
    rotas.sort(
        key=lambda rota: (
            instance.type_index[rota.unit_type],
            min(instance.bases.index[one.base] for one in rota.days if one),
        )
    )
    return Staffing(instance, plan, tuple(rotas), int(sum(cover.least_crews for cover in covers.values())))


def head_count(instance: Instance, plan: Plan) -> Staffing | str:
    """Return rotas with the fewest crews, however unpleasant, or else why there are none. The answer is remembered."""
    known, rules = _COUNTED.setdefault(instance, {}), rules_of(instance)
    if plan not in known:
        try:
            known[plan] = _counted(instance, plan, rules)
        except NoRotaError as error:
            known[plan] = str(error)
    if isinstance(found := known[plan], str):
        return found
    return Staffing(instance, plan, *found, rules.pattern)


def _counted(instance: Instance, plan: Plan, rules: StaffingRules) -> tuple[tuple[Rota, ...], int]:
    if rules.pattern:
        staffing = _by_the_instances_pattern(instance, plan)
        return staffing.rotas, staffing.least_crews
    covers = dict(_fewest_crews(instance, plan, Coverer(working_seconds() + _SECONDS_TO_COUNT), diagnose=False))
    rotas = tuple(_rota(kind, days, rules) for kind, cover in covers.items() for days in cover.rotas or ())
    return rotas, int(sum(cover.least_crews for cover in covers.values()))


def staff_by_pattern(instance: Instance, plan: Plan, pattern: Pattern) -> tuple[Staffing, str]:
    """Return rotas that follow a pattern, with the settings that it would need if it breaks any rules.

    Raises `NoRotaError` if the pattern cannot cover the plan.
    """
    rotas, rules = list[Rota](), rules_of(instance)
    for unit_type in _unit_types(plan):
        options, faults = [], []
        for shifts in ways_to_work(instance, plan, unit_type):
            try:
                own = pattern_rotas(shifts, pattern, unit_type)
                options.append((bool(broken_rules(own, rules)), sum(rota.crews for rota in own), own))
            except NoRotaError as error:
                faults.append(error)
        if not options:
            raise faults[0]
        rotas += min(options, key=lambda option: option[:2])[-1]
    staffing = Staffing(instance, plan, tuple(rotas), sum(rota.crews for rota in rotas), pattern.name)
    return staffing, broken_rules(rotas, rules)


def _by_the_instances_pattern(instance: Instance, plan: Plan) -> Staffing:
    name = rules_of(instance).pattern or ""
    try:
        staffing, needed = staff_by_pattern(instance, plan, pattern_named(name))
    except NoRotaError as error:
        raise NoRotaError(
            f"The pattern {name!r} cannot be used. {error} Choose another, or remove staffing.pattern."
        ) from None
    if needed:
        raise NoRotaError(f"The pattern {name!r} breaks the other rules under [staffing]. To allow it, set {needed}.")
    return staffing


def rules_of(instance: Instance) -> StaffingRules:
    """Return the instance's [staffing] section, or raise `ShiftcubeError` if it has none."""
    if instance.staffing is None:
        raise ShiftcubeError(
            "The instance has no [staffing] section. Add one to instance.toml, with weekly_hours at least, and set "
            "format = 3."
        )
    return instance.staffing


def _unit_types(plan: Plan) -> list[str | None]:
    return list(dict.fromkeys(unit.unit_type for unit in plan))


def _fewest_crews(
    instance: Instance, plan: Plan, coverer: Coverer, diagnose: bool
) -> Iterator[tuple[str | None, Cover]]:
    """Yield each unit type with its best cover, or raise `NoRotaError`.

    With `diagnose`, it goes on past the deadline to find a first rota, or the rules that bind.
    """
    rules = rules_of(instance)
    ways = {unit_type: ways_to_work(instance, plan, unit_type) for unit_type in _unit_types(plan)}
    for unit_type, own in ways.items():
        best, patient = _best_way(own, rules, coverer), Coverer(working_seconds() + _SECONDS_TO_COUNT)
        if best.rotas is None and math.isfinite(best.least_crews) and diagnose:
            best = _best_way(own, rules, patient)  # a late rota is better than none
        whose = f"the shifts of unit type {unit_type!r}" if unit_type else "the plan's shifts"
        if best.rotas is not None:
            yield unit_type, best
        elif math.isfinite(best.least_crews):
            raise NoRotaError(f"No rota for {whose} was found in the time. Run `shiftcube staff` with more --seconds.")
        else:
            why = "Run `shiftcube staff` with these rules to see which of them binds."
            if diagnose:
                patient.deadline = max(patient.deadline, coverer.deadline)
                why = why_no_rota(rules, partial(_has_a_rota, list(ways.values()), patient))
            raise NoRotaError(f"No rota covers {whose} within the rules under [staffing]. {why}")


def _has_a_rota(ways_by_unit_type: list[list[list[Shift]]], coverer: Coverer, rules: StaffingRules) -> bool:
    return all(any(coverer.cover(shifts, rules).rotas for shifts in ways) for ways in ways_by_unit_type)


def _best_way(ways: list[list[Shift]], rules: StaffingRules, coverer: Coverer) -> Cover:
    """Return the cover with the fewest crews, and a bound that holds for all the ways. The first of equals is taken."""
    covers: list[Cover] = []
    by_hours = math.ceil(sum(shift.hours.minutes for shift in ways[0]) / rules.weekly_minutes - 1e-9)
    for shifts in ways:
        covers.append(coverer.cover(shifts, rules))
        if covers[-1].crews <= by_hours:
            break
    return min(covers, key=lambda cover: cover.crews)._replace(least_crews=min(cover.least_crews for cover in covers))


def _rota(unit_type: str | None, days: Days, rules: StaffingRules) -> Rota:
    assert rules.weekly_hours is not None
    return Rota(unit_type, tuple(days), tuple(range(len(days) // WEEKDAYS)), rules.weekly_hours)
