"""Put today's plan together, one type of unit at a time."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ....model.clock import DAY
from ....model.plan import Plan, Unit
from ..log import Calls, has_single_units, hours_by_slot, job_ends, slot_of
from .hours import Fleet, Hours, call_rate, find_hours
from .posts import find_posts, is_telling
from .shifts import by_hour_of_cycle, shifts_matching, topped_up, units_needed
from .spreading import Ground, spread_out

# The share of its usual hours that a unit must have worked, to get a row of its own. In a roaming fleet, a name is
# often a vehicle that any shift may take.
_REGULAR_AT_A_BASE, _REGULAR_ROAMING = 0.5, 0.8
_MOST_UNITS = 2000
_MOST_WORKLOAD = 0.95
_MOST_PAIRS = 4_000_000  # of base and call, from which the bases are found
_LEAST_OWN_CALLS = 0.01  # the share for which a base must be the nearest, to be taken as staffed


@dataclass(frozen=True)
class Evidence:
    """What the log holds of each call, beyond the `Calls` themselves."""

    atom: Ints  # or -1
    unit_type: Ints
    drive: Floats  # on one scale for all priorities
    waited: Floats  # 1 or 0; NaN if the log cannot show it
    distances: Callable[[Ints], Floats]  # [base, call], for some of the calls
    usual_busy: float


@dataclass
class Today:
    """A plan, and how it was come by."""

    rows: list[Unit] = field(default_factory=list)
    set_off_from: dict[str, int] = field(default_factory=dict)  # the base of each unit that keeps to one
    named: int = 0  # units with rows of their own
    pooled: int = 0  # units whose hours are shared out among other rows
    unsure: list[str] = field(default_factory=list)  # named units whose base is in doubt
    some_days: list[str] = field(default_factory=list)  # units that work only some days of the week
    roams: bool = False  # some fleet's bases are a guess
    from_peaks: bool = False  # some fleet's units could not be told apart

    @property
    def plan(self) -> Plan:
        return Plan(tuple(self.rows))

    @property
    def why_hours_are_guessed(self) -> str:
        """A clause that can follow "since". It is empty if the log shows the hours clearly."""
        return "the log does not tell its units apart" if self.from_peaks else ""

    @property
    def bases_are_guessed(self) -> bool:
        return self.roams


def infer_plan(
    calls: Calls, evidence: Evidence, ground: Ground, unit_types: Sequence[str | None], cycle_minutes: int
) -> Today:
    today, freed = Today(), job_ends(calls, evidence.usual_busy)
    for kind, type_name in enumerate(unit_types):
        if len(rows := np.flatnonzero(evidence.unit_type == kind)):
            inquiry = _Inquiry(calls, rows, freed, evidence, ground, cycle_minutes, today)
            today.rows += [replace(unit, unit_type=type_name) for unit in inquiry.rows()]
    names = _spare_names({unit.name for unit in today.rows} | set(calls.label("unit").names))
    today.rows = [unit if unit.name else replace(unit, name=next(names)) for unit in today.rows]
    return today


def _spare_names(taken: set[str]) -> Iterator[str]:
    return (name for number in itertools.count(1) if (name := f"Shift {number}") not in taken)


class _Inquiry:
    """Into one fleet. It adds what it finds to `today`."""

    def __init__(
        self, calls: Calls, rows: Ints, freed: Floats, evidence: Evidence, ground: Ground, cycle: int, today: Today
    ) -> None:
        self._rows, self._evidence, self._ground, self._cycle, self._today = rows, evidence, ground, cycle, today
        self._fleet = Fleet(calls.sent[rows], freed[rows], calls.coverage)
        codes, self._unit = np.unique(calls.label("unit").code[rows], return_inverse=True)
        self._names = [calls.label("unit").names[code] if code >= 0 else "" for code in codes.tolist()]
        self._covered = np.maximum(calls.coverage.by_slot(cycle // 60), 1e-9)
        self._busy = hours_by_slot(self._fleet.sent / 60, self._fleet.freed / 60, cycle // 60) / self._covered
        placed = np.flatnonzero(evidence.atom[rows] >= 0)
        self._sample = placed[-max(1000, _MOST_PAIRS // len(ground.bases)) :]
        self._distance, self._drive = evidence.distances(rows[self._sample]), evidence.drive[rows[self._sample]]

    def rows(self) -> list[Unit]:
        units, allowed = self._by_name() or self._by_peaks()
        if all(unit.base for unit in units):
            return units
        atoms = self._evidence.atom[self._rows[self._sample]]
        atom_calls = np.bincount(atoms, minlength=self._ground.distance.shape[1]) + 1e-9
        hourly = np.bincount(slot_of(self._fleet.sent / 60, len(self._busy)), minlength=len(self._busy)) / self._covered
        return spread_out(units, self._ground, allowed, atom_calls, hourly + 1e-9, self._busy)

    def _by_name(self) -> tuple[list[Unit], Bools] | None:
        """The rows, and where those with no base may go. None if the units' names do not show their hours."""
        jobs = self._jobs()
        if jobs is None or not len(self._sample):
            return None
        posts = find_posts(self._unit[self._sample], len(self._names), self._distance, self._drive)
        hours = self._hours(jobs, posts.fixed)
        least = _REGULAR_AT_A_BASE if posts.fixed else _REGULAR_ROAMING
        regular = [k for k, own in hours.items() if own.attendance >= least and self._fits_the_cycle(own)]
        units = [
            row
            for k in regular
            for row in self._rows_of(self._names[k], self._ground.bases[posts.base[k]] if posts.fixed else "", hours[k])
        ]
        others = [k for k in hours if k not in regular]
        units += self._pooled(hours, units, others, posts.fixed) if others else []
        if Plan(tuple(units)).unit_hours(self._cycle) * _MOST_WORKLOAD <= self._busy.sum():
            return None
        today = self._today
        today.named, today.pooled = today.named + len(regular), today.pooled + len(others)
        today.some_days += [self._names[k] for k, own in hours.items() if len(own.days) < 7 and own.attendance >= least]
        today.roams |= not posts.fixed
        if not posts.fixed:
            return units, np.ones(len(self._ground.bases), bool)
        today.unsure += [self._names[k] for k in regular if not posts.sure[k]]
        today.set_off_from |= {self._names[k]: int(posts.base[k]) for k in hours if posts.sure[k]}
        return units, np.isin(range(len(self._ground.bases)), posts.base[others])

    def _jobs(self) -> dict[int, Ints] | None:
        """Each named unit's, among the fleet's calls."""
        unit = np.where(np.array(self._names)[self._unit] == "", -1, self._unit)
        if len(self._names) > _MOST_UNITS or not has_single_units(unit, self._fleet.sent, self._fleet.freed):
            return None
        return {k: np.flatnonzero(unit == k) for k, name in enumerate(self._names) if name}

    def _hours(self, jobs: dict[int, Ints], fixed: bool) -> dict[int, Hours]:
        rates, units_busy = {k: call_rate(self._fleet, own) for k, own in jobs.items()}, self._fleet.units_busy
        if not fixed:  # roaming units share the work, so one that is seldom sent is seldom on duty
            usual = float(np.median(np.repeat(list(rates.values()), [len(own) for own in jobs.values()])))
            rates = {k: max(rate, 0.75 * usual) for k, rate in rates.items()}
        return {k: find_hours(self._fleet, units_busy, own, rates[k]) for k, own in jobs.items()}

    def _fits_the_cycle(self, hours: Hours) -> bool:
        return self._cycle > DAY or len(hours.days) >= 4

    def _rows_of(self, name: str, base: str, hours: Hours) -> list[Unit]:
        if self._cycle == DAY or len(hours.days) == 7:
            always = hours.start is None
            return [Unit(name, base, hours.start, 0 if always else hours.minutes, self._cycle > DAY and not always)]
        return [Unit(name, base, day * DAY + (hours.start or 0), hours.minutes) for day in hours.days]

    def _pooled(self, hours: dict[int, Hours], regular: list[Unit], others: list[int], fixed: bool) -> list[Unit]:
        """Shifts that bring the regular units' hours up to the whole fleet's."""
        worked: Floats = (
            by_hour_of_cycle(np.sum([own.on_duty for own in hours.values()], axis=0), self._cycle) / self._covered
        )
        if not fixed and np.isfinite(waiting := self._evidence.waited[self._rows].mean()):
            worked = topped_up(worked, self._busy, float(waiting))
        listed = Plan(tuple(regular)).available_by_minute(self._cycle).reshape(-1, 60).mean(axis=1)
        spells = np.concatenate([hours[k].spell_minutes for k in others])
        return shifts_matching(worked - listed, float(np.median(spells)) / 60 if len(spells) else 12)

    def _by_peaks(self) -> tuple[list[Unit], Bools]:
        """As many as were ever out at once. If drives follow the nearest base, each such base has a unit."""
        bases, staffed = self._ground.bases, []
        if is_telling(self._distance.min(axis=0), self._drive):
            nearest = np.bincount(self._distance.argmin(axis=0)) >= _LEAST_OWN_CALLS * len(self._sample)
            staffed = [Unit("", bases[base]) for base in np.flatnonzero(nearest).tolist()]
        self._today.from_peaks = self._today.roams = True
        more = shifts_matching(
            units_needed(self._fleet, self._evidence.waited[self._rows] == 1, self._cycle) - len(staffed), 24
        )
        return [*staffed, *more], np.ones(len(bases), bool)
