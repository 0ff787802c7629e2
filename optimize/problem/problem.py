"""One search's question: the duties on offer, the rules, the constraints and the objective."""

import math
from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...model import Instance, Plan, ShiftcubeError
from ...model.analytic import Area, area_of
from ...model.arrays import Bools, Floats, Ints
from ...model.clock import WEEK
from ...model.errors import TooLargeError
from ...model.inputs.dispatch import never_answered
from ...model.inputs.limits import broken_by_bases, broken_by_shifts
from ...model.inputs.plan import Unit
from ...model.inputs.shifts import type_of
from ..parameters import CONSTRUCTION, SLOPES, SURROGATE, WEEKS
from .aggregation import aggregated
from .cells import Cells, by_period, make_cells
from .constraints import LEAD, Constraints
from .duties import Duties, Duty, shift_duties, template
from .naming import named_plan
from .objectives import OBJECTIVES, ObjectiveName
from .rules import (
    ANY_CHANGES,
    BUDGET,
    NO_LIMIT,
    RULE_NAMES,
    Limit,
    bases_to_keep_staffed,
    check,
    make_rules,
    make_scratch,
    violation,
)
from .variety import Variety, make_marks, make_variety, variety_cost

_MOST_ON_DUTY = 1000


class Problem:
    """An instance and today's plan, laid out for one search."""

    def __init__(
        self,
        instance: Instance,
        today: Plan | None,
        objective: ObjectiveName,
        budget: float | None = None,
        new_shifts: bool = True,
        most_changes: int | None = None,
        of_a_week: bool = False,
        people: int | None = None,
    ) -> None:
        """Lay a problem out, or refuse one that has no plan.

        Args:
            instance: The service.
            today: The plan whose fixed rows are kept, and from which changes are counted.
            objective: What to optimise.
            budget: The most that a plan may cost, with its overtime.
            new_shifts: Without this, today's shifts stay and only their bases can change.
            most_changes: The most of today's rows that may go, and the most that may be brought in.
            of_a_week: Whether this is one day of a week that is being planned day by day.
            people: The head count that the budget stands for, if it stands for one. Messages then name this.
        """
        self.people = people
        self._of_a_week = of_a_week or instance.cycle_minutes == WEEK  # all of one, or one of its days
        self.instance, self.today, self.most_changes = instance, today, most_changes
        self.objective, self.budget, self.new_shifts = OBJECTIVES[objective], budget, new_shifts
        self.change_cost = instance.change_cost if today and not of_a_week else 0.0
        # Whether today's rows stand in rosters as they are written, so that changes to them can be counted.
        self.counts_changes = most_changes is not None or self.change_cost > 0
        kept = [unit for unit in today or () if unit.fixed or not new_shifts]
        self.given = [(Duty(template(unit), chosen=False, pinned=unit.fixed), unit) for unit in kept]
        menu = list(shift_duties(instance, daily_too=self.counts_changes)) if new_shifts else []
        # The rows that a plan keeps as they are written, if it has them at all.
        self.rows = (
            _rows_to_change(instance, today, menu) if today and new_shifts and self.counts_changes else self.given
        )
        duties = [*menu, *(duty for duty, _ in self.rows)]
        if not duties or (new_shifts and not instance.shifts):
            raise ShiftcubeError(
                "There are no shifts to choose from. Add a [[shift]] to instance.toml whose limit is not 0, "
                "or use `locate` to keep a plan's shifts and move its bases."
            )
        named = {name for state in instance.one_off.states for name in state.units} if instance.one_off else set()
        if loose := sorted(named - {unit.name for unit in kept}):
            raise ShiftcubeError(
                f"start.csv names unit {loose[0]!r}, which a new plan may not have. Name its base, or fix its row."
            )
        self.duties = Duties(instance, duties)
        self.pinned = self.roster_of([pair for pair in self.given if pair[0].pinned])
        limit = ANY_CHANGES if self.counts_changes and most_changes is None else most_changes
        must_staff = bases_to_keep_staffed(instance, today)
        self.rules = make_rules(self.duties, self.most_on_duty, budget, self.roster_of(self.rows), limit, must_staff)
        if not new_shifts:  # the shifts are not the search's to change
            type_limit, type_fleet = (
                np.full_like(one, NO_LIMIT) for one in (self.rules.type_limit, self.rules.type_fleet)
            )
            self.rules = self.rules._replace(fleet=NO_LIMIT, type_limit=type_limit, type_fleet=type_fleet)
        if broken := self.broken_rule(self.pinned):
            raise ShiftcubeError(
                f"The plan's fixed rows alone break {RULE_NAMES[broken]}. Free some rows, or raise the limit."
            )

    @cached_property
    def area(self) -> Area:
        """The instance as the approximate engine reads it."""
        return area_of(self.instance)

    @cached_property
    def aggregated_area(self) -> Area:
        """The instance as the surrogate reads it, with fewer atoms."""
        return aggregated(self.instance, self.area)

    @cached_property
    def cells(self) -> Cells:
        return make_cells(self.duties)

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints(self.duties, self.cells, self.rules.capacity > 0, self.objective)

    @cached_property
    def variety(self) -> Variety:
        """A week's variety has a price only where its shifts are chosen afresh for the least cost."""
        counts = self._of_a_week and self.objective.is_cost and not self.counts_changes
        hours = WEEKS.variety_price * self.instance.cycle_minutes / WEEK if counts else 0.0
        return make_variety(self.duties, hours * self.duties.hour_cost, self.rules.today, float(self.change_cost))

    def variety_cost(self, roster: Ints) -> float:
        """Return what the search pays for a roster's variety and its changes. It is in no reported cost."""
        return variety_cost(self.variety, roster, make_marks(self.variety))

    @cached_property
    def most_on_duty(self) -> int:
        """A number of units that is more than any sensible plan has on duty at once."""
        duties, peak = self.duties, self.duties.load.max()
        given = int(duties.on_duty[self.roster_of(self.rows) // duties.bases].sum(axis=0).max())
        if given > _MOST_ON_DUTY or peak > _MOST_ON_DUTY / 2:
            raise TooLargeError(
                f"This needs more than the search's limit of {_MOST_ON_DUTY:,} units on duty. Check the demand."
            )
        if not self.new_shifts:
            return given
        sites = min(len(self.instance.bases), len(self.instance.atoms))
        instance, workload = self.instance, self.instance.limits.workload or 1
        kept_free = int(instance.bases.min_units.sum()) + max(priority.reserve for priority in instance.priorities)
        spread = math.sqrt(len(self.area.pools)) * (6 * math.sqrt(peak) + 6 + sites)
        sensible = given + kept_free + math.ceil(max(2, 1.5 / workload) * peak + spread)
        today = self.today.max_on_duty(self.instance.cycle_minutes) if self.today else 0
        return min(_MOST_ON_DUTY, max(sensible, min(today, 2 * sensible)))

    @cached_property
    def can_evaluate_today(self) -> bool:
        """Whether there is a plan today, and every priority can be sent a unit from it."""
        return self.today is not None and not any(never_answered(self.instance, self.today))

    @cached_property
    def may_keep_today(self) -> bool:
        """Whether today's plan is within the limits and, but perhaps for its overtime, the budget."""
        if not self.can_evaluate_today or self.today is None or broken_by_bases(self.instance, self.today):
            return False
        if self.new_shifts and broken_by_shifts(self.instance, self.today):
            return False
        return self.instance.plan_cost(self.today) <= self.rules.budget

    @property
    def stays_near_today(self) -> bool:
        """Whether changes cost so much that a plan built afresh would be a poorer start than today's."""
        if not self.change_cost or self.today is None or not self.new_shifts:
            return False
        if len(self.today) <= SURROGATE.few_shifts:  # then the estimate can rank the two, with their changes' prices
            return False
        return self.change_cost * len(self.today) > CONSTRUCTION.most_change_share * self.instance.plan_cost(self.today)

    @property
    def period_cost(self) -> float:
        """The cost of one unit for one period, at the cheapest rate."""
        return self.duties.hour_cost * (self.instance.horizon_minutes / 60 / len(self.duties.period_calls))

    def roster_of(self, pairs: list[tuple[Duty, Unit]]) -> Ints:
        """Return the roster of some plan rows, each of which is given with its duty."""
        return np.array(sorted(self.duties.key(duty, unit.base) for duty, unit in pairs), np.int64)

    def roster_as_written(self, plan: Plan) -> Ints | None:
        """Return the roster of a plan whose rows are all today's or on the menu, and None for any other plan."""
        keys = [self.duties.key(duty, unit.base) for duty, unit in self.given if duty.pinned]
        menu = [duty for duty in self.duties.all if duty.chosen]
        for duty, unit in _rows_to_change(self.instance, plan, menu):
            if duty not in self.duties.index:
                return None
            keys += [] if duty.pinned else [self.duties.key(duty, unit.base)]
        return np.array(sorted(keys), np.int64)

    def change_cost_in_levels(self, roster: Ints) -> float:
        """Return the price of a roster's changes as the service that it could buy, for an objective of service."""
        return self.change_cost * self.changes(roster)[1] * self._levels_for_cost if self.change_cost else 0.0

    @cached_property
    def _levels_for_cost(self) -> float:
        """Roughly what one more unit of cost adds to the objective's level, at today's plan."""
        constraints = self.constraints
        slope = self.slopes(self.rules.today, constraints.usual_levels)[LEAD]
        calls = constraints.calls[constraints.objective_row]
        return float((calls * slope).mean() / (self.period_cost * calls.sum()))

    def plan(self, roster: Ints) -> Plan:
        """Return a roster as a plan, with today's names wherever they fit."""
        return named_plan(self.duties, roster, self.rows, self.today or ())

    def broken_rule(self, roster: Ints, most_cost: float = math.inf) -> int:
        """Return the first rule that a roster breaks, or 0. Its cost is taken without overtime."""
        broken, cost = check(self.rules, np.sort(roster), make_scratch(self.rules))
        return broken or (BUDGET if cost > most_cost else 0)

    def violation(self, roster: Ints) -> int:
        """Return how far a roster is from having all that the rules say it must have. 0 means that it has."""
        return violation(self.rules, roster, make_scratch(self.rules))

    def allows(self, roster: Ints, earlier: Ints) -> bool:
        """Whether a step may lead to a roster: it breaks no rule, and has no more violation than the earlier one."""
        return len(roster) > 0 and not self.broken_rule(roster) and self.violation(roster) <= self.violation(earlier)

    def changes(self, roster: Ints) -> tuple[int, int]:
        """Count the rows brought in, and those of today's that are not kept. Both are 0 if changes do not count."""
        if not self.counts_changes:
            return 0, 0
        new, today = Counter(roster.tolist()), Counter(self.rules.today.tolist())
        return (new - today).total(), (today - new).total()

    @cached_property
    def in_pool(self) -> Bools:
        """Whether each duty is in each pool, as [pool, duty].

        A *pool* is a set of unit types that some priority is confined to. The first has every type.
        """
        return np.asarray(self.area.pools[:, self.duties.unit_type])

    @cached_property
    def least_units(self) -> Ints:
        """The fewest units with which each priority can be sent one, as [pool, 1]."""
        least = np.ones((len(self.in_pool), 1), np.int64)
        least[0] += self.rules.reserve.max(initial=0)
        return least

    def on_duty_by_base(self, roster: Ints) -> Ints:
        """Count a roster's units on duty, as [base, cell]."""
        duties = self.duties
        held = np.zeros((duties.bases, len(duties.minutes)), np.int64)
        np.add.at(held, duties.base_of(roster), duties.on_duty[duties.duty_of(roster)])
        return held

    def pool_units(self, roster: Ints) -> Ints:
        """Count a roster's available units, as [pool, cell]."""
        duties = self.duties.duty_of(roster)
        return np.asarray(self.in_pool[:, duties] @ self.duties.available[duties])

    def units_short(self, units: Floats) -> Floats:
        """Turn the units that are needed as [constraint, period] into those that are needed as [pool, cell]."""
        found = np.full((len(self.in_pool), len(self.duties.minutes)), -np.inf)
        for needed, constraint in zip(units, self.constraints.all, strict=True):
            for pool in np.unique(
                self.area.pool if constraint.priority is None else self.area.pool[constraint.priority]
            ):
                found[pool] = np.maximum(found[pool], needed[self.duties.period])
        return found

    def available(self, roster: Ints) -> Ints:
        """Count a roster's available units in each cell."""
        return np.asarray(self.duties.available[self.duties.duty_of(roster)].sum(axis=0))

    def counts(self, roster: Ints) -> Ints:
        """Count a roster's shifts of each duty."""
        return np.bincount(self.duties.duty_of(roster), minlength=len(self.duties))

    def by_period(self, values: Floats | Ints) -> Floats:
        return by_period(self.cells, values)

    def slopes(self, roster: Ints, levels: Floats) -> Floats:
        """Return a unit's worth: roughly what one more on duty adds to each level, as [constraint, period]."""
        constraints, duties = self.constraints, self.duties.duty_of(roster)
        by_type = np.eye(len(self.instance.unit_types))[self.duties.unit_type[duties]].T @ self.duties.available[duties]
        serving = constraints.table.served_by @ by_type * constraints.zone_share[:, None]
        units = np.maximum([constraints.pooled(row, serving[row]) for row in constraints.rows], 1)
        missing = np.maximum(constraints.ceiling - levels, SLOPES.below_ceiling)
        return np.asarray(missing * np.minimum(SLOPES.most_share, SLOPES.units_to_close / units))

    def shift_limits(self, duties: Ints, kept: Ints, overtime_a_shift: float) -> list[Limit]:
        """Return the rules as limits on how many of these duties can be added to the `kept` roster."""
        rules, bases = self.rules, self.duties.bases
        used = kept // bases
        room = min(rules.fleet, int(np.sort(rules.capacity)[::-1][: rules.open_bases].sum()))
        limits = [Limit(row[duties], room - row[used].sum()) for row in np.unique(rules.on_duty.T, axis=0)]
        for unit_type in np.flatnonzero(rules.type_fleet < NO_LIMIT):
            rows = np.unique(rules.on_duty.T * (rules.unit_type == unit_type), axis=0)
            limits += [Limit(row[duties], rules.type_fleet[unit_type] - row[used].sum()) for row in rows]
        for use, most in zip(rules.type_use.T, rules.type_limit, strict=True):
            if most < NO_LIMIT:
                limits.append(Limit(use[duties], most - use[used].sum()))
        if self.budget is not None:
            opening = rules.base_cost[np.unique(kept % bases)].sum() if len(kept) else rules.base_cost.min()
            cost = rules.cost + overtime_a_shift
            limits.append(Limit(cost[duties], max(0.0, rules.budget - cost[used].sum() - opening)))
        return limits


def _rows_to_change(instance: Instance, today: Plan, menu: list[Duty]) -> list[tuple[Duty, Unit]]:
    """Pair each of today's rows with a duty: the menu's if that has the very same, and otherwise one of its own."""
    rows, offered = [], set(menu)
    for unit in today:
        shift = type_of(unit, unit.start, instance.shifts)
        same = Duty(replace(template(unit), shift_type=shift.name if shift else None, cost=None), chosen=True)
        if not unit.fixed and same in offered and instance.unit_cost(same.unit) == instance.unit_cost(unit):
            rows.append((same, unit))
        else:
            rows.append((Duty(template(unit), chosen=False, pinned=unit.fixed, optional=not unit.fixed), unit))
    return rows
