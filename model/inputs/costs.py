"""Notes on costs, so that one in hours is never set against one in money without a word."""

from .instance import Instance
from .plan import Plan, Unit
from .shifts import ShiftType, type_of

_HOUR_LIKE = (0.5, 2.0)  # shifts that cost this much an hour are priced in hours, with a premium or a discount
_MOST_IN_HOURS = 4.0  # no one pays more than quadruple time, and no base is worth more than four units


def settings_note(instance: Instance) -> str:
    """Return a warning if some shifts cost their hours while something else seems to cost money, or else ""."""
    unpriced, in_money = [shift for shift in instance.shifts if not shift.priced], _in_money(instance)
    if in_money and not unpriced:
        return ""
    others = [f"shift type {shift.name!r} costs {shift.cost:,g}" for shift in in_money[:1]]
    if instance.overtime_cost > _MOST_IN_HOURS:
        others.append(f"an hour of overtime costs {instance.overtime_cost:,g}")
    has_prices = any(shift.priced and shift.cost for shift in instance.shifts)
    if instance.bases.cost.max() > has_prices * _MOST_IN_HOURS * instance.cycle_minutes / 60:
        others.append(f"a base costs up to {instance.bases.cost.max():,g}")
    if not others:
        return ""
    which = (
        "The shift types cost about their hours"
        if instance.shifts
        else "There are no shift types, so a shift costs its hours"
    )
    if unpriced:
        which = f"Shift type {unpriced[0].name!r} has no cost, so a shift costs its hours"
    return (
        f"{which}, while {' and '.join(others)}. These are added together as they stand. "
        "Give every [[shift]] a cost in the same unit."
    )


def rows_note(instance: Instance, plan: Plan) -> str:
    """Return a note on how rows that fit no shift type are priced, or "" if the shift types simply cost their hours."""
    rows = _off_menu(instance, plan)
    notes = (
        _price_note(instance, k, [unit.name for unit in rows if instance.type_index[unit.unit_type] == k])
        for k in range(len(instance.unit_types))
    )
    return " ".join(filter(None, [*notes, _own_cost_note(instance, plan)]))


def mixes_hours_and_money(instance: Instance, plan: Plan) -> bool:
    """Return whether a plan's rows are priced in hours while the shift types seem to cost money, or the reverse."""
    in_hours = instance.format == 1 and bool(_in_money(instance)) and bool(_off_menu(instance, plan))
    return in_hours or bool(_own_cost_note(instance, plan))


def is_in_hours(instance: Instance) -> bool:
    """Whether a cost is simply a number of hours that are paid for."""
    own_prices = any(unit.cost is not None for unit in instance.plan or ()) or bool(instance.bases.cost.any())
    costs_its_hours = all(abs(shift.hourly_cost - 1) < 1e-4 for shift in instance.shifts)
    return costs_its_hours and not own_prices and not instance.currency and instance.overtime_cost <= _MOST_IN_HOURS


def _own_cost_note(instance: Instance, plan: Plan) -> str:
    """Return a warning if a row's own cost seems to be money while other shifts cost their hours, or else ""."""
    others = instance.shifts or any(unit.cost is None for unit in plan)
    if not others or _in_money(instance):
        return ""
    for unit in plan:
        if not unit.cost:
            continue
        rate = instance.unit_cost(unit) / Plan((unit,)).unit_hours(instance.cycle_minutes)
        if rate > _MOST_IN_HOURS:
            return (
                f"Row {unit.name!r} costs {rate:,.6g} an hour, while other shifts cost about their hours. So costs "
                "cannot be added or compared. Give every [[shift]] a cost in the same unit."
            )
    return ""


def _in_money(instance: Instance) -> list[ShiftType]:
    """Return the shift types whose costs seem to be money and not hours, dearest first."""
    found = [one for one in instance.shifts if one.cost and not _HOUR_LIKE[0] <= one.hourly_cost <= _HOUR_LIKE[1]]
    return sorted(found, key=lambda shift: -shift.hourly_cost)


def _off_menu(instance: Instance, plan: Plan) -> list[Unit]:
    """Return the rows that have no cost of their own and fit no shift type."""
    cycle = instance.cycle_minutes

    def fits_a_type(unit: Unit) -> bool:
        if unit.start is None:
            return instance.round_the_clock_rate(unit.unit_type) is not None
        return all(type_of(unit, start, instance.shifts) for start in unit.starts(cycle))

    return [unit for unit in plan if unit.cost is None and not fits_a_type(unit)]


def _price_note(instance: Instance, unit_type: int, names: list[str]) -> str:
    """Say how the named rows, which fit no shift type, are priced. The note is empty if that is no surprise."""
    kind, in_money = instance.unit_types[unit_type].name, _in_money(instance)
    cheapest = instance.cheapest_rate_of(kind)
    if not names or cheapest is None or (cheapest == 1 and not in_money):
        return ""
    rows = f"Row {names[0]!r} fits no shift type, so it is"
    if len(names) > 1:
        rows = f"{len(names):,} rows, such as {names[0]!r}, fit no shift type, so they are"
    if instance.format > 1:
        own = kind is not None and any(shift.unit_type == kind for shift in instance.shifts)
        return f"{rows} priced at the cheapest {f'{kind} shift' if own else 'shift'}'s rate, {cheapest:,.6g} an hour."
    if not in_money:
        return f"{rows} priced in hours, at 1 an hour. The cheapest shift type costs {cheapest:.3g} an hour."
    return (
        f"{rows} priced in hours, at 1 an hour, while shift type {in_money[0].name!r} costs "
        f"{in_money[0].hourly_cost:,.6g} an hour. So its cost cannot be set against another plan's. Set format = 2 "
        "in instance.toml to price such rows at the cheapest shift's rate, or add shift types that fit them."
    )
