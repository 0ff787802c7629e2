"""The draft of an instance, which an import refines step by step."""

from dataclasses import dataclass, field, replace

import numpy as np

from ....model.arrays import Floats
from ....model.clock import DAY
from ....model.distances import distances_km
from ....model.inputs.demand import Demand
from ....model.inputs.history import Source
from ....model.inputs.instance import Bases, Districts, Instance, Places
from ....model.inputs.plan import Plan
from ....model.inputs.priorities import Priority, UnitType
from ....model.inputs.settings import FORMAT, Limits, Service, Target
from ....model.measures.standards import Standard
from ...readers.geography import plain_geographies
from ...readers.travel import Travel
from ...roads import RoadMap
from .atoms import Atoms
from .rates import Rates
from .timing import Timing

ASSUMED_SPREAD = 0.4


@dataclass(frozen=True, eq=False)
class Routes:
    """The part of an OpenStreetMap extract that an instance needs, and the drives on it."""

    roads: RoadMap
    minutes: Floats  # [base, atom]
    minutes_per_km: float  # in a straight line, on the way to the usual call
    warnings: list[str]


@dataclass(frozen=True)
class TravelModel:
    """How a draft gets its drives: by the [travel] rule, or from the user's own matrix in its place."""

    source: Source
    fixed_minutes: float
    slope: float  # for each km; or, with `routes`, for each minute on the roads
    matrix: Travel | None = None
    routes: Routes | None = None
    distance: str = "straight"
    factors: dict[int, float] = field(default_factory=dict)  # by the hour of the day from which each holds

    @property
    def is_fitted(self) -> bool:
        return self.source in ("regressed", "scaled")

    @property
    def minutes_per_km(self) -> float:
        return self.slope * (self.routes.minutes_per_km if self.routes else 1)

    def scaled(self, factor: float) -> "TravelModel":
        """Return the rule with all its drives multiplied by `factor`, rounded as instance.toml will have it."""
        fixed, slope = (round(factor * value, 3) for value in (self.fixed_minutes, self.slope))
        return replace(self, fixed_minutes=fixed, slope=max(slope, 0.001))

    def lengths(self, bases: Places, atoms: Places) -> Floats:
        """Return what the slope multiplies, as [base, atom]: minutes on the roads, or else km."""
        return self.routes.minutes if self.routes else distances_km(bases.points, atoms.points, self.distance)

    def travel(self, bases: Places, atoms: Places) -> Travel:
        return self.matrix or Travel({0: self.fixed_minutes + self.slope * self.lengths(bases, atoms)})


@dataclass(frozen=True)
class Draft:
    """An instance while it is being fitted. Its figures are rounded as its files will have them."""

    name: str
    atoms: Atoms
    bases: Bases
    rates: Rates
    drives: TravelModel
    timing: Timing  # the times of all calls together, whatever their priority
    handling_minutes: float  # the time to handle a call, which is added to the turnout
    priorities: tuple[Priority, ...]  # one with no name if all calls are alike
    shares: Floats  # by priority
    unit_types: tuple[str | None, ...]
    plan: Plan | None
    target: Target | None
    standards: tuple[Standard, ...] = ()
    most_workload: float | None = None

    @property
    def cycle_minutes(self) -> int:
        return 60 * len(self.rates.hourly)

    @property
    def has_priorities(self) -> bool:
        return bool(self.priorities[0].name)

    @property
    def service(self) -> Service:
        cv = round(self.timing.cv.value, 3)
        return Service(
            on_scene_minutes=float(f"{self.timing.on_scene.value:.4g}"),
            turnout_minutes=round(self.timing.turnout.value + self.handling_minutes, 2),
            travel_spread=round(float(self.shares @ [priority.travel_spread for priority in self.priorities]), 3),
            on_scene_distribution="exponential" if cv == 1 and self.timing.cv.rows is None else "gamma",
            on_scene_cv=cv,
        )

    def instance(self) -> Instance:
        """Return the draft as an instance. It has no shift types, since no fit needs them."""
        cycle, districts = self.cycle_minutes, sorted(set(filter(None, self.atoms.districts or ())))
        index = {name: k for k, name in enumerate(districts)}
        of_atom = np.array([index.get(name, -1) for name in self.atoms.districts or [""] * len(self.atoms.places)])
        factors = {
            day + 60 * hour: factor for day in range(0, cycle, DAY) for hour, factor in self.drives.factors.items()
        }
        return Instance(
            name=self.name,
            atoms=self.atoms.places,
            bases=self.bases,
            demand=Demand(np.arange(0, cycle, 60), self.rates.by_atom, cycle, self.shares.reshape(1, -1, 1)),
            geographies=plain_geographies(self.drives.travel(self.bases, self.atoms.places), factors, cycle),
            service=self.service,
            target=self.target,
            plan=self.plan,
            format=FORMAT,
            limits=Limits(workload=self.most_workload),
            unit_types=tuple(map(UnitType, self.unit_types)),
            listed_priorities=self.priorities if self.has_priorities else (),
            listed_standards=self.standards,
            districts=Districts(tuple(districts), of_atom),
        )
