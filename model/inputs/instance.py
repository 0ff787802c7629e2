"""A service area: its atoms, bases, demand, travel times and rules. Checked when read, then trusted."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..clock import DAY, YEAR
from ..measures.measure import SERVICE_LEVEL
from ..measures.standards import Standard
from .demand import Demand
from .history import History
from .landscape import Landscape
from .one_off import OneOff
from .plan import Plan, Unit
from .priorities import Priority, UnitType
from .routes import mean_by_base, with_stand_ins
from .settings import Limits, Service, Target
from .shifts import ShiftType, cheapest_rate, type_of
from .staffing import StaffingRules
from .target import standards_of


@dataclass(frozen=True, eq=False)
class Places:
    """Named points. Coordinates are NaN where they are not known."""

    names: tuple[str, ...]
    lat: Floats
    lon: Floats

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.names)}

    @property
    def points(self) -> Floats:
        """[lat or lon, place]."""
        return np.array([self.lat, self.lon])

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Bases(Places):
    """The places where units can be stationed, with the limits and the cost of each."""

    capacity: Floats  # infinite where there is no limit
    cost: Floats
    min_units: Ints  # on duty there at all times


@dataclass(frozen=True, eq=False)
class Districts:
    """Named sets of atoms, in each of which a standard can be required to hold."""

    names: tuple[str, ...]
    of_atom: Ints  # -1 for an atom that is in none


@dataclass(frozen=True, eq=False)
class Geography:
    """Travel times and dispatch lists, from `start` until the next geography."""

    start: int
    origin_minutes: Floats  # mean drive, [origin, atom]. It is infinite where there is no route
    rank: Ints  # [atom, base]: the base's place on the atom's list, from 0
    presence: Floats | None = None  # [base, origin]: where a base's free units are. None: origins are the bases
    list_lengths: Ints | None = None  # [atom]: how many bases dispatch.csv lists for it
    traffic: float = 1.0  # the factor that is in these drives

    @cached_property
    def listed(self) -> Bools | None:
        """For each atom, whether it has its own list in dispatch.csv."""
        return None if self.list_lengths is None else self.list_lengths > 0

    @cached_property
    def minutes(self) -> Floats:
        """Mean drive, [base, atom]: the paper's equation 15. A long drive stands in wherever there is no route."""
        return with_stand_ins(self.true_minutes)

    @cached_property
    def true_minutes(self) -> Floats:
        """Mean drive, [base, atom], which is infinite where there is no route."""
        return mean_by_base(self.origin_minutes, self.presence)

    @cached_property
    def shortest_minutes(self) -> float:
        return float(self.minutes.min())


@dataclass(frozen=True, eq=False)
class Instance:
    """A service area: where calls come from and when, where units can be based, and what a plan must meet.

    Use `load_instance` to make one, since that checks the input. An instance cannot be changed.

    Attributes:
        name: What reports call the service.
        atoms: The small areas that calls come from.
        bases: The places where units can be stationed.
        demand: The rate of calls from each atom through the day or the week.
        geographies: The travel times and dispatch lists. Each holds from its start until the next.
        service: The settings for time on scene, turnout and the queue.
        target: The [target] section of the settings, or None if there is none.
        shifts: The types of shift that a plan may use.
        limits: The limits on the fleet, on open bases and on workload.
        overtime_cost: The cost of an hour of overtime.
        one_off: The start and length of a single run, or None for a cycle that repeats without end.
        plan: Today's plan, or None if the instance has none.
        format: The version of the file format that the instance was written in.
        unit_types: The kinds of unit. There is one, without a name, if all units are alike.
        listed_priorities: The priorities that the settings list. `priorities` is never empty.
        listed_standards: The standards that the settings list. `standards` also has those of the target.
        districts: The named sets of atoms, or None if there are none.
        history: The record of the instance's import and of its check against a log, or None.
        landscape: The rule for drives to new places, and the outlines for maps.
        currency: The currency of costs, or None if they are not stated as money.
        change_cost: What a search pays for each row of today's plan that it changes.
        staffing: The rules by which shifts become rotas and people, or None if the settings give none.
    """

    name: str
    atoms: Places = field(repr=False)
    bases: Bases = field(repr=False)
    demand: Demand = field(repr=False)
    geographies: tuple[Geography, ...] = field(repr=False)
    service: Service
    target: Target | None
    shifts: tuple[ShiftType, ...] = ()
    limits: Limits = field(default_factory=Limits)
    overtime_cost: float = 0.0
    one_off: OneOff | None = None
    plan: Plan | None = field(default=None, repr=False)
    format: int = 1
    unit_types: tuple[UnitType, ...] = (UnitType(),)
    listed_priorities: tuple[Priority, ...] = ()
    listed_standards: tuple[Standard, ...] = ()
    districts: Districts | None = field(default=None, repr=False)
    history: History | None = field(default=None, repr=False)
    landscape: Landscape = field(default_factory=Landscape, repr=False)
    currency: str | None = None  # with one, costs are money
    change_cost: float = 0.0  # what a search pays for each row of today's plan that it changes
    staffing: StaffingRules | None = None

    @property
    def cycle_minutes(self) -> int:
        """The length of the day or the week after which demand and shifts repeat."""
        return self.demand.cycle_minutes

    @property
    def origin(self) -> int:
        """The time of the cycle from which results are given."""
        return self.one_off.start if self.one_off else 0

    @property
    def horizon_minutes(self) -> int:
        """The length of time that results cover: one cycle, or a one-off run."""
        return self.one_off.minutes if self.one_off else self.cycle_minutes

    @property
    def cycles_a_year(self) -> float:
        return YEAR / self.cycle_minutes

    @cached_property
    def priorities(self) -> tuple[Priority, ...]:
        """The priorities, most urgent first. An instance that lists none has one, for all calls."""
        return self.listed_priorities or (Priority.usual(self.service, len(self.unit_types)),)

    @cached_property
    def standards(self) -> tuple[Standard, ...]:
        """Every standard that a plan must meet: those of the target, and then those that are listed."""
        return (*(standards_of(self.target) if self.target else ()), *self.listed_standards)

    @cached_property
    def lead(self) -> Standard:
        """The standard that "the service level" refers to: the first that has one.

        If all are means, it is the share within the first one's minutes, of which nothing is required.
        """
        levels = (standard for standard in self.standards if standard.measure == SERVICE_LEVEL)
        return next(levels, None) or replace(self.standards[0], name="", measure=SERVICE_LEVEL, required=0.0)

    @property
    def wait_minutes(self) -> float:
        return self.target.wait_minutes if self.target else 0.0

    @cached_property
    def slot_minutes(self) -> int:
        """The engines count in slots of this length, of which every standard's periods are made."""
        return math.gcd(self.period_minutes, *(standard.period_minutes or 0 for standard in self.standards))

    @cached_property
    def period_minutes(self) -> int:
        """The length of a period in the tables: the target's, or else an hour or the part of one that suits every
        standard.
        """
        if self.target:
            return self.target.period_minutes
        return math.gcd(60, *(standard.period_minutes or 0 for standard in self.standards))

    def starts_every(self, minutes: int | None) -> Ints:
        """Return the starts of periods of so many minutes, counted from the origin. None gives one period in all."""
        return np.arange(0, self.horizon_minutes, minutes or self.horizon_minutes)

    @cached_property
    def period_starts(self) -> Ints:
        return self.starts_every(self.period_minutes)

    @cached_property
    def geography_starts(self) -> Ints:
        return np.array([geography.start for geography in self.geographies])

    @cached_property
    def has_route(self) -> Bools:
        """Whether a unit of each base can be sent to each atom, as [base, atom]."""
        return np.asarray(np.logical_and.reduce([np.isfinite(one.true_minutes) for one in self.geographies]))

    def district_name(self, standard: Standard, row: int) -> str:
        """Return the name of the district on one row of a standard's scores, or "" for the whole area."""
        return self.districts.names[standard.districts[row]] if self.districts and standard.districts else ""

    def with_service_level(self, level: float) -> "Instance":
        """Return a copy of the instance in which the lead standard requires another level."""
        if level == self.lead.required:
            return self
        if self.target:
            return replace(self, target=self.target.model_copy(update={"service_level": level}))
        changed = (replace(one, required=level) if one is self.lead else one for one in self.listed_standards)
        return replace(self, listed_standards=tuple(changed))

    @cached_property
    def type_index(self) -> dict[str | None, int]:
        """The number of each unit type, by its name. A unit that names no type is of the first."""
        return {None: 0} | {kind.name: k for k, kind in enumerate(self.unit_types)}

    @cached_property
    def may_serve(self) -> Bools:
        """Whether each unit type may be sent to each priority, as [priority, unit type]."""
        return np.array([priority.pool for priority in self.priorities])

    def last_with_calls(self, among: Bools) -> Priority:
        """Return the least urgent of some priorities that has calls. It suffers first when there are too few units."""
        return self.priorities[int(np.flatnonzero(among & self.demand.priority_calls.any(axis=1))[-1])]

    def crew_size(self, unit_type: str | None) -> int:
        """Return the number of people on a unit of this type."""
        return self.unit_types[self.type_index[unit_type]].crew or (self.staffing.crew if self.staffing else 1)

    def on_scene_minutes(self, unit: Unit) -> float:
        """Return a unit's mean time on scene, for a call of the service's usual length."""
        return self.service.on_scene_minutes if unit.on_scene_minutes is None else unit.on_scene_minutes

    @cached_property
    def scene_factors(self) -> Floats:
        """For each priority, the factor that multiplies a unit's `on_scene_minutes`."""
        return np.array([priority.on_scene_minutes / self.service.on_scene_minutes for priority in self.priorities])

    @cached_property
    def scenes_differ(self) -> bool:
        return bool((self.scene_factors != 1).any())

    @property
    def service_varies(self) -> bool:
        """Whether a unit's mean service time depends on which calls it gets."""
        return self.service.travel_in_service or self.scenes_differ

    @cached_property
    def holds_units_back(self) -> bool:
        """Whether some call may have to wait while a unit is free, because of a reserve or of the unit's type."""
        return not self.may_serve.all() or any(priority.reserve for priority in self.priorities)

    @property
    def keeps_back(self) -> bool:
        """Another name for `holds_units_back`, which older programs use."""
        return self.holds_units_back

    @cached_property
    def travel_factors(self) -> Floats:
        return np.array([priority.travel_factor for priority in self.priorities], float)

    def cheapest_rate_of(self, unit_type: str | None) -> float | None:
        """Return the least hourly cost among a unit type's shifts, or among all shifts if it has none."""
        own = [shift for shift in self.shifts if shift.unit_type == unit_type]
        return cheapest_rate(own or self.shifts)

    @cached_property
    def off_menu_rates(self) -> tuple[float, ...]:
        """By unit type, the cost of an hour that fits no shift type: its cheapest shift's rate, or 1 in format 1."""
        return tuple((self.format > 1 and self.cheapest_rate_of(kind.name)) or 1.0 for kind in self.unit_types)

    def round_the_clock_rate(self, unit_type: str | None) -> float | None:
        """From format 3, the hourly cost of a row that is always on duty, if its type has shifts of a day or more."""
        long = [shift for shift in self.shifts if shift.unit_type == unit_type and shift.minutes >= DAY]
        return cheapest_rate(long) if self.format >= 3 else None

    def unit_cost(self, unit: Unit) -> float:
        """Return what a plan row costs in a cycle."""
        if unit.cost is not None:
            return unit.cost * max(1, len(unit.starts(self.cycle_minutes)))
        rate = self.off_menu_rates[self.type_index[unit.unit_type]]
        if unit.start is None:
            return (self.round_the_clock_rate(unit.unit_type) or rate) * self.cycle_minutes / 60
        types = (type_of(unit, start, self.shifts) for start in unit.starts(self.cycle_minutes))
        return sum(rate * unit.minutes / 60 if shift is None else shift.cost for shift in types)

    def plan_cost(self, plan: Plan) -> float:
        """The cost of the shifts and of the bases used, without overtime."""
        used = sorted({self.bases.index[unit.base] for unit in plan})
        return sum(map(self.unit_cost, plan)) + float(self.bases.cost[used].sum())
